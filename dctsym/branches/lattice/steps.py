"""The error that the lattice's step causes, estimated from the last two passes, and the choice of the next step.

With the frequency ω = 1/h, the copies of the lattice spread by σ ~ exp(−2π·strip·ω), and their mean errs by about
σ^order (see `grids`). The distance between the means of two passes is the error of the coarser one. The finer one is
credited with a part of the gain that the fall of σ shows, but with no more than the contour's strip allows.

Sizes are arrays [sum, k]. `scale` is that of each coefficient, to which the promise of digits refers.
"""

from math import exp, pi
from typing import NamedTuple

import numpy as np

from dctsym.branches.lattice.parts import Part
from dctsym.branches.lattice.passes import Pass, Passes

# These enter the reported error. tests/benchmarks/three_loop.py checks them.
_DISTRUST = 4.0  # the factor on the whole estimate
_CREDIT = 0.75  # the share of the expected gain, in digits, that is relied on
_LEAST_DISTANCE = 0.3  # two means that lie closer than this times σ^order are taken to do so by accident
_SLOW_FREQUENCY = 0.6  # the gain is at least this times the factor by which σ falls
_WEAK_SINGULARITY = 0.01  # near a threshold, where σ falls only like a power, the mean may err by this times σ
_FASTEST = 2 * pi**2  # σ is never taken to fall faster than exp(−_FASTEST·ω), since U has zeros at the phase π

# The rest affects only the time.
_RISES = np.geomspace(1.12, 2.2, 28)  # of ω from one pass to the next
_USUAL_RISE, _LAST_RISE = 1.25, 1.5  # that a last pass should have, and may have
_STEEPENING = 7.0  # by which −d log σ/dω in a wide strip usually exceeds its mean from ω = 0 to the first pass
_LEAST_SLOPE = 10.0  # that mean, for all but steep integrands
_NARROW = 0.3  # a strip in which the credit is small, so that passes must lie further apart to be worth their cost
_STEP_SHARE = 0.25  # of the goal, for the error of the step
_TRUE_TRUNCATION = 0.05  # the usual ratio of the truncation's error to its estimate


class Plan(NamedTuple):
    """The next pass, with its tolerance for truncation and noise, and the step that the last pass will need."""

    step: float
    tolerance: np.ndarray
    last_step: float


def step_error(passes: Passes, scale: np.ndarray) -> np.ndarray:
    """The error of the last pass's mean. A single pass has only its spread."""
    part, last = passes.part, passes.done[-1]
    spread = _rising(last.spread / scale)
    if len(passes.done) == 1:
        return _DISTRUST * spread * scale
    before = passes.done[-2]
    coarse = np.maximum(_rising(last.distance / scale), _LEAST_DISTANCE * _mean_error(passes, before, scale))
    gain = _gain(part, _slope(before, last, scale), 1 / last.step - 1 / before.step)
    weak = _WEAK_SINGULARITY * spread * exp(-2 * pi * part.contour.strip * (part.copies.order - 1) / last.step)
    # Where the step is so short that both σ and the distance are truncation, σ itself is the better bound.
    unexplained = _rising((last.distance - before.truncation - before.noise).clip(0) / scale)
    return np.minimum(_DISTRUST * np.maximum(coarse * gain, weak), spread + _DISTRUST * unexplained) * scale


def plan(passes: Passes, scale: np.ndarray, goal: np.ndarray) -> Plan:
    """The last pass if one can reach the goal, and else a pass that prepares it."""
    part, last, order = passes.part, passes.done[-1], np.full((len(scale), 1), float(passes.part.copies.order))
    now, aim = 1 / last.step, _STEP_SHARE * goal / scale
    # The copies also spread by their truncation. Where that may be all, the spread of a usual integrand is assumed.
    usual = np.minimum(last.spread, scale * exp(-_LEAST_SLOPE * min(part.contour.strip, 1) * now))
    last = last._replace(spread=np.maximum(last.spread - last.truncation - last.noise, usual))
    error = _mean_error(passes, last, scale)
    mean_slope = -last.step * np.log((last.spread / scale).max(axis=1, keepdims=True).clip(1e-9, 0.1))
    slope = (mean_slope + _STEEPENING).clip(max=0.95 * _FASTEST) * min(part.contour.strip, 1)
    if len(passes.done) > 1:
        before = passes.done[-2]
        measured = _slope(before, last, scale)
        slope = (1.1 * measured).clip(2 * pi * min(part.contour.strip, 1), _FASTEST)  # σ falls ever more steeply
        # If the lattice has not yet resolved the peak that a threshold causes, σ says nothing about its fall.
        is_blurred = (last.spread.max(axis=1) > last.size.max(axis=1)) & (part.contour.strip < _NARROW)
        slope[is_blurred] = 2 * pi * part.contour.strip
        seen = _rising((last.distance - before.truncation - before.noise).clip(0) / scale)
        shown = np.log(seen[:, -1:].clip(1e-300, 0.5)) / np.log(
            _rising(before.spread / scale)[:, -1:].clip(1e-300, 0.5)
        )
        order = shown.clip(1, order)  # that the mean has in fact
        error = np.maximum(error, seen * np.exp(-order * measured * (now - 1 / before.step)))

    def error_at(frequency: float) -> np.ndarray:
        return np.asarray(error * np.exp(-order * slope * (frequency - now)))

    def suffices(distance: np.ndarray, gap: float) -> bool:
        return bool((_DISTRUST * distance * _gain(part, slope, gap) <= aim).all())

    distance = error + _rising(_TRUE_TRUNCATION * last.truncation / scale)
    rises = _RISES[(_RISES >= _USUAL_RISE) | (part.contour.strip >= _NARROW)]
    for frequency in now * rises[rises <= _LAST_RISE]:
        if suffices(distance, frequency - now):
            step = part.copies.exact_step(1 / frequency)
            return Plan(step, (1 - _STEP_SHARE) * goal, step)
    needed = now * rises[0]
    while not suffices(error_at(needed), (_USUAL_RISE - 1) * needed):
        needed *= 1.02
    frequency = min(needed, now * _RISES[-1])
    harmless = aim / (_DISTRUST * _gain(part, slope, (_USUAL_RISE - 1) * frequency))
    tolerance = (np.maximum(error_at(frequency), harmless) / (2 * _TRUE_TRUNCATION)).clip(max=1e-3) * scale
    step = part.copies.exact_step(1 / frequency)
    return Plan(step, np.maximum(tolerance, (1 - _STEP_SHARE) * goal), 1 / (_USUAL_RISE * needed))


def _rising(errors: np.ndarray) -> np.ndarray:
    """A coefficient is given at least the relative error of those before it."""
    return np.maximum.accumulate(errors, axis=1)


def _mean_error(passes: Passes, one: Pass, scale: np.ndarray) -> np.ndarray:
    """σ^order over the scale. σ is raised as a share of the integrand, or of the sum if that is larger."""
    size = np.maximum(passes.typical, _rising(one.size))
    return _rising(one.spread / scale * (one.spread / size).clip(max=1) ** (passes.part.copies.order - 1))


def _slope(before: Pass, last: Pass, scale: np.ndarray) -> np.ndarray:
    """−d log σ/dω for each sum, from its worst coefficient."""
    coarse, fine = ((one.spread / scale).max(axis=1, keepdims=True).clip(1e-300) for one in (before, last))
    return np.asarray(np.log(coarse / fine) / (1 / last.step - 1 / before.step)).clip(0, _FASTEST)


def _gain(part: Part, slope: np.ndarray, gap: float) -> np.ndarray:
    """The factor by which the error of the mean is trusted to fall when ω rises by `gap`.

    Where F is quadratic in a parameter, as with linear lines, some frequency of a higher order can fall as slowly as σ.
    So the gain is never much more than that of σ itself.
    """
    of_mean = np.exp(-part.copies.order * gap * np.minimum(_CREDIT * slope, 2 * pi * part.contour.strip))
    return np.asarray(np.maximum(of_mean, _SLOW_FREQUENCY * np.exp(-gap * slope)))
