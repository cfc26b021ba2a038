"""Rational functions of ε and D as exact Laurent series, so that their poles and zeros at ε = 0 are exact too.

The tree of the expression is walked once, and only the first few terms of each part are kept. A coefficient from a
reduction table, of high degree and with long numbers, therefore costs little more than reading it.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy
from flint import acb, arb, fmpq, fmpq_poly

from dctsym.core import limits
from dctsym.core.rationals import as_fmpq
from dctsym.kinematics import numbers
from dctsym.results.symbols import D, epsilon
from dctsym.transform.series import BallSeries

MAX_DEGREE = 2 * limits.ORDER  # of the product of nested whole exponents in a factor
# These two affect only the time. Lengths are rounded up so that a later request for a few more terms finds its answer.
_LENGTH_STEP = 8
_CACHED_FACTORS = 2**15

_ZERO, _ONE = fmpq_poly(), fmpq_poly([1])


class NotRational(Exception):
    """The expression holds something other than Gaussian rationals, ε and D, with sums, products and whole powers."""


class TooShort(Exception):
    """All known terms of a denominator have cancelled."""


class _Exact(NamedTuple):
    """ε^start·(real + i·imag) + O(ε^(start + length)). The term at `start` is not 0, unless the length is."""

    start: int
    real: fmpq_poly
    imag: fmpq_poly
    length: int
    degree: int = 1  # the largest product of nested exponents that led here


def is_rational(x: sympy.Expr) -> bool:
    """Whether x is a rational function of its symbols, with Gaussian rationals as coefficients."""
    if x.is_Atom:
        return bool(x.is_Rational or x.is_Symbol or x is sympy.I)
    return bool(x.is_Add or x.is_Mul or (x.is_Pow and x.exp.is_Integer)) and all(map(is_rational, x.args))


def without_floats(x: sympy.Expr) -> sympy.Expr:
    """Each float as the decimal that it stands for."""
    return x.xreplace({number: numbers.exact(number) for number in x.atoms(sympy.Float)})


def rational_series(x: sympy.Expr, dimension: Fraction | None, length: int) -> BallSeries:
    """At least `length` terms from the leading one, at the working precision; fewer where a sum cancels."""
    series = _cached(x, dimension, length + -length % _LENGTH_STEP)
    return BallSeries(series.start, (acb(arb(series.real[k]), arb(series.imag[k])) for k in range(series.length)))


def _walk(x: sympy.Expr, dimension: Fraction | None, length: int) -> _Exact:
    if x.is_Rational:
        return _Exact(0, fmpq_poly([fmpq(x.p, x.q)]), _ZERO, length) if x.p else _Exact(length, _ZERO, _ZERO, 0)
    if x.is_Add:
        return _sum([_walk(term, dimension, length) for term in x.args])
    if x.is_Mul:
        return reduce(_product, (_walk(factor, dimension, length) for factor in x.args))
    if x.is_Pow and x.exp.is_Integer:
        if x.base.is_Symbol:
            return _power_of_symbol(x.base, int(x.exp), dimension, length)
        return _power(_walk(x.base, dimension, length), int(x.exp))
    if x is sympy.I:
        return _Exact(0, _ZERO, _ONE, length)
    if x == epsilon:
        return _Exact(1, _ONE, _ZERO, length)
    if x == D and dimension is not None:
        return _stripped(0, fmpq_poly([as_fmpq(dimension), -2]), _ZERO, length + (not dimension), 1)
    raise NotRational


_cached = lru_cache(maxsize=_CACHED_FACTORS)(_walk)


@lru_cache(maxsize=4 * MAX_DEGREE)
def _power_of_symbol(symbol: sympy.Symbol, exponent: int, dimension: Fraction | None, length: int) -> _Exact:
    return _power(_walk(symbol, dimension, length), exponent)


def _stripped(start: int, real: fmpq_poly, imag: fmpq_poly, length: int, degree: int) -> _Exact:
    """The series without the leading terms that are 0."""
    zeros = next((k for k in range(length) if real[k] or imag[k]), length)
    real, imag = (part.truncate(length).right_shift(zeros) for part in (real, imag))
    return _Exact(start + zeros, real, imag, length - zeros, degree)


def _sum(terms: Sequence[_Exact]) -> _Exact:
    start, end = min(x.start for x in terms), min(x.start + x.length for x in terms)
    real = sum((x.real.left_shift(x.start - start) for x in terms), _ZERO)
    imag = sum((x.imag.left_shift(x.start - start) for x in terms if x.imag), _ZERO)
    return _stripped(start, real, imag, end - start, max(x.degree for x in terms))


def _product(x: _Exact, y: _Exact) -> _Exact:
    n = min(x.length, y.length)
    real, imag = x.real.mul_low(y.real, n), _ZERO
    if x.imag or y.imag:
        real, imag = real - x.imag.mul_low(y.imag, n), x.real.mul_low(y.imag, n) + x.imag.mul_low(y.real, n)
    return _Exact(x.start + y.start, real, imag, n, max(x.degree, y.degree))


def _power(x: _Exact, exponent: int) -> _Exact:
    degree = x.degree * abs(exponent)
    limits.check("the degree of a factor", degree, MAX_DEGREE)
    base, total = x if exponent >= 0 else _reciprocal(x), _Exact(0, _ONE, _ZERO, max(x.length, 1))
    for bit in f"{abs(exponent):b}":
        total = _product(total, total)
        if bit == "1":
            total = _product(total, base)
    return total._replace(degree=degree)


def _reciprocal(x: _Exact) -> _Exact:
    if not x.length:
        raise TooShort
    if x.imag:
        conjugate = x._replace(imag=-x.imag)
        return _product(conjugate, _reciprocal(_product(x, conjugate)))
    inverse, known = fmpq_poly([1 / x.real[0]]), 1
    while known < x.length:  # Newton's iteration doubles the number of terms that are right
        known = min(2 * known, x.length)
        inverse = inverse.mul_low(2 - x.real.mul_low(inverse, known), known)
    return x._replace(start=-x.start, real=inverse)
