"""The reduction of raised powers inside the kernel, against python-flint, which lets the raised powers flow."""

import itertools

import pytest

from dctsym import Family, fast, pv
from dctsym.kinematics.options import Options
from dctsym.solver import Integral, laurent_sums

pytest.importorskip("numba")

from dctsym.fast.solving import escalation

LIGHT_LIKE = [[0, 0, "s", 0], [0, 0, 0, "t"], ["s", 0, 0, 0], [0, "t", 0, 0]]
TRIANGLE = [[0, "s", "t"], ["s", 0, "u"], ["t", "u", 0]]
FAMILIES = {  # each meets another rule of the reduction
    "regular": (["a", 2, 3], TRIANGLE, {"a": 1.5 - 0.25j, "s": 11.0, "t": -2.0, "u": 0.7}),
    "light-like legs, z0 = 0": ([1, 2, 3, 4], LIGHT_LIKE, {"s": 30.0, "t": -7.0}),
    "massless, C = 0": ([0] * 4, LIGHT_LIKE, {"s": 3.0, "t": -1.0}),
    "equal masses, flat directions": ([1] * 4, LIGHT_LIKE, {"s": 5.0, "t": -2.0}),
    "two equal lines": ([1, 1, 2], [[0, 0, "s"], [0, 0, "s"], ["s", "s", 0]], {"s": 9.0}),
    "soft": ([0, 1, 1], [[0, 1, 1], [1, 0, "s"], [1, "s", 0]], {"s": -3.0}),
}


@pytest.fixture
def plans(monkeypatch):
    """The plan of every call of the kernel."""
    seen, launch = [], escalation.launch
    monkeypatch.setattr(escalation, "launch", lambda plan, *rest: seen.append(plan) or launch(plan, *rest))
    return seen


def assert_like_python_flint(family, values, integrals, dimension):
    powers, shifts = zip(*integrals)
    options = Options.read(order=1, digits=18, dimension=dimension)
    scan = fast.scan(
        family.kinematics, values, powers=powers, shifts=shifts, options=Options.read(order=1, dimension=dimension)
    )
    exact = laurent_sums(family.at(values).kinematics, [{Integral(*each): 1} for each in integrals], options)
    for want, found, errors in zip(exact, scan.values[0], scan.errors[0], strict=True):
        scale = max(abs(want[k]) for k in scan.orders)
        for k, value, error in zip(scan.orders, found, errors):
            assert abs(value - want[k]) <= error + want.error(k) and error <= 1e-10 * scale


@pytest.mark.parametrize("dimension", ["4", "39/10"])
@pytest.mark.parametrize("name", FAMILIES)
def test_every_kind_of_sector(name, dimension, plans):
    masses, invariants, values = FAMILIES[name]
    rest = (1,) * (len(masses) - 3)
    powers = [(*nu, *rest) for nu in ((1, 1, 1), (3, 1, 1), (1, 2, 2), (2, 0, 3), (2, 2, 2))]
    integrals = list(itertools.product(powers, (0, 3, 6)))
    assert_like_python_flint(Family.from_invariants(masses, invariants), values, integrals, dimension)
    assert all(plan.rank for plan in plans)


def test_the_flow_does_not_grow_with_the_rank(plans):
    for rank in (2, 4):
        pv.coefficients("D", 0, 0, 0, 0, [30.0], -7, 1, 2, 3, 4, rank=rank)
    assert {len(plan.layout.nodes) for plan in plans} == {15}


@pytest.mark.parametrize("min_digits", [0, 10])
@pytest.mark.parametrize("gap", [1e-9, 0])
def test_a_small_gram_determinant_costs_no_digits(gap, min_digits, plans):
    arguments = 1.0, 4.0, 9.0 + gap, 1, 2, 3
    found = pv.coefficients("C", *([x] for x in arguments), rank=4, min_digits=min_digits)
    for name in ("C0", "C001", "C1122"):
        want = getattr(pv, name)(*arguments)[0]
        assert abs(found[name][0][0] - want) <= found[name].error(0)[0] <= 1e-10 * abs(want)
    assert not gap or not plans[-1].rank
