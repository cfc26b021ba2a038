"""The command for an amplitude, at one point or at each point of a table."""

import argparse
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy

from dctsym.cli import table as tables
from dctsym.cli.families import FamiliesOfFile, FamilyFile
from dctsym.cli.planning import check_unread, task_for
from dctsym.cli.table import SCALE
from dctsym.errors import InputError, Interrupted
from dctsym.formats import spreadsheet
from dctsym.formats.amplitudes.amplitude import Amplitude
from dctsym.formats.amplitudes.names import symbol_names
from dctsym.formats.job import Job, Request
from dctsym.formats.listings import Labelled
from dctsym.front.routes import default_digits
from dctsym.kinematics import numbers
from dctsym.kinematics.options import Options
from dctsym.kinematics.values import Rules, read_values
from dctsym.results.laurent import Laurent
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic import expand

_LABEL = "amplitude"


@dataclass(frozen=True)
class _Work:
    """An amplitude whose families have all values but those of a table. `values` are those of its other symbols."""

    amplitude: Amplitude
    values: Rules
    options: Options

    def series(self, row: Mapping[str, str], progress: bool) -> Laurent:
        given: dict[Any, Any] = dict(row)
        options = self.options
        if SCALE in given and SCALE not in self.amplitude.names():
            options = replace(options, mu_squared=Options.read(mu_squared=given.pop(SCALE)).mu_squared)
        expression = self.amplitude.expression(read_values(self.values | given))
        return expand(expression, progress=progress, **{key: x for key, x in vars(options).items() if x is not None})


def evaluate(arguments: argparse.Namespace, file: FamilyFile) -> Labelled:
    """The series of the amplitude. After Ctrl-C, `Interrupted.partial` has the best so far, if there is one."""
    work = _prepare(arguments, *_read(arguments, file))
    source = {
        "amplitude": str(arguments.amplitude),
        "expression": arguments.expression,
        "rules": list(map(str, arguments.rules)),
        "families": [family.as_dict() for family in work.amplitude.families],
        "values": {symbol.name: numbers.text(value) for symbol, value in work.values.items()},
        **work.options.as_dict(),
    }
    try:
        return [(_LABEL, replace(work.series({}, arguments.progress), source=source))]
    except Interrupted as stop:
        best = [(_LABEL, replace(stop.partial, source=source))] if isinstance(stop.partial, Laurent) else []
        raise Interrupted.with_best(best) from None


def tabulate(arguments: argparse.Namespace, file: FamilyFile) -> tuple[str, dict[int, str]]:
    """The table with the amplitude added, and the reason for each row that has none."""
    amplitude, jobs = _read(arguments, file)
    table = tables.read_table(arguments, _names(arguments, amplitude, jobs) | {SCALE})
    tables.refuse_twice(arguments, table)
    work = _prepare(arguments, amplitude, jobs, table.values.keys())
    batch = tables.for_each_row(partial(_at_row, work), table, list(table.values), [], arguments.progress)
    conventions = {}
    if series := next(filter(None, batch), None):
        common = replace(series, mu_squared=work.options.mu_squared, source=work.options.as_dict())
        conventions[_LABEL] = spreadsheet.convention_of(common)
    marks = spreadsheet.threshold_column(spreadsheet.on_threshold([series]) for series in batch)
    columns = [*spreadsheet.series_columns(_LABEL, batch), *marks]
    return tables.with_results(table, (columns, batch.failed, conventions))


def _at_row(work: _Work, row: Mapping[str, str], X: None) -> Laurent:
    return work.series(row, progress=False)


def _read(arguments: argparse.Namespace, file: FamilyFile) -> tuple[Amplitude, list[Job]]:
    families = FamiliesOfFile(arguments, file)
    amplitude = Amplitude.read(arguments.amplitude, families, arguments.rules, arguments.expression)
    families.require_one()
    for number, job in enumerate(families.jobs):
        check_unread(arguments, job)
        job.check_signs(powers for family, powers in amplitude.mentions.integrals if family == number)
    return amplitude, families.jobs


def _names(arguments: argparse.Namespace, amplitude: Amplitude, jobs: list[Job]) -> set[str]:
    """All that can take a value."""
    return amplitude.names().union(*(job.names(arguments.set.values()) for job in jobs))


def _prepare(
    arguments: argparse.Namespace, amplitude: Amplitude, jobs: list[Job], columns: Collection[str] = ()
) -> _Work:
    """Put in the values of the files and of --set, and make sure that only those of the columns are lacking."""
    names = _names(arguments, amplitude, jobs)
    changes = {**arguments.set, **{name: name for name in columns if name in names}}
    families, offers = [], dict[sympy.Symbol, set[sympy.Expr]]()
    for job in jobs:
        families.append(replace(job, declared=sorted(names)).point({**job.defaults, **changes}, arguments.X))
        written = {name: entry.text() for name, entry in job.values.items()}
        for symbol, value in read_values({**written, **job.defaults, **changes}).items():
            offers.setdefault(symbol, set()).add(value)
    amplitude = replace(amplitude, families=families)
    wanted = amplitude.mentions.symbols.keys() - set().union(*map(symbol_names, families))
    values = {symbol: found.pop() for symbol, found in offers.items() if symbol.name in wanted and len(found) == 1}

    free = {symbol for family in families for symbol in family.symbols}
    free = free.union(*(value.free_symbols for value in amplitude.meanings(families, values).values())) - {D, epsilon}
    if missing := sorted({symbol.name for symbol in free} - set(columns)):
        place = amplitude.mentions.symbols.get(missing[0])
        raise InputError(
            f"no value for {', '.join(missing)}{f' ({place})' if place else ''}; "
            f"give {'a column or' if columns else 'it as in'} --set {missing[0]}=VALUE"
        )
    return _Work(
        amplitude, values, _options(arguments, jobs[0].requests[0], min(default_digits(f.kinematics) for f in families))
    )


def _options(arguments: argparse.Namespace, request: Request, digits: int) -> Options:
    """Those of the first family's file, as the command line changes them. Its integrals and factors do not count."""
    if request.fixed and arguments.dimension is None:
        raise InputError(f"{request.place} asks for a numerical eps, but an amplitude is a series; pass --dimension")
    return task_for(arguments, replace(request, prefactor=None), digits).options
