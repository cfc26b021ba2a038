"""The adaptive sum over the cells, and the check of its total on a second contour.

Cells are refined until their own error estimates together come near the goal. Then all are summed again with finer
rules, on a contour that is turned a little less. The error of that total is its own estimate plus a multiple of the
difference between the two. Several sums of terms share the cells, and each has its own goal.
"""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil, inf, log10

import numpy as np

from dctsym.branches.nodes.fixed_branch import EXACT
from dctsym.branches.quadrature.cell_sums import Sums
from dctsym.branches.quadrature.cells import Cell
from dctsym.branches.quadrature.refinement import finer, refined, threshold
from dctsym.branches.quadrature.rounds import COSTS, ContourFault, Rounds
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
_MOST_SPARE_LIMBS = 5  # of the arithmetic, beyond those that hold the digits
_MOST_RETREAT = 10.0  # in depth, of a tip from where it started
_NARROWEST_CELL = 1 / 32  # of the contour's margin; a smooth integrand converges quickly on such a cell

# These share out the goal, and affect only the time. They are tuned on tests/benchmarks/two_loop.py.
_FIRST_PASS = 0.7  # the share of the goal that the estimates of the first pass may reach
_LATER_PASSES = 0.4
_FOR_RULES, _FOR_NOISE = 0.7, 0.25  # how a round's plan divides that share between the rules and the nodes
_FOR_NODES = 0.1  # the share of the goal that the solver is told to keep to
_TIP_GROWTH = 30  # a finer tip rule amplifies rounding errors by about this factor more
_SCOUTING_DIGITS = 12  # from so many on, a rough sum comes first, which tells how well each node is needed


class AdaptiveSum:
    """offsets[sum, k] are added to the sums before they are judged, and run from ε^−DEEPEST through the order.

    `best` holds the best series so far for each sum, also after an interruption.
    """

    def __init__(self, rounds: Rounds, offsets: np.ndarray, digits: int) -> None:
        self._rounds, self._offsets, self._digits = rounds, offsets, digits
        self._cells: list[Cell] = []
        self._sums: list[Sums] = []
        self._waiting: list[Cell] = []
        self._last: Total | None = None
        self._stuck_cells: set[Cell] = set()
        self._round, self._deepest = 0, inf
        self._is_open = np.ones(len(offsets), bool)  # the sums that have not yet passed the check
        self._best: list[Total | None] = [None] * len(offsets)
        self._best_excess = np.full(len(offsets), inf)
        self._reached = 0.0

    @property
    def best(self) -> list[BallSeries | None]:
        return [total.series(index) if total else None for index, total in enumerate(self._best)]

    def run(self, first_cells: Callable[[int], list[Cell]]) -> list[BallSeries]:
        """Sum until each series holds the digits. `first_cells` gives the cells that suit so many digits."""
        if self._digits >= _SCOUTING_DIGITS:
            self._waiting = first_cells(3)
            self._sum_waiting(TURNS[0])
            self._cells, self._sums = [], []
        self._waiting = first_cells(self._digits)
        self._deepest = max(span.start for cell in self._waiting for span in cell.spans) + _MOST_RETREAT
        previous, share = None, _FIRST_PASS
        for count in range(_MOST_PASSES):
            for total in self._refine(TURNS[count % 2], share):
                if previous:
                    checked = total.widened(_DISTRUST * total.distance(previous))
                    self._keep(checked, is_checked=True)
                    if not self._is_open.any():
                        return [series for series in self.best if series]
            if previous:
                excess = checked.excess[self._is_open].max()
                logger.info("pass %d differs from the one before by %.2g of the goal", count + 1, excess)
                self._reached = max(self._digits - log10(excess), 0)
                share /= min(2 * excess, 10)
            previous, share = total, min(share, _LATER_PASSES)
            goal = self._goal(total)
            self._waiting = [finer(self._prepared(i, total, goal)) for i in range(len(self._cells))]
            self._cells, self._sums = [], []
        raise self._failure("the totals on two contours, or by two rules, keep differing")

    def _refine(self, turn: float, share: float) -> Iterator[Total]:
        """The total after each round, until the estimates make up at most this share of the goal."""
        while True:
            total = self._sum_waiting(turn)
            yield total
            if total.excess[self._is_open].max() <= share:
                return
            self._plan(total, share)

    def _sum_waiting(self, turn: float) -> Total:
        """One round."""
        self._round += 1
        self._check_work()
        allowed, shifts = np.full(self._offsets.shape, inf), np.zeros(len(self._offsets), int)
        if last := self._last:
            allowed, shifts = _FOR_NODES * self._goal(last) / max(len(last.noise), len(self._waiting)), last.shifts
        label = f"two loops, {int(self._reached)} of {self._digits} digits"
        self._sums += self._rounds.run(self._waiting, turn, self._digits, allowed, shifts, label)
        self._cells += self._waiting
        total = self._last = Total.of(self._cells, self._sums, self._offsets, self._digits)
        excess = total.excess[self._is_open].max()
        self._reached = max(self._digits - log10(max(excess, 1)), 0)
        self._keep(total.widened((_UNCHECKED - 1) * total.error), is_checked=False)
        logger.info(
            "round %d: %d of %d cells summed, with nodes by limbs %s; the estimate is %.2g of the goal",
            *(self._round, len(self._waiting), len(self._cells)),
            *(sum(sums.efforts for sums in self._sums[-len(self._waiting) :])[1:].tolist(), excess),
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

    def _goal(self, total: Total) -> np.ndarray:
        """Finished sums ask for nothing more."""
        return np.where(self._is_open[:, None], total.goal, inf)

    def _check_work(self) -> None:
        rounds = self._rounds
        is_compiled = all(part.integrand.fixed_branch.least_effort < EXACT for part in rounds.parts)
        if is_compiled and self._digits <= limits.KERNEL_DIGITS and rounds.exact_nodes > MOST_EXACT_NODES:
            raise self._failure("too many nodes lose all the digits of the kernels, as where scales lie very far apart")
        more = max(self._digits / 16, 1) ** 2  # the nodes grow with the square of the digits
        cells = len(self._cells) + len(self._waiting)
        if rounds.nodes > MOST_NODES * more or cells > _MOST_CELLS or self._round > _MOST_ROUNDS:
            raise self._failure("the point may lie very close to a threshold, or the result nearly cancel")

    def _plan(self, total: Total, share: float) -> None:
        """Take out the cells that must be done again, and put what replaces them on the waiting list."""
        goal, count = self._goal(total), len(self._cells)
        relative, noise = (total.truncation / goal).reshape(count, 2, -1), (total.noise / goal).max(axis=(2, 3))
        errors, worst = relative.max(axis=2), relative.argmax(axis=2)
        weights = [self._rounds.parts[cell.piece].weight for cell in self._cells]
        costs = np.array([[sums.efforts @ COSTS * weight] for sums, weight in zip(self._sums, weights)])
        levels = threshold(errors, _FOR_RULES * share, costs)
        is_noisy = (noise > threshold(noise, _FOR_NOISE * share)).any(axis=1)
        kept, waiting = [], []
        for i, (cell, sums, level) in enumerate(zip(self._cells, self._sums, levels)):
            if not is_noisy[i] and (errors[i] <= level).all():
                kept.append(i)
                continue
            better = self._prepared(i, total, goal, is_noisy[i])
            if is_noisy[i] and noise[i].sum() > errors[i].max() / 30:  # the noise may hide the error of the rules
                if better == cell and sums.efforts[EXACT - 1 :].any() and self._round > 3:
                    self._note_stuck(cell)
                waiting.append(better)
                continue
            rates = sums.rates.reshape(2, -1)[(0, 1), worst[i]]
            self._check(cell, errors[i] > level, rates)
            waiting += refined(better, errors[i] / (level / 2), rates, self._digits)
        if not waiting:
            raise self._failure("the terms of the numerator cancel too much")
        self._cells, self._sums, self._waiting = [self._cells[i] for i in kept], [self._sums[i] for i in kept], waiting

    def _note_stuck(self, cell: Cell) -> None:
        if cell in self._stuck_cells:
            raise self._failure("the nodes lose too many digits, as where scales lie very far apart")
        self._stuck_cells.add(cell)

    def _prepared(self, i: int, total: Total, goal: np.ndarray, is_noisy: bool = False) -> Cell:
        """Cell i with the effort that most of its nodes needed, and with an arithmetic that rounds finely enough."""
        cell, counts = self._cells[i], self._sums[i].efforts
        effort = int(np.argmax(counts.cumsum() > 0.3 * counts.sum()))
        is_elementary = self._rounds.parts[cell.piece].integrand.fixed_branch.is_elementary
        rounding = total.noise[i].sum(axis=0) if is_elementary else total.noise[i, 1]
        excess = (rounding / (_FOR_NODES * goal / len(total.noise))).max()
        excess *= _TIP_GROWTH ** sum(span.is_tip for span in cell.spans)
        tier = cell.tier + (min(ceil(log10(min(excess, 1e99)) / 15), 2) if excess > 1 else 0)
        if tier > (most := self._digits // 15 + _MOST_SPARE_LIMBS):
            if is_noisy and cell.tier == most:
                raise self._failure("the sum cancels too much")
            tier = most
        is_last_resort = cell.is_last_resort or bool(is_noisy and counts[EXACT - 1])
        return replace(cell, effort=effort, tier=tier, is_last_resort=is_last_resort)

    def _check(self, cell: Cell, short: np.ndarray, rates: np.ndarray) -> None:
        """The second guard: a singular point that crosses the ray makes a jump, where no rule converges."""
        piece = self._rounds.parts[cell.piece].piece
        for span, is_short, rate in zip(cell.spans, short, rates):
            if is_short and span.is_tip and span.start > self._deepest:
                raise self._failure(
                    "the integrand does not follow its regions where branch parameters vanish, as happens on a Landau "
                    "singularity"
                )
            narrowest = min(piece.contour.margin, piece.curves.peaks.widths.min(initial=1.0), 0.5) * _NARROWEST_CELL
            if is_short and span.width < narrowest and rate > 0.5:
                depths = cell.corners().mean(axis=(0, 1))[None]
                raise ContourFault("the integrand is not smooth on it", cell.piece, np.array([cell.sector]), depths)

    def _failure(self, cause: str) -> PrecisionError:
        return PrecisionError(
            f"the quadrature over the branch parameters reached only {int(self._reached)} of {self._digits} digits: "
            + cause
        )
