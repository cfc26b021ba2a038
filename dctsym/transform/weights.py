"""The weights of the quadrature, as series in t = δ − δ₀. None depends on the kinematics.

They are written once, over an arithmetic: for mpmath, for the balls of certified results, and for the tables of `scan`.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise
from math import ceil, comb, floor, log2
from typing import Any

from flint import arb, ctx

from dctsym.transform.arithmetic import Arithmetic, Balls

Table = list[list[Any]]  # [k][power of t]


def power_series(arithmetic: Arithmetic, base: Any, delta: Fraction, length: int) -> list[Any]:
    """base^(δ + t), on the principal branch."""
    log = arithmetic.log(base)
    series = [arithmetic.exp(arithmetic.number(delta) * log)]
    for m in range(1, length):
        series.append(series[-1] * log / m)
    return series


def segment_majorant(arithmetic: Arithmetic, radius: Fraction, delta: Fraction, k: int, length: int) -> list[Any]:
    """A bound on the coefficients of ∫ |x|^k f^(δ + t) df/f over a segment, with f = (1 + x)/(1 − x)."""
    stretch = arithmetic.number((1 + radius) / (1 - radius))
    size = 2 * arithmetic.log(stretch) * arithmetic.number(radius) ** k
    return [size * x for x in power_series(arithmetic, stretch, abs(delta), length)]


def segment_weights(arithmetic: Arithmetic, radius: Fraction, delta: Fraction, terms: int, length: int) -> Table:
    """w_k = ∫ x^k f^(δ + t) df/f over |x| ≤ radius, for k < terms.

    Integration by parts gives w_{k−1} = w_{k+1} + (2/k) ([x^k f^(δ + t)] − (δ + t) w_k). It is run backwards, from far
    enough out that the unknown start no longer matters. Balls enclose that start; for mpmath see `start_errors`.
    """
    start, stretch = _start(radius, delta, terms), (1 + radius) / (1 - radius)
    arithmetic = arithmetic.widened(32 * floor(abs(delta) / 8))  # the rounding grows by up to 3 bits for each unit of δ
    outer, inner = (power_series(arithmetic, arithmetic.number(f), delta, length) for f in (stretch, 1 / stretch))
    ends = [x - y for x, y in zip(outer, inner)], [x + y for x, y in zip(outer, inner)]
    above = here = [arithmetic.within(x) for x in segment_majorant(arithmetic, radius, delta, start, length)]
    r, delta0 = arithmetic.number(radius), arithmetic.number(delta)
    table = []
    for k in range(start, 0, -1):
        power, half = r**k, arithmetic.number(Fraction(k, 2))
        steps = zip(above, ends[k % 2], here, [0, *here])
        above, here = here, [up + (power * end - delta0 * w - lower) / half for up, end, w, lower in steps]
        table.append(here)
    return table[::-1][:terms]


def raised_weights(table: Table) -> Table:
    """The segment weights of δ + 1 from those of δ, each less the last of them. See `raised_errors`.

    (1 − x) f = 1 + x gives w'_k = w'_{k+1} + w_k + w_{k+1}, at a third of the cost of `segment_weights`.
    """
    raised = [[0 * w for w in table[-1]]]
    for above, here in pairwise(reversed(table)):
        raised.append([total + x + y for total, x, y in zip(raised[-1], here, above)])
    return raised[::-1]


def raised_errors(errors: Sequence[arb], radius: Fraction, delta: Fraction, terms: int) -> list[arb]:
    """The errors of the weights of δ that `raised_weights` makes from a table with these errors."""
    last = segment_majorant(Balls(ctx.prec), radius, delta, terms - 1, len(errors))
    return [2 * terms * error + arb(0, x.abs_upper()) for error, x in zip(errors, last)]


def start_errors(radius: Fraction, delta: Fraction, terms: int, length: int) -> list[arb]:
    """For each power of t, a ball around 0 that holds the error of every segment weight whose start was taken as 0."""
    start = _start(radius, delta, terms)
    majorants = segment_majorant(Balls(ctx.prec), radius, delta, start, length)
    return [arb(0, (x * _amplification(delta, start)).abs_upper()) for x in accumulate(majorants, arb.max)]


def _amplification(delta: Fraction, start: int) -> int:
    """Step k multiplies the largest error so far by at most 1 + (2|δ| + 2)/k. This bounds the product."""
    return comb(start + ceil(2 * abs(delta) + 2), start)


def _start(radius: Fraction, delta: Fraction, terms: int) -> int:
    """An index whose weight, amplified, is still 2^−24 of the last that is wanted."""
    start, gain = terms, log2(1 / radius)
    while (missing := 24 + log2(_amplification(delta, start)) - gain * (start - terms)) > 0:
        start += ceil(missing / gain)
    return start


def end_weights(arithmetic: Arithmetic, exponent: Fraction, logs: int, length: int) -> list[Any]:
    """∫ u^(exponent + t) logˡu/l! du/u from 0 to 1, which is (−1)ˡ/(exponent + t)^(l + 1). The exponent is not 0."""
    series = [arithmetic.number((-1) ** logs / exponent ** (logs + 1))]
    for m in range(1, length):
        series.append(series[-1] * (-(logs + m) * exponent.denominator) / (m * exponent.numerator))
    return series


def gamma_product(
    arithmetic: Arithmetic, factors: Sequence[tuple[Fraction, Fraction | int, int]], length: int
) -> tuple[int, list[Any]]:
    """∏ Γ(x + slope·t)^power over the factors (x, slope, power): the lowest power of t, and the series from there.

    Each Γ is moved to 1 ≤ x < 2, where its logarithm has the Taylor coefficients ζ(n, x)/n.
    """
    number = arithmetic.number
    constant, derivative = number(1), [number(0)] * length  # derivative[n] is n times a coefficient of the logarithm
    linear: list[tuple[Fraction, Fraction | int, int]] = []
    for x, slope, power in factors:
        shift = floor(x) - 1
        constant *= arithmetic.gamma(x - shift) ** power
        for n in range(1, length if slope else 0):
            derivative[n] += _zeta(arithmetic, n, x - shift) * number(power * (-slope) ** n)
        linear += [(x - shift + j, slope, power if shift > 0 else -power) for j in range(min(shift, 0), max(shift, 0))]
    series = [constant]
    for n in range(1, length):
        series.append(sum(derivative[j] * series[n - j] for j in range(1, n + 1)) / n)
    lowest = 0
    for x, slope, power in linear:
        if x == 0:
            lowest += power
            series = [c * number(Fraction(slope) ** power) for c in series]
        else:
            for _ in range(abs(power)):
                series = _linear_factor(series, number(x), number(slope), divide=power < 0)
    return lowest, series


@lru_cache(maxsize=1024)
def _zeta(arithmetic: Arithmetic, n: int, x: Fraction) -> Any:
    return arithmetic.zeta(n, x)


def _linear_factor(series: list[Any], x: Any, slope: Any, divide: bool) -> list[Any]:
    """The series times, or over, x + slope·t."""
    if not divide:
        return [x * c + slope * lower for c, lower in zip(series, [0, *series])]
    quotient = [series[0] / x]
    for c in series[1:]:
        quotient.append((c - slope * quotient[-1]) / x)
    return quotient
