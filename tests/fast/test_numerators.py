"""Numerators, negative powers and arrays of μ² in `scan`."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dctsym import FailedPointsWarning, Family, InputError, pv

pytestmark = pytest.mark.filterwarnings("ignore::dctsym.NoNumbaWarning", "error::RuntimeWarning")

BUBBLE = Family(["l^2 - m", "(l+p)^2 - M"], ["l"], ["p", "e"], {"p^2": "s", "e*p": 0, "e^2": "n"})
BOX = Family.from_invariants(["m"] * 4, [[0, 0, "s", 0], [0, 0, 0, "t"], ["s", 0, 0, 0], [0, "t", 0, 0]])


def assert_agrees(family, values, powers, **options):
    """With python-flint at each point, within the errors, which keep the promise."""
    scan = family.scan(values, powers=powers, **options)
    assert scan.powers == tuple(powers) and not scan.failed
    for point in range(len(scan.values)):
        at = family.at({name: x[point] if isinstance(x, list) else x for name, x in values.items()})
        for index, nu in enumerate(powers):
            want = at.laurent(nu, digits=20, **options | {"order": max(scan.orders[-1], 2)})
            assert want.orders.start >= scan.orders[0]
            for k, value, error in zip(scan.orders, scan.values[point, index], scan.errors[point, index]):
                scale = max([abs(want[j]) for j in want.orders if j <= max(k, want.orders.start)], default=1e-20)
                assert abs(value - want[k]) <= error + want.error(k) and error <= 1e-10 * scale
    return scan


def test_box_with_a_numerator_and_a_negative_power():
    values = {"s": [7.5, -1.0], "t": -2, "m": [1.0, 0.0]}
    scan = assert_agrees(BOX, values, [(1, 1, -1, 1), (1, 1, 1, 1)], numerator="(l*p1)^2 + m*l^2", order=1)
    assert scan.numerator in repr(scan) and scan.orders == (-2, -1, 0, 1)


@pytest.mark.parametrize(
    ("numerator", "order"),
    [
        ("(l*e)^2 * (2 + I)", 1),
        ("l^2/(D - 4)^2 + s/(D - 2)", 0),
        ("(l*p)^2/(D*s - 4*s) + 1/(D - m)", 0),
        ("(D - 4)^2 * l^2", -1),
        ("l*e", 0),
    ],
)
def test_coefficients_in_the_symbols_and_in_D(numerator, order):
    values = {"s": [9.5, -3.0], "m": [1 - 0.5j, 4], "M": "1/3", "n": -1}
    assert_agrees(BUBBLE, values, [(1, 1), (2, -2)], numerator=numerator, order=order, normalization="r_gamma")


def test_a_sum_that_cancels_is_redone():
    values = {"s": 1, "m": 1, "M": [2.0, 1.0001, 1.000000001]}
    scan = assert_agrees(BUBBLE, values, [(1, 1)], numerator="2*l*p + s + m - M")
    assert scan.coefficient(-1) == pytest.approx([-1, -1e-4, -1e-9], rel=1e-10, abs=0) and scan.rescued[2]


def test_a_coefficient_that_is_infinite_costs_only_its_point():
    with pytest.warns(FailedPointsWarning, match="division by zero"), ThreadPoolExecutor(1) as pool:
        scan = BUBBLE.scan({"s": [0, 2], "m": 1, "M": 1}, powers=[(1, 1)], numerator="l*p/s", executor=pool)
    assert list(scan.failed) == [0] and scan.coefficient(-1)[1] == pytest.approx(-0.5)


@pytest.mark.parametrize("X", [[[0.2, 0.5], [0.3, 0.499999999999]], [[2, 1], [3, "1/3"], 5]])
def test_fixed_branch_integrals_of_two_loops(X):
    family = Family(["k^2-m", "(k+p)^2-2", "l^2-1", "(k+l+p)^2-3"], ["k", "l"], ["p"], {"p^2": -2})
    options = {"numerator": "k*l + D*l*p/m", "order": 1}
    scan = family.scan({"m": 3}, X=X, powers=[(1, -1, 1, 2)], **options)
    for point in range(2):
        at = family.at({"m": 3}, [x[point] if isinstance(x, list) else x for x in X])
        want = at.laurent((1, -1, 1, 2), digits=20, **options)
        for found, index in ((scan, point), (at.scan(powers=[(1, -1, 1, 2)], **options), ())):
            for k in (-1, 0, 1):
                assert abs(found.coefficient(k)[index] - want[k]) <= found.error(k)[index] < 1e-9 * abs(want[1])


def test_a_family_at_one_point():
    point = BUBBLE.at({"s": "4*m"}).at({"m": 2, "M": 2, "n": -1})
    assert point.scan(powers=[(1, 1)], numerator="m*l*p").coefficient(-1) == pytest.approx(-8)
    assert point.scan().coefficient(0) == pytest.approx(2 - np.euler_gamma - np.log(2), rel=1e-13)


@pytest.mark.parametrize(
    ("numerator", "cause"), [("(l*e)^2", "no value for the symbol n"), ("q*l^2", "name"), (["l^2"], "text")]
)
def test_refusals(numerator, cause):
    with pytest.raises(InputError, match=cause):
        BUBBLE.scan({"s": [1, 2], "m": 1, "M": 1}, numerator=numerator)


def test_a_scale_for_each_point():
    """At μ² = s, the massless bubble is the same at every s, and no digits are lost to large logarithms."""
    s = np.array([1e-30, 1, 7, 1e40])
    found, want = pv.B0(s, 0, 0, order=6, mu_squared=s), pv.B0(1, 0, 0, order=6)
    for k in range(-1, 7):
        assert (abs(found[k] - complex(want[k])) <= found.error(k)).all() and found.error(k).max() < 1e-9
    assert not (found + found).failed and "mu^2 = an array" in repr(found)
    with pytest.raises(InputError, match="different normalizations"):
        found + want


def test_scales_broadcast_and_bad_ones_fail():
    with pytest.warns(FailedPointsWarning, match="mu_squared is not a positive number"):
        scan = BUBBLE.scan({"s": 0, "m": [[1], [2]], "M": 5}, powers=[(1, -1)], mu_squared=["1/3", 0, -1, 2])
    m, mu = np.array([[1], [2]]), np.array([1 / 3, 2])
    assert list(scan.failed) == [1, 2, 5, 6]
    assert scan.coefficient(0)[:, ::3] == pytest.approx((m - 5) * m * (1 - np.euler_gamma + np.log(mu / m)), rel=1e-12)
    assert pv.A0(1, mu_squared=[1, np.e])[0] == pytest.approx([1 - np.euler_gamma, 2 - np.euler_gamma], rel=1e-13)
    for mu_squared, cause in (([1j], "real"), ([1, 2, 3], "broadcast")):
        with pytest.raises(InputError, match=cause):
            pv.A0([1, 2], mu_squared=mu_squared)
