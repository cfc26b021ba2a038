"""Scripts for AMFlow and pySecDec give the numbers that those programs are reported to give for them.

AMFlow's values are stored in BootLoops-ai/amflow-cpp at commit 3599533b, and pySecDec's in its own repository, in the
files that are named below. The scripts are written for these tests.
"""

from pathlib import Path

import mpmath

BOX = """
AMFlowInfo["Family"] = box; AMFlowInfo["Loop"] = {l}; AMFlowInfo["Leg"] = {p1, p2, p3, p4};
AMFlowInfo["Conservation"] = {p4 -> -p1 - p2 - p3};
AMFlowInfo["Replacement"] = {p1^2 -> 0, p2^2 -> 0, p3^2 -> 0, p4^2 -> 0, (p1 + p2)^2 -> s, (p1 + p3)^2 -> t};
"""


def assert_agrees(series, expected, digits):
    with mpmath.workdps(50):
        terms = {k: mpmath.mpc(*parts.split()) for k, parts in expected.items()}
        assert list(series.orders) == list(terms)
        assert max(abs(series[k] - x) for k, x in terms.items()) < max(map(abs, terms.values())) / 10**digits


def test_amflow_series(results):
    """tests/data/math_ref/box1_automatic_loop.json. The order 3 of SolveIntegrals ends at ε¹."""
    Path("run.wl").write_text(
        BOX + 'AMFlowInfo["Propagator"] = {l^2, (l + p1)^2, (l + p1 + p2)^2, (l + p1 + p2 + p4)^2};'
        'AMFlowInfo["Numeric"] = {s -> 100, t -> -1}; SolveIntegrals[{j[box, 1, 1, 1, 1]}, 10, 3]'
    )
    expected = {
        -2: "-0.04 0",
        -1: "0.11519203031582314178 -0.06283185307179586477",
        0: "0.07176763945390710330 0.03626752984783206999",
        1: "-0.00210695248914573015 0.04474800948412212715",
    }
    assert_agrees(results("run.wl")[1, 1, 1, 1], expected, 10)


def test_amflow_at_a_numerical_eps(results):
    """tools/bench/ewbox_1loop_eps001_mma_reference.json"""
    Path("run.wl").write_text(
        BOX + 'AMFlowInfo["Propagator"] = {l, l + p1, l + p1 + p2, l - p4}^2 - {1, 4/3, 1, 4/3};'
        'AMFlowInfo["Numeric"] = {s -> 7, t -> -3}; BlackBoxAMFlow[{j[box, 1, 1, 1, 1]}, {1/1000}]'
    )
    expected = {0: "0.06538641017529776723776252943951856 0.18096720807445153354119276515353037"}
    assert_agrees(results("run.wl --digits 30")[1, 1, 1, 1], expected, 29)


def test_pysecdec_graph(results):
    """examples/box1L"""
    Path("generate.py").write_text(
        "box = LoopIntegralFromGraph([['m', [1, 2]], [0, [2, 3]], [0, [3, 4]], [0, [4, 1]]],"
        "[['a', 1], ['b', 2], ['c', 3], ['-a-b-c', 4]],"
        "[('a*a', 1.25), ('b*b', 0), ('c*c', 0), ('a*b', '(s-1.25)/2'), ('b*c', 't/2'), ('a*c', '-(s+t)/2')])"
    )
    expected = {-2: "-0.1428571429 0", -1: "0.6384337090 0", 0: "-0.426354612 1.866502363"}
    assert_agrees(results("generate.py --set s=4,t=-0.75,m=1")[1, 1, 1, 1], expected, 8)


def test_pysecdec_numerator_at_two_loops(results):
    """high_level_tests/tadpole2L_rank2, here with the prefactor −ε."""
    Path("generate.py").write_text(
        "loop_package('vacuum', LoopIntegralFromPropagators(['k^2-1', 'q^2-1', '(k+q)^2-1'], ['k', 'q'],"
        "Lorentz_indices=[1], numerator='2*k(1)*q(1)'), [1], additional_prefactor='-eps')"
    )
    expected = {-1: "2.5 0", 0: "3.61392167549233578 0", 1: "8.25856028440502143 0"}
    assert_agrees(results("generate.py --digits 6")[1, 1, 1], expected, 6)
