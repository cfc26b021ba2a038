"""The momentum that flows through each line, and the R and U that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy

from dctsym.kinematics import grammar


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

    def dot(self, u: tuple[sympy.Expr, ...], v: tuple[sympy.Expr, ...]) -> sympy.Expr:
        """The scalar product of two combinations of the external momenta."""
        terms = (x * y * self.products[i, j] for i, x in enumerate(u) if x != 0 for j, y in enumerate(v) if y != 0)
        return sympy.Add(*terms)

    def symanzik(
        self, masses_squared: tuple[sympy.Expr, ...], X: tuple[sympy.Expr, ...]
    ) -> tuple[sympy.ImmutableMatrix, sympy.Expr]:
        """R and U at the branch parameters X, so that F = ½ yᵀRy."""
        branches, count = self.branches, len(self.a)
        a = [sympy.Matrix(vector) for vector in dict.fromkeys(self.a)]
        M = sum((x * v * v.T for x, v in zip(X, a)), sympy.zeros(len(self.loop_momenta)))
        U, adjugate = sympy.expand(M.det(method="berkowitz")), M.adjugate()
        overlap = [[sympy.expand(2 * x * y * (u.T * adjugate * v)[0]) for y, v in zip(X, a)] for x, u in zip(X, a)]
        off_shell = [mass - self.dot(q, q) for mass, q in zip(masses_squared, self.q)]
        R = sympy.zeros(count)
        for alpha in range(count):
            for beta in range(alpha + 1):
                b, c = branches[alpha], branches[beta]
                entry = overlap[b][c] * self.dot(self.q[alpha], self.q[beta])
                if b == c:
                    entry += U * X[b] * (off_shell[alpha] + off_shell[beta])
                R[alpha, beta] = R[beta, alpha] = sympy.expand(entry)
        return sympy.ImmutableMatrix(R), U
