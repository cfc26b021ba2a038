import pickle
import random

import mpmath
import pytest
import sympy
from sympy import EulerGamma, I, Rational, gamma, log, pi

from dctsym import D, DctsymWarning, Family, InputError, PoleError, UnsupportedError, epsilon, expand, pv, refine
from dctsym.symbolic.formulas.masters import MasterCoefficient

a, b, m, s, t = sympy.symbols("a b m s t")
M, mu = sympy.symbols("M mu", positive=True)


def assert_agrees(refined, expression, values, order=0, **conventions):
    """The refined expression at these values against the numerical route."""
    series = expand(expression.subs(values), order=order, digits=20, **conventions)
    scale = max((abs(series[k]) for k in series.orders), default=1)
    for k in range(-4, order + 1):
        found = sympy.N(refined.coeff(epsilon, k).subs(values), 22)
        with mpmath.workdps(30):
            assert abs(mpmath.mpc(*found.as_real_imag()) - series[k]) < 1e-18 * scale, (k, values)


def random_bubbles():
    """Real, complex and negative masses squared, in each of the four regions that s = 0 and the thresholds bound."""
    draw = random.Random(1)
    for widths in [(0, 0), (1, 0), (1, 1)]:
        x, y = Rational(draw.randint(5, 30), 11), Rational(draw.randint(31, 60), 7)
        masses = {k: z**2 - I * z * w * Rational(draw.randint(1, 40), 9) for k, z, w in zip((a, b), (x, y), widths)}
        for point in (-x * y, (x - y) ** 2 * 9 / 10, x**2 + y**2, (x + y) ** 2 * 11 / 10):
            yield masses | {s: point}
    yield from ({a: -2, b: y, s: point} for y in (-3, 3) for point in (-30, -3, 20))


SPECIAL = [(0, 2, 3), (0, 2, 2), (0, 0, 2), (2, 2, 0), (2, 0, 2), (1, 0, 2), (5, 2, 0), (5, 0, 0), (-5, 0, 0)]
SPECIAL += [(9, 1, 4), (1, 1, 4), (8, 2, 2), (2, 2, 2), (5, 0, 2 - I), (2 - I, 0, 2 - I), (2 - I, 2 - I, 2 - I)]


@pytest.mark.parametrize("values", [*random_bubbles(), *(dict(zip((s, a, b), x)) for x in SPECIAL)], ids=str)
def test_the_general_bubble(values):
    assert_agrees(refine(pv.B0(s, a, b)), pv.B0(s, a, b), values)


@pytest.mark.parametrize("arguments", [(s, m, m), (s, m, 0), (5 * m, m, m), (3 * m, 0, m), (9 * m, m, 4 * m)], ids=str)
def test_bubbles_with_fewer_scales(arguments):
    term = pv.B1(*arguments)
    refined = refine(term)
    assert not refined.has(MasterCoefficient)
    for values in ({s: 9, m: 2}, {s: -9, m: -2}):
        assert_agrees(refined, term, values)


def test_the_bubble_is_an_elementary_formula():
    finite = refine(pv.B0(s, M**2, M**2), normalization="exp_gamma").coeff(epsilon, 0)
    assert {type(f) for f in finite.atoms(sympy.Function)} == {log}
    value = complex(2 - log(4) - pi / sympy.sqrt(3))
    for form in (-finite, -finite.doit(), sympy.sympify(str(1 - finite), {"M": M}) - 1):
        assert sympy.lambdify((s, M), form, "mpmath")(4, 2) == pytest.approx(-value)
    assert sympy.latex(-finite).startswith(r"- \left(")
    assert sympy.limit(finite.diff(s), s, 0) == 1 / (6 * M**2)
    assert refine(pv.B0(1, 1, 1), normalization="exp_gamma") == 1 / epsilon + 2 - pi / sympy.sqrt(3)


@pytest.mark.parametrize(
    "pattern", ["001010", "001011", "001101", "001111", "111000", "111001", "111111", "001000", "0000110000"]
)
def test_one_scale_integrals(pattern):
    term = pv.coefficient("C0" if len(pattern) == 6 else "D0", *(int(x) * m for x in pattern))
    refined = refine(term)
    assert not refined.has(MasterCoefficient)
    for value in (Rational(7, 3), -2):
        assert_agrees(refined, term, {m: value})


@pytest.mark.parametrize("normalization", ["standard", "exp_gamma", "r_gamma", "gamma"])
def test_conventions_and_higher_orders(normalization):
    total = pv.A0(m) * pv.B0(s, 0, 0) + gamma(1 + epsilon) * pv.B0(s, m, m) / (D - 4) + 1 / epsilon
    refined = refine(total, 1, normalization, mu**2).subs(mu, 3)
    assert_agrees(refined, total, {m: 2, s: 9}, 1, normalization=normalization, mu_squared=9)


@pytest.mark.parametrize(
    "term",
    [
        pv.C0(m, m, s, m, 0, m),
        pv.C0(0, m, s, 0, 0, m),
        pv.C001(0, t, s, m, m, a),
        pv.D0(0, 0, 0, 0, s, t, 0, 0, 0, 0),
        pv.D1(m, m, m, m, s, t, 0, m, 0, m),
        pv.E0(0, 0, 0, 0, 0, s, t, -a, -m, -1, 0, 0, 0, 0, 0),
    ],
    ids=str,
)
def test_infrared_poles_are_in_closed_form(term):
    refined = refine(term)
    assert not (refined - refined.coeff(epsilon, 0)).has(MasterCoefficient)
    assert_agrees(refined, term, {m: 2, s: 11, t: -4, a: 5})


@pytest.mark.parametrize(
    "finite",
    [
        pv.D00(0, 0, 0, 0, s, t, 0, 0, 0, 0),
        s * t * pv.D0(0, 0, 0, 0, s, t, 0, 0, 0, 0) - 2 * s * pv.C0(0, 0, s, 0, 0, 0) - 2 * t * pv.C0(t, 0, 0, 0, 0, 0),
        pv.E00(0, 0, 0, 0, 0, s, t, -1, -2, -3, m, m, m, m, m),
        pv.C12(s, t, 1, a, b, m),
        pv.C0(1, 1, 3, 1, 1, 1),
        (pv.C0(0, 0, s, a, a, b) - pv.C0(0, s, 0, a, a, b)) / epsilon**2,
        (pv.A0(m) + gamma(epsilon - 1) * m ** (1 - epsilon)) / epsilon**3,
        pv.B0(s, 0, 0) - pv.B0(0, 0, 0) - 2 * pv.B0(0, 1, 1) / 2,
    ],
    ids=range(8),
)
def test_poles_cancel(finite):
    assert not refine(finite).has(epsilon)


def test_a_reduction_refines_like_its_integral(bubble):
    assert refine(bubble.reduce((3, 2), shift=2) - bubble.integral((3, 2), shift=2), order=2) == 0


def test_fixed_branch_integrals():
    lines = ["k^2", "(k+p)^2 - m", "l^2 - m", "(l+p)^2", "(k-l)^2"]
    kite = Family(lines, ["k", "l"], ["p"], {"p^2": "s"}).at(X=["1/2", "1/3", "1/6"])
    total = kite.integral() / epsilon + kite.integral((2, 0, 1, 1, 1), shift=1)
    assert_agrees(refine(total, normalization="gamma"), total, {m: 1, s: 7}, normalization="gamma")


def test_a_function_evaluates_to_any_precision():
    C0 = refine(pv.C0(0, 0, s, m, m, m))
    assert (str(C0), sympy.latex(C0)) == ("C0[0](0, 0, s, m, m, m)", r"C_{0}^{(0)}\left(0, 0, s, m, m, m\right)")
    assert pickle.loads(pickle.dumps(C0)) == sympy.N(C0) == C0
    for point, exact in [(2, -(pi**2) / 16), (2 + sympy.sqrt(2), -9 * pi**2 / 32 / (2 + sympy.sqrt(2)))]:
        assert abs(sympy.N(C0.subs({s: point, m: 1}), 50) - sympy.N(exact, 60)) < 1e-49


def test_a_function_can_be_lambdified():
    values = sympy.lambdify(s, 2 * refine(pv.C0(0, 0, s, 1, 1, 1)))([2.0, 4.0])
    assert values == pytest.approx([float(-(pi**2) / 8), float(-(pi**2) / 4)], rel=1e-14)


def test_two_symbols_of_one_name_are_pointed_out(bubble):
    with pytest.warns(DctsymWarning, match="named s;"):
        refine(sympy.Symbol("s", positive=True) * bubble.integral())
    with pytest.warns(DctsymWarning, match="not dctsym.epsilon"):
        refine(sympy.Symbol("epsilon") * bubble.integral())


def test_a_function_has_derivatives():
    C0 = refine(pv.C0(0, 0, s, m, m, m))
    exact = sympy.diff(-2 * sympy.asin(sympy.sqrt(s) / 2) ** 2 / s, s, 2)
    assert sympy.N(C0.diff(s, 2).subs({s: 3, m: 1}) / exact.subs(s, 3)) == pytest.approx(1, abs=1e-13)


def test_a_function_refuses_a_point_with_more_poles():
    with pytest.raises(PoleError, match="before `refine`"):
        sympy.N(refine(pv.C0(m, m, s, m, a, m)).subs({m: 1, s: -1, a: 0}))


def test_scales_and_matrices():
    expected = M * (1 / epsilon + 1 + log(4 * pi / M) - EulerGamma)
    for scale in (4 * pi, "4*pi"):
        assert sympy.expand(refine(sympy.Matrix([pv.A0(M)]), mu_squared=scale)[0] - expected) == 0


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        (("B0",), InputError, "SymPy expression"),
        ((pv.A0(m), 0, "MSbar"), InputError, "unknown normalization"),
        ((pv.A0(m), 0, "standard", -M), InputError, "positive"),
        ((pv.A0(sympy.sqrt(m)),), UnsupportedError, "not a rational function"),
        ((pv.A0(m).subs(m, 1 + I),), InputError, "imaginary"),
        ((pv.A0(m).subs(D, D + 1),), UnsupportedError, "no reduction"),
        ((log(epsilon) * pv.A0(m),), UnsupportedError, "no Laurent series"),
        ((1 / pv.A0(m),), UnsupportedError, "polynomial"),
        ((Family(["k^2 - m", "l^2 - m"], ["k", "l"]).integral(),), UnsupportedError, "branch parameters"),
    ],
)
def test_refusals(arguments, error, cause):
    with pytest.raises(error, match=cause):
        refine(*arguments)


def test_a_fixed_branch_numerator():
    lines = ["k^2 - m", "l^2 - m", "(k+l+p)^2", "(k+p)^2 - 3"]
    family = Family(lines, ["k", "l"], ["p"], {"p^2": "s"}).at(X=["1/2", "1/3", "1/6"])
    values, term = {m: 2, s: -5}, family.integral((1, 1, 1, -1))
    series = family.at(values).laurent((1, 1, 1, -1))
    for form in (term, family.reduce((1, 1, 1, 0), numerator=lines[3])):
        assert complex(refine(form).coeff(epsilon, 0).subs(values)) == pytest.approx(complex(series[0]))
    assert complex(family.ultraviolet((1, 1, 1, -1)).subs(values)) == pytest.approx(complex(series[-1]))
    assert refine(term.diff(s) - family.reduce((1, 1, 1, -1)).diff(s)) == 0
