"""The generalized Gram matrix S of a sector, and the z₀, C and z that it determines."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from sympy.polys.matrices import DomainMatrix

Matrix = Sequence[Sequence[Any]]


@dataclass(frozen=True)
class SectorSolution:
    """A solution of S·(C_b, z) = (z₀…z₀, 0…0), with one z for each line of the sector. If z₀ = 0, then C = 1."""

    z0: int
    C_b: tuple[Any, ...]
    z: tuple[Any, ...]

    @property
    def C(self) -> Any:
        return sum(self.C_b[1:], self.C_b[0])


def has_every_branch(branches: Sequence[int], lines: Sequence[int]) -> bool:
    """False for a sector with an empty branch, whose integrals are 0."""
    return len({branches[line] for line in lines}) == max(branches) + 1


def gram_matrix(R: Matrix, branches: Sequence[int], lines: Sequence[int], domain: Any) -> DomainMatrix:
    """S: the rows and columns `lines` of R, whose entries lie in `domain`, bordered by a row for each branch."""
    count = max(branches) + 1
    border = [[domain.one if branches[line] == b else domain.zero for line in lines] for b in range(count)]
    rows = [[domain.zero] * count + row for row in border]
    rows += [[row[i] for row in border] + [R[alpha][beta] for beta in lines] for i, alpha in enumerate(lines)]
    return DomainMatrix(rows, (len(rows), len(rows)), domain)


def solve_sector(S: DomainMatrix, branch_count: int) -> SectorSolution:
    """z₀, C_b and z, with every zero decided exactly. S is over a field.

    S is symmetric, so the system with z₀ = 1 is solvable unless a null vector has C ≠ 0. That vector is then taken,
    with z₀ = 0. This covers det S = C = 0, too.
    """
    domain, size = S.domain, S.shape[0]
    column = _right_side(size, branch_count, domain)
    if domain.is_QQ and S.det():  # the usual case, which SymPy solves many times faster
        vector = S.lu_solve(column).to_list_flat()
        return SectorSolution(1, tuple(vector[:branch_count]), tuple(vector[branch_count:]))
    reduced, pivots = S.hstack(column).rref(method="GJ_dense")
    if size in pivots:
        vector = next(v for v in S.nullspace().to_list() if sum(v[:branch_count], domain.zero))
        C = sum(vector[:branch_count], domain.zero)
        z0, vector = 0, [x / C for x in vector]
    else:
        z0, vector = 1, [domain.zero] * size
        for pivot, row in zip(pivots, reduced.to_list()):
            vector[pivot] = row[size]
    return SectorSolution(z0, tuple(vector[:branch_count]), tuple(vector[branch_count:]))


@lru_cache(maxsize=256)
def _right_side(size: int, branch_count: int, domain: Any) -> DomainMatrix:
    return DomainMatrix([[domain.one if row < branch_count else domain.zero] for row in range(size)], (size, 1), domain)
