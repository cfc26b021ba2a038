"""SymPy must never take a term for a constant in ε or D, nor pass over a namesake of one of its symbols in silence."""

import pytest
import sympy
from sympy import diff, limit, series

from dctsym import D, DctsymWarning, InputError, UnsupportedError, epsilon, pv, refine

s, t, x = sympy.symbols("s t x")
B = pv.B0(s, 1, 1)
OPERATIONS = {
    "limit": lambda term: limit(epsilon * term, epsilon, 0),
    "limit in D": lambda term: limit((D - 4) * term, D, 4),
    "limit of a function": lambda term: limit(sympy.sin(epsilon) * term + sympy.exp(epsilon), epsilon, 0, "+-"),
    "series": lambda term: series(epsilon * term, epsilon, 0, 1),
    "series in D": lambda term: series((D - 4) * term, D, 4, 1),
    "leading term": lambda term: (epsilon * term).as_leading_term(epsilon),
    "residue": lambda term: sympy.residue(term, epsilon, 0),
    "order term": lambda term: epsilon * term + sympy.O(epsilon),
    "subs of D": lambda term: ((D - 4) * term).subs(D, 4),
    "subs of epsilon": lambda term: (epsilon * term).subs(epsilon, 0),
    "both at once": lambda term: (epsilon * term).subs({epsilon: 0, s: 1}, simultaneous=True),
    "xreplace": lambda term: (epsilon * term).xreplace({epsilon: 0}),
    "replace": lambda term: ((D - 4) * term).replace(D, sympy.Integer(4)),
    "evalf": lambda term: (epsilon * term).evalf(subs={epsilon: 0, s: 1}),
    "rescaling": lambda term: (epsilon * term).subs(epsilon, -epsilon),
    "after renaming": lambda term: (epsilon * term).subs(epsilon, x).subs(x, 0),
    "diff": lambda term: diff(2 * term, epsilon),
}


@pytest.mark.parametrize("name", OPERATIONS)
@pytest.mark.parametrize("term", [B, t + B**2, (B * t).subs(s, 3), pv.B1(s, 1, 1)], ids=str)
def test_no_pole_is_lost(name, term):
    with pytest.raises(UnsupportedError, match="refine"):
        OPERATIONS[name](term)


def test_a_term_written_in_epsilon_is_no_constant_in_d(sunrise):
    term = sunrise.integral().subs(D, 4 - 2 * epsilon)
    assert diff(2 * term, epsilon) == 2 * sympy.Derivative(term, epsilon)
    for lost in (lambda: ((D - 4) * term).subs(D, 4), lambda: term.subs(D, D + 2), lambda: diff(2 * term, D)):
        with pytest.raises(UnsupportedError, match="refine"):
            lost()


def test_d_and_epsilon_can_be_written_in_each_other():
    assert (epsilon * B).subs(epsilon, (4 - D) / 2) == (2 - D / 2) * B
    for form in (((D - 4) * B).subs(D, 4 - 2 * epsilon), (-2 * x * B).subs(epsilon, t).subs({t: epsilon, x: epsilon})):
        assert refine(form) == -2
    assert B.subs({D: D + 2, s: t}, simultaneous=True) == B.subs(D, D + 2).subs(s, t)


def test_algebra_still_treats_a_term_as_a_factor():
    total = (D**2 - 16) * B / (D - 4) + B / epsilon
    assert sympy.factor(total - B / epsilon) == sympy.simplify(total - B / epsilon) == (D + 4) * B
    assert sympy.solve(x * epsilon * B - D * pv.A0(t), x) == [D * pv.A0(t) / (epsilon * B)]
    assert total.coeff(epsilon, -1) == B and diff(B, t) == 0 and series(B, t) == B


def test_sympy_may_probe_a_term_for_its_symbols():
    A, C = pv.A0(1 + t).subs(t, 0), B.subs(s, 1)
    assert sympy.solve(x * C - A, x) == [A / C]
    assert (C / epsilon).is_constant(epsilon) is False and not (D * C).equals(A)
    matrix = sympy.Matrix([[C, epsilon], [D, A]])
    assert sympy.simplify(matrix.inv() * matrix) == sympy.eye(2)


@pytest.mark.parametrize("namesake", [sympy.Symbol("s", positive=True), *sympy.symbols("epsilon D")], ids=str)
def test_namesakes(namesake):
    total = namesake * B + t
    for refused in (
        lambda: diff(B, namesake),
        lambda: diff(total, namesake),
        lambda: series(B, namesake),
        lambda: series(total, namesake, 0, 2),
        lambda: limit(total, namesake, 0),
    ):
        with pytest.raises(InputError, match="other assumptions"):
            refused()
    with pytest.warns(DctsymWarning, match="does not reach the integral"):
        total.subs(namesake, 0)


@pytest.mark.filterwarnings("error")
def test_a_namesake_can_be_replaced_by_the_terms_own_symbol():
    mine = sympy.Symbol("epsilon")
    assert refine((mine * B).subs(mine, epsilon)) == 1
