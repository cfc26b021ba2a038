"""Arithmetic over arrays, against the same formula in ball arithmetic at each point."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

from dctsym import D, FailedPointsWarning, Family, InputError, epsilon, pv
from dctsym.results.scan import LaurentArray

pytestmark = pytest.mark.filterwarnings("ignore::dctsym.NoNumbaWarning", "error::RuntimeWarning")

S = np.array([-3.5, 0.25, 9.0])


def operands(s, **options):
    """A series with a pole, one without, and one at a single point."""
    return pv.B0(s, 1, 1, order=2, **options), pv.C0(0, 0, s, 1, 1, 1, order=2, **options), pv.A0(2, order=3, **options)


@pytest.fixture(scope="module")
def arrays():
    return operands(S)


@pytest.fixture(scope="module")
def points():
    return [operands(s, digits=25) for s in S]


@pytest.mark.parametrize(
    "formula",
    [
        lambda s, b, c, a: (D - 2) * b + s * b * b,
        lambda s, b, c, a: c * c - 3 * c / 7 + Fraction(1, 3),
        lambda s, b, c, a: a - b * s + (1 + 2j),
        lambda s, b, c, a: a / s + (s + a) * c - s / a,
        lambda s, b, c, a: (a / b - b / a) / (D - 4),
        lambda s, b, c, a: s / b + 1 / c - c**-2 + b**0,
        lambda s, b, c, a: sympy.gamma(1 + epsilon) * (4 * sympy.pi) ** epsilon * c * epsilon**3,
        lambda s, b, c, a: (D - 2) * s * b + s / (D - 4) * c + b / (s * D),
        lambda s, b, c, a: s * (D - 4) * b,
        lambda s, b, c, a: (b * c.conjugate()).real + 2 * b.imag - (-c).imag * a.real,
        lambda s, b, c, a: sum([b, c, -b]) * np.float64(0.1),
    ],
)
def test_a_formula_for_one_point_works_on_arrays(formula, arrays, points):
    found = formula(S, *arrays)
    assert isinstance(found, LaurentArray) and found.shape == S.shape and not found.failed
    for index, s in enumerate(S):
        want = formula(s, *points[index])
        assert found.order == want.order
        scale = max(abs(want[k]) for k in want.orders)
        for k in range(-4, want.order + 1):
            assert abs(found[k][index] - want[k]) <= found.error(k)[index] + want.error(k) < 1e-9 * scale


def test_parts_of_a_bubble_above_threshold(arrays, points):
    beta = np.sqrt(1 - 4 / 9)
    for b, at in ((arrays[0], lambda x: x[2]), (points[2][0], complex)):
        assert at(b.imag[0]) == pytest.approx(np.pi * beta, rel=1e-13) and at(b.real[-1]) == pytest.approx(1)
        assert at(b.conjugate()[0]) == pytest.approx(at(b.real[0]) - 1j * np.pi * beta, rel=1e-13)


def test_shapes_broadcast(arrays):
    b = arrays[0]
    grid = np.array([[1], [2]]) * b + [1.0, 2.0, 3.0]
    assert grid.shape == (2, 3) and grid[0][1] == pytest.approx(2 * b[0] + [1, 2, 3])
    assert (pickle.loads(pickle.dumps(grid))[0] == grid[0]).all() and "6 points (2, 3)" in repr(grid)
    with pytest.raises(InputError, match="broadcast"):
        b * np.ones(2)
    with pytest.raises(IndexError, match="ends at order 1"):
        (b * b)[2]
    with pytest.raises(TypeError):
        b * "2"


def test_a_cancelled_pole_keeps_its_error(arrays):
    difference = arrays[0] - pv.B0(S + 1, 1, 1, order=2)
    assert not difference[-1].any() and difference.error(-1).all()
    assert 1 / difference[0] == pytest.approx((1 / difference)[0])


def test_division_finds_the_leading_order_of_each_point():
    c = pv.C0(0, 0, -2, [0, 1], [0, 1], [0, 1], order=2)  # with and without the double pole 1/s
    inverse = 1 / c
    assert inverse.order == 2 and inverse[2][0] == pytest.approx(-2) and inverse[0][0] == 0
    assert inverse[0][1] == pytest.approx(1 / c[0][1])


def test_failed_points_stay_failed_and_cost_the_others_nothing():
    with pytest.warns(FailedPointsWarning):
        a = pv.A0([1, np.nan, 1, 1])
    assert list((0 * a).failed) == [1] and np.isnan(a.imag[0][1]) and list((a + np.ones((2, 1))).failed) == [1, 5]
    with pytest.warns(FailedPointsWarning, match="2 of 4 points"):
        quotient = a / np.array([2, 1, 0, np.nan])
    assert list(quotient.failed) == [1, 2, 3] and "m0sq" in quotient.failed[1] and quotient[-1][0] == pytest.approx(0.5)
    assert np.isnan(quotient[0][1:]).all() and np.isinf(quotient.error(0)[1:]).all()
    with pytest.raises(InputError, match="division"):
        a / 0


@pytest.mark.filterwarnings("ignore::dctsym.FailedPointsWarning")
@pytest.mark.parametrize("masses", [[], [np.nan]])
def test_a_formula_needs_no_good_point(masses):
    a = pv.A0(masses, order=1)
    found = (a * a + 1 / a)[0]
    assert found.shape == (len(masses),) and np.isnan(found).all()


def test_an_underflow_is_within_the_error(arrays):
    assert (arrays[0] * 1e-200 * np.full(3, 1e-200)).error(0).all()


@pytest.mark.parametrize("options", [{"normalization": "r_gamma"}, {"mu_squared": 2}])
def test_different_normalizations_do_not_add(arrays, options):
    for other in (pv.B0(S, 1, 1, **options), pv.B0(1, 1, 1, **options)):
        for attempt in (lambda x, y: x + y, lambda x, y: y - x, lambda x, y: x + x * y):
            with pytest.raises(InputError, match="different normalizations"):
                attempt(arrays[0], other)


def test_one_integral_of_a_scan(arrays):
    scan = Family.from_invariants([1, 1], [[0, "s"], ["s", 0]]).scan({"s": S}, order=2)
    difference = scan.series((1, 1)) - arrays[0]
    assert type(scan.series()) is type(arrays[0]) and (abs(difference[2]) <= difference.error(2)).all()
    assert scan.series([0, 1])[0] == pytest.approx(np.full(3, 1 - np.euler_gamma))
    with pytest.raises(InputError, match="does not hold"):
        scan.series((2, 1))
