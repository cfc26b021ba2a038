"""Expressions of the Wolfram Language. Numbers are fractions, and strings are Python's."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeAlias

from dctsym.core import limits
from dctsym.formats.entries import place
from dctsym.kinematics import numbers

LENGTH = 20_000  # of a list that a script generates, and of a loop
_SIZE = 1_000_000  # parts of an expression
_ARITHMETIC = {"Plus": " + ", "Times": "*", "Power": "^", "Dot": "."}
_serial = count(1)


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return place(self.file, self.line)


class Real(Fraction):
    """A number that was written with a point. Its value is exact all the same.

    As an expression, 2. is not 2: they are different keys, and a rule for one leaves the other alone.
    """

    comes_from_rounding = False  # in Mathematica, where 0.57 * 100 is not quite 57

    def __eq__(self, other: object) -> bool:
        return type(other) is not Fraction and super().__eq__(other)

    def __hash__(self) -> int:  # type: ignore[override]
        return super().__hash__()


@dataclass(frozen=True)
class Symbol:
    name: str


@dataclass(frozen=True, eq=False)
class Unknown:
    """A value that only running the script would give."""

    cause: str
    place: Place
    name: str = ""  # of the variable that holds it
    code: "Value | None" = None  # what a call of it may run
    tail: str = ""  # how it ends, if it is text

    def __str__(self) -> str:
        return f"{self.cause} ({self.place})"


class Expr:
    """head[args]. `unknown` is the first Unknown inside, and `settled` says that this came out of an evaluation."""

    def __init__(self, head: "Value", args: Iterable["Value"], place: Place | None = None) -> None:
        self.head, self.args, self.place, self.settled = head, tuple(args), place, False
        self.name = head.name if isinstance(head, Symbol) else ""
        inner = [part for part in (head, *self.args) if isinstance(part, Expr | Unknown)]
        nested = [part for part in inner if isinstance(part, Expr)]
        self.unknown: Unknown | None = next(filter(None, map(unknown_in, inner)), None)
        self.size: int = 1 + len(self.args) + sum(part.size for part in nested)
        self.depth: int = 1 + max((part.depth for part in nested), default=0)
        limits.check("the size of an expression", self.size, _SIZE)
        limits.check("the nesting of an expression", self.depth, 2 * limits.NESTING)

    @cached_property
    def symbols(self) -> frozenset[str]:
        return frozenset().union(*map(symbols_in, (self.head, *self.args)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expr) and (self.size, self.head, self.args) == (other.size, other.head, other.args)

    def __hash__(self) -> int:
        return hash((self.head, self.args))


Value: TypeAlias = Fraction | str | Symbol | Unknown | Expr
Args: TypeAlias = tuple[Value, ...]
TRUE, FALSE, NULL, FAILED = map(Symbol, ("True", "False", "Null", "$Failed"))


def make(name: str, *args: Value) -> Expr:
    return Expr(Symbol(name), args)


def listed(items: Iterable[Value]) -> Expr:
    return Expr(Symbol("List"), items)


def truth(condition: object) -> Symbol:
    return TRUE if condition else FALSE


def parts(value: Value, *heads: str) -> Args | None:
    """The arguments, if the value has one of these heads."""
    return value.args if isinstance(value, Expr) and value.name in heads else None


def sides(value: Value) -> tuple[Value, Value] | None:
    """Those of a rule."""
    found = parts(value, "Rule", "RuleDelayed")
    return (found[0], found[1]) if found and len(found) == 2 else None


def unknown_in(value: Value) -> Unknown | None:
    return value if isinstance(value, Unknown) else value.unknown if isinstance(value, Expr) else None


def symbols_in(value: Value) -> frozenset[str]:
    if isinstance(value, Expr):
        return value.symbols
    return frozenset([value.name] if isinstance(value, Symbol) else [])


def walk(value: Value) -> Iterator[Value]:
    """The value and all its arguments, at every depth."""
    yield value
    if isinstance(value, Expr):
        for argument in value.args:
            yield from walk(argument)


def flattened(value: Value) -> list[Value]:
    """The items of nested lists."""
    items = parts(value, "List")
    return [value] if items is None else [leaf for item in items for leaf in flattened(item)]


def is_arithmetic(value: Value) -> bool:
    """Sums and products are not put in Mathematica's order, so nothing may depend on how they are built."""
    return isinstance(value, Expr) and value.name in _ARITHMETIC


def is_whole(value: Value) -> bool:
    return isinstance(value, Fraction) and value.denominator == 1


def local_names(declarations: Value) -> list[str]:
    """The names that {a, b = 1} declares."""
    declared = ((parts(item, "Set", "SetDelayed") or [item])[0] for item in flattened(declarations))
    return [item.name for item in declared if isinstance(item, Symbol)]


def fresh(name: str) -> Symbol:
    return Symbol(f"{name.partition('$$')[0]}$${next(_serial)}")


def substitute(value: Value, values: Mapping[str, Value]) -> Value:
    """The value with symbols replaced. Inner locals and patterns get new names, so that they capture nothing."""
    if isinstance(value, Symbol):
        return values.get(value.name, value)
    if not isinstance(value, Expr) or value.symbols.isdisjoint(values):
        return value
    if value.name in ("Rule", "RuleDelayed", "Set", "SetDelayed") and value.args:
        labels = set().union(*(symbols_in(x[0]) for part in walk(value.args[0]) if (x := parts(part, "Pattern"))))
        captured = labels & set().union(*(symbols_in(values[name]) for name in value.symbols if name in values))
        values = {**{name: fresh(name) for name in captured}, **values}
    if value.name not in ("Module", "With", "Function") or len(value.args) < 2:
        return Expr(substitute(value.head, values), (substitute(x, values) for x in value.args), value.place)
    inner = {**values, **{name: fresh(name) for name in local_names(value.args[0])}}

    def declare(item: Value) -> Value:
        if isinstance(item, Expr) and item.name in ("Set", "SetDelayed") and len(item.args) == 2:
            return Expr(item.head, (substitute(item.args[0], inner), substitute(item.args[1], values)), item.place)
        return substitute(item, inner)

    declarations = listed(map(declare, flattened(value.args[0])))
    return Expr(value.head, (declarations, *(substitute(x, inner) for x in value.args[1:])), value.place)


def written(value: Value, tightness: int = 0) -> str:
    """The value as text. Arithmetic comes out as `kinematics.grammar` reads it."""
    if isinstance(value, Symbol | Unknown):
        return value.name.replace("$", "_") or "?"
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, Fraction):
        is_loose = tightness > 1 and (value < 0 or value.denominator > 1)
        return f"({numbers.text(value)})" if is_loose else numbers.text(value)
    if value.name in _ARITHMETIC:
        own = {"Plus": 1, "Power": 3}.get(value.name, 2)
        text = _ARITHMETIC[value.name].join(written(argument, own) for argument in value.args)
        text = ("-" + text[5:] if text.startswith("(-1)*") else text).replace("+ -", "- ")
        return f"({text})" if tightness >= own else text
    if rule := sides(value):
        return f"{written(rule[0])} -> {written(rule[1])}"
    inside = ", ".join(map(written, value.args))
    return f"{{{inside}}}" if value.name == "List" else f"{written(value.head)}[{inside}]"
