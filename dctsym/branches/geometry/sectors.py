"""The cones into which the plane of (log X₂/X₁, log X₃/X₁) is cut, so that one monomial of each P leads in each.

A ray w stands for X = (1, t^w₁, t^w₂) with t → 0. Between two neighbouring rays r and s a point is −a·r − b·s, with the
depths a, b ≥ 0. The usual six rays give the orderings of X, with X = (1, t, tu), t = e^(−a) and u = e^(−b).
"""

from collections.abc import Iterable, Sequence
from math import atan2, gcd

import numpy as np
from flint import fmpq_mpoly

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
    """Sector c lies between the rays c and c + 1."""

    def __init__(self, rays: Sequence[Ray]) -> None:
        self.rays, self.count = list(rays), len(rays)
        self.frames = np.array(
            [[r, s] for r, s in zip(rays, [*rays[1:], rays[0]])], float
        )  # [sector, axis, coordinate]
        self._inverses = np.linalg.inv(self.frames)

    def ray(self, sector: int, axis: int) -> int:
        return (sector + axis) % self.count

    def points(self, sectors: np.ndarray | int, depths: np.ndarray) -> np.ndarray:
        return -(depths[..., None] * self.frames[sectors]).sum(axis=-2)

    def locate(self, points: np.ndarray, sector: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The sector of each point, unless one is given, and the nearest depths in it."""
        depths = -np.einsum("pk,ckx->pcx", points, self._inverses)
        sectors = depths.min(axis=2).argmax(axis=1) if sector is None else np.full(len(points), sector)
        return sectors, depths[np.arange(len(points)), sectors].clip(0)

    def in_depths(self, sectors: np.ndarray, gradients: np.ndarray) -> np.ndarray:
        """Gradients with respect to the depths."""
        return -(self.frames[sectors] * gradients[:, None]).sum(axis=2)

    def coefficients(self, p: fmpq_mpoly, sector: int) -> np.ndarray:
        """p as [power of t, power of u] in a sector, without the monomial that all its terms share."""
        exponents = np.array([[int(m[1]), int(m[2])] for m in p.monoms()]) @ self.frames[sector].T.astype(int)
        exponents -= exponents.min(axis=0)
        table = np.zeros(exponents.max(axis=0) + 1)
        size = max(map(abs, p.coeffs()))
        table[tuple(exponents.T)] = [float(c / size) for c in p.coeffs()]
        return table
