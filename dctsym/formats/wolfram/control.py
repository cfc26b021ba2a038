"""Branches, loops, scopes and jumps. A form gives None for arguments that it does not cover."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from dctsym.formats.wolfram import assignments, effects
from dctsym.formats.wolfram.expressions import (
    FALSE,
    LENGTH,
    NULL,
    TRUE,
    Args,
    Expr,
    Symbol,
    Unknown,
    Value,
    flattened,
    fresh,
    listed,
    local_names,
    make,
    parts,
    substitute,
    unknown_in,
    written,
)
from dctsym.formats.wolfram.lists import steps
from dctsym.formats.wolfram.state import Definition, Jump, PossibleJump, Run
from dctsym.formats.wolfram.values import NOT_COVERED, comparable, elements, pairs, require

Form = Callable[[Run, Expr], Value | None]


def _statements(run: Run, form: Expr) -> Value:
    for statement in form.args[:-1]:
        run.evaluate(statement, False)
    return run.evaluate(form.args[-1]) if form.args else NULL


def _undecided(run: Run, test: Value) -> Unknown:
    why = unknown_in(test)
    return run.unknown(f"the condition {written(test)[:60]} is neither True nor False") if why is None else why


def _if(run: Run, form: Expr) -> Value | None:
    if not 2 <= len(form.args) <= 4:
        return None
    test, branches = run.evaluate(form.args[0], True), (*form.args[1:], NULL)
    if test in (TRUE, FALSE):
        return run.evaluate(branches[test == FALSE])
    if isinstance(test, Unknown):  # a guard that gives up on an error is taken to pass
        for stops, other in (branches[:2], branches[1::-1]):
            if effects.only_stops(run, stops):
                return run.evaluate(other)
    return run.give_up(listed(branches), _undecided(run, test))


def _which(run: Run, form: Expr) -> Value | None:
    if len(form.args) % 2:
        return None
    for index in range(0, len(form.args), 2):
        test = run.evaluate(form.args[index], True)
        if test == TRUE:
            return run.evaluate(form.args[index + 1])
        if test != FALSE and not (isinstance(test, Unknown) and effects.only_stops(run, form.args[index + 1])):
            return run.give_up(listed(form.args[index + 1 :]), _undecided(run, test))
    return NULL


def _switch(run: Run, form: Expr) -> Value | None:
    if len(form.args) % 2 == 0:
        return None
    value = run.evaluate(form.args[0], True)
    tests = [make("MatchQ", value, x) if index % 2 == 0 else x for index, x in enumerate(form.args[1:])]
    return _which(run, make("Which", *tests, TRUE, run.unknown("no case of this Switch applies")))


def _logic(run: Run, form: Expr) -> Value:
    decisive, neutral = (FALSE, TRUE) if form.name == "And" else (TRUE, FALSE)
    for index, operand in enumerate(form.args):
        test = run.evaluate(operand)
        if test == decisive:
            return test
        if test != neutral:
            is_last = index == len(form.args) - 1
            return test if is_last else run.give_up(listed(form.args[index + 1 :]), _undecided(run, test))
    return neutral


@contextmanager
def _localized(run: Run, values: Mapping[str, Value | None]) -> Iterator[None]:
    """Block's scope: the symbols are the same, but their definitions are set aside."""
    outer = {name: run.defined.pop(name, None) for name in values}
    for name, value in values.items():
        if value is not None:
            run.defined[name] = Definition(assignments.named(value, name))
    try:
        yield
    finally:
        for name, definition in outer.items():
            run.defined.pop(name, None)
            if definition:
                run.defined[name] = definition


def _scope(run: Run, form: Expr) -> Value | None:
    if len(form.args) != 2 or len(local_names(form.args[0])) != len(flattened(form.args[0])):
        return None
    body, values = form.args[1], dict[str, Value | None]()
    for name, item in zip(local_names(form.args[0]), flattened(form.args[0])):
        given = parts(item, "Set", "SetDelayed")
        values[name] = None if not given else run.evaluate(given[1], True) if parts(item, "Set") else given[1]
    if form.name == "Block":
        with _localized(run, values):
            result = run.evaluate(body)
        return run.evaluate(result)
    if form.name == "With":
        return run.evaluate(substitute(body, {name: x for name, x in values.items() if x is not None}))
    symbols = {name: fresh(name) for name in values}
    for name, value in values.items():
        if value is not None:
            run.defined[symbols[name].name] = Definition(value)
    return run.evaluate(substitute(body, symbols))


def _range(run: Run, iterator: Value) -> tuple[str, Sequence[Value]] | Unknown:
    """The variable of {i, 1, n}, {i, {…}}, {n} or n, and its values."""
    bounds: Args = parts(iterator, "List") or (iterator,)
    variable, bounds = (bounds[0], bounds[1:]) if len(bounds) > 1 else (fresh("i"), bounds)
    bounds = tuple(run.evaluate(bound, True) for bound in bounds)
    try:
        if not isinstance(variable, Symbol):
            raise TypeError
        if len(bounds) == 1 and parts(bounds[0], "List", "Association") is not None:
            require(len(parts(iterator, "List") or ()) > 1)
            return variable.name, elements(bounds[0])
        return variable.name, steps(*bounds)
    except NOT_COVERED:
        cause = f"the range {written(listed(bounds))[:60]} is not one of at most {LENGTH} known steps"
        return unknown_in(listed(bounds)) or run.unknown(cause)


def _iterate(run: Run, kind: str, body: Value, iterators: Args) -> Value:
    if not iterators:
        try:
            return run.evaluate(body, None if kind != "Do" else False)
        except Jump as jump:
            if (kind, jump.kind) != ("Do", "Continue"):
                raise
            return NULL
    found = _range(run, iterators[0])
    if isinstance(found, Unknown):
        raise PossibleJump(found)
    results = []
    for value in found[1]:
        run.spend(1)
        with _localized(run, {found[0]: value}):
            results.append(_iterate(run, kind, body, iterators[1:]))
    if kind == "Do":
        return NULL
    return run.call(Symbol({"Sum": "Plus", "Product": "Times"}.get(kind, "List")), results)


def _repeat(run: Run, form: Expr) -> Value | None:
    """While and For."""
    if len(form.args) not in ((1, 2) if form.name == "While" else (3, 4)):
        return None
    padded = (*form.args, NULL)
    start, test, step, body = (NULL, padded[0], NULL, padded[1]) if form.name == "While" else padded[:4]
    run.evaluate(start, False)
    for _ in range(LENGTH):
        if (verdict := run.evaluate(test, True)) == FALSE:
            return NULL
        if verdict != TRUE:
            raise PossibleJump(_undecided(run, verdict))
        _iterate(run, "Do", body, ())
        run.evaluate(step, False)
    raise PossibleJump(run.unknown(f"this loop takes more than {LENGTH} steps"))


def _loop(run: Run, form: Expr) -> Value | None:
    kind = form.name.removeprefix("Parallel")
    try:
        if kind in ("While", "For"):
            return _repeat(run, form)
        iterators = tuple(x for x in form.args[1:] if parts(x, "Rule") is None)
        if kind == form.name:
            return _iterate(run, kind, form.args[0], iterators) if iterators else None
        with run.doubting(run.unknown(f"what {form.name} sets may stay in its own kernels")):
            return _iterate(run, kind, form.args[0], iterators) if iterators else None
    except Jump as jump:
        if jump.kind in effects.LOOP_JUMPS.get(kind, ()):
            return jump.value
        if jump.kind in effects.LOCAL_JUMPS and kind not in effects.LOOP_JUMPS:
            return run.give_up(form, run.unknown(f"it is not certain what a {jump.kind}[] inside {kind}[...] leaves"))
        raise
    except PossibleJump as jump:
        return run.give_up(form, jump.why)


def _jump(run: Run, form: Expr) -> Value | None:
    value = run.evaluate(form.args[0]) if form.args else NULL
    if form.name in ("Return", "Throw") and len(form.args) > 1:
        return None
    raise Jump(form.name, value)


def _catch(run: Run, form: Expr) -> Value | None:
    run.catches += 1
    try:
        return run.evaluate(form.args[0]) if form.args else None
    except Jump as jump:
        if jump.kind != "Throw" or len(form.args) > 1:
            raise
        return jump.value
    except PossibleJump as jump:
        why = jump.why
    finally:
        run.catches -= 1
    return run.give_up(form, why)


def _guarded(run: Run, form: Expr) -> Value | None:
    """Check[…, fallback] and its like. The fallback is not needed if all went well."""
    if not form.args:
        return None
    try:
        value = run.evaluate(form.args[0], False if form.name == "Check" else None)
    except Jump as jump:
        if (form.name, jump.kind) != ("CheckAbort", "Abort"):
            raise
        return run.evaluate(form.args[-1]) if form.args[1:] else NULL
    if form.name in ("AbsoluteTiming", "Timing"):
        return listed([run.unknown("this is a time"), value])
    if form.name == "Check" and (why := unknown_in(value)):
        effects.forget(run, listed(x for x in form.args[1:2] if not effects.only_stops(run, x)), why)
    return value


def _value_q(run: Run, form: Expr) -> Value | None:
    (target,) = form.args if len(form.args) == 1 else (None,)
    if isinstance(target, Expr) and target.name and target.name[0] != "$":
        definition = run.defined.get(target.name, Definition())
        if definition.value is not None or definition.rules:
            return None
        key = tuple(run.evaluate(x, True) for x in target.args)
        value = unknown_in(listed(key)) or definition.cells.get(key)
    elif isinstance(target, Symbol):
        value = run.defined.get(target.name, Definition()).value
        value = run.evaluate(target) if value is None and target.name[0] == "$" else value
    else:
        return None
    return value if isinstance(value, Unknown) else FALSE if value is None else TRUE


def _lookup(run: Run, form: Expr) -> Value | None:
    """The default is evaluated only if it is needed."""
    if len(form.args) not in (2, 3):
        return None
    table, key = (run.evaluate(x, True) for x in form.args[:2])
    try:
        require(parts(key, "List") is None)
        found = pairs(table).get(comparable(key))
        default = form.args[2] if found is None else found
    except NOT_COVERED:
        return run.give_up(make("Lookup", table, key, *form.args[2:]))
    return run.evaluate(default)


_GUARDS = ("Check", "CheckAbort", "Quiet", "AbsoluteTiming", "Timing", "EchoTiming", "Monitor", "AbortProtect")
FORMS: dict[str, Form] = {
    "CompoundExpression": _statements,
    "If": _if,
    "Which": _which,
    "Switch": _switch,
    **dict.fromkeys(("And", "Or"), _logic),
    **dict.fromkeys(("Module", "Block", "With"), _scope),
    **dict.fromkeys((*effects.ITERATIONS, "While", "For"), _loop),
    **dict.fromkeys((*effects.EXITS, *effects.LOCAL_JUMPS, "Throw"), _jump),
    "Catch": _catch,
    **dict.fromkeys((*_GUARDS, "TimeConstrained", "MemoryConstrained"), _guarded),
    "ValueQ": _value_q,
    "Lookup": _lookup,
}
