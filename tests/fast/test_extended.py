"""Fixed-branch integrals at arrays of X, in every precision of the kernel."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from references import mp

from dctsym import Family

pytest.importorskip("numba")

from dctsym.fast.extended import Evaluator

KITE = Family(["3*l^2-1", "(l+p)^2", "k^2-2", "(k+p)^2-1", "(l-k)^2"], ["l", "k"], ["p"], {"p^2": 20})
INTEGRALS = [((1, 1, 1, 1, 1), 0), ((2, 1, 1, 1, 1), 2)]


def restored(found, node, integral, degree, loops=2):
    """The coefficients and their errors for R itself."""
    log = int(found.exponents[node]) * mp.log(2)
    values = [sum(map(mp.mpc, limbs)) for limbs in found.limbs[:, node, integral].T]
    unit = [mp.exp(degree * log) * (-loops * log) ** n / mp.factorial(n) for n in range(len(values))]
    return [
        [sum(size(unit[n]) * series[k - n] for n in range(k + 1)) for k in range(len(values))]
        for series, size in ((values, mp.mpc), (found.limb_errors[node, integral], abs))
    ]


@pytest.mark.parametrize(
    ("limbs", "bits", "digits"), [(1, None, 8), (2, 79, 16), (2, None, 24), (3, 118, 28), (3, None, 39), (4, None, 55)]
)
def test_every_limb_adds_its_digits(limbs, bits, digits):
    X = np.array([[1], [0.375], [0.0625]])
    evaluator = pickle.loads(pickle.dumps(Evaluator(KITE.kinematics, INTEGRALS, Fraction(4), 1)))
    found = evaluator(X, 0 * X, limbs, bits=bits)
    point = KITE.at(X=[Fraction(x) for x in X[:, 0]])
    with mp.workdps(80):
        for integral, (powers, shift) in enumerate(INTEGRALS):
            exact = point.laurent(powers, order=1, digits=68, dimension=4 + shift)
            values, errors = restored(found, 0, integral, 4 + shift - sum(powers))
            for k, (value, error) in enumerate(zip(values, errors), -evaluator.poles):
                assert abs(value - exact[k]) <= error <= 10.0**-digits * abs(exact[max(k, 0)])


def test_a_common_phase_of_x_only_turns_the_result():
    """R has the degree 3 in X, so these phases put the singular points on and next to the ray."""
    phases = np.linspace(-0.5, 0.5, 21)
    X = np.outer([1, 0.375, 0.0625], np.exp(1j * phases))
    family = Family(["l^2-1", "(l+p)^2-3", "k^2-2", "(k+p)^2-1", "(l-k)^2-1"], ["l", "k"], ["p"], {"p^2": -2})
    found = Evaluator(family.kinematics, INTEGRALS[:1], Fraction(4), 0)(X, 0 * X, 2)
    want = complex(family.at(X=[1, 0.375, 0.0625]).laurent(order=0)[0]) * np.exp(-3j * phases)
    assert found.solved.all()
    unit = 2.0**-found.exponents
    assert (abs(found.heads[:, 0, -1] * unit - want) <= found.errors[:, 0, -1] * unit + 1e-14 * abs(want)).all()
    assert (found.errors[:, 0, -1] * unit < 1e-8 * abs(want)).all()


def test_a_node_that_cannot_be_done_costs_only_itself():
    X = np.array([[1, 1, 0], [0.5, np.nan, 0], [0.25, 1, 0]])
    found = Evaluator(KITE.kinematics, INTEGRALS, Fraction(4), 0)(X, 0 * X, 1)
    assert found.solved.tolist() == [True, False, False] and np.isinf(found.errors[1:]).all()


@pytest.mark.parametrize(("square", "reduced"), [(20, True), ("1/10^9", False)])
def test_raised_powers_are_reduced_unless_a_gram_determinant_is_small(square, reduced, caplog):
    caplog.set_level("DEBUG", "dctsym.fast")
    kite = Family(["l^2-1", "(l+p)^2-3", "k^2-2", "(k+p)^2-7", "(l-k)^2"], ["l", "k"], ["p"], {"p^2": square})
    integrals, X = [((3, 1, 2, 2, 1), 4), ((1, 2, 1, 0, 2), 1)], np.array([[1], [0.375], [0.0625]])
    evaluator = Evaluator(kite.kinematics, integrals, Fraction(4), 1)
    found, point = evaluator(X, 0 * X, 2), kite.at(X=[Fraction(x) for x in X[:, 0]])
    assert ("flow unreduced" not in caplog.text) == reduced
    with mp.workdps(50):
        for integral, (powers, shift) in enumerate(integrals):
            exact = point.laurent(powers, order=1, digits=36, dimension=4 + shift)
            values, errors = restored(found, 0, integral, 4 + shift - sum(powers))
            for k, (value, error) in enumerate(zip(values, errors), -evaluator.poles):
                assert abs(value - exact[k]) <= error <= 1e-20 * abs(exact[max(k, 0)])


def test_raised_powers_at_three_loops_and_six_branches():
    lines = ["k^2-1", "(k+p)^2", "l^2-2", "(l+p)^2-1", "q^2", "(k-l)^2", "(l-q)^2-3", "(k-q)^2-1"]
    family, X = Family(lines, ["k", "l", "q"], ["p"], {"p^2": 11}), np.array([[8, 3, 1, 5, 2, 7]]).T / 8
    integrals = [((2, 2, 3, 1, 1, 2, 1, 1), 3), ((1, 3, 0, 1, 1, 1, 1, 2), 2), ((1,) * 8, 4)]
    evaluator = Evaluator(family.kinematics, integrals, Fraction(4), 1)
    found, point = evaluator(X, 0 * X, 2), family.at(X=[Fraction(x) for x in X[:, 0]])
    with mp.workdps(50):
        for integral, (powers, shift) in enumerate(integrals):
            exact = point.laurent(powers, order=1, digits=36, dimension=4 + shift)
            values, errors = restored(found, 0, integral, mp.mpf(3 * (4 + shift)) / 2 - sum(powers), loops=3)
            for k, (value, error) in enumerate(zip(values, errors), -evaluator.poles):
                assert abs(value - exact[k]) <= error <= 1e-20 * abs(exact[max(k, 0)])
