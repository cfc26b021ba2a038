"""Which route answers a request for one integral: the transformation, a cross-check, or the two-loop quadrature."""

from collections.abc import Sequence
from concurrent.futures import Executor

import mpmath
import sympy

from dctsym import twoloop
from dctsym.crosschecks import METHODS
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import Kinematics, Powers
from dctsym.numerators import decompose
from dctsym.options import Options
from dctsym.results.laurent import Laurent, finite_part
from dctsym.results.symbols import epsilon
from dctsym.scheduling import check_executor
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
    """The series of each integral; from one solution, unless the branch parameters are integrated over."""
    _check(kinematics, integrals, options, numerator, method)
    check_executor(executor)
    if not kinematics.is_fixed_branch:
        return [twoloop.laurent(kinematics, powers, options, progress) for powers in integrals]
    sums = [decompose(kinematics, powers, numerator) for powers in integrals]
    return laurent_sums(kinematics, sums, options, METHODS[method], progress=progress)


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
    _check(kinematics, [powers], options, numerator, method)
    check_executor(executor)
    about = (4 - options.dimension) / 2
    if not is_regular(options.normalization, about):
        raise UnsupportedError(
            f"the normalization {options.normalization!r} is 0 or infinite at D = {options.dimension}, where `value` "
            "takes it at eps = (4 - D)/2; use `laurent` with this dimension, or the standard normalization"
        )
    if not kinematics.is_fixed_branch:
        return twoloop.value(kinematics, powers, options, about, progress)
    shifted = {epsilon: epsilon + sympy.Rational(about)}
    sums = [{integral: c.xreplace(shifted) for integral, c in decompose(kinematics, powers, numerator).items()}]
    return finite_part(laurent_sums(kinematics, sums, options, METHODS[method], about=about, progress=progress)[0])


def _check(
    kinematics: Kinematics, integrals: Sequence[Powers], options: Options, numerator: str | None, method: str
) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r}: choose one of {', '.join(METHODS)}")
    if method != "dct" and options.certified:
        raise UnsupportedError(f"only the method 'dct' gives certified results, not {method!r}")
    if method != "dct" and not kinematics.is_fixed_branch:
        raise UnsupportedError(f"the method {method!r} checks fixed-branch integrals; give X with `at`")
    for powers in integrals:
        kinematics.require_quadratic(powers)
    if kinematics.loops > 1 and (numerator is not None or any(min(powers) < 0 for powers in integrals)):
        raise UnsupportedError("numerators and negative powers are supported at one loop only")
    kinematics.require_values()
