"""The statements of a script as expressions, by the precedences of the Wolfram Language."""

import re
from fractions import Fraction
from typing import NoReturn

from dctsym.core import limits
from dctsym.errors import InputError, LimitError
from dctsym.formats.entries import COMMA_HINT
from dctsym.formats.wolfram.expressions import NULL, Expr, Place, Real, Symbol, Unknown, Value, make
from dctsym.formats.wolfram.tokens import Token, tokenize
from dctsym.kinematics import numbers

PRIVATE_D0 = "AMFlow`Private`$D0"  # the one name whose context matters

_ONE = Fraction(1)
_GROUP = re.compile("[0-9]{3}(?![0-9])")  # 1 000 is hardly meant as a product
_RIGHT = {  # the precedence and the head of the operators that group to the right
    **{"@": (640, ""), "/@": (620, "Map"), "//@": (620, "MapAll"), "@@": (620, "Apply"), "@@@": (620, "MapApply")},
    **{"^": (590, "Power"), "**": (590, "Power"), "->": (120, "Rule"), ":>": (120, "RuleDelayed")},
    **{"+=": (100, "AddTo"), "-=": (100, "SubtractFrom"), "*=": (100, "TimesBy"), "/=": (100, "DivideBy")},
    **{"|->": (85, "Function"), "//=": (75, "ApplyTo"), "=": (40, "Set"), ":=": (40, "SetDelayed")},
    **{"^=": (40, "UpSet"), "^:=": (40, "UpSetDelayed"), "/:": (40, "TagSet")},
}
_LEFT = {
    **{"::": (750, "MessageName"), "?": (680, "PatternTest"), "@*": (650, "Composition"), "~": (630, "")},
    **{"/*": (648, "RightComposition"), "<>": (600, "StringJoin"), ".": (490, "Dot"), "&&": (215, "And")},
    **{"||": (214, "Or"), "|": (160, "Alternatives"), ":": (150, "Pattern"), "~~": (135, "StringExpression")},
    **{"/;": (130, "Condition"), "/.": (110, "ReplaceAll"), "//.": (110, "ReplaceRepeated"), "//": (70, "")},
    **{">>": (30, "Put"), ">>>": (30, "PutAppend")},
}
_POSTFIX = {
    **{"'": (670, "Derivative"), "++": (660, "Increment"), "--": (660, "Decrement"), "!": (610, "Factorial")},
    **{"..": (170, "Repeated"), "...": (170, "RepeatedNull"), "&": (90, "Function"), "=.": (40, "Unset")},
    "!!": (610, "Factorial2"),
}
_PREFIX = {
    **{"<<": (720, "Get"), "?": (720, "Information"), "++": (660, "PreIncrement"), "--": (660, "PreDecrement")},
    **{"-": (480, "Minus"), "+": (480, "Plus"), "!": (230, "Not")},
}
_COMPARISONS = {"==": "Equal", "!=": "Unequal", "<": "Less", "<=": "LessEqual", ">": "Greater", ">=": "GreaterEqual"}
_IDENTITIES = {"===": "SameQ", "=!=": "UnsameQ"}
_PRECEDENCE = {"[": 670, "*": 400, "/": 400, "+": 310, "-": 310, ";;": 305, ";": 10}
_PRECEDENCE |= dict.fromkeys(_COMPARISONS, 290) | dict.fromkeys(_IDENTITIES, 285)
_PRECEDENCE |= {kind: precedence for kind, (precedence, _) in (_RIGHT | _LEFT | _POSTFIX).items()}
_CLOSING = {"(": ")", "[": "]", "{": "}", "<|": "|>"}
_OPERANDS = ("number", "string", "name", "blank", "slot", "(", "{", "<|")


def parse(text: str, file: str) -> list[Value]:
    """The statements. A line end closes one that is complete, unless a bracket is open."""
    parser, statements = _Parser(tokenize(text, file), file), []
    while parser.next.kind != "end":
        statements.append(parser.expression(0))
        if not parser.next.starts_line:
            parser.unexpected()
    return statements


def symbol(name: str) -> Symbol:
    return Symbol(name if name == PRIVATE_D0 else name.rpartition("`")[2])


class _Parser:
    def __init__(self, tokens: list[Token], file: str) -> None:
        self.tokens, self.file = tokens, file
        self.index = self.depth = 0
        self.open: list[Token] = []

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def _ahead(self) -> str:
        """The kind of the next token in this statement."""
        return "end" if self.next.starts_line and not self.open else self.next.kind

    def _take(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def _fail(self, token: Token, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        raise kind(f"{Place(self.file, token.line)}: {cause}")

    def unexpected(self) -> NoReturn:
        token, opening = self.next, self.open[-1] if self.open else None
        if token.kind == "end" and opening:
            self._fail(opening, f"this {opening.text!r} is never closed")
        if token.kind in _CLOSING.values() and not opening:
            self._fail(token, f"{token.text!r} closes no bracket")
        if opening and token.kind in _CLOSING.values() and token.kind != _CLOSING[opening.kind]:
            self._fail(token, f"{token.text!r} does not match the {opening.text!r} of line {opening.line}")
        if token.kind == "end":
            self._fail(token, "the last statement is incomplete")
        self._fail(token, f"unexpected {token.text[:40]!r}" + f" ({COMMA_HINT})" * (token.kind == ","))

    def expression(self, floor: int) -> Value:
        """What binds more tightly than `floor`."""
        self.depth += 1
        if self.depth > 3 * limits.NESTING:
            self._fail(self.next, "the nesting of this statement exceeds the limit", LimitError)
        place = Place(self.file, self.next.line)
        left = self._operand(place)
        while True:
            if isinstance(left, Expr) and left.place is None:
                left.place = place
            kind = self._ahead()
            if (400 if kind in _OPERANDS else _PRECEDENCE.get(kind, 0)) <= floor:
                self.depth -= 1
                return left
            left = self._continued(left, kind)

    def _operand(self, place: Place) -> Value:
        if self.next.kind == ";;":
            return self._span(_ONE)
        if self.next.kind == "!!":
            self._take()
            return make("Not", make("Not", self.expression(_PREFIX["!"][0])))
        if self.next.kind not in (*_OPERANDS, *_PREFIX) and not self.next.kind.startswith("%"):
            self.unexpected()
        kind, text, *_ = token = self._take()
        if kind in _PREFIX:
            return make(_PREFIX[kind][1], self.expression(_PREFIX[kind][0]))
        if kind in _CLOSING:
            items = self._items(token)
            return items[0] if kind == "(" else make("List" if kind == "{" else "Association", *items)
        if kind == "number":
            number = numbers.rational(text, str(place))
            return Real(number) if re.search("[.`]", text) else number
        if kind == "slot":
            which = text.lstrip("#") or "1"
            return make("SlotSequence" if "##" in text else "Slot", Fraction(which[:9]) if which.isdigit() else which)
        if kind == "blank":
            return _blank(text)
        if kind.startswith("%"):
            return Unknown("% is an earlier output", place)
        return symbol(text) if kind == "name" else text

    def _items(self, opening: Token) -> list[Value]:
        """Up to the closing bracket. Round brackets hold one item."""
        self.open.append(opening)
        if len(self.open) > limits.NESTING:
            self._fail(opening, f"the nesting of brackets exceeds the limit of {limits.NESTING}", LimitError)
        closing, items = _CLOSING[opening.kind], []
        if closing == ")":
            items.append(self.expression(0))
        elif self.next.kind != closing:
            items.append(NULL if self.next.kind == "," else self.expression(0))
            while self.next.kind == ",":
                self._take()
                items.append(NULL if self.next.kind in (",", closing) else self.expression(0))
        if self.next.kind != closing:
            self.unexpected()
        self._take()
        self.open.pop()
        return items

    def _continued(self, left: Value, kind: str) -> Value:
        if kind in (*_OPERANDS, "*", "/"):
            return self._product(left)
        if kind in ("+", "-"):
            terms = [left]
            while self._ahead() in ("+", "-"):
                terms.append(self.expression(310) if self._take().kind == "+" else make("Minus", self.expression(310)))
            return make("Plus", *terms)
        if kind in _COMPARISONS or kind in _IDENTITIES:
            return self._chain(left, _COMPARISONS if kind in _COMPARISONS else _IDENTITIES)
        if kind == ";":
            statements = [left]
            while self._ahead() == ";":
                self._take()
                statements.append(self.expression(10) if self._has_operand() else NULL)
            return make("CompoundExpression", *statements)
        return self._span(left) if kind == ";;" else self._operation(left, self._take())

    def _chain(self, first: Value, heads: dict[str, str]) -> Value:
        """a < b < c is Less[a, b, c], and a < b <= c is Inequality[a, Less, b, LessEqual, c].

        A mixed chain with != or === becomes an Inequality too, which is not evaluated.
        """
        chain = [first]
        while (kind := self._ahead()) in heads:
            self._take()
            chain += [Symbol(heads[kind]), self.expression(_PRECEDENCE["<"])]
        is_uniform = len(set(chain[1::2])) == 1 and self._ahead() not in _COMPARISONS
        return Expr(chain[1], chain[::2]) if is_uniform else make("Inequality", *chain)

    def _has_operand(self) -> bool:
        return self._ahead() in (*_OPERANDS, *_PREFIX)

    def _operation(self, left: Value, operator: Token) -> Value:
        kind = operator.kind
        if kind == "[" and self.next.kind == "[":
            self.open.append(operator)
            indices = self._items(self._take())
            if self.next.kind != "]":
                self.unexpected()
            self._take()
            self.open.pop()
            return make("Part", left, *indices)
        if kind == "[":
            return Expr(left, self._items(operator))
        if kind in _POSTFIX:
            return make(_POSTFIX[kind][1], left)
        precedence, head = _RIGHT.get(kind) or _LEFT[kind]
        right = self.expression(precedence - (kind in _RIGHT))
        if kind == "~":
            if self.next.kind != "~":
                self.unexpected()
            self._take()
            return Expr(right, (left, self.expression(precedence)))
        if kind == ":" and not isinstance(left, Symbol):
            head = "Optional"
        if head in ("StringJoin", "And", "Or", "Alternatives") and isinstance(left, Expr) and left.name == head:
            return make(head, *left.args, right)
        return make(head, left, right) if head else Expr(left, [right]) if kind == "@" else Expr(right, [left])

    def _product(self, left: Value) -> Value:
        factors = [left]
        while (kind := self._ahead()) in (*_OPERANDS, "*", "/"):
            before, token = self.tokens[self.index - 1], self._take() if kind in ("*", "/") else self.next
            factor = self.expression(400)
            if before.kind == kind == "number" and isinstance(factor, Fraction) and _GROUP.match(token.text):
                cause = f"the numbers {before.text} and {token.text} have no operator between them"
                factor = Unknown(cause, Place(self.file, token.line))
            factors.append(make("Power", factor, -_ONE) if kind == "/" else factor)
        return make("Times", *factors)

    def _span(self, start: Value) -> Value:
        bounds = [start]
        while self._ahead() == ";;":
            self._take()
            bounds.append(self.expression(305) if self._has_operand() else Symbol("All"))
        return make("Span", *bounds)


def _blank(text: str) -> Value:
    name, marks, head = re.split("(_+)", text, maxsplit=1)
    kind = ("Blank", "BlankSequence", "BlankNullSequence")[len(marks) - 1]
    blank = make(kind, symbol(head)) if head not in ("", ".") else make(kind)
    pattern = make("Pattern", symbol(name), blank) if name else blank
    return make("Optional", pattern) if head == "." else pattern
