"""How a result was obtained."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Diagnostics:
    """The last attempt's working precision in bits, and the path. `seconds` is the wall time of all attempts.

    `D0` is the dimension in which the equations were solved for the integral with the most lines, and `ray` a point
    on the ray in the η plane. They are None where nothing had to be solved.

    An integral over branch parameters has `nodes`, all that were evaluated, in so many `pieces`. `margin` is 1 where
    the contour can keep well clear of all singular curves, and near 0 where they pinch it. A sum over a lattice
    also has its `cones` and the last `step` in log X, and its `attempts` are the passes at falling steps.
    `on_threshold` says whether the point lies exactly on a threshold, where the value need not be the limit from
    either side.

    >>> import dctsym
    >>> dctsym.Family(["k^2 - 1", "(k+p)^2 - 1"], ["k"], ["p"], {"p^2": -1}).laurent().diagnostics.method
    'dct'
    """

    method: str = "dct"
    precision: int = 53
    attempts: int = 1
    D0: Fraction | None = None
    ray: complex | None = None
    segments: int = 0
    equations: int = 0
    seconds: float = 0.0
    nodes: int | None = None
    pieces: int | None = None
    margin: float | None = None
    cones: int | None = None
    step: float | None = None
    on_threshold: bool = False
