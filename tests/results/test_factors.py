import random
from fractions import Fraction

import pytest
import sympy
from sympy import I, Rational

from dctsym import D, LimitError, UnsupportedError, epsilon
from dctsym.flow.precision import working_precision
from dctsym.results.factors import expand_factor


def series_of(factor, dimension=4, order=2):
    with working_precision(100):
        return expand_factor(factor, Fraction(dimension), order)


@pytest.mark.parametrize("dimension", [4, 0])
def test_rational_factors_against_sympy(dimension):
    draw = random.Random(dimension)

    def polynomial():
        return sum(Rational(draw.randint(-9, 9), 7) * x for x in (1, D, epsilon**2, I * D**3))

    factor = polynomial() / (D * (D - 4) ** 2 * polynomial()) + polynomial() ** 3 / epsilon
    regular = (factor * epsilon**2).subs(D, dimension - 2 * epsilon).as_numer_denom()
    top, bottom = (sympy.Poly(part, epsilon).all_coeffs()[::-1] for part in regular)
    zeros = next(k for k, c in enumerate(bottom) if c)
    found = series_of(factor, dimension)
    for k in range(5):  # series × denominator = numerator
        product = sum(complex(found[j - 2]) * complex(bottom[zeros + k - j]) for j in range(k + 1))
        assert product == pytest.approx(complex(top[zeros + k]), rel=1e-12)


def test_poles_that_cancel_are_exactly_absent():
    found = series_of(
        (1 + epsilon) ** 30 / epsilon**20 - sympy.expand((1 + epsilon) ** 30 - 3 * epsilon**21) / epsilon**20
    )
    assert (found.start, found[1], found[2]) == (1, 3, 0)
    assert not series_of(1 / (D - 4) + 1 / (2 * epsilon)).terms


def test_factors_that_are_refused():
    with pytest.raises(UnsupportedError, match="leading power"):
        series_of(1 / (D - 4 + 2 * epsilon))
    with pytest.raises(LimitError, match="degree"):
        series_of((1 + D**1000) ** 1000)
