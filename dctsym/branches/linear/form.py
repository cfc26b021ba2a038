"""The quadratic form F of one loop with linear lines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy

from dctsym.core.rationals import as_qq
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import Kinematics, Point, Powers
from dctsym.kinematics.parametric import parametric
from dctsym.kinematics.point import Lines, lines_of

QUADRATIC, LINEAR = 0, 1  # the branches


@dataclass(frozen=True)
class Form:
    """F = ½ xᵀRx. The x of the quadratic lines sum to 1, and that of a line 2l·v + w runs from 0 to ∞.

    Between such a line and one with the momentum l + q, R is 2q·v − w; between two of them it is 2v·v′.
    """

    point: Point

    @classmethod
    def of(cls, kinematics: Kinematics, used: Lines) -> "Form":
        """The rows of the lines that are not used are 0, so their symbols need no value."""
        R, branches = sympy.zeros(len(kinematics.branches)), kinematics.parameter_branches
        for monomial, c in parametric(kinematics, used).F.items() if used else ():
            i, j = sorted((line for line, n in zip(used, monomial) for _ in range(n)), key=branches.__getitem__)
            R[i, j] = R[j, i] = (1 + (i == j)) * (_checked(c, j, branches[i] == LINEAR) if branches[j] == LINEAR else c)
        return cls(Point.from_matrix(R.as_immutable(), branches, 1))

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


def _checked(entry: sympy.Expr, line: int, must_be_real: bool) -> sympy.Expr:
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
