"""The integrand over the branch parameters at any number of loops, in double precision."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from dctsym.errors import InputError
from dctsym.fast.driver import scan as run_scan
from dctsym.kinematics import Kinematics, numbers
from dctsym.kinematics.point import lines_by_branch
from dctsym.options import Options
from dctsym.results.scan import Scan

_SMALL = 0.01


def integrand(
    kinematics: Kinematics, X: Any, powers: Iterable[Any] | None, options: Options, min_digits: int = 10
) -> Scan:
    """∏ X_b^(ν_b − 1) U^(|ν| − (L + 1)D/2) I(X), expanded in ε. Its integral over ΣX = 1 is the Feynman integral."""
    if kinematics.is_fixed_branch:
        raise InputError("an integrand needs free branch parameters: a family of several loops whose X is not fixed")
    nu = kinematics.read_powers(powers)
    totals = [sum(nu[line] for line in lines) for lines in lines_by_branch(kinematics.branches)]
    if min(nu) >= 0 and 0 in totals:
        raise InputError(
            f"the powers leave branch {totals.index(0) + 1} without a line, so the integral has fewer branch "
            "parameters; build the family from the remaining propagators"
        )
    scan = run_scan(kinematics, X=X, powers=[nu], options=options, min_digits=min_digits)
    parameters, doubt = _all_parameters(scan, kinematics.branch_count)
    terms = sympy.Poly(kinematics.U, *kinematics.branch_parameters).terms()
    U = sum(float(c) * _monomial(parameters, exponents) for exponents, c in terms)
    slope = kinematics.loops + 1
    exponent = float(sum(nu) - slope * options.dimension / 2)
    values, errors = np.zeros_like(scan.values), np.zeros_like(scan.errors)
    count = len(scan.orders)
    with np.errstate(all="ignore"):
        log = np.log(U)[:, None, None]
        factor = (_monomial(parameters, [total - 1 for total in totals]) * U**exponent)[:, None, None]
        rounding = 2.0**-52 * (doubt[:, None, None] * (sum(nu) + count + slope * abs(exponent)) + abs(exponent * log))
        bounds = scan.errors + rounding * np.maximum.accumulate(abs(scan.values), axis=2)
        for k in range(count):
            values[..., k:] += factor * scan.values[..., : count - k]
            errors[..., k:] += abs(factor) * bounds[..., : count - k]
            factor = factor * slope * log / (k + 1)
    lost = ~np.isfinite(errors).all(axis=(1, 2))
    values[lost], errors[lost] = np.nan, np.inf
    failed = dict.fromkeys(np.flatnonzero(lost).tolist(), "the power of U is not finite in double precision")
    return replace(scan, values=values, errors=errors, failed=failed | scan.failed)


def _all_parameters(scan: Scan, count: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Every branch parameter at every point, and their relative error in units of rounding.

    Where the last is left out and small, it is found from the exact decimals of the others, as `scan` does.
    """
    given = [np.broadcast_to(x, scan.shape).ravel() for x in scan.X]
    parameters = [x.astype(float) for x in given]
    if len(parameters) == count:
        return parameters, np.ones(len(scan.values))
    last = np.atleast_1d(1 - sum(parameters))
    for point in np.flatnonzero(abs(last) < _SMALL):
        last[point] = 1 - sum(numbers.rational(x[point], "X") for x in given)
    return [*parameters, last], count / np.where(last < _SMALL, 1, last)


def _monomial(parameters: list[np.ndarray], exponents: Iterable[int]) -> np.ndarray:
    return np.prod([x**k for x, k in zip(parameters, exponents)], axis=0)
