"""`scan`, step by step: read the arguments, solve the points in chunks, then what is left one by one, and gather."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

from dctsym.core.progress import progress as progress_bar
from dctsym.core.scheduling import check_executor, on_executor, on_threads
from dctsym.errors import FailedPointsWarning, Interrupted, warn
from dctsym.fast.reading.inputs import Inputs, read_inputs
from dctsym.fast.reading.job import Job, read_job
from dctsym.fast.reading.simplest import simplest_family
from dctsym.fast.solving.chunk import solve_chunk
from dctsym.fast.solving.gather import Gatherer
from dctsym.fast.solving.leftover import solve_leftover
from dctsym.fast.storage import LANES
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import Options
from dctsym.results.scan import Scan

# The size of a chunk affects only the time, and how soon Ctrl-C is heard.
_CHUNK_WORK = 16_384  # points times the sectors of the family, or times the integrals if they take longer
_INTEGRALS_PER_SECTOR = 4  # about so many, reduced, take as long as the flow of one sector
_MOST_BLOCKS = 256


def scan(
    kinematics: Kinematics,
    values: Mapping[Any, Any] | None = None,
    *,
    X: Any = None,
    powers: Iterable[Any] | None = None,
    shifts: Iterable[Any] | None = None,
    numerator: str | None = None,
    options: Options,
    mu_squared: Any = None,
    min_digits: int = 10,
    executor: Executor | None = None,
    progress: bool = True,
    finish: Callable[[Scan], Scan] = lambda result: result,
    only_chunks: bool = False,
) -> Scan:
    """Integral i, in the dimension options.dimension + shifts[i], at every point of the broadcast arrays.

    `values` and `X` are as in `Family.scan`, and so are `min_digits`, `executor` and `progress`.
    `mu_squared` is None, or an array that takes the place of the options' μ², which is then 1. `finish` is a
    last step, which the partial result after Ctrl-C gets too. With `only_chunks`, a point that the kernel leaves over
    fails quietly, where it would take python-flint's time.

    >>> from dctsym import Family
    >>> tadpole = Family.from_invariants(["m"], [[0]]).kinematics
    >>> scan(tadpole, {"m": [1.0, 2.0]}, options=Options.read()).coefficient(-1).real.round(9).tolist()
    [1.0, 2.0]
    """
    check_executor(executor)
    given = read_inputs(kinematics, values, X, mu_squared)
    inputs = simplest_family(given)
    job = read_job(inputs, powers, shifts, numerator, options, min_digits)
    gatherer = Gatherer(job, given, options)
    try:
        _solve_in_chunks(job, inputs, gatherer, executor, progress)
        if not only_chunks:
            _solve_leftovers(job, inputs, gatherer, executor, progress)
    except KeyboardInterrupt:
        raise Interrupted(lambda: finish(gatherer.finish()), inputs.count, gatherer.count_solved()) from None
    result = finish(gatherer.finish())
    if result.failed and not only_chunks:
        warn(FailedPointsWarning.of(result.failed, inputs.count))
    return result


def _solve_in_chunks(job: Job, inputs: Inputs, gatherer: Gatherer, executor: Executor | None, progress: bool) -> None:
    work = max(1 << len(job.request.kinematics.branches), len(job.request.powers) // _INTEGRALS_PER_SECTOR)
    size = LANES * min(max(_CHUNK_WORK // LANES // work, 1), _MOST_BLOCKS)
    starts = range(0, inputs.count, size)

    def task(start: int) -> tuple[range, Callable[[], Any]]:
        chunk = range(start, min(start + size, inputs.count))
        room = gatherer.room(chunk) if executor is None else None
        return chunk, partial(solve_chunk, job, inputs.points(chunk.start, chunk.stop), room)

    if len(starts) == 1 and executor is None:
        chunk, solve = task(0)
        gatherer.add_chunk(chunk, solve())
        return
    tasks = map(task, starts)
    results = on_executor(tasks, executor) if executor else on_threads(tasks, len(starts) if job.compiled else 1)
    with closing(results), progress_bar(inputs.count, "scan", progress) as advance:
        for chunk, result in results:
            gatherer.add_chunk(chunk, result)
            advance(len(chunk))


def _solve_leftovers(job: Job, inputs: Inputs, gatherer: Gatherer, executor: Executor | None, progress: bool) -> None:
    if not len(left := gatherer.left()):
        return
    tasks = ((i, partial(solve_leftover, job, inputs.points(i, i + 1))) for i in map(int, left))
    results = on_executor(tasks, executor) if executor else on_threads(tasks, 1)  # python-flint holds the GIL
    with closing(results), progress_bar(len(left), "rescue", progress) as advance:
        for point, result in results:
            gatherer.add_leftover(point, result)
            advance()
