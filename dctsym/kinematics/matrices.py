"""Kinematics from a matrix: of invariants, or R itself."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import sympy

from dctsym.core import limits
from dctsym.errors import InputError
from dctsym.kinematics import numbers
from dctsym.kinematics.model import Kinematics
from dctsym.kinematics.routing import Routing
from dctsym.kinematics.values import sequence, vector


def from_invariants(masses_squared: Iterable[Any], invariants: Iterable[Any]) -> Kinematics:
    """One loop with lines (l + q_i)² − m_i², where invariants[i][j] = (q_i − q_j)².

    For numerators, the momenta are named l and p1, p2, …, with q_1 = 0 and q_{i+1} = q_i + p_i.
    """
    masses = read_masses(masses_squared)
    s, count = _read_symmetric(invariants, "invariants"), len(masses)
    if s.rows != count:
        raise InputError(f"there are {count} masses, but invariants has {s.rows} rows")
    for i in range(count):
        if s[i, i] != 0:
            raise InputError(f"invariants[{i}][{i}] is {numbers.text(s[i, i])}, but the diagonal (q_i - q_i)^2 is 0")
    R = sympy.ImmutableMatrix(count, count, lambda i, j: masses[i] + masses[j] - s[i, j])
    legs = range(count - 1)
    products = [(s[i, j + 1] + s[i + 1, j] - s[i, j] - s[i + 1, j + 1]) / 2 for i in legs for j in legs]
    routing = Routing(
        loop_momenta=("l",),
        external_momenta=tuple(f"p{i + 1}" for i in legs),
        a=((1,),) * count,
        q=tuple(tuple(sympy.Integer(int(i < line)) for i in legs) for line in range(count)),
        products=sympy.ImmutableMatrix(len(legs), len(legs), products),
    )
    return Kinematics(R, (0,) * count, 1, (Fraction(1),) * count, masses, routing=routing)


def from_matrix(R: Iterable[Any], branch_sizes: Iterable[Any] | None = None, loops: Any = None) -> Kinematics:
    """The paper's R and n_b. By default `loops` is the least number of loops that has so many branches."""
    matrix = _read_symmetric(R, "R")
    given = [matrix.rows] if branch_sizes is None else sequence(branch_sizes, "branch_sizes")
    sizes = [numbers.whole_number(size, "a branch size") for size in given]
    if sum(sizes) != matrix.rows or min(sizes) < 1:
        raise InputError(f"the branch sizes must be positive and add up to the {matrix.rows} rows of R")
    least = 1 if len(sizes) == 1 else 1 - (-len(sizes) // 3)  # L loops have at most 3L − 3 branches
    loops = least if loops is None else numbers.whole_number(loops, "loops")
    if not 1 <= loops <= len(sizes):
        raise InputError(f"loops must lie between 1 and the number of branches, {len(sizes)}")
    branches = tuple(b for b, size in enumerate(sizes) for _ in range(size))
    masses = tuple(matrix[i, i] / 2 for i in range(matrix.rows)) if len(sizes) == 1 else None
    return Kinematics(matrix, branches, loops, (Fraction(1),) * matrix.rows, masses)


def read_masses(masses_squared: Iterable[Any]) -> tuple[sympy.Expr, ...]:
    given = vector(masses_squared, "masses_squared")
    limits.check("the number of propagators", len(given), limits.LINES)
    return tuple(numbers.exact(mass, f"masses_squared[{i}]") for i, mass in enumerate(given))


def _read_symmetric(matrix: Iterable[Any], what: str) -> sympy.ImmutableMatrix:
    given = sequence(matrix, what)
    limits.check("the number of propagators", len(given), limits.LINES)
    rows = [sequence(row, f"a row of {what}") for row in given]
    if not rows or any(len(row) != len(rows) for row in rows):
        raise InputError(f"{what} must be a square matrix with at least one row")
    entries = [[numbers.exact(x, f"{what}[{i}][{j}]") for j, x in enumerate(row)] for i, row in enumerate(rows)]
    for i, row in enumerate(entries):
        for j in range(i):
            if row[j] != entries[j][i] and sympy.cancel(row[j] - entries[j][i]) != 0:
                raise InputError(
                    f"{what} is not symmetric: [{i}][{j}] is {numbers.text(row[j])}, "
                    f"but [{j}][{i}] is {numbers.text(entries[j][i])}"
                )
    return sympy.ImmutableMatrix(entries)
