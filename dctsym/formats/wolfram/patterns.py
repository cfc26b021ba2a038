"""Pattern matching. Where the answer is not certain, it raises `Undecided`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from dctsym.formats.wolfram.expressions import (
    FALSE,
    TRUE,
    Args,
    Expr,
    Symbol,
    Unknown,
    Value,
    is_arithmetic,
    make,
    parts,
    substitute,
    symbols_in,
    unknown_in,
)
from dctsym.formats.wolfram.functions import head_of, same

Bindings = dict[str, Value]
_BLANKS = ("Blank", "BlankSequence", "BlankNullSequence")
_NOT_COVERED = ("OptionsPattern", "Repeated", "RepeatedNull", "Verbatim", "PatternSequence", "Longest", "Shortest")
_MODIFIERS = ("Pattern", "PatternTest", "Optional", "Condition", "Alternatives", "Except", "HoldPattern")
HEADS = frozenset((*_BLANKS, *_NOT_COVERED, *_MODIFIERS))


class Undecided(ValueError):
    pass


def is_pattern(value: Value) -> bool:
    return not symbols_in(value).isdisjoint(HEADS)


def is_general(pattern: Value) -> bool:
    """Whether this is f[x_, y_, …], which every other definition with as many arguments precedes."""
    arguments = pattern.args if isinstance(pattern, Expr) and pattern.name != "Condition" else None
    return arguments is not None and all(parts(_unnamed(x), "Blank") == () for x in arguments)


def has_fixed_length(pattern: Value) -> bool:
    return symbols_in(pattern).isdisjoint((*_BLANKS[1:], "Optional"))


def _unnamed(pattern: Value) -> Value:
    return (parts(pattern, "Pattern") or [pattern])[-1]


@dataclass(frozen=True)
class Matcher:
    evaluate: Callable[[Value], Value]
    spend: Callable[[int], None]

    def match(self, pattern: Value, value: Value) -> Bindings | None:
        return next(self._matches(pattern, value, {}), None)

    def _holds(self, test: Value) -> bool:
        result = self.evaluate(test)
        if result not in (TRUE, FALSE):
            raise Undecided
        return result == TRUE

    def _matches(self, pattern: Value, value: Value, bound: Bindings) -> Iterator[Bindings]:
        self.spend(1)
        name, args = (pattern.name, pattern.args) if isinstance(pattern, Expr) else ("", ())
        if name == "Pattern" and isinstance(label := args[0], Symbol):
            if label.name not in bound or same(bound[label.name], value):
                yield from self._matches(args[1], value, bound | {label.name: value})
        elif name in _BLANKS and not args:
            yield bound
        elif name == "HoldPattern":
            yield from self._matches(args[0], value, bound)
        elif name == "Condition":
            yield from (x for x in self._matches(args[0], value, bound) if self._holds(substitute(args[1], x)))
        elif name == "PatternTest":
            yield from (x for x in self._matches(args[0], value, bound) if self._holds(Expr(args[1], [value])))
        elif name == "Alternatives":
            for alternative in args:
                yield from self._matches(alternative, value, bound)
        elif name == "Except" and len(args) == 1:
            yield from [bound] if self.match(args[0], value) is None else []
        elif isinstance(value, Unknown) or unknown_in(pattern) or is_arithmetic(pattern):
            raise Undecided
        elif name in _BLANKS:
            if is_arithmetic(value) and args[0] in (Symbol("List"), Symbol("String"), Symbol("j"), Symbol("Rule")):
                return
            yield from [bound] if head_of(value) == args[0] else []
        elif name in HEADS:
            raise Undecided
        elif isinstance(pattern, Expr):
            if isinstance(value, Expr):
                for found in self._matches(pattern.head, value.head, bound):
                    yield from self._sequence(args, value.args, found)
        elif pattern == value:
            yield bound
        elif is_arithmetic(value) and not isinstance(pattern, str) and symbols_in(pattern) <= symbols_in(value):
            raise Undecided  # x - x is 0, and x + y - y is x

    def _sequence(self, patterns: Args, values: Args, bound: Bindings) -> Iterator[Bindings]:
        if not patterns or not any(map(is_pattern, patterns)):
            if len(patterns) == len(values) and all(map(same, patterns, values)):
                yield bound
            return
        first, rest = patterns[0], patterns[1:]
        inner = _unnamed(first)
        if (optional := parts(first, "Optional")) and len(optional) == 2:
            if values:
                yield from self._sequence((optional[0], *rest), values, bound)
            yield from self._sequence(rest, values, _named(optional[0], optional[1], bound))
        elif isinstance(inner, Expr) and inner.name in _BLANKS[1:]:
            for length in range(inner.name == "BlankSequence", len(values) + 1):
                if all(self.match(inner, value) is not None for value in values[:length]):
                    found = _named(first, make("Sequence", *values[:length]), bound)
                    yield from self._sequence(rest, values[length:], found)
        elif _may_vary_in_length(first):
            raise Undecided
        elif values:
            for found in self._matches(first, values[0], bound):
                yield from self._sequence(rest, values[1:], found)


def _named(pattern: Value, value: Value, bound: Bindings) -> Bindings:
    label = (parts(pattern, "Pattern") or [None])[0]
    if isinstance(label, Symbol) and label.name in bound:
        raise Undecided
    return bound | {label.name: value} if isinstance(label, Symbol) else bound


def _may_vary_in_length(pattern: Value) -> bool:
    if not isinstance(pattern, Expr) or pattern.name not in HEADS:
        return False
    return pattern.name in (*_BLANKS[1:], *_NOT_COVERED, "Optional") or any(map(_may_vary_in_length, pattern.args))
