"""From users' descriptions to R and U, and the errors on the way."""

import pickle
import re
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from references import bubble

import dctsym
from dctsym import Family, InputError, LimitError, PoleError
from dctsym.kinematics.numbers import exact

BOX = Family(
    ["l^2", "(l+p1)^2", "(l+p1+p2)^2", "(l-p3)^2 - msq"],
    ["l"],
    ["p1", "p2", "p3"],
    {"p1^2": 0, "p2^2": 0, "p3^2": "msq", "(p1+p2)^2": "s", "p1*p3": "t/2", "p2*p3": "u/2"},
)


def two_point(*propagators, products=None, loops=("l",)):
    return Family(propagators, loops, ["p"], {"p^2": 1} if products is None else products)


def test_r_of_a_box():
    s, t, u = sympy.symbols("s t u")
    assert BOX.kinematics.R[:3, :] == sympy.Matrix([[0, 0, -s, 0], [0, 0, 0, -t], [-s, 0, 0, -s - t - u]])


def test_f_and_u_of_the_sunrise():
    kinematics = two_point("l^2 - 2", "k^2", "(p-l-k)^2", products={"p^2": "s"}, loops=["l", "k"]).kinematics
    x, y, z = kinematics.branch_parameters
    assert x * y + y * z + x * z == kinematics.U
    assert sympy.expand(sum(kinematics.R) / 2 - (2 * x * kinematics.U - sympy.Symbol("s") * x * y * z)) == 0


def test_branches_ignore_the_sign_of_a_line_and_x_is_completed():
    family = two_point("(l-k)^2", "l^2", "(k-l+p)^2", "k^2", loops=["l", "k"])
    assert family.kinematics.branches == (0, 1, 0, 2)
    assert family.at(X=["1/3", 0.5]) == family.at(X=["1/3", "1/2", "1/6"])


def test_names_that_sympy_reserves_are_ordinary():
    family = Family(["N^2 - gamma", "(N+Q)^2 - lambda"], ["N"], ["Q"], {"Q^2": "S + E"})
    assert family.at({"gamma": 1, "lambda": 2, "S": 1, "E": 2}).kinematics.R == bubble(3, 1, 2).kinematics.R


def test_values_may_stay_symbolic_and_refer_to_each_other():
    point = BOX.at({"u": "msq-s-t", "msq": 1})
    assert [symbol.name for symbol in point.symbols] == ["s", "t"]
    assert point.kinematics.R[2, 3] == -1


@pytest.mark.parametrize(
    "value",
    [0.1, "0.1", "1e-1", Fraction(1, 10), Decimal("0.1"), np.float32(0.1), np.array(0.1), mpmath.mpf("0.1"), 0.1 + 0j],
)
def test_a_float_is_its_shortest_decimal(value):
    assert exact(value) == sympy.Rational(1, 10)


def test_long_numbers_keep_their_digits():
    with mpmath.workdps(60):
        assert abs(exact(+mpmath.pi) - sympy.pi.n(80)) < 1e-59
    assert exact(mpmath.mpf(2) ** -70) == sympy.Rational(1, 2**70)
    assert exact("5/2-I/2") == exact(2.5 - 0.5j) == exact(sympy.Float(2.5) - sympy.I / 2)


@pytest.mark.parametrize("family", [BOX, two_point("l^2 - 1 + I", "3 - (2*l+p)^2"), bubble(1, 2, 3)])
def test_a_family_pickles_and_its_record_builds_it_again(family):
    assert pickle.loads(pickle.dumps(family)) == family
    assert Family(**family.as_dict()).kinematics.R == family.kinematics.R


@pytest.mark.parametrize("kind", [np.array, sympy.Matrix, mpmath.matrix])
def test_matrices_of_other_libraries(kind):
    assert Family.from_invariants(kind([1, 2]), kind([[0, 3], [3, 0]])) == bubble(3, 1, 2)


def test_users_text_stays_text_in_html():
    html = Family.from_matrix([[sympy.Symbol("<script>")]])._repr_html_()
    assert "&lt;script&gt;" in html and "<script>" not in html


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: BOX.at({"s": 1}).laurent(), "no value for the symbol msq, t, u"),
        (lambda: BOX.at({"S": 1}), "no symbol S"),
        (lambda: BOX.at({"s": 1}).at({"s": 2}), "already has a value"),
        (lambda: BOX.at({"s": "t", "t": "s"}), "refers to itself"),
        (lambda: BOX.at({"s": float("nan")}), "NaN"),
        (lambda: BOX.at({"s": sympy.sqrt(2)}), "not rational"),
        (lambda: BOX.at({"s": [1, 2]}), "scan"),
        (lambda: BOX.at({"s": "__import__('os')"}), "cannot read"),
        (lambda: BOX.at({"msq": "1+I"}), "positive imaginary part"),
        (lambda: BOX.at(X=[1]), "no free branch parameters"),
        (lambda: bubble("1/x", 0, 0).at({"x": 0}), "division by zero"),
        (lambda: two_point("l^2", "(l+p)^2", products={}), "missing scalar product: nothing determines p*p"),
        (lambda: two_point("l^2", products={"p^2": 1, "(2*p)^2": 5}), "contradictory"),
        (lambda: two_point("l^2", products={"l*p": 1}), "not a scalar product of the external"),
        (lambda: two_point("l^4"), "not quadratic"),
        (lambda: two_point("p^2"), "none of them"),
        (lambda: two_point("l^2 + k^2", "l^2", loops=["l", "k"]), "not the square of one momentum"),
        (lambda: two_point("l^2", loops=["l", "k"]), "all the loop momenta"),
        (lambda: two_point("(l+q)^2"), "declared"),
        (lambda: two_point("l^2", "k^2", "(l+k)^2", loops=["l", "k"]).at(X=[1, 1]), "negative"),
        (lambda: Family.from_matrix([[1, 2], [3, 1]], [2]), "not symmetric"),
        (lambda: Family.from_matrix([[1, 2], [2, 1]], [3]), "add up"),
        (lambda: Family.from_invariants([1, 1], [[1, 2], [2, 0]]), "diagonal"),
        (lambda: bubble(1, 1, 1).laurent((1, 1, 1)), "3 powers were given"),
        (lambda: bubble(1, 1, 1).laurent((1, 1.5)), "whole number"),
        (lambda: bubble(1, 1, 1).laurent(normalization="msbar"), "unknown normalization"),
        (lambda: bubble(1, 1, 1).laurent(method="guess"), "unknown method"),
        (lambda: bubble(1, 1, 1).laurent(mu_squared=-1), "positive"),
        (lambda: bubble(1, 1, 1).laurent(order=np.array([1, 2])), "whole number"),
        (lambda: bubble(1, 1, 1).laurent(np.array(1)), "must be a list"),
        (lambda: bubble(1, 1, 1).laurent(certified="False"), "True or False"),
        (lambda: bubble(1, 1, 1).laurent(digits=0), "at least 1"),
    ],
)
def test_bad_input_names_its_cause(action, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        action()


def test_value_on_a_pole():
    with pytest.raises(PoleError, match="pole of order 1 at D = 4"):
        bubble(1, 1, 1).value()


def test_a_spare_value_is_a_warning():
    with pytest.warns(dctsym.DctsymWarning, match="no symbol t"):
        assert bubble("s", 1, 1).at({"s": 1, "t": 2}).symbols == ()


@pytest.mark.parametrize(
    "action",
    [
        lambda: bubble("10^10^10", 1, 1),
        lambda: bubble("(" * 500 + "1" + ")" * 500, 1, 1),
        lambda: bubble("(a+b+c+d+e+f)^30", 1, 1),
        lambda: bubble("x^40", 1, 1).at({"x": "10^5000"}),
        lambda: bubble(Decimal("1e999999999"), 1, 1),
        lambda: Family.from_invariants([1] * 50, [[0] * 50] * 50),
        lambda: bubble(1, 1, 1).laurent((1000, 1)),
        lambda: bubble(1, 1, 1).laurent(order=10**6),
        lambda: bubble(1, 1, 1).laurent(digits=10**6),
        lambda: bubble(1, 1, 1).laurent(dimension=10**6),
        lambda: dctsym.example("hexagon").laurent([9] * 6),
    ],
)
def test_limits(action):
    with pytest.raises(LimitError, match="limit"):
        action()
