"""Passarino-Veltman functions at one exact point, or over arrays through the compiled path."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import sympy

from dctsym.errors import InputError
from dctsym.fast import is_array, split_mu_squared
from dctsym.kinematics.doubts import check_rounding
from dctsym.kinematics.numbers import text, whole_number
from dctsym.kinematics.options import Options
from dctsym.kinematics.values import sequence
from dctsym.pv.arguments import argument_names, check_options, generic_kinematics, read_number, scalar_kinematics
from dctsym.pv.arrays import over_arrays
from dctsym.pv.names import Name, legs_of, up_to_rank
from dctsym.results.formula import Formula
from dctsym.results.laurent import Laurent
from dctsym.results.scan import LaurentArray
from dctsym.solver import laurent_sums
from dctsym.symbolic.reduction.poles import one_loop_pole
from dctsym.symbolic.terms.one_loop import is_symbolic, one_loop_term

_ACCURACY = ("digits", "min_digits", "certified")
_OPTIONS = ("order", "dimension", "normalization", "mu_squared", "sheet", *_ACCURACY, "executor", "progress")


def coefficient(name: Any, *arguments: Any, **options: Any) -> Any:
    """One function by its `name`, such as "C12", "D0" or "DB00". Its arguments and options are those of `coefficients`.

    >>> from dctsym import pv
    >>> complex(pv.coefficient("B1", 12, 1, "9/4")[-1])
    (-0.5+0j)
    """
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
    sheet: str | None = None,
    certified: bool = False,
    min_digits: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    **unknown: Any,
) -> dict[str, Any]:
    """Several functions of the same arguments from one solution, as a dict by name.

    Numbers give a `Laurent` for each function. If an argument or `mu_squared` is an array, they give a `LaurentArray`
    in double precision. With symbols among the arguments they give terms of SymPy expressions, and take no options.

    Args:
        functions: A list of names, or a letter such as "C" (or "DB") together with `rank`.
        arguments: The invariants and then the masses squared, in LoopTools' order. `help(pv.C0)` lists those of C.
        rank: All functions of the letter with at most so many indices are computed.
        order: The highest power of ε.
        digits: The accuracy of each coefficient, by default 16 at a point.
        dimension: The d of D = d − 2ε.
        normalization: "standard", "exp_gamma", "r_gamma" (that of LoopTools) or "gamma".
        mu_squared: The square of the scale μ.
        sheet: "continued" or "principal", for an invariant below the real axis.
        certified: Whether the errors are to be proved throughout. Arrays do not allow it.
        min_digits: The accuracy over arrays, by default 10. Give either this or `digits`.
        executor: A `concurrent.futures.Executor` that shares out the points of arrays.
        progress: Whether long work shows a progress bar.

    >>> from dctsym import pv
    >>> list(pv.coefficients("B", 12, 1, "9/4", rank=2))
    ['B0', 'B1', 'B00', 'B11']
    """
    names = _read_names(functions, rank)
    check_options("coefficients", unknown, ("rank", *_OPTIONS), argument_names(legs_of(names[0].kind)))
    _check_count(names[0], arguments)
    mu_squared, mu_array = split_mu_squared(mu_squared)
    has_arrays = mu_array is not None or any(map(is_array, arguments))
    if any(map(is_symbolic, arguments)):
        if has_arrays:
            raise InputError("with arrays, every argument must be a number; give each symbol a value, or no array")
        given = order, digits, dimension, normalization, mu_squared, sheet, certified, min_digits, executor
        if given != (0, None, 4, "standard", 1, None, False, None, None):
            raise InputError(
                "with symbols among its arguments, a function is a term in D dimensions and takes no options; "
                "give order, normalization, mu_squared and sheet to dctsym.expand, or the first three to dctsym.refine"
            )
        return {str(name): _term(name, arguments) for name in names}
    if min_digits is not None:
        if digits is not None:
            raise InputError("digits and min_digits both state the accuracy: give one of them")
        min_digits = whole_number(min_digits, "min_digits")
    asked = Options.read(
        order=order,
        digits=max(Options.digits, min_digits or 0) if digits is None else digits,
        dimension=dimension,
        normalization=normalization,
        mu_squared=mu_squared,
        certified=certified,
        sheet=sheet,
    )
    results: Sequence[Laurent | LaurentArray]
    if has_arrays:
        min_digits = min_digits if digits is None else asked.digits
        results = over_arrays(names, arguments, asked, mu_array, min_digits, executor=executor, progress=progress)
    else:
        results = _at_point(names, arguments, asked, progress)
    warn_of_rounding(names, arguments, asked)
    return dict(zip(map(str, names), results))


def ultraviolet(name: Any, *arguments: Any, dimension: Any = 4, **unknown: Any) -> sympy.Expr:
    """The coefficient of the ultraviolet 1/ε of a function such as "C00", as a polynomial in its arguments.

    `name` and `arguments` are those of `coefficient`, and may hold symbols. The pole is that in D = `dimension` − 2ε.

    >>> from dctsym import pv
    >>> pv.ultraviolet("B00", "s", "m0sq", "m1sq")
    m0sq/4 + m1sq/4 - s/12
    """
    function = Name.read(name)
    check_options("ultraviolet", unknown, ("dimension",), argument_names(legs_of(function.kind)))
    _check_count(function, arguments)
    integral, factor = function.term()
    return sympy.expand(factor * one_loop_pole(integral, arguments, dimension))


def warn_of_rounding(names: Sequence[Name], arguments: Sequence[Any], options: Options) -> None:
    """Warn of floats that lie within rounding of values at which these functions would have other infrared poles."""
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


def _check_count(name: Name, arguments: Sequence[Any]) -> None:
    if len(arguments) != len(expected := argument_names(legs_of(name.kind))):
        raise InputError(
            f"{name} takes {len(expected)} argument{'s' * (len(expected) > 1)} ({', '.join(expected)}), not "
            f"{len(arguments)}; pij is (k_i - k_j)^2, and options are given by name"
        )


def _term(name: Name, arguments: Sequence[Any]) -> sympy.Expr:
    integral, factor = name.term()
    return factor * one_loop_term(integral, arguments)


def _at_point(names: list[Name], given: Sequence[Any], options: Options, progress: bool) -> list[Laurent]:
    legs = legs_of(names[0].kind)
    arguments = tuple(map(read_number, given, argument_names(legs)))
    sums = [dict([name.term()]) for name in names]
    found = laurent_sums(scalar_kinematics(legs, arguments), sums, options, progress=progress)
    asked = {"arguments": list(map(text, arguments)), **options.as_dict()}
    is_plain = (options.dimension, options.normalization, options.mu_squared, options.sheet) == (4, "standard", 1, None)
    return [
        replace(
            series,
            source={"function": str(name)} | asked,
            formula=Formula(_term, (name, arguments)) if is_plain else None,
        )
        for name, series in zip(names, found)
    ]
