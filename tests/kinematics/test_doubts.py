"""Warnings for rounded invariants and for Euclidean lines. Any other warning fails a test."""

from fractions import Fraction

import numpy as np
import pytest

from dctsym import EuclideanWarning, Family, RoundedInvariantWarning
from dctsym.kinematics import screen
from dctsym.kinematics.doubts import check_rounding, check_signs

pytestmark = pytest.mark.filterwarnings("error")

BOX = Family(
    ["l^2 - a", "(l+p1)^2 - a", "(l+p1+p2)^2 - a", "(l+p1+p2+p3)^2 - a"],
    ["l"],
    ["p1", "p2", "p3"],
    {"p1^2": 0, "p2^2": 0, "p3^2": 0, "(p1+p2)^2": "s", "(p2+p3)^2": "t", "(p1+p3)^2": "u"},
)
VERTEX = Family(["l^2", "(l+p)^2 - m^2", "(l-q)^2 - m^2"], ["l"], ["p", "q"], {"p^2": "a", "q^2": "b", "(p+q)^2": "s"})
LADDER = Family(
    ["k^2 - m", "(k+p+q)^2 - m", "(k-l)^2 - m", "l^2 - m", "(l+p)^2 - m", "(l+p+q)^2 - m", "k*p"],
    ["k", "l"],
    ["p", "q"],
    {"p^2": "a", "q^2": -1, "(p+q)^2": -5},
)
ABOVE = np.nextafter(1.0, 2)


def triangle(masses, p1, p2, s):
    return Family.from_invariants(masses, [[0, p1, s], [p1, 0, p2], [s, p2, 0]])


@pytest.mark.parametrize(
    "build",
    [
        lambda: triangle([0, 0, 0], 2.9e-11, 3e5, 1e6),
        lambda: triangle([1, 0, 1], ABOVE, 1, 7),
        lambda: triangle([0, 0, 0], np.float32(0.01), 3e5, 1e6),
        lambda: BOX.at(a=0, s=0.1, t=0.2, u=-0.1 - 0.2),
        lambda: VERTEX.at(m=0.1, a=0.1 * 0.1, b="m^2", s=3),
        lambda: LADDER.at(m=0, a=1e-16),
    ],
)
def test_a_rounded_invariant_warns_once_at_the_users_line(build):
    with pytest.warns(RoundedInvariantWarning, match="within rounding of 0") as caught:
        build()
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "build",
    [
        lambda: triangle([0, 0, 0], "2.9e-11", 3e5, 1e6),
        lambda: triangle([0, 0, 0], 1e-3, 3e5, 1e6),
        lambda: triangle([1, 1, 0], 2.9e-11, 3e5, 1e6),
        lambda: triangle([1, 0, 1], ABOVE, 2, 7),  # one leg on shell makes no pole
        lambda: triangle([1, 1e-20, 1], 1.0, 1.0, 7),  # a photon mass
        lambda: Family.from_invariants([0, 1], [[0, ABOVE], [ABOVE, 0]]),
        lambda: BOX.at(a=0, s=0.1, t=0.2, u=-0.3),  # exact as decimals
        lambda: BOX.at(a=0, s=0.1, t=0.7, u="-s-t"),
        lambda: LADDER.at(m=1, a=1e-16),
        lambda: LADDER.at(m=0, a=0.0),
    ],
)
def test_no_warning_if_the_input_is_exact_or_no_pole_changes(build):
    assert isinstance(build(), Family)


def test_the_powers_and_the_dimension_decide():
    values = {"m": 1, "a": ABOVE, "b": 3, "s": 7}
    check_rounding(VERTEX.kinematics, values, [((1, 1, 0), Fraction(4))])
    with pytest.warns(RoundedInvariantWarning):
        check_rounding(VERTEX.kinematics, values, [((2, 2, 0), Fraction(6))])
    check_rounding(VERTEX.kinematics, values | {"b": 1}, [((1, 1, 1), Fraction(6))])


def test_the_first_look_clears_an_ordinary_point_with_a_massless_line():
    values = {"m": 1.5, "a": 2.0, "b": "1/3", "s": 7}
    assert screen.is_clear(VERTEX.kinematics, values, 1e-13)
    assert not screen.is_clear(VERTEX.kinematics, values | {"a": 2.25 * ABOVE}, 1e-13)


def test_one_point_in_an_array():
    a = np.ones(1000)
    check_rounding(VERTEX.kinematics, {"m": 1, "a": a, "b": 1.0, "s": np.linspace(5, 9, 1000)})
    a[617] = ABOVE
    with pytest.warns(RoundedInvariantWarning, match="point 617"):
        check_rounding(VERTEX.kinematics, {"m": 1, "a": a, "b": 1.0, "s": np.linspace(5, 9, 1000)})


def test_euclidean_lines():
    family = Family(["l^2", "(l+p)^2 + msq"], ["l"], ["p"], {"p^2": "s"})
    for build in (
        lambda: Family(["l^2 + 1"], ["l"]),
        lambda: family.at(msq=2),
        lambda: check_signs(family.kinematics, {"msq": np.array([1.0, 2.0]), "s": 1}),
    ):
        with pytest.warns(EuclideanWarning):
            build()
    family.at(msq=-2).at(s=1)
    Family(["l^2 + 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": 1})
    Family(["-l^2 + 1"], ["l"])
