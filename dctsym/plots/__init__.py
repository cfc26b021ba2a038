"""Pictures, with Matplotlib (the extra `notebook`). Each function takes an Axes, or makes one, and returns it."""

from importlib.util import find_spec

if find_spec("matplotlib") is None:
    raise ImportError("dctsym.plots needs Matplotlib: install dctsym with the extra [notebook]")

from dctsym.plots.contour import contour
from dctsym.plots.diagram import diagram
from dctsym.plots.eta import along_path, eta_plane
from dctsym.plots.scans import branch_map, coefficients

__all__ = ["along_path", "branch_map", "coefficients", "contour", "diagram", "eta_plane"]
