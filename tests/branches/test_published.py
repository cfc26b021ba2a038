"""Massive two-loop vertices and boxes, and a numerator, against published values of AMFlow, LINE and pySecDec."""

import pytest
from references import assert_holds, cases, expected, family_of

pytest.importorskip("numba")

CASES = {case["id"]: case for case in cases("two_loop_published")}


@pytest.mark.parametrize(
    ("name", "digits"), [("secdec-elliptic-euclidean", 10), ("line-sunrise-above-threshold-numerator", 27)]
)
def test_published_value(name, digits):
    case = CASES[name]
    want = expected(case)
    series = family_of(case).laurent(case["powers"], dimension=case["dimension"], order=max(want), digits=digits)
    assert_holds(series, want, digits, case["digits"])


def test_a_massive_vertex_with_a_subsector_against_amflow():
    chosen = [CASES["amflow-planar-vertex-four-masses"], CASES["amflow-vertex-five-lines-dotted"]]
    found = family_of(chosen[0]).laurent_all(powers=[case["powers"] for case in chosen], dimension="199/50", digits=7)
    for case, series in zip(chosen, found.values(), strict=True):
        assert_holds(series, expected(case), 7, case["digits"])
