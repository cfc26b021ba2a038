"""The command gives what a generate script of pySecDec asks for, or refuses with the line."""

import itertools
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

from dctsym import Family, read_family

SCRIPT = """\
import pySecDec as psd
lines, powers = ['k**2', '(k+p)**2'], [2, 1]
BEFORE
li = psd.LoopIntegralFromPropagators(lines, ['k'], replacement_rules=[('p*p', 's')], powerlist=powers, INTEGRAL)
BETWEEN
psd.loop_package('b', li, real_parameters=['s'], PACKAGE)
"""
RUN = "generate.py --set s=-3"


def write(before="", integral="", between="", package="requested_orders=[1]", script=SCRIPT):
    for key, text in {"BEFORE": before, "INTEGRAL": integral, "BETWEEN": between, "PACKAGE": package}.items():
        script = script.replace(key, text)
    Path("generate.py").write_text(script)


def bubble(a, b, eps, dimension=4):
    """The massless one at p² = −3."""
    h, g = mpmath.mpf(dimension) / 2 - eps, mpmath.gamma
    return (-1) ** (a + b) * 3 ** (h - a - b) * g(h - a) * g(h - b) * g(a + b - h) / (g(a) * g(b) * g(2 * h - a - b))


def assert_series(series, function, order):
    """By Cauchy's formula on a small circle."""
    assert series.order == order
    with mpmath.workdps(30):
        circle = [x / 100 for x in mpmath.unitroots(12)]
        values = list(map(function, circle))
        for k in range(-3, order + 1):
            assert abs(series[k] - sum(y / x**k for x, y in zip(circle, values)) / 12) < 1e-13


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"before": "powers = [1] * 0 + [3 - 1, '1']; n = 'k'; lines = [f'{n}^2', '(' + n + ' + p)^2']"},
        {"before": "if False:\n    powers = [1, 1]\ndef unused():\n    powers.append(1)"},
        {"before": "import sys\nif len(sys.argv) > 5:\n    print(powers)\n    sys.exit(1)"},
        {"between": "print(li.U, 'F: ' + str(li.F)); powers[0] = 5"},
        {"integral": "regulator='e', dimensionality='4 - 2*e', numerator=1"},
        {"package": "requested_order=1, processes=cpu_count(), additional_prefactor='1'"},
        {"package": "requested_order=1, package_generator=psd.code_writer.make_package"},
        {"before": "options = {'requested_orders': [1]}", "package": "**options"},
        {
            "script": SCRIPT.replace("import pySecDec as psd", "from pySecDec.loop_integral import *").replace(
                "psd.", ""
            )
        },
        {"script": "def main(unused=1):\n " + SCRIPT.replace("\n", "\n ") + "\nif __name__ == '__main__':\n main()"},
        {
            "script": SCRIPT.replace("psd.loop_package(", "x = psd.LoopPackage(")
            + "psd.sum_package('a', [x], ['eps'], [1])"
        },
    ],
    ids=itertools.count(),
)
def test_same_integral(results, parts):
    write(**parts)
    ((powers, series),) = results(RUN).items()
    assert powers == (2, 1)
    assert_series(series, lambda eps: bubble(2, 1, eps), 1)


def test_dimension_and_numerator(results):
    """k·p is half of (k + p)² − k² − p², and an integral without one of the lines is 0."""
    write(
        integral="dimensionality='6-2*e', regulators=['e'], Lorentz_indices=['mu', 1], "
        "numerator='(A + e)*k(mu)*p(mu)*k(1)*p(1)'",
        package="requested_orders=[0], complex_parameters=['A']",
    )
    series = results(RUN + ",A=5")[2, 1]
    assert series.dimension == 6
    assert_series(series, lambda eps: (5 + eps) * (9 * bubble(2, 1, eps, 6) - 6 * bubble(1, 1, eps, 6)) / 4, 0)


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("-2", lambda eps: -2),
        ("'-eps^2*exp(EulerGamma*eps)'", lambda eps: -(eps**2) * mpmath.exp(mpmath.euler * eps)),
        ("'gamma(eps)*(-s/mu2)**(1+eps)/pi'", lambda eps: mpmath.gamma(eps) * 1.5 ** (1 + eps) / mpmath.pi),
    ],
)
def test_prefactor(results, text, factor):
    write(package=f"requested_orders=[1], additional_prefactor={text}")
    series = results(RUN + ",mu2=2" * ("mu2" in text))[2, 1]
    assert_series(series, lambda eps: factor(eps) * bubble(2, 1, eps), 1)


@pytest.mark.parametrize(
    ("parts", "line", "cause"),
    [
        ({"before": "powers = load()"}, 3, "'load()' is not followed"),
        ({"before": "powers[0] = 1"}, 3, "may have been changed"),
        ({"before": "other = lines; other.append('k*p')"}, 3, "may have been changed"),
        ({"before": "adjust({'a': [powers]})"}, 3, "may have been changed"),
        ({"before": "other = powers; other += [1]"}, 3, "may have been changed"),
        ({"before": "assert powers.pop()"}, 3, "may have been changed"),
        ({"before": "if flag: powers = [1, 1]"}, 3, "condition"),
        ({"before": "for powers in every: pass"}, 3, "powers is not known"),
        ({"before": "def f():\n global powers\n powers = [1, 1]\nf()"}, 6, "powers is not known"),
        ({"before": "f = lambda: new.reverse(); new = powers; f()"}, 3, "may have been changed"),
        ({"before": "from settings import *"}, 3, "any variable"),
        ({"before": "from settings import powers"}, 4, "another module"),
        ({"before": "exec(open('a').read())"}, 3, "exec"),
        ({"before": "psd.loop_package = mine"}, 3, "loop_package"),
        ({"before": "powers = ['1+eps', 1]"}, 4, "whole number"),
        ({"before": "lines = ['-k**2', '-(k+p)**2']"}, 4, "--opposite-sign"),
        ({"before": "lines = ['k**2 - pi', '(k+p)**2']"}, 4, "cannot hold pi"),
        ({"before": "print 'a'"}, 3, "not valid Python"),
        ({"integral": "dimensionality='4-eps'"}, 4, "d - 2*eps"),
        ({"integral": "regulator='e'"}, 4, "d - 2*e"),
        ({"integral": "regulators=['eps', 'n']"}, 4, "single regulator"),
        ({"integral": "numerator='k(mu)'"}, 4, "not contracted"),
        ({"integral": "numerator='D'"}, 4, "rename"),
        ({"integral": "numerator=load()"}, 4, "not known"),
        ({"integral": "dimension=6"}, 4, "did you mean 'dimensionality'"),
        ({"integral": "**load()"}, 4, "not known"),
        ({"between": "li.dimensionality = 6"}, 5, "may have been changed"),
        ({"between": "for n in ns: psd.loop_package('a', li, [n])"}, 5, "whether or how"),
        ({"package": "requested_orders=[depth]"}, 6, "--order"),
        ({"package": "requested_order=0, package_generator=mine"}, 6, "package_generator"),
        ({"script": SCRIPT.replace("psd.loop_package", "x = psd.LoopPackage") + "make(x)"}, 7, "may have been changed"),
        ({"package": ""}, 6, "requested_orders is missing"),
        ({"package": "requested_order=0, additional_prefactor=factor"}, 6, "factor is not set"),
        ({"package": "requested_order=0, additional_prefactor='f(eps)'"}, 6, "not arithmetic"),
        ({"package": "requested_order=0, additional_prefactor='s**eps'"}, 6, "no i0"),
        ({"package": "requested_order=0, additional_prefactor='c*eps'"}, 6, "no value for c"),
        ({"package": "requested_order=0, additional_prefactor='9**9**9'"}, 6, "limit"),
        ({"script": SCRIPT.replace("loop_package", "loop_regions")}, 6, "by regions"),
        ({"script": SCRIPT.replace("loop_package", "LoopPackage") + "psd.sum_package('a', [])"}, 7, "sums of"),
    ],
    ids=itertools.count(),
)
def test_refusal_names_the_line(refusal, parts, line, cause):
    write(**parts)
    message = refusal(RUN)
    assert cause in message and f"line {line}" in message


def test_packages_of_one_family_are_computed_together(results, refusal):
    second = SCRIPT.replace("[2, 1]", "[1, 1]").replace("'b'", "'c'")
    write(script=SCRIPT + second)
    assert list(results(RUN)) == [(2, 1), (1, 1)]
    write(script=SCRIPT + second.replace("INTEGRAL", "dimensionality='6-2*eps', numerator=2"))
    assert "2 families" in refusal(RUN)
    assert results(RUN + " --family c")[1, 1].dimension == Fraction(6)


def test_nothing_is_executed_and_the_work_is_bounded(results, refusal):
    write(before="import os; os.mkdir('trace'); open('trace.txt', 'w')")
    assert results(RUN) and not list(Path().glob("trace*"))
    for before in ("x = [0] * 1000000000000", "def f(): f()\nf()", "x = 9\n" + "x = x * x\n" * 99):
        write(before=before)
        assert "limit" in refusal(RUN)


GRAPH = "LoopIntegralFromGraph([['m', [1, 2]], [0, ['2', 3]], ['0', [3, 4]], [0, [4, 1]]], {}, {})"
ON_SHELL = [(f"p{i}*p{i}", 0) for i in range(1, 5)] + [("m*m", "msq")]


@pytest.mark.parametrize(
    ("legs", "rules"),
    [
        ("p1 p2 p3 p4", [("p4", "-p1-p2-p3"), ("p1*p2", "s/2"), ("p2*p3", "t/2"), ("p1*p3", "-s/2-t/2")]),
        ("p1 p2 -p3 -p4", [("p1*p2", "s/2"), ("p2*p3", "-t/2"), ("p3*p4", "s/2"), ("p1*p4", "-t/2")]),
        ("p1 p2 p3 -p1-p2-p3", [("p1*p2", "S/2"), ("p2*p3", "t/2"), ("p1*p3", "-s/2-t/2"), ("S", "s")]),
        ("p1 p2 p3 p4", [("p1*p2", "s/2"), ("p2*p3", "t/2"), ("p1*p3", "unused"), ("p5*p5", 1)]),
    ],
)
def test_a_graph_takes_the_squares_of_its_cuts(legs, rules):
    write(script=GRAPH.format([[p, i] for i, p in enumerate(legs.split(), start=1)], ON_SHELL + rules))
    invariants = [[0, 0, "t", 0], [0, 0, 0, "s"], ["t", 0, 0, 0], [0, "s", 0, 0]]
    assert read_family("generate.py").kinematics.R == Family.from_invariants(["msq", 0, 0, 0], invariants).kinematics.R


def test_legs_of_a_graph_need_not_add_up_but_their_squares_must_agree(results, refusal):
    script = "LoopIntegralFromGraph([[0, [1, 2]], [0, [1, 2]]], [['p', 1], ['{}', 2]], [('p*p', 's'), ('q*q', 't')])"
    write(script=script.format("p"))
    assert_series(results(RUN)[1, 1], lambda eps: bubble(1, 1, eps), 0)
    write(script=script.format("q"))
    assert "contradictory" in refusal(RUN)
