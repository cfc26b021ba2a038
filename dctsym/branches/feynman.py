"""Feynman integrals of several loops, and sums of them: what is refused, and which route takes each term."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import mpmath
import sympy

from dctsym.branches import lattice
from dctsym.branches.budget import Outcome, Part, add_parts
from dctsym.branches.convention import Convention
from dctsym.branches.groups import Group, sort_terms
from dctsym.branches.linear.cuts import cut_linear_lines
from dctsym.branches.outcome import Stopped
from dctsym.branches.products import sums_of_products
from dctsym.branches.quadrature import driver
from dctsym.branches.sharing import linked, renumbered, shares
from dctsym.branches.sheets import require_no_continuation, with_mirror_images
from dctsym.branches.terms import Term, terms_of_sum
from dctsym.core import limits
from dctsym.errors import Interrupted, LimitError, PrecisionError, UnsupportedError
from dctsym.flow.precision import working_precision
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.factorization import factorize
from dctsym.kinematics.options import Options
from dctsym.kinematics.point import lines_of
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.laurent import Laurent, finite_part, from_balls
from dctsym.transform.series import BallSeries

logger = logging.getLogger(__name__)

_SPARE_DIGITS = 16  # of the products, which may cancel against the other terms; their errors are counted all the same
_NUMBERS = ("no", "one", "two", "three", "four", "five")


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
    convention = Convention(through, about, family.loops)
    solve = partial(sums_of_terms, count=len(sums), convention=convention, progress=progress, executor=executor)
    try:
        found = with_mirror_images(solve, family, terms, options.sheet)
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
    family, terms = cut_linear_lines(family, terms)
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
    routes = _Routes(family, convention, progress, executor)
    # A product with a factor of several loops is costly, so beside other terms it gets only the digits that it needs.
    shared, costly = {term.target for group in groups for term in group.terms}, list[Term]()
    alone, beside = list[Term](), list[Term]()
    for term in products:
        is_cheap = len(factorize(family, lines_of(term.powers))) == family.loops
        (alone if term.target not in shared else beside if is_cheap else costly).append(term)
    found = routes.products(alone, options.digits, [BallSeries.zero(options.order)] * count)
    added = routes.products(beside, options.digits + _SPARE_DIGITS, [series for series, _ in found])
    found = [(series, diagnostics) for (series, _), (_, diagnostics) in zip(added, found)]
    waiting = sorted(linked(groups, options.dimension), key=lambda entry: sum(len(group.terms) for group in entry[1]))
    for done, (targets, own_groups) in enumerate(waiting):
        main, *minor = routes.parts(own_groups)
        if own := [term._replace(target=targets.index(term.target)) for term in costly if term.target in targets]:
            minor.append(partial(routes.products, own))
        try:
            outcomes = add_parts(main, minor, [found[target][0] for target in targets], options.digits)
        except KeyboardInterrupt as stop:
            best: dict[int, BallSeries | None] = {target: None for later, _ in waiting[done:] for target in later}
            best |= zip(targets, stop.best if isinstance(stop, Stopped) else ())
            raise Stopped([best.get(target, each) for target, (each, _) in enumerate(found)]) from None
        for target, outcome in zip(targets, outcomes):
            found[target] = outcome
    return found


@dataclass(frozen=True)
class _Routes:
    """The three ways to compute terms: as products, on the cells, and on the lattice. Each adds to given offsets."""

    family: Kinematics
    convention: Convention
    progress: bool
    executor: Executor | None

    def parts(self, groups: Sequence[Group]) -> list[Part]:
        """The groups as one or two parts of a total: those of the lattice, and those of the cells."""
        on_lattice = [group for group in groups if _needs_lattice(group)]
        on_cells = [group for group in groups if not _needs_lattice(group)]
        for group in on_lattice:
            require_no_continuation(group.symanzik, self.convention.options.sheet)
        ways = ((lattice.integrate, on_lattice), (_without_linear_lines, on_cells))
        return [partial(self._for_own_targets, integrate, own) for integrate, own in ways if own]

    def products(self, terms: Sequence[Term], digits: int, offsets: Sequence[BallSeries]) -> list[Outcome]:
        factors: list[Diagnostics] = []
        if terms:
            convention, factor = self._with(digits), partial(self._factor, factors)
            found = sums_of_products(self.family, terms, len(offsets), convention, self.progress, factor)
            with working_precision(4 * digits + 300):
                offsets = [series + offset for series, offset in zip(found, offsets)]
        marked = {term.target for term in terms} if any(each.on_threshold for each in factors) else set()
        return [(series, replace(self._plain, on_threshold=k in marked)) for k, series in enumerate(offsets)]

    def _factor(
        self, record: list[Diagnostics], family: Kinematics, terms: Sequence[Term], count: int, options: Options
    ) -> list[BallSeries]:
        """The sums of a factor with several loops. Their diagnostics are added to the record."""
        convention = Convention(options, Fraction(0), family.loops)
        try:
            found = sums_of_terms(family, terms, count, convention, self.progress, self.executor)
        except Stopped:  # what is known of a factor is no result
            raise KeyboardInterrupt from None
        record += [diagnostics for _, diagnostics in found]
        return [series for series, _ in found]

    def _for_own_targets(
        self,
        integrate: Callable[..., list[Outcome]],
        groups: Sequence[Group],
        digits: int,
        offsets: Sequence[BallSeries],
    ) -> list[Outcome]:
        """`integrate` sees only the sums to which these groups add. The others keep their offsets."""
        targets = sorted({term.target for group in groups for term in group.terms})
        places = {target: place for place, target in enumerate(targets)}
        own = [renumbered(group, targets) for group in groups]
        try:
            found = integrate(own, self._with(digits), [offsets[k] for k in targets], self.progress, self.executor)
        except Stopped as stop:
            raise Stopped([stop.best[places[k]] if k in places else x for k, x in enumerate(offsets)]) from None
        return [found[places[k]] if k in places else (x, self._plain) for k, x in enumerate(offsets)]

    def _with(self, digits: int) -> Convention:
        return replace(self.convention, options=replace(self.convention.options, digits=digits))

    @property
    def _plain(self) -> Diagnostics:
        return Diagnostics(f"{_NUMBERS[self.family.loops]} loops")


def _needs_lattice(group: Group) -> bool:
    return group.symanzik.loops > 2 or group.symanzik.linear_branch is not None


def _without_linear_lines(groups: Sequence[Group], convention: Convention, *arguments: Any) -> list[Outcome]:
    """Two-loop groups go to the cells, unless the lattice is faster and succeeds."""
    if lattice.beats_cells(groups, convention.options):
        try:
            found = lattice.integrate(groups, convention, *arguments)
            return [(series, replace(diagnostics, method="two loops")) for series, diagnostics in found]
        except (LimitError, PrecisionError) as error:
            logger.info("the cells take over from the lattice: %s", error)
    return driver.integrate(groups, convention, *arguments)
