"""Several two-loop integrals at once: lists, scans, and what Ctrl-C keeps of them."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from references import assert_holds, expansion, mp

import dctsym
from dctsym.branches.quadrature.rounds import Rounds

pytestmark = pytest.mark.filterwarnings("ignore::dctsym.NoNumbaWarning")

KITE = dctsym.Family(["k^2", "(k+p)^2", "l^2", "(l+p)^2", "(k-l)^2"], ["k", "l"], ["p"], {"p^2": "s"})
SUNRISE = dctsym.Family(["k^2-msq", "l^2", "(k+l+p)^2"], ["k", "l"], ["p"], {"p^2": "s"})


def bubble(a, b, eps):
    """The massless bubble at p² = −1, with Euclidean lines."""
    h, g = 2 - eps, mp.gamma
    return g(h - a) * g(h - b) * g(a + b - h) / (g(a) * g(b) * g(2 * h - a - b))


MASSLESS = {
    (1, 1, 1, 1, 0): lambda e: bubble(1, 1, e) ** 2,
    (1, 0, 0, 1, 1): lambda e: -bubble(1, 1, e) * bubble(1, e, e),
    (1, 1, 0, 1, 1): lambda e: bubble(1, 1, e) * bubble(1, 1 + e, e),
    (2, 1, 0, 1, 1): lambda e: -bubble(1, 1, e) * bubble(2, 1 + e, e),
    (1, 1, 1, 1, 1): lambda e: -6 * mp.zeta(3) + 0 * e,
}
POLES = dict(zip(MASSLESS, (2, 1, 2, 2, 0)))


def test_each_integral_of_a_list_keeps_its_promise():
    found = KITE.at(s=-1).laurent_all(powers=[*MASSLESS, (1, 0, 1, 0, 1)], digits=6)
    assert list(found) == [*MASSLESS, (1, 0, 1, 0, 1)] and not found[1, 0, 1, 0, 1].orders
    for powers, formula in MASSLESS.items():
        assert_holds(found[powers], expansion(formula, -POLES[powers], 0), 6)


def test_the_corners_below_a_top_sector_include_products():
    found = KITE.at(s=-1).laurent_all(top=(1, 1, 1, 1, 0), digits=20)
    assert all(powers[4] == 0 for powers in found)
    assert_holds(found[1, 1, 1, 1, 0], expansion(MASSLESS[1, 1, 1, 1, 0], -2, 0), 20)
    assert (1, 1, 1, 1, 0) in KITE.at(s=-1).laurent_all(digits=2)


def test_lists_at_many_points():
    powers = [(1, 1, 1, 1, 0), (1, 0, 0, 1, 1)]
    with ThreadPoolExecutor(1) as executor:
        first, second = KITE.laurent_many([{"s": -1}, {"s": -2}], powers=powers, executor=executor)
    assert list(first) == powers == list(second)
    assert abs(second[1, 0, 0, 1, 1][-1] - 2 * first[1, 0, 0, 1, 1][-1]) < 1e-8


@pytest.mark.parametrize("arguments", [{"powers": (1, 1, 1, 1, 1)}, {"powers": [(1,) * 5], "top": (1,) * 5}])
def test_a_list_that_is_none(arguments):
    with pytest.raises(dctsym.InputError, match="powers"):
        KITE.at(s=-1).laurent_all(**arguments)


def three_dimensional_sunrise(s):
    """With msq = 1 and the powers (2, 1, 1), from the integral over r of e^(−r)·sin(pr)/(pr)."""
    p = np.sqrt(-s - 1e-30j)
    return 2 * np.pi * np.arctan(p) / p


@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor(1)])
def test_a_scan_across_a_threshold(executor, tmp_path):
    s = np.array([-3.0, 0.5, np.nan, 2.5, 2.6])
    with pytest.warns(dctsym.FailedPointsWarning):
        scan = SUNRISE.scan({"s": s, "msq": 1}, powers=[(2, 1, 1)], dimension=3, min_digits=6, executor=executor)
    good = np.isfinite(s)
    assert list(scan.failed) == [2] and np.isnan(scan.coefficient(0)[2]) and not scan.on_threshold.any()
    assert (abs(scan.coefficient(0)[good] - three_dimensional_sunrise(s[good])) <= scan.error(0)[good]).all()
    assert (scan.error(0)[good] < 1e-6 * abs(scan.coefficient(0)[good])).all()
    assert np.allclose((2 * scan.series() + 1)[0][good], 2 * scan.coefficient(0)[good] + 1)
    dctsym.save(scan, tmp_path / "scan.json")
    assert np.array_equal(dctsym.load(tmp_path / "scan.json").values, scan.values, equal_nan=True)


def test_a_scan_takes_an_array_of_scales_and_plots():
    pytest.importorskip("matplotlib")
    from dctsym import plots

    scan = KITE.scan({"s": [-1.0, -2.0]}, powers=[(1, 0, 0, 1, 1)], mu_squared=[1, 2], min_digits=4)
    assert scan.coefficient(0)[1] == pytest.approx(2 * scan.coefficient(0)[0], rel=1e-4)
    assert plots.coefficients(scan, against="s").lines


def test_a_scan_refuses_a_bad_request_as_a_whole():
    with pytest.raises(dctsym.InputError, match="has the name x"):
        KITE.scan({"s": [-1.0, -2.0]}, powers=[(1, 0, 0, 1, 1)], numerator="x*k^2")


@pytest.mark.parametrize("rounds", [0, 2])
def test_ctrl_c_keeps_the_best_result(monkeypatch, rounds):
    run, left = Rounds.run, [rounds]

    def interrupted(*arguments):
        if not left[0]:
            raise KeyboardInterrupt
        left[0] -= 1
        return run(*arguments)

    monkeypatch.setattr(Rounds, "run", interrupted)
    with pytest.raises(dctsym.Interrupted, match="best result so far") as stop:
        KITE.at(s=-1).laurent_all(powers=[(1, 0, 0, 1, 1), (1, 1, 1, 1, 0)], digits=20)
    partial = stop.value.partial
    assert list(partial) == [(1, 0, 0, 1, 1)] * bool(rounds) + [(1, 1, 1, 1, 0)]
    for powers, series in partial.items():
        for k, want in expansion(MASSLESS[powers], -2, 0).items():
            assert abs(series[k] - want) <= series.error(k) + 1e-40 < 1e-6
