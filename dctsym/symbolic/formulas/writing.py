"""An exact series as SymPy expressions that can be read."""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set

import sympy

from dctsym.core.rationals import as_sympy
from dctsym.kinematics import numbers
from dctsym.symbolic.algebra.field import FunctionField
from dctsym.symbolic.algebra.rational import RationalFunction
from dctsym.symbolic.formulas.cuts import marked
from dctsym.symbolic.formulas.exact_series import ExactSeries, with_poles_joined
from dctsym.symbolic.formulas.masters import MasterCoefficient


def written(series: ExactSeries, field: FunctionField, spectators: Set[sympy.Symbol]) -> dict[int, sympy.Expr]:
    """The coefficient of each power of ε. A rational function that several terms share is written once.

    Terms are sorted by their powers of the spectators: couplings, tensor structures, the variable of a Taylor series.
    """
    indices = [i for i, x in enumerate(field.variables) if x in spectators]
    groups: dict[tuple[int, tuple[int, ...], RationalFunction], list[sympy.Expr]] = defaultdict(list)
    for (k, other), parts in with_poles_joined(series).items():
        for exponents, function in (item for part in parts for item in _by_powers(part, indices)):
            shared = RationalFunction(field.one.rest, function.factors)
            groups[k, exponents, shared].append(as_sympy(function.rest.leading_coefficient()) * other)
    terms: dict[int, dict[sympy.Expr, list[sympy.Expr]]] = defaultdict(lambda: defaultdict(list))
    for (k, exponents, shared), others in groups.items():
        monomial = sympy.Mul(*(field.variables[i] ** n for i, n in zip(indices, exponents)))
        terms[k][monomial].append(field.to_sympy(shared) * sympy.Add(*others))
    sums = {k: sympy.Add(*(x * sympy.Add(*parts) for x, parts in terms[k].items())) for k in sorted(terms)}
    return {k: marked(x) for k, x in sums.items() if k >= 0 or not _is_hidden_zero(x)}


def _by_powers(
    function: RationalFunction, indices: Sequence[int]
) -> Iterator[tuple[tuple[int, ...], RationalFunction]]:
    """The factored coefficient of each monomial in these variables, unless a sum of them is divided by."""
    holding = {f: n for f, n in function.factors.items() if any(f.polynomial.degrees()[i] for i in indices)}
    if not indices or any(n < 0 and len(f.polynomial) > 1 for f, n in holding.items()):
        yield (0,) * len(indices), function.factored()
        return
    numerator, below = function.rest, function.rest.context().constant(1)
    for factor, n in holding.items():
        numerator, below = numerator * factor.polynomial ** max(n, 0), below * factor.polynomial ** max(-n, 0)
    found: dict[tuple[int, ...], dict] = defaultdict(dict)
    for monomial, c in numerator.terms():
        rest = tuple(0 if i in indices else n for i, n in enumerate(monomial))
        found[tuple(int(monomial[i] - below.degrees()[i]) for i in indices)][rest] = c
    common = RationalFunction(below**0, {f: n for f, n in function.factors.items() if f not in holding})
    for exponents, terms in found.items():
        if part := RationalFunction(numerator.context().from_dict(terms), {}) * common:
            yield exponents, part.factored()


def _is_hidden_zero(x: sympy.Expr) -> bool:
    """Whether a number is 0 by an identity among logarithms, as the pole of a finite triangle with det R = 0 is."""
    if not (x.is_Add and x.is_number) or x.has(MasterCoefficient):
        return False
    digits = 60 + 4 * max((len(numbers.text(number)) for number in x.atoms(sympy.Rational)), default=0)
    terms = [sympy.expand(term.evalf(digits + 10)) for term in x.args]
    return bool(abs(sympy.Add(*terms)) * 10**digits < max(map(abs, terms)))
