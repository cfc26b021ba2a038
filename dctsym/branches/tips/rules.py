"""Quadrature rules in one variable, at any precision: Gauss rules, and the tip rule for ∫ dt/t over 0 < t < 1.

Near t = 0 an integrand is a sum of the families t^(a + k + bε)·logʲt that `regions` lists. The tip rule takes the first
N of these functions and N nodes, and solves for the weights that integrate each function exactly, with ∫ t^s dt/t = 1/s
continued in ε. The weights are then Laurent series in ε, so the rule gives poles and power divergences without any
subtraction. docs/derivation.md works through an example, under "The tip rule".

Three steps make a rule: `tip_basis` chooses the functions, `tip_nodes` the nodes, and `tip_weights` solves. The lattice
has a rule for the same functions in `lattice.tails`.
"""

import logging
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import ceil, cos, pi
from typing import NamedTuple

from flint import arb, arb_mat

from dctsym.branches.tips.regions import PowerFamily
from dctsym.flow.precision import real_ball, working_precision
from dctsym.kinematics.linear import refuse_rapidity_divergence

_log = logging.getLogger(__name__)

Basis = tuple[tuple[Fraction, tuple[Fraction, ...]], ...]  # each power of t, with its slopes; a logarithm repeats one

# Where the nodes lie was tuned on tests/benchmarks/two_loop.py. It affects only the cost, since poor nodes show as a
# larger estimated error. They are Chebyshev points in t^(1/root), down to t = 10^−decades.
_ROOT_WITH_POLES = 1.7  # times the larger of twice the poles, and one more than the functions for each power
_LEAST_DECADES = 1.5
_DECADES_PER_POLE = 1 / 3
_REACH_PER_DECADE = 8  # for each function of a power, counting up to _MOST_FUNCTIONS, if there are no poles
_MOST_FUNCTIONS = 4
_REACH_PER_DECADE_WITH_POLES = 6.5  # for each pole and one more, counting at least _FEWEST_POLES
_FEWEST_POLES = 2

# A basis ends this far below a whole or half power, so that powers which nearly agree are taken or left together.
_GAP = Fraction(1, 4)

# The bits that the solution first gets beyond those asked for. They are doubled until it passes its check, so they
# affect only the time.
_SPARE_BITS, _SPARE_BITS_PER_NODE = 64, 6
_CHECKED_BITS = 16  # beyond those asked for, to which one step of iterative refinement must leave the weights unchanged


@lru_cache(maxsize=256)
def gauss_rule(count: int, bits: int) -> tuple[list[arb], list[arb]]:
    """The rising nodes and the weights of the Gauss-Legendre rule on (0, 1)."""
    with working_precision(bits):
        pairs = [arb.legendre_p_root(count, k, weight=True) for k in range(count)]
        return [((1 - x) / 2).mid() for x, _ in pairs], [(w / 2).mid() for _, w in pairs]


def pole_count(families: Sequence[PowerFamily]) -> int:
    """The number of families that hold t^(0 + bε). Each brings a pole 1/(bε), so b = 0 is refused as unregulated."""
    at_zero = [family for family in families if family.exponent <= 0 and family.exponent.denominator == 1]
    if any(family.slope == 0 for family in at_zero):
        refuse_rapidity_divergence()
    return len(at_zero)


@lru_cache(maxsize=1024)
def tip_basis(families: tuple[PowerFamily, ...], reach: int) -> Basis:
    """The functions within `reach` powers of the lowest, or of t⁰ if that is higher.

    All divergent functions are thus among them. If the families' series converge for t < ρ, the rule's error falls
    like ρ^(−reach) or faster.
    """
    lowest = max(min(family.exponent for family in families), Fraction(0))
    top = Fraction(round(2 * lowest), 2) + reach - _GAP
    slopes = defaultdict(list)
    for family in families:
        for k in range(ceil(top - family.exponent)):
            slopes[family.exponent + k].append(family.slope)
    return tuple((power, tuple(slopes[power])) for power in sorted(slopes))


@lru_cache(maxsize=1024)
def tip_nodes(families: tuple[PowerFamily, ...], reach: int) -> tuple[float, ...]:
    """One node for each function of the basis, in falling order. The doubles count as exact.

    A single family takes plain Chebyshev points. Several functions of one power differ only by logarithms of t, so the
    more there are, the more decades the nodes must cover to tell them apart. The lowest node moves with `reach`, so
    that two rules disagree if a family is missing.
    """
    basis, poles = tip_basis(families, reach), pole_count(families)
    count = sum(len(slopes) for _, slopes in basis)
    per_power = count / ceil(basis[-1][0] - basis[0][0] + _GAP)
    if poles:
        root = _ROOT_WITH_POLES * max(1 + per_power, 2.0 * poles)
        decades_per_reach = (max(poles, _FEWEST_POLES) + 1) / _REACH_PER_DECADE_WITH_POLES
    else:
        root = max(1.0, per_power)
        decades_per_reach = min(per_power, _MOST_FUNCTIONS) / _REACH_PER_DECADE
    root = 1.0 if per_power == 1 else root
    decades = _LEAST_DECADES + reach * decades_per_reach + poles * _DECADES_PER_POLE
    low = 0.0 if root == 1 else 10 ** (-decades / root)
    return tuple(((1 + low) / 2 + (1 - low) / 2 * cos(pi * (i + 0.5) / count)) ** root for i in range(count))


@lru_cache(maxsize=512)
def tip_weights(basis: Basis, nodes: tuple[float, ...], length: int, bits: int) -> list[list[arb]]:
    """[node][n]: the coefficient of ε^(n − poles) in each weight, good to so many bits of the largest."""
    spare = _SPARE_BITS + _SPARE_BITS_PER_NODE * len(nodes)
    while True:
        with working_precision(bits + spare):
            if weights := _solve(basis, nodes, length, bits):
                return weights
        _log.debug("the weights of a tip rule with %d nodes need more than %d spare bits", len(nodes), spare)
        spare *= 2


class _Equation(NamedTuple):
    """Σ_n factors[n]·εⁿ·(the rule applied to table[row + n]) = Σ_n integral[n]·εⁿ, with both sides times ε^poles."""

    row: int
    factors: list[arb]
    integral: list[arb]


def _equations(basis: Basis, nodes: tuple[float, ...], length: int) -> tuple[list[list[arb]], list[_Equation]]:
    """The table of t^a·log(t)^p/p! at the nodes, and one equation for each function of the basis.

    The functions t^(a + bε) of one power a become equal as ε → 0, so their divided differences in bε take their
    place. The j-th is t^a·Σ h_n(b_0 … b_j)·εⁿ·log(t)^(n + j)/(n + j)!, with the complete symmetric polynomials h,
    and its integral is (−1)^j/∏(a + b_i·ε). A repeated slope turns the difference into a derivative: a logarithm.
    """
    logs = [arb(t).log() for t in nodes]
    poles = sum(len(slopes) for power, slopes in basis if power == 0)
    table: list[list[arb]] = []
    equations = []
    for power, slopes in basis:
        a, first = real_ball(power), len(table)
        row = [(log * a).exp() for log in logs]
        for p in range(len(slopes) + length - 1):
            table.append(row)
            row = [x * log / (p + 1) for x, log in zip(row, logs)]
        h, leading = [arb(1)] + [arb(0)] * (length - 1), arb(-1)
        for j, slope in enumerate(map(real_ball, slopes)):
            for n in range(1, length):
                h[n] += slope * h[n - 1]
            if power:
                leading /= -a
                integral = [arb(0)] * poles + [leading * x / (-a) ** n for n, x in enumerate(h)]
            else:  # a single pole of the order j + 1
                leading /= -slope
                integral = [arb(0)] * (poles - j - 1) + [leading] + [arb(0)] * length
            equations.append(_Equation(first + j, list(h), integral))
    return table, equations


def _solve(basis: Basis, nodes: tuple[float, ...], length: int, bits: int) -> list[list[arb]] | None:
    """The weights order by order in ε, or None if the working precision is too low.

    Every order has the matrix of ε = 0. What the lower orders contribute moves to the right-hand side.
    """
    (table, equations), count = _equations(basis, nodes, length), len(nodes)
    values, matrix = arb_mat(table), arb_mat([table[equation.row] for equation in equations])
    identity = arb_mat(count, count, [int(i == j) for i in range(count) for j in range(count)])
    inverse = matrix.solve(identity, nonstop=True, algorithm="approx")
    weights: list[list[arb]] = []  # [order][node]
    applied: list[list[arb]] = []  # [order][row]: each order of the weights, applied to the table
    for n in range(length):
        wanted = [
            integral[n] - sum((factors[m] * applied[n - m][row + m] for m in range(1, n + 1)), arb(0))
            for row, factors, integral in equations
        ]
        target = arb_mat(count, 1, wanted).mid()
        column = (inverse * target).mid()
        correction = (inverse * (target - matrix.mid() * column)).entries()
        size = max(abs(x) for x in column.entries())
        if not all(x.abs_upper() <= size * arb(2) ** -(bits + _CHECKED_BITS) for x in correction):
            return None
        weights.append(column.entries())
        applied.append((values * column).entries())
    return [list(row) for row in zip(*weights)]
