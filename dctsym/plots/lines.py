"""The lines of a diagram, and the leg that momentum conservation asks for where some of them meet."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from math import lcm
from typing import NamedTuple

import sympy

from dctsym.errors import UnsupportedError
from dctsym.kinematics import Kinematics, Powers, matrices
from dctsym.kinematics.point import lines_of
from dctsym.kinematics.routing import Momentum, Routing

_MOST_RELATED = 8  # among more momenta, no relation is looked for


class Line(NamedTuple):
    """A linear line has a `direction`, and fixes no external momentum: its `momentum` and mass are 0."""

    number: int  # in the family, from 0
    power: int
    mass_squared: sympy.Expr
    momentum: Momentum  # without the loop momenta
    loops: tuple[int, ...]  # the coefficients of the loop momenta
    direction: Momentum | None = None

    def scaled(self, factor: int) -> "Line":
        """The same propagator, up to a constant, with a multiple of its momentum."""
        return self._replace(
            mass_squared=factor**2 * self.mass_squared,
            momentum=tuple(factor * x for x in self.momentum),
            loops=tuple(factor * x for x in self.loops),
        )


class Leg(NamedTuple):
    """An incoming momentum; or, if `is_linear`, the direction in which a linear line goes on outside the diagram."""

    momentum: Momentum
    square: sympy.Expr
    is_linear: bool = False

    @property
    def is_outgoing(self) -> bool:
        """Whether it is simpler written with the opposite sign."""
        return 2 * sum(x.could_extract_minus_sign() for x in self.momentum) > _terms(self.momentum)


LegMaker = Callable[[tuple[Line, ...], tuple[Line, ...]], Leg | None]


def routing_of(kinematics: Kinematics) -> Routing:
    """The family's own; or for a one-loop matrix R, the momenta p1, p2, … between its lines in turn."""
    routing, masses = kinematics.routing, kinematics.masses_squared
    if routing is None and masses:
        invariants = [[x + y - entry for y, entry in zip(masses, row)] for x, row in zip(masses, kinematics.R.tolist())]
        routing = matrices.from_invariants(masses, invariants).routing
    if routing is None:
        raise UnsupportedError("a diagram of several branches needs the propagators, and this family has only R")
    return routing


def denominators(kinematics: Kinematics, routing: Routing, powers: Powers) -> list[Line]:
    """The lines of positive power."""
    masses, linear, lines = kinematics.masses_squared, dict(kinematics.linear), []
    assert masses
    for line in lines_of(powers):
        if line in linear:
            loops, direction = _linear_line(kinematics, line)
            lines.append(Line(line, powers[line], sympy.S.Zero, (sympy.S.Zero,) * len(direction), loops, direction))
        else:
            lines.append(Line(line, powers[line], masses[line], routing.q[line], routing.a[line]))
    if not lines or sympy.Matrix([line.loops for line in lines]).rank() < kinematics.loops:
        raise UnsupportedError("these powers leave a loop without a line, so the integral is 0 and has no diagram")
    return lines


def _linear_line(kinematics: Kinematics, line: int) -> tuple[tuple[int, ...], Momentum]:
    """The a and the v of a line (a·l)·v + w. The first coefficient of v that is not 0 is 1."""
    rows = kinematics.linear_form(line).directions
    first = next((row for row in rows if _terms(row)), None)
    if first is not None:
        column = next(j for j, x in enumerate(first) if x != 0)
        ratios = [sympy.cancel(row[column] / first[column]) for row in rows]
        rests = (sympy.expand(x - ratio * y) for row, ratio in zip(rows, ratios) for x, y in zip(row, first))
        if all(ratio.is_Rational for ratio in ratios) and not any(rests):
            scale = lcm(*(ratio.q for ratio in ratios))
            return tuple(int(scale * x) for x in ratios), tuple(sympy.cancel(x / first[column]) for x in first)
    raise UnsupportedError(f"line {line + 1} is not the product of one momentum with a direction, so it has no diagram")


def leg_maker(routing: Routing) -> LegMaker:
    """The function that gives the leg of a vertex from the lines that leave and that enter it.

    A linear line takes up any momentum. So a vertex on one has a leg only if that line has to go on from there.
    """
    relation = _relation(routing.products)

    @cache
    def leg(leaving: tuple[Line, ...], entering: tuple[Line, ...]) -> Leg | None:
        if directions := Counter(line.direction for line in leaving + entering if line.direction):
            unpaired = [direction for direction, count in directions.items() if count % 2]
            return Leg(unpaired[0], square(unpaired[0]), is_linear=True) if len(unpaired) % 2 else None
        total = [
            sum(line.momentum[j] for line in leaving) - sum(line.momentum[j] for line in entering)
            for j in range(len(relation))
        ]
        multiples = dict.fromkeys([0, *(x * r for x, r in zip(total, relation))])
        momentum = min((tuple(sympy.expand(x - c * r) for x, r in zip(total, relation)) for c in multiples), key=_terms)
        return Leg(momentum, square(momentum)) if _terms(momentum) else None

    @cache
    def square(momentum: Momentum) -> sympy.Expr:
        return sympy.expand(routing.dot(momentum, momentum))

    return leg


def _relation(products: sympy.ImmutableMatrix) -> tuple[int, ...]:
    """The signs with which the momenta sum to 0, if the family declares all of them; or else zeros."""
    rows = products.tolist()
    if 1 < len(rows) <= _MOST_RELATED and any(x != 0 for x in products):
        for rest in product((1, -1), repeat=len(rows) - 1):
            if all(sympy.expand(row[0] + sum(s * x for s, x in zip(rest, row[1:]))) == 0 for row in rows):
                return (1, *rest)
    return (0,) * len(rows)


def _terms(momentum: Momentum) -> int:
    return sum(x != 0 for x in momentum)


def cost_of(legs: Sequence[Leg | None], is_leftmost: bool = False) -> int:
    """How untidy these legs are. Of the graphs for one integral, that with the least cost is drawn.

    Few terms count most; then few legs that are sums, few that are massive, and few that flow out, above all on the
    left.
    """
    total = 0
    for leg in filter(None, legs):
        terms = _terms(leg.momentum)
        total += 100**3 * terms + 100**2 * (terms > 1) + 100 * (leg.square != 0) + leg.is_outgoing * (2 + is_leftmost)
    return total
