"""One-loop integrals as functions of all their invariants and masses, in the order of LoopTools."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import sympy

from dctsym.errors import InputError
from dctsym.kinematics import Kinematics, grammar, numbers
from dctsym.kinematics.matrices import from_invariants
from dctsym.results.rational_factors import without_floats
from dctsym.results.symbols import D
from dctsym.solver import Integral
from dctsym.symbolic.terms.family import FamilyAtom
from dctsym.symbolic.terms.integral import FeynmanIntegral


class OneLoopIntegral(FeynmanIntegral):
    """What `pv` returns for symbolic arguments. Numbers stay among the arguments, so that it prints in full."""

    @staticmethod
    def _absorbs(value: sympy.Expr) -> bool:
        return False

    def _head(self, typeset: bool = False) -> tuple[str, Sequence[sympy.Expr]]:
        if self.dimension != D or set(self.powers) != {1}:
            return super()._head(typeset)
        return scalar_name(len(self.powers), typeset), self.args[3:-1]


def pairs(legs: int) -> list[tuple[int, int]]:
    """The lines (i, j), i > j, of each invariant (k_i − k_j)²: neighbours around the loop, then those two apart, …"""
    around = [(line, (line + step) % legs) for step in range(1, legs // 2 + 1) for line in range(legs)]
    return list(dict.fromkeys((max(pair), min(pair)) for pair in around))


def kinematics_of(legs: int, arguments: Sequence[sympy.Expr]) -> Kinematics:
    """The kinematics of the invariants and then the masses squared."""
    invariants = sympy.zeros(legs)
    for (i, j), value in zip(pairs(legs), arguments):
        invariants[i, j] = invariants[j, i] = value
    return from_invariants(arguments[-legs:], invariants)


def arguments_of(R: sympy.ImmutableMatrix) -> list[sympy.Expr]:
    """The invariants and then the masses squared that give this R."""
    masses = [R[line, line] / 2 for line in range(R.rows)]
    return [sympy.expand(x) for x in (*(masses[i] + masses[j] - R[i, j] for i, j in pairs(R.rows)), *masses)]


@cache
def general_family(legs: int) -> FamilyAtom:
    """The family with a symbol for each argument, named so that they sort in that order."""
    return FamilyAtom(kinematics_of(legs, [sympy.Symbol(f"argument{k + 1:03}") for k in range(legs * (legs + 1) // 2)]))


def scalar_name(legs: int, typeset: bool = False) -> str:
    return chr(ord("A") + legs - 1) + ("_{0}" if typeset else "0")


def is_symbolic(argument: Any) -> bool:
    """Whether an argument is a SymPy expression or text with a symbol in it."""
    if isinstance(argument, str):
        try:
            argument = grammar.parse(argument)
        except InputError:
            return False
    return isinstance(argument, sympy.Expr) and bool(argument.free_symbols)


def one_loop_term(integral: Integral, arguments: Sequence[Any]) -> OneLoopIntegral:
    """The integral at users' arguments. Their SymPy symbols are kept, with the assumptions."""
    legs = len(integral.powers)
    values = [
        without_floats(x) if isinstance(x, sympy.Expr) and x.free_symbols else numbers.exact(x, f"argument {k}")
        for k, x in enumerate(arguments, start=1)
    ]
    if any(value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) for value in values):
        raise InputError("NaN and infinity are not allowed")
    plain_kinematics(sympy.diag(*(2 * mass for mass in values[-legs:])), (0,) * legs, 1)  # checks the widths' signs
    return OneLoopIntegral(general_family(legs), integral.powers, D + integral.shift, *values)


def plain_kinematics(R: sympy.MatrixBase, branches: tuple[int, ...], loops: int) -> Kinematics:
    """The fixed-branch kinematics of a matrix in any symbols, with lines written as momentum² − m²."""
    masses = tuple(R.diagonal() / 2) if loops == 1 else None
    return Kinematics(sympy.ImmutableMatrix(R), branches, loops, (Fraction(1),) * R.rows, masses)
