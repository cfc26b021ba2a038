"""The roots of a polynomial in X on straight lines of the plane (log X₂/X₁, log X₃/X₁).

Each sector has two families of lines, on which one depth is constant. Further lines pass where two zeros of the
discriminant nearly meet, so that no oval of the polynomial's curve is missed, however small it is.
"""

from collections.abc import Sequence
from math import log
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly

from dctsym.branches.geometry.doubles import Polynomial
from dctsym.branches.geometry.sectors import Sectors
from dctsym.branches.polynomials.faces import largest, univariate
from dctsym.core.rationals import log2
from dctsym.flow.precision import working_precision

# These decide how well the curves are known when the contour is chosen. What they miss, the guards have to find, so
# they can affect the time and whether a point is refused, but not a result.
CLOSE = 0.25  # half the distance in log X below which two roots, or a complex root and its conjugate, count as a pair
FAR = 36.0  # the depth beyond the last scale at which the next power of t no longer shows in a double
_SPACING = 1 / 8  # of the lines
_DEEPEST_SCALE = 60.0
_BEYOND_THE_SCALES = 3.0  # the lines keep their spacing so much deeper than the last scale,
_SPARSE_DEPTHS = np.array([0.5, 1, 2, 3, 5, FAR])  # and after that a few stand for the whole tip
_LINES_THROUGH_AN_OVAL = 9
_RESOLVED = 1e-7  # doubles tell two roots apart only if they lie further apart than this


class Roots(NamedTuple):
    """Line i is origins[i] + x·directions[i], and x[i] holds its complex roots, filled up with NaN."""

    x: np.ndarray
    origins: np.ndarray
    directions: np.ndarray
    sectors: np.ndarray  # that of each line, or −1 for a line through an oval
    axes: np.ndarray  # the depth that varies along the line
    is_far: np.ndarray  # whether the line stands for the end of a tip

    def points(self, lines: np.ndarray, x: np.ndarray) -> np.ndarray:
        return self.origins[lines] + x[:, None] * self.directions[lines]

    def pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The line and the two places in it of all roots that lie close to each other and to the real axis."""
        x = np.where(abs(self.x.imag) < 2 * CLOSE, self.x, np.nan)
        lines = np.flatnonzero(np.isfinite(x).sum(axis=1) > 1)
        first, second = x[lines, :, None], x[lines, None]
        which, i, j = np.nonzero(
            np.triu((abs(first - second) < 2 * CLOSE) & (abs((first + second).imag) < 2 * CLOSE), 1)
        )
        return lines[which], i, j


def find_roots(factors: Sequence[fmpq_mpoly], sectors: Sectors, least_depth: float) -> list[Roots]:
    """The roots of irreducible polynomials, on lines that reach below `least_depth` and below the scales of them all.

    Beyond its own scales a curve runs straight down a tip. It must still be sampled as deep as any other bends, since
    the contour varies that far, and would not heed it there.
    """
    polynomials = [Polynomial.of(factor, is_scaled=True) for factor in factors]
    spreads = [log(2) * log2(largest(factor) / min(map(abs, factor.coeffs()))) for factor in factors]
    depths = [max(min(spread, _DEEPEST_SCALE), least_depth) for spread in spreads]
    found = [_on_grid(p, sectors, depth, max(depths)) for p, depth in zip(polynomials, depths)]
    if (deeper := [max(depth, _joint(roots)) for depth, roots in zip(depths, found)]) != depths:
        found = [_on_grid(p, sectors, depth, max(deeper)) for p, depth in zip(polynomials, deeper)]
    return [_joined(roots, _through_ovals(factor, p)) for roots, factor, p in zip(found, factors, polynomials)]


def _joint(roots: Roots) -> float:
    """Two arms of a curve that run down a tip at the distance g can join as deep as t = g²."""
    lines, i, j = roots.pairs()
    gaps = abs(roots.x[lines, i] - roots.x[lines, j])[roots.is_far[lines]]
    return float(-2 * np.log(gaps[gaps > _RESOLVED].min(initial=1)))


def _joined(first: Roots, second: Roots | None) -> Roots:
    if second is None:
        return first
    x = np.full((len(first.x) + len(second.x), max(first.x.shape[1], second.x.shape[1])), np.nan, complex)
    x[: len(first.x), : first.x.shape[1]], x[len(first.x) :, : second.x.shape[1]] = first.x, second.x
    return Roots(x, *map(np.concatenate, zip(first[1:], second[1:])))


def _on_grid(polynomial: Polynomial, sectors: Sectors, own: float, deepest: float) -> Roots:
    """The lines lie close together down to the polynomial's `own` scales, and less so down to the `deepest`."""
    own, last = own + _BEYOND_THE_SCALES, deepest + _BEYOND_THE_SCALES
    depths = np.concatenate([np.arange(1e-3, own, _SPACING), np.arange(own, last, 2 * _SPACING), last + _SPARSE_DEPTHS])
    rows, degrees = sectors.on_lines(polynomial, depths)
    # No root lies near 0 < t < e^(2·CLOSE) if the constant term outweighs all that can have the other sign there.
    powers = np.arange(rows.shape[-1])
    can_oppose = (rows * rows[..., :1] <= 0) | (powers * CLOSE > np.pi / 2)
    sector, axis, line = np.nonzero((abs(rows) * can_oppose) @ np.exp(2 * CLOSE * powers) > abs(rows[..., 0]) / 2)
    rows, degrees = rows[sector, axis, line], degrees[sector, axis]
    x = np.full((len(rows), len(powers) - 1), np.nan, complex)
    for degree in set(degrees.tolist()) - {0}:
        x[degrees == degree, :degree] = _log_roots(rows[degrees == degree, : degree + 1])
    x[(x.real < -2 * CLOSE) | (x.real > last + FAR / 2)] = np.nan
    origins = -depths[line, None] * sectors.frames[sector, 1 - axis]
    return Roots(x, origins, -sectors.frames[sector, axis], sector, axis, line == len(depths) - 1)


def _through_ovals(factor: fmpq_mpoly, polynomial: Polynomial) -> Roots | None:
    """The roots in X₃ on lines of constant X₂/X₁, between two zeros of the discriminant in X₃ that nearly meet."""
    if min(factor.degrees()) < 1 or factor.degrees()[2] < 2:
        return None
    zeros = []
    for part, multiplicity in univariate(factor.discriminant(2), 1).numer().factor()[1]:
        if len({c > 0 for c in part.coeffs() if c}) > 1:
            with working_precision(64):
                found = [complex(root.log()) for root, _ in part.complex_roots()]
            zeros += [x for x in found if abs(x.imag) < CLOSE] * min(multiplicity, 2)
    shares = (1 + np.cos(np.linspace(0, np.pi, _LINES_THROUGH_AN_OVAL))) / 2
    pairs = [(x.real, y.real) for i, x in enumerate(zeros) for y in zeros[:i] if abs(x - y) < 2 * CLOSE]
    if not pairs:
        return None
    places, exponents = np.unique([x + shares * (y - x) for x, y in pairs]), polynomial.exponents
    values = np.exp(np.outer(places, exponents[:, 1])) * polynomial.coefficients
    rows = values @ (exponents[:, 2, None] == np.arange(exponents[:, 2].max() + 1))
    origins, none = np.stack([places, np.zeros(len(places))], axis=1), np.full(len(places), -1)
    return Roots(_log_roots(rows), origins, np.broadcast_to([0.0, -1.0], origins.shape), none, none, none > 0)


def _log_roots(rows: np.ndarray) -> np.ndarray:
    """−log z for the roots of Σ rows[:, k]·z^k. The roots with small z come out with full relative precision."""
    degree = rows.shape[1] - 1
    monic = np.nan_to_num(-rows[:, 1:] / rows[:, :1], posinf=1e150, neginf=-1e150)  # of the polynomial in 1/z
    if degree == 1:
        return np.log(monic.astype(complex))
    if degree == 2:
        half = monic[:, 0] / 2
        larger = half + np.copysign(1, half) * np.sqrt((half**2 + monic[:, 1]).astype(complex))
        return np.log(np.stack([larger, -monic[:, 1] / larger], axis=1))
    companion = np.zeros((len(rows), degree, degree))
    companion[:, 0], companion[:, 1:, :-1] = monic, np.eye(degree - 1)
    return np.log(np.linalg.eigvals(companion).astype(complex))
