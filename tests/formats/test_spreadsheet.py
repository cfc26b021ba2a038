"""Results as CSV, and results over arrays as JSON."""

import csv
from dataclasses import replace
from pathlib import Path

import mpmath
import numpy as np
import pytest

from dctsym import Family, InputError, load, pv, save

DATA = Path(__file__).with_name("data")
S = np.array([-2.0, 3.0])
FINITE = 2 - np.euler_gamma - np.log(abs(S)) + 1j * np.pi * (S > 0)  # of the massless B0


@pytest.fixture(scope="module")
def functions():
    return load(DATA / "functions-version-2.json")


@pytest.fixture
def rows(tmp_path):
    def written(result):
        save(result, tmp_path / "result.csv")
        with open(tmp_path / "result.csv", encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return written


def test_files_of_each_version_keep_their_index(functions):
    old = load(DATA / "function-version-1.json")
    assert old.function == "B0" and old[0] == pytest.approx(FINITE)
    assert (functions["B0"] + 2 * functions["B1"])[0] == pytest.approx(0, abs=1e-10)


def test_arrays_load_back(tmp_path):
    found = pv.coefficients("B", S, 0, 0, rank=1, order=1)
    found["mixed"] = found["B0"] * replace(found["B0"], dimension=3, normalization="gamma", mu_squared=abs(S))
    found["scale"] = replace(found["B0"], mu_squared=abs(S), numerator="l^2")
    found["vector"] = replace(
        found["B0"], rank=1, **{x: getattr(found["B0"], x).repeat(4, 1) for x in ("values", "errors")}
    )
    save(found, tmp_path / "result.json")
    for (name, result), (key, loaded) in zip(found.items(), load(tmp_path / "result.json").items(), strict=True):
        assert (key, repr(loaded), loaded.derived) == (name, repr(result), result.derived)
        assert np.array_equal(loaded[0], result[0]) and np.array_equal(loaded.error(0), result.error(0))


def test_arrays_have_a_row_for_each_point(functions, rows):
    found = rows(functions)
    assert [float(row["p10"]) for row in found] == S.tolist()
    assert [complex(float(row["B1 eps^0 re"]), float(row["B1 eps^0 im"])) for row in found] == list(functions["B1"][0])
    other = replace(functions["B1"], inputs={"p10": S + 1})
    with pytest.raises(InputError, match="same points"):
        rows(functions | {"B1": other})


def test_series_has_a_row_for_each_order(rows):
    pole, finite = rows(Family.from_invariants([0, 0], [[0, 1], [1, 0]]).laurent(digits=30))
    assert (pole["order"], finite["convention"]) == ("-1", "D = 4 - 2 eps, normalization standard, mu^2 = 1")
    with mpmath.workdps(50):
        difference = mpmath.mpc(finite["re"], finite["im"]) - (2 - mpmath.euler + 1j * mpmath.pi)
        assert abs(difference) <= float(finite["error"]) < 1e-29


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@SUM(A1)", "\t=1", " =1", "\r=1", '=a,"b";\n=ε'])
def test_text_is_no_formula(functions, rows, text):
    failed = replace(functions["B0"], failed={0: text}, inputs={text: S})
    row = rows({text: failed})[0]
    assert row["failed"] == f"'{text}" and {f"'{text}", f"'{text} eps^0 re"} <= row.keys()
    assert rows({text: load(DATA / "bubble-version-1.json")[1, 1]})[0]["integral"] == f"'{text}"
