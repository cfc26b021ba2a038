"""The command `dctsym`: a family from a file, and its series at one point or at a table of points."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dctsym.cli import amplitude, console
from dctsym.cli.arguments import parse
from dctsym.cli.families import FamilyFile
from dctsym.cli.planning import announce, plan, spare_values
from dctsym.cli.table import tabulate
from dctsym.cli.tasks import series_of
from dctsym.errors import DctsymError, InputError, Interrupted, PrecisionError
from dctsym.formats import disk, storage
from dctsym.formats.job import Job
from dctsym.formats.listings import Labelled

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, by default those of the process. docs/command.md describes them.

    The status is 2 for bad input, 1 for another failure, and a shell's own for a signal.
    """
    console.prepare()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: console.report(f"warning: {message}")
            arguments = parse(sys.argv[1:] if argv is None else argv)
            arguments.progress &= not arguments.verbose
            with console.tracing(arguments.verbose):
                _run(arguments)
    except KeyboardInterrupt:
        console.report("interrupted")
        return 130
    except BrokenPipeError:
        return 141
    except (DctsymError, OSError, MemoryError) as error:
        console.report(f"error: {str(error) or 'out of memory'}")
        return 2 if isinstance(error, InputError) else 1
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        console.report(f"internal error: {error!r} (python -X dev -m dctsym shows where)")
        return 1
    return 0


def _run(arguments: argparse.Namespace) -> None:
    file, output = FamilyFile(arguments), arguments.output
    if output:
        disk.check_writable(output)
        inputs = (arguments.file, arguments.points, arguments.amplitude, *arguments.rules, *arguments.bind.values())
        for source in filter(None, inputs):
            if os.path.realpath(source) == os.path.realpath(output):
                raise InputError(f"the output would overwrite the input {source}")
    format = arguments.format or storage.SUFFIXES.get(output.suffix.lower() if output else "")
    if arguments.points is None:
        _run_at_one_point(arguments, file, format or "table")
        return
    if format not in (None, "csv"):
        raise InputError(f"the results for --points are written as CSV, not as {format}; name the output file .csv")
    text, failed = amplitude.tabulate(arguments, file) if arguments.amplitude else tabulate(arguments, file.job())
    if "interrupted" in failed.values():
        _write_partial(text, output, "csv")
        raise KeyboardInterrupt
    _write(text, output, "csv")
    if failed:
        row, reason = min(failed.items())
        raise PrecisionError(
            f"no result in {len(failed)} of the rows (see the column 'failed'); row {row + 1}: {reason}"
        )


def _run_at_one_point(arguments: argparse.Namespace, file: FamilyFile, format: str) -> None:
    try:
        found = (
            amplitude.evaluate(arguments, file) if arguments.amplitude else _integrals(arguments, file.job(), format)
        )
    except Interrupted as stop:
        if stop.partial:
            _write_partial(storage.FORMATS[format](stop.partial) + "\n", arguments.output, format)
        raise
    _write(storage.FORMATS[format](found) + "\n", arguments.output, format)


def _integrals(arguments: argparse.Namespace, job: Job, format: str) -> Labelled:
    """The series under their powers. After Ctrl-C, `Interrupted.partial` has those with a value so far."""
    family = job.point({**job.defaults, **arguments.set}, arguments.X)
    tasks = plan(arguments, job, family)
    integrals = [powers for task in tasks for powers in task.integrals]
    if len(set(integrals)) < len(integrals) and format in ("json", "mathematica"):
        dimensions = ", ".join(dict.fromkeys(str(task.options.dimension) for task in tasks))
        raise InputError(
            f"{job.requests[-1].place}: an integral is asked for in several dimensions ({dimensions[:100]}), but this "
            "format holds each once; write CSV, or choose one by its number from 1 with --family, or with --dimension"
        )
    point = family.at(spare_values(job, family, tasks))
    announce(tasks)
    try:
        found = series_of(tasks, point, arguments.progress, arguments.double)
    except Interrupted as stop:
        raise Interrupted.with_best([(powers, x) for powers, x in zip(integrals, stop.partial) if x]) from None
    if point != family:  # the record keeps the spare symbols free
        found = [replace(x, source={**(x.source or {}), "family": family.as_dict()}) for x in found]
    return list(zip(integrals, found))


def _write_partial(text: str, output: Path | None, format: str) -> None:
    """What was done before Ctrl-C. It never takes the place of an earlier, complete output."""
    if output and not disk.is_stream(output):
        output = output.with_name(f"{output.name}.partial")
    _write(text, output, format)
    console.report(f"the results so far are {f'in {output}' if output else 'above'}; their errors say what holds")


def _write(text: str, output: Path | None, format: str) -> None:
    if output is None:
        console.show(text, is_data=format == "csv")
        return
    try:
        storage.write(output, text, format)
    except InputError:
        console.show(text)  # so that the work is not lost
        raise
