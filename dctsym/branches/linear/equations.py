"""The triangular system in X, the sum of the Feynman parameters of the linear lines.

Let I(X) = Γ(−a) ∫ ∏ x^(ν−1)/Γ(ν) F^a, where the x of the quadratic lines sum to 1 and the others to X. Take a vector c
for which R·c is α on every quadratic line and β on every linear one, and let p and q be its sums over the two kinds.
Integration by parts along c gives

    Σ c_i I_(ν − e_i) = p (κ I − X I′) + q I′ + (α + βX) I_(a − 1),    κ = 2a + |ν| − 2.

The (p, q, α, β) always span a plane, so every integral has one of the three kinds of equation below.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from math import ceil
from typing import Any, NamedTuple

from sympy.polys.matrices import DomainMatrix

from dctsym.branches.linear.form import LINEAR, QUADRATIC, Form
from dctsym.core import limits
from dctsym.core.rationals import log2
from dctsym.equations.sectors import has_every_branch
from dctsym.equations.system import lowered
from dctsym.kinematics.point import Lines, Powers, lines_of, parts

Polynomial = tuple[Any, ...]  # in X, from the constant term on


class Kind(Enum):
    DIFFERENTIAL = auto()  # Q I′ − (κ/2) Q′ I = sources, where Q(X)/2 is the stationary value of F
    DEGENERATE = auto()  # Q I = sources at a + 1, where F is stationary for one X at most
    HOMOGENEOUS = auto()  # κ I = sources, where the stationary value is 0 for all X


class Unknown(NamedTuple):
    """I(X) with these powers, and with F to the power a − ε."""

    powers: Powers
    a: Fraction

    @property
    def kappa(self) -> Fraction:
        """At ε = 0."""
        return 2 * self.a + sum(self.powers) - 2


@dataclass(frozen=True)
class Equation:
    """`Q` has no leading zero, and `sources` has the polynomial that multiplies each."""

    kind: Kind
    Q: Polynomial
    sources: tuple[tuple[Polynomial, Unknown], ...]


class LinearSystem:
    """The equations of some unknowns and of all that they need, sources first."""

    def __init__(self, form: Form, wanted: Iterable[Unknown]) -> None:
        self._point = form.point
        self._sectors: dict[Lines, tuple[Kind, Polynomial, list[Polynomial]]] = {}
        self.equations: dict[Unknown, Equation] = {}
        for unknown in wanted:
            self._include(unknown)

    @property
    def radius(self) -> int:
        """An n such that every root of a Q is below 1.62·2ⁿ, even with the signs that make it largest."""
        sizes = [
            (log2(sum(map(abs, parts(x / Q[-1]))))) / k
            for _, Q, _ in self._sectors.values()
            for k, x in enumerate(Q[-2::-1], start=1)
            if x
        ]
        return ceil(max(sizes, default=0))

    @property
    def has_flat_direction(self) -> bool:
        """Whether F has a stationary value other than 0 that does not change with X, so that ε does not regulate it."""
        return any(kind is Kind.DIFFERENTIAL and len(Q) == 1 for kind, Q, _ in self._sectors.values())

    def _include(self, unknown: Unknown) -> None:
        if unknown in self.equations:
            return
        lines = lines_of(unknown.powers)
        if lines not in self._sectors:
            self._sectors[lines] = self._solve(lines)
        kind, Q, factors = self._sectors[lines]
        sources = []
        for line, factor in zip(lines, factors):
            below = Unknown(lowered(unknown.powers, line), unknown.a + (kind is Kind.DEGENERATE))
            if any(factor) and has_every_branch(self._point.branches, lines_of(below.powers)):
                self._include(below)
                sources.append((factor, below))
        self.equations[unknown] = Equation(kind, Q, tuple(sources))
        limits.check("the number of integrals in the system", len(self.equations), limits.SYSTEM_SIZE)

    def _solve(self, lines: Lines) -> tuple[Kind, Polynomial, list[Polynomial]]:
        """The kind of a sector, its Q, and the factor of the source that each line gives."""
        R, domain, size = self._point.R, self._point.domain, len(lines)
        border = [[domain(int(self._point.branches[i] == b)) for i in lines] for b in (QUADRATIC, LINEAR)]
        # The unknowns are (p, q, α, β, c).
        rows = [[-domain(int(b == k)) for k in range(4)] + border[b] for b in (QUADRATIC, LINEAR)]
        for n, i in enumerate(lines):
            rows.append([domain.zero, domain.zero, -border[0][n], -border[1][n], *(R[i][j] for j in lines)])
        reduced, pivots = DomainMatrix(rows, (size + 2, size + 4), domain).nullspace().rref()
        relations = dict(zip(pivots, reduced.to_list()))
        if degenerate := relations.get(2) or relations.get(3):
            return Kind.DEGENERATE, _trimmed(degenerate[2:4]), [(c,) for c in degenerate[4:]]
        (_, _, a1, b1, *first), (_, _, a2, b2, *second) = relations[0], relations[1]
        if Q := _trimmed([a1, b1 + a2, b2]):
            return Kind.DIFFERENTIAL, Q, [(a1 * y - a2 * x, b1 * y - b2 * x) for x, y in zip(first, second)]
        return Kind.HOMOGENEOUS, Q, list(zip(first, second))


def _trimmed(coefficients: list[Any]) -> Polynomial:
    while coefficients and not coefficients[-1]:
        coefficients.pop()
    return tuple(coefficients)
