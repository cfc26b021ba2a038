"""The pieces of the lattice sum, each against a calculation that does not use it."""

from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest
import sympy
from references import expansion, mp

from dctsym.branches.lattice import tails
from dctsym.branches.lattice.cones import simplicial_cones
from dctsym.branches.lattice.grids import Copies, origins
from dctsym.branches.lattice.sign import ON_THRESHOLD, margin
from dctsym.branches.nodes.arithmetic import with_limbs
from dctsym.branches.tips.regions import PowerFamily


def test_differences_give_poles_and_power_divergences():
    """On t^(−1 + ε)/(1 + t/8) + t^(−2ε)·log(t)/(1 − t/8) at t = e^(−n), which is summed as geometric series."""
    families = tuple(PowerFamily(Fraction(a), Fraction(b), j) for a, b, j in [(-1, 1, 0), (0, -2, 0), (0, -2, 1)])
    arithmetic, size = with_limbs(3), 19
    with arithmetic.scope():
        limbs = arithmetic.limbs(tails.differences(arithmetic, families, 1.0, size, 5))
    weights = [
        [mp.fsum(complex(x) for n in range(node, size) for x in limbs[:, n, n - node, k]) for k in range(5)]
        for node in range(size)
    ]

    def by_rule(eps):
        nodes = (mp.exp(-n) for n in range(size))
        values = (t ** (eps - 1) / (1 + t / 8) + t ** (-2 * eps) * mp.log(t) / (1 - t / 8) for t in nodes)
        return sum(mp.polyval(row[::-1], eps) * value for row, value in zip(weights, values)) / eps**3

    def by_terms(eps):
        ratios = ((k, mp.exp(1 - k - eps), mp.exp(2 * eps - k)) for k in range(30))
        return sum(mp.mpf(-8) ** -k / (1 - p) - mp.mpf(8) ** -k * q / (1 - q) ** 2 for k, p, q in ratios)

    got, want = expansion(by_rule, -3, 1), expansion(by_terms, -3, 1)
    assert all(abs(got[k] - want[k]) < 1e-18 for k in want)


def test_the_cones_of_all_pairs_are_the_orderings():
    pairs = [np.eye(4, dtype=int)[[i, j]] for i in range(4) for j in range(i)]
    orders = {tuple(np.argsort(np.sum(rays, axis=0))) for rays in simplicial_cones(pairs)}
    assert orders == set(permutations(range(4)))


@pytest.mark.parametrize("seed", range(4))
def test_the_cones_hold_every_point_of_every_copy_once(seed):
    """Also the points on walls, and where a cone holds several grids. In each cone one monomial leads."""
    rng, copies = np.random.default_rng(seed), Copies.of(4, seed % 2)
    polynomials = [np.eye(4, dtype=int), *(rng.multinomial(3, [0.25] * 4, 4) for _ in range(2))]
    counts = {}
    for rays in simplicial_cones(polynomials):
        for exponents in polynomials:
            powers = exponents @ np.array(rays).T
            assert (powers == powers.min(axis=0)).all(axis=1).any()
        steps = copies.number * np.array(list(product(range(9), repeat=3))) @ np.array(rays)
        for copy, starts in enumerate(origins(rays, copies)):
            points = (starts[:, None] + steps).reshape(-1, 4) - copy * np.array(copies.generator)
            for point in points[(abs(points) <= copies.number * (copy < 2)).all(axis=1) & (copy < 2)].tolist():
                counts[copy, *point] = counts.get((copy, *point), 0) + 1
    assert len(counts) == 2 * 3**3 and set(counts.values()) == {1}


@pytest.mark.parametrize(
    ("branches", "long_steps"), [(3, True), (4, True), (4, False), (5, True), (6, True), (7, True)]
)
def test_the_mean_of_the_copies_is_free_of_lower_orders(branches, long_steps):
    copies = Copies.of(branches, long_steps)
    m = np.array(list(product(range(1 - copies.order, copies.order), repeat=branches)))
    lower = m[(m.sum(axis=1) == 0) & m.any(axis=1) & (abs(m).sum(axis=1) < 2 * copies.order)]
    assert len(lower) and (lower @ copies.generator % copies.number).all()


def banana(s, masses):
    x = sympy.symbols(f"x:{len(masses)}")
    F = sympy.prod(x) * (sum(1 / y for y in x) * sum(m**2 * y for m, y in zip(masses, x)) - s)
    return {monomial: Fraction(c.p, c.q) for monomial, c in sympy.Poly(sympy.expand(F), *x).terms()}


@pytest.mark.parametrize("masses", [(1, 1, 1, 1), (1, 2, 3, 40), (0, 1, 1, 5), (0, 0, 1, 2, 3)])
def test_the_margin_changes_its_sign_at_the_threshold(masses):
    """With a massless line, F vanishes first where a parameter is infinite."""
    threshold, own = sympy.Integer(sum(masses) ** 2), sum(m**2 for m in masses)
    below = margin(banana(own + (threshold - own) * 3 / 4, masses))
    assert below.value == pytest.approx(0.25, abs=1e-6) and below.is_proved
    assert abs(margin(banana(threshold, masses)).value) < ON_THRESHOLD
    assert margin(banana(threshold * 100_001 / 100_000, masses)).value < -ON_THRESHOLD
