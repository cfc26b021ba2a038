"""The solutions of the system in X as series at X = ∞, and their integrals from X = 1 on, term by term.

A solution is a sum of expansions X^(top − bε) Σ c[l][k] X^(−k) (ε log X)^l / l!, with b = 0, 1 or 2. Each c is a series
in ε. An equation divides by ε at most once, so an integral is stored times ε^(|ν| + offset) and has no pole.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import acb, acb_series, arb, ctx

from dctsym.branches.linear.equations import Equation, Kind, LinearSystem, Polynomial, Unknown
from dctsym.flow.precision import ball, coefficients, disc
from dctsym.transform.series import BallSeries

# The linear lines are rescaled until the roots of every Q lie below 1.62·2^−MARGIN. Each term of a series in 1/X then
# gains at least log₂(2^MARGIN/1.62) > GAIN bits at X = 1. These two affect only the time.
MARGIN = 4
GAIN = 3.2
# The sizes of so many last terms are added up to estimate all that follow. This enters the reported error, and is
# checked against closed forms in tests/branches/test_linear.py.
_LAST_TERMS = 3

Row = list[acb_series]  # over k


class Expansion(NamedTuple):
    """X^(top − bε)·Σ levels[l][k]·X^(−k)·(ε log X)^l/l!"""

    b: int
    top: Fraction
    levels: list[Row]  # over l


class Tail:
    """The constants follow from `values`, the differential unknowns at X = 1. Use it inside `working_precision`.

    The integrals are known through ε^order if each value is through ε^(order + `depth`).
    """

    def __init__(self, system: LinearSystem, values: Mapping[Unknown, BallSeries], order: int, terms: int) -> None:
        self._terms = terms
        self._offset = max((-x.start - sum(unknown.powers) for unknown, x in values.items() if x.terms), default=0)
        self._length = max(order + self._offset + max(sum(unknown.powers) for unknown in system.equations) + 2, 1)
        ctx.cap = self._length + 1  # the last coefficient is spoilt by a division by ε, and is never read
        self._zero, self._epsilon = self._series([]), self._series([0, 1])
        self._solved: dict[Unknown, list[Expansion]] = {}
        for unknown, equation in system.equations.items():
            sources = (
                self._times(factor, expansion) for factor, x in equation.sources for expansion in self._solved[x]
            )
            expansions = [self._solve(unknown, equation, expansion) for expansion in self._sum(sources)]
            if equation.kind is Kind.DIFFERENTIAL:
                expansions = self._matched(unknown, equation.Q, expansions, values[unknown])
            self._solved[unknown] = expansions

    @staticmethod
    def depth(system: LinearSystem, unknown: Unknown) -> int:
        """How many orders in ε the equations above this unknown and the last integration can take away."""
        return max(sum(x.powers) for x in system.equations) - sum(unknown.powers) + 1

    def integral(self, unknown: Unknown) -> BallSeries:
        """∫ dX I(X) from 1 to ∞, continued analytically, without the terms in `logarithms`."""
        total = self._zero
        for b, top, levels in self._solved[unknown]:
            row = []
            for k, column in enumerate(zip(*levels)):
                # ε·∫ X^(s−1) (ε log X)^l/l! = (−ε/s)^(l+1)
                if top + 1 - k:
                    ratio = self._epsilon / self._series([ball(k - top - 1), b])
                else:
                    ratio = self._series([1 / acb(b)]) if b else self._zero
                term = self._zero
                for c in reversed(column):
                    term = (term + c) * ratio
                row.append(term)
            total += self._total(row)
        return self._restored(total, sum(unknown.powers) + 1)

    def logarithms(self, unknown: Unknown) -> list[BallSeries]:
        """For each l, the coefficient of logˡX/(l! X) without any X^ε: a divergence that ε does not regulate."""
        for b, top, levels in self._solved[unknown]:
            if b == 0 and top.denominator == 1 and top >= -1:
                return [self._restored(row[int(top) + 1], sum(unknown.powers) - l) for l, row in enumerate(levels)]
        return []

    def _series(self, terms: Sequence[acb | int]) -> acb_series:
        return acb_series(list(terms), prec=self._length + 1)

    def _restored(self, series: acb_series, weight: int) -> BallSeries:
        return BallSeries(-weight - self._offset, coefficients(series, self._length))

    def _over_epsilon(self, series: acb_series) -> acb_series:
        """Its first coefficient is exactly 0."""
        return self._series(series.coeffs()[1:])

    def _total(self, row: Row) -> acb_series:
        """The sum of the terms, with an estimate of those that follow."""
        last = zip(*(coefficients(c, self._length) for c in row[-_LAST_TERMS:]))
        return sum(row, self._series([disc(sum(map(abs, column), arb(0))) for column in last]))

    def _times(self, polynomial: Polynomial, expansion: Expansion) -> Expansion:
        """The product with a polynomial of degree 1 at most."""
        (degree, leading), *lower = [(n, ball(x)) for n, x in enumerate(polynomial) if x][::-1]
        levels = []
        for row in expansion.levels:
            product = [c * leading for c in row]
            for _, constant in lower:
                product[1:] = [x + c * constant for x, c in zip(product[1:], row)]
            levels.append(product)
        return Expansion(expansion.b, expansion.top + degree, levels)

    def _sum(self, expansions: Iterable[Expansion]) -> list[Expansion]:
        """One expansion for each b and each fractional part of the exponent."""
        found: dict[tuple[int, Fraction], Expansion] = {}
        for expansion in expansions:
            key = expansion.b, expansion.top % 1
            if key in found:
                high, low = sorted((expansion, found[key]), key=lambda each: -each.top)
                gap, levels = int(high.top - low.top), list(high.levels)
                levels += [[self._zero] * self._terms for _ in low.levels[len(levels) :]]
                for l, row in enumerate(low.levels):
                    levels[l] = levels[l][:gap] + [x + y for x, y in zip(levels[l][gap:], row)]
                expansion = high._replace(levels=levels)
            found[key] = expansion
        return list(found.values())

    def _solve(self, unknown: Unknown, equation: Equation, source: Expansion) -> Expansion:
        """A solution for one expansion of the sources."""
        levels = [[c * self._epsilon for c in row] for row in source.levels]
        if equation.kind is Kind.DIFFERENTIAL:
            top = source.top + 2 - len(equation.Q)
            return Expansion(source.b, top, self._recurrence(unknown, equation.Q, source.b, top, levels))
        if equation.kind is Kind.HOMOGENEOUS:
            if unknown.kappa:
                inverse = 1 / self._series([ball(unknown.kappa), -2])
                return source._replace(levels=[[c * inverse for c in row] for row in levels])
            return source._replace(levels=[[c / -2 for c in row] for row in source.levels])
        inverse = 1 / ball(equation.Q[-1])
        ratio = ball(equation.Q[0]) * inverse if len(equation.Q) > 1 else acb(0)
        for row in levels:
            for k, c in enumerate(row):
                row[k] = c * inverse - row[k - 1] * ratio if k else c * inverse
        return Expansion(source.b, source.top + 1 - len(equation.Q), levels)

    def _matched(
        self, unknown: Unknown, Q: Polynomial, expansions: list[Expansion], value: BallSeries
    ) -> list[Expansion]:
        """With the multiple of Q^(κ/2) that gives this value at X = 1."""
        b, start = len(Q) - 1, -sum(unknown.powers) - self._offset
        top = b * unknown.kappa / 2
        (row,) = self._recurrence(unknown, Q, b, top, [[self._zero] * self._terms], first=self._series([1]))
        rest = self._series([value[start + j] for j in range(self._length)])
        constant = (
            rest - sum((self._total(expansion.levels[0]) for expansion in expansions), self._zero)
        ) / self._total(row)
        return self._sum([*expansions, Expansion(b, top, [[c * constant for c in row]])])

    def _recurrence(
        self, unknown: Unknown, Q: Polynomial, b: int, top: Fraction, source: list[Row], first: acb_series | None = None
    ) -> list[Row]:
        """Σ_i Q_(d−i) (top − k + i − bε + εN − (d − i)κ/2) c[k − i] = source[k], where N lowers the power of the log.

        Where the factor of c[k] vanishes at ε = 0, either it is a multiple of ε, or a new logarithm arises.
        """
        degree, inverse = len(Q) - 1, 1 / ball(Q[-1])
        resonance = top - degree * unknown.kappa / 2
        gains_log = first is None and b == degree and resonance.denominator == 1 and resonance >= 0
        levels: list[Row] = [[] for _ in range(len(source) + gains_log)]
        earlier = list(self._earlier(unknown, Q, b, top))
        for k in range(self._terms):
            own, higher = self._series([ball(resonance - k), degree - b]), None
            factors = [(i, q, self._series([constant - q * k, slope])) for i, q, constant, slope in earlier if i <= k]
            for l in reversed(range(len(levels))):
                rest = source[l][k] * inverse if l < len(source) else self._zero
                for i, q, factor in factors:
                    rest -= factor * levels[l][k - i]
                    if l + 1 < len(levels):
                        rest -= self._epsilon * levels[l + 1][k - i] * q
                if k != resonance:
                    higher = (rest if higher is None else rest - self._epsilon * higher) / own
                elif b != degree:
                    higher = (self._over_epsilon(rest) - (self._zero if higher is None else higher)) / (degree - b)
                else:
                    higher = self._zero if first is None else first
                    if l + 1 < len(levels):
                        levels[l + 1][k] = self._over_epsilon(rest)
                levels[l].append(higher)
        return levels

    @staticmethod
    def _earlier(unknown: Unknown, Q: Polynomial, b: int, top: Fraction) -> Iterator[tuple[int, acb, acb, acb]]:
        """For each i > 0: Q_(d−i)/Q_d, and the factor of c[k − i] at k = 0 as its value and slope in ε."""
        degree = len(Q) - 1
        for i in range(1, degree + 1):
            if Q[degree - i]:
                q = ball(Q[degree - i] / Q[degree])
                yield i, q, q * ball(top + i - (degree - i) * unknown.kappa / 2), q * (degree - i - b)
