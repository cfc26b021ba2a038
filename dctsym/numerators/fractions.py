"""Partial fractions of lines that depend on each other, where a linear line is among them."""

from collections import defaultdict

import sympy

from dctsym.core import limits
from dctsym.equations.system import lowered
from dctsym.kinematics import Kinematics, Powers, numbers
from dctsym.kinematics.linear import linear_sector


def partial_fractions(family: Kinematics, powers: Powers) -> dict[Powers, sympy.Expr]:
    """The product of the denominators as a sum of products that are free of the `dependence` of a `LinearSector`.

    Let Σ c_α·D_α = w. If w is not 0, the product is multiplied by 1 = Σ c_α·D_α/w. Otherwise it is multiplied by
    1 = −Σ c_α·D_α/(c_β·D_β), where β is the last linear line and is left out of the sum. Both are repeated until a
    line is gone. They hold with the i0 of the lines, unless these pinch.
    """
    found: dict[Powers, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    level = {powers: sympy.S.One}
    while level:
        following: dict[Powers, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
        for nu, weight in level.items():
            sector = linear_sector(family, nu) if family.linear_denominators(nu) else None
            if sector is None or (relation := sector.dependence) is None:
                found[nu] += weight
                continue
            divisor = numbers.normal_form(sympy.Add(*(c * sector.constant(line) for line, c in relation.items())))
            if divisor == 0:
                last = max(relation.keys() & sector.linear)
                divisor, nu = -relation[last], (*nu[:last], nu[last] + 1, *nu[last + 1 :])
                relation = {line: c for line, c in relation.items() if line != last}
            for line, c in relation.items():
                following[lowered(nu, line)] += numbers.normal_form(weight * c / divisor)
        level = following
        limits.check("the number of partial fractions", len(found) + len(level), limits.SYSTEM_SIZE)
    return {nu: weight for nu, weight in found.items() if weight != 0}
