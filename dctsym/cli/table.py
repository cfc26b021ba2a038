"""The command at each point of a table."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from dctsym.cli.planning import announce, plan, spare_values
from dctsym.cli.tasks import Task, series_of
from dctsym.errors import FailedPointsWarning, InputError, Interrupted
from dctsym.family import Family
from dctsym.formats import disk, points, spreadsheet
from dctsym.formats.job import Job
from dctsym.formats.points import Points
from dctsym.formats.spreadsheet import Column
from dctsym.front.batch import Batch, run_batch
from dctsym.front.batch import Task as PointTask
from dctsym.kinematics import numbers
from dctsym.kinematics.options import Options
from dctsym.results.laurent import Laurent

SCALE = "mu_squared"
Results = tuple[list[Column], dict[int, str], dict[str, str]]  # with the failed points, and the conventions by name


def tabulate(arguments: argparse.Namespace, job: Job) -> tuple[str, dict[int, str]]:
    """The table with the results added, and the reason for each point that has none, which may be Ctrl-C."""
    symbols = job.names(arguments.set.values())
    kinematics = job.family.kinematics
    parameters = [] if kinematics.is_fixed_branch else [f"X{b + 1}" for b in range(kinematics.branch_count)]
    table = read_table(arguments, symbols.union(parameters, [SCALE]))
    X = [name for name in parameters if name in table.values and name not in symbols]
    if X and X not in (parameters, parameters[:-1]):
        raise InputError(
            f"{arguments.points} needs the columns {', '.join(parameters)}, of which the last may be absent"
        )
    refuse_twice(arguments, table, X * bool(arguments.X))

    columns = {name: name for name in table.values if name in symbols}
    family = replace(job, X=None if X else job.X).point({**job.defaults, **arguments.set, **columns}, arguments.X)
    tasks = plan(arguments, job, family, has_X=bool(X))
    if SCALE in table.values and any(request.fixed for request in job.requests) and arguments.dimension is None:
        raise InputError("the value at a numerical eps is given with mu^2 = 1 only; for a series, pass --dimension")
    family = family.at(spare_values(job, family, tasks, table.values))
    used = [symbol.name for symbol in family.kinematics.known_symbols if symbol.name in columns]
    announce(tasks)
    route = _in_double_precision if arguments.double else _exactly
    return with_results(table, route(family, tasks, table, used, X, arguments.progress))


def refuse_twice(arguments: argparse.Namespace, table: Points, others: Sequence[str] = ()) -> None:
    """`others` are further names that an option has given."""
    flags = {*arguments.set, *others, *[SCALE] * bool(arguments.mu_squared)}
    if twice := sorted(flags & table.values.keys()):
        raise InputError(f"{twice[0]} is given both by a column of {arguments.points} and by an option")


def with_results(table: Points, found: Results) -> tuple[str, dict[int, str]]:
    """The text of the table with the results added, and the failed points."""
    results, failed, conventions = found
    if SCALE in table.values:
        conventions = {name: text.replace(", mu^2 = 1", "", 1) for name, text in conventions.items()}
    results += spreadsheet.status_columns(len(table), failed, conventions)
    new = {heading for heading, _ in results}
    kept = [(f"input {heading}" if heading in new else heading, cells) for heading, cells in table.columns]
    return spreadsheet.table([*kept, *results]) + "\n", failed


def for_each_row(task: PointTask, table: Points, names: Sequence[str], X: Sequence[str], progress: bool) -> Batch:
    """The task at the values of these columns, in parallel. After Ctrl-C the open rows have failed as "interrupted"."""
    rows = [{name: table.values[name][row] for name in names} for row in range(len(table))]
    parameters = list(zip(*(table.values[name] for name in X))) if X else None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FailedPointsWarning)
            return run_batch(task, rows, parameters, None, progress)
    except Interrupted as stop:
        return stop.partial


def read_table(arguments: argparse.Namespace, names: set[str]) -> Points:
    """The table of --points, in which these names may head a column."""
    if arguments.points == "-":
        text = disk.read_stream(sys.stdin.buffer, "stdin", points.SIZE, arguments.encoding or disk.GUESS)
        return points.read_points(text, "stdin", names, arguments.decimal)
    text = disk.read_text(Path(arguments.points), points.SIZE, arguments.encoding or disk.GUESS)
    return points.read_points(text, arguments.points, names, arguments.decimal)


def _suffix(task: Task, tasks: list[Task]) -> str:
    """What tells the columns of one integral in several dimensions apart."""
    return f" at D = {task.options.dimension}" * (len({other.options.dimension for other in tasks}) > 1)


def _exactly(
    family: Family, tasks: list[Task], table: Points, used: list[str], X: list[str], progress: bool
) -> Results:
    names = [*used, *[SCALE] * (SCALE in table.values)]
    batch = for_each_row(partial(_at_point, family, tasks, SCALE in used), table, names, X, progress)
    columns: list[Column] = []
    conventions = {}
    labels = [(spreadsheet.name_of(powers) + _suffix(task, tasks)) for task in tasks for powers in task.integrals]
    for index, label in enumerate(labels):
        found = [point and point[index] for point in batch]
        columns += spreadsheet.series_columns(label, found)
        if series := next(filter(None, found), None):
            series = replace(series, source=series.source | {"family": {}}) if X else series
            if prefactor := tasks[0].prefactor:  # whose value may differ from row to row
                series = replace(series, source=series.source | {"prefactor": numbers.text(prefactor.expression)})
            conventions[label] = spreadsheet.convention_of(replace(series, mu_squared=tasks[0].options.mu_squared))
    columns += spreadsheet.threshold_column(spreadsheet.on_threshold(point or ()) for point in batch)
    return columns, batch.failed, conventions


def _at_point(family: Family, tasks: list[Task], is_symbol: bool, row: dict[str, str], X: Any) -> list[Laurent]:
    """`is_symbol` says that the family has a symbol of the name of the scale."""
    values = dict(row)
    if SCALE in values and not is_symbol:
        scale = Options.read(mu_squared=values.pop(SCALE)).mu_squared
        tasks = [replace(task, options=replace(task.options, mu_squared=scale)) for task in tasks]
    return series_of(tasks, family.at(values, X), progress=False)


def _in_double_precision(
    family: Family, tasks: list[Task], table: Points, used: list[str], X: list[str], progress: bool
) -> Results:
    arrays: dict[str, Any] = {"values": {name: table.array(name) for name in used}}
    if X:
        arrays["X"] = [table.array(name) for name in X]
    if SCALE in table.values and SCALE not in used:
        arrays[SCALE] = table.array(SCALE)
    columns: list[Column] = []
    failed, conventions, scans = dict[int, str](), {}, []
    for task in tasks:
        suffix, is_interrupted = _suffix(task, tasks), False
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FailedPointsWarning)
                scan = task.scan(family, progress, **arrays)
        except Interrupted as stop:
            scan, is_interrupted = stop.partial, True
        if len(scan.values) != len(table):
            raise InputError("no column of the table changes these integrals")
        columns += [(x.replace(" eps^", f"{suffix} eps^"), cells) for x, cells in spreadsheet.scan_columns(scan)]
        failed |= scan.failed
        scans.append(scan)
        conventions[suffix.lstrip()] = spreadsheet.convention_of(scan)
        if is_interrupted:  # no row is complete if a further task is left
            failed |= {} if task is tasks[-1] else dict.fromkeys(range(len(table)), "interrupted")
            break
    return columns + spreadsheet.threshold_column(spreadsheet.scan_marks(scans)), failed, conventions
