"""The paper's closing formula, I = 1/(Γ(δ) Γ(1 − δ)) ∫ dλ λ^(−δ) W(λ), where W is the Laplace transform of I(η).

The paper prints δ/2 for δ; its own definition of δ requires δ, since ∫ λ^(−δ) e^(−λη) dλ = Γ(1 − δ) η^(δ−1).

λ is rotated against the ray, so that with η = direction·T·u and λη = x·u both u and x are real; T is the outer radius.
For x ≤ 1, W is a convergent series that follows from the one at η = ∞. For large x it is an asymptotic series that
follows from the one at η = 0. In between, W and its integral are Gauss-Legendre sums over panels in log u and log x.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from math import atan, ceil, exp, factorial, log

from flint import acb, acb_mat, acb_poly, arb, ctx

from dctsym.core.rationals import log2
from dctsym.errors import UnsupportedError
from dctsym.flow.pieces import End, Expansion, Piece, nearest
from dctsym.flow.precision import coefficients, disc, real_ball
from dctsym.solver import Problem
from dctsym.transform.arithmetic import Balls
from dctsym.transform.quadrature import Quadrature
from dctsym.transform.series import BallSeries
from dctsym.transform.weights import gamma_product, power_series

_MAX_NODES = 6000  # More values of x are refused, since the work grows like their square.


class _Transform:
    """W for one equation, on a rule with `nodes` points in each panel. Both u and x grow by `ratio` over a panel."""

    def __init__(self, pieces: Sequence[Piece], index: int, ratio: int, panels: int, reach: int, nodes: int) -> None:
        start, origin = pieces[0], pieces[-1]
        assert isinstance(start, End) and isinstance(origin, End)
        self.start, self.index, self.ratio, self.panels, self.reach = start, index, ratio, panels, reach
        width = arb(ratio).log()
        roots = [arb.legendre_p_root(nodes, k, weight=True) for k in range(nodes)]
        self.rule = [(((root + 1) / 2 * width).exp(), weight * width / 2) for root, weight in roots]
        self.origin = _rescaled(origin, index, start.radius / ratio**panels)
        self.samples = {}  # J du at the nodes of each panel
        for p in range(-panels, reach):
            points = [(u, weight, acb(u * real_ball(start.radius))) for u, weight in self._panel(p)]
            self.samples[p] = [weight * u * nearest(pieces, t)(index, t) for u, weight, t in points]
        self.low_moments = [self._low_moment(n) for n in range(start.terms + 1)]

    def _panel(self, p: int) -> list[tuple[arb, arb]]:
        return [(point * arb(self.ratio) ** p, weight) for point, weight in self.rule]

    def _low_moment(self, n: int) -> acb:
        """∫ J (−u)ⁿ/n! du from 0 to the first panel."""
        total = acb(0)
        for mu, levels in self.origin.series[0].items():
            for logs, series in enumerate(levels):
                first = real_ball(mu + n + 1)
                total -= sum(c / (-first - k) ** (logs + 1) for k, c in enumerate(series.coeffs()))
        return total * (-1) ** n / factorial(n) / arb(self.ratio) ** (self.panels * (n + 1))

    def small(self) -> End:
        """For x ≤ 1: the powers x^(k−a−1), and a Taylor series, written as series at η = ∞ with the same integral."""
        ((a, (series,)),) = self.start.series[self.index].items()
        found = [(c, real_ball(a - k + 1)) for k, c in enumerate(series.coeffs())]
        weighted = [sample for p in range(-self.panels, 0) for sample in self.samples[p]]
        points = [u for p in range(-self.panels, 0) for u, _ in self._panel(p)]
        taylor = []
        for n, low in enumerate(self.low_moments):
            taylor.append(low + sum(weighted) - sum(c / (s + n) for c, s in found) * (-1) ** n / factorial(n))
            weighted = [sample * u / -(n + 1) for sample, u in zip(weighted, points)]
        expansion = {a: [acb_poly([c * s.gamma() for c, s in found])], Fraction(-1): [acb_poly(taylor)]}
        return End(False, self.start.radius, self.start.terms, [expansion])

    def middle(self, delta: Fraction, length: int) -> BallSeries:
        @cache
        def kernel(p: int) -> acb_mat:
            return acb_mat([[(-x * u).exp() for u, _ in self._panel(p)] for x, _ in self.rule])

        total, low = BallSeries.zero(length - 1), acb_poly(self.low_moments)
        columns = {p: acb_mat([[sample] for sample in samples]) for p, samples in self.samples.items()}
        for q in range(self.panels):
            parts = [kernel(p + q) * columns[p] for p in range(-self.panels, self.reach - q)]
            for (x, weight), W in zip(self._panel(q), sum(parts[1:], parts[0]).entries()):
                powers = power_series(Balls(ctx.prec), 1 / x, delta, length)
                total += BallSeries(0, map(acb, powers)) * ((W + low(acb(x))) * x * weight)
        return total

    def large(self) -> End:
        """Watson's lemma multiplies each term at η = 0 by a gamma function, and the logarithms by its derivatives."""
        expansion: Expansion = {}
        for mu, levels in self.origin.series[0].items():
            gammas = gamma_product(Balls(ctx.prec), [(mu + 1, 1, 1)], len(levels))[1]
            found: list[list[acb]] = [[] for _ in levels]
            for k in range(self.origin.terms + 1):
                for logs, series in enumerate(found):
                    series.append(sum(higher[k] * g for higher, g in zip(levels[logs:], gammas)))
                gammas = [real_ball(mu + k + 1) * g + lower for g, lower in zip(gammas, [0, *gammas])]
            expansion[mu] = [acb_poly(series) for series in found]
        return End(True, self.origin.radius, self.origin.terms, [expansion])


def _rescaled(origin: End, index: int, radius: Fraction) -> End:
    """One equation's series at η = 0, in units of a smaller radius."""
    ratio = real_ball(radius / origin.radius)
    expansion: Expansion = {}
    for mu, levels in origin.series[index].items():
        expansion[mu] = []
        for logs in range(len(levels)):
            mixed = sum((s * (ratio.log() ** j / factorial(j)) for j, s in enumerate(levels[logs:])), acb_poly())
            scaled = [c * ratio**k for k, c in enumerate(coefficients(mixed, origin.terms + 1))]
            expansion[mu].append(acb_poly(scaled) * ratio ** real_ball(mu))
    return End(True, radius, origin.terms, [expansion])


class _OverLambda(Quadrature):
    _pieces: tuple[Piece, ...] = ()

    def add(self, piece: Piece) -> None:
        self._pieces += (piece,)

    def sums(self) -> list[BallSeries]:
        bits, strip = self.arithmetic.bits, 2 * atan(self.path.segments[0].disc)
        ratio, decay = max(2, round(exp(1.3 * strip))), 0.7 * bits + 10  # e^(−decay) is below the precision
        reach = ceil(log(decay, ratio))
        panels = reach + ceil(log2(self.path.outer / self.path.inner) * log(2, ratio))
        nodes = ceil(bits / 3.2 * max(1, log(ratio) / (1.4 * strip)))
        if panels * nodes > _MAX_NODES:
            raise UnsupportedError(
                f"the method 'laplace' would need {panels * nodes} values of λ: the singular points in η lie too far "
                "apart (a hierarchy of scales, or a nearly vanishing determinant) for so many digits"
            )
        sums = []
        for index in self.indices:
            coarse, fine = (
                self._integral(_Transform(self._pieces, index, ratio, panels, reach, n)) for n in (nodes, nodes + 4)
            )
            terms = [fine[k] + disc(abs(fine[k] - coarse[k])) for k in range(fine.start, fine.order + 1)]
            lowest, gamma = gamma_product(self.arithmetic, [(1 - self.delta, -1, -1)], len(terms))
            sums.append(BallSeries(fine.start, terms) * BallSeries(lowest, self.arithmetic.balls(gamma)))
        return sums

    def _integral(self, transform: _Transform) -> BallSeries:
        total = Quadrature(self.arithmetic, self.path, self.delta, [0], self.length - 1)
        total.add(transform.small())
        middle = transform.middle(self.delta, self.length)
        total.accumulate(self.path.outer, acb_mat([[middle[k] for k in range(self.length)]]))
        total.add(transform.large())
        return total.sums()[0]


class LaplaceForm(Problem):
    """The error is the difference between two Gauss rules, plus that of J."""

    method = "laplace"
    quadrature = _OverLambda
