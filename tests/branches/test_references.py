"""Two-loop integrals against TSIL and closed forms: thresholds, false pinches, infrared poles and numerators."""

import signal
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest
from references import assert_holds, bubble, cases, expected, family_of, mp

import dctsym

CASES = {case["id"]: case for case in cases("two_loop")}


def check(case, digits, **options):
    if sum(power > 0 for power in case["powers"]) > 3:
        pytest.importorskip("numba")
    want = {k: x for k, x in expected(case).items() if k <= 0}
    options |= {"dimension": case["dimension"], "numerator": case.get("numerator")}
    series = family_of(case).laurent(case["powers"], digits=digits, **options)
    assert_holds(series, want, digits, case["digits"])
    return series


@pytest.mark.parametrize("name", CASES)
def test_reference(name):
    check(CASES[name], 6)


@pytest.mark.parametrize("name", [name for name in CASES if "near-threshold" in name])
def test_few_digits_just_below_a_threshold(name):
    for digits in range(1, 6):
        check(CASES[name], digits)


def test_fourteen_digits_above_threshold():
    check(CASES["tsil-U-generic"], 14)


def test_far_above_threshold_by_a_dispersion_integral():
    """The change with s of a bubble with a bubble inserted, from the cut of the inner one."""
    pytest.importorskip("numba")
    x, y, points = mp.mpf("1.37"), 227, ["67526.48", "100"]
    family = dctsym.Family(["k^2-1.37", "l^2-227", "(k-p)^2-1.37", "(k-l)^2"], ["k", "l"], ["p"], {"p^2": "s"})
    high, low = (family.at(s=s).laurent(normalization="exp_gamma", digits=10) for s in points)
    inner, *outer = (
        bubble(*arguments).laurent(order=1, normalization="exp_gamma")
        for arguments in [("1.37", y, 0), *((s, "1.37", "1.37") for s in points)]
    )

    def B0(s, w):
        s = mp.mpf(s) * (1 + 1e-22j)
        r = (x + w - s + mp.sqrt((x + w - s) ** 2 - 4 * x * w)) / (2 * mp.sqrt(x * w))
        return ((x - w) * mp.log(w / x) / 2 - mp.sqrt(x * w) * (1 / r - r) * mp.log(r)) / s

    marks = [y, 1e3, 1e4, (mp.sqrt(mp.mpf(points[0])) - mp.sqrt(x)) ** 2, 1e5, 1e6, 1e8, 1e11, 1e15, 1e19]
    with mp.workdps(40):
        cut = mp.quad(lambda w: (1 - y / w) / (w - x) * (B0(points[0], w) - B0(points[1], w)), marks, maxdegree=4)
    miss = abs(mp.mpc(high[0]) - low[0] - (inner * (outer[0] - outer[1]))[0] + cut)
    assert miss <= high.error(0) + low.error(0) < 1e-8


def test_diagnostics_of_a_false_pinch_are_saved(tmp_path):
    series = check(CASES["tsil-M-massless-rung"], 2)
    assert series.diagnostics.pieces > 1 and 0.1 < series.diagnostics.margin <= 1 and series.diagnostics.nodes > 1000
    dctsym.save(series, tmp_path / "kite.json")
    assert dctsym.load(tmp_path / "kite.json").diagnostics == series.diagnostics


def test_ctrl_c_stops_the_threads(monkeypatch):
    monkeypatch.setattr("dctsym.core.scheduling.cores", lambda: 2)
    monkeypatch.setattr("dctsym.core.scheduling.wait", lambda *_, **__: signal.default_int_handler(signal.SIGINT, None))
    with pytest.raises(KeyboardInterrupt):
        check(CASES["tsil-S-generic"], 12)
    assert not any(thread.name.startswith("dctsym") for thread in threading.enumerate())


def test_nodes_on_an_executor():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert check(CASES["tsil-S-generic"], 4, executor=pool) == check(CASES["tsil-S-generic"], 4)
