"""Cuts of the simplex of the linear lines, at several loops, after which the terms of F no longer cancel.

With the lines k·v and l·v beside (k + l)², F holds (y₁ − y₂)². Its zero in the middle of the simplex is a region that
no Newton polytope shows. Cutting the simplex there makes (k + l)·v a line of each half, and the zero a corner.
In the same way residual energies of opposite signs are parted, so that each half can have a constant contour.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

import sympy

from dctsym.branches.geometry.symanzik import Symanzik
from dctsym.branches.terms import Term, split
from dctsym.core import limits
from dctsym.core.rationals import as_fraction, as_sympy
from dctsym.kinematics.linear import is_positive, relations
from dctsym.kinematics.point import Lines, lines_of

# Each piece is a sum over branch parameters of its own. Neither limit can affect a result.
MAX_PIECES = 200
MAX_HELPFUL_PIECES = 16  # beyond these, a simplex is cut only where a square vanishes

Cut = tuple[int, int, Fraction]  # two lines, and the share of the second in the new line
Block = dict[tuple[int, int], Fraction]  # a symmetric matrix over the linear lines


def cut_linear_simplex(symanzik: Symanzik, terms: list[Term]) -> Iterator[tuple[Symanzik, list[Term]]]:
    """The pieces, each with its own linear lines and its terms. They add up to the integral of `terms`."""
    waiting, count = [(symanzik, terms)], 1
    while waiting:
        symanzik, terms = waiting.pop()
        sectors = {
            tuple(i for i in lines_of(t.powers) if symanzik.branches[i] == symanzik.linear_branch) for t in terms
        }
        if (cut := next(_cuts(symanzik, sorted(filter(None, sectors)), count < MAX_HELPFUL_PIECES), None)) is None:
            yield symanzik, terms
            continue
        # Terms that lack one of the two lines lie on a face of the simplex that one half keeps whole.
        first, second, share = cut
        for replaced, half in zip((second, first), split(terms, first, second, share)):
            if half:
                waiting.append((symanzik.moved(replaced, first, second, share), half))
        count += 1
        limits.check("the number of pieces into which the linear propagators must be cut", count, MAX_PIECES)


def _cuts(symanzik: Symanzik, sectors: Sequence[Lines], with_helpful: bool) -> Iterator[Cut]:
    """The cuts that are wanted in these sets of linear lines, the most urgent first.

    A cut never spoils what an earlier one has achieved. Only the first kind is needed; the others help the contour.
    """
    blocks, slopes = _coefficients(symanzik)
    for block in blocks:  # a square that vanishes inside the simplex
        for lines in sectors:
            rows = {i: [as_sympy(block[i, j]) for j in lines] for i in lines if block[i, i]}
            for relation in filter(is_positive, relations(rows)) if _mixed_pairs(block, lines) else ():
                (first, a), (second, b) = list(relation.items())[:2]
                yield first, second, as_fraction(b / (a + b))
    if not with_helpful:
        return
    for block in blocks:  # a definite form with a coefficient of the other sign
        for i, j in (pair for lines in sectors for pair in _mixed_pairs(block, lines)):
            if block[i, j] ** 2 <= block[i, i] * block[j, j]:
                yield i, j, (block[i, i] - block[i, j]) / (block[i, i] - 2 * block[i, j] + block[j, j])
    for lines in sectors:  # residual energies of both signs, if one plane parts them in all monomials
        mixed = [slope for slope in slopes if min(slope[i] for i in lines) < 0 < max(slope[i] for i in lines)]
        if mixed and sympy.Matrix([[as_sympy(slope[i]) for i in lines] for slope in mixed]).rank() == 1:
            i, j = next((i, j) for i, j in combinations(lines, 2) if mixed[0][i] * mixed[0][j] < 0)
            yield i, j, mixed[0][i] / (mixed[0][i] - mixed[0][j])


def _mixed_pairs(block: Block, lines: Lines) -> list[tuple[int, int]]:
    """The pairs of lines whose product has another sign than one of their squares."""
    return [(i, j) for i, j in combinations(lines, 2) if min(block[i, j] * block[k, k] for k in (i, j)) < 0]


def _coefficients(symanzik: Symanzik) -> tuple[list[Block], list[dict[int, Fraction]]]:
    """The real part of F in the linear lines' x: the quadratic and linear forms that multiply its monomials."""
    linear = [line for line, b in enumerate(symanzik.branches) if b == symanzik.linear_branch]
    blocks: dict[tuple[int, ...], Block] = defaultdict(lambda: defaultdict(Fraction))
    slopes: dict[tuple[int, ...], dict[int, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for monomial, (real, _) in symanzik.F.items():
        held = [line for line in linear for _ in range(monomial[line])]
        rest = tuple(n for line, n in enumerate(monomial) if line not in linear)
        if len(held) == 2:
            i, j = held
            blocks[rest][i, j] = blocks[rest][j, i] = real if i == j else real / 2
        elif held:
            slopes[rest][held[0]] = real
    distinct = {frozenset(blocks[rest].items()): blocks[rest] for rest in sorted(blocks)}
    return list(distinct.values()), list(slopes.values())
