"""The command `dctsym`: a family from a file, and its series at one point or at a table of points."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dctsym import examples
from dctsym.cli import console
from dctsym.cli.arguments import parse
from dctsym.cli.table import tabulate
from dctsym.cli.tasks import announce, plan, spare_values
from dctsym.core import limits
from dctsym.errors import DctsymError, InputError, PrecisionError
from dctsym.formats import disk, reader, storage
from dctsym.formats.job import Job

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 2 for bad input, 1 for another failure, and a shell's own for a signal."""
    console.prepare()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: console.report(f"warning: {message}")
            _run(parse(sys.argv[1:] if argv is None else argv))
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
    job, output = _read_job(arguments), arguments.output
    if output:
        disk.check_writable(output)
        for source in filter(None, (arguments.file, arguments.points)):
            if os.path.realpath(source) == os.path.realpath(output):
                raise InputError(f"the output would overwrite the input {source}")
    format = arguments.format or storage.SUFFIXES.get(output.suffix.lower() if output else "")
    if arguments.points is None:
        _write(_at_one_point(arguments, job, format or "table"), output, format or "table")
        return
    if format not in (None, "csv"):
        raise InputError(f"the results for --points are written as CSV, not as {format}; name the output file .csv")
    text, failed = tabulate(arguments, job)
    if "interrupted" in failed.values():  # the finished rows are kept, and so is an earlier output
        _write(
            text, output.with_name(f"{output.name}.partial") if output and not disk.is_stream(output) else output, "csv"
        )
        raise KeyboardInterrupt
    _write(text, output, "csv")
    if failed:
        row, reason = min(failed.items())
        raise PrecisionError(
            f"no result in {len(failed)} of the rows (see the column 'failed'); row {row + 1}: {reason}"
        )


def _read_job(arguments: argparse.Namespace) -> Job:
    if arguments.file == "-":
        text = disk.read_stream(sys.stdin.buffer, "stdin", limits.FILE_SIZE)
        return reader.parse_job(text, Path("stdin"), arguments.family, arguments.opposite_sign)
    path = examples.example_path(arguments.example) if arguments.example else Path(arguments.file)
    return reader.read_job(path, arguments.family, arguments.opposite_sign)


def _at_one_point(arguments: argparse.Namespace, job: Job, format: str) -> str:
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
    found = []
    for task in tasks:
        found += (task.in_double_precision if arguments.double else task.series)(point, arguments.progress)
    if point != family:  # the record keeps the spare symbols free
        found = [replace(x, source={**(x.source or {}), "family": family.as_dict()}) for x in found]
    return storage.FORMATS[format](list(zip(integrals, found))) + "\n"


def _write(text: str, output: Path | None, format: str) -> None:
    if output is None:
        console.show(text, is_data=format == "csv")
        return
    try:
        storage.write(output, text, format)
    except InputError:
        console.show(text)  # so that the work is not lost
        raise
