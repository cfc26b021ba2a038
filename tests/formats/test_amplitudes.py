"""Amplitude files and reduction tables. The samples are our own, in the layout that each program writes."""

import pickle
import random
import warnings

import pytest
import sympy
from references import assert_holds, expansion, massless_bubble, mp

import dctsym
from dctsym import D, Family, InputError, epsilon
from dctsym.formats.amplitudes import read_expression

BUBBLE = Family(["l^2 - msq", "(l+p)^2 - msq"], ["l"], ["p"], {"p^2": "s"})
MASSLESS = Family(["l^2", "(l+p)^2"], ["l"], ["p"], {"p^2": "s"})
s, msq = sympy.symbols("s msq")
B, A, DOTTED = BUBBLE.integral((1, 1)), BUBBLE.integral((1, 0)), BUBBLE.integral((2, 1))
SUM = (D - 3) / ((D - 4) * s) * B - 2 * sympy.I * msq**2 / 3 * A

pytestmark = pytest.mark.filterwarnings("error::dctsym.DctsymWarning")


@pytest.fixture
def read(saved):
    def read(text, families=None, rules=None, **options):
        tables = None if rules is None else saved("table.m", rules)
        return read_expression(saved("amplitude.m", text), families or {"bub": BUBBLE}, tables, **options)

    return read


def assert_same(found, expected):
    masters = {term: sympy.Dummy() for term in (found + expected).atoms(type(B)) | found.atoms(type(B))}
    assert sympy.cancel(sympy.together(found.xreplace(masters) - expected.xreplace(masters))) == 0


FORMS = {
    "kira": "+ bub[1,1]*((d-3)/((d-4)*s))\n + bub[1,0]*(-2*I*msq^2/3)\n",
    "litered": "((-3 + d)*j[bub, 1, 1])/((-4 + d)*s) - \n ((2*I)/3)*msq^2*j[bub, 1, 0]",
    "fire": "(d - 3)/(d - 4)/s G[1, {1, 1}] - 2/3 I msq^2 G[1, {1, 0}]",
    "feyncalc": "(* a (* nested *) note *)\namp = {((-3 + D)*FeynCalc`GLI[bub, {1, 1}])/((-4 + D)*Global`s) +\n"
    ' Complex[0, Rational[-2, 3]]*msq^2*GLI["bub", {1, 0}]};',
    "by hand": "(d−3) bub[1,1]/(s(d−4)) − 0.2e1 I msq² bub [{1, 0}]/3.`20",
    "form": """\
FORM 4.3 (Jan  4 2023) 64-bits                   Run: Mon Jan  5 10:00:00 2026
    #-

Time =       0.00 sec    Generated terms =          2
             amp         Terms in output =          2
                         Bytes used      =        600

   amp =

       + bub(1,0) * (
          + i_*msq^2*rat(-2000000000000000000000000000000000000000000000000000\\
         00,300000000000000000000000000000000000000000000000000000)
          )

       + bub(1,1) * (
          + rat(d - 3,d*s - 4*s)
          );

  0.00 sec out of 0.00 sec
""",
    "form, flat": "*--#[ amp :\n* two terms\nL amp=bub(1,1)*d*p.p^-1*[d-4]^-1-3*INT(bub,1,1)*s^(-1)*den(d-4)\n"
    "  -2/3*bub(1,0)*i_*msq**2;\n*--#] amp :\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form(read, form):
    assert_same(read(FORMS[form]), SUM)
    assert_same(read(FORMS[form].replace(" ", "\xa0").replace("\n", "\r\n").encode("utf-16")), SUM)


def test_random_expressions_against_sympy(read):
    """Signs, precedence and values, with symbols left free and with a complex point."""
    rng = random.Random(5)

    def draw(depth):
        if not depth or rng.random() < 0.2:
            return rng.choice(["s", "msq", "d", "I", "2", "7", "s^2", "msq^-1", "3^2"])
        left, right = draw(depth - 1), draw(depth - 1)
        return rng.choice(["{}+{}", "{} - {}", "{}*{}", "{}/{}", "({}+1)/(5 +{})", "({})^2*-{}", "-({})*({})"]).format(
            left, right
        )

    point = {s: sympy.Rational(7, 3), msq: 2 - sympy.I / 5}
    for text in (draw(3) for _ in range(40)):
        expected = sympy.sympify(text.replace("^", "**")).subs(point | {"d": 11})
        for found in (read(text), read(text, {"bub": BUBBLE.at(point)})):
            assert complex(found.subs(point | {D: 11})) == pytest.approx(complex(expected), rel=1e-12), text


def test_polynomials_equal_those_that_sympy_makes(read):
    assert read("3*s^2*d - msq + 7/2 + I*s - 2*I + d^2*eps") == sympy.expand(
        3 * s**2 * D - msq + sympy.Rational(7, 2) + sympy.I * (s - 2) + D**2 * epsilon
    )


def test_values_of_the_families_reach_the_coefficients(read):
    family = BUBBLE.at(s=3, msq="1/2")
    found = read("Nc*s*msq*x*bub[1,1]", {"bub": family}, values={"Nc": 3, "x": "4 - 2*eps"})
    assert_same(found, 9 * (2 - epsilon) * family.integral())
    assert_same(read("s*bub[1,1]", values={"s": 3, "msq": "1/2"}), 3 * family.integral())
    with pytest.raises(InputError, match="has the value 3"):
        read("s*bub[1,1]", {"bub": family}, values={"s": 4})
    with pytest.raises(InputError, match="has the symbol nc"):
        read("Nc*bub[1,1]", values={"nc": 3})


def test_a_symbol_stays_free_where_crossed_families_differ(read):
    direct, crossed = MASSLESS.at(s=3), MASSLESS.at(s=-1)
    families = {"a": direct, "b": crossed}
    assert read("s*a[1,1] + b[1,1]", families) == s * direct.integral() + crossed.integral()
    assert read("s*b[1,1]", families, values={"s": 3}) == 3 * crossed.integral()


def test_products_of_integrals_and_functions(read):
    found = read("Exp[2 eps EulerGamma] Pi^2 Gamma[1+ep] (bub[1,1] + s^eps bub[1,0])^2 + Zeta[3] E^eps Sqrt[2]")
    factor = sympy.exp(2 * epsilon * sympy.EulerGamma) * sympy.pi**2 * sympy.gamma(1 + epsilon)
    expected = factor * (B + s**epsilon * A) ** 2 + sympy.zeta(3) * sympy.exp(epsilon) * sympy.sqrt(2)
    assert sympy.expand(found - expected) == 0
    with pytest.warns(dctsym.DctsymWarning, match="line 1: a negative number gets the phase"):
        read("(-s)^eps bub[1,1]", {"bub": MASSLESS.at(s=1)})


def test_a_star_in_the_first_column(read):
    assert read("* the sum\nbub[1,1]\n* s msq") == read("bub(1,1)\n* a comment\n*s*msq") == s * msq * B


def test_choice_among_expressions(read):
    text = "F1 = bub(1,1);\nF2 = bub(1,0);"
    assert (read(text, name="F2"), read(text, name=1), read("{bub[1,1], 0}", name=2)) == (A, B, 0)
    with pytest.raises(InputError, match=r"2 expressions.*1 \(F1\), 2 \(F2\)"):
        read(text)
    with pytest.warns(dctsym.DctsymWarning, match="cut short"):
        read("F1 = bub(1,1)")


def test_families_named_like_heads(read):
    assert (
        read("G[1,1] + G[G,1,0] + G[2,{2,1}] + num[1,1]", {"G": BUBBLE, 2: BUBBLE, "num": BUBBLE}) == 2 * B + A + DOTTED
    )


# The dotted bubble by integration by parts, and the symmetry of the tadpoles.
TABLES = {
    "kira2math": "{\nbub[0,0] -> \n + 0\n,\nbub[0,1] -> \n + bub[1,0]*(1)\n,\nbub[2,1] -> \n"
    " + bub[1,1]*((-d+3)/(s-4*msq))\n + bub[0,1]*prefactor[(d-2)/2]*(1/((s-4*msq)*msq))\n}\n",
    "kira2form": "id bub(0,0) = \n + 0\n;\n\nid bub(2,1) = \n + bub(1,1)*(num(-d+3)*den(s-4*msq))\n"
    " + bub(1,0)*(num(d-2)*den(2*s*msq-8*msq^2))\n;\n",
    "fire": '{\n {\n  {71,\n {\n {21,"-((d-3)/(s-4*msq))/(1)"},\n {20,"((d-2)/(2*s*msq-8*msq^2))"}\n }\n },\n'
    ' {70,\n {\n }\n },\n {21,\n {\n{21,"1"}}}\n },\n {\n {71,{42,{2,1}}},\n {70,{42,{0,0}}},\n'
    " {21,{42,{1,1}}},\n {20,{42,{1,0}}}\n }\n}\n",
    "Tables2Rules": "rules = {{G[42, {2, 1}] :> ((3 - d)*G[42, {1, 1}])/(-4*msq + s) + ((-2 + d)*G[42, {1, 0}])/\n"
    "  (2*msq*(-4*msq + s))}, {G[42, {0, 0}] -> 0, G[42, {1, 1}] -> G[42, {1, 1}]}};",
}


@pytest.mark.parametrize("table", TABLES)
def test_tables(read, table):
    found = read("s*GLI[bub,{2,1}] + GLI[bub,{0,0}] + GLI[bub,{1,1}]", {"bub": BUBBLE, 42: BUBBLE}, TABLES[table])
    assert_same(found, B + s * ((3 - D) * B + (D - 2) * A / (2 * msq)) / (s - 4 * msq))


def test_a_reduction_keeps_the_value(read):
    families = {"bub": BUBBLE.at(s=7, msq="1-I/10")}
    text = "bub[2,1]^2/(d-4) + s*bub[2,1]"
    direct, reduced = (dctsym.expand(read(text, families, rules), order=1) for rules in (None, TABLES["kira2math"]))
    assert all(abs(direct[k] - reduced[k]) < 1e-15 * abs(direct[k]) for k in (-1, 0, 1))


def test_propagators_with_fire_s_sign(read):
    """With the lines −l², the dotted bubble changes its sign, and FIRE's table has that sign."""
    family = Family(["-l^2", "-(l+p)^2"], ["l"], ["p"], {"p^2": "s"}).at(s=-2)
    expected = expansion(lambda eps: -massless_bubble(-2, 2, 1)(eps), -1, 1)
    for rules in (None, "{G[1,{2,1}] -> (d-3)/s G[1,{1,1}]}"):
        assert_holds(dctsym.expand(read("G[1,{2,1}]", {1: family}, rules), order=1), expected, 16)


def test_a_table_with_a_scale_set_to_one(read):
    table = TABLES["kira2math"].replace("msq", "1")
    assert read("bub[2,1]", {"bub": BUBBLE.at(msq=1)}, table).has(s)
    for family in (BUBBLE, BUBBLE.at(msq=2)):
        with pytest.warns(dctsym.DctsymWarning, match="table.m, line 8: .* a number for msq"):
            read("bub[2,1]", {"bub": family}, table)
    assert read("bub[0,1]", None, table) == A


def test_a_table_for_other_integrals(read):
    with pytest.warns(dctsym.DctsymWarning, match="no rule was applied"):
        assert read("bub[3,1]", None, TABLES["kira2form"]) == BUBBLE.integral((3, 1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("bub[1,1] +\n box[1,1]", "line 2: box is no known family.*given are bub"),
        ("1\\\n2*bub[1,1] (* \n *) +\n GLI[box,{1,1}]", "line 4: box is no known"),
        ("\nG[7,{1,1}]", "line 2: 7 is no known.*{7: family}"),
        ('bub[1,1]*\n\nRun["touch x"]', "line 3: Run is no known"),
        ("__import__('os')", "line 1: __import__ is no known"),
        ("bub[1,1,1]", "line 1: .*3 powers were given"),
        ("bub[1,n]", "line 1: expected the powers"),
        ("bub[1,1/2]", r"line 1: expected '\]'"),
        ("bub[1,1]\nbub[1,0]", "line 2: expected '[+]'"),
        ("2,5*bub[1,1]", "decimals take a point"),
        ("12 345*bub[1,1]", "line 1: expected"),
        ("bub[1,1]*(d-\n", "line 1: .*cut short"),
        ("\n(* open", "line 2: this comment"),
        ("s/\nbub[1,1]", "line 2: an integral stands in a denominator"),
        ("Log[bub[1,1]]", "an integral stands in Log"),
        ("bub*s", "powers of bub must follow"),
        ("bub[1,1] +\n 1/(s - s)", "line 2: division by zero"),
        ("1/(1+I^2)", "division by zero"),
        ("1/0", "division by zero"),
        ("l.p*bub(1,1)", "no product of external momenta"),
        ("p^2*bub(1,1)", "the momentum p"),
        ("{bub[1,1] -> 0}", "line 1: expected '}'"),
        ("bub[1,1] -> 0", "a table of rules"),
        ("9^9^9", "limit"),
        ("(((2+s-s)^1000)^1000)^1000", "limit"),
        ("(((2*s)^1000)^1000)^1000", "limit"),
        ("2^(10^9/7)", "limit"),
        ("Gamma[10^9]", "limit"),
        ("Gamma[0]", "infinite"),
        ("(" * 101 + "1" + ")" * 101, "depth of brackets"),
        ("(* nothing *)", "no expression"),
    ],
)
def test_errors_name_their_line(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_errors_of_values(read):
    with pytest.raises(InputError, match="line 2: division by zero, since msq is 0"):
        read("msq*bub[1,1]\n + s/msq", {"bub": BUBBLE.at(msq=0)})
    with pytest.raises(InputError, match=r"table.m, line 9: division by zero"):
        read("bub[2,1]", {"bub": BUBBLE.at(msq=1, s=4)}, TABLES["kira2math"])
    with pytest.raises(InputError, match="division by zero"):
        read("1/(s - 2*x)", {"bub": BUBBLE.at(s="2*x")})
    with pytest.raises(InputError, match="d stands for the dimension"):
        read("d*bub[1,1]", {"bub": BUBBLE.at(s="d")})
    with pytest.raises(InputError, match="line 2: s is assigned"):
        read("s = 3;\namp = s*bub[1,1];", name="amp")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (TABLES["kira2math"][:-3], "cut short"),
        (TABLES["kira2form"][:-2], "cut short"),
        (TABLES["fire"], "line 18: 42 is no known"),
        (TABLES["fire"].replace("42", "1").replace("{20,{", "{19,{"), "line 6: .*which integral 20"),
        ('{{{2,{{1,"9223372036854775000"}}}},{{2,{1,{2,1}}},{1,{1,{1,1}}}}}', "modulo a prime"),
        ("{bub[2,1] -> bub[1,2], bub[1,2] -> bub[2,1]}", "lead back"),
        ("{s -> 1}", "one integral on its left"),
        ("{bub[n_,1] -> 0}", "whole numbers"),
    ],
)
def test_errors_of_tables(read, table, cause):
    with pytest.raises(InputError, match=cause):
        read("bub[2,1]", None, table)


def test_deep_brackets_and_long_chains_of_rules(read):
    assert read("1+s*(" * 99 + "bub[1,1]" + ")" * 99, {"bub": MASSLESS.at(s=1)}) == 99 + MASSLESS.at(s=1).integral()
    powers = [(a, b) for a in range(1, 41) for b in range(1, 41)]
    table = ",".join(f"bub[{a},{b}] -> -bub[{c},{d}]" for (a, b), (c, d) in zip(powers[1:], powers))
    family = Family.from_matrix([[2, 1], [1, 2]])
    assert read("bub[40,40]", {"bub": family}, table) == -family.integral()


def test_long_polynomials_and_many_denominators(read):
    text = "+".join(f"{k}*s^{k % 20}*msq^{k // 20}" for k in range(400))
    poles = "+".join(f"1/(d+{k})" for k in range(400))
    found = pickle.loads(pickle.dumps(read(f"({text})/(s+1) + {poles}")))
    expected = mp.fsum(k * mp.mpf(2) ** (k % 20 - k // 20) / 3 + mp.mpf(1) / (1 + k) for k in range(400))
    assert float(found.xreplace({s: sympy.Integer(2), msq: sympy.S.Half, D: sympy.S.One})) == pytest.approx(expected)


def test_damaged_files_give_clean_errors(read):
    rng = random.Random(1)
    for text in [*FORMS.values(), *TABLES.values()] * 15:
        cut = rng.randrange(len(text))
        damaged = text[:cut] + rng.choice(["", *'()[]{},;*^/"=\n.0']) + text[cut + rng.randrange(3) :]
        arguments = (damaged, None) if text in FORMS.values() else ("bub[2,1]", {"bub": BUBBLE, 42: BUBBLE}, damaged)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                assert isinstance(read(*arguments), sympy.Expr)
            except InputError as error:
                assert ".m" in str(error)
