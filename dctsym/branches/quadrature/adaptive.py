"""The adaptive sum over the cells, and the check of its total on a second contour.

Cells are refined until their own error estimates together meet the goal. Then all are summed again with other nodes, on
a contour that is turned a little less. The error of that total is its own estimate plus a multiple of their difference.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from dctsym.branches.nodes.fixed_branch import DEEPEST, EXACT
from dctsym.branches.quadrature.cell_sums import UNKNOWN, Sums
from dctsym.branches.quadrature.cells import Cell
from dctsym.branches.quadrature.refinement import finer, refined, threshold
from dctsym.branches.quadrature.rounds import COSTS, KERNEL_DIGITS, TIERS, ContourFault, Rounds
from dctsym.errors import PrecisionError
from dctsym.flow.precision import disc, working_precision
from dctsym.transform.series import BallSeries

TURNS = (1.0, 0.875)  # the factors on the contour, which the passes take in turn
MOST_NODES = 3_000_000
MOST_EXACT_NODES = 1000  # where the kernels should do
_MOST_CELLS = 20_000
_MOST_ROUNDS = 60
_PASSES = 5
_RETREAT = 10.0  # in depth, of a tip from where it started
_ABSENT = 7  # a pole counts as absent if it is 0 to so many digits of the next, or to 1 to 3 more than were asked
_VANISHING = 1e4  # a sum counts as 0 if it is so much below the last digit of its terms
_DISTRUST = 4  # where a rule converges only like a power, its error is so many times the gain from one more node
_NOISE = 0.1  # the share of the goal for the errors of the nodes


class Total(NamedTuple):
    """The sum of all cells. Sizes are in units of 2^shift, and run over the powers of ε from −DEEPEST."""

    value: list[acb]
    shift: int
    truncation: np.ndarray  # [cell, axis, k]
    noise: np.ndarray  # [cell, kind, k]
    error: np.ndarray
    goal: np.ndarray
    absent: int  # leading coefficients that cannot be told from 0

    @property
    def excess(self) -> float:
        return float((self.error / self.goal).max())


class AdaptiveSum:
    """`offset` is added to the sum before it is judged, and is known from ε^−DEEPEST through the order."""

    def __init__(self, rounds: Rounds, cells: list[Cell], offset: list[acb]) -> None:
        self._rounds, self._digits, self._offset = rounds, rounds.digits, offset
        self._bits = 4 * rounds.digits + 200
        self._cells: list[Cell] = []
        self._sums: list[Sums] = []
        self._waiting = cells
        self._deepest = max(span.start for cell in cells for span in cell.spans) + _RETREAT
        self._last: Total | None = None
        self._stuck_cells: set[Cell] = set()
        self._reached, self._round = 0.0, 0

    def series(self) -> BallSeries:
        previous, share = None, 0.7
        for count in range(_PASSES):
            for total in self._refine(TURNS[count % 2], share):
                if previous and (checked := self._compared(total, previous)).excess <= 1:
                    return self._result(checked)
            if previous:
                self._reached = max(self._digits - np.log10(checked.excess), 0)
                share /= min(2 * checked.excess, 10)
            previous, share = total, min(share, 0.4)
            self._waiting = [finer(self._prepared(i, cell)) for i, cell in enumerate(self._cells)]
            self._cells, self._sums = [], []
        raise self._failure("the totals on two contours, or by two rules, keep differing")

    def _refine(self, turn: float, share: float) -> Iterator[Total]:
        """The total after each round, until the estimates make up at most this share of the goal."""
        while True:
            self._run(turn)
            total = self._last = self._total()
            self._reached = max(self._digits - np.log10(max(total.excess, 1)), 0)
            yield total
            if total.excess <= share:
                return
            self._plan(total, share)

    def _compared(self, total: Total, previous: Total) -> Total:
        with working_precision(self._bits):
            change = np.array([_size(x - y, total.shift) for x, y in zip(total.value, previous.value)])
        return self._total(_DISTRUST * change)

    def _run(self, turn: float) -> None:
        rounds, self._round = self._rounds, self._round + 1
        is_compiled = self._digits <= KERNEL_DIGITS and all(
            p.integrand.fixed_branch.least_effort < EXACT for p in rounds.parts
        )
        if is_compiled and rounds.exact_nodes > MOST_EXACT_NODES:
            raise self._failure("too many nodes lose all the digits of the kernels, as where scales lie very far apart")
        if (
            rounds.nodes > MOST_NODES
            or len(self._cells) + len(self._waiting) > _MOST_CELLS
            or self._round > _MOST_ROUNDS
        ):
            raise self._failure("the point may lie very close to a threshold, or the result nearly cancel")
        allowed, shift = np.full(len(self._offset), inf), 0
        if self._last:
            allowed, shift = self._allowed(self._last), self._last.shift
        label = f"two loops, {self._reached:.0f} of {self._digits} digits"
        self._sums += rounds.run(self._waiting, turn, allowed, shift, label)
        self._cells += self._waiting

    def _allowed(self, total: Total) -> np.ndarray:
        """The errors of the nodes in one cell."""
        return _NOISE * total.goal / max(len(total.noise), len(self._waiting))

    def _total(self, change: np.ndarray | float = 0.0) -> Total:
        shifts = np.array([sums.shifts for sums in self._sums])
        copies = np.array([cell.copies for cell in self._cells])
        shift = int(shifts.max())
        units = np.ldexp(1.0, (shifts - shift).clip(-1000))
        scales = (copies * units)[:, None, None]
        truncation, noise = (np.array([getattr(sums, name) for sums in self._sums]) for name in ("truncation", "noise"))
        truncation, noise = truncation * scales, np.where(noise > UNKNOWN, noise, noise * scales)
        limbs = [(sums.limbs * unit).repeat(n, axis=0) for sums, unit, n in zip(self._sums, units, copies)]
        with working_precision(self._bits):
            unit = arb(2) ** shift
            value = [_exact_sum(column) * unit + x.mid() for column, x in zip(np.concatenate(limbs).T, self._offset)]
            sizes = np.array([_size(x, shift) for x in value])
            given = np.array([_size(acb(x.rad()), shift) for x in self._offset])
        error = truncation.sum(axis=(0, 1)) + noise.sum(axis=(0, 1)) + given + change
        present = sizes > error
        absent = int(present.argmax()) if present.any() else len(sizes)
        scale = np.maximum.accumulate(sizes * (np.arange(len(sizes)) >= absent))
        if absent < len(sizes):
            scale[:absent] = scale[absent] / 10 ** np.clip(_ABSENT - self._digits, 1, 3)
        else:  # nothing is known yet, or all cancels
            bulk = self._bulk(noise)
            scale[:] = np.clip(sizes.max(), bulk / _VANISHING, bulk)
        return Total(value, shift, truncation, noise, error, scale * 10.0**-self._digits / 2.5, absent)

    def _bulk(self, noise: np.ndarray) -> float:
        """The size of the sum if nothing cancelled, read off the rounding errors of the cells that are sound."""
        roundings = np.array([self._rounds.arithmetic(tier).rounding for tier in range(TIERS)])
        sizes = noise[:, 1].max(axis=1) / (30 * roundings[[cell.tier for cell in self._cells]].clip(1e-300))
        sizes *= noise[:, 0].max(axis=1) < sizes
        is_inner = [not any(span.is_tip for span in cell.spans) for cell in self._cells]
        return float(sizes[is_inner].sum() or sizes.sum() or 1e-200)

    def _plan(self, total: Total, share: float) -> None:
        """Take out the cells that must be done again, and put what replaces them on the waiting list."""
        relative, noise = total.truncation / total.goal, (total.noise / total.goal).max(axis=2)
        errors, worst = relative.max(axis=2), relative.argmax(axis=2)
        levels = threshold(errors, 0.7 * share, np.array([[sums.efforts @ COSTS] for sums in self._sums]))
        noisy = noise > threshold(noise, 0.25 * share)
        kept, waiting = [], []
        for i, (cell, sums, level) in enumerate(zip(self._cells, self._sums, levels)):
            if not noisy[i].any() and (errors[i] <= level).all():
                kept.append(i)
                continue
            rates = sums.rates[(0, 1), worst[i]]
            better = self._prepared(i, cell, bool(noisy[i].any()))
            if noise[i].sum() > errors[i].max() / 30 and noisy[i].any():
                if better == cell and self._sums[i].efforts[EXACT - 1 :].any() and self._round > 3:
                    self._stuck(cell)
                waiting.append(better)
                continue
            self._check(cell, errors[i] > level, rates)
            waiting += refined(better, errors[i] / (level / 2), rates, self._digits)
        if not waiting:
            raise self._failure("the terms of the numerator cancel too much")
        self._cells, self._sums, self._waiting = [self._cells[i] for i in kept], [self._sums[i] for i in kept], waiting

    def _stuck(self, cell: Cell) -> None:
        if cell in self._stuck_cells:
            raise self._failure("the nodes lose too many digits, as where scales lie very far apart")
        self._stuck_cells.add(cell)

    def _prepared(self, i: int, cell: Cell, is_noisy: bool = False) -> Cell:
        """The cell with the effort that most of its nodes needed, and with an arithmetic that rounds finely enough."""
        total = self._last
        assert total
        counts = self._sums[i].efforts
        effort = int(np.argmax(counts.cumsum() > 0.3 * counts.sum()))
        is_elementary = self._rounds.parts[cell.piece].integrand.fixed_branch.is_elementary
        rounding = total.noise[i].sum(axis=0) if is_elementary else total.noise[i, 1]
        excess = (rounding / (_NOISE * total.goal / len(total.noise))).max()
        grows = 30 if any(span.is_tip for span in cell.spans) else 1
        tier = cell.tier + int(excess * grows > 1 if cell.tier == 0 else is_noisy and excess > 1)
        if tier == TIERS:
            raise self._failure("the sum cancels too much")
        is_last_resort = cell.is_last_resort or (is_noisy and bool(counts[EXACT - 1]))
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
            narrowest = min(piece.contour.margin, piece.curves.peaks.widths.min(initial=1.0), 0.5) / 32
            if is_short and span.width < narrowest and rate > 0.5:
                depths = cell.corners().mean(axis=(0, 1))[None]
                raise ContourFault("the integrand is not smooth on it", cell.piece, np.array([cell.sector]), depths)

    def _result(self, total: Total) -> BallSeries:
        with working_precision(self._bits):
            unit = arb(2) ** total.shift
            terms = [x + disc(error * unit) for x, error in zip(total.value, total.error.tolist())]
            terms[: total.absent] = [disc(x.abs_upper()) for x in terms[: total.absent]]
            return BallSeries(-DEEPEST, terms)

    def _failure(self, cause: str) -> PrecisionError:
        return PrecisionError(
            f"the quadrature over the branch parameters reached only {int(self._reached)} of {self._digits} digits: "
            + cause
        )


def _size(x: acb, shift: int) -> float:
    return float((abs(x) * arb(2) ** -shift).mid())


def _exact_sum(terms: np.ndarray) -> acb:
    return sum(terms[terms != 0].tolist(), acb(0))
