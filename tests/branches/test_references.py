"""Two-loop integrals against TSIL and closed forms: thresholds, false pinches, infrared poles and numerators."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest
from references import assert_holds, cases, expected, family_of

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


def test_diagnostics_of_a_false_pinch_are_saved(tmp_path):
    series = check(CASES["tsil-M-massless-rung"], 2)
    assert series.diagnostics.pieces > 1 and 0.1 < series.diagnostics.margin <= 1 and series.diagnostics.nodes > 1000
    dctsym.save(series, tmp_path / "kite.json")
    assert dctsym.load(tmp_path / "kite.json").diagnostics == series.diagnostics


def test_nodes_on_an_executor():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert check(CASES["tsil-S-generic"], 4, executor=pool) == check(CASES["tsil-S-generic"], 4)
