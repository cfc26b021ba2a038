"""The weights, in both arithmetics, against direct integration and mpmath's gamma function."""

from fractions import Fraction

import pytest
from flint import acb, arb
from references import expansion, mp

from dctsym.flow.precision import working_precision
from dctsym.transform import weights
from dctsym.transform.arithmetic import Balls, Mpmath


@pytest.fixture(params=[Mpmath, Balls])
def arithmetic(request):
    with working_precision(100):
        yield request.param(100)


def close(found, want):
    return abs(acb(found) - acb(want)) < arb(1e-22) * abs(acb(want))


@pytest.mark.parametrize(("k", "m"), [(0, 0), (1, 2), (30, 3)])
def test_segment_weights(arithmetic, k, m):
    found = weights.segment_weights(arithmetic, Fraction(1, 2), Fraction(-11, 4), 60, 4)[k][m]
    with mp.workdps(40):
        want = mp.quad(
            lambda s: mp.tanh(s / 2) ** k * mp.exp(-11 * s / 4) * s**m / mp.factorial(m), [-mp.log(3), 0, mp.log(3)]
        )
    assert close(found, want)


def test_end_weights(arithmetic):
    want = expansion(lambda t: 1 / (mp.mpf(-7) / 4 + t) ** 3, 0, 3)
    assert all(map(close, weights.end_weights(arithmetic, Fraction(-7, 4), 2, 4), want.values()))


def test_gamma_product_with_poles_and_zeros(arithmetic):
    factors = [(Fraction(-2), -2, 2), (Fraction(0), 1, -1), (Fraction(13, 3), 3, 1)]
    lowest, found = weights.gamma_product(arithmetic, factors, 5)
    want = expansion(lambda t: mp.gamma(-2 - 2 * t) ** 2 * mp.rgamma(t) * mp.gamma(mp.mpf(13) / 3 + 3 * t), -1, 3)
    assert lowest == -1
    assert all(map(close, found, want.values()))


@pytest.mark.parametrize("delta", [Fraction(-11, 4), Fraction(1, 4), Fraction(21, 4)])
def test_the_error_of_mpmaths_start_is_bounded_and_so_is_that_of_a_raised_table(delta):
    """With so few terms the start shows, far above the rounding."""
    radius, terms, floats = Fraction(1, 2), 12, Mpmath(200)
    with working_precision(200):
        table, errors = (
            weights.segment_weights(floats, radius, delta, terms, 3),
            weights.start_errors(radius, delta, terms, 3),
        )
        raised = weights.raised_weights(table), weights.raised_errors(errors, radius, delta + 1, terms)
        for exponent, (rows, bounds) in ((delta, (table, errors)), (delta + 1, raised)):
            precise = weights.segment_weights(Balls(200), radius, exponent, 150, 3)
            for row, wanted in zip(rows, precise):
                assert all((floats.exactly(x) + bound).contains(y) for x, bound, y in zip(row, bounds, wanted))
        assert all(error.rad() < 2.0**-terms for error in errors)
