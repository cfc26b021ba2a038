"""A chunk of points: the plainly bad ones fail, the kernel takes the rest, and sums are added up and judged."""

from dataclasses import replace

import numpy as np

from dctsym.fast.reading.inputs import Points
from dctsym.fast.reading.job import MAX_DIGITS, Compiled, Job
from dctsym.fast.reading.sums import Sums

_SURELY_ABOVE_ONE = 1 + 1e-14  # for a sum of floats; nearer to 1, their exact decimals decide


def solve_chunk(job: Job, points: Points, room: tuple[np.ndarray, np.ndarray] | None = None) -> Compiled:
    """The results are written into `room`, if that is given."""
    values, errors = room or job.empty(points.count)
    failed = _unusable(job, points)
    outcome = Compiled(values, errors, np.zeros(points.count, bool), np.zeros(points.count, bool), failed)
    chosen = np.delete(np.arange(points.count), list(failed)) if failed else np.arange(points.count)
    if job.compiled and len(chosen):
        if job.sums:
            _solve_sums(job, job.sums, points, outcome, chosen)
        elif job.options.sheet:
            from dctsym.fast.solving.sheets import solve_on_sheet  # this imports Numba

            solve_on_sheet(job, points, outcome, chosen)
        else:
            from dctsym.fast.solving.escalation import Escalation  # this imports Numba

            Escalation(job, points, outcome).run(chosen)
    return outcome


def _solve_sums(job: Job, sums: Sums, points: Points, outcome: Compiled, chosen: np.ndarray) -> None:
    """Where a sum cancels, its integrals are done again with all the digits that doubles hold."""
    goal = 10.0**-job.min_digits if job.min_digits else np.inf
    for digits in (job.min_digits, MAX_DIGITS):
        some = points.take(chosen)
        found = solve_chunk(replace(job, sums=None, min_digits=digits), some)
        with np.errstate(all="ignore"):
            totals = sums.add_up(some.rounded(), found.values, found.errors)
            holds = np.all([total.is_finite() & (total.losses() < goal) for total in totals], axis=0)
        for index, total in enumerate(totals):
            outcome.values[chosen, index], outcome.errors[chosen, index] = total.values.T, total.errors.T
        outcome.solved[chosen] = found.solved & holds
        outcome.rescued[chosen] = found.rescued | (digits > job.min_digits)
        if not len(chosen := chosen[found.solved & ~holds]) or digits == MAX_DIGITS:
            return


def _unusable(job: Job, points: Points) -> dict[int, str]:
    """The points that are plainly bad, with the reason."""
    failed: dict[int, str] = {}
    X = points.columns[len(points.columns) - job.branch_count :]
    if X and all(x.dtype == float for x in X):
        negative = np.zeros(points.count, bool)
        with np.errstate(all="ignore"):
            if len(X) < job.request.kinematics.branch_count:
                negative |= sum(X) > _SURELY_ABOVE_ONE
        for x in X:
            negative |= x < 0
        failed |= dict.fromkeys(np.flatnonzero(negative).tolist(), "the branch parameters X must not be negative")
    if points.log_mu_squared is not None:
        bad = np.flatnonzero(~np.isfinite(points.log_mu_squared)).tolist()
        failed |= dict.fromkeys(bad, "mu_squared is not a positive number")
    if not np.isfinite(points.doubles()[0]).all():
        for symbol, row in zip(job.request.inputs, points.is_finite()):
            failed |= dict.fromkeys(np.flatnonzero(~row).tolist(), f"the value of {symbol} is NaN or infinite")
    return failed
