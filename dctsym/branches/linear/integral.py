"""The integral over X: one fixed-branch integral up to a cut beyond every singular point, and a series from there.

So the transformation meets every threshold and every infrared pole at finite X, and no contour has to be found in X.
"""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil, prod

import sympy
from flint import acb, arb

from dctsym.branches.linear.equations import Kind, LinearSystem, Unknown
from dctsym.branches.linear.form import LINEAR, Form
from dctsym.branches.linear.tail import GAIN, MARGIN, Tail
from dctsym.flow.precision import real_ball, working_precision
from dctsym.kinematics import Kinematics
from dctsym.kinematics.linear import linear_sector, refuse_rapidity_divergence
from dctsym.kinematics.options import Options
from dctsym.kinematics.point import lines_of
from dctsym.results.factors import expand_factor
from dctsym.results.laurent import Laurent, from_balls
from dctsym.solver import Estimate, Integral, Problem, refine
from dctsym.solver.accuracy import goal_bits
from dctsym.solver.sums import Sum, height_of, weighted_sum
from dctsym.transform.series import BallSeries


def laurent(
    kinematics: Kinematics,
    sums: Sequence[Sum],
    options: Options,
    about: Fraction = Fraction(0),
    progress: bool = True,
    may_cancel: bool = False,
) -> list[Laurent]:
    """The series of each sum of one-loop integrals, in which linear lines may have positive powers.

    `may_cancel` says that the terms come from a numerator over a single linear line with the power 1. Their rapidity
    divergences may then cancel each other.
    """
    start, order = time.perf_counter(), max(options.order, 0)
    problem = LinearProblem(kinematics, (x for terms in sums for x in terms), options, about, progress)
    with working_precision(goal_bits(options.digits)):
        poles = [expand_factor(c, options.dimension, -1).start for terms in sums for c in terms.values() if c != 1]

    def compute(bits: int) -> list[Estimate]:
        return problem.sums(sums, order, order - min(poles, default=0), bits, may_cancel)

    height = max([problem.height, *(height_of(c) for terms in sums for c in terms.values() if c != 1)])
    series, bits, attempts = refine(compute, options.digits, problem.lost_bits, height)
    diagnostics = problem.cuts[0].problem.diagnostics(bits, attempts, time.perf_counter() - start)
    with working_precision(bits):
        return [from_balls(each, options, replace(diagnostics, method="linear")) for each in series]


class LinearProblem:
    """One-loop integrals with linear lines at one point. It serves as `solver.Problem` does for quadratic lines."""

    def __init__(
        self,
        kinematics: Kinematics,
        integrals: Iterable[Integral],
        options: Options,
        about: Fraction = Fraction(0),
        progress: bool = True,
    ) -> None:
        self._integrals, self._dimension = list(dict.fromkeys(integrals)), options.dimension
        solved = [x for x in self._integrals if any(kinematics.quadratic_part(x.powers))]
        form = Form.of(kinematics, tuple(sorted({line for x in solved for line in lines_of(x.powers)})))
        for integral in solved:
            linear_sector(kinematics, integral.powers).refuse_pinch()
        solved = [x for x in solved if not linear_sector(kinematics, x.powers).is_scaleless(x.powers)]
        count = len(form.point.branches)
        self.cuts = [_Cut(kinematics, form, solved, [1] * count, options, about, progress)]
        if self.cuts[0].system.has_flat_direction and any(len(form.linear(x.powers)) > 1 for x in solved):
            # Divergences in two directions can cancel, and then show only as a dependence on the shape of the cut.
            weights = [sympy.prime(line + 1) for line in range(count)]
            self.cuts.append(_Cut(kinematics, form, solved, weights, options, about, progress))
        self.height, self.lost_bits = self.cuts[0].height, self.cuts[0].lost_bits

    def estimates(self, order: int, bits: int) -> dict[Integral, Estimate]:
        """Every integral through ε^order ≥ 0. Call it inside `working_precision(bits)`."""
        return dict(zip(self._integrals, self.sums([{x: 1} for x in self._integrals], order, order, bits, False)))

    def sums(self, sums: Sequence[Sum], order: int, depth: int, bits: int, may_cancel: bool) -> list[Estimate]:
        """Each sum through ε^order, from the integrals through ε^depth."""

        def added(found: dict[Integral, Estimate]) -> list[Estimate]:
            weighted = ([(c, found[x]) for x, c in terms.items() if x in found] for terms in sums)
            return [weighted_sum(terms, self._dimension, order) for terms in weighted]

        results = []
        for cut in self.cuts:
            found, logarithms = cut.estimates(depth, bits, may_cancel)
            for divergence in added(logarithms) if may_cancel else ():
                _refuse_unless_zero(divergence.series)
            results.append(added(found))
        for first, second in zip(results[0], results[-1]):
            _refuse_unless_zero(first.series + second.series * -1)
        return results[0]


class _Cut:
    """The integrals, with the linear lines rescaled so that Σ x/weight is cut at X = 1, beyond the singular points."""

    def __init__(
        self,
        kinematics: Kinematics,
        form: Form,
        integrals: list[Integral],
        weights: list[int],
        options: Options,
        about: Fraction,
        progress: bool,
    ) -> None:
        self._kinematics, self._dimension = kinematics, options.dimension
        self._unknowns = {x: Unknown(x.powers, (options.dimension + x.shift) / 2 - sum(x.powers)) for x in integrals}
        self._infinite = {x: unknown for x, unknown in self._unknowns.items() if form.linear(x.powers)}

        def factors(scale: Fraction) -> list[Fraction]:
            return [scale * w if b == LINEAR else Fraction(1) for w, b in zip(weights, form.point.branches)]

        radius = LinearSystem(form.scaled(factors(Fraction(1))), self._infinite.values()).radius
        self._factors = factors(Fraction(2) ** (radius + MARGIN))
        scaled = form.scaled(self._factors)
        self.system = LinearSystem(scaled, self._infinite.values())
        self._matched = [x for x, equation in self.system.equations.items() if equation.kind is Kind.DIFFERENTIAL]
        wanted = [self._fixed(x, 1) for x in self._unknowns.values()] + [self._fixed(x, 0) for x in self._matched]
        self.problem = Problem(scaled.cut_off(), wanted, options, about=about, progress=progress)
        # The highest power of X that any term can have, and that by which the integral up to the cut can be too large.
        self._span = ceil(max((2 * abs(x.a) + 3 * sum(x.powers) for x in self.system.equations), default=0))
        self._excess = max([0, *(ceil(x.kappa) + 2 for x in self._infinite.values())])
        self._spread = scaled.point.height
        self.height = max(min(form.point.height, self._spread), options.dimension.denominator.bit_length())

    @property
    def lost_bits(self) -> int:
        return self.problem.lost_bits + MARGIN * self._excess + 8

    def _fixed(self, unknown: Unknown, empty: int) -> Integral:
        """The fixed-branch integral that is I(1) if the empty line has the power 0, and ∫₀¹ dX I(X) if it has 1."""
        return Integral((*unknown.powers, empty), int(2 * (unknown.a + sum(unknown.powers) + empty) - self._dimension))

    def estimates(
        self, order: int, bits: int, may_cancel: bool
    ) -> tuple[dict[Integral, Estimate], dict[Integral, Estimate]]:
        """Each integral through ε^order, and the coefficient of its rapidity divergence if that is let through."""
        inner = order + (may_cancel and self.system.has_flat_direction)
        depth = max((Tail.depth(self.system, x) for x in self._matched), default=0)
        fixed = self.problem.estimates(inner + depth, bits)
        values = {x: fixed[self._fixed(x, 0)].series * (-1) ** sum(x.powers) for x in self._matched}
        tail = Tail(self.system, values, inner, ceil(bits / GAIN) + self._span) if values else None
        found, logarithms = {}, {}
        for integral, unknown in self._unknowns.items():
            series, size = fixed[self._fixed(unknown, 1)]
            series, logarithm = series * (-1) ** (sum(unknown.powers) + 1), BallSeries.zero(inner)
            if tail and integral in self._infinite:
                series += tail.integral(unknown)
                for level, coefficient in enumerate(tail.logarithms(unknown)):
                    if level or not may_cancel:
                        _refuse_unless_zero(coefficient)
                    else:  # raising the line to the power 1 + μ shifts ε by μ, and the divergence is −1/μ
                        logarithm = coefficient
                        series += _derivative(coefficient) * -1
            exact = self._kinematics.prefactor(self._kinematics.quadratic_part(integral.powers))
            exact *= prod((-factor) ** nu for factor, nu in zip(self._factors, integral.powers))
            factor = real_ball(exact)
            size *= abs(factor) / arb(2) ** (self._spread * self._excess)
            found[integral] = Estimate((series * acb(factor)).truncated(order), size)
            logarithms[integral] = Estimate((logarithm * acb(factor)).truncated(order), size)
        return found, logarithms


def _derivative(series: BallSeries) -> BallSeries:
    return BallSeries(series.start - 1, (term * k for k, term in enumerate(series.terms, series.start)))


def _refuse_unless_zero(series: BallSeries) -> None:
    if not all(term.contains(0) for term in series.terms):
        refuse_rapidity_divergence()
