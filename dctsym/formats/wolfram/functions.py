"""Tests and strings, and the table of all built-in functions of values."""

import itertools
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from dctsym.core import limits
from dctsym.formats.wolfram import arithmetic, lists
from dctsym.formats.wolfram.arithmetic import listable
from dctsym.formats.wolfram.expressions import (
    FALSE,
    LENGTH,
    TRUE,
    Expr,
    Real,
    Symbol,
    Value,
    is_arithmetic,
    is_whole,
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
    if isinstance(a, Real) and isinstance(b, Real):
        return arithmetic.difference(a, b) == 0
    return a == b or comparable(a) == comparable(b)


def _equal(a: Value, b: Value) -> bool:
    """Symbols are known to be equal only to themselves."""
    if a == b:
        return True
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        return arithmetic.difference(a, b) == 0
    if parts(a, "List") is not None:
        return len(items(a)) == len(items(b)) and all(map(_equal, items(a), items(b)))
    require({a, b} == {TRUE, FALSE} or all(isinstance(x, Fraction | str) for x in (a, b)))
    return False


def head_of(value: Value) -> Value:
    require(not is_arithmetic(value) and value not in (Symbol("I"), Symbol("Infinity")))
    if isinstance(value, Expr):
        return value.head
    if isinstance(value, Fraction):
        return Symbol("Real" if isinstance(value, Real) else "Integer" if is_whole(value) else "Rational")
    return Symbol("String" if isinstance(value, str) else "Symbol")


def _has_head(name: str, value: Value) -> Value:
    return truth(head_of(value) == Symbol(name))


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


def _ordered(test: Callable[[Fraction, int], bool]) -> Callable[[Value, Value], bool]:
    return lambda a, b: test(arithmetic.difference(number(a), number(b)), 0)


_CHAINED = {  # these compare each argument with the next
    "Equal": _equal,
    "Less": _ordered(operator.lt),
    "LessEqual": _ordered(operator.le),
    "Greater": _ordered(operator.gt),
    "GreaterEqual": _ordered(operator.ge),
}


def _each_with_next(test: Callable[[Value, Value], bool], *args: Value) -> Value:
    return truth(all(itertools.starmap(test, itertools.pairwise(args))))


def _no_two(test: Callable[[Value, Value], bool], *args: Value) -> Value:
    require(len(args) ** 2 <= LENGTH)
    return truth(not any(itertools.starmap(test, itertools.combinations(args, 2))))


def _inequality(*chain: Value) -> Value:
    tests = [_CHAINED[written(head)] for head in chain[1::2]]
    return truth(all(test(*pair) for test, pair in zip(tests, itertools.pairwise(chain[::2]), strict=True)))


# These may hold an Unknown among their arguments. The others then give an Unknown.
TOLERANT = arithmetic.TOLERANT | lists.TOLERANT | dict.fromkeys(("Identity", "Evaluate", "Echo"), lambda x: x)
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **TOLERANT,
    **arithmetic.FUNCTIONS,
    **lists.FUNCTIONS,
    **{name: partial(_each_with_next, test) for name, test in (_CHAINED | {"SameQ": same}).items()},
    "UnsameQ": partial(_no_two, same),
    "Unequal": partial(_no_two, _equal),
    "Inequality": _inequality,
    "Positive": listable(lambda x: truth(number(x) > 0)),
    "Negative": listable(lambda x: truth(number(x) < 0)),
    "NonNegative": listable(lambda x: truth(number(x) >= 0)),
    "EvenQ": listable(lambda x: truth(whole(x) % 2 == 0)),
    "OddQ": listable(lambda x: truth(whole(x) % 2)),
    "Not": lambda x: truth([TRUE, FALSE].index(x)),
    "TrueQ": lambda x: truth(x == TRUE),
    "Head": head_of,
    **{f"{x}Q": partial(_has_head, x) for x in ("Integer", "String", "List", "Association")},
    **dict.fromkeys(("NumberQ", "NumericQ"), _is_number),
    "ToString": _to_string,
    "StringRiffle": _riffled,
}
