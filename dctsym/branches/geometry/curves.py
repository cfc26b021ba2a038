"""Where the integrand is singular on the real plane of X, or nearly so, and how deep its scales lie.

A true curve is where F* = 0 with y* in the simplex. It is sampled by the roots of P on lines. Two roots that nearly
meet, real or complex, mark a peak, as near a threshold. Where they do meet, no contour passes: exact thresholds have
been cut away before (see `thresholds`), and what is left is refused here.

An exception is a pair of roots between which y* leaves the simplex. Then F = δ + c(X)·y + d·y² near a smaller face,
so that F* = δ − c²/4d is true on one side only. The contour passes both roots if it follows the gradient of c.
"""

from dataclasses import replace
from math import log
from typing import NamedTuple

import numpy as np
from flint import fmpq

from dctsym.branches.geometry.doubles import FaceInDoubles, Polynomial, Terms, centred
from dctsym.branches.geometry.roots import FAR, Roots, find_roots
from dctsym.branches.geometry.sectors import Sectors, find_rays
from dctsym.branches.polynomials.faces import has_both_signs, stationary_points
from dctsym.branches.polynomials.symanzik import Symanzik
from dctsym.branches.tips.cancellations import cancelling_faces
from dctsym.core.rationals import log2
from dctsym.errors import UnsupportedError

# A point is refused if F* is below the square of this, and its gradient below this, relative to the terms of F.
PINCHED = 3e-7

# The rest serve the choice of the contour and of the first cells. They affect the time, and whether a guard objects.
_BLUR = 1e-6  # in log X; rounding can move a double root so far, also off the real axis
_ASIDE = 3.0  # at so many times half their distance, two close roots act like one double root
_DEEPEST_WIDTH = 30.0  # the lines of `roots` go no deeper for the sake of a small width
_LINES_FOR_SCALES = np.array([0, 0.7, 1.5, 2.5, 4, 6, 9, 13, 20, 30.0])  # the other depth, where scales are looked up
_DEEPEST_SCALE = 200.0
_DIFFERENCE = 1e-5  # the step in log X of a numerical derivative
_GENERIC = fmpq(-1013, 1571)  # stands for i where only the sizes of terms matter


class Samples(NamedTuple):
    """Points of the true curves, as (log X₂/X₁, log X₃/X₁)."""

    points: np.ndarray
    normals: np.ndarray  # the gradient of F*, scaled so that its largest component over the three branches is 1
    lifts: (
        np.ndarray
    )  # how far the curve lies off the real plane, on the side that the contour leaves; −Im F for widths
    faces: np.ndarray
    places: np.ndarray  # y*


class Peaks(NamedTuple):
    """Points between two close roots of a true F*, at which its gradient is small."""

    sectors: np.ndarray
    depths: np.ndarray
    widths: np.ndarray  # [peak, axis of its sector]; infinite along a ridge
    regular: np.ndarray  # whether F* has no real zero around it, as below a threshold or with a width
    across: np.ndarray  # [peak, direction, coordinate]: F* grows like 1 + Σ (across·step)² from a regular peak
    points: np.ndarray
    faces: np.ndarray


class Measured(NamedTuple):
    """A face at real points. F*, its gradient and lift = −Im F are relative to the size of the terms of F at y*."""

    is_true: np.ndarray
    places: np.ndarray
    F: np.ndarray
    gradient: np.ndarray
    lift: np.ndarray
    size: np.ndarray

    @property
    def height(self) -> np.ndarray:
        return abs(self.F) + abs(self.lift)

    @property
    def slope(self) -> np.ndarray:
        """The largest component of the gradient over the three branches."""
        second, third = self.gradient.T
        return np.maximum(np.maximum(abs(second), abs(third)), abs(second + third))


class Curves:
    """The `samples` of the true curves and the `peaks` of a two-loop integrand, in the `sectors` that suit it.

    `scales[ray]` is the depth of the last true feature along a ray, and `limits[ray]` a bound for all features.
    """

    def __init__(self, symanzik: Symanzik) -> None:
        exact, shadows = stationary_points(symanzik), []
        if symanzik.is_mapped and not symanzik.is_real:  # a cut at a peak can leave terms that only Im F has
            mixed = [[x + _GENERIC * y for x, y in zip(*rows)] for rows in zip(symanzik.real, symanzik.imag)]
            shadows = stationary_points(replace(symanzik, real=mixed))
        self.faces, self.terms = [FaceInDoubles(face) for face in exact], Terms(symanzik)
        self.sectors = Sectors(find_rays(face.P for face in exact + shadows))
        self._has_both_signs = symanzik.has_both_signs
        self._cancelling = {face.lines for ray in self.sectors.rays for face in cancelling_faces(symanzik, (0, *ray))}
        with np.errstate(all="ignore"):
            self._find_scales(symanzik, [*self.faces, *map(FaceInDoubles, shadows)])
            self._survey(len(symanzik.branches))

    def measure(self, index: int, points: np.ndarray) -> Measured:
        """The face of this number, at the points."""
        face = self.faces[index]
        found = face(points)
        places = found.places.clip(0, 1)
        size, lift = self.terms(centred(points), places)
        if face.face.lines in self._cancelling:  # F* is smaller than those terms all along a tip, whose rule knows that
            size = np.minimum(size, found.size)
        return Measured(found.is_true, places, found.F / size, found.gradient / size[:, None], lift / size, size)

    def _find_scales(self, symanzik: Symanzik, faces: list[FaceInDoubles]) -> None:
        """The depths at which the terms of each P with higher powers of t cease to matter."""
        unit, sectors = max(symanzik.sizes.values()), self.sectors
        spread = log(2) * log2(unit / min(symanzik.sizes.values()))
        self.scales, self.limits = np.zeros(sectors.count), np.full(sectors.count, spread)
        for real, imag in symanzik.F.values() if not symanzik.is_mapped else ():
            if abs(imag) > abs(real):  # the faces miss this term, as on the mass shell of a line with a width
                self.limits = self.limits.clip(2 * log(2) * log2(unit / abs(imag)))
        rays = np.array([sectors.ray(c, axis) for c in range(sectors.count) for axis in (0, 1)])
        rays = rays.repeat(len(_LINES_FOR_SCALES))
        if symanzik.is_mapped:
            np.maximum.at(self.scales, rays, _last_scales(Polynomial.of(symanzik.U, is_scaled=True), sectors)[0])
        for face in (face for face in faces if len(face.P.coefficients) > 1):
            depths, points = _last_scales(face.P, sectors)
            is_true = face(points).is_true
            if face.face.lines in self._cancelling and (depths[is_true] >= _DEEPEST_SCALE).any():
                raise pinched()  # on one threshold, and too close to another for `check_tips` to see it
            np.maximum.at(self.scales, rays[is_true], depths[is_true])
            np.maximum.at(self.limits, rays, np.minimum(depths, 2 * spread))

    def _survey(self, lines: int) -> None:
        """Find the samples and the peaks of all faces. Many share the factors of their P."""
        none, pairs, whole = np.empty(0), np.empty((0, 2)), np.empty(0, int)
        self._samples = [Samples(pairs, pairs, none, whole, np.empty((0, lines)))]
        self._peaks = [Peaks(whole, pairs, pairs, np.empty(0, bool), np.empty((0, 2, 2)), pairs, whole)]
        widths = abs(self.terms.imaginary[self.terms.imaginary != 0])
        least_depth = min(-np.log(widths.min(initial=1)), _DEEPEST_WIDTH)
        mixed = [(i, f.face.P) for i, f in enumerate(self.faces) if self._has_both_signs and has_both_signs(f.face.P)]
        uses = [(i, factor, power) for i, P in mixed for factor, power in P.factor()[1] if has_both_signs(factor)]
        factors = {str(factor): factor for _, factor, _ in uses}
        roots = dict(zip(factors, find_roots(list(factors.values()), self.sectors, least_depth)))
        for index, factor, multiplicity in uses:
            self._add_roots(index, roots[str(factor)], multiplicity)
        self.samples = Samples(*map(np.concatenate, zip(*self._samples)))
        self.peaks = Peaks(*map(np.concatenate, zip(*self._peaks)))

    def _add_roots(self, index: int, roots: Roots, multiplicity: int) -> None:
        is_real = (abs(roots.x.imag) < _BLUR) & ((roots.x.real > 0) | (roots.sectors < 0)[:, None])
        is_real &= ~self._add_pairs(index, roots)
        lines, k = np.nonzero(is_real)
        points = roots.points(lines, roots.x.real[lines, k])
        if multiplicity > 1:  # the gradient vanishes on the curve itself, and is read on the side that is true
            steps = _BLUR / 10 * np.array([[1, 0.3], [-1, -0.3], [-0.4, 1], [0.4, -1]])
            points = (points[:, None] + steps).reshape(-1, 2)
        self._add_samples(index, points, PINCHED if multiplicity > 1 else PINCHED**2)

    def _add_samples(
        self, index: int, points: np.ndarray, least_slope: float, offsets: np.ndarray | None = None
    ) -> None:
        """Add the true ones of these points. `offsets` are steps by which the singularity lies off the real plane."""
        if not len(points):
            return
        found = self.measure(index, points)
        slopes = found.slope
        if (found.is_true & (np.hypot(slopes, np.sqrt(abs(found.lift))) < least_slope)).any():
            raise pinched()
        normals, lifts = found.gradient / slopes[:, None], found.lift / slopes
        if lifts.any():  # a width moves the zero by x, where slope·x + curvature·x² = lift; at a double root, by √lift
            curvatures = abs(self.hessians(index, points, found.size)).max(axis=(1, 2))
            lifts *= 2 / (1 + np.sqrt(1 + 4 * curvatures * abs(lifts) / slopes))
        if offsets is not None:
            lifts += abs((normals * offsets).sum(axis=1))
        kept = found.is_true & np.isfinite(slopes) & (slopes > 0)
        columns = points, normals, lifts, np.full(len(points), index), found.places
        self._samples.append(Samples(*(column[kept] for column in columns)))

    def _add_pairs(self, index: int, roots: Roots) -> np.ndarray:
        """Add the peaks between close roots, or a sample beside them. Returns the roots that such a sample replaces.

        If the gradient between two close roots is not small, the line merely grazes a curve.
        """
        lines, i, j = roots.pairs()
        replaced = np.zeros(roots.x.shape, bool)
        if not len(lines):
            return replaced
        gaps = (roots.x[lines, i] - roots.x[lines, j]) / 2
        middles = roots.points(lines, (roots.x[lines, i] - gaps).real)
        steps = np.maximum(_ASIDE * abs(gaps), 10 * _BLUR)[:, None] * roots.directions[lines]
        found = self.measure(index, middles)
        sides = self.faces[index](np.concatenate([middles + steps, middles - steps])).is_true
        ahead, behind = sides.reshape(2, -1)
        slopes, is_complex = abs(found.gradient).max(axis=1), abs(gaps.imag) > abs(gaps.real)
        is_peak, is_blurred = abs(found.F) > abs(gaps) * slopes / 2, abs(gaps) < _BLUR

        beside = (ahead != behind) & (is_blurred | (is_peak & is_complex))
        points = middles + np.where(ahead[:, None], steps, -steps)
        offsets = (abs(gaps.imag) * ~is_blurred)[:, None] * roots.directions[lines]
        self._add_samples(index, points[beside], PINCHED**2, offsets[beside])
        for places in (i, j):
            replaced[lines[is_blurred & ~(ahead & behind)], places[is_blurred & ~(ahead & behind)]] = True

        is_true = found.is_true & (ahead == behind) & (ahead | ~is_blurred)
        # A narrow ridge is low and flat where it ends. Its real height shows far down the tip.
        is_telling = (roots.sectors[lines] < 0) | roots.is_far[lines]
        if (is_true & is_telling & (found.height < PINCHED**2) & (slopes < PINCHED)).any():
            raise pinched()
        kept = is_true & (is_peak | (abs(found.lift) > slopes**2)) & (found.height > PINCHED**2)
        if kept.any():
            widths = np.sqrt(abs(gaps) ** 2 + abs(found.lift)).clip(PINCHED / 10)
            # Only a width holds the contour back. Below the cut, where the lift is negative, it is the real point's.
            is_regular = (is_complex & is_peak) | (found.lift > np.maximum(abs(found.F), slopes**2))
            columns = roots.sectors[lines], roots.axes[lines], middles, widths, is_regular
            self._add_peaks(index, *(column[kept] for column in columns))
        return replaced

    def _add_peaks(
        self, index: int, own: np.ndarray, axes: np.ndarray, points: np.ndarray, widths: np.ndarray, regular: np.ndarray
    ) -> None:
        """A peak on a line of the grid has a width along that line only; `own` and `axes` are the line's."""
        sectors, depths = self.sectors.locate(points, own)
        both, on_grid = widths[:, None].repeat(2, axis=1), np.flatnonzero(own >= 0)
        along = 1 - axes[on_grid]
        both[on_grid, along] = np.inf
        # A ridge that runs down a tip ends where t falls below its height.
        ends = np.minimum(depths[on_grid, along], -2 * np.log(widths[on_grid]))
        np.maximum.at(self.scales, (own[on_grid] + along) % self.sectors.count, ends)
        across = np.zeros((len(points), 2, 2))
        if regular.any():
            across[regular] = self._curvature(index, points[regular])
        self._peaks.append(Peaks(sectors, depths, both, regular, across, points, np.full(len(points), index)))

    def hessians(self, index: int, points: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """The second derivatives of F*, over the sizes at the points, from differences of its gradient."""
        around = (points[:, None] + _DIFFERENCE * np.concatenate([np.eye(2), -np.eye(2)])).reshape(-1, 2)
        volumes = np.exp(centred(around).sum(axis=1).reshape(-1, 4) - centred(points).sum(axis=1)[:, None])
        gradients = self.faces[index](around).gradient.reshape(-1, 4, 2) / volumes[..., None]
        found = (gradients[:, :2] - gradients[:, 2:]) / (2 * _DIFFERENCE * sizes[:, None, None])
        return np.nan_to_num(found + found.swapaxes(1, 2), posinf=0, neginf=0) / 2

    def _curvature(self, index: int, points: np.ndarray) -> np.ndarray:
        """The principal directions in which |F*| grows from its value at the points, each over its width."""
        found = self.measure(index, points)
        curvatures, directions = np.linalg.eigh(self.hessians(index, points, found.size))
        is_damped = abs(found.lift) > abs(found.F)
        growth = np.where(is_damped[:, None], abs(curvatures), curvatures * np.sign(found.F)[:, None])
        return directions.swapaxes(1, 2) * np.sqrt(growth.clip(0) / (2 * found.height[:, None]))[..., None]

    def is_positive(self) -> bool:
        """Whether F* > 0 at all true stationary points, for one X."""
        with np.errstate(all="ignore"):
            found = [face(np.array([[0.3, -0.2]])) for face in self.faces]
        return all(each.F[0] > 0 for each in found if each.is_true[0])

    def check_tips(self) -> None:
        """Refuse a true F* that is far smaller than the terms of F all along a tip, as next to a subgraph's threshold.

        If a width keeps it from that, the width is a scale of the tip.
        """
        if not self._has_both_signs:
            return
        across, sectors = np.arange(0.05, self.limits.max() + 2, 0.5), self.sectors
        far = np.full(len(across), self.scales.max() + self.limits.max() + FAR)
        depths = np.concatenate([np.stack([far, across], axis=1), np.stack([across, far], axis=1)])
        points = sectors.points(np.arange(sectors.count)[:, None], depths).reshape(-1, 2)
        rays = np.repeat([sectors.ray(c, axis) for c in range(sectors.count) for axis in (0, 1)], len(across))
        with np.errstate(all="ignore"):
            for index in range(len(self.faces)):
                found = self.measure(index, points)
                sizes = np.where(found.is_true, np.nan_to_num(found.height + found.slope, nan=1), 1)
                if (sizes < PINCHED**2).any():
                    raise pinched()
                if (is_damped := found.is_true & (abs(found.lift) > sizes / 2)).any():
                    np.maximum.at(self.scales, rays[is_damped], -np.log(sizes[is_damped]))


def pinched() -> UnsupportedError:
    return UnsupportedError(
        "the point lies within about 1e-13 of a threshold without being exactly on it, or on a Landau singularity that "
        "no cut at rational parameters resolves: F and its gradient vanish together, and no contour avoids that. Give "
        "exact numbers if the threshold is meant; otherwise move the point off it, or give a mass a width"
    )


def _last_scales(polynomial: Polynomial, sectors: Sectors) -> tuple[np.ndarray, np.ndarray]:
    """On some lines of each sector and axis, the depth below which the term without t leads, and that point."""
    rows, _ = sectors.on_lines(polynomial._replace(coefficients=abs(polynomial.coefficients)), _LINES_FOR_SCALES)
    logs = np.log(rows)
    depths = np.nan_to_num((logs[..., 1:] - logs[..., :1]) / np.arange(1, rows.shape[-1])).max(axis=-1)
    depths = depths.clip(0, _DEEPEST_SCALE)
    frames = sectors.frames[:, :, None]
    points = -depths[..., None] * frames - _LINES_FOR_SCALES[:, None] * frames[:, ::-1]
    return depths.ravel(), points.reshape(-1, 2)
