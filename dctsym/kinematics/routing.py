"""The momentum that flows through each line, and the R and U that follow from it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import sympy
from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mat

from dctsym.core.rationals import as_sympy
from dctsym.kinematics import grammar

Matrix = list[list[fmpq_mpoly]]
Terms = list[sympy.Expr]
Momentum = tuple[sympy.Expr, ...]  # the coefficient of each external momentum


class LinearForm(NamedTuple):
    """The linear line 2·Σ l_i·directions[i] + energy, where the l_i are the loop momenta."""

    directions: tuple[Momentum, ...]
    energy: sympy.Expr


@dataclass(frozen=True)
class Routing:
    """Line α carries Σ a[α][i]·loop_momenta[i] + Σ q[α][j]·external_momenta[j].

    The lines of a branch share one `a`. In `products`, the matrix of external scalar products, one that the user did
    not give stands as its symbol `grammar.dot`.
    """

    loop_momenta: tuple[str, ...]
    external_momenta: tuple[str, ...]
    a: tuple[tuple[int, ...], ...]
    q: tuple[tuple[sympy.Expr, ...], ...]
    products: sympy.ImmutableMatrix

    @property
    def branches(self) -> tuple[int, ...]:
        """The branch of each line. Branches are numbered by their first line."""
        distinct = list(dict.fromkeys(self.a))
        return tuple(distinct.index(a) for a in self.a)

    def rank(self, lines: Iterable[int]) -> int:
        """The number of independent loop momenta in these quadratic lines."""
        rows = [list(self.a[line]) for line in lines]
        return int(fmpz_mat(rows).rank()) if rows else 0

    def linear_form(self, expression: sympy.Expr) -> LinearForm | None:
        """A linear line in its parts; None if it holds a product of two loop momenta."""
        loops = self.loop_momenta
        if expression.has(*(grammar.dot(k, l) for k in loops for l in loops)):
            return None
        products = [[grammar.dot(l, p) for p in self.external_momenta] for l in loops]
        energy = expression.xreplace({x: sympy.S.Zero for row in products for x in row})
        return LinearForm(tuple(tuple(expression.diff(x) / 2 for x in row) for row in products), energy)

    def with_idle_lines(self, idle: Sequence[int]) -> "Routing":
        """The routing in which these lines make no branch of their own: they get the `a` of the first other line."""
        others = (a for line, a in enumerate(self.a) if line not in idle)
        first = next(others, (1,) + (0,) * (len(self.loop_momenta) - 1))
        return replace(self, a=tuple(first if line in idle else a for line, a in enumerate(self.a)))

    def symbols_of(self, expressions: Sequence[sympy.Expr]) -> set[sympy.Symbol]:
        """The users' symbols in these functions of the scalar products, and in the products of their momenta."""
        found = set().union(*(x.free_symbols for x in expressions))
        names = self.external_momenta
        used = [j for j, p in enumerate(names) if any(grammar.dot(l, p) in found for l in self.loop_momenta)]
        routed = [j for j in range(len(names)) if any(q[j] != 0 for q in self.q)]
        found = found.union(*(self.products[i, j].free_symbols for i in used for j in used + routed))
        momenta = self.loop_momenta + names
        return found - {grammar.dot(p, k) for p in momenta for k in momenta}

    def dot(self, u: Momentum, v: Momentum) -> sympy.Expr:
        """The scalar product of two combinations of the external momenta."""
        terms = (x * y * self.products[i, j] for i, x in enumerate(u) if x != 0 for j, y in enumerate(v) if y != 0)
        return sympy.Add(*terms)

    def symanzik(
        self, masses_squared: tuple[sympy.Expr, ...], X: tuple[sympy.Expr, ...]
    ) -> tuple[sympy.ImmutableMatrix, sympy.Expr]:
        """R and U at the branch parameters X, which may be symbols, so that F = ½ yᵀRy.

        For lines α and β of the branches b and c,

            R_αβ = 2·X_b·X_c·a_bᵀ·adj(M)·a_c·(q_α·q_β) + δ_bc·U·X_b·(m_α² − q_α² + m_β² − q_β²).
        """
        branches, count = self.branches, len(self.a)
        U, overlaps, diagonal = _branch_polynomials(tuple(dict.fromkeys(self.a)), X)
        off_shell = [mass - self.dot(q, q) for mass, q in zip(masses_squared, self.q)]
        entries = {}
        for alpha, beta in combinations_with_replacement(range(count), 2):
            b, c = branches[alpha], branches[beta]
            parts = [(overlaps[b][c], self.dot(self.q[alpha], self.q[beta]))]
            if b == c:
                parts.append((diagonal[b], off_shell[alpha] + off_shell[beta]))
            expanded = (
                (terms, sympy.Add.make_args(x if x.is_Atom else sympy.expand(x))) for terms, x in parts if x != 0
            )
            entry = sympy.Add(*(x * y for terms, factors in expanded for x in terms for y in factors))
            entries[alpha, beta] = entries[beta, alpha] = entry
        return sympy.ImmutableMatrix(count, count, [entries[key] for key in sorted(entries)]), U


@lru_cache(maxsize=256)
def _branch_polynomials(
    a: tuple[tuple[int, ...], ...], symbols: tuple[sympy.Expr, ...]
) -> tuple[sympy.Expr, list[list[Terms]], list[Terms]]:
    """U, and the terms of 2·X_b·X_c·a_bᵀ·adj(M)·a_c and of U·X_b."""
    ring, loops = fmpq_mpoly_ctx.get(("X", len(a)), "lex"), range(len(a[0]))
    branches, zero = list(zip(ring.gens(), a)), ring.constant(0)
    cofactors, U = adjugate(loop_matrix(branches, len(loops), zero))

    def terms(p: fmpq_mpoly) -> Terms:
        return [sympy.Mul(as_sympy(c), *(X ** int(n) for X, n in zip(symbols, ns))) for ns, c in p.terms()]

    overlaps = [
        [terms(2 * X * Y * sum(cofactors[r][s] * (u[r] * v[s]) for r in loops for s in loops)) for Y, v in branches]
        for X, u in branches
    ]
    return sympy.Add(*terms(U)), overlaps, [terms(U * X) for X, _ in branches]


def loop_matrix(branches: Sequence[tuple[fmpq_mpoly, Sequence[int]]], loops: int, zero: fmpq_mpoly) -> Matrix:
    """M = Σ X_b·a_b·a_bᵀ, from the parameter X_b and the loop momenta a_b of each branch."""
    return [[sum((X * (a[i] * a[j]) for X, a in branches), zero) for j in range(loops)] for i in range(loops)]


def adjugate(M: Matrix) -> tuple[Matrix, fmpq_mpoly]:
    """The adjugate and the determinant of a small symmetric matrix of polynomials."""

    def cofactor(rows: Matrix, i: int, j: int) -> fmpq_mpoly:
        minor = [row[:j] + row[j + 1 :] for k, row in enumerate(rows) if k != i]
        value = sum(x * cofactor(minor, 0, k) for k, x in enumerate(minor[0])) if minor else rows[0][0] ** 0
        return (-1) ** (i + j) * value

    cofactors = [[cofactor(M, i, j) for j in range(len(M))] for i in range(len(M))]
    return cofactors, sum(x * y for x, y in zip(M[0], cofactors[0]))
