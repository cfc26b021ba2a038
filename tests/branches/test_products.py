"""Products of integrals with fewer loops, against closed forms and against their factors."""

import pytest
from references import assert_holds, expansion, massless_bubble, mp

from dctsym import Family, UnsupportedError, expand


def tadpole(mass_squared, power=1):
    return lambda eps: (-1) ** power * mp.gamma(power - 2 + eps) / mp.gamma(power) * mass_squared ** (2 - power - eps)


def massless_sunrise(s):
    def closed(eps):
        minus_s = mp.mpf(-s) if s < 0 else mp.mpc(-s, -(mp.mpf(10) ** -100))
        return -(minus_s ** (1 - 2 * eps)) * mp.gamma(1 - eps) ** 3 * mp.gamma(2 * eps - 1) / mp.gamma(3 - 3 * eps)

    return closed


def heavy_quark(w):
    """1/(l²·(2·l·v + w)) for w < 0."""
    return lambda eps: mp.gamma(1 - eps) * mp.gamma(2 * eps - 1) * mp.mpf(-w) ** (1 - 2 * eps)


def check(series, first, digits, *factors):
    assert_holds(series, expansion(lambda eps: mp.fprod(f(eps) for f in factors), first, series.order), digits)


def test_three_one_loop_factors_above_threshold_in_a_routing_with_a_jacobian():
    lines = ["(k+l)^2", "(k+l+p)^2", "(k-l)^2 - 2", "(k+r)^2", "(k+r-p)^2"]
    series = Family(lines, ["k", "l", "r"], ["p"], {"p^2": 5}).laurent((1, 2, 3, 1, 1), order=1, digits=30)
    check(series, -2, 30, massless_bubble(5, 1, 2), tadpole(2, 3), massless_bubble(5), lambda eps: 2 ** (2 * eps - 4))


def test_two_loops_times_one_with_a_numerator_that_joins_them():
    """The tadpole averages (k·r)² to k²·r²/D, and k² cancels the second power of its line."""
    family = Family(["r^2 - 3", "k^2", "l^2", "(k+l+p)^2"], ["k", "l", "r"], ["p"], {"p^2": 2})
    series = family.laurent((1, 2, 1, 1), numerator="(k*r)^2", digits=6)
    check(series, -2, 6, massless_sunrise(2), tadpole(3), lambda eps: 3 / (4 - 2 * eps))


def test_two_loops_times_two_in_another_normalization():
    lines = ["k^2", "l^2", "(k+l+p)^2", "(r+k)^2", "t^2", "(r+k+t+q)^2"]
    family = Family(lines, ["k", "l", "r", "t"], ["p", "q"], {"p^2": 2, "q^2": -3, "p*q": 0})
    series = family.laurent(digits=5, normalization="gamma")
    check(series, -2, 5, massless_sunrise(2), massless_sunrise(-3), lambda eps: mp.gamma(1 + eps) ** -4)


def test_factors_with_linear_lines():
    family = Family(["k^2", "2*k*v - 1", "(k+l)^2", "2*(k+l)*v - 3"], ["k", "l"], ["v"], {"v^2": 1})
    check(family.laurent(digits=20), -2, 20, heavy_quark(-1), heavy_quark(-3))
    # Each loop momentum averages to v·(l·v), and l·v = −w/2.
    check(family.laurent(numerator="k*(k+l)", digits=20), -2, 20, heavy_quark(-1), heavy_quark(-3), lambda _: 0.75)


def test_opposite_linear_lines_are_taken_apart():
    family = Family(["k^2", "2*k*v - 1", "-2*k*v - 3", "l^2 - 1"], ["k", "l"], ["v"], {"v^2": 1})
    check(family.laurent(digits=15), -2, 15, tadpole(1), lambda e: -(heavy_quark(-1)(e) + heavy_quark(-3)(e)) / 4)


@pytest.mark.parametrize(
    ("lines", "powers"),
    [
        (["k^2 - 1", "l^2 - 1", "(k+l+p)^2 - 1", "r^2"], None),
        (["k^2", "l^2", "r^2", "(k+l+r)^2"], (1, 2, 1, 1)),
        (["k^2", "l^2", "(k+l)^2", "r^2 - 1", "(r+p)^2"], None),
        (["k^2", "l^2", "r^2", "(k+l+r)*v", "k*v"], None),
        (["k^2 - 1", "l^2 - 1", "r^2 - 1", "(k+r)*v - 1"], (1, 1, -1, 1)),
        (["k^2 - 1", "l^2 - 1", "r^2 - 1", "(k+l+r)*n"], None),
    ],
)
def test_scaleless_integrals_and_factors_are_exactly_zero(lines, powers):
    products = {"p^2": 9, "v^2": 1, "n^2": 0}
    series = Family(lines, ["k", "l", "r"], ["p", "v", "n"], products).laurent(powers)
    assert not series.orders and series.error(0) == 0


def test_the_list_of_corners_has_the_products():
    kite = Family(["k^2", "(k+p)^2", "l^2", "(l+p)^2", "(k-l)^2", "k*p"], ["k", "l"], ["p"], {"p^2": 3})
    corners = kite.kinematics.corners(with_linear=True)
    assert len(corners) == 24 and corners[0] == (1, 1, 1, 1, 1, 0)
    found = kite.laurent_all(top=(1, 1, 1, 1, 0, 0), digits=12)
    assert len(found) == 9 and not found[1, 0, 1, 1, 0, 0].orders
    check(found[1, 1, 1, 1, 0, 0], -2, 12, massless_bubble(3), massless_bubble(3))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["k^2 - 1", "l^2", "k*v + 1", "l*v", "-(k+l)*v - 1"], "3 and 4 and 5 are opposite and pinch"),
        (["k^2 - 1", "l^2 - 1", "(k+l)^2", "k*n", "l*m"], "rapidity divergence"),
        (["k^2 - 1", "l^2 - 1", "(k+l)^2", "k*n", "k*n + 2"], "ambiguous"),
        (["k^2 - 1", "l^2 - 1", "k*l + 1"], "line 3 .* holds a product of two loop momenta"),
    ],
)
def test_refusals(lines, cause):
    products = {"v^2": 1, "n^2": 0, "m^2": 0, "n*m": 1}
    with pytest.raises(UnsupportedError, match=cause):
        Family(lines, ["k", "l"], ["v", "n", "m"], products).laurent()


@pytest.mark.parametrize("shift", [-2, 1])
def test_a_shifted_dimension_with_a_numerator(shift):
    """Two tadpoles average (k·l)² to k²·l² over the shifted dimension."""
    family = Family(["k^2 - 2", "l^2 - 3"], ["k", "l"])
    series = expand(family.integral((2, 1), shift, numerator="(k*l)^2"), digits=15)

    def closed_form(eps):
        h = 2 + mp.mpf(shift) / 2 - eps
        first, second = (mp.gamma(1 - h) * m**h for m in (mp.mpf(2), mp.mpf(3)))
        return (h / 2 * first) * second / (2 * h)

    assert_holds(series, expansion(closed_form, -2 * (shift < 0), 0), 15)


def test_products_that_cancel_keep_the_promise():
    """Two sunrises whose masses differ by 10⁻⁴ times a tadpole. At p = 0 and D = 3 each is a logarithm of Σm."""
    lines = ["k^2 - 1", "l^2 - 1", "(k+l)^2 - 1", "(k+l)^2 - (10001/10000)^2", "r^2 - 1"]
    family = Family(lines, ["k", "l", "r"])
    series = expand(family.integral((1, 1, 1, 0, 1)) - family.integral((1, 1, 0, 1, 1)), dimension=3, digits=2)
    assert_holds(series, {0: -8 * mp.pi**1.5 * mp.log(1 + mp.mpf(1) / 30000)}, 2)
