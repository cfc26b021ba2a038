"""Four textbook results, derived with the public calls alone."""

import sympy
from sympy import Rational, log, pi

from dctsym import D, Family, epsilon, pv, refine

alpha, m, mu = sympy.symbols("alpha m mu", positive=True)
s, msq, tau = sympy.symbols("s msq tau")


def test_schwingers_anomalous_moment():
    def form_factor(t):
        C = pv.coefficients("C", m**2, t, m**2, 0, m**2, m**2, rank=2)
        return alpha / pi * m**2 * (C["C1"] + C["C2"] + C["C11"] + 2 * C["C12"] + C["C22"])

    assert refine(form_factor(0)) == alpha / (2 * pi)
    slope = refine(sympy.series(form_factor(s), s, 0, 2)).removeO()
    assert sympy.expand(slope - alpha / (2 * pi) * (1 + s / (6 * m**2))) == 0


def test_the_electron_field_renormalization():
    vector, scalar = -(D - 2) * pv.B1(s, m**2, 0), -D * pv.B0(s, m**2, 0)  # Σ/(α/4π) = p̸ vector + m scalar
    delta_Z2 = (-vector - 2 * m**2 * sympy.diff(vector + scalar, s)).subs(s, m**2)
    total = refine(delta_Z2, normalization="exp_gamma", mu_squared=mu**2)
    pole = {name: pv.ultraviolet(name, m**2, m**2, 0) for name in ("B1", "DB0", "DB1")}
    ultraviolet = 2 * pole["B1"] + 2 * m**2 * (2 * pole["DB1"] + 4 * pole["DB0"])
    assert (ultraviolet, total.coeff(epsilon, -1) - ultraviolet) == (-1, -2)
    assert sympy.expand(total.coeff(epsilon, 0) + 4 + 3 * log(mu**2 / m**2)) == 0


def test_the_slope_of_the_vacuum_polarization():
    Pi = -alpha / pi * (2 * pv.B00(s, m**2, m**2) - pv.A0(m**2) + s / 2 * pv.B0(s, m**2, m**2)) / s
    series = refine(sympy.series(Pi, s, 0, 2)).removeO()
    assert series.coeff(s, -1) == 0  # the photon stays massless
    assert series.coeff(epsilon, -1) == -alpha / (3 * pi)
    assert series.coeff(s, 1) == -alpha / (15 * pi * m**2)
    closed = refine(Pi).coeff(epsilon, 0)
    assert sympy.simplify(sympy.series(closed, s, 0, 2).coeff(s, 1)) == -alpha / (15 * pi * m**2)


def test_the_heavy_top_series_of_higgs_to_two_photons():
    triangle = Family(
        ["l^2 - msq", "(l+p1)^2 - msq", "(l+p1+p2)^2 - msq"],
        ["l"],
        ["p1", "p2", "e"],
        {"p1^2": 0, "p2^2": 0, "(p1+p2)^2": "s", "e*p1": 0, "e*p2": 0, "e^2": -1},
    )
    numerator = "4*(l*e)^2 + (l+p1)^2 - msq + s/2"
    assert triangle.ultraviolet(numerator=numerator) == 0
    amplitude = (-8 * msq / s * triangle.reduce(numerator=numerator)).subs(s, 4 * msq * tau)
    expected = Rational(4, 3) * (1 + 7 * tau / 30 + 2 * tau**2 / 21)
    assert refine(sympy.series(amplitude, tau, 0, 3)).removeO() == sympy.expand(expected)
    closed = refine(amplitude)
    assert not closed.has(epsilon)
    assert sympy.expand(sympy.series(closed, tau, 0, 3).removeO() - expected) == 0
    at_one_half = 2 * (Rational(1, 2) - (pi / 4) ** 2 / 2) * 4  # 2 [τ + (τ − 1) arcsin²√τ]/τ²
    assert abs(sympy.N(closed.subs({msq: 3, tau: Rational(1, 2)}) - at_one_half, 5, maxn=30)) < 1e-25
