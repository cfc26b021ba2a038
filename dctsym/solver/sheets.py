"""The two sheets below the real axis, for fixed-branch integrals: which point is solved, and along which ray.

docs/sheets.md describes both. The first sheet is the mirror image of a covered point. The continued integral is the
flow along a ray that no true singular point meets on the way from the real point.
"""

import logging
from collections.abc import Sequence
from typing import Any

from dctsym.equations.contour import Wedge, find_wedge, is_in_lower_half_plane, minimum
from dctsym.equations.system import System
from dctsym.errors import UnsupportedError
from dctsym.flow.path import Direction, Path, choose_path, paths_between_singular_points
from dctsym.flow.way import Fault, Way
from dctsym.kinematics import Kinematics
from dctsym.kinematics.point import Lines, Point, lines_of
from dctsym.kinematics.real_point import mirror_image, real_part, real_point

logger = logging.getLogger(__name__)

PASSES_A_SINGULARITY = (
    'sheet="continued" has no value here: the straight line from the real point starts on a threshold or another '
    "Landau singularity, or passes one. Move the real part of the invariant to one side of it"
)
TOO_WIDE = (
    'the imaginary parts of the invariants are too large for sheet="continued": on the way from the real point, a '
    "singular point would be dragged across the contour"
)
NO_MIRROR_IMAGE = (
    'sheet="principal" is the mirror image of a covered point, but neither this point nor its complex conjugate is '
    'covered, as when a width meets an invariant below the real axis; sheet="continued" may serve'
)


def is_mirrored(kinematics: Kinematics, sectors: Sequence[Lines]) -> bool:
    """Whether the first sheet is found at the complex conjugate point.

    That is decided for the whole family where it can be, so that its integrals keep their relations to each other.
    """
    point, lines = kinematics.point(), tuple(sorted({line for sector in sectors for line in sector}))
    if len({point.branches[line] for line in lines}) < point.branch_count or _has_linear_branch(point):
        return False
    if find_wedge(point, kinematics.quadratic_lines) is not Wedge.NONE:
        return False
    return find_wedge(mirror_image(point), lines) is not Wedge.NONE


def path_on_sheet(kinematics: Kinematics, system: System, sheet: str, direction: Direction | None) -> Path:
    """The path for the system of a point, or of its mirror image. Raises UnsupportedError if there is none."""
    point, wedge = system.point, find_wedge(system.point, system.lines)
    if wedge is Wedge.NONE and _has_linear_branch(point):
        raise UnsupportedError(f"with a linear propagator, sheet={sheet!r} does not reach below the cut")
    if wedge is Wedge.NONE and sheet == "principal":
        raise UnsupportedError(NO_MIRROR_IMAGE)
    if wedge is Wedge.NONE:
        return _through_the_cut(system, _way(kinematics, system), direction)
    path = choose_path(system, direction, wedge)
    # The way stays on the first sheet, but it may touch a threshold where Re F has zeros.
    may_touch = sheet == "continued" and wedge is Wedge.FOURTH_QUADRANT and _least_real_part(point, system.lines) <= 0
    if may_touch and _way(kinematics, system).fault(path.direction) is Fault.SINGULARITY:
        raise UnsupportedError(PASSES_A_SINGULARITY)
    return path


def _has_linear_branch(point: Point) -> bool:
    """At one loop a second branch holds linear lines, whose parameters are cut off for one point only."""
    return point.loops == 1 and point.branch_count > 1


def _least_real_part(point: Point, lines: Lines) -> Any:
    return minimum(real_part(point).R, point.branches, lines)


def _way(kinematics: Kinematics, system: System) -> Way:
    """If legs on complex shells take even the real point below the cut, the way begins without any widths."""
    start, end = real_point(kinematics), system.point
    points = [start, end] if is_in_lower_half_plane(start, system.lines) else [real_part(end), start, end]
    return Way(points, map(lines_of, system.position))


def _through_the_cut(system: System, way: Way, direction: Direction | None) -> Path:
    """The cheapest ray against which nothing stands."""
    faults = []
    for path in paths_between_singular_points(system, direction):
        faults.append(way.fault(path.direction))
        logger.debug("the ray through %s has the fault %s", complex(*path.direction), faults[-1].name)
        if not faults[-1]:
            return path
    raise UnsupportedError(PASSES_A_SINGULARITY if set(faults) == {Fault.SINGULARITY} else TOO_WIDE)
