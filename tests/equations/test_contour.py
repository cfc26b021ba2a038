"""Where F lies."""

import random

import numpy as np
import pytest
import sympy
from references import bubble
from sympy import QQ

from dctsym import Family, UnsupportedError
from dctsym.equations.contour import Wedge, analytic_wedge, minimum, modulus_bound, sharp_modulus_bound
from dctsym.equations.system import System


def wedge(family):
    point = family.kinematics.point()
    return analytic_wedge(point, tuple(range(len(point.branches))))


def test_minimum_inside_the_simplex():
    point = bubble(10, 1, 1).kinematics.point()
    assert minimum(point.R, point.branches, (0, 1)) == QQ(-3, 2)


def test_a_complex_invariant_that_the_widths_outweigh():
    assert wedge(bubble("10-I", "1-I/4", "1-I/4")) is Wedge.LOWER_HALF_PLANE


def test_f_with_a_positive_real_part():
    assert wedge(bubble("4-I", 1, 1)) is Wedge.FOURTH_QUADRANT


def test_f_that_goes_round_the_origin_through_the_fourth_quadrant():
    """F runs from −4 − i through 2 − 2i to 1 + 4i, and fits into no half plane. A second branch adds a constant."""
    R = [["-10-10*I", "10-19*I", 0], ["10-19*I", 0, 0], [0, 0, "2+8*I"]]
    assert wedge(Family.from_matrix(R, [2, 1])) is Wedge.FOURTH_QUADRANT


@pytest.mark.parametrize("s", ["10-I", "4+1e-20-1e-20*I"])
def test_f_in_the_second_quadrant_is_refused(s):
    with pytest.raises(UnsupportedError, match="second quadrant"):
        bubble(s, 1, 1).laurent()


def test_only_the_lines_of_the_integral_matter():
    assert abs(bubble("10-I", 1, 1).laurent((1, 0))[-1] - 1) < 1e-16


def test_a_slanted_half_plane():
    invariants = [[0, "-1-2*I", 0], ["-1-2*I", 0, "1+3*I"], [0, "1+3*I", 0]]
    assert wedge(Family.from_invariants([0, 0, 0], invariants)) is Wedge.FOURTH_QUADRANT


@pytest.mark.parametrize("seed", range(10))
def test_the_bounds_on_f_hold_on_a_grid_and_the_sharp_one_is_nearly_reached(seed):
    rng = random.Random(seed)
    half = sympy.Matrix(3, 3, lambda i, j: rng.randint(-9, 9))
    R = half + half.T
    point = Family.from_matrix(R).kinematics.point()
    y = np.array([(i, j, 30 - i - j) for i in range(31) for j in range(31 - i)]) / 30
    largest = np.abs(np.einsum("ni,ij,nj->n", y, np.array(R, float), y)).max() / 2
    sharp = float(sharp_modulus_bound(System(point, [(1, 1, 1)])))
    assert largest - 1e-12 <= sharp <= min(1.02 * largest, float(modulus_bound(point, (0, 1, 2))))
