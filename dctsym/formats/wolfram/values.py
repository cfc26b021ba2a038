"""The arguments of built-in functions. One that is not of the kind needed raises one of `NOT_COVERED`."""

from collections.abc import Iterable
from fractions import Fraction

from dctsym.formats.wolfram.expressions import (
    LENGTH,
    Args,
    Expr,
    Real,
    Symbol,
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
_NOTHING = Symbol("Nothing")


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
    require(is_whole(value) and not isinstance(value, Real))
    return int(number(value))


def count(value: Value) -> int:
    require(whole(value) >= 0)
    return whole(value)


def string(value: Value) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value


def pairs(value: Value) -> dict[Value, Value]:
    """The entries of an association, or of a list of rules with different keys."""
    found = [sides(rule) for rule in items(value, "Association", "List") if parts(rule, "Rule")]
    table = {comparable(rule[0]): rule[1] for rule in found if rule}
    require(len(table) == len(items(value, "Association", "List")))
    return table


def association(table: dict[Value, Value]) -> Expr:
    return make("Association", *(make("Rule", *rule) for rule in table.items()))


def elements(value: Value) -> Args:
    return tuple(pairs(value).values()) if parts(value, "Association") else items(value, "List", "Association")


def comparable(value: Value) -> Value:
    """The value, if whatever is equal to it is also written in the same way."""
    require(not unknown_in(value) and not any(map(is_arithmetic, walk(value))))
    return value


def spliced(arguments: Iterable[Value]) -> Args:
    """The arguments, with those of each Sequence[…] in its place."""
    return tuple(y for x in arguments for y in (x.args if isinstance(x, Expr) and x.name == "Sequence" else [x]))


def tidied(value: Value) -> Value:
    """The value without a Nothing or a Sequence[…] in its lists."""
    if not isinstance(value, Expr) or value.name not in ("List", "j") or value.settled:
        return value
    kept = (tidied(x) for x in spliced(value.args) if x != _NOTHING or value.name != "List")
    return value if value.symbols.isdisjoint(("Nothing", "Sequence")) else Expr(value.head, kept, value.place)


def rows(args: Args) -> Iterable[Args]:
    """The items of lists side by side, with what is no list repeated."""
    (length,) = {len(found) for x in args if (found := parts(x, "List")) is not None}
    require(length * sum(x.size for x in args if isinstance(x, Expr) and x.name != "List") <= 50 * LENGTH)
    return zip(*(parts(x, "List") or [x] * length for x in args))
