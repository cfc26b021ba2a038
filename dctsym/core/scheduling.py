"""Runs tasks, a limited number at a time, and gives each one's key and result as it finishes."""

import os
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing
from itertools import islice
from typing import Any

from dctsym.errors import InputError, warn

_WINDOW = 512  # tasks that wait in a user's executor at one time
_WINDOWS_PROCESSES = 61  # the most that a pool can wait for there
_worker = threading.local()

Tasks = Iterator[tuple[Any, Callable[[], Any]]]
Results = Generator[tuple[Any, Any], None, None]


def cores() -> int:
    """Those that this process may use, but no more than NUMBA_NUM_THREADS or, without that, OMP_NUM_THREADS."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if not (setting := os.environ.get(name, "").strip()):
            continue
        first = setting.split(",")[0].strip()  # OpenMP lists a number for each level of nesting
        if first.isdecimal() and len(first) < 10 and int(first) > 0:
            return min(count, int(first))
        warn(f"{name} is {setting!a:.40}, which is not a positive whole number, and is ignored")
    return count


def processes(most: int) -> int:
    """The size of a pool of processes for so many tasks."""
    return max(min(cores(), most, _WINDOWS_PROCESSES if sys.platform == "win32" else most), 1)


def check_executor(executor: Any) -> None:
    if executor is not None and not isinstance(executor, Executor):
        raise InputError("executor must be a concurrent.futures.Executor (from Dask: client.get_executor())")


def on_threads(tasks: Tasks, most: int) -> Results:
    """On a thread for each core, but on no more than `most`."""
    if (threads := min(cores(), most)) <= 1:
        yield from ((key, work()) for key, work in tasks)
        return
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(threads, "dctsym-scan", setattr, (_worker, "abandoned", abandoned))
    with pool, closing(_finished(tasks, pool, 4 * threads)) as futures:
        try:
            yield from ((key, future.result()) for key, future in futures)
        finally:
            abandoned.set()


def is_abandoned() -> bool:
    """Whether this is a thread of `on_threads` whose results are no longer wanted."""
    return hasattr(_worker, "abandoned") and _worker.abandoned.is_set()


def on_executor(tasks: Tasks, executor: Executor, cancels: bool = True) -> Results:
    """A task that the executor loses, as when a worker dies, has the reason as its result.

    Closing this cancels the waiting tasks, unless `cancels` is off: Python 3.11 cannot stop a process pool after that.
    """
    with closing(_finished(tasks, executor, _WINDOW, cancels)) as futures:
        for key, future in futures:
            try:
                result = future.result()
            except Exception as error:
                result = f"the executor lost this point ({type(error).__name__}: {error})"
            yield key, result


def _finished(tasks: Tasks, executor: Executor, window: int, cancels: bool = True) -> Results:
    """The futures as they finish. Closing it cancels those that have not started."""
    running: dict[Future[Any], Any] = {}
    try:
        while True:
            for key, work in islice(tasks, window - len(running)):
                running[_submit(executor, work)] = key
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future
    finally:
        for future in running if cancels else ():
            future.cancel()


def _submit(executor: Executor, work: Callable[[], Any]) -> Future[Any]:
    try:
        return executor.submit(work)
    except BrokenExecutor as error:
        refused: Future[Any] = Future()
        refused.set_exception(error)
        return refused
