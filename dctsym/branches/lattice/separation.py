"""The same integral with a branch for every line, so that the lattice runs over all Feynman parameters.

That costs a dimension for each further line, but the integrand becomes elementary. It wins for few lines where the flow
would need many limbs, as with strong power divergences or many digits, and where the kernels are missing.
"""

from collections import defaultdict
from math import prod

import sympy
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from dctsym.branches.groups import Group
from dctsym.branches.polynomials.symanzik import Symanzik
from dctsym.branches.terms import Term
from dctsym.core.rationals import as_fmpq, as_fraction
from dctsym.kinematics.point import Lines, lines_by_branch, lines_of


def sectors(group: Group) -> dict[Lines, list[Term]]:
    """The terms by the lines that they have."""
    found = defaultdict(list)
    for term in group.terms:
        found[lines_of(term.powers)].append(term)
    return found


def separated(symanzik: Symanzik, lines: Lines, terms: list[Term]) -> Group:
    """Terms that have exactly these lines, with one parameter x_α = X_b·y_α for each.

    The measure ∏X_b^ν_b·d log X_b·∏y_α^(ν_α − 1)·dy_α, with ν_b = Σν_α, becomes ∏x_α^ν_α·d log x_α. The rest of a
    coefficient is a polynomial in X_b = Σx_α. With all y = 1 only the sum of R's entries matters, so its first is 2F.
    """
    own, ring = symanzik.restricted(lines), fmpq_mpoly_ctx.get(("X", len(lines)), "lex")
    x, zero, members = ring.gens(), ring.constant(0), lines_by_branch(own.branches)
    X = [sum(x[line] for line in branch) for branch in members]
    real, imag = ([[zero] * len(lines) for _ in lines] for _ in range(2))
    for part, R in enumerate((real, imag)):
        R[0][0] = ring.from_dict({monomial: 2 * as_fmpq(c[part]) for monomial, c in own.F.items()})

    def rewritten(term: Term) -> Term:
        powers = tuple(term.powers[line] for line in lines)
        polynomials: dict[sympy.Expr, fmpq_mpoly] = defaultdict(lambda: zero)
        measure = prod(parameter**power for parameter, power in zip(x, powers))
        for (exponents, constant), c in term.coefficient.items():
            rest = (n - sum(powers[line] for line in branch) for n, branch in zip(exponents, members))
            polynomials[constant] += prod((sum_**n for sum_, n in zip(X, rest)), start=measure * as_fmpq(c))
        coefficient = {
            (tuple(map(int, exponents)), constant): as_fraction(c)
            for constant, polynomial in polynomials.items()
            for exponents, c in polynomial.terms()
        }
        return term._replace(powers=powers, coefficient=coefficient)

    U = symanzik.U.compose(*X, ctx=ring)
    return Group(Symanzik(real, imag, U, tuple(range(len(lines)))), list(map(rewritten, terms)))
