"""The integrand over the branch parameters at any number of loops, in double precision.

Its factors may lie far outside the range of doubles where their product does not, so they are held as logarithms.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import sympy

from dctsym.core.rationals import as_sympy, log2
from dctsym.errors import DctsymError, InputError
from dctsym.fast.pipeline import scan
from dctsym.fast.reading.job import Single
from dctsym.fast.solving.leftover import EXACT_DIGITS, OUT_OF_RANGE, as_doubles
from dctsym.kinematics import Kinematics, numbers
from dctsym.kinematics.options import Options
from dctsym.kinematics.point import lines_by_branch
from dctsym.numerators import decompose
from dctsym.results.doubles import ROUNDING, TINY
from dctsym.results.scan import Scan
from dctsym.results.symbols import epsilon
from dctsym.solver import laurent_sums

_SMALL = 0.01  # a last parameter 1 − ΣX below this is formed exactly; the errors count the cancellation above it
_FAR = 4000  # a power of two beyond which every double underflows or overflows


def integrand(
    kinematics: Kinematics,
    X: Any,
    powers: Iterable[Any] | None,
    options: Options,
    min_digits: int = 10,
    numerator: str | None = None,
) -> Scan:
    """∏ X_b^(ν_b − 1) U^(|ν| − (L + 1)D/2) I(X), expanded in ε. Its integral over ΣX = 1 is the Feynman integral.

    A line of negative power is a factor of the numerator, and counts in neither ν_b nor |ν|.
    """
    if kinematics.is_fixed_branch:
        raise InputError("an integrand needs free branch parameters: a family of several loops whose X is not fixed")
    nu = kinematics.read_powers(powers)
    totals = [sum(max(nu[line], 0) for line in lines) for lines in lines_by_branch(kinematics.branches)]
    if 0 in totals:
        raise InputError(
            f"the powers leave branch {totals.index(0) + 1} without a line in the denominator, so the integral has "
            "fewer branch parameters; build the family from the remaining propagators"
        )
    finish = partial(_with_measure, kinematics, [total - 1 for total in totals], options)
    return scan(
        kinematics, X=X, powers=[nu], numerator=numerator, options=options, min_digits=min_digits, finish=finish
    )


def _with_measure(kinematics: Kinematics, exponents: list[int], options: Options, found: Scan) -> Scan:
    given = [np.broadcast_to(x, found.shape).ravel() for x in found.X]
    with np.errstate(all="ignore"):
        values, errors = _times_measure(found, kinematics, given, exponents, options)
    lost = ~(np.isfinite(values) & np.isfinite(errors)).all(axis=(1, 2))
    failed = dict.fromkeys(np.flatnonzero(lost).tolist(), OUT_OF_RANGE) | found.failed
    for point in [point for point, reason in found.failed.items() if reason == OUT_OF_RANGE]:
        result = _exactly(kinematics, [x[point] for x in given], found, exponents, options)
        if isinstance(result, Single) and result.lowest == found.orders[0]:
            values[point], errors[point], lost[point], found.rescued[point] = result.values, result.errors, False, True
            del failed[point]
    values[lost], errors[lost] = complex(np.nan, np.nan), np.inf
    return replace(found, values=values, errors=errors, failed=failed)


def _times_measure(
    found: Scan, kinematics: Kinematics, given: list[np.ndarray], exponents: list[int], options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """The values and errors of I(X), times ∏ X^exponents and the power of U."""
    logs, doubts = _logarithms(given, kinematics.branch_count)
    slope, count = kinematics.loops + 1, len(found.orders)
    exponent = float(sum(exponents) + len(exponents) - slope * options.dimension / 2)
    terms = sympy.Poly(kinematics.U, *kinematics.branch_parameters).terms()
    each = np.array([log2(c) + _weighted(logs, powers) for powers, c in terms])
    log_U = np.logaddexp2.reduce(each)
    shares = np.exp2(each - log_U)
    doubt_U = sum(share * _weighted(doubts, powers) for share, (powers, _) in zip(shares, terms))
    doubt_U += len(terms) * ROUNDING * (abs(log_U) + 2)
    log = _weighted(logs, exponents) + exponent * log_U
    doubt = _weighted(doubts, exponents) + abs(exponent) * (doubt_U + 3 * ROUNDING * abs(log_U))
    # The values are scaled too, so that nothing leaves the range before the last step.
    _, own = np.frexp(abs(found.values).max(axis=(1, 2), initial=0))
    whole = np.clip(np.nan_to_num(np.rint(log)), -_FAR, _FAR).astype(np.intc)
    inner, inner_errors = (_ldexp(x, -own) for x in (found.values, found.errors))
    inner_errors += (doubt + (4 * count + 4) * ROUNDING)[:, None, None] * abs(inner)
    factor = np.exp2(log - whole)[:, None, None]
    rate, spread = (slope * np.log(2) * x[:, None, None] for x in (log_U, doubt_U))
    values, errors, reach = np.zeros_like(inner), np.zeros_like(inner_errors), factor
    for k in range(count):
        values[..., k:] += factor * inner[..., : count - k]
        errors[..., k:] += reach * inner_errors[..., : count - k] + (reach - abs(factor)) * abs(inner[..., : count - k])
        factor, reach = factor * rate / (k + 1), reach * (abs(rate) * (1 + 8 * ROUNDING) + spread) / (k + 1)
    is_exact = (np.cumsum(found.errors, axis=2) == 0) | (log == -np.inf)[:, None, None]
    underflow = np.where(is_exact, 0, 2 * np.finfo(float).smallest_subnormal)
    return _ldexp(values, whole + own), _ldexp(errors, whole + own) + underflow


def _logarithms(given: list[np.ndarray], count: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """log₂ of every branch parameter at every point, and a bound on what each adds to the error of a sum of them.

    Where a double does not hold a parameter, or the last is left out and small, it is taken from the exact decimals.
    """
    parameters = [x.astype(float) for x in given]
    is_usable = np.all(
        [~np.isnan(x) if raw.dtype == object else np.isfinite(x) for x, raw in zip(parameters, given)], 0
    )
    logs, doubts = [np.log2(x) for x in parameters], [np.ones(len(is_usable))] * len(given)
    for x, raw, log in zip(parameters, given, logs):
        for point in np.flatnonzero(is_usable & (raw != 0) & ((abs(x) < TINY) | np.isinf(x))):
            log[point] = _log2(numbers.rational(raw[point], "X"))
    if len(given) < count:
        last = np.atleast_1d(1 - sum(parameters))
        logs.append(np.log2(last))
        doubts.append(count / np.where(last < _SMALL, 1, last))
        for point in np.flatnonzero(abs(last) < _SMALL):
            logs[-1][point] = _log2(1 - sum(numbers.rational(x[point], "X") for x in given))
    sizes = (np.where(np.isfinite(log), abs(log), 0) for log in logs)
    return logs, [ROUNDING * (2 * doubt + (count + 3) * size) for doubt, size in zip(doubts, sizes)]


def _log2(x: Any) -> float:
    """Rounded once, also for a quotient of long integers."""
    if x <= 0:
        return np.nan if x else -np.inf
    whole = round(log2(x))
    return whole + float(np.log2(float(x / 2**whole if whole > 0 else x * 2**-whole)))


def _weighted(terms: Sequence[np.ndarray], weights: Iterable[int]) -> np.ndarray:
    return sum((weight * term for term, weight in zip(terms, weights) if weight), np.zeros_like(terms[0]))


def _ldexp(x: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """x[point, …] · 2^exponents[point], for complex numbers too."""
    return np.ldexp(np.ascontiguousarray(x).view(float), exponents[:, None, None]).view(x.dtype)


def _exactly(kinematics: Kinematics, X: list[Any], found: Scan, exponents: list[int], options: Options) -> Single | str:
    """A point whose I(X) does not fit a double, with all factors through python-flint."""
    point, slope = kinematics.at(None, X), kinematics.loops + 1
    monomial = sympy.Mul(*(x**n for x, n in zip(point.branch_parameters, exponents)))
    factor = monomial * point.U ** (
        sum(exponents) + len(exponents) - slope * (as_sympy(options.dimension) / 2 - epsilon)
    )
    try:
        terms = {integral: factor * c for integral, c in decompose(point, found.powers[0], found.numerator).items()}
        series = laurent_sums(point, [terms], replace(options, digits=EXACT_DIGITS))
    except DctsymError as error:
        return str(error)
    return as_doubles(series, options.order)
