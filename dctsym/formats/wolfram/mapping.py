"""The built-in functions that call a function or match a pattern. They raise one of `NOT_COVERED` as the others do."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce

from dctsym.formats.wolfram import patterns, syntax
from dctsym.formats.wolfram.expressions import (
    FALSE,
    NULL,
    TRUE,
    Args,
    Expr,
    Symbol,
    Unknown,
    Value,
    is_arithmetic,
    listed,
    make,
    parts,
    sides,
    substitute,
    truth,
    unknown_in,
    walk,
)
from dctsym.formats.wolfram.lists import one_to
from dctsym.formats.wolfram.state import Run
from dctsym.formats.wolfram.values import association, elements, items, pairs, require, string, whole

_LIST, _ONE = Symbol("List"), Fraction(1)
_INSIDE_ARITHMETIC = tuple(map(Symbol, ("Plus", "Times", "Power", "I")))  # Mathematica has these in other places
OPERATORS = ("Map", "Apply", "Select", "ReplaceAll", "Composition", "RightComposition")


def operate(run: Run, operator: Expr, args: Args) -> Value:
    """Map[f][x] and its like."""
    if "Composition" in operator.name:
        first, *others = operator.args[::-1] if operator.name == "Composition" else operator.args
        return reduce(lambda x, function: run.call(function, [x]), others, run.call(first, args))
    require(len(operator.args) == len(args) == 1)
    return run.call(operator.head, operator.args + args if operator.name in OPERATORS[:2] else args + operator.args)


def _with_operator_form(name: str, function: Callable[..., Value]) -> Callable[..., Value]:
    return lambda run, *args: make(name, *args) if len(args) == 1 else function(run, *args)


def _map(run: Run, function: Value, value: Value, level: Value | None = None) -> Value:
    if level is not None:
        (depth,) = items(level)
        if depth != 1:
            require(whole(depth) > 1)
            return listed(_map(run, function, x, listed([whole(depth) - _ONE])) for x in items(value))
    if parts(value, "Association") is not None:
        return association({key: run.call(function, [x]) for key, x in pairs(value).items()})
    mapped = [run.call(function, [x]) for x in items(value, "List", "Rule")]
    return run.call(Symbol("Rule") if sides(value) else _LIST, mapped)


def _scan(run: Run, function: Value, value: Value) -> Value:
    require("Return" not in getattr(function, "symbols", ()))
    _map(run, function, value)
    return NULL


def _apply(run: Run, function: Value, value: Value, level: Value | None = None) -> Value:
    if level is None:
        return run.call(function, items(value, "List", "j", "Rule"))
    require(level in (_ONE, listed([_ONE])))
    return run.call(_LIST, [_apply(run, function, x) for x in items(value)])


def _map_thread(run: Run, function: Value, lists: Value) -> Value:
    rows = list(zip(*map(items, items(lists)), strict=True))
    return run.call(_LIST, [run.call(function, row) for row in rows])


def _map_indexed(run: Run, function: Value, value: Value) -> Value:
    return run.call(_LIST, [run.call(function, [x, listed([Fraction(i)])]) for i, x in enumerate(items(value), 1)])


def _outer(run: Run, function: Value, lists: Sequence[Value], chosen: Args = ()) -> Value:
    if not lists:
        return run.call(function, chosen)
    if parts(lists[0], "List") is None:
        require(not isinstance(lists[0], Unknown))
        return _outer(run, function, lists[1:], (*chosen, lists[0]))
    return listed(_outer(run, function, (x, *lists[1:]), chosen) for x in items(lists[0]))


def _array(run: Run, function: Value, shape: Value) -> Value:
    return _outer(run, function, [listed(one_to(length)) for length in parts(shape, "List") or [shape]])


def _holds(run: Run, test: Value, value: Value) -> bool:
    require((verdict := run.call(test, [value])) in (TRUE, FALSE))
    return verdict == TRUE


def _matching(run: Run, values: Sequence[Value], pattern: Value, wanted: bool = True) -> list[Value]:
    require(not sides(pattern))
    return [x for x in values if (run.matcher.match(pattern, x) is not None) == wanted]


def _cases(run: Run, value: Value, pattern: Value, level: Value | None = None) -> Value:
    if level is None:
        return listed(_matching(run, items(value), pattern))
    everywhere = (Symbol("Infinity"), Symbol("All"), listed([Fraction(0), Symbol("Infinity")]))
    require(level in everywhere and not unknown_in(value) and parts(value, "List", "Plus") is not None)
    found = _matching(run, list(walk(value))[1:], pattern)
    require(all(parts(x, "j") for x in found))  # other parts depend on how a sum is written
    for terms in filter(is_arithmetic, walk(value)):  # equal terms would be added up, and might cancel
        inside = [x for x in walk(terms) if parts(x, "j")]
        run.spend(len(inside))
        require(len(set(inside)) == len(inside))
    return listed(found)


def _replace_all(run: Run, value: Value, rules: Value) -> Value:
    given = parts(rules, "List", "Association")
    if given and all(parts(x, "List") is not None for x in given):
        return listed(_replace_all(run, value, x) for x in given)
    table = [items(rule, "Rule", "RuleDelayed") for rule in ([rules] if given is None else given)]
    require(not unknown_in(value) and not any(unknown_in(rule[0]) for rule in table))
    require(not any(pattern in _INSIDE_ARITHMETIC or parts(new, "Condition") for pattern, new in table))

    def replaced(part: Value) -> Value:
        for pattern, new in table:
            if is_arithmetic(pattern) and (pattern == part or not is_arithmetic(part)):
                bindings: patterns.Bindings | None = {} if pattern == part else None
            elif patterns.is_pattern(pattern) or isinstance(pattern, Expr):
                bindings = run.matcher.match(pattern, part)
            else:
                require(not (isinstance(pattern, Fraction) and is_arithmetic(part)))
                bindings = {} if pattern == part else None
            if bindings is not None:
                return substitute(new, bindings)
        run.spend(1 + len(table) // 8)
        if not isinstance(part, Expr):
            return part
        changed = Expr(replaced(part.head), map(replaced, part.args), part.place)
        require(part.name != "Association" or changed == part)  # Mathematica neither replaces keys nor evaluates there
        return changed

    return run.evaluate(replaced(value))


def _replace_repeated(run: Run, value: Value, rules: Value) -> Value:
    for _ in range(20):
        if (new := _replace_all(run, value, rules)) == value:
            return value
        value = new
    raise ValueError


def _to_expression(run: Run, text: Value) -> Value:
    if parts(text, "List") is not None:
        return listed(_to_expression(run, x) for x in items(text))
    run.spend(len(string(text)))
    try:
        (expression,) = syntax.parse(string(text), f"{run.place}, in a string")
    except ValueError:
        raise TypeError from None
    return run.evaluate(expression)


def _symbol(run: Run, name: Value) -> Value:
    require(string(name).replace("`", "").replace("$", "").isalnum())
    return _to_expression(run, name)


PROCEDURES: dict[str, Callable[..., Value]] = {
    "Map": _with_operator_form("Map", _map),
    "ParallelMap": _map,
    "Scan": _scan,
    "Apply": _with_operator_form("Apply", _apply),
    "MapApply": lambda run, function, value: _apply(run, function, value, _ONE),
    "MapThread": _map_thread,
    "MapIndexed": _map_indexed,
    "KeyValueMap": lambda run, function, table: listed(run.call(function, x) for x in pairs(table).items()),
    "Outer": lambda run, function, *lists: _outer(run, function, [listed(items(x)) for x in lists]),
    "Array": _array,
    "Fold": lambda run, function, start, values: reduce(lambda *x: run.call(function, x), items(values), start),
    "Select": _with_operator_form("Select", lambda run, xs, test: listed(x for x in items(xs) if _holds(run, test, x))),
    "AllTrue": lambda run, values, test: truth(all(_holds(run, test, x) for x in elements(values))),
    "AnyTrue": lambda run, values, test: truth(any(_holds(run, test, x) for x in elements(values))),
    "MatchQ": lambda run, value, pattern: truth(run.matcher.match(pattern, value) is not None),
    "MemberQ": lambda run, values, pattern: truth(_matching(run, items(values), pattern)),
    "Count": lambda run, values, pattern: Fraction(len(_matching(run, items(values), pattern))),
    "Cases": _cases,
    "DeleteCases": lambda run, values, pattern: listed(_matching(run, items(values), pattern, wanted=False)),
    "ReplaceAll": _with_operator_form("ReplaceAll", _replace_all),
    "ReplaceRepeated": _replace_repeated,
    **{name: lambda run, *args, name=name: make(name, *args) for name in ("Composition", "RightComposition")},
    "ToExpression": _to_expression,
    "Symbol": _symbol,
}
