"""Scans with invariants below the real axis."""

import numpy as np
import pytest
from references import bubble

from dctsym import FailedPointsWarning, pv

pytest.importorskip("numba")

S = np.array([-1 - 0.2j, 3.9 - 0.2j, 4.01 - 0.2j, 4.1 - 0.2j, 9 - 0.2j, 9, 9 + 0.2j, 30 - 5j])


@pytest.mark.parametrize("sheet", ["continued", "principal"])
def test_a_bubble_against_its_closed_form(sheet):
    s = S + 1e-200j
    beta = np.sqrt(1 - 4 / s)
    want = 2 - np.euler_gamma - beta * np.log((beta + 1) / (beta - 1))
    want += 2j * np.pi * beta * ((sheet == "continued") & (s.real > 4) & (s.imag < 0))
    assert np.allclose(pv.B0(S, 1, 1, sheet=sheet)[0], want, rtol=1e-10, atol=0)
    scan = bubble("s", 1, 1).scan({"s": S}, powers=[(1, 1)], numerator="I*l*p1", sheet=sheet)
    assert np.allclose(scan.coefficient(0).ravel(), -0.5j * S * want, rtol=1e-10, atol=0)


@pytest.mark.parametrize("sheet", ["continued", "principal"])
@pytest.mark.parametrize("msq", [0, 1, 1 - 0.02j])
def test_a_soft_vertex_against_the_exact_route(msq, sheet):
    found = pv.C0(msq, S, msq, 0, msq, msq, sheet=sheet)
    for i, s in enumerate(S):
        assert abs(found[0][i] - complex(pv.C0(msq, s, msq, 0, msq, msq, sheet=sheet)[0])) <= found.error(0)[i]


def test_ordinary_points_below_the_cut_stay_in_the_kernel():
    for sheet in ("continued", "principal"):
        assert not pv.B0(np.linspace(6, 20, 8) - 0.1j, 1, 1, sheet=sheet).rescued.any()


def test_refused_points_fail_alone():
    with pytest.warns(FailedPointsWarning, match="starts on a threshold"):
        assert list(pv.B0([5 - 1j, 4 - 1j], 1, 1, sheet="continued").failed) == [1]
    with pytest.warns(FailedPointsWarning, match='sheet="continued".*sheet="principal"'):
        assert list(pv.B0([5 - 1j, 5 + 1j], 1, 1).failed) == [0]
    for sheet in ("continued", "principal"):
        with pytest.warns(FailedPointsWarning, match="positive imaginary part"):
            assert list(pv.B0(9 - 1j, [1, 1 + 0.1j], 1, sheet=sheet).failed) == [1]
