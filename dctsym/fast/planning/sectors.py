"""z₀, C, z and the inverse Gram matrix of a sector, as steps of a program.

With one line of each branch taken as its origin, z = z₀·v + Σ x_f·d_f, where v is the sum of the origins and d_f
points from an origin to another line f. S·(C, z) = (z₀, 0) becomes G·x + z₀·g = 0, with the Gram matrix G = dᵀRd and
g = dᵀRv. The last pivot serves as z₀ and is never divided by, so a small Gram determinant costs the flow no digits.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from dctsym.equations import sectors
from dctsym.fast.codes import ZERO
from dctsym.fast.planning.program import Gaussian, Program
from dctsym.kinematics import Point
from dctsym.kinematics.point import Lines
from dctsym.kinematics.scaleless import is_scaleless_at_fixed_branch

Matrix = list[list[int]]
Vector = dict[int, int]  # a register for each line


class Sector(NamedTuple):
    """Registers, up to a common factor."""

    z0: int
    C: int
    z: Vector
    scaleless: bool  # whether F vanishes identically


class _Gram(NamedTuple):
    """The system G·x + z₀·g = 0 after Gaussian elimination."""

    origins: list[int]
    free: list[tuple[int, int]]  # the lines f, each with its origin
    g: list[int]
    vRv: int
    rows: Matrix  # G, with g as a last column
    pivots: list[tuple[int, int]]


class Sectors:
    """Records in `program` what is asked about the sectors of R, whose entries are registers."""

    def __init__(self, program: Program, R: Matrix, branches: Sequence[int]) -> None:
        self._program, self._R, self.branches = program, R, branches
        self._gram, self.solve = cache(self._eliminated), cache(self._solve)
        self.flat_direction, self.inverse_gram = cache(self._flat_direction), cache(self._inverse_gram)

    def _gram_matrix(self, free: list[tuple[int, int]]) -> Matrix:
        R, minus = self._R, self._program.subtract
        return [[minus(minus(R[i][j], R[i][p]), minus(R[o][j], R[o][p])) for j, p in free] for i, o in free]

    def _eliminated(self, lines: Lines) -> _Gram:
        program, origin_of = self._program, {self.branches[line]: line for line in reversed(lines)}
        origins = list(origin_of.values())
        free = [(line, origin_of[self.branches[line]]) for line in lines if line not in origins]
        Rv = {line: program.total([self._R[line][origin] for origin in origins]) for line in lines}
        g = [program.subtract(Rv[line], Rv[origin]) for line, origin in free]
        rows = [[*row, entry] for row, entry in zip(self._gram_matrix(free), g)]
        vRv = program.total([Rv[origin] for origin in origins])
        return _Gram(origins, free, g, vRv, rows, _eliminate(program, rows))

    def _by_line(self, gram: _Gram, z0: int, x: list[int]) -> Vector:
        """z₀·v + Σ x_f·d_f."""
        z = dict.fromkeys(gram.origins, z0)
        for (line, origin), share in zip(gram.free, x):
            z[line], z[origin] = share, self._program.subtract(z[origin], share)
        return z

    def _null_vectors(self, gram: _Gram) -> Matrix:
        count, program = len(gram.free), self._program
        units = ([program.one if j == column else ZERO for j in range(count + 1)] for column in range(count))
        taken = {j for _, j in gram.pivots}
        return [_complete(program, gram.rows, gram.pivots, x)[:count] for j, x in enumerate(units) if j not in taken]

    def _solve(self, lines: Lines) -> Sector:
        """Where a null vector of G has g·x ≠ 0, and so C ≠ 0, it is taken, with z₀ = 0."""
        program, gram = self._program, self._gram(lines)
        z0, x = ZERO, next((x for x in self._null_vectors(gram) if _dot(program, gram.g, x) != ZERO), None)
        if x is None:
            solution = [ZERO] * len(gram.free) + [program.one]
            for i, j in gram.pivots[-1:]:
                solution[j], solution[-1] = program.subtract(ZERO, gram.rows[i][-1]), gram.rows[i][j]
            *x, z0 = _complete(program, gram.rows, gram.pivots[:-1], solution)
        C = program.subtract(ZERO, _dot(program, [gram.vRv, *gram.g], [z0, *x]))
        scaleless = not gram.pivots and all(entry == ZERO for entry in (*gram.g, gram.vRv))
        return Sector(z0, C, self._by_line(gram, z0, x), scaleless)

    def _flat_direction(self, lines: Lines) -> Vector:
        """For z₀ ≠ 0: the entries other than 0 of a vector along which F is constant. Empty if G is regular."""
        gram = self._gram(lines)
        vectors = (self._by_line(gram, ZERO, x) for x in self._null_vectors(gram))
        return min(({line: n for line, n in z.items() if n != ZERO} for z in vectors), key=len, default={})

    def _inverse_gram(self, lines: Lines) -> dict[int, Vector]:
        """W = d·G⁻¹·dᵀ, for a regular G."""
        program, gram = self._program, self._gram(lines)
        units = [[program.one if i == j else ZERO for j in gram.free] for i in gram.free]
        rows = [row + unit for row, unit in zip(self._gram_matrix(gram.free), units)]
        pivots, count = _eliminate(program, rows), len(rows)
        # G·x + e_f = 0 gives a column of −G⁻¹.
        columns = [_complete(program, rows, pivots, [ZERO] * count + unit)[:count] for unit in units]
        halves = [self._by_line(gram, ZERO, [program.subtract(ZERO, x) for x in column]) for column in columns]
        return {line: self._by_line(gram, ZERO, [half[line] for half in halves]) for line in lines}


def exact_sector(program: Program, point: Point, lines: Sequence[int]) -> Sector:
    """The exact stage's own answer, as constants: slower to record, but free of all cancellation."""
    solution = sectors.solve_sector(
        sectors.gram_matrix(point.R, point.branches, lines, point.domain), point.branch_count
    )
    C, *z = (program.constant(Gaussian.of(point.domain.to_sympy(x))) for x in (solution.C, *solution.z))
    scaleless = is_scaleless_at_fixed_branch(point.R, point.branches, lines)
    return Sector(program.one if solution.z0 else ZERO, program.rescale(C), dict(zip(lines, z)), scaleless)


def _dot(program: Program, x: list[int], y: list[int]) -> int:
    return program.total([program.multiply(*pair) for pair in zip(x, y)])


def _complete(program: Program, rows: Matrix, pivots: list[tuple[int, int]], solution: list[int]) -> list[int]:
    """Fill in the entries at the pivots by back substitution, so that rows·solution = 0."""
    for i, j in reversed(pivots):
        solution[j] = program.subtract(ZERO, program.divide(_dot(program, rows[i], solution), rows[i][j]))
    return solution


def _eliminate(program: Program, rows: Matrix) -> list[tuple[int, int]]:
    """Gaussian elimination in place, in the square part. Gives the pivots, which lie on the diagonal where they can."""
    open_rows, open_columns = list(range(len(rows))), list(range(len(rows)))
    pivots: list[tuple[int, int]] = []
    while candidates := [(i, j) for i in open_rows for j in open_columns if rows[i][j] != ZERO]:
        i, j = min(candidates, key=lambda place: place[0] != place[1])
        pivots.append((i, j))
        open_rows.remove(i)
        open_columns.remove(j)
        for other in open_rows:
            factor = program.divide(rows[other][j], rows[i][j])
            for column in (*open_columns, *range(len(rows), len(rows[i]))):
                rows[other][column] = program.subtract(rows[other][column], program.multiply(factor, rows[i][column]))
            rows[other][j] = ZERO
    return pivots
