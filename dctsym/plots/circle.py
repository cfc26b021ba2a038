"""Where the lines and vertices of a graph with three or more loops go.

One closed path of the graph is drawn as a circle, and all else inside it. Each such path is tried, and the picture
with the fewest crossings and the fewest legs and linear lines inside is taken. Places are complex numbers.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from dctsym.plots.layout import LEG, STEPS, Layout
from dctsym.plots.lines import Line
from dctsym.plots.network import Network

_NEAR = 0.08  # lines that come closer than this part of the radius touch
_ROOM = 0.35  # the part of the radius that is kept between a short inner line and the circle
_BENDS = (0.0, 0.35, -0.35)  # are tried for the inner vertices, in case that they fall on other lines
_LONGEST_OVERLAP = 40  # points of two curves that touch; more count no worse

Step = tuple[Line, int, int]  # a line, walked from one vertex to another


def circle_layout(network: Network) -> Layout:
    steps = [*network.edges, *((line, end, start) for line, start, end in network.edges if start != end)]
    pictures = [_picture(network, steps, ring, bend) for ring in _rings(steps) for bend in _BENDS]
    return min(pictures, key=lambda picture: picture[0])[1]


def _rings(steps: list[Step]) -> Iterator[list[Step]]:
    """Each closed path that meets no vertex twice."""
    seen, paths = set(), [[step] for step in steps]
    while paths:
        path = paths.pop()
        first, last = path[0][1], path[-1][2]
        if first != last:
            barred = {start for _, start, _ in path[1:]}
            onward = (x for x in steps if x[1] == last and x[0] != path[-1][0] and x[2] >= first and x[2] not in barred)
            paths += [[*path, step] for step in onward]
        elif (lines := frozenset(line.number for line, _, _ in path)) not in seen:
            seen.add(lines)
            yield path


def _picture(network: Network, steps: list[Step], ring: list[Step], bend: float) -> tuple[tuple[float, ...], Layout]:
    """How untidy it is, and the picture."""
    radius = 0.8 if len(network.edges) == 1 else max(1.3, 0.2 * len(network.edges))
    angles = _angles(network, ring)
    places = {start: radius * np.exp(1j * angle) for (_, start, _), angle in zip(ring, angles)}
    layout = Layout([], [(network.legs[v], place, LEG * place / radius) for v, place in places.items()])
    for (line, _, _), start, end in zip(ring, angles, angles[1:]):
        arc = np.exp(1j * (start + (end - start) * STEPS))
        layout.lines.append((line, radius * arc, arc[len(arc) // 2]))

    outer = {line for line, _, _ in ring}
    chains = list(_chains([step for step in steps if step[0] not in outer], places))
    forks = _forks(chains, places)
    places |= {vertex: place + bend * radius * np.exp(2j * k + 1j) for k, (vertex, place) in enumerate(forks.items())}
    inner = [(vertex, places[vertex]) for vertex in forks]
    parallel = defaultdict(list)
    for chain in chains:
        parallel[chain[0][1], chain[-1][2]].append(chain)
    for (start, end), group in parallel.items():
        chord = places[end] - places[start]
        middle, normal = places[start] + chord / 2, 1j * chord / abs(chord)
        normal *= -1 if (middle / normal).real > 0 else 1  # towards the centre
        inwards = 0 if {start, end} & forks.keys() else max(abs(middle) - (1 - _ROOM) * radius, 0)
        room = min(radius - abs(middle) + inwards, 0.8 * abs(chord))
        for k, chain in enumerate(group, start=1):
            bulge = (inwards + (2 * k / (len(group) + 1) - 1) * room) * normal
            for part, (line, _, vertex) in enumerate(chain):
                t = (part + STEPS) / len(chain)
                curve = places[start] + t * chord + 4 * t * (1 - t) * bulge
                layout.lines.append((line, curve, normal))
                inner += [(vertex, curve[-1])] * (vertex != end)

    curves = [curve for _, curve, _ in layout.lines]
    for index in range(len(ring), len(curves)):
        line, curve, side = layout.lines[index]
        others = curves[:index] + curves[index + 1 :]
        if abs(np.concatenate(others) - curve[len(curve) // 2]).min() < _NEAR * radius:
            curve = np.interp(STEPS**2, STEPS, curve)  # which takes its label and its dot off the crossing
        layout.lines[index] = line, curve, _freest(curve[len(curve) // 2], np.array([side, -side]), others)
    compass = np.exp(2j * np.pi * np.arange(12) / 12)
    layout.vertices.extend((network.legs[v], place, 0.7 * LEG * _freest(place, compass, curves)) for v, place in inner)
    inside = sum(bool(network.legs[vertex]) for vertex, _ in inner)
    inside += sum(bool(line.direction) for line, _, _ in layout.lines[len(ring) :])
    return (_touching(curves, radius) + _LONGEST_OVERLAP * inside, abs(bend), -len(ring)), layout


def _angles(network: Network, ring: list[Step]) -> np.ndarray:
    """Of the vertices of the ring in turn, and of the first once more. The legs point sideways as far as they can."""
    count = len(ring)
    legs = [k for k, (_, start, _) in enumerate(ring) if network.legs[start]]
    turns = np.arange(count + 1) / count
    if len(legs) == 2:  # these stand opposite each other
        knots = [legs[1] - count, legs[0], legs[1], legs[0] + count, legs[1] + count]
        turns = np.interp(np.arange(count + 1), knots, [-0.5, 0, 0.5, 1, 1.5])
    angles = -2 * np.pi * turns
    if not legs:
        return angles + np.pi / 2
    axis = np.exp(2j * angles[legs]).sum()
    angles -= np.angle(axis) / 2 if abs(axis) > 1e-9 else angles[legs[0]] + np.pi / len(legs)
    inflow = sum(np.cos(angles[k]) * (-1 if leg.is_outgoing else 1) for k in legs if (leg := network.legs[ring[k][1]]))
    return angles + np.pi * (inflow > 0)


def _chains(steps: list[Step], on_ring: dict[int, complex]) -> Iterator[list[Step]]:
    """The paths inside the ring, each from a vertex of the ring or a fork to the next."""
    leaving = defaultdict(list)
    for step in steps:
        leaving[step[1]].append(step)
    ends = {vertex for vertex, onward in leaving.items() if vertex in on_ring or len(onward) > 2}
    for chain in ([step] for step in steps if step[1] in ends):
        while chain[-1][2] not in ends:
            chain.append(next(step for step in leaving[chain[-1][2]] if step[0] != chain[-1][0]))
        if chain[0][1] < chain[-1][2]:
            yield chain


def _forks(chains: list[list[Step]], on_ring: dict[int, complex]) -> dict[int, complex]:
    """Each inner vertex with three or more lines lies at the mean of its neighbours, as in Tutte's embedding."""
    pairs = {(chain[0][1], chain[-1][2]) for chain in chains}
    forks = sorted({vertex for pair in pairs for vertex in pair} - on_ring.keys())
    matrix, known = np.zeros((len(forks), len(forks))), np.zeros(len(forks), complex)
    for vertex, other in (x for pair in pairs for x in (pair, pair[::-1]) if x[0] in forks):
        row = forks.index(vertex)
        matrix[row, row] += 1
        if other in forks:
            matrix[row, forks.index(other)] -= 1
        else:
            known[row] += on_ring[other]
    return dict(zip(forks, np.linalg.solve(matrix, known)))


def _freest(place: complex, directions: np.ndarray, curves: list[np.ndarray]) -> complex:
    """The direction in which there is the most room for a label or a leg."""
    room = abs((place + LEG * directions)[:, None] - np.concatenate(curves)).min(axis=1)
    return complex(directions[room.round(6).argmax()])


def _touching(curves: list[np.ndarray], radius: float) -> int:
    """How much the lines cross or overlap, away from the vertices that they share."""
    total = 0
    for first, second in combinations(curves, 2):
        points = first[::3]
        for end in first[[0, -1]]:
            if abs(second[[0, -1]] - end).min() < 1e-9:
                points = points[abs(points - end) > _ROOM * radius]
        total += min(int((abs(points[:, None] - second[::3]) < _NEAR * radius).sum()), _LONGEST_OVERLAP)
    return total
