"""Arithmetic. Numbers are combined exactly, and the rest stays as it is written."""

import itertools
import math
import operator
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from typing import Any

from dctsym.core import limits
from dctsym.formats.wolfram.expressions import (
    FALSE,
    TRUE,
    Expr,
    Real,
    Symbol,
    Value,
    flattened,
    is_whole,
    listed,
    make,
    parts,
    unknown_in,
)
from dctsym.formats.wolfram.values import (
    elements,
    items,
    number,
    require,
    rows,
    whole,
)


def listable(function: Callable[..., Value]) -> Callable[..., Value]:
    def threaded(*args: Value) -> Value:
        if all(parts(x, "List") is None for x in args):
            return function(*args)
        return listed(threaded(*row) for row in rows(args))

    return threaded


def like(result: Fraction, operands: Iterable[Value]) -> Fraction:
    require(max(result.numerator.bit_length(), result.denominator.bit_length()) < 3.33 * limits.NUMBER_DIGITS)
    return Real(result) if any(isinstance(x, Real) for x in operands) else result


def _fold(head: str, operation: Callable[[Fraction, Fraction], Fraction], unit: int, *args: Value) -> Value:
    total, rest = Fraction(unit), []
    for x in args:
        for term in (parts(x, head) if head == "Plus" or _is_scaled(x) else None) or [x]:
            if isinstance(term, Fraction):
                total = like(operation(total, term), (total, term))
            else:
                rest.append(term)
    if not rest or (head == "Times" and total == 0 and not any(map(unknown_in, rest))):
        return total
    terms = rest if total == unit else [*rest, total] if head == "Plus" else [total, *rest]
    return make(head, *terms) if len(terms) > 1 else terms[0]


def _is_scaled(value: Value) -> bool:
    """A number times one factor. Other products keep their brackets, which may pair momenta."""
    factors = parts(value, "Times") or ()
    return len(factors) == 2 and isinstance(factors[0], Fraction)


plus = listable(partial(_fold, "Plus", operator.add, 0))
times = listable(partial(_fold, "Times", operator.mul, 1))


@listable
def power(base: Value, exponent: Value) -> Value:
    if (inner := parts(base, "Power")) and is_whole(exponent) and not is_whole(inner[1]):
        return power(inner[0], times(inner[1], exponent))
    if isinstance(base, Fraction) and isinstance(exponent, Fraction):
        if exponent.denominator == 2 and base >= 0:
            root = Fraction(math.isqrt(base.numerator), math.isqrt(base.denominator))
            if root**2 == base:
                return power(like(root, [base]), 2 * exponent)
        if is_whole(exponent):
            require(abs(exponent) * (base.numerator * base.denominator).bit_length() < 4 * limits.NUMBER_DIGITS)
            require(base or exponent)
            return like(Fraction(base) ** int(exponent), (base, exponent))
    return base if exponent == 1 else make("Power", base, exponent)


def _dot(a: Value, b: Value) -> Value:
    if parts(a, "List") is None and parts(b, "List") is None:
        return make("Dot", a, b)
    if all(parts(row, "List") for row in items(a)):
        return listed(_dot(row, b) for row in items(a))
    return plus(*(times(x, y) for x, y in zip(items(a), items(b), strict=True)))


def _of_numbers(function: Callable[..., Any]) -> Callable[..., Value]:
    return listable(lambda *args: like(Fraction(function(*map(number, args))), ()))


def _with_numbers(convert: Callable[[Fraction], Fraction], value: Value) -> Value:
    if isinstance(value, Fraction):
        return convert(value)
    if not isinstance(value, Expr) or value.name == "Power":
        return value
    return Expr(value.head, (_with_numbers(convert, x) for x in value.args))


def _rationalize(value: Value, tolerance: Value = Fraction(0)) -> Value:
    def exact(x: Fraction) -> Fraction:
        require(not isinstance(x, Real) or x.denominator**2 * number(tolerance) < 1)  # no simpler fraction is as near
        return Fraction(x)

    return _with_numbers(exact, value)


def _small(function: Callable[..., int]) -> Callable[..., Value]:
    def bounded(*args: Fraction) -> int:
        require(max(args) <= 1000)
        return function(*map(whole, args))

    return _of_numbers(bounded)


TOLERANT: dict[str, Callable[..., Value]] = {
    "Plus": plus,
    "Times": times,
    "Power": power,
    "Minus": lambda x: times(Fraction(-1), x),
    "Subtract": lambda x, y: plus(x, times(Fraction(-1), y)),
    "Divide": lambda x, y: times(x, power(y, Fraction(-1))),
}
FUNCTIONS: dict[str, Callable[..., Value]] = {
    # These change the form alone.
    **dict.fromkeys(("Expand", "ExpandAll", "Simplify", "FullSimplify", "Together", "Factor", "Cancel"), lambda x: x),
    **dict.fromkeys(("N", "SetPrecision", "SetAccuracy"), lambda x, digits=None: _with_numbers(Real, x)),
    "Rationalize": _rationalize,
    "Rational": _of_numbers(operator.truediv),
    "Complex": lambda x, y: plus(x, times(y, Symbol("I"))),
    "Sqrt": lambda x: power(x, Fraction(1, 2)),
    "Dot": _dot,
    "Abs": _of_numbers(abs),
    "Sign": _of_numbers(lambda x: (x > 0) - (x < 0)),
    "Floor": _of_numbers(math.floor),
    "Ceiling": _of_numbers(math.ceil),
    "Round": _of_numbers(lambda x, unit=1: round(x / unit) * unit),
    "Mod": _of_numbers(lambda x, n, offset=0: (x - offset) % n + offset),
    "Quotient": _of_numbers(operator.floordiv),
    "Factorial": _small(math.factorial),
    "Binomial": _small(math.comb),
    "KroneckerDelta": lambda x, y=Fraction(0): Fraction(number(x) == number(y)),
    "Boole": listable(lambda x: Fraction([FALSE, TRUE].index(x))),
    "Max": lambda *args: max(map(number, flattened(listed(args)))),
    "Min": lambda *args: min(map(number, flattened(listed(args)))),
    "Total": lambda x: plus(*elements(x)),
    "Accumulate": lambda x: listed(itertools.accumulate(items(x), plus)),
}
