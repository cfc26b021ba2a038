"""The graph of a one- or two-loop integral, found from its propagators by momentum conservation.

The lines of a branch form a chain. Every order along it gives the same integral, with other legs between the lines, so
the order with the simplest legs is taken. Three chains meet in two vertices; one or two chains close in one.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise, permutations, product
from math import gcd
from typing import NamedTuple

import sympy

from dctsym.errors import UnsupportedError
from dctsym.kinematics import Kinematics, Powers, matrices
from dctsym.kinematics.point import lines_of
from dctsym.kinematics.routing import Routing

Momentum = tuple[sympy.Expr, ...]  # the coefficients of the external momenta

_MOST_SORTED = 7  # a longer chain keeps the order of the family
_MOST_RELATED = 8  # among more momenta, no relation is looked for


class Line(NamedTuple):
    number: int  # in the family, from 0
    power: int
    mass_squared: sympy.Expr
    momentum: Momentum  # along its chain, without the loop momenta


class Leg(NamedTuple):
    momentum: Momentum  # incoming
    square: sympy.Expr

    @property
    def is_outgoing(self) -> bool:
        """Whether it is simpler written with the opposite sign."""
        return 2 * sum(x.could_extract_minus_sign() for x in self.momentum) > _terms(self.momentum)


class Chain(NamedTuple):
    """`legs[i]` lies between the lines i and i + 1, and is None where no momentum comes in."""

    lines: tuple[Line, ...]
    legs: tuple[Leg | None, ...]


class Graph(NamedTuple):
    """`joints` holds the legs where the chains start and where they end, or one leg if those are the same vertex."""

    chains: tuple[Chain, ...]
    joints: tuple[Leg | None, ...]
    names: tuple[str, ...]  # of the external momenta


def find_graph(kinematics: Kinematics, powers: Powers) -> Graph:
    routing = _routing(kinematics)
    branches, leg = _branches(kinematics, routing, powers), _leg_maker(routing)

    def inner(lines: Sequence[Line]) -> tuple[Leg | None, ...]:
        return tuple(leg((second.momentum,), (first.momentum,)) for first, second in pairwise(lines))

    def joints(orders: Sequence[Sequence[Line]]) -> tuple[Leg | None, ...]:
        starts, ends = (tuple(lines[i].momentum for lines in orders) for i in (0, -1))
        return (leg(starts, ()), leg((), ends)) if len(orders) == 3 else (leg(starts, ends),)

    choices = []
    for lines in branches:
        between = {(x.number, y.number): _cost(inner([x, y]), lines is branches[0]) for x, y in permutations(lines, 2)}
        best: dict[tuple[int, int], tuple[int, Sequence[Line]]] = {}  # for each pair of ends
        for order in permutations(lines) if len(lines) <= _MOST_SORTED else (lines, lines[::-1]):
            cost = sum(between[x.number, y.number] for x, y in pairwise(order))
            ends = order[0].number, order[-1].number
            if ends not in best or cost < best[ends][0]:
                best[ends] = cost, order
        choices.append(list(best.values()))
    chosen = min(product(*choices), key=lambda c: sum(cost for cost, _ in c) + _cost(joints([o for _, o in c])))
    orders = [order for _, order in chosen]
    return Graph(tuple(Chain(tuple(order), inner(order)) for order in orders), joints(orders), routing.external_momenta)


def _routing(kinematics: Kinematics) -> Routing:
    """The family's own; or for a one-loop matrix R, the momenta p1, p2, … between its lines in turn."""
    routing, masses = kinematics.routing, kinematics.masses_squared
    if routing is None and masses:
        invariants = [[x + y - entry for y, entry in zip(masses, row)] for x, row in zip(masses, kinematics.R.tolist())]
        routing = matrices.from_invariants(masses, invariants).routing
    if routing is None:
        raise UnsupportedError("a diagram of several branches needs the propagators, and this family has only R")
    return routing


def _branches(kinematics: Kinematics, routing: Routing, powers: Powers) -> list[list[Line]]:
    """The lines of positive power by branch, scaled so that the loop momenta of three branches sum to 0."""
    masses = kinematics.masses_squared
    assert masses
    if kinematics.loops > 2:
        raise UnsupportedError(f"diagrams are drawn at one and two loops, and this family has {kinematics.loops}")
    if linear := kinematics.linear_denominators(powers):
        raise UnsupportedError(
            f"line {linear[0] + 1} is a linear propagator with a positive power, and fixes no momentum for the legs "
            "beside it; a diagram is drawn if its power is 0 or less"
        )
    directions = list(dict.fromkeys(routing.a[line] for line in lines_of(powers)))
    if len(directions) < kinematics.loops:
        raise UnsupportedError("these powers leave a loop without a line, so the integral is 0 and has no diagram")
    if len(directions) > 3:
        raise UnsupportedError(
            f"the lines of positive power fall into {len(directions)} branches, but those of a two-loop diagram "
            "into at most 3"
        )
    scales = [1] * len(directions)
    if len(directions) == 3:
        minors = [u[0] * v[1] - u[1] * v[0] for u, v in pairwise([*directions[1:], *directions[:2]])]
        scales = [minor // gcd(*minors) for minor in minors]
    return [
        [
            Line(line, powers[line], c**2 * masses[line], tuple(c * x for x in routing.q[line]))
            for line in lines_of(powers)
            if routing.a[line] == direction
        ]
        for direction, c in zip(directions, scales)
    ]


def _leg_maker(routing: Routing) -> Callable[[tuple[Momentum, ...], tuple[Momentum, ...]], Leg | None]:
    """The function that gives the leg of a vertex from the momenta that leave and that enter it."""
    relation = _relation(routing.products)

    @cache
    def leg(leaving: tuple[Momentum, ...], entering: tuple[Momentum, ...]) -> Leg | None:
        total = [sum(q[j] for q in leaving) - sum(q[j] for q in entering) for j in range(len(relation))]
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


def _cost(legs: Sequence[Leg | None], is_leftmost: bool = False) -> int:
    """Few terms count most; then few legs that are sums, few that are massive, and few that flow out, on the left
    above all."""
    total = 0
    for leg in filter(None, legs):
        terms = _terms(leg.momentum)
        total += 100**3 * terms + 100**2 * (terms > 1) + 100 * (leg.square != 0) + leg.is_outgoing * (2 + is_leftmost)
    return total
