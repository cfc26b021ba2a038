"""Gathers the results of a scan's tasks, in whatever order they come, into a `Scan`."""

import numpy as np

from dctsym.fast.planning.plan import POLES
from dctsym.fast.reading.inputs import Inputs
from dctsym.fast.reading.job import Compiled, Job, Single
from dctsym.kinematics.options import Options
from dctsym.results.scan import Scan

_INTERRUPTED = "the scan was interrupted before this point was finished"


class Gatherer:
    """A point is settled once it has a result or a reason for having none. A task that was lost gives a reason.

    `inputs` and `options` are what the user gave, for the record.
    """

    def __init__(self, job: Job, inputs: Inputs, options: Options) -> None:
        self._job, self._inputs, self._options, self._lowest = job, inputs, options, job.orders[0]
        self._values, self._errors = job.empty(inputs.count)
        self._settled, self._rescued = np.zeros(inputs.count, bool), np.zeros(inputs.count, bool)
        self._failed: dict[int, str] = {}

    def room(self, points: range) -> tuple[np.ndarray, np.ndarray]:
        """Where a task in this process may write its results."""
        return self._values[points.start : points.stop], self._errors[points.start : points.stop]

    def left(self) -> np.ndarray:
        return (~self._settled).nonzero()[0]

    def count_solved(self) -> int:
        return int(np.count_nonzero(self._settled)) - len(self._failed)

    def add_chunk(self, points: range, result: Compiled | str) -> None:
        if isinstance(result, str):
            self._fail(dict.fromkeys(points, result))
            return
        part = slice(points.start, points.stop)
        if result.values.base is not self._values:
            self._values[part], self._errors[part] = result.values, result.errors
        self._rescued[part], self._settled[part] = result.rescued, result.solved
        self._fail({points[i]: reason for i, reason in result.failed.items()})

    def add_leftover(self, point: int, result: Single | str) -> None:
        if isinstance(result, str):
            self._fail({point: result})
            return
        self._deepen(result.lowest)
        start = result.lowest - self._lowest
        self._values[point], self._errors[point] = 0, 0
        self._values[point, :, start:], self._errors[point, :, start:] = result.values, result.errors
        self._rescued[point] |= result.rescued
        self._settled[point] = True

    def _fail(self, reasons: dict[int, str]) -> None:
        if reasons:
            self._failed |= reasons
            self._settled[list(reasons)] = True

    def _deepen(self, lowest: int) -> None:
        if lowest < self._lowest:
            padding = (0, 0), (0, 0), (self._lowest - lowest, 0)
            self._values, self._errors, self._lowest = (
                np.pad(self._values, padding),
                np.pad(self._errors, padding),
                lowest,
            )

    def _mark_failures(self) -> dict[int, str]:
        """The reasons, in the order of the points. Their values become NaN."""
        if not self._failed and self._settled.all():
            return {}
        lost = ~self._settled
        lost[list(self._failed)], self._rescued[lost] = True, False
        for start, stop in np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2).tolist():
            self._values[start:stop], self._errors[start:stop] = complex(np.nan, np.nan), np.inf
        failed = dict.fromkeys(np.flatnonzero(lost).tolist(), _INTERRUPTED)
        failed.update(self._failed)
        return failed

    def finish(self) -> Scan:
        inputs, options, job = self._inputs, self._options, self._job
        self._deepen(options.order)
        failed, first = self._mark_failures(), 0
        while self._lowest + first < min(-POLES, options.order) and not (abs(self._values[:, :, first]) > 0).any():
            first += 1
        kept = slice(first, options.order + 1 - self._lowest)
        count = len(inputs.arrays) - inputs.branch_count
        return Scan(
            values=self._values[:, :, kept],
            errors=self._errors[:, :, kept],
            powers=(job.sums or job.request).powers,
            orders=tuple(range(self._lowest + first, options.order + 1)),
            rescued=self._rescued,
            failed=failed,
            shape=inputs.shape,
            inputs={symbol.name: array for symbol, array in zip(inputs.symbols[:count], inputs.arrays)},
            X=inputs.arrays[count:],
            shifts=(0,) * len(job.sums.powers) if job.sums else job.request.shifts,
            dimension=options.dimension,
            normalization=options.normalization,
            mu_squared=options.mu_squared if inputs.mu_squared is None else inputs.mu_squared.astype(float),
            min_digits=job.min_digits,
            kinematics=inputs.kinematics,
            numerator=job.sums.numerator if job.sums else None,
        )
