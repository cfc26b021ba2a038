"""Whether a table was made with a scale set to a number, as Kira's `symbol_to_replace_by_one` does.

Such a table holds only at that number, and does not say so. It shows in the mass dimensions: an integral with L loops
and the powers ν has the dimension L·D − 2Σν, so the coefficient of a master must make up for the difference in Σν.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache

import sympy

from dctsym.errors import warn
from dctsym.family import Family
from dctsym.formats.amplitudes.statements import Table
from dctsym.formats.amplitudes.syntax import Mentions
from dctsym.formats.amplitudes.tree import FACTOR, Node, Polynomial, Power, Product, Sum, read_factor
from dctsym.kinematics import Kinematics


def check_scales(table: Table, mentions: Mentions, families: Sequence[Family]) -> None:
    """Warn if a rule lacks a scale of its family, unless that scale has the value 1."""
    for number, family in enumerate(families):
        values = dict(family.kinematics.values)
        weights = _mass_dimensions(family.kinematics.origin or family.kinematics)
        absent = [name for name in weights if name not in mentions.symbols]
        if not (unsafe := sorted(name for name in absent if values.get(sympy.Symbol(name)) != 1)):
            continue
        if len(unsafe) < len(absent) and len(absent) < len(weights):  # the scale that is 1 explains the table
            continue
        for integral, combination in table.items():
            if integral.family == number and not all(
                _dimensions(node, weights) <= {2 * (sum(masters[0].powers) - sum(integral.powers))}
                for masters, node in combination.items()
                if len(masters) == 1
            ):
                warn(
                    f"{mentions.integrals[integral]}: the mass dimensions in the rule for this integral do not agree, "
                    f"so the table seems to be made with a number for {' or '.join(unsafe)}, and holds only at that "
                    "number; for Kira's symbol_to_replace_by_one, set that symbol to 1 or use reconstruct_mass"
                )
                return


def _mass_dimensions(kinematics: Kinematics) -> dict[str, Fraction]:
    """Of the symbols in masses and scalar products; none if these do not all have the dimension 2."""
    entries = [*(kinematics.masses_squared or ()), *(kinematics.routing.products if kinematics.routing else ())]
    terms = [term.as_coeff_Mul()[1] for entry in entries if entry != 0 for term in sympy.Add.make_args(entry)]
    weights: dict[str, Fraction] = {}
    for symbol, exponent in (term.as_base_exp() for term in terms):
        if not symbol.is_Symbol or weights.setdefault(symbol.name, Fraction(2, int(exponent))) * int(exponent) != 2:
            return {}
    return {name: weight for name, weight in weights.items() if "*" not in name}


def _dimensions(root: Node, weights: Mapping[str, Fraction]) -> set[Fraction]:
    """The mass dimensions of the terms of a coefficient. Two are enough to show a fault, so no more are kept."""

    @cache
    def of(node: Node) -> set[Fraction]:
        found = {Fraction(0)}
        match node:
            case Polynomial():
                factors = (map(read_factor, FACTOR.findall(text)) for text, number in node.terms.items() if number)
                found = {Fraction(sum(weights.get(name, 0) * k for name, k in each)) for each in factors}
            case Sum():
                found = set().union(*map(of, node.terms))
            case Product():
                for factor in node.factors:
                    found = set(sorted({x + y for x in found for y in of(factor)})[:2])
            case Power(exponent=int(exponent)):
                found = {x * exponent for x in of(node.base)}
        return set(sorted(found)[:2])

    return of(root)
