"""The command gives what an AMFlow script or a Kira folder asks for, or says why not."""

import csv
import itertools
import os
import re
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

from dctsym import Family, PrecisionError, cli

FAMILY = """\
AMFlowInfo["Family"] = se; AMFlowInfo["Loop"] = {k}; AMFlowInfo["Leg"] = {p};
AMFlowInfo["Replacement"] = {p^2 -> s}; AMFlowInfo["Propagator"] = {k^2, (k + p)^2};
AMFlowInfo["Numeric"] = {s -> -3};
"""
SOLVE = "SolveIntegrals[{j[se, 2, 1]}, 10, 3];"
ASKED = {(2, 1): (4, 1, 10)}  # the dimension, the order and the digits
SUNRISE = FAMILY.replace("{k}", "{k, l}").replace("(k + p)^2}", "l^2, (k + l + p)^2, k p, m - (l + p)^2}")


def bubble(a, b, D):
    """The massless one at p² = −3."""
    h, g = mpmath.mpf(D.numerator) / D.denominator / 2, mpmath.gamma
    return (-1) ** (a + b) * 3 ** (h - a - b) * g(h - a) * g(h - b) * g(a + b - h) / (g(a) * g(b) * g(2 * h - a - b))


def write(text, name="run.wl"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def asked(found):
    return {powers: (series.dimension, series.order, series.digits) for powers, series in found.items()}


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("", {(1, 1): (4, 0, 16)}),
        ("SolveIntegrals[Table[j[se, n, 1], {n, 2}], 2*6, 1 + 1]", {(1, 1): (4, 0, 12), (2, 1): (4, 0, 12)}),
        (SOLVE + "SolveIntegrals[{j[se, 1, 1]}, 25, 2]", ASKED | {(1, 1): (4, 0, 25)}),
        (SOLVE + "SolveIntegrals[{j[se, 2, 1]}, 25, 2]", {(2, 1): (4, 1, 25)}),
        (SOLVE + 'SetAMFOptions["D0" -> 3]; SolveIntegrals[{j[se, 1, 1]}, 9, 2]', ASKED | {(1, 1): (3, 0, 9)}),
        ('SetAMFOptions @@ {"D0" -> 6}; SetAMFOptions["XOrder" -> 9];' + SOLVE, {(2, 1): (6, 1, 10)}),
        ('If[1 > 2, SetAMFOptions["D0" -> 3]]; f[] := SetAMFOptions["D0" -> 2];' + SOLVE, ASKED),
        ('If[flag, SetAMFOptions["UseCache" -> True]];' + SOLVE, ASKED),
        (SOLVE + 'SetAMFOptions["D0" -> 3]; AMFlowInfo["Numeric"] = {s -> 1};', ASKED),
        ("CheckAbort[Abort[], 0];" + SOLVE, ASKED),
        (SOLVE + "Quit[];\nSolveIntegrals[{j[se, 1, 1]}, 9, 2]", ASKED),
        ('Put[{j[se, 2, 1]} /. SolveIntegrals[{j[se, 2, 1]}, 10, 3], "out.m"]; old = Get["old.m"];', ASKED),
        ("go[n_] := AbsoluteTiming[SolveIntegralsGaugeLink[{j[se, n, 1]}, 10, 3]]; go /@ {2}", ASKED),
        ('Get[FileNameJoin[{$HomeDirectory, "amflow", "AMFlow.m"}]]; <<AMFlow`\nNeeds["X`"];' + SOLVE, ASKED),
        ('path = Environment["HOME"] <> "/AMFlow.m"; If[!FileExistsQ[path], Abort[]]; Get[path];' + SOLVE, ASKED),
    ],
    ids=itertools.count(),
)
def test_each_solve_has_its_own_request(results, script, expected):
    write(FAMILY + script)
    assert asked(results("run.wl")) == expected


@pytest.mark.parametrize(
    ("script", "dimension"),
    [
        ('AppendTo[AMFlowInfo["Numeric"], eps -> 1/10];' + SOLVE, "19/5"),
        ('SetAMFOptions["D0" -> 3]; AppendTo[AMFlowInfo["Numeric"], eps -> 0.1];' + SOLVE, "14/5"),
        ("BlackBoxAMFlow[{j[se, 2, 1]}, {10^-2}]", "199/50"),
        ('SetAMFOptions["D0" -> 3]; BlackBoxAMFlow[{j[se, 2, 1]}, {1/100}, Environment["CACHE"]]', "199/50"),
    ],
)
def test_numerical_eps(results, refusal, script, dimension):
    write(FAMILY + script)
    series = results("run.wl")[2, 1]
    assert (series.dimension, series.order) == (Fraction(dimension), 0)
    assert abs(series[0] / bubble(2, 1, Fraction(dimension)) - 1) < 1e-10
    assert "standard normalization" in refusal("run.wl --normalization exp_gamma")


def test_several_values_of_eps(results, refusal):
    write(FAMILY + "BlackBoxAMFlow[{j[se, 1, 1]}, {1/10, 1/5}]")
    assert "several dimensions (19/5, 18/5)" in refusal("run.wl -o out.json")
    assert results("run.wl --family 2")[1, 1].dimension == Fraction(18, 5)
    assert cli.main(["run.wl", "-o", "out.csv"]) == 0
    rows = csv.DictReader(Path("out.csv").read_text().splitlines())
    expected = [float(bubble(1, 1, Fraction(n, 5))) for n in (19, 18)]
    assert [float(row["re"]) for row in rows] == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("script", "cause", "way_out"),
    [
        ("SolveIntegrals[{j[es, 2, 1]}, 10, 3]", "not of the family se", "--powers 2,1"),
        ("SolveIntegrals[{j[se, n, 1]}, 10, 3]", "not all whole numbers", "--powers 2,1"),
        ("SolveIntegrals[{j[se, 1]}, 10, 3]", "1 powers", "--powers 2,1"),
        ("SolveIntegrals[{2 j[se, 1, 1]}, 10, 3]", "is no integral", "--powers 2,1"),
        ("SolveIntegrals[{}, 10, 3]", "is no integral", "--powers 2,1"),
        ('SolveIntegrals[Get["targets.m"], 10, 3]', "'targets.m' is not read", "--powers 2,1"),
        ("SolveIntegrals[{j[se, 2, 1]}, 10, depth]", "the order is not known", "--order 1"),
        ("SolveIntegrals[{j[se, 2, 1]}, ToExpression[$ScriptCommandLine[[2]]], 3]", "goal", "--digits 10"),
        ('If[flag, SetAMFOptions["D0" -> 3]];' + SOLVE, "condition flag", "--dimension 4"),
        ('SetAMFOptions[Get["options.m"]];' + SOLVE, "dimension is not known", "--dimension 4"),
        ('SetReductionOptions["D0" -> 3];' + SOLVE, "not in SetAMFOptions", "--dimension 4"),
        ('Get["options.m"];' + SOLVE, "'options.m' is not read", "--ignore-unread"),
        ('If[flag, Get["options.m"]];' + SOLVE, "Get may run any code", "--ignore-unread"),
        ('ToExpression[Import["options.txt"]];' + SOLVE, "ToExpression may run", "--ignore-unread"),
        ('ReadList["options.txt"];' + SOLVE, "ReadList may run", "--ignore-unread"),
        ("eps = 1/10;" + SOLVE, "eps is set as a variable", "--dimension 4"),
        ('Set @@@ Import["a.json"];' + SOLVE, "Set may be applied", "--ignore-unread"),
        ('AMFlowInfo["Numeric"] = {s -> -1 000};' + SOLVE, "no operator", "--set s=-3"),
        ("If[flag, " + SOLVE + "]", "may or may not be called", "--powers 2,1 --order 1 --digits 10"),
        ("SolveIntegral[{j[se, 2, 1]}, 10, 3]", "SolveIntegral[...]", "--powers 2,1 --order 1 --digits 10"),
        ("compute[{j[se, 2, 1]}]", "compute[...]", "--powers 2,1 --order 1 --digits 10"),
    ],
    ids=itertools.count(),
)
def test_refusal_names_the_line_and_a_way_out(results, refusal, script, cause, way_out):
    write(FAMILY + script)
    message = refusal("run.wl")
    assert cause in message and "line 4" in message and way_out.split()[0] in message
    assert asked(results(f"run.wl {way_out}")) == ASKED


ELSEWHERE = 'AMFlowInfo["Numeric"] = {s -> -7};'


@pytest.mark.parametrize(
    "script",
    [
        f"SaveGlobalVariables[1]; {ELSEWHERE} SaveGlobalVariables[2]; LoadGlobalVariables[1]; {SOLVE}",
        f"kept = ExtractGlobalVariables[]; {ELSEWHERE} DefineGlobalVariables[kept]; {SOLVE}",
        f"{ELSEWHERE} WithGlobalVariables[{FAMILY} {SOLVE}]; {ELSEWHERE}",
        f"WithGlobalVariables[{ELSEWHERE}]; {FAMILY} {SOLVE}",
    ],
    ids=itertools.count(),
)
def test_global_variables_restore_the_point(results, script):
    write(FAMILY + script)
    assert abs(results("run.wl --dimension 7/2")[2, 1][0] - bubble(2, 1, Fraction(7, 2))) < 1e-9


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (f"WithGlobalVariables[{ELSEWHERE}];", "inside WithGlobalVariables"),
        ('WithGlobalVariables[SetAMFOptions["D0" -> 3]];', "inside WithGlobalVariables"),
        ("WithGlobalVariables[settings, 1];", "may or may not be called"),
        ("LoadGlobalVariables[1];", "no settings are saved"),
        (f"SaveGlobalVariables[1]; {ELSEWHERE} If[flag, LoadGlobalVariables[1]];", "condition flag"),
        (f"SaveGlobalVariables[1]; {ELSEWHERE} If[flag, SaveGlobalVariables[1]]; LoadGlobalVariables[1];", "flag"),
        ('SaveGlobalVariables[1]; AMFlowInfo["Cut"] = {1, 1}; LoadGlobalVariables[1];', "may or may not be kept"),
        ('DefineGlobalVariables[{"Numeric" -> {s -> 1}}];', "may or may not be kept"),
        ('DefineGlobalVariables[Get["config"]];', "'config' is not read"),
        ("UnsetGlobalVariables[];", "not followed"),
    ],
    ids=itertools.count(),
)
def test_global_variables_in_doubt(refusal, script, cause):
    write(FAMILY + script + SOLVE)
    message = refusal("run.wl")
    assert cause in message and "line 4" in message


def test_a_goal_beyond_the_limit_names_its_line(refusal):
    write(FAMILY + "SolveIntegrals[{j[se, 2, 1]}, 10^6, 3]")
    assert "run.wl, line 4: digits" in refusal("run.wl")


def test_a_loop_over_points_is_a_choice(results, refusal):
    write(FAMILY + 'Do[AMFlowInfo["Numeric"] = {s -> x, eps -> 1/4};' + SOLVE + ", {x, {-1, -3}}]")
    assert "2 families or points" in refusal("run.wl")
    assert abs(results("run.wl --family 2")[2, 1][0] - bubble(2, 1, Fraction(7, 2))) < 1e-9


def test_a_solve_that_is_never_reached_is_reported(results, capsys):
    write(FAMILY + "go[] := " + SOLVE)
    assert list(results("run.wl")) == [(1, 1)] and "line 4: this call is never reached" in capsys.readouterr().err


def test_get_reads_in_and_below_the_folder(results):
    write('Get[FileNameJoin[{DirectoryName[$InputFileName], "family.m"}]]', "job/parts/setup.wl")
    write(FAMILY, "job/parts/family.m")
    write("(* the list *) {j[se, 2, 1]}\n", "job/parts/targets")
    write('<< parts/setup.wl\nSetDirectory["parts"]; SolveIntegrals[<< targets, 10, 3]', "job/run.wl")
    assert asked(results("job/run.wl")) == ASKED


@pytest.mark.parametrize(
    "name",
    [
        '"defs/family.wl"',
        '"../defs/family.wl"',
        'FileNameJoin[{Directory[], "defs", "family.wl"}]',
        'FileNameJoin[{ParentDirectory[], "defs", "family.wl"}]',
        'DirectoryName[ExpandFileName["run.wl"], 2] <> "defs/family.wl"',
        'SetDirectory["defs"]; "family.wl"',
    ],
)
def test_get_reads_below_the_working_directory(results, name):
    write(FAMILY, "defs/family.wl")
    write(f"Get[{name}];" + SOLVE, "job/run.wl")
    assert asked(results("job/run.wl")) == ASKED


def test_get_does_not_choose_between_two_files(results, refusal):
    write('Get["family.wl"];' + SOLVE, "job/run.wl")
    write(FAMILY, "job/family.wl")
    write(FAMILY, "family.wl")
    assert asked(results("job/run.wl")) == ASKED
    write(FAMILY.replace("-3", "-4"), "family.wl")
    assert "depending on where the script is started" in refusal("job/run.wl")


@pytest.mark.parametrize("name", ["../family.wl", "link.wl", "{folder}/family.wl"])
def test_get_stays_in_the_folders(refusal, folder, name, monkeypatch):
    write(FAMILY, "family.wl")
    write(f'Get["{name.format(folder=folder.as_posix())}"];' + SOLVE, "job/run.wl")
    if os.name == "posix":
        Path("job/link.wl").symlink_to(folder / "family.wl")
    monkeypatch.chdir("job")
    assert re.search("is not read.*run.wl, line 1", refusal("run.wl"))


def test_get_of_a_stale_file_or_of_itself(refusal):
    write("{j[se, 1, 1]}", "targets.m")
    write(FAMILY + 'Put[{j[se, 2, 1]}, "targets.m"]; SolveIntegrals[Get["targets.m"], 10, 3]')
    assert "--powers" in refusal("run.wl")
    write('Get["run.wl"]')
    assert "limit" in refusal("run.wl")


def test_two_loops_with_idle_lines(results):
    """Neither a linear line, nor the sign or the mass of a line, matters where the power is 0."""
    write(SUNRISE + "SolveIntegrals[{j[se, 1, 1, 1, 0, 0]}, 6, 3]")
    series = results("run.wl")[1, 1, 1, 0, 0]
    assert (series.order, series.digits) == (-1, 6) and abs(series[-1] - 0.75) < 1e-6  # −p²/4
    assert "m" in series.source["family"]["propagators"][4]


def test_a_goal_out_of_reach_names_its_line(monkeypatch, capsys):
    def fail(*_):
        raise PrecisionError("too hard")

    monkeypatch.setattr(Family, "_series", fail)
    write(SUNRISE + "SolveIntegrals[{j[se, 1, 1, 1, 0, 0]}, 30, 4]")
    assert cli.main(["run.wl"]) == 1
    assert "too hard (run.wl, line 4 asks for 30 digits; --digits" in capsys.readouterr().err


KIRA = """\
integralfamilies:
  - {name: se, loop_momenta: [k], top_level_sectors: [b10], propagators: [[k, a], [k+p, b]]}
kinematics:
  incoming_momenta: [p]
  kinematic_invariants: [[s, 2], [a, 2], [b, 2], [c, 2]]
  scalarproduct_rules: [[[p, p], s]]
  symbol_to_replace_by_one: a
"""


@pytest.mark.parametrize(("options", "mass"), [("", 1), ("--set c=5,b=2", 1), ("--set a=3", 3)])
def test_kira_needs_only_the_values_that_matter(results, refusal, options, mass):
    write(KIRA, "config/integralfamilies.yaml")
    assert abs(results(f"config {options}")[1, 0][-1] - mass) < 1e-14
    assert "no value for" in refusal(f"config {options} --powers 1,-1")
    assert "no symbol z" in refusal("config --set z=1")


def heavy_quark(w):
    """∫ 1/((l² + i0)(2 l·v + w + i0)) for v² = 1 in D = 7/2, which is Γ(1 − ε)Γ(2ε − 1)(−w − i0)^(1 − 2ε)."""
    return mpmath.gamma(0.75) * mpmath.gamma(-0.5) * mpmath.conj(mpmath.sqrt(-w))


LINEAR = {
    "f.toml": 'loop_momenta = ["l"]\nexternal_momenta = ["v"]\npropagators = ["l^2", "2*l*v + w"]\n'
    'scalar_products = {"v^2" = 1}',
    "f.json": '{"loop_momenta": ["l"], "external_momenta": ["v"], "propagators": ["l^2", "2 l.v + w"],'
    '"scalar_products": [["v*v", 1]]}',
    "f.wl": 'AMFlowInfo["Loop"] = {l}; AMFlowInfo["Leg"] = {v}; AMFlowInfo["Replacement"] = {v^2 -> 1};'
    'AMFlowInfo["Propagator"] = {l^2, 2 l v + w};',
    "f.yaml": "integralfamilies: [{name: h, loop_momenta: [l], propagators: [[l, 0], {bilinear: [[2*l, v], -w]}]}]\n"
    "kinematics: {incoming_momenta: [v], scalarproduct_rules: [[[v, v], 1]]}",
}


@pytest.mark.parametrize("name", LINEAR)
def test_a_linear_line_has_plus_i0(results, name):
    write(LINEAR[name], name)
    assert abs(results(f"{name} --set w=3 --dimension 7/2 --digits 8")[1, 1][0] - heavy_quark(3)) < 1e-7


def test_opposite_sign_leaves_a_linear_line_alone(results, refusal, capsys):
    write(LINEAR["f.wl"].replace("{l^2,", "{-l^2,"))
    assert "--opposite-sign" in refusal("run.wl --set w=3")
    series = results("run.wl --opposite-sign --set w=3 --dimension 7/2 --digits 8")[1, 1]
    assert abs(series[0] + heavy_quark(3)) < 1e-7 and "line 2 keeps its +i0" in capsys.readouterr().err


BANANA = {
    "f.wl": 'AMFlowInfo["Loop"] = {a, b, c}; AMFlowInfo["Leg"] = {p}; AMFlowInfo["Replacement"] = {p^2 -> -1};'
    'AMFlowInfo["Propagator"] = {a, b, c, a + b + c + p}^2; SolveIntegrals[{j[f, 1, 1, 1, 1]}, 3, 5]',
    "f.py": "loop_package('f', LoopIntegralFromGraph([[0, [1, 2]]] * 4, [['p', 1], ['p', 2]], [('p*p', -1)]), [-1])",
}


@pytest.mark.parametrize("name", BANANA)
def test_three_loops(results, name):
    """The massless banana is Γ(1 − ε)⁴ Γ(3ε − 2)/Γ(4 − 4ε), whose pole is 1/(36 ε)."""
    write(BANANA[name], name)
    series = results(f"{name} --digits 3")[1, 1, 1, 1]
    assert series.order == -1 and abs(36 * series[-1] - 1) < 1e-3


def test_a_family_file_names_its_sheet(results, refusal):
    """The massless bubble is 1/ε + 2 − γ − log(−s), and continuing from s = 1 to 1 − i passes under the cut."""
    text = 'edges = [[1, 2, 0], [1, 2, 0]]\nincoming = {1 = "p", 2 = "-p"}\nscalar_products = {"p^2" = "1 - I"}\n'
    for sheet, phase in (("continued", -5), ("principal", 3)):
        write(f'{text}sheet = "{sheet}"', "f.toml")
        logarithm = mpmath.log(2) / 2 + 1j * phase * mpmath.pi / 4
        assert abs(results("f.toml")[1, 1][0] - (2 - mpmath.euler - logarithm)) < 1e-13
    write(f'{text}sheet = "second"', "f.toml")
    assert "line 4" in refusal("f.toml")
