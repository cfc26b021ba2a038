"""Tests and strings, and the table of all built-in functions of values."""

import itertools
import operator
from collections.abc import Callable
from fractions import Fraction

from dctsym.core import limits
from dctsym.formats.wolfram import arithmetic, lists
from dctsym.formats.wolfram.arithmetic import listable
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
    parts,
    truth,
    walk,
    written,
)
from dctsym.formats.wolfram.values import (
    comparable,
    items,
    number,
    require,
    string,
    whole,
)

_CONSTANTS = {"I", "Pi", "E", "EulerGamma", "Degree", "GoldenRatio", "Catalan", "Infinity"}


def same(a: Value, b: Value) -> bool:
    if a == b:
        return all(type(x) is type(y) for x, y in zip(walk(a), walk(b)))
    return comparable(a) == comparable(b)


def _equal(a: Value, b: Value) -> bool:
    require(a == b or all(isinstance(x, Fraction | str) or x in (TRUE, FALSE) for x in flattened(listed([a, b]))))
    return a == b


def head_of(value: Value) -> Value:
    require(not is_arithmetic(value) and value != Symbol("I"))
    if isinstance(value, Expr):
        return value.head
    if isinstance(value, Fraction):
        return Symbol("Real" if isinstance(value, Real) else "Integer" if is_whole(value) else "Rational")
    return Symbol("String" if isinstance(value, str) else "Symbol")


def _is_number(value: Value) -> Value:
    require(not is_arithmetic(value) and not (isinstance(value, Symbol) and value.name in _CONSTANTS))
    return truth(isinstance(value, Fraction))


def _to_string(value: Value, form: Value | None = None) -> Value:
    """Only what is printed on one line, and in one way."""
    require(form in (None, Symbol("InputForm")))
    if isinstance(value, str) and form is None:
        return value
    for x in walk(value):
        is_name = isinstance(x, Symbol) and "$" not in x.name
        is_exact = type(x) is Fraction and (is_whole(x) or form is not None)
        require(is_name or is_exact or parts(x, "List", "j") is not None)
    return written(value)


def _riffled(values: Value, separator: Value = " ") -> Value:
    require(all(parts(x, "List") is None for x in items(values)))
    strings = [string(_to_string(x)) for x in items(values)]
    require(sum(len(x) + len(string(separator)) for x in strings) <= limits.TEXT_LENGTH)
    return string(separator).join(strings)


def _comparison(test: Callable[[Fraction, Fraction], bool]) -> Callable[..., Value]:
    return lambda *args: truth(all(itertools.starmap(test, itertools.pairwise(map(number, args)))))


# These may hold an Unknown among their arguments. The others then give an Unknown.
TOLERANT = arithmetic.TOLERANT | lists.TOLERANT | dict.fromkeys(("Identity", "Evaluate", "Echo"), lambda x: x)
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **TOLERANT,
    **arithmetic.FUNCTIONS,
    **lists.FUNCTIONS,
    "SameQ": lambda a, b: truth(same(a, b)),
    "UnsameQ": lambda a, b: truth(not same(a, b)),
    "Equal": lambda a, b: truth(_equal(a, b)),
    "Unequal": lambda a, b: truth(not _equal(a, b)),
    "Less": _comparison(operator.lt),
    "LessEqual": _comparison(operator.le),
    "Greater": _comparison(operator.gt),
    "GreaterEqual": _comparison(operator.ge),
    "Positive": listable(lambda x: truth(number(x) > 0)),
    "Negative": listable(lambda x: truth(number(x) < 0)),
    "NonNegative": listable(lambda x: truth(number(x) >= 0)),
    "EvenQ": listable(lambda x: truth(whole(x) % 2 == 0)),
    "OddQ": listable(lambda x: truth(whole(x) % 2)),
    "Not": lambda x: truth([TRUE, FALSE].index(x)),
    "TrueQ": lambda x: truth(x == TRUE),
    "Head": head_of,
    **{f"{x}Q": lambda y, x=x: truth(head_of(y) == Symbol(x)) for x in ("Integer", "String", "List", "Association")},
    **dict.fromkeys(("NumberQ", "NumericQ"), _is_number),
    "ToString": _to_string,
    "StringRiffle": _riffled,
}
