"""`scan` without X: Feynman integrals of several loops over arrays, one point after the other."""

from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy

from dctsym import fast
from dctsym.branches.neighbours import neighbouring_points
from dctsym.core.progress import progress as progress_bar
from dctsym.core.scheduling import Results, check_executor, on_executor
from dctsym.errors import DctsymError, FailedPointsWarning, InputError, Interrupted, UnsupportedError, warn
from dctsym.fast.reading.inputs import Inputs, Points, read_inputs
from dctsym.front import lists, routes
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.constants import read_scale
from dctsym.kinematics.numbers import exact, whole_number
from dctsym.kinematics.options import Options
from dctsym.results.doubles import DoubleSeries
from dctsym.results.scan import Scan

_POINTS_OF_A_TASK = 8  # that an executor gets together, so that they can share hints; this affects only the time
_ALWAYS_LISTED = -2  # the lowest power of ε that every scan has a column for
_INTERRUPTED = "the scan was interrupted before this point was finished"


class _Point(NamedTuple):
    series: list[DoubleSeries]
    is_on_threshold: bool


class _Failure(NamedTuple):
    reason: str
    is_bad_input: bool = False


@dataclass(frozen=True)
class _Request:
    """What is asked at every point."""

    kinematics: Kinematics
    symbols: tuple[sympy.Symbol, ...]
    integrals: list[Powers]
    numerator: str | None
    options: Options

    def each(self, points: Points) -> Generator[_Point | _Failure, None, None]:
        with neighbouring_points():
            for index in range(points.count):
                try:
                    yield self._at(points, index)
                except DctsymError as error:
                    yield _Failure(
                        str(error), isinstance(error, InputError) and not isinstance(error, UnsupportedError)
                    )

    def all(self, points: Points) -> list[_Point | _Failure]:
        return list(self.each(points))

    def _at(self, points: Points, index: int) -> _Point:
        given = zip(self.symbols, points.columns)
        values = {symbol: exact(column[index % len(column)], f"the value of {symbol}") for symbol, column in given}
        options = self.options
        if (scales := points.mu_squared) is not None:
            options = replace(options, mu_squared=read_scale(scales[index % len(scales)], "mu_squared"))
        found = routes.laurent(self.kinematics.at(values), self.integrals, options, self.numerator, progress=False)
        is_on_threshold = any(series.diagnostics and series.diagnostics.on_threshold for series in found)
        return _Point([series._doubles() for series in found], is_on_threshold)


def scan(
    kinematics: Kinematics,
    values: Mapping[Any, Any] | None,
    *,
    powers: Any,
    numerator: str | None,
    options: Options,
    mu_squared: Any,
    min_digits: Any,
    executor: Executor | None,
    progress: bool,
) -> Scan:
    """The counterpart of `fast.scan`. `mu_squared` is None, or an array that takes the place of the options' μ²."""
    check_executor(executor)
    min_digits = whole_number(min_digits, "min_digits")
    if not 0 <= min_digits <= fast.MAX_DIGITS:
        raise InputError(f"min_digits must lie between 0 and {fast.MAX_DIGITS}; for more digits use `laurent`")
    inputs = _without_X(read_inputs(kinematics, values, [1] * kinematics.branch_count, mu_squared))
    if not (integrals := lists.integrals(inputs.kinematics, powers)):
        raise InputError("powers must list at least one integral")
    request = _Request(
        inputs.kinematics, inputs.symbols, integrals, numerator, replace(options, digits=min_digits or 1)
    )
    found: list[_Point | _Failure] = [_Failure(_INTERRUPTED)] * inputs.count
    try:
        with (
            closing(_results(request, inputs, executor)) as results,
            progress_bar(len(found), "scan", progress) as step,
        ):
            for index, result in results:
                found[index] = result
                step()
    except KeyboardInterrupt:
        raise Interrupted(_gathered(request, inputs, found, min_digits), len(found)) from None
    reasons = {result if isinstance(result, _Failure) and result.is_bad_input else None for result in found}
    if len(reasons) == 1 and (failure := reasons.pop()):  # then the request is at fault, and not a point
        raise InputError(failure.reason)
    result = _gathered(request, inputs, found, min_digits)
    if result.failed:
        warn(FailedPointsWarning.of(result.failed, len(found)))
    return result


def _without_X(inputs: Inputs) -> Inputs:
    count = len(inputs.symbols) - inputs.branch_count
    return replace(inputs, symbols=inputs.symbols[:count], arrays=inputs.arrays[:count], branch_count=0)


def _results(request: _Request, inputs: Inputs, executor: Executor | None) -> Results:
    """Each point's number and result. Without an executor, the nodes of a point use all cores."""
    if executor is None:
        with closing(request.each(inputs.points(0, inputs.count))) as results:
            yield from enumerate(results)
        return
    starts = range(0, inputs.count, _POINTS_OF_A_TASK)
    chunks = [range(start, min(start + _POINTS_OF_A_TASK, inputs.count)) for start in starts]
    tasks = ((chunk, partial(request.all, inputs.points(chunk.start, chunk.stop))) for chunk in chunks)
    with closing(on_executor(tasks, executor)) as finished:
        for chunk, result in finished:
            yield from zip(chunk, [_Failure(result)] * len(chunk) if isinstance(result, str) else result)


def _gathered(request: _Request, inputs: Inputs, found: Sequence[_Point | _Failure], min_digits: int) -> Scan:
    options, good = request.options, {index: point for index, point in enumerate(found) if isinstance(point, _Point)}
    starts = [series.start for point in good.values() for series in point.series if len(series.values)]
    orders = range(min(_ALWAYS_LISTED, options.order, *starts), options.order + 1)
    shape = len(found), len(request.integrals), len(orders)
    values, errors = np.full(shape, complex(np.nan, np.nan)), np.full(shape, np.inf)
    for index, point in good.items():
        for column, series in enumerate(point.series):
            series = series.between(orders.start, options.order)
            values[index, column], errors[index, column] = series.values, series.errors
    mu_squared: Fraction | np.ndarray = (
        options.mu_squared if inputs.mu_squared is None else inputs.mu_squared.astype(float)
    )
    return Scan(
        values=values,
        errors=errors,
        powers=tuple(request.integrals),
        orders=tuple(orders),
        rescued=np.zeros(len(found), bool),
        failed={index: point.reason for index, point in enumerate(found) if isinstance(point, _Failure)},
        shape=inputs.shape,
        inputs={symbol.name: array for symbol, array in zip(inputs.symbols, inputs.arrays)},
        X=(),
        shifts=(0,) * len(request.integrals),
        dimension=options.dimension,
        normalization=options.normalization,
        mu_squared=mu_squared,
        min_digits=min_digits,
        kinematics=inputs.kinematics,
        numerator=request.numerator,
        sheet=options.sheet,
        on_threshold=np.array([isinstance(point, _Point) and point.is_on_threshold for point in found], bool),
    )
