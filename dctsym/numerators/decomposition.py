"""An integral with a numerator or negative powers as a sum of integrals without."""

from collections import defaultdict

import sympy
from flint import fmpq_mpoly

from dctsym.core import limits
from dctsym.core.rationals import as_fmpq
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.linear import linear_sector
from dctsym.numerators.averages import fixed_branch_sum
from dctsym.numerators.one_loop import OneLoop
from dctsym.solver import Integral


def decompose(
    kinematics: Kinematics, powers: Powers, numerator: str | None = None, *, with_linear: bool = False
) -> dict[Integral, sympy.Expr]:
    """The integral with this numerator and these powers as a sum of integrals without numerators or negative powers.

    The coefficients are exact and not zero. An empty sum is 0. A linear line in the denominator is refused, unless
    `with_linear` is set and there is one loop. At several loops the integrals are fixed-branch integrals.
    """
    if not with_linear or kinematics.loops > 1:
        kinematics.require_quadratic(powers)
    if numerator is None and min(powers) >= 0:
        if kinematics.linear_denominators(powers):
            linear_sector(kinematics, powers).refuse_ambiguous()
        return {Integral(powers): sympy.S.One}
    if kinematics.loops > 1:
        return fixed_branch_sum(kinematics, powers, numerator)
    algebra = OneLoop(kinematics, numerator)
    total: dict[Integral, fmpq_mpoly] = defaultdict(algebra.zero)
    for remaining, rest in algebra.cancel(*algebra.fraction(powers)):
        for integral, coefficient in algebra.average(rest, remaining):
            total[integral] += coefficient
        limits.check("the number of integrals that the numerator leads to", len(total), limits.SYSTEM_SIZE)
    terms = {}
    for integral, coefficient in total.items():
        # Every integral is multiplied by its own prefactor when it is evaluated.
        before, after = (kinematics.prefactor(kinematics.quadratic_part(nu)) for nu in (powers, integral.powers))
        if (exact := algebra.to_sympy(coefficient * as_fmpq(before / after))) != 0:
            terms[integral] = exact
    algebra.require_products(terms.values())
    return terms
