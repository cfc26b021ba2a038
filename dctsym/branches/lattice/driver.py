"""Passes at falling steps, until the promise of digits holds for every sum."""

import logging
from collections.abc import Sequence
from concurrent.futures import Executor
from math import log

import numpy as np

from dctsym.branches.convention import Convention
from dctsym.branches.geometry.thresholds import cut_at_thresholds, targets_on_threshold
from dctsym.branches.groups import Group
from dctsym.branches.lattice import steps, work
from dctsym.branches.lattice.contour import WIDEST, find_contour
from dctsym.branches.lattice.parts import Part
from dctsym.branches.lattice.passes import Passes, PassFailed, Settings
from dctsym.branches.lattice.samples import typical_sizes
from dctsym.branches.lattice.separation import sectors, separated
from dctsym.branches.lattice.tails import cancellation
from dctsym.branches.lattice.total import Total, add_up
from dctsym.branches.outcome import Stopped
from dctsym.errors import PrecisionError
from dctsym.flow.precision import working_precision
from dctsym.results.diagnostics import Diagnostics
from dctsym.transform.series import BallSeries

_log = logging.getLogger(__name__)

MAX_ROUNDS = 16  # in each of which the parts that need it get one more pass
_MOST_SEPARATE_LINES = 7  # with more, the lattice over all their parameters is never the cheaper one
_SPARE_DIGITS_OF_ZERO, _MOST_CANCELLING_DIGITS = 4, 16  # see `_zero_digits`
_LITTLE_WORK = 1e6  # by `work.planned`; for less it does not pay to look for a cheaper way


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
        start, unit, known = convention.reduced(constants, offsets)
    orders = range(-deepest, options.order - start + 1)

    def series(total: Total) -> list[BallSeries]:
        with working_precision(bits):
            return [BallSeries(start - deepest, balls) * unit for balls in total.balls]

    singular = {target for group in groups for target in targets_on_threshold(*group)}
    groups = [Group(*part) for group in groups for part in cut_at_thresholds(*group)]
    cones = 0
    for is_retry in (False, True):
        parts = [part for group in groups for part in _cheapest_parts(group, convention, start, is_retry)]
        if cones == (cones := sum(len(part.cones) for part in parts)):
            break
        work.check_plan(parts, options.digits)
        rounds = _Rounds(parts, known, options.digits, Settings(orders, bits, progress, executor))
        try:
            total = rounds.run()
            return [(each, rounds.diagnostics(i in singular)) for i, each in enumerate(series(total))]
        except KeyboardInterrupt:
            raise Stopped(series(rounds.best) if rounds.best else [None] * len(offsets)) from None
        except PassFailed as error:
            cause = str(error)
            _log.info("the sum over %d cones is given up, since %s", cones, cause)
    reached = min(rounds.best.digits, options.digits - 1) if rounds.best else 0
    raise PrecisionError(
        f"the sum over the branch parameters reached only {reached} of {options.digits} digits: {cause}"
    )


def _cheapest_parts(group: Group, convention: Convention, start: int, is_retry: bool) -> list[Part]:
    """The group as it is, or with a parameter for every line if that promises less work.

    The walls of the Gram determinants cost many cones and are rarely needed without linear lines. So with many branches
    they are added only after a failure.
    """
    symanzik, digits, contour = group.symanzik, convention.options.digits, find_contour(group.symanzik)
    is_elementary = len(symanzik.branches) == symanzik.branch_count
    with_gram = is_retry or symanzik.linear_branch is not None or symanzik.branch_count <= 4
    parts = [Part.of(group, contour, convention, start, with_gram)]
    if is_elementary or symanzik.is_mapped:  # after a cut at a threshold, F is no polynomial in the lines' parameters
        return parts
    by_sector = sectors(group)
    if max(map(len, by_sector)) > _MOST_SEPARATE_LINES or work.planned(parts, digits) < _LITTLE_WORK:
        return parts
    _log.info("for comparison, every line gets a parameter of its own")
    others = []
    for lines, terms in by_sector.items():
        own = contour._replace(phases=contour.phases[[symanzik.branches[line] for line in lines]])
        others.append(Part.of(separated(symanzik, lines, terms), own, convention, start, False))
    plain, separate = work.planned(parts, digits), work.planned(others, digits)
    _log.info("the planned work is %.2g with branch parameters, and %.2g with those of the lines", plain, separate)
    return others if separate < plain else parts


def _zero_digits(parts: Sequence[Part], digits: int) -> int:
    """To how many digits of its terms a sum must vanish before it is given as 0 with an error.

    With power divergences a true value can lie far below its terms, by about as many digits as cancel in the rules.
    """
    loss = max(part.first_step * sum(map(cancellation, cone.families)) for part in parts for cone in part.cones)
    return max(digits, work.FIRST_DIGITS) + _SPARE_DIGITS_OF_ZERO + min(int(loss / log(10)), _MOST_CANCELLING_DIGITS)


class _Rounds:
    """Each part has its own steps, and a share of every goal that grows with its cost."""

    def __init__(self, parts: Sequence[Part], offsets: np.ndarray, digits: int, settings: Settings) -> None:
        self._offsets, self._digits, self._bits = offsets, digits, settings.bits
        self._zero_digits = _zero_digits(parts, digits)
        typical = [typical_sizes(part.integrand, part.apex, settings.orders) for part in parts]
        self._shifts = np.full(len(offsets), min(shifts.min() for shifts, _ in typical))
        for part, (shifts, _) in zip(parts, typical):
            np.maximum.at(self._shifts, part.targets, shifts)
        self._parts = []
        for part, (own, sizes) in zip(parts, typical):
            shifts = self._shifts[part.targets]
            self._parts.append(Passes(part, shifts, np.ldexp(sizes, (own - shifts).clip(-100)[:, None]), settings))
        self.best: Total | None = None

    def run(self) -> Total:
        for passes in self._parts:
            passes.run(passes.part.first_step, None, work.FIRST_DIGITS, self._label())
        costs = np.array([passes.done[0].nodes * work.cost_of_a_node(passes.part, 1) for passes in self._parts])
        shares = costs**0.5 / (costs**0.5).sum()
        for number in range(MAX_ROUNDS):
            total = add_up(self._parts, self._offsets, self._shifts, self._digits, self._zero_digits, self._bits)
            if number:  # a single pass proves nothing
                self.best = total
                _log.info("after %d rounds, %d digits hold", number + 1, total.digits)
                if total.is_enough:
                    return total
            for passes, error, share in zip(self._parts, total.errors, shares):
                if not number or (error > share * total.goal).any():
                    self._refine(passes, total.scale[passes.part.targets], share * total.goal[passes.part.targets])
        raise PassFailed("the sums at different steps keep differing")

    def _refine(self, passes: Passes, scale: np.ndarray, goal: np.ndarray) -> None:
        step, tolerance, last_step = steps.plan(passes, scale, goal)
        if len(passes.done) > 1:
            work.check_pass(passes.part, last_step, self._digits, passes.overrun, int(np.median(passes.limbs)))
        passes.run(step, tolerance, float(-np.log10((tolerance / scale)[:, -1].min())), self._label())

    def _label(self) -> str:
        return f"lattice, {min(self.best.digits, self._digits) if self.best else 0} of {self._digits} digits"

    def diagnostics(self, is_on_threshold: bool) -> Diagnostics:
        return Diagnostics(
            "lattice",
            precision=53 * max(int(passes.limbs.max()) for passes in self._parts),
            attempts=max(len(passes.done) for passes in self._parts),
            nodes=sum(one.nodes for passes in self._parts for one in passes.done),
            pieces=len(self._parts),
            on_threshold=is_on_threshold,
            margin=min(passes.part.contour.strip for passes in self._parts) / WIDEST,
            cones=sum(len(passes.part.cones) for passes in self._parts),
            step=min(passes.done[-1].step for passes in self._parts),
        )
