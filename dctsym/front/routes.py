"""Which route answers a request: the transformation, a cross-check, or a sum over branch parameters."""

from collections.abc import Sequence
from concurrent.futures import Executor
from fractions import Fraction

import mpmath
import sympy

from dctsym import branches
from dctsym.branches import linear
from dctsym.core.rationals import as_sympy
from dctsym.core.scheduling import check_executor
from dctsym.crosschecks import METHODS
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.options import Options
from dctsym.numerators import decompose
from dctsym.results.laurent import Laurent, finite_part
from dctsym.results.symbols import epsilon
from dctsym.solver import laurent_sums
from dctsym.transform.normalization import is_regular


def default_digits(kinematics: Kinematics) -> int:
    return 16 if kinematics.is_fixed_branch else 8


def laurent(
    kinematics: Kinematics,
    integrals: Sequence[Powers],
    options: Options,
    numerator: str | None = None,
    method: str = "dct",
    progress: bool = True,
    executor: Executor | None = None,
) -> list[Laurent]:
    """The series of each integral. Those whose equations overlap are computed together."""
    _check(kinematics, integrals, options, method)
    check_executor(executor)
    if not kinematics.is_fixed_branch:
        sums = [{branches.Summand(powers, 0, numerator): sympy.S.One} for powers in integrals]
        return branches.laurent_sums(kinematics, sums, options, progress, executor)
    return _at_fixed_branch(kinematics, integrals, options, numerator, method, Fraction(0), progress)


def value(
    kinematics: Kinematics,
    powers: Powers,
    options: Options,
    numerator: str | None,
    method: str,
    progress: bool,
    executor: Executor | None = None,
) -> mpmath.mpc:
    """The integral at D = options.dimension, of order 0. Normalization and numerator are taken at ε = (4 − D)/2."""
    _check(kinematics, [powers], options, method)
    check_executor(executor)
    about = (4 - options.dimension) / 2
    if not is_regular(options.normalization, about):
        raise UnsupportedError(
            f"the normalization {options.normalization!r} is 0 or infinite at D = {options.dimension}, where `value` "
            "takes it at eps = (4 - D)/2; use `laurent` with this dimension, or the standard normalization"
        )
    if not kinematics.is_fixed_branch:
        return branches.value(kinematics, powers, numerator, options, about, progress, executor)
    return finite_part(_at_fixed_branch(kinematics, [powers], options, numerator, method, about, progress)[0])


def _at_fixed_branch(
    kinematics: Kinematics,
    integrals: Sequence[Powers],
    options: Options,
    numerator: str | None,
    method: str,
    about: Fraction,
    progress: bool,
) -> list[Laurent]:
    """One loop, or several with X. The normalization and the numerator are expanded about ε = `about`."""
    kinematics.require_values()
    sums = [decompose(kinematics, powers, numerator, with_linear=True) for powers in integrals]
    if about:
        shifted = {epsilon: epsilon + as_sympy(about)}
        sums = [{integral: c.xreplace(shifted) for integral, c in terms.items()} for terms in sums]
    if linear_power := max(
        sum(powers[line] for line in kinematics.linear_denominators(powers)) for powers in integrals
    ):
        return linear.laurent(kinematics, sums, options, about, progress, may_cancel=linear_power == 1)
    return laurent_sums(kinematics, sums, options, METHODS[method], about=about, progress=progress)


def _check(kinematics: Kinematics, integrals: Sequence[Powers], options: Options, method: str) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r}: choose one of {', '.join(METHODS)}")
    if method != "dct" and options.certified:
        raise UnsupportedError(f"only the method 'dct' gives certified results, not {method!r}")
    if method != "dct" and not kinematics.is_fixed_branch:
        raise UnsupportedError(f"the method {method!r} checks fixed-branch integrals; give X with `at`")
    for powers in integrals:
        if kinematics.loops > 1 and kinematics.is_fixed_branch:
            kinematics.require_quadratic(powers)
        elif kinematics.linear_denominators(powers) and (options.certified or method != "dct"):
            refused = "cannot be certified" if options.certified else f"is not covered by the method {method!r}"
            raise UnsupportedError(f"an integral with a linear propagator of positive power {refused}")
