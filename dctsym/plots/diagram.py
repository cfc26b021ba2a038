"""The diagram of a one- or two-loop integral. Places in the picture are complex numbers."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import sympy
from matplotlib.axes import Axes

from dctsym.family import Family
from dctsym.kinematics import numbers
from dctsym.plots.canvas import GREY, RED, axes
from dctsym.plots.graph import Chain, Graph, Leg, Line, find_graph

_STEPS = np.linspace(0, 1, 121)
_LEG = 0.55  # the length of a leg
_MARGIN = 1.25 + 0.5j  # the room for labels


class _Layout(NamedTuple):
    """Each line with its curve and the side of its label, and each vertex with its leg and that leg's extent."""

    lines: list[tuple[Line, np.ndarray, complex]]
    vertices: list[tuple[Leg | None, complex, complex]]

    def add(self, chain: Chain, curves: Sequence[np.ndarray], centre: complex | None) -> None:
        """Labels and legs point away from the centre, or to the right if there is none."""

        def outwards(place: complex) -> complex:
            return 1 if centre is None else (place - centre) / abs(place - centre)

        self.lines.extend((line, c, outwards(c[len(c) // 2])) for line, c in zip(chain.lines, curves))
        self.vertices.extend((leg, c[-1], _LEG * outwards(c[-1])) for leg, c in zip(chain.legs, curves))

    def turned(self, factor: complex) -> "_Layout":
        return _Layout(
            [(line, factor * curve, factor * side) for line, curve, side in self.lines],
            [(leg, factor * place, factor * extent) for leg, place, extent in self.vertices],
        )


def diagram(family: Family, powers: Iterable[int] | None = None, ax: Axes | None = None) -> Axes:
    """The diagram at one or two loops, with massive lines and legs thick and red, and a dot for each raised power.

    Lines bear their numbers, and those whose power is not positive are contracted. The legs follow from momentum
    conservation; each shows the square of the momentum that flows along its arrow. In a non-planar diagram some legs
    end inside a loop.
    """
    graph = find_graph(family.kinematics, family.kinematics.read_powers(powers))
    layout = (_one_loop, _two_rings, _three_chains)[len(graph.chains) - 1](graph)
    tips = [place + extent for leg, place, extent in layout.vertices if leg]
    places = np.concatenate([*(curve for _, curve, _ in layout.lines), tips])
    low = complex(places.real.min(), places.imag.min()) - _MARGIN
    high = complex(places.real.max(), places.imag.max()) + _MARGIN
    inches = min(0.95, 7.5 / (high - low).real)
    ax = axes(ax, (inches * (high - low).real, inches * (high - low).imag))
    for line, curve, side in layout.lines:
        _draw_line(ax, line, curve, side)
    for leg, place, extent in layout.vertices:
        if leg:
            _draw_leg(ax, leg, place, extent, graph.names)
    corners = np.array([place for _, place, _ in layout.vertices])
    ax.plot(corners.real, corners.imag, "o", color="black", markersize=4)
    ax.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    ax.set_axis_off()
    return ax


def _one_loop(graph: Graph) -> _Layout:
    layout, (chain,) = _Layout([], []), graph.chains
    count = len(chain.lines)
    start = np.pi * (0.5 + 1 / count)
    radius = max(1, count / 5)
    curves = _around(0, radius, start, -2 * np.pi, count, straight=count > 2)
    layout.add(chain, curves, 0)
    layout.vertices.append((graph.joints[0], curves[0][0], _LEG * np.exp(1j * start)))
    return layout


def _two_rings(graph: Graph) -> _Layout:
    """A product of one-loop integrals, which touch in one vertex."""
    layout, radii = _Layout([], []), [max(0.9, len(chain.lines) / 3.5) for chain in graph.chains]
    for chain, radius, side in zip(graph.chains, radii, (-1, 1)):
        count = len(chain.lines)
        curves = _around(side * radius, radius, np.pi * (side > 0), -2 * np.pi * side, count, straight=count > 2)
        layout.add(chain, curves, side * radius)
    layout.vertices.append((graph.joints[0], 0, 1j * (max(radii) + _LEG)))
    return layout


def _three_chains(graph: Graph) -> _Layout:
    """The chain with the fewest legs runs down the middle, and forms a polygon with each of the others."""
    middle = min(reversed(graph.chains), key=lambda chain: (sum(map(bool, chain.legs)), len(chain.lines)))
    outer = [chain for chain in graph.chains if chain is not middle]
    if any(middle.legs):  # they need the larger loop
        outer.sort(key=lambda chain: len(chain.lines))
    layout, height = _Layout([], []), max(0.9, 0.55 * len(middle.lines))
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
    layout.vertices.extend((leg, end, _LEG * end / height) for leg, end in zip(graph.joints, ends[[0, -1]]))
    top = graph.joints[0]
    return layout if is_upright else layout.turned(-1j if top and top.is_outgoing else 1j)


def _around(centre: complex, radius: float, start: float, sweep: float, count: int, straight: bool) -> list[np.ndarray]:
    """An arc in equal parts, or their chords."""
    arcs = [centre + radius * np.exp(1j * (start + sweep * (i + _STEPS) / count)) for i in range(count)]
    return _sides(np.array([arcs[0][0], *(arc[-1] for arc in arcs)])) if straight else arcs


def _sides(corners: np.ndarray) -> list[np.ndarray]:
    return list(corners[:-1, None] + np.diff(corners)[:, None] * _STEPS)


def _draw_line(ax: Axes, line: Line, curve: np.ndarray, side: complex) -> None:
    _draw(ax, curve, line.mass_squared)
    dots = curve[np.linspace(0, len(curve) - 1, line.power + 1).round().astype(int)[1:-1]]
    ax.plot(dots.real, dots.imag, "o", color="black", markersize=8)
    mass = f": m² = {_short(line.mass_squared)}" if line.mass_squared != 0 else ""
    _label(ax, curve[len(curve) // 2], f"{line.number + 1}{mass}", side, RED if mass else GREY)


def _draw_leg(ax: Axes, leg: Leg, place: complex, extent: complex, names: Sequence[str]) -> None:
    sign = -1 if leg.is_outgoing else 1
    colour = _draw(ax, np.array([place, place + extent]), leg.square)
    arrow = place + 0.6 * extent - sign * extent / abs(extent) * np.array([0.1, -0.06 + 0.06j, -0.06 - 0.06j])
    ax.fill(arrow.real, arrow.imag, color=colour)
    name = numbers.text(sum(sign * x * sympy.Symbol(p) for x, p in zip(leg.momentum, names))).replace(" ", "")
    left = f"{name}² " if name in names else f"({name})²\n"
    _label(ax, place + extent, f"{left}= {_short(leg.square)}", extent, "black")


def _draw(ax: Axes, curve: np.ndarray, mass_squared: sympy.Expr) -> str:
    colour, width = (RED, 3) if mass_squared != 0 else ("black", 1)
    ax.plot(curve.real, curve.imag, color=colour, linewidth=width)
    return colour


def _label(ax: Axes, place: complex, text: str, outwards: complex, colour: str) -> None:
    unit = outwards / abs(outwards)
    ax.annotate(
        text,
        (place.real, place.imag),
        (6 * unit.real, 6 * unit.imag),
        textcoords="offset points",
        ha="left" if unit.real > 0.3 else "right" if unit.real < -0.3 else "center",
        va="bottom" if unit.imag > 0.3 else "top" if unit.imag < -0.3 else "center",
        color=colour,
        fontsize=9,
        parse_math=False,
    )


def _short(value: sympy.Expr) -> str:
    text = numbers.text(value)
    if len(text) > 7 and value.is_number:
        text = str(value.evalf(4))
    return text if len(text) <= 24 else text[:23] + "…"
