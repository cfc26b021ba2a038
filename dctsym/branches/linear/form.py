"""The quadratic form F of one loop with linear lines, and what it says before anything is integrated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, combinations_with_replacement
from typing import Any

import sympy
from flint import fmpq_mat
from sympy.polys.matrices import DomainMatrix

from dctsym.core.rationals import as_qq
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import Kinematics, Point, Powers, numbers
from dctsym.kinematics.grammar import dot
from dctsym.kinematics.point import Lines, lines_of

QUADRATIC, LINEAR = 0, 1  # the branches


@dataclass(frozen=True)
class Form:
    """F = ½ xᵀRx. The x of the quadratic lines sum to 1, and that of a line 2l·v + w runs from 0 to ∞.

    Between such a line and one with the momentum l + q, R is 2q·v − w; between two of them it is 2v·v′.
    """

    point: Point
    written: Mapping[int, Sequence[sympy.Expr]]  # w and the components of v, for each linear line

    @classmethod
    def of(cls, kinematics: Kinematics, used: Sequence[int]) -> "Form":
        """The rows of the lines that are not used are 0, so their symbols need no value."""
        routing, R = kinematics.routing, kinematics.R.as_mutable()
        assert routing is not None
        products = [dot(routing.loop_momenta[0], p) for p in routing.external_momenta]
        linear = {line: x for line, x in kinematics.linear if line in used}
        if vanishing := [line for line, x in linear.items() if x == 0]:
            raise InputError(f"line {vanishing[0] + 1} is 0 at these values, but its power is positive")
        v = {line: tuple(x.diff(product) / 2 for product in products) for line, x in linear.items()}
        w = {line: x.xreplace(dict.fromkeys(products, sympy.S.Zero)) for line, x in linear.items()}
        for j in linear:
            for i in used:
                entry = 2 * routing.dot(v[i], v[j]) if i in v else 2 * routing.dot(routing.q[i], v[j]) - w[j]
                R[i, j] = R[j, i] = _checked(numbers.normal_form(entry), j, must_be_real=i in v)
        branches = tuple(QUADRATIC if line in kinematics.quadratic_lines else LINEAR for line in range(R.rows))
        return cls(Point.from_matrix(R.as_immutable(), branches, 1), {j: (w[j], *v[j]) for j in linear})

    def linear(self, powers: Powers) -> Lines:
        return tuple(line for line in lines_of(powers) if self.point.branches[line] == LINEAR)

    def scaled(self, factors: Sequence[Fraction]) -> "Form":
        """The form in which each line is multiplied by its factor, which is 1 for a quadratic one."""
        point = self.point
        by = [point.domain.convert(as_qq(x)) for x in factors]
        R = tuple(tuple(entry * x * y for entry, y in zip(row, by)) for row, x in zip(point.R, by))
        return replace(self, point=replace(point, R=R))

    def cut_off(self) -> Kinematics:
        """Two branches with one more, empty, linear line. With it their parameters sum to at most 1, not to 1."""
        point, size = self.point, len(self.point.R) + 1
        rows = [[*map(point.domain.to_sympy, row), 0] for row in point.R]
        return Kinematics(
            sympy.ImmutableMatrix([*rows, [0] * size]), (*point.branches, LINEAR), 1, (Fraction(1),) * size
        )

    def refuse_pinch(self, powers: Powers) -> None:
        """A positive combination of linear lines that is 0 has poles on both sides of the contour at one place.

        It is 0 either as it is written, or by the scalar products. A line whose direction is orthogonal to itself and
        to all others only multiplies the integral by a constant, and takes no part in the second kind.
        """
        R, lines, linear = self.point.R, lines_of(powers), self.linear(powers)
        quadratic = [line for line in lines if line not in linear]
        by_products = {
            j: [self.point.domain.to_sympy(R[i][j]) for i in lines]
            for j in linear
            if any(R[i][j] for i in linear) or len({R[i][j] for i in quadratic}) > 1
        }
        if chosen := _cancelling({j: self.written[j] for j in linear}) or _cancelling(by_products):
            raise UnsupportedError(
                f"the linear propagators {' and '.join(str(line + 1) for line in chosen)} are opposite and pinch the "
                "contour, as in 1/((l*v + i0)(-l*v + i0)), so the integral does not exist; give them residual "
                "energies that do not add up to 0"
            )

    def is_scaleless(self, powers: Powers) -> bool:
        """Whether a rescaling of the Feynman parameters multiplies the integral by a factor other than 1."""
        R, lines = self.point.R, lines_of(powers)
        monomials: list[Lines] = [(line,) for line in lines if self.point.branches[line] == QUADRATIC]
        monomials += [(i, j) for i, j in combinations_with_replacement(lines, 2) if R[i][j]]
        rows = [[*(monomial.count(line) for line in lines), 1] for monomial in monomials]
        weights = [[*(powers[line] for line in lines), 0], [*(0 for _ in lines), 1]]
        return bool(fmpq_mat(rows + weights).rank() > fmpq_mat(rows).rank())


def _cancelling(vectors: Mapping[int, Sequence[sympy.Expr]]) -> Lines:
    """The fewest lines whose vectors have a positive combination that is 0; none if there are no such."""
    for size in range(2, len(vectors) + 1):
        for chosen in combinations(vectors, size):
            matrix = DomainMatrix.from_Matrix(sympy.Matrix([vectors[line] for line in chosen]).T).to_field()
            null = matrix.nullspace().to_Matrix()
            if null.rows == 1 and null[0] != 0 and all(numbers.normal_form(x / null[0]).is_positive for x in null):
                return chosen
    return ()


def _checked(entry: Any, line: int, must_be_real: bool) -> sympy.Expr:
    names = sorted(symbol.name for symbol in entry.free_symbols)
    if products := [name for name in names if "*" in name]:
        raise InputError(f"missing scalar product: line {line + 1} needs {', '.join(products)}")
    if names:
        raise InputError(f"no value for the symbol {', '.join(names)}; give it with `at`")
    if not entry.is_Rational and (must_be_real or sympy.im(entry) > 0):
        raise UnsupportedError(
            f"the linear propagator in line {line + 1} has a complex direction or a negative imaginary part; "
            "a width enters with the sign of i0, as in 2*l*v + w + I*Gamma"
        )
    return entry
