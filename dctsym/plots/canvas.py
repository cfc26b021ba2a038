"""What the pictures share."""

from collections.abc import Mapping

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

BLUE, RED, GREY = "#1f5fa8", "#c8372d", "#555555"
CORNERS = np.array([0, 1, 0.5 + 0.75**0.5 * 1j])  # X with the sum 1 is drawn at X @ CORNERS


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    return pyplot.subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def triangle_grid(resolution: int, inset: float) -> np.ndarray:
    """Evenly spaced X with the sum 1, which keep `inset` steps from the edges."""
    grid = np.array([(i, j, resolution - i - j) for i in range(resolution + 1) for j in range(resolution + 1 - i)])
    return (grid + inset) / (resolution + 3 * inset)


def label_corners(ax: Axes, branches: Mapping[int, int]) -> None:
    """Frame the triangle, and name each corner's X and lines. The corners take the branches as the lines bring them."""
    for corner, b in zip(CORNERS, dict.fromkeys(branches.values())):
        lines = [str(line + 1) for line, branch in branches.items() if branch == b]
        text = f"$X_{{{b + 1}}} = 1$\nline{'s' * (len(lines) > 1)} {', '.join(lines)}"
        shift, side = (0.02, "bottom") if corner.imag else (-0.02, "top")
        ax.text(corner.real, corner.imag + shift, text, ha="center", va=side, fontsize=9)
    ax.set(aspect="equal", xlim=(-0.12, 1.12), ylim=(-0.13, 1.0))
    ax.set_axis_off()
