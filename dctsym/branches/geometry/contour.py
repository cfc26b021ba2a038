"""The contour log X → log X − iκ, with κ bilinear on a mesh in the depths, and constant along the tips.

On a true curve with the normal n, κ·n must be positive. A linear program chooses κ at the corners of the mesh so that
these margins are as large as they can be, the smallest ones first, and leaves it 0 where no curve asks for it.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np

from dctsym.branches.geometry.curves import Curves
from dctsym.branches.geometry.sectors import Sectors

TURN = 0.75  # the largest phase between two of the X, in radians
_SLOPE = 1.5  # of κ/TURN along the mesh
_BENT = 0.2  # a curve whose normal has less than this share along a tip runs parallel to it
_MARGINS = (0.0, 0.004, 0.02, 0.06, 0.15, 0.3, 0.5, 0.75, 1.0)  # between which the worth of a margin is linear
_THRIFT = 0.03  # the cost of κ itself
_GRAIN = 2.0**-24  # κ is a multiple of this, so that neighbouring cells meet exactly
_DIFFERENCES = np.array([[1, 0], [0, 1], [1, -1]])


class Mesh:
    """`reach[ray]` squares of side `step` along each ray. Corners on a ray belong to both its sectors."""

    def __init__(self, sectors: Sectors, reach: list[int], step: float) -> None:
        self.sectors, self.reach, self.step = sectors, reach, step
        count, self.size = sectors.count, 1 + sum(reach)
        starts = np.cumsum([1, *reach])
        self.corners = np.zeros((count, max(reach) + 2, max(reach) + 2), int)  # beyond the reach, the last one again
        for c in range(count):
            d = (c + 1) % count
            own = np.zeros((reach[c] + 1, reach[d] + 1), int)
            own[1:, 0], own[0, 1:] = starts[c] + np.arange(reach[c]), starts[d] + np.arange(reach[d])
            own[1:, 1:] = self.size + np.arange(reach[c] * reach[d]).reshape(reach[c], reach[d])
            self.size += reach[c] * reach[d]
            self.corners[c] = np.pad(own, [(0, max(reach) + 2 - n) for n in own.shape], "edge")

    def around(self, sectors: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The four corners around each point, and their weights."""
        depths = np.minimum(depths / self.step, max(self.reach))
        (i, j), (f, g) = depths.astype(int).T, (depths % 1).T
        corners = [self.corners[sectors, i + di, j + dj] for dj in (0, 1) for di in (0, 1)]
        return np.stack(corners, axis=1), np.stack([(1 - f) * (1 - g), f * (1 - g), (1 - f) * g, f * g], axis=1)

    def edges(self) -> np.ndarray:
        ends = (self.corners[:, 1:], self.corners[:, :-1]), (self.corners[:, :, 1:], self.corners[:, :, :-1])
        pairs = np.unique(np.concatenate([np.stack(pair, axis=-1).reshape(-1, 2) for pair in ends]), axis=0)
        return pairs[pairs[:, 0] != pairs[:, 1]]


@dataclass(frozen=True)
class Contour:
    """`margins` holds κ·n/TURN for each sample of the true curves, and `allowed` the largest κ/TURN at each corner."""

    mesh: Mesh
    kappa: np.ndarray  # [corner, coordinate]
    allowed: np.ndarray
    margins: np.ndarray
    blame: np.ndarray  # how much each sample holds the other margins back

    @property
    def margin(self) -> float:
        return float(self.margins.min(initial=1.0))

    @property
    def is_flat(self) -> bool:
        return not self.kappa.any()

    def at(self, sectors: np.ndarray, depths: np.ndarray) -> np.ndarray:
        corners, weights = self.mesh.around(sectors, depths)
        return (self.kappa[corners] * weights[..., None]).sum(axis=1)


def find_contour(curves: Curves, step: float = 1.0, allowed: np.ndarray | None = None) -> Contour:
    samples, sectors = curves.samples, curves.sectors
    where, depths = sectors.locate(samples.points)
    slopes = abs(sectors.in_depths(where, samples.normals))
    reach = np.zeros(sectors.count)
    for axis in (0, 1):
        bent = slopes[:, axis] > _BENT * slopes.max(axis=1)
        np.maximum.at(reach, (where[bent] + axis) % sectors.count, depths[bent, axis] + 0.4)
        narrow = curves.peaks.widths[:, axis] < np.inf
        own, deep = curves.peaks.sectors[narrow], curves.peaks.depths[narrow]
        np.maximum.at(reach, (own + axis) % sectors.count, (deep[:, axis] + 0.4) * bool(len(where)))
    mesh = Mesh(sectors, [ceil(x / step) for x in reach], step)
    allowed = np.ones(mesh.size) if allowed is None else allowed
    if not len(where):
        return Contour(mesh, np.zeros((mesh.size, 2)), allowed, np.empty(0), np.empty(0))
    corners, weights = mesh.around(where, depths)
    for is_thorough in (False, True):
        program = _Program(curves, mesh, corners, weights, allowed, is_thorough)
        kappa, blame = program.solve()
        kappa = np.rint(TURN * kappa / _GRAIN) * _GRAIN
        margins = ((kappa[corners] * weights[..., None]).sum(axis=1) * samples.normals).sum(axis=1) + samples.lifts
        if margins.min() > 0.8 * margins[program.kept].min() - 1e-9:
            break
    return Contour(mesh, kappa, allowed, margins / TURN, blame)


class _Program:
    """The unknowns: the positive and the negative parts of κ/TURN, and the steps of one margin for each piece of a
    curve in a square."""

    def __init__(
        self,
        curves: Curves,
        mesh: Mesh,
        corners: np.ndarray,
        weights: np.ndarray,
        allowed: np.ndarray,
        is_thorough: bool,
    ):
        from scipy import sparse

        samples, self._size = curves.samples, mesh.size
        self._free, edges = np.unique(corners[weights > 0]), mesh.edges()
        if mesh.step < 1:  # so that κ has room to fall to 0
            self._free = np.union1d(self._free, edges[np.isin(edges, self._free).any(axis=1)])

        def along(corners: np.ndarray, weights: np.ndarray, vectors: np.ndarray) -> Any:
            """Rows that give Σ weights·κ[corners]·vector."""
            entries = weights[:, :, None] * vectors[:, None]
            rows = np.broadcast_to(np.arange(len(corners))[:, None, None], entries.shape)
            places = rows.ravel(), (2 * corners[:, :, None] + [0, 1]).ravel()
            matrix = sparse.csc_array((entries.ravel(), places), (len(corners), 2 * mesh.size))
            return matrix[:, (2 * self._free[:, None] + [0, 1]).ravel()]

        def bounded(corners: np.ndarray, weights: Any, bounds: Any, differences: Any = _DIFFERENCES) -> None:
            for vector in (*differences, *-differences):
                shaped = np.broadcast_to(weights, corners.shape)
                rows.append(along(corners, shaped, np.broadcast_to(vector, (len(corners), 2))))
                limits.append(np.broadcast_to(bounds, len(corners)))

        # A few samples of each piece mostly suffice: those where its normal or its place is extreme.
        keys = (corners[:, 0] * mesh.size + corners[:, 3]) * len(curves.faces) + samples.faces
        pieces = np.unique(keys, return_inverse=True)[1]
        marks = (*samples.normals.T, weights[:, 1] + weights[:, 3], weights[:, 2] + weights[:, 3], np.arange(len(keys)))
        kept = [np.arange(len(keys))] * is_thorough
        for mark in marks:
            order = np.lexsort((mark, pieces))
            firsts = np.flatnonzero(np.diff(pieces[order], prepend=-1))
            lasts = np.append(firsts[1:], len(order)) - 1
            kept += [order[firsts], order[lasts], order[(firsts + lasts) // 2]]
        self.kept, self._count = np.unique(np.concatenate(kept)), len(keys)
        rows = [-along(corners[self.kept], weights[self.kept], samples.normals[self.kept])]
        limits = [samples.lifts[self.kept].clip(-1, 2) / TURN]
        bounded(edges[np.isin(edges, self._free).all(axis=1)], [1, -1], _SLOPE * mesh.step**0.5)
        bounded(self._free[:, None], 1, allowed[self._free], _DIFFERENCES[2:])
        # Beside a peak below a threshold, a contour that is turned further than the peak is wide crosses its zeros.
        peak, direction = np.nonzero(abs(curves.peaks.across).max(axis=2) > 0.5)
        beside = along(
            *mesh.around(curves.peaks.sectors[peak], curves.peaks.depths[peak]), curves.peaks.across[peak, direction]
        )
        rows += [beside, -beside]
        limits.append(np.full(2 * len(peak), 0.6 / TURN))
        kappa, steps, count = sparse.vstack(rows), len(_MARGINS), pieces.max() + 1
        owner = sparse.csr_array((np.ones(len(self.kept)), (np.arange(len(self.kept)), pieces[self.kept])))
        owner.resize((kappa.shape[0], count))
        self._matrix = sparse.hstack([kappa, -kappa, -owner, *[owner] * (steps - 1)])
        self._limits = np.concatenate(limits)
        worths = [1e5] + [-((2 / (low + high)) ** 1.3) for low, high in pairwise(_MARGINS)]
        self._costs = np.concatenate([np.full(4 * len(self._free), _THRIFT), np.repeat(worths, count)])
        self._most = np.concatenate([*[allowed[self._free].repeat(2)] * 2, np.repeat([2, *np.diff(_MARGINS)], count)])

    def solve(self) -> tuple[np.ndarray, np.ndarray]:
        """κ/TURN, and the blame of each sample."""
        from scipy.optimize import linprog

        bounds = np.stack([np.zeros(len(self._most)), self._most], axis=1)
        found = linprog(self._costs, self._matrix, self._limits, bounds=bounds, method="highs-ds")
        kappa, blame = np.zeros((self._size, 2)), np.zeros(self._count)
        if found.success:  # or else the margin is 0, and the caller looks for another way
            parts = found.x[: 4 * len(self._free)].reshape(2, -1, 2)
            kappa[self._free] = parts[0] - parts[1]
            blame[self.kept] = -found.ineqlin.marginals[: len(self.kept)]
        return kappa, blame
