"""The Laurent series of a SymPy expression that holds integrals."""

import time
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import sympy

from dctsym.branches import Summand
from dctsym.core.rationals import as_fraction
from dctsym.core.scheduling import check_executor
from dctsym.errors import InputError, UnsupportedError
from dctsym.front import routes
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import Options
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.laurent import Laurent
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic.evaluation.budget import with_quadratures
from dctsym.symbolic.evaluation.flows import Factor, Polynomial, by_flows
from dctsym.symbolic.terms.family import FamilyAtom
from dctsym.symbolic.terms.integral import FeynmanIntegral
from dctsym.symbolic.terms.polynomial import leaves, read_expression, read_polynomial, shift_of


def expand(
    expression: Any,
    *,
    order: int = 0,
    digits: int | None = None,
    dimension: Any = 4,
    normalization: str = "standard",
    mu_squared: Any = 1,
    certified: bool = False,
    sheet: str | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Laurent:
    """The series of a sum of integrals, or of products of them, through ε^order in D = dimension − 2ε.

    `expression` holds terms from `pv`, `Family.integral`, `Family.reduce` or `read_expression`, of any number of
    families and loops. Every kinematic symbol must have a value. The coefficients may depend on `dctsym.D` and
    `dctsym.epsilon`.

    The options are those of `Family.laurent`. `digits` holds for the whole sum, whatever cancels in it; it is 16 by
    default, and 8 if there is a Feynman integral of several loops. `normalization` and `mu_squared` multiply each
    integral, and not a term that has none. `sheet` chooses the value below a cut, `certified` asks for proved errors,
    `executor` shares out the nodes of integrals of several loops, and `progress` shows a bar for long work.

    >>> import sympy, dctsym
    >>> s = sympy.Symbol("s")
    >>> subtracted = dctsym.pv.B0(s, 1, 1) - dctsym.pv.B0(0, 1, 1)
    >>> series = dctsym.expand((subtracted / (dctsym.D - 4)).subs(s, 4), order=-1)
    >>> series.orders, complex(series[-1])
    (range(-1, 0), (-1+0j))
    """
    start = time.perf_counter()
    options = Options.read(
        order=order,
        digits=1 if digits is None else digits,
        dimension=dimension,
        normalization=normalization,
        mu_squared=mu_squared,
        certified=certified,
        sheet=sheet,
    )
    check_executor(executor)
    polynomial = _at_numbers(read_expression(expression, "expand"), options)
    factors = {factor for monomial in polynomial for factor in monomial}
    if digits is None:
        defaults = (routes.default_digits(factor.kinematics) for factor in factors)
        options = replace(options, digits=min(defaults, default=Options.digits))
    if any(factor.needs_quadrature for factor in factors):
        series = with_quadratures(polynomial, options, progress, executor)
    else:
        series = by_flows(polynomial, options, progress)
    diagnostics = replace(series.diagnostics or Diagnostics(), seconds=time.perf_counter() - start)
    return replace(series, diagnostics=diagnostics)


def _at_numbers(expression: sympy.Expr, options: Options) -> Polynomial:
    """The expression as a polynomial in integrals at numerical points. Those of one family have one Kinematics."""
    _require_numbers(expression)
    polynomial = read_polynomial(expression)
    families = {}
    for term in (term for monomial in polynomial for term in monomial):
        if any(value.free_symbols for value in term.values.values()):
            raise UnsupportedError(f"the kinematics of {term} must not depend on the dimension")
        families[term] = term.numeric_family()
    shared = _shared_kinematics(families.values())

    def factor(term: FeynmanIntegral) -> Factor:
        shift = shift_of(term, options.dimension)
        exact_shift: Any = int(shift) if shift.is_Integer else as_fraction(shift)
        return Factor(shared[families[term]], Summand(term.powers, exact_shift, term.numerator))

    parts = defaultdict(list)
    for monomial, coefficient in polynomial.items():
        parts[tuple(map(factor, monomial))].append(coefficient)
    return {monomial: total for monomial, terms in parts.items() if (total := sympy.Add(*terms)) != 0}


def _require_numbers(expression: sympy.Expr) -> None:
    found = leaves(expression)
    if any(x.is_Order for x in found):
        raise InputError("the expression ends in an order term; take that off with removeO()")
    if names := sorted({str(symbol) for x in found for symbol in x.free_symbols - {D, epsilon}}):
        hint = " (the dimension is dctsym.D = 4 - 2 dctsym.epsilon)" if {"D", "d", "eps", "epsilon"} & {*names} else ""
        raise InputError(f"no value for the symbol {', '.join(names)}; give it with `subs` or `at`{hint}")


def _shared_kinematics(families: Iterable[FamilyAtom]) -> dict[FamilyAtom, Kinematics]:
    """For each atom, kinematics that define its integrals and serve as many of the others as they can.

    A scalar integral needs only R, and so can join an integral whose numerator needs the momenta too.
    """
    alike: dict[FamilyAtom, list[Kinematics]] = defaultdict(list)
    shared = {}
    for family in sorted(dict.fromkeys(families), key=lambda atom: (atom.numerator is None, not atom.routed)):
        known = alike[FamilyAtom(family.kinematics)]
        shared[family] = next((other for other in known if family.like(other) == family), family.kinematics)
        if shared[family] not in known:
            known.append(shared[family])
    return shared
