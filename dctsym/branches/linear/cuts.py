"""Cuts of the simplex of the linear lines, at several loops, after which the terms of F no longer cancel.

With the lines k·v and l·v beside (k + l)², F holds (y₁ − y₂)². Its zero in the middle of the simplex is a region that
no Newton polytope shows. Cutting the simplex there makes (k + l)·v a line of each half, and the zero a corner.
In the same way residual energies of opposite signs are parted, so that each half can have a constant contour.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import sympy

from dctsym.branches.terms import Term, collected, split
from dctsym.core import limits
from dctsym.core.rationals import as_fraction, as_sympy
from dctsym.kinematics import Kinematics
from dctsym.kinematics.factorization import factorize
from dctsym.kinematics.linear import LinearSector, is_positive, linear_sector, relations
from dctsym.kinematics.model import LinearLine
from dctsym.kinematics.point import Lines, lines_of

logger = logging.getLogger(__name__)

# Each piece is a sum over branch parameters of its own. Neither limit can affect a result.
MAX_NEW_LINES = 200
MAX_HELPFUL_DEPTH = 5  # after so many cuts in a row, a piece is cut again only where a square vanishes

Cut = tuple[int, int, Fraction]  # two lines, and the share of the second in the new line
Block = dict[tuple[int, int], Fraction]  # a symmetric matrix over the linear lines


def cut_linear_lines(family: Kinematics, terms: Sequence[Term]) -> tuple[Kinematics, Sequence[Term]]:
    """The same sums in a family that has the new linear lines after the old ones."""
    if not family.linear:
        return family, terms
    size, done = len(family.branches), []
    waiting = [(own, 0) for own in _by_sector(terms)]
    while waiting:
        own, depth = waiting.pop()
        if (cut := _first_cut(family, lines_of(own[0].powers), depth < MAX_HELPFUL_DEPTH)) is None:
            done += own
            continue
        first, second, share = cut
        family, new = _with_line(family, cut)
        limits.check("the number of cuts that the linear propagators need", len(family.branches) - size, MAX_NEW_LINES)
        logger.debug("lines %d and %d are cut at %s", first + 1, second + 1, dict(family.linear)[new])
        for replaced, half in zip((second, first), split(own, first, second, share)):
            moved = []
            for term in half:
                powers = [*term.powers, *[0] * (len(family.branches) - len(term.powers))]
                powers[replaced], powers[new] = 0, powers[new] + powers[replaced]
                moved.append(term._replace(powers=tuple(powers)))
            waiting += [(found, depth + 1) for found in _by_sector(moved)]
    padding = (0,) * len(family.branches)
    return family, collected(term._replace(powers=term.powers + padding[len(term.powers) :]) for term in done)


def _by_sector(terms: Iterable[Term]) -> Iterable[list[Term]]:
    sectors = defaultdict(list)
    for term in terms:
        sectors[lines_of(term.powers)].append(term)
    return sectors.values()


def _with_line(family: Kinematics, cut: Cut) -> tuple[Kinematics, int]:
    """The family with the line at which the cut is made, unless it has that already, and the number of that line."""
    (first, second, share), lines, routing = cut, dict(family.linear), family.routing
    assert routing and family.masses_squared
    expression = sympy.expand(as_sympy(1 - share) * lines[first] + as_sympy(share) * lines[second])
    for line, known in family.linear:
        if known == expression:
            return family, line
    new = len(family.branches)
    routing = replace(routing, a=(*routing.a, routing.a[first]), q=(*routing.q, routing.q[first]))
    masses, factors = (*family.masses_squared, sympy.S.Zero), (*family.factors, Fraction(1))
    return Kinematics.from_routing(routing, masses, factors, (*family.linear, LinearLine(new, expression))), new


def _first_cut(family: Kinematics, lines: Lines, with_helpful: bool) -> Cut | None:
    """None where no cut is wanted. The factors of a product are cut later, in their own families."""
    powers = tuple(int(line in lines) for line in range(len(family.branches)))
    if len(family.linear_denominators(powers)) < 2 or len(factorize(family, lines)) != 1:
        return None
    sector = linear_sector(family, powers)
    if sector.boosted or sector.is_scaleless(powers) or not all(c.is_number for c in sector.F.values()):
        return None
    return next(_cuts(sector, with_helpful), None)


def _cuts(sector: LinearSector, with_helpful: bool) -> Iterator[Cut]:
    """The cuts that are wanted, the most urgent first.

    A cut never spoils what an earlier one has achieved. Only the first kind is needed; the others help the contour.
    """
    lines, (blocks, slopes) = sector.linear, _coefficients(sector)
    for block in blocks:  # a square that vanishes inside the simplex
        rows = {i: [as_sympy(block[i, j]) for j in lines] for i in lines if block[i, i]}
        for relation in filter(is_positive, relations(rows)) if _mixed_pairs(block, lines) else ():
            (first, a), (second, b) = list(relation.items())[:2]
            yield first, second, as_fraction(b / (a + b))
    if not with_helpful:
        return
    for block in blocks:  # a definite form with a coefficient of the other sign
        for i, j in _mixed_pairs(block, lines):
            if block[i, j] ** 2 <= block[i, i] * block[j, j]:
                yield i, j, (block[i, i] - block[i, j]) / (block[i, i] - 2 * block[i, j] + block[j, j])
    # Residual energies of both signs, if one plane parts them in all monomials.
    mixed = [slope for slope in slopes if min(slope[i] for i in lines) < 0 < max(slope[i] for i in lines)]
    if mixed and sympy.Matrix([[as_sympy(slope[i]) for i in lines] for slope in mixed]).rank() == 1:
        i, j = next((i, j) for i, j in combinations(lines, 2) if mixed[0][i] * mixed[0][j] < 0)
        yield i, j, mixed[0][i] / (mixed[0][i] - mixed[0][j])


def _mixed_pairs(block: Block, lines: Lines) -> list[tuple[int, int]]:
    """The pairs of lines whose product has another sign than one of their squares."""
    return [(i, j) for i, j in combinations(lines, 2) if min(block[i, j] * block[k, k] for k in (i, j)) < 0]


def _coefficients(sector: LinearSector) -> tuple[list[Block], list[dict[int, Fraction]]]:
    """The real part of F in the linear lines' x: the quadratic and linear forms that multiply its monomials."""
    blocks: dict[tuple[int, ...], Block] = defaultdict(lambda: defaultdict(Fraction))
    slopes: dict[tuple[int, ...], dict[int, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for monomial, c in sector.F.items():
        exponents, real = dict(zip(sector.lines, monomial)), as_fraction(sympy.re(c))
        held = [line for line in sector.linear for _ in range(exponents[line])]
        rest = tuple(n for line, n in exponents.items() if line not in sector.linear)
        if len(held) == 2:
            i, j = held
            blocks[rest][i, j] = blocks[rest][j, i] = real if i == j else real / 2
        elif held:
            slopes[rest][held[0]] = real
    distinct = {frozenset(blocks[rest].items()): blocks[rest] for rest in sorted(blocks)}
    return list(distinct.values()), list(slopes.values())
