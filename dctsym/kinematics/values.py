"""The values that users give to symbols and to branch parameters."""

from collections.abc import Iterable, Mapping, Set
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

import mpmath
import numpy as np
import sympy
from flint import fmpq

from dctsym.core.rationals import as_fmpq, as_sympy, height
from dctsym.errors import InputError
from dctsym.kinematics import grammar, numbers, size

Rules = dict[sympy.Symbol, sympy.Expr]


def sequence(items: Any, what: str) -> list[Any]:
    """The items of a list, tuple or array; the rows of a matrix of NumPy, SymPy or mpmath."""
    if isinstance(items, np.matrix):
        return list(np.asarray(items))
    if isinstance(items, sympy.MatrixBase | mpmath.matrix):
        return list(items.tolist())
    if isinstance(items, str | bytes | Mapping | Set) or not np.iterable(items):
        raise InputError(f"{what} must be a list, not {type(items).__name__}")
    return list(items)


def vector(items: Any, what: str) -> list[Any]:
    """The items of a flat sequence, which may be a row or column of SymPy or mpmath."""
    is_line = isinstance(items, sympy.MatrixBase | mpmath.matrix) and 1 in (items.rows, items.cols)
    return list(items) if is_line else sequence(items, what)


_parsed = lru_cache(maxsize=256)(grammar.parse)


def read_symbol(name: Any) -> sympy.Symbol:
    """The plain symbol for a name or for a SymPy symbol."""
    symbol = sympy.Symbol(name.name) if isinstance(name, sympy.Symbol) else None
    if isinstance(name, str):
        symbol = _parsed(name)
    if symbol is None or not symbol.is_Symbol:
        raise InputError(f"{name!r} is not a name" + (" (I is the imaginary unit)" if symbol is sympy.I else ""))
    return symbol


def read_values(values: Mapping[Any, Any] | None) -> Rules:
    """Exact values. One may be written in terms of the others, as in {"s": 1, "t": 2, "u": "-s-t"}."""
    if values is None:
        return {}
    if not isinstance(values, Mapping):
        raise InputError(f"values must map names to numbers, not be a {type(values).__name__}")
    rules = {read_symbol(name): numbers.exact(value, f"the value of {name}") for name, value in values.items()}
    if len(rules) < len(values):
        raise InputError("a symbol is given two values")
    if all(value.is_Rational for value in rules.values()):
        return rules
    rules = {symbol: value for symbol, value in rules.items() if value != symbol}
    needs = {symbol: value.free_symbols & rules.keys() for symbol, value in rules.items()}
    try:
        for symbol in TopologicalSorter(needs).static_order():
            rules[symbol] = substitute(rules[symbol], rules)
    except CycleError as cycle:
        raise InputError(f"the value of {cycle.args[1][0]} refers to itself") from None
    return rules


def substitute(expression: sympy.Expr, rules: Rules) -> sympy.Expr:
    """The expression with the rules applied, in normal form."""
    if expression.is_Atom:
        return rules.get(expression, expression)
    for power in expression.atoms(sympy.Pow):
        size.check_power(power.base.xreplace(rules), int(power.exp))
    result = expression.xreplace(rules)
    if not result.has(sympy.zoo, sympy.nan):
        size.check(result)
        result = numbers.normal_form(result)
    if result.has(sympy.zoo, sympy.nan):
        raise InputError(f"these values give a division by zero in {numbers.text(expression)}")
    return result


class Substitution:
    """`substitute` for the many entries of one family, of which most are equal or are sums of single symbols."""

    def __init__(self, rules: Rules) -> None:
        self._rules, self._found = rules, dict(rules)
        self._short = {x: as_fmpq(value) for x, value in rules.items() if value.is_Rational and height(value) < 1000}

    def __call__(self, expression: sympy.Expr) -> sympy.Expr:
        if expression.is_Atom:
            return self._rules.get(expression, expression)
        if expression not in self._found:
            form = _linear_form(expression)
            if form and all(x in self._short for _, x in form[1]):
                self._found[expression] = as_sympy(sum((c * self._short[x] for c, x in form[1]), form[0]))
            else:
                self._found[expression] = substitute(expression, self._rules)
        return self._found[expression]


@lru_cache(maxsize=4096)
def _linear_form(expression: sympy.Expr) -> tuple[fmpq, list[tuple[fmpq, sympy.Symbol]]] | None:
    """The constant and the terms of a rational combination of symbols."""
    constant, rest = expression.as_coeff_Add()
    terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(rest)]
    return (as_fmpq(constant), [(as_fmpq(c), x) for c, x in terms]) if all(x.is_Symbol for _, x in terms) else None


def read_branch_parameters(X: Iterable[Any], count: int) -> list[sympy.Rational]:
    """All branch parameters: as given, or completed to a sum of 1 if the last is left out."""
    given = [as_sympy(numbers.rational(x, "a branch parameter X")) for x in vector(X, "X")]
    if len(given) == count - 1:
        given.append(1 - sum(given, sympy.S.Zero))
    if len(given) != count:
        raise InputError(f"X has {len(given)} values, but the family has {count} branches: give {count} or {count - 1}")
    if min(given) < 0:
        raise InputError(f"the branch parameters X must not be negative, but one is {numbers.text(min(given))}")
    return given
