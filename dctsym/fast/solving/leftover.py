"""A single point that its chunk left over: in the kernel with exact equations, or else through python-flint."""

from dataclasses import replace

import numpy as np
import sympy

from dctsym.errors import DctsymError
from dctsym.fast.planning.plan import POLES
from dctsym.fast.reading.inputs import Points
from dctsym.fast.reading.job import Job, Single
from dctsym.fast.solving.chunk import solve_chunk
from dctsym.kinematics import numbers
from dctsym.kinematics.values import substitute
from dctsym.results.doubles import ROUNDING
from dctsym.results.laurent import Laurent
from dctsym.solver import Integral, laurent_sums

EXACT_DIGITS = 17  # so that the rounding to a double is the largest error
OUT_OF_RANGE = "a coefficient lies outside the range of double precision; use `laurent`, or another unit of mass"
_ROUNDINGS = 1.01  # a little more than one, since this bound is itself rounded
_DOUBLE = np.finfo(float)


def solve_leftover(job: Job, point: Points) -> Single | str:
    """If the point fails, the reason."""
    request, given = job.request, [column[0] for column in point.columns]
    count, known = len(given) - job.branch_count, request.kinematics.known_symbols
    try:
        values = {name: numbers.exact(value) for name, value in zip(request.inputs[:count], given) if name in known}
        kinematics = request.kinematics.at(values, given[count:] or None)
        values |= {
            x: at for x, at in zip(request.kinematics.branch_parameters, kinematics.branch_parameters) if x != at
        }
        job = replace(job, request=replace(request, kinematics=kinematics, inputs=(), exact=True), branch_count=0)
        if not job.sums and (outcome := solve_chunk(job, Points((), 1, point.mu_squared))).solved[0]:
            return Single(outcome.values[0], outcome.errors[0], -POLES, outcome.rescued[0])
        if point.mu_squared is not None:
            mu_squared = numbers.rational(point.mu_squared[0], "mu_squared")
            job = replace(job, options=replace(job.options, mu_squared=mu_squared))
        return as_doubles(_solve_exactly(job, values), job.orders[-1])
    except DctsymError as error:
        return str(error)


def _solve_exactly(job: Job, values: dict[sympy.Symbol, sympy.Expr]) -> list[Laurent]:
    if job.sums:
        sums = [{integral: substitute(c, values) for integral, c in terms.items()} for terms in job.sums.terms]
        sums = [{integral: c for integral, c in terms.items() if c != 0} for terms in sums]
    else:
        sums = [{Integral(powers, shift): 1} for powers, shift in zip(job.request.powers, job.request.shifts)]
    options = replace(job.options, order=job.orders[-1], digits=EXACT_DIGITS, certified=False)
    return laurent_sums(job.request.kinematics, sums, options)


def as_doubles(found: list[Laurent], order: int) -> Single | str:
    orders = range(min(-POLES, *(series.orders.start for series in found)), order + 1)
    values = np.array([[complex(series[k]) for k in orders] for series in found])
    errors = np.array([[float(series.error(k)) for k in orders] for series in found])
    leading = [abs(series[series.orders[0]]) for series in found if series.orders]
    if not np.isfinite(values).all() or any(float(size) < _DOUBLE.tiny for size in leading):
        return OUT_OF_RANGE
    is_exact = np.array([[not series[k] and not series.error(k) for k in orders] for series in found])
    rounding = np.abs(_ROUNDINGS * ROUNDING * values) + np.where(is_exact, 0, 2 * _DOUBLE.smallest_subnormal)
    return Single(values, errors + rounding, orders.start, True)
