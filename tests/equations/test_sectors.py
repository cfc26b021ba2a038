"""S, its solution in the four cases, and sectors without a scale."""

import pytest
from references import bubble
from sympy import QQ

import dctsym
from dctsym.equations.sectors import gram_matrix, solve_sector
from dctsym.equations.system import System
from dctsym.kinematics.scaleless import is_scaleless_at_fixed_branch


@pytest.mark.parametrize(
    ("arguments", "z0", "C"),
    [((3, 1, 1), 1, QQ(-1, 2)), ((4, 1, 1), 1, 0), ((0, 1, 2), 0, 1), ((0, 1, 1), 1, -2)],
    ids=["generic", "threshold", "gram", "gram-and-null-C"],
)
def test_four_cases(arguments, z0, C):
    point = bubble(*arguments).kinematics.point()
    S = gram_matrix(point.R, point.branches, (0, 1), QQ)
    solution = solve_sector(S, 1)
    assert (solution.z0, solution.C) == (z0, C)
    assert [sum(x * y for x, y in zip(row, solution.C_b + solution.z)) for row in S.to_list()] == [z0, 0, 0]


def test_constants_that_cancel_between_branches_leave_no_scale():
    assert is_scaleless_at_fixed_branch([[2, 0], [0, -2]], (0, 1), (0, 1))
    assert not is_scaleless_at_fixed_branch([[2, 0], [0, -1]], (0, 1), (0, 1))
    assert not is_scaleless_at_fixed_branch([[0, 1], [1, 0]], (0, 0), (0, 1))


def test_the_hexagon_has_the_papers_51_sectors_with_a_scale():
    kinematics = dctsym.example("hexagon").kinematics
    assert len(System(kinematics.point(), kinematics.corners()).position) == 51


def test_equal_sectors_share_an_equation():
    kinematics = dctsym.Family.from_invariants([1] * 4, [[5 * (i != j) for j in range(4)] for i in range(4)]).kinematics
    assert len(System(kinematics.point(), kinematics.corners()).equations) == 4
