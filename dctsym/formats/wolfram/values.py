"""The arguments of built-in functions. One that is not of the kind needed raises one of `NOT_COVERED`."""

from collections.abc import Iterable
from fractions import Fraction

from dctsym.formats.wolfram.expressions import (
    LENGTH,
    Args,
    Expr,
    Value,
    is_arithmetic,
    is_whole,
    make,
    parts,
    sides,
    unknown_in,
    walk,
)

NOT_COVERED = (TypeError, ValueError, LookupError, ArithmeticError)


def require(condition: object) -> None:
    if not condition:
        raise ValueError


def items(value: Value, *heads: str) -> Args:
    found = parts(value, *heads or ["List"])
    if found is None:
        raise TypeError
    return found


def number(value: Value) -> Fraction:
    if not isinstance(value, Fraction):
        raise TypeError
    return value


def whole(value: Value) -> int:
    require(is_whole(value))
    return int(number(value))


def string(value: Value) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value


def pairs(value: Value) -> dict[Value, Value]:
    """The entries of an association, or of a list of rules with different keys."""
    found = [sides(rule) for rule in items(value, "Association", "List")]
    table = {comparable(rule[0]): rule[1] for rule in found if rule}
    require(len(table) == len(found))
    return table


def association(table: dict[Value, Value]) -> Expr:
    return make("Association", *(make("Rule", *rule) for rule in table.items()))


def elements(value: Value) -> Args:
    return tuple(pairs(value).values()) if parts(value, "Association") else items(value, "List", "Association")


def comparable(value: Value) -> Value:
    """The value, if whatever is equal to it is also written in the same way."""
    require(not unknown_in(value) and not any(map(is_arithmetic, walk(value))))
    return value


def rows(args: Args) -> Iterable[Args]:
    """The items of lists side by side, with what is no list repeated."""
    (length,) = {len(found) for x in args if (found := parts(x, "List")) is not None}
    require(length * sum(x.size for x in args if isinstance(x, Expr) and x.name != "List") <= 50 * LENGTH)
    return zip(*(parts(x, "List") or [x] * length for x in args))
