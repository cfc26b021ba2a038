"""The Laurent series of a SymPy expression that holds integrals."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import accumulate
from typing import Any

import sympy
from flint import acb, arb

from dctsym.core import limits
from dctsym.core.rationals import as_fraction
from dctsym.errors import InputError, UnsupportedError
from dctsym.flow.precision import working_precision
from dctsym.front import routes
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import Options
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.factors import expand_factor
from dctsym.results.laurent import Laurent, from_balls
from dctsym.results.symbols import D, epsilon
from dctsym.solver import Estimate, Integral, Problem, refine
from dctsym.solver.accuracy import goal_bits
from dctsym.solver.sums import height_of, weighted_sum
from dctsym.symbolic.evaluation.quadratures import OutOfDigits, OverBranchParameters, Pending
from dctsym.symbolic.terms.integral import FeynmanIntegral
from dctsym.symbolic.terms.polynomial import read_expression, read_polynomial, shift_of
from dctsym.transform.series import BallSeries

_COEFFICIENT_HEIGHT = 256  # bits; a reduction's long rationals would otherwise make its absent poles slow to rule out

Factor = tuple[Kinematics, Integral]
Polynomial = dict[tuple[Factor, ...], sympy.Expr]


def expand(
    expression: Any,
    *,
    order: int = 0,
    digits: int | None = None,
    dimension: Any = 4,
    normalization: str = "standard",
    mu_squared: Any = 1,
    certified: bool = False,
    progress: bool = True,
) -> Laurent:
    """The series of a sum of integrals, or of products of them, through ε^order in D = dimension − 2ε.

    The integrals come from `Family.integral` and `Family.reduce`, of any number of families. Their coefficients may
    depend on `dctsym.D` and `dctsym.epsilon`. `digits` holds for the whole sum, whatever cancels in it. The
    normalization and μ² multiply each integral, and not a term that has none.
    """
    start = time.perf_counter()
    options = Options.read(
        order=order,
        digits=1 if digits is None else digits,
        dimension=dimension,
        normalization=normalization,
        mu_squared=mu_squared,
        certified=certified,
    )
    polynomial = _at_numbers(read_expression(expression, "expand"), options)
    if digits is None:
        defaults = (routes.default_digits(kinematics) for monomial in polynomial for kinematics, _ in monomial)
        options = replace(options, digits=min(defaults, default=Options.digits))
    total = _Sum(polynomial, options, progress)
    try:
        total.refine()
    except OutOfDigits:
        if not (total.attempts and _will_do(total.attempts[-1][0], options.digits)):
            raise
    (series, bits), attempts = total.attempts[-1], len(total.attempts)
    with working_precision(bits):
        diagnostics = Diagnostics(precision=bits, attempts=attempts, seconds=time.perf_counter() - start)
        return from_balls(series, options, diagnostics)


def _will_do(series: BallSeries, digits: int) -> bool:
    """Whether a series keeps the promise, if without the usual margin, or cannot be told from 0."""
    sizes = [term.abs_lower() for term in series.terms]
    leading = next((size for size in sizes if size > 0), None)
    if leading is None:
        return True
    scales = accumulate((size if size > 0 else leading for size in sizes), max)
    return all(term.rad() * 10**digits <= scale for term, scale in zip(series.terms, scales))


def _at_numbers(expression: sympy.Expr, options: Options) -> Polynomial:
    if expression.has(sympy.Order):
        raise InputError("the expression ends in an order term; take that off with removeO()")
    if others := expression.free_symbols - {D, epsilon}:
        names = sorted(map(str, others))
        hint = " (the dimension is dctsym.D = 4 - 2 dctsym.epsilon)" if {"D", "d", "eps", "epsilon"} & {*names} else ""
        raise InputError(f"no value for the symbol {', '.join(names)}; give it with `subs` or `at`{hint}")
    families: dict[sympy.Basic, Kinematics] = {}

    def factor(term: FeynmanIntegral) -> Factor:
        shift = shift_of(term, options.dimension)
        if any(value.free_symbols for value in term.values.values()):
            raise UnsupportedError(f"the kinematics of {term} must not depend on the dimension")
        kinematics = term.numeric_kinematics()
        kinematics = families.setdefault(term.args[0].like(kinematics), kinematics)
        exact_shift: Any = int(shift) if shift.is_Integer else as_fraction(shift)
        return kinematics, Integral(term.powers, exact_shift)

    polynomial: Polynomial = defaultdict(lambda: sympy.S.Zero)
    for monomial, coefficient in read_polynomial(expression).items():
        polynomial[tuple(map(factor, monomial))] += coefficient
    return {monomial: coefficient for monomial, coefficient in polynomial.items() if coefficient != 0}


class _Sum:
    """A polynomial in integrals at any working precision, with one solution of the equations for each family."""

    def __init__(self, polynomial: Polynomial, options: Options, progress: bool) -> None:
        self.polynomial, self.options = polynomial, options
        self.attempts: list[tuple[BallSeries, int]] = []  # each result, with its working precision
        self.order = max(options.order, 0)  # the finite part may be what sets the scale
        wanted: dict[Kinematics, list[Integral]] = defaultdict(list)
        self.depths: dict[Kinematics, int] = defaultdict(int)
        for monomial, coefficient in polynomial.items():
            with working_precision(goal_bits(options.digits)):
                pole = -expand_factor(coefficient, options.dimension, -1).start
            limits.check("the order of a coefficient's pole", pole, limits.ORDER)
            for kinematics, integral in monomial:
                wanted[kinematics].append(integral)
                self.depths[kinematics] = max(self.depths[kinematics], self.order + pole)
        self.problems = {
            k: (Problem if k.is_fixed_branch else OverBranchParameters)(k, integrals, options, progress=progress)
            for k, integrals in wanted.items()
        }
        self.lost_bits = max((problem.lost_bits for problem in self.problems.values()), default=0)

    @property
    def height(self) -> int:
        """The bits that it takes to write the input, which limit how closely two terms can cancel by accident."""
        if any(isinstance(problem, OverBranchParameters) for problem in self.problems.values()):
            return 0
        coefficients = min(max(map(height_of, self.polynomial.values()), default=0) // 2, _COEFFICIENT_HEIGHT)
        kinematics = max((height_of(entry) for k in self.problems for entry in k.R), default=0) // 2
        return max([coefficients, kinematics, *(problem.height for problem in self.problems.values())])

    def refine(self) -> None:
        """Raise the precision until the last of `attempts` keeps the promise."""
        while True:
            try:
                refine(self.estimate, self.options.digits, self.lost_bits, self.height)
                return
            except Pending as pending:
                problem = pending.problem
            problem.compute()

    def estimate(self, bits: int) -> list[Estimate]:
        """The sum. A product takes a second round, since the poles of its factors are known only after the first."""
        while True:
            found = {
                (kinematics, integral): estimate
                for kinematics, problem in self.problems.items()
                for integral, estimate in problem.estimates(self.depths[kinematics], bits).items()
            }
            terms = [(c, self._product(monomial, found)) for monomial, c in self.polynomial.items()]
            total = weighted_sum(terms, self.options.dimension, self.order)
            if (short := self.order - total.series.order) <= 0:
                self.attempts.append((total.series, bits))
                return [total]
            self.depths = {kinematics: depth + short for kinematics, depth in self.depths.items()}

    def _product(self, monomial: Sequence[Factor], found: dict[Factor, Estimate]) -> Estimate:
        if not monomial:
            return Estimate(BallSeries(0, [acb(1), *[acb(0)] * (self.order + limits.ORDER)]), arb(1))
        return reduce(lambda x, y: Estimate(x.series * y.series, x.size * y.size), map(found.__getitem__, monomial))
