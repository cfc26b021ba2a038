"""Passarino-Veltman functions over arrays of arguments."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from dctsym import fast
from dctsym.errors import UnsupportedError
from dctsym.kinematics import Powers
from dctsym.kinematics.options import Options
from dctsym.kinematics.record import record
from dctsym.pv.arguments import argument_names, generic_kinematics, read_number
from dctsym.pv.names import Name, legs_of
from dctsym.results.scan import LaurentArray, Scan

FunctionScan = LaurentArray  # the name in older pickles


class _Functions(NamedTuple):
    """The scalar integrals of some functions, and their factors as [function, 1]."""

    powers: tuple[Powers, ...]
    shifts: tuple[int, ...]
    factors: np.ndarray | None  # None if all are 1
    rounding: np.ndarray  # only a power of two multiplies without it
    records: list[dict[str, Any]]  # a saved result keeps its record, and so says that it is not the bare integral


def over_arrays(
    names: Sequence[Name],
    arguments: Sequence[Any],
    options: Options,
    mu_squared: Any,
    min_digits: int | None,
    **choices: Any,
) -> list[LaurentArray]:
    """Each function at every point of the broadcast arguments, from one scan, to which `choices` go.

    `mu_squared` is an array or None.
    """
    if options.certified or (min_digits or 0) > fast.MAX_DIGITS:
        raise UnsupportedError(
            f"arrays are evaluated in double precision, to at most {fast.MAX_DIGITS} digits and without a proof; "
            "for more, call the function at each point"
        )
    if min_digits is not None:
        choices["min_digits"] = min_digits
    legs, functions = legs_of(names[0].kind), _functions(tuple(names))
    if len(names) == 1:
        choices["finish"] = lambda found: _split(found, names, functions)[0]
    # scan would read text with names in it as a formula in the other arguments.
    values = {
        what: read_number(value, what) if isinstance(value, str | sympy.Expr) else value
        for what, value in zip(argument_names(legs), arguments)
    }
    found = fast.scan(
        generic_kinematics(legs),
        values,
        powers=functions.powers,
        shifts=functions.shifts,
        options=options,
        mu_squared=mu_squared,
        **choices,
    )
    return [found] if isinstance(found, LaurentArray) else _split(found, names, functions)


def _split(found: Scan, names: Sequence[Name], functions: _Functions) -> list[LaurentArray]:
    """The functions, in the memory of the scan of their integrals."""
    if functions.factors is not None:
        _scale(found.values, found.errors, functions.factors, functions.rounding)
    results = []
    for index, (name, family) in enumerate(zip(names, functions.records)):
        column = slice(index, index + 1)
        own: dict[str, Any] = {key: getattr(found, key)[:, column] for key in ("values", "errors")}
        own |= {"powers": found.powers[column], "shifts": found.shifts[column], "kinematics": dict(family)}
        results.append(LaurentArray(**vars(found) | own, function=str(name)))
    return results


def _scale(values: np.ndarray, errors: np.ndarray, factors: np.ndarray, rounding: np.ndarray) -> None:
    """In place. A failed point keeps its infinite errors."""
    values *= factors
    errors *= abs(factors)
    for index in np.flatnonzero(rounding):
        errors[:, index] += np.finfo(float).eps * np.fmax(abs(values[:, index]), 0)


@lru_cache(maxsize=64)
def _functions(names: tuple[Name, ...]) -> _Functions:
    integrals, factors = zip(*(name.term() for name in names))
    family = _record(legs_of(names[0].kind))
    return _Functions(
        tuple(integral.powers for integral in integrals),
        tuple(integral.shift for integral in integrals),
        None if set(factors) == {1} else np.array(factors, float)[:, None],
        np.array([abs(factor.p).bit_count() > 1 for factor in factors]),
        [family | {"function": str(name), "factor": str(factor)} for name, factor in zip(names, factors)],
    )


@cache
def _record(legs: int) -> dict[str, Any]:
    return record(generic_kinematics(legs))
