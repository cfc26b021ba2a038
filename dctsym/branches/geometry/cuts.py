"""The two ways to cut an integral into parts, each of which is again a Symanzik with terms.

Both are exact identities wherever they are made, so the place of a cut can affect the time but never the value.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from math import prod
from typing import Any

from flint import fmpq_mpoly

from dctsym.branches.polynomials.symanzik import Symanzik
from dctsym.branches.terms import Term, collected, split, with_scale
from dctsym.core.rationals import as_fmpq, as_fraction

Part = tuple[Symanzik, list[Term]]


def cut_lines(symanzik: Symanzik, terms: Sequence[Term], first: int, second: int, share: Fraction) -> list[Part]:
    """The simplex of a branch's y, cut by 1/(AB) = (1 − λ)/(CB) + λ/(AC) with the new line C = (1 − λ)A + λB.

    A and B are the lines `first` and `second`, and λ is `share`. A half that has no scale is left out.
    """
    parts = []
    for line, own in zip((second, first), split(terms, first, second, share)):
        half = symanzik.moved(line, first, second, share)
        if kept := with_scale(own, half):
            parts.append(_without_spare_lines(half, kept))
    return parts


def _without_spare_lines(symanzik: Symanzik, terms: list[Term]) -> Part:
    """Equal lines become one line with the sum of their powers, and lines that no term has are dropped."""
    lines = range(len(symanzik.branches))
    rows = list(zip(symanzik.branches, symanzik.real, symanzik.imag))
    twins = {j: i for i, j in reversed(list(combinations(lines, 2))) if rows[i] == rows[j]}
    used = sorted({twins.get(line, line) for term in terms for line in lines if term.powers[line]})
    if len(used) == len(lines):
        return symanzik, terms
    sources = [[line for line in lines if twins.get(line, line) == kept] for kept in used]
    joined = (term._replace(powers=tuple(sum(term.powers[i] for i in own) for own in sources)) for term in terms)
    return symanzik.restricted(used), collected(joined)


def cut_branches(symanzik: Symanzik, terms: Sequence[Term], point: Sequence[Fraction]) -> list[Part]:
    """The simplex of X, cut so that the point X* becomes a vertex. There is a part for each X*_i that is not 0.

    In part i, X_i = X*_i·X′_i, and X_j = X*_j·(X′_j + X′_i) for the other j of this kind. The rest keep X_j = X′_j.
    """
    X, largest = symanzik.ring.gens(), max(point)
    factors = {b: as_fmpq(x / largest) for b, x in enumerate(point) if x}
    parts = []
    for i in factors:
        images = [factors[j] * (x + X[i] * (j != i)) if j in factors else x for j, x in enumerate(X)]
        measure = prod(factors.values()) * prod(X)
        parts.append((symanzik.mapped(images), [_mapped(term, images, measure) for term in terms]))
    return parts


def in_part(X: Sequence[Fraction], point: Sequence[Fraction], i: int) -> tuple[Fraction, ...]:
    """The X′ of part i of `cut_branches` that belong to X. Some are negative if X lies outside that part."""
    scaled = [x * max(point) / own if own else x for x, own in zip(X, point)]
    return tuple(x - scaled[i] if own and j != i else x for j, (x, own) in enumerate(zip(scaled, point)))


def _mapped(term: Term, images: Sequence[fmpq_mpoly], measure: fmpq_mpoly) -> Term:
    """A coefficient stands before ∏ dX/X. So it is divided by ∏X, and multiplied by the Jacobian times ∏X′."""
    by_constant: dict[Any, dict[tuple[int, ...], Any]] = defaultdict(dict)
    for (powers, constant), factor in term.coefficient.items():
        by_constant[constant][tuple(n - 1 for n in powers)] = as_fmpq(factor)
    ring = measure.context()
    coefficient = {
        (tuple(map(int, powers)), constant): as_fraction(factor)
        for constant, polynomial in by_constant.items()
        for powers, factor in (ring.from_dict(polynomial).compose(*images) * measure).terms()
    }
    return term._replace(coefficient=coefficient)
