"""The rule of one side of a cell, with the null rules from which its error is estimated."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from dctsym.branches.nodes.arithmetic import Arithmetic
from dctsym.branches.tips.regions import Family
from dctsym.branches.tips.rules import gauss_rule, pole_count, tip_basis, tip_nodes, tip_weights
from dctsym.flow.precision import working_precision

TRUST = 0.8  # the share of the further decay of the Legendre coefficients that is relied on


class Axis(NamedTuple):
    """rows[0] are the weights, as series in ε times ε^poles, and the other rows are null rules."""

    nodes: Any  # in (0, 1) for a Gauss rule, and −log t for a tip
    rows: Any  # [row, node, order]
    sizes: np.ndarray  # of the rows
    poles: int
    fastest: float | None  # for a tip, the least factor by which its error is taken to fall with its reach

    def truncation(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The error, and the factor by which it falls with the order, from the sizes of the null rules' sums."""
        if self.fastest:
            last, before = sums
            rate = np.nan_to_num(last / before).clip(self.fastest, 1)
            return np.maximum(last, self.fastest * before) * np.minimum(3 * rate, 2), rate
        count = len(self.nodes)
        tail, before, middle = np.maximum(sums[::2], sums[1::2])
        rates = np.sqrt(tail / before), (tail / middle) ** (1 / (count // 2))
        rate = np.nan_to_num(np.maximum(*rates)).clip(0.05, 1)
        return 2 * np.maximum(sums[0], rate * sums[1]) * rate ** (TRUST * count), rate**2


@lru_cache(maxsize=256)
def gauss_axis(arithmetic: Arithmetic, count: int) -> Axis:
    """The null rules give the last four Legendre coefficients, and two from the middle."""
    bits, middle = arithmetic.bits + 32, (count - 1) // 2
    nodes, weights = gauss_rule(count, bits)
    with working_precision(bits + 2 * count):
        degrees = (0, count - 1, count - 2, count - 3, count - 4, middle, middle - 1)
        rows = [[[(2 * k + 1) * w * (2 * x - 1).legendre_p(k)] for x, w in zip(nodes, weights)] for k in degrees]
        return _axis(arithmetic, nodes, rows, 0, None)


@lru_cache(maxsize=256)
def tip_axis(arithmetic: Arithmetic, families: tuple[Family, ...], reach: int, length: int) -> Axis:
    """The null rules are the differences to the rules of the next two reaches below, on fewer of the nodes."""
    nodes, bits, rules = tip_nodes(families, reach), max(arithmetic.bits, 103) + 16, []
    for lower in range(3):
        basis = tip_basis(families, reach - lower)
        count = sum(len(slopes) for _, slopes in basis)
        # They leave out the lowest node too, so that a family that is missing makes them differ.
        kept = np.linspace(len(nodes) - 1 - lower, 0, count).round().astype(int)[::-1].tolist()
        weights = dict(zip(kept, tip_weights(basis, tuple(nodes[i] for i in kept), length, bits)))
        rules.append([weights.get(i, [arb(0)] * length) for i in range(len(nodes))])
    fastest = 0.02 if len(nodes) < 2 * reach - 1 else 0.003
    with working_precision(bits + 16):
        table = np.array(rules, object)
        rows = [table[0], table[0] - table[1], table[1] - table[2]]
        return _axis(arithmetic, [-arb(t).log() for t in nodes], rows, pole_count(families), fastest)


def _axis(arithmetic: Arithmetic, nodes: list[arb], rows: Any, poles: int, fastest: float | None) -> Axis:
    table = arithmetic.of_balls(rows)
    return Axis(arithmetic.of_balls(nodes), table, abs(arithmetic.rounded(table)), poles, fastest)
