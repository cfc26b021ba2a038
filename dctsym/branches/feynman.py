"""Feynman integrals of several loops, and sums of them: what is refused, and which route takes each term."""

import logging
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import mpmath
import sympy

from dctsym.branches.convention import Convention
from dctsym.branches.groups import Group, sort_terms
from dctsym.branches.outcome import Stopped
from dctsym.branches.products import sum_of_products
from dctsym.branches.quadrature import driver
from dctsym.branches.sharing import linked, shares
from dctsym.branches.terms import Term, restricted, terms_of_sum
from dctsym.core import limits
from dctsym.errors import Interrupted, UnsupportedError
from dctsym.flow.precision import working_precision
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.options import Options
from dctsym.kinematics.point import lines_of
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.laurent import Laurent, finite_part, from_balls
from dctsym.transform.series import BallSeries

logger = logging.getLogger(__name__)

_SPARE_DIGITS = 16  # of the products, which may cancel against the other terms; their errors are counted all the same
_NUMBERS = ("no", "one", "two", "three", "four", "five")

Outcome = tuple[BallSeries, Diagnostics]


class Summand(NamedTuple):
    """A Feynman integral of a family in D + shift dimensions."""

    powers: Powers
    shift: int = 0
    numerator: str | None = None


def laurent_sums(
    family: Kinematics,
    sums: Sequence[Mapping[Summand, sympy.Expr]],
    options: Options,
    progress: bool = True,
    executor: Executor | None = None,
    about: Fraction = Fraction(0),
) -> list[Laurent]:
    """The series of each sum of integrals, whose coefficients are expressions in D and ε.

    Each sum has one budget of error, and sums share their nodes where they can. The normalization is expanded about
    ε = `about`. After Ctrl-C, `Interrupted.partial` lists the best series so far, with None where there is none.
    """
    start = time.perf_counter()
    if options.certified:
        raise UnsupportedError(
            "integrals of several loops cannot be certified: the error of a sum over branch parameters is an estimate"
        )
    through = replace(options, order=max(options.order, 0))  # the finite part may be what sets the scale

    def result(series: BallSeries, diagnostics: Diagnostics) -> Laurent:
        with working_precision(4 * options.digits + 64):
            return from_balls(series, options, replace(diagnostics, seconds=time.perf_counter() - start))

    terms = [term for target, summands in enumerate(sums) for term in terms_of_sum(family, summands, target)]
    try:
        found = sums_of_terms(
            family, terms, len(sums), Convention(through, about, loops=family.loops), progress, executor
        )
    except Stopped as stop:
        best = [series and result(series, Diagnostics("interrupted")) for series in stop.best]
        raise Interrupted.with_best(best) from None
    return [result(*outcome) for outcome in found]


def value(
    family: Kinematics,
    powers: Powers,
    numerator: str | None,
    options: Options,
    about: Fraction,
    progress: bool = True,
    executor: Executor | None = None,
) -> mpmath.mpc:
    """A Feynman integral in the dimension `options.dimension`, with the normalization at ε = about."""
    sums = [{Summand(powers, 0, numerator): sympy.S.One}]
    series = partial(laurent_sums, family, sums, progress=progress, executor=executor, about=about)
    may_diverge = (2 * family.loops * options.dimension).denominator <= 2
    if options.digits > 10 and may_diverge and (rough := series(replace(options, digits=2))[0]).orders.start < 0:
        return finite_part(rough)  # which refuses the pole before the long work
    return finite_part(series(options)[0])


def sums_of_terms(
    family: Kinematics,
    terms: Sequence[Term],
    count: int,
    convention: Convention,
    progress: bool,
    executor: Executor | None,
) -> list[Outcome]:
    """The series of the `count` sums to which the terms belong. Products come first, and the rest is added to them."""
    options, products, groups = convention.options, list[Term](), list[Group]()
    for share in shares(family, terms):
        more_products, more_groups = sort_terms(family, share)
        products += more_products
        groups += more_groups
    if groups:
        limits.check("digits for an integral of several loops", options.digits, limits.TWO_LOOP_DIGITS)
        limits.check("the order of an integral of several loops", options.order, limits.TWO_LOOP_ORDER)
    logger.info(
        "%d sums with %d terms: %d are products, the rest in %d groups", count, len(terms), len(products), len(groups)
    )
    finer = replace(options, digits=options.digits + _SPARE_DIGITS * bool(groups))
    series = [BallSeries.zero(options.order) for _ in range(count)]
    for target in {term.target for term in products}:
        own = [term for term in products if term.target == target]
        lines = sorted({line for term in own for line in lines_of(term.powers)})
        kinematics = family.restricted(lines)
        kinematics.require_values()
        series[target] = sum_of_products(kinematics, restricted(family, own, lines, True), convention, finer, progress)
    found = [(each, Diagnostics(f"{_NUMBERS[family.loops]} loops")) for each in series]
    waiting = sorted(linked(groups), key=lambda entry: sum(len(group.terms) for group in entry[1]))
    for done, (targets, own_groups) in enumerate(waiting):
        try:
            outcomes = _integrate(own_groups, convention, [series[target] for target in targets], progress, executor)
        except KeyboardInterrupt as stop:
            best: dict[int, BallSeries | None] = {target: None for later, _ in waiting[done:] for target in later}
            best |= zip(targets, stop.best if isinstance(stop, Stopped) else ())
            raise Stopped([best.get(target, each) for target, (each, _) in enumerate(found)]) from None
        for target, outcome in zip(targets, outcomes):
            found[target] = outcome
    return found


def _integrate(
    groups: Sequence[Group],
    convention: Convention,
    offsets: Sequence[BallSeries],
    progress: bool,
    executor: Executor | None,
) -> list[Outcome]:
    symanzik = groups[0].symanzik
    if symanzik.loops > 2 or any(group.symanzik.linear_branch is not None for group in groups):
        raise UnsupportedError("the branch parameters are integrated only at two loops, and without linear lines")
    return driver.integrate(groups, convention, offsets, progress, executor)
