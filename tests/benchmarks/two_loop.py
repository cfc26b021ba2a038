"""CPU time, nodes, memory and digits of two-loop integrals through eps^0, on one core with compiled kernels.

    python tests/benchmarks/two_loop.py [NAME ...] [--digits 8 14 20]
    python tests/benchmarks/two_loop.py euclidean --beside CHECKOUT

Each row has a new process. Its first call loads the kernels and fills the caches, and the repeat builds the family anew
at the same point. Imports are not timed. The memory is the peak of the whole process.

Digits are those of the worst coefficient, relative to the largest coefficient up to its order. The digits reached are
measured against a run with more digits, where that is cheap; ">" means that the two agree within that run's error.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import NamedTuple

import mpmath
from two_loop_cases import CASES, EUCLIDEAN, PHYSICAL

ROOT = Path(__file__).parents[2]
ROUNDS = 5  # of a comparison between checkouts
ORDERS = range(-4, 1)
ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
GROUPS = {"euclidean": EUCLIDEAN, "physical": PHYSICAL}
EXACT = mpmath.mp.clone()
EXACT.dps = 120


class Series(NamedTuple):
    """Coefficients and their errors, by the power of ε."""

    values: dict[int, mpmath.mpc]
    errors: dict[int, mpmath.mpf]

    @classmethod
    def read(cls, rows: list) -> "Series":
        """From rows of power, real part, imaginary part and error."""
        return cls({k: EXACT.mpc(x, y) for k, x, y, _ in rows}, {k: EXACT.mpf(error) for k, _, _, error in rows})

    def scale(self, order: int) -> mpmath.mpf:
        """The largest coefficient up to this order, or the leading one."""
        leading = min(k for k, value in self.values.items() if value)
        return max(abs(value) for k, value in self.values.items() if k <= max(order, leading))

    def digits(self, errors: dict[int, mpmath.mpf]) -> float:
        return float(-EXACT.log10(max(abs(error) / self.scale(k) for k, error in errors.items())))

    def reached(self, reference: "Series") -> str:
        found = reference.digits({k: self.values.get(k, 0) - value for k, value in reference.values.items()})
        limit = reference.digits(reference.errors)
        return f"{found:.1f}" if found < limit else f"> {limit:.1f}"


class Call(NamedTuple):
    seconds: float
    nodes: int | None
    megabytes: float
    compiled: bool
    series: Series


def serve(name: str, digits: int) -> None:
    """Answer each line of the standard input with one call."""
    from numba.core import event

    import dctsym

    case = CASES[name]
    for _ in sys.stdin:
        with event.install_recorder("numba:compile") as compilations:
            start = time.process_time()
            family = dctsym.Family(case.propagators, ["k", "l"], case.legs, case.products)
            series = family.laurent(case.powers, dimension=case.dimension, digits=digits, progress=False)
            seconds = time.process_time() - start
        nodes = getattr(series.diagnostics, "nodes", None)  # another checkout may not count them
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        rows = [[k, *(str(EXACT.mpf(x)) for x in (series[k].real, series[k].imag, series.error(k)))] for k in ORDERS]
        print(json.dumps([seconds, nodes, peak, bool(compilations.buffer), rows]), flush=True)


class Server:
    """A process that answers each line of JSON with another."""

    def __init__(self, command: list[str], settings: dict[str, str]) -> None:
        environment = os.environ | ONE_THREAD | settings
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
        )

    def ask(self, question: object = None) -> list:
        print(json.dumps(question), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            sys.exit("The process under measurement failed.")
        return json.loads(answer)

    def close(self) -> None:
        self._process.communicate()


class Timer:
    """One integral in a process of its own, which has made its `first` call."""

    def __init__(self, name: str, digits: int, checkout: Path = ROOT) -> None:
        self._start(name, digits, checkout)
        if self.first.compiled:  # the next process finds the kernels in Numba's cache
            self.close()
            self._start(name, digits, checkout)

    def _start(self, name: str, digits: int, checkout: Path) -> None:
        self._server = Server([sys.executable, __file__, "--serve", name, str(digits)], {"PYTHONPATH": str(checkout)})
        self.first = self.call()

    def call(self) -> Call:
        *figures, rows = self._server.ask()
        return Call(*figures, Series.read(rows))

    def close(self) -> None:
        self._server.close()


@cache
def measure(name: str, digits: int) -> tuple[Call, Call]:
    """The first call and the repeat."""
    with closing(Timer(name, digits)) as timer:
        return timer.first, timer.call()


def reference(name: str, goals: list[int]) -> Series:
    """The result with the most digits among the goals and the case's check."""
    digits = max(CASES[name].check_digits, *goals)
    if digits in goals:
        return measure(name, digits)[0].series
    with closing(Timer(name, digits)) as timer:
        return timer.first.series


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")


def duration(seconds: float) -> str:
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def time_alone(names: list[str], goals: list[int]) -> None:
    heading("integral", "lines", "D", "digits", "first call", "repeat", "nodes", "memory", "claimed", "reached")
    for name in names:
        case, best = CASES[name], reference(name, goals)
        shape = sum(power > 0 for power in case.powers), f"{float(EXACT.mpf(case.dimension)):.4g}"
        for digits in goals:
            first, repeat = measure(name, digits)
            cost = duration(first.seconds), duration(repeat.seconds), first.nodes, f"{repeat.megabytes:.0f} MB"
            reached = "" if first.series is best else first.series.reached(best)
            row(case.title, *shape, digits, *cost, f"{best.digits(first.series.errors):.1f}", reached)


def time_beside(names: list[str], goals: list[int], checkout: Path) -> None:
    """The checkouts take turns. Repeats and their ratio are medians."""
    heading("integral", "digits", "first call", "the other's", "repeat", "the other's", "ratio", "digits in common")
    for name in names:
        for digits in goals:
            with closing(Timer(name, digits)) as ours, closing(Timer(name, digits, checkout)) as other:
                rounds = [(ours.call().seconds, other.call().seconds) for _ in range(ROUNDS)]
            times = ours.first.seconds, other.first.seconds, *map(statistics.median, zip(*rounds))
            ratio = statistics.median(a / b for a, b in rounds)
            common = other.first.series.reached(ours.first.series)
            row(CASES[name].title, digits, *map(duration, times), f"{ratio:.2f}", common)


def selection(word: str) -> list[str]:
    if word not in GROUPS | CASES:
        raise argparse.ArgumentTypeError(f"{word!r} is none of {', '.join(GROUPS | CASES)}")
    return list(GROUPS.get(word, [word]))


def main() -> None:
    listing = "\n".join(f"{group}: {', '.join(cases)}" for group, cases in GROUPS.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", type=selection, metavar="NAME", help="integrals or groups; all by default")
    parser.add_argument("--digits", nargs="+", type=int, default=[8])
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="compare with another checkout of the project")
    arguments = parser.parse_args()
    names = [name for names in arguments.names for name in names] or list(CASES)
    if not arguments.beside:
        time_alone(names, arguments.digits)
    elif (arguments.beside / "dctsym" / "__init__.py").is_file():
        time_beside(names, arguments.digits, arguments.beside)
    else:
        parser.error(f"{arguments.beside} holds no package dctsym")


if __name__ == "__main__":
    serve(sys.argv[2], int(sys.argv[3])) if sys.argv[1:2] == ["--serve"] else main()
