"""The adaptive sum over the cells, and the check of its total on a second contour.

In a first pass, cells are refined until their true errors are likely to meet the goal. Then all are summed again with
finer rules, on a contour that is turned a little less, and refined until their estimates meet it. The error of that
total is its own estimate plus a multiple of the difference between the two passes. If that is too much, another pass
follows. Several sums of terms share the cells, and each has its own goal.
"""

import logging
from collections.abc import Callable
from math import ceil, inf, log10

import numpy as np

from dctsym.branches.nodes.fixed_branch import EXACT
from dctsym.branches.quadrature.cell_sums import UNKNOWN, Sums
from dctsym.branches.quadrature.cells import Cell
from dctsym.branches.quadrature.inheritance import bequeath, inherited
from dctsym.branches.quadrature.planning import FOR_NODES, Verdict, plan
from dctsym.branches.quadrature.refinement import deepened
from dctsym.branches.quadrature.rounds import ContourFault, Rounds
from dctsym.branches.quadrature.totals import Total
from dctsym.core import limits
from dctsym.errors import PrecisionError
from dctsym.transform.series import BallSeries

logger = logging.getLogger(__name__)

# These enter the reported error. tests/benchmarks/self_energies.py and vertices_and_boxes.py justify them.
TURNS = (1.0, 0.875)  # the factors on the contour, which the passes take in turn
_DISTRUST = 4  # where a rule converges only like a power, its error is so many times the gain from one more node
_UNCHECKED = 100  # the factor on the estimate of a total that Ctrl-C kept from being checked

# These decide when the work is given up.
MOST_NODES = 3_000_000
MOST_EXACT_NODES = 1000  # that python-flint may take where the kernels should do
_MOST_CELLS = 20_000
_MOST_ROUNDS = 60
_MOST_PASSES = 5
_MOST_RETREAT = 10.0  # in depth, of a tip from where it started
_NARROWEST_CELL = 1 / 32  # of the contour's margin; a smooth integrand converges quickly on such a cell

# These affect only the time. They are tuned on tests/benchmarks/two_loop.py.
_FIRST_DIGITS = 10  # the first cells are made for at most so many digits
_DIGITS_OF_A_STAGE = 12  # that one round may try to gain; more are gained in stages, of which only the last is dear
_BLIND_GAIN = 1e-10  # by which one round lowers the error of a sum of which nothing is known yet
_GAUSS_GLOOM = 0.15  # the estimate of a Gauss rule's error is too large by this share of the digits beyond five
_TIP_GLOOM = 3.0  # and that of a tip rule by at least this factor, with few exceptions


class AdaptiveSum:
    """offsets[sum, k] are added to the sums before they are judged, and run from ε^−DEEPEST through the order.

    `best` holds the best series so far for each sum, also after an interruption.
    """

    def __init__(self, rounds: Rounds, offsets: np.ndarray, digits: int) -> None:
        self._rounds, self._offsets, self._digits = rounds, offsets, digits
        self._cells: list[Cell] = []
        self._sums: list[Sums] = []
        self._waiting: list[Cell] = []
        self._allowed = np.full(offsets.shape, inf), np.zeros(len(offsets), int)  # for all nodes, and its units
        self._stuck_cells: set[Cell] = set()
        self._round, self._deepest, self._reached = 0, inf, 0.0
        self._is_open = np.ones(len(offsets), bool)  # the sums that have not yet passed the check
        self._best: list[Total | None] = [None] * len(offsets)
        self._best_excess = np.full(len(offsets), inf)

    @property
    def best(self) -> list[BallSeries | None]:
        return [total.series(index) if total else None for index, total in enumerate(self._best)]

    def run(self, first_cells: Callable[[int], list[Cell]]) -> list[BallSeries]:
        """Sum until each series holds the digits. `first_cells` gives the cells that suit so many digits."""
        for cell in first_cells(min(self._digits, _FIRST_DIGITS)):
            families = [len(rule.families) for rule in self._rounds.parts[cell.piece].rules(cell)]
            self._waiting += deepened(cell, families, self._digits)
        self._deepest = max(span.start for cell in self._waiting for span in cell.spans) + _MOST_RETREAT
        kind = "cells", *((part.piece.symanzik.branches, *part.families, *part.targets) for part in self._rounds.parts)
        self._waiting = inherited(kind, self._waiting)
        previous, share = self._first_pass(), 1.0
        bequeath(kind, self._cells)
        for count in range(1, _MOST_PASSES):
            self._plan(previous, share, moves_all=True)
            while True:
                total = self._sum_waiting(TURNS[count % 2])
                checked = total.widened(_DISTRUST * total.distance(previous))
                self._keep(checked, is_checked=True)
                if not self._is_open.any():
                    return [series for series in self.best if series]
                if self._excess(total) <= share / 2:
                    break
                self._plan(total, share)
            excess = self._excess(checked)
            logger.info("pass %d differs from the one before by %.2g of the goal", count + 1, excess)
            self._reached = max(self._digits - log10(excess), 0)
            previous, share = total, share / (min(2 * excess, 10) if count > 1 else 1)
        raise self._failure("the totals on two contours, or by two rules, keep differing")

    def _first_pass(self) -> Total:
        """A total whose true error probably meets the goal, though its estimate may not."""
        while True:
            total = self._sum_waiting(TURNS[0])
            is_tip = [[span.is_tip for span in cell.spans] for cell in self._cells]
            gloom = np.where(is_tip, _TIP_GLOOM, 10 ** (_GAUSS_GLOOM * max(self._digits - 5, 0)))
            relief = (total.truncation * (1 - 1 / gloom)[..., None, None]).sum(axis=(0, 1))
            likely = ((total.error - relief) / total.goal)[self._is_open].max()
            if likely <= 1:
                return total
            missing = min(log10(likely), self._digits)
            stage = max(_DIGITS_OF_A_STAGE, 0.7 * (self._digits - missing))
            slack = 10 ** max(missing - stage, min(missing / 2, 0.7 * stage)) if missing > stage else 1.0
            self._plan(total, slack, gloom)

    def _excess(self, total: Total) -> float:
        return float(total.excess[self._is_open].max())

    def _sum_waiting(self, turn: float) -> Total:
        """One round."""
        self._round += 1
        self._check_work()
        (allowed, shifts), count = self._allowed, len(self._cells) + len(self._waiting)
        label = f"two loops, {int(self._reached)} of {self._digits} digits"
        found = self._rounds.run(self._waiting, turn, self._digits, allowed / count, shifts, label)
        self._sums += found
        self._cells += self._waiting
        total = Total.of(self._cells, self._sums, self._offsets, self._digits)
        excess = self._excess(total)
        self._reached = max(self._digits - log10(max(excess, 1)), 0)
        self._keep(total.widened((_UNCHECKED - 1) * total.error), is_checked=False)
        efforts = np.sum([sums.efforts for sums in found], axis=0)
        logger.info(
            "round %d: %d of %d cells summed, with nodes by limbs %s; the estimate is %.2g of the goal",
            *(self._round, len(found), count, efforts[1:].tolist(), excess),
        )
        return total

    def _keep(self, total: Total, is_checked: bool) -> None:
        """Note the sums for which this total is the best so far. One that has passed the check is finished."""
        excess = total.excess
        passes = self._is_open & (excess <= 1) & is_checked
        says_something = ~total.is_absent[:, -1] & (excess < 10.0**self._digits)
        for index in np.flatnonzero(passes | (self._is_open & says_something & (excess < self._best_excess))):
            self._best[index], self._best_excess[index] = total, excess[index]
        self._is_open &= ~passes

    def _plan(self, total: Total, share: float, gloom: np.ndarray | float = 1.0, moves_all: bool = False) -> None:
        """Take out the cells that keep the estimates above this multiple of the goal, and list what replaces them."""
        goal = np.where(self._is_open[:, None], total.goal * share, inf)  # finished sums ask for nothing more
        # A sum that is still lost in its error may be far larger than the goal supposes, as next to a pole.
        goal = np.maximum(
            goal, np.where(total.is_absent[:, -1:] & (total.error < UNKNOWN), total.error * _BLIND_GAIN, 0)
        )
        digits = self._digits - (ceil(log10(share)) if share > 1 else 0)
        verdicts = plan(self._rounds.parts, self._cells, self._sums, total, goal, gloom, digits, moves_all)
        if not verdicts:
            raise self._failure("the terms of the sum cancel too much")
        for i, verdict in verdicts.items():
            self._check(self._cells[i], verdict)
        kept = [i for i in range(len(self._cells)) if i not in verdicts]
        self._cells, self._sums = [self._cells[i] for i in kept], [self._sums[i] for i in kept]
        self._waiting = [cell for verdict in verdicts.values() for cell in verdict.cells]
        self._allowed = FOR_NODES * goal, total.shifts

    def _check_work(self) -> None:
        rounds = self._rounds
        is_compiled = all(part.integrand.fixed_branch.least_effort < EXACT for part in rounds.parts)
        if is_compiled and self._digits <= limits.KERNEL_DIGITS and rounds.exact_nodes > MOST_EXACT_NODES:
            raise self._failure("too many nodes lose all the digits of the kernels, as where scales lie very far apart")
        more = max(self._digits / 16, 1) ** 2  # the nodes grow with the square of the digits
        cells = len(self._cells) + len(self._waiting)
        if rounds.nodes > MOST_NODES * more or cells > _MOST_CELLS or self._round > _MOST_ROUNDS:
            raise self._failure("the point may lie very close to a threshold, or the result nearly cancel")

    def _check(self, cell: Cell, verdict: Verdict) -> None:
        """Gives up on a cell that nothing helps.

        This is also the second guard: a singular point that crosses the ray makes a jump, where no rule converges.
        """
        if verdict.is_noisy and verdict.cells == [cell] and cell.is_last_resort:
            if cell in self._stuck_cells:
                raise self._failure("the nodes lose too many digits, as where scales lie very far apart")
            self._stuck_cells.add(cell)
        piece = self._rounds.parts[cell.piece].piece
        for span, is_short, rate in zip(cell.spans, verdict.short, verdict.rates):
            if is_short and span.is_tip and span.start > self._deepest:
                raise self._failure(
                    "the integrand does not follow its regions where branch parameters vanish, as happens on a Landau "
                    "singularity"
                )
            if is_short and rate > 0.5 and span.width < _NARROWEST_CELL / 2:
                narrowest = min(piece.contour.margin, piece.curves.peaks.widths.min(initial=1.0)) * _NARROWEST_CELL
                if span.width < narrowest:
                    depths = cell.corners().mean(axis=(0, 1))[None]
                    raise ContourFault("the integrand is not smooth on it", cell.piece, np.array([cell.sector]), depths)

    def _failure(self, cause: str) -> PrecisionError:
        return PrecisionError(
            f"the quadrature over the branch parameters reached only {int(self._reached)} of {self._digits} digits: "
            + cause
        )
