"""The series at η = 0: u^μ logˡu/l! Σ c_k u^k with μ = 0, a or a + ½, in u = η/η₀.

On such a term u d/du acts as μ + k and lowers l by one. A sector with C = 0 brings in the exponent κ/2, and a
logarithm where its sources already have that exponent. Each equation leaves one constant, fixed by the value at u = 1.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

from flint import acb, acb_poly, arb, fmpq

from dctsym.core.rationals import as_fmpq
from dctsym.flow import bounds
from dctsym.flow.path import Path
from dctsym.flow.pieces import End, Expansion
from dctsym.flow.precision import coefficients, disc, real_ball
from dctsym.flow.recurrence import BallEquation, Sources, falling_precision, quotients

REGULAR = Fraction(0)
_HALF = Fraction(1, 2)
_ZERO, _ONE = acb(0), acb(1)

Levels = list[list[acb]]  # c[l][k]
Families = dict[int, list[acb_poly]]  # an Expansion by the position of μ in (0, a, a + ½)


def solve_at_origin(
    equations: Sequence[BallEquation],
    a: Fraction,
    path: Path,
    terms: int,
    entry: Sequence[acb],
    advance: Callable[[], None],
) -> End:
    """The series that take the values `entry` at the inner end of the segments. 2a must not be an integer."""
    eta, exponents = acb(*path.direction) * real_ball(path.inner), (REGULAR, a, a + _HALF)
    rationals = list(map(as_fmpq, exponents))

    @cache
    def recurrence(family: int, excess: int) -> _Recurrence:
        return _Recurrence(rationals[family], 2 * rationals[1] + excess, terms, path.inner_gain)

    solved: list[Families] = []
    for eq, value in zip(equations, entry):
        z0, excess = eq.exact.z0, eq.exact.excess
        if eq.exact.C:
            inverse = eta / eq.C
            sources = _sources([(z * inverse, index) for z, index in eq.sources], solved, terms)
            series = {mu: recurrence(mu, excess).regular(2 * z0 * inverse, levels) for mu, levels in sources.items()}
            family, homogeneous = 0, recurrence(0, excess).homogeneous(2 * inverse) if z0 else acb_poly([1])
        else:
            sources = _sources(eq.sources, solved, terms)
            series = {mu: recurrence(mu, excess).singular(levels) for mu, levels in sources.items()}
            family, homogeneous = 1 + excess % 2, acb_poly([0] * (excess // 2) + [1])
        constant = (value - sum(levels[0](_ONE) for levels in series.values())) / homogeneous(_ONE)
        series.setdefault(family, [acb_poly()])[0] += homogeneous * constant
        solved.append(series)
        advance()
    expansions: list[Expansion] = [{exponents[mu]: levels for mu, levels in each.items()} for each in solved]
    return End(True, path.inner, terms, expansions)


def _sources(sources: Sources, solved: list[Families], terms: int) -> dict[int, Levels]:
    """Σ z J for each exponent."""
    total: Families = {}
    for z, index in sources:
        for mu, levels in solved[index].items():
            sums = total.setdefault(mu, [])
            for level, series in enumerate(levels):
                if level < len(sums):
                    sums[level] += series * z
                else:
                    sums.append(series * z)
    return {mu: [coefficients(series, terms + 1) for series in levels] for mu, levels in total.items()}


class _Recurrence:
    """The solutions of (2z₀u − C) dJ/du = z₀κJ − source with one exponent μ, each closed by its remainder."""

    def __init__(self, mu: fmpq, kappa: fmpq, terms: int, decay: float) -> None:
        self.terms, self.decay, self.gap = terms, decay, kappa / 2 - mu
        self.ratios, self.divisors = quotients(-self.gap, 1, mu + 1, 1, terms), quotients(1, 0, mu + 1, 1, terms)
        self.bound = bounds.RemainderAtOrigin(kappa, mu + terms)

    def homogeneous(self, growth: acb) -> acb_poly:
        """The solution with c₀ = 1 and no source, for μ = 0 and `growth` = 2/C."""
        c, series = _ONE, [_ONE]
        for block in falling_precision(self.terms, self.decay):
            rounded = +growth
            series += [c := c * ratio * rounded for ratio in self.ratios[block]]
        return _closed([series], self.bound.regular(growth, abs(c), arb(0)))[0]

    def regular(self, growth: acb, source: Levels) -> list[acb_poly]:
        """The solution with c₀ = 0, for `growth` = 2z₀/C and a source that is divided by C."""
        levels: Levels = []
        for s in reversed(source):
            c, series = _ZERO, [_ZERO]
            for block in falling_precision(self.terms, self.decay):
                driving, rounded = s[block], +growth
                if levels:
                    higher = levels[0][block.start : block.stop + 1]
                    driving = [x + growth * y - z for x, y, z in zip(driving, higher, higher[1:])]
                steps = zip(self.ratios[block], self.divisors[block], driving)
                series += [c := c * ratio * rounded + x * divisor for ratio, divisor, x in steps]
            levels.insert(0, series)
        return _closed(levels, self.bound.regular(growth, _last(levels), _last(source)))

    def singular(self, source: Levels) -> list[acb_poly]:
        """A solution for C = 0."""
        resonance = int(self.gap.numerator) if self.gap.denominator == 1 else None
        factors = quotients(1, 0, self.gap, -1, self.terms + 1)
        higher, half = [_ZERO] * (self.terms + 1), acb(0.5)
        levels: Levels = []
        for s in reversed(source):
            series = [(x * half + y) * factor for x, y, factor in zip(s, higher, factors)]
            if resonance is not None:
                series[resonance], higher[resonance] = _ZERO, -s[resonance] / 2
                if not levels and not s[resonance].is_zero():
                    levels.append(higher)
            levels.insert(0, series)
            higher = series
        return _closed(levels, self.bound.singular(_last(source)))


def _last(levels: Levels) -> arb:
    return sum((abs(series[-1]) for series in levels), arb(0))


def _closed(levels: Levels, remainder: arb) -> list[acb_poly]:
    tail = disc(remainder)
    return [acb_poly([*series[:-1], tail]) for series in levels]
