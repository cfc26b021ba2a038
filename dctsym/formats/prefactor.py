"""A factor by which a file multiplies its integrals, such as pySecDec's `additional_prefactor`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import mpmath
import sympy

from dctsym.core import limits
from dctsym.errors import InputError, PrecisionError, UnsupportedError
from dctsym.family import Family
from dctsym.flow.precision import working_precision
from dctsym.formats.entries import located
from dctsym.kinematics import numbers
from dctsym.kinematics.options import Options
from dctsym.results.factors import expand_factor
from dctsym.results.laurent import Laurent
from dctsym.results.symbols import epsilon

MAX_ATTEMPTS = 3  # to make up for digits that cancel in the product; after them it is an error
DEEPEST_ZERO = 32  # the highest power of ε at which the series of a prefactor may start


@dataclass(frozen=True)
class Prefactor:
    """An expression in `dctsym.epsilon` and the file's symbols, and the place at which the file gives it."""

    expression: sympy.Expr
    place: str

    def at(self, values: Mapping[sympy.Symbol, sympy.Expr]) -> "Prefactor":
        with located(lambda: self.place):
            return replace(self, expression=evaluated(self.expression, values))

    def times(self, compute: Callable[[Options], list[Laurent]], point: Family, options: Options) -> list[Laurent]:
        """The products with the series that `compute` gives at this point, to the order and digits of `options`."""
        with located(lambda: self.place):
            factor = evaluated(self.expression, dict(point.kinematics.values))
            if missing := sorted(map(str, factor.free_symbols - {epsilon})):
                raise InputError(f"no value for {', '.join(missing)}; give it as in --set {missing[0]}=VALUE")
            asked = replace(options, order=options.order - _leading_power(factor))
        for _ in range(MAX_ATTEMPTS):
            found = compute(asked)
            products = [replace(series * factor, digits=options.digits) for series in found]
            if not (lost := max(map(_lost_digits, products))):
                record = {"order": options.order, "digits": options.digits, "prefactor": numbers.text(factor)}
                return [replace(x, source={**(series.source or {}), **record}) for x, series in zip(products, found)]
            asked = replace(asked, digits=asked.digits + lost)
        raise PrecisionError(f"{self.place}: the product with this factor does not keep {options.digits} digits")


def evaluated(expression: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """The expression at these values, built from its leaves up, so that no huge number is ever worked out."""
    if expression.is_Atom:
        return values.get(expression, expression)
    return bounded(expression.func, *(evaluated(x, values) for x in expression.args))


def bounded(function: Callable[..., sympy.Expr], *arguments: sympy.Expr) -> sympy.Expr:
    """function(*arguments), unless it lies on a branch cut, or SymPy would have to work out a huge number for it."""
    first, last = arguments[0], arguments[-1]
    has_cut = function is sympy.log or (function is sympy.Pow and not last.is_Integer)
    if has_cut and first.xreplace({epsilon: sympy.S.Zero}).is_negative:
        raise UnsupportedError(f"{first} is negative under a logarithm or a power, and has no i0; write the phase out")
    if function not in (sympy.Add, sympy.Mul, sympy.log):
        sizes = [abs(x) for x in last.atoms(sympy.Rational)] + ([last.p, last.q] if last.is_Rational else [])
        limits.check("an exponent or the argument of a function", largest := max(sizes, default=1), limits.TERMS)
        bits = max((x.p.bit_length() + x.q.bit_length() for x in first.atoms(sympy.Rational)), default=0)
        limits.check("the number of digits in a power", bits * largest * 3 // 10, limits.NUMBER_DIGITS)
    return function(*arguments)


def _leading_power(factor: sympy.Expr) -> int:
    with working_precision(256):
        series = expand_factor(factor, None, DEEPEST_ZERO)
    if not series.terms or series.terms[0].contains(0):
        raise InputError(f"the leading power of eps in {factor} cannot be found")
    return series.start


def _lost_digits(series: Laurent) -> int:
    """How many more it takes for each coefficient to hold `digits` of the largest one up to its order."""
    lost, largest = 0, mpmath.mpf(0)
    for k in series.orders:
        largest = max(largest, abs(series[k]))
        if largest and series.error(k):
            lost = max(lost, int(mpmath.ceil(mpmath.log10(series.error(k) / largest))) + series.digits)
    return lost
