"""Quadrature rules in one variable, at any precision: Gauss rules, and the tip rule for ∫ dt/t over 0 < t < 1.

The tip rule integrates the first members of every family t^(a + k + bε)·logʲt exactly, with ∫ t^s dt/t = 1/s continued
in ε. Its weights are Laurent series in ε, so it gives poles and power divergences without any subtraction.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import ceil, cos, pi

from flint import arb, arb_mat

from dctsym.branches.tips.regions import Family
from dctsym.flow.precision import real_ball, working_precision
from dctsym.kinematics.linear import refuse_rapidity_divergence

Basis = tuple[tuple[Fraction, tuple[Fraction, ...]], ...]  # each power of t, with its slopes; a logarithm repeats one


@lru_cache(maxsize=256)
def gauss_rule(count: int, bits: int) -> tuple[list[arb], list[arb]]:
    """The rising nodes and the weights of the Gauss-Legendre rule on (0, 1)."""
    with working_precision(bits):
        pairs = [arb.legendre_p_root(count, k, weight=True) for k in range(count)]
        return [((1 - x) / 2).mid() for x, _ in pairs], [(w / 2).mid() for _, w in pairs]


def pole_count(families: Sequence[Family]) -> int:
    """The families that hold t⁰. Each brings a pole."""
    at_zero = [family for family in families if family.exponent <= 0 and family.exponent.denominator == 1]
    if any(family.slope == 0 for family in at_zero):
        refuse_rapidity_divergence()
    return len(at_zero)


@lru_cache(maxsize=1024)
def tip_basis(families: tuple[Family, ...], reach: int) -> Basis:
    """The functions within `reach` powers of the lowest, or of t⁰ if that is higher.

    The rule's error falls like ρ^(−reach) or faster if the families' series converge for t < ρ.
    """
    lowest = max(min(family.exponent for family in families), Fraction(0))
    top = Fraction(round(2 * lowest), 2) + reach - Fraction(1, 4)  # exponents that nearly agree stay together
    slopes = defaultdict(list)
    for family in families:
        for k in range(ceil(top - family.exponent)):
            slopes[family.exponent + k].append(family.slope)
    return tuple((power, tuple(slopes[power])) for power in sorted(slopes))


@lru_cache(maxsize=1024)
def tip_nodes(families: tuple[Family, ...], reach: int) -> tuple[float, ...]:
    """Chebyshev points in a root of t. The more families there are, the lower the nodes must go to tell them apart.

    They are exact, and fall. The lowest moves with `reach`, so that two rules disagree if a family is missing.
    """
    basis = tip_basis(families, reach)
    count = sum(len(slopes) for _, slopes in basis)
    poles, several = pole_count(families), count / ceil(basis[-1][0] - basis[0][0] + Fraction(1, 4))
    root = 1.0 if several == 1 else 1.7 * max(1 + several, 2.0 * poles) if poles else max(1.0, several)
    depth = 1.5 + reach * (max(poles + 1, 3) / 6.5 if poles else min(several, 4) / 8) + poles / 3
    low = 0.0 if root == 1 else 10 ** (-depth / root)
    return tuple(((1 + low) / 2 + (1 - low) / 2 * cos(pi * (i + 0.5) / count)) ** root for i in range(count))


@lru_cache(maxsize=512)
def tip_weights(basis: Basis, nodes: tuple[float, ...], length: int, bits: int) -> list[list[arb]]:
    """[node][n]: the coefficient of ε^(n − poles) in each weight, good to so many bits of the largest."""
    spare = 64 + 6 * len(nodes)
    while True:
        with working_precision(bits + spare):
            if weights := _solve(basis, nodes, length, bits):
                return weights
        spare *= 2


def _solve(basis: Basis, nodes: tuple[float, ...], length: int, bits: int) -> list[list[arb]] | None:
    """Order by order in ε; None if the working precision is too low.

    The functions t^(a + bε) of one power a become equal as ε → 0, so their divided differences in bε take their
    place. The j-th is t^a·Σ h_n(b_0 … b_j)·εⁿ·log(t)^(n + j)/(n + j)!, with the complete symmetric polynomials h,
    and its integral is (−1)^j/∏(a + b_i·ε).
    """
    logs = [arb(t).log() for t in nodes]
    poles = sum(len(slopes) for power, slopes in basis if power == 0)
    table: list[list[arb]] = []
    places, symmetric, integrals = [], [], []
    for power, slopes in basis:
        row, first = [(log * real_ball(power)).exp() for log in logs], len(table)
        for p in range(len(slopes) + length - 1):
            table.append(row)
            row = [x * log / (p + 1) for x, log in zip(row, logs)]
        h, scale = [arb(1)] + [arb(0)] * (length - 1), arb(-1)
        for j, slope in enumerate(map(real_ball, slopes)):
            for n in range(1, length):
                h[n] += slope * h[n - 1]
            scale /= -(real_ball(power) if power else slope)
            integral = [scale * x / (-real_ball(power)) ** n for n, x in enumerate(h)] if power else [scale]
            integrals.append([arb(0)] * (poles if power else poles - j - 1) + integral + [arb(0)] * length)
            places.append(first + j)
            symmetric.append(list(h))
    values, matrix = arb_mat(table), arb_mat([table[place] for place in places])
    count = len(nodes)
    identity = arb_mat(count, count, [int(i == j) for i in range(count) for j in range(count)])
    inverse = matrix.solve(identity, nonstop=True, algorithm="approx")
    columns: list[list[arb]] = []
    moments: list[list[arb]] = []
    for n in range(length):
        wanted = [
            integral[n] - sum((h[m] * moments[n - m][place + m] for m in range(1, n + 1)), arb(0))
            for place, h, integral in zip(places, symmetric, integrals)
        ]
        target = arb_mat(count, 1, wanted).mid()
        column = (inverse * target).mid()
        correction = (inverse * (target - matrix.mid() * column)).entries()
        size = max(abs(x) for x in column.entries())
        if not all(x.abs_upper() <= size * arb(2) ** -(bits + 16) for x in correction):
            return None
        columns.append(column.entries())
        moments.append((values * column).entries())
    return [list(row) for row in zip(*columns)]
