"""The total of all cells for each sum of terms, with its error and the error that the promise of `digits` allows."""

from collections.abc import Sequence
from math import fsum
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from dctsym.branches.nodes.arithmetic import with_limbs
from dctsym.branches.quadrature.cell_sums import DEEPEST, UNKNOWN, Sums
from dctsym.branches.quadrature.cells import Cell
from dctsym.flow.precision import disc, working_precision
from dctsym.transform.series import BallSeries

# These three decide how small an error is aimed at. The error that is reported does not depend on them.
_SAFETY = 2.5  # the goal lies so far below the promise, which leaves room for the normalization and for rounding
_ABSENT = 7  # a pole counts as absent if it is 0 to so many digits of the next, or to 1 to 3 more than were asked
_VANISHING = 1e4  # a sum counts as 0 if it is so much below the last digit of its terms


class Total(NamedTuple):
    """Sizes are in units of 2^shifts[sum], and k runs over the powers of ε from −DEEPEST."""

    values: np.ndarray  # [sum, k], of python-flint's numbers
    shifts: np.ndarray
    truncation: np.ndarray  # [cell, axis, sum, k]
    noise: np.ndarray  # [cell, kind, sum, k]
    sizes: np.ndarray  # [sum, k]
    error: np.ndarray  # [sum, k]
    bulk: np.ndarray  # [sum]: the size of the sum if nothing cancelled
    digits: int

    @classmethod
    def of(cls, cells: Sequence[Cell], sums: Sequence[Sums], offsets: np.ndarray, digits: int) -> "Total":
        """offsets[sum, k] are balls that are added before the total is judged."""
        own = np.array([each.shifts for each in sums])
        copies, shifts = np.array([cell.copies for cell in cells]), own.max(axis=0)
        units = np.ldexp(1.0, (own - shifts).clip(-1100))[:, None, :, None]
        truncation, noise = (np.array([getattr(each, name) for each in sums]) for name in ("truncation", "noise"))
        scales = copies[:, None, None, None] * units
        truncation, noise = truncation * scales, np.where(noise > UNKNOWN, noise, noise * scales)
        limbs = np.concatenate([(each.limbs * unit).repeat(n, axis=0) for each, unit, n in zip(sums, units, copies)])
        with working_precision(_bits(digits)):
            values, given = np.empty(offsets.shape, object), np.zeros(offsets.shape)
            count = max(len(each.limbs) for each in sums) + 1
            for (s, k), x in np.ndenumerate(offsets):
                unit = arb(2) ** int(shifts[s])
                real, imag = (_exact_sum(part.tolist(), count) for part in (limbs[:, s, k].real, limbs[:, s, k].imag))
                values[s, k], given[s, k] = acb(real, imag) * unit + x.mid(), float(x.rad() / unit)
            sizes = _sizes(values, shifts)
        error = truncation.sum(axis=(0, 1)) + noise.sum(axis=(0, 1)) + given
        return cls(values, shifts, truncation, noise, sizes, error, _bulk(cells, noise), digits)

    def distance(self, other: "Total") -> np.ndarray:
        """[sum, k]: how far the values lie from those of another total."""
        with working_precision(_bits(self.digits)):
            return _sizes(self.values - other.values, self.shifts)

    def widened(self, more: np.ndarray) -> "Total":
        return self._replace(error=self.error + more)

    @property
    def is_absent(self) -> np.ndarray:
        """[sum, k]: the leading coefficients that cannot be told from 0."""
        return ~np.logical_or.accumulate(self.sizes > self.error, axis=1)

    @property
    def goal(self) -> np.ndarray:
        """[sum, k]: the error that is aimed at; `digits` refers to the largest coefficient up to each order."""
        absent = self.is_absent
        scale = np.maximum.accumulate(self.sizes * ~absent, axis=1)
        leading = scale[np.arange(len(scale)), (~absent).argmax(axis=1)]
        scale = np.where(absent, leading[:, None] / 10.0 ** np.clip(_ABSENT - self.digits, 1, 3), scale)
        nothing_known = np.clip(self.sizes.max(axis=1), self.bulk / _VANISHING, self.bulk)  # yet, or all cancels
        return np.where(absent[:, -1:], nothing_known[:, None], scale) * 10.0**-self.digits / _SAFETY

    @property
    def excess(self) -> np.ndarray:
        """For each sum, the factor by which the error exceeds the goal."""
        return (self.error / self.goal).max(axis=1)

    def series(self, index: int) -> BallSeries:
        """One sum, as discs around its values; around 0 for the poles that are absent."""
        with working_precision(_bits(self.digits)):
            unit = arb(2) ** int(self.shifts[index])
            terms = [x + disc(error * unit) for x, error in zip(self.values[index], self.error[index].tolist())]
            return BallSeries(
                -DEEPEST, [disc(x.abs_upper()) if no else x for x, no in zip(terms, self.is_absent[index])]
            )


def _bits(digits: int) -> int:
    return 4 * digits + 300


def _bulk(cells: Sequence[Cell], noise: np.ndarray) -> np.ndarray:
    """The size of each sum if nothing cancelled, read off the rounding errors of the inner cells that are sound."""
    usual_roundings = 30
    roundings = np.array([max(with_limbs(cell.tier + 1).rounding, 1e-300) for cell in cells])
    sizes = noise[:, 1].max(axis=2) / (usual_roundings * roundings[:, None])
    sizes *= noise[:, 0].max(axis=2) < sizes
    inner = sizes[[not any(span.is_tip for span in cell.spans) for cell in cells]].sum(axis=0)
    return np.where(inner > 0, inner, sizes.sum(axis=0)).clip(1e-200)


def _sizes(values: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    units = [arb(2) ** -shift for shift in shifts.tolist()]
    return np.array([[float((abs(x) * unit).mid()) for x in row] for row, unit in zip(values, units)])


def _exact_sum(terms: list[float], count: int) -> arb:
    """The first `count` limbs of the exact sum of doubles."""
    total = arb(0)
    for _ in range(count):
        if not (limb := fsum(terms)):
            break
        total += limb
        terms.append(-limb)
    return total
