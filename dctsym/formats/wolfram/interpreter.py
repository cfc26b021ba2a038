"""The evaluation of expressions."""

from collections.abc import Iterable
from fractions import Fraction

from dctsym.errors import InputError, LimitError
from dctsym.formats.wolfram import assignments, control, effects, functions, loading, mapping, patterns
from dctsym.formats.wolfram.expressions import (
    FALSE,
    NULL,
    Args,
    Expr,
    Symbol,
    Unknown,
    Value,
    listed,
    local_names,
    make,
    parts,
    substitute,
    unknown_in,
    written,
)
from dctsym.formats.wolfram.state import Jump, PossibleJump, Run
from dctsym.formats.wolfram.values import NOT_COVERED, comparable, pairs, require, spliced, tidied

_DEPTH = 120  # of evaluations within each other
_CONSTANTS: dict[str, Value] = {"$FrontEnd": NULL, "$Notebooks": FALSE, "$Failed": Symbol("$Failed")}
_HELD = {"Function", "RuleDelayed", "Slot", "SlotSequence", *patterns.HEADS}  # these stay as they are written
_FORMS = control.FORMS | assignments.FORMS  # these evaluate their arguments themselves
_PROCEDURES = mapping.PROCEDURES | loading.PROCEDURES


class Interpreter(Run):
    """Follows a script for a `Host`. `path` is where the script lies, if it is a file."""

    _depth = 0

    def run(self, statements: list[Value]) -> None:
        """A whole script, to its end or to its Quit."""
        try:
            self.run_file(statements)
        except Jump:
            pass
        except RecursionError:
            raise LimitError(f"{self.place}: the script's calls are nested beyond the limit") from None

    def run_file(self, statements: list[Value]) -> Value:
        result: Value = NULL
        for index, statement in enumerate(statements):
            try:
                result = self.evaluate(statement, False)
                continue
            except Jump as jump:
                if jump.kind not in effects.LOCAL_JUMPS:
                    raise
                place = getattr(statement, "place", None) or self.place
                why = Unknown(f"{jump.kind}[] stands outside a function", place)
            except PossibleJump as jump:
                why = jump.why
            effects.forget(self, listed(statements[index:]), why, effects.LOCAL_JUMPS)
            return why
        return result

    def give_up(self, code: Value, why: Unknown | None = None) -> Unknown:
        name = written(code.head if isinstance(code, Expr) else code)[:60]
        why = why or unknown_in(code) or self.unknown(f"this {name}[...] cannot be worked out")
        effects.forget(self, code, why)
        return Unknown(why.cause, why.place)

    def evaluate(self, value: Value, wanted: bool | None = None) -> Value:
        if not isinstance(value, Symbol | Expr):
            return value
        if isinstance(value, Expr) and value.settled and self.defined.keys().isdisjoint(value.symbols):
            return value
        self.spend(1)
        outer = self.place, self.wants_value
        self.place = getattr(value, "place", None) or self.place
        self.wants_value = self.wants_value if wanted is None else wanted
        self._depth += 1
        try:
            if self._depth > _DEPTH:
                raise RecursionError
            result = self._symbol(value) if isinstance(value, Symbol) else self._expression(value)
            if isinstance(result, Expr):
                result.settled, result.place = True, result.place or self.place
            return result
        except LimitError as error:
            raise error if ", line " in str(error) else LimitError(f"{self.place}: {error}") from None
        finally:
            self.place, self.wants_value = outer
            self._depth -= 1

    def _symbol(self, symbol: Symbol) -> Value:
        value = self.defined[symbol.name].value if symbol.name in self.defined else None
        if isinstance(value, Unknown) and value.code:
            effects.forget(self, value.code, value, effects.LOCAL_JUMPS)
        if value is not None:
            return value if value == symbol else self.evaluate(value)
        if symbol.name in ("$InputFileName", "$Input"):
            return self.files.current or self.unknown("the script has no file name")
        if symbol.name.startswith("$"):
            return _CONSTANTS.get(symbol.name) or self.unknown(f"{symbol.name} is known only when the script runs")
        return symbol

    def _expression(self, expression: Expr) -> Value:
        head = self.evaluate(expression.head, True)
        name = head.name if isinstance(head, Symbol) else ""
        args = [
            x if self._holds(name, index) and not parts(x, "Evaluate") else self.evaluate(x, True)
            for index, x in enumerate(expression.args)
        ]
        return Expr(head, args, expression.place) if name in _HELD else self.call(head, args)

    def _holds(self, name: str, index: int) -> bool:
        """Whether this argument is passed on as it is written, unless it stands in Evaluate[…]."""
        if name in _HELD or name in _FORMS or name in self.host.holding or effects.holds_arguments(name):
            return (name, index) != ("RuleDelayed", 0)
        attributes = self.defined[name].attributes if name in self.defined else ()
        return "HoldAll" in attributes or ("HoldRest" if index else "HoldFirst") in attributes

    def call(self, head: Value, arguments: Iterable[Value]) -> Value:
        name = head.name if isinstance(head, Symbol) else ""
        if name in _FORMS:
            expression = Expr(head, arguments, self.place)
            result = _FORMS[name](self, expression)
            return self.give_up(expression) if result is None else result
        args = spliced(arguments)
        self.spend(1 + len(args) // 8)
        if isinstance(head, Expr) and head.name == "Function":
            return self._apply(head, args)
        if name in self.defined and (result := self._defined(name, args)) is not None:
            return result
        if name in self.host.functions:
            return self.host.functions[name](args)
        try:
            if (result := self._built_in(head, args)) is not None:
                return tidied(result)
        except InputError:
            raise
        except Jump as jump:
            if jump.kind not in effects.LOCAL_JUMPS:
                raise
            raise PossibleJump(
                self.unknown(f"it is not certain what a {jump.kind}[] inside {name}[...] leaves")
            ) from None
        except NOT_COVERED:
            return self.give_up(Expr(head, args))
        return self._undefined(Expr(head, args))

    def _built_in(self, head: Value, args: Args) -> Value | None:
        name = head.name if isinstance(head, Symbol) else ""
        if name in functions.FUNCTIONS:
            require(name in functions.TOLERANT or not any(map(unknown_in, args)))
            result = functions.FUNCTIONS[name](*args)
            if name not in ("Length", "Part", "First", "Last", "Rule"):
                self.spend(sum(x.size for x in (result, *args) if isinstance(x, Expr)) // 50)
            return result
        if name in _PROCEDURES:
            return _PROCEDURES[name](self, *args)
        if parts(head, "Association") is not None:
            (key,) = args
            return pairs(head)[key]
        if isinstance(head, Expr) and head.name in mapping.OPERATORS:
            return mapping.operate(self, head, args)
        return None

    def _undefined(self, call: Expr) -> Unknown:
        why = unknown_in(call.head) or self.unknown(f"{written(call.head)[:60]}[...] is not evaluated")
        if call.name in loading.WRITERS:
            self.files.note_writing(call.args)
        if call.name in effects.INERT:
            return why
        self.host.unknown_call(call, why)
        return self.give_up(call, why)

    def _apply(self, function: Expr, args: Args) -> Value:
        if len(function.args) == 1:
            return self.evaluate(self._filled(function.args[0], args))
        names = local_names(function.args[0]) if len(function.args) == 2 else None
        if not names or len(names) > len(args):
            return self.give_up(Expr(function, args))
        return self.evaluate(substitute(function.args[1], dict(zip(names, args))))

    def _filled(self, body: Value, args: Args) -> Value:
        """The body with the arguments in place of #1, ##2 and #key."""
        if not isinstance(body, Expr) or body.symbols.isdisjoint(("Slot", "SlotSequence")):
            return body
        if body.name == "Function" and len(body.args) == 1:
            return body
        if body.name not in ("Slot", "SlotSequence"):
            return Expr(self._filled(body.head, args), (self._filled(x, args) for x in body.args), body.place)
        which = body.args[0] if body.args else None
        if isinstance(which, str) and args:
            return Expr(args[0], [which])
        if isinstance(which, Fraction) and 1 <= which <= len(args) + (body.name == "SlotSequence"):
            return args[int(which) - 1] if body.name == "Slot" else make("Sequence", *args[int(which) - 1 :])
        return self.unknown("a slot # has no argument")

    def _defined(self, name: str, args: Args) -> Value | None:
        """By the script's own definitions of this function, if one applies."""
        definition, call = self.defined[name], make(name, *args)
        if args in definition.cells:
            return self._body(definition.cells[args])
        try:
            require(definition.attributes <= {"HoldAll", "HoldFirst", "HoldRest", "Protected"})
            if definition.cells:  # none of which may be meant
                comparable(call)
            found = [(lhs, x) for lhs in definition.rules if (x := self.matcher.match(lhs, call)) is not None]
            special = [match for match in found if not patterns.is_general(match[0])]
            if len(found) > 1:  # Mathematica tries the more special first
                require(len(special) == 1 and patterns.has_fixed_length(special[0][0]))
                found = special
        except InputError:
            raise
        except NOT_COVERED:
            return self.give_up(call)
        return self._body(substitute(definition.rules[found[0][0]], found[0][1])) if found else None

    def _body(self, body: Value) -> Value:
        try:
            return self.evaluate(body)
        except Jump as jump:
            if jump.kind != "Return":
                raise
            return jump.value
        except PossibleJump as jump:
            effects.forget(self, body, jump.why, caught={"Return"})
            return jump.why
