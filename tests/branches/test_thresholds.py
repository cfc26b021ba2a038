"""Two-loop integrals exactly on a threshold and next to one. tests/benchmarks has many more of both."""

from fractions import Fraction

import pytest
from references import assert_holds, cases, expected, family_of

import dctsym
from dctsym.branches.geometry.cuts import in_part
from dctsym.branches.geometry.pieces import find_pieces
from dctsym.branches.geometry.thresholds import cut_at_thresholds, line_cut, normal_thresholds, singular_point
from dctsym.branches.neighbours import neighbouring_points
from dctsym.branches.polynomials.symanzik import Symanzik
from dctsym.branches.terms import make_terms
from dctsym.branches.tips.regions import PowerFamily, tip_families

CASES = {case["id"]: case for case in cases("thresholds")}
SUNRISE = ["k", "l", "k+l+p"]
KITE = ["k", "k+p", "l", "l+p", "k-l"]


@pytest.mark.parametrize("name", CASES)
def test_reference(name):
    """Few digits are the harder test next to a threshold, where the first cells must already see the peak."""
    case = CASES[name]
    if sum(map(bool, case["powers"])) > 3:
        pytest.importorskip("numba")
    is_near = name.startswith(("sun3", "crossed"))
    digits = 1 if is_near else 4
    series = family_of(case).laurent(case["powers"], dimension=case["dimension"], digits=digits)
    assert_holds(series, {k: x for k, x in expected(case).items() if k <= 0}, digits, case["digits"])
    assert series.diagnostics.on_threshold != is_near


def test_a_numerator_on_a_three_particle_threshold(family):
    """By symmetry each line of the equal-mass sunrise carries a third of p, so k·p averages to −p²/3."""
    case = CASES["sunrise-equal-masses-three-dots"]
    series = family(SUNRISE, (1, 1, 1), {"p^2": 9}).laurent((2, 2, 2), numerator="k*p", digits=5)
    assert_holds(series, {k: -3 * x for k, x in expected(case).items() if k <= 0}, 5, 28)


def test_the_value_is_finite_where_the_limit_is_not(family):
    """In D = 3 the sunrise with two dots grows like 1/(M² − s). Dimensional regularization drops that power."""
    near, on = (family(SUNRISE, (1, 1, 1), {"p^2": s}) for s in ("9-1e-9", 9))
    far, exact = (point.laurent((2, 2, 1), dimension=3, digits=3) for point in (near, on))
    assert abs(far[0]) > 1e9 and not far.diagnostics.on_threshold
    assert abs(exact[0]) < 10 and exact.diagnostics.on_threshold


def test_only_a_width_of_its_own_lines_removes_a_threshold():
    lines = ["(k+p)^2-1", "(k-p)^2-1", "l^2", "(k-l)^2"]
    wide = dctsym.Family([*lines[:2], "l^2-1+I/10", lines[3]], ["k", "l"], ["p"], {"p^2": 1})
    damped = dctsym.Family(["(k+p)^2-1+I/10", *lines[1:]], ["k", "l"], ["p"], {"p^2": 1})
    assert line_cut(Symanzik.of(wide.kinematics)) == (0, 1, Fraction(1, 2))
    assert line_cut(Symanzik.of(damped.kinematics)) is None


@pytest.mark.parametrize(
    ("momenta", "squares", "s", "cut", "point"),
    [
        (SUNRISE, (2, 8, 18), 72, None, (1, Fraction(1, 2), Fraction(1, 3))),  # the masses themselves are irrational
        (SUNRISE, (1, 4, 0), 9, None, (2, 1, 0)),
        (SUNRISE, (1, 4, 9), 16, None, None),  # a pseudo-threshold
        (SUNRISE, (1, 1, 1), 9 + Fraction(1, 10**40), None, None),
        (KITE, (3, 12, 1, 1, 1), 27, (0, 1, Fraction(1, 3)), None),
        (KITE, (1, 4, 7, 7, 7), 1, None, None),
        (KITE, (1, 4, 7, 7, 7), 9 - Fraction(1, 10**40), None, None),
    ],
)
def test_thresholds_are_found_exactly(momenta, squares, s, cut, point):
    lines = [f"({q})^2-{x}" for q, x in zip(momenta, squares)]
    symanzik = Symanzik.of(dctsym.Family(lines, ["k", "l"], ["p"], {"p^2": s}).kinematics)
    assert (line_cut(symanzik), singular_point(symanzik)) == (cut, point)


def test_thresholds_of_four_particles():
    lines = ["k^2-1", "l^2-4", "r^2", "(k+l+r+p)^2-9"]
    banana = dctsym.Family(lines, ["k", "l", "r"], ["p"], {"p^2": "s"})
    on, off = (normal_thresholds(Symanzik.of(banana.at(s=s).kinematics)) for s in (36, 16))
    assert on == [(1, Fraction(1, 2), 0, Fraction(1, 3))] and off == []
    assert in_part(on[0], on[0], 1) == (0, 1, 0, 0)


def test_the_potential_region(family):
    """With a soft photon, X₃ = 1/t, the Coulomb strip has the width √t. No monomial of F shows it."""
    kinematics = family(KITE, (1, 1, 1, 1, 0), {"p^2": 4}).kinematics
    parts = cut_at_thresholds(Symanzik.of(kinematics), make_terms(kinematics, (1,) * 5))
    found = {
        PowerFamily(Fraction(1, 2), -3, 0) in tip_families(*part, Fraction(4), (0, 0, -1))
        for part in parts
        if part[0].is_mapped
    }
    assert found == {True}


def test_only_the_singular_integrals_of_a_list_are_marked(family):
    pytest.importorskip("numba")
    powers = [(1, 1, 1, 0, 1), (1, 0, 1, 0, 1)]
    found = family(KITE, (1, 2, 3, 3, 1), {"p^2": 9}).laurent_all(powers=powers, digits=2)
    assert [found[nu].diagnostics.on_threshold for nu in powers] == [True, False]


@pytest.mark.parametrize("pq", ["1/2", "3/4"])
def test_a_double_zero_that_is_true_on_one_side(pq):
    """A collinear face has F* = −c(X)²/4d. Widths γ on all lines change the integral by about √γ·log γ."""
    pytest.importorskip("numba")
    lines = ["k^2", "(k+p)^2-1", "(l+p-q)^2", "(l+q)^2", "(k-l-p-q)^2"]
    exact, damped = (
        dctsym.Family([x + width for x in lines], ["k", "l"], ["p", "q"], {"p^2": 1, "q^2": 0, "p*q": pq}).laurent(
            digits=3
        )
        for width in ("", "+1e-6*I")
    )
    assert abs(damped[0] / exact[0] - 1) < 5e-3


def test_a_straight_curve_is_sampled_as_deep_as_others_bend(family):
    """Next to the threshold of the massive lines, the contour varies down to log(10⁶), along the open cuts too."""
    kinematics = family(KITE, (1, 1, 0, 1, 0), {"p^2": "4.000004"}).kinematics
    pieces = find_pieces(Symanzik.of(kinematics), make_terms(kinematics, (1,) * 5))
    assert min(piece.contour.margin for piece in pieces) > 0.1


def test_a_neighbours_contour_is_taken_only_where_it_fits(family):
    def contour(s):
        kinematics = family(SUNRISE, (1, 2, 3), {"p^2": s}).kinematics
        return find_pieces(Symanzik.of(kinematics), make_terms(kinematics, (1, 1, 1)))[0].contour

    with neighbouring_points():
        first, near, far = map(contour, (60, "60.1", 37))
    assert near.kappa is first.kappa and near.margin != first.margin
    assert far.kappa is not first.kappa and far.margin > 0
