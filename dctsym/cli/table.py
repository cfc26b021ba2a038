"""The command at each point of a table."""

import argparse
import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from dctsym.cli.tasks import Task, announce, plan, spare_values
from dctsym.errors import FailedPointsWarning, InputError, Interrupted
from dctsym.family import Family
from dctsym.formats import disk, points, spreadsheet
from dctsym.formats.job import Job
from dctsym.formats.points import Points
from dctsym.formats.spreadsheet import Column
from dctsym.front.batch import run_batch
from dctsym.kinematics.options import Options
from dctsym.results.laurent import Laurent

_SCALE = "mu_squared"
Results = tuple[list[Column], dict[int, str], dict[str, str]]  # with the failed points, and the conventions by name


def tabulate(arguments: argparse.Namespace, job: Job) -> tuple[str, dict[int, str]]:
    """The table with the results added, and the reason for each point that has none, which may be Ctrl-C."""
    symbols = job.names(arguments.set.values())
    kinematics = job.family.kinematics
    parameters = [] if kinematics.is_fixed_branch else [f"X{b + 1}" for b in range(kinematics.branch_count)]
    table = _read(arguments, symbols.union(parameters, [_SCALE]))
    X = [name for name in parameters if name in table.values and name not in symbols]
    if X and X not in (parameters, parameters[:-1]):
        raise InputError(
            f"{arguments.points} needs the columns {', '.join(parameters)}, of which the last may be absent"
        )
    flags = {*arguments.set, *X * bool(arguments.X), *[_SCALE] * bool(arguments.mu_squared)}
    if twice := sorted(flags & table.values.keys()):
        raise InputError(f"{twice[0]} is given both by a column of {arguments.points} and by an option")

    columns = {name: name for name in table.values if name in symbols}
    family = replace(job, X=None if X else job.X).point({**job.defaults, **arguments.set, **columns}, arguments.X)
    tasks = plan(arguments, job, family, has_X=bool(X))
    if _SCALE in table.values and any(request.fixed for request in job.requests) and arguments.dimension is None:
        raise InputError("the value at a numerical eps is given with mu^2 = 1 only; for a series, pass --dimension")
    family = family.at(spare_values(job, family, tasks, table.values))
    used = [symbol.name for symbol in family.kinematics.known_symbols if symbol.name in columns]
    announce(tasks)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FailedPointsWarning)
        route = _in_double_precision if arguments.double else _exactly
        results, failed, conventions = route(family, tasks, table, used, X, arguments.progress)
    if _SCALE in table.values:
        conventions = {name: text.replace(", mu^2 = 1", "", 1) for name, text in conventions.items()}
    results += spreadsheet.status_columns(len(table), failed, conventions)
    new = {heading for heading, _ in results}
    kept = [(f"input {heading}" if heading in new else heading, cells) for heading, cells in table.columns]
    return spreadsheet.table([*kept, *results]) + "\n", failed


def _read(arguments: argparse.Namespace, names: set[str]) -> Points:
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
    names = [*used, *[_SCALE] * (_SCALE in table.values)]
    rows = [{name: table.values[name][row] for name in names} for row in range(len(table))]
    parameters = list(zip(*(table.values[name] for name in X))) if X else None
    try:
        batch = run_batch(partial(_at_point, family, tasks, _SCALE in used), rows, parameters, None, progress)
    except Interrupted as stop:
        batch = stop.partial
    columns: list[Column] = []
    conventions = {}
    labels = [(spreadsheet.name_of(powers) + _suffix(task, tasks)) for task in tasks for powers in task.integrals]
    for index, label in enumerate(labels):
        found = [point and point[index] for point in batch]
        columns += spreadsheet.series_columns(label, found)
        if series := next(filter(None, found), None):
            series = replace(series, source={"numerator": series.source["numerator"]}) if X else series
            conventions[label] = spreadsheet.convention_of(replace(series, mu_squared=tasks[0].options.mu_squared))
    return columns, batch.failed, conventions


def _at_point(family: Family, tasks: list[Task], is_symbol: bool, row: dict[str, str], X: Any) -> list[Laurent]:
    """`is_symbol` says that the family has a symbol of the name of the scale."""
    values = dict(row)
    if _SCALE in values and not is_symbol:
        scale = Options.read(mu_squared=values.pop(_SCALE)).mu_squared
        tasks = [replace(task, options=replace(task.options, mu_squared=scale)) for task in tasks]
    point = family.at(values, X)
    return [series for task in tasks for series in task.series(point, progress=False)]


def _in_double_precision(
    family: Family, tasks: list[Task], table: Points, used: list[str], X: list[str], progress: bool
) -> Results:
    arrays: dict[str, Any] = {"values": {name: table.array(name) for name in used}}
    if X:
        arrays["X"] = [table.array(name) for name in X]
    if _SCALE in table.values and _SCALE not in used:
        arrays[_SCALE] = table.array(_SCALE)
    columns: list[Column] = []
    failed, conventions = dict[int, str](), {}
    for task in tasks:
        scan, suffix = task.scan(family, progress, **arrays), _suffix(task, tasks)
        if len(scan.values) != len(table):
            raise InputError("no column of the table changes these integrals")
        columns += [(x.replace(" eps^", f"{suffix} eps^"), cells) for x, cells in spreadsheet.scan_columns(scan)]
        failed |= scan.failed
        conventions[suffix.lstrip()] = spreadsheet.convention_of(scan)
    return columns, failed, conventions
