import io
import json
import os
import subprocess
import sys

import mpmath
import pytest
from triangle_files import AMFLOW, TOML

from dctsym import Family, cli

BUBBLE = """\
loop_momenta = ["l"]
external_momenta = ["p"]
propagators = ["l^2", "(l+p)^2"]
scalar_products = { "p^2" = "s" }
values = { s = 1 }
"""
FINITE = 2 - mpmath.euler + 1j * mpmath.pi  # the bubble is 1/ε + FINITE − log(s) + O(ε)


@pytest.fixture(autouse=True)
def bubble(folder):
    (folder / "bubble.toml").write_text(BUBBLE)


def test_pentagon(capsys):
    assert cli.main(["--example", "pentagon", "--order", "1", "--digits", "10"]) == 0
    output = capsys.readouterr()
    assert output.err == "" and output.out.isascii() and output.out.startswith("I(1, 1, 1, 1, 1)\n")
    assert "-0.01404779942 + 0.008298642701i" in output.out.splitlines()[-1]


def test_fixed_branch_example(capsys):
    assert cli.main(["--example", "six-point", "--powers", "0,1,0,1,0,0,1", "--X", "1/3,1/2", "--digits", "9"]) == 0
    output = capsys.readouterr().out
    assert "at X = (1/3, 1/2, 1/6)" in output and "0.391286108" in output


@pytest.mark.parametrize(
    ("options", "pole", "finite"),
    [
        ("", 1, FINITE),
        ("--set s=−1", 1, FINITE.real),
        ("--mu-squared 3", 1, FINITE + mpmath.log(3)),
        ("--normalization exp_gamma --certified", 1, 2 + 1j * mpmath.pi),
        ("--dimension 3 --set s=-1", 0, mpmath.pi**1.5),
        ("--numerator -2*l*p", 1, FINITE),
        ("--powers 2,1 --no-progress", -1, 2 - FINITE),  # −(D − 3)/s times the bubble
    ],
)
def test_options(results, options, pole, finite):
    (series,) = results(f"bubble.toml {options}").values()
    assert abs(series[-1] - pole) + abs(series[0] - finite) < 1e-14
    assert series.certified == ("--certified" in options)


def test_double_precision(results):
    series = results("bubble.toml --double --order 1 --mu-squared 3")[1, 1]
    assert abs(series[0] - FINITE - mpmath.log(3)) < 1e-12 and series.error(0) < 1e-9
    assert (series.order, series.source["method"]) == (1, "double")
    assert abs(results("bubble.toml --double --numerator -2*l*p")[1, 1][0] - FINITE) < 1e-10


def test_choice_of_integrals(results):
    assert list(results("bubble.toml --all")) == [(1, 1), (1, 0), (0, 1)]
    assert list(results("bubble.toml --powers -1,1 --powers 1,2")) == [(-1, 1), (1, 2)]
    assert list(results("bubble.toml --top 1,0")) == [(1, 0)]


@pytest.mark.parametrize(("sheet", "sign"), [("continued", 1), ("principal", -1)])
def test_sheet(results, refusal, sheet, sign):
    series = results(f"bubble.toml --set s=1-I/4 --sheet {sheet}")[1, 1]
    assert abs(series[0] - (FINITE.real - mpmath.log(1 - 0.25j) + sign * 1j * mpmath.pi)) < 1e-14
    assert series.source["sheet"] == sheet and sheet in refusal("bubble.toml --set s=1-I/4")


def test_options_override_the_file(results, folder):
    (folder / "f.toml").write_text("order = 2\ndigits = 30\ncertified = true\npowers = [1, 2]\n" + BUBBLE)
    series = results("f.toml --order -1 --no-certified")[1, 2]
    assert (series.order, series.digits, series.certified) == (-1, 30, False)


def test_amflow_script_gives_what_it_asks_for(results, folder):
    (folder / "run.wl").write_text(AMFLOW + "SolveIntegrals[{j[tri, 1, 0, 0]}, 20, 2]")
    series = results("run.wl --set msq=1,s=3")[1, 0, 0]
    assert (series.order, series.digits) == (0, 20) and abs(series[0] - (1 - mpmath.euler)) < 1e-15


def test_standard_input_to_json(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(BUBBLE.encode("utf-16"))))
    assert cli.main(["-", "--format", "json"]) == 0
    value = json.loads(capsys.readouterr().out)["integrals"][0]["coefficients"]["0"]["value"]
    assert abs(mpmath.mpc(*value) - FINITE) < 1e-14


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("", "either a FILE or --example"),
        ("absent.toml", "cannot read absent.toml"),
        ("--example box", "invalid choice"),
        ("bubble.toml --ordre 1", "unrecognized"),
        ("bubble.toml --order 10000", "limit"),
        ("bubble.toml --set S=2", "no symbol S (its symbols: s)"),
        ("bubble.toml --set s", "NAME=VALUE"),
        ("bubble.toml --set s=1,5", "decimals take a point"),
        ("bubble.toml --set s=1 --set s=2", "twice"),
        ("bubble.toml --set s=t", "no value for t"),
        ("bubble.toml --powers 1,1,1", "3 powers"),
        ("bubble.toml --powers 1.5,1", "whole numbers"),
        ("bubble.toml --X 1", "no free branch parameters"),
        ("bubble.toml --method guess", "unknown method"),
        ("bubble.toml --double --certified", "--double goes with"),
        ("bubble.toml -o absent/out.json", "folder is missing"),
        ("bubble.toml -o ./bubble.toml", "overwrite the input"),
        ("free.toml", "no value for msq, s; give it as in --set msq=VALUE"),
    ],
)
def test_errors_are_one_line(folder, capsys, command, cause):
    (folder / "free.toml").write_text(TOML.partition("[values]")[0])
    assert cli.main(command.split()) == 2
    output = capsys.readouterr()
    assert output.out == "" and output.err.startswith("dctsym: error: ") and output.err.count("\n") == 1
    assert cause in output.err


def test_warning_is_one_line(folder, capsys):
    (folder / "f.toml").write_text("masses_squared = [1, 1]\nmomenta = [[1.0000000000000002, 0, 0, 1], [-1, 0, 0, -1]]")
    assert cli.main(["f.toml"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("dctsym: warning: ")


def test_interrupt_keeps_the_old_output(folder, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Family, "_series", interrupt)
    (folder / "out.json").write_text("old")
    assert cli.main(["bubble.toml", "-o", "out.json"]) == 130
    assert (capsys.readouterr().err, (folder / "out.json").read_text()) == ("dctsym: interrupted\n", "old")


def test_result_is_printed_if_it_cannot_be_written(monkeypatch, capsys):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    assert cli.main(["bubble.toml", "-o", "out.txt"]) != 0
    output = capsys.readouterr()
    assert "1.42278433509846" in output.out and "No space left" in output.err


def test_ascii_terminal(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", terminal)
    assert cli.main(["bubble.toml", "--numerator", "−1"]) == 0
    with pytest.raises(SystemExit):
        cli.main(["--help"])
    assert b"-1.42278433509846" in terminal.buffer.getvalue()


def test_windows_code_page(folder, monkeypatch):
    """What cp1252 lacks is spelt out."""
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stderr", terminal)
    (folder / "f.toml").write_text(BUBBLE.replace('"s"', '"Λ*μ"').replace("s = 1", ""), encoding="utf-8")
    assert cli.main(["f.toml"]) == 2
    assert b"no value for Lambda, mu" in terminal.buffer.getvalue()


@pytest.mark.skipif(os.name != "posix", reason="pipes")
def test_closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-m", "dctsym", "bubble.toml"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, env=environment, timeout=120)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")
