"""The cones into which the plane of (log X₂/X₁, log X₃/X₁) is cut, so that one monomial of each P leads in each.

A ray w stands for X = (1, t^w₁, t^w₂) with t → 0. Between two neighbouring rays r and s a point is −a·r − b·s, with the
depths a, b ≥ 0. The usual six rays give the orderings of X, with X = (1, t, tu), t = e^(−a) and u = e^(−b).
"""

from collections.abc import Iterable, Sequence
from math import atan2, gcd

import numpy as np
from flint import fmpq_mpoly

from dctsym.branches.geometry.doubles import Polynomial

Ray = tuple[int, int]

_ORDERINGS = {(1, 0), (1, 1), (0, 1), (-1, 0), (-1, -1), (0, -1)}


def find_rays(polynomials: Iterable[fmpq_mpoly]) -> list[Ray]:
    """The six usual rays and the normals of the polynomials' Newton polygons, counterclockwise."""
    rays = set(_ORDERINGS)
    for points in {frozenset((int(m[1]), int(m[2])) for m in p.monoms()) for p in polynomials}:
        corners = _hull(sorted(points))
        for (x0, y0), (x1, y1) in zip(corners, corners[1:] + corners[:1]):
            if divisor := gcd(x1 - x0, y1 - y0):
                rays.add(((y0 - y1) // divisor, (x1 - x0) // divisor))
    return sorted(rays, key=lambda w: atan2(w[1], w[0]))


def _hull(points: list[Ray]) -> list[Ray]:
    """The corners of the convex hull of sorted points, counterclockwise."""
    corners: list[Ray] = []
    for sweep in (points, points[::-1]):
        chain: list[Ray] = []
        for x, y in sweep:
            while len(chain) > 1:
                (x0, y0), (x1, y1) = chain[-2:]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                chain.pop()
            chain.append((x, y))
        corners += chain[:-1]
    return corners


class Sectors:
    """Sector c lies between the rays c and c + 1, which are frames[c, axis]."""

    def __init__(self, rays: Sequence[Ray]) -> None:
        self.rays, self.count = list(rays), len(rays)
        self.frames = np.array([[r, s] for r, s in zip(rays, [*rays[1:], rays[0]])], float)
        self._inverses = np.linalg.inv(self.frames)

    def ray(self, sector: int, axis: int) -> int:
        """The number of the ray along which this depth of a sector grows."""
        return (sector + axis) % self.count

    def points(self, sectors: np.ndarray | int, depths: np.ndarray) -> np.ndarray:
        """The points (log X₂/X₁, log X₃/X₁) at these depths."""
        return -(depths[..., None] * self.frames[sectors]).sum(axis=-2)

    def locate(self, points: np.ndarray, given: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The sector of each point, and the nearest depths in it. Sectors that are `given` and not negative stand."""
        depths = -points @ self._inverses
        sectors = np.minimum(depths[..., 0], depths[..., 1]).argmax(axis=0)
        if given is not None:
            sectors = np.where(given < 0, sectors, given)
        return sectors, depths[sectors, np.arange(len(points))].clip(0)

    def in_depths(self, sectors: np.ndarray, gradients: np.ndarray) -> np.ndarray:
        """Gradients with respect to the depths."""
        return -(self.frames[sectors] * gradients[:, None]).sum(axis=2)

    def on_lines(self, polynomial: Polynomial, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A polynomial along each axis of each sector, on the lines where the other axis has these depths.

        Returns its coefficients as [sector, axis, line, power of t], without the monomial that all its terms share in
        the sector, and its degrees as [sector, axis].
        """
        powers = self.frames.astype(int) @ polynomial.exponents[:, 1:].T
        powers -= powers.min(axis=2, keepdims=True)
        terms = np.exp(-depths[:, None] * powers[:, ::-1, None]) * polynomial.coefficients
        return terms @ (powers[..., None] == np.arange(powers.max() + 1)), powers.max(axis=2)
