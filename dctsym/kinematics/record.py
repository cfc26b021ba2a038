"""Kinematics as plain data, in the arguments of the constructor that would build them again."""

from typing import Any

import sympy

from dctsym.kinematics.grammar import dot
from dctsym.kinematics.model import Kinematics
from dctsym.kinematics.numbers import text


def propagators(kinematics: Kinematics) -> list[str]:
    """The lines as text; none for a family that was given by its R."""
    routing, lines = kinematics.routing, []
    if routing is None or kinematics.masses_squared is None:
        return []
    names = routing.loop_momenta + routing.external_momenta
    for a, q, mass, factor in zip(routing.a, routing.q, kinematics.masses_squared, kinematics.factors):
        terms = [_term(x, name) for x, name in zip(a + q, names) if x != 0]
        momentum = " ".join(terms).removeprefix("+ ")
        line = f"{momentum}^2" if momentum in names else f"({momentum})^2"
        if mass != 0:
            line += f" - {text(mass)}" if mass.is_Symbol or (mass.is_Rational and mass > 0) else f" - ({text(mass)})"
        lines.append(line if factor == 1 else f"({text(factor)})*({line})")
    for position, expression in kinematics.linear:
        lines[position] = text(expression)
    return lines


def _term(coefficient: Any, name: str) -> str:
    if coefficient in (1, -1):
        return f"{'+' if coefficient == 1 else '-'} {name}"
    return f"+ ({text(sympy.S.One * coefficient)})*{name}"


def record(kinematics: Kinematics) -> dict[str, Any]:
    """The arguments of `Family`, or of `Family.from_matrix`, and X if it is fixed. Values are substituted."""
    routing, branches = kinematics.routing, kinematics.branches
    if routing is None:
        return {
            "R": [[text(x) for x in row] for row in kinematics.R.tolist()],
            "branch_sizes": [branches.count(b) for b in range(kinematics.branch_count)],
            "loops": kinematics.loops,
        }
    momenta = routing.external_momenta
    unknown = {dot(p, k) for p in momenta for k in momenta}
    found: dict[str, Any] = {
        "propagators": propagators(kinematics),
        "loop_momenta": list(routing.loop_momenta),
        "external_momenta": list(momenta),
        "scalar_products": {},
    }
    for i, row in enumerate(routing.products.tolist()):
        for j in range(i, len(momenta)):
            if (product := dot(momenta[i], momenta[j])) != row[j]:
                value, rest = row[j].as_independent(*unknown, as_Add=True) if row[j].free_symbols else (row[j], 0)
                found["scalar_products"][text(product - rest)] = text(value)
    if kinematics.branch_parameters and kinematics.is_fixed_branch:
        found["X"] = [text(x) for x in kinematics.branch_parameters]
    return found
