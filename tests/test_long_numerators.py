"""Numerators of many terms, as FORM writes them."""

import random

import pytest
import sympy

from dctsym import Family, InputError, LimitError
from dctsym.kinematics import grammar
from dctsym.numerators.polynomials import Polynomials

FAMILY = Family(["k^2 - m", "l^2", "(k+l+p)^2"], ["k", "l"], ["p"], {"p^2": "s"})
PADDING = " " * 3000  # makes a text long enough to be split into terms
SPELLINGS = [
    *("k.p", "k.l^2", "k*p", "2*k*s*l", "(k+p)*l", "(k+p)^2", "(k-2*l).(p+l)", "SP[k,l]", "k(mu)*p(mu)", "p.p^-1"),
    *("s^-2", "s**2", "1/s", "3/4/m", "1.5e-2", "2d-1", "2*^-1", "(D-4)^-1", "1/(D-3)", "(1+s*(m-k.p)^2)", "(s)*(m)"),
    *("(s)(m)", "-m", "(0.5*k+p)*p", "I", "2j", "s^(-1)", "k^2", "2 k p", "k . p", "s ^ 2"),
]


def expression(text):
    algebra = Polynomials(FAMILY.kinematics, text)
    symbols = [grammar.dot(*pair) for pair in algebra.pairs]
    parts = algebra.collect(algebra.numerator((1, 1, 1)), 0, algebra.loop_count)
    return sum(algebra.to_sympy(c) * sympy.prod(map(pow, symbols, ns)) for ns, c in parts.items())


def test_a_long_text_means_what_a_short_one_does():
    rng, point = random.Random(1), {}
    for _ in range(60):
        text = " ".join(rng.choice(["+", "-", "- -"]) + "*".join(rng.sample(SPELLINGS, 3)) for _ in range(2))
        try:
            short = expression(text)
        except InputError:
            with pytest.raises(InputError):
                expression(text + PADDING)
            continue
        difference = short - expression(text + PADDING)
        for symbol in sorted(difference.free_symbols, key=str):
            point.setdefault(symbol, rng.randrange(5, 99))
        assert sympy.expand(difference.subs(point)) == 0, text


def test_the_output_of_form():
    """Σ n·(−1)ⁿ up to 6000 is 3000, and a tadpole turns l² into its mass squared."""
    lines = (f"       {'+-'[n % 2]} {n}*i_*l.l*m^-1*rat(D - 1,2)" for n in range(1, 6001))
    text = "   F =\n" + "\n".join(lines) + "\n       + 12\\\n      34;\n"
    tadpole = Family(["l^2 - m"], ["l"]).at(m=3)
    expected = tadpole.value(dimension=3) * (3000j + 1234)
    assert abs(tadpole.value(numerator=text, dimension=3) / expected - 1) < 1e-15


@pytest.mark.parametrize(
    ("text", "error", "cause"),
    [
        ("k.p + k", InputError, "a momentum, not a scalar"),
        ("k.p + (s - m", InputError, "never closed"),
        ("k.p + s) - m", InputError, "never opened"),
        ("k.p + ", InputError, "must follow"),
        ("k.p + 1/0", InputError, "division by zero"),
        ("k.p + s/k.l", InputError, "must be a polynomial"),
        ("k.p + 2*x", InputError, "the name x"),
        ("k.p + f(s)", InputError, "functions such as f"),
        ("((1 + s)^40 + 1)^40", LimitError, "degree"),
        ("(k.p + k.l + l.p + k.k + l.l + s + m + D)^40", LimitError, "terms"),
    ],
)
def test_errors_in_a_long_text(text, error, cause):
    with pytest.raises(error, match=cause):
        expression(PADDING + text)
