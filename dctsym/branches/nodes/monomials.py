"""Monomials and polynomials in a few variables, at arrays of nodes."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, fmpq_mpoly

from dctsym.branches.nodes.arithmetic import Arithmetic, row_products
from dctsym.branches.nodes.pattern import Pattern
from dctsym.core.rationals import as_fraction
from dctsym.flow.precision import real_ball, working_precision

Exponents = tuple[int, ...]


class Monomials:
    """Each monomial is one of lower degree times a variable, so that it takes one product."""

    def __init__(self, wanted: Sequence[Exponents]) -> None:
        levels: list[dict[Exponents, tuple[Exponents, int]]] = [{} for _ in range(max(map(sum, wanted)) + 1)]
        for monomial in sorted(set(wanted), key=lambda ns: (sum(ns), ns)):
            while (degree := sum(monomial)) and monomial not in levels[degree]:
                steps = [((*monomial[:v], n - 1, *monomial[v + 1 :]), v) for v, n in enumerate(monomial) if n]
                levels[degree][monomial] = step = next((s for s in steps if s[0] in levels[degree - 1]), steps[0])
                monomial = step[0]
        places = {(0,) * len(wanted[0]): 0}
        self._steps = []
        for level in levels[1:]:
            self._steps.append(np.array([(places[lower], variable) for lower, variable in level.values()]).T)
            places |= {monomial: place for place, monomial in enumerate(level, len(places))}
        self.places, self.count = [places[monomial] for monomial in wanted], len(places)

    def __call__(self, arithmetic: Arithmetic, variables: Any) -> Any:
        """[row, node] from variables[variable, node]. The wanted monomials stand in the rows `places`."""
        table, done = arithmetic.zeros(self.count, variables.shape[1]), 1
        table[:1] = arithmetic.of_limbs([np.ones((1, 1), complex)])
        for lower, variable in self._steps:
            table[done : done + len(lower)] = table[lower] * variables[variable] if done > 1 else variables[variable]
            done += len(lower)
        return table


class Polynomial:
    """A polynomial whose coefficients are given exactly, each by its real and its imaginary part."""

    def __init__(self, terms: dict[Exponents, tuple[Fraction, Fraction]]) -> None:
        self._coefficients, self._monomials = list(terms.values()), Monomials(list(terms))
        self._pattern = Pattern.of(((0, n, place) for n, place in enumerate(self._monomials.places)), 1)
        self._factors: dict[Arithmetic, Any] = {}

    @classmethod
    def of(cls, p: fmpq_mpoly) -> "Polynomial":
        return cls({tuple(map(int, ns)): (as_fraction(c), Fraction(0)) for ns, c in p.terms()})

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_factors": {}}

    def __call__(self, arithmetic: Arithmetic, variables: Any) -> tuple[Any, np.ndarray]:
        """The values at variables[variable, node], and the sums of the sizes of their terms."""
        if arithmetic not in self._factors:
            with working_precision(arithmetic.bits + 32):
                self._factors[arithmetic] = arithmetic.of_balls([[acb(*map(real_ball, c))] for c in self._coefficients])
        factors, table = self._factors[arithmetic], self._monomials(arithmetic, variables)
        sizes = abs(arithmetic.rounded(factors))[:, 0] @ abs(arithmetic.rounded(table)[self._monomials.places])
        return row_products(factors, table, self._pattern)[0], sizes
