"""Terms with two branches: products of one-loop integrals, which need no quadrature.

The momenta of the two branches serve as loop momenta. Then U = d·X₁X₂, and the Jacobian is d^(−D/2). A pair of momenta
contracted in branch b shows as a factor 1/X_b, and raises the dimension of that loop alone.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import sympy

from dctsym.branches.convention import Convention
from dctsym.branches.terms import Term
from dctsym.core.rationals import as_sympy
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import Options
from dctsym.kinematics.point import lines_by_branch
from dctsym.results.factors import expand_factor
from dctsym.results.symbols import D
from dctsym.solver import Estimate, Integral, Problem, refine
from dctsym.solver.sums import height_of, weighted_sum
from dctsym.transform.series import BallSeries

Factors = tuple[tuple[int, Integral], ...]  # two branches, each with its one-loop integral


def sum_of_products(
    kinematics: Kinematics, terms: Sequence[Term], convention: Convention, options: Options, progress: bool
) -> BallSeries:
    products = _products(kinematics, terms)
    wanted = defaultdict(list)
    for branch, integral in (factor for factors in products for factor in factors):
        wanted[branch].append(integral)
    plain = Options(digits=options.digits, dimension=options.dimension)
    problems = {b: Problem(_one_loop(kinematics, b), found, plain, progress=progress) for b, found in wanted.items()}
    coefficients = [convention.at_epsilon(c) for c in products.values()]

    def compute(bits: int) -> list[Estimate]:
        order = options.order - min(0, *(expand_factor(c, options.dimension, -1).start for c in coefficients))
        depth = order + 2
        while True:
            found = {b: problem.estimates(depth, bits) for b, problem in problems.items()}
            pairs = [[found[b][integral] for b, integral in factors] for factors in products]
            estimates = [Estimate(x.series * y.series, x.size * y.size) for x, y in pairs]
            if (missing := order - min(estimate.series.order for estimate in estimates)) <= 0:
                total, size = weighted_sum(list(zip(coefficients, estimates)), options.dimension, options.order)
                factor = convention.series(max(len(total.terms), 1))
                return [Estimate(total * factor, size * abs(factor.terms[0]))]
            depth += missing

    lost = max(problem.lost_bits for problem in problems.values()) + 4
    height = sum(problem.height for problem in problems.values()) + max(map(height_of, coefficients))
    return refine(compute, options.digits, lost, height)[0][0]


def _products(kinematics: Kinematics, terms: Sequence[Term]) -> dict[Factors, sympy.Expr]:
    assert kinematics.routing
    lines, directions = lines_by_branch(kinematics.branches), list(dict.fromkeys(kinematics.routing.a))
    products: dict[Factors, list[sympy.Expr]] = defaultdict(list)
    for term in terms:
        powers = [tuple(term.powers[line] for line in branch) for branch in lines]
        first, second = (b for b, nu in enumerate(powers) if any(nu))
        (a, b), (c, d) = directions[first], directions[second]
        determinant = sympy.Integer((a * d - b * c) ** 2)
        jacobian = determinant ** (term.U_power + term.shift - sum(term.powers) - D / 2)
        for (exponents, constant), factor in term.coefficient.items():
            # X_b has the power ν_b − r_b, where the term's own powers are ν_b + n_b.
            rises = {
                b: sum(powers[b]) - exponents[b] - term.U_power - term.shift + sum(term.powers) for b in (first, second)
            }
            factors = tuple((b, Integral(powers[b], 2 * rise)) for b, rise in rises.items())
            products[factors].append(as_sympy(factor) * constant * jacobian)
    return {factors: sympy.Add(*parts) for factors, parts in products.items()}


def _one_loop(kinematics: Kinematics, branch: int) -> Kinematics:
    routing, masses, lines = kinematics.routing, kinematics.masses_squared, lines_by_branch(kinematics.branches)[branch]
    assert routing and masses
    a, q = ((1,),) * len(lines), tuple(routing.q[line] for line in lines)
    alone = replace(routing, loop_momenta=routing.loop_momenta[:1], a=a, q=q)
    return Kinematics.from_routing(alone, tuple(masses[line] for line in lines), (Fraction(1),) * len(lines))
