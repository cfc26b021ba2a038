"""The command at a table of points."""

import csv
from pathlib import Path

import mpmath
import pytest

from dctsym import Interrupted, cli
from dctsym.front.batch import Batch

BUBBLE = """\
masses_squared = [0, 0]
invariants = [[0, "s"], ["s", 0]]
values = { s = "x*y", x = 7, y = 2 }
"""


@pytest.fixture(autouse=True)
def bubble(folder):
    (folder / "bubble.toml").write_text(BUBBLE)


def rows(table, options="", status=0, family="bubble.toml"):
    Path("in.csv").write_text(table, encoding="utf-8")
    assert cli.main([*family.split(), "--points", "in.csv", "-o", "out.csv", *options.split()]) == status
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def finite_part(row, name="I(1,1)"):
    return mpmath.mpc(row[f"{name} eps^0 re"], row[f"{name} eps^0 im"])


@pytest.mark.parametrize(("options", "tolerance"), [("--digits 30", 1e-29), ("--double", 1e-9)])
def test_each_row_gets_its_result(options, tolerance):
    found = rows('My scan\n\nname;x;mu_squared\n=1+1;-0,1;1\nΔ, "b";1/3;2,5\n', options)
    assert [(row["name"], row["x"]) for row in found] == [("'=1+1", "-0.1"), ('Δ, "b"', "'1/3")]
    with mpmath.workdps(40):
        for row, ratio in zip(found, (mpmath.mpf("0.2"), mpmath.mpf(-4) / 15)):
            exact = 2 - mpmath.euler - mpmath.conj(mpmath.log(ratio))
            assert abs(finite_part(row) - exact) <= float(row["I(1,1) eps^0 error"]) < tolerance
            assert (row["failed"], row["convention"]) == ("", "D = 4 - 2 eps, normalization standard")
    again = rows(Path("out.csv").read_text("utf-8-sig"), options)
    assert [finite_part(row) for row in again] == [finite_part(row) for row in found]


def test_a_failed_row_costs_no_other(folder, capsys):
    (folder / "f.toml").write_text('masses_squared = ["m"]\ninvariants = [[0]]')
    good, bad = rows("m\n2\n1+i\n", status=1, family="f.toml")
    assert float(good["I(1) eps^-1 re"]) == pytest.approx(2) and good["failed"] == bad["I(1) eps^0 re"] == ""
    assert "imaginary part" in bad["failed"] and "row 2" in capsys.readouterr().err


def test_ctrl_c_keeps_the_finished_rows(monkeypatch):
    def first_only(task, points, *_):
        batch = Batch(len(points))
        batch[0] = task(points[0], None)
        del batch.failed[0]
        raise Interrupted(batch, len(batch))

    monkeypatch.setattr("dctsym.cli.table.run_batch", first_only)
    Path("out.csv").write_text("old\n1")
    assert rows("x\n1\n2\n", status=130) == [{"old": "1"}]
    done, open_ = csv.DictReader(Path("out.csv.partial").read_text().splitlines())
    assert (finite_part(done).imag, open_["failed"]) == (pytest.approx(mpmath.pi), "interrupted")


def test_branch_parameters():
    options = "--powers 0,1,0,1,0,0,1 --digits 9"
    (row,) = rows("X1,X2\n1/3,0.5\n", options, family="--example six-point")
    assert float(row["I(0,1,0,1,0,0,1) eps^0 re"]) == pytest.approx(0.391286108, abs=1e-9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--set x=1", "both by a column"), ("-o out.json", "written as CSV"), ("-o in.csv", "overwrite the input")],
)
def test_refusals(refusal, options, cause):
    Path("in.csv").write_text("x\n1\n")
    assert cause in refusal(f"bubble.toml --points in.csv {options}")
