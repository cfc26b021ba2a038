"""What users do with a series."""

import pickle
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import acb
from references import assert_holds, bubble, expansion, massless_bubble, mp

from dctsym import D, DctsymWarning, InputError, UnsupportedError, epsilon
from dctsym.flow.precision import working_precision
from dctsym.results.text import latex

CLOSED = massless_bubble(2)


@pytest.fixture(scope="module")
def series():
    return bubble(2, 0, 0).laurent(order=3, digits=40, certified=True)


def test_coefficients_keep_their_digits_at_any_global_precision(series):
    with mpmath.workdps(5):
        value = series[0]
    assert isinstance(value, mpmath.mpc)
    assert abs(mp.mpc(value) - expansion(CLOSED, 0, 0)[0]) < 1e-40


def test_below_the_pole_and_above_the_order(series):
    assert series[-7] == series.error(-7) == 0 and series.ball(-7).is_zero()
    assert series.orders == range(-1, 4)
    with pytest.raises(IndexError, match="order=4"):
        series[4]
    with pytest.raises(TypeError):
        list(series)


def test_an_enclosure_needs_certified():
    with pytest.raises(InputError, match="certified=True"):
        bubble(2, 0, 0).laurent().ball(0)


def test_a_negative_order():
    series = bubble(2, 0, 0).laurent(order=-1)
    assert series.orders == range(-1, 0) and abs(series[-1] - 1) < 1e-16


@pytest.mark.parametrize(
    ("operation", "closed", "first", "order"),
    [
        (lambda x: x + x / 3 - 2, lambda eps: 4 * CLOSED(eps) / 3 - 2, -1, 3),
        (lambda x: x * x, lambda eps: CLOSED(eps) ** 2, -2, 2),
        (lambda x: 1 / x, lambda eps: 1 / CLOSED(eps), 1, 5),
        (lambda x: x**-2 * np.float64(0.1), lambda eps: CLOSED(eps) ** -2 / 10, 2, 6),
        (lambda x: Fraction(1, 3) - x * 1j, lambda eps: mp.mpf(1) / 3 - 1j * CLOSED(eps), -1, 3),
        (lambda x: x / (D - 4), lambda eps: CLOSED(eps) / (-2 * eps), -2, 2),
        (lambda x: epsilon**9 * x, lambda eps: CLOSED(eps) * eps**9, 8, 12),
        (lambda x: sympy.gamma(1 + epsilon) * x, lambda eps: CLOSED(eps) * mp.gamma(1 + eps), -1, 3),
        (lambda x: x - sympy.gamma(epsilon) / 2, lambda eps: CLOSED(eps) - mp.gamma(eps) / 2, -1, 3),
        (lambda x: x * (4 * sympy.pi) ** (D / 2), lambda eps: CLOSED(eps) * (4 * mp.pi) ** (2 - eps), -1, 3),
        (lambda x: x / sympy.sin(sympy.pi * D / 2), lambda eps: -CLOSED(eps) / mp.sinpi(eps), -2, 2),
        (lambda x: x * (sympy.exp(epsilon) - 1), lambda eps: CLOSED(eps) * mp.expm1(eps), 0, 4),
    ],
)
def test_arithmetic_tracks_the_order_and_the_error(series, operation, closed, first, order):
    result, want = operation(series), expansion(closed, first, order)
    assert result.order == order and result.certified
    assert_holds(result, want, 37)
    with working_precision(400):
        assert result.ball(order).overlaps(acb(want[order]))


def test_a_cancelled_series_is_zero_within_its_error(series):
    assert not (series - series).orders and 0 < (series - series).error(0) < 1e-39


@pytest.mark.parametrize("options", [{"normalization": "r_gamma"}, {"mu_squared": 2}])
def test_different_normalizations_do_not_add(series, options):
    other = bubble(2, 0, 0).laurent(**options)
    with pytest.raises(InputError, match="different normalizations"):
        series + other
    with pytest.raises(InputError, match="different normalizations"):
        series - series * other


@pytest.mark.parametrize(
    ("factor", "error"),
    [
        (sympy.Symbol("x"), InputError),
        (sympy.log(epsilon), UnsupportedError),
        (sympy.exp(1 / epsilon), UnsupportedError),
    ],
)
def test_a_factor_without_a_series_is_refused(series, factor, error):
    with pytest.raises(error):
        series * factor


def test_as_sympy(series):
    expression = series.as_sympy()
    assert expression.free_symbols == {epsilon}
    assert abs(expression.coeff(epsilon, 0) - (2 - sympy.EulerGamma - sympy.log(2) + sympy.I * sympy.pi).n(60)) < 1e-40


def test_displays_show_only_digits_that_hold():
    series = bubble(-1, 0, 0).laurent(digits=8)
    assert str(series).splitlines()[2].split()[:2] == ["eps^0", "1.4227843"]
    assert "normalization standard" in str(series) and r"1.4227843\right" in series._repr_latex_()
    assert r"\mu^2 = 4 \pi" in bubble(-1, 0, 0).laurent(digits=8, mu_squared="4*pi")._repr_latex_()
    rough = (series + 10**30 * (series - series)) * 1
    assert "1.42" not in str(rough)


def test_long_numbers_break_across_lines_of_latex():
    long = bubble(2, 0, 0).laurent(digits=200) / 10**40
    lines = latex(long).splitlines()
    assert max(map(len, lines)) < 130 and sum(line.count(r"\bigl(") - line.count(r"\bigr)") for line in lines) == 0
    digits = "".join(lines).replace(r" \\&\quad ", "")
    assert f"+ {mpmath.nstr(mpmath.pi(dps=220), 210)[:190]}" in digits and r"\times 10^{-40}\,\mathrm{i}" in digits


def test_pickle(series):
    again = pickle.loads(pickle.dumps(series))
    assert again == series and again.diagnostics == series.diagnostics and again.source == series.source


def test_diagnostics(series):
    found = series.diagnostics
    assert found.precision > 133 and found.segments > 0 and found.seconds > 0 and found.D0.denominator > 1


@pytest.mark.parametrize("certified", [False, True])
def test_a_pole_that_cancels_keeps_its_error(certified):
    x, y = (bubble(0, m, 0).laurent((1, 0), order=2, certified=certified) for m in ("1/3+1e-40", "1/3"))
    difference = x + 1 - y
    assert difference[-1] == 0 and difference.error(-1) >= 1e-40
    if certified:
        with pytest.raises(InputError, match="cannot be told from 0"):
            1 / difference


def test_a_sum_that_starts_with_a_scaleless_integral(series):
    assert sum([bubble(0, 0, 0).laurent(order=3), series]).orders == series.orders


def test_a_bare_zero_warns_unless_it_is_proved():
    """2 l·p + p² is odd under the reflection of a bubble with equal masses."""
    with pytest.warns(DctsymWarning, match="modulus is below [0-9.]+e-") as caught:
        assert bubble(3, 1, 1).value(numerator="(2*l*p1 + 3)^3", dimension=3) == 0
        assert (bubble(3, 1, 1).laurent() - bubble(3, 1, 1).laurent()).as_sympy() == 0
    assert [warning.filename for warning in caught] == [__file__] * 2
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert bubble(0, 0, 0).value() == 0 == bubble(0, 0, 0).laurent().as_sympy()


def test_a_huge_exponent_is_refused(series):
    with pytest.raises(InputError, match="limit"):
        series * (1 + epsilon) ** 20000
