"""The command with --amplitude. The massless bubble is 1/ε + 2 − γ − log(−s), and a dot multiplies it by (3 − D)/s."""

import csv
from pathlib import Path

import mpmath
import pytest

from dctsym import cli

FILES = {
    "bubble.toml": 'loop_momenta = ["l"]\nexternal_momenta = ["p"]\npropagators = ["l^2", "(l+p)^2"]\n'
    'scalar_products = { "p^2" = "s" }\nvalues = { s = "-x", x = 2, Nc = 3 }\n',
    "config/integralfamilies.yaml": "integralfamilies:\n"
    "  - {name: bub, loop_momenta: [l], propagators: [[l, 0], [l+p, 0]]}\n"
    "  - {name: tad, loop_momenta: [l], propagators: [[l, msq], [l+p, 0]]}\n",
    "config/kinematics.yaml": "kinematics:\n  incoming_momenta: [p]\n  kinematic_invariants: [[s, 2], [msq, 2]]\n"
    "  scalarproduct_rules: [[[p, p], s]]\n  symbol_to_replace_by_one: msq\n",
    "dotted.m": "-Nc*s/(d-3)*j[bub,2,1]",
    "two.out": "F1 = bub(1,1) - tad(1,0)/msq;\nF2 = CF*bub(1,1);",
    "kira_bub.m": "{bub[2,1] -> + bub[1,1]*((-d+3)/(s))}",
    "fire.m": "{G[7,{2,1}] -> (3-d)/s G[7,{1,1}]}",
}


@pytest.fixture(autouse=True)
def files(folder):
    (folder / "config").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)


def finite(s):
    return 2 - mpmath.euler - mpmath.log(-s)


@pytest.mark.parametrize("rules", ["", "--rules kira_bub.m", "--rules fire.m"])
def test_one_point(results, rules):
    series = results(f"bubble.toml --amplitude dotted.m {rules}")["amplitude"]
    assert abs(series[-1] - 3) + abs(series[0] - 3 * finite(-2)) < 1e-14
    assert series.source["values"] == {"Nc": "3"} and series.source["rules"] == rules.split()[1:]


def test_several_families(results):
    series = results("config --amplitude two.out --expression F1 --set s=-5")["amplitude"]
    assert series[-1] == 0 and abs(series[0] - (1 - mpmath.log(5))) < 1e-14
    series = results("config --amplitude dotted.m --rules fire.m --bind 7=bub --set s=-5,Nc=1")["amplitude"]
    assert abs(series[0] - finite(-5)) < 1e-14
    series = results("config --amplitude dotted.m --bind bub=bubble.toml --mu-squared 2")["amplitude"]
    assert abs(series[0] - 3 * finite(-1)) < 1e-14


def test_a_table_of_points(capsys):
    Path("in.csv").write_text("x,Nc,mu_squared\n1,2,1\n2,1,1\n6,1/2,2\n")
    Path("sum.m").write_text("(Nc^2 - Nc)*x/(d - 3)*bub[2,1]\n /(Nc - 1)")
    assert cli.main(["bubble.toml", "--amplitude", "sum.m", "--points", "in.csv", "-o", "out.csv"]) == 1
    first, failed, last = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert float(first["amplitude eps^0 re"]) == pytest.approx(float(2 * finite(-1)), rel=1e-14)
    assert float(last["amplitude eps^0 re"]) == pytest.approx(float(finite(-3) / 2), rel=1e-14)
    assert "sum.m, line 2: division by zero" in failed["failed"] and "row 2" in capsys.readouterr().err
    assert first["convention"] == "D = 4 - 2 eps, normalization standard"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (
            "bubble.toml --amplitude two.out",
            "two.out, line 1: tad is no known family",
        ),
        ("config --amplitude two.out --set s=1", "2 expressions"),
        ("config --amplitude two.out --expression F2 --set s=1", "no value for CF (two.out, line 2)"),
        ("config --amplitude dotted.m --rules fire.m", "--bind 7=FAMILY"),
        ("bubble.toml --amplitude dotted.m --set nc=1", "no symbol nc"),
        ("bubble.toml --amplitude dotted.m --set d=3", "d stands for the dimension"),
        ("bubble.toml --amplitude dotted.m --all", "--all does not go with --amplitude"),
        ("bubble.toml --amplitude dotted.m -o dotted.m", "overwrite the input"),
        ("bubble.toml --rules fire.m", "--rules needs --amplitude"),
        ("absent.toml --amplitude dotted.m", "cannot read absent.toml"),
    ],
)
def test_refusals(refusal, command, cause):
    assert cause in refusal(command)
