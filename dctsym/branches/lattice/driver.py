"""Passes at falling steps, until the promise of digits holds for every sum."""

import logging
from collections.abc import Sequence
from concurrent.futures import Executor
from math import log10

import numpy as np
from flint import acb, arb

from dctsym.branches.convention import Convention
from dctsym.branches.groups import Group
from dctsym.branches.lattice import steps, work
from dctsym.branches.lattice.parts import Part
from dctsym.branches.lattice.passes import Passes, PassFailed
from dctsym.branches.outcome import Stopped
from dctsym.errors import PrecisionError
from dctsym.flow.precision import disc, working_precision
from dctsym.results.diagnostics import Diagnostics
from dctsym.transform.series import BallSeries

_log = logging.getLogger(__name__)

MAX_ROUNDS = 14
_FEWEST_DIGITS = 3  # the estimates rest on asymptotic behaviour, so fewer are never aimed at
_ABSENT = 7  # a pole counts as absent if it is 0 to so many digits of the next, or to 1 to 3 more than were asked
_VANISHING = 1e4  # a sum counts as 0 if it is so much below the last digit of its terms
_GOAL = 0.4  # of the last digit; the rest is room for the disc around a complex error, and for the scale's own error


def integrate(
    groups: Sequence[Group],
    convention: Convention,
    offsets: Sequence[BallSeries],
    progress: bool,
    executor: Executor | None,
) -> list[tuple[BallSeries, Diagnostics]]:
    """For each offset, its sum with the terms that have its number as `target`, to the digits of the convention."""
    options, bits, deepest = convention.options, 4 * convention.options.digits + 300, 2 * convention.loops
    with working_precision(bits):
        constants = {x for group in groups for term in group.terms for _, x in term.coefficient}
        start = min(convention.lowest_power(constants), *(offset.start + deepest for offset in offsets))
        unit, orders = convention.series(1).terms[0], range(-deepest, options.order - start + 1)
        known = np.array([[offset[k + start] / unit for k in orders] for offset in offsets], object)
    parts = [Part.of(group, convention, start) for group in groups]
    total = _Total([Passes(part, orders, bits, progress, executor) for part in parts], known, options.digits, bits)

    def restored() -> list[BallSeries]:
        with working_precision(bits):
            return [BallSeries(start - deepest, terms) * unit for terms in total.best]

    try:
        total.run()
    except KeyboardInterrupt:
        raise Stopped(restored() or [None] * len(offsets)) from None
    return [(series, total.diagnostics()) for series in restored()]


class _Total:
    """The parts and the offsets together. Sizes are arrays [target, k] in units of 2^shifts[target]."""

    def __init__(self, parts: list[Passes], offsets: np.ndarray, digits: int, bits: int) -> None:
        self._parts, self._offsets, self._digits, self._bits = parts, offsets, digits, bits
        self._shifts = np.full(len(offsets), -(2**62))
        for passes in parts:
            np.maximum.at(self._shifts, passes.part.targets, passes.shifts)
        self._reached = 0.0
        self.best: list[list[acb]] = []

    def run(self) -> None:
        for passes in self._parts:
            self._pass(passes, steps.first_step(passes.part), None, _FEWEST_DIGITS)
        errors = [
            self._placed(each, steps._DISTRUST * each.done[0].spread + each.done[0].truncation + each.done[0].noise)
            for each in self._parts
        ]
        for _ in range(MAX_ROUNDS):
            scale, goal = self._judge(sum(errors))
            histories = [self._history(passes, scale) for passes in self._parts]
            errors = [self._error(passes, history, scale) for passes, history in zip(self._parts, histories)]
            scale, goal = self._judge(sum(errors))
            if self._reached >= self._digits and all(len(passes.done) > 1 for passes in self._parts):
                if (sum(errors) <= goal).all():
                    return
            costs = np.array([each.done[0].nodes * work.cost_of_a_node(each.part) for each in self._parts]) ** 0.5
            for passes, history, error, share in zip(self._parts, histories, errors, costs / costs.sum()):
                if len(history) == 1 or (error > share * goal).any():
                    own = passes.part.targets
                    step, tolerance = steps.plan(passes.part, self._history(passes, scale), share * (goal / scale)[own])
                    digits = -log10(tolerance[:, -1].min())
                    self._pass(passes, step, tolerance * scale[own] / self._units(passes), digits)
            errors = [self._error(passes, self._history(passes, scale), scale) for passes in self._parts]
        raise self._failure("the sums at different steps keep differing")

    def _pass(self, passes: Passes, step: float, tolerance: np.ndarray | None, digits: float) -> None:
        expected = work.expected_nodes(passes.part, step, digits)
        try:
            passes.run(step, tolerance, expected, f"lattice, {self._reached:.0f} of {self._digits} digits")
        except PassFailed as error:
            raise self._failure(str(error)) from None
        _log.info("a pass at the step %.3f, for %.1f digits, took %d nodes", step, digits, passes.done[-1].nodes)

    def _units(self, passes: Passes) -> np.ndarray:
        return np.ldexp(1.0, (passes.shifts - self._shifts[passes.part.targets]).clip(-300))[:, None]

    def _placed(self, passes: Passes, sizes: np.ndarray) -> np.ndarray:
        placed = np.zeros(self._offsets.shape)
        placed[passes.part.targets] = sizes * self._units(passes)
        return placed

    def _history(self, passes: Passes, scale: np.ndarray) -> list[steps.Measured]:
        unit, found = self._units(passes) / scale[passes.part.targets], []
        for before, each in zip([passes.done[0], *passes.done], passes.done):
            with working_precision(self._bits):
                distance = abs((each.mean - before.mean).astype(complex))
            size = np.maximum.accumulate(np.maximum(passes.typical, abs(each.mean.astype(complex))), axis=1)
            found.append(steps.Measured(1 / each.step, each.spread * unit, distance * unit, (size * unit).clip(1e-100)))
        return found

    def _error(self, passes: Passes, history: list[steps.Measured], scale: np.ndarray) -> np.ndarray:
        last = passes.done[-1]
        of_step = steps.step_error(passes.part, history) * scale[passes.part.targets] / self._units(passes)
        m = lambda x: (x * self._units(passes) / scale[passes.part.targets]).max()
        _log.debug(f"   h {last.step:.3f} spread {m(last.spread):.1e} dist {history[-1].distance.max():.1e} step {m(of_step):.1e} trunc {m(last.truncation):.1e} noise {m(last.noise):.1e} core {m(passes.typical):.1e} bulk {m(last.bulk):.1e}")
        return self._placed(passes, of_step + last.truncation + last.noise)

    def _judge(self, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with working_precision(self._bits):
            units = np.array([[arb(2) ** int(shift)] for shift in self._shifts])
            values = np.frompyfunc(acb.mid, 1, 1)(self._offsets) / units
            given = (np.frompyfunc(acb.rad, 1, 1)(self._offsets) / units).astype(float)
            for passes in self._parts:
                own = np.array([[arb(2) ** int(n)] for n in passes.shifts - self._shifts[passes.part.targets]])
                values[passes.part.targets] += passes.done[-1].mean * own
            sizes, error = abs(values.astype(complex)), error + given
            is_present = np.logical_or.accumulate(sizes > error, axis=1)
            radii = np.where(is_present, error, error + sizes)
            balls = np.where(is_present, values, acb(0)) + np.frompyfunc(lambda r: disc(arb(r)), 1, 1)(radii)
            self.best = (balls * units).tolist()
        scale = np.maximum.accumulate(sizes * is_present, axis=1)
        bulk = sum(self._placed(p, np.maximum(p.typical, p.done[-1].bulk)) for p in self._parts).max(axis=1)
        leading = scale[np.arange(len(scale)), is_present.argmax(axis=1)]
        is_known = is_present[:, -1:]
        leading = np.where(is_known[:, 0], leading, np.clip(sizes.max(axis=1), bulk / _VANISHING, bulk))
        scale = np.maximum(scale, leading[:, None])
        digits = np.where(is_known & ~is_present, self._digits + np.clip(_ABSENT - self._digits, 1, 3), self._digits)
        self._reached = max(-log10(max((error / scale).max() / _GOAL, 1e-300)), 0)
        return scale, _GOAL * scale * 10.0 ** -digits.clip(_FEWEST_DIGITS)

    def diagnostics(self) -> Diagnostics:
        return Diagnostics(
            "lattice",
            precision=53 * max(int(passes.limbs.max()) for passes in self._parts),
            attempts=max(len(passes.done) for passes in self._parts),
            nodes=sum(each.nodes for passes in self._parts for each in passes.done),
            pieces=len(self._parts),
            cones=sum(len(passes.part.cones) for passes in self._parts),
            step=min(passes.done[-1].step for passes in self._parts),
        )

    def _failure(self, cause: str) -> PrecisionError:
        return PrecisionError(
            f"the sum over the branch parameters reached only {int(self._reached)} of {self._digits} digits: {cause}"
        )
