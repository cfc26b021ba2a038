"""The diagram of an integral. Places in the picture are complex numbers."""

from collections.abc import Iterable, Sequence

import numpy as np
import sympy
from matplotlib.axes import Axes

from dctsym.errors import InputError
from dctsym.family import Family
from dctsym.kinematics import Kinematics, Powers, numbers
from dctsym.kinematics.record import propagators
from dctsym.plots.canvas import BLUE, GREY, RED, axes
from dctsym.plots.circle import circle_layout
from dctsym.plots.graph import find_graph
from dctsym.plots.layout import Layout, chain_layout
from dctsym.plots.lines import Leg, Line, routing_of
from dctsym.plots.network import find_networks

_MARGIN = 1.25 + 0.5j  # the room for labels
_BETWEEN_FACTORS = 3.0  # the room between the diagrams of a product
_LONGEST_NUMERATOR = 70  # characters


def diagram(
    family: Family, powers: Iterable[int] | None = None, ax: Axes | None = None, *, numerator: str | None = None
) -> Axes:
    """The diagram of an integral with any number of loops.

    Massive lines and legs are thick and red, linear lines are double and blue, and each raised power is a dot. Lines
    bear their numbers, and those whose power is not positive are contracted. The title shows the numerator: the lines
    of negative power, and `numerator`. The legs follow from momentum conservation; each shows the square of the
    momentum that flows along its arrow. In a non-planar diagram, lines cross or some legs end inside a loop.

    Args:
        family: A family that was given by its propagators, or any one-loop family.
        powers: The power of each line; by default all are 1.
        ax: The Axes to draw on; by default a new one.
        numerator: Text, as `Family.laurent` takes it.

    >>> import dctsym.plots
    >>> banana = dctsym.Family(["k^2 - m", "l^2", "r^2", "(k+l+r+p)^2", "k*p"], ["k", "l", "r"], ["p"], {"p^2": "s"})
    >>> dctsym.plots.diagram(banana, (2, 1, 1, 1, -2)).get_title()
    'numerator: (k·p)^2'
    """
    kinematics = family.kinematics
    nu, routing = kinematics.read_powers(powers), routing_of(kinematics)
    title = _numerator(kinematics, nu, numerator)
    if kinematics.loops <= 2:
        factors = [chain_layout(find_graph(kinematics, nu))]
    else:
        factors = _side_by_side([circle_layout(network) for network in find_networks(kinematics, nu)])
    places = np.concatenate([layout.places() for layout in factors])
    low = complex(places.real.min(), places.imag.min()) - _MARGIN
    high = complex(places.real.max(), places.imag.max()) + _MARGIN
    inches = min(0.95, (6 + 1.5 * len(factors)) / (high - low).real)
    ax = axes(ax, (inches * (high - low).real, inches * (high - low).imag + 0.3 * bool(title)))
    for layout in factors:
        for line, curve, side in layout.lines:
            _draw_line(ax, line, curve, side, dict(kinematics.linear).get(line.number))
        for leg, place, extent in layout.vertices:
            if leg:
                _draw_leg(ax, leg, place, extent, routing.external_momenta)
        corners = np.array([place for _, place, _ in layout.vertices])
        ax.plot(corners.real, corners.imag, "o", color="black", markersize=4)
    for layout in factors[:-1]:
        ax.text(layout.places().real.max() + _BETWEEN_FACTORS / 2, 0, "×", ha="center", va="center", fontsize=16)
    if title:
        ax.set_title(title, fontsize=10, parse_math=False)
    ax.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    ax.set_axis_off()
    return ax


def _numerator(kinematics: Kinematics, powers: Powers, numerator: str | None) -> str:
    if not isinstance(numerator, str | None):
        raise InputError(f"numerator must be text, not a {type(numerator).__name__}")
    written = propagators(kinematics) or [f"line {line + 1}" for line in range(len(powers))]
    factors = [f"({text})" + f"^{-n}" * (n < -1) for text, n in zip(written, powers) if n < 0]
    if numerator:
        factors.append(f"({numerator})" if factors else numerator)
    text = " ".join(" ".join(factors)[: 20 * _LONGEST_NUMERATOR].split())
    return text and f"numerator: {_cut(text, _LONGEST_NUMERATOR)}"


def _side_by_side(layouts: list[Layout]) -> list[Layout]:
    placed, start = [], 0.0
    for layout in layouts:
        placed.append(layout.moved(start - layout.places().real.min()))
        start = placed[-1].places().real.max() + _BETWEEN_FACTORS
    return placed


def _draw_line(ax: Axes, line: Line, curve: np.ndarray, side: complex, linear: sympy.Expr | None) -> None:
    """`linear` is the propagator of a linear line."""
    colour = _draw(ax, curve, line.mass_squared, linear is not None)
    dots = curve[np.linspace(0, len(curve) - 1, line.power + 1).round().astype(int)[1:-1]]
    ax.plot(dots.real, dots.imag, "o", color="black", markersize=8)
    text = f": m² = {_short(line.mass_squared)}" if line.mass_squared != 0 else ""
    if linear is not None:
        text = f": {_short(linear)}"
    _label(ax, curve[len(curve) // 2], f"{line.number + 1}{text}", side, colour if text else GREY)


def _draw_leg(ax: Axes, leg: Leg, place: complex, extent: complex, names: Sequence[str]) -> None:
    sign = -1 if leg.is_outgoing else 1
    colour = _draw(ax, np.array([place, place + extent]), leg.square, leg.is_linear)
    if not leg.is_linear:
        arrow = place + 0.6 * extent - sign * extent / abs(extent) * np.array([0.1, -0.06 + 0.06j, -0.06 - 0.06j])
        ax.fill(arrow.real, arrow.imag, color=colour)
    name = (
        numbers.text(sum(sign * x * sympy.Symbol(p) for x, p in zip(leg.momentum, names)))
        .replace(" ", "")
        .replace("*", "")
    )
    left = f"{name}² " if name in names else f"({name})²\n"
    _label(ax, place + extent, f"{left}= {_short(leg.square)}", extent, "black")


def _draw(ax: Axes, curve: np.ndarray, mass_squared: sympy.Expr, is_linear: bool) -> str:
    """Draw a line in the style of its kind, and give its colour."""
    if is_linear:
        for colour, width in ((BLUE, 4.5), ("white", 2.2)):
            ax.plot(curve.real, curve.imag, color=colour, linewidth=width, solid_capstyle="butt")
        return BLUE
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
    return _cut(text, 24)


def _cut(text: str, length: int) -> str:
    """A formula as it is shown."""
    text = text.replace("**", "^").replace("*", "·")
    return text if len(text) <= length else text[: length - 1] + "…"
