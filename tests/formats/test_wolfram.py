"""Expected values are those that the documentation of the Wolfram Language gives these forms."""

# ruff: noqa: E501
import itertools

import pytest

from dctsym.errors import LimitError
from dctsym.formats.wolfram import state, syntax
from dctsym.formats.wolfram.expressions import Symbol, unknown_in, written
from dctsym.formats.wolfram.interpreter import Interpreter

VALUES = r"""
{-2^2, 2^-1, 2^3^2, 1/2/2, 1/2 4, 6 - 2 - 1, 2 3^2, 3!, -2 x + 1, (x + 1)^2/3} ==> {-4, 1/2, 512, 1/4, 2, 3, 18, 6, (-2)*x + 1, (1/3)*(x + 1)^2}
{1.5*^2, .25, 1/.5, 10^-3 // N, Sqrt[9/4], Sqrt[2]^2, Rationalize[0.1, 0]} ==> {150, 1/4, 2, 1/1000, 3/2, 2, 1/10}
{Mod[-1, 3], Quotient[7, 2], Floor[-1/2], Round[5/2], Max[{1, 4}, 2], Abs[{-1}], Boole[1 < 2 <= 2]} ==> {2, 3, -1, 2, 4, {1}, 1}
{1 == 1., 1 === 1., IntegerQ[2.], a === b, "a" != "b", !True || 1 > 2, TrueQ[a]} ==> {True, False, False, False, True, False, False}
Table[{i, k}, {i, 2}, {k, i, 3, 2}] ==> {{{1, 1}, {1, 3}}, {{2, 2}}}
{Table[0, 2], Table[1, {2}], Table[i, {i, {a, b}}], Table[i, {i, 0}], Range[3, 1, -1]} ==> {{0, 0}, {1, 1}, {a, b}, {}, {3, 2, 1}}
i = 7; f := i; {Table[f, {i, 2}], i, Sum[i, {i, 3}], Product[i, {i, 4}]} ==> {{1, 2}, 7, 6, 24}
{Flatten[{{1, {2}}, {}}], Flatten[{{1, {2}}, {}}, 1], {1} ~Join~ {2}, Length[{{1, 2}}]} ==> {{1, 2}, {1, {2}}, {1, 2}, 1}
x = Range[5]; {x[[-1]], x[[2 ;; 3]], x[[;; ;; 2]], x[[{2, 1}]], Take[x, -2], Drop[x, 3], Most@Rest@x} ==> {5, {2, 3}, {1, 3, 5}, {2, 1}, {4, 5}, {4, 5}, {2, 3, 4}}
{{{1, 2}, {3, 4}}[[All, 2]], Transpose[{{1, 2}}], RotateLeft[{1, 2, 3}], PadLeft[{1}, 2], PadRight[{1}, 2]} ==> {{2, 4}, {{1}, {2}}, {2, 3, 1}, {0, 1}, {1, 0}}
{Tuples[{0, 1}, 2], Subsets[{a, b}], Permutations[{1, 0, 0}]} ==> {{{0, 0}, {0, 1}, {1, 0}, {1, 1}}, {{}, {a}, {b}, {a, b}}, {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}
{Union[{j[a, 2], j[a, 1]}, {j[a, 1]}], Complement[{3, 2, 1}, {2}], DeleteDuplicates[{b, a, b}]} ==> {{j[a, 1], j[a, 2]}, {1, 3}, {b, a}}
{IntegerDigits[6, 2, 4], UnitVector[2, 2], ConstantArray[1, 2] + IdentityMatrix[2], ReplacePart[{1, 1}, 2 -> 3]} ==> {{0, 1, 1, 0}, {0, 1}, {{2, 1}, {1, 2}}, {1, 3}}
{j[a, ##] & @@@ {{1, 2}}, j[a, Sequence @@ #] & /@ {{3}}, j @@ Prepend[{1}, a], List @@ j[a, 1]} ==> {{j[a, 1, 2]}, {j[a, 3]}, j[a, 1], {a, 1}}
{Select[Range[4], EvenQ], Array[#^2 &, 3], Outer[Plus, {1, 2}, {10}], MapThread[#1 - #2 &, {{3}, {1}}]} ==> {{2, 4}, {1, 4, 9}, {{11}, {12}}, {2}}
{(# + (#^2 &)[3]) &[1], Function[{x, y}, x - y][1, 2], (x |-> 2 x)[4], Fold[10 #1 + #2 &, 0, {1, 2}]} ==> {10, -1, 8, 12}
{Cases[{2 j[a, 1] + x j[a, 2]}, _j, Infinity], DeleteCases[{1, a}, _Integer], MemberQ[{1}, 2]} ==> {{j[a, 1], j[a, 2]}, {a}, False}
{{x, y} /. {x -> y, y -> 1}, x //. {x -> y, y -> 1}, x /. {{x -> 1}, {x -> 2}}, j[a, 1] /. j[_, n__] :> j[b, n]} ==> {{y, 1}, 1, {1, 2}, j[b, 1]}
Table[If[OddQ[i], Nothing, i], {i, 4}] ==> {2, 4}
{Which[1 > 2, a, True, b], Switch[2, 1, a, _Integer, b, _, c], If[False, a]} ==> {b, b, Null}
x = 1; x++; x += 2; x *= 3; {x--, --x} ==> {12, 10}
{a, {b, c}} = {1, {2, 3}}; {a, b} = {b, a}; x = y = {a, b, c}; x[[3]] = 0; PrependTo[y, 9]; {x, y} ==> {{2, 1, 0}, {9, 2, 1, 3}}
a = b + 1; b = 2; c := b; d = b; b = 5; {a, c, d} ==> {6, 5, 2}
x = 1; x =.; y = 2; Clear[y]; z = 3; ClearAll["Global`*"]; {x, y, z, ValueQ[z]} ==> {x, y, z, False}
f[n_] := n f[n - 1]; f[0] = 1; f[5] ==> 120
f[x_] := a; f[x_Integer] := b; g[x_] := 1 /; x > 0; g[x_] := 2; {f[1], f[z], g[1], g[0]} ==> {b, a, 1, 2}
f[{a_, b_}, c_ : 3, d___] := {a, b, c, d}; {f[{1, 2}], f[{1, 2}, 4, 5, 6]} ==> {{1, 2, 3}, {1, 2, 4, 5, 6}}
f[x_] := Module[{k = 2}, If[x === 0, Return[no]]; k x]; {f[0], f[k]} ==> {no, 2*k}
x = 1; f := x; {Block[{x = 2}, f], Module[{x = 2}, f], With[{x = 2}, {x, f}], With[{y = z}, With[{z = 1}, y]]} ==> {2, 1, {2, 1}, z}
x = {}; Do[If[i == 2, Continue[]]; If[i == 4, Break[]]; AppendTo[x, i], {i, 9}]; x ==> {1, 3}
x = 0; For[i = 1, i <= 3, i++, x += i]; While[x < 20, x *= 2]; {x, i, Catch[Throw[1]; 2]} ==> {24, 4, 1}
f[] := (Do[Return[1], {2}]; 2); f[] ==> 2
t = <|"a" -> 1, "b" -> Import["x"]|>; t["c"] = 3; {t["a"], t[["c"]], Lookup[t, "d", 4], #a &[t]} ==> {1, 3, 4, 1}
{Symbol["f" <> ToString[12]], ToExpression["j[a, 1 + 1]"], AbsoluteTiming[3][[2]], Quiet@Check[1, 2]} ==> {f12, j[a, 2], 3, 1}
SetAttributes[twice, HoldFirst]; twice[e_] := (e; e); x = 0; twice[x++]; x ==> 2
x = 1; If[Environment["A"] === $Failed, Print["no"]; x = 2; Quit[1]]; Print[y = 2]; {x, y} ==> {1, 2}
{1 != 2 != 1, 1 != 2 != 3, 1 =!= 2 =!= 1, 1 < 2 === True, False === (2 < 1), 1 == 1. == 1, !!True} ==> {False, True, False, True, True, True, True}
i = 0; {0 < ++i <= 1, i} ==> {True, 1}
{{2, 2.} /. 2 -> 3, {2, 2.} /. 2. -> 3, Length[DeleteDuplicates[{2, 2.}]], {2} == {2.}, IntegerQ /@ {Abs[2.], 0 1.5, Floor[2.5]}} ==> {{3, 2}, {2, 3}, 2, True, {False, True, True}}
f[2] = a; f[x_] := b; {f[2], f[2.]} ==> {a, b}
x = Range[5]; {x[[4 ;; 2 ;; -1]], x[[-1 ;; 1 ;; -2]], x[[3 ;; 2]], Take[x, {5, 4, -1}], {}.{}} ==> {{4, 3, 2}, {5, 3, 1}, {}, {5, 4}, 0}
{Rationalize[0.125], Rationalize[173.21, 0], SetPrecision[1.5, 40], Mod[7.5, 2], Mod[3, 3, 1]} ==> {1/8, 17321/100, 3/2, 3/2, 3}
{Ceiling[1.5 20], Rationalize[173.1234], Rationalize[0.00001], 0.1 + 0.2 == 0.3} ==> {30, 865617/5000, 1/100000, True}
y = 1; f[] := Evaluate[y]; g = Evaluate[y] &; y = 2; {f[], g[]} ==> {1, 1}
f[y_] := 3 /. x_ :> {x, y}; f[x] ==> {3, x}
x = 1; {Lookup[<|a -> 5|>, a, x = 2], x, Array[If[# == 1, Nothing, #] &, 2], Append[{1}, Nothing]} ==> {5, 1, {2}, {1}}
t = <|a -> 1, b -> 2|>; u = Append[t, a -> 3]; t[a] = 3; {Keys[t], Keys[u]} ==> {{a, b}, {b, a}}
SetAttributes[f, HoldAll]; Clear[f]; f[e_] := 0; x = 1; f[x = 2]; x ==> 1
x = 1; If[u, Module[{x}, x = 2]]; Do[y = i, {i, Import["n"]}]; f[a_][b_] := x = 3; x ==> 1
"""
UNKNOWN = """
Length[Cases[Import["x"], _j]]
Length[NestList[f, 1, 3]]
Length[undefined[1, 2]]
Length[a + b - a]
a + b === b + a
{1, 2}[[3]]
1/0
1 000
Rationalize[0.3333, 1/100]
Rationalize[0.3333333333333333]
Rationalize[0.3333333333333333, 0]
Rationalize[(x + 0.3333333333333333)^2]
SetPrecision[0.1, 40]
Floor[0.57 100]
0.1 + 0.2 - 0.3 == 0
Rationalize[0.333333]
1. == 1.000000000000001
3!!
False === 2 < 1
IntegerQ[1, 2]
Array[f, 5/2]
1 != 2 != 1 < 3
Range[5][[3 ;; ;; -1]]
Range[5][[;; ;; -1]]
Range[5][[4 ;; 1]]
PadRight[{1}, 3, {a, b}]
EvenQ[2.]
2 I /. I -> -I
b + a /. Plus -> List
<|a -> 1|> /. a -> b
{1, -1} /. x_Integer :> 0 /; x > 0
MatchQ[x + y - y, x]
Cases[j[a, 1] - j[a, 1], _j, Infinity]
x = 1; ParallelDo[x = 2, {1}]; x
x = 1; Protect[x]; x = 2; x
f[] := (Table[Return[1], {1}]; 2); f[]
f[] := (Return[1] & /@ {1}; 2); f[]
p q r /. p q -> s
Sort[{b, a}]
N = 3; N
x = 1; If[flag, x = 2]; x
x = 1; If[$VersionNumber > 12, 0, x++]; x
x = 1; Which[False, 0, flag, 0, True, x = 2]; x
x = 1; flag && (x = 2); x
x = 1; f[] := g[]; g[] := x = 2; If[flag, f[]]; x
x = 1; Do[x = i, {i, n}]; x
x = 1; Do[x = 2, {10^9}]; x
x = 1; While[Import["a"], AppendTo[x, 1]]; x
x = 1; (x = #) & /@ Import["a"]; x
x = 1; f[n_] := x = n; Nest[f, 2, 1]; x
x = 1; Hold[x = 2]; x
x = 1; Do[If[flag, Break[]]; x = i, {i, 3}]; x
x = 1; f[] := (If[flag, Return[]]; x = 2); f[]; x
x = 1; Catch[If[flag, Throw[0]]; x = 2]; x
x = 1; If[flag, Clear[x]]; x
x = 1; If[flag, f[] := x = 2]; x = 3; f[]; x
x = 1; f[OptionsPattern[]] := x = 2; f[]; x
x = 1; f[a_][b_] := x = 2; f[1][2]; x
x = {1}; x[[Import["a"]]] = 2; x
f[1] = 1; f[Import["a"]] = 2; f[1]
f[x_Integer] := 1; f[x_?Positive] := 2; f[1]
f[x_Integer] := 1; f[x_] := 2; f[Import["a"]]
f[x_] := Module[{}, 1 /; x > 0]; f[0]
SetAttributes[f, Listable]; f[x_] := {x}; f[{1, 2}]
ValueQ[$SomethingOfTheSystem]
"""


def evaluate(text):
    run = Interpreter(state.Host(), "f.wl", None)
    run.run(syntax.parse(f"result = ({text})", "f.wl"))
    return run.evaluate(Symbol("result"))


@pytest.mark.parametrize("case", VALUES.strip().splitlines(), ids=itertools.count())
def test_value(case):
    text, expected = case.split(" ==> ")
    assert written(evaluate(text)) == expected


@pytest.mark.parametrize("text", UNKNOWN.strip().splitlines())
def test_what_is_not_certain_is_unknown(text):
    assert unknown_in(evaluate(text)).place == ("f.wl", 1)


def test_a_line_ends_only_a_complete_statement():
    statements = syntax.parse("a = 1 +\n 2\n-3\nb = (1\n-3)\nc\n{1};", "f.wl")
    assert len(statements) == 5 and written(statements[2]) == "Set[b, 1 + Minus[3]]"


@pytest.mark.parametrize("text", ["f[n_] := f[n + 1]; f[0]", "x = {}; Do[x = {x}, {999}]", "Do[0, {9999}, {9999}]"])
def test_work_is_bounded(text, monkeypatch):
    monkeypatch.setattr(state, "MAX_STEPS", 20_000)
    with pytest.raises(LimitError, match="line 1"):
        evaluate(text)


def test_nothing_is_run_or_written(tmp_path):
    trace = (tmp_path / "trace").as_posix()
    evaluate(f'Run["touch {trace}"]; Put[1, "{trace}"]; 1 >> {trace}; Export["{trace}", 1]; CreateFile["{trace}"]')
    assert not list(tmp_path.iterdir())
