import random

import pytest
import sympy
from references import assert_holds, cases, expected, family_of, mp

from dctsym import D, Family, InputError, LimitError, UnsupportedError, expand
from dctsym.symbolic import FeynmanIntegral

m, m1, m2, s = sympy.symbols("m m1 m2 s")
CASES = [case for case in cases("one_loop_general") if "dots" in case["tags"]]
CASES += [case for case in cases("fixed_branch") if max(case["powers"]) > 1]


def assert_same_sum(found, want):
    masters = found.atoms(FeynmanIntegral)
    assert masters == want.atoms(FeynmanIntegral)
    for master in masters:
        assert sympy.cancel((found - want).xreplace(dict.fromkeys(masters, 0) | {master: 1})) == 0


def assert_reduction_holds(family, powers, shift, dimension=4):
    reduction = family.reduce(powers, shift)
    masters = {family.integral(corner) for corner in family.sectors().masters}
    assert reduction.atoms(FeynmanIntegral) <= masters
    found = expand(reduction, digits=12, dimension=dimension)
    want = family.laurent(powers, digits=12, dimension=dimension + shift)
    assert found.orders == want.orders
    for k in want.orders:
        assert abs(mp.mpc(found[k]) - want[k]) <= found.error(k) + want.error(k)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_values_to_30_digits(case):
    want = expected(case)
    found = expand(family_of(case).reduce(case["powers"]), order=max(want), digits=30)
    assert_holds(found, want, 30, case["digits"])


def test_the_tadpole():
    tadpole = Family.from_invariants(["m"], [[0]])
    assert_same_sum(tadpole.reduce((3,)), (D - 2) * (D - 4) / (8 * m**2) * tadpole.integral())
    assert_same_sum(tadpole.reduce((1,), 2), -2 * m / D * tadpole.integral())


def test_the_massless_triangle_is_a_bubble(massless_box):
    want = -2 * (D - 3) / ((D - 4) * s) * massless_box.integral((1, 0, 1, 0))
    assert_same_sum(massless_box.reduce((1, 1, 1, 0)), want)
    assert_same_sum(massless_box.reduce((1, 0, 1, 1)), want)


def test_a_bubble_at_zero_momentum_is_a_difference_of_tadpoles(bubble):
    family = bubble.at({"s": 0})
    assert_same_sum(family.reduce(), (family.integral((1, 0)) - family.integral((0, 1))) / (m1 - m2))
    equal = family.at({"m2": "m1"})
    assert_same_sum(equal.reduce((2, 1)), (D - 2) * (D - 4) / (8 * m1**2) * equal.integral((1, 0)))


def test_a_negative_power(bubble):
    assert_same_sum(bubble.reduce((1, -1)), (s + m1 - m2) * bubble.integral((1, 0)))


def test_a_numerator(bubble):
    A1, A2, B = map(bubble.integral, [(1, 0), (0, 1), (1, 1)])
    p_squared_B1 = (A1 - A2 - (s + m1 - m2) * B) / 2
    assert_same_sum(bubble.reduce(numerator="l*p1"), p_squared_B1)
    assert_same_sum(bubble.reduce((1, 0), 2, numerator="D * l^2"), -2 * (D + 2) * m1**2 / D * A1)


def test_integrals_without_a_scale_or_a_line_are_zero(massless_box):
    assert massless_box.reduce((2, 1, 0, 0)) == massless_box.reduce((0, 0, 0, 0)) == 0


def test_lines_with_factors():
    family = Family(["3*l^2 - 3", "2*(l+p)^2 - 2"], ["l"], ["p"], {"p^2": 5})
    assert_reduction_holds(family, (2, 3), 2)
    assert_reduction_holds(family, (-1, 2), 0)


@pytest.mark.parametrize("seed", range(20))
def test_degenerate_one_loop_kinematics(seed):
    draw = random.Random(seed)
    lines = range(draw.randint(2, 4))
    upper = [[draw.choice([0, 0, 0, 1, 1, 4, -1]) for _ in lines] for _ in lines]
    invariants = [[upper[min(i, j)][max(i, j)] if i != j else 0 for j in lines] for i in lines]
    family = Family.from_invariants([draw.choice([0, 0, 1, 1, 1, 4, "1 - I/2"]) for _ in lines], invariants)
    powers = [draw.choice([-1, 1, 1, 1, 2, 2, 3]) for _ in lines]
    assert_reduction_holds(family, powers, draw.choice([-2, 0, 2, 4]), draw.choice([4, 3, sympy.Rational(7, 3)]))


@pytest.mark.parametrize(
    ("case", "R"),
    [
        (1, [[2, 1, 0], [1, 4, 1], [0, 1, 2]]),
        (2, [[2, 0, -1], [0, 2, 0], [-1, 0, "1/4"]]),
        (3, [[2, 3, 0], [3, 4, 1], [0, 1, 2]]),
        (4, [[2, 3, 1], [3, 4, 0], [1, 0, 2]]),
    ],
)
@pytest.mark.parametrize("shift", [-2, 0, 1, 2])
def test_the_four_cases_at_two_loops(case, R, shift):
    family = Family.from_matrix(R, [2, 1])
    assert family.sector().case == case
    assert_reduction_holds(family, (2, 1, 2), shift)


def test_three_loops():
    family = Family.from_matrix([[2, 1, 0, 1], [1, 4, 1, 0], [0, 1, 2, 3], [1, 0, 3, 6]], [2, 1, 1], loops=3)
    assert_reduction_holds(family, (1, 2, 1, 1), -2)


def test_a_symbolic_reduction_specializes(free_box):
    values = {x: sympy.Rational(n * n + 1, n + 3) for n, x in enumerate(free_box.symbols)}
    assert_same_sum(free_box.reduce((2, 1, 1, 1)).xreplace(values), free_box.at(values).reduce((2, 1, 1, 1)))


def test_the_dimension_differs_from_a_symbol_named_d():
    tadpole = Family.from_invariants(["D"], [[0]])
    assert_same_sum(tadpole.reduce((2,)), (D - 2) / (2 * sympy.Symbol("D")) * tadpole.integral())


def test_refusals(bubble, sunrise, free_box):
    with pytest.raises(InputError, match="even"):
        bubble.reduce(shift=1)
    with pytest.raises(UnsupportedError, match="give X"):
        sunrise.reduce((2, 1, 1))
    with pytest.raises(UnsupportedError, match="no line with a positive power"):
        sunrise.at(X=[1, 1, 1]).reduce((2, -1, 1))
    with pytest.raises(LimitError):
        free_box.reduce((40, 40, 40, 40))
