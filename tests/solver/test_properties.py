"""Identities that must hold at every point, drawn from ordinary and degenerate kinematics."""

import random
from fractions import Fraction
from itertools import pairwise

import drawing
import pytest
import sympy
from flint import acb
from references import as_dict, assert_holds, bubble, expansion, massless_bubble, mp

from dctsym import D, Family, epsilon
from dctsym.flow.precision import working_precision
from dctsym.kinematics.options import Options
from dctsym.solver import Integral, Problem, laurent_sums

KINDS = ["ordinary", "ordinary", *drawing.DEGENERATE]


@pytest.fixture(params=range(16), ids=lambda seed: f"{KINDS[seed % 8]}-{seed}")
def point(request):
    rng, kind = random.Random(request.param), KINDS[request.param % 8]
    lines = rng.choice([2, 3, 3, 4])
    masses, s = drawing.ordinary(rng, lines) if kind == "ordinary" else drawing.degenerate(rng, lines, kind)
    return masses, s, tuple(rng.choice([1, 1, 1, 2]) for _ in masses), rng


def assert_agree(x, y):
    """Within their errors, which the promise keeps small."""
    for k in range(-3, min(x.order, y.order) + 1):
        assert abs(mp.mpc(x[k]) - y[k]) <= mp.mpf(x.error(k)) + y.error(k)


def test_permutation_symmetry(point):
    masses, s, powers, rng = point
    order = rng.sample(range(len(masses)), len(masses))
    permuted = Family.from_invariants([masses[i] for i in order], [[s[i][j] for j in order] for i in order])
    assert_agree(
        Family.from_invariants(masses, s).laurent(powers, order=1),
        permuted.laurent([powers[i] for i in order], order=1),
    )


def test_scaling(point):
    masses, s, powers, rng = point
    unit = sympy.Rational(7, 3) ** rng.randint(-40, 40)
    scaled = Family.from_invariants([unit * m for m in masses], [[unit * x for x in row] for row in s])
    assert_agree(
        Family.from_invariants(masses, s).laurent(powers, order=1) * unit ** (2 - epsilon - sum(powers)),
        scaled.laurent(powers, order=1),
    )


def test_independence_of_d0_and_of_the_ray(point):
    masses, s, powers, rng = point
    family, options = Family.from_invariants(masses, s), Options(order=1)
    a, direction = rng.choice([Fraction(-19, 13), Fraction(2, 7)]), rng.choice([(3, -7), (-2, -9)])
    (other,) = laurent_sums(family.kinematics, [{Integral(powers): 1}], options, a=a, direction=direction)
    assert other.diagnostics.ray in (complex(*direction), None)  # None where the point is scaleless
    assert_agree(family.laurent(powers, order=1), other)


def test_dimension_shift(point):
    """Σ y = 1 gives I_ν(D) = −Σ ν_α I_{ν+e_α}(D + 2), for any kinematics."""
    masses, s, powers, _ = point
    family, lines = Family.from_invariants(masses, s), range(len(masses))
    raised = [family.laurent([n + (i == j) for j, n in enumerate(powers)], dimension=6, order=1) for i in lines]
    assert_agree(family.laurent(powers, order=1), -sum(n * series for n, series in zip(powers, raised)))


def test_dimension_shift_through_the_gram_matrix():
    """C I(D − 2) = (D − |ν| − 1) I(D) + Σ z I_{ν−e}(D − 2), with S solved here directly."""
    R = sympy.Matrix([[2, -7, 5], [-7, 4, 1], [5, 1, 6]])
    C, *z = sympy.Matrix([[0, 1, 1, 1], *([1, *row] for row in R.tolist())]).solve(sympy.Matrix([1, 0, 0, 0]))
    family = Family.from_matrix(R)
    lower = [family.laurent([int(i != j) for j in range(3)], dimension=2, order=2) for i in range(3)]
    right = family.laurent(order=2) * (D - 4) + sum(x * series for x, series in zip(z, lower))
    assert_agree(family.laurent(dimension=2, order=2) * C, right)


def test_a_rough_enclosure_holds_the_precise_value(point):
    masses, s, powers, _ = point
    family = Family.from_invariants(masses, s)
    rough, precise = (
        family.laurent(powers, order=2, digits=3, certified=True),
        family.laurent(powers, order=2, digits=40),
    )
    with working_precision(300):
        assert all(rough.ball(k).contains(acb(precise[k])) for k in range(-3, 3))
    assert_holds(rough, as_dict(precise), 3, known=40)


@pytest.mark.parametrize("powers", [(1, 1), (2, 1)])
def test_the_enclosure_widens_and_holds_when_the_series_are_cut_short(powers):
    class CutShort(Problem):
        def pieces(self, a, bits):
            return super().pieces(a, cut)

    want, radii = expansion(massless_bubble(5, *powers), -1, 2), []
    problem = CutShort(bubble(5, 0, 0).kinematics, [Integral(powers)], Options(certified=True))
    for cut in (150, 60, 25, 10):  # noqa: B007
        with working_precision(190):
            series = problem.estimates(2, 190)[Integral(powers)].series
            assert all(series[k].contains(acb(value)) for k, value in want.items())
            radii.append(float(series[2].rad()))
    assert radii[0] < 1e-35 and radii[-1] < 1e3
    assert all(wider > 100 * narrower for narrower, wider in pairwise(radii))
