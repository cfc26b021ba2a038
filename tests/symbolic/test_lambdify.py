"""Formulas from `refine` through NumPy, against the numerical route, which shares no code with them."""

import numpy as np
import pytest
import sympy
from sympy import I, Rational, log, pi

from dctsym import Family, epsilon, expand, pv, refine

a, b, m, s, t = sympy.symbols("a b m s t")
SUNRISE = Family(["k^2 - m", "l^2 - m", "(k+l+p)^2 - m"], ["k", "l"], ["p"], {"p^2": "s"}).at(X=[1, 2, 3])
REAL = [(2, 1), (30, 2), (7, 2), (-3, 2), (3, -2), (-30, -2)]
COMPLEX = [(9, 2 - 0.5j), (-1, 2 - 0.5j), (9 + 1j, 2), (-2 + 1j, 1 - 1j)]


def exact(x):
    return Rational(str(x.real)) + I * Rational(str(x.imag))


def forms_of(column):
    """An array as NumPy may hold it: complex with either sign of a vanishing imaginary part, and real if it can be."""
    values = np.array(column, complex)
    flipped = np.where(values.imag == 0, values.conjugate(), values)
    return [values, flipped] + [values.real] * (not values.imag.any())


@pytest.mark.parametrize(
    ("term", "order"),
    [
        (pv.B0(s, 0, m), 0),
        (pv.B1(s, m, 2 * m), 0),
        (pv.B0(s, m, m) - pv.B0(5 * m, 1, 1), 0),
        (pv.A0(m) * pv.B0(s, 0, 0), 2),
        (pv.C0(0, 0, s, 0, 0, 0) + pv.C0(0, 0, m, 0, m, m), 0),
        (pv.C0(0, m, s, 0, 0, m), -1),
        (sympy.sqrt(s) * log(s) * pv.A0(m), 0),
        (SUNRISE.integral(), 0),
    ],
    ids=range(8),
)
def test_real_and_complex_arrays(term, order):
    formula = refine(term, order).coeff(epsilon, order)
    functions = [sympy.lambdify((s, m), formula), sympy.lambdify((s, m), formula.doit(), cse=True)]
    for points in (REAL, COMPLEX[2:3] if term.has(5 * m) or term.has(pv.C0(0, 0, m, 0, m, m)) else COMPLEX):
        expected = [complex(expand(term.subs({s: exact(x), m: exact(y)}), order=order)[order]) for x, y in points]
        for arguments in zip(*map(forms_of, zip(*points))):
            for function in functions:
                assert function(*arguments) == pytest.approx(expected, rel=1e-11)


def test_numbers_and_integers_above_the_cut():
    function = sympy.lambdify(s, refine(pv.B0(s, 0, 1)).coeff(epsilon, 0), "numpy")
    for x in (2, 2.0, 2 + 0j, complex(2, -0.0), np.array([2])):
        assert function(x) == pytest.approx(2 - np.euler_gamma + 0.5j * np.pi)


def test_the_bubble_at_special_points_and_extreme_ratios():
    points = [(0, 2, 3), (0, 2, 2), (0, 0, 2), (2, 2, 0), (2, 0, 2), (5, 0, 0), (-5, 0, 0), (9, 1, 4), (1, 1, 4)]
    points += [(1e-12, 2, 3), (1e12, 2, 3), (-1e12, 1e-7, 1e-7), (8, 1e-14, 2), (20, -2, 3), (-30, -2, -3), (0, -2, 3)]
    points += [(2 - 1j, 0, 2 - 1j), (30, 2 - 1e-20j, 3), (30, 2, 3 - 2j), (-9, -1, -4), (4, 2, 2)]
    expected = [complex(pv.B0(*point)[0]) for point in points]
    found = sympy.lambdify((s, a, b), refine(pv.B0(s, a, b)).coeff(epsilon, 0))(*np.array(points).T)
    assert found == pytest.approx(expected, rel=1e-13)


def test_numpy_and_mpmath_agree_below_the_real_axis():
    points = [(9 - 2j, 0, 2 - 1j), (11 - 1j, -10, 0), (12 - 1j, 1, -4), (30 - 9j, 2 - 1j, 3), (30 - 1j, 2, 3)]
    for point in points:
        formula = refine(pv.B0(s, a if point[1] else 0, b if point[2] else 0)).coeff(epsilon, 0)
        expected = complex(sympy.lambdify((s, a, b), formula, "mpmath")(*point))
        assert sympy.lambdify((s, a, b), formula)(*point) == pytest.approx(expected, rel=1e-12)


def test_long_numbers_in_roots():
    point = 91.1876**2, 0.51099895e-3**2, 80.379**2
    formula = refine(t * pv.B0(s, *point[1:]).subs(s, exact(point[0]))).coeff(epsilon, 0)
    assert complex(formula.subs(t, 1)) == pytest.approx(complex(pv.B0(*point)[0]), rel=1e-14)
    assert sympy.lambdify(t, formula)(1.0) == pytest.approx(complex(pv.B0(*point)[0]), rel=1e-5)


def test_a_marked_formula_is_an_ordinary_one_to_sympy():
    finite = refine(pv.A0(m), normalization="exp_gamma").coeff(epsilon, 0)
    plain = m * (log(1 / m) + 1)
    assert (str(finite), sympy.latex(finite), sympy.pretty(finite)) == (
        str(plain),
        sympy.latex(plain),
        sympy.pretty(plain),
    )
    assert finite.rewrite(log) == plain and refine(finite - plain) == 0
    assert finite.subs(m, -2) == plain.subs(m, -2) and sympy.im(finite.subs(m, -1)) == -pi
    assert sympy.lambdify(m, finite.diff(m))(np.array([-1.0])) == pytest.approx(1j * np.pi)
    assert sympy.lambdify(m, sympy.simplify(sympy.expand(finite)))(np.array([-1.0])) == pytest.approx(-1 - 1j * np.pi)
    assert sympy.limit(finite, m, 0) == 0 and sympy.series(finite, m, 1, 3) == sympy.series(plain, m, 1, 3)
    assert sympy.ccode(finite) == sympy.ccode(plain)
