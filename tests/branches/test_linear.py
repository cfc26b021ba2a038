"""One loop with linear propagators, against closed forms, direct integration and identities."""

from fractions import Fraction

import mpmath
import pytest

from dctsym import Family, InputError, PoleError, UnsupportedError

mp = mpmath.mp.clone()
mp.dps = 90


def family(lines, **products):
    """A product such as pv=2 is that of two one-letter momenta."""
    momenta = sorted(set("".join(products)))
    return Family(lines, ["l"], momenta, {"*".join(name): value for name, value in products.items()})


def below(x, power):
    """(x − i0)^power."""
    return mp.mpf(x) ** power if x > 0 else mp.mpf(-x) ** power * mp.expjpi(-power)


def assert_series(series, function, digits):
    """The coefficients of `function` come from a small circle in ε."""
    points = [mp.expjpi(mp.mpf(j) / 8) / 10**4 for j in range(16)]
    samples = [function(eps) for eps in points]
    scale = max(abs(series[k]) for k in range(-3, series.order + 1))
    for k in range(-3, series.order + 1):
        expected = sum(y / eps**k for y, eps in zip(samples, points)) / 16
        assert abs(series[k] - expected) <= series.error(k) + scale * 1e-50
        assert series.error(k) < scale * mp.mpf(10) ** -digits


def assert_zero(series):
    assert all(abs(series[k]) <= series.error(k) < 1e-12 for k in range(-3, series.order + 1))


@pytest.mark.parametrize(
    ("vv", "w", "powers", "dimension"),
    [(1, -3, (1, 1), 4), (1, 3, (2, 3), 4), (-2, -1, (1, 2), 3), (-1, 2, (3, 1), 6), (3, 1, (1, 1), Fraction(7, 3))],
)
def test_heavy_quark_self_energy(vv, w, powers, dimension):
    def closed_form(eps):
        m, n = powers
        a = mp.mpf(dimension.numerator) / dimension.denominator / 2 - eps - m - n
        gammas = mp.gamma(n + a) * mp.gamma(-2 * a - n) / (mp.gamma(m) * mp.gamma(n))
        return (-1) ** (m + n) * gammas * below(-w, 2 * a + n) * below(vv, -a - n)

    series = family(["l^2", f"2*l*v + {w}"], vv=vv).laurent(powers, order=3, digits=40, dimension=dimension)
    assert_series(series, closed_form, 40)


@pytest.mark.parametrize(("c", "w1", "w2"), [(1, -2, -3), (-1, 2, -3), (2, 1, 1)])
def test_two_light_like_lines(c, w1, w2):
    def closed_form(eps):
        return -(mp.gamma(eps) ** 2) * mp.gamma(1 - eps) * below(2 * c, eps - 1) * below(-w1, -eps) * below(-w2, -eps)

    soft = family(["l^2", f"2*l*n + {w1}", f"2*l*m + {w2}"], nn=0, mm=0, nm=c)
    assert_series(soft.laurent(order=2, digits=25), closed_form, 25)


def test_exactly_on_threshold():
    """F = (1 − x)² for w = 2m, and its integral over x is 1/(2a + 1)."""
    series = family(["l^2 - 1", "2*l*v + 2"], vv=1).laurent(order=1, digits=25)
    assert_series(series, lambda eps: mp.gamma(eps) / (1 - 2 * eps), 25)


def test_widths_and_a_numerator_against_direct_integration():
    triangle = family(["2*l*v - 2 + I/2", "2 - I/3 - l^2", "(l+p)^2 - 1"], vv=1, pp=-1, pv="1/2", tp=3, tv=2, tt=0)

    def integrand(y, x):
        F = (1 - y) * (2 - 1j / 3) + y + y * (1 - y) + x * y + x * x + x * (2 - 0.5j)
        return (1 - y) * (3 * y + 2 * x) / F**2

    expected = -mpmath.fp.quad(integrand, [0, 1], [0, 1, mpmath.inf])
    assert abs(triangle.value((1, 2, 1), numerator="l*t") - expected) < 1e-9


@pytest.mark.parametrize("w", [-2, 5])
@pytest.mark.parametrize(("vv", "sign"), [(1, 1), (1, -1), (0, -1), (-1, -1)])
def test_dependent_lines_obey_partial_fractions(vv, sign, w):
    lines = ["l^2 - 1", "(l+p)^2", "2*l*v - 1", f"{sign}*2*l*v + {w}"]
    found = family(lines, vv=vv, pp=3, pv="1/3").laurent_all()
    assert_zero(found[1, 1, 1, 1] * (w + sign) - found[1, 1, 1, 0] + found[1, 1, 0, 1] * sign)


@pytest.mark.parametrize(
    ("mass", "w", "products"),
    [
        (0, 0, {"pp": 0, "vv": 0, "uu": 1, "pv": 1, "pu": -2, "uv": 3}),
        (1, 2, {"pp": 1, "vv": -1, "uu": 0, "pv": 0, "pu": 1, "uv": -1}),
    ],
)
def test_integration_by_parts(mass, w, products):
    box = family(["l^2", f"(l+p)^2 - {mass}", f"2*l*v + {w}", "2*l*u - 1"], **products)
    total = box.laurent(numerator="D")
    for line, gradient in enumerate(["l", "(l+p)", "v", "u"]):
        total -= box.laurent([1 + (i == line) for i in range(4)], numerator=f"2*{gradient}*l")
    assert_zero(total)


def test_normalization_and_poles_in_value():
    bubble = family(["l^2", "2*l*v - 3"], vv=1)
    scaled = bubble.value(dimension="7/2", normalization="gamma", mu_squared=16)
    assert abs(scaled - bubble.value(dimension="7/2") * 2 / mp.gamma(1.25)) < 1e-14
    with pytest.raises(PoleError):
        bubble.value()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "scaleless",
    [
        family(["l*v + 1", "l*u"], vv=1, uu=1, uv=2),
        family(["l^2", "l*v", "l*u"], vv=1, uu=1, uv=2),
        family(["l^2 - 1", "l*n"], nn=0),
    ],
)
def test_scaleless_integrals_are_exactly_zero(scaleless):
    assert scaleless.value() == 0


@pytest.mark.parametrize(
    ("refused", "cause"),
    [
        (family(["l^2 - 1", "(l+p)^2", "l*n"], pp=-1, nn=0, pn=1), "rapidity divergence"),
        (family(["l^2 - 1", "l*n", "l*m"], nn=0, mm=0, nm=2), "rapidity divergence"),
        (family(["l^2 - 1", "2*l*v + 2", "-l*v - 1"], vv=1), "2 and 3 are opposite and pinch"),
        (family(["l^2 - 1", "l*v", "l*u", "-l*(u+v)"], vv=1, uu=1, uv=2), "pinch"),
        (family(["l^2 - 1", "l*v + 1", "l*u - 1"], vv=1, uu=1, uv=-1), "pinch"),
        (family(["l^2", "l*n", "-l*n"], nn=0), "pinch"),
        (family(["l^2", "l*v - 1 - I"], vv=1), "negative imaginary part"),
        (family(["l^2", "l*v + w"], vv=1), "no value for the symbol w"),
        (Family(["l^2", "l*v + 1"], ["l"], ["v"]), r"missing scalar product.*v\*v"),
    ],
)
def test_refusals(refused, cause):
    with pytest.raises(InputError, match=cause):
        refused.laurent()


@pytest.mark.parametrize("lines", [["(l+p)^2 - 2", "l^2 - 1"], ["l^2 - 1", "(l+p)^2 - 2"]])
def test_a_numerator_can_remove_a_rapidity_divergence(lines):
    """t has the products of n. In the first order of the lines, l·t gives two terms that diverge."""
    triangle = family([*lines, "l*n"], pp=-1, nn=0, pn=1, tn=0, tp=1, tt=-1)
    assert_zero(triangle.laurent(numerator="l*t", order=1) - triangle.laurent((1, 1, 0), order=1))


def test_a_result_that_depends_on_the_shape_of_the_cut_is_refused():
    """The divergence along n is a power with no logarithm beside it."""
    box = family(["l^2 - 1", "(l+p)^2 - 1", "l*n", "l*v - 1"], pp=0, nn=0, vv=1, nv=0, pn=1, pv=0)
    with pytest.raises(UnsupportedError, match="rapidity"):
        box.laurent((1, 1, 2, 1), digits=3)


def test_a_light_like_line_that_is_orthogonal_to_all_else_is_a_constant():
    lines = family(["l^2 - 1", "l*v", "-l*v + 3", "l*n - 3", "l*n + 1"], vv=-1, nn=0, nv=0)
    assert_zero(3 * lines.laurent() + lines.laurent((1, 1, 1, 0, 0)))


@pytest.mark.parametrize("options", [{"certified": True}, {"method": "flow"}])
def test_other_methods_refuse(options):
    with pytest.raises(UnsupportedError, match="linear propagator"):
        family(["l^2", "l*v - 1"], vv=1).laurent(**options)


@pytest.mark.parametrize(
    ("lines", "numerator"),
    [
        (["l^2 - 1", "l*n + 2", "l*n"], None),
        (["l^2 - 1", "l*n", "l*n + 2"], "l*n + 1"),
        (["l^2 - 1", "(l+n)^2 - 3", "l*n"], "l^2"),
        (["l^2 - 1", "l*v - 1", "l*(v+n) - 1", "l*n"], None),
    ],
)
def test_a_light_like_line_that_other_lines_hold_at_its_pole_is_refused(lines, numerator):
    with pytest.raises(UnsupportedError, match="ambiguous"):
        family(lines, nn=0, nv=0, vv=1).laurent(numerator=numerator)


@pytest.mark.parametrize("lines", [["l^2 - 1", "l*n + 2", "l*n"], ["l*n", "l^2 - 1", "l*n + 2"]])
def test_a_numerator_that_cancels_a_light_like_line_does_so_in_any_order(lines):
    light_like = family(lines, nn=0)
    assert_series(light_like.laurent(numerator="l*n", digits=20), lambda eps: -mp.gamma(eps - 1) / 2, 20)
    assert_zero(light_like.laurent(numerator="l*n + 2"))
