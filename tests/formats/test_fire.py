import itertools

import mpmath
import pytest

from dctsym import Family, InputError, read_family

SETUP = """\
Get[Environment["FIREPATH"] <> "/FIRE6.m"];
Internal = {k};
External = {p1, p2};
Propagators = {k^2 - m^2, (k + p1)^2, (k + p1 + p2)^2};
Replacements = {p1^2 -> 0, p2^2 -> 0, p1 p2 -> s/2};
PrepareIBP[]; Prepare[AutoDetectRestrictions -> True]; SaveStart["triangle"];
"""
LINES, PRODUCTS = ["k^2 - m^2", "(k+p1)^2", "(k+p1+p2)^2"], {"p1^2": 0, "p2^2": 0, "p1*p2": "s/2"}
TRIANGLE = Family(LINES, ["k"], ["p1", "p2"], PRODUCTS)


@pytest.mark.parametrize(
    "text",
    [
        SETUP,
        SETUP.partition("PrepareIBP")[0],
        SETUP.replace("Internal", "FIRE`Internal"),
        SETUP.replace("(k + p1)^2", "k^2 + 2 k p1"),
        SETUP.replace("s/2}", "S/2, S -> s, T -> 1}"),
        SETUP.replace("m^2", "M^2").replace("s/2}", "s/2, M^2 -> m^2}"),
        SETUP.replace("k + p1 + p2", "k - p3").replace("p1 p2 -> s/2", "p3^2 -> s, p3 -> -p1 - p2"),
        SETUP.replace("PrepareIBP[];", "").replace("Replacements", "PrepareIBP[]; Replacements"),
        SETUP.replace("p2)^2}", "p2)^2 - x} /. x -> 0") + "Quit[];\nPropagators = {};",
    ],
    ids=itertools.count(),
)
@pytest.mark.parametrize("name", ["start.m", "start"])
def test_same_family(saved, text, name):
    assert read_family(saved(name, text)).kinematics.R == TRIANGLE.kinematics.R


def test_lines_of_the_opposite_sign_have_minus_i0(saved):
    """∫ 1/((−k² − i0)² (−(k + p)² − i0)) = Γ(1 + ε) Γ(−ε) Γ(1 − ε)/Γ(1 − 2ε) (−p² − i0)^(−1 − ε), here at ε = 1/4."""
    text = "Internal = {k}; External = {p}; Propagators = {-k^2, -(k + p)^2}; Replacements = {p^2 -> 2};"
    g = mpmath.gamma
    expected = g(1.25) * g(-0.25) * g(0.75) / g(0.5) * 2**-1.25 * mpmath.expjpi(1.25)
    assert abs(read_family(saved("f.m", text)).value((2, 1), dimension="7/2") - expected) < 1e-13


def test_several_families(saved):
    path = saved("f.m", SETUP + "ClearIBP[];\n" + SETUP.replace("m^2", "1"))
    with pytest.raises(InputError, match=r"2 families.*line 4.*line 11"):
        read_family(path)
    assert read_family(path, 1) == TRIANGLE and str(read_family(path, 2).symbols) == "(s,)"


def test_the_same_names_may_serve_a_script_for_amflow(saved):
    saved("run.wl", 'AMFlowInfo["Loop"] = Internal; AMFlowInfo["Propagator"] = {First[Propagators]};')
    assert len(read_family(saved("f.m", SETUP.partition("\n")[2] + 'Get["run.wl"]')).kinematics.branches) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SETUP.replace("Internal = {k};", ""), "line 4: Internal is missing"),
        (SETUP.replace("p1^2 -> 0, ", ""), "line 4: missing scalar product"),
        (SETUP.replace("p1^2 -> 0", "p1^2 -> 0, k^2 -> 1"), "line 5.*loop momentum"),
        (SETUP.replace("s/2}", "s/2, s -> t, t -> s}"), "line 5.*circular"),
        (SETUP.replace("s/2}", "s m/2, m^2 -> 1}"), "line 5.*unsquared"),
        (SETUP.replace("s/2}", "s/2, s + t -> 1}"), "line 5.*not supported"),
        (SETUP.replace("(k + p1)^2", "(k p1)^2"), "line 4.*more than quadratic"),
        (SETUP.replace("PrepareIBP", "If[flag, Propagators[[1]] = k^2]; PrepareIBP"), "condition flag.*line 6"),
        (SETUP + 'AnalyzeSectors[f, {1, 1, 1}, "CutDs" -> {1, 0, 1}]', "line 7: cut"),
        ('Get["FIRE6.m"]; LoadStart["box", 1]; Burn[];', "no list is assigned to Propagators"),
    ],
    ids=itertools.count(),
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_family(saved("f.m", text))
