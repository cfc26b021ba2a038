"""Where the integrand is singular on the real plane of X, or nearly so, and how deep its scales lie.

A true curve is where F* = 0 with y* in the simplex. It is sampled by the roots of P on two families of lines in each
sector, and on lines through the zeros of P's discriminant, which find every oval however small. Two roots that nearly
meet, real or complex, mark a peak, as near a threshold. Where they do meet, the point lies on a threshold.
"""

from collections.abc import Iterator
from math import log
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly, fmpq_poly

from dctsym.branches.geometry.faces import Face, Faces, centred, has_both_signs, largest, stationary_points
from dctsym.branches.geometry.sectors import Sectors, find_rays
from dctsym.branches.geometry.symanzik import Symanzik, X_powers
from dctsym.branches.tips.cancellations import cancelling_faces
from dctsym.core.rationals import log2
from dctsym.errors import UnsupportedError
from dctsym.flow.precision import working_precision

_STEP = 1 / 8  # between the lines
_FAR = 36.0  # beyond the last scale, where the next power no longer shows in a double
_CLOSE = 0.25  # half the distance of two roots, in log X, below which they may mark a peak
_REAL = 1e-6  # a double root may come out with such an imaginary part
_ASIDE = 1e-7  # the step to each side of a multiple zero
_PINCHED = 3e-7  # a peak narrower than this counts as a threshold


class Samples(NamedTuple):
    """Points of the true curves, as (log X₂/X₁, log X₃/X₁)."""

    points: np.ndarray
    normals: np.ndarray  # the gradient of F*, scaled so that its largest component over the three branches is 1
    lifts: np.ndarray  # −Im F in the same unit: how far widths have moved the curve off the real plane
    faces: np.ndarray
    places: np.ndarray  # y*


class Peaks(NamedTuple):
    sectors: np.ndarray
    depths: np.ndarray
    widths: np.ndarray  # [peak, axis of its sector]; infinite along a ridge
    regular: np.ndarray  # whether F* has no real zero around it, as below a threshold
    across: np.ndarray  # [peak, direction, coordinate]: F* grows like 1 + Σ (across·step)² from a regular peak


class Roots(NamedTuple):
    """The roots on some lines: line i is origins[i] + x·directions[i], and x[i] holds its roots, or NaN."""

    origins: np.ndarray
    directions: np.ndarray
    x: np.ndarray
    along: tuple[int, int] | None  # the sector and axis of the lines; None for those that pass a stationary point


class Curves:
    """`scales[ray]` is the depth of the last true feature along a ray, and `limits[ray]` a bound for all features."""

    def __init__(self, symanzik: Symanzik) -> None:
        self.faces = list(stationary_points(symanzik))
        self.sectors = Sectors(find_rays(face.P for face in self.faces))
        unit = max(symanzik.sizes.values())
        count = len(symanzik.branches)
        self._exponents = np.array([(*m[:count], *X_powers(m, symanzik.branches)) for m in symanzik.sizes], float)
        self._cancelling = {face.lines for ray in self.sectors.rays for face in cancelling_faces(symanzik, (0, *ray))}
        self._sizes = np.array([float(size / unit) for size in symanzik.sizes.values()])
        self._imaginary = np.array([float(imag / unit) for _, imag in symanzik.F.values()])
        self._spread = log(2) * log2(unit / min(symanzik.sizes.values()))
        self._narrowness = min(-np.log(abs(self._imaginary[self._imaginary != 0]).min(initial=1)), 30)  # of the widths
        self._signs = {real > 0 for real, _ in symanzik.F.values() if real}
        self._samples = [
            Samples(np.empty((0, 2)), np.empty((0, 2)), np.empty(0), np.empty(0, int), np.empty((0, count)))
        ]
        self._peaks = [
            Peaks(np.empty(0, int), np.empty((0, 2)), np.empty((0, 2)), np.empty(0, bool), np.empty((0, 2, 2)))
        ]
        self.scales, self.limits = np.zeros(self.sectors.count), np.full(self.sectors.count, self._spread)
        for real, imag in symanzik.F.values():
            if abs(imag) > abs(real):  # the faces miss this term, as on the mass shell of a line with a width
                self.limits = self.limits.clip(2 * log(2) * log2(unit / abs(imag)))
        self._roots: dict[str, list[Roots]] = {}
        with np.errstate(all="ignore"):
            for index, face in enumerate(self.faces):
                self._survey(index, face)
        self.samples = Samples(*map(np.concatenate, zip(*self._samples)))
        self.peaks = Peaks(*map(np.concatenate, zip(*self._peaks)))

    def _survey(self, index: int, face: Face) -> None:
        numbers = Faces([face])
        self._find_scales(face, numbers)
        if len(self._signs) < 2 or not has_both_signs(face.P):
            return
        for factor, multiplicity in face.P.factor()[1]:
            if not has_both_signs(factor):
                continue
            if (name := str(factor)) not in self._roots:
                self._roots[name] = [*self._on_grid(factor), *_through_stationary_points(factor)]
            points = np.concatenate([np.empty((0, 2)), *map(_real_points, self._roots[name])])
            if multiplicity > 1:
                aside = _ASIDE * np.array([[1, 0.3], [-1, -0.3], [-0.4, 1], [0.4, -1]])
                points = (points[:, None] + aside).reshape(-1, 2)
            self._add_samples(index, numbers, points, _PINCHED if multiplicity > 1 else _PINCHED**2)
            for roots in self._roots[name]:
                self._add_peaks(numbers, roots)

    def _find_scales(self, face: Face, numbers: Faces) -> None:
        """Where the terms of P with higher powers of t cease to matter, on a few lines of constant u."""
        if len(face.P) < 2:
            return
        others = np.array([0, 0.7, 1.5, 2.5, 4, 6, 9, 13, 20, 30.0])
        rays, points, depths = [], [], []
        for sector in range(self.sectors.count):
            table = abs(self.sectors.coefficients(face.P, sector))
            for axis, sizes in enumerate((table, table.T)):
                if len(sizes) > 1:
                    terms = np.log(sizes @ np.exp(-np.outer(np.arange(sizes.shape[1]), others)))
                    depth = ((terms[1:] - terms[0]) / np.arange(1, len(sizes))[:, None]).max(axis=0).clip(0, 200)
                    pairs = np.stack([depth, others][:: 1 - 2 * axis], axis=1)
                    rays += [self.sectors.ray(sector, axis)] * len(others)
                    points.append(self.sectors.points(sector, pairs))
                    depths.append(depth)
        every, true = np.concatenate(depths), numbers.place(np.concatenate(points))[1][:, 0]
        np.maximum.at(self.scales, np.array(rays)[true], every[true])
        np.maximum.at(self.limits, rays, np.minimum(every, 2 * self._spread))

    def _on_grid(self, factor: fmpq_mpoly) -> Iterator[Roots]:
        """The roots in each sector on lines of constant depth, and on one far down each tip."""
        last = min(log(2) * log2(largest(factor) / min(map(abs, factor.coeffs()))), 60)
        last = max(last, self._narrowness) + 3
        depths = np.concatenate([np.arange(1e-3, last, _STEP), last + np.array([0.5, 1, 2, 3, 5, _FAR])])
        for sector, frame in enumerate(self.sectors.frames):
            table = self.sectors.coefficients(factor, sector)
            for axis, terms in enumerate((table, table.T)):
                rows = np.exp(-np.outer(depths, np.arange(terms.shape[1]))) @ terms.T
                mixed = (rows.max(axis=1) > 0) & (rows.min(axis=1) < 0)
                if mixed.any():
                    x = _log_roots(rows[mixed])
                    x[(x.real < -2 * _CLOSE) | (x.real > last + _FAR / 2)] = np.nan
                    origins = -np.outer(depths[mixed], frame[1 - axis])
                    yield Roots(origins, np.broadcast_to(-frame[axis], origins.shape), x, (sector, axis))

    def _monomials(self, points: np.ndarray, places: np.ndarray) -> np.ndarray:
        return np.exp(np.hstack([np.log(places.clip(1e-300)), centred(points)]) @ self._exponents.T)

    def damping(self, points: np.ndarray, places: np.ndarray) -> np.ndarray:
        """−Im F at y = places."""
        return -(self._monomials(points, places) @ self._imaginary)

    def _measure(self, numbers: Faces, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """Which points are true, and for those: y*, and F*, its gradient and −Im F over the size of F's terms."""
        places, true = (found[:, 0] for found in numbers.place(points))
        points, places = points[true], places[true].clip(0)
        monomials = self._monomials(points, places)
        size = monomials @ self._sizes
        if numbers.faces[0].lines in self._cancelling:
            size = np.minimum(size, numbers.size(points)[:, 0])
        value, gradient = numbers.value(points)[:, 0] / size, numbers.gradient(points)[:, 0] / size[:, None]
        return true, places, value, gradient, -(monomials @ self._imaginary) / size

    def _add_samples(self, index: int, numbers: Faces, points: np.ndarray, least_gradient: float) -> None:
        if not len(points):
            return
        true, places, _, gradients, lifts = self._measure(numbers, points)
        sizes = np.maximum(abs(gradients).max(axis=1), abs(gradients.sum(axis=1)))
        if (np.hypot(sizes, np.sqrt(abs(lifts))) < least_gradient).any():
            raise on_threshold()
        found = points[true], gradients / sizes[:, None], lifts / sizes, np.full(len(sizes), index), places
        self._samples.append(Samples(*(column[np.isfinite(sizes) & (sizes > 0)] for column in found)))

    def _add_peaks(self, numbers: Faces, roots: Roots) -> None:
        """Between two close roots F* has a peak if its gradient is small there; otherwise the line grazes a curve."""
        gaps = (roots.x[:, :, None] - roots.x[:, None]) / 2
        line, i, j = np.nonzero(np.triu(abs(gaps) < _CLOSE, 1))
        middle, gap = roots.x[line, i] - gaps[line, i, j], gaps[line, i, j]
        if not (near := abs(middle.imag) < _CLOSE).any():
            return
        points = (roots.origins[line] + middle.real[:, None] * roots.directions[line])[near]
        true, _, value, gradient, lift = self._measure(numbers, points)
        gap, slope = gap[near][true], abs(gradient).max(axis=1)
        if ((abs(value) + abs(lift) < _PINCHED**2) & (slope < _PINCHED)).any():
            raise on_threshold()
        peak = abs(value) + abs(lift) > np.maximum(abs(gap) * slope / 2, _PINCHED**2)
        widths = np.repeat(np.sqrt(abs(gap) ** 2 + abs(lift))[:, None], 2, axis=1)
        sectors, depths = self.sectors.locate(points[true], roots.along and roots.along[0])
        if roots.along:
            widths[:, 1 - roots.along[1]] = np.inf
        if peak.any() and roots.along:  # a ridge that runs down a tip ends where t falls below its height
            sector, axis = roots.along
            ends = np.minimum(depths[peak, 1 - axis], -2 * np.log(widths[peak, axis]))
            np.maximum.at(self.scales, self.sectors.ray(sector, 1 - axis), ends.max())
        if peak.any():
            regular = (abs(gap.imag) > abs(gap.real))[peak]
            across = _curvature(numbers, points[true][peak], widths[peak].min(axis=1)) * regular[:, None, None]
            self._peaks.append(Peaks(sectors[peak], depths[peak], widths[peak], regular, across))

    def is_positive(self) -> bool:
        """Whether F* > 0 at all true stationary points, for one X."""
        faces, point = Faces(self.faces), np.array([[0.3, -0.2]])
        with np.errstate(all="ignore"):
            return bool((faces.value(point)[faces.place(point)[1]] > 0).all())

    def check_tips(self) -> None:
        """Refuse a true F* that is far smaller than the terms of F all along a tip, as on a threshold of a subgraph.

        If a width keeps it from that, the width is a scale of the tip.
        """
        if len(self._signs) < 2:
            return
        across, sectors = np.arange(0.05, self.limits.max() + 2, 0.5), self.sectors
        far = np.full(len(across), self.scales.max() + self.limits.max() + _FAR)
        depths = np.concatenate([np.stack([far, across], axis=1), np.stack([across, far], axis=1)])
        points = np.concatenate([sectors.points(sector, depths) for sector in range(sectors.count)])
        rays = np.repeat([sectors.ray(c, axis) for c in range(sectors.count) for axis in (0, 1)], len(across))
        with np.errstate(all="ignore"):
            for face in self.faces:
                true, _, value, gradient, lift = self._measure(Faces([face]), points)
                sizes = np.nan_to_num(abs(value) + abs(gradient).max(axis=1) + abs(lift), nan=1)
                if (sizes < _PINCHED**2).any():
                    raise on_threshold()
                np.maximum.at(self.scales, rays[true], -np.log(sizes) * (abs(lift) > sizes / 2))


def on_threshold() -> UnsupportedError:
    return UnsupportedError(
        "the point lies within about 1e-13 of a threshold without being exactly on it, or on a Landau singularity that "
        "no cut at rational parameters resolves: F and its gradient vanish together, and no contour avoids that. Give "
        "exact numbers if the threshold is meant; otherwise move the point off it, or give a mass a width"
    )


def _curvature(numbers: Faces, points: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The principal directions in which |F*| grows from its value at the points, each over its width."""
    steps = widths[:, None, None] * np.eye(2) / 8
    ahead, behind = (
        numbers.gradient((points[:, None] + step).reshape(-1, 2)).reshape(-1, 2, 2) for step in (steps, -steps)
    )
    hessians = np.nan_to_num(
        (ahead - behind) * (4 / widths / numbers.value(points)[:, 0])[:, None, None], posinf=0, neginf=0
    )
    curvatures, directions = np.linalg.eigh(hessians + hessians.swapaxes(1, 2))
    return directions.swapaxes(1, 2) * np.sqrt(curvatures.clip(0) / 4)[..., None]


def _log_roots(rows: np.ndarray) -> np.ndarray:
    """−log z for the roots of Σ rows[:, k]·z^k. The roots with small z come out with full relative precision."""
    degree = rows.shape[1] - 1
    companion = np.zeros((len(rows), degree, degree))
    companion[:, 0] = np.nan_to_num(-rows[:, 1:] / rows[:, :1], posinf=1e150, neginf=-1e150)
    companion[:, 1:, :-1] = np.eye(degree - 1)
    return np.log((np.linalg.eigvals(companion) if degree > 1 else companion[:, 0]).astype(complex))


def _real_points(roots: Roots) -> np.ndarray:
    line, k = np.nonzero((abs(roots.x.imag) < _REAL) & (roots.x.real > (-np.inf if roots.along is None else 0)))
    return roots.origins[line] + roots.x.real[line, k, None] * roots.directions[line]


def _through_stationary_points(factor: fmpq_mpoly) -> Iterator[Roots]:
    """The roots in X₃ on lines of constant X₂/X₁ where two zeros of the discriminant in X₃ nearly meet."""
    if min(factor.degrees()) < 1 or factor.degrees()[2] < 2:
        return
    terms = {int(ns[1]): c for ns, c in factor.discriminant(2).terms()}
    discriminant = fmpq_poly([terms.get(k, 0) for k in range(min(terms), max(terms) + 1)]).numer()
    zeros, marks = [], []
    for part, multiplicity in discriminant.factor()[1]:
        if len({c > 0 for c in part.coeffs() if c}) > 1:
            with working_precision(64):
                found = [complex(root.log()) for root, _ in part.complex_roots()]
            zeros += [x for x in found if abs(x.imag) < _CLOSE] * min(multiplicity, 2)
    zeros.sort(key=lambda x: x.real)
    for i, first in enumerate(zeros):
        for second in (x for x in zeros[i + 1 :] if abs(x - first) < 2 * _CLOSE):
            shares = (1 + np.cos(np.pi * np.arange(9) / 8)) / 2 if first.real != second.real else [0]
            marks += [first.real + share * (second.real - first.real) for share in shares]
    if not marks:
        return
    places = np.unique(marks)
    exponents, size = np.array([[int(n) for n in ns] for ns in factor.monoms()]), largest(factor)
    values = np.exp(np.outer(places, exponents[:, 1])) * [float(c / size) for c in factor.coeffs()]
    rows = values @ (exponents[:, 2, None] == np.arange(exponents[:, 2].max() + 1))
    origins = np.stack([places, np.zeros(len(places))], axis=1)
    yield Roots(origins, np.broadcast_to([0.0, -1.0], origins.shape), _log_roots(rows), None)
