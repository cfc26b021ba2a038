"""Invariants below the real axis, at two loops and beyond."""

import pytest
import sympy
from references import assert_holds, cases, expected, family_of, mp
from taylor import extrapolated

from dctsym import Family, UnsupportedError, pv
from dctsym.branches.geometry.contour import find_contour
from dctsym.branches.geometry.curves import Curves
from dctsym.branches.polynomials.symanzik import Symanzik

TWO_LOOP = [case for case in cases("continued") if "propagators" in case]
SUNRISE = Family(["k^2 - 1", "l^2 - 1", "(k+l+p)^2 - 1"], ["k", "l"], ["p"], {"p^2": "s"})


@pytest.mark.parametrize("case", TWO_LOOP, ids=lambda case: case["id"])
def test_closed_forms(case):
    want = expected(case)
    series = family_of(case).laurent(case["powers"], dimension=case["dimension"], order=max(want), sheet="continued")
    assert_holds(series, want, 8, known=30)


def test_the_taylor_series_of_a_kite():
    pytest.importorskip("numba")
    kite = Family(["k^2 - 1", "(k+p)^2 - 1", "l^2 - 1", "(l+p)^2 - 1", "(k-l)^2"], ["k", "l"], ["p"], {"p^2": "s"})
    want, doubt = extrapolated(kite, 12, -0.1j, 4, digits=6)
    assert abs(complex(kite.at(s="12-I/10").laurent(digits=6, sheet="continued")[0]) - want) < doubt < 1e-4


def test_a_wide_width_keeps_the_margin_of_the_real_point():
    """Lines of the grid graze the true curves here, which must not be taken for peaks that hold the contour back."""
    kite = Family(["k^2-1", "(k+p)^2-1", "l^2-1", "(l+p)^2-1", "(k-l)^2-2"], ["k", "l"], ["p"], {"p^2": "16-2*I"})
    assert find_contour(Curves(Symanzik.of(kite.kinematics))).margin > 0.3


def test_a_massless_integral_takes_any_width():
    """It is a constant times (−s)^(D − 3)."""
    sunrise = Family(["k^2", "l^2", "(k+l+p)^2"], ["k", "l"], ["p"], {"p^2": "s"})
    s, unit = mp.mpc(1, -50), sunrise.at(s=-1).value(dimension="10/3")
    for sheet, turn in (("continued", -1), ("principal", 1)):
        want = unit * mp.cbrt(s) * mp.expjpi(mp.mpf(turn) / 3)
        assert abs(sunrise.at(s="1-50*I").value(dimension="10/3", sheet=sheet) / want - 1) < 1e-8


def test_the_first_sheet_is_a_mirror_image_but_for_the_numerator():
    below = SUNRISE.at(s="12-I").laurent(numerator="I*k*p + s", digits=6, sheet="principal")
    above = SUNRISE.at(s="12+I").laurent(numerator="-I*k*p + s", digits=6)
    assert abs(complex(below[0]) - complex(above[0]).conjugate()) <= below.error(0) + above.error(0) + 1e-14


@pytest.mark.parametrize("sheet", ["continued", "principal"])
def test_products_of_one_loop_integrals(sheet):
    chain = Family(["k^2 - 1", "(k+p)^2 - 1", "l^2 - 1", "(l+p)^2 - 1"], ["k", "l"], ["p"], {"p^2": "6-I"})
    factor = pv.B0("6-I", 1, 1, dimension=3, sheet=sheet)[0]
    assert abs(chain.value(dimension=3, sheet=sheet) - factor**2) < 1e-7


def test_three_loops_have_the_first_sheet_only():
    banana = Family(["k^2", "l^2", "r^2", "(k+l+r+p)^2"], ["k", "l", "r"], ["p"], {"p^2": "s"})
    below, unit = (banana.at(s=s).value(dimension="16/5", digits=4, sheet="principal") for s in ("1-I", -1))
    assert abs(below / unit - mp.mpc(-1, 1) ** mp.mpf("0.8")) < 1e-3
    with pytest.raises(UnsupportedError, match="beyond two loops"):
        banana.at(s="1-I").laurent(sheet="continued")
    with pytest.raises(UnsupportedError, match=r'sheet="continued".*sheet="principal"'):
        banana.at(s="1-I").laurent()


def test_below_threshold_the_sheets_agree():
    """At Re s = 3, one term of F has no real part."""
    first, second = (SUNRISE.at(s="3-I").laurent(digits=6, sheet=sheet) for sheet in ("continued", "principal"))
    assert abs(first[0] - second[0]) <= first.error(0) + second.error(0)


@pytest.mark.parametrize(
    ("s", "options", "message"),
    [
        ("12-I", {}, 'sheet="continued".*sheet="principal"'),
        ("9-I/10", {"sheet": "continued"}, "starts on a threshold"),
        ("91/10-I", {"sheet": "continued"}, "dragged across the contour"),
        ("12-I", {"sheet": "continued", "certified": True}, "cannot be certified"),
    ],
)
def test_refusals(s, options, message):
    with pytest.raises(UnsupportedError, match=message):
        SUNRISE.at(s=sympy.sympify(s)).laurent(**options)
