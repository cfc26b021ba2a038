import pytest
import sympy
from references import assert_holds, expansion, mp

from dctsym import D, Family, InputError, UnsupportedError, epsilon, expand

m1, m2, s, t = sympy.symbols("m1 m2 s t")
TADPOLE = Family.from_invariants(["m1"], [[0]]).integral()
BUBBLE = Family.from_invariants([0, 0], [[0, "s"], ["s", 0]]).integral()
gamma, log = mp.gamma, mp.log


def tadpole(mass, e):
    return -gamma(e - 1) * mp.mpf(mass) ** (1 - e)


def bubble(minus_s, e):
    return gamma(e) * gamma(1 - e) ** 2 / gamma(2 - 2 * e) * mp.mpf(minus_s) ** -e


def assert_series(found, function, leading, digits):
    assert_holds(found, expansion(function, leading, found.order), digits)


def test_a_sum_over_families_with_transcendental_coefficients():
    total = (
        sympy.gamma(1 - epsilon) * 3**epsilon / (D - 4) ** 3 * TADPOLE.subs(m1, 2)
        + sympy.log(2 + epsilon) * sympy.pi * (D - 2) / (D - 1) * BUBBLE.subs(s, -5)
        + 7 / epsilon
    )

    def want(e):
        first = gamma(1 - e) * 3**e / (-2 * e) ** 3 * tadpole(2, e)
        return first + log(2 + e) * mp.pi * (2 - 2 * e) / (3 - 2 * e) * bubble(5, e) + 7 / e

    found = expand(total, order=2, digits=30)
    assert found.order == 2
    assert_series(found, want, -4, 30)


def test_products_of_integrals():
    found = expand((TADPOLE.subs(m1, 2) + 1) * BUBBLE.subs(s, -5) ** 2 / epsilon, order=1, digits=20)
    assert_series(found, lambda e: (tadpole(2, e) + 1) * bubble(5, e) ** 2 / e, -4, 20)


def test_the_digits_hold_when_forty_cancel():
    step = sympy.Rational(1, 10**40)
    found = expand(BUBBLE.subs(s, -1) - BUBBLE.subs(s, -1 - step), order=1, digits=20)
    assert_series(found, lambda e: bubble(1, e) - bubble(1 + mp.mpf(10) ** -40, e), 0, 20)


def test_a_tiny_difference_is_not_taken_for_zero():
    found = expand(TADPOLE.subs(m1, 1 + sympy.Rational(1, 10**100)) - TADPOLE.subs(m1, 1))
    assert abs(found[-1] * 10**100 - 1) < 1e-14


def test_an_identity_gives_zero():
    closed = sympy.gamma(2 - D / 2) * sympy.gamma(D / 2 - 1) ** 2 / sympy.gamma(D - 2) * 3 ** (D / 2 - 2)
    found = expand(BUBBLE.subs(s, -3) - closed, order=2)
    assert not found.orders
    assert found.error(2) < 1e-30
    assert not expand(0).orders


def test_conventions_apply_to_integrals_only():
    total = D * TADPOLE.subs({m1: 2, D: D + 2}) + 1 / epsilon
    found = expand(total, order=1, dimension=2, normalization="gamma", mu_squared=3)
    assert (found.dimension, found.normalization, found.mu_squared) == (2, "gamma", 3)
    assert_series(found, lambda e: (2 - 2 * e) * tadpole(2, e) * 3**e / gamma(1 + e) + 1 / e, -1, 16)


def test_d_may_be_written_in_epsilon():
    assert_series(expand(TADPOLE.subs({m1: 2, D: 4 - 2 * epsilon})), lambda e: tadpole(2, e), -1, 16)


def test_negative_powers(bubble):
    found = expand(bubble.integral((1, -1)).subs({m1: 2, m2: 3, s: 8}) / epsilon)
    assert_series(found, lambda e: 7 * tadpole(2, e) / e, -2, 16)


def test_a_certified_sum():
    assert expand(TADPOLE.subs(m1, 2) / epsilon, certified=True).ball(-2).contains(2)


def test_a_two_loop_feynman_integral():
    product = Family(["k^2 - 2", "l^2 - 3"], ["k", "l"]).integral()
    found = expand(epsilon * product + TADPOLE.subs(m1, 1))
    assert_series(found, lambda e: e * tadpole(2, e) * tadpole(3, e) + tadpole(1, e), -1, 8)


def test_floats_are_decimals_unless_sympy_has_rounded_them():
    assert_series(expand(0.1 * TADPOLE.subs(m1, 2), digits=30), lambda e: tadpole(2, e) / 10, -1, 30)
    assert_series(expand(TADPOLE.subs(m1, 0.1), digits=30), lambda e: tadpole("0.1", e), -1, 30)
    with pytest.raises(InputError, match="rounded"):
        expand((TADPOLE / m1).subs(m1, 0.3))


@pytest.mark.parametrize(
    ("expression", "error", "cause"),
    [
        ("1 + 1", InputError, "SymPy expression"),
        (TADPOLE, InputError, "no value for the symbol m1"),
        (TADPOLE.subs(m1, 1) * sympy.Symbol("epsilon"), InputError, "dctsym.epsilon"),
        ((TADPOLE / (m1 - 1)).subs(m1, 1), InputError, "division by zero"),
        (TADPOLE.subs({m1: 1, D: D + sympy.S.Half}), InputError, "dimension="),
        (TADPOLE.subs(m1, epsilon), UnsupportedError, "depend on the dimension"),
        (1 / TADPOLE.subs(m1, 1), UnsupportedError, "polynomial"),
        (TADPOLE.diff(D).subs(m1, 1), UnsupportedError, "polynomial"),
        (sympy.log(epsilon) * TADPOLE.subs(m1, 1), UnsupportedError, "no Laurent series"),
    ],
)
def test_refusals(expression, error, cause):
    with pytest.raises(error, match=cause):
        expand(expression)


def test_a_two_loop_numerator_above_threshold():
    lines = ["k^2 - 1", "l^2 - 1", "(k+l+p)^2 - 1", "2*l*p + w"]
    family = Family(lines, ["k", "l"], ["p"], {"p^2": 12})
    scalar = family.laurent((1, 1, 1, 0), order=1, digits=5)
    found = expand(family.integral((1, 1, 1, -1)).subs("w", 2) / epsilon, digits=4)
    for k in range(-3, 1):  # by symmetry, l stands for −p/3
        assert complex(found[k]) == pytest.approx(-6 * complex(scalar[k + 1]), rel=1e-3)
