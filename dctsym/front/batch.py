"""Many exact points, each in a process of its own pool or of any executor."""

import multiprocessing
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from dctsym.core import scheduling
from dctsym.core.progress import progress as progress_bar
from dctsym.errors import DctsymError, FailedPointsWarning, InputError, Interrupted, warn
from dctsym.kinematics.values import sequence

Task = Callable[[Any, Any], Any]  # from the values and the X of a point to its result


class Batch(list[Any]):
    """The result of each point, in order. One that has none is None, and `failed` maps its index to the reason.

    `points` and `X` hold what was given for each point.

    >>> import dctsym
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> with ThreadPoolExecutor(1) as pool:
    ...     batch = dctsym.Family(["l^2 - msq"], ["l"]).laurent_many([{"msq": 1}, {"msq": 2}], executor=pool)
    >>> [complex(series[-1]) for series in batch], batch.failed
    ([(1+0j), (2+0j)], {})
    """

    def __init__(self, size: int = 0) -> None:
        super().__init__([None] * size)
        self.points: list[Any] = [None] * size
        self.X: list[Any] = [None] * size
        self.failed = dict.fromkeys(range(size), "interrupted")


def run_batch(task: Task, points: Iterable[Any], X: Any, executor: Executor | None, progress: bool) -> Batch:
    """No point's failure costs another its result."""
    values = sequence(points, "points")
    parameters = [None] * len(values) if X is None else sequence(X, "X")
    if len(parameters) != len(values):
        raise InputError(f"X has {len(parameters)} entries, but there are {len(values)} points")
    scheduling.check_executor(executor)
    batch = Batch(len(values))
    batch.points, batch.X = list(values), list(parameters)
    tasks = enumerate(partial(_result_or_reason, task, *point) for point in zip(values, parameters))
    try:
        with (
            _pool(executor, len(batch)) as pool,
            closing(scheduling.on_executor(tasks, pool, cancels=pool is executor)) as results,
            progress_bar(len(batch), "points", progress) as advance,
        ):
            for index, result in results:
                if isinstance(result, str):
                    batch.failed[index] = result
                else:
                    batch[index] = result
                    del batch.failed[index]
                advance()
    except KeyboardInterrupt:
        raise Interrupted(batch, len(batch)) from None
    if batch.failed:
        warn(FailedPointsWarning.of(batch.failed, len(batch)))
    return batch


def _result_or_reason(task: Task, values: Any, X: Any) -> Any:
    try:
        return task(values, X)
    except DctsymError as error:
        return str(error)


@contextmanager
def _pool(executor: Executor | None, size: int) -> Iterator[Executor]:
    """The user's executor, or a pool whose workers leave Ctrl-C to this process and are stopped by it."""
    if executor is not None:
        yield executor
        return
    workers, others = scheduling.processes(size), set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
