"""How a fixed-branch integral behaves along a ray X_b = t^(w_b), t → 0, by the method of regions.

One line of each branch leads, and the others have y_α = t^(v_α) with v ≥ 0. The lowest power f(v) of t in F is
piecewise linear, and its vertices are the regions. Each gives t^(a + bε) times a series in t, or in a root of t.
Regions with the same f that are joined by edges also give logarithms.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import lcm
from typing import NamedTuple

from dctsym.branches.tips.polytope import Vector, are_adjacent, dot, extreme_rays, rank
from dctsym.kinematics.point import lines_by_branch


class Region(NamedTuple):
    """y_α ~ t^v[α] and F ~ t^f."""

    v: tuple[Fraction, ...]
    f: Fraction


class Family(NamedTuple):
    """The functions t^(exponent + k + slope·ε)·log(t)^logs, for k = 0, 1, 2, …"""

    exponent: Fraction
    slope: Fraction
    logs: int


Cluster = frozenset[Region]  # regions with one f, joined by edges on which one monomial of F leads


@lru_cache(maxsize=1024)
def clusters(F: frozenset[Vector], branches: tuple[int, ...], w: Vector) -> frozenset[Cluster]:
    """The regions along the ray w. F holds the exponents of its monomials in x_α = X_b·y_α, and is not empty."""
    weights = [w[b] for b in branches]
    found: set[Cluster] = set()
    for leading in product(*lines_by_branch(branches)):
        free = [line for line in range(len(branches)) if line not in leading]
        points = _lowest({(*(monomial[line] for line in free), dot(monomial, weights)) for monomial in F})
        for group in _joined(points):
            regions = []
            for *v, scale, f in group:
                by_line = dict(zip(free, v))
                every = tuple(Fraction(by_line.get(line, 0), scale) for line in range(len(branches)))
                regions.append(Region(every, Fraction(f, scale)))
            found.add(frozenset(regions))
    return frozenset(cluster for cluster in found if not any(cluster < other for other in found))


def _lowest(points: Collection[Vector]) -> tuple[Vector, ...]:
    """The points that can lead: those with no other one below them in every coordinate."""
    kept: list[Vector] = []
    for point in sorted(points, key=lambda p: (sum(p), p)):
        if not any(all(map(int.__le__, other, point)) for other in kept):
            kept.append(point)
    return tuple(kept)


@lru_cache(maxsize=4096)
def _joined(points: tuple[Vector, ...]) -> list[list[Vector]]:
    """The vertices of f as (v, 1, f) times a whole number, in groups that are joined by level edges."""
    size = len(points[0])
    rows = [(*point, -1) for point in points] + [tuple(int(i == j) for j in range(size + 1)) for i in range(size)]
    rays = extreme_rays(rows)
    groups = []
    for index in range(len(points)):
        left = [(ray, on) for ray, on in rays if ray[-2] > 0 and on >> index & 1]
        while left:
            group = [left.pop()]
            for ray, on in group:
                level = [(r, o) for r, o in left if r[-1] * ray[-2] == ray[-1] * r[-2] and are_adjacent(on & o, rays)]
                group += level
                left = [entry for entry in left if entry not in level]
            groups.append([ray for ray, _ in group])
    return groups


def families_of(
    found: Iterable[Cluster], exponent: Callable[[Region], Fraction], slope: Callable[[Region], Fraction]
) -> Iterator[Family]:
    """The families of these regions, where each region starts with t^(exponent + slope·ε). `merged` tidies them."""
    for cluster in found:
        ordered = sorted((exponent(region), region) for region in cluster)
        steps = lcm(*(x.denominator for region in cluster for x in region.v))
        rows = []
        for start, region in ordered:
            rows.append([*(int(x * steps) for x in region.v), steps])
            for logs, step in product(range(rank(rows)), range(steps)):
                yield Family(start + Fraction(step, steps), slope(region), logs)


def merged(families: Iterable[Family]) -> tuple[Family, ...]:
    """The families without those that another contains, by rising exponent."""
    lowest: dict[tuple[Fraction, Fraction, int], Family] = {}
    for family in sorted(set(families)):
        lowest.setdefault((family.exponent % 1, family.slope, family.logs), family)
    return tuple(lowest.values())
