"""Numerators and negative powers over arrays: sums of plain integrals, with coefficients in the inputs and in ε."""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np
import sympy

from dctsym.core.rationals import as_sympy
from dctsym.errors import InputError
from dctsym.fast.planning.plan import POLES
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.options import Options
from dctsym.numerators import decompose
from dctsym.results.doubles import ROUNDING, TINY, DoubleSeries
from dctsym.results.operands import expand_in_doubles
from dctsym.results.symbols import D, epsilon
from dctsym.solver import Integral


class Sums:
    """For each of `powers`, the exact coefficient of every integral in `terms`. `integrals` lists all that occur.

    Sums are known at `orders`, which reach the first order that may set their scale, if the integrals are known
    through `order_needed`.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        symbols: tuple[sympy.Symbol, ...],
        powers: tuple[Powers, ...],
        numerator: str | None,
        options: Options,
    ) -> None:
        self.symbols, self.powers, self.numerator = symbols, powers, numerator
        self.terms = [decompose(kinematics, each, numerator) for each in powers]
        X = [x for x in kinematics.branch_parameters if x.is_Symbol]
        needed = set().union(*(c.free_symbols for terms in self.terms for c in terms.values()))
        if missing := sorted(symbol.name for symbol in needed - {*symbols, *X, D, epsilon}):
            raise InputError(f"no value for the symbol {', '.join(missing)}; give it to `scan` or to `at`")
        occurring = dict.fromkeys(integral for terms in self.terms for integral in terms)
        self.integrals = list(occurring) or [Integral((0,) * len(powers[0]))]
        position = {integral: index for index, integral in enumerate(self.integrals)}
        rule = {D: as_sympy(options.dimension) - 2 * epsilon}
        if X and X[-1] not in symbols:
            rule[X[-1]] = 1 - sympy.Add(*X[:-1])
        self._rows = [{position[i]: _collected(c.xreplace(rule)) for i, c in terms.items()} for terms in self.terms]
        trial = _Coefficients(dict.fromkeys(symbols, np.empty(0)), 1)
        start = min((trial.series(c).start for row in self._rows for c in row.values()), default=0)
        self.order_needed = max(options.order, start, 0) - start
        self.orders = range(min(start, 0) - POLES, self.order_needed + start + 1)

    def add_up(self, inputs: Iterable[np.ndarray], values: np.ndarray, errors: np.ndarray) -> list[DoubleSeries]:
        """The sums, from the inputs as doubles and the integrals as [point, integral, k]."""
        coefficients = _Coefficients(dict(zip(self.symbols, inputs)), values.shape[2])
        values, errors = (np.ascontiguousarray(x.transpose(1, 2, 0)) for x in (values, errors))
        zero, found = DoubleSeries.zero(self.orders[-1], values.shape[2:]), []
        for row in self._rows:
            terms = (coefficients.series(c) * DoubleSeries(-POLES, values[i], errors[i]) for i, c in row.items())
            found.append(reduce(add, terms, zero).between(self.orders[0], self.orders[-1]).with_vanishing_poles())
        return found


def _collected(x: sympy.Expr) -> sympy.Expr:
    """A sum with one term for each dependence on ε. A divisor is expanded, so that it shows its leading power of ε."""
    groups = defaultdict(list)
    for term in sympy.Add.make_args(x):
        constant, rest = term.as_independent(epsilon, as_Add=False)
        groups[rest].append(constant)
    mixed = {power for power in x.atoms(sympy.Pow) if power.free_symbols > {epsilon}}
    divisors = {power: _collected(sympy.expand(power.base)) ** power.exp for power in mixed if power.exp < 0}
    return sympy.Add(*(sympy.Add(*constants) * rest.xreplace(divisors) for rest, constants in groups.items()))


class _Coefficients:
    """Rational functions of the inputs and ε at many points, each with at least `length` terms."""

    def __init__(self, inputs: dict[sympy.Symbol, np.ndarray], length: int) -> None:
        self._length = length
        self._known: dict[sympy.Expr, tuple[Any, Any]] = {x: (v, ROUNDING * abs(v)) for x, v in inputs.items()}

    def series(self, x: sympy.Expr) -> DoubleSeries:
        if x.free_symbols <= {epsilon}:
            return expand_in_doubles(x, None, 0, self._length)
        if not x.has(epsilon):
            value, error = self._number(x)
            series = DoubleSeries.rounded(value, self._length)
            series.errors[0] += error
            return series
        if x.is_Pow:
            base = self.series(x.base)
            return reduce(mul, [base if x.exp > 0 else base.reciprocal()] * abs(int(x.exp)))
        return reduce(add if x.is_Add else mul, map(self.series, x.args))

    def _number(self, x: sympy.Expr) -> tuple[Any, Any]:
        """The value and the error of an expression that is free of ε."""
        if x not in self._known:
            if x.is_Atom:
                value = np.float64(x) if x.is_Rational else np.complex128(x)
                self._known[x] = value, ROUNDING * abs(value) + TINY
            elif x.is_Pow:
                base = self._number(x.base)
                self._known[x] = reduce(_product, [base if x.exp > 0 else _reciprocal(*base)] * abs(int(x.exp)))
            else:
                self._known[x] = reduce(_sum if x.is_Add else _product, map(self._number, x.args))
        return self._known[x]


def _sum(x: tuple[Any, Any], y: tuple[Any, Any]) -> tuple[Any, Any]:
    value = x[0] + y[0]
    return value, x[1] + y[1] + ROUNDING * abs(value)


def _product(x: tuple[Any, Any], y: tuple[Any, Any]) -> tuple[Any, Any]:
    value, reach = x[0] * y[0], abs(y[0]) + y[1]
    underflow = TINY * ((reach > 0) & (abs(x[0]) + x[1] > 0))
    return value, x[1] * reach + abs(x[0]) * y[1] + 3 * ROUNDING * abs(value) + underflow


def _reciprocal(x: Any, error: Any) -> tuple[Any, Any]:
    return 1 / x, (error / np.maximum(abs(x) - error, 0) + 8 * ROUNDING) / abs(x) + TINY
