"""Sums of products of integrals with fewer loops. Each factor takes its own route, at any kinematics that it allows.

The one-loop factors are cheap and have proved errors, so they come first, each family of them from one solution.
They become the weights of the factors with several loops, which are summed over their own branch parameters.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, reduce
from math import ceil
from operator import mul
from typing import NamedTuple

import sympy
from flint import acb, arb

from dctsym.branches.budget import MAX_ROUNDS, missing_digits, size_of
from dctsym.branches.convention import Convention
from dctsym.branches.factors import Piece, Product, Products
from dctsym.branches.groups import with_a_scale
from dctsym.branches.linear import LinearProblem
from dctsym.branches.terms import Term, collected
from dctsym.core import limits, rationals
from dctsym.errors import PrecisionError
from dctsym.flow.precision import real_ball, working_precision
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import Options
from dctsym.results.factors import expand_factor
from dctsym.solver import Estimate, Integral, Problem, refine
from dctsym.solver.sums import height_of
from dctsym.transform.series import BallSeries

logger = logging.getLogger(__name__)

# These affect only the time, since the promise is checked on the result.
_WEIGHT_SPARE_DIGITS = 8  # that the one-loop weights have beyond the factors with several loops
_ROUGH_DIGITS = 2  # of the pass that finds the poles of those factors

Integrate = Callable[[Kinematics, Sequence[Term], int, Options], list[BallSeries]]
OneLoopSum = dict[sympy.Expr, dict[tuple[Piece, ...], Fraction]]  # Σ constant·Σ number·∏ one-loop pieces
InnerSum = frozenset[tuple[Piece, sympy.Expr, Fraction]]  # Σ piece·constant·number, in one family of several loops


class Row(NamedTuple):
    """The part of the sum `target` that has these factors of several loops. One-loop products are its weight."""

    target: int
    factors: tuple[InnerSum, ...]


def sums_of_products(
    family: Kinematics, terms: Sequence[Term], count: int, convention: Convention, progress: bool, integrate: Integrate
) -> list[BallSeries]:
    """The series of the `count` sums to which these terms belong, each to the digits of the convention.

    `integrate` gives the series of sums of terms of a factor with several loops, in the standard normalization.
    """
    options, products = convention.options, Products(family, terms)
    families, rows = products.families, _rows(products, convention)
    plain = replace(options, normalization="standard", mu_squared=Fraction(1))
    logger.info("%d terms are products of integrals of %d families", len(terms), len(families))
    # The normalization has a pole or a zero only where `value` refuses it, so it takes away no order.
    pure = {row: weight for row, weight in rows.items() if not row.factors}
    mixed = {row.target for row in rows if row.factors}
    found = [BallSeries.zero(options.order) for _ in range(count)]
    simple = [row for row in pure if row.target not in mixed]
    for row, series in zip(simple, _one_loop_sums(families, [pure[row] for row in simple], plain, progress)):
        found[row.target] = series
    if mixed:
        rest = {row: weight for row, weight in rows.items() if row.target in mixed}
        for target, series in _mixed_sums(families, rest, plain, progress, integrate).items():
            found[target] = series
    with working_precision(4 * options.digits + 300):
        factor = convention.series(max(1, *(len(series.terms) for series in found)))
        return [series * factor for series in found]


def _rows(products: Products, convention: Convention) -> dict[Row, OneLoopSum]:
    """The products, gathered so that few sums over branch parameters are needed.

    Products that differ only in their largest factor make one inner sum, and equal inner sums are computed once.
    """
    families, at_epsilon = products.families, cache(convention.at_epsilon)
    rows: dict[Row, OneLoopSum] = defaultdict(lambda: defaultdict(lambda: defaultdict(Fraction)))
    inner: dict[tuple[int, int, tuple[Piece, ...]], dict[tuple[Piece, sympy.Expr], Fraction]] = {}
    for target, number, constant, pieces in _with_a_scale(families, list(products)):
        *others, last = sorted(pieces, key=lambda piece: (families[piece.family].loops, piece))
        if families[last.family].loops == 1:
            rows[Row(target, ())][at_epsilon(constant)][(*others, last)] += number
        else:
            total = inner.setdefault((target, last.family, tuple(others)), defaultdict(Fraction))
            total[last, at_epsilon(constant)] += number
    for (target, _, rest), total in inner.items():
        if not (unit := next((number for number in total.values() if number), 0)):
            continue
        largest = frozenset((*key, number / unit) for key, number in total.items() if number)
        several = [frozenset([(x, sympy.S.One, Fraction(1))]) for x in rest if families[x.family].loops > 1]
        one_loop = tuple(piece for piece in rest if families[piece.family].loops == 1)
        rows[Row(target, (*several, largest))][sympy.S.One][one_loop] += unit
    return rows


def _with_a_scale(families: Sequence[Kinematics], products: Sequence[Product]) -> list[Product]:
    """The products of which no factor is scaleless. The other factors of the rest may be out of reach."""
    pieces = list({piece: None for product in products for piece in product.pieces})
    alive = set()
    for index, family in enumerate(families):
        terms = [_term(piece, sympy.S.One, Fraction(1), k) for k, piece in enumerate(pieces) if piece.family == index]
        alive |= {pieces[term.target] for term in with_a_scale(family, terms)}
    return [product for product in products if alive.issuperset(product.pieces)]


def _term(piece: Piece, constant: sympy.Expr, number: Fraction, target: int) -> Term:
    return Term(piece.powers, piece.shift, piece.U_power, {(piece.monomial, constant): number}, target)


def _one_loop_sums(
    families: Sequence[Kinematics], sums: Sequence[OneLoopSum], options: Options, progress: bool
) -> list[BallSeries]:
    """Each sum of products of one-loop integrals, through ε^order and to the digits of the options."""
    if not sums:
        return []
    constants = {constant for total in sums for constant in total}
    products = {pieces for total in sums for terms in total.values() for pieces in terms}
    wanted = defaultdict(list)
    for piece in sorted({piece for pieces in products for piece in pieces}):
        wanted[piece.family].append(Integral(piece.powers, piece.shift))
    problems = {index: _problem(families[index], found, options, progress) for index, found in wanted.items()}
    with working_precision(64):
        order = options.order - min(0, *(expand_factor(x, options.dimension, -1).start for x in constants))
    depth = order + 2 * max(max(map(len, products)) - 1, 0)  # a one-loop integral seldom has more than a double pole

    def multiplied(bits: int) -> dict[tuple[Piece, ...], Estimate]:
        nonlocal depth
        while True:
            found = {index: problem.estimates(depth, bits) for index, problem in problems.items()}
            one = Estimate(BallSeries(0, [acb(1), *[acb(0)] * order]), arb(1))
            values: dict[tuple[Piece, ...], Estimate] = {(): one}
            for pieces in filter(None, products):
                series, sizes = zip(*(found[x.family][Integral(x.powers, x.shift)] for x in pieces))
                values[pieces] = Estimate(reduce(mul, series), reduce(mul, sizes))
            if (missing := order - min(value.series.order for value in values.values())) <= 0:
                return values
            depth += missing

    def compute(bits: int) -> list[Estimate]:
        values = multiplied(bits)
        deepest = min(0, *(value.series.start for value in values.values()))
        factors = {x: expand_factor(x, options.dimension, options.order - deepest) for x in constants}
        estimates = []
        for total in sums:
            series, size = BallSeries.zero(options.order), arb(0)
            for constant, terms in total.items():
                weighted = [(values[pieces], real_ball(number)) for pieces, number in terms.items()]
                part = sum((value.series * acb(x) for value, x in weighted), BallSeries.zero(order))
                series += part * factors[constant]
                size += sum(value.size * abs(x) for value, x in weighted) * sum(map(abs, factors[constant].terms))
            estimates.append(Estimate(series, size))
        return estimates

    numbers = (number for total in sums for terms in total.values() for number in terms.values())
    heights = sorted(problem.height for problem in problems.values())[-max(map(len, products)) :]
    height = sum(heights) + max(map(height_of, constants)) + max(map(rationals.height, numbers))
    lost = max((problem.lost_bits for problem in problems.values()), default=0) + 4
    return refine(compute, options.digits, lost, height)[0]


def _problem(
    family: Kinematics, integrals: list[Integral], options: Options, progress: bool
) -> Problem | LinearProblem:
    if family.linear:
        family.require_values()
        return LinearProblem(family, integrals, options, progress=progress)
    return Problem(family, integrals, options, progress=progress)


def _mixed_sums(
    families: Sequence[Kinematics], rows: dict[Row, OneLoopSum], options: Options, progress: bool, integrate: Integrate
) -> dict[int, BallSeries]:
    """The sums that have factors of several loops. The digits of these rise until each sum keeps the promise."""

    def inner_sums(orders: dict[InnerSum, int], digits: int) -> dict[InnerSum, BallSeries]:
        by_family, found = defaultdict(list), dict[InnerSum, BallSeries]()
        for total in orders:
            by_family[next(iter(total))[0].family].append(total)
        for index, own in by_family.items():
            terms = collected(_term(*entry, k) for k, total in enumerate(own) for entry in sorted(total, key=str))
            through = replace(options, digits=digits, order=max(0, *(orders[total] for total in own)))
            found.update(zip(own, integrate(families[index], terms, len(own), through)))
        return found

    # A factor is needed to a higher order for each pole of the others.
    rough = inner_sums({total: 0 for row in rows if len(row.factors) > 1 for total in row.factors}, _ROUGH_DIGITS)
    poles = defaultdict(int, {total: max(-_first_order(series), 0) for total, series in rough.items()})
    # One spare digit nearly always saves a second round, but must not take a factor beyond its limit.
    digits, results, waiting = options.digits + (options.digits != limits.KERNEL_DIGITS), {}, dict(rows)

    def all_weights() -> dict[Row, BallSeries]:
        order = options.order + max(sum(poles[total] for total in row.factors) for row in waiting)
        finer = replace(options, digits=digits + _WEIGHT_SPARE_DIGITS, order=order)
        return dict(zip(waiting, _one_loop_sums(families, list(waiting.values()), finer, progress)))

    for _ in range(MAX_ROUNDS):
        orders: dict[InnerSum, int] = defaultdict(int)
        for row, weight in all_weights().items():
            for k, total in enumerate(row.factors):
                others = sum(poles[other] for other in row.factors[:k] + row.factors[k + 1 :])
                orders[total] = max(orders[total], options.order + others - _first_order(weight))
        found = inner_sums(orders, digits)
        poles.update({total: max(-_first_order(series), 0) for total, series in found.items()})
        weights = all_weights()
        parts, missing = defaultdict(list), 0.0
        with working_precision(4 * digits + 300):
            for row, weight in weights.items():
                parts[row.target].append(_product([weight, *(found[total] for total in row.factors)]))
            for target, own in parts.items():
                series = sum(own, BallSeries.zero(options.order))
                lack = missing_digits(series, max(map(size_of, own)), options.digits)
                if series.order >= options.order and lack <= 0:
                    results[target] = series
                missing = max(missing, lack)
        if not (waiting := {row: weight for row, weight in waiting.items() if row.target not in results}):
            return results
        logger.info("the products are repeated with %d more digits", ceil(missing))
        digits += ceil(missing)
    raise PrecisionError(f"{options.digits} digits cannot be reached, since the products cancel; ask for fewer")


def _first_order(series: BallSeries) -> int:
    """The order of the first coefficient that can be told from 0; those before it are poles that are absent."""
    return next((k for k, term in enumerate(series.terms, series.start) if not term.contains(0)), series.order + 1)


def _product(factors: Iterable[BallSeries]) -> BallSeries:
    """The product, in which an absent pole adds its error but takes away no order."""
    factors = list(factors)
    firsts = list(map(_first_order, factors))
    order = sum(firsts) + min(series.order - first for series, first in zip(factors, firsts))
    length = order - sum(series.start for series in factors) + 1
    padded = (BallSeries(series.start, [*series.terms, *[acb(0)] * length]) for series in factors)
    return reduce(mul, padded).truncated(order) if all(series.terms for series in factors) else BallSeries.zero(order)
