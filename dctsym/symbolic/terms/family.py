"""The kinematics and the numerator of a term, as one leaf of a SymPy expression."""

from functools import lru_cache
from typing import Any

import sympy

from dctsym.kinematics import Kinematics, Powers
from dctsym.symbolic.calculus import numerators


class FamilyAtom(sympy.Atom):
    """All of an integral but its powers and dimension. Atoms are equal if they define the same integrals.

    R does not determine a linear line or a numerator. So the momenta count for an integral that is `routed`. Its
    `symbols` are those of R, and the `further` ones that a linear line or the numerator brings.
    """

    __slots__ = ("_content", "further", "kinematics", "numerator", "routed", "symbols")
    kinematics: Kinematics
    routed: bool
    numerator: str | None
    further: frozenset[sympy.Symbol]
    symbols: tuple[sympy.Symbol, ...]

    def __new__(
        cls,
        kinematics: Kinematics,
        routed: bool = False,
        numerator: str | None = None,
        further: frozenset[sympy.Symbol] = frozenset(),
    ) -> "FamilyAtom":
        atom = super().__new__(cls)
        atom.kinematics, atom.routed, atom.numerator = kinematics, routed, numerator
        atom.further = further & kinematics.known_symbols
        atom.symbols = tuple(sorted(atom.further.union(kinematics.symbols), key=str))
        atom._content = (*_definition(kinematics, routed, numerator is not None), numerator or "")
        return atom

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.kinematics, self.routed, self.numerator, self.further

    def like(self, kinematics: Kinematics) -> "FamilyAtom":
        """The same kind of integral in other kinematics."""
        return FamilyAtom(kinematics, self.routed, self.numerator, self.further)

    def _hashable_content(self) -> tuple[Any, ...]:
        return self._content

    def _sympystr(self, printer: Any) -> str:
        return f"<family of {len(self.kinematics.branches)} lines>"


def family_of(kinematics: Kinematics, powers: Powers, numerator: str | None = None) -> FamilyAtom:
    """The atom for this integral. Integrals of one kind get the same object, which SymPy compares at once."""
    with_linear = any(powers[line] for line, _ in kinematics.linear)
    routed = with_linear or numerator is not None or (kinematics.loops > 1 and min(powers) < 0)
    return _atom(kinematics, routed, with_linear, numerator)


@lru_cache(maxsize=4096)
def _atom(kinematics: Kinematics, routed: bool, with_linear: bool, numerator: str | None) -> FamilyAtom:
    further = kinematics.linear_symbols if with_linear else frozenset()
    if numerator is not None:
        further |= numerators.symbols_of(kinematics, numerator)
    return FamilyAtom(kinematics, routed, numerator, further)


@lru_cache(maxsize=4096)
def fixed(family: FamilyAtom, values: tuple[tuple[sympy.Symbol, sympy.Expr], ...]) -> FamilyAtom:
    """The atom with numbers for some of its symbols."""
    return family.like(_at(family.kinematics, values))


@lru_cache(maxsize=64)
def _at(kinematics: Kinematics, values: tuple[tuple[sympy.Symbol, sympy.Expr], ...]) -> Kinematics:
    return kinematics.at(dict(values))


@lru_cache(maxsize=256)
def _definition(k: Kinematics, routed: bool, with_values: bool) -> tuple[Any, ...]:
    """What SymPy compares and sorts. The text of a numerator may name a symbol that has been given a value."""
    momenta = (k.linear, k.routing, k.masses_squared, k.branch_parameters) if routed else ()
    values = sorted(k.values, key=lambda item: item[0].name) if with_values else ()
    U = sympy.S.One if k.is_fixed_branch else k.U
    return sympy.Tuple(*k.R), U, k.branches, k.loops, k.factors, str((momenta, values))
