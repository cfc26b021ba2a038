"""Sums of integrals with coefficients that depend on ε, each sum to the promised digits."""

import time
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy
from flint import arb

from dctsym.core import rationals
from dctsym.flow.precision import working_precision
from dctsym.kinematics import Kinematics
from dctsym.kinematics.numbers import exact
from dctsym.kinematics.options import Options
from dctsym.results.factors import expand_factor
from dctsym.results.laurent import Laurent, from_balls
from dctsym.solver.accuracy import Estimate, goal_bits, refine
from dctsym.solver.problem import Integral, Problem
from dctsym.transform.series import BallSeries

Sum = Mapping[Integral, Any]  # the coefficient of each integral: a number, or a SymPy expression in D and ε


def laurent_sums(
    kinematics: Kinematics, sums: Sequence[Sum], options: Options, route: type[Problem] = Problem, **choices: Any
) -> list[Laurent]:
    """The series of each sum, all from one solution. `choices` go to the Problem: a, direction, about, and so on."""
    start, order = time.perf_counter(), max(options.order, 0)  # the finite part may be what sets the scale
    problem = route(kinematics, (integral for terms in sums for integral in terms), options, **choices)
    with working_precision(goal_bits(options.digits)):
        poles = [expand_factor(c, options.dimension, -1).start for terms in sums for c in terms.values() if c != 1]

    def compute(bits: int) -> list[Estimate]:
        found = problem.estimates(order - min(poles, default=0), bits)
        return [weighted_sum([(c, found[i]) for i, c in terms.items()], options.dimension, order) for terms in sums]

    height = max([problem.height, *(height_of(c) for terms in sums for c in terms.values() if c != 1)])
    series, bits, attempts = refine(compute, options.digits, problem.lost_bits, height)
    diagnostics = problem.diagnostics(bits, attempts, time.perf_counter() - start)
    with working_precision(bits):
        return [from_balls(each, options, diagnostics) for each in series]


def height_of(coefficient: Any) -> int:
    """The bits that it takes to write the longest number in a coefficient."""
    expression = coefficient if isinstance(coefficient, sympy.Expr) else exact(coefficient)
    numbers = expression.atoms(sympy.Rational) | {exact(x) for x in expression.atoms(sympy.Float)}
    return max(map(rationals.height, numbers), default=0)


def weighted_sum(terms: Sequence[tuple[Any, Estimate]], dimension: Fraction, order: int) -> Estimate:
    """Σ coefficient · series through ε^order. Each series must be as deep as its coefficient's poles require."""
    total, size = BallSeries.zero(order), arb(0)
    for coefficient, (series, scale) in terms:
        if coefficient != 1:
            factor = expand_factor(coefficient, dimension, max(order - series.start, -1))
            series, scale = series * factor, scale * sum(map(abs, factor.terms))
        total, size = total + series, size + scale
    return Estimate(total, size)
