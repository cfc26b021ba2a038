import pytest
import sympy
from sympy import Rational

from dctsym import Family, InputError, UnsupportedError, pv

a, b, c, m, m1, m2, p, q, s = sympy.symbols("a b c m m1 m2 p q s")


@pytest.mark.parametrize(
    ("name", "arguments", "pole"),
    [
        ("A0", (m,), m),
        ("A00", (m,), m**2 / 4),
        ("B0", (0, 0, 0), 1),
        ("B1", (0, 0, 0), Rational(-1, 2)),
        ("B00", (s, a, b), (3 * a + 3 * b - s) / 12),
        ("B001", (s, a, b), (s - 2 * a - 4 * b) / 24),
        ("DB0", (m, 0, m), 0),
        ("DB00", (s, a, b), Rational(-1, 12)),
        ("C0", (0, 0, s, 0, 0, 0), 0),
        ("C00", (0,) * 6, Rational(1, 4)),
        ("C0000", (p, q, s, a, b, c), (4 * (a + b + c) - p - q - s) / 96),
        ("D0000", (0,) * 10, Rational(1, 24)),
        ("B00", (sympy.sqrt(s), sympy.pi * a, 1 - 0.5j), (3 * sympy.pi * a + 3 - 3 * sympy.I / 2 - sympy.sqrt(s)) / 12),
    ],
)
def test_the_known_poles(name, arguments, pole):
    assert pv.ultraviolet(name, *arguments) == sympy.expand(pole)


@pytest.mark.parametrize(("powers", "dimension", "numerator"), [((1, -2), 4, None), ((2, 1), 6, "D*(l*p1)^3 + l^2")])
def test_without_infrared_poles_it_is_the_whole_pole(bubble, powers, dimension, numerator):
    values = {m1: 2, m2: 3, s: 7}
    pole = bubble.at(values).laurent(powers, dimension=dimension, numerator=numerator)[-1]
    assert complex(bubble.ultraviolet(powers, dimension, numerator).subs(values)) == pytest.approx(complex(pole))


def test_scaleless_integrals_factors_and_odd_dimensions():
    family = Family(["-l^2", "3*(l+p)^2"], ["l"], ["p"], {"p^2": 0})
    assert [family.ultraviolet(powers) for powers in [(2, 0), (1, 1), (1, 0), (0, 0)]] == [1, Rational(-1, 3), 0, 0]
    assert family.ultraviolet((2, 1), numerator="l^2") == Rational(1, 3)
    assert family.ultraviolet(dimension=5) == 0


def test_a_fixed_branch_integral(sunrise):
    fixed = sunrise.at(X=["1/2", "1/3", "1/6"])
    pole = fixed.at({"m": 2, "s": 5}).laurent()[-1]
    assert complex(fixed.ultraviolet().subs({m: 2, s: 5})) == pytest.approx(complex(pole))


def test_refusals(sunrise, bubble):
    with pytest.raises(UnsupportedError, match="fixed-branch"):
        sunrise.ultraviolet()
    with pytest.raises(UnsupportedError, match="pole of its own"):
        bubble.ultraviolet(numerator="1/(D-4)")
    with pytest.raises(InputError, match="takes 3 arguments"):
        pv.ultraviolet("B0", s, m)
