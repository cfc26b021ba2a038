"""Two-loop Feynman integrals: what is refused, what vanishes, and which route takes each term."""

import time
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction

import mpmath

from dctsym.branches.convention import Convention
from dctsym.branches.geometry.symanzik import Symanzik
from dctsym.branches.products import sum_of_products
from dctsym.branches.quadrature.driver import integrate
from dctsym.branches.terms import make_terms, with_branches, with_scale
from dctsym.core import limits
from dctsym.errors import UnsupportedError
from dctsym.flow.precision import working_precision
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.options import Options
from dctsym.kinematics.point import lines_of
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.laurent import Laurent, finite_part, from_balls
from dctsym.transform.series import BallSeries

_SPARE_DIGITS = 16  # of the products, which may cancel against the other terms


def laurent(
    kinematics: Kinematics,
    powers: Powers,
    numerator: str | None,
    options: Options,
    progress: bool = True,
    executor: Executor | None = None,
    about: Fraction = Fraction(0),
) -> Laurent:
    """The expansion in ε of a two-loop Feynman integral, with the normalization expanded about ε = about."""
    start = time.perf_counter()
    _check_scope(kinematics, options)
    through = replace(options, order=max(options.order, 0))  # the finite part may be what sets the scale
    convention = Convention(through, about, kinematics.prefactor(powers))
    series, diagnostics = _series(kinematics, powers, numerator, convention, progress, executor)
    with working_precision(4 * options.digits + 64):
        return from_balls(series, options, replace(diagnostics, seconds=time.perf_counter() - start))


def value(
    kinematics: Kinematics,
    powers: Powers,
    numerator: str | None,
    options: Options,
    about: Fraction,
    progress: bool = True,
    executor: Executor | None = None,
) -> mpmath.mpc:
    """A two-loop Feynman integral in the dimension `options.dimension`, with the normalization at ε = about."""
    if options.digits > 10 and (2 * options.dimension).denominator == 1:  # find a pole before the long work
        rough = laurent(kinematics, powers, numerator, replace(options, digits=2), progress, executor, about)
        if rough.orders.start < 0:
            return finite_part(rough)
    return finite_part(laurent(kinematics, powers, numerator, options, progress, executor, about))


def _check_scope(kinematics: Kinematics, options: Options) -> None:
    if kinematics.loops != 2:
        raise UnsupportedError(
            f"the branch parameters are integrated only at two loops, and this family has {kinematics.loops}; "
            "give X to `at` for a fixed-branch integral, or hand `integrand` to an integrator of your own"
        )
    if options.certified:
        raise UnsupportedError(
            "two-loop integrals cannot be certified: the error of the quadrature over branch parameters is an estimate"
        )


def _series(
    family: Kinematics,
    powers: Powers,
    numerator: str | None,
    convention: Convention,
    progress: bool,
    executor: Executor | None,
) -> tuple[BallSeries, Diagnostics]:
    options, lines = convention.options, lines_of(powers)
    series, diagnostics = BallSeries.zero(options.order), Diagnostics("two loops")
    kinematics = family.restricted(lines) if 0 < len(lines) < len(powers) else family
    if kinematics.branch_count > 3 and lines:
        raise UnsupportedError(
            f"the propagators fall into {kinematics.branch_count} branches, but those of a two-loop Feynman diagram "
            "into at most 3"
        )
    terms = make_terms(family, powers, numerator, kinematics.branches if lines else (0,))
    if not lines or kinematics.branch_count < 2:
        return series, diagnostics
    kinematics.require_values()
    products, whole = (with_branches(terms, kinematics.branches, count) for count in (2, 3))
    if whole:
        limits.check("digits for a two-loop integral", options.digits, limits.TWO_LOOP_DIGITS)
        limits.check("the order of a two-loop integral", options.order, limits.TWO_LOOP_ORDER)
        symanzik = Symanzik.of(kinematics)
        whole = with_scale(whole, symanzik)
    if products:
        finer = replace(options, digits=options.digits + _SPARE_DIGITS * bool(whole))
        series = sum_of_products(kinematics, products, convention, finer, progress)
    if whole:
        return integrate(kinematics, symanzik, whole, convention, series, progress, executor)
    return series, diagnostics
