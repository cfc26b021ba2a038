import doctest
import inspect
import pickle
import pydoc
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

from dctsym import InputError, LimitError, RoundedInvariantWarning, expand, pv

TRIANGLE = ("1/4", "1/2", 12, 1, "9/4", "1/2")


def test_docstring():
    assert doctest.testmod(pv) == (0, 2)


def test_spellings_agree():
    want = pv.coefficient("C12", *TRIANGLE)
    assert pv.C12(*TRIANGLE) == pv.C21(*TRIANGLE) == pv.cc12(*TRIANGLE) == want
    assert pv.C0i("cc12", *TRIANGLE) == pv.C0i(pv.cc12, *TRIANGLE) == pv.coefficient(pv.C12, *TRIANGLE) == want
    assert pv.C12(0.25, Fraction(1, 2), mpmath.mpf(12), 1 + 0j, "2.25", "5e-1") == want
    assert pv.B0i(pv.dbb00, 1, 2, 3) == pv.DB00(1, 2, 3)
    assert pv.C11(*TRIANGLE) != want


def test_functions_are_ordinary_attributes():
    from dctsym.pv import F00123

    assert repr(pv.C12) == "pv.C12(p10, p21, p20, m0sq, m1sq, m2sq)"
    assert pickle.loads(pickle.dumps(F00123)) == pv.ff12300
    assert pickle.loads(pickle.dumps(pv.D0i)) == pv.D0i
    assert {"A0", "DB11", "E0", "C0i", "coefficients"} <= set(dir(pv))
    assert not any(hasattr(pv, name) for name in ("C3", "C01", "H0", "C", "__wrapped__", "B" + "1" * 21))


def test_all_up_to_a_rank_come_from_one_solution():
    found = pv.coefficients("C", *TRIANGLE, rank=2, order=1)
    assert list(found) == ["C0", "C1", "C2", "C00", "C11", "C12", "C22"]
    assert len({id(series.diagnostics) for series in found.values()}) == 1
    difference = found["C12"] - pv.C12(*TRIANGLE, order=1)
    assert abs(difference[1]) <= difference.error(1) < 1e-16
    assert list(pv.coefficients("DB", 1, 2, 3, rank=2)) == ["DB0", "DB1", "DB00", "DB11"]
    assert list(pv.coefficients(["bb1", "DB0", "B1"], 1, 2, 3)) == ["B1", "DB0"]


def test_result_says_what_it_is():
    series = pv.B1(12, 1, 2.25, normalization="r_gamma", mu_squared="1/3")
    assert (series.normalization, series.mu_squared) == ("r_gamma", Fraction(1, 3))
    assert (series.source["function"], series.source["arguments"]) == ("B1", ["12", "1", "9/4"])
    with pytest.raises(InputError, match="different normalizations"):
        series + pv.B1(12, 1, 2.25)


@pytest.mark.filterwarnings("ignore::dctsym.NoNumbaWarning")
@pytest.mark.parametrize("given", [float, lambda x: [x, x]])
def test_a_float_within_rounding_of_other_infrared_poles_warns_once(given):
    with pytest.warns(RoundedInvariantWarning, match="p32") as caught:
        box = pv.D0(0, 0, given(2.9e-11), 3e5, 1e6, -4e5, 0, 0, 0, 0)
    assert [w.filename for w in caught if w.category is RoundedInvariantWarning] == [__file__]
    assert np.array(box[-2], complex) == pytest.approx(1 / (1e6 * -4e5), rel=1e-10, abs=0)  # as given: 1/st, not 2/st
    with warnings.catch_warnings():
        warnings.simplefilter("error", RoundedInvariantWarning)
        pv.C0(0, "2.9e-11", 1e6, 0, 0, 0)
        pv.C0(0, given(2.9e-11), 1e6, 1, 1, 1)


def test_symbols_give_terms_that_add_to_series():
    s, m = sympy.symbols("s m")
    assert pv.ultraviolet("B00", s, m, 0) == m / 4 - s / 12
    series = expand((pv.B0(s, 1, 1) - 2 * pv.B0(0, 1, 1) / 2).subs(s, 4))
    assert abs(series[0] - 2) < 1e-15 and series[-1] == 0


def test_certified():
    rough, fine = (pv.C001(*TRIANGLE, order=1, digits=digits, certified=True) for digits in (8, 40))
    assert all(rough.ball(k).contains(fine.ball(k)) for k in (0, 1))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: pv.coefficient("C3", *TRIANGLE), InputError, "highest index of C is 2"),
        (lambda: pv.coefficient("C01", *TRIANGLE), InputError, "comes in pairs"),
        (lambda: pv.coefficient("DC0", *TRIANGLE), InputError, "not a Passarino-Veltman function"),
        (lambda: pv.coefficient("B١", 1, 2, 3), InputError, "not a Passarino-Veltman function"),
        (lambda: pv.coefficient(12, *TRIANGLE), InputError, "not a Passarino-Veltman function"),
        (lambda: pv.coefficient("B" + "1" * 10**6, 1, 2, 3), LimitError, "rank"),
        (lambda: pv.C0(1, 2, 3), InputError, r"C0 takes 6 arguments \(p10, p21, p20, m0sq, m1sq, m2sq\), not 3"),
        (lambda: pv.B0(1, 1, 1, mu=2), TypeError, "pv.B0 has no option 'mu': write mu_squared=.*square"),
        (lambda: pv.B0i("bb1", [1], 1, 1, digit=9), InputError, "pv.B1 has no option 'digit': write digits="),
        (lambda: pv.B0(1, m0sq=1, m1sq=1), InputError, "by position"),
        (lambda: pv.B0(1, 1, 1, rank=2), InputError, "pv.B0 has no option 'rank'.*pv.coefficients"),
        (lambda: pv.coefficients(["B0"], 1, 1, 1, colour=2), InputError, "its options are rank, order"),
        (lambda: pv.B0("s", 1, 1, order=1), InputError, "takes no options"),
        (lambda: pv.ultraviolet("C00", 1, 2), InputError, "C00 takes 6 arguments"),
        (lambda: pv.B0(1, float("nan"), 1), InputError, "argument m0sq: NaN"),
        (lambda: pv.B0(1, 1, 1 + 1j), InputError, "positive imaginary part"),
        (lambda: pv.B0i("cc0", 1, 2, 3), InputError, "not one of the functions of B0i"),
        (lambda: pv.coefficients("C", *TRIANGLE), InputError, "with a rank"),
        (lambda: pv.coefficients("C0", *TRIANGLE, rank=1), InputError, "chosen by one of"),
        (lambda: pv.coefficients("C", *TRIANGLE, rank=-1), InputError, "negative"),
        (lambda: pv.coefficients("C", *TRIANGLE, rank=21), LimitError, "rank"),
        (lambda: pv.coefficients("G", *range(28), rank=20), LimitError, "number of G functions"),
        (lambda: pv.coefficients(["B0", "C0"], 1, 2, 3), InputError, "same number of legs"),
        (lambda: pv.coefficients([], 1, 2, 3), InputError, "at least one"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_help_shows_a_functions_own_arguments_in_order():
    for function, arguments in [
        (pv.C0, "p10, p21, p20, m0sq, m1sq, m2sq"),
        (pv.dbb1, "p10, m0sq, m1sq"),
        (pv.D0i, "identifier, p10, p21, p32, p30, p20, p31, m0sq"),
    ]:
        assert f"({arguments}" in pydoc.render_doc(function)
        assert str(inspect.signature(function)).startswith(f"({arguments}")
    assert "p30   p4^2" in pydoc.render_doc(pv.D0) and "p31   (p2 + p3)^2" in pydoc.render_doc(pv.D0)
