import pytest
import sympy
from sympy import I, Rational, Symbol

from dctsym.errors import InputError, LimitError
from dctsym.kinematics.grammar import dot, is_momentum, parse

a, b, c = sympy.symbols("a b c")
MOMENTA = ("l", "p")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1", Rational(1, 10)),
        ("-10/3", Rational(-10, 3)),
        ("5/2-I/2", Rational(5, 2) - I / 2),
        ("1/(1+I)", (1 - I) / 2),
        ("010", 10),
        (".5 + 5.", Rational(11, 2)),
        ("1e-3 + 1d-3 + 1.D+3", Rational(1000002, 1000)),
        ("1.25`30", Rational(5, 4)),
        ("1.25``30.5 + 1.`", Rational(9, 4)),
        ("1.5*^-3", Rational(3, 2000)),
        ("1.5`20.*^3", 1500),
        ("−2×10⁻³", Rational(-1, 500)),
        ("1e–2", Rational(1, 100)),
        ("1" + "0" * 5000, sympy.Integer(10) ** 5000),
        ("-2^2", -4),
        ("2^-1", Rational(1, 2)),
        ("2^3^2", 512),
        ("2**3*2", 16),
        ("a/b/c", a / (b * c)),
        ("a - b - c", a - b - c),
        ("a² −\xa0b·c", a**2 - b * c),
    ],
    ids=range(21),
)
def test_values(text, value):
    assert parse(text) == value


@pytest.mark.parametrize("name", ["S", "N", "E", "Q", "O", "gamma", "lambda", "pi", "m_t", "__import__", r"\[ScriptL]"])
def test_names_are_plain_symbols(name):
    assert parse(name) == Symbol(name)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (r"\[Mu]2", "μ2"),
        ("\N{MICRO SIGN}", "μ"),
        (r"m\[Lambda]", "mλ"),
        (r"\[CapitalGamma]", "Γ"),
        (r"\[CurlyPhi]", "φ"),
    ],
)
def test_greek_letters_have_one_spelling(text, name):
    assert parse(text) == Symbol(name)


def test_scalar_products():
    ll, lp, pp = dot("l", "l"), dot("p", "l"), dot("p", "p")
    assert sympy.expand(parse("(l - a*p/2)^2", MOMENTA)) == ll - a * lp + a**2 * pp / 4
    assert parse("(l*p)^2 - l^2*p^2 + l.p + l^4", MOMENTA) == lp**2 - ll * pp + lp + ll**2


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("2 l.p", "2*l*p"),
        ("1/2 l p + 2a (b + c)(b - c)", "l*p/2 + 2*a*(b^2 - c^2)"),
        ("1-0.1j + 2 j", "1 - I/10 + 2*j"),
        ("SP[l,p] + SPD[l+p] - sp(l, 2 p)", "(l+p)^2 - l*p"),
        ("l.p/p.p", "(l*p)/(p^2)"),
        ("l.p^2 + l*a.p + l.-p", "(l*p)^2 + (a - 1)*(l*p)"),
        ("l(mu)*l(nu)*p(mu)*p(nu)", "(l*p)^2"),
        ("l(1)*l(1)*p(2)*p(2)", "l^2*p^2"),
        ("(l(mu) + a*p(mu))**2 + (l(mu)*p(mu))**2", "(l + a*p)^2 + (l*p)^2"),
        ("l(l + p)", "l^2 + l*p"),
    ],
)
def test_spellings_of_other_programs(typed, meant):
    assert sympy.expand(parse(typed, MOMENTA) - parse(meant, MOMENTA)) == 0


def test_is_momentum():
    assert [is_momentum(text, MOMENTA) for text in ("l", "-l + a*p", "l^2", "a")] == [True, True, False, False]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "expected a number"),
        ("1,5", "character 2.*decimals take a point"),
        ("1 000", "expected an operator"),
        ("a/b c", r"a/b\*c or a/\(b\*c\)"),
        ("1/2a", "two ways"),
        ("2i", r"2\*I"),
        ("0x10", "no number"),
        ("1_000", "no number"),
        ("sp(a,b)", "takes two momenta"),
        ("SP[l,p,p]", "takes two momenta"),
        ("SP[l,p)", "expected an operator"),
        ("f(l,p)", r"functions.*p\*q"),
        ("Sqrt[2]", "functions"),
        ("l(mu)*p(nu)", "not contracted"),
        ("l(mu)*p(mu)*p(mu)", "more than twice"),
        ("l(mu)/p(mu)", "divided"),
        ("a²3", "expected an operator"),
        ("(a", "never closed"),
        ("a)", "expected an operator"),
        ("sqrt(2)", "functions"),
        ("2^(1/2)", "whole number"),
        ("1/(a-a)", "division by zero"),
        ("NaN", "NaN"),
        ("l + 1", "added to a scalar"),
        ("1/l", "divided"),
        ("l^3", "even powers"),
        ("l", "not a scalar"),
        ("a.b", "between two momenta"),
        ("__import__('os')", "unexpected"),
    ],
)
def test_errors_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, MOMENTA)


@pytest.mark.parametrize(
    "text",
    [
        "10^10^10",
        "1e999999999",
        "(" * 999 + "1" + ")" * 999,
        "-" * 999 + "1",
        "(a+b+c+d+e)^30",
        "1" * 60000,
        "s" + "9" * 5000,
        "1*" * 9999 + "1",
    ],
    ids=range(8),
)
def test_limits(text):
    with pytest.raises(LimitError):
        parse(text)
