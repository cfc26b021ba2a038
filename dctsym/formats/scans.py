"""A Scan as JSON data. A double is written as its shortest decimal, which reads back bit for bit."""

from typing import Any

import numpy as np
import sympy

from dctsym.core import limits
from dctsym.errors import InputError
from dctsym.kinematics import Kinematics, numbers
from dctsym.kinematics.options import Options, read_sheet
from dctsym.kinematics.record import record
from dctsym.results.scan import LaurentArray, Scan


def scan_to_json(scan: Scan) -> dict[str, Any]:
    family = record(scan.kinematics) if isinstance(scan.kinematics, Kinematics) else scan.kinematics
    data = {
        "family": None if family is None else dict(family),
        "min_digits": scan.min_digits,
        "dimension": None if scan.dimension is None else numbers.text(scan.dimension),
        "normalization": scan.normalization,
        "mu_squared": _scale_data(scan.mu_squared),
        "powers": scan.powers,
        "shifts": scan.shifts,
        "orders": scan.orders,
        "shape": scan.shape,
        "inputs": {name: _array_data(array) for name, array in scan.inputs.items()},
        "X": [_array_data(array) for array in scan.X],
        "values": _array_data(scan.values),
        "errors": _array_data(scan.errors),
        "rescued": np.flatnonzero(scan.rescued).tolist(),
        "failed": {str(point): reason for point, reason in scan.failed.items()},
    }
    if scan.numerator is not None:
        data["numerator"] = scan.numerator
    if scan.sheet is not None:
        data["sheet"] = scan.sheet
    if scan.on_threshold is not None:
        data["on_threshold"] = np.flatnonzero(scan.on_threshold).tolist()
    if isinstance(scan, LaurentArray):
        data["series"] = {"function": scan.function, "rank": scan.rank, "derived": scan.derived}
    return data


def scan_version(data: dict[str, Any]) -> int:
    """The first version of the format that can hold this scan."""
    if not data.keys().isdisjoint(("sheet", "on_threshold")):
        return 3
    return 1 if data.keys().isdisjoint(("numerator", "series")) and isinstance(data["mu_squared"], str) else 2


def scan_from_json(data: dict[str, Any]) -> Scan:
    for normalization in data["normalization"].split(" and "):  # a product may mix them
        Options.read(normalization=normalization)
    family, series = None if data["family"] is None else dict(data["family"]), data.get("series")
    if series is None and family and "function" in family:  # as version 1 has a function of pv
        series = {"function": family["function"], "rank": 0, "derived": False}
    rank = numbers.whole_number(series["rank"], "rank") if series else 0
    limits.check("the rank of a tensor", abs(rank), limits.RANK)
    values, errors = _read_array(data["values"]), _read_array(data["errors"])
    expected = (int(np.prod(data["shape"])), len(data["powers"]) * 4**rank, len(data["orders"]))
    if not values.shape == errors.shape == expected:
        raise InputError("the shapes of the arrays do not agree")
    scan = Scan(
        values=values,
        errors=errors,
        powers=tuple(map(_integers, data["powers"])),
        orders=_integers(data["orders"]),
        rescued=_marks(data["rescued"], len(values)),
        failed={int(point): str(reason) for point, reason in data["failed"].items()},
        shape=_integers(data["shape"]),
        inputs={name: _read_array(array) for name, array in data["inputs"].items()},
        X=tuple(map(_read_array, data["X"])),
        shifts=_integers(data["shifts"]),
        dimension=None if data["dimension"] is None else numbers.rational(data["dimension"], "dimension"),
        normalization=data["normalization"],
        mu_squared=_read_scale(data["mu_squared"]),
        min_digits=numbers.whole_number(data["min_digits"], "min_digits"),
        kinematics=family,
        numerator=None if data.get("numerator") is None else str(data["numerator"]),
        sheet=read_sheet(data.get("sheet")),
        on_threshold=_marks(data["on_threshold"], len(values)) if "on_threshold" in data else None,
    )
    if series is None:
        return scan
    return LaurentArray(**vars(scan), function=str(series["function"]), rank=rank, derived=bool(series["derived"]))


def _marks(points: list[int], count: int) -> np.ndarray:
    marks = np.zeros(count, bool)
    marks[points] = True
    return marks


def _scale_data(mu_squared: Any) -> Any:
    if isinstance(mu_squared, np.ndarray):
        return _array_data(mu_squared)
    return None if mu_squared is None else numbers.text(mu_squared)


def _read_scale(data: Any) -> Any:
    if isinstance(data, dict):
        return _read_array(data)
    return None if data is None else Options.read(mu_squared=data).mu_squared


def _integers(items: list[Any]) -> tuple[int, ...]:
    return tuple(numbers.whole_number(item, "an index") for item in items)


def _array_data(array: np.ndarray) -> dict[str, Any]:
    """The shape and the flattened entries: exact numbers as text, or the real and imaginary parts of doubles."""
    if array.dtype == object:
        return {"shape": array.shape, "exact": [numbers.text(x) for x in array.flat]}
    parts = {"real": array.real, "imag": array.imag} if array.dtype.kind == "c" else {"real": array}
    return {"shape": array.shape} | {name: _doubles(part) for name, part in parts.items()}


def _doubles(array: np.ndarray) -> list[float | str]:
    """JSON has no NaN or infinity, so those stand as text."""
    entries = array.ravel().tolist()
    for index in np.flatnonzero(~np.isfinite(array)):
        entries[index] = str(entries[index])
    return list(entries)


def _read_array(data: dict[str, Any]) -> np.ndarray:
    if "exact" in data:
        array = np.array([sympy.nan if x == "nan" else numbers.exact(x) for x in data["exact"]], object)
    else:
        array = np.array([float(x) for x in data["real"]], complex if "imag" in data else float)
    if "imag" in data:
        array.imag = np.reshape([float(x) for x in data["imag"]], array.shape)
    return array.reshape(data["shape"])
