"""The differential equations in η, their boundary terms and their series at infinity, as SymPy objects."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy
from flint import fmpq

from dctsym.core import limits
from dctsym.core.rationals import as_fmpq, as_sympy
from dctsym.equations.system import Equation, System
from dctsym.errors import InputError
from dctsym.flow.infinity import series_at_infinity
from dctsym.kinematics import Kinematics, Powers, numbers
from dctsym.symbolic import display
from dctsym.symbolic.algebra.sectors import exact_point
from dctsym.symbolic.steps import symbols
from dctsym.symbolic.steps.sector import read_sector
from dctsym.symbolic.steps.symbols import Delta, eta


class Equations:
    """The closed triangular system of one integral with an auxiliary mass η.

    The unknowns are J_ν = ∫[dy] ∏ y^(ν−1)/Γ(ν) (F + η)^a, so that I_ν^Δ(η) = (−1)^|ν| Γ(−a) J_ν(η) with a = Δ − |ν|.
    `powers` lists them, each after those that it needs. Integrals that are equal by symmetry appear once.
    `Family.equations(powers)` makes the system from the family's `kinematics`; by default all powers are 1.

    >>> import dctsym
    >>> dctsym.Family(["l^2 - msq"], ["l"]).equations()
    (2*eta + 2*msq)*Derivative(J_1(eta), eta) = 2*a*J_1(eta)
    """

    eta, a, Delta = eta, symbols.a, Delta

    def __init__(self, kinematics: Kinematics, powers: Iterable[Any] | None = None) -> None:
        self._kinematics, self._top = kinematics, read_sector(kinematics, powers)
        if min(self._top) < 0:
            raise InputError("the equations in eta are those of integrals without negative powers; use `reduce` first")
        self._system = System(exact_point(kinematics), [self._top])
        if not self._system.equations:
            raise InputError(f"the integral {self._top} is scaleless: it is 0, and J is its boundary term for all eta")
        self.powers = tuple(equation.powers for equation in self._system.equations)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._kinematics, self._top)

    @cached_property
    def J(self) -> sympy.ImmutableMatrix:
        """The column of unknown functions of η."""
        return sympy.ImmutableMatrix([_function("J", powers)(eta) for powers in self.powers])

    @cached_property
    def _rows(self) -> list[tuple[sympy.Expr, dict[int, sympy.Expr]]]:
        """For each equation, the factor of the derivative and the factor of each J on the right."""
        return [self._row(index, equation) for index, equation in enumerate(self._system.equations)]

    def _row(self, index: int, equation: Equation) -> tuple[sympy.Expr, dict[int, sympy.Expr]]:
        expression = self._system.point.domain.to_sympy
        right = {source: expression(-z) for z, source in equation.sources}
        right[index] = equation.z0 * (2 * self.a + equation.excess)
        return 2 * equation.z0 * eta + expression(-equation.C), right

    @cached_property
    def equations(self) -> sympy.Tuple:
        """(2 z₀ η − C) J_ν' = z₀ (2a + |ν| − B) J_ν − Σ z_α J_{ν−e_α}, for each unknown."""
        return self._written_in(list(self.J), [1] * len(self.powers), self.a)

    @cached_property
    def paper_equations(self) -> sympy.Tuple:
        """The same equations for the I_ν(Δ, η), as in arXiv:2412.21054. Δ is that of the last integral."""
        a = Delta - sum(self._top)
        unknowns = [_function("I", powers)(a + sum(powers), eta) for powers in self.powers]
        return self._written_in(unknowns, [(-1) ** sum(powers) for powers in self.powers], a)

    def _written_in(self, unknowns: list[sympy.Expr], signs: list[int], a: sympy.Expr) -> sympy.Tuple:
        """The equations for unknowns that are each a sign times J, up to a common factor."""
        found = []
        for i, (left, right) in enumerate(self._rows):
            factors = right | {i: right[i].subs(self.a, a)}
            terms = (signs[i] * signs[j] * factor * unknowns[j] for j, factor in factors.items())
            found.append(sympy.Eq(left * unknowns[i].diff(eta), sympy.Add(*terms), evaluate=False))
        return sympy.Tuple(*found)

    @cached_property
    def matrix(self) -> sympy.ImmutableSparseMatrix:
        """The lower triangular A of J' = A J."""
        entries = {(i, j): x / left for i, (left, right) in enumerate(self._rows) for j, x in right.items()}
        return sympy.ImmutableSparseMatrix(len(self.powers), len(self.powers), entries)

    @cached_property
    def boundary_terms(self) -> sympy.ImmutableMatrix:
        """The column to which J tends as η → ∞: η^a / ∏ Γ(ν_b)."""
        return sympy.ImmutableMatrix([as_sympy(eq.volume) * eta**self.a for eq in self._system.equations])

    def coefficients_at_infinity(self, terms: int, a: Any = None) -> dict[Powers, list[Any]]:
        """For each unknown, the first `terms` of the c_k in J = η^a Σ c_k η^(−k). `a` is a symbol unless it is given.

        They are `flint.fmpq` for real numeric kinematics and a rational a, and SymPy expressions otherwise.
        """
        terms = numbers.whole_number(terms, "terms")
        limits.check("terms", terms, limits.SERIES_TERMS)
        if terms < 1:
            raise InputError("terms must be at least 1")
        exponent = self._read_exponent(a)
        system = self._system if a is not None else System(exact_point(self._kinematics, self.a), [self._top])
        field = system.point.domain

        def number(x: Any) -> Any:
            return field.from_sympy(as_sympy(x)) if isinstance(x, int | Fraction) else x

        def result(x: Any) -> Any:
            return as_fmpq(x) if field.is_QQ else field.to_sympy(x)

        found = series_at_infinity(system.equations, field.from_sympy(exponent), terms, number)
        return {powers: list(map(result, series)) for powers, series in zip(self.powers, found)}

    def series_at_infinity(self, terms: int, a: Any = None) -> sympy.ImmutableMatrix:
        """The column J, as the first `terms` of its series in 1/η. `a` is a symbol unless it is given."""
        leading = eta ** self._read_exponent(a)
        found = self.coefficients_at_infinity(terms, a).values()
        sums = (sympy.Add(*(_expression(c) / eta**k for k, c in enumerate(series))) for series in found)
        return sympy.ImmutableMatrix([leading * total for total in sums])

    def _read_exponent(self, a: Any) -> sympy.Expr:
        if a is None:
            return self.a
        exponent = as_sympy(numbers.rational(a, "a"))
        if exponent.is_Integer and exponent >= 0:
            raise InputError(f"a = {exponent} is a pole of Gamma(-a); leave a out, and substitute it afterwards")
        return exponent

    def __repr__(self) -> str:
        return display.printable("\n".join(f"{equation.lhs} = {equation.rhs}" for equation in self.equations))

    def _repr_latex_(self) -> str:
        return display.aligned((display.latex(eq.lhs), display.latex(eq.rhs)) for eq in self.equations)


def _function(letter: str, powers: Powers) -> Any:
    return sympy.Function(f"{letter}_" + ("" if max(powers) < 10 else "_").join(map(str, powers)))


def _expression(x: Any) -> sympy.Expr:
    return as_sympy(x) if isinstance(x, fmpq) else x
