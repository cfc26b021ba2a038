import random

import mpmath
import pytest
import sympy

from dctsym import D, Family, InputError, LimitError, pv
from dctsym.numerators import decompose
from dctsym.solver import Integral

mp = mpmath.mp.clone()
mp.dps = 40
OPTIONS = {"order": 2, "digits": 25}
PRODUCTS = {"p1^2": "1/4", "p2^2": "1/2", "(p1+p2)^2": "s", "v*p1": 3, "v*p2": -2, "v^2": 5}


def triangle(lines=("l^2 - 1", "(l+p1)^2 - msq", "(l+p1+p2)^2 - 1/2")):
    return Family(lines, ["l"], ["p1", "p2", "v"], PRODUCTS)


TRIANGLE = triangle().at({"s": 12, "msq": "9/4"})


def assert_equal(left, right):
    difference = left - right
    for k in range(-3, left.order + 1):
        assert abs(difference[k]) <= difference.error(k) <= 1e-20 * max(abs(left[j]) for j in left.orders)


@pytest.mark.parametrize("powers", [(1, -1, 1), (2, -3, 1), (1, -7, 3)])
def test_negative_power_in_the_massless_triangle(powers):
    """With two lightlike legs the triangle is a product of gamma functions, for any powers."""
    a, _, c = powers
    half, total = mp.mpf(39) / 20, sum(powers)
    gammas = mp.gammaprod([total - half, half - total + a, half - total + c], [a, c, 2 * half - total])
    want = (-1) ** total * mp.mpf(3) ** (half - total) * gammas
    for family in (
        Family(["l^2", "(l+p1)^2", "(l+p1+p2)^2"], ["l"], ["p1", "p2"], {"p1^2": 0, "p2^2": 0, "p1*p2": "-3/2"}),
        Family.from_invariants([0, 0, 0], [[0, 0, -3], [0, 0, 0], [-3, 0, 0]]),
        Family.from_matrix([[0, 0, 3], [0, 0, 0], [3, 0, 0]]),
    ):
        assert abs(family.value(powers, dimension="39/10", digits=25) / want - 1) < 1e-24


@pytest.mark.parametrize(("n", "j", "power"), [(1, 0, 1), (2, 3, 2), (5, 1, 4)])
def test_tadpole_with_a_momentum_that_no_line_carries(n, j, power):
    """(l·v)^2n (l²)^j/(l² − 2)^power is an angular average times a radial beta function."""
    family = Family(["(l+p)^2 - 2"], ["l"], ["p", "v"], {"p^2": 7, "p*v": 4, "v^2": 3})
    half = mp.mpf(37) / 20
    angular = 3**n * mp.rf(mp.mpf(1) / 2, n) / mp.rf(half, n)
    radial = (-1) ** (n + j + power) * 2 ** (half + n + j - power) * mp.beta(half + n + j, power - half - n - j)
    found = family.value([power], numerator=f"((l+p)*v)^{2 * n} * (l+p)^{2 * j}", dimension="37/10", digits=25)
    assert abs(found / (angular * radial / mp.gamma(half)) - 1) < 1e-24


def test_numerators_are_contracted_tensors():
    """With k_1 = p1 and k_2 = p1 + p2: v·k_i = (3, 1), p1·k_i = (1/4, 47/8), k_2² = 12 and v² = 5."""
    family = triangle().at({"s": 12, "msq": "9/4-I/8"})
    C = pv.coefficients("C", "1/4", "1/2", 12, 1, "9/4-I/8", "1/2", rank=3, **OPTIONS)
    cube = 27 * C["C111"] + 27 * C["C112"] + 9 * C["C122"] + C["C222"] + 15 * (3 * C["C001"] + C["C002"])
    for numerator, want in {
        "l*v": 3 * C["C1"] + C["C2"],
        "l*p1": (2 * C["C1"] + 47 * C["C2"]) / 8,
        "(l*v)^2": 5 * C["C00"] + 9 * C["C11"] + 6 * C["C12"] + C["C22"],
        "(l*p1)^2": (16 * C["C00"] + 4 * C["C11"] + 188 * C["C12"] + 47**2 * C["C22"]) / 64,
        "l^2": D * C["C00"] + (C["C11"] + 47 * C["C12"]) / 4 + 12 * C["C22"],
        "(l*v)^3 - p1*v": cube - 3 * C["C0"],
    }.items():
        assert_equal(family.laurent(numerator=numerator, **OPTIONS), want)


def test_vanishing_gram_determinant():
    family = Family.from_invariants([1, 2, "1/2"], [[0, 1, 9], [1, 0, 4], [9, 4, 0]])
    C = pv.coefficients("C", 1, 4, 9, 1, 2, "1/2", rank=2, **OPTIONS)
    assert_equal(family.laurent(numerator="(l*p1)^2", **OPTIONS), C["C00"] + C["C11"] + 6 * C["C12"] + 9 * C["C22"])


@pytest.mark.parametrize("seed", range(5))
def test_loop_momentum_can_be_shifted_and_lines_reordered(seed):
    """Both change which products are cancelled and which are averaged. Some lines have dependent momenta."""
    rng = random.Random(seed)
    lines = rng.sample(["L^2 - 1", "(L+p1)^2", "(L+2*p1)^2 - 3", "(L-p2)^2 - 1 + I/4", "L^2 - 5", "(L+v/3)^2 - 2"], 4)
    powers = [rng.choice(choices) for choices in ((1, 2), (1, 2), (0, 1), (-2, -1, 0))]
    numerator = "*".join(rng.choice(["(L*p1 - 2)", "(L*p2)", "(L*v + s)", "(L^2 + 1)"]) for _ in range(3))

    def evaluate(momentum, step):
        family = triangle([line.replace("L", momentum) for line in lines[::step]]).at({"s": -7})
        return family.laurent(powers[::step], numerator=numerator.replace("L", momentum), **OPTIONS)

    assert_equal(evaluate("l", 1), evaluate("(p1 - 2*v - l)", -1))


def test_negative_power_is_a_numerator():
    numerator = "((l+p1)^2 - msq)^2"
    assert_equal(TRIANGLE.laurent((2, -2, 1), **OPTIONS), TRIANGLE.laurent((2, 0, 1), numerator=numerator, **OPTIONS))


def test_lines_keep_the_factor_that_they_were_written_with():
    scaled = triangle(["1 - l^2", "(2*l+2*p1)^2 - 4*msq", "3*(l+p1+p2)^2 - 3/2"]).at({"s": 12, "msq": "9/4"})
    for powers, factor in [((1, 1, 1), "-1/12"), ((2, -1, 1), "4/3"), ((-1, 2, -2), "-9/16")]:
        want = TRIANGLE.laurent(powers, numerator="(l*v)^2 + l*p1", **OPTIONS) * sympy.S(factor)
        assert_equal(scaled.laurent(powers, numerator="(l*v)^2 + l*p1", **OPTIONS), want)


def test_denominators_cancel_exactly():
    assert decompose(TRIANGLE.kinematics, (1, 2, 1), "((l+p1)^2 - msq) * (l^2 - 1)") == {Integral((0, 1, 1)): 1}
    assert decompose(TRIANGLE.kinematics, (1, 1, 1), "0") == decompose(TRIANGLE.kinematics, (0, -1, -2)) == {}
    bubble = Family.from_invariants([0, 0], [[0, 5], [5, 0]]).laurent(numerator="(l+p1)^2 * (l*p1)", order=3)
    assert not bubble.orders
    assert bubble.error(3) == 0


def test_numerator_that_vanishes_by_symmetry():
    family = Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p", "v"], {"p^2": 5, "p*v": 3, "v^2": 2})
    series = family.laurent(numerator="((2*l+p)*v)^3", order=1)
    assert series[-1] == series[0] == series[1] == 0
    assert series.error(1) < 1e-30


def test_the_dimension_in_a_numerator():
    want = TRIANGLE.laurent(numerator="l^2", order=3, digits=25) * ((D - 1) / (D - 4))
    assert_equal(TRIANGLE.laurent(numerator="(D - 1)/(D - 4) * l^2", **OPTIONS), want)
    family = Family(["l^2 - D"], ["l"])
    assert decompose(family.kinematics, (1,), "D") == {Integral((1,)): sympy.Symbol("D")}
    assert decompose(family.at({"D": 3}).kinematics, (1,), "D") == {Integral((1,)): 3}


def test_symbolic_kinematics():
    family = Family(
        ["l^2 - m", "(l + x*p)^2 - 1/m", "(l+k)^2 - I*g"], ["l"], ["p", "k"], {"p^2": "s/(1+m)", "k^2": 0, "p*k": "t"}
    )
    for x in (0, "2/3"):
        values = {"m": 2, "x": x, "g": -1, "s": 7, "t": "-1/5"}
        point, rules = family.at(values), {sympy.Symbol(name): sympy.S(value) for name, value in values.items()}
        total = sum(
            point.laurent(integral.powers, dimension=4 + integral.shift, **OPTIONS) * sympy.expand(c.xreplace(rules))
            for integral, c in decompose(family.kinematics, (1, 2, -2), "t * (l*p) + 1").items()
        )
        assert_equal(point.laurent((1, 2, -2), numerator="t * (l*p) + 1", **OPTIONS), total)


def test_certified():
    rough, fine = (TRIANGLE.laurent((1, -1, 1), numerator="l*v", digits=n, certified=True) for n in (8, 40))
    assert rough.ball(0).contains(fine.ball(0))


@pytest.mark.parametrize(
    ("powers", "numerator", "error", "message"),
    [
        (None, "1/(l*p1)", InputError, r"divided by l\*p1"),
        (None, "l", InputError, "momentum, not a scalar"),
        (None, "(l*q)^2", InputError, "the name q"),
        (None, 3, InputError, "must be text"),
        (None, "__import__('os')", InputError, "cannot read"),
        (None, "(l*v)^21", LimitError, r"rank of the numerator \(21\)"),
        ((1, -20, 1), "l^2", LimitError, r"rank of the numerator \(21\)"),
    ],
)
def test_refusals(powers, numerator, error, message):
    with pytest.raises(error, match=message):
        TRIANGLE.laurent(powers, numerator=numerator)


def test_missing_scalar_product_matters_only_where_it_is_needed():
    family = Family(["l^2 - 1", "(l+p)^2"], ["l"], ["p", "v"], {"p^2": 5, "p*v": 3})
    assert_equal(family.laurent(numerator="l*v", **OPTIONS), 3 * pv.B1(5, 1, 0, **OPTIONS))
    with pytest.raises(InputError, match=r"missing scalar product: the numerator needs v\*v"):
        family.laurent(numerator="(l*v)^2")


def test_large_numerator_in_a_large_family_is_refused():
    family = Family.from_invariants([1] * 12, [[-abs(i - j) for j in range(12)] for i in range(12)])
    with pytest.raises(LimitError, match="monomials in a numerator of rank 15"):
        family.laurent((1,) * 11 + (-15,))


def test_a_numerator_at_fixed_branch_parameters():
    """Σ X_b D_b lowers the power of the combined denominator from 3 to 2. Here U = F = 1/3."""
    vacuum = Family(["l^2 - 1", "k^2 - 1", "(l+k)^2 - 1"], ["l", "k"]).at(X=["1/3", "1/3"])
    found = vacuum.value(numerator="(l^2 + k^2 + (l+k)^2 - 3)/3", dimension="5/2")
    assert abs(found - 2 * mp.gamma(-0.5) * mp.sqrt(3)) < 1e-14
