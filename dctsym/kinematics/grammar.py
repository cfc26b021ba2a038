"""Users' text as a SymPy expression. The text is read by the grammar below and never executed.

    sum     = product { ("+" | "-") product }
    product = signed { [ "*" | "/" ] signed }
    signed  = { "+" | "-" } atom [ "." atom ] [ ("^" | "**") signed ]
    atom    = number [ "j" ] | name | momentum "(" index ")" | "SP[" sum [ "," sum ] "]" | "(" sum ")"

`I` is the imaginary unit and every other name is a plain symbol or a momentum. The product of two momenta is their
scalar product, so that (l*p)^2 and l^2*p^2 stay different. Mathematica's \\[Mu] is the same name as μ.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, NoReturn, TypeAlias

import sympy
from flint import fmpz

from dctsym.core import limits
from dctsym.errors import InputError
from dctsym.kinematics import indices, size

NAME = r"(?:[^\W\d]|\\\[[A-Za-z]+\])(?:\w|\\\[[A-Za-z]+\])*"
NUMBER = (  # with Mathematica's precision mark, which is ignored, and with its exponent, C's or Fortran's
    r"(?P<mantissa>[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
    r"(?:``?(?:[0-9]+(?:\.[0-9]*)?)?)?"
    r"(?:(?:[eEdD]|\*\^)(?P<exponent>[+-]?[0-9]+))?"
)
EPSILON_NAMES = ("eps", "epsilon", "ep", "Eps", "Epsilon", "ε", "ϵ")
_TOKEN = re.compile(rf"(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<operator>\*\*|[-+*/^().,\[\]])|(?P<space>\s+)")
_SCALAR_PRODUCTS = ("SP", "SPD", "sp", "spd", "ScalarProduct", "LDot", "Dot", "dot")
_CLOSING = {"(": ")", "[": "]"}
_TYPOGRAPHY = str.maketrans("−–—‐‑‒－×·⋅∙∗∕⁄ˆ\N{MICRO SIGN}", "-------*****//^μ", "\N{ZERO WIDTH SPACE}")
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_GREEK = {"Lambda": "λ", "CapitalLambda": "Λ", "Epsilon": "ϵ", "CurlyEpsilon": "ε", "Phi": "ϕ", "CurlyPhi": "φ"}
_HINTS = {
    ",": " (decimals take a point, not a comma)",
    "\ufffd": " (the text is not in UTF-8 or UTF-16)",
    "[": " (group with round brackets)",
    "{": " (group with round brackets)",
    "=": " (give a rule as a key and a value, such as {'p^2': 's'})",
}

Vector = dict[str, sympy.Expr]  # the coefficient of each momentum
Value: TypeAlias = sympy.Expr | Vector


class _Token(NamedTuple):
    kind: str
    text: str
    position: int
    match: re.Match[str] | None = None


def dot(a: str, b: str) -> sympy.Symbol:
    """The symbol of the scalar product of two momenta. No name that users can write equals it."""
    return sympy.Symbol("*".join(sorted((a, b))))


def parse(text: str, momenta: Sequence[str] = ()) -> sympy.Expr:
    """The scalar that the text stands for, with the given names read as momenta."""
    parser = _Parser(text, momenta)
    value = parser.read()
    if isinstance(value, dict):
        parser.fail("this is a momentum, not a scalar", 0)
    if free := indices.components(value):
        parser.fail(f"the index of {free[0]} is not contracted; write it twice, as in k(mu)*p(mu)", 0)
    size.check(value)
    return value


def is_momentum(text: str, momenta: Sequence[str]) -> bool:
    """Whether the text stands for a combination of the momenta, and not for a scalar."""
    return isinstance(_Parser(text, momenta).read(), dict)


def plain(text: str) -> str:
    """The text with typographic signs, superscripts and Mathematica's names of Greek letters in one spelling."""
    text = re.sub("⁻?[⁰¹²³⁴-⁹]+", lambda m: f"^({m.group().translate(_SUPERSCRIPTS)})", text.translate(_TYPOGRAPHY))
    return re.sub(r"\\{1,2}\[((Capital)?([A-Z][a-z]+)|Curly[A-Z][a-z]+)\]", _greek_letter, text)


def _greek_letter(match: re.Match[str]) -> str:
    try:
        return _GREEK.get(match[1]) or unicodedata.lookup(f"GREEK {match[2] or 'SMALL'} LETTER {match[3]}")
    except KeyError:
        return match.group()


def decimal(mantissa: str, exponent: int = 0) -> sympy.Rational:
    """Digits with an optional point, times a power of ten, exactly."""
    whole, _, fraction = mantissa.partition(".")
    limits.check("the number of digits in a number", len(whole + fraction) + abs(exponent), limits.NUMBER_DIGITS)
    return sympy.Integer(int(fmpz(whole + fraction))) * sympy.Integer(10) ** (exponent - len(fraction))


class _Parser:
    def __init__(self, text: str, momenta: Sequence[str]) -> None:
        limits.check("the length of an expression", len(text), limits.TEXT_LENGTH)
        self.text, self.momenta = plain(text), momenta
        self.tokens = self._split(self.text)
        self.index = self.depth = 0
        self.has_indices = False

    def fail(self, cause: str, position: int) -> NoReturn:
        shown = self.text if len(self.text) <= 70 else "…" + self.text[max(position - 30, 0) : position + 30] + "…"
        raise InputError(f"cannot read {shown!r} at character {position + 1}: {cause}")

    def _split(self, text: str) -> list[_Token]:
        tokens, position = [], 0
        while position < len(text):
            match = _TOKEN.match(text, position)
            if match is None:
                self.fail(f"unexpected {text[position]!r}{_HINTS.get(text[position], '')}", position)
            if match.lastgroup != "space":
                tokens.append(_Token(str(match.lastgroup), match.group(), position, match))
            position = match.end()
        return [*tokens, _Token("end", "", position)]

    def _take(self, *operators: str) -> _Token | None:
        token = self.tokens[self.index]
        if token.kind != "operator" or token.text not in operators:
            return None
        self.index += 1
        return token

    def read(self) -> Value:
        value, token = self._sum(), self.tokens[self.index]
        if token.kind != "end":
            self._unexpected(token)
        return value

    def _unexpected(self, token: _Token) -> NoReturn:
        if token.text in _HINTS:
            self.fail(f"unexpected {token.text!r}{_HINTS[token.text]}", token.position)
        self.fail(f"expected an operator before {token.text!r}", token.position)

    def _touches(self) -> bool:
        """Whether the next token follows the last without a space."""
        last = self.tokens[self.index - 1]
        return self.tokens[self.index].position == last.position + len(last.text)

    def _sum(self) -> Value:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            term = self._product()
            if isinstance(term, dict) != isinstance(terms[0], dict):
                self.fail("a momentum is added to a scalar (is every momentum declared?)", sign.position)
            terms.append(term if sign.text == "+" else _times(sympy.S.NegativeOne, term))
            limits.check("the number of terms in a sum", len(terms), limits.TERMS)
        if isinstance(terms[0], dict):
            return {p: sympy.Add(*(term.get(p, 0) for term in terms)) for p in self.momenta}
        return sympy.Add(*terms)

    def _product(self) -> Value:
        start, value, count, divisor = self.index, self._signed(), 1, False
        while operator := self._take("*", "/", ".") or self._juxtaposition(start if divisor else None):
            divisor = operator.text == "/"
            factor, count = self._signed(), count + 1
            limits.check("the number of factors in a product", count, limits.TERMS)
            if operator.text == "." and not (isinstance(value, dict) and isinstance(factor, dict)):
                self.fail("'.' must stand between two momenta", operator.position)
            if operator.text == "/":
                factor = self._power(factor, sympy.S.NegativeOne, operator.position)
            value = _times(value, factor)
        return value if isinstance(value, dict) or not self.has_indices else indices.contract(value, dot)

    def _juxtaposition(self, quotient: int | None) -> _Token | None:
        """The * that is left out in 2 l.p or p1 p2. `quotient` is where the product starts, if it ends in a divisor."""
        last, token = self.tokens[self.index - 1 : self.index + 1]
        if token.kind != "name" and token.text != "(":
            return None
        if last.kind == "number" and self._touches():
            if token.text == "i":
                self.fail(f"write {last.text}*I for an imaginary number, or {last.text}*i for a symbol", token.position)
            if token.text in ("e", "E", "d") or token.text[0] == "_" or last.text == "0":
                self.fail(f"this is no number; a product is written {last.text}*{token.text}", last.position)
        if quotient is not None:
            is_fraction = all(x.kind != "name" for x in self.tokens[quotient : self.index])
            if not is_fraction or self._touches():
                self.fail("a/b c can be read in two ways; write a/b*c or a/(b*c)", token.position)
        return _Token("operator", "*", token.position)

    def _signed(self) -> Value:
        self.depth += 1
        limits.check("the nesting of an expression", self.depth, limits.NESTING)
        if sign := self._take("+", "-"):
            value = _times(sympy.Integer(-1 if sign.text == "-" else 1), self._signed())
        else:
            value = self._atom()
            if isinstance(value, dict) and (operator := self._take(".")):
                other = self._signed() if self.tokens[self.index].text in ("+", "-") else self._atom()
                if not isinstance(other, dict):
                    self.fail("'.' must stand between two momenta", operator.position)
                value = _times(value, other)
            if operator := self._take("^", "**"):
                value = self._power(value, self._signed(), operator.position)
        self.depth -= 1
        return value

    def _power(self, base: Value, exponent: Value, position: int) -> Value:
        if isinstance(exponent, dict) or not exponent.is_Integer:
            self.fail("an exponent must be a whole number", position)
        n = int(exponent)
        if isinstance(base, dict):
            if n % 2 and n != 1:
                self.fail("a momentum has only even powers, and nothing is divided by it", position)
            return base if n == 1 else self._power(_times(base, base), sympy.Integer(n // 2), position)
        size.check_power(base, n)
        if n < 0 and self.has_indices and indices.components(base):
            self.fail("nothing is divided by a momentum", position)
        if n < 0 and sympy.expand(base) == 0:
            self.fail("division by zero", position)
        return sympy.expand_complex(base**n) if base.is_number and not base.is_Rational else base**n

    def _atom(self) -> Value:
        if opening := self._take("("):
            value = self._sum()
            self._close(opening)
            return value
        token = self.tokens[self.index]
        self.index += 1
        if token.kind == "number" and token.match:
            exponent = token.match["exponent"] or "0"
            limits.check("the length of an exponent", len(exponent), 10)
            number, suffix = decimal(token.match["mantissa"], int(exponent)), self.tokens[self.index].text
            if suffix in ("j", "J") and self._touches() and suffix not in self.momenta:
                self.index += 1
                return number * sympy.I
            return number
        if token.kind != "name":
            self.fail("expected a number, a name or a bracket", token.position)
        limits.check("the length of a name", len(token.text), limits.NAME_LENGTH)
        following = self.tokens[self.index].text
        if token.text in self.momenta:
            return self._momentum(token.text)
        if token.text in _SCALAR_PRODUCTS and (opening := self._take("(", "[")):
            return self._scalar_product(token, opening)
        if following == "[" or (following == "(" and self._touches() and token.text != "I"):
            self.fail(
                f"functions such as {token.text}{following}…{_CLOSING[following]} are not supported; write products "
                "with *, and a scalar product of declared momenta as p*q, p.q or SP[p,q]",
                token.position,
            )
        if token.text.lower() in ("nan", "inf", "infinity"):
            self.fail("NaN and infinity are not allowed", token.position)
        return sympy.I if token.text == "I" else sympy.Symbol(token.text)

    def _close(self, opening: _Token) -> None:
        if not self._take(_CLOSING[opening.text]):
            if self.tokens[self.index].kind == "end":
                self.fail("this bracket is never closed", opening.position)
            self._unexpected(self.tokens[self.index])

    def _momentum(self, name: str) -> Value:
        """A momentum, or its component if an index follows."""
        following = [token.text for token in self.tokens[self.index : self.index + 3]]
        if following[::2] != ["(", ")"] or not self._touches() or following[1] in self.momenta:
            return {name: sympy.S.One}
        self.index, self.has_indices = self.index + 3, True
        return indices.component(name, following[1])

    def _scalar_product(self, name: _Token, opening: _Token) -> Value:
        first = self._sum()
        second = self._sum() if self._take(",") else first
        if not (isinstance(first, dict) and isinstance(second, dict)) or self._take(","):
            declared = ", ".join(self.momenta) or "none here"
            self.fail(f"{name.text} takes two momenta (the momenta: {declared})", name.position)
        self._close(opening)
        return _times(first, second)


def _times(a: Value, b: Value) -> Value:
    if isinstance(a, dict) and isinstance(b, dict):
        return sympy.Add(*(_times(x, y) * dot(p, q) for p, x in a.items() for q, y in b.items() if x != 0 and y != 0))
    if isinstance(a, dict):
        return {p: _times(x, b) for p, x in a.items()}
    if isinstance(b, dict):
        return _times(b, a)
    size.check(product := a * b)
    return product
