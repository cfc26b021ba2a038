"""Where the values of F lie, and hence where J(η) is analytic. Everything is decided in exact arithmetic."""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from itertools import combinations
from typing import Any

from sympy import QQ

from dctsym.equations.sectors import Matrix, SectorSolution, gram_matrix, has_every_branch, solve_sector
from dctsym.equations.system import System
from dctsym.errors import UnsupportedError
from dctsym.kinematics.options import CHOOSE_A_SHEET
from dctsym.kinematics.point import Lines, Point, parts

# The subdivision gives up after so many cells. The point is then refused, so this cannot affect a result.
_MAX_CELLS = 400
_DOWN = (0, -1)  # the normal (u, v) of a half plane u·Re F + v·Im F ≥ 0


class Wedge(Enum):
    """A region −value·π/2 < arg η < 0 in which F + η never vanishes."""

    LOWER_HALF_PLANE = 2
    FOURTH_QUADRANT = 1
    NONE = 0  # nothing is known: J is what the equations make of it along the ray


def analytic_wedge(point: Point, lines: Lines) -> Wedge:
    """The wedge that can be proved for these lines. Raises UnsupportedError if F may enter the second quadrant."""
    if (wedge := find_wedge(point, lines)) is Wedge.NONE:
        raise UnsupportedError(
            "with these complex invariants F cannot be shown to stay out of the second quadrant (Re F < 0 < Im F), "
            f"so the point may lie below a cut. {CHOOSE_A_SHEET}"
        )
    return wedge


def find_wedge(point: Point, lines: Lines) -> Wedge:
    """The widest wedge that can be proved for these lines. The cheap tests come first."""
    if point.domain == QQ or _lower_bound(_projected(point.R, _DOWN), point.branches, lines) >= 0:
        return Wedge.LOWER_HALF_PLANE
    is_avoided = _avoids_second_quadrant(point, lines)
    if is_avoided is False:
        return Wedge.NONE
    if _in_half_plane(point, lines, _DOWN):
        return Wedge.LOWER_HALF_PLANE
    if is_avoided or any(_in_half_plane(point, lines, normal) for normal in _normals(point.R, lines)[1:]):
        return Wedge.FOURTH_QUADRANT
    return Wedge.NONE


def is_in_lower_half_plane(point: Point, lines: Lines) -> bool:
    """Whether Im F ≤ 0 throughout, as at every physical point."""
    if point.domain == QQ or _lower_bound(_projected(point.R, _DOWN), point.branches, lines) >= 0:
        return True
    return _in_half_plane(point, lines, _DOWN)


def modulus_bound(point: Point, lines: Lines) -> Any:
    """A rational upper bound on |F|."""
    if point.domain == QQ:
        return -min(_lower_bound(R, point.branches, lines) for R in (point.R, [[-x for x in row] for row in point.R]))
    sizes = [[-sum(map(abs, parts(x))) for x in row] for row in point.R]
    return -_lower_bound(sizes, point.branches, lines)


def sharp_modulus_bound(system: System) -> Any:
    """The largest |F| itself, if F is real and the system has solved a good part of the faces already."""
    point = system.point
    if point.domain != QQ or 2 ** len(system.lines) > 4 * len(system.equations):
        return modulus_bound(point, system.lines)
    return max(map(abs, _stationary_values(system.solution, point.branches, system.lines)))


def minimum(R: Matrix, branches: Sequence[int], lines: Lines) -> Any:
    """The least value of a real F = ½ yᵀRy over the Feynman parameters of these lines; R is over QQ."""
    count = max(branches) + 1
    return min(
        _stationary_values(lambda face: solve_sector(gram_matrix(R, branches, face, QQ), count), branches, lines)
    )


def _stationary_values(
    solve: Callable[[Lines], SectorSolution], branches: Sequence[int], lines: Lines
) -> Iterator[Any]:
    """F is stationary on a face at y = z, with the value −C/2. An extremum is always taken where det S ≠ 0."""
    for size in range(max(branches) + 1, len(lines) + 1):
        for face in combinations(lines, size):
            if has_every_branch(branches, face):
                solution = solve(face)
                if solution.z0 and min(solution.z) >= 0:
                    yield -solution.C / 2


def _lower_bound(R: Matrix, branches: Sequence[int], lines: Lines) -> Any:
    """Each block of R contributes an average of its entries to 2F. In it, n diagonal entries weigh 1/n at least."""
    blocks = [[line for line in lines if branches[line] == b] for b in range(max(branches) + 1)]
    total: Any = 0
    for rows in blocks:
        total += sum(min(R[i][j] for i in rows for j in columns) for columns in blocks if columns is not rows)
        least = min(R[i][j] for i in rows for j in rows)
        total += least + (min(R[i][i] for i in rows) - least) / len(rows)
    return total / 2


def _normals(R: Matrix, lines: Lines) -> list[tuple[Any, Any]]:
    """Half planes outside the second quadrant, the last being the one that just holds R's entries in the first."""
    slopes = [x.y / x.x for i in lines for j in lines if (x := R[i][j]).x > 0 and x.y > 0]
    return [_DOWN, (1, 0), (1, -1), (max(slopes, default=1), -1)]


def _projected(R: Matrix, normal: tuple[Any, Any]) -> Matrix:
    return [[normal[0] * x.x + normal[1] * x.y for x in row] for row in R]


def _in_half_plane(point: Point, lines: Lines, normal: tuple[Any, Any]) -> bool:
    return bool(minimum(_projected(point.R, normal), point.branches, lines) >= 0)


def _avoids_second_quadrant(point: Point, lines: Lines) -> bool | None:
    """Bisect the simplices until F lies in a half plane on each cell, or in the second quadrant at a corner.

    None means that neither came about. A cell is its R and its corners in y.
    """
    branches = point.branches
    edges = [(i, j) for i, j in combinations(lines, 2) if branches[i] == branches[j]]
    first = {branches[line]: line for line in lines}
    cells = [([list(row) for row in point.R], {i: [float(i == j) for j in lines] for i in lines})]
    for _ in range(_MAX_CELLS):
        R, corners = cells.pop(0)
        for line in lines:
            corner = (first | {branches[line]: line}).values()
            F = sum((R[i][j] for i in corner for j in corner), point.domain.zero)
            if F.x < 0 < F.y:
                return False
        if not any(_lower_bound(_projected(R, normal), branches, lines) >= 0 for normal in _normals(R, lines)):
            i, j = max(edges, key=lambda e: sum((x - y) ** 2 for x, y in zip(corners[e[0]], corners[e[1]])))
            middle = [(x + y) / 2 for x, y in zip(corners[i], corners[j])]
            cells += [(_halved(R, i, j), corners | {i: middle}), (_halved(R, j, i), corners | {j: middle})]
        if not cells:
            return True
    return None


def _halved(R: Matrix, moved: int, towards: int) -> list[list[Any]]:
    """R on the half of a cell in which one corner has moved to the middle of an edge."""
    rows = [list(row) for row in R]
    rows[moved] = [(x + y) / 2 for x, y in zip(R[moved], R[towards])]
    for row in rows:
        row[moved] = (row[moved] + row[towards]) / 2
    return rows
