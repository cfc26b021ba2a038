"""The digits that pySecDec reaches in dctsym's time for 8 digits, and in ten times as long, on one core.

    python tests/benchmarks/two_loop_pysecdec.py PYTHON [NAME ...] [--builds FOLDER]

PYTHON is the interpreter of an environment that holds pySecDec. The names and the measure of digits are those of
two_loop.py. Times are CPU times; on neither side do they hold imports or the loading of compiled code.

pySecDec gets the kinematics as numbers, geometric decomposition, contour deformation at physical points, one build job
with -march=native, and `disteval` with one worker. Its shortest run is one pass over its smallest lattice, with the
default 32 shifts. It takes a goal for the error and no limit on CPU time, so each further run asks for the error that
the one before predicts for the time allowed. Every run starts afresh, and is printed with the time that it took.
A double box is built with -O1 and the lowest optimization of FORM, and still takes half an hour or more.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from two_loop import ONE_THREAD, Call, Series, Server, duration, heading, measure, reference, row, selection
from two_loop_cases import CASES, EUCLIDEAN, Case

DEFAULT = ["self-energy", "elliptic", "off-shell-vertex", "planar-box", "top-box"]
SIDE = str(Path(__file__).resolve().with_name("pysecdec_side.py"))
COLUMNS = ("integral", "program", "build", "CPU time", "× dctsym's", "claimed", "reached")
SMALLEST = {"points": 1000, "number_of_presamples": 1000}
NEAR, TRIES = 0.7, 6  # the share of the time allowed that counts as using it, and the runs spent to get there


def build(python: Path, case: Case, loops: list[str], needs_contour: bool, folder: Path) -> float:
    """The CPU time of the build, which a folder that is built already remembers."""
    record = folder / "seconds"
    if not record.exists():
        folder.mkdir(parents=True, exist_ok=True)
        environment = os.environ | ONE_THREAD | {"PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}"}
        make = ["make", "-j1", "-C", "integral", "disteval", "CXXFLAGS=-march=native"]
        if len(case.propagators) > 6:
            make += ["FORMOPT=1", "CXXFLAGS=-march=native -O1"]
        integral = case._asdict() | {"loops": loops, "legs": case.legs, "needs_contour": needs_contour}
        start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        for command in ([python, SIDE, "generate", json.dumps(integral)], make):
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
            if done.returncode:
                sys.exit(f"{done.stderr}\nThe build of {case.title} failed.")
        record.write_text(str(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start))
    return float(record.read_text())


def integrations(python: Path, folder: Path, allowed: list[float], best: Series) -> Iterator[tuple[float, Series]]:
    """The shortest run, and then runs that come near each of the times allowed."""
    with closing(Server([str(python), SIDE, "integrate", str(folder)], {})) as server:

        def run(**settings: object) -> tuple[float, Series]:
            seconds, rows = server.ask(settings)
            return seconds, Series.read(rows)

        seconds, series = run(epsrel=1e9, **SMALLEST)
        yield seconds, series
        shortest = seconds
        for limit in allowed:
            for _ in range(TRIES):
                if seconds >= NEAR * limit:
                    break
                goal = 10 ** -best.digits(series.errors) * seconds / limit  # the error falls about as 1/time
                bounds = [goal * float(best.scale(k)) for k in series.values]
                start = SMALLEST if limit < 50 * shortest else {}  # the default start takes ten times as long
                seconds, series = run(epsrel=goal, epsabs=bounds, **start)
                yield seconds, series


def compare(python: Path, name: str, folder: Path) -> None:
    built = build(python, CASES[name], ["k", "l"], name not in EUCLIDEAN, folder)
    tabulate(python, folder, CASES[name].title, built, measure(name, 8)[1], reference(name, [8]))


def tabulate(python: Path, folder: Path, title: str, built: float, ours: Call, best: Series) -> None:
    """The rows of one integral: dctsym's run, and pySecDec's."""

    def report(*labels: str, seconds: float, series: Series) -> None:
        reached = "" if series == best else series.reached(best)
        row(*labels, duration(seconds), f"{seconds / ours.seconds:.1f}", f"{best.digits(series.errors):.1f}", reached)

    report(title, "dctsym", "", seconds=ours.seconds, series=ours.series)
    labels = "pySecDec, shortest run", duration(built)
    for seconds, series in integrations(python, folder, [ours.seconds, 10 * ours.seconds], best):
        report("", *labels, seconds=seconds, series=series)
        labels = "pySecDec", ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("python", type=Path, metavar="PYTHON")
    parser.add_argument("names", nargs="*", type=selection, metavar="NAME", help=f"by default {', '.join(DEFAULT)}")
    parser.add_argument("--builds", type=Path, metavar="FOLDER", help="keep the builds there, and use those it holds")
    arguments = parser.parse_args()
    if not arguments.python.is_file():
        parser.error(f"{arguments.python} is no file")
    heading(*COLUMNS)
    with tempfile.TemporaryDirectory() as temporary:
        for name in [name for names in arguments.names for name in names] or DEFAULT:
            compare(arguments.python.absolute(), name, (arguments.builds or Path(temporary)) / name)


if __name__ == "__main__":
    main()
