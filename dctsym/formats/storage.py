"""Results to files and back."""

import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import sympy

from dctsym import symbolic
from dctsym.errors import InputError, UnsupportedError
from dctsym.formats import batches, disk, listings, spreadsheet
from dctsym.formats.listings import Labelled
from dctsym.formats.scans import scan_from_json, scan_to_json, scan_version
from dctsym.formats.spreadsheet import Label
from dctsym.front.batch import Batch
from dctsym.kinematics.numbers import whole_number
from dctsym.kinematics.values import sequence
from dctsym.results import export
from dctsym.results.laurent import Laurent
from dctsym.results.scan import Scan
from dctsym.version import __version__

Result: TypeAlias = Laurent | Scan | Mapping[Any, Laurent | Scan] | Sequence[Any] | sympy.Basic

SIGNATURE = "dctsym-result"
VERSIONS = (1, 2, 3)  # a file gets the lowest that can hold its content, so that older releases can open it
SUFFIXES = {".json": "json", ".m": "mathematica", ".wl": "mathematica", ".tex": "latex", ".txt": "table"}
SUFFIXES |= {".csv": "csv"}

_FIRST_DIAGNOSTICS = {"method", "precision", "attempts", "D0", "ray", "segments", "equations", "seconds"}
_FIRST_DIAGNOSTICS |= {"nodes", "pieces", "margin"}  # a series with any other needs version 3


def save(result: Result, path: str | os.PathLike[str], format: str | None = None) -> None:
    """Write a result to a file. The file then holds all of it, or else what it held before.

    Args:
        result: A `Laurent`, a `Scan`, a dict of either by powers or by name, the list that `Family.laurent_many`
            returns, or a SymPy expression or matrix.
        path: The file.
        format: "json", "csv", "mathematica", "latex" or "table". By default it follows from the suffix, and is
            otherwise "json", the one that `load` reads.

    >>> import dctsym, pathlib, tempfile
    >>> series = dctsym.Family(["l^2 - 1"], ["l"]).laurent(digits=5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dctsym.save(series, path := pathlib.Path(folder, "tadpole.csv"))
    ...     print(path.read_text().splitlines()[0])
    integral,order,re,im,error,convention
    """
    target = Path(path)
    format = format or SUFFIXES.get(target.suffix.lower(), "json")
    write(target, render(result, format), format)


def write(path: Path, content: str, format: str) -> None:
    """Spreadsheets take a CSV file for UTF-8 only if it has a byte-order mark."""
    disk.write_text(path, "\ufeff" * (format == "csv" and not content.isascii()) + content)


def load(path: str | os.PathLike[str]) -> Any:
    """The result that `save` or the command wrote as JSON, with every digit, error and enclosure.

    It is of the kind that was saved. The result of `laurent_many` comes back as a list, with its `failed`. Files of
    earlier releases open too, and nothing in a file is executed.

    Args:
        path: The file.

    >>> import dctsym, pathlib, tempfile
    >>> series = dctsym.Family(["l^2 - 1"], ["l"]).laurent(order=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dctsym.save(series, path := pathlib.Path(folder, "tadpole.json"))
    ...     dctsym.load(path) == series
    True
    """
    content = disk.read_text(Path(path), sys.maxsize)
    try:
        data = json.loads(content, object_pairs_hook=_table)
        if not isinstance(data, dict) or data.get("format") != SIGNATURE:
            raise InputError("it is JSON, but not a result of dctsym")
        if data["version"] not in VERSIONS:
            raise InputError(f"it has version {data['version']!r} of the format, and needs a newer dctsym")
        if "scans" in data:
            return _by_label(data["scans"], lambda entry: scan_from_json(entry["scan"]))
        if "scan" in data:
            return scan_from_json(data["scan"])
        if "expression" in data:
            return symbolic.from_json(data["expression"])
        if "points" in data:
            return batches.from_json(data["points"], _read_series)
        return _read_series(data)
    except json.JSONDecodeError as error:
        cause = f"it is not JSON, the one format that loads, or is cut short (line {error.lineno}: {error.msg})"
    except InputError as error:
        cause = str(error)
    except KeyError as error:
        cause = f"the key {error} is missing"
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        cause = f"it is damaged ({error})"
    raise InputError(f"cannot load {path}: {cause}")


def render(result: Result, format: str) -> str:
    """The text of a file in one of `FORMATS`."""
    if format not in FORMATS:
        raise InputError(f"unknown format {format!r}: choose one of {', '.join(FORMATS)}")
    if isinstance(result, sympy.Expr | sympy.MatrixBase):
        return _render_expression(result, format) + "\n"
    if isinstance(result, list | tuple):
        return _render_points(batches.as_batch(result), format) + "\n"
    items = _items(result)
    if all(isinstance(value, Laurent) for _, value in items):
        return FORMATS[format](items) + "\n"
    if not all(isinstance(value, Scan) for _, value in items):
        raise InputError(
            "expected a Laurent, a Scan, a dict of one of these kinds, or the list of laurent_many, "
            f"not {type(result).__name__}"
        )
    if format not in ("json", "csv"):
        raise UnsupportedError("results over arrays are saved as JSON or CSV only")
    return (_scans_as_json(items) if format == "json" else spreadsheet.of_scans(items)) + "\n"


def _items(result: Any) -> list[tuple[Label, Any]]:
    return [(_label(key), x) for key, x in result.items()] if isinstance(result, Mapping) else [(None, result)]


def _render_expression(expression: sympy.Basic, format: str) -> str:
    if format == "json":
        return json.dumps(_document({"expression": symbolic.to_json(expression)}, 3))
    if format == "latex":
        return f"\\[\n{symbolic.to_latex(expression)}\n\\]"
    if format == "mathematica":
        return symbolic.to_mathematica(expression)
    raise UnsupportedError("an expression is saved as JSON, for Mathematica (.m, .wl) or as LaTeX (.tex) only")


def _render_points(batch: Batch, format: str) -> str:
    points = [None if result is None else _items(result) for result in batch]
    if format == "json":
        return json.dumps(_document({"points": batches.to_json(batch, points, _series_data)}, 3), indent=1)
    if format == "csv":
        return batches.as_csv(batch, points)
    return batches.as_text(batch, [None if x is None else FORMATS[format](x) for x in points], format)


def _label(key: Any) -> Label:
    if isinstance(key, str):
        return key
    return tuple(whole_number(power, "a power") for power in sequence(key, "the powers of an integral"))


def _label_data(label: Label) -> dict[str, Label]:
    return {"name" if isinstance(label, str) else "powers": label}


def _by_label(entries: list[dict[str, Any]], read: Callable[[dict[str, Any]], Any]) -> dict[Label, Any]:
    return _table([(_label(entry["name"] if "name" in entry else entry["powers"]), read(entry)) for entry in entries])


def _table(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    table = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {key!r} is given twice")
        table[key] = value
    return table


def _document(content: dict[str, Any], version: int) -> dict[str, Any]:
    return {"format": SIGNATURE, "version": version, "program": f"dctsym {__version__}", **content}


def _scans_as_json(items: list[tuple[Label, Scan]]) -> str:
    scans = [scan_to_json(scan) for _, scan in items]
    version = max(map(scan_version, scans))
    if items[0][0] is None:
        return json.dumps(_document({"scan": scans[0]}, version))
    entries = [_label_data(label) | {"scan": data} for (label, _), data in zip(items, scans)]
    return json.dumps(_document({"scans": entries}, max(version, 2)))


def _series_data(items: Labelled) -> dict[str, Any]:
    if series := listings.alone(items):
        return {"series": export.to_json(series)}
    return {"integrals": [_label_data(label) | export.to_json(series) for label, series in items]}


def _read_series(data: dict[str, Any]) -> Any:
    return _by_label(data["integrals"], export.from_json) if "integrals" in data else export.from_json(data["series"])


def _as_json(items: Labelled) -> str:
    data = _series_data(items)
    entries = [data["series"]] if "series" in data else data["integrals"]
    is_old = all(_FIRST_DIAGNOSTICS.issuperset(entry["diagnostics"] or ()) for entry in entries)
    return json.dumps(_document(data, 1 if is_old else 3), indent=1)


FORMATS: dict[str, Callable[[Labelled], str]] = {
    "table": listings.as_table,
    "json": _as_json,
    "csv": spreadsheet.of_series,
    "mathematica": listings.as_mathematica,
    "latex": listings.as_latex,
}
