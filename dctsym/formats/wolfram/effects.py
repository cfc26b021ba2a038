"""What code might do that is not followed: every variable that it names as a target becomes unknown."""

from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction

from dctsym.formats.wolfram import assignments, functions, loading
from dctsym.formats.wolfram.expressions import (
    FAILED,
    Expr,
    Symbol,
    Unknown,
    Value,
    flattened,
    listed,
    local_names,
    parts,
    symbols_in,
    walk,
)
from dctsym.formats.wolfram.state import Definition, PossibleJump, Run

EXITS = ("Quit", "Exit", "Abort")
LOCAL_JUMPS = ("Return", "Break", "Continue")
LOOP_JUMPS = {"Do": LOCAL_JUMPS, "While": LOCAL_JUMPS[1:], "For": LOCAL_JUMPS[1:]}  # those that end at the loop
ITERATIONS = tuple(parallel + name for name in ("Do", "Table", "Sum", "Product") for parallel in ("", "Parallel"))
INERT = {  # these call no function that they are given
    *("Print", "Message", "Write", "WriteString", "WriteLine", "Options", "Information", "Protect", "Unprotect"),
    *("DistributeDefinitions", "SetSharedVariable", "SetSharedFunction", "Definition", "DownValues", *loading.WRITERS),
}
_HOLDING = {  # these evaluate their arguments later, repeatedly or never
    *("Defer", "Unevaluated", "Inactivate", "NIntegrate", "NSum", "FindRoot", "FindMinimum", "Manipulate", "Dynamic"),
    *("Button", "Assert", "Compile", "Piecewise", "Until", "Once", "InheritedBlock", "Goto", "Nand", "Nor"),
    *("ParallelSubmit", "ParallelEvaluate"),
}
_LOADERS = ("Get", "Needs", "Import", "Read", "ReadList", "ToExpression", "NotebookEvaluate")  # called for their effect
_SETTERS = (*assignments.SETTERS, *assignments.OTHER_SETTERS)


def holds_arguments(name: str) -> bool:
    return name in _HOLDING or name.startswith("Hold") or name.endswith(("Plot", "Plot3D"))


def only_stops(run: Run, code: Value, depth: int = 0) -> bool:
    """Whether the code ends the script or reports a failure, and calls nothing of the package before."""
    last = code
    while statements := parts(last, "CompoundExpression"):
        last = statements[-2 if statements[-1] == Symbol("Null") and len(statements) > 1 else -1]
    if not isinstance(last, Expr) or _reaches_host(run, code):
        return False
    if last.name in EXITS or (last.name in ("Return", "Throw") and last.args[:1] == (FAILED,)):
        return True
    bodies = list(run.defined.get(last.name, Definition()).rules.values())
    return depth < 3 and bool(bodies) and all(only_stops(run, body, depth + 1) for body in bodies)


def _reaches_host(run: Run, code: Value) -> bool:
    seen, pending = set(), set(symbols_in(code))
    while pending:
        seen.add(name := pending.pop())
        pending.update(*(symbols_in(x) - seen for x in _contents(run, name)))
    run.spend(len(seen))
    return not seen.isdisjoint((*run.host.functions, "Get"))


def _contents(run: Run, name: str) -> list[Value]:
    definition = run.defined.get(name, Definition())
    found = [definition.value, *definition.cells.values(), *definition.rules.values()]
    return [x for x in (x.code if isinstance(x, Unknown) else x for x in found) if x is not None]


def forget(run: Run, code: Value, why: Unknown, caught: Collection[str] = ()) -> None:
    """Raises PossibleJump if the code holds a jump that is not among those `caught`."""
    search = _Search(run, replace(why, name="", code=None))
    search.visit(code, frozenset(), frozenset(caught), run.wants_value)
    for name, key in search.targets:
        if key is None:
            former = run.defined.get(name, Definition())
            bodies = [*former.rules.values(), *search.bodies.get(name, ())]
            run.defined[name] = Definition(replace(search.why, name=name, code=listed(bodies) if bodies else None))
        else:
            run.definition(name).cells[key] = search.why
    for name, call in search.calls:
        run.host.may_call(name, call, search.why)
    if search.jumps - (set() if run.catches else {"Throw"}):
        raise PossibleJump(search.why)


def _root(target: Value) -> str:
    """The symbol that an assignment to this defines."""
    while isinstance(target, Expr):
        target = (parts(target, "Condition", "HoldPattern", "Part") or [target.head])[0]
    return target.name if isinstance(target, Symbol) else ""


class _Search:
    def __init__(self, run: Run, why: Unknown) -> None:
        self.run, self.why = run, why
        self.targets: dict[tuple[str, tuple[Value, ...] | None], None] = {}
        self.calls: list[tuple[str, Expr | None]] = []
        self.jumps: set[str] = set()
        self.seen: set[str] = set()
        self.bodies: dict[str, list[Value]] = {}  # of the functions that may get defined

    def visit(self, code: Value | None, local: frozenset[str], caught: frozenset[str], wanted: bool) -> None:
        self.run.spend(1)
        if isinstance(code, Unknown):
            self.visit(code.code, local, frozenset(LOCAL_JUMPS), wanted)
        elif isinstance(code, Symbol) and code.name not in local:
            self._name(code.name, None, wanted)
        elif isinstance(code, Expr):
            self._call(code, local, caught, wanted)

    def _name(self, name: str, call: Expr | None, wanted: bool) -> None:
        """A function that may be called; as in `call`, or else with any arguments."""
        if name in self.run.host.functions:
            self.calls.append((name, call))
        elif name in _SETTERS and call is None:
            self._unread(f"{name} may be applied to anything", call)
        elif name == "Goto":
            self._unread("Goto is not followed", call)
        elif name in _LOADERS and not wanted and not (call and loading.names_package(self.run, call.args)):
            self._unread(f"{name} may run any code", call)
        elif name not in self.seen:
            self.seen.add(name)
            for content in (*_contents(self.run, name), *self.bodies.get(name, ())):
                self.visit(content, frozenset(), frozenset(LOCAL_JUMPS), wanted)

    def _unread(self, cause: str, call: Expr | None) -> None:
        self.run.unread.append(Unknown(f"{cause}, since {self.why}", (call and call.place) or self.run.place))

    def _call(self, call: Expr, local: frozenset[str], caught: frozenset[str], wanted: bool) -> None:
        name, args = call.name, call.args
        if not name:
            self.visit(call.head, local, caught, wanted)
        elif name not in local:
            self._name(name, call, wanted)
        if name in (*LOCAL_JUMPS, "Throw") and name not in caught and args[:1] != (FAILED,):
            self.jumps.add(name)
        caught |= {*LOOP_JUMPS.get(name, ()), *["Throw"] * (name == "Catch" and len(args) == 1)}
        if name in ("Module", "Block", "With", "Function") and len(args) > 1:
            for declaration in flattened(args[0]):
                self.visit((parts(declaration, "Set", "SetDelayed") or [None])[-1], local, caught, True)
            local, args = local.union(local_names(args[0])), args[1:]
        elif name in loading.WRITERS:
            self.run.files.note_writing(args)
        elif name in _SETTERS and args:
            for target in args if name in assignments.CLEARING else args[:1]:
                self._target(target, local, whole=name not in assignments.SETTERS)
            if name == "SetDelayed" or (args[1:] and parts(args[1], "Function")):
                root = _root(args[0])
                self.bodies.setdefault(root, []).extend(args[1:])
                self._target(Symbol(root), local)
                if root and root not in self.seen and root not in local:
                    return  # the body acts only if it is called
                caught |= {*LOCAL_JUMPS}
            wanted, args = name != "SetDelayed", args[1:]
        elif name in self.run.defined and self.run.defined[name].attributes - {"Listable", "Protected"}:
            for argument in args:
                self._target(argument, local)
        wanted |= name in (*INERT, "Lookup") or (name in functions.FUNCTIONS and name != "List")
        for argument in args:
            if not (name in INERT and isinstance(argument, Symbol)):
                self.visit(argument, local, caught, wanted and name not in ("CompoundExpression", "Check"))

    def _target(self, target: Value, local: frozenset[str], whole: bool = False) -> None:
        if whole:
            names = [x.name for x in walk(target) if isinstance(x, Symbol | Expr) and x.name[:1].islower()]
            self.targets.update(dict.fromkeys((name, None) for name in names if name not in local))
        if isinstance(target, Symbol | str):
            self.targets.update({(x, None): None for x in set(assignments.cleared_names(self.run, target)) - local})
        elif isinstance(target, Unknown) or parts(target, "Evaluate", "Symbol", "ToExpression"):
            self._unread("any variable may be set", target if isinstance(target, Expr) else None)
        elif not isinstance(target, Expr) or target.name in ("MessageName", "Options", "Format", *local):
            return
        elif target.name in ("List", "Part", "Condition", "HoldPattern", "Attributes", "DownValues", "OwnValues"):
            for inner in target.args if target.name == "List" else target.args[:1]:
                self._target(inner, local)
        elif (alias := self.run.defined.get(target.name, Definition()).value) is not None or not target.name:
            self._target(alias if isinstance(alias, Symbol) else target.head, local)
        else:
            is_literal = all(isinstance(x, str | Fraction) for x in target.args)
            self.targets[target.name, target.args if is_literal else None] = None
