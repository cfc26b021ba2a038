"""The ray in the η plane, and its division into segments.

The choices here are made in floating point and decide only the cost: the bounds are proved afterwards, in balls.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

from dctsym.core.rationals import as_fraction, log2
from dctsym.equations.contour import Wedge, analytic_wedge, sharp_modulus_bound
from dctsym.equations.system import System
from dctsym.errors import InputError
from dctsym.kinematics.point import parts

Direction = tuple[int, int]
Polar = tuple[float, float]

# These constants were tuned on tests/benchmarks/run.py. They affect only the time, and never a result or its error.
_END_GAIN = 1.05  # The bits that each term of a series at an end should add at least.
_SEGMENT_SPAN = math.log2(9)  # The bits of |η| that a segment of radius ½ spans.
# The outer end is a power of two times one of these values of 2^(k/4). The ends are then few, and their weights recur.
_QUARTERS = [Fraction(n, 32) for n in (32, 38, 45, 54)]
# Singular points stay so many radii from a segment's centre, because a complex product widens a ball by up to √2.
_CLEARANCE = 1.55
# A chain of n equations widens balls by about radius·n² bits. Segments are shortened to keep that below this number.
_MAX_CHAIN_LOSS = 200
# Without a wedge, the remainders are bounded on this fraction of the disc that is free of singular points.
_DISC_SHARE = 0.8
_SMALLEST_RADIUS = Fraction(1, 2**12)  # A ray that needs shorter segments counts as blocked.
_COARSE_FAN = [(x, -8) for x in range(-16, 17)]
_FINE_FAN = [(x, -64) for x in range(-129, 130, 2)]

# At complex branch parameters the ray goes through x − 64i with |x| up to this, so it turns by 19.8° at most.
# The guard of a contour relies on that angle.
_MAX_TURN = 23


@dataclass(frozen=True)
class Segment:
    """η = direction · centre · (1 + x)/(1 − x) for −radius ≤ x ≤ radius. The remainder is bounded from |x| ≤ disc."""

    centre: Fraction
    radius: Fraction
    disc: float
    decay: float  # bits by which the terms fall in any solution of the equations

    @property
    def gain(self) -> float:
        """The bits that each term of its series adds."""
        return math.log2(self.disc / self.radius)

    @property
    def stretch(self) -> Fraction:
        """The ratio of its outer end to its centre, and of its centre to its inner end."""
        return _stretch(self.radius)


@dataclass(frozen=True)
class Path:
    """η = direction · t. The series at ∞ serves t ≥ outer, the segments follow, and that at 0 serves t ≤ inner."""

    direction: Direction
    wedge: Wedge
    F_bound: Fraction
    outer: Fraction
    segments: tuple[Segment, ...]
    inner: Fraction
    outer_gain: float  # bits that each term of the series at ∞ adds
    inner_gain: float

    @property
    def cost(self) -> float:
        """The terms for each bit, those at the ends counting half."""
        return sum(1 / segment.gain for segment in self.segments) + (1 / self.outer_gain + 1 / self.inner_gain) / 2


def _stretch(radius: Fraction) -> Fraction:
    return Fraction(radius.denominator + radius.numerator, radius.denominator - radius.numerator)


def polar(number: Any) -> Polar:
    """log₂ of the modulus, and the argument, of a non-zero exact number of any size."""
    x, y = parts(number)
    if not y:
        top = int(x.numerator)
        return math.log2(abs(top)) - math.log2(int(x.denominator)), 0.0 if top > 0 else math.pi
    size = max(abs(x), abs(y))
    unit = complex(float(x / size), float(y / size))
    return log2(size) + math.log2(abs(unit)), math.atan2(unit.imag, unit.real)


def choose_path(system: System, direction: Direction | None = None, wedge: Wedge | None = None) -> Path:
    """The cheapest of a fan of rays, or the ray through the given Gaussian integer.

    `wedge` is found from F unless it is given. With Wedge.NONE the fan stays near the negative imaginary axis.
    """
    wedge = wedge or analytic_wedge(system.point, system.lines)
    F_bound, points = as_fraction(sharp_modulus_bound(system)), _singular_points(system)
    if direction is not None:
        if wedge is not Wedge.NONE and _convergence_radius(direction, wedge) <= 0:
            raise InputError(f"the ray through {complex(*direction)} leaves the region where J(η) is analytic")
        fans = [[direction]]
    elif wedge is Wedge.NONE:
        fans = _near_the_axis(system.singular_points)
    else:
        fan = [(0, -1)] if wedge is Wedge.LOWER_HALF_PLANE else [(1, -1)]
        if any(math.sin(phase) < -1e-2 for _, phase in points):
            fan += _COARSE_FAN
        fans = [fan, _FINE_FAN]
    for fan in fans:
        paths = [path for ray in fan if (path := _divide(ray, wedge, F_bound, points, system.excess))]
        if paths:
            return paths[0] if len(paths) == 1 else min(paths, key=lambda path: path.cost)
    raise InputError("the ray passes through a singular point of the equations")


def paths_between_singular_points(system: System, direction: Direction | None = None) -> Iterator[Path]:
    """Paths for an F of which nothing is known, for a caller who judges their rays. The cheap ones come first.

    One ray halves each gap between the singular points of the lower half plane, and a fan follows them.
    """
    F_bound, points = as_fraction(sharp_modulus_bound(system)), _singular_points(system)
    phases = sorted({-math.pi, 0.0, *(phase for _, phase in points if phase < 0)})
    halving = dict.fromkeys([(0, -1), *(_ray_between(low, high) for low, high in pairwise(phases))])
    for fan in [[direction]] if direction else [list(halving), _COARSE_FAN]:
        paths = (_divide(ray, Wedge.NONE, F_bound, points, system.excess) for ray in fan if ray[1] < 0)
        yield from sorted(filter(None, paths), key=lambda path: path.cost)


def _ray_between(low: float, high: float) -> Direction:
    """A short Gaussian integer whose phase lies near the middle of these two."""
    length, phase = 8 / max(high - low, float(_SMALLEST_RADIUS)), (low + high) / 2
    x, y = round(length * math.cos(phase)), round(length * math.sin(phase))
    return x // math.gcd(x, y), y // math.gcd(x, y)


def _singular_points(system: System) -> list[Polar]:
    """The distinct η = C/2 other than 0."""
    return [(size - 1, phase) for size, phase in {polar(eq.C) for eq in system.equations if eq.z0 and eq.C}]


def _near_the_axis(singular_points: list[Any]) -> list[list[Direction]]:
    """Rays with no singular point between them and the axis, which give the same result; then others, nearest first."""
    slopes = [64 * x / -y for x, y in map(parts, singular_points) if y < 0]
    left = max((slope for slope in slopes if slope < 0), default=-64)
    right = min((slope for slope in slopes if slope > 0), default=64)
    turns = sorted(range(-_MAX_TURN, _MAX_TURN + 1), key=abs)[1:]
    if all(abs(slope) > 8 for slope in slopes):
        return [[(0, -1)]]
    same = [(0, -1), *((x, -64) for x in turns if left < x < right and abs(x) % 4 == _MAX_TURN % 4)]
    return [same, *([(x, -64)] for x in turns)]


def _convergence_radius(direction: Direction, wedge: Wedge) -> float:
    """The largest disc in x whose image lies in the wedge."""
    if wedge is Wedge.NONE:
        return _DISC_SHARE
    angle = -math.atan2(direction[1], direction[0])
    return math.tan(min(angle, wedge.value * math.pi / 2 - angle) / 2)


def _end_clearance(cosine: float, excess: int) -> float:
    """In bits of |η|, between a singular point and the outer end. A product with an imaginary number widens no ball."""
    return 0.2 if abs(cosine) < 1e-9 and excess <= 6 else math.log2(_CLEARANCE)


def _divide(direction: Direction, wedge: Wedge, F_bound: Fraction, points: list[Polar], excess: int) -> Path | None:
    """Segments along one ray, each as long as the singular points allow; None if one of them blocks the ray.

    A term at an end costs less than one on a segment, so the segments are as few as the ends permit, and the two ends
    share what is left over.
    """
    unit, angle = math.log2(math.hypot(*direction)), math.atan2(direction[1], direction[0])
    seen = [(size - unit, math.cos(phase - angle)) for size, phase in points]
    largest = log2(F_bound) - unit  # J is analytic beyond |F|, even where an equation is singular there
    smallest = min([largest, *(size for size, _ in seen)])
    widest, free = _MAX_CHAIN_LOSS / (excess**2 + 1), _convergence_radius(direction, wedge)

    def fitted(start: Fraction, radius: Fraction) -> Segment | None:
        centre = start / _stretch(radius)
        middle, nearest = log2(centre), 1.0  # the distance in x of the nearest singular point
        for size, cosine in seen:
            if cosine > 0:
                cosh = math.cosh(min(abs(size - middle) * math.log(2), 40))
                nearest = min(nearest, math.sqrt((cosh - cosine) / (cosh + cosine)))
        disc = free * (nearest if wedge is Wedge.NONE else 1)
        if min(nearest, disc) < _CLEARANCE * float(radius):
            return None
        return Segment(centre, radius, disc, math.log2(nearest / float(radius)))

    spanned = _SEGMENT_SPAN * math.ceil((largest - smallest + 2 * _END_GAIN) / _SEGMENT_SPAN)
    quarters = math.floor(4 * (largest + (spanned - (largest - smallest)) / 2))
    while any(abs(size - quarters / 4) < _end_clearance(cosine, excess) for size, cosine in seen):
        quarters += 1
    outer = inner = Fraction(2) ** (quarters // 4) * _QUARTERS[quarters % 4]
    segments = []
    while smallest - log2(inner) < _END_GAIN - 0.05:
        radius = Fraction(1, 2)
        while float(radius) > widest or not (segment := fitted(inner, radius)):
            radius /= 2
            if radius < _SMALLEST_RADIUS:
                return None
        segments.append(segment)
        inner = segment.centre / segment.stretch
    gains = log2(outer) - largest, smallest - log2(inner)
    return Path(direction, wedge, F_bound, outer, tuple(segments), inner, *gains)
