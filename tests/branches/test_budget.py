"""How the error that is allowed is shared among the cells, and when python-flint is worth its time."""

import numpy as np
import pytest
from references import assert_holds, mp

import dctsym
from dctsym.branches.nodes.fixed_branch import EXACT, FixedBranch
from dctsym.branches.quadrature.refinement import threshold


def test_a_costly_cell_may_keep_a_larger_error():
    errors, costs = np.array([[5.0, 0.1], [7.0, 9.0]]), np.array([[1], [4]])
    assert threshold(errors, 1.0, costs) == pytest.approx(np.array([[0.1, 0.1], [0.4, 0.4]]))
    assert np.isinf(threshold(errors, 22.0, costs)).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_levels_use_up_the_budget(seed):
    random = np.random.default_rng(seed)
    errors, costs = 10 ** random.uniform(-6, 2, (40, 2)), random.integers(1, 10_000, (40, 1))
    assert np.minimum(errors, threshold(errors, 0.5, costs)).sum() == pytest.approx(0.5)


@pytest.mark.parametrize(("roughness", "is_needed"), [(3e-5, False), (0.3, True)])
def test_python_flint_takes_rough_nodes_only_if_the_total_needs_it(monkeypatch, roughness, is_needed):
    """In a narrow range of X the kernels claim a large error, with any number of limbs."""
    pytest.importorskip("numba")
    solve, efforts = FixedBranch.__call__, set()

    def rough(self, arithmetic, X, order, effort):
        limbs = effort if effort == EXACT else min(effort, 2)  # more would only take long to compile
        values, sizes = solve(self, arithmetic, X, order, limbs), abs(arithmetic.rounded(X))
        if (chosen := sizes.min(axis=0) > 0.8 * sizes.max(axis=0)).any():
            efforts.add(effort)
        if effort < EXACT:
            values.errors[chosen] += roughness * abs(arithmetic.rounded(values.series))[chosen]
        return values

    monkeypatch.setattr(FixedBranch, "__call__", rough)
    family = dctsym.Family(["k^2-1", "k^2-1", "l^2-1", "(k-l)^2-1"], ["k", "l"])
    series = family.laurent(normalization="gamma", digits=4)
    clausen = 2 / mp.sqrt(3) * mp.clsin(2, mp.pi / 3)
    assert_holds(series, {-2: mp.mpf(1) / 2, -1: mp.mpf(1) / 2, 0: mp.mpf(1) / 2 - clausen}, 4)
    assert EXACT - 1 in efforts and (EXACT in efforts) == is_needed
