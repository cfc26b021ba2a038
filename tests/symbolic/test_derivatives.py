import pytest
import sympy
from sympy import Rational

from dctsym import D, Family, InputError, UnsupportedError, epsilon, expand, pv, refine

a, b, m, m1, m2, s, t = sympy.symbols("a b m m1 m2 s t")
STEP = Rational(1, 10**12)


def assert_is_the_difference_quotient(term, symbol, values, n=1):
    lower = sympy.diff(term, symbol, n - 1)
    ahead, behind = (lower.subs(values | {symbol: values[symbol] + h}) for h in (STEP, -STEP))
    found, expected = expand(sympy.diff(term, symbol, n).subs(values)), expand((ahead - behind) / (2 * STEP))
    assert found.orders
    for k in range(-2, 1):
        assert complex(found[k]) == pytest.approx(complex(expected[k]), rel=1e-13, abs=1e-18)


def test_derivatives_at_one_loop():
    family = Family(
        ["m^2 - l^2", "2*(l+p)^2 - 3*m", "(l+q)^2"], ["l"], ["p", "q"], {"p^2": "s", "q^2": 1, "p*q": "s*m"}
    )
    values = {m: Rational(3, 2), s: Rational(-2)}
    assert_is_the_difference_quotient(family.integral((1, 2, 1)), m, values)
    assert_is_the_difference_quotient(family.integral((2, 1, -1), shift=2), s, values, n=2)


@pytest.mark.parametrize("loops", [2, 3])
def test_derivatives_of_fixed_branch_integrals(loops):
    R = [[2, "s", 1, 1], ["s", 4, "m", 1], [1, "m", "2*m", 0], [1, 1, 0, 2]]
    term = Family.from_matrix(R, [2, 1, 1], loops=loops).integral((1, 2, 1, 1))
    assert_is_the_difference_quotient(term, m, {m: Rational(3), s: Rational(1, 2)})


def test_the_taylor_series_of_the_bubble(bubble):
    series = refine(sympy.series(bubble.integral().subs(m2, m1), s, 0, 4)).removeO()
    assert [series.coeff(s, k) for k in (1, 2, 3)] == [1 / (6 * m1), 1 / (60 * m1**2), 1 / (420 * m1**3)]


@pytest.mark.parametrize(
    ("term", "symbol", "point"),
    [
        (pv.B0(s, a**2, b**2), s, (a - b) ** 2),
        (pv.B0(s, 0, m), s, 0),
        (pv.B0(s, a, b), a, b),
        (pv.B0(s, m, m), s, 5 * m),
        (pv.C0(m, m, s, m, 0, m), s, 0),
        (pv.C0(0, s, t, 0, 0, 0), s, t),
        (pv.D0(0, 0, 0, 0, s, t, 0, 0, 0, 0), s, -t),
    ],
    ids=str,
)
def test_a_taylor_series_approaches_the_integral(term, symbol, point):
    values = {a: 2, b: 3, m: 5, t: -7, s: 1}
    values[symbol] = sympy.sympify(point).subs(values) + Rational(1, 10**5)
    rest = expand((term - sympy.series(term, symbol, point, 3).removeO()).subs(values), digits=3)
    assert 0 < abs(rest[0]) < 1e-14


@pytest.mark.parametrize(
    ("term", "symbol", "point"),
    [
        (pv.B0(s, a**2, b**2), s, (a + b) ** 2),
        (pv.B0(s, 0, m), s, m),
        (pv.B0(s, 0, 0) / s + pv.A0(m), s, 0),
        (pv.B0(s, a, b), a, 0),
        (pv.B0(s, m, m), m, sympy.oo),
        (pv.C0(s, 3, 3, 1, 1, 1), s, 3),  # an anomalous threshold
        (pv.C0(m, m, s, m, a, m), a, 0),
        (pv.D0(0, 1, 0, 2, s, -1, 0, 0, 0, 0).subs(s, -s), s, 0),
        (refine(pv.B0(s, m, m)), s, 4 * m),
    ],
    ids=str,
)
def test_a_singular_point_has_no_taylor_series(term, symbol, point):
    with pytest.raises(UnsupportedError, match="no Taylor series"):
        sympy.series(term, symbol, point, 2)


def test_the_threshold_of_a_fixed_branch_integral():
    term = Family.from_matrix([[2, "-s", 0], ["-s", 2, 0], [0, 0, 2]], [2, 1]).integral()  # F = 3/2 − s/4 at its least
    assert sympy.series(term, s, 2, 1).removeO() == term.subs(s, 2)
    with pytest.raises(UnsupportedError, match="no Taylor series"):
        sympy.series(term, s, 6, 1)


def test_differential_equations(massless_box, bubble):
    masters = massless_box.sectors().masters
    A = massless_box.differential_equations("s")
    assert A[masters.index((1, 0, 1, 0)), masters.index((1, 0, 1, 0))] == (D - 4) / (2 * s)
    scaling = (s * A + t * massless_box.differential_equations(t)).applyfunc(sympy.cancel)
    assert scaling == sympy.diag(*(D / 2 - sum(powers) for powers in masters))
    column = sympy.Matrix([bubble.integral(powers) for powers in bubble.sectors().masters])
    assert refine(column.diff(m1) - bubble.differential_equations(m1) * column, order=1) == sympy.zeros(3, 1)
    with pytest.raises(InputError, match="m1, m2, s"):
        bubble.differential_equations("u")


def test_linear_lines_in_the_numerator():
    family = Family(["l^2 - m", "2*l*p + a", "(l+p)^2 - m"], ["l"], ["p"], {"p^2": "s"})
    B0, term = pv.B0(s, m, m), family.integral((1, -1, 1))
    assert refine(family.integral((1, 0, 1)) - B0) == refine(term - (a - s) * B0) == 0
    assert refine(sympy.diff(term, a) - B0) == refine(sympy.series(term - (a - s) * B0, s, 0, 2)).removeO() == 0
    assert refine(family.reduce((2, -1, 1), numerator="eps") - epsilon * family.integral((2, -1, 1))) == 0
    assert not expand((term - (a - s) * B0).subs({a: 1, s: 2, m: 3}), digits=3).orders
    assert family.ultraviolet((1, -1, 1)) == a - s
    assert family.differential_equations(s).shape == (2, 2)
    assert (family.sector((1, 0, 1)).C, len(family.equations((1, 0, 1)).powers)) == (s / 2 - 2 * m, 2)
    with pytest.raises(UnsupportedError, match="linear"):
        family.ultraviolet((1, 1, 1))
