import json
import os
import pickle
import re
import stat
from dataclasses import fields, replace
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy

from dctsym import Family, InputError, Laurent, UnsupportedError
from dctsym.formats import load, read_family, save
from dctsym.results.coefficient import Coefficient
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.scan import Scan

BUBBLE = Family.from_invariants([0, 0], [[0, 1], [1, 0]])
VERSION_1 = Path(__file__).with_name("data") / "bubble-version-1.json"


def finite_part():
    """Of the massless bubble at p² = 1, whose pole is 1/ε."""
    return 2 - mpmath.euler + 1j * mpmath.pi


@pytest.fixture(scope="module")
def series():
    return BUBBLE.laurent(order=1, digits=40, certified=True)


def round_trip(result, folder):
    save(result, folder / "result.json")
    return load(folder / "result.json")


def test_series_loads_back_whole(series, tmp_path):
    with mpmath.workdps(5):
        loaded = round_trip(series, tmp_path)
    assert (loaded, loaded.source, loaded.diagnostics) == (series, series.source, series.diagnostics)
    assert loaded.ball(0).mid() == series.ball(0).mid() and loaded.ball(0).rad() == series.ball(0).rad()


def test_pickles(series):
    scan = BUBBLE.scan(powers=[(1, 1)])
    family, same_series, same_scan = pickle.loads(pickle.dumps((BUBBLE, series, scan)))
    assert (family, same_series, same_series.source) == (BUBBLE, series, series.source)
    assert np.array_equal(same_scan.values, scan.values) and np.array_equal(same_scan.errors, scan.errors)


def test_all_integrals_load_back(tmp_path):
    every = BUBBLE.laurent_all(normalization="r_gamma", mu_squared="2/3", dimension="7/2")
    assert list(round_trip(every, tmp_path).items()) == list(every.items())
    assert round_trip({}, tmp_path) == {}


def test_series_by_name(series, tmp_path):
    named = {"B0": series, "B1": -series / 2}
    assert round_trip(named, tmp_path) == named
    for suffix, label in [("m", '"B1" -> SeriesData'), ("tex", r"\mathrm{B1} = "), ("txt", "\nB1\n")]:
        save(named, tmp_path / f"result.{suffix}")
        assert label in (tmp_path / f"result.{suffix}").read_text()


def test_mixture_and_long_numbers_load_back(series, tmp_path):
    mixed = series * BUBBLE.laurent(normalization="gamma", mu_squared=2, dimension=3)
    long = Laurent((Coefficient((3**20000, -31700), (0, 0), (1, -31690), (0, 0)),), 0, 9500)
    assert (round_trip(mixed, tmp_path), round_trip(long, tmp_path)) == (mixed, long)


def test_recorded_input_is_a_family_file(series, tmp_path, saved):
    source = round_trip(series, tmp_path).source
    assert (source["powers"], source["digits"]) == ([1, 1], 40)
    assert read_family(saved("family.json", json.dumps(source["family"]))) == BUBBLE


def test_version_1_stays_readable():
    loaded = load(VERSION_1)[1, 1]
    with mpmath.workdps(60):
        assert abs(loaded[0] - finite_part()) <= loaded.error(0) < 1e-29
    assert loaded.certified and loaded.ball(-1).contains(1)


def test_decimals_are_within_the_stated_error(series, tmp_path):
    save(series, tmp_path / "result.json")
    stored = json.loads((tmp_path / "result.json").read_text())["series"]["coefficients"]["0"]
    with mpmath.workdps(90):
        assert abs(mpmath.mpc(*stored["value"]) - finite_part()) <= mpmath.mpf(stored["error"]) < 1e-39


def test_scan_loads_back(tmp_path):
    values = np.array([0.1 + 1e-300j, complex(np.nan, np.nan)]).reshape(2, 1, 1)
    scan = Scan(
        values=values,
        errors=np.array([1e-17, np.inf]).reshape(2, 1, 1),
        powers=((1, 2),),
        orders=(-1,),
        rescued=np.array([True, False]),
        failed={1: "NaN"},
        shape=(2,),
        inputs={"s": np.array([1 / 3, np.nan]), "t": np.array([sympy.Rational(1, 3) - sympy.I, sympy.nan], object)},
        X=(np.array(0.25),),
        shifts=(2,),
        dimension=Fraction(7, 2),
        normalization="gamma",
        mu_squared=Fraction(2),
    )
    loaded = round_trip(scan, tmp_path)
    with np.printoptions(floatmode="unique"):
        assert [repr(getattr(loaded, f.name)) for f in fields(Scan)] == [
            repr(getattr(scan, f.name)) for f in fields(Scan)
        ]
    json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)
    with pytest.raises(UnsupportedError):
        save(scan, tmp_path / "scan.tex")


def test_scan_records_its_input(tmp_path):
    family = Family.from_invariants([0, 0], [[0, "s"], ["s", 0]])
    scan = family.scan({"s": [1.0, 2.0]}, min_digits=9)
    loaded = round_trip(round_trip(scan, tmp_path), tmp_path)
    assert (loaded.kinematics, loaded.min_digits, loaded.inputs["s"].tolist()) == (family.as_dict(), 9, [1, 2])
    assert np.array_equal(loaded.values, scan.values)


def test_precision_marks_cover_the_true_value(series, tmp_path):
    save(series / 10**30, tmp_path / "result.m")
    text = (tmp_path / "result.m").read_text()
    assert re.fullmatch(r"\(\* .*normalization standard.* \*\)\nSeriesData\[eps, 0, \{[^{}]*\}, -1, 2, 1\]\n", text)
    parts = re.findall(r"([0-9.]+)`([0-9.]+)\*\^(-[0-9]+)", text.splitlines()[3])
    with mpmath.workdps(90):
        for (digits, precision, exponent), true in zip(parts, (finite_part().real, mpmath.pi), strict=True):
            assert abs(mpmath.mpf(f"{digits}e{exponent}") * 10**30 / true - 1) < 10 ** -mpmath.mpf(precision) < 1e-39


def test_mathematica_exact_and_vanishing_parts(tmp_path):
    coefficients = (Coefficient((-3, -1), (-1, 0)), Coefficient((0, 0), (0, 0), (1, -10), (0, 0)))
    save({(1, -2): Laurent(coefficients, 0, 16)}, tmp_path / "result.wl")
    assert (
        "j[1, -2] -> SeriesData[eps, 0, {\n  -3/2 - 1*I,\n  0``3.00}, -1, 1, 1]" in (tmp_path / "result.wl").read_text()
    )


def test_latex_holds_no_text_of_the_user(series, tmp_path):
    save({(1, 1): replace(series, source={"numerator": r"\input{x}"})}, tmp_path / "result.tex")
    text = (tmp_path / "result.tex").read_text()
    assert r"I_{1, 1} = \begin{aligned}" in text and "1.42278433509846713939" in text and r"\input" not in text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 4', "version 4"),
        ("dctsym-result", "other", "not a result"),
        ('"digits": 30,', '"digits": 30, "digits": 3,', "twice"),
        ('"order": 0', '"order": 1', "missing"),
        ('"real": "0x', '"real": "x', "not a number"),
        ('"real_error": "0x', '"real_error": "-0x', "negative"),
        ('"standard"', '"*) Quit[] (*"', "unknown normalization"),
        ("true", '"no"', "true or false"),
        ('"coefficients": {', '"coefficients": 1, "x": {', "damaged"),
        ("\n ]\n}", "", "cut short"),
    ],
)
def test_damaged_file(saved, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load(saved("result.json", VERSION_1.read_text().replace(old, new)))


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_failed_write_keeps_the_old_file(series, saved, monkeypatch, failure):
    def fail(_):
        raise failure

    path = saved("result.json", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        save(series, path)
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_link_and_mode_are_kept(series, saved, tmp_path):
    target, link = saved("target.json", "old"), tmp_path / "link.json"
    target.chmod(0o640)
    link.symlink_to(target)
    save(series, link)
    assert link.is_symlink() and stat.S_IMODE(target.stat().st_mode) == 0o640 and load(target) == series


def test_expressions(tmp_path):
    save(sympy.log(sympy.Symbol("s")), tmp_path / "result.m")
    assert (tmp_path / "result.m").read_text() == "Log[s]\n"
    with pytest.raises(UnsupportedError, match="Mathematica"):
        save(sympy.Symbol("s"), tmp_path / "result.csv")
    heavy = Family(["k^2 - m", "l^2", "(k-l)^2", "2*l*v - 1"], ["k", "l"], ["v"], {"v^2": 1})
    amplitude = heavy.integral(numerator="k*v + D") / sympy.Symbol("m") + BUBBLE.integral() ** 2
    save(amplitude, tmp_path / "result.json")
    assert load(tmp_path / "result.json") == amplitude


def test_what_the_sums_over_branch_parameters_add(tmp_path):
    path, lattice = tmp_path / "result.json", Diagnostics("lattice", cones=6, step=0.5, on_threshold=True)
    save(replace(BUBBLE.laurent(), diagnostics=lattice), path)
    assert load(path).diagnostics == lattice and json.loads(path.read_text())["version"] == 3
    scan = Family.from_invariants(["m"], [[0]]).scan({"m": [1.0, 2.0]})
    save(marked := replace(scan, sheet="continued", on_threshold=np.array([False, True])), path)
    assert (load(path).sheet, load(path).on_threshold.tolist()) == ("continued", [False, True])
    assert json.loads(path.read_text())["version"] == 3
    save(marked, tmp_path / "result.csv")
    _, first, second = (tmp_path / "result.csv").read_text().splitlines()
    assert ",yes," in second and ",yes," not in first and "continued sheet" in first


def test_bad_arguments(series, tmp_path):
    for arguments, cause in [
        ((series, tmp_path / "absent" / "result.json"), "folder is missing"),
        ((series, tmp_path), "is a folder"),
        ((series, tmp_path / "result", "xml"), "unknown format"),
        (([series, 1], tmp_path / "result"), "expected a Laurent"),
        (({1: series}, tmp_path / "result"), "powers"),
        (({'"; Quit[]': series}, tmp_path / "result.m"), "letters and digits"),
    ]:
        with pytest.raises(InputError, match=cause):
            save(*arguments)
    assert not list(tmp_path.iterdir())
