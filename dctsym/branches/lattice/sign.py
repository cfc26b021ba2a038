"""Whether a homogeneous polynomial with coefficients of both signs is positive for all positive x.

Write it as F₊ − F₋, each with positive coefficients. Its *margin* is the least value of 1 − F₋/F₊, limits of x
included. For a Feynman integral it is positive below the lowest threshold, 0 on it, and negative above it.
"""

from collections.abc import Mapping
from fractions import Fraction
from itertools import combinations
from math import log
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from dctsym.branches.polynomials.polytope import Vector
from dctsym.branches.polynomials.symanzik import Symanzik, X_powers
from dctsym.core.rationals import as_fmpq, log2

ON_THRESHOLD = 1e-10  # a margin that is smaller than this cannot be told from 0

# The search climbs from so many points, for so many steps. If it missed the summit, the proof would fail.
_STARTS, _CLIMBS = 48, 120
_PROOF_TERMS = 200_000  # the proof gives up when the polynomials that it has formed have so many terms in all


class Margin(NamedTuple):
    """The least 1 − F₋/F₊ that was found, and whether F > 0 has been proved in exact arithmetic."""

    value: float
    is_proved: bool


class Watch(NamedTuple):
    """A polynomial in X that must be positive, for a check at the nodes that does not rest on `margin`."""

    exponents: np.ndarray
    log_sizes: np.ndarray
    signs: np.ndarray

    @classmethod
    def of(cls, symanzik: Symanzik, sign: int) -> "Watch | None":
        """Re F times its sign, where all y of a branch are equal. None if no terms can cancel."""
        if not sign or not symanzik.has_both_signs:
            return None
        lines, terms = np.bincount(symanzik.branches), [(m, real) for m, (real, _) in symanzik.F.items() if real]
        exponents = np.array([X_powers(monomial, symanzik.branches) for monomial, _ in terms])
        log_y = -np.log(lines)[list(symanzik.branches)]
        log_sizes = np.array([log2(abs(c)) * log(2) + np.dot(m[: len(log_y)], log_y) for m, c in terms])
        return cls(exponents, log_sizes, np.array([sign if c > 0 else -sign for _, c in terms]))

    def holds(self, logs: np.ndarray) -> bool:
        """At the real points logs[node, branch]."""
        terms = logs @ self.exponents.T + self.log_sizes
        return bool((np.exp(terms - terms.max(axis=1, keepdims=True)) @ self.signs > 0).all())


def margin(coefficients: Mapping[Vector, Fraction]) -> Margin:
    """A value below −ON_THRESHOLD belongs to a point where the polynomial is negative."""
    coefficients = {monomial: c for monomial, c in coefficients.items() if c}
    is_negative = np.array([c < 0 for c in coefficients.values()], bool)
    if is_negative.all() or not is_negative.any():
        return Margin(-1.0, False) if is_negative.all() else Margin(1.0, True)
    log_sizes = np.array([log2(abs(c)) * log(2) for c in coefficients.values()])
    height, summit = _summit(np.array(list(coefficients), float), log_sizes, is_negative)
    value = float(-np.expm1(min(height, 1)))
    if value < ON_THRESHOLD:
        return Margin(value, False)
    ring = fmpq_mpoly_ctx.get(("x", len(summit)), "lex")
    verdict = _subdivided(ring.from_dict({monomial: as_fmpq(c) for monomial, c in coefficients.items()}), summit)
    return Margin(-1.0, False) if verdict is False else Margin(value, bool(verdict))


def _summit(exponents: np.ndarray, log_sizes: np.ndarray, is_negative: np.ndarray) -> tuple[float, np.ndarray]:
    """The largest log(F₋/F₊) that a search in log x finds, and its place.

    Each coordinate has its own stride, which grows while its slope keeps the sign. So a summit at infinity is
    approached as quickly as any other.
    """
    from scipy.optimize import minimize

    def height(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        heights, slopes = np.zeros(points.shape[:-1]), np.zeros(points.shape)
        for sign, part in ((1, is_negative), (-1, ~is_negative)):
            logs = points @ exponents[part].T + log_sizes[part]
            terms = np.exp(logs - (top := logs.max(axis=-1, keepdims=True)))
            total = terms.sum(axis=-1, keepdims=True)
            heights += sign * (top + np.log(total))[..., 0]
            slopes += sign * terms @ exponents[part] / total
        return heights, slopes

    balanced = np.linalg.lstsq(exponents - exponents.mean(axis=0), log_sizes.mean() - log_sizes, rcond=1e-9)[0]
    widths = np.geomspace(0.3, 8 + np.ptp(log_sizes), _STARTS)[:, None]
    points = balanced + widths * np.random.default_rng(0).normal(size=(_STARTS, len(balanced)))
    strides, last = np.full(points.shape, 0.5), np.zeros(points.shape)
    for _ in range(_CLIMBS):
        heights, slopes = height(points)
        if heights.max() > ON_THRESHOLD:
            return float(heights.max()), points[heights.argmax()]
        strides = (strides * np.where(slopes * last < 0, 0.5, 1.2)).clip(max=2)
        last = np.sign(slopes) * (abs(slopes) > ON_THRESHOLD / 100)
        points = points + strides * last
    best = points[height(points)[0].argmax()]
    polished = minimize(lambda x: tuple(-y for y in height(x)), best, jac=True, options={"gtol": ON_THRESHOLD})
    return float(-polished.fun), polished.x


def _subdivided(F: fmpq_mpoly, summit: np.ndarray) -> bool | None:
    """True if F > 0, False if it has a negative value, and None if the work runs out.

    The substitutions x_j → x_j + r·x_i and x_i → x_i + x_j/r cover the two sides of x_j = r·x_i. The domain is cut like
    that until each part's polynomial has no negative coefficient. The first cuts pass through the summit.
    """
    x = F.context().gens()
    gaps = np.diff(np.sort(summit)).clip(max=8)  # a summit at infinity is brought near, to keep the numbers short
    place = np.concatenate([[0], gaps.cumsum()])[summit.argsort().argsort()]
    waiting, work = [F.compose(*(xi * fmpq(round(256 * size), 256) for xi, size in zip(x, np.exp(place))))], 0
    while waiting:
        part = waiting.pop()
        if min(coefficients := part.coeffs()) >= 0:
            continue
        if sum(coefficients) < 0:
            return False
        if (work := work + 2 * len(coefficients)) > _PROOF_TERMS or not (cut := _best_cut(part)):
            return None
        i, j, ratio = cut
        waiting.append(part.compose(*x[:j], x[j] + x[i] * ratio, *x[j + 1 :]))
        waiting.append(part.compose(*x[:i], x[i] + x[j] / ratio, *x[i + 1 :]))
    return True


def _best_cut(F: fmpq_mpoly) -> tuple[int, int, fmpq] | None:
    """The i, j and r for which the neighbours x^m·x_i/x_j and x^m·x_j/x_i best outweigh the most negative term x^m."""
    monomial = tuple(map(int, min(F.terms(), key=lambda term: term[1])[0]))

    def neighbour(up: int, down: int) -> fmpq:
        return max(F[tuple(n + (k == up) - (k == down) for k, n in enumerate(monomial))], fmpq(0))

    pairs = [(i, j, neighbour(i, j), neighbour(j, i)) for i, j in combinations(np.flatnonzero(monomial).tolist(), 2)]
    if not pairs:
        return None
    i, j, first, second = max(pairs, key=lambda pair: (pair[2] * pair[3], pair[2] + pair[3]))
    return i, j, fmpq(2) ** round(log2(first / second) / 2) if first and second else fmpq(1)
