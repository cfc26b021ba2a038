"""A spoiled contour, or a region that is withheld, ends in an error and never in a number."""

import pytest

import dctsym
from dctsym.branches.geometry import guard, pieces
from dctsym.branches.quadrature import adaptive, axes, driver

SUNRISE = ["k", "l", "k+l+p"]


@pytest.fixture
def spoiled(monkeypatch):
    """Every contour is turned the wrong way, and claims its margin all the same."""
    find = pieces.find_contour

    def backwards(*arguments):
        contour = find(*arguments)
        contour.kappa[:] *= -1
        return contour

    monkeypatch.setattr(pieces, "find_contour", backwards)
    monkeypatch.setattr(guard, "find_contour", backwards)
    monkeypatch.setattr(pieces, "guarded_contour", lambda curves, guard, contour: contour)


@pytest.fixture
def unwatched(spoiled, monkeypatch):
    monkeypatch.setattr(guard.Guard, "crossed", lambda self, points, kappa: points[:, 0] != points[:, 0])


def test_singular_points_are_followed(spoiled, family):
    with pytest.raises(dctsym.PrecisionError, match="would cross its path"):
        family(SUNRISE, (1, 1, 1), {"p^2": 20}).laurent()


def test_a_jump_is_noticed(unwatched, family, monkeypatch):
    monkeypatch.setattr(driver, "MAX_CONTOUR_ATTEMPTS", 1)
    with pytest.raises(dctsym.PrecisionError, match="not smooth"):
        family(SUNRISE, (1, 1, 1), {"p^2": 20}).laurent(digits=5)


def test_the_second_contour_disagrees(unwatched, family, monkeypatch):
    """Here the cells claim to have no error at all."""
    monkeypatch.setattr(axes.Axis, "truncation", lambda self, sums: (0 * sums[0], 0 * sums[0]))
    with pytest.raises(dctsym.PrecisionError, match="two contours"):
        family(SUNRISE, (1, 1, 1), {"p^2": 20}).laurent(digits=3)


def test_after_an_objection_a_smaller_contour_is_tried(family, monkeypatch):
    point = family(SUNRISE, (1, 0, 0), {"p^2": 20})
    want = point.laurent(digits=6)
    crossed, objections = guard.Guard.crossed, [True]

    def objects_once(self, points, kappa, angle=guard.AT_NODES):
        if angle == guard.AT_NODES and objections and objections.pop():
            return abs(kappa).max(axis=1) > 0.5
        return crossed(self, points, kappa, angle)

    monkeypatch.setattr(guard.Guard, "crossed", objects_once)
    got = point.laurent(digits=6)
    assert got.diagnostics.attempts == 2 and abs(got[0] - want[0]) <= got.error(0) + want.error(0)


@pytest.mark.parametrize("digits", [2, 6])
@pytest.mark.parametrize("withheld", [0, 1])
def test_a_missed_region_does_not_converge(family, monkeypatch, withheld, digits):
    """The non-planar vertex has a ray with two families that each bring a pole."""
    pytest.importorskip("numba")
    find = driver.tip_families

    def fewer(*arguments):
        found = find(*arguments)
        return found[:withheld] + found[withheld + 1 :] if [x.exponent for x in found] == [0, 0] else found

    monkeypatch.setattr(driver, "tip_families", fewer)
    monkeypatch.setattr(adaptive, "_MOST_RETREAT", 1.0)
    vertex = family(["k", "k+p+q", "l", "l+p", "k-l", "k-l+q"], [0] * 6, {"p^2": 0, "p*q": -1})
    with pytest.raises(dctsym.PrecisionError, match="does not follow its regions"):
        vertex.laurent(digits=digits)
