"""Arithmetic. Numbers are combined exactly, and the rest stays as it is written."""

import itertools
import math
import operator
from collections.abc import Callable, Sequence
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
    is_arithmetic,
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

# Mathematica rounds a number with a point to 53 bits, and ignores the last 7 in a comparison. Whatever depends on a
# relative difference below this one may come out otherwise there, and is left unknown.
_ROUNDING = Fraction(1, 2**44)


def listable(function: Callable[..., Value]) -> Callable[..., Value]:
    def threaded(*args: Value) -> Value:
        if all(parts(x, "List") is None for x in args):
            return function(*args)
        return listed(threaded(*row) for row in rows(args))

    return threaded


def _is_rounded(x: Value) -> bool:
    """Whether Mathematica would hold another number, once it is made a machine number."""
    is_binary = not isinstance(x, Fraction) or (x.denominator.bit_count() == 1 and x.numerator.bit_length() <= 53)
    return not is_binary or (isinstance(x, Real) and x.comes_from_rounding)


def like(result: Fraction, operands: Sequence[Value]) -> Fraction:
    """The result as a Real, if one of its operands is."""
    require(max(result.numerator.bit_length(), result.denominator.bit_length()) < 3.33 * limits.NUMBER_DIGITS)
    if not any(isinstance(x, Real) for x in operands):
        return result
    real = Real(result)
    real.comes_from_rounding = any(map(_is_rounded, operands))
    return real


def difference(a: Fraction, b: Fraction) -> Fraction:
    """a − b, if rounding could not decide its sign."""
    if isinstance(a, Real) or isinstance(b, Real):
        is_cancelled = a == 0 and b == 0 and (_is_rounded(a) or _is_rounded(b))
        require(not is_cancelled and not 0 < abs(a - b) < _ROUNDING * abs(a))
    return a - b


def _fold(head: str, operation: Callable[[Fraction, Fraction], Fraction], unit: int, *args: Value) -> Value:
    total, rest = Fraction(unit), []
    for x in args:
        for term in (parts(x, head) if head == "Plus" or _is_scaled(x) else None) or [x]:
            if isinstance(term, Fraction):
                has_exact_zero = head == "Times" and Fraction(0) in (total, term)
                total = like(operation(total, term), () if has_exact_zero else (total, term))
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
            if root**2 - base == 0:
                return power(like(root, [base]), 2 * exponent)
        if is_whole(exponent):
            require(abs(exponent) * (base.numerator * base.denominator).bit_length() < 4 * limits.NUMBER_DIGITS)
            require(base or exponent)
            return like(Fraction(base) ** int(exponent), (base, exponent))
    return base if exponent == 1 else make("Power", base, exponent)


def _dot(a: Value, b: Value) -> Value:
    if parts(a, "List") is None and parts(b, "List") is None:
        return make("Dot", a, b)
    if items(a) and all(parts(row, "List") for row in items(a)):
        return listed(_dot(row, b) for row in items(a))
    return plus(*(times(x, y) for x, y in zip(items(a), items(b), strict=True)))


def _of_numbers(function: Callable[..., Any]) -> Callable[..., Value]:
    return listable(lambda *args: like(Fraction(function(*map(number, args))), args))


def _stepwise(function: Callable[..., Any], scaled: bool = False) -> Callable[..., Value]:
    """A function with jumps, at which rounding decides. Its result is exact, or of the kind of a unit if `scaled`."""

    def stepped(x: Value, *more: Value) -> Value:
        value, rest = number(x), list(map(number, more))
        if any(isinstance(y, Real) for y in (value, *rest)) and any(map(_is_rounded, (value, *rest))):
            margin = _ROUNDING * (abs(value) or 1)
            require(function(value - margin, *rest) == function(value + margin, *rest))
        return like(Fraction(function(value, *rest)), rest if scaled else ())

    return listable(stepped)


_quotient = _stepwise(operator.floordiv)


def _mod(x: Value, n: Value, offset: Value = Fraction(0)) -> Value:
    return plus(x, times(Fraction(-1), n, _quotient(plus(x, times(Fraction(-1), offset)), n)))


def _with_numbers(convert: Callable[[Fraction], Fraction], value: Value) -> Value:
    """Exact exponents stay as they are."""
    if isinstance(value, Fraction):
        return convert(value)
    if not isinstance(value, Expr):
        return value
    if value.name == "Power":
        return make("Power", _with_numbers(convert, value.args[0]), value.args[1])
    require(is_arithmetic(value) or value.name in ("List", "Rule", "j"))
    return Expr(value.head, (_with_numbers(convert, x) for x in value.args))


def _rationalize(value: Value, tolerance: Value | None = None) -> Value:
    """A decimal p/q stands for itself only if no simpler fraction, which is at least 1/q² away, is near enough."""

    def exact(x: Fraction) -> Fraction:
        rounding = abs(x) / 2**51 if isinstance(x, Real) else 0
        require(x.denominator**2 * (abs(number(tolerance or Fraction(0))) + rounding) < 1)
        rest = x % 1 if tolerance is None and isinstance(x, Real) else Fraction(0)
        while rest:  # without a tolerance, Mathematica cuts the continued fraction before a term of 10⁴ or more
            require(1 / rest < 9990 or rest == Fraction(x))
            rest = 1 / rest % 1
        return Fraction(x)

    return _with_numbers(exact, value)


def _numerical(value: Value, digits: Value = Fraction(16)) -> Value:
    require(digits == Symbol("MachinePrecision") or number(digits) > 0)
    return _with_numbers(Real, value)


def _set_precision(value: Value, digits: Value) -> Value:
    """A number with a point would get the digits of its binary rounding, so it must have none."""

    def padded(x: Fraction) -> Fraction:
        require(not isinstance(x, Real) or not _is_rounded(x))
        return Real(x)

    require(number(digits) > 0)
    return _with_numbers(padded, value)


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
    "N": _numerical,
    **dict.fromkeys(("SetPrecision", "SetAccuracy"), _set_precision),
    "Rationalize": _rationalize,
    "Rational": lambda p, q: Fraction(whole(p), whole(q)),
    "Complex": lambda x, y: plus(number(x), times(number(y), Symbol("I"))),
    "Sqrt": lambda x: power(x, Fraction(1, 2)),
    "Dot": _dot,
    "Abs": _of_numbers(abs),
    "Sign": _stepwise(lambda x: (x > 0) - (x < 0)),
    "Floor": _stepwise(math.floor),
    "Ceiling": _stepwise(math.ceil),
    "Round": _stepwise(lambda x, unit=1: round(x / unit) * unit, scaled=True),
    "Mod": _mod,
    "Quotient": _quotient,
    "Factorial": _small(math.factorial),
    "Binomial": _small(math.comb),
    "KroneckerDelta": lambda x, y=Fraction(0): Fraction(difference(number(x), number(y)) == 0),
    "Boole": listable(lambda x: Fraction([FALSE, TRUE].index(x))),
    "Max": lambda *args: max(map(number, flattened(listed(args)))),
    "Min": lambda *args: min(map(number, flattened(listed(args)))),
    "Total": lambda x: plus(*elements(x)),
    "Accumulate": lambda x: listed(itertools.accumulate(items(x), plus)),
}
