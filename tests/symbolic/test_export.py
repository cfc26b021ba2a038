import io
import re
from contextlib import redirect_stdout

import pytest
import sympy
from sympy.parsing.mathematica import parse_mathematica

from dctsym import D, Family, InputError, epsilon, pv, recognize, refine
from dctsym.symbolic import to_latex, to_mathematica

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
