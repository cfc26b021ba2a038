"""Every kind of rational converts into every other."""

import math
from fractions import Fraction

import pytest
import sympy
from flint import fmpq, fmpz

from dctsym.core import rationals


@pytest.mark.parametrize("kind", [Fraction, fmpq, sympy.Rational, sympy.QQ])
def test_conversions_and_logarithms_far_beyond_floats(kind):
    p, q = 3, 10**5000
    x = kind(p, q)
    assert rationals.as_fraction(x) == Fraction(p, q) and type(rationals.as_fraction(x).numerator) is int
    assert rationals.as_fmpq(x) == fmpq(p, q)
    assert rationals.as_sympy(x) == sympy.Rational(p, q)
    assert sympy.QQ.of_type(rationals.as_qq(x)) and rationals.as_qq(x) * q == p
    assert rationals.log10(x) == pytest.approx(math.log10(3) - 5000, abs=1e-9)
    assert rationals.log2(x) == pytest.approx(math.log2(3) - 5000 * math.log2(10), abs=1e-9)
    assert rationals.height(-x) == q.bit_length()


@pytest.mark.parametrize("kind", [int, fmpz, sympy.Integer])
def test_integers_are_rationals(kind):
    assert rationals.as_fraction(kind(-8)) == -8 and rationals.log2(kind(8)) == 3
