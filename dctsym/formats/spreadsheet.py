"""Results as CSV, with commas and decimal points. No text in it is taken for a formula."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from dctsym.errors import InputError
from dctsym.kinematics import Powers, numbers
from dctsym.results import text
from dctsym.results.laurent import Laurent
from dctsym.results.scan import LaurentArray, Scan

Label = Powers | str | None  # a series on its own has none
Column = tuple[str, Iterable[str]]  # its heading, and its cells
_PARTS = ("re", "im", "error")


def as_text(cell: str) -> str:
    """A spreadsheet computes a cell that starts like a formula, and makes a date of 1/3, unless an apostrophe leads."""
    is_active = re.match(r"\s*[-+=@＝＋－＠']|[\t\r\n]|\s*[0-9]+[-/][0-9]", cell)
    return f"'{cell}" if is_active else cell


def exact_cell(value: sympy.Expr) -> str:
    """A decimal, if one of up to 17 digits is exactly this value, and otherwise its text."""
    if value.is_Rational and value.q > 1 and abs(value) < 10**17 and numbers.exact(float(value)) == value:
        return repr(float(value))
    return numbers.text(value) if value.is_Integer else as_text(numbers.text(value))


def table(columns: Sequence[Column]) -> str:
    """The cells are numbers, or have been through `as_text`. One with a separator of any kind is quoted."""
    rows = itertools.chain([[as_text(heading) for heading, _ in columns]], zip(*(cells for _, cells in columns)))
    buffer = io.StringIO()
    plain, quoting = (csv.writer(buffer, lineterminator="\n", quoting=x) for x in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    for row in rows:
        (quoting if re.search("[;\t\r]", "".join(row)) else plain).writerow(row)
    return buffer.getvalue().removesuffix("\n")


def name_of(label: Label) -> str:
    return label if isinstance(label, str) else "series" if not label else f"I({','.join(map(str, label))})"


def convention_of(result: Laurent | Scan) -> str:
    dimension = "mixed dimensions" if result.dimension is None else f"D = {numbers.text(result.dimension)} - 2 eps"
    found = f"{dimension}, {text.convention(result)}"
    if isinstance(result.mu_squared, np.ndarray):
        found = found.partition(", mu^2")[0]
    source: Mapping[str, Any] = (
        {"numerator": result.numerator, "sheet": result.sheet} if isinstance(result, Scan) else result.source or {}
    )
    if X := source.get("family", {}).get("X"):
        found += f", X = ({', '.join(X)})"
    if prefactor := source.get("prefactor"):
        found += f", times {prefactor}"
    if sheet := source.get("sheet"):
        found += f", {sheet} sheet"
    return found + (f", numerator {source['numerator']}" if source.get("numerator") else "")


def _coefficient(series: Laurent, k: int) -> list[str]:
    """Three digits more than hold, so that the error covers the rounding."""
    error, cells = series.error(k), []
    for part in text.real_and_imag(series[k]):
        digits = text.digits_that_hold(part, error) if error else series.digits + part._mpf_[3]
        cells.append(re.sub(r"(\.[0-9]+?)0+$", r"\1", text.decimal(part, digits + 3)) if part else "0")
    return [*cells, text.error_bound(error)]


def of_series(items: Sequence[tuple[Label, Laurent]]) -> str:
    """A row for each coefficient."""
    rows = [
        [as_text(name_of(label)), str(k), *_coefficient(series, k), convention_of(series)]
        for label, series in items
        for k in series.orders or [series.order]
    ]
    headings = ("integral", "order", *_PARTS, "convention")
    return table([(heading, [row[i] for row in rows]) for i, heading in enumerate(headings)])


def series_columns(name: str, points: Sequence[Laurent | None]) -> Iterator[Column]:
    """One integral at many points. A point without a result has empty cells."""
    found = [series for series in points if series is not None]
    if found:
        for k in range(min(min(x.orders.start, x.order) for x in found), max(x.order for x in found) + 1):
            cells = [["", "", ""] if x is None or k > x.order else _coefficient(x, k) for x in points]
            yield from zip((f"{name} eps^{k} {part}" for part in _PARTS), zip(*cells))


def scan_columns(scan: Scan, label: Label = None) -> Iterator[Column]:
    """Each coefficient of each integral or Lorentz component."""
    names = [name_of(powers) + f" in D{shift:+}" * bool(shift) for powers, shift in zip(scan.powers, scan.shifts)]
    if isinstance(scan, LaurentArray):
        name = name_of(label) if label is not None else scan.function or names[0]
        components = itertools.product("0123", repeat=scan.rank)
        names = [name + f"[{','.join(indices)}]" * bool(indices) for indices in components]
    elif label is not None:
        names = [f"{name_of(label)} {name}" for name in names]
    for (i, name), (position, k) in itertools.product(enumerate(names), enumerate(scan.orders)):
        values, errors = scan.values[:, i, position], scan.errors[:, i, position]
        for part, array in zip(_PARTS, (values.real, values.imag, errors)):
            yield f"{name} eps^{k} {part}", _doubles(array)


def _doubles(array: np.ndarray) -> Iterator[str]:
    """The shortest decimals that read back as these doubles. NaN and infinity are empty."""
    for start in range(0, len(array), 4096):
        yield from (cell if cell[-1].isdigit() else "" for cell in map(repr, array[start : start + 4096].tolist()))


def threshold_column(marks: Iterable[bool]) -> list[Column]:
    """A column that marks the points exactly on a threshold, if there are any."""
    cells = ["yes" * bool(mark) for mark in marks]
    return [("on threshold", cells)] if any(cells) else []


def on_threshold(results: Iterable[Laurent | None]) -> bool:
    """Whether one of the series of a point lies exactly on a threshold."""
    return any(series and series.diagnostics and series.diagnostics.on_threshold for series in results)


def scan_marks(scans: Iterable[Scan]) -> Iterator[bool]:
    """For each point, whether it is on a threshold in one of the scans."""
    return map(any, zip(*(scan.on_threshold for scan in scans if scan.on_threshold is not None)))


def status_columns(size: int, failed: Mapping[int, str], conventions: Mapping[str, str]) -> list[Column]:
    """`conventions` are by the name of the result."""
    if len(set(conventions.values())) == 1:
        conventions = {"": next(iter(conventions.values()))}
    columns: list[Column] = [("failed", (as_text(failed.get(point, "")) for point in range(size)))]
    return columns + [(f"{name} convention".lstrip(), [x] * size) for name, x in conventions.items()]


def of_scans(items: Sequence[tuple[Label, Scan]]) -> str:
    """A row for each point: its inputs, then the results."""
    shape, inputs = items[0][1].shape, dict[str, np.ndarray]()
    for _, scan in items:
        own = scan.inputs | {f"X{i}": x for i, x in enumerate(scan.X, start=1)}
        own |= {"mu_squared": scan.mu_squared} if isinstance(scan.mu_squared, np.ndarray) else {}
        for name, array in own.items():
            array = np.broadcast_to(_as_doubles(array), scan.shape).ravel()
            if scan.shape != shape or not np.array_equal(inputs.setdefault(name, array), array, equal_nan=True):
                raise InputError("the results in one CSV file must belong to the same points; save these as JSON")
    columns: list[Column] = []
    for name, array in inputs.items():
        parts = {f"{name} re": array.real, f"{name} im": array.imag} if array.imag.any() else {name: array.real}
        columns += [(heading, _doubles(part)) for heading, part in parts.items()]
    failed: dict[int, str] = {}
    for label, scan in items:
        columns += scan_columns(scan, label)
        failed |= scan.failed
    columns += threshold_column(scan_marks(scan for _, scan in items))
    conventions = {name_of(label): convention_of(scan) for label, scan in items}
    return table(columns + status_columns(len(items[0][1].values), failed, conventions))


def _as_doubles(array: Any) -> np.ndarray:
    return np.array(array, complex if array.dtype.kind in "cO" else float)
