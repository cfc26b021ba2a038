"""Numerators at two loops, by identities: integration by parts, factorisation, and the integral over X."""

import numpy as np
import pytest
import sympy

import dctsym
from dctsym import D

KITE = ["k^2 - a", "(k+p)^2 - a", "l^2 - b", "(l+p)^2 - b", "(k-l)^2"]


def assert_vanishes(terms, digits):
    total = sum(terms[1:], terms[0])
    scale = max(abs(term[k]) for term in terms for k in range(-5, total.order + 1))
    assert total.order >= 0 and scale > 0
    for k in range(-5, total.order + 1):
        assert abs(total[k]) <= total.error(k) <= 100 * scale * 10.0**-digits


def test_by_parts_for_the_massless_kite():
    """The triangle rule relates a finite integral to ones with ultraviolet and infrared poles."""
    pytest.importorskip("numba")
    kite = dctsym.Family(KITE, ["k", "l"], ["p"], {"p^2": 1}).at({"a": 0, "b": 0})
    top, product, insertion = (kite.laurent(nu, digits=6) for nu in [(1,) * 5, (2, 1, 1, 1, 0), (2, 1, 0, 1, 1)])
    assert_vanishes([(D - 4) * top, -2 * product, 2 * insertion], 6)


def test_by_parts_for_the_massless_vertex():
    """∂/∂k·(k − l) on the ladder, whose poles go down to 1/ε⁴."""
    pytest.importorskip("numba")
    lines = ["(k+p)^2", "(k-q)^2", "(l+p)^2", "(l-q)^2", "l^2", "(k-l)^2"]
    ladder = dctsym.Family(lines, ["k", "l"], ["p", "q"], {"p^2": 0, "q^2": 0, "p*q": 1})
    top, product, insertion = (
        ladder.laurent(nu, digits=5) for nu in [(1,) * 6, (2, 1, 1, 1, 1, 0), (2, 1, 0, 1, 1, 1)]
    )
    assert top.orders.start == -4
    assert_vanishes([(D - 4) * top, -2 * product, 2 * insertion], 5)


@pytest.mark.parametrize(("text", "degree"), [("(k*p)^2*(l*p)", 2), ("(k*l)*(l*p)*l^2/eps", 1)])
def test_by_parts_with_a_numerator_above_threshold(text, degree):
    """∂/∂k·k on a sunrise whose numerator has this degree in k."""
    sunrise = dctsym.Family(["k^2 - 1", "l^2 - 2", "(k+l+p)^2"], ["k", "l"], ["p"], {"p^2": 11})
    terms = [
        (D + degree) * sunrise.laurent(numerator=text, digits=6),
        sunrise.laurent((2, 1, 1), numerator=f"-2*k^2*{text}", digits=6),
        sunrise.laurent((1, 1, 2), numerator=f"-2*(k*(k+l+p))*{text}", digits=6),
    ]
    assert_vanishes(terms, 6)


def test_product_with_a_numerator_that_joins_the_loops():
    """⟨(k·l)²⟩ = k²l²/D for two tadpoles, here in a routing with a Jacobian."""
    family = dctsym.Family(["(k+l)^2 - 2", "(k-l)^2 - 3"], ["k", "l"])
    first, second = (dctsym.Family([f"k^2 - {m}"], ["k"]).laurent(order=2, digits=20) for m in (2, 3))
    series = family.laurent(numerator="(k^2 - l^2)^2", digits=20)
    assert_vanishes([series, -6 / D * sympy.Integer(2) ** -D * first * second], 20)


def test_a_numerator_that_averages_to_zero():
    sunrise = dctsym.Family(["k^2 - 1", "l^2 - 1", "(k+l+p)^2 - 1"], ["k", "l"], ["p"], {"p^2": 2})
    series = sunrise.laurent(numerator="(k-l)*p", digits=4)
    assert not series.orders and series.error(0) < 1e-6


def test_fixed_branch_numerators_add_up_to_the_feynman_integral():
    """With a plain Gauss rule in each ordering of X, for an integral that converges quickly."""
    pytest.importorskip("numba")
    powers, options = (2, 2, 4, 3, -1), {"numerator": "(k*l)*(k*p)", "dimension": 4}
    family = dctsym.Family(["k^2-1", "(k+p)^2-2", "l^2-1", "(k-l)^2-3", "(l+p)^2"], ["k", "l"], ["p"], {"p^2": -2})
    x, w = np.polynomial.legendre.leggauss(20)
    t, u = (grid.ravel() for grid in np.meshgrid((1 + x) / 2, (1 + x) / 2))
    X = np.array([np.ones_like(t), t, t * u]) / (1 + t + t * u)
    weights = np.outer(w, w).ravel() / 4 * t / (1 + t + t * u) ** 3
    orders = [(0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)]
    total = sum(
        weights @ family.integrand(X[list(order)].T, powers, **options).coefficient(0).ravel() for order in orders
    )
    assert abs(total / complex(family.value(powers, **options)) - 1) < 1e-7


def test_a_negative_power_of_a_fixed_branch_integral_is_a_numerator():
    family = dctsym.Family(KITE, ["k", "l"], ["p"], {"p^2": 7}).at({"a": 1, "b": 2}, X=["1/2", "1/3", "1/6"])
    terms = [family.laurent((1, -2, 1, 1, 1)), family.laurent((1, 0, 1, 1, 1), numerator="-((k+p)^2 - 1)^2")]
    assert_vanishes(terms, 16)
