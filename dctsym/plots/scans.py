"""Coefficients over a range of kinematics, and over the triangle of branch parameters."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.tri import Triangulation

from dctsym.errors import InputError
from dctsym.family import Family
from dctsym.formats import batches, spreadsheet
from dctsym.kinematics import numbers
from dctsym.kinematics.values import vector
from dctsym.plots.canvas import CORNERS, GREY, axes, label_corners, triangle_grid
from dctsym.results.laurent import Laurent
from dctsym.results.scan import Scan

_PARTS: dict[str, tuple[Callable[[np.ndarray], np.ndarray], str]] = {
    "real": (np.real, "real part"),
    "imag": (np.imag, "imaginary part"),
    "abs": (np.abs, "modulus"),
}


class _Curves(NamedTuple):
    """One integral along a line of points: the coefficient of each order, and the inputs that vary."""

    label: Any
    orders: Iterable[int]
    coefficient: Callable[[int], np.ndarray]
    inputs: dict[str, np.ndarray]
    on_threshold: np.ndarray


def coefficients(
    scan: Scan | Sequence[Any],
    powers: Iterable[int] | None = None,
    orders: Iterable[int] | None = None,
    against: str | Iterable[Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The coefficients of one integral along a line of points: real parts solid, imaginary parts dashed.

    A point that failed leaves a gap. One exactly on a threshold is drawn on its own, since its value need not be the
    limit of its neighbours': as a disc for the real part, and as a ring for the imaginary part.

    Args:
        scan: A one-dimensional `Scan`, or the list that `Family.laurent_many` returns.
        powers: Which of the integrals in it to draw; by default the first.
        orders: The powers of ε to draw; by default all whose coefficients are not 0.
        against: The name of the input on the horizontal axis, by default the first that varies; or a number for each
            point.
        ax: The Axes to draw on; by default a new one.

    >>> import dctsym.plots
    >>> bubble = dctsym.Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": "s"})
    >>> dctsym.plots.coefficients(bubble.scan({"s": [1.0, 3.0, 5.0, 7.0]})).get_xlabel()
    's'
    """
    if not isinstance(scan, Scan | list | tuple):
        raise InputError(f"expected a Scan or the list of laurent_many, not a {type(scan).__name__}")
    curves = _of_scan(scan, powers) if isinstance(scan, Scan) else _of_list(scan, powers)
    name, x = _horizontal_axis(curves, against)
    ax, marked, handles = axes(ax), curves.on_threshold, []
    for k in [k for k in curves.orders if np.nan_to_num(curves.coefficient(k)).any()] if orders is None else orders:
        values = curves.coefficient(k)
        joined = np.where(marked, complex(np.nan, np.nan), values)
        style: dict[str, Any] = {"marker": ".", "markevery": lone} if (lone := _lone_points(joined)) else {}
        handles += ax.plot(x, joined.real, label=rf"$\varepsilon^{{{k}}}$", **style)
        colour = handles[-1].get_color()
        ax.plot(x, joined.imag, "--", color=colour, **style)
        if marked.any():
            ax.plot(x[marked], values[marked].real, "o", color=colour, markersize=5)
            ax.plot(x[marked], values[marked].imag, "o", color=colour, markersize=8, fillstyle="none")
    handles += [Line2D([], [], color=GREY, label="Re"), Line2D([], [], color=GREY, linestyle="--", label="Im")]
    marks = [ax.axvline(at, color=GREY, linestyle=":", linewidth=0.8, label="on a threshold") for at in x[marked]]
    ax.legend(handles=handles + marks[:1], ncols=2, fontsize=9)
    ax.set_xlabel(name, parse_math=False)
    ax.set_ylabel("coefficient")
    ax.set_title(
        f"powers {curves.label}" if isinstance(curves.label, tuple) and curves.label else curves.label or "",
        parse_math=False,
    )
    return ax


def _of_scan(scan: Scan, powers: Iterable[int] | None) -> _Curves:
    count, inputs = len(scan.values), scan.inputs | {f"X{b}": x for b, x in enumerate(scan.X, start=1)}
    inputs = {
        name: np.ravel(x) for name, x in (inputs | {"mu_squared": scan.mu_squared}).items() if np.size(x) == count
    }
    label = scan.powers[0] if powers is None else tuple(powers)
    if scan.coefficient(scan.orders[-1], label).ndim != 1 or count < 2:
        raise InputError(f"the picture needs a one-dimensional scan, and one of its arrays ({', '.join(inputs)})")
    marks = np.zeros(count, bool) if scan.on_threshold is None else scan.on_threshold
    return _Curves(label, scan.orders, lambda k: scan.coefficient(k, label), inputs, marks)


def _of_list(results: Sequence[Any], powers: Iterable[int] | None) -> _Curves:
    batch = batches.as_batch(results)
    rows = [x if isinstance(x, Mapping) else {} if x is None else {_powers_of(x): x} for x in batch]
    labels = list(dict.fromkeys(label for row in rows for label in row))
    if not labels:
        raise InputError("no point of this list has a result")
    label = labels[0] if powers is None else powers if isinstance(powers, str) else tuple(powers)
    if label not in labels:
        raise InputError(f"the list does not hold the integral {label}")
    points: list[Laurent | None] = [row.get(label) for row in rows]
    found = [series for series in points if series is not None]
    orders = range(min(series.orders.start for series in found), min(series.order for series in found) + 1)

    def coefficient(k: int) -> np.ndarray:
        return np.array([complex(np.nan, np.nan) if series is None else complex(series[k]) for series in points])

    inputs = {
        name: np.array([complex(x) if x is not None and x.is_number else np.nan for x in column])
        for name, column in batches.inputs(batch).items()
    }
    inputs = dict(sorted(inputs.items(), key=lambda item: len(set(item[1][np.isfinite(item[1])])) < 2))
    marks = np.array([spreadsheet.on_threshold([series]) for series in points])
    return _Curves(label, orders, coefficient, inputs or {"point": np.arange(len(points))}, marks)


def _powers_of(series: Laurent) -> tuple[int, ...]:
    return tuple((series.source or {}).get("powers", ()))


def _horizontal_axis(curves: _Curves, against: str | Iterable[Any] | None) -> tuple[str, np.ndarray]:
    """Its label and its values. Of a complex input that is the real part, unless only the imaginary part varies."""
    if against is None or isinstance(against, str):
        name = against or next(iter(curves.inputs), "")
        if name not in curves.inputs:
            raise InputError(f"the picture needs one of the inputs that vary ({', '.join(curves.inputs)})")
        x = curves.inputs[name].astype(complex)
    else:
        name, x = "", np.array([complex(numbers.exact(value, "against")) for value in vector(against, "against")])
        if len(x) != len(curves.on_threshold):
            raise InputError(f"against has {len(x)} values, but there are {len(curves.on_threshold)} points")
    known = x[np.isfinite(x)]
    if len(set(known.real)) == 1 and len(set(known.imag)) > 1:
        return f"Im {name}", x.imag
    return name, x.real


def _lone_points(values: np.ndarray) -> list[int]:
    """Those without a neighbour, which a line would not show."""
    has_value = np.pad(np.isfinite(values), 1)
    return np.flatnonzero(has_value[1:-1] & ~has_value[:-2] & ~has_value[2:]).tolist()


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

    The colours span the central 90% of the values, since the edges are singular.

    Args:
        family: A family with three branches and a value for each symbol, but without X.
        powers: The power of each line; by default all are 1.
        order: The power of ε whose coefficient is shown.
        part: "real", "imag" or "abs".
        dimension: The d of D = d − 2ε.
        resolution: The number of steps along each side of the triangle.
        ax: The Axes to draw on; by default a new one.

    >>> import dctsym.plots
    >>> sunrise = dctsym.Family(["k^2 - 1", "l^2 - 1", "(k+l+p)^2 - 1"], ["k", "l"], ["p"], {"p^2": 20})
    >>> ax = dctsym.plots.branch_map(sunrise, part="imag", resolution=6)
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
