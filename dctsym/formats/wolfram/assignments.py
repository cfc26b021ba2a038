"""All that changes a definition. A form gives None for arguments that it does not cover."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from fractions import Fraction

from dctsym.formats.wolfram import patterns
from dctsym.formats.wolfram.expressions import (
    NULL,
    Expr,
    Symbol,
    Unknown,
    Value,
    flattened,
    listed,
    make,
    parts,
    symbols_in,
    unknown_in,
)
from dctsym.formats.wolfram.lists import with_part
from dctsym.formats.wolfram.state import Definition, Run
from dctsym.formats.wolfram.values import NOT_COVERED, comparable

_PROTECTED = ("C", "D", "E", "I", "N", "O", "Pi")  # Mathematica refuses to set these
_UPDATES = {"AddTo": "Plus", "SubtractFrom": "Subtract", "TimesBy": "Times", "DivideBy": "Divide"}
_UPDATES |= {"AppendTo": "Append", "PrependTo": "Prepend", "AssociateTo": "Association"}
_STEPS = {"Increment": 1, "Decrement": -1, "PreIncrement": 1, "PreDecrement": -1}
CLEARING = ("Clear", "ClearAll", "Remove")
SETTERS = ("Set", "SetDelayed", "Unset", *_UPDATES, *_STEPS, "SetAttributes", *CLEARING)
OTHER_SETTERS = ("UpSet", "UpSetDelayed", "TagSet", "TagSetDelayed", "ApplyTo", "KeyDropFrom", "ClearAttributes")


def named(value: Value, name: str) -> Value:
    """An Unknown takes the name of its variable, under which users can give its value."""
    return replace(value, name=name) if isinstance(value, Unknown) else value


def _set(run: Run, form: Expr) -> Value | None:
    if len(form.args) != 2:
        return None
    target, value = form.args
    if form.name == "Set":
        value = run.evaluate(value, True)
    if not _assign(run, target, value):
        run.give_up(make(form.name, target, value), unknown_in(value))
    return value if form.name == "Set" else NULL


def _assign(run: Run, target: Value, value: Value) -> bool:
    if isinstance(target, Symbol):
        if target.name in _PROTECTED or "Protected" in run.definition(target.name).attributes:
            value = run.unknown(f"{target.name} is a protected symbol")
        elif isinstance(value, Expr) and value.settled and value.name != "Function" and target.name in value.symbols:
            value = run.unknown(f"{target.name} is defined by itself")
        run.definition(target.name).value = named(value, target.name)
        return True
    if not isinstance(target, Expr) or target.name == "MessageName":
        return isinstance(target, Expr)
    if target.name == "List":
        values = parts(value, "List")
        if values is None or len(values) != len(target.args):
            return False
        return all(_assign(run, *pair) for pair in zip(target.args, values))
    if target.name == "Part" and target.args:
        whole, *indices = (run.evaluate(x, True) for x in target.args)
        with suppress(*NOT_COVERED):
            return _assign(run, target.args[0], with_part(whole, indices, value))
        return False
    return _define(run, target, value)


def _define(run: Run, target: Expr, body: Value) -> bool:
    """f[…] = body, perhaps under conditions on either side."""
    conditions: list[Value] = []
    while (inner := parts(target, "Condition", "HoldPattern")) and isinstance(inner[0], Expr):
        target, conditions = inner[0], [*conditions, *inner[1:]]
    if inner := parts(body, "Condition"):
        body, conditions = inner[0], [*conditions, *inner[1:]]
    if not isinstance(target.head, Symbol) or "Condition" in _last_heads(body):
        return False
    head, args = run.evaluate(target.head), tuple(run.evaluate(x, True) for x in target.args)
    if parts(head, "Association") is not None and len(args) == 1:
        return _assign(run, target.head, run.call(Symbol("Association"), [head, make("Rule", args[0], body)]))
    if not isinstance(head, Symbol) or head.name in ("Attributes", "DownValues", "OwnValues", "Evaluate"):
        return False
    if "Protected" in run.defined.get(head.name, Definition()).attributes:
        return False
    if head.name in ("Options", "Format", "Default"):
        return True
    pattern: Value = Expr(head, args)
    if conditions or patterns.is_pattern(pattern):
        pattern = make("Condition", pattern, make("And", *conditions)) if conditions else pattern
        run.definition(head.name).rules[pattern] = body
        return True
    try:
        comparable(pattern)
    except ValueError:
        return False
    run.host.changing(head.name, args)
    run.definition(head.name).cells[args] = body
    return True


def _last_heads(body: Value) -> list[str]:
    """Module[{…}, …; value /; test] is a conditional definition too."""
    inner = parts(body, "Module", "Block", "With", "CompoundExpression")
    return _last_heads(inner[-1]) if inner else [body.name] if isinstance(body, Expr) else []


def _update(run: Run, form: Expr) -> Value | None:
    if len(form.args) != 1 + (form.name in _UPDATES):
        return None
    old = run.evaluate(form.args[0], True)
    change = Fraction(_STEPS[form.name]) if form.name in _STEPS else run.evaluate(form.args[1], True)
    new = run.call(Symbol(_UPDATES.get(form.name, "Plus")), [old, change])
    if isinstance(new, Expr):
        new.settled, new.place = True, run.place
    if not _assign(run, form.args[0], new):
        run.give_up(make("Set", form.args[0], NULL))
    return old if form.name in ("Increment", "Decrement") else new


def _unset(run: Run, form: Expr) -> Value | None:
    for target in flattened(listed(form.args)):
        if isinstance(target, Symbol):
            run.definition(target.name).value = None
        elif isinstance(target, Expr) and target.name and all(isinstance(x, str | Fraction) for x in target.args):
            definition = run.definition(target.name)
            if definition.value is not None:
                return None
            definition.cells.pop(target.args, None)
        else:
            return None
    return NULL


def cleared_names(run: Run, target: Value) -> list[str]:
    """Those that a symbol or a string such as "Global`*" stands for."""
    if not isinstance(target, str):
        return list(symbols_in(target))
    context, _, pattern = target.rpartition("`")
    pattern = pattern.replace("@", "*")
    is_own = context in ("", "Global")
    spared = run.host.names if context == "Global" else ()
    return [x for x in run.defined if fnmatchcase(x, pattern) and x not in spared and (is_own or x in run.host.names)]


def _clear(run: Run, form: Expr) -> Value | None:
    targets = flattened(listed(form.args))
    if not all(isinstance(target, str | Symbol) for target in targets):
        return None
    for target in targets:
        for name in cleared_names(run, target):
            run.host.changing(name, None)
            attributes = run.defined.pop(name, Definition()).attributes
            if "Protected" in attributes:
                run.defined[name] = Definition(run.unknown(f"{name} is a protected symbol"), attributes=attributes)
            elif attributes and form.name == "Clear":
                run.definition(name).attributes = attributes
    return NULL


def _protect(run: Run, form: Expr) -> Value:
    for name in {name for target in flattened(listed(form.args)) for name in cleared_names(run, target)}:
        attributes = run.definition(name).attributes
        (attributes.add if form.name == "Protect" else attributes.discard)("Protected")
    return run.unknown(f"this is the result of {form.name}")


def _set_attributes(run: Run, form: Expr) -> Value | None:
    if len(form.args) != 2 or not all(isinstance(x, Symbol) for x in flattened(listed(form.args))):
        return None
    for target in flattened(form.args[0]):
        run.definition(*symbols_in(target)).attributes |= symbols_in(form.args[1]) - {"List"}
    return NULL


FORMS: dict[str, Callable[[Run, Expr], Value | None]] = {
    **dict.fromkeys(("Set", "SetDelayed"), _set),
    **dict.fromkeys((*_UPDATES, *_STEPS), _update),
    **dict.fromkeys(CLEARING, _clear),
    **dict.fromkeys(OTHER_SETTERS, lambda run, form: None),
    **dict.fromkeys(("Protect", "Unprotect"), _protect),
    "Unset": _unset,
    "SetAttributes": _set_attributes,
}
