"""A SymPy expression as a polynomial in integrals."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from numbers import Number
from typing import Any

import sympy

from dctsym.core import limits
from dctsym.core.rationals import as_sympy
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import numbers
from dctsym.results.laurent import Laurent
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic.terms.integral import FeynmanIntegral, without_floats

Polynomial = dict[tuple[FeynmanIntegral, ...], sympy.Expr]
_Numbered = dict[tuple[int, ...], sympy.Expr]  # a polynomial whose factors are replaced by their numbers


def read_expression(expression: Any, call: str) -> sympy.Expr:
    """Users' expression or number, checked for the call of this name."""
    if not isinstance(expression, sympy.Expr):
        if not isinstance(expression, Number):
            hint = "; pv gives a term only if an argument holds a symbol" if isinstance(expression, Laurent) else ""
            raise InputError(f"{call} takes a SymPy expression, not a {type(expression).__name__}{hint}")
        return numbers.exact(expression, "the expression")
    if expression.has(sympy.nan, sympy.zoo):
        raise InputError(
            "the expression has a division by zero; if a determinant vanishes at this point, "
            "give the values with `at` before `reduce`"
        )
    terms = expression.atoms(FeynmanIntegral)
    if any(term.has(sympy.Float) for term in terms) and _has_float_coefficient(expression):
        raise InputError(
            "floats were substituted for symbols, so SymPy has rounded the coefficients; "
            "substitute exact numbers such as sympy.Rational(1, 10), or give the values with `at`"
        )
    return expression


def exportable(expression: Any) -> Any:
    """Users' expression or matrix, checked."""
    if not isinstance(expression, sympy.Expr | sympy.MatrixBase):
        raise InputError(f"expected a SymPy expression or matrix, not a {type(expression).__name__}")
    return expression.as_immutable() if isinstance(expression, sympy.MatrixBase) else expression


def read_polynomial(expression: sympy.Expr) -> Polynomial:
    """The coefficient of each product of integrals. No fixed-branch integral has a negative power."""
    factors: dict[FeynmanIntegral, int] = {}
    numbered = _read(expression, factors)
    terms = list(factors)
    return {tuple(terms[i] for i in monomial): c for monomial, c in numbered.items() if c != 0}


def shift_of(term: FeynmanIntegral, dimension: Fraction) -> sympy.Rational:
    """By how much the term's dimension exceeds D = dimension − 2ε: a whole number, or whole steps of L·D/2."""
    d = as_sympy(dimension)
    shift = sympy.expand(term.dimension.subs(D, d - 2 * epsilon) + 2 * epsilon - d)
    if not (shift.is_Integer or (shift * term.kinematics.loops / 2).is_Integer):
        raise InputError(
            f"the dimension of {term} is not D plus a whole number, where D = {d} - 2*epsilon; "
            "leave D as a symbol, and choose it with expand's dimension="
        )
    limits.check("the size of shift", abs(shift), limits.DIMENSION)
    return shift


def _has_float_coefficient(expression: sympy.Basic) -> bool:
    if isinstance(expression, FeynmanIntegral):
        return False
    return bool(expression.is_Float) or any(map(_has_float_coefficient, expression.args))


def _read(x: sympy.Expr, factors: dict[FeynmanIntegral, int]) -> _Numbered:
    """`factors` gains a number for each new integral."""
    if isinstance(x, FeynmanIntegral):
        return {(factors.setdefault(term, len(factors)),): without_floats(c) for term, c in x.scalars().items()}
    if not x.has(FeynmanIntegral):
        return {(): without_floats(x)}
    if x.is_Add:
        return _collected(item for term in x.args for item in _read(term, factors).items())
    if x.is_Mul:
        return reduce(_product, (_read(factor, factors) for factor in x.args))
    if x.is_Pow and x.exp.is_Integer and x.exp > 0:
        limits.check("the exponent of an integral", x.exp, limits.POWER)
        return reduce(_product, [_read(x.base, factors)] * int(x.exp))
    raise UnsupportedError(
        f"{x} is not a polynomial in the integrals; to divide by integrals, expand them and divide the series"
    )


def _collected(items: Iterable[tuple[tuple[int, ...], sympy.Expr]]) -> _Numbered:
    terms = defaultdict(list)
    for monomial, coefficient in items:
        terms[monomial].append(coefficient)
    return {monomial: sympy.Add(*coefficients) for monomial, coefficients in terms.items()}


def _product(first: _Numbered, second: _Numbered) -> _Numbered:
    limits.check("the number of products of integrals", len(first) * len(second), limits.SYSTEM_SIZE)
    return _collected((tuple(sorted(m + n)), x * y) for m, x in first.items() for n, y in second.items())
