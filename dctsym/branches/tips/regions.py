"""How a fixed-branch integral behaves along a ray X_b = t^(w_b), t → 0, by the method of regions.

One line of each branch leads, and the others have y_α = t^(v_α) with v ≥ 0. The lowest power f(v) of t in F is
piecewise linear, and its vertices are the regions. Each gives t^(a + bε) times a series in t, or in a root of t.
Regions with the same f that are joined by edges also give logarithms: one for each dimension of the face that they
span, since the integrand is constant in log y across that face. docs/derivation.md has a worked example.

Nothing here is tuned. A family too many costs time, and a missing one keeps the tip rule from converging.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product, starmap
from math import gcd, lcm
from typing import Any, NamedTuple

import numpy as np

from dctsym.branches.polynomials.polytope import Vector, are_adjacent, dot, extreme_rays, rank
from dctsym.branches.polynomials.symanzik import Symanzik, X_powers
from dctsym.branches.terms import Term
from dctsym.branches.tips.cancellations import simplices
from dctsym.kinematics.point import Lines, Powers, lines_by_branch, lines_of


class Region(NamedTuple):
    """y_α ~ t^v[α] and F ~ t^f."""

    v: tuple[Fraction, ...]
    f: Fraction


class PowerFamily(NamedTuple):
    """The functions t^(exponent + k + slope·ε)·log(t)^logs, for k = 0, 1, 2, …"""

    exponent: Fraction
    slope: Fraction
    logs: int


Cluster = frozenset[Region]  # regions with one f, joined by edges on which one monomial of F leads


@lru_cache(maxsize=1024)
def clusters(F: frozenset[Vector], branches: tuple[int, ...], w: Vector) -> frozenset[Cluster]:
    """The regions along the ray w. F holds its monomials as `Symanzik.F` does, and is not empty."""
    y, X = _exponents(F, branches)
    every, found = np.column_stack([y, X @ w]), set[frozenset[Vector]]()
    for leading in product(*lines_by_branch(branches)):
        free = [line for line in range(len(branches)) if line not in leading]
        for group in _joined(_lowest(set(map(tuple, every[:, [*free, -1]].tolist())))):
            vertices = [list(vertex) for vertex in group]
            for vertex, line in product(vertices, sorted(leading)):
                vertex.insert(line, 0)
            found.add(frozenset(tuple(x // gcd(*vertex) for x in vertex) for vertex in vertices))
    return frozenset(
        frozenset(Region(tuple(Fraction(x, scale) for x in v), Fraction(f, scale)) for *v, scale, f in group)
        for group in found
        if not any(group < other for other in found)
    )


@lru_cache(maxsize=256)
def _exponents(F: frozenset[Vector], branches: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The powers of the y and of the X, as [monomial, variable]."""
    return np.array([m[: len(branches)] for m in F]), np.array([X_powers(m, branches) for m in F])


def _lowest(points: Collection[Vector]) -> tuple[Vector, ...]:
    """The points that can lead: those with no other one below them in every coordinate."""
    kept: list[Vector] = []
    for point in sorted(points, key=lambda p: (sum(p), p)):
        if not any(all(map(int.__le__, other, point)) for other in kept):
            kept.append(point)
    return tuple(kept)


@lru_cache(maxsize=4096)
def _joined(points: tuple[Vector, ...]) -> list[list[Vector]]:
    """The vertices of f as (v, 1, f) times a whole number, in groups that are joined by level edges.

    A point is (m, n) for the monomial y^m·tⁿ. The vertices are those edges of the cone {f ≤ m·v + n·s, v ≥ 0, s ≥ 0} in
    (v, s, f) that have s > 0.
    """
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
) -> Iterator[PowerFamily]:
    """The families of these regions, where each region starts with t^(exponent + slope·ε). `merged` tidies them.

    If the v of a cluster have the denominator n, its series runs in t^(1/n), which makes n families. The power logʲt
    starts with the first exponent at which the regions up to it span j dimensions.
    """
    for cluster in found:
        ordered = sorted((exponent(region), region) for region in cluster)
        steps = lcm(*(x.denominator for region in cluster for x in region.v))
        rows = []
        for start, region in ordered:
            rows.append([*(int(x * steps) for x in region.v), steps])
            for logs, step in product(range(rank(rows)), range(steps)):
                yield PowerFamily(start + Fraction(step, steps), slope(region), logs)


def tip_families(symanzik: Symanzik, terms: Iterable[Term], dimension: Fraction, w: Vector) -> tuple[PowerFamily, ...]:
    """How the sum of the terms behaves along the ray X_b = t^(w_b).

    Let U go like t^u, and a term's coefficient like t^c. In a region the term then starts with t^(a + bε), where

        a = c + (U_power − (L + 1)·d/2)·u + Σ ν_α·v_α + (the power of F)·f,    b = (L + 1)·u − L·f.
    """
    w, loops = tuple(map(int, w)), symanzik.loops
    u = min(dot(tuple(map(int, ns)), w) for ns in symanzik.U.monoms())
    sectors: dict[Lines, dict[tuple[Powers, Any, Fraction], Any]] = defaultdict(dict)
    for term in terms:  # of terms that differ only in the part of a that all regions share, the lowest counts
        shared = min(dot(ns, w) for ns, _ in term.coefficient) + term.U_power * u
        lowest, key = sectors[lines_of(term.powers)], (term.powers, term.shift, shared % 1)
        lowest[key] = min(shared, lowest.get(key, shared))
    found: set[PowerFamily] = set()
    for lines, lowest in sectors.items():
        # The exponents of hundreds of terms are formed in whole numbers, as multiples of 1/unit.
        rows = [
            (
                *(nu[line] for line in lines),
                1,
                loops * (dimension + shift) / 2 - sum(nu),
                shared - (loops + 1) * dimension * u / 2,
            )
            for (nu, shift, _), shared in lowest.items()
        ]
        row_unit, whole_rows = _whole(rows)
        for cluster, orders in _orders(symanzik, lines, w):
            regions = list(cluster)
            region_unit, whole_regions = _whole([(*orders[region], region.f, 1) for region in regions])
            unit, by_remainders = row_unit * region_unit, defaultdict(set)
            for row in whole_rows:
                starts = tuple(dot(row, region) for region in whole_regions)
                by_remainders[tuple(start % unit for start in starts)].add(starts)
            for starts in (starts for alike in by_remainders.values() for starts in _lowest(alike)):
                exponents = {region: Fraction(start, unit) for region, start in zip(regions, starts)}
                found.update(families_of([cluster], exponents.__getitem__, lambda r: (loops + 1) * u - loops * r.f))
    return merged(found)


def _orders(symanzik: Symanzik, lines: Lines, w: Vector) -> Iterator[tuple[Cluster, dict[Region, tuple[Any, ...]]]]:
    """The clusters of a sector, and for each region the powers of t in every y and in the Jacobian to the log y.

    The regions in which terms of F cancel are found in the coordinates λ of simplices; see `cancellations`. The others
    that a simplex has are left out: either F has them as a whole, or they cancel between neighbouring simplices.
    """
    F, branches = symanzik.monomials(lines)
    for cluster in clusters(F, branches, w):
        yield cluster, {region: (*region.v, 0) for region in cluster}

    def is_hidden(region: Region, v: tuple[Fraction, ...]) -> bool:
        """Whether F is smaller than its leading monomial where y ~ t^v."""
        (y, X), (unit, (whole,)) = _exponents(F, branches), _whole([v])
        return region.f * unit > int((y @ whole + unit * (X @ w)).min())

    for simplex in simplices(symanzik, lines, w):
        for cluster in clusters(simplex.F, (0,) * len(simplex.corners), (1,)):
            ys = {region: simplex.orders_of_y(region.v) for region in cluster}
            if any(starmap(is_hidden, ys.items())):
                yield cluster, {r: (*y, simplex.volume + sum(r.v) - sum(y)) for r, y in ys.items()}


def _whole(rows: Sequence[Sequence[Any]]) -> tuple[int, list[Vector]]:
    """The common denominator of some rationals, and their numerators over it."""
    unit = lcm(*(x.denominator for row in rows for x in row))
    return unit, [tuple(x.numerator * (unit // x.denominator) for x in row) for row in rows]


def merged(families: Iterable[PowerFamily]) -> tuple[PowerFamily, ...]:
    """The families without those that another contains, by rising exponent."""
    lowest: dict[tuple[Fraction, Fraction, int], PowerFamily] = {}
    for family in sorted(set(families)):
        lowest.setdefault((family.exponent % 1, family.slope, family.logs), family)
    return tuple(lowest.values())
