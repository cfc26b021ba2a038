"""The graph of an integral with three or more loops, found from its propagators by momentum conservation.

A vertex is a least set of lines whose loop momenta add up to 0, with a sign for those that leave and those that
enter. A graph is a choice of vertices in which each line leaves once and enters once. There are several wherever two
lines carry the same loop momentum, and all give the same integral, so the one with the simplest legs is taken.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from math import inf, lcm
from typing import NamedTuple

from flint import fmpz_mat

from dctsym.errors import UnsupportedError
from dctsym.kinematics import Kinematics, Powers
from dctsym.plots.lines import Leg, LegMaker, Line, cost_of, denominators, leg_maker, routing_of

_MOST_STEPS = 30_000  # after these, the search keeps the best graph that it has; they affect only how tidy the legs are

Relation = dict[int, int]  # the coefficient of each line in a sum of loop momenta that is 0
End = tuple[int, int]  # a line, with 1 where it leaves a vertex and −1 where it enters one


class Network(NamedTuple):
    """Each line with the vertices that it leaves and enters, and the leg of each vertex."""

    edges: list[tuple[Line, int, int]]
    legs: list[Leg | None]


class _Vertex(NamedTuple):
    cost: int
    ends: frozenset[End]
    leg: Leg | None


def find_networks(kinematics: Kinematics, powers: Powers) -> list[Network]:
    """One graph for each factor, if the integral is a product of integrals with fewer loops."""
    routing = routing_of(kinematics)
    lines, leg = denominators(kinematics, routing, powers), leg_maker(routing)
    relations = _relations(lines)
    return [
        _network({i: lines[i].scaled(scale) for i, scale in scales.items()}, scales, relations, leg)
        for scales in _factors(len(lines), relations)
    ]


def _relations(lines: Sequence[Line]) -> list[Relation]:
    found = []
    for size in range(2, len(lines[0].loops) + 2):
        for chosen in combinations(range(len(lines)), size):
            kernel, nullity = fmpz_mat([list(lines[i].loops) for i in chosen]).transpose().nullspace()
            if nullity == 1 and all(coefficients := [int(kernel[k, 0]) for k in range(size)]):
                found.append(dict(zip(chosen, coefficients)))
    return found


def _factors(count: int, relations: list[Relation]) -> list[dict[int, int]]:
    """The lines that relations tie together, each with the factor on its momentum that makes the coefficients ±1."""
    factors: list[dict[int, int]] = []
    for first in range(count):
        if any(first in factor for factor in factors):
            continue
        scales = {first: Fraction(1)}
        for relation in (x for x in relations if first in x):  # any two lines of a factor stand in one relation
            scales |= {i: abs(Fraction(c, relation[first])) for i, c in relation.items() if i not in scales}
        common = lcm(*(scale.denominator for scale in scales.values()))
        factors.append({i: int(common * scales[i]) for i in sorted(scales)})
    return factors


def _network(lines: dict[int, Line], scales: dict[int, int], relations: list[Relation], leg: LegMaker) -> Network:
    if len(lines) == 1:
        (line,) = lines.values()
        return Network([(line, 0, 0)], [None])
    vertices = []
    for relation in relations:
        if relation.keys() <= lines.keys() and len({abs(Fraction(c, scales[i])) for i, c in relation.items()}) == 1:
            for sign in (1, -1):
                ends = frozenset((i, sign if c > 0 else -sign) for i, c in relation.items())
                found = leg(*(tuple(lines[i] for i in relation if (i, side) in ends) for side in (1, -1)))
                vertices.append(_Vertex(cost_of([found]), ends, found))
    loops = fmpz_mat([list(line.loops) for line in lines.values()]).rank()
    chosen = _cheapest_cover(sorted(vertices, key=lambda x: x.cost), list(lines), len(lines) - loops + 1)
    if chosen is None:
        raise UnsupportedError("no graph has these lines of positive power: momentum is not conserved at its vertices")
    place = {end: number for number, vertex in enumerate(chosen) for end in vertex.ends}
    return Network([(line, place[i, 1], place[i, -1]) for i, line in lines.items()], [x.leg for x in chosen])


def _cheapest_cover(vertices: list[_Vertex], lines: list[int], count: int) -> list[_Vertex] | None:
    """So many of the vertices, which are sorted by cost, that each end of each line is in one."""
    holding = {(i, side): [x for x in vertices if (i, side) in x.ends] for i in lines for side in (1, -1)}
    best, least, steps = None, inf, 0

    def extend(chosen: list[_Vertex], used: frozenset[End], cost: int) -> None:
        """Go on at a line that has only one end so far, so that the graph stays connected."""
        nonlocal best, least, steps
        loose = [(i, -side) for i, side in sorted(used) if (i, -side) not in used] if chosen else [(lines[0], 1)]
        if not loose or len(chosen) == count:
            if len(chosen) == count and len(used) == len(holding):
                best, least = chosen, cost
            return
        for vertex in min(([x for x in holding[end] if used.isdisjoint(x.ends)] for end in loose), key=len):
            if cost + vertex.cost >= least or (best and steps > _MOST_STEPS) or steps > 10 * _MOST_STEPS:
                return
            steps += 1
            extend([*chosen, vertex], used | vertex.ends, cost + vertex.cost)

    extend([], frozenset(), 0)
    return best
