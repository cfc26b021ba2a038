"""Sectors that a relabelling of the lines maps onto each other, and that are therefore summed once."""

from collections.abc import Iterator
from itertools import permutations, product
from math import factorial, prod

from dctsym.branches.geometry.pieces import Piece
from dctsym.kinematics.point import lines_by_branch

_MOST_LABELLINGS = 300  # that are compared. Beyond them a symmetry is missed, which costs only time.


def count_copies(piece: Piece) -> list[int]:
    """How often each sector counts; 0 for one that another stands for. Only a real contour is known to be symmetric."""
    rays, counts = piece.curves.sectors.rays, [1] * piece.curves.sectors.count
    is_one_monomial = len(piece.terms) == 1 and len(piece.terms[0].coefficient) == 1
    if piece.symanzik.is_mapped or not piece.contour.is_flat or not is_one_monomial:
        return counts
    weights = [(0, *ray) for ray in rays]
    for order in _symmetries(piece):
        images = [(w[order[1]] - w[order[0]], w[order[2]] - w[order[0]]) for w in weights]
        for sector in range(len(rays)):
            ends = {images[sector], images[(sector + 1) % len(rays)]}
            twin = next((c for c in range(sector) if ends == {rays[c], rays[(c + 1) % len(rays)]}), None)
            if twin is not None and counts[twin]:
                counts[twin], counts[sector] = counts[twin] + counts[sector], 0
    return counts


def _symmetries(piece: Piece) -> Iterator[tuple[int, ...]]:
    """The orders of the branches in which, with some order of their lines, the integrand is the same."""
    symanzik, (term,) = piece.symanzik, piece.terms
    lines, ((measure, _),) = lines_by_branch(symanzik.branches), term.coefficient
    if prod(factorial(len(branch)) for branch in lines) > _MOST_LABELLINGS:
        return
    plain, U = [line for branch in lines for line in branch], dict(symanzik.U.terms())

    def relabelled(order: list[int]) -> object:
        return {tuple(monomial[line] for line in order): c for monomial, c in symanzik.F.items()}

    F = relabelled(plain)
    for order in list(permutations(range(3)))[1:]:
        if any((len(lines[b]), measure[b]) != (len(lines[c]), measure[c]) for b, c in enumerate(order)):
            continue
        if {tuple(ns[b] for b in order): c for ns, c in U.items()} != U:
            continue
        labellings = (
            [line for branch in each for line in branch] for each in product(*(permutations(lines[b]) for b in order))
        )
        if any(
            [term.powers[i] for i in new] == [term.powers[i] for i in plain] and relabelled(new) == F
            for new in labellings
        ):
            yield order
