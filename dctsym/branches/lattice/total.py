"""The parts and the offsets together: the value of each sum, its error, and the error that its promise allows.

Sizes are arrays [target, k] in units of 2^shifts[target].
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from dctsym.branches.lattice.passes import Passes
from dctsym.branches.lattice.steps import step_error
from dctsym.flow.precision import disc, working_precision

_FEWEST_DIGITS = 3  # the estimates rest on asymptotic behaviour, so fewer are never aimed at
_ABSENT = 7  # a pole counts as absent if it is 0 to so many digits of the next, or to 1 to 3 more than were asked
_GOAL = 0.6  # of the last digit; the square around a complex error takes √2 of it, and the scale has an error too


class Total(NamedTuple):
    """`scale` is the largest coefficient so far, or the leading one. `errors` are those of the parts."""

    balls: list[list[acb]]
    errors: list[np.ndarray]
    scale: np.ndarray
    goal: np.ndarray

    @property
    def is_enough(self) -> bool:
        return bool((sum(self.errors) <= self.goal).all())

    @property
    def digits(self) -> int:
        """Those that hold so far."""
        return int(-np.log10((sum(self.errors) / self.scale).max().clip(1e-300, 1)))


def add_up(
    parts: Sequence[Passes], offsets: np.ndarray, shifts: np.ndarray, digits: int, zero_digits: int, bits: int
) -> Total:
    """The total of the last passes. The radii of the offsets enter the balls, but not the budget.

    A sum counts as 0 only if it vanishes to `zero_digits` of its terms' size.
    """

    def placed(passes: Passes, own: np.ndarray) -> np.ndarray:
        everywhere = np.zeros(offsets.shape, own.dtype)
        everywhere[passes.part.targets] = own
        return everywhere

    with working_precision(bits):
        units = np.array([[arb(2) ** shift] for shift in shifts.tolist()])
        values = np.frompyfunc(acb.mid, 1, 1)(offsets) / units + sum(placed(p, p.done[-1].mean) for p in parts)
        given = (np.frompyfunc(acb.rad, 1, 1)(offsets) / units).astype(float)
        sizes = abs(values.astype(complex))
    bulk = np.sum([placed(p, np.maximum(p.typical, p.done[-1].bulk)) for p in parts], axis=0).max(axis=1)
    limits = bulk * 10.0 ** (max(digits, _FEWEST_DIGITS) - zero_digits), bulk
    of_rules = [placed(p, p.done[-1].truncation + p.done[-1].noise) for p in parts]

    # The errors of the steps are estimated relative to the scales, which depend on what the errors leave of the poles.
    errors = [error + placed(p, p.done[-1].spread) for p, error in zip(parts, of_rules)]
    for _ in range(2):
        _, scale = _scales(sizes, sum(errors) + given, limits)
        errors = [error + placed(p, step_error(p, scale[p.part.targets])) for p, error in zip(parts, of_rules)]
    error = sum(errors) + given
    is_present, scale = _scales(sizes, error, limits)
    is_absent_pole = is_present[:, -1:] & ~is_present
    wanted = np.maximum(digits + is_absent_pole * np.clip(_ABSENT - digits, 1, 3), _FEWEST_DIGITS)
    with working_precision(bits):
        discs = np.frompyfunc(lambda radius: disc(arb(radius)), 1, 1)(error + sizes * ~is_present)
        balls = (np.where(is_present, values, acb(0)) + discs) * units
    return Total(balls.tolist(), errors, scale, _GOAL * scale * 10.0**-wanted)


def _scales(sizes: np.ndarray, errors: np.ndarray, limits: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Which coefficients follow the first that can be told from 0, and the scales. Where none can, `limits` hold."""
    is_present = np.logical_or.accumulate(sizes > errors, axis=1)
    leading = sizes[np.arange(len(sizes)), is_present.argmax(axis=1)]
    leading = np.where(is_present[:, -1], leading, sizes.max(axis=1).clip(*limits).clip(1e-200))
    return is_present, np.maximum(np.maximum.accumulate(sizes * is_present, axis=1), leading[:, None])
