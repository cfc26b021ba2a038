"""The pieces of J(η): a series for every equation of a system, on one stretch of the ray.

Each polynomial has `terms` proper coefficients. The next one is a ball around 0 that holds the remainder, so that the
polynomial encloses the function everywhere on its stretch.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from flint import acb, acb_poly, arb

from dctsym.flow.path import Segment
from dctsym.flow.precision import coefficients, real_ball

Expansion = dict[Fraction, list[acb_poly]]  # for each exponent μ, the series that multiplies u^μ logˡu / l!


@dataclass(frozen=True)
class End:
    """Series in u = η/(direction · radius) at η = 0, or in 1/u at η = ∞. They are `factor` times `unscaled`."""

    at_origin: bool
    radius: Fraction
    terms: int
    unscaled: list[Expansion]
    factor: acb | int = 1

    @cached_property
    def series(self) -> list[Expansion]:
        return [{mu: [x * self.factor for x in levels] for mu, levels in each.items()} for each in self.unscaled]

    def reach(self, t: acb) -> arb:
        """At most 1 where the series hold."""
        u = abs(t) / real_ball(self.radius)
        return u if self.at_origin else 1 / u

    def __call__(self, index: int, t: acb) -> acb:
        u = t / real_ball(self.radius)
        log, x, total = u.log(), u if self.at_origin else 1 / u, acb(0)
        for exponent, levels in self.unscaled[index].items():
            weight = (real_ball(exponent) * log).exp() * self.factor
            for level, series in enumerate(levels, start=1):
                total += weight * series(x)
                weight *= log / level
        return total


@dataclass(frozen=True)
class Middle:
    """Taylor series in the x of a segment, in blocks: a power of x, and what it multiplies in each equation."""

    segment: Segment
    terms: int
    blocks: list[tuple[int, list[acb_poly]]]
    remainders: list[acb]

    def coefficients(self, index: int) -> list[acb]:
        """Those of one equation, with the remainder."""
        found: list[acb] = []
        ends = [start for start, _ in self.blocks[1:]] + [self.terms]
        for (start, series), end in zip(self.blocks, ends):
            found += coefficients(series[index], end - start)
        return [*found, self.remainders[index]]

    @cached_property
    def series(self) -> list[acb_poly]:
        return [acb_poly(self.coefficients(index)) for index in range(len(self.blocks[0][1]))]

    def _x(self, t: acb) -> acb:
        centre = real_ball(self.segment.centre)
        return (t - centre) / (t + centre)

    def reach(self, t: acb) -> arb:
        """At most 1 where the series hold."""
        return abs(self._x(t)) / real_ball(self.segment.radius)

    def __call__(self, index: int, t: acb) -> acb:
        return self.series[index](self._x(t))


Piece = End | Middle  # called with an equation's index and t = η/direction, a piece gives J


def nearest(pieces: Sequence[Piece], t: acb) -> Piece:
    """The piece whose stretch holds t, if any does."""
    return min((piece for piece in pieces if piece.reach(t).is_finite()), key=lambda piece: piece.reach(t).mid())
