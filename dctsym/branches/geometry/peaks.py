"""The cut of the simplex of X at a narrow peak, which lies close to a threshold.

Around a peak of width w the true curve is an oval of that size, or two arms at that distance. A κ that is bilinear on a
mesh of step 1 has the margin w at best there, and can leave the sheet between the samples. Once the peak is a vertex,
w is an ordinary scale at the depth log(1/w), and the margin is of order 1. The cut is exact wherever it is made, so the
constants here affect only the time, and whether a contour is found.
"""

from fractions import Fraction
from math import exp

import numpy as np

from dctsym.branches.geometry.curves import Curves

_CENTRED = 0.05  # the cut may miss the centre of a peak by this share of its width, to keep the numbers short
_RIDGE = 0.02  # along a ridge, F* grows by less than this share of what it does across
_STEP = 0.4  # in log X, over which that is measured
_ROUND = 1e-3  # the least ratio of the two curvatures of a peak that has a centre
_NEWTON_STEPS = 8

# For each branch, the direction in which only its X changes, and one across that.
_DIRECTIONS = np.array([[[1, 1], [0.5, -0.5]], [[1, 0], [0, 1]], [[0, 1], [1, 0]]])


def peak_to_cut(curves: Curves, widest: float) -> tuple[Fraction, ...] | None:
    """A point for `cut_branches` that takes away a peak narrower than `widest`; None if there is none that it can."""
    peaks = curves.peaks
    widths = peaks.widths.min(axis=1)
    narrow = np.argsort(widths)[: np.count_nonzero(widths < widest)]
    with np.errstate(all="ignore"):
        for face in dict.fromkeys(peaks.faces[narrow].tolist()):
            own = narrow[peaks.faces[narrow] == face]
            logs = _on_a_ridge(curves, face, peaks.points[own]) or _centre(curves, face, peaks.points[own[0]], widest)
            if logs:
                top = max(logs)
                return tuple(_short_fraction(exp(x - top), _CENTRED * widths[own[0]]) for x in logs)
    return None


def _on_a_ridge(curves: Curves, face: int, points: np.ndarray) -> list[float] | None:
    """If F* stays small while one X changes, log X of the point on the opposite edge to which that line leads."""
    steps = _STEP * np.stack([_DIRECTIONS, -_DIRECTIONS], axis=2)
    heights = curves.measure(face, (points[:, None, None, None] + steps).reshape(-1, 2)).height.reshape(-1, 3, 2, 2)
    for peak, branch in np.argwhere(heights[:, :, 0].max(axis=2) < _RIDGE * heights[:, :, 1].min(axis=2)):
        return [-np.inf if b == branch else x for b, x in enumerate([0.0, *points[peak]])]
    return None


def _centre(curves: Curves, face: int, start: np.ndarray, widest: float) -> list[float] | None:
    """log X at the stationary point of F* near `start`, by Newton's method, if it is the centre of a narrow peak."""
    point = start[None]
    for _ in range(_NEWTON_STEPS):
        found = curves.measure(face, point)
        (hessian,) = curves.hessians(face, point, found.size)
        softer, stiffer = sorted(abs(np.linalg.eigvalsh(hessian)))
        if not softer > _ROUND * stiffer or not abs(point - start).max() < _STEP:
            return None
        point = point - np.linalg.solve(hessian, found.gradient[0])
    return [0.0, *point[0]] if found.is_true[0] and found.height[0] < stiffer * widest**2 else None


def _short_fraction(x: float, tolerance: float) -> Fraction:
    """A fraction with a small denominator that differs from x by less than this share of it."""
    exact, most = Fraction(x), 1
    while abs((found := exact.limit_denominator(most)) - exact) > tolerance * x:
        most *= 4
    return found
