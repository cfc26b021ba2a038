"""One sum of integrals, read in time that grows linearly with its length.

    sum      = term { ("+" | "-") term }
    term     = signed { [ "*" | "/" ] signed }
    signed   = { "+" | "-" } atom [ ("^" | "**") signed ]
    atom     = number | symbol | integral | function "[" sum { "," sum } "]" | "(" sum ")" | "[" sum "]"
    integral = family "[" powers "]" | head "[" family "," powers "]"

A call may have round brackets in place of square ones, and powers may stand in braces. Most of a large file consists
of plain terms such as 12*s^2*t, so one regular expression takes each of those whole.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NoReturn

from flint import fmpq, fmpz

from dctsym.core import limits
from dctsym.core.rationals import as_fmpq
from dctsym.errors import InputError, LimitError, UnsupportedError
from dctsym.formats.amplitudes.names import DIMENSIONAL, Families
from dctsym.formats.amplitudes.source import Source
from dctsym.formats.amplitudes.tree import (
    FACTOR,
    NAME,
    ONE,
    SYMBOL,
    WHOLE_EXPONENT,
    Call,
    Combination,
    Integral,
    Integrals,
    Node,
    Polynomial,
    Power,
    product_of,
    read_factor,
    sum_of,
)
from dctsym.kinematics import grammar

MAX_EXPONENT = 1000
MAX_NESTING = 100  # levels of brackets, which Python's stack must hold
MAX_SYMBOLS = 500
MAX_PRODUCTS = 200_000  # of integrals, in one product of sums

_HEADS = ("j", "G", "F", "GLI", "INT")  # whose first argument is the family
_QUOTIENTS = ("rat", "Rat", "RAT", "prf", "PRF", "Rational")  # the usual names of FORM's PolyRatFun
_NUMERATORS, _DENOMINATORS = ("num", "Num", "prefactor"), ("den", "Den")  # Kira's wrappers
_FUNCTIONS = {"Gamma": "gamma", "Zeta": "zeta", "Log": "log", "Exp": "exp", "Sqrt": "sqrt"}
_FUNCTIONS |= {"log": "log", "exp": "exp", "sqrt": "sqrt", "ln_": "log", "sqrt_": "sqrt"}
_ARGUMENTS = dict.fromkeys((*_NUMERATORS, *_DENOMINATORS, *_FUNCTIONS), 1) | dict.fromkeys((*_QUOTIENTS, "Complex"), 2)
_CLOSING = {"(": ")", "[": "]"}

_POWER_OF_SYMBOL = rf"{SYMBOL}(?:{WHOLE_EXPONENT})?+(?![(.`0-9]|\s*+(?:[\[^]|\*\*))"
_MORE_SYMBOLS = rf"(?:\s*+[*/]\s*+{_POWER_OF_SYMBOL})*+"
_MONOMIAL = re.compile(_POWER_OF_SYMBOL + _MORE_SYMBOLS)
_PLAIN_TERM = re.compile(
    rf"\s*+([-+]?)\s*+(?:([0-9]++)(?:/([1-9][0-9]*+))?+({_MORE_SYMBOLS})|({_MONOMIAL.pattern}))"
    r'(?=\s*+(?:[-+,;)\]}"]|\Z))'
)
_NEXT_TERM = re.compile(r"\s*+(?:\+|-(?!>))")
_SIGNS = re.compile(r"[-+\s]*+")
_OPERATOR = re.compile(r"(\s*+)(?:([*/])|(?=[\w$(]))")
_RAISED = re.compile(r"\s*+(?:\^|\*\*)")
_NUMBER = re.compile(r"([0-9]++\.?[0-9]*+|\.[0-9]++)(?:``?[0-9.]*+)?(?:(?:[eE]|\*\^)([-+]?[0-9]{1,9}+))?(?![0-9.])")
_NAME = re.compile(rf"({SYMBOL})(\s*+\[|\s*+\()?")
_SHORT_BRACKET = re.compile(rf"(?:{NAME})?+[(\[][^()\[\]]{{0,400}}+[)\]]")
_FAMILY = re.compile(rf'\s*+(?:({NAME}|[0-9]{{1,20}}+)|"([^"\n]{{1,200}})")\s*+,')
_POWERS = re.compile(r"\s*+(\{)?+((?:\s*+[-+]?\s*+[0-9]{1,9}+\s*+,)*+\s*+[-+]?\s*+[0-9]{1,9}+)\s*+(?(1)\})")
_SPACE = re.compile(r"\s*+")


@dataclass
class Mentions:
    """The place at which each symbol and integral first stands, and at which a symbol first divides."""

    symbols: dict[str, str] = field(default_factory=dict)
    divisors: dict[str, str] = field(default_factory=dict)
    integrals: dict[Integral, str] = field(default_factory=dict)

    def __or__(self, other: "Mentions") -> "Mentions":
        return Mentions(other.symbols | self.symbols, other.divisors | self.divisors, other.integrals | self.integrals)


class Parser:
    """Reads on from `position`."""

    def __init__(self, source: Source, families: Families, position: int = 0) -> None:
        self.source, self.text, self.families, self.position = source, source.text, families, position
        self.mentions = Mentions()
        self._depth = 0
        self._monomials: dict[str, str] = {"": ""}  # so that equal ones share their memory
        self._factors: set[str] = set()
        self._brackets: dict[str, Combination] = {}
        self._powers: dict[tuple[Node, int], Node] = {}

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Move past the pattern, if it stands here."""
        if match := pattern.match(self.text, self.position):
            self.position = match.end()
        return match

    def skip(self, mark: str) -> bool:
        """Move past any white space, and past the mark if it comes next."""
        self.take(_SPACE)
        if found := self.text.startswith(mark, self.position):
            self.position += len(mark)
        return found

    def expect(self, mark: str) -> None:
        if not self.skip(mark):
            self.unexpected(repr(mark))

    def at_end(self) -> bool:
        self.take(_SPACE)
        return self.position == len(self.text)

    def unexpected(self, wanted: str) -> NoReturn:
        if self.at_end():
            self.source.fail(len(self.text.rstrip()), f"expected {wanted}, but the file ends; is it cut short?")
        found = self.text[self.position : self.position + 30].partition("\n")[0]
        hint = " (decimals take a point, not a comma)" * bool(re.match(",[0-9]", found))
        self.source.fail(self.position, f"expected {wanted}, but found {found!r}{hint}")

    def sum(self) -> Combination:
        """Terms that differ only in their number and their monomial are gathered into one polynomial."""
        plain: dict[str, fmpq] = {}
        groups: dict[tuple[Integrals, tuple[Node, ...]], dict[str, fmpq]] = {((), ()): plain}
        parts: dict[Integrals, list[Node]] = defaultdict(list)
        start = self.position
        while True:
            while (term := _PLAIN_TERM.match(self.text, self.position)) and (term[1] or self.position == start):
                sign, whole, divisor, symbols, only_symbols = term.groups()
                number = fmpq(fmpz(whole or 1), fmpz(divisor or 1))
                monomial = self._monomial("*" + only_symbols if only_symbols else symbols, term.end())
                plain[monomial] = plain.get(monomial, 0) + (-number if sign == "-" else number)
                self.position = term.end()
            if self.position > start and not _NEXT_TERM.match(self.text, self.position):
                break
            number, monomial, integrals, factors, sums = self._term()
            if sums:
                first = {integrals: product_of(Polynomial({monomial: number}), *factors)}
                for product, node in self._multiplied([first, *sums]).items():
                    parts[product].append(node)
            else:
                terms = groups.setdefault((integrals, factors), {})
                terms[monomial] = terms.get(monomial, 0) + number
        for (integrals, factors), terms in groups.items():
            if terms:
                parts[integrals].append(product_of(ONE if terms == ONE.terms else Polynomial(terms), *factors))
        return {integrals: sum_of(nodes) for integrals, nodes in parts.items()}

    def coefficient(self, combination: Combination, start: int, role: str) -> Node:
        """The one node of a sum that must hold no integral."""
        if len(combination) > 1 or () not in combination:
            self.source.fail(start, f"an integral stands in {role}; only sums and products are read", UnsupportedError)
        return combination[()]

    def lone_integral(self) -> Integral:
        """The left side of a rule."""
        self.take(_SPACE)
        start, found = self.position, self._atom()
        if isinstance(found, fmpq) or [*found.values()] != [ONE] or len(integrals := next(iter(found))) != 1:
            self.source.fail(start, "expected a rule, with one integral on its left side")
        return integrals[0]

    def integral_of(self, family: str, start: int) -> Integral:
        """The integral of this family whose powers come next."""
        try:
            number = self.families.number(family)
        except InputError as error:
            self.source.fail(start, f"{family} is no known family or function: {error}", type(error))
        listing = self.take(_POWERS) or self.unexpected(f"the powers of an integral of {family}, as whole numbers")
        if self.skip(","):
            self.unexpected("a whole number as a power")
        try:
            powers = map(int, "".join(listing[2].split()).split(","))
            integral = Integral(number, self.families.distinct[number].kinematics.read_powers(list(powers)))
        except InputError as error:
            self.source.fail(start, f"in an integral of {family}: {error}", type(error))
        if integral not in self.mentions.integrals:
            self.mentions.integrals[integral] = self.source.place(start)
        return integral

    def _term(self) -> tuple[fmpq, str, Integrals, tuple[Node, ...], list[Combination]]:
        """The number, the monomial, the integrals, the other factors, and those sums that hold integrals."""
        number, monomials, integrals, factors, sums = fmpq(1), [], list[Integral](), [], []
        operator = "*"
        while True:
            number *= self._sign()
            start = self.position
            if symbols := self.take(_MONOMIAL):
                monomials.append(self._monomial(operator + symbols[0], self.position))
            elif isinstance(value := self._power(), fmpq):
                number *= value if operator == "*" else self._raised(value, -1, start)
            elif operator == "/":
                factors.append(self._whole_power(self.coefficient(value, start, "a denominator"), -1, start))
            elif len(value) > 1:
                sums.append(value)
            else:
                ((product, node),) = value.items()
                integrals += product
                self._check(start, "the number of integrals in a product", len(integrals), limits.POWER)
                factors += [node] * (node is not ONE)
            following = _OPERATOR.match(self.text, self.position)
            # Without a sign between them, two lines outside all brackets are no product, and nor are "12 345".
            if not following or not (
                following[2] or not (("\n" in following[1] and not self._depth) or self.text[following.end()].isdigit())
            ):
                return number, "".join(monomials), tuple(sorted(integrals)), tuple(factors), sums
            operator, self.position = following[2] or "*", following.end()

    def _sign(self) -> int:
        signs = self.take(_SIGNS)
        return -1 if signs and signs[0].count("-") % 2 else 1

    def _monomial(self, text: str, end: int) -> str:
        """Take note of the symbols in a monomial that ends at `end`."""
        if known := self._monomials.get(text):
            return known
        for factor in FACTOR.findall(text):
            if factor not in self._factors:
                self._factors.add(factor)
                position = max(end - len(text) + text.index(factor) + 1, 0)
                name, exponent = read_factor(factor)
                self._check(position, "an exponent", abs(exponent), MAX_EXPONENT)
                self.mentions.symbols.setdefault(name, self.source.place(position))
                self._check(position, "the number of symbols", len(self.mentions.symbols), MAX_SYMBOLS)
                if exponent < 0:
                    self.mentions.divisors.setdefault(name, self.source.place(position))
        self._monomials[text] = text
        return text

    def _power(self) -> fmpq | Combination:
        start, base = self.position, self._atom()
        if not self.take(_RAISED):
            return base
        self._enter()
        sign, value = self._sign(), self._power()
        self._depth -= 1
        exponent = self.coefficient(_as_combination(value), start, "an exponent")
        number = exponent.terms.get("") if isinstance(exponent, Polynomial) and len(exponent.terms) == 1 else None
        if number is None or number.q != 1:
            node = self.coefficient(_as_combination(base), start, "a power that is not whole")
            return {(): Power(node, product_of(Polynomial({"": fmpq(sign)}), exponent), self.source.place(start))}
        self._check(start, "an exponent", abs(whole := sign * int(number.p)), MAX_EXPONENT)
        if isinstance(base, fmpq):
            return self._raised(base, whole, start)
        if whole > 0 and any(base):
            self._check(start, "the exponent of an integral", whole, limits.POWER)
            return self._multiplied([base] * whole)
        return {(): self._whole_power(self.coefficient(base, start, "a denominator"), whole, start)}

    def _raised(self, base: fmpq, exponent: int, start: int) -> fmpq:
        if not base and exponent <= 0:
            self.source.fail(start, "division by zero")
        if abs(exponent) > 1:
            digits = abs(exponent) * base.height_bits() * 3 // 10
            self._check(start, "the number of digits in a power", digits, limits.NUMBER_DIGITS)
        return base**exponent

    def _whole_power(self, base: Node, exponent: int, start: int) -> Node:
        if (base, exponent) not in self._powers:
            self._powers[base, exponent] = Power(base, exponent, self.source.place(start))
        return self._powers[base, exponent]

    def _atom(self) -> fmpq | Combination:
        start = self.position
        if bracket := _SHORT_BRACKET.match(self.text, start):
            if known := self._brackets.get(bracket[0]):
                self.position = bracket.end()
                return known
        elif number := self.take(_NUMBER):
            if number[0].isdecimal():
                return fmpq(fmpz(number[0]))
            try:
                return as_fmpq(grammar.decimal(number[1], int(number[2] or 0)))
            except InputError as error:
                self.source.fail(start, str(error), type(error))
        if name := self.take(_NAME):
            found = self._named(name[1], name[2] or "", start)
        elif (opening := self.text[start : start + 1]) in _CLOSING:  # FORM's symbol [d-4] stands for d − 4
            self.position += 1
            (found,) = self._arguments(1, opening)
        else:
            self.unexpected("a number, a symbol or an integral")
        if bracket and self.position == bracket.end():
            self._brackets[bracket[0]] = found
        return found

    def _named(self, name: str, opening: str, start: int) -> Combination:
        """A symbol, an integral or a function. A symbol before a round bracket multiplies it, as in Mathematica."""
        is_family = name in self.families.numbers
        is_factor = opening.endswith("(") and not is_family and (opening != "(" or self._is_symbol(name))
        if not opening or (is_factor and name not in _ARGUMENTS):
            self.position = start + len(name)
            return {(): Polynomial({self._monomial("*" + name, self.position): fmpq(1)})}
        if name in _ARGUMENTS and not is_family:
            arguments = self._arguments(_ARGUMENTS[name], opening[-1])
            return {(): self._function(name, [self.coefficient(x, start, f"{name}[]") for x in arguments], start)}
        if name in _HEADS and (family := _FAMILY.match(self.text, self.position)):
            powers = _POWERS.match(self.text, family.end())
            is_own = is_family and (family[1] or "").isdecimal() and not (powers and powers[1])
            if not is_own:  # G[1,1,0] is an integral of the family G, if there is one; G[1,{1,0}] never is
                name, self.position = family[1] or family[2], family.end()
        integral = self.integral_of(name, start)
        self.expect(_CLOSING[opening[-1]])
        return {(integral,): ONE}

    def _is_symbol(self, name: str) -> bool:
        return name not in _HEADS and (name in DIMENSIONAL or self.families.has_symbol(name))

    def _function(self, name: str, arguments: list[Node], start: int) -> Node:
        if name in _FUNCTIONS:
            return Call(_FUNCTIONS[name], arguments[0], self.source.place(start))
        if name == "Complex":
            unit = Polynomial({self._monomial("*I", start): fmpq(1)})
            return sum_of([arguments[0], product_of(unit, arguments[1])])
        if name in _NUMERATORS:
            return arguments[0]
        return product_of(*arguments[:-1], self._whole_power(arguments[-1], -1, start))

    def _arguments(self, count: int, opening: str) -> list[Combination]:
        self._enter()
        arguments = [self.sum()]
        while len(arguments) < count:
            self.expect(",")
            arguments.append(self.sum())
        self.expect(_CLOSING[opening])
        self._depth -= 1
        return arguments

    def _multiplied(self, factors: list[Combination]) -> Combination:
        result = factors[0]
        for factor in factors[1:]:
            if min(len(result), len(factor)) > 1:
                self._check(self.position, "the number of products", len(result) * len(factor), MAX_PRODUCTS)
            parts = defaultdict(list)
            for left, x in result.items():
                for right, y in factor.items():
                    parts[tuple(sorted(left + right))].append(product_of(x, y))
            result = {integrals: sum_of(nodes) for integrals, nodes in parts.items()}
            self._check(self.position, "the number of integrals in a product", max(map(len, result)), limits.POWER)
        return result

    def _enter(self) -> None:
        self._depth += 1
        self._check(self.position, "the depth of brackets", self._depth, MAX_NESTING)

    def _check(self, position: int, what: str, amount: int, limit: int) -> None:
        if amount > limit:
            self.source.fail(position, f"{what} exceeds the limit of {limit}", LimitError)


def _as_combination(value: fmpq | Combination) -> Combination:
    return {(): Polynomial({"": value})} if isinstance(value, fmpq) else value
