import random

import pytest
import sympy

from dctsym import LimitError
from dctsym.symbolic.algebra.field import FunctionField

x, y = sympy.symbols("x y")
FIELD = FunctionField([x, y])
PIECES = [x, y, x + y, x - y, x**2 - y**2, 2 * x + 3, x + sympy.I, x - sympy.I, sympy.Rational(2, 3), 1 - 2 * sympy.I]


@pytest.mark.parametrize("seed", range(20))
def test_arithmetic_agrees_with_that_of_numbers(seed):
    draw, point = random.Random(seed), {x: sympy.Rational(17, 5), y: sympy.Rational(-3, 11)}
    function, number = FIELD.one, sympy.S.One
    for _ in range(8):
        piece, operation = draw.choice(PIECES), draw.choice(["__add__", "__sub__", "__mul__", "__truediv__"])
        function = getattr(function, operation)(FIELD.from_sympy(piece))
        number = sympy.expand_complex(getattr(number, operation)(piece.subs(point)))
    assert sympy.expand_complex(FIELD.to_sympy(function).subs(point)) == number


def test_results_are_in_lowest_terms():
    assert FIELD.to_sympy(FIELD.from_sympy(x**2 / (x - y) - y**2 / (x - y))) == x + y
    assert FIELD.from_sympy(1 / (x - y) + 1 / (x + y)) == FIELD.from_sympy(2 * x / (x**2 - y**2))


def test_a_zero_that_needs_the_square_of_i_is_found():
    zero = FIELD.from_sympy((x + sympy.I) * (x - sympy.I) - x**2 - 1)
    assert not zero
    with pytest.raises(ZeroDivisionError):
        FIELD.one / zero


def test_a_result_that_is_too_long_is_refused():
    symbols = sympy.symbols("x:12")
    field = FunctionField(symbols)
    with pytest.raises(LimitError, match="terms"):
        field.to_sympy(field.from_sympy(sum(symbols) ** 8 + symbols[0]))
