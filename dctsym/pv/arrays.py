"""Passarino-Veltman functions over arrays of arguments."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import cache
from typing import Any

import numpy as np
import sympy

from dctsym.errors import UnsupportedError
from dctsym.fast.driver import MAX_DIGITS, scan
from dctsym.kinematics import Kinematics
from dctsym.kinematics.record import record
from dctsym.options import Options
from dctsym.pv.arguments import argument_names, kinematics_of, read_number
from dctsym.pv.names import Name, legs_of
from dctsym.results.scan import LaurentArray, Scan

FunctionScan = LaurentArray  # the name in older pickles


def over_arrays(
    names: Sequence[Name],
    arguments: Sequence[Any],
    options: Options,
    min_digits: int | None,
    executor: Executor | None,
    progress: bool,
) -> list[LaurentArray]:
    """Each function at every point of the broadcast arguments, from one scan."""
    if options.certified or (min_digits or 0) > MAX_DIGITS:
        raise UnsupportedError(
            f"arrays are evaluated in double precision, to at most {MAX_DIGITS} digits and without a proof; "
            "for more, call the function at each point"
        )
    accuracy: dict[str, Any] = {} if min_digits is None else {"min_digits": min_digits}
    legs = legs_of(names[0].kind)
    # scan would read text with names in it as a formula in the other arguments.
    values = {
        what: read_number(value, what) if isinstance(value, str | sympy.Expr) else value
        for what, value in zip(argument_names(legs), arguments)
    }
    integrals, factors = zip(*(name.term() for name in names))
    powers, shifts = zip(*integrals)
    found = scan(
        _generic(legs),
        values,
        powers=powers,
        shifts=shifts,
        options=options,
        executor=executor,
        progress=progress,
        **accuracy,
    )
    return [_column(found, index, name, factor) for index, (name, factor) in enumerate(zip(names, factors))]


@cache
def _generic(legs: int) -> Kinematics:
    return kinematics_of(legs, sympy.symbols(argument_names(legs)))


@cache
def _record(legs: int) -> dict[str, Any]:
    return record(_generic(legs))


def _column(found: Scan, index: int, name: Name, factor: sympy.Rational) -> LaurentArray:
    """One integral of a scan times its factor. Only a power of two multiplies without rounding."""
    column = slice(index, index + 1)
    values, errors = found.values[:, column] * float(factor), found.errors[:, column] * abs(float(factor))
    if abs(factor.p).bit_count() > 1:
        errors += np.finfo(float).eps * np.nan_to_num(abs(values))
    own = {"values": values, "errors": errors, "powers": found.powers[column], "shifts": found.shifts[column]}
    # A saved scan keeps this record, and so still says that it is not the bare integral.
    family = _record(legs_of(name.kind)) | {"function": str(name), "factor": str(factor)}
    fields: dict[str, Any] = vars(found) | own | {"kinematics": family}
    return LaurentArray(**fields, function=str(name))
