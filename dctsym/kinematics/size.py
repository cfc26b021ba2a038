"""An estimate of how large an expression becomes when it is expanded, made without expanding it."""

from functools import lru_cache
from math import comb, log10, prod
from typing import NamedTuple

import sympy

from dctsym.core import limits


class Size(NamedTuple):
    terms: int
    degree: int
    digits: float
    depth: int


def _checked(size: Size) -> Size:
    limits.check("the number of digits in a number", size.digits, limits.NUMBER_DIGITS)
    limits.check("the degree of an expression", size.degree, limits.DEGREE)
    limits.check("the number of terms in an expanded expression", size.terms, limits.TERMS)
    limits.check("the nesting of an expression", size.depth, 2 * limits.NESTING)
    return size


def check_power(base: sympy.Expr, exponent: int) -> Size:
    """The size of base**exponent; raises LimitError if it is too large to form."""
    size, n = check(base), abs(exponent)
    limits.check("an exponent", n, 4 * limits.NUMBER_DIGITS)
    _checked(Size(1, n * size.degree, n * (size.digits + log10(size.terms)), size.depth + 1))
    terms = comb(size.terms + n - 1, n) if size.degree else size.terms
    return _checked(Size(terms, n * size.degree, n * size.digits, size.depth + 1))


@lru_cache(maxsize=4096)
def check(expression: sympy.Expr) -> Size:
    """The size of a rational function; raises LimitError if it is too large to expand."""
    if expression.is_Rational:
        return _checked(Size(1, 0, log10(max(abs(expression.p), expression.q)), 0))
    if expression.is_Atom:
        return Size(1, int(expression.is_Symbol), 0, 0)
    if expression.is_Pow:
        return check_power(expression.base, int(expression.exp))
    terms, degrees, digits, depths = zip(*map(check, expression.args))
    if expression.is_Add:
        return _checked(Size(sum(terms), max(degrees), max(digits), max(depths) + 1))
    return _checked(Size(prod(terms), sum(degrees), sum(digits), max(depths) + 1))
