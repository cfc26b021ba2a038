"""Coefficients over a range of kinematics, and over the triangle of branch parameters."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.tri import Triangulation

from dctsym.errors import InputError
from dctsym.family import Family
from dctsym.plots.canvas import CORNERS, GREY, axes, label_corners, triangle_grid
from dctsym.results.scan import Scan

_PARTS: dict[str, tuple[Callable[[np.ndarray], np.ndarray], str]] = {
    "real": (np.real, "real part"),
    "imag": (np.imag, "imaginary part"),
    "abs": (np.abs, "modulus"),
}


def coefficients(
    scan: Scan,
    powers: Iterable[int] | None = None,
    orders: Iterable[int] | None = None,
    against: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The coefficients of one integral over a one-dimensional scan: real parts solid, imaginary parts dashed.

    `against` names the horizontal axis; by default it is the first input that varies.
    """
    inputs = scan.inputs | {f"X{b}": x for b, x in enumerate(scan.X, start=1)}
    varying = {name: np.ravel(x) for name, x in inputs.items() if np.size(x) == len(scan.values) > 1}
    name = against or next(iter(varying), "")
    if len(scan.shape) != 1 or name not in varying:
        raise InputError(f"the picture needs a one-dimensional scan, and one of its arrays ({', '.join(varying)})")
    ax, x = axes(ax), varying[name].astype(complex).real
    powers = scan.powers[0] if powers is None else tuple(powers)
    handles = []
    for k in [k for k in scan.orders if np.nan_to_num(scan.coefficient(k, powers)).any()] if orders is None else orders:
        values = scan.coefficient(k, powers)
        handles += ax.plot(x, values.real, label=rf"$\varepsilon^{{{k}}}$")
        ax.plot(x, values.imag, "--", color=handles[-1].get_color())
    handles += [Line2D([], [], color=GREY, label="Re"), Line2D([], [], color=GREY, linestyle="--", label="Im")]
    ax.legend(handles=handles, ncols=2, fontsize=9)
    ax.set_xlabel(name, parse_math=False)
    ax.set(ylabel="coefficient", title=f"powers {powers}")
    return ax


def branch_map(
    family: Family,
    powers: Iterable[int] | None = None,
    order: int = 0,
    part: str = "real",
    *,
    dimension: Any = 4,
    resolution: int = 48,
    ax: Axes | None = None,
) -> Axes:
    """One coefficient of a fixed-branch integral with three branches, over the triangle X₁ + X₂ + X₃ = 1.

    `part` is "real", "imag" or "abs". The colours span the central 90% of the values, since the edges are singular.
    """
    if family.kinematics.branch_count != 3 or part not in _PARTS:
        raise InputError(f"the map needs a family with three branches, and a part among {', '.join(_PARTS)}")
    X = triangle_grid(resolution, 0.3)
    nu = family.kinematics.read_powers(powers)
    scan = family.scan(X=list(X.T), powers=[nu], order=order, dimension=dimension, min_digits=4)
    values = _PARTS[part][0](scan.coefficient(order))
    mesh = Triangulation((X @ CORNERS).real, (X @ CORNERS).imag)
    mesh.set_mask(~np.isfinite(values[mesh.triangles]).all(axis=1))
    ax = axes(ax, (5.8, 4.2))
    low, high = np.nanpercentile(values, [5, 95])
    picture = ax.tripcolor(mesh, np.nan_to_num(values), shading="gouraud", vmin=low, vmax=high)
    label = rf"{_PARTS[part][1]} of the coefficient of $\varepsilon^{{{order}}}$"
    ax.figure.colorbar(picture, ax=ax, extend="both", shrink=0.85, label=label)
    kinematics = family.kinematics
    label_corners(ax, {line: kinematics.branches[line] for line in kinematics.quadratic_lines})
    return ax
