"""Invariants from arrays of four-momenta, against `Family.from_momenta` at each point."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from phase_space import scattering

from dctsym import AdjustedMomentaWarning, Family, InputError, pv
from dctsym.symbolic.terms.one_loop import pairs

pytestmark = pytest.mark.filterwarnings("ignore::dctsym.NoNumbaWarning", "error::RuntimeWarning")

MASSES = [0, 0, 2.25, 2.25, 0]
MOMENTA = scattering([1.5, 0, 1.5], 6)  # legs 3 and 5 are on the shell of 2.25


def rounded(momenta, digits):
    return np.vectorize(lambda x: float(f"{x:.{digits}g}"))(momenta)


def one_by_one(momenta, masses, *legs, **options):
    rows = []
    for point in momenta:
        R = Family.from_momenta(masses, point, *legs, **options).kinematics.R
        rows.append([float((R[i, i] + R[j, j]) / 2 - R[i, j]) for i, j in pairs(len(masses))])
    return np.array(rows).T


@pytest.mark.filterwarnings("ignore::dctsym.AdjustedMomentaWarning")
@pytest.mark.parametrize(
    "momenta",
    [
        MOMENTA,
        rounded(MOMENTA, 11),
        rounded(MOMENTA, 7),
        MOMENTA.astype(np.float32),
        MOMENTA.astype(np.float32).astype(float),
        np.array([rounded(point, digits) for point, digits in zip(MOMENTA, (6, 8, 10, 13, 14, 17))]),
    ],
)
def test_rounding_is_judged_as_by_from_momenta(momenta):
    found = np.array(pv.invariants(momenta, MASSES))
    assert (found[:5].T == [0, 0, 2.25, 0, 2.25]).all()
    assert found == pytest.approx(one_by_one(momenta, MASSES), rel=1e-13, abs=1e-13)


def test_a_small_mass_beyond_rounding_is_kept():
    momenta = scattering([1e-3, 0], 3)
    with pytest.warns(AdjustedMomentaWarning) as caught:
        found = pv.invariants(momenta, [0] * 4)
        assert found[2] == pytest.approx(1e-6, rel=1e-6) and not found[3].any()
        assert not pv.invariants(momenta, [0] * 4, tolerance=1e-6)[2].any()
    assert len(caught) == 2 and "p4^2 was set" in str(caught[0].message) and caught[0].filename == __file__
    with pytest.warns(AdjustedMomentaWarning, match=r"p3\^2 was kept"):
        pv.invariants(scattering([3e-5, 0], 3), [0] * 4)


def test_stated_masses_and_exact_momenta_need_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        stated = pv.invariants(rounded(MOMENTA, 9).reshape(2, 3, 5, 4), MASSES, [0, 0, 2.25, 0, 2.25])
        decimals = [[0.5, 0, 0.3, 0.4], [0.5, 0, -0.3, -0.4], [-1, 0, 0, 0]]
        assert pv.invariants(decimals, [0, 0, 0]) == (0, 0, 1)
        assert pv.invariants([[5, 0, 3, 1], [-5, 0, -3, -1]], [1, 1]) == (15,)
    assert stated[2].shape == (2, 3) and (stated[2] == 2.25).all()


@pytest.mark.filterwarnings("ignore::dctsym.AdjustedMomentaWarning")
def test_a_shell_that_no_double_holds_keeps_its_infrared_pole():
    masses, third = [0, Fraction(1, 3), "1/3"], np.sqrt(1 / 3)
    momenta = scattering([third, third], 2)
    triangle = np.stack([momenta[:, 2], momenta[:, 0] + momenta[:, 1], momenta[:, 3]], axis=1)
    arguments = pv.invariants(triangle, masses)
    beta = np.sqrt(1 - 4 / 90)
    pole = (np.log((1 - beta) / (1 + beta)) + 1j * np.pi) / (30 * beta)
    assert pv.C0(*arguments, *masses)[-1] == pytest.approx([pole, pole], rel=1e-12)


@pytest.mark.filterwarnings("ignore::dctsym.AdjustedMomentaWarning")
def test_arrays_of_masses_and_missing_points():
    momenta = np.concatenate([scattering([m, m], 1) for m in (1.1, 1.3, 1.3)])
    momenta[2, 0, 1] = np.inf
    msq = np.array([1.21, 1.69, 1.69])
    np.testing.assert_array_equal(pv.invariants(momenta, [msq, msq, msq, 1 - 1j])[3], [1.21, 1.69, np.nan])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((abs(MOMENTA), MASSES), "not conserved at point 0"),
        ((MOMENTA, MASSES, [0] * 5), r"p3\^2 is 2.25 at point 0"),
        ((MOMENTA, MASSES[:4]), "5 momenta"),
        ((MOMENTA, [np.ones(2)] * 5), "broadcast"),
        ((MOMENTA, ["m"] * 5), "must be a number"),
        ((MOMENTA[..., :3], MASSES), "shape"),
        ((MOMENTA + 0j, MASSES), "real"),
        (([[5, 0, 3, 1], [-5, 0, -3, -1]], [1, 1], [15, 16]), "different masses"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(InputError, match=cause):
        pv.invariants(*arguments)
