"""The arguments of the Passarino-Veltman functions, in the order of LoopTools and COLLIER."""

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from fractions import Fraction
from functools import cache
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from dctsym.core.rationals import as_qq
from dctsym.errors import InputError
from dctsym.kinematics import Kinematics, numbers
from dctsym.symbolic.terms.one_loop import kinematics_of, pairs

# What users of other programs may write for each option.
_MEANT = {
    "mu_squared": ("mu", "mu2", "musq", "mursq", "mur", "mur2", "mudim", "scale", "μ"),
    "order": ("eps", "epsilon", "eps_order", "epsorder", "requested_order"),
    "digits": ("precision", "prec", "dps", "accuracy"),
    "dimension": ("d", "dim"),
    "sheet": ("riemann_sheet", "continued", "branch"),
    "normalization": ("norm", "scheme"),
}


class OptionError(InputError, TypeError):
    """A function was given an option that it does not have."""


@cache
def argument_names(legs: int) -> tuple[str, ...]:
    """p10, p21, … for the invariants, then m0sq, m1sq, … for the masses squared."""
    return *(f"p{i}{j}" for i, j in pairs(legs)), *(f"m{line}sq" for line in range(legs))


def read_number(value: Any, name: str) -> sympy.Expr:
    number = numbers.exact(value, f"the argument {name}")
    if not number.is_number:
        raise InputError(f"the argument {name} must be a number, not {numbers.text(number)}")
    return number


def check_options(function: Any, given: Iterable[str], known: Collection[str], arguments: Sequence[str] = ()) -> None:
    """Refuse an unknown option in the name of the function that the user called, with the likely spelling."""
    for option in given:
        if option in known:
            continue
        meant = [name for name, slips in _MEANT.items() if option.lower() in slips and name in known]
        meant = meant or get_close_matches(option, known, 1, 0.7)
        if option in arguments:
            hint = f"give its arguments by position ({', '.join(arguments)})"
        elif option == "rank":
            hint = 'for all functions up to a rank, write pv.coefficients("C", ..., rank=2)'
        elif meant:
            hint = f"write {meant[0]}=..." + ", with the square of the scale" * (meant[0] == "mu_squared")
        else:
            hint = f"its options are {', '.join(known)}"
        raise OptionError(f"pv.{function} has no option {option!a}: {hint}")


def scalar_kinematics(legs: int, arguments: Sequence[sympy.Expr]) -> Kinematics:
    """The kinematics of numbers, without the momenta, which only a numerator needs."""
    is_real = all(x.is_Rational for x in arguments)  # then SymPy's fast rationals do the sums
    values = list(map(as_qq, arguments)) if is_real else arguments
    masses = values[-legs:]
    R = [[2 * mass] * legs for mass in masses]
    for (i, j), invariant in zip(pairs(legs), values):
        R[i][j] = R[j][i] = masses[i] + masses[j] - invariant
    if is_real:
        entries = {i: {j: x for j, x in enumerate(row) if x} for i, row in enumerate(R) if any(row)}
        matrix = DomainMatrix(entries, (legs, legs), sympy.QQ).to_Matrix().as_immutable()
    else:
        matrix = sympy.ImmutableMatrix(R)
    return Kinematics(matrix, (0,) * legs, 1, (Fraction(1),) * legs, tuple(arguments[-legs:]))


@cache
def generic_kinematics(legs: int) -> Kinematics:
    """The kinematics that have a symbol for each argument."""
    return kinematics_of(legs, sympy.symbols(argument_names(legs)))
