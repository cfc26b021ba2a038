"""A sum of integrals as it was read. Products and powers of sums are not multiplied out, so it is as large as its text.

Nodes are equal only if they are the same object. The parser gives text that it has met before the same node, and
each node is evaluated once.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from flint import fmpq

NAME = r"(?:[^\W\d]|\$)[\w$]*+"
SYMBOL = rf"{NAME}(?:\.{NAME})?+"  # FORM writes a scalar product as p1.p2
WHOLE_EXPONENT = r"\s*+(?:\^|\*\*)\s*+(?:[-+]?[0-9]{1,9}+|\(\s*+[-+]?\s*+[0-9]{1,9}+\s*+\))"
FACTOR = re.compile(rf"[*/]\s*+{SYMBOL}(?:{WHOLE_EXPONENT})?+")  # of a monomial


class Integral(NamedTuple):
    """`family` counts the distinct families from 0."""

    family: int
    powers: tuple[int, ...]


@dataclass(eq=False, slots=True)
class Polynomial:
    """The number before each monomial. A monomial stays text, such as "*s^2/t", in which exponents may be negative."""

    terms: dict[str, fmpq]


@dataclass(eq=False, slots=True)
class Sum:
    terms: tuple["Node", ...]


@dataclass(eq=False, slots=True)
class Product:
    factors: tuple["Node", ...]


@dataclass(eq=False, slots=True)
class Power:
    """`place` is the file and the line, for the case that the values make a divisor 0."""

    base: "Node"
    exponent: "int | Node"
    place: str


@dataclass(eq=False, slots=True)
class Call:
    """A function of one argument, by SymPy's name for it."""

    function: str
    argument: "Node"
    place: str


Node: TypeAlias = Polynomial | Sum | Product | Power | Call
Integrals: TypeAlias = tuple[Integral, ...]  # a product, sorted; () stands for the terms without an integral
Combination: TypeAlias = dict[Integrals, Node]

ONE = Polynomial({"": fmpq(1)})


def sum_of(terms: list[Node]) -> Node:
    return terms[0] if len(terms) == 1 else Sum(tuple(terms))


def product_of(*factors: Node) -> Node:
    kept = tuple(factor for factor in factors if factor is not ONE)
    return Product(kept) if len(kept) > 1 else kept[0] if kept else ONE


def read_factor(factor: str) -> tuple[str, int]:
    """The symbol and the exponent of a match of `FACTOR`."""
    name, _, exponent = "".join(factor[1:].split()).replace("**", "^").partition("^")
    return name, int(exponent.strip("()") or 1) * (-1 if factor[0] == "/" else 1)
