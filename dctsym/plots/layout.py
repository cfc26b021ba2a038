"""Where the lines and vertices of a one- or two-loop diagram go. Places in the picture are complex numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dctsym.plots.graph import Chain, Graph
from dctsym.plots.lines import Leg, Line

STEPS = np.linspace(0, 1, 121)  # along a curve
LEG = 0.55  # the length of a leg


class Layout(NamedTuple):
    """Each line with its curve and the side of its label, and each vertex with its leg and that leg's extent."""

    lines: list[tuple[Line, np.ndarray, complex]]
    vertices: list[tuple[Leg | None, complex, complex]]

    def add(self, chain: Chain, curves: Sequence[np.ndarray], centre: complex | None) -> None:
        """Labels and legs point away from the centre, or to the right if there is none."""

        def outwards(place: complex) -> complex:
            return 1 if centre is None else (place - centre) / abs(place - centre)

        self.lines.extend((line, c, outwards(c[len(c) // 2])) for line, c in zip(chain.lines, curves))
        self.vertices.extend((leg, c[-1], LEG * outwards(c[-1])) for leg, c in zip(chain.legs, curves))

    def moved(self, step: complex) -> "Layout":
        return Layout(
            [(line, curve + step, side) for line, curve, side in self.lines],
            [(leg, place + step, extent) for leg, place, extent in self.vertices],
        )

    def places(self) -> np.ndarray:
        """The points of all lines, and the tips of the legs."""
        tips = [place + extent for leg, place, extent in self.vertices if leg]
        return np.concatenate([*(curve for _, curve, _ in self.lines), tips])

    def turned(self, factor: complex) -> "Layout":
        return Layout(
            [(line, factor * curve, factor * side) for line, curve, side in self.lines],
            [(leg, factor * place, factor * extent) for leg, place, extent in self.vertices],
        )


def chain_layout(graph: Graph) -> Layout:
    return (_one_loop, _two_rings, _three_chains)[len(graph.chains) - 1](graph)


def _one_loop(graph: Graph) -> Layout:
    layout, (chain,) = Layout([], []), graph.chains
    count = len(chain.lines)
    start = np.pi * (0.5 + 1 / count)
    radius = max(1, count / 5)
    curves = _around(0, radius, start, -2 * np.pi, count, straight=count > 2)
    layout.add(chain, curves, 0)
    layout.vertices.append((graph.joints[0], curves[0][0], LEG * np.exp(1j * start)))
    return layout


def _two_rings(graph: Graph) -> Layout:
    """A product of one-loop integrals, which touch in one vertex."""
    layout, radii = Layout([], []), [max(0.9, len(chain.lines) / 3.5) for chain in graph.chains]
    for chain, radius, side in zip(graph.chains, radii, (-1, 1)):
        count = len(chain.lines)
        curves = _around(side * radius, radius, np.pi * (side > 0), -2 * np.pi * side, count, straight=count > 2)
        layout.add(chain, curves, side * radius)
    layout.vertices.append((graph.joints[0], 0, 1j * (max(radii) + LEG)))
    return layout


def _three_chains(graph: Graph) -> Layout:
    """The chain with the fewest legs runs down the middle, and forms a polygon with each of the others."""
    middle = min(reversed(graph.chains), key=lambda chain: (sum(map(bool, chain.legs)), len(chain.lines)))
    outer = [chain for chain in graph.chains if chain is not middle]
    if any(middle.legs):  # they need the larger loop
        outer.sort(key=lambda chain: len(chain.lines))
    layout, height = Layout([], []), max(0.9, 0.55 * len(middle.lines))
    is_upright = any(leg for chain in outer for leg in chain.legs)
    for chain, side in zip(outer, (-1, 1)):
        count = len(chain.lines)
        half = np.pi / (count + 1)  # of the angle under which the polygon's centre sees a side
        centre, radius = height / np.tan(half), height / np.sin(half)
        is_narrow = count == 1 or (count == 2 and any(middle.legs))
        stretch = 1.5 if is_upright and is_narrow and side > 0 else 1
        curves = _around(centre, radius, np.pi - half, 2 * (half - np.pi), count, straight=count > 1)
        layout.add(chain, [side * stretch * c.real + 1j * c.imag for c in curves], side * stretch * centre)
    ends = 1j * height * np.linspace(1, -1, len(middle.lines) + 1)
    layout.add(middle, _sides(ends), None)
    layout.vertices.extend((leg, end, LEG * end / height) for leg, end in zip(graph.joints, ends[[0, -1]]))
    top = graph.joints[0]
    return layout if is_upright else layout.turned(-1j if top and top.is_outgoing else 1j)


def _around(centre: complex, radius: float, start: float, sweep: float, count: int, straight: bool) -> list[np.ndarray]:
    """An arc in equal parts, or their chords."""
    arcs = [centre + radius * np.exp(1j * (start + sweep * (i + STEPS) / count)) for i in range(count)]
    return _sides(np.array([arcs[0][0], *(arc[-1] for arc in arcs)])) if straight else arcs


def _sides(corners: np.ndarray) -> list[np.ndarray]:
    return list(corners[:-1, None] + np.diff(corners)[:, None] * STEPS)
