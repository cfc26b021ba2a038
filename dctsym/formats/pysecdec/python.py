"""The calls that a Python script makes to pySecDec, found in its syntax tree. Nothing is executed or imported.

Literals, variables, a little arithmetic, decided branches and the script's own plain functions are followed. All else
gives an `Unknown`: so does every variable that such code may set, and every list or object that it may change.
"""

import ast
import operator
import warnings
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from dctsym.core import limits
from dctsym.errors import InputError, LimitError
from dctsym.formats.entries import place

MAX_STEPS = 1_000_000  # of one script; they take a few seconds

_PACKAGE = "pySecDec"
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_CONVERSIONS: dict[str, Callable[..., Any]] = {"str": str, "int": int, "len": len, "list": list, "tuple": tuple}
_READERS = ("print", "pprint", "plot_diagram")  # these change nothing that they are given
_EXITS = ("exit", "quit")
_REFLECTION = ("exec", "eval", "execfile", "globals", "locals", "vars")  # these reach variables without naming them

Scope: TypeAlias = ChainMap[str, Any]


@dataclass(frozen=True)
class Unknown:
    """A value that only running the script would give."""

    cause: str
    line: int

    def __str__(self) -> str:
        return f"{self.cause} (line {self.line})"


@dataclass(frozen=True)
class Imported:
    """A module, or something in it, by its dotted name."""

    path: str


class Argument(NamedTuple):
    value: Any
    line: int


@dataclass(eq=False)
class Call:
    """A call to pySecDec, and the object that it returns. The arguments are plain data, calls, or `Unknown`."""

    name: str
    positional: list[Argument]
    keywords: dict[str, Argument]
    line: int


@dataclass(eq=False)
class _Function:
    node: ast.FunctionDef
    scope: Scope
    defaults: list[Any]


class _Return(Exception):
    def __init__(self, value: Any) -> None:
        self.value = value


class _Exit(Exception):
    pass


def parse(text: str, file: str, mode: str = "exec") -> Any:
    """The syntax tree. `file` is the place of the text."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python's own, about escapes in strings
            return ast.parse(text, mode=mode)
    except SyntaxError as error:
        where = place(file, error.lineno) if mode == "exec" else file
        raise InputError(f"{where}: not valid Python in {(error.text or '').strip()[:70]!r}: {error.msg}") from None
    except (RecursionError, MemoryError, ValueError):
        raise LimitError(f"{file}: the nesting or the size of an expression exceeds Python's limit") from None


class Script:
    """`calls` are those to the given functions of pySecDec, in order. One that may or may not happen is refused."""

    def __init__(self, text: str, file: str, functions: Collection[str]) -> None:
        self.file, self.functions = file, functions
        self.calls: list[Call] = []
        self._changed: dict[int, tuple[Any, Unknown]] = {}  # by id, with the object, which keeps its id in use
        self._deferred: dict[ast.AST, Scope] = {}  # code that any unknown call might run
        self._is_in_deferred = False
        self._steps = 0
        try:
            self._block(parse(text, file).body, ChainMap({"__name__": "__main__"}))
        except (_Exit, _Return):
            pass
        except RecursionError:
            raise LimitError(f"{file}: the script's calls or expressions are nested beyond the limit") from None

    def known(self, value: Any, line: int) -> Any:
        """A copy of the value as it now is, or the first Unknown in it."""
        self._spend()
        if id(value) in self._changed:
            return self._changed[id(value)][1]
        if isinstance(value, list | tuple | dict):
            items = [self.known(x, line) for x in (value.values() if isinstance(value, dict) else value)]
            copy = dict(zip(value, items)) if isinstance(value, dict) else type(value)(items)
            return next((x for x in items if isinstance(x, Unknown)), copy)
        if isinstance(value, Imported) and _named(value) != (_PACKAGE, "make_package"):
            return Unknown(f"{value.path} comes from another module", line)
        return Unknown(f"{value.node.name} is a function", line) if isinstance(value, _Function) else value

    def _spend(self, steps: int = 1) -> None:
        self._steps += steps
        limits.check(f"{self.file}: the number of steps in the script", self._steps, MAX_STEPS)

    def _block(self, statements: Sequence[ast.stmt], scope: Scope) -> None:
        for node in statements:
            self._statement(node, scope)

    def _statement(self, node: ast.stmt, scope: Scope) -> None:
        match node:
            case ast.Expr(value):
                self._value(value, scope)
            case ast.Assign(targets, value):
                found = self._value(value, scope)
                for target in targets:
                    self._assign(target, found, scope)
            case ast.AnnAssign(target, _, value) if value:
                self._assign(target, self._value(value, scope), scope)
            case ast.Import() | ast.ImportFrom():
                self._import(node, scope)
            case ast.If(test, body, orelse):
                if _is_plain(verdict := self.known(self._value(test, scope), node.lineno)):
                    self._block(body if verdict else orelse, scope)
                else:
                    self._forget([*body, *orelse], scope, Unknown("it depends on this condition", node.lineno))
            case ast.FunctionDef(name, arguments) if not node.decorator_list:
                scope[name] = _Function(node, scope, [self._value(x, scope) for x in arguments.defaults])
            case ast.Return(value):
                raise _Return(value and self._value(value, scope))
            case ast.Raise():
                raise _Exit
            case ast.Assert() | ast.Pass() if not _may_act(node):
                pass
            case _:
                self._forget([node], scope, _not_followed(node))

    def _import(self, node: ast.Import | ast.ImportFrom, scope: Scope) -> None:
        for alias in node.names:
            if isinstance(node, ast.Import):
                root = alias.name.partition(".")[0]
                scope[alias.asname or root] = Imported(alias.name if alias.asname else root)
            elif alias.name != "*":
                scope[alias.asname or alias.name] = Imported(f"{node.module}.{alias.name}")
            elif not str(node.module).startswith(_PACKAGE):
                why = Unknown("this import may replace any variable", node.lineno)
                scope.update({name: why for name, x in scope.items() if not isinstance(x, Imported) and name[0] != "_"})

    def _assign(self, target: ast.expr, value: Any, scope: Scope) -> None:
        items = value if isinstance(value, list | tuple) and id(value) not in self._changed else ()
        if isinstance(target, ast.Name):
            scope[target.id] = value
        elif isinstance(target, ast.Tuple | ast.List) and len(items) == len(target.elts):
            for inner, item in zip(target.elts, items):
                self._assign(inner, item, scope)
        else:
            why = value if isinstance(value, Unknown) else Unknown("this assignment is not followed", target.lineno)
            self._expose(value, why)
            self._forget([target], scope, why)

    def _value(self, node: ast.expr, scope: Scope) -> Any:
        self._spend()
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self._variable(name, node.lineno, scope)
            case ast.List(items) | ast.Tuple(items):
                found = [self._value(x, scope) for x in items]
                if not any(isinstance(x, ast.Starred) for x in items):
                    return found if isinstance(node, ast.List) else tuple(found)
                return self._not_known(node, found)
            case ast.Dict(keys, values) if all(isinstance(key, ast.Constant) for key in keys):
                return {self._value(key, scope): self._value(x, scope) for key, x in zip(keys, values) if key}
            case ast.Attribute(owner, name):
                base = self._value(owner, scope)
                return Imported(f"{base.path}.{name}") if isinstance(base, Imported) else self._not_known(node, [base])
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return self._computed(node, _OPERATORS[type(sign)], [self._value(operand, scope)])
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if type(sign) in _OPERATORS:
                return self._computed(node, _OPERATORS[type(sign)], [self._value(x, scope) for x in (left, right)])
            case ast.Subscript(owner, index):
                return self._computed(node, operator.getitem, [self._value(x, scope) for x in (owner, index)])
            case ast.FormattedValue(value, -1, None):
                return self._computed(node, str, [self._value(value, scope)])
            case ast.JoinedStr(pieces):
                return self._computed(node, lambda *texts: "".join(texts), [self._value(x, scope) for x in pieces])
            case ast.Call():
                return self._call(node, scope)
        self._forget([node], scope, why := _not_followed(node))
        return why

    def _variable(self, name: str, line: int, scope: Scope) -> Any:
        if name in scope:
            return scope[name]
        if name in _REFLECTION:
            raise InputError(f"{place(self.file, line)}: {name} could change anything, and is not followed")
        if name in self.functions:  # as after `from pySecDec import *`
            return Imported(f"{_PACKAGE}.{name}")
        if name in (*_CONVERSIONS, *_READERS, *_EXITS):
            return Imported(f"builtins.{name}")
        return Unknown(f"{name} is not set in the script", line)

    def _computed(self, node: ast.expr, function: Callable[..., Any], operands: list[Any]) -> Any:
        """One of the functions in the tables above, of plain data."""
        if all(_is_plain(self.known(x, node.lineno)) for x in operands):
            sizes = [len(x) if isinstance(x, str | list | tuple) else 1 for x in operands]
            counts = [abs(x) for x in operands if isinstance(x, int)]
            is_repeated = function is operator.mul and len(counts) == 1 and not any(type(x) is float for x in operands)
            self._spend(max(sizes, default=0) * (max(counts) if is_repeated else 1))
            self._spend(sum(x.bit_length() ** 2 for x in counts) // 10_000)
            try:
                return function(*operands)
            except (TypeError, ValueError, LookupError, ArithmeticError):
                pass
        return self._not_known(node, operands)

    def _not_known(self, node: ast.expr, operands: list[Any]) -> Unknown:
        """The result of an operation that is not followed, and that may keep or change its operands."""
        first = next((x for x in operands if isinstance(x, Unknown)), None)
        self._expose(operands, why := _not_followed(node))
        return first if first and not isinstance(node, ast.Call) else why

    def _call(self, node: ast.Call, scope: Scope) -> Any:
        function = self._value(node.func, scope)
        package, name = _named(function)
        if name in _READERS and not any(map(_may_act, (*node.args, *node.keywords))):
            return None
        positional = [Argument(self._value(x, scope), x.lineno) for x in node.args]
        keywords: dict[str, Argument] = {}
        for keyword in node.keywords:
            value = self._value(keyword.value, scope)
            is_table = isinstance(value, dict) and id(value) not in self._changed
            given = {keyword.arg: value} if keyword.arg else value if is_table else {"**": value}
            keywords |= {str(key): Argument(x, keyword.lineno) for key, x in given.items()}
        values = [x.value for x in (*positional, *keywords.values())]
        is_plain = "**" not in keywords and not any(isinstance(x, ast.Starred) for x in node.args)
        if package == _PACKAGE and name in self.functions:
            if not is_plain:
                raise InputError(f"{place(self.file, node.lineno)}: the arguments of {name} behind * are not known")
            return self._recorded(name, positional, keywords, node.lineno)
        if package in ("builtins", "sys") and name in _EXITS:
            raise _Exit
        if package == "builtins" and name in _CONVERSIONS and len(node.args) == len(values) == 1:
            return self._computed(node, _CONVERSIONS[name], values)
        if isinstance(function, _Function) and is_plain:
            inner = _entered(function, positional, keywords)
            if inner is not None:
                return self._result(function.node, inner)
        if name in _READERS:
            return None
        why = self._not_known(node, [function, *values])
        self._run_deferred(why)
        return why

    def _recorded(self, name: str, positional: list[Argument], keywords: dict[str, Argument], line: int) -> Call:
        def copied(argument: Argument) -> Argument:
            return argument._replace(value=self.known(*argument))

        self.calls.append(Call(name, list(map(copied, positional)), {k: copied(x) for k, x in keywords.items()}, line))
        return self.calls[-1]

    def _result(self, function: ast.FunctionDef, scope: Scope) -> Any:
        """A return in code that is not followed is taken for a guard that passes, but leaves the result unknown."""
        result = None
        try:
            self._block(function.body, scope)
        except _Return as jump:
            result = jump.value
        if doubt := scope.maps[0].get("return"):
            self._expose(result, doubt)
        return doubt or result

    def _expose(self, value: Any, why: Unknown) -> None:
        """Code that is not followed gets hold of the value, and so may change it or call it."""
        self._spend()
        if id(value) in self._changed:
            return
        package, name = _named(value)
        if package == _PACKAGE and name in self.functions:
            raise InputError(f"{place(self.file, why.line)}: it is not known whether or how {name} is called here")
        if isinstance(value, list | dict | Call | _Function):
            self._changed[id(value)] = value, Unknown(f"it may have been changed, since {why.cause}", why.line)
        if isinstance(value, _Function):
            self._deferred[value.node] = value.scope
            self._forget([value.node], value.scope.new_child(), why)
            value = value.defaults
        for item in value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ():
            self._expose(item, why)

    def _forget(self, code: Iterable[ast.AST], scope: Scope, why: Unknown) -> None:
        """Code that is not followed."""
        nodes = [node for tree in code for node in self._walk(tree, scope)]
        self._spend(len(nodes))
        for node in nodes:
            if isinstance(node, ast.Name) and node.id not in scope and not isinstance(node.ctx, ast.Load):
                continue
            if isinstance(node, ast.Name | ast.Attribute):
                self._expose(self._reference(node, scope), why)
            elif isinstance(
                node, ast.Lambda | ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef | ast.GeneratorExp
            ):
                self._deferred.setdefault(node, scope)
        for node in nodes:
            if isinstance(node, ast.Import | ast.ImportFrom):
                before = dict(scope)
                self._import(node, scope)
                scope.update({name: why for name, x in before.items() if scope[name] != x})
            for name in _names_set(node):
                is_outer = isinstance(node, ast.Global | ast.Nonlocal)
                for variables in scope.maps if is_outer else scope.maps[:1]:
                    variables[name] = Unknown(f"{name} is not known, since {why.cause}", why.line)
        if any(isinstance(node, ast.Call) for node in nodes):
            self._run_deferred(why)

    def _walk(self, node: ast.AST, scope: Scope) -> Iterator[ast.AST]:
        """All nodes, except those in a call that only prints."""
        is_reader = isinstance(node, ast.Call) and _named(self._reference(node.func, scope))[1] in _READERS
        if not is_reader or any(map(_may_act, list(ast.iter_child_nodes(node))[1:])):
            yield node
            for child in ast.iter_child_nodes(node):
                yield from self._walk(child, scope)

    def _reference(self, node: ast.expr, scope: Scope) -> Any:
        """What a name stands for, or a dotted name in a module."""
        if isinstance(node, ast.Name):
            return self._variable(node.id, node.lineno, scope)
        if isinstance(node, ast.Attribute) and isinstance(base := self._reference(node.value, scope), Imported):
            return Imported(f"{base.path}.{node.attr}")
        return None

    def _run_deferred(self, why: Unknown) -> None:
        if not self._is_in_deferred:
            self._is_in_deferred = True
            for node, scope in list(self._deferred.items()):
                self._forget([node], scope.new_child(), why)
            self._is_in_deferred = False


def _named(value: Any) -> tuple[str, str]:
    """The package and the last name of something imported."""
    names = value.path.split(".") if isinstance(value, Imported) else [""]
    return names[0], names[-1]


def _is_plain(known: Any) -> bool:
    return not isinstance(known, Unknown | Call)


def _not_followed(node: ast.expr | ast.stmt) -> Unknown:
    code = ast.unparse(node).partition("\n")[0]
    return Unknown(f"{code[:50] + '…' * (len(code) > 50)!r} is not followed", node.lineno)


def _may_act(argument: ast.AST) -> bool:
    """Whether evaluating it may do more than read."""
    for node in ast.walk(argument):
        match node:
            case ast.Call(ast.Name("str" | "repr" | "len") | ast.Attribute(ast.Constant(), "format" | "join")):
                pass
            case ast.Call() | ast.NamedExpr():
                return True
    return False


def _names_set(node: ast.AST) -> list[str]:
    """A return counts as setting the name "return", which no variable can have."""
    match node:
        case ast.Name(name, ast.Store() | ast.Del()):
            return [name]
        case ast.Global(names) | ast.Nonlocal(names):
            return names
        case ast.Return():
            return ["return"]
    bound = getattr(node, "name", None) or getattr(node, "rest", None)  # by def, class, except or a pattern
    return [bound] if isinstance(bound, str) and not isinstance(node, ast.alias) else []


def _entered(function: _Function, positional: list[Argument], keywords: dict[str, Argument]) -> Scope | None:
    """The scope of a call, if the function has plain parameters that fit, and keeps to its own variables."""
    parameters = function.node.args
    names = [parameter.arg for parameter in parameters.args]
    if parameters.posonlyargs or parameters.vararg or parameters.kwonlyargs or parameters.kwarg:
        return None
    if any(isinstance(x, ast.Global | ast.Nonlocal | ast.Yield | ast.YieldFrom) for x in ast.walk(function.node)):
        return None
    given = dict(zip(names, positional)) | keywords
    values = dict(zip(reversed(names), reversed(function.defaults))) | {name: x.value for name, x in given.items()}
    fits = values.keys() == set(names) and len(given) == len(positional) + len(keywords)
    return function.scope.new_child(values) if fits else None
