"""A value that is small by cancellation is not a zero, and a zero that is not proved has a bound."""

from fractions import Fraction

import pytest
from references import bubble, mp


def one_mass_bubble(s, mass, nu, dimension):
    """The massless line has the power ν, the massive one the power 1."""
    with mp.workdps(150):
        s, mass, h = (mp.convert(Fraction(x)) for x in (s, mass, Fraction(dimension) / 2))
        gammas = mp.gamma(nu + 1 - h) * mp.gamma(h - nu) / mp.gamma(h)
        return (-1) ** (nu + 1) * gammas * mass ** (h - nu - 1) * mp.hyp2f1(nu, nu + 1 - h, h, s / mass)


@pytest.mark.parametrize(("mass", "nu", "dimension"), [("1e-8", 20, 21)])
def test_a_high_power_of_a_small_mass(mass, nu, dimension):
    """Without the mass, 1/Γ(D − |ν|) makes the integral vanish, and with it every order of its Taylor series."""
    found = bubble(-1, 0, mass).value((nu, 1), dimension=dimension)
    assert abs(found / one_mass_bubble(-1, mass, nu, dimension) - 1) < 1e-16


def test_a_small_leading_coefficient_is_not_taken_for_an_absent_one():
    series = bubble(-1, 0, "1e-12").laurent((6, 1), dimension=7, order=1)
    assert series.orders.start == 0
    assert abs(series[0] / one_mass_bubble(-1, "1e-12", 6, 7) - 1) < 1e-16


def test_only_a_proved_zero_has_no_error():
    unproved, proved = bubble(-1, 0, 0).laurent((2, 1), dimension=3), bubble(0, 0, 0).laurent()
    assert unproved[0] == 0 and 0 < unproved.error(0) < 1e-45
    assert proved[0] == 0 and proved.error(0) == 0
