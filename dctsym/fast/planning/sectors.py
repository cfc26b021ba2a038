"""z₀, C and z of a sector, as steps of a program.

With one line of each branch taken as its origin, z = z₀·v + Σ x_f·d_f, where v is the sum of the origins and d_f
points from an origin to another line f. S·(C, z) = (z₀, 0) becomes G·x + z₀·g = 0, with the Gram matrix G = dᵀRd and
g = dᵀRv. The last pivot serves as z₀ and is never divided by, so a small Gram determinant costs no digits.
"""

from collections.abc import Sequence
from typing import NamedTuple

from dctsym.equations import sectors
from dctsym.fast.codes import ZERO
from dctsym.fast.planning.program import Gaussian, Program
from dctsym.kinematics import Point

Matrix = list[list[int]]


class Sector(NamedTuple):
    """Registers, up to a common factor."""

    z0: int
    C: int
    z: dict[int, int]
    scaleless: bool  # whether F vanishes identically


def solve_sector(program: Program, R: Matrix, branches: Sequence[int], lines: Sequence[int]) -> Sector:
    origins = {branches[line]: line for line in reversed(lines)}
    free = [(line, origins[branches[line]]) for line in lines if line not in origins.values()]
    Rv = {line: program.total([R[line][origin] for origin in origins.values()]) for line in lines}
    g = [program.subtract(Rv[line], Rv[origin]) for line, origin in free]
    rows = [
        [program.subtract(program.subtract(R[i][j], R[i][p]), program.subtract(R[o][j], R[o][p])) for j, p in free]
        for i, o in free
    ]
    z0, x = _solve(program, rows, g)
    z = dict.fromkeys(origins.values(), z0)
    for (line, origin), share in zip(free, x):
        z[line], z[origin] = share, program.subtract(z[origin], share)
    vRv = program.total([Rv[origin] for origin in origins.values()])
    scaleless = all(entry == ZERO for row in (*rows, g, [vRv]) for entry in row)
    return Sector(z0, program.subtract(ZERO, _dot(program, [vRv, *g], [z0, *x])), z, scaleless)


def exact_sector(program: Program, point: Point, lines: Sequence[int]) -> Sector:
    """The exact stage's own answer, as constants: slower to record, but free of all cancellation."""
    solution = sectors.solve_sector(
        sectors.gram_matrix(point.R, point.branches, lines, point.domain), point.branch_count
    )
    C, *z = (program.constant(Gaussian.of(point.domain.to_sympy(x))) for x in (solution.C, *solution.z))
    scaleless = sectors.is_scaleless(point.R, point.branches, lines)
    return Sector(program.one if solution.z0 else ZERO, program.rescale(C), dict(zip(lines, z)), scaleless)


def _dot(program: Program, x: list[int], y: list[int]) -> int:
    return program.total([program.multiply(*pair) for pair in zip(x, y)])


def _solve(program: Program, G: Matrix, g: list[int]) -> tuple[int, list[int]]:
    """z₀ and x. Where a null vector of G has g·x ≠ 0, and so C ≠ 0, it is taken, with z₀ = 0."""
    count = len(g)
    rows = [[*row, entry] for row, entry in zip(G, g)]
    pivots = _eliminate(program, rows)

    def complete(solution: list[int], steps: list[tuple[int, int]]) -> list[int]:
        for i, j in reversed(steps):
            solution[j] = program.subtract(ZERO, program.divide(_dot(program, rows[i], solution), rows[i][j]))
        return solution

    for column in sorted(set(range(count)) - {j for _, j in pivots}):
        x = complete([program.one if j == column else ZERO for j in range(count + 1)], pivots)[:count]
        if _dot(program, g, x) != ZERO:
            return ZERO, x
    solution = [ZERO] * count + [program.one]
    if pivots:
        i, j = pivots.pop()
        solution[j], solution[count] = program.subtract(ZERO, rows[i][count]), rows[i][j]
    *x, z0 = complete(solution, pivots)
    return z0, x


def _eliminate(program: Program, rows: Matrix) -> list[tuple[int, int]]:
    """Gaussian elimination in place. Gives the pivots, which lie on the diagonal where they can."""
    open_rows, open_columns = list(range(len(rows))), list(range(len(rows)))
    pivots: list[tuple[int, int]] = []
    while candidates := [(i, j) for i in open_rows for j in open_columns if rows[i][j] != ZERO]:
        i, j = min(candidates, key=lambda place: place[0] != place[1])
        pivots.append((i, j))
        open_rows.remove(i)
        open_columns.remove(j)
        for other in open_rows:
            factor = program.divide(rows[other][j], rows[i][j])
            for column in (*open_columns, len(rows)):
                rows[other][column] = program.subtract(rows[other][column], program.multiply(factor, rows[i][column]))
            rows[other][j] = ZERO
    return pivots
