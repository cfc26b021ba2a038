import itertools

import pytest
from triangle_files import AMFLOW, R

from dctsym.errors import DctsymWarning, InputError, UnsupportedError
from dctsym.formats import read_family

NUMERIC = 'AMFlowInfo["Numeric"] = {s -> -3.5, msq -> 0.001};\n'
NOISE = r"""#!/usr/bin/env wolframscript
<< AMFlow`
here = If[$FrontEnd === Null, $InputFileName, NotebookFileName[]] // DirectoryName;
Kira`$KiraExecutable = "C:\\kira (* no comment";
(* outer (* AMFlowInfo["Cut"] = {1, 1, 1}; *) AMFlowInfo["Loop"] = {k}; it's "open *)
Print["AMFlowInfo[\"Loop\"] = {k}", Length[AMFlowInfo["Loop"]]]
table = <|"a" -> {1, 2}[[1]], "b" :> (#^2 &)|>; f[x_, y__] := x /. {a_ :> a'}
AMFlowInfo["NThread"] = $ProcessorCount
"""


@pytest.mark.parametrize(
    "text",
    [
        NOISE + AMFLOW + NOISE,
        AMFLOW.replace(";\n", "\n"),
        AMFLOW.replace(" = ", " =\n").replace(";\n", "\n"),
        AMFLOW.replace("\n", " "),
        AMFLOW.replace("->", r"\[Rule]"),
        AMFLOW.replace("AMFlowInfo", "AMFlow`AMFlowInfo").replace("{s ->", "{Global`s ->"),
        AMFLOW.replace("{l^2 - msq", r"{l^2 - \[Mu]").replace("{s ->", "{μ -> 10^-3, s ->"),
        AMFLOW.replace("p3^2 -> s", "p1 p2 -> s/2"),
        AMFLOW.replace("p3^2 -> s", "(p1 + p2)^2 -> s, 2 p1 p3 -> -s"),
        AMFLOW.replace("{p1, p2, p3}", "{p1, p2}"),
        AMFLOW.replace("(l + p1)^2", "l^2 + 2l p1"),
        AMFLOW.replace("0.001", "1. 10^-3").replace("3.5", "3.500\\\n000`20.5"),
        AMFLOW + 'AMFlowInfo["Cut"] = {0, 0, 0}; AMFlowInfo["Prescription"] = {1};',
        "setup[] := Module[{},\n" + AMFLOW + "]; setup[]",
        "a = -3; b = 1/2; c = a - b; point = {s -> c, msq -> 2 b/1000};\n"
        + AMFLOW.replace(NUMERIC, 'AMFlowInfo["Numeric"] = point; c = 5;'),
        AMFLOW.replace("-3.5", "later") + "later = -7/2; SolveIntegrals[{j[tri, 1, 1, 1]}, 20, 2]; later = 0; s = 1;",
        "d = 5;" + AMFLOW.replace("-3.5", "0.1d-4"),
        "s = 1; ClearAll[s];" + AMFLOW,
        AMFLOW.replace("-3.5", "1") + NUMERIC,
        AMFLOW.replace("s -> -3.5, ", "") + 'AppendTo[AMFlowInfo["Numeric"], s -> -7/2];',
        AMFLOW.replace("-3.5", "1") + 'AMFlowInfo["Numeric"][[1]] = s -> -7/2;',
        AMFLOW.replace("{s -> -3.5, msq -> 0.001}", "Thread[{s, msq} -> {x, Sqrt[10^-6]}] /. x -> -7/2"),
        AMFLOW + 'AMFlowInfo["Propagator"] = {l, l + p1, l - p3}^2 - msq {1, 0, 1};',
        "Module[{l, p1, p2, p3, s}," + AMFLOW + "SolveIntegrals[{j[tri, 1, 1, 1]}, 9, 2]]",
    ],
    ids=itertools.count(),
)
def test_same_family(saved, text):
    assert read_family(saved("f.wl", text)).kinematics.R == R


@pytest.mark.parametrize("before", ["x = 1; If[flag, x = 2];", "x = 1; x = Import[file];", "x = x + 1;"])
def test_a_variable_that_cannot_be_followed_stays_a_symbol(saved, before):
    with pytest.warns(DctsymWarning, match="x is left without a value, since .*line 1"):
        family = read_family(saved("f.wl", before + AMFLOW.replace("-3.5", "x")))
    assert family.at({"x": "-7/2"}).kinematics.R == R


def test_a_file_that_is_not_read_is_reported(saved):
    with pytest.warns(DctsymWarning, match="'options.wl' is not read.*line 1"):
        assert read_family(saved("f.wl", 'Get["options.wl"];' + AMFLOW)).kinematics.R == R


@pytest.mark.parametrize("between", ["SolveIntegrals[{j[tri, 1, 1, 1]}, 20, 2];", "run[];"])
def test_several_points(saved, between):
    path = saved("f.wl", AMFLOW + between + NUMERIC.replace("0.001", "2") + between)
    with pytest.raises(
        InputError, match=r"2 families.*1 \(tri, line (9|10), at .*1/1000}\), 2 \(tri, line 1[01], at .*msq -> 2}"
    ):
        read_family(path)
    assert read_family(path, 1).kinematics.R == R
    assert read_family(path, 2).kinematics.R[0, 0] == 4


def test_several_families(saved):
    cut = AMFLOW.replace("tri", "phase") + 'AMFlowInfo["Cut"] = {1, 0, 1}; run[];\n'
    assert read_family(saved("f.wl", cut + "ClearAll[AMFlowInfo];" + AMFLOW), "tri").kinematics.R == R
    with pytest.raises(UnsupportedError, match="cut"):
        read_family(saved("f.wl", cut + AMFLOW), "tri")


def test_opposite_sign_is_asked_about(saved):
    path = saved("f.wl", AMFLOW.replace("{l^2 - msq", "{msq - l^2"))
    with pytest.raises(InputError, match=r"line 7.*Which is meant.*opposite_sign"):
        read_family(path)
    kinematics = read_family(path, opposite_sign=True).kinematics
    assert (kinematics.R, kinematics.factors) == (R, (-1, 1, 1))


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        (AMFLOW + 'AMFlowInfo["Cut"] = {1, 0, 1};', UnsupportedError, "line 10, Cut: cut"),
        (AMFLOW + 'AMFlowInfo["Prescription"] = {-1};', UnsupportedError, "line 10, Prescription"),
        (AMFLOW.replace("0.001", "0.001, s -> 2"), InputError, "line 9.*s is given twice"),
        (AMFLOW.replace("msq ->", "mqs ->"), InputError, "line 9.*no symbol mqs, and msq has no value"),
        (AMFLOW.replace('"Leg"', '"Legs"'), InputError, "line 4: unknown key 'Legs'; did you mean 'Leg'"),
        (AMFLOW.replace('Info["Num', 'info["Num'), InputError, "line 9.*misspelt"),
        (AMFLOW.replace("0.001", "Sqrt[2]"), InputError, r"line 9, Numeric: 2\^\(1/2\) is not rational"),
        (AMFLOW.replace("{l^2 - msq", "{l^2 - 1,5"), InputError, "line 7.*decimals take a point"),
        (AMFLOW.replace("-3.5,", "-3.5"), InputError, "line 9.*one rule"),
        (AMFLOW.replace("{l}", "{l"), InputError, "line 3: this '{' is never closed"),
        (AMFLOW + "(* open", InputError, "line 10: this comment is never closed"),
        (AMFLOW.replace('AMFlowInfo["Loop"] = {l};', ""), InputError, "Loop.* is missing"),
        ("setup[] := (" + AMFLOW + ")", InputError, "no assignment.*line 2 is never reached"),
        ("s = 1;" + AMFLOW, InputError, "line 9, Numeric: '1' is not a name"),
        (AMFLOW + 'If[flag, AMFlowInfo["Cut"] = {1, 0, 1}]', InputError, "Cut: .*condition flag.*line 10"),
        (AMFLOW.replace("(l + p1)^2", "SPD[l + p1]"), InputError, r"Propagator: .*SPD\[...\] is not evaluated"),
        (AMFLOW + "AMFlowInfo[Cut] = {1, 0, 1}", InputError, "line 10: the key needs quotes"),
        (AMFLOW + "x = 1 +", InputError, "line 10: the last statement is incomplete"),
        ("x = 1;", InputError, "no assignment"),
    ],
    ids=itertools.count(),
)
def test_refusals(saved, text, kind, message):
    with pytest.raises(kind, match=message):
        read_family(saved("f.wl", text))
