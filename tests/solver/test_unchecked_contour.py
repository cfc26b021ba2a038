"""Any complex R, along the negative imaginary axis."""

import cmath
import math
from fractions import Fraction

import pytest
import sympy
from references import mp

from dctsym import Family, UnsupportedError
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import Options
from dctsym.solver import Integral, laurent_sums


def one_branch(R):
    return Kinematics(sympy.ImmutableMatrix(R), (0,) * len(R), 1, (Fraction(1),) * len(R))


def unchecked(R, powers, **options):
    return laurent_sums(one_branch(R), [{Integral(powers): 1}], Options(**options), check_contour=False)[0]


@pytest.mark.parametrize("mass", ["1+3*I", "1/5+2*I", "-1+2*I", "-1/50+I", "1/5000+I", "-1/5000+I", "-2-I"])
def test_the_cut_of_a_tadpole_lies_along_the_positive_imaginary_axis(mass):
    series = unchecked([[f"2*({mass})"]], (1,), dimension=Fraction(3), digits=25)
    m = mp.mpc(*(mp.convert(x) for x in sympy.sympify(mass).as_real_imag()))
    want = -mp.gamma(-0.5) * mp.sqrt(m * 1j) / mp.sqrt(mp.mpc(0, 1))
    assert abs(series[0] - want) <= series.error(0) < 1e-24
    assert abs(cmath.phase(series.diagnostics.ray * 1j)) < math.radians(20)


def test_a_bubble_whose_f_enters_the_second_quadrant():
    """F runs from −1 + i to 2 − i below the origin, and no singular point reaches the ray on the way there."""
    R = [["-2+2*I", "1-4*I"], ["1-4*I", "4-2*I"]]
    with pytest.raises(UnsupportedError, match="second quadrant"):
        laurent_sums(one_branch(R), [{Integral((1, 1)): 1}], Options())
    series = unchecked(R, (1, 1), dimension=Fraction(2), digits=20, certified=True)
    want = mp.quad(
        lambda y: 1 / ((-1 + 1j) * y * y + (1 - 4j) * y * (1 - y) + (2 - 1j) * (1 - y) ** 2), [0, 0.5, 0.7, 1]
    )
    assert abs(series[0] - want) <= series.error(0) < 1e-19


def test_where_f_crosses_the_ray_the_feynman_parameter_goes_around():
    """F is linear from −1 + i to 1 + i, so the result is a difference of logarithms whose cut points upwards."""
    series = unchecked([["-2+2*I", "2*I"], ["2*I", "2+2*I"]], (1, 1), dimension=Fraction(2), digits=20)
    assert abs(series[0] - 3j * mp.pi / 4) <= series.error(0) < 1e-19


def test_a_singular_point_on_the_axis_is_dodged_and_a_valid_contour_changes_nothing():
    family = Family.from_invariants(["6-I", 1], [[0, 2], [2, 0]])
    found, want = unchecked(family.kinematics.R.tolist(), (2, 1), order=1), family.laurent((2, 1), order=1)
    assert 0 < abs(cmath.phase(found.diagnostics.ray * 1j)) < math.radians(20)
    assert all(abs(mp.mpc(found[k]) - want[k]) <= found.error(k) + want.error(k) for k in (0, 1))
