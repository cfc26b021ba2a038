"""The coefficients of a sum of two-loop integrals: very large or small ones, those that cancel, and complex ones."""

import pytest
import sympy
from references import assert_holds, mp

import dctsym
from dctsym import epsilon, expand

pytestmark = pytest.mark.filterwarnings("ignore::dctsym.NoNumbaWarning")

# In three dimensions, with the powers (2, 1, 1), this is 2π·arctan(q/m)/(q·m), where q² = −s.
SUNRISE = dctsym.Family(["k^2-msq", "l^2", "(k+l+p)^2"], ["k", "l"], ["p"], {"p^2": "s"})
TERM = SUNRISE.at(s=-1, msq=1).integral((2, 1, 1))
TINY = sympy.Rational(1, 10**20)


@pytest.mark.parametrize(
    ("factor", "value"),
    [
        (sympy.Integer(10) ** 400, mp.mpf(10) ** 400),
        (sympy.Integer(10) ** -400, mp.mpf(10) ** -400),
        ((sympy.sqrt(1 + TINY) - 1 - TINY / 2) / TINY**2, mp.mpf(-1) / 8),
    ],
)
def test_extreme_coefficients(factor, value):
    assert_holds(expand(factor * TERM, dimension=3, digits=5), {0: value * mp.pi**2 / 2}, 5, known=15)


def test_a_coefficient_that_is_zero_in_disguise():
    series = expand((sympy.log(6) - sympy.log(2) - sympy.log(3)) * TERM, dimension=3, digits=3)
    assert series[0] == 0 and 0 < series.error(0) < 1e-100


def test_a_numerator_in_electronvolts():
    plain, large = (
        SUNRISE.at(s=-unit, msq=unit).laurent((2, 1, 1), numerator="(k*p)^4", digits=4) for unit in (1, 10**22)
    )
    first = plain.orders.start
    assert large.orders == plain.orders and abs(large[first] / mp.mpf(10) ** 88 / plain[first] - 1) < 1e-3


def test_a_small_total_is_not_taken_for_zero():
    mirrored = dctsym.Family(["k^2-1", "l^2-2", "(k+l+p)^2-1"], ["k", "l"], ["p"], {"p^2": 1})
    small = expand(mirrored.integral((2, 1, 1)) - (1 - TINY * 10**8) * mirrored.integral((1, 1, 2)), digits=3)
    assert abs(small[-2] / 1e-12 - 0.5) < 1e-3


def test_the_first_sheet_leaves_a_coefficient_as_it_is():
    term = SUNRISE.at(s="5-I/4", msq=1).integral((2, 1, 1))
    q = mp.sqrt(mp.mpc(-5, 0.25))
    want = 2 * mp.pi * mp.atan(q) / q * mp.expjpi(mp.mpf(1) / 3) * (mp.log(2) + 1j * mp.pi)
    factor = (-1) ** sympy.Rational(1, 3) * ((-2) ** epsilon - 1) / epsilon
    assert_holds(expand(factor * term, dimension=3, sheet="principal", digits=4), {0: want}, 4, known=15)


def test_a_threshold_is_marked_in_sums_and_products():
    lines = ["k^2-1", "l^2-1", "(k+l+p)^2-1"]
    sunrise = dctsym.Family(lines, ["k", "l"], ["p"], {"p^2": 9})
    assert expand(sunrise.integral() + dctsym.Family(["l^2-1"], ["l"]).integral(), digits=2).diagnostics.on_threshold
    product = dctsym.Family([*lines, "r^2-1"], ["k", "l", "r"], ["p"], {"p^2": 9})
    assert product.laurent(digits=2).diagnostics.on_threshold
