"""Polynomials in one-loop and fixed-branch integrals, which the flow in η gives at any working precision."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import sympy
from flint import acb, arb

from dctsym.branches import Summand
from dctsym.core import limits
from dctsym.flow.precision import working_precision
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import Options
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.factors import expand_factor
from dctsym.results.laurent import Laurent, from_balls
from dctsym.solver import Estimate, Integral, Problem, refine
from dctsym.solver.accuracy import goal_bits
from dctsym.solver.sums import height_of, weighted_sum
from dctsym.transform.series import BallSeries

# The length of a coefficient's numbers counts up to so many bits when a tiny pole is told from an absent one. The long
# rationals of a reduction would otherwise make its absent poles slow to rule out. The reported errors hold either way.
_COEFFICIENT_HEIGHT = 256


class Factor(NamedTuple):
    """An integral at a numerical point."""

    kinematics: Kinematics
    integral: Summand

    @property
    def needs_quadrature(self) -> bool:
        """Whether branch parameters, or the parameter of a linear line, have to be integrated over."""
        return not self.kinematics.is_fixed_branch or bool(self.kinematics.linear_denominators(self.integral.powers))


Polynomial = dict[tuple[Factor, ...], sympy.Expr]  # the coefficient of each product, in D and ε


def by_flows(polynomial: Polynomial, options: Options, progress: bool) -> Laurent:
    """The series of a polynomial that needs no quadrature. The precision is raised until `digits` holds."""
    flows, order = Flows([polynomial], options, progress), max(options.order, 0)  # the finite part may set the scale
    (series,), bits, attempts = refine(
        lambda bits: flows.estimates(order, bits), options.digits, flows.lost_bits, flows.height()
    )
    with working_precision(bits):
        return from_balls(series, options, Diagnostics(precision=bits, attempts=attempts))


class Flows:
    """Polynomials in integrals, with one solution of the equations for each family."""

    def __init__(self, polynomials: Sequence[Polynomial], options: Options, progress: bool) -> None:
        self._polynomials, self._dimension = polynomials, options.dimension
        wanted: dict[Kinematics, list[Integral]] = defaultdict(list)
        self._depths: dict[Kinematics, int] = defaultdict(int)  # the orders that a family needs beyond the sum's
        for monomial, coefficient in (item for polynomial in polynomials for item in polynomial.items()):
            pole = order_of_pole(coefficient, options)
            for kinematics, (powers, shift, _) in monomial:
                wanted[kinematics].append(Integral(powers, shift))
                self._depths[kinematics] = max(self._depths[kinematics], pole)
        self._problems = {k: Problem(k, integrals, options, progress=progress) for k, integrals in wanted.items()}
        self.lost_bits = max((problem.lost_bits for problem in self._problems.values()), default=0)

    def height(self) -> int:
        """The bits that it takes to write the input, which limit how closely two terms can cancel by accident."""
        longest = 0
        for coefficient in (c for polynomial in self._polynomials for c in polynomial.values()):
            if longest < _COEFFICIENT_HEIGHT:
                longest = max(longest, height_of(coefficient) // 2)
        kinematics = max((height_of(entry) for k in self._problems for entry in k.R), default=0) // 2
        return max([min(longest, _COEFFICIENT_HEIGHT), kinematics, *(each.height for each in self._problems.values())])

    def estimates(self, order: int, bits: int) -> list[Estimate]:
        """Each polynomial through ε^order. Call it inside `working_precision(bits)`.

        A product takes a second round, since the poles of its factors are known only after the first.
        """
        one = Estimate(BallSeries(0, [acb(1), *[acb(0)] * (order + limits.ORDER)]), arb(1))
        while True:
            found = {
                Factor(kinematics, Summand(*integral)): estimate
                for kinematics, problem in self._problems.items()
                for integral, estimate in problem.estimates(order + self._depths[kinematics], bits).items()
            }
            totals = []
            for polynomial in self._polynomials:
                terms = [(c, reduce(_times, map(found.__getitem__, m)) if m else one) for m, c in polynomial.items()]
                totals.append(weighted_sum(terms, self._dimension, order))
            if (short := order - min(total.series.order for total in totals)) <= 0:
                return totals
            self._depths = {kinematics: depth + short for kinematics, depth in self._depths.items()}


def order_of_pole(coefficient: sympy.Expr, options: Options) -> int:
    """That of a coefficient at ε = 0, checked against the limit."""
    with working_precision(goal_bits(options.digits)):
        pole = -expand_factor(coefficient, options.dimension, -1).start
    limits.check("the order of a coefficient's pole", pole, limits.ORDER)
    return pole


def _times(x: Estimate, y: Estimate) -> Estimate:
    return Estimate(x.series * y.series, x.size * y.size)
