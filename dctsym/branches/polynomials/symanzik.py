"""R, U and F of a Feynman integral as FLINT's polynomials in the branch parameters X, on which the exact work is done.

With x_α = X_b·y_α, the denominators add up to Σ x_α D_α = lᵀMl + 2·l·Q + Σ x_α c_α. Then

    U = det M,    F = Qᵀ·adj(M)·Q − U·Σ x_α c_α = ½ yᵀRy.

A line (a·l + q)² − m² adds x·aaᵀ to M and x·a·q to Q, and has c = q² − m². A linear line 2·l·v + w adds x·v to Q and
has c = w. All linear lines form one more branch, whose X is absent from U.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement, product
from math import prod

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from dctsym.branches.polynomials.polytope import Vector
from dctsym.core.rationals import as_fmpq, as_fraction, as_sympy
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import Kinematics, Powers, numbers
from dctsym.kinematics.point import Lines, lines_by_branch, lines_of
from dctsym.kinematics.routing import Momentum, adjugate, loop_matrix
from dctsym.kinematics.scaleless import is_scaleless

Matrix = list[list[fmpq_mpoly]]


@dataclass(frozen=True, eq=False)
class Symanzik:
    """F = ½ yᵀ(real + i·imag)y and U, for any number of loops and branches. The lines' own factors are left out.

    `is_mapped` says that the simplex of X was cut. The X are then the coordinates of one part of it, and F is no longer
    a polynomial in the products X_b·y_α.
    """

    real: Matrix
    imag: Matrix
    U: fmpq_mpoly
    branches: tuple[int, ...]
    is_mapped: bool = False

    @classmethod
    def of(cls, family: Kinematics, lines: Sequence[int] | None = None) -> "Symanzik":
        """The polynomials of these lines, by default of all. Their branches keep their order, and are numbered anew."""
        routing, masses = family.routing, family.masses_squared
        assert routing and masses
        lines = range(len(masses)) if lines is None else lines
        kept = sorted({family.parameter_branches[line] for line in lines})
        branches = tuple(kept.index(family.parameter_branches[line]) for line in lines)
        ring = fmpq_mpoly_ctx.get(("X", len(kept)), "lex")
        X, zero, loops = ring.gens(), ring.constant(0), range(family.loops)
        quadratic = {b: routing.a[line] for b, line in zip(branches, lines) if line in family.quadratic_lines}
        adjugate_of_M, U = adjugate(loop_matrix([(X[b], a) for b, a in quadratic.items()], family.loops, zero))

        # What each line adds to Q, as pairs of a vector in the space of the loops and a momentum, and its c.
        sources: list[list[tuple[Vector, Momentum]]] = []
        constants = []
        for line in lines:
            if line in family.quadratic_lines:
                sources.append([(routing.a[line], routing.q[line])])
                constants.append(routing.dot(routing.q[line], routing.q[line]) - masses[line])
            else:
                directions, energy = family.linear_form(line)
                sources.append([(tuple(int(i == k) for k in loops), v) for i, v in enumerate(directions)])
                constants.append(energy)
                _require_real(line, directions, energy)

        real, imag = ([[zero] * len(lines) for _ in lines] for _ in range(2))
        for i, j in combinations_with_replacement(range(len(lines)), 2):
            parts = [(-U * X[branches[i]], constants[i] + constants[j])] if branches[i] == branches[j] else []
            for (a, q), (b, p) in product(sources[i], sources[j]):
                overlap = sum((adjugate_of_M[r][s] * (a[r] * b[s]) for r in loops for s in loops), zero)
                parts.append((2 * X[branches[i]] * X[branches[j]] * overlap, routing.dot(q, p)))
            exact = [(polynomial, _parts(number)) for polynomial, number in parts if not polynomial.is_zero()]
            for k, R in enumerate((real, imag)):
                R[i][j] = R[j][i] = sum((polynomial * number[k] for polynomial, number in exact), zero)
        return cls(real, imag, U, branches)

    @property
    def ring(self) -> fmpq_mpoly_ctx:
        return self.U.context()

    @property
    def loops(self) -> int:
        return int(self.U.total_degree())

    @property
    def branch_count(self) -> int:
        return max(self.branches) + 1

    @property
    def linear_branch(self) -> int | None:
        """The branch of the linear lines, which is the last; None if there is no linear line."""
        return None if self.U.degrees()[-1] else self.branch_count - 1

    def kinematics(self) -> Kinematics:
        """The same in the form that the solvers take."""
        X = sympy.symbols(f"X1:{self.branch_count + 1}", positive=True)

        def written(p: fmpq_mpoly, unit: sympy.Expr = sympy.S.One) -> list[sympy.Expr]:
            return [sympy.Mul(as_sympy(c), unit, *(x ** int(n) for x, n in zip(X, ns))) for ns, c in p.terms()]

        R = sympy.zeros(len(self.branches))
        for i, j in combinations_with_replacement(range(R.rows), 2):
            R[i, j] = R[j, i] = sympy.Add(*written(self.real[i][j]), *written(self.imag[i][j], sympy.I))
        factors, U = (Fraction(1),) * R.rows, sympy.Add(*written(self.U))
        return Kinematics(R.as_immutable(), self.branches, self.loops, factors, U=U, branch_parameters=X)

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

    def mapped(self, images: Sequence[fmpq_mpoly]) -> "Symanzik":
        """With each X replaced by its image, which is a linear form in new X."""
        real, imag = ([[entry.compose(*images) for entry in row] for row in R] for R in (self.real, self.imag))
        return Symanzik(real, imag, self.U.compose(*images), self.branches, True)

    def restricted(self, lines: Sequence[int]) -> "Symanzik":
        """With only these lines, of which each branch must keep one."""
        real, imag = ([[R[i][j] for j in lines] for i in lines] for R in (self.real, self.imag))
        return replace(self, real=real, imag=imag, branches=tuple(self.branches[line] for line in lines))

    @cached_property
    def is_real(self) -> bool:
        return all(entry.is_zero() for row in self.imag for entry in row)

    @cached_property
    def F(self) -> dict[Vector, tuple[Fraction, Fraction]]:
        """The real and imaginary part of the coefficient of each monomial in x_α = X_b·y_α.

        If `is_mapped`, a monomial holds the powers of the y and then those of the X. `X_powers` reads both kinds.
        """
        written = self._in_y_and_X if self.is_mapped else self._in_x
        real, imag = (
            {tuple(map(int, ns)): as_fraction(c) for ns, c in written(R).terms()} if any(map(any, R)) else {}
            for R in (self.real, self.imag)
        )
        return {m: (real.get(m, Fraction(0)), imag.get(m, Fraction(0))) for m in real | imag}

    def _in_x(self, R: Matrix) -> fmpq_mpoly:
        """½ yᵀRy with y_α = x_α/X_b and X_b = Σ x_α."""
        lines, X = lines_by_branch(self.branches), self._sums
        ring = X[0].context()
        x, total = ring.gens(), ring.constant(0)
        for b, c in combinations_with_replacement(range(len(X)), 2):
            block = (x[i] * x[j] * R[i][j].compose(*X, ctx=ring) for i in lines[b] for j in lines[c])
            total += sum(block) / ((1 + (b == c)) * X[b] * X[c])
        return total

    def _in_y_and_X(self, R: Matrix) -> fmpq_mpoly:
        """½ yᵀRy, made quadratic in the y of every branch by factors Σy = 1. Only that form of it is unique."""
        count, lines = len(self.branches), lines_by_branch(self.branches)
        ring = fmpq_mpoly_ctx.get(("z", count + self.branch_count), "lex")
        y, X, total = ring.gens()[:count], ring.gens()[count:], ring.constant(0)
        ones = [sum(y[line] for line in branch) for branch in lines]
        for b, c in combinations_with_replacement(range(len(X)), 2):
            block = sum(y[i] * y[j] * R[i][j].compose(*X, ctx=ring) for i in lines[b] for j in lines[c])
            total += prod((one ** (2 - (b, c).count(k)) for k, one in enumerate(ones)), start=block) / (1 + (b == c))
        return total

    @cached_property
    def has_both_signs(self) -> bool:
        """Whether terms of Re F can cancel."""
        return len({real > 0 for real, _ in self.F.values() if real}) > 1

    @cached_property
    def _sums(self) -> list[fmpq_mpoly]:
        """Each X as the sum of the x of its lines."""
        x = fmpq_mpoly_ctx.get(("x", len(self.branches)), "lex").gens()
        return [sum(x[line] for line in branch) for branch in lines_by_branch(self.branches)]

    @cached_property
    def _U_monomials(self) -> list[Vector]:
        """The monomials of U in the x."""
        return [tuple(map(int, ns)) for ns in self.U.compose(*self._sums, ctx=self._sums[0].context()).monoms()]

    @cached_property
    def sizes(self) -> dict[Vector, Fraction]:
        """The size of each coefficient of F."""
        return {monomial: abs(real) + abs(imag) for monomial, (real, imag) in self.F.items()}

    def monomials(self, lines: Lines) -> tuple[frozenset[Vector], tuple[int, ...]]:
        """The monomials of F in the sector of these lines, and the branches of the lines."""
        if lines not in self._sectors:
            self._sectors[lines] = _within(self.F, lines, len(self.branches))
        return self._sectors[lines], tuple(self.branches[line] for line in lines)

    @cached_property
    def _sectors(self) -> dict[Lines, frozenset[Vector]]:
        """What `monomials` has found, since every ray asks for it again."""
        return {}

    def is_scaleless(self, powers: Powers) -> bool:
        """Whether the integral with these powers is 0 for want of a scale."""
        lines = lines_of(powers)
        F = self.monomials(lines)[0]
        if self.is_mapped:  # a part of the simplex of X allows no rescaling
            return not F
        U = _within(self._U_monomials, lines, len(self.branches))
        return not F or not U or is_scaleless(F | U, [powers[line] for line in lines])


def X_powers(monomial: Vector, branches: Sequence[int]) -> Vector:
    """The powers of the X in a monomial of `Symanzik.F`. Those of the y are its first entries."""
    if len(monomial) > len(branches):
        return monomial[len(branches) :]
    powers = [0] * (max(branches) + 1)
    for n, branch in zip(monomial, branches):
        powers[branch] += n
    return tuple(powers)


def _within(monomials: Iterable[Vector], lines: Lines, count: int) -> frozenset[Vector]:
    """The monomials that hold only these of `count` lines, without the entries of the others."""
    others = [line for line in range(count) if line not in lines]
    kept = (monomial for monomial in monomials if not any(monomial[line] for line in others))
    return frozenset((*(monomial[line] for line in lines), *monomial[count:]) for monomial in kept)


def _parts(number: sympy.Expr) -> tuple[fmpq, fmpq]:
    """The real and the imaginary part of a mass squared or a scalar product, which must have a value."""
    if number.is_Rational:
        return as_fmpq(number), fmpq(0)
    number = numbers.normal_form(number)
    names = sorted(symbol.name for symbol in number.free_symbols)
    if products := [name for name in names if "*" in name]:
        raise InputError(f"missing scalar product: nothing determines {', '.join(products)}")
    if names:
        raise InputError(f"no value for the symbol {', '.join(names)}; give it with `at`")
    exact = sympy.QQ_I.from_sympy(number)
    return as_fmpq(exact.x), as_fmpq(exact.y)


def _require_real(line: int, directions: Sequence[Momentum], energy: sympy.Expr) -> None:
    if any(_parts(x)[1] for v in directions for x in v) or _parts(energy)[1] < 0:
        raise UnsupportedError(
            f"the linear propagator in line {line + 1} has a complex direction or a negative imaginary part; "
            "a width enters with the sign of i0, as in 2*l*v + w + I*Gamma"
        )
