"""The promise of `digits`, and the loop that raises the precision until it holds."""

import logging
from collections.abc import Callable, Sequence
from math import ceil, inf, log2
from typing import NamedTuple

from flint import arb

from dctsym.errors import PrecisionError
from dctsym.flow.precision import working_precision
from dctsym.transform.series import BallSeries

logger = logging.getLogger(__name__)

# Beyond either of these the work ends in PrecisionError, so they cannot affect a result.
MAX_CANCELLED_BITS = 40_000
MAX_ATTEMPTS = 14

# These decide how deep a coefficient is searched before it is given as 0. Its reported error holds in any case.
# docs/accuracy.md has the rule, and tests/solver/test_zeros.py the small values that it must find.
_ABSENT_POLE_BITS = 24
_ABSENT_SERIES_BITS = 64


class Estimate(NamedTuple):
    """A series, and the size that it would have without any cancellation. Only against that can it be called 0."""

    series: BallSeries
    size: arb


def goal_bits(digits: int) -> int:
    """The relative accuracy that keeps the promise, with room for rounding a part to 0 and for the half diagonal."""
    return ceil(digits * log2(10)) + 3


def refine(
    compute: Callable[[int], Sequence[Estimate]], digits: int, lost_bits: int = 0, height: int = 0
) -> tuple[list[BallSeries], int, int]:
    """Call `compute(bits)` at that working precision, with more bits each time, until every series keeps the promise.

    `lost_bits` is a first guess at the cancellations. A coefficient that is not 0 is taken to be suppressed by at most
    twice `height` bits. Returns the series, the last precision and the number of attempts.
    """
    goal = goal_bits(digits)
    bits = goal + lost_bits
    for attempt in range(1, MAX_ATTEMPTS + 1):
        bits += -bits % 4  # so that cached weights are met again
        if bits > goal + MAX_CANCELLED_BITS:
            break
        with working_precision(bits):
            estimates = compute(bits)
            missing = max((_missing_bits(estimate, goal, height) for estimate in estimates), default=0)
        if missing <= 0:
            logger.debug("%d digits hold at a working precision of %d bits", digits, bits)
            return [estimate.series for estimate in estimates], bits, attempt
        logger.info(
            "attempt %d at %d bits misses %d digits by %.0f bits, and is repeated", attempt, bits, digits, missing
        )
        bits += ceil(min(missing + 8 * attempt, 3 * bits))
    raise PrecisionError(
        f"{digits} digits cannot be reached: cancellations would take a working precision of {bits} bits or more. "
        "The scales are too far apart for these powers, or a determinant is too close to 0 without being 0"
    )


def _log2(x: arb) -> float:
    if not x.is_finite():
        return inf
    mantissa, exponent = x.mid().man_exp()
    return log2(int(mantissa)) + int(exponent) if mantissa else -inf


def _missing_bits(estimate: Estimate, goal: int, height: int) -> float:
    """By how many bits the worst coefficient misses its goal.

    A coefficient's scale is the largest up to its order. Those before the first that is certainly not 0 are absent
    only if they are smaller than it by more than the input's height can explain.
    """
    terms = estimate.series.terms
    errors = [_log2(term.real.rad() + term.imag.rad()) for term in terms]
    if inf in errors:
        return inf
    sizes = [_log2(term.abs_lower()) for term in terms]
    first = next((j for j, size in enumerate(sizes) if size > -inf), None)
    absent = max(goal, 2 * height + _ABSENT_POLE_BITS)
    if first is None:
        return max(errors) - _log2(estimate.size) + goal + absent + _ABSENT_SERIES_BITS if terms else 0
    missing, scale = max(errors[:first], default=-inf) - sizes[first] + absent, -inf
    for size, error in zip(sizes[first:], errors[first:]):
        scale = max(scale, size)
        missing = max(missing, error - scale + goal)
    return missing
