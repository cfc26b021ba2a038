"""The command for several integrals beyond one loop: shared nodes, tracing, and what Ctrl-C keeps."""

import csv
import logging
from dataclasses import replace

import pytest
from references import assert_holds, expansion, mp

from dctsym import Family, Interrupted, cli, load

SCRIPT = """\
AMFlowInfo["Family"] = sun; AMFlowInfo["Loop"] = {k, l}; AMFlowInfo["Leg"] = {p};
AMFlowInfo["Conservation"] = {}; AMFlowInfo["Replacement"] = {p^2 -> -1};
AMFlowInfo["Propagator"] = {k^2, l^2, (k + l + p)^2}; AMFlowInfo["Numeric"] = {};
SolveIntegrals[{j[sun, 1, 1, 1]}, 4, 3];
SolveIntegrals[{j[sun, 2, 1, 1]}, 4, 4];
"""


def sunrise(dots):
    """The massless one at p² = −1, as a function of ε."""

    def closed(eps):
        h, powers = 2 - eps, [1 + dots, 1, 1]
        top = [sum(powers) - 2 * h, *(h - n for n in powers)]
        return (-1) ** sum(powers) * mp.gammaprod(top, [*powers, 3 * h - sum(powers)])

    return closed


@pytest.fixture(autouse=True)
def script(folder):
    (folder / "run.wl").write_text(SCRIPT)


def test_the_solves_of_a_script_are_one_list(results, monkeypatch, capsys):
    calls, series = [], Family._series
    monkeypatch.setattr(Family, "_series", lambda self, *given: calls.append(given[0]) or series(self, *given))
    found = results("run.wl --verbose")
    assert calls == [[(1, 1, 1), (2, 1, 1)]] and [x.order for x in found.values()] == [-1, 0]
    assert_holds(found[1, 1, 1], expansion(sunrise(0), -1, -1), 4)
    assert_holds(found[2, 1, 1], expansion(sunrise(1), -2, 0), 4)
    trace = capsys.readouterr().err
    assert "python-flint" in trace and "s cli.tasks: 2 integrals to 4 digits" in trace
    assert logging.getLogger("dctsym").level == logging.NOTSET


def test_ctrl_c_keeps_the_best_so_far(folder, monkeypatch, capsys):
    best = replace(Family(["l^2 - 1"], ["l"]).laurent(digits=3), source=None)

    def interrupt(*_):
        raise Interrupted.with_best([None, best])

    monkeypatch.setattr(Family, "_series", interrupt)
    (folder / "out.json").write_text("old")
    assert cli.main(["run.wl", "-o", "out.json"]) == 130
    assert "out.json.partial" in capsys.readouterr().err and (folder / "out.json").read_text() == "old"
    assert load("out.json.partial") == {(2, 1, 1): best}
    assert cli.main(["run.wl"]) == 130
    assert capsys.readouterr().out.startswith("I(2, 1, 1)\n")


@pytest.mark.parametrize("options", ["", "--double"])
def test_a_table_marks_the_threshold(folder, options):
    """The simple pole of the sunrise with three masses 1 is 9/2 − 3γ − s/4."""
    (folder / "sun.toml").write_text(
        'loop_momenta = ["k", "l"]\nexternal_momenta = ["p"]\npropagators = ["k^2 - 1", "l^2 - 1", "(k+l+p)^2 - 1"]\n'
        'scalar_products = { "p^2" = "s" }\norder = -1\n'
    )
    (folder / "in.csv").write_text("s\n1\n9\n")
    assert cli.main(f"sun.toml --points in.csv --digits 2 -o out.csv {options}".split()) == 0
    rows = list(csv.DictReader((folder / "out.csv").read_text().splitlines()))
    assert [row["on threshold"] for row in rows] == ["", "yes"]
    for row in rows:
        assert abs(float(row["I(1,1,1) eps^-1 re"]) - (4.5 - 3 * mp.euler - int(row["s"]) / 4)) < 0.01


def test_three_loops_and_linear_lines(folder, results):
    """A massless banana and the sunset of HQET, which are products of Γ functions."""
    (folder / "f.toml").write_text(
        'loop_momenta = ["k", "l", "r"]\nexternal_momenta = ["p"]\nscalar_products = { "p^2" = -1 }\n'
        'propagators = ["k^2", "l^2", "r^2", "(k+l+r+p)^2"]\n'
    )
    banana = expansion(lambda eps: mp.gamma(3 * eps - 2) * mp.gamma(1 - eps) ** 4 / mp.gamma(4 - 4 * eps), -1, 0)
    assert_holds(results("f.toml --digits 3")[1, 1, 1, 1], banana, 3)
    (folder / "f.toml").write_text(
        'loop_momenta = ["k", "l"]\nexternal_momenta = ["v"]\nscalar_products = { "v^2" = 1 }\n'
        'propagators = ["k^2", "l^2", "2*(k+l)*v - 1"]\n'
    )
    (folder / "sum.m").write_text("2*heavy[1,1,1]")
    sunset = expansion(lambda eps: -2 * mp.gamma(4 * eps - 3) * mp.gamma(1 - eps) ** 2, -1, 0)
    assert_holds(results("f.toml --amplitude sum.m --digits 3")["amplitude"], sunset, 3)
