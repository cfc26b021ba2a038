"""pySecDec beside dctsym on three small three-loop integrals, in the way of two_loop_pysecdec.py.

    python tests/benchmarks/three_loop_pysecdec.py PYTHON [NAME ...] [--builds FOLDER]

PYTHON is the interpreter of an environment that holds pySecDec. dctsym is asked for 8 digits, and its time is that of
a first call after a call at another point has loaded the kernels. The digits that pySecDec reaches are measured against
dctsym's result, so they are also a check of it.
"""

import argparse
import tempfile
import time
from pathlib import Path

from two_loop import Call, Series, heading
from two_loop_cases import Case
from two_loop_pysecdec import COLUMNS, build, tabulate

import dctsym

LOOPS = ["k", "l", "r"]
CASES = {
    "banana": Case(
        "banana with four masses at p² = 5", ["k^2-1", "l^2-2", "r^2-3", "(k+l+r+p)^2-4"], {"p*p": "5"}, (1,) * 4
    ),
    "five-lines": Case("vacuum with five masses", ["k^2-1", "l^2-2", "r^2-3", "(l-r)^2-5", "(r-k)^2-6"], {}, (1,) * 5),
    "bubbles": Case(
        "massless self-energy with two bubbles",
        ["k^2", "(k-r)^2", "l^2", "(l-r)^2", "(r-p)^2"],
        {"p*p": "-1"},
        (1,) * 5,
    ),
}


def measure(case: Case, digits: int) -> Call:
    start = time.process_time()
    family = dctsym.Family(case.propagators, LOOPS, case.legs, case.products)
    series = family.laurent(case.powers, digits=digits, progress=False)
    found = Series({k: series[k] for k in series.orders}, {k: series.error(k) for k in series.orders})
    return Call(time.process_time() - start, series.diagnostics.nodes, 0.0, False, found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("python", type=Path, metavar="PYTHON")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(CASES)}; all by default")
    parser.add_argument("--builds", type=Path, metavar="FOLDER", help="keep the builds there, and use those it holds")
    arguments = parser.parse_args()
    if not arguments.python.is_file():
        parser.error(f"{arguments.python} is no file")
    if unknown := set(arguments.names) - set(CASES):
        parser.error(f"{', '.join(sorted(unknown))} is none of {', '.join(CASES)}")
    measure(CASES["banana"]._replace(products={"p*p": "-1"}), 8)
    heading(*COLUMNS)
    with tempfile.TemporaryDirectory() as temporary:
        for name in arguments.names or CASES:
            python, folder = arguments.python.absolute(), (arguments.builds or Path(temporary)) / name
            built, ours = build(python, CASES[name], LOOPS, False, folder), measure(CASES[name], 8)
            tabulate(python, folder, CASES[name].title, built, ours, ours.series)


if __name__ == "__main__":
    main()
