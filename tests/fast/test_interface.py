"""What `scan` accepts and refuses, and what it does with points that it cannot evaluate. Runs without Numba too."""

import pickle
import sys
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from dctsym import FailedPointsWarning, Family, InputError, NoNumbaWarning, UnsupportedError
from dctsym.fast import availability

pytestmark = pytest.mark.filterwarnings("ignore::dctsym.NoNumbaWarning")

TADPOLE = Family.from_invariants(["m"], [[0]])
BUBBLE = Family.from_invariants(["m", "m"], [[0, "s"], ["s", 0]])
SUNRISE = Family(["l^2-1", "k^2-1", "(l+k+p)^2-1"], ["l", "k"], ["p"], {"p^2": -2})


def tadpole(m):
    return m * (1 - np.euler_gamma - np.log(m))


@pytest.mark.parametrize(
    "values",
    [
        [0.1, 3],
        ("1/10", 3),
        np.array([0.1, 3], np.float32),
        np.array([0.1, 3], np.complex64),
        np.array([Fraction(1, 10), Decimal(3)]),
        np.array([0.1, 7, 3])[::2],
    ],
)
def test_kinds_of_array(values):
    scan = TADPOLE.scan({"m": values})
    assert scan.coefficient(-1) == pytest.approx([0.1, 3], rel=1e-14)
    assert scan.coefficient(0) == pytest.approx(tadpole(np.array([0.1, 3])), rel=1e-13)


def test_large_integers_stay_exact():
    m = 10**17 + 1
    at, near = BUBBLE.scan({"m": m, "s": np.array([4 * m, 4 * m + 1])}, powers=[(2, 1)]).coefficient(0)
    assert abs(at * m - 0.5) < 1e-9 and abs(near * m) > 1e8


def test_layout_and_broadcasting():
    m, s = np.array([[1.0], [2.0]]), np.array([-1.0, 0.5, 9.0])
    scan = BUBBLE.scan({"m": m, "s": s}, order=1)
    assert (scan.shape, scan.orders, scan.powers) == ((2, 3), (-2, -1, 0, 1), ((1, 1), (1, 0), (0, 1)))
    assert scan.values.shape == scan.errors.shape == (6, 3, 4) and scan.rescued.shape == (6,)
    assert scan.coefficient(0, (0, 1)) == pytest.approx(np.broadcast_to(tadpole(m), (2, 3)), rel=1e-13)
    assert not scan.coefficient(-2).any() and not scan.coefficient(-5).any() and scan.error(0).shape == (2, 3)
    s[0] = 5
    assert scan.inputs["s"][0] == -1
    assert "3 integrals at 6 points (2, 3), eps^-2 to eps^1" in repr(scan)
    for arguments in ((2,), (0, (2, 2))):
        with pytest.raises(InputError, match="the scan"):
            scan.coefficient(*arguments)


def test_no_points_one_point_and_low_orders():
    assert TADPOLE.scan({"m": []}).values.shape == (0, 1, 3)
    point = TADPOLE.at({"m": 2})
    assert point.scan().shape == () and point.scan(order=-1).values[0, 0] == pytest.approx([0, 2])
    assert point.scan(order=-4).orders == (-4,) and point.scan(order=-4).values.tolist() == [[[0]]]
    assert not point.scan(powers=[(0,)]).values.any()


def test_a_value_may_be_a_formula_in_the_others():
    scan = BUBBLE.scan({"s": "4*m", "m": [1, 3]}, powers=[(1, 1)])
    assert scan.coefficient(0) == pytest.approx(2 - np.euler_gamma - np.log([1, 3]), rel=1e-13)


def test_forms_of_X():
    x, y = np.array([0.1, 0.2, 0.3, 0.25]), np.array([0.5, 0.1, 0.3, 0.25])
    expected = SUNRISE.scan(X=[x, y]).values
    for X in (np.array([x, y]), np.array([x, y]).T, [x, y, [0.4, 0.7, 0.4, 0.5]]):
        assert SUNRISE.scan(X=X).values == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("family", "arguments", "error", "cause"),
    [
        (BUBBLE, {"values": {"m": 1}}, InputError, "no value for the symbol s"),
        (BUBBLE, {"values": {"m": 1, "S": [1]}}, InputError, "no symbol S"),
        (BUBBLE, {"values": {"m": [1, 2], "s": [1, 2, 3]}}, InputError, r"m \(2,\), s \(3,\)"),
        (TADPOLE, {"values": [1]}, InputError, "must map names"),
        (TADPOLE, {"values": {"m": np.nan}}, InputError, "NaN"),
        (TADPOLE, {"values": {"m": [True]}}, InputError, "not a number"),
        (TADPOLE, {"values": {"m": [None]}}, InputError, "expected a number"),
        (TADPOLE, {"values": {"m": ["x"]}}, InputError, "must hold numbers"),
        (TADPOLE, {"values": {"m": [[1], [1, 2]]}}, InputError, "rectangular"),
        (TADPOLE, {"values": {"m": 1}, "X": [1]}, InputError, "no free branch parameters"),
        (TADPOLE, {"values": {"m": 1}, "powers": (1,)}, InputError, "list of power tuples"),
        (SUNRISE, {"X": [0.2, 0.3], "powers": [(1, 1, -1)]}, UnsupportedError, "no line with a positive power"),
        (TADPOLE, {"values": {"m": 1}, "min_digits": 16}, InputError, "laurent"),
        (TADPOLE, {"values": {"m": 1}, "executor": 2}, InputError, "Executor"),
        (SUNRISE, {"X": [0.5]}, InputError, "3 branches"),
        (SUNRISE, {"X": [0.5, -0.1]}, InputError, "negative"),
        (SUNRISE, {"X": [0.5, ["I/4"]]}, InputError, "real"),
        (SUNRISE, {"X": np.full((2, 3), 0.2)}, InputError, "two ways"),
    ],
)
def test_bad_arguments(family, arguments, error, cause):
    with pytest.raises(error, match=cause):
        family.scan(**arguments)


def test_bad_points_cost_the_others_nothing():
    m = np.ma.array([2, np.nan, 1 + 1j, np.inf, 5, 1e308, 3], mask=[0, 0, 0, 0, 1, 0, 0])
    with pytest.warns(FailedPointsWarning, match="5 of 7 points"):
        scan = TADPOLE.scan({"m": m})
    causes = ["NaN", "positive imaginary part", "infinite", "NaN", "range of double precision"]
    assert list(scan.failed) == [1, 2, 3, 4, 5] and all(map(str.__contains__, scan.failed.values(), causes))
    assert np.isnan(scan.values[1:6]).all() and np.isinf(scan.errors[1:6]).all() and not scan.rescued[1:6].any()
    assert scan.coefficient(0)[[0, 6]] == pytest.approx(tadpole(np.array([2, 3])), rel=1e-13)
    assert "point 1: the value of m is NaN" in repr(scan)


def test_branch_parameters_outside_the_triangle_fail():
    with pytest.warns(FailedPointsWarning):
        scan = SUNRISE.scan(X=[[0.2, -0.1, 0.7, 1, 0.7], [0.3, 0.3, 0.4, 0, 0.3]])
    assert list(scan.failed) == [1, 2, 3] and "negative" in scan.failed[2] and "U vanishes" in scan.failed[3]


def test_complex_invariants_follow_the_exact_route():
    with pytest.warns(FailedPointsWarning):
        scan = BUBBLE.scan({"m": 1, "s": [9 + 1j, 9 - 1j, -9 - 1j]}, powers=[(1, 1)], min_digits=0)
    assert list(scan.failed) == [1] and "second quadrant" in scan.failed[1]
    for point, s in ((0, 9 + 1j), (2, -9 - 1j)):
        beta = np.sqrt(1 - 4 / s)
        finite = 2 - np.euler_gamma + beta * np.log((beta - 1) / (beta + 1))
        assert scan.coefficient(0)[point] == pytest.approx(finite, rel=1e-13)


def test_what_the_kernel_cannot_do_goes_through_flint():
    scan = TADPOLE.scan({"m": [2]}, powers=[(25,)])
    assert scan.rescued[0] and scan.coefficient(0)[0] == pytest.approx(-(2.0**-23) / (24 * 23), rel=1e-15, abs=0)


def test_pickle():
    scan = BUBBLE.scan({"m": "1/3", "s": [1, 2]})
    copy = pickle.loads(pickle.dumps(scan))
    assert (copy.values == scan.values).all() and (copy.errors == scan.errors).all() and repr(copy) == repr(scan)


def test_without_numba_there_is_one_warning(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    availability.has_numba.cache_clear()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            scans = [TADPOLE.scan({"m": [0.1, 3]}) for _ in range(2)]
    finally:
        availability.has_numba.cache_clear()
    assert [warning.category for warning in caught] == [NoNumbaWarning] and scans[1].rescued.all()
    assert scans[1].coefficient(0) == pytest.approx(tadpole(np.array([0.1, 3])), rel=1e-14)
