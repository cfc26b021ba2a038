"""The kernel's tables: radii, quadrature weights and prefactors. None depends on the point."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import atan, cos, log
from typing import Any

import numpy as np
from flint import acb, arb

from dctsym.fast.codes import DOUBLE_ROUNDING, GROUP, PHASES, REACH, STATIONS, USES
from dctsym.fast.launching import weights
from dctsym.fast.launching.weights import as_limbs
from dctsym.fast.planning.plan import MAX_EXPONENT, Exponents
from dctsym.fast.storage import Packed, scalars
from dctsym.flow.precision import real_ball, working_precision
from dctsym.kinematics.options import Options

# A bound on the error of one operation relative to its operands, by the number of limbs. The program's balls use it.
ROUNDING = {1: DOUBLE_ROUNDING, 2: 2.0**-102, 3: 2.0**-152, 4: 2.0**-202, 5: 2.0**-251, 6: 2.0**-300, 7: 2.0**-349}
# The precision that counts for the flow, whose many roundings are far below that bound on average. It enters the
# reported errors, and leaves the same margin at every number of limbs in tests/benchmarks/error_estimate.py.
BITS = {1: 53, 2: 105, 3: 157, 4: 209, 5: 261, 6: 313}

# How many terms are taken, and in how many limbs. The kernel estimates what is cut off or rounded, so these affect the
# time and the size of the errors, but not whether they hold.
_TAIL_SHARE = 1 / 16  # a series ends at terms that are this share of the rounding of its sum
_TIER_SHARE = 1 / 8  # likewise an adaptive tier, by the rounding of the next one
_LONGEST = 3  # an adaptive series may have this many times the usual terms
_FEWEST = 4  # and has at least these
_FEWEST_IN_GUESS = 8  # the first terms of the particular solution may be small by chance
_BEYOND_DEGREE = 16  # terms at infinity past the last one whose integral diverges
_LATE_START = 4  # a row at zero may begin some terms late, and so do its tiers
# Weights whose terms stay below this share of the rounding at order 0 are left out; codes.DROPPED is their error.
_DROPPED_SHARE = 1 / 32

# The range of doubles. A point whose path would leave it is not solved.
_RANGE = 1020  # the powers of two below 1 that a double holds with all its bits
_DEEPEST = 280  # the path ends above e^−this, so that squares stay in range

_ANGLES = np.random.RandomState(0).uniform(0, 2 * np.pi, (PHASES, USES))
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
    terms = _count_with_margins(exponents, rounding)
    roundings = np.array([rounding, *(2.0 ** -BITS[count] for count in range(limbs - 1, 0, -1))])
    least = most = np.array([*(min(_count_terms(a, min(rounding / r, 1)), terms) for r in roundings[1:]), terms])
    end_tiers = np.array([0, *np.minimum(least + _LATE_START, terms)])
    if grid.adaptive:
        longest = _LONGEST * _count_with_margins(exponents, 2.0 ** -BITS[limbs])  # so that all roundings share weights
        least, most = np.array([*[0] * (limbs - 1), _FEWEST]), np.full(limbs, longest)
    longest = int(most[-1])
    quarters = 4 * (max(longest // (_LONGEST if grid.adaptive else 1), poles + length) + 2 * MAX_EXPONENT)
    # The last limb of a power of the smallest radius must not underflow.
    room = log(2) * (_RANGE - 53 * max(limbs, 4))
    places = 2 * int(min(_DEEPEST, room / float(max(-a, -degrees[0], degrees[-1]))) / (2 * log(grid.ratio)))
    ends = list(dict.fromkeys(exponents.ends))
    radius, stations = grid.radius, float(grid.ratio) ** np.linspace(1, -1, STATIONS)
    with working_precision(weights.BALLS.bits):
        inner = [weights.segment_table(a, degree - a, radius, loops, longest, length, limbs) for degree in degrees]
        outer = [weights.end_table(degree - a, degree, -1, 0, loops, terms, poles, length) for degree in degrees]
        for i, family, lowest, logs in ends:
            exponent = exponents.of_row(i, family) + lowest
            outer.append(weights.end_table(degrees[i] - a, exponent, 1, logs, loops, terms, poles, length))
        factors = [weights.prefactors(a, d, grid.angles, options.normalization, loops, poles + length) for d in degrees]
        shrink = [weights.powers(grid.ratio, 2 * x, places // 2, limbs) for x in (-a, Fraction(0), Fraction(1, 2))]
        turns = as_limbs(acb(real_ball(-angle)).exp_pi_i() for angle in grid.angles)
        edges = as_limbs([real_ball(1 + radius) ** real_ball(a), real_ball(1 - radius) ** real_ball(-a)])
        sizes, cuts = _cut_sizes(outer)
        return Tables(
            limbs=limbs,
            terms=terms,
            rounding=rounding,
            limb_rounding=2.0 ** -BITS[limbs],
            program_rounding=ROUNDING[limbs + 1],
            reciprocals=_table(weights.reciprocals(quarters, limbs), limbs),
            middle=quarters,
            clearance=cos(2 * atan(grid.clearance * radius)),
            turns=_table(turns, limbs),
            logarithms=_table(
                as_limbs(x.log() for x in (real_ball(grid.ratio), arb(2), real_ball(options.mu_squared))), max(limbs, 2)
            ),
            radii=_table(weights.powers(grid.ratio, Fraction(1), places, limbs), limbs),
            shrink=_table(shrink, limbs),
            steps=_table(weights.steps(radius, longest, limbs), limbs),
            least=least,
            most=most,
            negligible=rounding / np.append(roundings[1:], 1) * _TIER_SHARE,
            least_guess=_FEWEST_IN_GUESS,
            tier_roundings=roundings,
            end_tiers=end_tiers,
            coarsening=np.append(0, roundings[1:]),
            stations=np.array([0, STATIONS]),
            binomials=np.array([(k - 1 - float(a)) / max(k, 1) for k in range(terms)]),
            edges=_table(edges, limbs),
            phases=_PHASES,
            powers=_table([weights.powers(grid.ratio, degree, places, limbs) for degree in degrees], limbs),
            weights=_table(inner, limbs),
            counts=_count_by_group(inner, a, 0 if grid.adaptive else rounding, 0),
            station_weights=np.array([weights.station_weights(stations, a, d - a, loops, length) for d in degrees]),
            ends=np.array([len(degrees) + ends.index(end) for end in exponents.ends], np.int64),
            end_weights=_table(outer, limbs),
            end_sizes=sizes,
            end_cuts=cuts,
            end_counts=_count_by_group(outer, a, rounding, poles),
            prefactors=_table(factors, limbs),
        )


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
    """The even number of terms after which a series has reached this precision."""
    decay = _decay(min(a, Fraction(-1)), 400)
    return (int(np.argmax(decay < rounding * decay.sum() * _TAIL_SHARE)) + 1) // 2 * 2


def _count_with_margins(exponents: Exponents, rounding: float) -> int:
    """The terms of a whole series. Raised powers amplify what is cut off, and so get up to six more."""
    terms = max(_count_terms(exponents.a, rounding), int(max(exponents.degrees, default=0)) + _BEYOND_DEGREE)
    return terms + terms % 2 + 2 * min((exponents.dots + 1) // 2, 3)


def _count_by_group(tables: list[np.ndarray], a: Fraction, rounding: float, poles: int) -> np.ndarray:
    """For each table and group of orders, the terms that matter beside the rounding at order 0."""
    sizes = _sizes(tables)
    sizes *= _decay(min(a, Fraction(-1)), sizes.shape[1])[:, None]
    typical = np.sort(sizes[:, :, poles])[:, -2]  # the largest may stand next to a pole, and have no term to multiply
    matters = sizes > rounding * _DROPPED_SHARE * typical[:, None, None]
    matters[:, :, : poles + 1] = True
    groups = matters.reshape(*sizes.shape[:2], -1, GROUP).any(axis=3)
    return (groups * np.arange(1, sizes.shape[1] + 1)[:, None]).max(axis=1)
