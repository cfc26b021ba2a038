"""From the errors of one round to the cells of the next: which cells are done again, by what rules, in how many limbs.

All numbers here were tuned on tests/benchmarks/two_loop.py. They affect only the time, and not the reported error.
"""

from collections.abc import Sequence
from math import ceil, log10
from typing import NamedTuple

import numpy as np

from dctsym.branches.nodes.fixed_branch import EXACT
from dctsym.branches.quadrature.cell_sums import Sums
from dctsym.branches.quadrature.cells import Cell
from dctsym.branches.quadrature.refinement import refined, threshold
from dctsym.branches.quadrature.rounds import COSTS, Part
from dctsym.branches.quadrature.totals import Total

FOR_NODES = 0.1  # the share of the goal that the errors of the nodes are told to keep to
_FOR_RULES, _FOR_NOISE = 0.35, 0.12  # the shares of the goal beyond which the rules and the nodes are improved
_OVERSHOOT = 2  # a cell is refined by so much more than seems needed, since a second try is dear
_HIDDEN_BY_NOISE = 30  # an estimate of a rule's error may be mere noise if it is less than so many times the noise
_CLEAR_RATE = 0.2  # unless the null rules fall off as fast as this
_TIP_GROWTH = 100  # each step of the reach of a tip with four families amplifies rounding by up to this factor more
_USUAL_NODES = 0.3  # a cell starts with the effort that sufficed for this share of its nodes before
DIGITS_OF_A_LIMB = 15
_MOST_SPARE_LIMBS = 5  # of the arithmetic, beyond those that hold the digits


class Verdict(NamedTuple):
    """What becomes of a cell that is done again."""

    cells: list[Cell]
    is_noisy: bool  # whether the errors of its nodes are too large
    short: np.ndarray  # [axis]: whether the rule is surely too poor
    rates: np.ndarray  # [axis]: the factor by which that rule's error falls with its order


def plan(
    parts: Sequence[Part],
    cells: Sequence[Cell],
    sums: Sequence[Sums],
    total: Total,
    goal: np.ndarray,
    gloom: np.ndarray | float,
    digits: int,
    moves_all: bool,
) -> dict[int, Verdict]:
    """For the number of each cell that must be done again so that the errors stay below goal[sum, k], its verdict.

    The estimates of the rules' errors are divided by gloom[cell, axis] first. With `moves_all`, every cell is replaced.
    """
    relative = (total.truncation / goal).reshape(len(cells), 2, -1)
    errors, worst = relative.max(axis=2) / gloom, relative.argmax(axis=2)
    noise = (total.noise / goal).max(axis=(2, 3))
    weights = [part.weight for part in parts]
    costs = np.array([each.efforts for each in sums]) @ COSTS * [weights[cell.piece] for cell in cells]
    levels = threshold(errors, _FOR_RULES, costs[:, None])
    is_noisy, is_short = (noise > threshold(noise, _FOR_NOISE)).any(axis=1), errors > levels
    is_doubtful = is_noisy & (noise.sum(axis=1) * _HIDDEN_BY_NOISE > errors.max(axis=1))
    counts = np.array([each.efforts for each in sums]).cumsum(axis=1)
    efforts = (counts > _USUAL_NODES * counts[:, -1:]).argmax(axis=1).tolist()
    is_elementary = [part.integrand.fixed_branch.is_elementary for part in parts]
    verdicts = {}
    for i in np.flatnonzero(is_noisy | is_short.any(axis=1) | moves_all).tolist():
        cell, rates = cells[i], sums[i].rates.reshape(2, -1)[(0, 1), worst[i]]
        excess = _OVERSHOOT * errors[i] / levels[i]
        if is_doubtful[i]:
            excess *= rates < _CLEAR_RATE
        rounding = noise[i].sum() if is_elementary[cell.piece] else noise[i, 1]
        is_last_resort = cell.is_last_resort or bool(is_noisy[i] and sums[i].efforts[EXACT - 1])
        old = cell._replace(effort=efforts[i], is_last_resort=is_last_resort)
        found = [
            _in_enough_limbs(parts[cell.piece], new, old, rounding * len(cells) / FOR_NODES, total.digits)
            for new in refined(cell, excess, rates, digits, moves_all)
        ]
        verdicts[i] = Verdict(found, is_noisy[i], is_short[i] & ~is_doubtful[i], rates)
    return verdicts


def _in_enough_limbs(part: Part, new: Cell, old: Cell, excess: float, digits: int) -> Cell:
    """The new cell with the effort of the old one, and with a fine enough arithmetic.

    The rounding errors of the old cell exceeded their share by the factor `excess`.
    """
    effort, sides = old.effort, zip(new.spans, old.spans, part.rules(new))
    steps = [max(a.order - b.order, 0.5) * min(len(rule.families) / 4, 1) for a, b, rule in sides if a.is_tip]
    missing = log10(min(max(excess, 1e-99), 1e99)) + sum(steps) * log10(_TIP_GROWTH)
    tier = old.tier + min(max(ceil(missing / DIGITS_OF_A_LIMB), 0), 2)
    tier = min(tier, digits // DIGITS_OF_A_LIMB + _MOST_SPARE_LIMBS)
    if excess > 1 and not steps:  # the solver rounds no better than an arithmetic of as many limbs
        effort = max(effort, min(tier + 1, EXACT - 1))
    return new._replace(effort=effort, tier=tier, is_last_resort=old.is_last_resort)
