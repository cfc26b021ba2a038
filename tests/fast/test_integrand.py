import numpy as np
import pytest
from references import expansion, mp

import dctsym

pytest.importorskip("numba")

SUNRISE = dctsym.Family(["k^2-1", "l^2-2", "(k+l+p)^2-3"], ["k", "l"], ["p"], {"p^2": -5})


def simplex_rule(size, dimensions):
    """Gauss-Legendre on a cube, mapped to the simplex: its first `dimensions` coordinates, and the weights."""
    x, w = np.polynomial.legendre.leggauss(size)
    grid, weights = np.meshgrid(*[(x + 1) / 2] * dimensions), np.prod(np.meshgrid(*[w / 2] * dimensions), axis=0)
    X, left = [], 1
    for coordinate in grid:
        X.append(left * coordinate)
        weights, left = weights * left, left * (1 - coordinate)
    return X, weights


@pytest.mark.parametrize("X", [(0.2, 0.3), (0.1, 0.899999999999), (2, 3, 5)])
def test_sunrise_integrand_is_the_feynman_parameter_integrand(X):
    x = [mp.mpf(str(value)) for value in X]
    x += [1 - sum(x)] * (3 - len(x))
    U = x[0] * x[1] + x[0] * x[2] + x[1] * x[2]
    F = U * (x[0] + 2 * x[1] + 3 * x[2]) + 5 * x[0] * x[1] * x[2]
    want = expansion(lambda e: x[2] * mp.gamma(2 * e) * U ** (3 * e - 2) * F ** (-2 * e) * 9**e, -2, 3)
    scan = SUNRISE.integrand(X, (1, 1, 2), order=3, mu_squared=3)
    for k in range(-1, 4):
        assert abs(scan.coefficient(k).item() - want[k]) <= scan.error(k).item()
        assert scan.error(k) < 1e-10 * max(abs(want[j]) for j in range(-1, k + 1))
    assert scan.coefficient(-2) == 0


def test_own_integrator_reproduces_laurent():
    kite = dctsym.Family(["k^2-1", "(k+p)^2-2", "l^2-1", "(l+p)^2-3", "(k-l)^2-2"], ["k", "l"], ["p"], {"p^2": 2})
    options = {"order": 1, "dimension": 1, "normalization": "exp_gamma"}
    X, weights = simplex_rule(40, 2)
    scan, series = kite.integrand(X, (2, 1, 2, 1, 3), **options), kite.laurent((2, 1, 2, 1, 3), digits=6, **options)
    for k in (0, 1):
        assert (scan.coefficient(k) * weights).sum() == pytest.approx(complex(series[k]), rel=1e-6)


def test_three_loops():
    """A product of three tadpoles, each −Γ(3 − D/2)/2 · m^(D − 6), in a routing that hides it."""
    family = dctsym.Family(["(k+l)^2-1", "(l+r)^2-2", "r^2-3"], ["k", "l", "r"])
    X, weights = simplex_rule(20, 2)
    total = (family.integrand(X, (3, 3, 3), dimension=2).coefficient(0) * weights).sum()
    assert total == pytest.approx(-1 / (8 * 36), rel=1e-9)


def test_a_negative_power_and_a_numerator():
    """Two tadpoles in a routing that hides them. In D = 2, ∫ 1/(k² − m²)^n is (−1)^n/((n − 1) m^(2n − 2))."""
    family = dctsym.Family(["(k+l)^2-1", "(k+l+p)^2-5", "l^2-2"], ["k", "l"], ["p"], {"p^2": 7})
    x, w = np.polynomial.legendre.leggauss(40)
    scan = family.integrand([(x + 1) / 2], (4, -1, 4), dimension=2, numerator="l^2 + (k+l)*l")
    first = -1 / 2 + (7 - 4) / 3  # the line above the bar is ((k + l)² − 1) + 2 (k + l)·p + p² − 4
    second = -1 / (2 * 4) + 2 / (3 * 8)  # l² is (l² − 2) + 2; the odd terms vanish
    assert (scan.coefficient(0) * w / 2).sum() == pytest.approx(first * second, rel=1e-9)


def test_bad_points_are_marked():
    with pytest.warns(dctsym.DctsymWarning):
        scan = SUNRISE.integrand([[0.2, 1, 0.7], [0.3, 0, 0.7]])
    assert sorted(scan.failed) == [1, 2]
    assert np.isfinite(scan.coefficient(0)).tolist() == [True, False, False]


def test_refusals():
    with pytest.raises(dctsym.InputError, match="without a line"):
        SUNRISE.integrand([0.2, 0.3], (1, 0, 1))
    with pytest.raises(dctsym.InputError, match="free branch parameters"):
        SUNRISE.at(X=[0.2, 0.3]).integrand([0.2, 0.3])


@pytest.mark.parametrize(
    ("X", "powers"),
    [
        ([1.0, 1e-36, 1e-36], (1, 4, 4)),  # the factors underflow together
        ([1.0, 1e-60, 1e-60], (1, 4, 4)),  # I(X) overflows
        ([1e-3, 1e-318, 3e-318], (1, 2, 2)),  # U is subnormal
        ([1e90, 2e90, 1e-20], (5, 1, 1)),  # a factor overflows
        ([1.0, 1.0, 7e-323], (1, 1, 2)),  # a parameter and the result are subnormal
        ([1.0, 1.0, 1e-200], (1, 1, 4)),  # the result underflows
        (["1", "1e-400", "1e-400"], (1, 2, 2)),  # no double holds the parameters
        ([1.0, 1e-200, 1e-200], (3, 1, 1)),  # the result overflows
    ],
)
def test_factors_beyond_the_range_of_doubles(X, powers):
    """For equal masses F = U·ΣX, and the integrand is (−1)^ν Γ(ν − D) U^(−D/2) (ΣX)^(D − ν) ∏ X^(ν_b − 1)/Γ(ν_b)."""
    x, nu = [mp.mpf(str(value)) for value in X], sum(powers)
    U, monomial = (
        x[0] * x[1] + x[0] * x[2] + x[1] * x[2],
        mp.fprod(a ** (n - 1) / mp.gamma(n) for a, n in zip(x, powers)),
    )
    want = expansion(lambda e: mp.gamma(nu - 4 + 2 * e) * U**e * sum(x) ** (-2 * e), -1, 1)
    want = {k: (-1) ** nu * monomial / U**2 * sum(x) ** (4 - nu) * want[k] for k in want}
    vacuum = dctsym.Family(["k^2-1", "l^2-1", "(k+l)^2-1"], ["k", "l"])
    if max(map(abs, want.values())) > 1e308:
        with pytest.warns(dctsym.FailedPointsWarning, match="range of double"):
            assert np.isnan(vacuum.integrand(X, powers, order=1).coefficient(0))
        return
    scan = vacuum.integrand(X, powers, order=1)
    for k in (0, 1):
        assert abs(scan.coefficient(k).item() - want[k]) <= scan.error(k).item() <= 1e-9 * abs(want[k]) + 1e-320
