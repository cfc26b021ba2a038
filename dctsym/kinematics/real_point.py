"""The points from which the two sheets are reached: the mirror image, and the real point of docs/sheets.md.

At the real point every invariant has its real part only, unless it equals a complex mass squared. Masses keep
their widths.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, combinations_with_replacement

import sympy
from sympy import QQ, QQ_I

from dctsym.kinematics.model import Kinematics
from dctsym.kinematics.point import Point, parts
from dctsym.kinematics.routing import Routing


def mirror_image(point: Point) -> Point:
    """The point with the complex conjugate R."""
    return replace(point, R=tuple(tuple(QQ_I(x, -y) for x, y in map(parts, row)) for row in point.R), domain=QQ_I)


def real_part(point: Point) -> Point:
    """The point with Re R, at which the masses have no widths either."""
    return replace(point, R=tuple(tuple(parts(entry)[0] for entry in row) for row in point.R), domain=QQ)


def real_point(kinematics: Kinematics) -> Point:
    """The real point of kinematics whose symbols, and X, have values. Of a bare R with several branches it is Re R."""
    point, routing, masses = kinematics.point(), kinematics.routing, kinematics.masses_squared
    if point.domain != QQ_I:
        return point
    if point.branch_count == 1:
        return _at_one_loop(point)
    if routing is None or masses is None or all(mass.is_real for mass in masses):
        return real_part(point)
    shells = {masses[line] for line in kinematics.quadratic_lines}
    products = _real_products(routing, kinematics.quadratic_lines, shells)
    R = replace(routing, products=products).symanzik(masses, kinematics.branch_parameters)[0]
    return Point.from_matrix(R, point.branches, point.loops)


def _at_one_loop(point: Point) -> Point:
    """R_ij = m_i² + m_j² − s_ij, with the invariants s_ij = (q_i − q_j)²."""
    masses = [row[i] / 2 for i, row in enumerate(point.R)]

    def entry(i: int, j: int) -> object:
        invariant = masses[i] + masses[j] - point.R[i][j]
        return masses[i] + masses[j] - (invariant if invariant in masses else QQ_I(invariant.x))

    lines = range(len(masses))
    return replace(point, R=tuple(tuple(entry(i, j) for j in lines) for i in lines))


def _real_products(routing: Routing, lines: tuple[int, ...], shells: set[sympy.Expr]) -> sympy.ImmutableMatrix:
    """The external scalar products at the real point.

    The invariants depend on each other, as in s + t + u = Σm², so they cannot all be real while legs stay on complex
    shells. Those on a shell are fixed first, then those that are real already, and then as many others as are free.
    """
    pairs = list(combinations_with_replacement(range(len(routing.external_momenta)), 2))
    unknowns = {pair: sympy.Dummy() for pair in pairs}
    imaginary = sympy.ImmutableMatrix(*routing.products.shape, lambda i, j: unknowns[min(i, j), max(i, j)])
    invariants = {k: sympy.expand(routing.dot(k, k)) for k in _cut_momenta(routing, lines)}
    for k, invariant in sorted(invariants.items(), key=lambda item: (item[1] not in shells, not item[1].is_real)):
        wanted = sympy.im(invariant) if invariant in shells else 0
        condition = sympy.expand(replace(routing, products=imaginary).dot(k, k) - wanted)
        if free := [x for x in unknowns.values() if condition.has(x)]:
            imaginary = imaginary.xreplace({free[0]: free[0] - condition / condition.coeff(free[0])}).expand()
    real = routing.products.xreplace({sympy.I: sympy.S.Zero})
    return real + sympy.I * imaginary.xreplace(dict.fromkeys(unknowns.values(), sympy.S.Zero))


def _cut_momenta(routing: Routing, lines: tuple[int, ...]) -> Iterator[tuple[sympy.Expr, ...]]:
    """The external momentum that flows through each cut: a least set of lines in which the loop momenta cancel."""
    for size in range(2, len(routing.loop_momenta) + 2):
        for cut in combinations(lines, size):
            relations = sympy.Matrix([routing.a[line] for line in cut]).T.nullspace()
            if len(relations) == 1 and all(relations[0]):
                yield tuple(relations[0].T * sympy.Matrix([routing.q[line] for line in cut]))
