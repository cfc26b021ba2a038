"""Momenta with Lorentz indices, as in pySecDec's k(mu)*p(mu)."""

from collections import defaultdict
from collections.abc import Callable

import sympy

from dctsym.errors import InputError


def component(momentum: str, index: str) -> sympy.Symbol:
    """The symbol of a momentum with an index. No name that users can write equals it."""
    return sympy.Symbol(f"{momentum}({index})")


def components(expression: sympy.Expr) -> list[sympy.Symbol]:
    return sorted((symbol for symbol in expression.free_symbols if symbol.name.endswith(")")), key=str)


def contract(expression: sympy.Expr, dot: Callable[[str, str], sympy.Symbol]) -> sympy.Expr:
    """The expression with each index that occurs twice in a term summed over."""
    if not (found := components(expression)):
        return expression
    terms = []
    for term in sympy.Add.make_args(sympy.expand(expression)):
        carriers: dict[str, list[str]] = defaultdict(list)
        for symbol in found:
            momentum, index = symbol.name[:-1].split("(")
            term, count = term.as_coeff_exponent(symbol)
            carriers[index] += [momentum] * int(count)
        for index, momenta in carriers.items():
            if len(momenta) > 2:
                raise InputError(f"the index {index} occurs more than twice in one product")
            if momenta:
                term *= dot(*momenta) if len(momenta) == 2 else component(momenta[0], index)
        terms.append(term)
    return sympy.Add(*terms)
