"""Two-loop integrals against closed forms in Γ functions, and against identities."""

import sys
from fractions import Fraction

import numpy as np
import pytest
from references import assert_holds, expansion, mp

import dctsym
from dctsym.errors import NoNumbaWarning

SUNRISE = ["k^2", "l^2", "(k+l+p)^2"]
INSERTION = ["l^2", "(k-l)^2", "k^2", "(k+p)^2"]
KITE = ["k^2", "(k+p)^2", "l^2", "(l+p)^2", "(k-l)^2"]


def self_energy(propagators, s):
    return dctsym.Family(propagators, ["k", "l"], ["p"], {"p^2": s})


def G(a, b, D):
    """The Euclidean massless bubble at p² = 1."""
    return mp.gammaprod([D / 2 - a, D / 2 - b, a + b - D / 2], [a, b, D - a - b])


def on_shell(a, b, D):
    """The Euclidean bubble of a line of mass 1 and a massless one, on the mass shell."""
    return mp.gammaprod([D - a - 2 * b, a + b - D / 2], [a, D - a - b])


def tadpole(a, b, D):
    """The Euclidean tadpole of a line of mass 1 and a massless one."""
    return mp.gammaprod([D / 2 - b, a + b - D / 2], [a, D / 2])


def in_epsilon(euclidean, powers, dimension, order):
    d = mp.convert(Fraction(dimension))
    found = expansion(lambda eps: (-1) ** sum(powers) * euclidean(d - 2 * eps), -4, order)
    return {k: mp.chop(x, 1e-25) for k, x in found.items()}


def check(family, euclidean, powers, dimension=4, order=0, digits=8):
    if sum(power > 0 for power in powers) > 3:
        pytest.importorskip("numba")
    series = family.laurent(powers, order=order, dimension=dimension, digits=digits)
    assert_holds(series, in_epsilon(euclidean, powers, dimension, order), digits, known=digits + 5)


def test_massless_kite():
    pytest.importorskip("numba")
    series = self_energy(KITE, -1).laurent(order=1, normalization="exp_gamma")
    assert series.digits == 8
    assert_holds(series, {0: -6 * mp.zeta(3), 1: -12 * mp.zeta(3) - 9 * mp.zeta(4)}, 8)


@pytest.mark.parametrize(("dimension", "order", "digits"), [(4, 0, 14), (6, 1, 4), ("9/2", 0, 4)])
def test_massless_kite_by_parts(dimension, order, digits):
    def closed(D):
        return 2 * G(1, 1, D) * (G(2, 1, D) - G(2, 3 - D / 2, D)) / (D - 4)

    check(self_energy(KITE, -1), closed, (1,) * 5, dimension, order, digits)


@pytest.mark.parametrize(
    ("powers", "dimension", "order", "digits"),
    [
        ((1, 1, 1), 4, 3, 8),
        ((1, 1, 1), 3, 0, 18),
        ((2, 1, 3), 7, 0, 8),
        ((1, 1, 1), "21/10", 1, 6),
        ((2, 1, 1), "201/50", 1, 4),
    ],
)
def test_massless_sunrise(powers, dimension, order, digits):
    a, b, c = powers
    check(self_energy(SUNRISE, -1), lambda D: G(a, b, D) * G(a + b - D / 2, c, D), powers, dimension, order, digits)


@pytest.mark.parametrize("digits", [17, 34])
def test_symmetric_sectors_are_counted_without_rounding(digits):
    series = self_energy(SUNRISE, -3).laurent(digits=digits, order=-1)
    assert_holds(series, {-1: mp.mpf(3) / 4}, digits)


def test_equal_mass_vacuum_sunrise():
    series = dctsym.Family(["k^2-1", "l^2-1", "(k-l)^2-1"], ["k", "l"]).laurent(normalization="gamma", digits=17)
    clausen = 6 / mp.sqrt(3) * mp.clsin(2, mp.pi / 3)
    assert_holds(series, {-2: mp.mpf(3) / 2, -1: mp.mpf(9) / 2, 0: mp.mpf(21) / 2 - clausen}, 17)


@pytest.mark.parametrize(
    ("powers", "dimension"), [((1, 1, 1), 4), ((2, 1, 1), 3), ((1, 2, 2), 8), ((1, 1, 1), "199/50")]
)
def test_vacuum_sunrise_with_a_massless_line(powers, dimension):
    a, b, c = powers

    def closed(D):
        h = D / 2
        return mp.gammaprod([h - c, a + c - h, b + c - h, a + b + c - D], [h, a, b, a + b + 2 * c - D])

    check(dctsym.Family(["k^2-1", "l^2-1", "(k-l)^2"], ["k", "l"]), closed, powers, dimension, order=1)


@pytest.mark.parametrize(
    ("powers", "dimension"), [((1, 1, 1, 1), 4), ((1, 1, 1, 2), 6), ((1, 1, 2, 1), 8), ((1, 1, 1, 1), "7/2")]
)
def test_bubble_insertion(powers, dimension):
    a, b, c, e = powers
    check(self_energy(INSERTION, -1), lambda D: G(a, b, D) * G(a + b + c - D / 2, e, D), powers, dimension, digits=5)


def test_massless_lines_at_timelike_momentum():
    """F is negative throughout, which is no change of sign."""
    check(self_energy(INSERTION, 1), lambda D: G(1, 1, D) * G(3 - D / 2, 1, D) * mp.expjpi(4 - D), (1, 1, 1, 1))
    check(self_energy(SUNRISE, 1), lambda D: G(1, 1, D) * G(2 - D / 2, 1, D) * mp.expjpi(3 - D), (1, 1, 1), order=1)


@pytest.mark.parametrize("powers", [(1, 1, 0, 1), (1, 1, 0, 2), (1, 1, 1, 1)])
def test_on_the_mass_shell(powers):
    family = self_energy([*INSERTION[:3], "(k+p)^2-1"], 1)
    check(family, lambda D: G(1, 1, D) * on_shell(powers[3], 2 + powers[2] - D / 2, D), powers, order=1)


def test_on_shell_kite():
    """The fermion self-energy with two photons."""
    pytest.importorskip("numba")
    family = self_energy(["k^2-1", "(k+p)^2", "l^2", "(l+p)^2-1", "(k-l)^2-1"], 1)
    assert_holds(family.laurent(digits=4), {0: 3 * mp.zeta(3) / 2 - mp.pi**2 * mp.log(2)}, 4)


@pytest.mark.parametrize(
    ("powers", "dimension"), [((2, 1, 1), 4), ((2, 2, 1), 4), ((3, 1, 2), 4), ((1, 1, 1), 2), ((2, 1, 1), "401/100")]
)
def test_soft_lines(powers, dimension):
    """Infrared poles, power divergences, and an integral that barely converges."""
    a, b, c = powers
    check(self_energy(SUNRISE, -1), lambda D: G(a, b, D) * G(a + b - D / 2, c, D), powers, dimension, order=1)


@pytest.mark.parametrize("dimension", [3, "301/100"])
def test_three_soft_lines(dimension):
    def closed(D):
        return 2 * G(1, 1, D) * (G(2, 1, D) - G(2, 3 - D / 2, D)) / (D - 4)

    check(self_energy(KITE, -1), closed, (1,) * 5, dimension, digits=6)


@pytest.mark.parametrize(
    ("s", "masses"), [(50, (1, 2, 3)), ("36.0036", (1, 2, 3)), (9, (1, 0, 1)), (10 + 1j, (1, 1, 1))]
)
def test_sunrise_in_three_dimensions(s, masses):
    """Its finite part is elementary, above threshold and at complex s too."""
    root, total = mp.sqrt(mp.convert(s)) * (1 + 1e-50j), sum(masses)
    finite = 6 - 2 * total / root * mp.log((total + root) / (total - root)) - 2 * mp.log(total**2 - root**2)
    family = self_energy([f"{line} - {m}^2" for line, m in zip(SUNRISE, masses)], s)
    assert_holds(family.laurent(dimension=3, normalization="exp_gamma"), {-1: -mp.pi, 0: -mp.pi * finite}, 8, known=14)


@pytest.mark.parametrize("s", [9, 16])
def test_a_width_smooths_the_threshold(s):
    mass = 1 - mp.mpc(0, 1) / 64
    root, total = mp.sqrt(s), 2 + mass
    finite = (
        6
        - 2 * total / root * mp.log((total + root) / (total - root))
        - 2 * mp.log(total + root)
        - 2 * mp.log(total - root)
    )
    family = self_energy(["k^2-1", "l^2-1", "(k+l+p)^2-(1-I/64)^2"], s)
    assert_holds(family.laurent(dimension=3, normalization="exp_gamma"), {-1: -mp.pi, 0: -mp.pi * finite}, 8)


def test_a_narrow_width_on_the_threshold_of_a_subgraph():
    """The width is a scale of its own there. The identity is ∂/∂k·(k − l) of the kite with a photon."""
    pytest.importorskip("numba")
    lines = ["k^2 - 1 + I/10^6", "(k+p)^2 - 1", "l^2 - 1 + I/10^6", "(l+p)^2 - 1", "(k-l)^2"]
    family, total = self_energy(lines, 4), 0
    for powers, sign in [((2, 1, 1, 1, 0), 1), ((1, 2, 1, 1, 0), 1), ((2, 1, 0, 1, 1), -1), ((1, 2, 1, 0, 1), -1)]:
        total += sign * family.laurent(powers, order=1, digits=9)
    kite = family.laurent(digits=5)
    assert abs(kite[0] + total[1] / 2) <= kite.error(0) + total.error(1) / 2 < 1e-4 * abs(kite[0])


def test_lightlike_legs():
    family = dctsym.Family(
        ["l^2", "(k-l)^2", "(k+p)^2", "(k-q)^2"], ["k", "l"], ["p", "q"], {"p^2": 0, "q^2": 0, "p*q": "-1/2"}
    )

    def closed(D):
        c = 2 - D / 2
        return G(1, 1, D) * mp.gammaprod([D / 2 - 1 - c, D / 2 - 1 - c, 2 + c - D / 2], [D - 2 - c])

    check(family, closed, (1, 1, 1, 1))


def test_any_routing_and_factors():
    family = self_energy(["(k+l+p)^2", "-(3*k-2*l)^2", "(4*k-l+p)^2", "3*(4*k-l)^2"], -1)
    check(family, lambda D: -G(1, 1, D) * G(3 - D / 2, 1, D) * 5**-D / 3, (1, 1, 1, 1))


@pytest.mark.parametrize("mass", [0.02, 2 - 0.25j])
def test_partial_fractions(mass):
    """Two lines of one momentum need the fixed-branch solver; each term of their partial fractions does not."""
    pytest.importorskip("numba")
    family = self_energy(["k^2-1", "k^2-msq", "l^2-2", "(k-l+p)^2-3"], "5/2").at({"msq": mass})
    first, second = (family.laurent(powers, digits=8) for powers in [(1, 0, 1, 1), (0, 1, 1, 1)])
    gap = 1 - mp.convert(mass)
    want = {k: (mp.mpc(first[k]) - second[k]) / gap for k in range(-2, 1)}
    assert_holds(family.laurent(digits=5), want, 5, known=7)


def test_close_below_threshold():
    """In two dimensions the sunrise is −4 ∫ x I₀(√s x) ∏ K₀(m x) dx. Here √s = 5.99, and Σm = 6."""
    x = np.exp(np.arange(-100, 50) / 6)[:, None]  # trapezoidal rules, for the Bessel functions too
    rapidity, angle = (np.arange(8000) + 0.5) / 300, np.pi * (np.arange(2000) + 0.5) / 2000
    K = [np.exp(m * x * (1 - np.cosh(rapidity))).sum(axis=1) / 300 for m in (1, 2, 3)]
    scaled_I = np.exp(5.99 * x * (np.cos(angle) - 1) - x / 100).mean(axis=1)
    total = (x[:, 0] ** 2 * scaled_I * np.prod(K, axis=0)).sum() / 6
    value = self_energy(["k^2-1", "l^2-4", "(k+l+p)^2-9"], "5.99^2").value(dimension=2, digits=6)
    assert abs(value / (-4 * total) - 1) < 1e-6


def test_widely_separated_scales():
    """In three dimensions the vacuum sunrise is −π (1/ε + 2 − 4 log(m₁ + m₂ + m₃))."""
    masses = [("1e-3", "1", "1/2"), ("1e-7", "0", "1")]
    family = dctsym.Family(["k^2-a^2", "l^2-b^2", "(k-l)^2-c^2"], ["k", "l"])
    for chosen in masses:
        total = sum(map(mp.mpf, chosen))
        series = family.at(dict(zip("abc", chosen))).laurent(dimension=3, normalization="exp_gamma", digits=6)
        assert_holds(series, {-1: -mp.pi, 0: -mp.pi * (2 - 4 * mp.log(total))}, 6)


def test_steep_integrand_is_not_taken_for_a_small_one():
    a, b, c = powers = 40, 10, 1
    mass = 10**9
    gammas = mp.gammaprod([2 - c, a + c - 2, b + c - 2, a + b + c - 4], [2, a, b, a + b + 2 * c - 4])
    want = (-1) ** sum(powers) * gammas * mp.hyp2f1(a + b + c - 4, b + c - 2, a + b + 2 * c - 4, 1 - mass)
    family = dctsym.Family(["k^2-1", f"l^2-{mass}", "(k-l)^2"], ["k", "l"])
    assert_holds(family.laurent(powers, digits=4), {0: want}, 4)


@pytest.mark.parametrize("s", [-1 - 2j, 1 + 2j])
def test_complex_momentum(s):
    check(self_energy(SUNRISE, s), lambda D: G(1, 1, D) * G(2 - D / 2, 1, D) * mp.mpc(-s) ** (D - 3), (1, 1, 1))


def test_products_hold_above_threshold_and_with_infrared_poles():
    family = self_energy(["(k+l)^2", "(k+l+p)^2", "(k-2*l)^2-1", "(k-2*l)^2", "k^2"], 1)

    def closed(D):
        return G(1, 2, D) * mp.expjpi(3 - D / 2) * tadpole(1, 1, D) * 3**-D

    series = family.laurent((1, 2, 1, 1, 0), order=2, digits=30)
    assert_holds(series, in_epsilon(closed, (5,), 4, 2), 30, known=35)


@pytest.mark.parametrize(
    ("propagators", "s", "powers"),
    [
        (SUNRISE, 0, (1, 1, 1)),
        (KITE, 0, (1, 1, 1, 1, 1)),
        (KITE, -1, (1, 1, 1, 0, 0)),
        (KITE, -1, (1, 1, 0, 0, 0)),
        (KITE, -1, (1, 0, 1, 0, 1)),
        (KITE, -1, (0, 0, 0, 0, 0)),
    ],
)
def test_scaleless_integrals_are_exactly_zero(propagators, s, powers):
    family = self_energy(propagators, s)
    series = family.laurent(powers, order=1)
    assert all(series[k] == 0 and series.error(k) == 0 for k in range(-4, 2))
    assert family.value(powers, dimension="7/2") == 0


def test_normalization_and_mu():
    def closed(D):
        eps = 2 - D / 2
        r_gamma = mp.gammaprod([1 - eps, 1 - eps, 1 + eps], [1 - 2 * eps])
        return G(1, 1, D) * G(2 - D / 2, 1, D) * 1000 ** (2 * eps) / r_gamma**2

    family, options = self_energy(SUNRISE, -1), {"normalization": "r_gamma", "mu_squared": 1000}
    assert_holds(family.laurent(order=2, **options), in_epsilon(closed, (3,), 4, 2), 8)
    assert abs(family.value(dimension="7/2", **options) / closed(mp.mpf(7) / 2) + 1) < 1e-8


def test_pole_that_cancels_is_absent():
    """In five dimensions the pole of the sunrise is a polynomial in p² and the masses, which has zeros."""
    series = self_energy(["k^2-1", "l^2-1", "(k+l+p)^2"], 0).laurent(dimension=5)
    want = in_epsilon(lambda D: mp.gammaprod([D / 2 - 1, 2 - D / 2, 2 - D / 2, 3 - D], [D / 2, 4 - D]), (3,), 5, 0)
    assert want[-1] == 0
    assert_holds(series, want, 8, known=35)


def test_order_below_the_finite_part():
    series = self_energy(SUNRISE, "-1/10").laurent(order=-1, dimension=3)
    assert series.order == -1
    assert_holds(series, {-1: -mp.pi}, 8)


@pytest.mark.parametrize("state", ["missing", "disabled"])
def test_python_flint_takes_the_nodes_without_numba(monkeypatch, state):
    if state == "missing":
        monkeypatch.setitem(sys.modules, "numba", None)
    else:
        monkeypatch.setattr(pytest.importorskip("numba").config, "DISABLE_JIT", 1)
    family = dctsym.Family(["k^2-1", "k^2-1", "l^2-1", "(k-l)^2-1"], ["k", "l"])
    clausen = 2 / mp.sqrt(3) * mp.clsin(2, mp.pi / 3)
    with pytest.warns(NoNumbaWarning):
        series = family.laurent(normalization="gamma", digits=1)
    assert_holds(series, {-2: mp.mpf(1) / 2, -1: mp.mpf(1) / 2, 0: mp.mpf(1) / 2 - clausen}, 1)
