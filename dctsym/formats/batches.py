"""The list that `Family.laurent_many` returns, with its points and its failures, in each format."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import sympy

from dctsym.errors import InputError
from dctsym.formats import spreadsheet
from dctsym.formats.listings import Labelled
from dctsym.front.batch import Batch
from dctsym.kinematics import numbers
from dctsym.kinematics.values import read_symbol, read_values, vector
from dctsym.results.laurent import Laurent

Points = Sequence[Labelled | None]  # the series of each point under their labels; None where it failed


def as_batch(results: Sequence[Any]) -> Batch:
    """The results, checked. A plain list, such as a slice, does not know its points nor why one of them failed."""
    for index, result in enumerate(results):
        series = result.values() if isinstance(result, Mapping) else [] if result is None else [result]
        for other in (x for x in series if not isinstance(x, Laurent)):
            raise InputError(
                f"expected a Laurent, a dict of them or None for each point, but entry {index} has "
                f"a {type(other).__name__}"
            )
    batch = Batch(len(results))
    batch[:], reasons = results, {}
    if isinstance(results, Batch) and len(results.points) == len(results):
        batch.points, batch.X, reasons = results.points, results.X, results.failed
    batch.failed = {index: reasons.get(index, "no result") for index, result in enumerate(batch) if result is None}
    return batch


def inputs(batch: Batch) -> dict[str, list[sympy.Expr | None]]:
    """The value of each symbol and branch parameter at each point; None where it was not given or is no number."""
    rows = [
        _values(values) | {f"X{b}": x for b, x in enumerate(_parameters(X) or (), start=1)}
        for values, X in zip(batch.points, batch.X)
    ]
    return {name: [row.get(name) for row in rows] for name in dict.fromkeys(name for row in rows for name in row)}


def _values(values: Any) -> dict[str, sympy.Expr]:
    """As far as they can be read, since a point may have failed because of one of them."""
    with suppress(InputError):
        return {symbol.name: value for symbol, value in read_values(values).items()}
    found = {}
    for name, value in values.items() if isinstance(values, Mapping) else ():
        with suppress(InputError):
            found[read_symbol(name).name] = numbers.exact(value)
    return found


def _parameters(X: Any) -> list[sympy.Expr] | None:
    with suppress(InputError):
        return [numbers.exact(x) for x in vector(X, "X")]
    return None


def to_json(batch: Batch, points: Points, series_data: Callable[[Labelled], dict[str, Any]]) -> list[dict[str, Any]]:
    entries = []
    for index, (values, X, items) in enumerate(zip(batch.points, batch.X, points)):
        entry: dict[str, Any] = {"values": {name: numbers.text(x) for name, x in _values(values).items()}}
        if parameters := _parameters(X):
            entry["X"] = list(map(numbers.text, parameters))
        entries.append(entry | ({"failed": batch.failed[index]} if items is None else series_data(items)))
    return entries


def from_json(entries: list[dict[str, Any]], read_series: Callable[[dict[str, Any]], Any]) -> Batch:
    if not isinstance(entries, list):
        raise InputError("its points are no list")
    batch = Batch(len(entries))
    batch[:] = [None if "failed" in entry else read_series(entry) for entry in entries]
    batch.failed = {index: str(entry["failed"]) for index, entry in enumerate(entries) if "failed" in entry}
    batch.points = [dict(entry["values"]) for entry in entries]
    batch.X = [list(entry["X"]) if "X" in entry else None for entry in entries]
    return batch


def as_csv(batch: Batch, points: Points) -> str:
    """A row for each point: its inputs, then the results."""
    columns: list[spreadsheet.Column] = []
    for name, values in inputs(batch).items():
        columns.append((name, ["" if x is None else spreadsheet.exact_cell(x) for x in values]))
    rows = [dict(items or ()) for items in points]
    conventions = {}
    for label in dict.fromkeys(label for row in rows for label in row):
        found = [row.get(label) for row in rows]
        name = spreadsheet.name_of(label)
        columns += spreadsheet.series_columns(name, found)
        conventions[name] = ["" if x is None else spreadsheet.convention_of(x) for x in found]
    columns += spreadsheet.threshold_column(spreadsheet.on_threshold(row.values()) for row in rows)
    columns += spreadsheet.status_columns(len(batch), batch.failed, {})
    if len(set(map(tuple, conventions.values()))) == 1:
        conventions = {"": next(iter(conventions.values()))}
    return spreadsheet.table(columns + [(f"{name} convention".lstrip(), x) for name, x in conventions.items()])


def as_text(batch: Batch, texts: Sequence[str | None], format: str) -> str:
    """One block for each point. Only the table shows the points and the reasons, since those are the user's text."""
    if format == "mathematica":
        return "{\n" + ",\n".join("$Failed" if text is None else text for text in texts) + "\n}"
    if format == "latex":
        return "\n".join(f"% point {i}" + (" failed" if x is None else f"\n{x}") for i, x in enumerate(texts))
    columns, blocks = inputs(batch), []
    for index, text in enumerate(texts):
        given = [f"{name} = {numbers.text(x)}" for name, column in columns.items() if (x := column[index]) is not None]
        heading = ", ".join([f"point {index}", *given])
        blocks.append(f"{heading}\n" + (f"failed: {batch.failed[index]}" if text is None else text))
    return "\n\n".join(blocks)
