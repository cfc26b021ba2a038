"""A numerator as a sum of monomials in the scalar products of the loop momenta."""

from collections.abc import Mapping
from functools import lru_cache

import sympy

from dctsym.kinematics import Kinematics, grammar, numbers
from dctsym.numerators.polynomials import Polynomials

Product = tuple[str, str]  # a loop momentum, and a loop or external momentum
Monomial = tuple[tuple[Product, int], ...]  # products with their positive exponents


@lru_cache(maxsize=1024)
def monomials(kinematics: Kinematics, numerator: str | None) -> dict[Monomial, sympy.Expr]:
    """The coefficient of each monomial, in the family's symbols, D and ε. The result is shared; do not change it."""
    if numerator is None:
        return {(): sympy.S.One}
    algebra = Polynomials(kinematics, numerator)
    found = algebra.collect(algebra.numerator((0,) * len(kinematics.branches)), 0, algebra.loop_count)
    return {
        tuple((pair, n) for pair, n in zip(algebra.pairs, exponents) if n): algebra.to_sympy(constant)
        for exponents, constant in found.items()
    }


def as_text(monomial: Monomial) -> str | None:
    """The monomial as a numerator; None for 1."""
    return "*".join(f"({l}*{p})" + (f"^{n}" if n > 1 else "") for (l, p), n in monomial) or None


def sum_as_text(terms: Mapping[str | None, sympy.Rational]) -> str:
    """The numerator that has these monomials, from `as_text`, with these coefficients."""
    parts = []
    for monomial, c in terms.items():
        factors = [numbers.text(abs(c))] * (abs(c) != 1 or not monomial) + [monomial] * bool(monomial)
        parts.append(("-" if c < 0 else "+") + "*".join(map(str, factors)))
    return "".join(parts).removeprefix("+")


@lru_cache(maxsize=1024)
def symbols_of(kinematics: Kinematics, numerator: str) -> frozenset[sympy.Symbol]:
    """The symbols that this numerator brings into an integral: its own, with D and ε, and those of its momenta."""
    algebra = Polynomials(kinematics, numerator)
    degrees, routing = algebra.numerator((0,) * len(kinematics.branches)).degrees(), algebra.routing
    constants = [x for x, n in zip(algebra.constants, degrees[algebra.constant_start :]) if n > 0]
    products = [grammar.dot(*pair) for pair, n in zip(algebra.pairs, degrees) if n > 0]
    # A shift of the loop momenta, which leaves R as it is, brings the momenta of all lines into the numerator.
    routed = [p for j, p in enumerate(routing.external_momenta) if any(q[j] != 0 for q in routing.q)]
    shifts = [x for q in routing.q for x in q] + [grammar.dot(routing.loop_momenta[0], p) for p in routed]
    return frozenset(routing.symbols_of([*constants, *products, *(shifts if products else ())]))
