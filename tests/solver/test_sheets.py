"""Invariants below the real axis, at one loop and at fixed branch parameters."""

import random
from fractions import Fraction

import pytest
import sympy
from references import assert_holds, bubble, cases, expected, family_of, mp
from taylor import one_loop, taylor_terms

import dctsym
from dctsym import Family, InputError, UnsupportedError, pv
from dctsym.kinematics.options import Options
from dctsym.kinematics.real_point import real_point
from dctsym.solver import Integral, laurent_sums

ONE_LOOP = [case for case in cases("continued") if "masses_squared" in case]


def finite_part_of_b0(s, msq, is_continued):
    """2 − γ − log m² − β log((β + 1)/(β − 1)) on the first sheet. Through the cut it gains 2πiβ."""
    s, msq = (mp.mpc(*map(mp.convert, sympy.sympify(x).as_real_imag())) for x in (s, msq))
    beta = mp.sqrt(1 - 4 * msq / s)
    return 2 - mp.euler - mp.log(msq) - beta * mp.log((beta + 1) / (beta - 1)) + 2j * mp.pi * beta * is_continued


@pytest.mark.parametrize("certified", [False, True])
@pytest.mark.parametrize("case", ONE_LOOP, ids=lambda case: case["id"])
def test_closed_forms(case, certified):
    want = expected(case)
    series = family_of(case).laurent(order=max(want), digits=28, sheet="continued", certified=certified)
    assert_holds(series, want, 28, known=30)
    assert series.source["sheet"] == "continued"


@pytest.mark.parametrize(
    ("s", "msq", "is_through_the_cut"),
    [
        ("5-I/4", 1, True),
        ("4+10**-20-I", 1, True),
        ("4-10**-20-I", 1, False),
        ("10-100*I", 1, True),
        ("5-I", "1-I/10", True),
        ("5-I/4", "1-I/10", False),  # s stays above the cut, which the width has lowered
        ("5+I", 1, False),
    ],
)
def test_both_sheets_of_a_bubble(s, msq, is_through_the_cut):
    family = bubble(sympy.sympify(s), msq, msq)
    for sheet, is_continued in (("continued", is_through_the_cut), ("principal", False)):
        assert_holds(family.laurent(sheet=sheet), {-1: 1, 0: finite_part_of_b0(s, msq, is_continued)}, 16)


@pytest.mark.parametrize("sheet", ["continued", "principal"])
@pytest.mark.parametrize("s", [10, 4, "10+I", "4+I", "3-I", "-I"])
def test_a_point_that_needs_no_sheet_keeps_its_value(s, sheet):
    assert pv.B0(s, 1, 1, sheet=sheet)[0] == pv.B0(s, 1, 1)[0]


def test_without_a_sheet_the_message_names_both():
    with pytest.raises(UnsupportedError, match=r'sheet="continued".*sheet="principal"'):
        pv.B0("1-I/40", 0, 0)
    with pytest.raises(InputError, match="unknown sheet 'second'"):
        pv.B0("1-I/40", 0, 0, sheet="second")


@pytest.mark.parametrize(
    "arguments", [("4-I", 1, 1), ("-I", 0, 0), ("1-I/10", 0, 1), ("4-I", "1-I/10", "1-I/10"), (0, 9, "4-I", 1, 1, 1)]
)
def test_a_way_that_meets_a_threshold_is_refused(arguments):
    with pytest.raises(UnsupportedError, match="starts on a threshold"):
        (pv.B0 if len(arguments) == 3 else pv.C0)(*arguments, sheet="continued")


def test_singular_points_that_close_in_on_the_ray_are_refused():
    with pytest.raises(UnsupportedError, match="dragged across the contour"):
        pv.C0("-4-5*I", "2-2*I", "9-5*I", 2, 1, 0, sheet="continued")


def test_a_pseudo_threshold_is_no_obstacle():
    """At Re s = (m₀ − m₁)² a singular point of the equations starts at η = 0, while the third leg is below its cut."""
    on, beside = (pv.C0(s, -1, "20-I", 1, 4, 1, sheet="continued")[0] for s in ("1-I/9", "1+1e-14-I/9"))
    assert abs(on - beside) < 1e-14


@pytest.mark.parametrize("legs", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_taylor_series_about_the_real_point(legs, seed):
    family, s = one_loop(random.Random(seed), legs)
    terms = taylor_terms(family, s, -0.125j, 5, legs)
    found = complex(family.at(s=s - sympy.I / 8).laurent(sheet="continued")[0])
    assert abs(found - sum(terms)) < abs(terms[-1]) + 1e-14 < 1e-5


def test_a_leg_stays_on_its_complex_shell():
    """The soft pole of a vertex is x log x/(m²(1 − x²)) with x = (β − 1)/(β + 1), and log x starts at log|x| + iπ."""
    msq, s = mp.mpc(1, "-0.02"), mp.mpc(6, "-0.5")
    beta = mp.sqrt(1 - 4 * msq / s)
    x = (beta - 1) / (beta + 1)
    series = pv.C0("1-I/50", "6-I/2", "1-I/50", 0, "1-I/50", "1-I/50", sheet="continued")
    assert abs(series[-1] + x * (mp.log(-x) + 1j * mp.pi) / (msq * (1 - x * x))) < 1e-15


def test_the_real_point_of_two_loops_keeps_shells_and_widths():
    lines = ["(k+p)^2-msq", "(k-q)^2-msq", "(l+p)^2-msq", "(l-q)^2-msq", "l^2", "(k-l)^2"]
    vertex = Family(lines, ["k", "l"], ["p", "q"], {"p^2": "msq", "q^2": "msq", "(p+q)^2": "s"})
    below, real = (vertex.at(s=s, msq="1-I/50", X=["1/2", "1/3"]).kinematics for s in ("9-I", 9))
    assert real_point(below) == real.point()


def test_fixed_branch_parameters():
    """With one line in each branch, the integral is −Γ(3 − D) F^(D − 3), and here F = −s X₁X₂X₃."""
    sunrise = Family(["k^2", "l^2", "(k+l+p)^2"], ["k", "l"], ["p"], {"p^2": "36-36*I"}).at(X=["1/2", "1/3"])
    for sheet, phase in (("continued", -5), ("principal", 3)):
        want = -mp.gamma(-0.5) * mp.root(2, 4) * mp.expjpi(mp.mpf(phase) / 8)
        assert abs(sunrise.value(dimension="7/2", sheet=sheet) - want) < 1e-15


@pytest.mark.parametrize("ray", [(-4, -1), (-1, -1), (0, -1), (1, -2)])
def test_every_ray_that_is_accepted_gives_one_value(ray):
    kinematics, options = bubble("5-I", 1, 1).kinematics, Options(dimension=Fraction(4), sheet="continued")
    (series,) = laurent_sums(kinematics, [{Integral((1, 1)): 1}], options, direction=ray)
    assert abs(series[0] - finite_part_of_b0("5-I", 1, True)) < 1e-15
    with pytest.raises(UnsupportedError, match="dragged"):
        laurent_sums(kinematics, [{Integral((1, 1)): 1}], options, direction=(4, -1))


@pytest.mark.parametrize("method", ["flow", "quadrature", "laplace"])
def test_the_other_methods(method):
    found = bubble("6-I/2", 1, 1).value(dimension=3, digits=4, sheet="continued", method=method)
    assert abs(found - bubble("6-I/2", 1, 1).value(dimension=3, sheet="continued")) < 1e-4


@pytest.mark.parametrize("sheet", ["continued", "principal"])
def test_a_reduction_holds_on_each_sheet(sheet):
    """One bubble among the masters has a real invariant above its threshold."""
    family = Family.from_invariants([1, 1, 2], [[0, 7, "9-I/3"], [7, 0, -1], ["9-I/3", -1, 0]])
    direct = family.laurent((2, 1, 1), sheet=sheet)
    assert abs(dctsym.expand(family.reduce((2, 1, 1)), sheet=sheet)[0] - direct[0]) < 1e-15


def test_the_mirror_image_leaves_the_numerator_as_it_is():
    family = bubble("5-I", 1, 1)
    found = complex(family.laurent(numerator="I*l*p1", sheet="principal")[0])
    assert abs(found - 1j * -(5 - 1j) / 2 * finite_part_of_b0("5-I", 1, False)) < 1e-14


def test_a_linear_line_is_refused_below_the_cut():
    products = {"p^2": "s", "v^2": 1, "p*v": 0}
    family = Family(["l^2-1", "(l+p)^2-1", "2*l*v-1"], ["l"], ["p", "v"], products)
    for sheet in ("continued", "principal"):
        assert family.at(s="2+I").laurent(sheet=sheet)[0] == family.at(s="2+I").laurent()[0]
        with pytest.raises(UnsupportedError, match="linear"):
            family.at(s="9-I").laurent(sheet=sheet)


def test_the_complex_pole_of_a_propagator():
    """The zero of s − M² + g²B0(s), which lies on the second sheet, against that of the closed form."""
    mass_squared, coupling = 9, mp.mpf(1) / 4

    def inverse_propagator(s):
        return s - mass_squared + coupling * pv.B0(complex(s), 1, 1, sheet="continued")[0]

    def closed(s):
        beta = mp.sqrt(1 - 4 / s)
        return s - mass_squared + coupling * (2 - mp.euler - beta * (mp.log((1 + beta) / (1 - beta)) - 1j * mp.pi))

    pole = mp.findroot(inverse_propagator, mp.mpc(9, -0.1), tol=1e-14, verify=False)
    assert abs(pole - mp.findroot(closed, 9)) < 1e-13
    assert -pole.imag == pytest.approx(float(coupling * mp.pi * mp.sqrt(1 - mp.mpf(4) / 9)), rel=0.1)  # Fermi's rule
    assert abs(pole - mass_squared + coupling * pv.B0(complex(pole), 1, 1, sheet="principal")[0]) > 1
