"""The kernel's tables: radii, quadrature weights and prefactors. None depends on the point.

Of 1/Γ(δ) = δ/Γ(δ + 1), the factor δ is taken into the weights. There it cancels the pole of ∫ dη η^(δ−1) at δ = 0,
whose expansion would grow like δ₀^−n.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import atan, cos, factorial, log
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb, arb_poly

from dctsym.fast.codes import DOUBLE_ROUNDING, GROUP, PHASES, REACH, STATIONS
from dctsym.fast.planning.plan import MAX_EXPONENT, Exponents
from dctsym.fast.storage import MAX_LIMBS, Packed, scalars
from dctsym.flow.precision import coefficients, real_ball, working_precision
from dctsym.kinematics.options import Options
from dctsym.transform.arithmetic import Balls
from dctsym.transform.normalization import normalization_factor
from dctsym.transform.weights import end_weights, gamma_product, power_series, segment_weights

# A bound on the error of one operation relative to its operands, by the number of limbs. The program's balls use it.
ROUNDING = {1: DOUBLE_ROUNDING, 2: 2.0**-102, 3: 2.0**-152, 4: 2.0**-202, 5: 2.0**-251, 6: 2.0**-300, 7: 2.0**-349}
# The precision that counts for the flow, whose many roundings are far below that bound on average. It enters the
# reported errors, and leaves the same margin at every number of limbs in tests/benchmarks/error_estimate.py.
BITS = {1: 53, 2: 105, 3: 157, 4: 209, 5: 261, 6: 313}
_LONGEST = 3  # an adaptive series may have this many times the usual terms; a longer one reports a larger error
_SPARE_BITS = 110  # with which the tables are computed
_RANGE = 1020  # the powers of two below 1 that a double holds with all its bits
_DEEPEST = 280  # the path ends above e^−this at the latest, so that squares stay in range; beyond it a point is refused
_ARITHMETIC = Balls(53 * MAX_LIMBS + _SPARE_BITS)
_ANGLES = np.random.RandomState(0).uniform(0, 2 * np.pi, (PHASES, 5))
_PHASES = scalars(np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=2)[..., None])


@dataclass(frozen=True)
class Grid:
    """Segments |x| ≤ radius, on one of the rays whose angles are given in units of π."""

    radius: Fraction
    angles: tuple[Fraction, ...]
    clearance: float = 1.23  # a singular point of the equations stays this many radii from a segment's centre
    adaptive: bool = False  # whether the points of a block take as many terms as the slowest needs

    @property
    def ratio(self) -> Fraction:
        """Of a segment's outer end to its centre."""
        return (1 + self.radius) / (1 - self.radius)


COARSE = Grid(Fraction(1, 3), (Fraction(-1, 2),))
FINE = Grid(Fraction(1, 11), tuple(Fraction(-n, 18) for n in range(3, 16)))  # for wide widths
FINE_AXIS = Grid(Fraction(1, 11), COARSE.angles)  # for points below the cut, beside a threshold


@dataclass(eq=False)
class Tables(Packed):
    """Place n on the path has the radius ratio^−n: even places are ends of segments, odd ones their centres."""

    limbs: int
    terms: int  # an even number
    rounding: float
    limb_rounding: float  # `rounding` may be larger than this, to save terms
    program_rounding: float  # the program has one limb more
    reciprocals: Any
    middle: int  # where they pass 0
    clearance: float  # the largest cosine allowed between the ray and a singular point
    turns: Any  # [ray] 1/ω
    logarithms: Any  # of the ratio, of 2 and of μ²
    radii: Any  # [place]
    shrink: Any  # [family, segments] what a row of the series at zero gains when its radius shrinks
    steps: Any  # [k] r/(k + 1)
    least: np.ndarray  # [tier] a tier of a segment ends no sooner
    most: np.ndarray  # [tier] and no later
    negligible: np.ndarray  # [tier] in between it ends at terms so small
    least_guess: int  # the terms that the guess of a segment takes at least
    tier_roundings: np.ndarray
    end_tiers: np.ndarray  # where the tiers of the series at the ends begin, and where the last one ends
    coarsening: np.ndarray  # [tier] what its rounding adds to `rounding`
    stations: np.ndarray  # the stations as a series of one tier
    binomials: np.ndarray  # [k] |binomial(a, k)/binomial(a, k − 1)|
    edges: Any  # from J/t^a to G at x = r, and back at x = −r
    phases: Any  # [index, use] random, of modulus 1
    powers: Any  # [degree, place]
    weights: Any  # [degree, k, order]
    counts: np.ndarray  # [degree, group] terms that matter
    station_weights: np.ndarray
    ends: np.ndarray  # for each of the plan's ends, its end table; those at infinity come first, by degree
    end_weights: Any
    end_sizes: np.ndarray
    end_counts: np.ndarray
    end_cuts: np.ndarray  # the size here is the largest from here on
    prefactors: Any  # [degree, order, ray]


@lru_cache(maxsize=32)
def make_tables(exponents: Exponents, options: Options, grid: Grid, limbs: int, rounding: float = 0) -> Tables:
    """`rounding` asks for less than the limbs can give, with fewer terms."""
    a, loops, poles, degrees = exponents.a, exponents.loops, exponents.poles, exponents.degrees or (Fraction(0),)
    length, rounding = max(options.order, 0) + 1, max(rounding, 2.0 ** -BITS[limbs])
    terms = max(_count_terms(a, rounding), int(max(degrees)) + 16)
    terms += terms % 2 + 2 * min((exponents.dots + 1) // 2, 3)  # raised powers amplify what is cut off
    roundings = np.array([rounding, *(2.0 ** -BITS[count] for count in range(limbs - 1, 0, -1))])
    least = most = np.array([*(min(_count_terms(a, min(rounding / r, 1)), terms) for r in roundings[1:]), terms])
    end_tiers = np.array([0, *np.minimum(least + 4, terms)])
    if grid.adaptive:
        least, most = np.array([*[0] * (limbs - 1), 4]), np.full(limbs, _LONGEST * terms)
    longest, quarters = int(most[-1]), 4 * (max(terms, poles + length) + 2 * MAX_EXPONENT)
    # The last limb of a power of the smallest radius must not underflow.
    room = log(2) * (_RANGE - 53 * max(limbs, 4))
    places = 2 * int(min(_DEEPEST, room / float(max(-a, -degrees[0], degrees[-1]))) / (2 * log(grid.ratio)))
    ends = list(dict.fromkeys(exponents.ends))
    radius, stations = grid.radius, float(grid.ratio) ** np.linspace(1, -1, STATIONS)
    with working_precision(_ARITHMETIC.bits):
        inner = [_segment_table(a, degree - a, radius, loops, longest, length) for degree in degrees]
        outer = [_end_table(degree - a, degree, -1, 0, loops, terms, poles, length) for degree in degrees]
        outer += [
            _end_table(degrees[i] - a, exponents.of_row(i, family) + lowest, 1, logs, loops, terms, poles, length)
            for i, family, lowest, logs in ends
        ]
        factors = [_prefactors(a, degree, grid, options.normalization, loops, poles + length) for degree in degrees]
        shrink = [_powers(grid.ratio, 2 * exponent, places // 2) for exponent in (-a, Fraction(0), Fraction(1, 2))]
        turns, edges = _constants(a, grid)
        sizes, cuts = _cut_sizes(outer)
        return Tables(
            limbs=limbs,
            terms=terms,
            rounding=rounding,
            limb_rounding=2.0 ** -BITS[limbs],
            program_rounding=ROUNDING[limbs + 1],
            reciprocals=_table(_reciprocals(quarters), limbs),
            middle=quarters,
            clearance=cos(2 * atan(grid.clearance * radius)),
            turns=_table(turns, limbs),
            logarithms=_table(
                _doubles(x.log() for x in (real_ball(grid.ratio), arb(2), real_ball(options.mu_squared))), max(limbs, 2)
            ),
            radii=_table(_powers(grid.ratio, Fraction(1), places), limbs),
            shrink=_table(shrink, limbs),
            steps=_table(_steps(radius, longest), limbs),
            least=least,
            most=most,
            negligible=rounding / np.append(roundings[1:], 1) / 8,
            least_guess=8,
            tier_roundings=roundings,
            end_tiers=end_tiers,
            coarsening=np.append(0, roundings[1:]),
            stations=np.array([0, STATIONS]),
            binomials=np.array([(k - 1 - float(a)) / max(k, 1) for k in range(terms)]),
            edges=_table(edges, limbs),
            phases=_PHASES,
            powers=_table([_powers(grid.ratio, degree, places) for degree in degrees], limbs),
            weights=_table(inner, limbs),
            counts=_count_by_group(inner, a, 0 if grid.adaptive else rounding, 0),
            station_weights=np.array([_station_weights(stations, a, degree - a, loops, length) for degree in degrees]),
            ends=np.array([len(degrees) + ends.index(end) for end in exponents.ends], np.int64),
            end_weights=_table(outer, limbs),
            end_sizes=sizes,
            end_cuts=cuts,
            end_counts=_count_by_group(outer, a, rounding, poles),
            prefactors=_table(factors, limbs),
        )


def _doubles(balls: Iterable[Any]) -> np.ndarray:
    """The midpoints as [number, part, limb]."""

    def split(x: arb) -> list[float]:
        limbs = [float(x)]
        while len(limbs) < MAX_LIMBS:
            x -= limbs[-1]
            limbs.append(float(x))
        return limbs

    return np.array([[split(x.real), split(x.imag)] if isinstance(x, acb) else [split(x)] for x in balls])


def _table(doubles: Any, limbs: int) -> Any:
    return scalars(np.asarray(doubles)[..., :limbs])


def _sizes(tables: list[np.ndarray]) -> np.ndarray:
    return np.abs(np.array([table[..., 0, 0] for table in tables]))


def _cut_sizes(tables: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The sizes of the end weights, and for each table an index just past the largest ones."""
    sizes = _sizes(tables)
    cuts = np.minimum(sizes.argmax(axis=1).max(axis=1) + 3, sizes.shape[1] - 1)
    for table, cut in zip(sizes, cuts):
        table[cut] = table[cut:].max(axis=0)
    return sizes, cuts


def _decay(a: Fraction, terms: int) -> np.ndarray:
    """The sizes of the terms of (1 + x)^a at |x| = 1/REACH, which those of every series follow."""
    k = np.arange(terms - 1)
    return np.cumprod([1, *((k - float(a)) / (k + 1) / REACH)])


def _count_terms(a: Fraction, rounding: float) -> int:
    decay = _decay(min(a, Fraction(-1)), 400)
    return (int(np.argmax(decay < rounding * decay.sum() / 16)) + 1) // 2 * 2


def _count_by_group(tables: list[np.ndarray], a: Fraction, rounding: float, poles: int) -> np.ndarray:
    """For each table and group of orders, the terms that matter beside the rounding at order 0."""
    sizes = _sizes(tables)
    sizes *= _decay(min(a, Fraction(-1)), sizes.shape[1])[:, None]
    typical = np.sort(sizes[:, :, poles])[:, -2]  # the largest may stand next to a pole, and have no term to multiply
    matters = sizes > rounding / 32 * typical[:, None, None]
    matters[:, :, : poles + 1] = True
    groups = matters.reshape(*sizes.shape[:2], -1, GROUP).any(axis=3)
    return (groups * np.arange(1, sizes.shape[1] + 1)[:, None]).max(axis=1)


def _padded(length: int) -> int:
    return -(-length // GROUP) * GROUP


@lru_cache(maxsize=8)
def _reciprocals(quarters: int) -> np.ndarray:
    return _doubles(arb(4) / n if n else arb(0) for n in range(-quarters, quarters + 1))


@lru_cache(maxsize=8)
def _steps(radius: Fraction, terms: int) -> np.ndarray:
    return _doubles(real_ball(radius / (k + 1)) for k in range(terms))


@lru_cache(maxsize=256)
def _powers(ratio: Fraction, exponent: Fraction, last: int) -> np.ndarray:
    base = real_ball(ratio) ** real_ball(-exponent)
    return _doubles(base**n for n in range(last + 1))


@lru_cache(maxsize=64)
def _constants(a: Fraction, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The turns and the edges."""
    turns = (acb(real_ball(-angle)).exp_pi_i() for angle in grid.angles)
    edges = real_ball(1 + grid.radius) ** real_ball(a), real_ball(1 - grid.radius) ** real_ball(-a)
    return _doubles(turns), _doubles(edges)


@lru_cache(maxsize=128)
def _segment_table(a: Fraction, delta: Fraction, radius: Fraction, loops: int, terms: int, length: int) -> np.ndarray:
    """[k, order]: the weight of (x/r)^k·(1 − x)^−a."""
    count, r = terms + 12, real_ball(radius)
    binomials = [arb(1)]
    for m in range(count - 1):
        binomials.append(binomials[-1] * real_ball(radius * (m + a) / (m + 1)))
    plain = [
        [x / r**k for x in row] for k, row in enumerate(segment_weights(_ARITHMETIC, radius, delta, count, length))
    ]
    products = [arb_poly(binomials) * arb_poly(list(column)) for column in zip(*reversed(plain))]
    table = np.zeros((terms, _padded(length), 1, MAX_LIMBS))
    for k in range(terms):
        table[k, :length] = _doubles(_in_epsilon(_times_delta([x[count - 1 - k] for x in products], delta), loops))
    return table


def _in_epsilon(series: list[Any], loops: int, lowest: int = 0) -> list[Any]:
    """A series in t = −Lε as one in ε."""
    return [x * arb(-loops) ** n for n, x in enumerate(series, lowest)]


def _times_delta(series: list[Any], delta: Fraction) -> list[Any]:
    factor = real_ball(delta)
    return [x * factor + lower for x, lower in zip(series, [0, *series])]


@lru_cache(maxsize=512)
def _end_table(
    delta: Fraction, exponent: Fraction, sign: int, logs: int, loops: int, terms: int, poles: int, length: int
) -> np.ndarray:
    """[k, poles + order]: the weight of u^(exponent + sign·k)·logˡ(u)/l!, over u < 1 for sign 1, over u > 1 for −1."""
    return sign * np.array([_end_row(delta, exponent + sign * k, logs, loops, poles, length) for k in range(terms)])


@lru_cache(maxsize=4096)
def _end_row(delta: Fraction, exponent: Fraction, logs: int, loops: int, poles: int, length: int) -> np.ndarray:
    series = [arb(0)] * (poles + length)
    if exponent:
        series[poles:] = end_weights(_ARITHMETIC, exponent, logs, length)
    elif logs < poles:  # a deeper pole has no term to multiply
        series[poles - logs - 1] = arb((-1) ** logs)
    row = np.zeros((_padded(poles + length), 1, MAX_LIMBS))
    row[: poles + length] = _doubles(_in_epsilon(_times_delta(series, delta), loops, -poles))
    return row


def _station_weights(stations: np.ndarray, a: Fraction, delta: Fraction, loops: int, length: int) -> np.ndarray:
    """[station, order]: Simpson's rule in log t for the size of the weight of G."""
    widths = np.log(stations[0] / stations[1]) * np.array([1, 4, 1]) / 3 * (2 / (1 + stations)) ** -float(a)
    terms = np.array([np.abs(loops * np.log(stations)) ** n * (1 / factorial(n)) for n in range(_padded(length))])
    weights = float(delta) * terms
    weights[1:] += loops * terms[:-1]
    return np.ascontiguousarray((weights * widths * stations ** float(delta)).T)


@lru_cache(maxsize=128)
def _prefactors(a: Fraction, degree: Fraction, grid: Grid, normalization: str, loops: int, length: int) -> np.ndarray:
    """[order, ray]: ω^(degree − Lε)·Γ(−a)/Γ(δ + 1), times the normalization."""
    _, gammas = gamma_product(_ARITHMETIC, [(-a, 0, 1), (degree - a + 1, -loops, -1)], length)
    _, norm = normalization_factor(_ARITHMETIC, normalization, Fraction(1), loops, length)
    common, rays = acb_poly(gammas) * acb_poly(norm), []
    for angle in grid.angles:
        phase = power_series(_ARITHMETIC, acb(real_ball(angle)).exp_pi_i(), degree, length)
        rays.append(_doubles(coefficients(common * acb_poly(_in_epsilon(phase, loops)), length)))
    return np.stack(rays, axis=1)
