"""The list of `laurent_many` in each format."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import mpmath
import pytest
from references import bubble

from dctsym import FailedPointsWarning, InputError, load, save

VERSION_3 = Path(__file__).with_name("data") / "points-version-3.json"
POINTS = [{"s": -0.5}, {"s": "=1+"}, {"s": "-1/3"}]


def many(powers=None):
    with pytest.warns(FailedPointsWarning), ThreadPoolExecutor(1) as executor:
        return bubble("s", 0, 0).laurent_many(POINTS, powers, executor=executor)


def finite_part(s):
    return 2 - mpmath.euler - mpmath.log(-s)


@pytest.mark.parametrize("powers", [None, "all", [(2, 1), (1, 1)]])
def test_it_loads_back_as_a_list(tmp_path, powers):
    save(batch := many(powers), path := tmp_path / "points.json")
    loaded = load(path)
    assert isinstance(loaded, list) and loaded == batch and loaded[1] is None and loaded.failed == batch.failed
    assert loaded.points == [{"s": "-1/2"}, {}, {"s": "-1/3"}]
    text = path.read_text()
    save(loaded, path)
    assert path.read_text() == text and json.loads(text)["version"] == 3


def test_slices_and_empty_lists(tmp_path):
    for results in (many()[1:], [], (None,)):
        save(results, path := tmp_path / "points.json")
        assert load(path) == list(results)
    with pytest.raises(InputError, match="entry 1 has a list"):
        save([None, []], path)


def test_version_3_stays_readable():
    first, failed, last = loaded = load(VERSION_3)
    assert abs(first[1, 1][0] - finite_part(-0.5)) + abs(last[1, 1][0] - finite_part(-1 / 3)) < 1e-15
    assert failed is None and "cannot read" in loaded.failed[1] and loaded.points[2] == {"s": "-1/3"}


def test_a_single_series_keeps_version_1(tmp_path):
    series = many()[0]
    save(replace(series, source=series.source | {"sheet": "continued"}), path := tmp_path / "series.json")
    assert json.loads(path.read_text())["version"] == 1 and load(path).source["sheet"] == "continued"


def test_csv(tmp_path):
    save(many("all"), path := tmp_path / "points.csv")
    first, failed, last = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert (first["s"], last["s"], failed["I(1,1) eps^0 re"]) == ("-0.5", "'-1/3", "")
    assert float(last["I(1,1) eps^0 re"]) == pytest.approx(float(finite_part(-1 / 3)), rel=1e-15)
    assert (
        "cannot read" in failed["failed"] and first["convention"] == "D = 4 - 2 eps, normalization standard, mu^2 = 1"
    )


@pytest.mark.parametrize(
    ("suffix", "failure"), [(".m", "},\n$Failed,\n{"), (".tex", "% point 1 failed"), (".txt", "point 1\nfailed: ")]
)
def test_text(tmp_path, suffix, failure):
    save(many([(1, 1)]), path := tmp_path / f"points{suffix}")
    text = path.read_text("utf-8")
    assert failure in text and "2.1159315156584" in text and ("=1+" in text) == (suffix == ".txt")
