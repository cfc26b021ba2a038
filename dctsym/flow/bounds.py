"""Proved bounds on the remainder of each kind of series. The proofs are in docs/method.md."""

from fractions import Fraction
from functools import lru_cache

from flint import acb, arb, ctx, fmpq

from dctsym.flow.path import Direction, Path, Segment
from dctsym.flow.precision import real_ball

_UNBOUNDED = arb("inf")
_THETA = arb(0.75)  # The θ of the bound at the origin. The factor 4 in `regular` is 1/(1 − θ).


def _geometric_sum(ratio: arb) -> arb:
    return 1 / (1 - ratio) if ratio < 1 else _UNBOUNDED


def _shrinkage(a: Fraction, terms: int) -> float:
    """How far inside the radius of convergence Cauchy's inequality is applied; any value below 1 is valid."""
    return max(terms / (terms + 2 * abs(float(a)) + 0.1), 7 / 8)


def remainder_at_infinity(path: Path, a: Fraction, terms: int) -> arb:
    """A bound on Σ_{k ≥ terms} |c_k| in J = volume · η^a Σ c_k (outer/t)^k."""
    rho = arb(_shrinkage(a, terms))
    ratio = real_ball(path.F_bound) / (real_ball(path.outer) * abs(acb(*path.direction)) * rho)
    return (1 - rho) ** -abs(real_ball(a)) * ratio**terms * _geometric_sum(ratio)


def remainder_on_segment(path: Path, segment: Segment, a: Fraction, terms: int) -> arb:
    """A bound on |Σ_{k ≥ terms} c_k x^(k − terms)| for |x| ≤ radius, in J = volume · Σ c_k x^k."""
    least, most, cauchy = _circle(
        path.direction, path.wedge.value, segment.radius, _shrinkage(a, terms), terms, ctx.prec
    )
    centre = real_ball(segment.centre)
    extreme = centre * least if a.numerator < 0 else centre * most + real_ball(path.F_bound)
    return extreme ** real_ball(a) * cauchy


@lru_cache(maxsize=1024)
def _circle(
    ray: Direction, quadrants: int, radius: Fraction, shrinkage: float, terms: int, bits: int
) -> tuple[arb, arb, arb]:
    """On a circle |x| = ρ, in units of the centre: the least |F + η| and the largest |η|. Then Cauchy's factor."""
    direction = acb(*ray)
    opening = (-direction.arg()).min(quadrants * arb.pi() / 2 + direction.arg())
    rho = (opening / 2).tan() * shrinkage
    stretch = (1 + rho) / (1 - rho)
    least = abs(direction) / stretch * (opening - 2 * rho.atan()).sin()
    return least, abs(direction) * stretch, _geometric_sum(real_ball(radius) / rho) / rho**terms


def growth_on_disc(segment: Segment, w: acb, kappa: Fraction) -> tuple[arb, arb]:
    """Bounds for |x| ≤ disc on the solutions of (1 + wx)(1 − x) dJ/dx = κ(1 + w)J/2 − t, from the equation alone.

    The first holds for J(0) = 1 and t = 0, the second for J(0) = 0 and |t| ≤ 1.
    """
    rho = arb(segment.disc)
    reach = rho * abs(w).max(arb(1))
    if not reach < 1:
        return _UNBOUNDED, _UNBOUNDED
    homogeneous = ((1 + reach) / (1 - reach)) ** real_ball(abs(kappa) / 2)
    return homogeneous, homogeneous**2 * rho / (1 - reach)


def remainder_from_disc(segment: Segment, terms: int) -> arb:
    """A bound on |Σ_{k ≥ terms} c_k x^(k − terms)| for |x| ≤ radius, if the function is at most 1 for |x| ≤ disc."""
    rho = arb(segment.disc)
    return _geometric_sum(real_ball(segment.radius) / rho) / rho**terms


class RemainderAtOrigin:
    """Numbers T with |c_k| ≤ T (1 − θ) θ^(k − n) for all k ≥ n and all powers of the logarithm, so that Σ|c_k| ≤ T.

    θ is 3/4, `exponent` is μ + n, and `source` is the T of Σ z J.
    """

    def __init__(self, kappa: fmpq, exponent: fmpq) -> None:
        self._holds = exponent > 0 and 2 * exponent > kappa + 2
        self._exponent, self._margin = arb(exponent), arb(2 * exponent - kappa - 2)
        self._half_G = 1 + arb(max(1 - kappa / 2, 0)) / self._exponent

    def singular(self, source: arb) -> arb:
        """For C = 0."""
        return source / self._margin if self._holds else _UNBOUNDED

    def regular(self, growth: acb, last: arb, source: arb) -> arb:
        """`growth` is 2z₀/C in units of the end's η, `last` bounds |c_n|, and the source is divided by C."""
        room = _THETA - abs(growth) * self._half_G
        return (4 * last).max(source / (self._exponent * room)) if self._holds and room > 0 else _UNBOUNDED
