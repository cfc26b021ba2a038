"""R, U and F of a two-loop family as FLINT's polynomials, on which the exact work is done."""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from dctsym.branches.tips.polytope import Vector, is_solid
from dctsym.core.rationals import as_fmpq, as_fraction, as_sympy
from dctsym.kinematics import Kinematics
from dctsym.kinematics.point import Lines, lines_by_branch

RING = fmpq_mpoly_ctx.get(("X", 3), "lex")

Matrix = list[list[fmpq_mpoly]]


@dataclass(frozen=True)
class Symanzik:
    """F = ½ yᵀ(real + i·imag)y with three branches. The lines' own factors are left out."""

    real: Matrix
    imag: Matrix
    U: fmpq_mpoly
    branches: tuple[int, ...]

    @classmethod
    def of(cls, kinematics: Kinematics) -> "Symanzik":
        X, count = kinematics.branch_parameters, len(kinematics.branches)
        parts = {(i, j): _parts(kinematics.R[i, j], X) for i in range(count) for j in range(i + 1)}
        real, imag = ([[parts[max(i, j), min(i, j)][k] for j in range(count)] for i in range(count)] for k in (0, 1))
        return cls(real, imag, _parts(kinematics.U, X)[0], kinematics.branches)

    def kinematics(self, like: Kinematics) -> Kinematics:
        """The same in the form that the solvers take. `like` lends the symbols X and U."""
        X = like.branch_parameters

        def written(p: fmpq_mpoly, unit: sympy.Expr) -> list[sympy.Expr]:
            return [sympy.Mul(as_sympy(c), unit, *(x ** int(n) for x, n in zip(X, ns))) for ns, c in p.terms()]

        R = [
            [sympy.Add(*written(p, sympy.S.One), *written(q, sympy.I)) for p, q in zip(*rows)]
            for rows in zip(self.real, self.imag)
        ]
        factors = (Fraction(1),) * len(R)
        return Kinematics(sympy.ImmutableMatrix(R), self.branches, 2, factors, U=like.U, branch_parameters=X)

    def moved(self, line: int, first: int, second: int, share: Fraction) -> "Symanzik":
        """With the denominator of `line` replaced by (1 − share)·D_first + share·D_second."""
        weights = as_fmpq(1 - share), as_fmpq(share)

        def mixed(R: Matrix) -> Matrix:
            for _ in range(2):
                rows = [*R]
                rows[line] = [weights[0] * x + weights[1] * y for x, y in zip(R[first], R[second])]
                R = [list(column) for column in zip(*rows)]
            return R

        return replace(self, real=mixed(self.real), imag=mixed(self.imag))

    @cached_property
    def is_real(self) -> bool:
        return all(entry.is_zero() for row in self.imag for entry in row)

    @cached_property
    def F(self) -> dict[Vector, tuple[Fraction, Fraction]]:
        """The real and imaginary part of the coefficient of each monomial in x_α = X_b·y_α."""
        ring, lines = fmpq_mpoly_ctx.get(("x", len(self.branches)), "lex"), lines_by_branch(self.branches)
        x = ring.gens()
        X = [sum(x[line] for line in branch) for branch in lines]
        parts = []
        for R in (self.real, self.imag):
            total = ring.constant(0)
            for b, c in product(range(3), repeat=2):
                block = (x[i] * x[j] * R[i][j].compose(*X, ctx=ring) for i in lines[b] for j in lines[c])
                total += sum(block) / (2 * X[b] * X[c])
            parts.append({tuple(map(int, ns)): as_fraction(c) for ns, c in total.terms()})
        return {m: (parts[0].get(m, Fraction(0)), parts[1].get(m, Fraction(0))) for m in parts[0] | parts[1]}

    @cached_property
    def sizes(self) -> dict[Vector, Fraction]:
        """The size of each coefficient of F."""
        return {monomial: abs(real) + abs(imag) for monomial, (real, imag) in self.F.items()}

    def monomials(self, lines: Lines) -> tuple[frozenset[Vector], tuple[int, ...]]:
        """The monomials of F in the sector of these lines, and the branches of the lines."""
        found = (tuple(monomial[line] for line in lines) for monomial in self.F)
        return frozenset(m for m in found if sum(m) == 3), tuple(self.branches[line] for line in lines)

    def is_scaleless(self, lines: Lines) -> bool:
        F, branches = self.monomials(lines)
        pairs = [(i, j) for i, j in product(range(len(lines)), repeat=2) if branches[i] < branches[j]]
        return not F or not is_solid([*F, *(tuple(int(k in pair) for k in range(len(lines))) for pair in pairs)])


def _parts(expression: sympy.Expr, X: tuple[sympy.Expr, ...]) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """The real and the imaginary part of a polynomial in X."""
    parts: tuple[dict[Vector, fmpq], ...] = defaultdict(fmpq), defaultdict(fmpq)
    for term in sympy.Add.make_args(expression):
        factors = dict(term.as_coeff_Mul()[1].as_powers_dict())
        if not factors.keys() <= {*X, sympy.S.One}:
            terms = sympy.Poly(expression, *X, domain=sympy.QQ_I).rep.terms()
            real, imag = ({ns: as_fmpq(getattr(c, part)) for ns, c in terms} for part in "xy")
            return RING.from_dict(real), RING.from_dict(imag)
        parts[0][tuple(int(factors.get(x, 0)) for x in X)] += as_fmpq(term.as_coeff_Mul()[0])
    return RING.from_dict(parts[0]), RING.from_dict(parts[1])
