"""What lies outside is refused with its reason, before any fixed-branch integral is computed."""

import random
from fractions import Fraction

import pytest

import dctsym
from dctsym.branches.geometry.curves import Curves
from dctsym.branches.polynomials.symanzik import Symanzik
from dctsym.branches.quadrature import driver

SUNRISE = ["k", "l", "k+l+p"]
KITE = ["k", "k+p", "l", "l+p", "k-l"]

pytestmark = pytest.mark.filterwarnings("ignore::dctsym.NoNumbaWarning")


@pytest.fixture
def no_work(monkeypatch):
    """The quadrature raises StopIteration as soon as it starts."""
    monkeypatch.setattr(driver, "_sum", lambda *_: next(iter(())))


def test_true_curves_appear_at_the_lowest_threshold(family):
    rng = random.Random(7)
    for _ in range(10):
        m = [rng.choice([0, 1, 1, 2, 3, 40]) for _ in KITE]
        if threshold := min(m[0] + m[1], m[2] + m[3], m[0] + m[4] + m[3], m[1] + m[4] + m[2]) ** 2:
            points = (family(KITE, m, {"p^2": threshold * (1 + Fraction(n, 10**6))}) for n in (-1, 1))
            below, above = (len(Curves(Symanzik.of(point.kinematics)).samples.points) for point in points)
            assert below == 0 < above


@pytest.mark.parametrize(
    ("momenta", "masses", "s", "reason"),
    [
        (SUNRISE, (0, 0, 0), "1-I", "Im F can be positive"),
        (SUNRISE, (1, 1, 1), "10-I", "Im F can be positive"),
        (SUNRISE, (1, 1, 1), "9+1e-14", "without being exactly on it"),
        (SUNRISE, (1, 2, 3), "36-1e-30", "without being exactly on it"),
        (SUNRISE, (1, 2, 0), "9+1e-20", "without being exactly on it"),
        (KITE, (1, 1, 1, 1, 0), "4-1e-14", "without being exactly on it"),
        (KITE, (1, 2, 3, 3, 1), "9+1e-100", "without being exactly on it"),
        (KITE, (1, 2, 3, 3, 1), "25+1e-16", "without being exactly on it"),
    ],
)
def test_kinematics(no_work, family, momenta, masses, s, reason):
    with pytest.raises(dctsym.UnsupportedError, match=reason):
        family(momenta, masses, {"p^2": s}).laurent()


@pytest.mark.parametrize(
    ("s", "arguments", "reason"),
    [
        (1, {"certified": True}, "certified"),
        (1, {"digits": 1000}, "limit"),
        (1, {"order": 100}, "limit"),
        (1, {"dimension": 100}, "limit"),
        (1, {"numerator": "x*k^2"}, "x"),
        (20, {"digits": 40}, "digits above a threshold"),
    ],
)
def test_arguments(no_work, family, s, arguments, reason):
    with pytest.raises(dctsym.InputError, match=reason):
        family(KITE, (1,) * 5, {"p^2": s}).laurent(**arguments)


def test_other_topologies(no_work, family):
    with pytest.raises(dctsym.UnsupportedError, match="4 branches"):
        family(["k", "l", "k+l", "k-l"], (1,) * 4, {"p^2": 0}).laurent()


def test_free_symbol(no_work, family):
    with pytest.raises(dctsym.InputError, match="no value for the symbol s"):
        family(SUNRISE, (1, 1, 1), {"p^2": "s"}).laurent()


@pytest.mark.parametrize("powers", [(1, 0, 0, 1, 1), (1, 1, 1, 1, 0)])
def test_value_at_a_pole(family, powers):
    with pytest.raises(dctsym.PoleError):
        family(KITE, (1,) * 5, {"p^2": 1}).value(powers, digits=50)
