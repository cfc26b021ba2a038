"""What stands around the sums: the named expressions of an amplitude file, and the rules of a reduction table."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dctsym.errors import InputError, UnsupportedError, warn
from dctsym.formats.amplitudes.names import DIMENSIONAL, Families
from dctsym.formats.amplitudes.source import Source
from dctsym.formats.amplitudes.syntax import Mentions, Parser
from dctsym.formats.amplitudes.tree import NAME, ONE, Combination, Integral, Node, Polynomial, sum_of

Table = dict[Integral, Combination]

_BETWEEN = re.compile(r"(?:[\s;]++|(?<![^\n])\*.*+|\.(?:sort|end|store)\b)*+")  # statements; with FORM's comments
_ASSIGNMENT = re.compile(
    rf"(?:(?i:L|Local|G|Global)[ \t]++(?=[\w\[]))?+((?:{NAME})?+(?:\[[^\]\n]{{1,80}}+\]|\([^)\n]{{1,80}}+\))|{NAME})"
    r"\s*+:?=(?!=)"
)
_ID = re.compile(r"(?i:id)\b\s*+,?")
_FIRE_START = re.compile(r"\s*+\{\s*+\{\s*+\{\s*+[0-9]")
_IDENTIFIER = re.compile(r"\s*+([0-9]++)")
_MODULAR_BITS = 40  # FIRE's primes have 64 bits, and the exact coefficients of a table without d have far fewer


class Expression(NamedTuple):
    name: str
    combination: Combination
    mentions: Mentions


def read_sum(source: Source, families: Families, wanted: str | int | None) -> Expression:
    """The only expression of a file, or the one with this name or this number, counted from 1."""
    found = list(_expressions(source, families))
    if not found:
        raise InputError(f"{source.file} holds no expression")
    chosen = [x for i, x in enumerate(found, start=1) if wanted is None or str(wanted) in (x.name, str(i))]
    if len(chosen) != 1:
        listing = ", ".join(f"{i} ({x.name})" if x.name else str(i) for i, x in enumerate(found[:20], start=1))
        cause = f"{len(chosen)} expressions" if chosen else f"no expression {wanted!r}"
        raise InputError(
            f"{source.file} holds {cause}; choose by name or number (name=, --expression) among "
            f"{listing}{', ...' * (len(found) > 20)}"
        )
    (expression,) = chosen
    for name in sorted({x.name for x in found} & expression.mentions.symbols.keys()):
        raise UnsupportedError(
            f"{expression.mentions.symbols[name]}: {name} is assigned in this file, and assignments are not followed; "
            "write the expression out, or delete the assignment and give the value with values= or --set"
        )
    return expression


def _expressions(source: Source, families: Families) -> Iterator[Expression]:
    """Each is a sum or an entry of a list, with or without `name =` before it."""
    position = 0
    while True:
        parser = Parser(source, families, position)
        parser.take(_BETWEEN)
        if parser.at_end():
            return
        name = "".join(assignment[1].split()) if (assignment := parser.take(_ASSIGNMENT)) else ""
        if parser.skip("{"):
            parser.position -= 1
            sums = [parser.sum() for _ in _entries(parser)]
        else:
            sums = [parser.sum()]
        if not parser.skip(";"):
            if parser.skip("->"):
                source.fail(parser.position, "this is a table of rules, not a sum; give it as rules= or --rules")
            if not (parser.at_end() or _ASSIGNMENT.match(source.text, parser.position)):
                parser.unexpected("'+', '-', '*' or the end of the expression")
            if name and not source.has_square_calls:
                warn(f"{source.file} may be cut short: {name} does not end in a semicolon, as FORM's output does")
        yield from (Expression(name, combination, parser.mentions) for combination in sums)
        position = parser.position


def _entries(parser: Parser) -> Iterator[None]:
    """Stop before each entry of a list in braces, which the caller reads."""
    parser.expect("{")
    if not parser.skip("}"):
        yield
        while parser.skip(","):
            yield
        parser.expect("}")


def read_table(source: Source, families: Families) -> tuple[Table, Mentions]:
    """FIRE's own table, rules for Mathematica as kira2math writes them, or `id` statements as kira2form does.

    Of two rules for one integral the first holds, as in those programs. A master's rule for itself is left out.
    """
    parser, table = Parser(source, families), Table()
    for integral, combination in (_fire_rules if _FIRE_START.match(source.text) else _written_rules)(parser):
        if combination != {(integral,): ONE}:
            table.setdefault(integral, combination)
    return table, parser.mentions


def _written_rules(parser: Parser) -> Iterator[tuple[Integral, Combination]]:
    depth = 0  # of braces; the rules may stand in nested lists, or in none
    while True:
        parser.take(_BETWEEN)
        if parser.at_end() and not depth:
            return
        if parser.at_end():
            parser.unexpected("'}'")
        if parser.skip("{"):
            depth += 1
        elif depth and parser.skip("}"):
            depth -= 1
        elif parser.take(_ID):
            integral = parser.lone_integral()
            parser.expect("=")
            yield integral, parser.sum()
            parser.expect(";")
        elif not parser.skip(",") and not (not depth and _names_a_list(parser)):
            integral = parser.lone_integral()
            if not parser.skip(":>"):
                parser.expect("->")
            yield integral, parser.sum()


def _names_a_list(parser: Parser) -> bool:
    """Move past the `rules =` of `rules = {…}`."""
    start = parser.position
    found = bool(parser.take(_ASSIGNMENT)) and parser.skip("{")
    parser.position = parser.position - 1 if found else start
    return found


def _fire_rules(parser: Parser) -> Iterator[tuple[Integral, Combination]]:
    """Two lists: of relations {id, {{id, "coefficient"}, …}}, and of integrals {id, {family, {powers}}}."""
    relations: list[tuple[re.Match[str], list[tuple[re.Match[str], Node]]]] = []
    integrals: dict[str, Integral] = {}

    def opened() -> re.Match[str]:
        """The number with which a pair starts."""
        parser.expect("{")
        number = parser.take(_IDENTIFIER) or parser.unexpected("a whole number, as in a table of FIRE")
        parser.expect(",")
        return number

    def resolved(identifier: re.Match[str]) -> Integral:
        if identifier[1] not in integrals:
            parser.source.fail(identifier.start(1), f"the table does not say which integral {identifier[1][:60]} is")
        return integrals[identifier[1]]

    parser.expect("{")
    for _ in _entries(parser):
        relations.append((opened(), terms := []))
        for _ in _entries(parser):
            identifier = opened()
            parser.expect('"')
            terms.append((identifier, parser.coefficient(parser.sum(), identifier.start(1), "a coefficient")))
            parser.expect('"')
            parser.expect("}")
        parser.expect("}")
    parser.expect(",")
    for _ in _entries(parser):
        identifier, family = opened(), opened()
        integrals[identifier[1]] = parser.integral_of(family[1], family.start(1))
        parser.expect("}")
        parser.expect("}")
    parser.expect("}")
    parser.skip(";")
    if not parser.at_end():
        parser.unexpected("the end of the table")

    has_dimension = not DIMENSIONAL.keys().isdisjoint(parser.mentions.symbols)
    for left, terms in relations:
        combination = Combination()
        for identifier, node in terms:
            if not has_dimension and _is_residue(node):
                cause = "this table has no d, and seems to be one modulo a prime; give the reconstructed table"
                parser.source.fail(identifier.start(1), cause, UnsupportedError)
            key = (resolved(identifier),)
            combination[key] = sum_of([combination[key], node]) if key in combination else node
        yield resolved(left), combination


def _is_residue(node: Node) -> bool:
    return isinstance(node, Polynomial) and any(x.height_bits() > _MODULAR_BITS for x in node.terms.values())
