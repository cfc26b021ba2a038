"""The singular curves of a two-loop integrand, and the contour that avoids them, over the triangle of X."""

from collections.abc import Iterable
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D

from dctsym.branches.geometry.contour import TURN
from dctsym.branches.geometry.curves import Samples
from dctsym.branches.geometry.pieces import Piece, find_pieces
from dctsym.branches.groups import sort_terms
from dctsym.branches.polynomials.faces import centred
from dctsym.branches.terms import make_terms
from dctsym.errors import InputError, UnsupportedError
from dctsym.family import Family
from dctsym.kinematics import Kinematics, Powers, numbers
from dctsym.kinematics.point import lines_of
from dctsym.plots.canvas import BLUE, CORNERS, GREY, RED, axes, label_corners, triangle_grid

_SHALLOW = 2.8  # curves that keep a larger log of X_b/X_c would be lost in the edges
_SPECK = 0.015  # a smaller curve gets a ring around it
_GAP = 0.06  # samples that lie further apart in the picture are not joined
_ARROW = 0.05  # the length of the longest arrow
_SHADES = LinearSegmentedColormap.from_list("turn", ["white", "#8fb8e3"])


def contour(family: Family, powers: Iterable[int] | None = None, piece: int = 0, ax: Axes | None = None) -> Axes:
    """The curves on which the integrand of a two-loop integral is singular, and the contour log X − iκ(X).

    Arrows show κ, and the shade the largest phase between two of the X. This is the contour with which `laurent`
    starts: it turns it less where a guard finds fault with it. Curves that hug the edges are moved inwards by drawing
    a root of X. docs/derivation.md explains the contour.

    Args:
        family: A two-loop family with a value for each symbol, and without X.
        powers: The power of each line; by default all are 1.
        piece: Which piece to show, counted from 0, if the integral is cut into pieces with a contour each.
        ax: The Axes to draw on; by default a new one.

    >>> import dctsym.plots
    >>> sunrise = dctsym.Family(["k^2 - 1", "l^2 - 1", "(k+l+p)^2 - 1"], ["k", "l"], ["p"], {"p^2": 20})
    >>> dctsym.plots.contour(sunrise).get_title().partition(",")[0]
    'piece 1 of 1'
    """
    kinematics, index = family.kinematics, numbers.whole_number(piece, "piece")
    nu = kinematics.read_powers(powers)
    pieces = _pieces(kinematics, nu)
    if not 0 <= index < len(pieces):
        raise InputError(f"there is no piece {index}: this integral has {len(pieces)}, counted from 0")
    chosen, ax = pieces[index], axes(ax, (6.0, 5.6))
    samples, root = chosen.curves.samples, _root(chosen.curves.samples)
    outline = CORNERS[[0, 1, 2, 0]]
    ax.plot(outline.real, outline.imag, color=GREY, linewidth=0.8)
    title, handles = f"piece {index + 1} of {len(pieces)}", []
    if len(samples.points):
        title += f", margin {chosen.contour.margin:.2g}"
        handles.append(_draw_curves(ax, chosen, root))
    else:
        ax.text(0.5, CORNERS.mean().imag, "no singular curve:\nX stays real", ha="center", va="center", color=GREY)
    if not chosen.contour.is_flat:
        handles.append(_draw_kappa(ax, chosen, root))
    elif handles:
        handles.append(Line2D([], [], linestyle="", label="κ = 0: X stays real"))
    title += f"; the triangle is that of $X^{{1/{root}}}$" * (root > 1)
    is_part = chosen.symanzik.is_mapped  # its corners are then no longer those at which one X is 1
    ax.set_title(title + "\na part of the triangle, cut at the threshold" * is_part, fontsize=10)
    label_corners(ax, {} if is_part else {line: kinematics.branches[line] for line in lines_of(nu)})
    if handles:
        ax.set_ylim(bottom=-0.25)
        ax.legend(handles=handles, loc="lower center", fontsize=9, frameon=False, borderaxespad=0)
    return ax


def _pieces(family: Kinematics, powers: Powers) -> list[Piece]:
    if family.loops != 2 or family.is_fixed_branch:
        raise UnsupportedError("a contour belongs to a two-loop family that is given by its propagators, without X")
    family.require_quadratic(powers)
    lines = lines_of(powers)
    if (count := len({family.branches[line] for line in lines})) != 3:
        raise UnsupportedError(f"a contour needs lines of positive power in three branches, and these lie in {count}")
    family.restricted(lines).require_values()
    _, groups = sort_terms(family, make_terms(family, powers))
    if not groups:
        raise UnsupportedError("this integral needs no contour: it has no scale, or is made of one-loop integrals")
    return find_pieces(*groups[0])


def _root(samples: Samples) -> int:
    """The n for which every curve shows when X^(1/n) is drawn."""
    spreads = np.ptp(centred(samples.points), axis=1)
    deepest = max((spreads[samples.faces == face].min() for face in np.unique(samples.faces)), default=0)
    return max(1, ceil(deepest / _SHALLOW))


def _place(points: np.ndarray, root: int) -> np.ndarray:
    X = np.exp(centred(points) / root)
    return X @ CORNERS / X.sum(axis=1)


def _draw_curves(ax: Axes, piece: Piece, root: int) -> Line2D:
    """The samples, each joined to the next one along its tangent."""
    samples, segments = piece.curves.samples, []
    places, logs = _place(samples.points, root), samples.points @ [1, 1j]
    tangents = samples.normals @ [1j, -1]
    for face in np.unique(samples.faces):
        own = np.flatnonzero(samples.faces == face)
        own = own[np.unique(places[own].round(3), return_index=True)[1]]
        if abs(places[own] - (middle := places[own].mean())).max() < _SPECK:
            ax.plot(middle.real, middle.imag, "o", color=RED, markersize=14, fillstyle="none", zorder=3)
        steps = logs[own] - logs[own, None]
        ahead = (abs(np.angle(steps / tangents[own, None])) < 0.6) & (steps != 0)
        ahead &= (tangents[own] / tangents[own, None]).real > 0
        following = own[np.where(ahead, abs(steps), np.inf).argmin(axis=1)]
        joined = ahead.any(axis=1) & (abs(places[following] - places[own]) < _GAP)
        segments += [[(z.real, z.imag) for z in places[[i, j]]] for i, j in zip(own[joined], following[joined])]
    label = "singular curves" if piece.symanzik.is_real else "singular curves of the real part of F"
    ax.add_collection(LineCollection(segments, colors=RED, linewidths=1.8, capstyle="round", zorder=3))
    ax.plot(places.real, places.imag, "o", color=RED, markersize=1.8, markeredgewidth=0, zorder=3, label=label)
    return Line2D([], [], color=RED, linewidth=1.8, label=label)


def _draw_kappa(ax: Axes, piece: Piece, root: int) -> Line2D:
    def field(resolution: int, inset: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Places, the direction of κ in the picture, and the largest phase."""
        X = triangle_grid(resolution, inset)
        points = root * np.log(X[:, 1:] / X[:, :1])
        kappa = centred(piece.contour.at(*piece.curves.sectors.locate(points)))
        moves = (X * (kappa - (X * kappa).sum(axis=1, keepdims=True))) @ CORNERS
        return X @ CORNERS, np.exp(1j * np.angle(moves)), np.ptp(kappa, axis=1)

    places, _, phases = field(60, 0.05)
    shade = ax.tripcolor(places.real, places.imag, phases, shading="gouraud", cmap=_SHADES, vmin=0, vmax=TURN)
    ax.figure.colorbar(shade, ax=ax, shrink=0.7, label="largest phase between two X (radians)")
    places, directions, phases = field(15, 0.6)
    shown = phases > 0.03 * phases.max()
    places, arrows = places[shown], _ARROW * (directions * phases)[shown] / phases.max(initial=1e-300)
    ax.quiver(
        *(places.real, places.imag, arrows.real, arrows.imag),
        color=BLUE,
        angles="xy",
        scale_units="xy",
        scale=1,
        pivot="middle",
        width=0.004,
    )
    return Line2D([], [], color=BLUE, linestyle="", marker="$→$", markersize=12, label="κ of the contour log X − iκ")
