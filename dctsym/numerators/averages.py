"""Numerators at several loops, as sums of fixed-branch integrals with raised powers in shifted dimensions.

After Feynman's parameters the loop momenta are l = k − M⁻¹Q, where Q is linear in y, and pairs of the k contract to
−½·g·M⁻¹. A term with r pairs and the monomial y^n is (−1)^|n|·(ν)_n·U^(−r) times the integral with the powers ν + n
and Δ + r + |n|.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import prod
from typing import Any

import sympy
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from dctsym.core import limits
from dctsym.core.rationals import as_fmpq, as_fraction, as_sympy
from dctsym.errors import UnsupportedError
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.point import lines_of
from dctsym.kinematics.routing import adjugate, loop_matrix
from dctsym.numerators.polynomials import Polynomials
from dctsym.results.symbols import D
from dctsym.solver import Integral

# The rational factor of each product of a monomial in the X and of a constant, such as 1, I or D
Coefficient = dict[tuple[tuple[int, ...], sympy.Expr], Fraction]


class Averages:
    """Gaussian averages of polynomials of `algebra`, in its ring with further variables: the X, 1/U and D."""

    def __init__(self, algebra: Polynomials, family: Kinematics, shift: int = 0) -> None:
        """There is an X for each of the family's `parameter_branches`. The loop momenta have D + shift components."""
        self.algebra, self._branches = algebra, family.parameter_branches
        self._size = size = algebra.ring.nvars()
        self.ring = fmpq_mpoly_ctx.get(("x", size + max(self._branches) + 3), "lex")
        self._gens = self.ring.gens()
        *self.X, self._W, dimension = self._gens[size:]
        self._D = dimension + as_fmpq(shift)
        self.zero = self.ring.constant(0)
        routing = algebra.routing
        self._loops = loops = len(routing.loop_momenta)
        names = routing.loop_momenta + routing.external_momenta
        self._index = {}
        for index, (l, p) in enumerate(algebra.pairs):
            self._index[names.index(l), names.index(p)] = self._index[names.index(p), names.index(l)] = index
        self._gram = [[self._lifted(x) for x in row] for row in algebra.gram]
        directions = {self._branches[line]: routing.a[line] for line in family.quadratic_lines}
        cofactors, self.U = adjugate(loop_matrix([(self.X[b], a) for b, a in directions.items()], loops, self.zero))
        self._inverse = [[self._W * cofactor for cofactor in row] for row in cofactors]
        # Line α adds X_b·y_α·sources[α][i][j] times the external momentum j to Q_i.
        self._sources = [
            [
                [self._lifted(line.derivative(self._index[i, j])) / 2 for j in range(loops, len(names))]
                for i in range(loops)
            ]
            for line in algebra.denominators
        ]

    def _lifted(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        return polynomial.compose(*self._gens[: self._size], ctx=self.ring)

    def _sum(self, terms: Any) -> fmpq_mpoly:
        return sum(terms, self.zero)

    def terms(
        self, numerator: fmpq_mpoly, powers: Powers, origins: Sequence[int] = ()
    ) -> Iterator[tuple[Powers, int, fmpq_mpoly, int]]:
        """The powers, the rise of Δ, and c and n of the factor c(X)·U^n, for each integral of the average.

        The y of a branch's origin, by default its first line, is 1 minus the others. The X of a branch in which
        no line has a positive power is 0.
        """
        lines = lines_of(powers)
        branch = {line: self._branches[line] for line in (*origins, *lines)}
        images, rest, pairs = self._shifted(branch), self._lifted(numerator), 0
        absent = {self._size + b: 0 for b in range(len(self.X)) if b not in branch.values()}
        start, end, W = self.algebra.loop_count, self.algebra.constant_start, self.ring.nvars() - 2
        U = self.U.subs(absent)
        while not rest.is_zero():
            found: dict[Powers, dict[int, dict[Any, Any]]] = defaultdict(lambda: defaultdict(dict))
            for ns, c in rest.compose(*images).subs(absent).terms():
                found[tuple(map(int, ns[start:end]))][int(ns[W])][(0,) * end + ns[end:W] + (0, ns[-1])] = c
            for indices, parts in found.items():
                depth = max(parts)
                total = self._sum(self.ring.from_dict(part) * U ** (depth - n) for n, part in parts.items())
                while not total.is_zero() and (division := divmod(total, U))[1].is_zero():
                    total, depth = division[0], depth - 1
                if not total.is_zero():
                    factor = (-1) ** sum(indices) * prod(prod(range(nu, nu + n)) for nu, n in zip(powers, indices))
                    raised = tuple(nu + n for nu, n in zip(powers, indices))
                    yield raised, pairs + sum(indices), total * factor, -depth - pairs
            pairs += 1
            rest = self._contracted(rest) / pairs

    def _shifted(self, branch: dict[int, int]) -> list[fmpq_mpoly]:
        """The value of each variable at l = −M⁻¹Q. The first line of each branch is its origin."""
        loops, externals = range(self._loops), range(len(self._gram))
        Q = [[self.zero for _ in externals] for _ in loops]
        for line, b in branch.items():
            first = next(other for other in branch if branch[other] == b)
            y = self._gens[self.algebra.loop_count + line]
            for i, j in product(loops, externals):
                own, origin = self._sources[line][i][j], self._sources[first][i][j]
                Q[i][j] = Q[i][j] + self.X[b] * (own if line == first else y * (own - origin))
        l = [[-self._sum(self._inverse[i][k] * Q[k][j] for k in loops) for j in externals] for i in loops]
        l_dot_p = [[self._sum(x * y for x, y in zip(vector, row)) for row in self._gram] for vector in l]
        images = list(self._gens)
        for (i, j), index in self._index.items():
            if i <= j:
                both = j < self._loops
                images[index] = self._sum(x * y for x, y in zip(l_dot_p[i], l[j])) if both else l_dot_p[i][j - len(l)]
        return images

    def _contracted(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """−¼·Σ M⁻¹_ij·∂/∂l_i·∂/∂l_j, which contracts one pair."""
        count, total = self._loops + len(self._gram), self.zero

        def along(p: fmpq_mpoly, i: int, A: int) -> fmpq_mpoly:
            """The coefficient of momentum A in ∂p/∂l_i."""
            return p.derivative(self._index[i, A]) * (1 + (i == A))

        def dot(A: int, B: int) -> fmpq_mpoly:
            return (
                self._gens[self._index[A, B]] if (A, B) in self._index else self._gram[A - self._loops][B - self._loops]
            )

        for i, j in product(range(self._loops), repeat=2):
            gradient = [along(polynomial, i, A) for A in range(count)]
            second = self._sum(along(gradient[A], j, B) * dot(A, B) for A, B in product(range(count), repeat=2))
            total += self._inverse[i][j] * (self._D * gradient[j] + second)
        return total / -4

    def coefficient(self, polynomial: fmpq_mpoly) -> Coefficient:
        """A factor c(X) of `terms`, with its constants as SymPy writes them."""
        found: Coefficient = defaultdict(Fraction)
        constants: dict[tuple[int, ...], tuple[sympy.Rational, sympy.Expr]] = {}
        for ns, c in polynomial.terms():
            key = (*map(int, ns[self.algebra.constant_start : self._size]), int(ns[-1]))
            if key not in constants:
                constants[key] = sympy.Mul(*map(pow, (*self.algebra.constants, D), key)).as_coeff_Mul()
            factor, constant = constants[key]
            found[tuple(map(int, ns[self._size : -2])), constant] += as_fraction(c) * as_fraction(factor)
        return {key: c for key, c in found.items() if c}


def dimension_shift(rise: int | Fraction, loops: int) -> Any:
    """The shift of D that raises Δ = L·D/2 by `rise`: an int if it is whole, and otherwise a Fraction."""
    return whole_if_possible(Fraction(2 * rise, loops))


def whole_if_possible(x: Fraction) -> Any:
    return int(x) if x.denominator == 1 else x


def fixed_branch_sum(kinematics: Kinematics, powers: Powers, numerator: str | None) -> dict[Integral, sympy.Expr]:
    """A fixed-branch integral of several loops with a numerator, as a sum of integrals without one.

    A negative power is a factor of the numerator, and the measure in X that goes with the result is that of the
    positive powers. Nothing is cancelled against the denominators, which would add a derivative in X.
    """
    algebra = Polynomials(kinematics, numerator)
    positive = tuple(max(nu, 0) for nu in powers)
    if empty := set(kinematics.branches) - {kinematics.branches[line] for line in lines_of(powers)}:
        if any(kinematics.branches[line] in empty for line in kinematics.quadratic_lines if powers[line] < 0):
            raise UnsupportedError(
                f"branch {min(empty) + 1} has no line with a positive power, and so no branch parameter; leave its "
                "lines out of the family, and give them as the numerator"
            )
        return {}
    averages = Averages(algebra, kinematics)
    terms: dict[Integral, sympy.Expr] = {}
    for raised, rise, c, n in averages.terms(algebra.numerator(powers), positive):
        limits.check("the number of integrals that the numerator leads to", len(terms), limits.SYSTEM_SIZE)
        # Every integral is multiplied by its own prefactor when it is evaluated.
        scale = as_sympy(kinematics.prefactor(powers) / kinematics.prefactor(raised)) * kinematics.U**n
        total = sympy.Add(
            *(
                as_sympy(factor) * constant * sympy.Mul(*map(pow, kinematics.branch_parameters, exponents))
                for (exponents, constant), factor in averages.coefficient(c).items()
            )
        )
        if total != 0:
            terms[Integral(raised, dimension_shift(rise, kinematics.loops))] = scale * total
    algebra.require_products(terms.values())
    return terms
