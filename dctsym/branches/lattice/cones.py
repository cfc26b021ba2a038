"""Simplicial cones that fill the space of log X, in each of which one monomial of every polynomial leads.

They refine the normal fans of the Newton polytopes. A ray w stands for X_b = t^(w_b) with t → 0. Only ratios of the X
matter, so the first branch has w = 0, and it is left out of the vectors while the cones are built.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from math import gcd

import numpy as np

from dctsym.branches.polynomials.polytope import Vector, extreme_rays, rank

Rays = tuple[Vector, ...]


def simplicial_cones(polynomials: Iterable[np.ndarray]) -> list[Rays]:
    """The cones for homogeneous polynomials that are given as exponents[monomial, branch]. Rays have every branch."""
    distinct = {frozenset(map(tuple, exponents[:, 1:].tolist())) for exponents in polynomials}
    supports = sorted((sorted(support) for support in distinct), key=lambda support: (len(support), support))
    fan = _normal_fan(_solid_sum(supports))
    for support in supports:
        exponents = np.array(support)
        fan = [part for cone in fan for part in _split(cone, exponents)]
    return [tuple((0, *ray) for ray in simplex) for cone in fan for simplex in _triangulated(cone)]


def _solid_sum(supports: Sequence[Sequence[Vector]]) -> list[Vector]:
    """The Minkowski sum of enough supports to have the full dimension, so that its normal cones hold no line."""
    size = len(supports[0][0])
    points, dimension = np.zeros((1, size), int), 0
    for support in supports:
        larger = np.unique((points[:, None] + np.array(support)).reshape(-1, size), axis=0)
        if (found := rank((larger - larger[0]).tolist())) > dimension:
            points, dimension = larger, found
        if dimension == size:
            return list(map(tuple, points.tolist()))
    raise AssertionError("an integral whose polynomials all ignore one direction of log X is scaleless")


def _normal_fan(points: Sequence[Vector]) -> list[Rays]:
    """For each vertex of the points' convex hull, the inner normals of the facets that meet in it."""
    facets = extreme_rays([(*point, 1) for point in points])
    around = ([_primitive(normal[:-1]) for normal, on in facets if on >> index & 1] for index in range(len(points)))
    return [tuple(sorted(rays)) for rays in around if rays and rank(rays) == len(points[0])]


def _split(cone: Rays, support: np.ndarray) -> Iterator[Rays]:
    """The parts of a cone in each of which one monomial has the lowest power of t."""
    powers = support @ np.array(cone).T
    if (powers == powers.min(axis=0)).all(axis=1).any():
        yield cone
        return
    is_beaten = (powers[:, None] >= powers).all(axis=2).sum(axis=1) > 1
    walls, rivals = [wall for wall, _ in extreme_rays(cone)], support[~is_beaten]
    for monomial in rivals:
        ties = [tuple(row) for row in (rivals - monomial).tolist() if any(row)]
        rays = [_primitive(ray) for ray, _ in extreme_rays(walls + ties)]
        if rays and rank(rays) == support.shape[1]:
            yield tuple(sorted(rays))


def _triangulated(cone: Rays) -> list[Rays]:
    """Simplicial cones that fill a cone and use only its rays: one ray is joined to all facets that lack it.

    Neighbouring cones need not match face to face, since `grids` gives each point of a wall to one side.
    """
    if len(cone) == len(cone[0]):
        return [cone]
    walls = [frozenset(ray for i, ray in enumerate(cone) if on >> i & 1) for _, on in extreme_rays(cone)]

    @cache
    def fewest(face: frozenset[Vector], dimension: int) -> list[Rays]:
        if len(face) == dimension:
            return [tuple(sorted(face))]
        cuts = {face & wall for wall in walls} - {face}
        facets = sorted((cut for cut in cuts if not any(cut < other for other in cuts)), key=sorted)
        choices = (
            [(apex, *rest) for facet in facets if apex not in facet for rest in fewest(facet, dimension - 1)]
            for apex in sorted(face)
        )
        return min(choices, key=len)

    return fewest(frozenset(cone), len(cone[0]))


def _primitive(vector: Vector) -> Vector:
    divisor = gcd(*vector)
    return tuple(x // divisor for x in vector)
