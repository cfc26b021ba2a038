"""Exact Laurent series in ε. A term is a rational function of the symbols times a product of other quantities.

Those quantities, such as π, logarithms and the coefficients of masters, count as independent. So whatever cancels
between the rational functions is found exactly.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from functools import partial, reduce

import sympy
from flint import fmpq, fmpq_mpoly

from dctsym.core import limits
from dctsym.errors import InputError, UnsupportedError
from dctsym.results.rational_factors import is_rational
from dctsym.results.symbols import epsilon
from dctsym.symbolic.algebra.field import FunctionField
from dctsym.symbolic.algebra.rational import RationalFunction
from dctsym.symbolic.formulas.logarithms import respelt
from dctsym.symbolic.reduction.recursion import Coefficient, accumulate

ExactSeries = dict[tuple[int, sympy.Expr], Coefficient]  # by the power of ε and the product of other quantities
Expansion = Callable[[int], ExactSeries]  # all terms through a power of ε
Parts = dict[sympy.Expr, RationalFunction]  # an expression as a sum of other quantities times rational functions

_ONE = sympy.S.One


def added(series: Iterable[ExactSeries]) -> ExactSeries:
    total: ExactSeries = defaultdict(list)
    for key, coefficient in (item for each in series for item in each.items()):
        accumulate(total[key], coefficient)
    return {key: coefficient for key, coefficient in total.items() if coefficient}


def with_poles_joined(series: ExactSeries) -> ExactSeries:
    """Long fractions are kept apart elsewhere, but only their sum shows whether a pole cancels."""
    joined = {key: [reduce(operator.add, parts)] if key[0] < 0 else parts for key, parts in series.items()}
    return {key: parts for key, parts in joined.items() if any(parts)}


def start_of(series: ExactSeries, default: int = 0) -> int:
    return min((k for k, _ in series), default=default)


class Expander:
    """Expands SymPy expressions over one field, which holds ε. `masses` and `scale` decide how logarithms are spelt."""

    def __init__(self, field: FunctionField, masses: Set[sympy.Expr], scale: sympy.Expr) -> None:
        self.field, self.masses, self.scale = field, masses, scale
        self._variable = field.variables.index(epsilon)
        self._parts: dict[sympy.Expr, Parts] = {}
        self._series: dict[tuple[sympy.Expr, int], ExactSeries] = {}

    def parts(self, x: sympy.Expr) -> Parts:
        if x not in self._parts:
            self._parts[x] = {other: rational for other, rational in self._split(x).items() if rational}
        return self._parts[x]

    def _split(self, x: sympy.Expr) -> Parts:
        if is_rational(x):
            try:
                return {_ONE: self.field.from_sympy(x)}
            except ZeroDivisionError:
                raise InputError(f"there is a division by zero in {x}") from None
        if x.is_Add:
            return self._collected(item for term in x.args for item in self.parts(term).items())
        if x.is_Mul:
            return reduce(self._multiplied, map(self.parts, x.args))
        if x.is_Pow and x.exp.is_Integer and x.exp > 0:
            limits.check("an exponent", x.exp, 2 * limits.ORDER)
            return reduce(self._multiplied, [self.parts(x.base)] * int(x.exp))
        if x.is_Pow and x.exp.is_Rational and is_rational(x.base) and (whole := x.exp.floor()):
            return self._multiplied(self.parts(x.base**whole), self.parts(x.base ** (x.exp - whole)))
        if isinstance(x, sympy.log) and not x.has(epsilon):
            terms = (term.as_coeff_Mul() for term in sympy.Add.make_args(respelt(x.args[0], self.masses, self.scale)))
            return self._collected(item for c, other in terms for item in self._scaled(other, self.field.zero + c))
        return {x: self.field.one}

    def _scaled(self, product: sympy.Expr, factor: RationalFunction) -> Iterator[tuple[sympy.Expr, RationalFunction]]:
        """A product of other quantities times a factor. SymPy may have made part of it rational, as in √2·√2."""
        rational, others = sympy.sift(sympy.Mul.make_args(product), is_rational, binary=True)
        yield sympy.Mul(*others), factor * self.field.from_sympy(sympy.Mul(*rational)) if rational else factor

    def _multiplied(self, first: Parts, second: Parts) -> Parts:
        limits.check("the number of terms in a coefficient", len(first) * len(second), limits.RESULT_TERMS)
        pairs = ((x * y, f * g) for x, f in first.items() for y, g in second.items())
        return self._collected(item for product, factor in pairs for item in self._scaled(product, factor))

    def _collected(self, items: Iterable[tuple[sympy.Expr, RationalFunction]]) -> Parts:
        total: Parts = {}
        for other, rational in items:
            total[other] = total[other] + rational if other in total else rational
        return total

    def constant(self, x: sympy.Expr, power: int = 0) -> ExactSeries:
        """x ε^power, for x free of ε."""
        return {(power, other): [rational] for other, rational in self.parts(x).items()}

    def times(self, first: ExactSeries, second: ExactSeries, order: int) -> ExactSeries:
        """The product through ε^order. The series with the long rational functions should be the first."""
        total: ExactSeries = defaultdict(list)
        for (j, y), factors in second.items():
            factors = [factor.factored() for factor in factors]
            for (i, x), coefficient in first.items():
                if i + j <= order:
                    for other, factor in (item for f in factors for item in self._scaled(x * y, f)):
                        accumulate(total[i + j, other], coefficient, factor)
        return {key: coefficient for key, coefficient in total.items() if coefficient}

    def product(self, factors: Sequence[Expansion], order: int) -> ExactSeries:
        """The product through ε^order, with each factor as deep as the poles of the others require."""
        poles = [start_of(factor(-1)) for factor in factors]
        total, left = self.constant(_ONE), sum(poles)
        for factor, pole in reversed(list(zip(factors, poles))):
            left -= pole
            total = self.times(factor(order - sum(poles) + pole), total, order - left)
        return total

    def rational(self, coefficient: Coefficient, order: int) -> ExactSeries:
        """The series of a sum of rational functions."""
        return added(self._fraction(part, order) for part in coefficient)

    def _fraction(self, function: RationalFunction, order: int) -> ExactSeries:
        moving = {f: n for f, n in function.factors.items() if f.polynomial.degrees()[self._variable]}
        fixed = RationalFunction(self.field.one.rest, {f: n for f, n in function.factors.items() if f not in moving})
        polynomials = [(function.rest, 1), *((f.polynomial, n) for f, n in moving.items())]
        factors = [(*self._coefficients(polynomial), n) for polynomial, n in polynomials]
        start = sum(lowest * n for lowest, _, n in factors)
        limits.check("the order of a coefficient's pole", -start, limits.ORDER)
        if (length := order + 1 - start) <= 0:
            return {}
        total = [self.field.one] + [self.field.zero] * (length - 1)
        for _, terms, n in sorted(factors, key=lambda factor: factor[2]):
            for _ in range(abs(n)):
                total = _convolved(total, terms) if n > 0 else _divided(total, terms)
        return {(k, _ONE): [term * fixed] for k, term in enumerate(total, start) if term}

    def _coefficients(self, polynomial: fmpq_mpoly) -> tuple[int, list[RationalFunction]]:
        """The lowest power of ε in a polynomial, and the coefficients from there."""
        terms, generator = [], polynomial.context().gen(self._variable)
        while not polynomial.is_zero():
            polynomial, remainder = divmod(polynomial, generator)
            terms.append(RationalFunction(remainder, {}))
        lowest = next(k for k, term in enumerate(terms) if term)
        return lowest, terms[lowest:]

    def series(self, x: sympy.Expr, order: int) -> ExactSeries:
        """Any expression in ε through ε^order."""
        if (x, order) not in self._series:
            self._series[x, order] = added(
                self.product([partial(self.rational, [rational]), *self.factors(other)], order)
                for other, rational in self.parts(x).items()
            )
        return self._series[x, order]

    def factors(self, other: sympy.Expr) -> list[Expansion]:
        """The expansions of the factors of a key of `parts`."""
        constant, moving = other.as_independent(epsilon, as_Add=False)
        found: list[Expansion] = [partial(self._function, x) for x in sympy.Mul.make_args(moving) if x != 1]
        return [*found, lambda order: {(0, constant): [self.field.one]} if order >= 0 else {}]

    def _function(self, x: sympy.Expr, order: int) -> ExactSeries:
        """A function of ε that is no sum or product."""
        base, exponent = x.as_base_exp()
        if isinstance(base, sympy.gamma) and exponent.is_Integer:
            n, slope = (sympy.expand(base.args[0]).coeff(epsilon, k) for k in (0, 1))
            if n.is_Integer and slope.is_Rational and sympy.expand(base.args[0] - n - slope * epsilon) == 0:
                limits.check("the argument of a gamma function", abs(n), 2 * limits.ORDER)
                rational = self.field.from_sympy(sympy.rf(1 + slope * epsilon, n - 1) ** exponent)
                gamma = partial(self._gamma, slope, exponent)
                return self.product([partial(self.rational, [rational]), gamma], order)
        if not base.has(epsilon) and exponent.is_polynomial(epsilon):
            constant, moving = sympy.expand(exponent).as_independent(epsilon, as_Add=True)
            power = self._exponential(self.series(moving * sympy.log(base), order), order)
            return self.times(power, self.constant(base**constant), order)
        return added(self.constant(c, k) for k, c in _by_sympy(x, max(order, 0)) if k <= order)

    def _gamma(self, slope: sympy.Rational, exponent: sympy.Integer, order: int) -> ExactSeries:
        """Γ(1 + slope·ε)^exponent."""
        constants = (sympy.zeta(k) if k > 1 else sympy.EulerGamma for k in range(1, order + 1))
        terms = (self.constant(exponent * (-slope) ** k / k * c, k) for k, c in enumerate(constants, start=1))
        return self._exponential(added(terms), order)

    def _exponential(self, series: ExactSeries, order: int) -> ExactSeries:
        """exp of a series that starts at ε¹ or later."""
        terms = [self.constant(_ONE)] if order >= 0 else []
        for n in range(1, order + 1):
            scaled = {key: [part * fmpq(1, n) for part in parts] for key, parts in terms[-1].items()}
            terms.append(self.times(scaled, series, order))
        return added(terms)


def _convolved(series: list[RationalFunction], terms: list[RationalFunction]) -> list[RationalFunction]:
    return [sum((x * y for x, y in zip(terms[1:], series[:k][::-1])), terms[0] * series[k]) for k in range(len(series))]


def _divided(series: list[RationalFunction], terms: list[RationalFunction]) -> list[RationalFunction]:
    inverse, found = terms[0] ** -1, list[RationalFunction]()
    for term in series:
        found.append(sum((-x * y for x, y in zip(terms[1:], reversed(found))), term) * inverse)
    return found


def _by_sympy(x: sympy.Expr, order: int) -> list[tuple[int, sympy.Expr]]:
    """The terms of SymPy's own expansion, for the less common functions."""
    refusal = UnsupportedError(f"cannot expand {x} in epsilon: it has no Laurent series, or SymPy does not find it")
    try:
        series = sympy.expand(x.series(epsilon, 0, order + 1).removeO())
    except (sympy.PoleError, NotImplementedError, ValueError, TypeError):
        raise refusal from None
    terms = [term.as_coeff_exponent(epsilon) for term in sympy.Add.make_args(series)]
    if any(c.has(epsilon, sympy.nan, sympy.zoo, sympy.Subs) or not k.is_Integer for c, k in terms):
        raise refusal
    return [(int(k), c) for c, k in terms]
