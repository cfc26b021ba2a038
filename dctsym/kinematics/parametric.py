"""U and F of a sector in the Feynman parameters x of its lines, with SymPy's coefficients, which may hold symbols.

The denominators add up to Σ x_α·D_α = lᵀMl + 2·l·Q + Σ x_α·c_α, and then U = det M and F = Qᵀ·adj(M)·Q − U·Σ x_α·c_α.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import sympy
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from dctsym.core.rationals import as_sympy
from dctsym.kinematics import numbers
from dctsym.kinematics.model import Kinematics
from dctsym.kinematics.point import Lines
from dctsym.kinematics.routing import adjugate, loop_matrix

Monomial = tuple[int, ...]  # the exponent of each line of the sector
Polynomial = dict[Monomial, sympy.Expr]


class Parametric(NamedTuple):
    """`invariant` is what is left of F without the masses. No coefficient is 0."""

    U: Polynomial
    F: Polynomial
    invariant: Polynomial


def parametric(family: Kinematics, lines: Lines) -> Parametric:
    """U and F of these lines, among which may be linear ones."""
    masses, routing, loops = family.masses_squared, family.routing, range(family.loops)
    assert masses is not None
    ring = fmpq_mpoly_ctx.get(("x", len(lines)), "lex")
    x, zero = dict(zip(lines, ring.gens())), ring.constant(0)
    quadratic = [line for line in lines if line in family.quadratic_lines]
    pairs = [(i, j, x[i] * x[j] * (1 if i == j else 2)) for i, j in combinations_with_replacement(lines, 2)]
    if routing is None or (family.loops == 1 and len(quadratic) == len(lines)):  # R has all that is needed
        U = sum(x.values(), zero)
        terms = [(both / 2, family.R[i, j] - masses[i] - masses[j]) for i, j, both in pairs]
    else:
        cofactors, U = adjugate(loop_matrix([(x[line], routing.a[line]) for line in quadratic], family.loops, zero))
        # Line α adds x_α·a·q to Q for each of its pairs of a vector a in the space of the loops and a momentum q.
        sources = {line: [(routing.a[line], routing.q[line])] for line in quadratic}
        terms = [(x[line] * U, -routing.dot(routing.q[line], routing.q[line])) for line in quadratic]
        for line in set(lines).difference(quadratic):
            directions, energy = family.linear_form(line)
            sources[line] = [(tuple(int(i == k) for k in loops), v) for i, v in enumerate(directions)]
            terms.append((x[line] * U, -energy))
        for i, j, both in pairs:
            for (a, q), (b, p) in product(sources[i], sources[j]):
                overlap = sum((cofactors[r][s] * (a[r] * b[s]) for r in loops for s in loops), zero)
                terms.append((both * overlap, routing.dot(q, p)))
    massive = [(x[line] * U, masses[line]) for line in quadratic]
    return Parametric(_collected([(U, sympy.S.One)]), _collected(terms + massive), _collected(terms))


def _collected(terms: Iterable[tuple[fmpq_mpoly, sympy.Expr]]) -> Polynomial:
    """Σ polynomial·factor."""
    by_factor: dict[sympy.Expr, fmpq_mpoly] = {}
    for polynomial, factor in terms:
        for part in sympy.Add.make_args(numbers.normal_form(factor)):
            number, rest = part.as_coeff_Mul()
            by_factor[rest] = by_factor.get(rest, 0) + polynomial * int(number.p) / int(number.q)
    parts = defaultdict(list)
    for factor, polynomial in by_factor.items():
        for exponents, c in polynomial.terms():
            parts[tuple(map(int, exponents))].append(as_sympy(c) * factor)
    return {monomial: sympy.Add(*found) for monomial, found in parts.items()}
