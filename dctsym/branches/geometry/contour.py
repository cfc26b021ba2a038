"""The contour log X → log X − iκ, with κ bilinear on a mesh in the depths, and constant along the tips.

On a true curve with the normal n, κ·n must be positive. A linear program chooses κ at the corners of the mesh so that
these margins are as large as they can be, the smallest ones first, and leaves it 0 where no curve asks for it.

Every contour that passes the guards gives the same integral. So the constants here affect the time, and whether such a
contour is found, but not a result. They are tuned on tests/benchmarks/two_loop.py.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from dctsym.branches.geometry.curves import Curves, Samples
from dctsym.branches.geometry.sectors import Sectors

TURN = 0.75  # the largest phase between two of the X, in radians; the linear program measures κ in this unit
_STEEPEST = 1.5  # the largest change of κ from one corner to the next, on a mesh of step 1
_BENT = 0.2  # a curve whose normal has less than this share along a tip runs parallel to it
_ROOM = 0.4  # the mesh reaches at least so much deeper than the last bend of a curve
_MARGINS = (0.0, 0.004, 0.02, 0.06, 0.15, 0.3, 0.5, 0.75, 1.0)  # between these, the worth of a margin is linear
_WORK_EXPONENT = 1.3  # the nodes along a curve grow like its margin to minus this power
_WORK_WITHOUT_CURVES, _WORK_OF_THE_TIGHTEST = 300, 10  # in units of the work for one sample with the margin 1
_STILL_GOOD = 1.15  # a neighbouring point's contour is kept until its cost has changed by this factor
_PENALTY = 1e5  # for a negative margin, which is allowed only so that the program always has a solution
_THRIFT = 0.03  # the cost of κ itself
_BESIDE_A_PEAK = 0.6  # the largest κ there, in units of the peak's width
_SLACK = 0.8  # the samples that the program left out must keep this share of the margin, or it is given all of them
_SHRINK = 0.7  # the factor on the bounds where a guard has objected
_MOST_SPOTS = 24  # that get a bound of their own at one objection
_GRAIN = 2.0**-24  # κ is a multiple of this, so that neighbouring cells meet exactly
_DIFFERENCES = np.array([[1, 0], [0, 1], [1, -1]])  # from κ to the phases of X₂/X₁, X₃/X₁ and X₂/X₃


class Mesh:
    """`reach[ray]` squares of side `step` along each ray. Corners on a ray belong to both its sectors.

    The corners are numbered from 0 to `size`, and corners[sector, i, j] is the one at the depths (i, j)·step.
    """

    def __init__(self, sectors: Sectors, reach: list[int], step: float) -> None:
        self.sectors, self.reach, self.step = sectors, reach, step
        count, self.size = sectors.count, 1 + sum(reach)
        starts, steps = np.cumsum([1, *reach]), np.arange(max(reach) + 2)
        self.corners = np.zeros((count, len(steps), len(steps)), int)  # beyond the reach, the last one again
        for c in range(count):
            d = (c + 1) % count
            own = np.zeros((reach[c] + 1, reach[d] + 1), int)
            own[1:, 0], own[0, 1:] = starts[c] + np.arange(reach[c]), starts[d] + np.arange(reach[d])
            own[1:, 1:] = self.size + np.arange(reach[c] * reach[d]).reshape(reach[c], reach[d])
            self.size += reach[c] * reach[d]
            self.corners[c] = own[np.minimum(steps, reach[c])[:, None], np.minimum(steps, reach[d])]

    @classmethod
    def around_curves(cls, curves: Curves, step: float) -> "Mesh":
        """A mesh that reaches along each ray until all curves run parallel to it, and past all peaks."""
        samples, sectors, peaks = curves.samples, curves.sectors, curves.peaks
        where, depths = sectors.locate(samples.points)
        slopes, reach = abs(sectors.in_depths(where, samples.normals)), np.zeros(sectors.count)
        for axis in (0, 1) if len(where) else ():
            bent, narrow = slopes[:, axis] > _BENT * slopes.max(axis=1), peaks.widths[:, axis] < np.inf
            np.maximum.at(reach, (where[bent] + axis) % sectors.count, depths[bent, axis] + _ROOM)
            np.maximum.at(reach, (peaks.sectors[narrow] + axis) % sectors.count, peaks.depths[narrow, axis] + _ROOM)
        return cls(sectors, [ceil(x / step) for x in reach], step)

    def around(self, sectors: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The four corners around each point, and their weights."""
        depths = np.minimum(depths / self.step, max(self.reach))
        (i, j), (f, g) = depths.astype(int).T, (depths % 1).T
        corners = [self.corners[sectors, i + di, j + dj] for dj in (0, 1) for di in (0, 1)]
        return np.stack(corners, axis=1), np.stack([(1 - f) * (1 - g), f * (1 - g), (1 - f) * g, f * g], axis=1)

    def edges(self) -> np.ndarray:
        """The pairs of neighbouring corners."""
        size, corners = self.size, self.corners
        keys = (
            (corners[:, 1:] * size + corners[:, :-1]).ravel(),
            (corners[:, :, 1:] * size + corners[:, :, :-1]).ravel(),
        )
        pairs = np.stack(np.divmod(np.unique(np.concatenate(keys)), size), axis=1)
        return pairs[pairs[:, 0] != pairs[:, 1]]


class Bounds(NamedTuple):
    """The largest phase between two of the X, over TURN: at each corner, and at some spots between them."""

    at_corners: np.ndarray
    sectors: np.ndarray = np.empty(0, int)
    depths: np.ndarray = np.empty((0, 2))
    at_spots: np.ndarray = np.empty(0)


@dataclass(frozen=True)
class Contour:
    """`margins` holds κ·n/TURN for each sample of the true curves, plus the sample's lift."""

    mesh: Mesh
    kappa: np.ndarray  # [corner, coordinate]
    bounds: Bounds
    margins: np.ndarray
    blame: np.ndarray  # how much each sample holds the other margins back

    @property
    def margin(self) -> float:
        return float(self.margins.min(initial=1.0))

    @property
    def cost(self) -> float:
        """A guess at the work, which grows with the length of the curves and as their margins shrink."""
        margins = self.margins.clip(1e-4, 1)
        along_curves, tightest = (margins**-_WORK_EXPONENT).sum(), margins.min(initial=1)
        return float(_WORK_WITHOUT_CURVES + along_curves + _WORK_OF_THE_TIGHTEST / tightest)

    @property
    def is_flat(self) -> bool:
        return not self.kappa.any()

    def at(self, sectors: np.ndarray, depths: np.ndarray) -> np.ndarray:
        """κ as [point, coordinate]."""
        corners, weights = self.mesh.around(sectors, depths)
        return np.einsum("pcx,pc->px", self.kappa[corners], weights)

    def tighter_bounds(self, sectors: np.ndarray, depths: np.ndarray) -> Bounds:
        """Bounds under which κ is smaller at these points.

        Mostly the corners around them are bounded. But where κ changes its sign, as inside an oval, it is a small
        difference of the corners' values, which need not shrink with them. Such a spot gets a bound of its own.
        """
        corners, weights = self.mesh.around(sectors, depths)
        sizes, own = (
            abs(kappa @ _DIFFERENCES.T).max(axis=1) / TURN for kappa in (self.kappa, self.at(sectors, depths))
        )
        is_spot, old = own < (sizes[corners] * weights).sum(axis=1) / 4, self.bounds
        corners, allowed = np.unique(corners[(weights > 0.1) & ~is_spot[:, None]]), old.at_corners.copy()
        allowed[corners] = _SHRINK * np.clip(sizes[corners], allowed[corners] / 2, allowed[corners])
        spots = np.flatnonzero(is_spot)[:: 1 + is_spot.sum() // _MOST_SPOTS]
        new = sectors[spots], depths[spots], _SHRINK**2 * own[spots]
        return Bounds(allowed, *(np.concatenate(pair) for pair in zip(old[1:], new)))


def find_contour(curves: Curves, step: float = 1.0, bounds: Bounds | None = None) -> Contour:
    """The best contour on a mesh of this step. Its margin is not positive if the curves pinch every such contour."""
    samples, mesh = curves.samples, Mesh.around_curves(curves, step)
    bounds = bounds or Bounds(np.ones(mesh.size))
    if not len(samples.points):
        return Contour(mesh, np.zeros((mesh.size, 2)), bounds, np.empty(0), np.empty(0))
    corners, weights = mesh.around(*curves.sectors.locate(samples.points))
    # An arc is the part of one face's curve in one square of the mesh.
    keys = (corners[:, 0] * mesh.size + corners[:, 3]) * len(curves.faces) + samples.faces
    arcs = np.unique(keys, return_inverse=True)[1]
    for kept in (_extreme_samples(arcs, samples.normals, weights), np.arange(len(arcs))):
        program = _Program(mesh, np.unique(corners[weights > 0]), bounds)
        program.keep_clear_of_peaks(curves)
        kappa, blame = np.zeros((mesh.size, 2)), np.zeros(len(arcs))
        if found := program.solve(corners[kept], weights[kept], samples.normals[kept], samples.lifts[kept], arcs[kept]):
            kappa, blame[kept] = np.rint(TURN * found[0] / _GRAIN) * _GRAIN, found[1]
        margins = _margins(samples, kappa, corners, weights)
        if margins.min() > _SLACK * margins[kept].min() - 1e-9:
            break
    return Contour(mesh, kappa, bounds, margins, blame)


def borrowed(contour: Contour, curves: Curves) -> Contour | None:
    """The contour of a neighbouring point, if it serves these curves about as well. It is not yet guarded."""
    samples, peaks, mesh = curves.samples, curves.peaks, Mesh.around_curves(curves, contour.mesh.step)
    if (mesh.sectors.rays, mesh.reach) != (contour.mesh.sectors.rays, contour.mesh.reach):
        return None
    margins = _margins(samples, contour.kappa, *mesh.around(*curves.sectors.locate(samples.points)))
    found = Contour(mesh, contour.kappa, contour.bounds, margins, np.zeros(len(margins)))
    at_peaks = abs(peaks.across @ contour.at(peaks.sectors, peaks.depths)[..., None]).max(initial=0)
    is_alike = 1 / _STILL_GOOD < found.cost / contour.cost < _STILL_GOOD
    return found if is_alike and at_peaks <= _BESIDE_A_PEAK * _STILL_GOOD else None


def _margins(samples: Samples, kappa: np.ndarray, corners: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (np.einsum("pcx,pc,px->p", kappa[corners], weights, samples.normals) + samples.lifts) / TURN


def _extreme_samples(arcs: np.ndarray, normals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A few samples of each arc mostly suffice: those where its normal or its place is extreme, or in the middle."""
    kept = []
    for mark in (*normals.T, weights[:, 1] + weights[:, 3], weights[:, 2] + weights[:, 3], np.arange(len(arcs))):
        order = np.lexsort((mark, arcs))
        firsts = np.flatnonzero(np.diff(arcs[order], prepend=-1))
        lasts = np.append(firsts[1:], len(order)) - 1
        kept += [order[firsts], order[lasts], order[(firsts + lasts) // 2]]
    return np.unique(np.concatenate(kept))


class _Program:
    """The linear program for κ/TURN at the `free` corners; it is 0 at the others.

    The unknowns are the positive and the negative parts of κ, and for each arc the steps from one of `_MARGINS` to the
    next, whose sum is its margin. Each further step is worth less, so the smallest margins are raised first.
    """

    def __init__(self, mesh: Mesh, free: np.ndarray, bounds: Bounds) -> None:
        self._mesh, self._bounds, edges = mesh, bounds, mesh.edges()
        is_free = np.zeros(mesh.size, bool)
        is_free[free] = True
        if mesh.step < 1:  # so that κ has room to fall to 0
            is_free[edges[is_free[edges].any(axis=1)]] = True
        self._free, self._columns = np.flatnonzero(is_free), np.where(is_free, is_free.cumsum() - 1, -1)
        self._entries: list[tuple[np.ndarray, ...]] = []
        self._limits: list[np.ndarray] = []
        edges = edges[is_free[edges].all(axis=1)]
        for vector in _DIFFERENCES:
            self._bound(edges, np.array([1, -1]), vector, _STEEPEST * mesh.step**0.5)
            if len(bounds.at_spots):
                self._bound(*mesh.around(bounds.sectors, bounds.depths), vector, bounds.at_spots)
        self._bound(self._free[:, None], np.ones(1), _DIFFERENCES[2], bounds.at_corners[self._free])

    def keep_clear_of_peaks(self, curves: Curves) -> None:
        """At a peak with complex zeros on both sides, a contour that is turned further than its width crosses them."""
        peaks = curves.peaks
        peak, direction = np.nonzero(abs(peaks.across).max(axis=2) > 0.5)
        if len(peak):
            around = self._mesh.around(peaks.sectors[peak], peaks.depths[peak])
            self._bound(*around, peaks.across[peak, direction], _BESIDE_A_PEAK / TURN)

    def _bound(self, corners: np.ndarray, weights: np.ndarray, vectors: np.ndarray, limits: np.ndarray | float) -> None:
        """|Σ weights·κ[corners]·vectors| ≤ limits, for each row of `corners`."""
        self._add(corners, weights, vectors, limits)
        self._add(corners, weights, -vectors, limits)

    def _add(self, corners: np.ndarray, weights: np.ndarray, vectors: np.ndarray, limits: np.ndarray | float) -> None:
        """Σ weights·κ[corners]·vectors ≤ limits, for each row of `corners`."""
        columns = self._columns[corners]
        factors = (weights * (columns >= 0))[:, :, None] * vectors[..., None, :]
        row, corner, coordinate = np.nonzero(factors)
        rows, places = row + sum(map(len, self._limits)), 2 * columns[row, corner] + coordinate
        entries = factors[row, corner, coordinate]
        self._entries += [(entries, rows, places), (-entries, rows, places + 2 * len(self._free))]
        self._limits.append(np.zeros(len(corners)) + limits)

    def solve(
        self, corners: np.ndarray, weights: np.ndarray, normals: np.ndarray, lifts: np.ndarray, arcs: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """κ/TURN at all corners, and the blame of each of these samples, which is its Lagrange multiplier."""
        from scipy import optimize, sparse

        rows = sum(map(len, self._limits)) + np.arange(len(arcs))
        self._add(corners, weights, -normals, lifts.clip(-1, 2) / TURN)
        first, count = 4 * len(self._free), arcs.max() + 1
        for step in range(len(_MARGINS)):  # the first step leads down from 0
            self._entries.append((np.full(len(arcs), 1.0 if step else -1.0), rows, first + step * count + arcs))
        worths = [_PENALTY] + [-((2 / (low + high)) ** _WORK_EXPONENT) for low, high in pairwise(_MARGINS)]
        costs = np.concatenate([np.full(first, _THRIFT), np.repeat(worths, count)])
        largest = self._bounds.at_corners[self._free].repeat(2)
        most = np.concatenate([largest, largest, np.repeat([2, *np.diff(_MARGINS)], count)])
        limits, (entries, *places) = np.concatenate(self._limits), map(np.concatenate, zip(*self._entries))
        matrix = sparse.csc_array((entries, tuple(places)), (len(limits), len(costs)))
        found = optimize.linprog(costs, matrix, limits, bounds=np.stack([0 * most, most], axis=1), method="highs-ds")
        if not found.success:
            return None
        kappa, (plus, minus) = np.zeros((self._mesh.size, 2)), found.x[:first].reshape(2, -1, 2)
        kappa[self._free] = plus - minus
        return kappa, -found.ineqlin.marginals[rows]
