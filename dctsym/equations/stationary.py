"""Where F is stationary on a face of the simplices, if the entries of R are polynomials."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

from flint import fmpq_mpoly

from dctsym.kinematics.point import Lines

Polynomials = Sequence[Sequence[fmpq_mpoly]]


class Stationary(NamedTuple):
    """F takes the value P/N at y_α = Z[α]/N. Common factors are not removed."""

    P: fmpq_mpoly
    N: fmpq_mpoly
    Z: dict[int, fmpq_mpoly]


def faces_of(branches: Sequence[int], lines: Lines) -> Iterator[Lines]:
    """Every subset of these lines that has a line in each branch."""
    groups = [[line for line in lines if branches[line] == b] for b in range(max(branches) + 1)]
    subsets = [[subset for size in range(len(group)) for subset in combinations(group, size + 1)] for group in groups]
    return (tuple(sorted(sum(choice, ()))) for choice in product(*subsets))


def stationary_point(R: Polynomials, branches: Sequence[int], face: Lines) -> Stationary | None:
    """The stationary point of F = ½ yᵀRy in the plane of a face; None if its Gram determinant vanishes identically.

    From a corner v, with one edge for each further line, 2F = vᵀRv + 2g·x + xᵀGx, which is stationary at Gx = −g.
    """
    corner = {branches[line]: line for line in reversed(face)}
    edges = [(line, corner[branches[line]]) for line in face if line not in corner.values()]
    Rv = {line: sum(R[line][origin] for origin in corner.values()) for line in face}
    g = [Rv[i] - Rv[o] for i, o in edges]
    G = [[R[i][j] - R[i][p] - R[o][j] + R[o][p] for j, p in edges] for i, o in edges]
    if not (solution := _solve(G, g, R[0][0] ** 0)):
        return None
    N, x = solution
    Z = dict.fromkeys(corner.values(), N)
    for (line, origin), share in zip(edges, x):
        Z[line], Z[origin] = -share, Z[origin] + share
    P = N * sum(Rv[origin] for origin in corner.values()) - sum(a * b for a, b in zip(g, x))
    return Stationary(P / 2, N, Z)


def _solve(G: Polynomials, g: list[fmpq_mpoly], one: fmpq_mpoly) -> tuple[fmpq_mpoly, list[fmpq_mpoly]] | None:
    """N = ±det G and x with G·x = N·g, by Bareiss's elimination without fractions; None if G is singular."""
    rows, last = [[*row, entry] for row, entry in zip(G, g)], one
    for k in range(len(rows)):
        pivot = next((i for i in range(k, len(rows)) if not rows[i][k].is_zero()), None)
        if pivot is None:
            return None
        rows[k], rows[pivot] = rows[pivot], rows[k]
        lead, *rest = rows[k][k:]
        for row in rows[:k] + rows[k + 1 :]:
            row[k + 1 :] = [(lead * x - row[k] * y) / last for x, y in zip(row[k + 1 :], rest)]
        last = lead
    return last, [row[-1] for row in rows]
