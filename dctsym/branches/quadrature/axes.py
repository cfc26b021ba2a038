"""The rule of one side of a cell, with the null rules from which its error is estimated.

A null rule is a set of weights that gives 0 for every function that a lower rule integrates exactly. What it gives for
the integrand thus shows how much of the integrand that rule misses.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from dctsym.branches.nodes.arithmetic import Arithmetic
from dctsym.branches.tips.regions import PowerFamily
from dctsym.branches.tips.rules import gauss_rule, pole_count, tip_basis, tip_nodes, tip_weights
from dctsym.flow.precision import working_precision

# These constants enter the reported error. tests/benchmarks/self_energies.py and vertices_and_boxes.py justify them.
TRUST = 0.8  # the share of the further decay of the Legendre coefficients that is relied on
_FASTEST_DECAY = 0.05  # from one Legendre coefficient to the next; a faster one is taken for luck
_FASTEST_TIP = 0.02  # the same for a tip rule's error from one reach to the next, with one family
_FASTEST_TIP_OF_SEVERAL = 0.003  # and with several, where each step adds several nodes
_MARGIN = 2  # on the error that the decay predicts
_TIP_MARGIN = 3


class Axis(NamedTuple):
    """rows[0] are the weights, as series in ε times ε^poles, and the other rows are null rules."""

    nodes: Any  # in (0, 1) for a Gauss rule, and −log t for a tip
    rows: Any  # [row, node, order]
    sizes: np.ndarray  # of the rows
    poles: int
    fastest: float | None  # for a tip, the least factor by which its error is taken to fall with its reach

    def truncation(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The error, and the factor by which it falls with the order, from the sizes of the null rules' sums.

        A Gauss rule of n nodes is exact up to the degree 2n − 1, so its error is about the Legendre coefficient of the
        degree 2n. If those up to n − 1 fall by the factor ρ each, that is the last one times ρⁿ. For a tip rule, the
        difference to the rule of the next lower reach is the error of that rule, and its own is smaller by their ratio.
        """
        if self.fastest:
            last, before = sums
            rate = np.minimum(np.fmax(last / before, self.fastest), 1)
            return np.maximum(last, self.fastest * before) * np.minimum(_TIP_MARGIN * rate, _MARGIN), rate
        count = len(self.nodes)
        tail, before, middle = np.maximum(sums[::2], sums[1::2])
        rates = np.sqrt(tail / before), (tail / middle) ** (1 / (count // 2))
        rate = np.minimum(np.fmax(np.maximum(*rates), _FASTEST_DECAY), 1)
        return _MARGIN * np.maximum(sums[0], rate * sums[1]) * rate ** (TRUST * count), rate**2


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
def tip_axis(arithmetic: Arithmetic, families: tuple[PowerFamily, ...], reach: int, length: int) -> Axis:
    """The null rules are the differences to the rules of the next two reaches below, on fewer of the nodes."""
    nodes, bits, rules = tip_nodes(families, reach), max(arithmetic.bits, 103) + 16, []
    for lower in range(3):
        basis = tip_basis(families, reach - lower)
        count = sum(len(slopes) for _, slopes in basis)
        # They leave out the lowest node too, so that a family that is missing makes them differ.
        kept = np.linspace(len(nodes) - 1 - lower, 0, count).round().astype(int)[::-1].tolist()
        weights = dict(zip(kept, tip_weights(basis, tuple(nodes[i] for i in kept), length, bits)))
        rules.append([weights.get(i, [arb(0)] * length) for i in range(len(nodes))])
    fastest = _FASTEST_TIP if len(nodes) < 2 * reach - 1 else _FASTEST_TIP_OF_SEVERAL
    with working_precision(bits + 16):
        table = np.array(rules, object)
        rows = [table[0], table[0] - table[1], table[1] - table[2]]
        while rows[0].shape[1] > 1 and not (table[..., rows[0].shape[1] - 1] != 0).any():
            rows = [row[:, :-1] for row in rows]  # weights that do not depend on ε need no series
        return _axis(arithmetic, [-arb(t).log() for t in nodes], rows, pole_count(families), fastest)


def _axis(arithmetic: Arithmetic, nodes: list[arb], rows: Any, poles: int, fastest: float | None) -> Axis:
    table = arithmetic.of_balls(rows)
    return Axis(arithmetic.of_balls(nodes), table, abs(arithmetic.rounded(table)), poles, fastest)
