"""The path of the flow in the η plane, and I(η) along it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from dctsym.plots.canvas import BLUE, GREY, RED, axes
from dctsym.solver.auxiliary import AuxiliaryIntegral


def eta_plane(integral: AuxiliaryIntegral, ax: Axes | None = None) -> Axes:
    """The singular points, the ray, and the region of each series. The distance from the centre is log|η|.

    The integral is analytic where |η| exceeds every |F|, so the series at ∞ holds on the whole outer ring. Points in
    that ring are singular only for other solutions of the equations, and are drawn in grey.

    Args:
        integral: The result of `Family.auxiliary`.
        ax: The Axes to draw on; by default a new one.

    >>> import dctsym.plots
    >>> bubble = dctsym.Family(["l^2 - 1", "(l+p)^2 - 2"], ["l"], ["p"], {"p^2": 9})
    >>> ax = dctsym.plots.eta_plane(bubble.auxiliary())
    """
    ax, (outer, *segments, inner) = axes(ax, (6.0, 5.4)), integral.pieces
    singular = np.array([complex(point) for point in integral.singular_points if point != 0])
    lowest = np.floor(np.log10(abs(inner.start)) - 0.5)
    highest = np.ceil(np.log10(np.abs([outer.start, *singular]).max()) + 0.3)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 241))

    def place(eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = (np.log10(np.abs(eta)) - lowest) * eta / np.abs(eta)
        return z.real, z.imag

    ring = np.concatenate([abs(outer.start) * circle, 10**highest * circle[::-1]])
    ax.fill(*place(ring), color=GREY, alpha=0.12, linewidth=0, label="series at ∞ and at 0")
    ax.fill(*place(abs(inner.start) * circle), color=GREY, alpha=0.12, linewidth=0)
    for i, piece in enumerate(segments):
        assert piece.centre is not None
        x = abs((piece.start - piece.centre) / (piece.start + piece.centre)) * circle
        label = None if i else "segments"
        ax.fill(*place(piece.centre * (1 + x) / (1 - x)), color=BLUE, alpha=0.3, linewidth=0.8, label=label)
    ray = outer.start / abs(outer.start)
    ax.plot(*place(ray * 10.0 ** np.array([lowest, highest])), color=BLUE, label="path")
    in_ring = np.abs(singular) > abs(outer.start)
    ax.plot(*place(singular[~in_ring]), "x", color=RED, label="singular points")
    if in_ring.any():
        ax.plot(*place(singular[in_ring]), "x", color=GREY, label="singular for other solutions only")
    if len(singular) < len(integral.singular_points):
        ax.plot(0, 0, "x", color=RED)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(7, integer=True, symmetric=True))
        axis.set_major_formatter(
            FuncFormatter(lambda r, _: f"${'-' * int(r < 0)}10^{{{abs(r) + lowest:.0f}}}$" if r else "0")
        )
    ax.axhline(0, color=GREY, linewidth=0.5)
    ax.set(xlabel="Re η (radius logarithmic)", ylabel="Im η", aspect="equal")
    ax.legend(loc="upper center", ncols=2, fontsize=9, framealpha=1)
    return ax


def along_path(integral: AuxiliaryIntegral, ax: Axes | None = None) -> Axes:
    """I(η) on the ray, on logarithmic axes that show its powers at both ends. Dotted lines divide the pieces.

    Args:
        integral: The result of `Family.auxiliary`.
        ax: The Axes to draw on; by default a new one.

    >>> import dctsym.plots
    >>> bubble = dctsym.Family(["l^2 - 1", "(l+p)^2 - 2"], ["l"], ["p"], {"p^2": 9})
    >>> ax = dctsym.plots.along_path(bubble.auxiliary(digits=5))
    """
    ax, pieces = axes(ax), integral.pieces
    ray = pieces[0].start / abs(pieces[0].start)
    sizes = np.geomspace(abs(pieces[-1].start) / 30, abs(pieces[0].start) * 10, 160)
    values = np.array([complex(integral(ray * size)) for size in sizes])
    ax.plot(sizes, np.abs(values), color="black", label="|I(η)|")
    ax.plot(sizes, np.abs(values.real), color=BLUE, linewidth=1, label="|Re I(η)|")
    ax.plot(sizes, np.abs(values.imag), "--", color=RED, linewidth=1, label="|Im I(η)|")
    for i, piece in enumerate(pieces[1:]):
        ax.axvline(abs(piece.start), color=GREY, linestyle=":", linewidth=0.8, label=None if i else "next series")
    ax.set(xscale="log", yscale="log", xlabel="|η|", title=f"powers {integral.powers}, D = {integral.dimension}")
    ax.legend()
    return ax
