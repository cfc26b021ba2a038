"""The parts of the quadrature: the tip rule and the regions."""

from fractions import Fraction

import pytest
from references import expansion, mp

from dctsym.branches.tips.regions import PowerFamily, clusters, families_of, merged
from dctsym.branches.tips.rules import tip_basis, tip_nodes, tip_weights


def test_tip_rule_gives_poles_and_power_divergences():
    """On t^(−1 + ε)/(1 + t/8) + t^(−2ε)·log(t)/(1 − t/8), whose integral is summed term by term."""
    families = tuple(PowerFamily(Fraction(a), Fraction(b), j) for a, b, j in [(-1, 1, 0), (0, -2, 0), (0, -2, 1)])
    nodes = tip_nodes(families, 8)
    weights = [
        [mp.mpf(w.mid().str(40, radius=False)) for w in row]
        for row in tip_weights(tip_basis(families, 8), nodes, 5, 120)
    ]

    def by_rule(eps):
        values = (t ** (eps - 1) / (1 + t / 8) + t ** (-2 * eps) * mp.log(t) / (1 - t / 8) for t in map(mp.mpf, nodes))
        return sum(mp.polyval(row[::-1], eps) * value for row, value in zip(weights, values)) / eps**3

    def by_terms(eps):
        return sum(mp.mpf(-8) ** -k / (k - 1 + eps) - mp.mpf(8) ** -k / (k - 2 * eps) ** 2 for k in range(40))

    got, want = expansion(by_rule, -3, 1), expansion(by_terms, -3, 1)
    assert all(abs(got[k] - want[k]) < 1e-11 for k in want)


@pytest.mark.parametrize(
    ("F", "degree", "want"),
    [
        ([(2, 0, 1), (0, 2, 0)], 0, [(0, 0, 0), (Fraction(1, 2), -1, 0), (1, -1, 0)]),  # t + y²
        ([(1, 0, 1), (0, 1, 0)], -1, [(0, 0, 0), (0, -1, 0)]),  # t + y
    ],
)
def test_families_of_simple_integrals(F, degree, want):
    """∫ dy F^(degree − ε), with y in one branch and t the parameter of another."""

    def exponent(region):
        return sum(region.v) + degree * region.f

    found = merged(families_of(clusters(frozenset(F), (0, 0, 1), (0, 1)), exponent, lambda region: -region.f))
    assert set(found) == set(want)
