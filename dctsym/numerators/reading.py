"""The text of a numerator as a polynomial, in a time that grows linearly with its length.

A trace that FORM writes has many terms but few distinct factors, such as k.p^2 or D. So a long text is split into terms
and factors here, and only each distinct factor goes through `kinematics.grammar` and becomes a SymPy expression. A term
that is more than a plain product of such factors goes through the grammar whole, so the syntax is the same either way.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from math import comb
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_mpoly

from dctsym.core import limits
from dctsym.errors import InputError, LimitError
from dctsym.kinematics import grammar

MAX_LENGTH = 50_000_000  # characters
MAX_PRODUCT = 20_000_000  # terms that multiplying out two brackets may lead to before they are collected
_SHORT = 2000  # characters; a text up to this length goes through the grammar whole. It affects only the time.

# Each pattern finds the brackets, the places at which to split as its group 1, and what only looks like such a place.
_SIGNS = re.compile(r"([-+])|[][()]|[*/^][\s+-]+|(?<!\w)[0-9]+\.?[0-9]*(?:``?[0-9.]*)?[eEdD][-+][0-9]")
_PRODUCTS = re.compile(r"\*[*^]|([*/])|[][()]")
_POWER = r"(?:\s*(?:\^|\*\*)\s*(?P<power>-?[0-9]+))?"
_PLAIN = re.compile(
    rf"(?:{grammar.NUMBER}|{grammar.NAME}(?:\s*\.\s*{grammar.NAME})?|SPD?\[[^][]*\]|\((?P<inner>.*)\)){_POWER}", re.S
)


class Monomial(NamedTuple):
    """number·∏ factors·∏ bracket^power. Each of `factors` is a place in `Written.factors`."""

    number: fmpq
    factors: list[int]
    brackets: Sequence[tuple[list["Monomial"], int]] = ()


class Written(NamedTuple):
    """A numerator as its distinct factors, and a sum of products of them."""

    factors: list[sympy.Expr]
    terms: list[Monomial]

    def polynomial(self, values: Sequence[fmpq_mpoly], zero: fmpq_mpoly) -> fmpq_mpoly:
        """The sum, with these values for the factors."""
        return _evaluate(self.terms, values, zero)


@lru_cache(maxsize=16)
def read(text: str, momenta: tuple[str, ...]) -> Written:
    """A numerator in the syntax of the grammar. FORM's `name = …;`, its broken lines and its rat(a, b) are read too.

    >>> read("F = 2*k.p\\n    - rat(1, D - 4);", ("k", "p")).factors
    [2*k*p - 1/(D - 4)]
    """
    limits.check("the length of a numerator", len(text), MAX_LENGTH)
    text = re.sub(r"\\\r?\n\s*", "", text)
    if statement := re.fullmatch(r"(?:\s*\w+\s*=)?([^;]*);\s*", text):
        text = statement[1]
    text = re.sub(r"\brat\(([^(),]*),([^(),]*)\)", r"((\1)/(\2))", text)
    if len(text) <= _SHORT:
        with suppress(LimitError):  # it may expand to more terms than SymPy is allowed to form
            return Written([grammar.parse(text, momenta)], [Monomial(fmpq(1), [0])])
    reader = _Reader(momenta)
    terms = reader.sum(grammar.plain(text), 0)
    limits.check("the degree of an expression", _degree(terms), limits.DEGREE)
    return Written(reader.factors, terms)


class _Reader:
    def __init__(self, momenta: Sequence[str]) -> None:
        self._momenta = momenta
        self.factors: list[sympy.Expr] = []
        self._places: dict[str, int | None] = {}  # of the text of each factor; None if it is a momentum

    def sum(self, text: str, depth: int) -> list[Monomial]:
        limits.check("the nesting of an expression", depth, limits.NESTING)
        terms, sign, term = [], 1, ""
        for operator, term in _split(text, _SIGNS):
            sign = -sign if operator == "-" else sign
            if term:
                terms.append(self._term(term, sign, depth))
                sign = 1
        if not term:
            raise InputError(f"cannot read {text[-30:].strip()!r}: a number, a name or a bracket must follow")
        return terms

    def _term(self, text: str, sign: int, depth: int) -> Monomial:
        try:
            if (found := self._plain_product(text, sign, depth)) is not None:
                return found
        except InputError:
            if len(text) > _SHORT:
                raise
        self.factors.append(grammar.parse(text, self._momenta))
        return Monomial(fmpq(sign), [len(self.factors) - 1])

    def _plain_product(self, text: str, sign: int, depth: int) -> Monomial | None:
        """None if the term is anything else."""
        numerator, denominator, factors, brackets, momentum = sign, 1, [], [], None
        for operator, factor in _split(text, _PRODUCTS):
            if factor.isascii() and factor.isdigit() and len(factor) < 1000:
                if operator == "/":
                    denominator *= int(factor)
                else:
                    numerator *= int(factor)
                continue
            key = f"1/{factor}" if operator == "/" else factor
            if key not in self._places:
                if not (match := _PLAIN.fullmatch(factor)) or not _is_balanced(match["inner"] or ""):
                    return None
                power = int((match["power"] or "1")[:10])
                if match["inner"] and power > 0 and operator != "/" and not self._is_momentum(match["inner"]):
                    brackets.append((self.sum(match["inner"], depth + 1), power))
                    continue
            if (place := self._place(key)) is None:  # a momentum waits for the next one
                momentum, place = (None, self._place(f"{momentum}*{key}")) if momentum else (key, None)
            if place is not None:
                factors.append(place)
        return None if momentum or not denominator else Monomial(fmpq(numerator, denominator), factors, brackets)

    def _is_momentum(self, text: str) -> bool:
        """Whether a bracket holds a momentum, as in (k + p)*l. One with a scalar product is taken not to."""
        is_possible = len(text) < _SHORT and "." not in text and any(name in text for name in self._momenta)
        return is_possible and grammar.is_momentum(text, self._momenta)

    def _place(self, text: str) -> int | None:
        if text not in self._places:
            if grammar.is_momentum(text, self._momenta):
                self._places[text] = None
            else:
                self.factors.append(grammar.parse(text, self._momenta))
                self._places[text] = len(self.factors) - 1
        return self._places[text]


def _split(text: str, pattern: re.Pattern[str]) -> Iterator[tuple[str, str]]:
    """The parts between the operators that stand outside all brackets, each with the operator before it."""
    operator, start, depth = "", 0, 0
    for match in pattern.finditer(text):
        if not match[1]:
            depth += (match[0] in "([") - (match[0] in ")]")
        elif not depth:
            yield operator, text[start : match.start()].strip()
            operator, start = match[1], match.end()
    if depth and len(text) > _SHORT:  # in a short text the grammar finds the place
        cause = "is never closed" if depth > 0 else "closes, but was never opened"
        raise InputError(f"cannot read the numerator from {text[start : start + 50].strip()!r} on: a bracket {cause}")
    yield operator, text[start:].strip()


def _is_balanced(text: str) -> bool:
    """Whether no bracket closes before it was opened, as one does between the ends of (a)*(b)."""
    depth = 0
    for bracket in re.findall(r"[()]", text):
        if (depth := depth + (1 if bracket == "(" else -1)) < 0:
            return False
    return not depth


def _degree(terms: Sequence[Monomial]) -> int:
    """The largest product of the powers of nested brackets."""
    return max((power * _degree(inner) for term in terms for inner, power in term.brackets), default=1)


def _evaluate(terms: Sequence[Monomial], values: Sequence[fmpq_mpoly], zero: fmpq_mpoly) -> fmpq_mpoly:
    parts, what = [], "the number of terms in an expanded numerator"
    for number, factors, brackets in terms:
        product, own = zero + number, [values[place] for place in factors]
        for inner, power in brackets:
            base = _evaluate(inner, values, zero)
            if power > 1 and len(base) > 1:  # there are at most so many monomials of this degree
                variables = sum(degree > 0 for degree in base.degrees())
                size = min(comb(len(base) + power - 1, power), comb(power * base.total_degree() + variables, variables))
                limits.check(what, size, limits.MONOMIALS)
            own.append(base**power)
        for factor in own:
            if len(factor) > 1:
                limits.check(what, len(product) * len(factor), MAX_PRODUCT)
            product *= factor
        parts.append(product)
    while len(parts) > 1:  # in pairs, since adding one term to a long sum copies all of it
        parts = [x + y for x, y in zip(parts[::2], [*parts[1::2], zero])]
    return parts[0]
