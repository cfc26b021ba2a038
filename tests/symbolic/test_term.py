import pickle

import pytest
import sympy

from dctsym import D, InputError, epsilon

m1, m2, s, t = sympy.symbols("m1 m2 s t")


def test_a_term_prints_and_typesets(bubble):
    term = bubble.at({"m1": 0, "m2": 1}).integral((2, 1), shift=2)
    assert str(term) == "I[2,1](D + 2, s)"
    assert sympy.latex(term) == r"I_{2,1}\left(D + 2, s\right)"
    assert sympy.latex(term**2) == r"I_{2,1}\left(D + 2, s\right)^{2}"
    assert "I[2,1]" in sympy.pretty(term / s)


def test_substituting_numbers_is_the_same_as_at(bubble):
    term = bubble.integral()
    assert term.free_symbols == {D, epsilon, m1, m2, s}
    assert term.subs(s, 3).subs({m1: 1, m2: 2}) == bubble.at({"m2": 2, "m1": 1, "s": 3}).integral()
    assert term.subs(s, 3) != term.subs(s, 4)
    assert term.subs(D, D + 2) == bubble.integral(shift=2)


def test_symbols_can_be_exchanged_and_rescaled(bubble):
    term = bubble.integral((2, 1)).subs({m1: m2, m2: m1}, simultaneous=True).subs(s, 2 * s + t)
    assert term.subs({m1: 1, m2: 5, s: 3, t: 1}) == bubble.at({"m1": 5, "m2": 1, "s": 7}).integral((2, 1))


def test_a_substitution_is_checked_like_at(bubble):
    with pytest.raises(InputError, match="imaginary"):
        bubble.integral().subs(m1, 1 + sympy.I)


def test_a_feynman_integral_is_not_its_integrand(sunrise):
    assert len({sunrise.integral(), sunrise.at(X=[1, 1, 1]).integral(), sunrise.at(X=[1, 1, 2]).integral()}) == 3


def test_sums_pickle_and_simplify(bubble, massless_box):
    B, box = bubble.integral(), massless_box.integral()
    total = (D**2 - 16) * B / (D - 4) + s * box - D * B
    assert pickle.loads(pickle.dumps(total)) == total
    assert sympy.simplify(total) == 4 * B + s * box
