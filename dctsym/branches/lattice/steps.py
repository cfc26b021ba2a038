"""The error that the lattice's step causes, estimated from the last two passes, and the choice of the next step.

With the frequency ω = 1/h, the copies of the lattice spread by σ ~ exp(−2π·strip·ω), and their mean errs by about σ^order
(see `grids`). The distance between the means of two passes is the error of the coarser one. The finer one is credited
with a part of the gain that the fall of σ shows, but with no more than the contour's strip allows.

All sizes here are relative to the scale of their coefficient, and are arrays [sum, k].
"""

from math import exp, pi
from typing import NamedTuple

import numpy as np

from dctsym.branches.lattice.parts import Part

# These enter the reported error. tests/benchmarks/three_loop.py checks them.
_DISTRUST = 4.0  # the factor on the whole estimate
_CREDIT = 0.75  # the share of the expected gain, in digits, that is relied on
_LEAST_DISTANCE = 0.3  # two means that lie closer than this times σ^order are taken to do so by accident
_WEAK_SINGULARITY = 0.01  # near a threshold, where σ falls only like a power, the mean may err by this times σ

FASTEST = 2 * pi**2  # σ never falls faster than exp(−FASTEST·ω), since U has zeros at the phase π

# The rest affects only the time.
_FIRST_FREQUENCY = {2: 0.55, 3: 0.4}  # by the order of the copies
_LEAST_RISE, _USUAL_RISE, _LAST_RISE, _MOST_RISE = 1.15, 1.25, 1.5, 2.2  # of ω from one pass to the next
_AIM = 0.3  # the share of the goal that a last pass plans for the error of its step


class Measured(NamedTuple):
    """What a pass says about its step. `distance` is to the mean before, and `size` that of the integrand."""

    frequency: float
    spread: np.ndarray
    distance: np.ndarray
    size: np.ndarray


class Plan(NamedTuple):
    """A step, and the relative tolerance for the rules' truncation and the nodes' noise."""

    step: float
    tolerance: np.ndarray


def first_step(part: Part) -> float:
    return part.copies.exact_step(1 / _FIRST_FREQUENCY[part.copies.order])


def step_error(part: Part, passes: list[Measured]) -> np.ndarray:
    """The error of the last pass's mean. A single pass has only its spread."""
    if len(passes) == 1:
        return _DISTRUST * _rising(passes[0].spread)
    before, last = passes[-2:]
    gap, order = last.frequency - before.frequency, part.copies.order
    coarse = np.maximum(_rising(last.distance), _LEAST_DISTANCE * _mean_error(before, order))
    weak = _WEAK_SINGULARITY * _rising(last.spread) * exp(-2 * pi * part.contour.strip * (order - 1) * last.frequency)
    return _DISTRUST * np.maximum(coarse * _gain(part, _slope(before, last), gap), weak)


def plan(part: Part, passes: list[Measured], goal: np.ndarray) -> Plan:
    """The last pass if one can reach the goal, and else a pass that prepares it."""
    last, order = passes[-1], part.copies.order
    error = _mean_error(last, order)
    if len(passes) == 1:
        slope = measured = 0.6 * FASTEST * min(part.contour.strip, 1)
    else:
        measured = _slope(passes[-2], last)
        slope = np.clip(1.1 * measured, 2 * pi * min(part.contour.strip, 1), FASTEST)
        seen = _rising(last.distance) * np.exp(-order * measured * (last.frequency - passes[-2].frequency))
        error = np.maximum(error, np.minimum(seen, 100 * error))

    def suffices(coarse: float, fine: float) -> bool:
        expected = error * np.exp(-order * slope * (coarse - last.frequency))
        return bool((_DISTRUST * expected * _gain(part, slope, fine - coarse) <= _AIM * goal).all())

    rises = np.geomspace(_LEAST_RISE, _MOST_RISE, 24)
    for rise in rises[rises <= _LAST_RISE]:
        if suffices(last.frequency, rise * last.frequency) and len(passes) > 0:
            return Plan(part.copies.exact_step(1 / (rise * last.frequency)), (1 - 1.5 * _AIM) * goal)
    frequency = next((f for f in rises * last.frequency if suffices(f, _USUAL_RISE * f)), _MOST_RISE * last.frequency)
    expected = error * np.exp(-order * slope * (frequency - last.frequency))
    needed = goal / (_DISTRUST * _gain(part, slope, (_USUAL_RISE - 1) * frequency))
    return Plan(part.copies.exact_step(1 / frequency), np.maximum(expected / 3, needed).clip(goal / 2, 1e-3))


def _rising(sizes: np.ndarray) -> np.ndarray:
    """A coefficient is given at least the relative error of those before it."""
    return np.maximum.accumulate(sizes, axis=1)


def _mean_error(measured: Measured, order: int) -> np.ndarray:
    return _rising(measured.spread * (measured.spread / measured.size).clip(max=1) ** (order - 1))


def _slope(before: Measured, last: Measured) -> np.ndarray:
    """−d log σ/dω for each sum, from its worst coefficient."""
    coarse, fine = (each.spread.max(axis=1, keepdims=True).clip(1e-300) for each in (before, last))
    return np.asarray(np.log(coarse / fine) / (last.frequency - before.frequency)).clip(0, FASTEST)


def _gain(part: Part, slope: np.ndarray | float, gap: float) -> np.ndarray:
    """The factor by which the error of the mean is trusted to fall when ω rises by `gap`."""
    return np.exp(-part.copies.order * gap * np.minimum(_CREDIT * slope, 2 * pi * part.contour.strip))
