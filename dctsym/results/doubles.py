"""Truncated Laurent series over arrays of points, in double precision, with a bound on every error."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dctsym.transform.series import BallSeries

ROUNDING = 2.0**-53
TINY = float(np.finfo(float).tiny)  # covers an underflow
_RAISED = 1 + 2.0**-40  # covers the rounding of the errors themselves


@dataclass(frozen=True)
class DoubleSeries:
    """Σ values[j] ε^(start + j), known through ε^order. The other axes are points, and broadcast as in NumPy.

    Sums and products keep only the orders that are known. A point without a result has an error that is not finite;
    callers silence NumPy's warnings about those.
    """

    start: int
    values: np.ndarray
    errors: np.ndarray

    @classmethod
    def zero(cls, order: int, shape: tuple[int, ...] = ()) -> "DoubleSeries":
        return cls(order + 1, np.zeros((0, *shape), complex), np.zeros((0, *shape)))

    @classmethod
    def rounded(cls, numbers: np.ndarray, length: int = 1) -> "DoubleSeries":
        """Numbers that are free of ε, and right but for their last bit."""
        values, errors = np.zeros((length, *numbers.shape), complex), np.zeros((length, *numbers.shape))
        values[0], errors[0] = numbers, ROUNDING * np.abs(numbers) + TINY * (numbers != 0)
        return cls(0, values, errors)

    @classmethod
    def from_balls(cls, series: BallSeries) -> "DoubleSeries":
        values = np.array([complex(term) for term in series.terms], complex)
        errors = [float((term - complex(term)).abs_upper()) + TINY * (term != complex(term)) for term in series.terms]
        return cls(series.start, values, _RAISED * np.array([e if e == e else np.inf for e in errors], float))

    @property
    def order(self) -> int:
        return self.start + len(self.values) - 1

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[1:]

    def is_finite(self) -> np.ndarray:
        """For each point, whether it has a result."""
        return np.asarray(np.isfinite(self.errors).all(axis=0) & np.isfinite(self.values).all(axis=0))

    def at(self, *index: Any) -> "DoubleSeries":
        """Indexes the axes of the points."""
        return DoubleSeries(self.start, self.values[:, *index], self.errors[:, *index])

    def between(self, start: int, order: int) -> "DoubleSeries":
        """Exactly these orders, of which the last must be known."""
        if start >= self.start:
            kept = slice(start - self.start, max(order + 1 - self.start, 0))
            return DoubleSeries(start, self.values[kept], self.errors[kept])
        known, shape = max(order + 1 - self.start, 0), (order + 1 - start, *self.shape)
        values, errors = np.zeros(shape, complex), np.zeros(shape)
        if known:
            values[-known:], errors[-known:] = self.values[:known], self.errors[:known]
        return DoubleSeries(start, values, errors)

    def stripped(self, absent_below: float = -np.inf) -> "DoubleSeries":
        """Without the leading terms that are exactly 0 at all points. Below `absent_below`, a 0 may have an error."""
        for k, (values, errors) in enumerate(zip(self.values, self.errors), self.start):
            if (np.abs(values) > 0).any() or (k >= absent_below and ((errors > 0) & (errors < np.inf)).any()):
                return self.between(k, self.order)
        if len(self.values) and not self.is_finite().any():  # no point tells, so no order shall be lost
            return self.between(min(self.order, 0), self.order)
        return self.between(self.order, self.order) if self.errors[-1:].any() else self.zero(self.order, self.shape)

    def with_vanishing_poles(self) -> "DoubleSeries":
        """A pole that cannot be told from 0 becomes 0, with an error that covers it. This changes the arrays."""
        poles = slice(0, max(-self.start, 0))
        sizes = np.abs(self.values[poles])
        if (vanishes := (sizes <= self.errors[poles]) & (sizes > 0)).any():
            self.errors[poles][vanishes] += sizes[vanishes]
            self.values[poles][vanishes] = 0
        return self

    def losses(self) -> np.ndarray:
        """For each point the worst ratio of an error to its scale: the largest coefficient so far, or the leading."""
        scales = np.maximum.accumulate(np.abs(self.values), axis=0)
        leading = np.where(scales > 0, scales, np.inf).min(axis=0, initial=np.inf)
        scales = np.maximum(scales, np.where(leading < np.inf, leading, 0))
        return np.asarray(np.where(self.errors == 0, 0, self.errors / scales).max(axis=0, initial=0))

    def __add__(self, other: "DoubleSeries") -> "DoubleSeries":
        order = min(self.order, other.order)
        start = min(self.start, other.start, order + 1)
        x, y = (series.between(start, order) for series in _aligned(self, other))
        values = x.values + y.values
        return DoubleSeries(start, values, _RAISED * (x.errors + y.errors) + ROUNDING * np.abs(values))

    def __mul__(self, other: "DoubleSeries") -> "DoubleSeries":
        length = min(len(self.values), len(other.values))
        x, y = (series.between(series.start, series.start + length - 1) for series in _aligned(self, other))
        if not (x.values[1:].any() or x.errors[1:].any()):
            x, y = y, x
        used = [j for j in range(length) if not j or y.values[j].any() or y.errors[j].any()]
        sizes = np.abs(x.values)
        shape = np.broadcast_shapes(x.values.shape, y.values.shape)
        values, errors = np.zeros(shape, complex), np.zeros(shape)
        for j in used:
            n, size = length - j, np.abs(y.values[j])
            values[j:] += x.values[:n] * y.values[j]
            errors[j:] += x.errors[:n] * (size + y.errors[j])
            errors[j:] += sizes[:n] * (y.errors[j] + (2 + len(used)) * ROUNDING * size)
            errors[j:] += TINY * ((sizes[:n] + x.errors[:n] > 0) & (size + y.errors[j] > 0))
        return DoubleSeries(x.start + y.start, values, _RAISED * errors)

    def reciprocal(self) -> "DoubleSeries":
        """Where the first term cannot be told from 0, there is no result."""
        sizes = np.abs(self.values)
        values, errors = np.empty(self.values.shape, complex), np.empty(self.errors.shape)
        least = np.maximum(sizes[0] * (1 - 4 * ROUNDING) - self.errors[0], 0)
        for n in range(len(values)):
            # The next term makes that order of the product exact. Its error is what the true product then lacks.
            earlier = values[:n][::-1]
            values[n] = ((n == 0) - (self.values[1 : n + 1] * earlier).sum(axis=0)) / self.values[0]
            slack = self.errors[: n + 1] + (n + 8) * ROUNDING * sizes[: n + 1]
            lack = (slack * np.abs(values[: n + 1][::-1])).sum(axis=0)
            lack += ((sizes[1 : n + 1] + self.errors[1 : n + 1]) * errors[:n][::-1]).sum(axis=0)
            errors[n] = _RAISED * lack / least + TINY * (lack > 0)
        return DoubleSeries(-self.start, values, np.where(least > 0, errors, np.inf))


def _aligned(*operands: DoubleSeries) -> list[DoubleSeries]:
    """With the same number of axes."""
    axes = max(len(x.shape) for x in operands)
    return [x if len(x.shape) == axes else x.at(*[None] * (axes - len(x.shape))) for x in operands]


def reciprocal_by_point(series: DoubleSeries) -> DoubleSeries:
    """At each point, the leading terms that cannot be told from 0 are taken to be 0."""
    if not len(series.values):
        return DoubleSeries(
            -series.start, np.full((1, *series.shape), np.nan + 0j), np.full((1, *series.shape), np.inf)
        )
    holds = np.abs(series.values) > series.errors
    firsts = holds.argmax(axis=0)
    found = np.unique(firsts[holds.any(axis=0)]).tolist() or [0]
    if len(found) == 1:
        return series.between(series.start + found[0], series.order).reciprocal()
    start = -series.start - found[-1]
    order = start + len(series.values) - found[-1] - 1
    shape = (order + 1 - start, *series.shape)
    values, errors = np.full(shape, np.nan + 0j), np.full(shape, np.inf)
    for first in found:
        chosen = firsts == first
        part = series.at(chosen).between(series.start + first, series.order).reciprocal().between(start, order)
        values[:, chosen], errors[:, chosen] = part.values, part.errors
    errors[:, ~holds.any(axis=0)] = np.inf
    return DoubleSeries(start, values, errors)
