"""The text of pySecDec's `additional_prefactor` as a SymPy expression, built from its syntax tree."""

import ast
from collections.abc import Callable

import sympy

from dctsym.core import limits
from dctsym.errors import LimitError, UnsupportedError
from dctsym.formats.entries import Entry, located
from dctsym.formats.prefactor import Prefactor, bounded
from dctsym.formats.pysecdec import python
from dctsym.kinematics import numbers
from dctsym.results.symbols import epsilon

CONSTANTS = {"pi": sympy.pi, "E": sympy.E, "EulerGamma": sympy.EulerGamma, "Catalan": sympy.Catalan}
_FUNCTIONS = {name: getattr(sympy, name) for name in ("exp", "log", "sin", "cos", "tan", "gamma", "factorial", "zeta")}
_OPERATORS: dict[type, Callable[[sympy.Expr, sympy.Expr], sympy.Expr]] = {
    ast.Add: lambda x, y: x + y,
    ast.Sub: lambda x, y: x - y,
    ast.Mult: lambda x, y: x * y,
    ast.Div: lambda x, y: x / y,
    ast.Pow: lambda x, y: bounded(sympy.Pow, x, y),
}


def read_prefactor(entry: Entry, regulator: str) -> Prefactor | None:
    """None stands for 1. As in pySecDec, ^ is a power."""
    text = entry.text().replace("\n", "").replace("^", "**")
    with located(entry.where):
        limits.check("the length of an expression", len(text), limits.TEXT_LENGTH)
    tree = python.parse(text, entry.where(), "eval").body
    with located(entry.where):
        try:
            expression = _converted(tree, CONSTANTS | {"I": sympy.I, regulator: epsilon})
        except RecursionError:
            raise LimitError("the expression is nested too deeply") from None
    return None if expression == 1 else Prefactor(expression, entry.where())


def _converted(node: ast.expr, names: dict[str, sympy.Expr]) -> sympy.Expr:
    match node:
        case ast.Constant(int() | float() | complex() as number):
            return numbers.exact(number)
        case ast.Name(name):
            return names.get(name, sympy.Symbol(name))
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _converted(operand, names) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_converted(left, names), _converted(right, names))
        case ast.Call(ast.Name("sqrt"), [argument], []):
            return bounded(sympy.Pow, _converted(argument, names), sympy.S.Half)
        case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
            return bounded(_FUNCTIONS[name], _converted(argument, names))
    raise UnsupportedError(f"{ast.unparse(node)[:60]} is not arithmetic, nor one of sqrt, {', '.join(_FUNCTIONS)}")
