"""The weights of the transform and the other constants of the tables, computed in balls and split into doubles.

Of 1/Γ(δ) = δ/Γ(δ + 1), the factor δ is taken into the weights. There it cancels the pole of ∫ dη η^(δ−1) at δ = 0,
whose expansion would grow like δ₀^−n. The last two axes of a table are the parts and the limbs of a number.
The functions that use balls must be called inside `working_precision(BALLS.bits)`.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from math import factorial
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb, arb_poly

from dctsym.fast.codes import GROUP
from dctsym.fast.storage import MAX_LIMBS
from dctsym.flow.precision import coefficients, real_ball
from dctsym.transform.arithmetic import Balls
from dctsym.transform.normalization import normalization_factor
from dctsym.transform.weights import end_weights, gamma_product, power_series, segment_weights

BALLS = Balls(53 * MAX_LIMBS + 110)  # the spare bits cover what the recurrences of the weights lose
_SPARE_TERMS = 12  # of (1 − x)^−a beyond a table's last row, whose terms are far below the rounding already


def as_limbs(balls: Iterable[Any], limbs: int = MAX_LIMBS) -> np.ndarray:
    """The midpoints as [number, part, limb]."""

    def split(x: arb) -> list[float]:
        found = [limb := float(x)]
        for _ in range(limbs - 1):
            found.append(limb := float(x := x - limb))
        return found

    return np.array([[split(x.real), split(x.imag)] if isinstance(x, acb) else [split(x)] for x in balls])


def _padded(length: int) -> int:
    return -(-length // GROUP) * GROUP


@lru_cache(maxsize=8)
def reciprocals(quarters: int, limbs: int) -> np.ndarray:
    """1/x for the multiples x of ¼ up to so many on either side, and 0 for x = 0."""
    return as_limbs((arb(4) / n if n else arb(0) for n in range(-quarters, quarters + 1)), limbs)


@lru_cache(maxsize=8)
def steps(radius: Fraction, terms: int, limbs: int) -> np.ndarray:
    """radius/(k + 1)."""
    return as_limbs((real_ball(radius) / (k + 1) for k in range(terms)), limbs)


@lru_cache(maxsize=256)
def powers(ratio: Fraction, exponent: Fraction, last: int, limbs: int) -> np.ndarray:
    """ratio^(−exponent·n) for n up to `last`."""
    base = real_ball(ratio) ** real_ball(-exponent)
    return as_limbs((base**n for n in range(last + 1)), limbs)


@lru_cache(maxsize=128)
def segment_table(
    a: Fraction, delta: Fraction, radius: Fraction, loops: int, terms: int, length: int, limbs: int
) -> np.ndarray:
    """[k, order]: the weight of (x/r)^k·(1 − x)^−a."""
    count, r = terms + _SPARE_TERMS, real_ball(radius)
    binomials, exponent = [arb(1)], real_ball(a)
    for m in range(count - 1):
        binomials.append(binomials[-1] * r * (exponent + m) / (m + 1))
    scales, plain = [r**-k for k in range(count)], segment_weights(BALLS, radius, delta, count, length)
    columns = [arb_poly([x * scale for x, scale in zip(column, scales)][::-1]) for column in zip(*plain)]
    table = np.zeros((terms, _padded(length), 1, limbs))
    for n, column in enumerate(_in_epsilon(_times_delta(columns, delta), loops)):
        product = column * arb_poly(binomials)
        table[:, n] = as_limbs((product[count - 1 - k] for k in range(terms)), limbs)
    return table


def _in_epsilon(series: list[Any], loops: int, lowest: int = 0) -> list[Any]:
    """A series in t = −Lε as one in ε."""
    return [x * arb(-loops) ** n for n, x in enumerate(series, lowest)]


def _times_delta(series: list[Any], delta: Fraction) -> list[Any]:
    """A series in t times δ + t."""
    factor = real_ball(delta)
    return [x * factor + lower for x, lower in zip(series, [0, *series])]


@lru_cache(maxsize=512)
def end_table(
    delta: Fraction, exponent: Fraction, sign: int, logs: int, loops: int, terms: int, poles: int, length: int
) -> np.ndarray:
    """[k, poles + order]: the weight of u^(exponent + sign·k)·logˡ(u)/l!, over u < 1 for sign 1, over u > 1 for −1."""
    return sign * np.array([_end_row(delta, exponent + sign * k, logs, loops, poles, length) for k in range(terms)])


@lru_cache(maxsize=4096)
def _end_row(delta: Fraction, exponent: Fraction, logs: int, loops: int, poles: int, length: int) -> np.ndarray:
    series = [arb(0)] * (poles + length)
    if exponent:
        series[poles:] = end_weights(BALLS, exponent, logs, length)
    elif logs < poles:  # a deeper pole has no term to multiply
        series[poles - logs - 1] = arb((-1) ** logs)
    row = np.zeros((_padded(poles + length), 1, MAX_LIMBS))
    row[: poles + length] = as_limbs(_in_epsilon(_times_delta(series, delta), loops, -poles))
    return row


def station_weights(stations: np.ndarray, a: Fraction, delta: Fraction, loops: int, length: int) -> np.ndarray:
    """[station, order]: Simpson's rule in log t for the size of the weight of G."""
    widths = np.log(stations[0] / stations[1]) * np.array([1, 4, 1]) / 3 * (2 / (1 + stations)) ** -float(a)
    terms = np.array([np.abs(loops * np.log(stations)) ** n * (1 / factorial(n)) for n in range(_padded(length))])
    weights = float(delta) * terms
    weights[1:] += loops * terms[:-1]
    return np.ascontiguousarray((weights * widths * stations ** float(delta)).T)


@lru_cache(maxsize=128)
def prefactors(
    a: Fraction, degree: Fraction, angles: tuple[Fraction, ...], normalization: str, loops: int, length: int
) -> np.ndarray:
    """[order, ray]: ω^(degree − Lε)·Γ(−a)/Γ(δ + 1), times the normalization."""
    _, gammas = gamma_product(BALLS, [(-a, 0, 1), (degree - a + 1, -loops, -1)], length)
    _, norm = normalization_factor(BALLS, normalization, Fraction(1), loops, length)
    common, rays = acb_poly(gammas) * acb_poly(norm), []
    for angle in angles:
        phase = power_series(BALLS, acb(real_ball(angle)).exp_pi_i(), degree, length)
        rays.append(as_limbs(coefficients(common * acb_poly(_in_epsilon(phase, loops)), length)))
    return np.stack(rays, axis=1)
