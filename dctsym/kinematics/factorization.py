"""Whether a sector is a product of integrals with fewer loops.

Take the momenta of L independent quadratic lines as the loop momenta. Two of them belong to one factor if some line
holds both. The factors do not depend on which lines were taken.
"""

from functools import lru_cache

import sympy
from flint import fmpq_mat

from dctsym.core.rationals import as_sympy
from dctsym.kinematics.model import Kinematics
from dctsym.kinematics.point import Lines


@lru_cache(maxsize=4096)
def factorize(family: Kinematics, lines: Lines) -> list[Lines]:
    """The lines of each factor of a sector; none if a loop has no quadratic line, which makes the integral 0."""
    routing = family.routing
    assert routing
    basis: list[int] = []
    for line in lines:
        if line in family.quadratic_lines and routing.rank([*basis, line]) > len(basis):
            basis.append(line)
    if len(basis) < family.loops:
        return []
    inverse = fmpq_mat([list(routing.a[line]) for line in basis]).inv().transpose().tolist()
    factors = [{line} for line in basis]
    for line in lines:
        # A linear line has one combination of the loop momenta for each external momentum.
        vectors = [routing.a[line]] if line in family.quadratic_lines else [*zip(*family.linear_form(line).directions)]
        held = {
            basis[k]
            for k, column in enumerate(inverse)
            if any(sympy.expand(sum(as_sympy(x) * y for x, y in zip(column, a))) != 0 for a in vectors)
        } or {basis[0]}
        joined = [factor for factor in factors if factor & held]
        factors = [factor for factor in factors if factor not in joined] + [{line}.union(*joined)]
    return sorted(tuple(sorted(factor)) for factor in factors)
