import re
from pathlib import Path

import pytest
import sympy

from dctsym import Family, InputError
from dctsym.examples import example
from dctsym.formats import read_family

PENTAGON = {(0, 2): "751/23", (0, 3): "12271/759", (0, 4): "1823191/3567300", (1, 3): "-155/11"}
PENTAGON |= {(1, 4): "-59689/3300", (2, 3): 1, (2, 4): "85/12", (3, 4): 1}
HEXAGON = {(0, 3): "-1/2", (1, 4): "-5/8", (2, 5): "-17/14"}
HEXAGON |= dict.fromkeys([(0, 2), (1, 3), (2, 4), (3, 5), (0, 4), (1, 5)], -1)


@pytest.mark.parametrize(
    ("name", "masses", "upper"), [("pentagon", [1, 1, 1, 0, 1], PENTAGON), ("hexagon", [0] * 6, HEXAGON)]
)
def test_one_loop_points(name, masses, upper):
    lines = range(len(masses))
    invariants = [[upper.get((min(i, j), max(i, j)), 0) for j in lines] for i in lines]
    assert example(name).kinematics.R == Family.from_invariants(masses, invariants).kinematics.R


def test_six_point():
    kinematics = example("six-point").kinematics
    assert kinematics.branches == (0, 0, 1, 1, 1, 2, 2)
    assert kinematics.branch_parameters == tuple(sympy.Rational(1, n) for n in (3, 2, 6))
    assert kinematics.routing.products[3, 4] == sympy.Rational(-10242329, 2042040)


def test_symbolic():
    names = [symbol.name for symbol in example("pentagon", symbolic=True).symbols]
    assert names == ["mH2", "mt2", "s12", "s23", "s34", "s45", "s51"]
    assert not example("six-point", symbolic=True).kinematics.is_fixed_branch


def test_unknown_name():
    with pytest.raises(InputError, match="pentagon, hexagon, six-point"):
        example("box")


def test_the_manual_shows_one_family_in_every_format(saved):
    page = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    suffixes = {"toml": "toml", "mathematica": "wl", "py": "py", "yaml": "yaml"}
    blocks = re.findall(f"```({'|'.join(suffixes)})\n(.*?)```", page, re.DOTALL)
    families = [read_family(saved(f"box.{suffixes[kind]}", text)) for kind, text in blocks]
    points = [family.at(s=30, t="-10/3", msq=1.5) if family.symbols else family for family in families]
    assert len(points) == 6 and len({point.kinematics.R for point in points}) == 1
