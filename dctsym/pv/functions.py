"""Passarino-Veltman functions at one exact point, or over arrays through the compiled path."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import sympy

from dctsym.errors import InputError
from dctsym.fast.inputs import is_array, split_mu_squared
from dctsym.kinematics.doubts import check_rounding
from dctsym.kinematics.numbers import text, whole_number
from dctsym.kinematics.values import sequence
from dctsym.options import Options
from dctsym.pv.arguments import argument_names, check_options, generic_kinematics, read_number, scalar_kinematics
from dctsym.pv.arrays import over_arrays
from dctsym.pv.names import Name, legs_of, up_to_rank
from dctsym.results.laurent import Laurent
from dctsym.results.scan import LaurentArray
from dctsym.solver import laurent_sums

_ACCURACY = ("digits", "min_digits", "certified")
_OPTIONS = ("order", "dimension", "normalization", "mu_squared", *_ACCURACY, "executor", "progress")


def coefficient(name: Any, *arguments: Any, **options: Any) -> Laurent | LaurentArray:
    """One function, such as "C12", "D0" or "DB00". The arguments and options are those of `coefficients`."""
    name = Name.read(name)
    check_options(name, options, _OPTIONS, argument_names(legs_of(name.kind)))
    (result,) = coefficients([name], *arguments, **options).values()
    return result


def coefficients(
    functions: Any,
    *arguments: Any,
    rank: int | None = None,
    order: int = 0,
    digits: int | None = None,
    dimension: Any = 4,
    normalization: str = "standard",
    mu_squared: Any = 1,
    certified: bool = False,
    min_digits: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    **unknown: Any,
) -> dict[str, Laurent | LaurentArray]:
    """Several functions of the same arguments from one solution, by name.

    `functions` is a list of names, or a letter such as "C" (or "DB") with `rank` for all up to that rank. The
    arguments are the invariants and then the masses squared, in LoopTools' order. Numbers give a `Laurent` to `digits`
    (16). If an argument or `mu_squared` is an array, they give a `LaurentArray` in double precision, to `min_digits`
    (10, or `digits` if given).
    """
    names = _read_names(functions, rank)
    legs = legs_of(names[0].kind)
    expected = argument_names(legs)
    check_options("coefficients", unknown, ("rank", *_OPTIONS), expected)
    if len(arguments) != len(expected):
        raise InputError(
            f"{names[0]} takes {len(expected)} argument{'s' * (legs > 1)} ({', '.join(expected)}), not "
            f"{len(arguments)}; pij is (k_i - k_j)^2, and options are given by name"
        )
    if min_digits is not None:
        if digits is not None:
            raise InputError("digits and min_digits both state the accuracy: give one of them")
        min_digits = whole_number(min_digits, "min_digits")
    mu_squared, mu_array = split_mu_squared(mu_squared)
    asked = Options.read(
        order=order,
        digits=max(Options.digits, min_digits or 0) if digits is None else digits,
        dimension=dimension,
        normalization=normalization,
        mu_squared=mu_squared,
        certified=certified,
    )
    results: Sequence[Laurent | LaurentArray]
    if mu_array is not None or any(map(is_array, arguments)):
        min_digits = min_digits if digits is None else asked.digits
        results = over_arrays(names, arguments, asked, mu_array, min_digits, executor, progress)
    else:
        results = _at_point(names, list(map(read_number, arguments, expected)), asked, progress)
    warn_of_rounding(names, arguments, asked)
    return dict(zip(map(str, names), results))


def warn_of_rounding(names: Sequence[Name], arguments: Sequence[Any], options: Options) -> None:
    """Of floats that lie within rounding of values at which these functions would have other infrared poles."""
    legs = legs_of(names[0].kind)
    targets = ((integral.powers, options.dimension + integral.shift) for integral, _ in map(Name.term, names))
    check_rounding(generic_kinematics(legs), dict(zip(argument_names(legs), arguments)), targets)


def _read_names(functions: Any, rank: Any) -> list[Name]:
    if rank is not None:
        return up_to_rank(functions, rank)
    if isinstance(functions, str):
        raise InputError('give a list of names, such as ["C0", "C12"], or a letter with a rank, such as "C", rank=2')
    names = list(dict.fromkeys(map(Name.read, sequence(functions, "the functions"))))
    if len({legs_of(name.kind) for name in names}) != 1:
        raise InputError("name at least one function, and only functions with the same number of legs")
    return names


def _at_point(names: list[Name], arguments: list[sympy.Expr], options: Options, progress: bool) -> list[Laurent]:
    kinematics = scalar_kinematics(legs_of(names[0].kind), arguments)
    found = laurent_sums(kinematics, [dict([name.term()]) for name in names], options, progress=progress)
    asked = {"arguments": list(map(text, arguments)), **options.as_dict()}
    return [replace(series, source={"function": str(name)} | asked) for name, series in zip(names, found)]
