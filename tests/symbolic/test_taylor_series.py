"""Derivatives and Taylor series of Feynman integrals of several loops, and of those with linear lines."""

import pytest
import sympy
from references import assert_holds, expansion, mp
from sympy import Rational

from dctsym import D, Family, UnsupportedError, epsilon, expand, pv

a, b, c, m, s, t, w = sympy.symbols("a b c m s t w")


def self_energy(*lines, loops="kl"):
    return Family(lines, list(loops), ["p"], {"p^2": "s"}).integral()


def kite(*masses):
    return self_energy(*(f"({k})^2 - ({x})" for k, x in zip(["k", "k+p", "l", "l+p", "k-l"], masses)))


def vertex(*lines):
    """With p² = q² = t and (p − q)² = s."""
    return Family(lines, ["k", "l"], ["p", "q"], {"p^2": "t", "q^2": "t", "(p-q)^2": "s"}).integral()


SUNRISE = self_energy("k^2 - a^2", "l^2 - b^2", "(k+l+p)^2 - c^2")
BANANA = self_energy("k^2 - m", "l^2 - m", "r^2 - m", "(k+l+r+p)^2 - m", loops="klr")
# A triangle whose third line is a bubble. It has the anomalous threshold of the triangle with the masses 1, 1 and 1.
CONE = vertex("(k+p)^2 - 1", "(k+q)^2 - 1", "l^2 - 1/4", "(k+l)^2 - 1/4")
LADDER = vertex("(k+p)^2 - 1", "(k+q)^2 - 1", "(l+p)^2 - 5", "(l+q)^2 - 5", "k^2 - 1", "(k-l)^2")
HQET = Family(["k^2 - m^2", "l^2", "(k-l)^2", "2*k*v + 2*w"], ["k", "l"], ["v"], {"v^2": 1}).integral()


def test_mass_derivatives_raise_one_power(sunrise):
    dots = (sunrise.integral(powers) for powers in [(2, 1, 1), (1, 2, 1), (1, 1, 2)])
    assert sympy.diff(sunrise.integral(), m) == sum(dots)
    assert sympy.diff(sunrise.integral(), s) == -sunrise.integral((2, 2, 2), shift=2)


@pytest.mark.parametrize(
    ("powers", "shift", "numerator", "symbol"),
    [
        ((1, 2, 1, 0, 0, 0), 2, "D*s*(k*p)*(k*l - 2/3*l*p + 1) + eps*m/s", s),
        ((2, 1, 1, -1, -1, 0), 0, None, s),
        ((2, 1, 1, 0, -1, -1), 0, None, a),
        ((2, 1, 1, 0, -1, 0), 0, "m*k^2", w),
    ],
)
def test_two_loop_derivatives_against_difference_quotients(powers, shift, numerator, symbol):
    lines = ["m - k^2", "2*l^2 - 2", "(k+l+p)^2 - 2", "(k+p)^2 - 3", "l*p + w", "a*k*l"]
    term = Family(lines, ["k", "l"], ["p"], {"p^2": "s"}).integral(powers, shift, numerator)
    values, step = {s: -2, m: 3, w: 1, a: 2}, Rational(1, 1000)
    found = expand(sympy.diff(term, symbol).subs(values), digits=6)
    ahead, behind = (expand(term.subs(values | {symbol: values[symbol] + h}), digits=10) for h in (step, -step))
    for k in (-2, -1, 0):
        assert complex(found[k]) == pytest.approx(complex((ahead[k] - behind[k]) / (2 * step)), rel=1e-5)


@pytest.mark.parametrize("symbol", [a, t, w])
def test_derivatives_with_a_linear_line(symbol):
    family = Family(["l^2 - 3", "2*l*v + w", "(l+p)^2 - 1"], ["l"], ["v", "p"], {"v^2": "a", "p^2": -2, "v*p": "t"})
    term, values, step = family.integral(numerator="l*p"), {w: -1, a: 2, t: 1}, Rational(1, 10**5)
    ahead, behind = (term.subs(values | {symbol: values[symbol] + h}) for h in (step, -step))
    found, expected = expand(sympy.diff(term, symbol).subs(values)), expand((ahead - behind) / (2 * step), digits=9)
    assert complex(found[0]) == pytest.approx(complex(expected[0]), rel=1e-8)


def test_a_three_loop_derivative_with_a_numerator():
    """The massless banana with this numerator is proportional to s^(3D/2 − 3)."""
    family = Family(["k^2", "l^2", "r^2", "(k+l+r+p)^2"], ["k", "l", "r"], ["p"], {"p^2": "s"})
    term = family.integral(numerator="k*l")
    found, expected = (expand(x.subs(s, -2), digits=5) for x in (sympy.diff(term, s), (3 * D / 2 - 3) * term / s))
    assert [complex(found[k]) for k in (-1, 0)] == pytest.approx([complex(expected[k]) for k in (-1, 0)], rel=1e-4)


def test_a_two_loop_derivative_in_the_square_of_a_direction():
    """Rescaling v and w together rescales the linear line, and nothing else."""
    family = Family(["k^2 - 1", "l^2", "(k-l)^2", "2*k*v + 2*w"], ["k", "l"], ["v"], {"v^2": "a"})
    term = family.integral(numerator="k*l")
    scaled = 2 * a * sympy.diff(term, a) + w * sympy.diff(term, w)
    found, expected = (expand(x.subs({a: 2, w: -3}), digits=5) for x in (scaled, -term))
    assert [complex(found[k]) for k in (-2, 0)] == pytest.approx([complex(expected[k]) for k in (-2, 0)], rel=1e-4)


def test_the_taylor_series_of_a_sunrise_with_one_mass():
    """The coefficient of s^n follows from the massless bubble and the Gegenbauer average of the massive line."""
    series = sympy.series(SUNRISE.subs({a: 1, b: 0, c: 0}), s, 0, 3).removeO()

    def coefficient(n, e):
        bubble = mp.gamma(e) * mp.gamma(1 - e) ** 2 / mp.gamma(2 - 2 * e)
        rising = mp.rf(e, n) * mp.rf(2 * e - 1, n) / (mp.rf(2 - e, n) * mp.factorial(n))
        return -bubble * mp.gamma(2 - 2 * e) * mp.gamma(2 * e - 1) / mp.gamma(2 - e) * rising

    for n in range(3):
        assert_holds(expand(series.coeff(s, n)), expansion(lambda e, n=n: coefficient(n, e), n - 2, 0), 8)


def test_a_projector_in_the_numerator_may_have_a_pole(sunrise):
    """By symmetry k stands for −p/3."""
    projected = sympy.series(sunrise.integral(numerator="k*p/s").subs(m, 1), s, 0, 2).removeO()
    scalar = sympy.series(sunrise.integral().subs(m, 1), s, 0, 2).removeO()
    assert not expand(projected.coeff(s, -1)).orders
    for n in (0, 1):
        found, expected = (expand(x.coeff(s, n), digits=6) for x in (projected, -scalar / 3))
        assert complex(found[0]) == pytest.approx(complex(expected[0]), rel=1e-5)


def test_a_derivative_on_the_mass_shell():
    """The on-shell sunrise with one mass is homogeneous in s and m², and its dotted form is known in closed form."""
    term = SUNRISE.subs({a: sympy.sqrt(m), b: 0, c: 0})

    def on_shell(n, e):  # with the power n of the massive line, and the massless bubble as a line of the power ε
        bubble = mp.gamma(e) * mp.gamma(1 - e) ** 2 / mp.gamma(2 - 2 * e)
        line = mp.gamma(n + 2 * e - 2) * mp.gamma(4 - 4 * e - n) / (mp.gamma(n) * mp.gamma(4 - 3 * e - n))
        return (-1) ** n * bubble * line

    found = expand(sympy.diff(term, s).subs({s: 1, m: 1}))
    assert_holds(found, expansion(lambda e: (1 - 2 * e) * on_shell(1, e) - on_shell(2, e), -1, 0), 8)


def test_a_one_loop_numerator_is_a_term_too():
    family = Family(["l^2 - m", "(l+p)^2 - m"], ["l"], ["p"], {"p^2": "s"})
    term = family.integral(numerator="D*l*p + eps*m")
    expected = (epsilon * m - D * s / 2) * pv.B0(s, m, m)
    assert not expand(sympy.diff(term - expected, s).subs({s: 5, m: 1}), digits=3).orders


@pytest.mark.parametrize(
    ("term", "symbol", "point"),
    [
        (SUNRISE, s, 0),
        (SUNRISE.subs({a: 5, b: 1, c: 2}), s, 4),  # a pseudo-threshold
        (SUNRISE.subs({a: 1, b: 1, c: 1}), s, 1),
        (SUNRISE.subs({a: 1, b: 1, c: 1}), s, 9 + Rational(1, 10**8)),
        (SUNRISE.subs({b: 0, c: 0}), s, 0),
        (SUNRISE.subs({a: 1, b: 1, s: 0}), c, 2),
        (kite(m, m, m, m, 0), s, 0),
        (kite(1, 1, 1, 1, 0), s, 8),
        (kite(0, 0, 0, 0, 0), s, -1),
        (kite(0, 1, 0, 1, m).subs(s, 1), m, 3),  # on shell for every m
        (LADDER.subs(s, 4), t, 1),  # on a threshold for every t
        (CONE.subs(t, 3), s, 2),
        (BANANA, s, 4 * m),
        (HQET, w, -1),
    ],
    ids=range(14),
)
def test_regular_points_have_a_series(term, symbol, point):
    assert sympy.series(term, symbol, point, 1).removeO() == term.subs(symbol, point)


@pytest.mark.parametrize(
    ("term", "symbol", "point"),
    [
        (SUNRISE, s, (a + b + c) ** 2),
        (SUNRISE, a, 0),
        (SUNRISE.subs({b: 0, c: 0}), s, a**2),
        (SUNRISE.subs({a: 1, b: 1, c: 1}), s, sympy.oo),
        (kite(m, m, m, m, 0), s, 4 * m),
        (kite(1, 10**8, 2, 3, 5), s, (10**4 + 1) ** 2),
        (kite(0, 0, m, m, m), s, 0),
        (kite(0, m, m, 0, 0), s, 0),  # a massless cut through three lines
        (CONE.subs(t, 3), s, 3),
        (LADDER.subs(t, 3), s, 3),
        (LADDER.subs(t, Rational(39, 10)), s, Rational(39, 100)),
        (BANANA, s, 16 * m),
        (HQET.subs(m, 1), w, 1),
        (HQET, w, 0),
    ],
    ids=range(14),
)
def test_singular_points_have_none(term, symbol, point):
    with pytest.raises(UnsupportedError, match="no Taylor series"):
        sympy.series(term, symbol, point, 1)
