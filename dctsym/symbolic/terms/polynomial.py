"""A SymPy expression as a polynomial in integrals."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache, reduce
from numbers import Number
from typing import Any

import sympy

from dctsym.core import limits
from dctsym.core.rationals import as_sympy
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import numbers
from dctsym.results.laurent import Laurent
from dctsym.results.rational_factors import without_floats
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic.terms.guards import REGULATORS
from dctsym.symbolic.terms.integral import FeynmanIntegral

Polynomial = dict[tuple[FeynmanIntegral, ...], sympy.Expr]
_Numbered = dict[tuple[int, ...], sympy.Expr]  # a polynomial whose factors are replaced by their numbers


def read_expression(expression: Any, call: str) -> sympy.Expr:
    """Users' expression or number, checked for the call of this name."""
    if not isinstance(expression, sympy.Expr):
        if not isinstance(expression, Number):
            hint = "; pv gives a term only if an argument holds a symbol" if isinstance(expression, Laurent) else ""
            raise InputError(f"{call} takes a SymPy expression, not a {type(expression).__name__}{hint}")
        return numbers.exact(expression, "the expression")
    found = leaves(expression)
    if any(x.has(sympy.nan, sympy.zoo) for x in found):
        raise InputError(
            "the expression has a division by zero; if a determinant vanishes at this point, "
            "give the values with `at` before `reduce`"
        )
    if any(x.is_Float for x in found) and any(x.has(sympy.Float) for x in found if isinstance(x, FeynmanIntegral)):
        raise InputError(
            "floats were substituted for symbols, so SymPy has rounded the coefficients; "
            "substitute exact numbers such as sympy.Rational(1, 10), or give the values with `at`"
        )
    return expression


@lru_cache(maxsize=2)
def leaves(expression: sympy.Expr) -> frozenset[sympy.Basic]:
    """The integrals, order terms, symbols and irrational or inexact numbers, from one walk through a long sum."""
    found, seen, waiting = set(), set(), [expression]
    while waiting:
        if (x := waiting.pop()).is_Rational or id(x) in seen:
            continue
        seen.add(id(x))
        if x.is_Add or x.is_Mul or x.is_Pow or (x.is_Function and x.args):
            waiting += x.args
        else:
            found.add(x)
    return frozenset(found)


def exportable(expression: Any) -> Any:
    """Users' expression or matrix, checked."""
    if not isinstance(expression, sympy.Expr | sympy.MatrixBase):
        raise InputError(f"expected a SymPy expression or matrix, not a {type(expression).__name__}")
    return expression.as_immutable() if isinstance(expression, sympy.MatrixBase) else expression


def read_polynomial(expression: sympy.Expr) -> Polynomial:
    """The coefficient of each product of integrals. No fixed-branch integral has a negative power."""
    factors: dict[FeynmanIntegral, int] = {}
    if any(x.has(sympy.Float) for x in leaves(expression)):
        expression = without_floats(expression)
    numbered, terms = _read(expression, factors) or {(): expression}, list(factors)
    return {tuple(terms[i] for i in monomial): c for monomial, c in numbered.items() if c != 0}


def shift_of(term: FeynmanIntegral, dimension: Fraction) -> sympy.Rational:
    """By how much the term's dimension exceeds D = dimension − 2ε: a whole number, or whole steps of L·D/2."""
    shift, kinematics = _excess(term.dimension, dimension), term.kinematics
    if not (shift.is_Integer or (kinematics.is_fixed_branch and (shift * kinematics.loops / 2).is_Integer)):
        raise InputError(
            f"the dimension of {term} is not D plus a whole number, where D = {dimension} - 2*epsilon; "
            "leave D as a symbol, and choose it with expand's dimension="
        )
    if term.args[-1] != REGULATORS:
        raise InputError(f"D or epsilon has been renamed in {term}; write it in dctsym.D and dctsym.epsilon again")
    limits.check("the size of shift", abs(shift), limits.DIMENSION)
    return shift


@lru_cache(maxsize=256)
def _excess(expression: sympy.Expr, dimension: Fraction) -> sympy.Expr:
    d = as_sympy(dimension)
    return sympy.expand(expression.xreplace({D: d - 2 * epsilon}) + 2 * epsilon - d)


def _read(x: sympy.Expr, factors: dict[FeynmanIntegral, int]) -> _Numbered | None:
    """None for an expression without integrals, which is then not rebuilt. `factors` numbers each new integral."""
    if x.is_Atom:
        return None
    if isinstance(x, FeynmanIntegral):
        scalars = x.scalars().items()
        return {(factors.setdefault(term, len(factors)),): c for term, c in scalars} or {(): sympy.S.Zero}
    if x.is_Add or x.is_Mul:
        parts = [_read(part, factors) for part in x.args]
        if not any(parts):
            return None
        plain: _Numbered = {(): x.func(*(argument for argument, part in zip(x.args, parts) if not part))}
        if x.is_Mul:
            return reduce(_product, filter(None, parts), plain)
        return _collected(item for part in (plain, *filter(None, parts)) for item in part.items())
    if x.is_Pow and x.exp.is_Integer:
        if not (base := _read(x.base, factors)):
            return None
        if x.exp > 0:
            limits.check("the exponent of an integral", x.exp, limits.POWER)
            return reduce(_product, [base] * int(x.exp))
    elif not x.has(FeynmanIntegral):
        return None
    raise UnsupportedError(
        f"{x} is not a polynomial in the integrals; to divide by integrals, expand them and divide the series"
    )


def _collected(items: Iterable[tuple[tuple[int, ...], sympy.Expr]]) -> _Numbered:
    terms = defaultdict(list)
    for monomial, coefficient in items:
        terms[monomial].append(coefficient)
    return {monomial: sympy.Add(*coefficients) for monomial, coefficients in terms.items()}


def _product(first: _Numbered, second: _Numbered) -> _Numbered:
    if min(len(first), len(second)) > 1:
        limits.check("the number of products of integrals", len(first) * len(second), limits.SYSTEM_SIZE)
    return _collected(
        (tuple(sorted(m + n)), x if y is sympy.S.One else x * y) for m, x in first.items() for n, y in second.items()
    )
