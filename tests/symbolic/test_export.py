import io
import json
import re
from contextlib import redirect_stdout

import pytest
import sympy
from sympy.parsing.mathematica import parse_mathematica

from dctsym import D, Family, InputError, UnsupportedError, epsilon, pv, recognize, refine
from dctsym.symbolic import from_json, to_json, to_latex, to_mathematica

a, b, m, s = sympy.symbols("a b m s")


def test_mathematica_reads_back_the_same_number():
    refined = refine(pv.B11(s, a, b) * D)
    read = parse_mathematica(to_mathematica(refined).replace("\n", " "))
    values = {s: 30, a: 2, b: 3 - sympy.I}
    found = read.subs(values | {sympy.Symbol("eps"): 2, sympy.Symbol("EulerGamma"): sympy.EulerGamma})
    assert complex(found) == pytest.approx(complex(refined.subs(values | {epsilon: 2})))


def test_integrals_are_written_with_all_their_kinematics(bubble):
    first, second = (bubble.at({"m1": 0, "m2": "m", "s": x}).integral((2, 1), shift=2) for x in (1, 2))
    assert to_mathematica(first) == "LoopIntegral[{2, 1}, d + 2, {1, 0, m}]"
    assert {"I_{2,1}^{[1]}", "I_{2,1}^{[2]}"} == set(re.findall(r"I_\S+?\]\}", to_latex(first - second)))
    assert to_mathematica(Family(["m - l^2"], ["l"]).integral()) == "(-1*LoopIntegral[{1}, d, {m}])"
    expected = 'MasterCoefficient[LoopIntegral[{1, 1}, d, {s, m, m}], 1, "gamma"]'
    assert to_mathematica(refine(pv.B0(s, m, m), 1, "gamma").coeff(epsilon)) == expected
    assert to_mathematica(sympy.Matrix([[1.5e-20 * s, s**2 + sympy.O(s**3)]])).endswith("*^-20*s, s^2 + O[s, 0]^3}}")


def test_names_stay_text_and_stay_apart():
    names = ["m_t", "d", "N", "Quit", "MW", "μ", 'Run["x"]', r"\input{x}"]
    symbols = sympy.Matrix([[*map(sympy.Symbol, names), D, s, sympy.Symbol("s", positive=True)]])
    written = to_mathematica(symbols)[2:-2].split(", ")
    assert written[:6] == ["m$t", "d$", "Global`N", "Global`Quit", "MW", r"\:03bc"]
    assert len(set(written)) == len(symbols) and all(re.fullmatch(r"[\w$`]+", name) for name in written[6:])
    typeset = to_latex(sum(symbols) + sympy.Function(r"\write")(s))
    assert typeset.isascii() and r"\input" not in typeset and r"\write" not in typeset


def test_long_latex_breaks_into_balanced_lines(free_box):
    lines = to_latex(free_box.reduce((2, 1, 1, 0)) + refine(pv.B1(s, a, b))).split("\n")[1:-1]
    assert len(lines) > 10 and max(map(len, lines)) < 330
    for line in lines:
        assert line.count("{") == line.count("}") and line.count(r"\left") == line.count(r"\right")
    assert "".join(lines).count(r"\Bigl") == "".join(lines).count(r"\Bigr") > 0


def test_broken_latex_keeps_signs_and_brackets():
    x = -sympy.expand((a - b) ** 2) / sympy.expand((s - m) ** 3) - s
    text = re.sub(r"\\\\|[&\s]|\{\}(\\times)?|\\Big.|\\(begin|end)\{aligned\}", "", to_latex(x, width=20))
    assert text == "-s+(-a^{2}+2ab-b^{2})(-m^{3}+3m^{2}s-3ms^{2}+s^{3})^{-1}"


def test_only_expressions_are_exported():
    for export in (to_latex, to_mathematica):
        with pytest.raises(InputError, match="SymPy expression"):
            export("B0")


def test_every_object_prints_on_a_windows_console():
    family = Family.from_invariants(["μ", 1], [[0, "s"], ["s", 0]])
    series = pv.B0(1, 1, 0, digits=30)
    objects = [family.sector(), family.sectors(), family.sectors()[1, 1], family.equations(), recognize(series)]
    objects += [refine(pv.C00(0, 0, s, m, m, m)), sympy.series(pv.B0(s, m, m), s, 0, 2), pv.B0(s, m, m).args]
    with redirect_stdout(console := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)):
        print(*objects)
    assert b"det S != 0" in console.buffer.getvalue()


def test_small_matrices_in_latex(bubble):
    typeset = to_latex(bubble.at({"m1": 0, "m2": "m"}).differential_equations("s"))
    assert typeset.count(r"\begin{array}{cc}") == 1 and typeset.count(r"\\") == 1 and "{0} & {0}" in typeset
    assert r"{1} \\ {s}" in to_latex(sympy.SparseMatrix([1, s])) and "array" in to_latex(sympy.zeros(0))
    assert "A = {}&0" in to_latex(sympy.zeros(40))


def test_terms_in_latex_rise_with_the_power_of_epsilon():
    typeset = to_latex(pv.A0(a) * epsilon + pv.A0(b) + pv.A0(m) / epsilon)
    assert re.findall(r"\\left\((.)", typeset) == ["m", "b", "a"]


@pytest.mark.parametrize(
    ("name", "command"),
    [
        *zip("ϵεϕφµℓħϑΛ", ["epsilon", "varepsilon", "phi", "varphi", "mu", "ell", "hbar", "vartheta", "Lambda"]),
        ("ŝ", "hat{s}"),
        ("m_ℓ", "ell"),
        ("ϕ'", "phi"),
        ("質", "mathrm{(U+8CEA)}"),
    ],
)
def test_latex_has_a_command_for_every_letter(name, command):
    for x in (sympy.Symbol(name), sympy.Function(name)(s), pv.A0(sympy.Symbol(name))):
        assert to_latex(x).isascii() and f"\\{command}}}" in to_latex(x)


@pytest.mark.parametrize(
    ("x", "text"),
    [
        (sympy.re(s) * sympy.im(s), "Re[s]*Im[s]"),
        (sympy.arg(s) ** sympy.sign(s), "Arg[s]^Sign[s]"),
        (sympy.floor(abs(s)), "Floor[Abs[s]]"),
        (sympy.binomial(s, m), "Binomial[s, m]"),
        (sympy.zeta(3, s) * sympy.zeta(3), "Zeta[3]*HurwitzZeta[3, s]"),
        (sympy.lowergamma(m, s), "Gamma[m, 0, s]"),
        (sympy.Heaviside(s), "Piecewise[{{0, s < 0}, {1, s > 0}}, 1/2]"),
        (sympy.DiracDelta(s, 2), "Derivative[2][DiracDelta][s]"),
        (sympy.Piecewise((s, s > 1), (D, True)), "Piecewise[{{s, s > 1}}, d]"),
        (2 * sympy.Piecewise((1, (s > 1) & sympy.Ne(m, 2))), "2*Piecewise[{{1, And[s > 1, m != 2]}}, Indeterminate]"),
        (sympy.hyper([1, a], [b], s), "HypergeometricPFQ[{1, a}, {b}, s]"),
    ],
    ids=str,
)
def test_functions_have_their_names_in_mathematica(x, text):
    assert to_mathematica(x) == text


@pytest.mark.parametrize("x", [sympy.Li(s), sympy.Limit(s, s, 0), sympy.CRootOf(s**5 - s - 1, 0)], ids=str)
def test_what_mathematica_lacks_is_refused_by_name(x):
    with pytest.raises(UnsupportedError, match=type(x).__name__):
        to_mathematica(2 * x)


def test_feynman_integrals_are_written_by_their_lines():
    family = Family(["m - k^2", "(l+p)^2", "2*l*p + a"], ["k", "l"], ["p"], {"p^2": "s"})
    text = to_mathematica(family.integral((2, 1, 0), 2, "D*k*l").subs(s, 3 * b))
    assert re.sub(r'MomentumProduct\["(.)", "(.)"\]', r"\1\2", text) == (
        'FeynmanIntegral[{2, 1}, d + 2, {"k", "l"}, {-kk + m, ll + 2*lp + pp}, kl*(d + 2), {pp -> 3*b}]'
    )


def test_expressions_read_back_from_json(bubble, sunrise):
    lines = ["m^2 - k^2", "2*l^2", "(k+l+p)^2", "l*n + w", "(k+p)^2 - 1"]
    family = Family(lines, ["k", "l"], ["p", "n"], {"p^2": "s", "n^2": 1, "n*p": "t"})
    term = family.integral((1, 1, 1, 1, -1), 2, "m*(k*n)^2/s + eps")
    positive = sympy.Symbol("s", positive=True)
    for x in (
        term * sympy.gamma(1 + epsilon) / (D - 4) + 1.5 * sympy.I * sympy.pi * sympy.Rational(10**5000 + 1, 3),
        term.subs(m, -2).subs(s, a + b) + term.subs(m, 2),
        family.at({"t": "u", "m": "1 - I"}).at({"u": 3}).integral((1, 1, 1, 0, 0), 0, "t*k*n"),
        sunrise.at({"m": 1}, X=[1, 2, 3]).reduce((2, 1, 1)) + Family.from_matrix([[2, "s"], ["s", 0]]).integral(),
        pv.B1(positive, 0, m) * bubble.integral() + sympy.O(a**2),
        refine(pv.C00(0, 0, s, m, m, m) + pv.A0(m), 1),
        bubble.differential_equations("s"),
    ):
        assert from_json(json.loads(json.dumps(to_json(x)))) == x


@pytest.mark.parametrize("tree", ["s", ["sympify", "1"], ["log", "__import__"], ["Integral", 0, None, [1], {}], 3])
def test_damaged_json_is_refused(tree):
    with pytest.raises(InputError):
        from_json({"families": [], "numerators": [], "tree": tree})
