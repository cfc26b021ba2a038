"""The graph of a one- or two-loop integral, found from its propagators by momentum conservation.

The lines of a branch form a chain. Every order along it gives the same integral, with other legs between the lines, so
the order with the simplest legs is taken. Three chains meet in two vertices; one or two chains close in one.
"""

from collections.abc import Sequence
from itertools import pairwise, permutations, product
from math import gcd
from typing import NamedTuple

from dctsym.errors import UnsupportedError
from dctsym.kinematics import Kinematics, Powers
from dctsym.plots.lines import Leg, Line, cost_of, denominators, leg_maker, routing_of

_MOST_SORTED = 7  # a longer chain keeps the order of the family


class Chain(NamedTuple):
    """`legs[i]` lies between the lines i and i + 1, and is None where no momentum comes in."""

    lines: tuple[Line, ...]
    legs: tuple[Leg | None, ...]


class Graph(NamedTuple):
    """`joints` holds the legs where the chains start and where they end, or one leg if those are the same vertex."""

    chains: tuple[Chain, ...]
    joints: tuple[Leg | None, ...]


def find_graph(kinematics: Kinematics, powers: Powers) -> Graph:
    routing = routing_of(kinematics)
    branches, leg = _branches(denominators(kinematics, routing, powers)), leg_maker(routing)

    def inner(lines: Sequence[Line]) -> tuple[Leg | None, ...]:
        return tuple(leg((second,), (first,)) for first, second in pairwise(lines))

    def joints(orders: Sequence[Sequence[Line]]) -> tuple[Leg | None, ...]:
        starts, ends = (tuple(lines[i] for lines in orders) for i in (0, -1))
        return (leg(starts, ()), leg((), ends)) if len(orders) == 3 else (leg(starts, ends),)

    choices = []
    for lines in branches:
        between = {
            (x.number, y.number): cost_of(inner([x, y]), lines is branches[0]) for x, y in permutations(lines, 2)
        }
        best: dict[tuple[int, int], tuple[int, Sequence[Line]]] = {}  # for each pair of ends
        for order in permutations(lines) if len(lines) <= _MOST_SORTED else (lines, lines[::-1]):
            cost = sum(between[x.number, y.number] for x, y in pairwise(order))
            ends = order[0].number, order[-1].number
            if ends not in best or cost < best[ends][0]:
                best[ends] = cost, order
        choices.append(list(best.values()))
    chosen = min(product(*choices), key=lambda c: sum(cost for cost, _ in c) + cost_of(joints([o for _, o in c])))
    orders = [order for _, order in chosen]
    return Graph(tuple(Chain(tuple(order), inner(order)) for order in orders), joints(orders))


def _branches(lines: list[Line]) -> list[list[Line]]:
    """The lines by branch, scaled so that the loop momenta of three branches sum to 0."""
    directions = list(dict.fromkeys(line.loops for line in lines))
    if len(directions) > 3:
        raise UnsupportedError(
            f"the lines of positive power fall into {len(directions)} branches, but those of a two-loop diagram "
            "into at most 3"
        )
    scales = [1] * len(directions)
    if len(directions) == 3:
        minors = [u[0] * v[1] - u[1] * v[0] for u, v in pairwise([*directions[1:], *directions[:2]])]
        scales = [minor // gcd(*minors) for minor in minors]
    return [[line.scaled(c) for line in lines if line.loops == a] for a, c in zip(directions, scales)]
