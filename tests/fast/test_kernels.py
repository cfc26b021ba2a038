"""The parts of the compiled route that can be checked alone."""

from fractions import Fraction

import numpy as np
import pytest
import sympy

from dctsym import Family
from dctsym.fast.planning.plan import Request, make_plan
from dctsym.fast.planning.program import free_residue


def nodes_of(family):
    kinematics = family.kinematics
    powers = tuple(kinematics.corners())
    request = Request(kinematics, kinematics.symbols, powers, (0,) * len(powers), Fraction(4))
    return make_plan(request, tuple(map(free_residue, range(len(kinematics.symbols))))).layout


def test_symmetric_sectors_are_solved_once_and_scaleless_ones_are_not_integrated():
    invariants = [[0, 0, "s", 0], [0, 0, 0, "t"], ["s", 0, 0, 0], [0, "t", 0, 0]]
    assert len(nodes_of(Family.from_invariants([0] * 4, invariants)).targets) == 5  # a box, two triangles, two bubbles
    assert len(nodes_of(Family.from_invariants(["m"] * 4, invariants)).targets) == 7  # and a bubble at 0 and a tadpole


def test_shortest_decimals():
    pytest.importorskip("numba")
    from numba import njit

    from dctsym.fast.kernels.decimals import decimal_tail

    compiled = njit(lambda x: decimal_tail(x))
    random = np.random.default_rng(0)
    floats = [*random.normal(size=3000) * 10.0 ** random.integers(-240, 240, 3000), *np.arange(-50, 50) / 10]
    floats += [x for n in range(-70, 70) for y in (2.0**n, 10.0**n) for x in (y, *np.nextafter(y, [0, np.inf]))]
    doubtful = 0
    for x in map(float, [*floats, 5e-324, 1e300]):
        tail, error = compiled(x)
        assert abs(Fraction(repr(x)) - Fraction(x) - Fraction(tail)) <= error + abs(x) * 2.0**-103 + 5e-324
        doubtful += error > 0
    assert doubtful < len(floats) / 20


def test_names_of_symbols_are_only_names():
    pytest.importorskip("numba")
    family = Family.from_invariants(["lambda", "exit"], [[0, "1/N"], ["1/N", 0]])
    scan = family.scan({"lambda": 1, sympy.Symbol("exit"): 1, "N": [0.5]}, powers=[(1, 1)])
    assert scan.coefficient(0)[0] == pytest.approx(2 - np.euler_gamma - np.pi / 2, rel=1e-14)
