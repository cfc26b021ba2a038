"""The promise of `digits` at hard points, against closed forms and direct integration."""

from fractions import Fraction
from math import factorial

import pytest
import sympy
from references import assert_holds, bubble, expansion, massless_bubble, mp

import dctsym
from dctsym import DctsymWarning, Family


def tadpole(msq, nu=1):
    return lambda eps: (-1) ** nu * mp.gamma(nu - 2 + eps) / mp.gamma(nu) * mp.mpc(msq) ** (2 - eps - nu)


@pytest.mark.parametrize("s", [-3, 5, sympy.Rational(1, 10**400), -(10**400)])
@pytest.mark.parametrize(("powers", "dimension"), [((1, 1), 4), ((2, 1), 4), ((1, 1), 3), ((3, 4), 10), ((1, 1), -2)])
def test_massless_bubble_in_any_unit_and_dimension(s, powers, dimension):
    series = bubble(s, 0, 0).laurent(powers, order=2, digits=20, dimension=dimension)
    want = expansion(massless_bubble(s, *powers, dimension), series.orders.start if series.orders else 0, 2)
    assert_holds(series, want, 20, known=25)


def test_order_40():
    assert_holds(bubble(7, 0, 0).laurent(order=40, digits=30), expansion(massless_bubble(7), -1, 40), 30, known=35)


def test_a_series_that_starts_at_epsilon_is_zero_at_order_zero():
    family, want = bubble(-1, 0, 0), expansion(massless_bubble(-1, 2, 1, 3), 1, 2)
    assert_holds(family.laurent((2, 1), dimension=3, order=2), want, 16)
    with pytest.warns(DctsymWarning, match="below"):
        assert family.value((2, 1), dimension=3) == 0
    assert family.laurent((2, 1), dimension=3).error(0) < 1e-16 * abs(want[1])


def test_negative_mass_squared_takes_the_feynman_prescription():
    series = Family.from_invariants([-2], [[0]]).laurent(order=2, digits=30)
    assert_holds(series, expansion(tadpole(mp.mpc(-2, "-1e-100")), -1, 2), 30)


@pytest.mark.parametrize("width", ["1e-30", "1", "1e30"])
def test_any_width(width):
    series = Family.from_invariants([f"2-{width}*I"], [[0]]).laurent(order=2, digits=30)
    assert_holds(series, expansion(tadpole(mp.mpc(2, -mp.mpf(width))), -1, 2), 30)


@pytest.mark.parametrize("light", ["1e-30", "1-1e-30"])
def test_bubble_at_rest_with_masses_far_apart_or_close(light):
    m = mp.convert(dctsym.kinematics.numbers.exact(light))
    want = expansion(lambda eps: (tadpole(1)(eps) - tadpole(m)(eps)) / (1 - m), -1, 3)
    assert_holds(bubble(0, 1, light).laurent(order=3, digits=30), want, 30)


@pytest.mark.parametrize("offset", ["0", "1e-40", "-1e-40"])
def test_on_and_next_to_a_threshold(offset):
    s = 4 + mp.mpf(offset)
    beta = mp.sqrt(mp.mpc(1 - 4 / s))
    finite = 2 - mp.euler + beta * (mp.log((1 - beta) / (1 + beta)) + 1j * mp.pi)
    assert_holds(bubble(f"4+{offset}", 1, 1).laurent(digits=30), {-1: mp.mpc(1), 0: finite}, 30)


def test_a_tiny_pole_is_not_taken_for_an_absent_one():
    """The ultraviolet pole of a bubble in six dimensions is s/6 − (m₀² + m₁²)/2."""
    series = bubble("6+6e-50", 1, 1).laurent(dimension=6, digits=10)
    assert abs(mp.mpc(series[-1]) * 10**50 - 1) < 1e-10
    assert bubble(6, 1, 1).laurent(dimension=6, digits=10).orders == range(1)


def test_ten_legs_at_rest_are_a_divided_difference_of_tadpoles():
    masses = range(1, 11)
    series = Family.from_invariants(masses, [[0] * 10] * 10).laurent(order=1, digits=20)

    def closed(eps):
        return sum(tadpole(m)(eps) / mp.fprod(m - other for other in masses if other != m) for m in masses)

    assert_holds(series, expansion(closed, 0, 1), 20)


def test_high_power():
    assert abs(mp.mpc(Family.from_invariants([1], [[0]]).value([50], digits=30)) * 49 * 48 - 1) < 1e-30


@pytest.mark.parametrize("s", ["10+I", "-3-I", "2-I"])
def test_complex_invariants_against_direct_integration(s):
    z = mp.mpc(*dctsym.kinematics.numbers.exact(s).as_real_imag())
    with mp.workdps(30):
        finite = -mp.euler - mp.quad(lambda y: mp.log(1 - z * y * (1 - y)), mp.linspace(0, 1, 21))
    assert_holds(bubble(s, 1, 1).laurent(digits=20), {-1: mp.mpc(1), 0: finite}, 20, known=25)


def test_scaleless_integrals_are_exactly_zero():
    for series in (bubble(0, 0, 0).laurent(order=3), bubble(5, 0, 0).laurent((0, 0)), bubble(5, 0, 1).laurent((2, 0))):
        assert not series.orders
        assert series[0] == series.error(0) == series.error(-2) == 0


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("standard", lambda eps: 1),
        ("exp_gamma", lambda eps: mp.exp(mp.euler * eps)),
        ("gamma", lambda eps: mp.rgamma(1 + eps)),
        ("r_gamma", lambda eps: mp.gammaprod([1 - 2 * eps], [1 - eps, 1 - eps, 1 + eps])),
    ],
)
def test_normalizations(name, factor):
    def closed(eps):
        return massless_bubble(-3)(eps) * factor(eps) * 7**eps

    options = {"digits": 30, "normalization": name, "mu_squared": 7}
    series = bubble(-3, 0, 0).laurent(order=3, **options)
    assert_holds(series, expansion(closed, -1, 3), 30)
    assert (series.normalization, series.mu_squared) == (name, 7)
    assert abs(mp.mpc(bubble(-3, 0, 0).value(dimension="19/5", **options)) / closed(mp.mpf(1) / 10) - 1) < 1e-30


def test_normalization_counts_the_loops():
    sunrise = Family(["l^2", "k^2", "(l+k+p)^2"], ["l", "k"], ["p"], {"p^2": -1}).at(X=[1, 2, 3])
    F = mp.mpf(6)  # X₁X₂X₃ (−p²)
    want = expansion(
        lambda eps: -mp.gamma(2 * eps - 1) * F ** (1 - 2 * eps) * (5 * mp.exp(mp.euler)) ** (2 * eps), -1, 2
    )
    assert_holds(sunrise.laurent(order=2, normalization="exp_gamma", mu_squared=5), want, 16)


def test_value_next_to_a_pole():
    eps = Fraction(1, 10**30)
    value = bubble(-1, 0, 0).value(dimension=4 - 2 * eps, digits=40)
    assert abs(mp.mpc(value) / massless_bubble(-1)(mp.convert(eps)) - 1) < 1e-40


def test_opposite_sign_of_a_propagator():
    family = Family(["1 - l^2", "(2*l)^2 - 4"], ["l"])
    assert abs(mp.mpc(family.value((3, 2), digits=20)) + mp.mpf(-2) / factorial(4) / 16) < 1e-22


@pytest.mark.parametrize("dimension", [101, "-201/2", 199])
def test_far_dimensions(dimension):
    series = bubble(-1, 0, 0).laurent(dimension=dimension)
    assert_holds(series, {0: massless_bubble(-1, dimension=dimension)(0)}, 16)


def test_a_light_tadpole_beside_a_heavy_line_is_not_taken_for_zero():
    series = bubble(-1, "1e-30", 1).laurent_all(dimension=11)[1, 0]
    assert_holds(series, {0: -mp.gamma(-4.5) * mp.mpf(10) ** -135}, 16)


@pytest.mark.parametrize(("name", "dimension"), [("gamma", 6), ("r_gamma", 3)])
def test_value_refuses_a_singular_normalization(name, dimension):
    with pytest.raises(dctsym.UnsupportedError, match="normalization"):
        bubble(-1, 1, 1).value((3, 3), dimension=dimension, normalization=name)


def test_neighbouring_degrees_share_their_weights_at_high_precision():
    """The tadpole's weights are raised from the bubble's. The closed forms are those of equal masses at p² = −m²."""
    found = bubble(-1, 1, 1).laurent_all(digits=200)
    with mp.workdps(220):
        root = mp.sqrt(5)
        for powers, want in (((1, 0), 1 - mp.euler), ((1, 1), 2 - mp.euler - root * mp.log((root + 1) / (root - 1)))):
            assert abs(mp.mpc(found[powers][0]) - want) <= found[powers].error(0) < mp.mpf(10) ** -200
