"""Lorentz components, against their definition and by contraction."""

import numpy as np
import pytest
from phase_space import scattering

from dctsym import D, FailedPointsWarning, Family, InputError, pv

pytestmark = pytest.mark.filterwarnings("ignore::dctsym.NoNumbaWarning", "ignore::dctsym.AdjustedMomentaWarning")

G = np.diag([1.0, -1, -1, -1])


def test_tadpole_is_made_of_the_metric():
    """∫ l^μ l^ν l^ρ l^σ = (g g + g g + g g) m⁴ A0/(D(D + 2))."""
    T, scalar = pv.tensor([[0, 0, 0, 0]], [2], 4, order=1), 4 * pv.A0(2, order=1) / (D * (D + 2))
    metrics = sum(np.einsum(f"{pair}->abcd", G, G) for pair in ("ab,cd", "ac,bd", "ad,bc"))
    for k in (-1, 0, 1):
        assert (abs(T[k] - metrics * complex(scalar[k])) <= T.error(k)).all() and T.error(k).max() < 1e-10
    assert not pv.tensor(np.zeros((3, 1, 4)), [2], 3)[0].any() and pv.tensor(np.zeros((3, 1, 4)), [2], 1).shape == (3,)


def test_upper_indices_and_the_routing():
    p = np.array([3, 0.5, -1, 2])
    assert pv.tensor([p, -p], [1, 1], 1)[0] == pytest.approx(-p / 2 * complex(pv.B0(3.75, 1, 1)[0]), rel=1e-12)
    assert pv.tensor([p, -p], [1, 1], 0)[0] == pytest.approx(complex(pv.B0(3.75, 1, 1)[0]), rel=1e-12)


@pytest.mark.parametrize("masses", [[0, 0, 0], [1, 2 - 0.25j, 0.5]])
def test_contraction_with_an_outside_vector_is_a_numerator(masses):
    p = np.array([[2, 0, 0, 2], [1.5, 1.5, 0, 0], [-3.5, -1.5, 0, -2]])
    e = np.array([0.5, 1, -2, 0.25])
    vectors = {"p1": p[0], "p2": p[1], "e": e}
    products = {f"{a}*{b}": vectors[a] @ G @ vectors[b] for a in vectors for b in vectors if a <= b}
    lines = [f"{q}^2 - m{i}" for i, q in enumerate(("l", "(l+p1)", "(l+p1+p2)"))]
    family = Family(lines, ["l"], list(vectors), products).at({f"m{i}": m for i, m in enumerate(masses)})
    want = family.laurent(numerator="(l*e)^3 * (l*p2)", order=1, mu_squared=3)
    T = pv.tensor(p, masses, 4, order=1, mu_squared=3)
    for k in range(-2, 2):
        found, error = (np.einsum("abcd,a,b,c,d", x, *map(f, (G @ e, G @ e, G @ p[1], G @ e))) for x, f in
                        ((T[k], np.array), (T.error(k), abs)))  # fmt: skip
        assert abs(found - complex(want[k])) <= error + 1e-14 * abs(found) < 1e-7


@pytest.mark.parametrize(("legs", "rank"), [(4, 4), (5, 3), (6, 2)])
def test_contraction_with_a_leg_cancels_lines(legs, rank):
    """2 l·p₂ = D₂ − D₁ + m₂² − m₁² − k₂² + k₁²."""
    pytest.importorskip("numba")
    p, masses = scattering([0.5, 0, 1, 0][: legs - 2], 3), [1, 2, 0.5, 1.5, 0, 3][:legs]

    def without(line):
        merged = np.delete(p, line, axis=1)
        merged[:, line - 1] += p[:, line]
        return pv.tensor(merged, masses[:line] + masses[line + 1 :], rank - 1)[0]

    k1, k2 = p[:, 0], p[:, 0] + p[:, 1]
    f = masses[2] - masses[1] - ((k2 @ G) * k2).sum(axis=1) + ((k1 @ G) * k1).sum(axis=1)
    T, lower = pv.tensor(p, masses, rank), pv.tensor(p, masses, rank - 1)[0]
    want = without(2) - without(1) + np.einsum("n,n...->n...", f, lower)
    assert T[0].shape == (3, *[4] * rank) and T.error(0).max() < 1e-10 * abs(T[0]).max()
    assert 2 * np.einsum("n...a,na->n...", T[0], p[:, 1] @ G) == pytest.approx(want, abs=1e-10 * abs(want).max())


def test_coefficients_that_cancel_are_redone():
    pytest.importorskip("numba")
    p = scattering([0, 0, 0], 8, s=400)
    rough, fine = (pv.tensor(p, [1, 2, 3, 4, "1/3"], 3, min_digits=n, mu_squared=np.arange(1, 9)) for n in (0, 12))
    assert (abs(rough[0] - fine[0]) <= rough.error(0) + fine.error(0)).all() and fine.rescued.any()
    assert (fine.error(0).max(axis=(1, 2, 3)) < 1e-12 * abs(fine[0]).max(axis=(1, 2, 3))).all()


def test_arithmetic_and_failed_points():
    p = np.array([[[e, 0, 0, 1], [-e, 0, 0, -1]] for e in (2, 3, np.nan, 4)])
    with pytest.warns(FailedPointsWarning):
        T, b = pv.tensor(p, [1, 1], 1, order=1), pv.tensor(p, [1, 1], 0, order=1)
    total = T * b + p[:, 0] * (T * 0 + b * b) / 2
    assert list(T.failed) == list(total.failed) == [2] and np.isnan(T[0][2]).all() and total[0].shape == (4, 4)
    assert (abs(total[0]) <= total.error(0))[[0, 1, 3]].all() and "tensor of rank 1 at 4 points" in repr(T)


@pytest.mark.parametrize(
    ("rank", "options", "cause"), [(-1, {}, "negative"), (9, {}, "limit"), (2, {"mu": 2}, "pv.tensor .* mu_squared")]
)
def test_refusals(rank, options, cause):
    with pytest.raises(InputError, match=cause):
        pv.tensor([[0, 0, 0, 0]], [1], rank, **options)
