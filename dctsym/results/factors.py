"""SymPy expressions in ε and D, such as Γ(1 + ε)/(D − 4), as Laurent series of balls."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from operator import add, mul
from typing import Any

import sympy
from flint import acb, acb_series, arb, ctx

from dctsym.core import limits
from dctsym.core.rationals import as_fraction, as_sympy
from dctsym.errors import InputError, UnsupportedError
from dctsym.flow.precision import coefficients, working_precision
from dctsym.kinematics.numbers import exact
from dctsym.results.rational_factors import (
    MAX_DEGREE,
    NotRational,
    TooShort,
    is_rational,
    rational_series,
    without_floats,
)
from dctsym.results.symbols import D, epsilon
from dctsym.transform.arithmetic import Balls
from dctsym.transform.series import BallSeries
from dctsym.transform.weights import gamma_product

_CONSTANTS = {
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.EulerGamma: arb.const_euler,
    sympy.Catalan: arb.const_catalan,
}
_ANALYTIC = {sympy.exp: "exp", sympy.log: "log", sympy.sin: "sin", sympy.cos: "cos", sympy.gamma: "gamma"}
_REWRITTEN: dict[Any, Callable[..., sympy.Expr]] = {
    sympy.tan: lambda x: sympy.sin(x) / sympy.cos(x),
    sympy.cot: lambda x: sympy.cos(x) / sympy.sin(x),
    sympy.csc: lambda x: 1 / sympy.sin(x),
    sympy.sec: lambda x: 1 / sympy.cos(x),
    sympy.factorial: lambda x: sympy.gamma(x + 1),
    sympy.binomial: lambda n, k: sympy.gamma(n + 1) / (sympy.gamma(k + 1) * sympy.gamma(n - k + 1)),
    sympy.RisingFactorial: lambda x, n: sympy.gamma(x + n) / sympy.gamma(x),
    sympy.beta: lambda x, y: sympy.gamma(x) * sympy.gamma(y) / sympy.gamma(x + y),
}
_SPARE_TERMS = 2 * limits.ORDER  # that may cancel at the start of a factor before it is refused


class Conjugate(sympy.Function):
    """The complex conjugate of a factor at real ε. Unlike SymPy's own, it leaves its argument as it is."""


def expand_factor(factor: sympy.Expr, dimension: Fraction | None, order: int) -> BallSeries:
    """The series of `factor` through ε^order, at the working precision, with D = dimension − 2ε."""
    if not isinstance(factor, sympy.Expr):
        factor = exact(factor, "a factor")
    try:
        return _through(partial(rational_series, factor, dimension), order, factor)
    except NotRational:
        factor = _in_epsilon(factor, dimension)
    return _through(partial(_expand, factor), order, factor)


def _in_epsilon(factor: sympy.Expr, dimension: Fraction | None) -> sympy.Expr:
    """The factor, checked, with ε as its only symbol and without floats."""
    if factor.has(D):
        if dimension is None:
            raise InputError("D has no meaning for a series that mixes dimensions; write the factor in epsilon")
        factor = factor.xreplace({D: as_sympy(dimension) - 2 * epsilon})
    if others := factor.free_symbols - {epsilon}:
        raise InputError(
            f"no value for the symbol {', '.join(sorted(map(str, others)))}; "
            "a factor may depend only on dctsym.epsilon and dctsym.D"
        )
    if factor.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise InputError("a factor is infinite or NaN")
    limits.check("the degree of a factor", _degree(factor), MAX_DEGREE)
    return without_floats(factor)


def _through(first_terms: Callable[[int], BallSeries], order: int, factor: sympy.Expr) -> BallSeries:
    """Ask for more and more terms of the factor, until they reach ε^order."""
    length = max(order, 0) + 1
    while length <= max(order, 0) + _SPARE_TERMS:
        try:
            with working_precision(ctx.prec):
                series = first_terms(length)
        except TooShort:
            length *= 2
            continue
        if series.order >= order:
            return series.truncated(order)
        length += order - series.order
    raise UnsupportedError(f"cannot find the leading power of epsilon in {factor}")


def expand_operand(factor: Any, dimension: Fraction | None, order: int, length: int) -> BallSeries:
    """An exact factor or term, with enough orders that it never limits a series of this order and length."""
    reach = max(order, length)
    series = expand_factor(factor, dimension, reach)
    while len(series.terms) < max(length, 1) and factor != 0 and reach < order + 2 * limits.ORDER:
        reach = 2 * reach + 1
        series = expand_factor(factor, dimension, reach)
    return series if series.terms else BallSeries.zero(length + max(order, 0))


def _expand(x: sympy.Expr, length: int) -> BallSeries:
    """About `length` terms from the leading one; fewer where a sum cancels."""
    if is_rational(x):
        longer = rational_series(x, None, length)
        return longer.truncated(longer.start + length - 1)
    if x.func is Conjugate:
        return _expand(x.args[0], length).conjugate()
    if x in _CONSTANTS:
        return _constant(acb(_CONSTANTS[x]()), length)
    if x.is_Add or x.is_Mul:
        rational, rest = sympy.sift(x.args, is_rational, binary=True)
        return reduce(add if x.is_Add else mul, (_expand(term, length) for term in (x.func(*rational), *rest)))
    if x.is_Pow and x.exp.is_Integer:
        base = _expand(x.base, length)
        if x.exp < 0 and not base.terms:
            raise TooShort
        return reduce(mul, [base if x.exp > 0 else base.reciprocal()] * abs(int(x.exp)))
    if x.is_Pow:
        return _apply("exp", _expand(x.exp, length) * _apply("log", _expand(x.base, length), x), x)
    if x.func in _REWRITTEN:
        return _expand(_REWRITTEN[x.func](*x.args), length)
    if x.func is sympy.gamma and (line := _linear(x.args[0])):
        lowest, series = gamma_product(Balls(ctx.prec), [(*line, 1)], length)
        return BallSeries(lowest, map(acb, series))
    if x.func in (sympy.sin, sympy.cos) and (simpler := x.func(sympy.expand(x.args[0]))) != x:
        return _expand(simpler, length)
    if x.func in _ANALYTIC:
        return _apply(_ANALYTIC[x.func], _expand(x.args[0], length), x)
    if x.func is sympy.zeta and len(x.args) == 1 and x.is_number:
        return _constant(_expand(x.args[0], 1)[0].zeta(), length)
    if x.func is sympy.polylog and x.is_number:
        return _constant(_expand(x.args[1], 1)[0].polylog(_expand(x.args[0], 1)[0]), length)
    raise UnsupportedError(
        f"cannot expand {x} in epsilon: use rational functions, powers, exp, log, sin, cos and gamma"
    )


def _degree(x: sympy.Expr) -> int:
    """The largest product of nested whole exponents."""
    own = abs(int(x.exp)) if x.is_Pow and x.exp.is_Integer else 1
    return own * max(map(_degree, x.args), default=1)


def _constant(value: acb, length: int) -> BallSeries:
    return BallSeries(0, [value, *[acb(0)] * (length - 1)])


def _linear(x: sympy.Expr) -> tuple[Fraction, Fraction] | None:
    """x₀ and the slope, if x = x₀ + slope·ε with both rational."""
    constant, rest = sympy.expand(x).as_coeff_Add()
    slope = rest / epsilon
    if not (constant.is_Rational and slope.is_Rational):
        return None
    limits.check("the argument of a gamma function", abs(constant), limits.SYSTEM_SIZE)
    return as_fraction(constant), as_fraction(slope)


def _apply(function: str, argument: BallSeries, whole: sympy.Expr) -> BallSeries:
    """One of FLINT's functions of a power series."""
    if argument.order < 0 or (function == "log" and not argument.terms):
        raise TooShort
    ctx.cap = length = argument.order + 1
    terms = []
    if argument.start >= 0:
        result = getattr(acb_series([argument[k] for k in range(length)], prec=length), function)()
        terms = coefficients(result, length)
    if not terms or not all(term.is_finite() for term in terms):
        raise UnsupportedError(f"{whole} has no Laurent series in epsilon")
    return BallSeries(0, terms)
