"""The polynomials U and F in Schwinger's parameters, with a parameter for every line and for every numerator.

Write Σ x_α D_α = Σ M_ij l_i·l_j + 2 Σ Q_i·l_i + J − Σ x_α μ_α, where μ_α is the line's mass squared (minus its
constant, if it is linear). The exponential of that sum integrates over the loop momenta to U^(−D/2) exp(−F/U), with

    U = det M,      F = Σ adj(M)_ij Q_i·Q_j − U J + U Σ x_α μ_α.

Nothing here needs the D_α to be squares, so a linear line or a scalar product in the numerator is one more D_α.
"""

from collections import defaultdict
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import sympy
from sympy.polys.constructor import construct_domain
from sympy.polys.matrices import DomainMatrix

from dctsym.core.rationals import as_sympy
from dctsym.kinematics import Kinematics
from dctsym.kinematics.grammar import dot
from dctsym.kinematics.point import Lines
from dctsym.symbolic.calculus.numerators import Product

Polynomial = dict[tuple[int, ...], sympy.Expr]  # the coefficient of each monomial in the x, by its exponents


class Schwinger(NamedTuple):
    """U, the part of F that is left without the μ_α, and the μ_α."""

    U: Polynomial
    kinetic: Polynomial
    masses: list[sympy.Expr]

    def F(self) -> Polynomial:
        count = len(self.masses)
        linear = {tuple(int(i == j) for j in range(count)): mass for i, mass in enumerate(self.masses)}
        total = multiplied(self.U, linear)
        return {key: total.get(key, sympy.S.Zero) + self.kinetic.get(key, 0) for key in total | self.kinetic}


class _Form(NamedTuple):
    """One D_α: its share of M, of Q (a row for each loop, a column for each external momentum) and of J, and its μ."""

    M: list[list[sympy.Expr]]
    Q: list[list[sympy.Expr]]
    J: sympy.Expr
    mass: sympy.Expr


@lru_cache(maxsize=1024)
def schwinger(kinematics: Kinematics, lines: Lines, products: tuple[Product, ...] = ()) -> Schwinger:
    """The polynomials in a parameter for each of these lines, and then for each of these scalar products."""
    routing = kinematics.routing
    assert routing is not None
    forms = [_of_line(kinematics, line) for line in lines] + [_of_linear(kinematics, dot(*pair)) for pair in products]
    constants = list({*routing.products, *sympy.flatten([(form.M, form.Q, form.J) for form in forms])})
    domain, elements = construct_domain(constants)
    element = dict(zip(constants, elements))
    ring, *x = sympy.ring([f"x{k}" for k in range(len(forms))], domain)

    def combined(coefficients: Any) -> Any:
        return sum((parameter * element[c] for parameter, c in zip(x, coefficients)), ring.zero)

    loops, legs = range(kinematics.loops), range(len(routing.external_momenta))
    M = [[combined(form.M[i][j] for form in forms) for j in loops] for i in loops]
    Q = [[combined(form.Q[i][a] for form in forms) for a in legs] for i in loops]
    lowered = [[sum((q[b] * element[routing.products[a, b]] for b in legs), ring.zero) for a in legs] for q in Q]
    adjugate, U = DomainMatrix(M, (len(M), len(M)), ring.to_domain()).adj_det()
    kinetic = -U * combined(form.J for form in forms)
    for i, j in product(loops, loops):
        kinetic += adjugate[i, j].element * sum((Q[i][a] * lowered[j][a] for a in legs), ring.zero)
    U, kinetic = ({key: domain.to_sympy(c) for key, c in p.items()} for p in (U, kinetic))
    return Schwinger(U, kinetic, [form.mass for form in forms])


def multiplied(first: Polynomial, second: Polynomial) -> Polynomial:
    terms = defaultdict(list)
    for (m, x), (n, y) in product(first.items(), second.items()):
        terms[tuple(map(int.__add__, m, n))].append(x * y)
    return {key: sympy.Add(*parts) for key, parts in terms.items()}


def _of_line(kinematics: Kinematics, line: int) -> _Form:
    if line in (linear := dict(kinematics.linear)):
        return _of_linear(kinematics, linear[line])
    routing, masses = kinematics.routing, kinematics.masses_squared
    assert routing and masses
    factor, a, q = as_sympy(kinematics.factors[line]), routing.a[line], routing.q[line]
    M, Q = ([[factor * u * v for v in vector] for u in a] for vector in (a, q))
    return _Form(M, Q, factor * routing.dot(q, q), factor * masses[line])


def _of_linear(kinematics: Kinematics, expression: sympy.Expr) -> _Form:
    """Any expression that is linear in the scalar products of the loop momenta."""
    assert kinematics.routing is not None
    loops, legs = kinematics.routing.loop_momenta, kinematics.routing.external_momenta
    M, Q = ([[expression.diff(dot(l, p)) / (2 - (l == p)) for p in part] for l in loops] for part in (loops, legs))
    rest = expression.xreplace({dot(l, p): sympy.S.Zero for l in loops for p in loops + legs})
    return _Form(M, Q, sympy.S.Zero, -rest)
