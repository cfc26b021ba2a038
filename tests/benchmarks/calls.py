"""The cost of small calls, and of work on arrays around the kernel, beside another checkout of the project.

    python tests/benchmarks/calls.py [CHECKOUT]

Each checkout has a process of its own. They take turns, and the median CPU time of a call is given. Every call is at
a new point, on one thread.
"""

import itertools
import os
import statistics
import subprocess
import sys
import time
import tomllib
import warnings
from fractions import Fraction
from pathlib import Path

ROUNDS, SECONDS = 7, 0.15
ROOT = Path(__file__).parents[2]


def calls():
    """For each name, a function of a number near 1, and the points that one call does."""
    import numpy as np
    from phase_space import scattering

    from dctsym import D, Family, pv

    box = Family.from_invariants(["m"] * 4, [[0, 0, "s", 0], [0, 0, 0, "t"], ["s", 0, 0, 0], [0, "t", 0, 0]])
    fields = tomllib.loads((ROOT / "dctsym" / "examples" / "pentagon.toml").read_text("utf-8"))
    pentagon = Family(*(fields[key] for key in ("propagators", "loop_momenta", "external_momenta", "scalar_products")))
    paper = {name: float(Fraction(value)) for name, value in fields["values"].items()}

    def near_paper(x):
        return {name: value * x if name[0] == "s" else value for name, value in paper.items()}

    s, t = np.linspace(20, 40, 1024), np.linspace(-15, -2, 1024)
    general, special = ((0.3, 0.5, 1.5, 2), (-7, 1, 2.25, 0.5, 3)), (0.25, 0.5, 1.5, 2)
    found = {
        "scan of one point, pentagon to eps^10": (lambda x: pentagon.scan(near_paper(x), order=10), 1),
        "scan of one point, box": (lambda x: box.scan({"s": 7.5 * x, "t": -2.0, "m": 1.0}), 1),
        "pv.D0 of one array entry": (lambda x: pv.D0(*general[0], np.array([30 * x]), *general[1]), 1),
        "the same with a leg at a pseudo-threshold": (lambda x: pv.D0(*special, np.array([30 * x]), *general[1]), 1),
        "the same with massless legs": (lambda x: pv.D0(0, 0, 0, 0, np.array([30 * x]), -7, 1, 1, 1, 1), 1),
        "family.at(values).scan(), pentagon": (lambda x: pentagon.at(near_paper(x)).scan(), 1),
        "family.at(values).scan(), box": (lambda x: box.at({"s": 7.5 * x, "t": -2.0, "m": 1.0}).scan(), 1),
        "pv.B0 at one point": (lambda x: pv.B0(12 * x, 1, 2.25), 1),
        "pv.C0 at one point": (lambda x: pv.C0(0.25, 0.5, 12 * x, 1, 2.25, 0.5), 1),
        "pv.D0 at one point": (lambda x: pv.D0(*general[0], 30 * x, *general[1]), 1),
        "box to rank 4, each point": (
            lambda x: pv.coefficients("D", 0, 0, 0, 0, s * x, t, 1, 2, 0.5, 1.5, rank=4),
            len(s),
        ),
    }
    if hasattr(pv, "tensor"):
        five, four = scattering([0, 0, 0], 50_000), scattering([0, 0], 1024)
        short = np.array([f"{x:.10e}" for x in five.ravel()], float).reshape(five.shape)
        many = np.linspace(-9, 9, 200_000)
        b = pv.B0(many, 1, 1, order=1)
        found |= {
            "pv.invariants of a pentagon, each point": (lambda _: pv.invariants(five, [1, 2, 3, 4, 5]), len(five)),
            "the same from 11 digits": (lambda _: pv.invariants(short, [1, 2, 3, 4, 5]), len(five)),
            "pv.tensor of a box, rank 4, each point": (lambda _: pv.tensor(four, [1, 2, 0.5, 1.5], 4), len(four)),
            "(D - 2)*b + s*b*b, each point": (lambda _: (D - 2) * b + many * b * b, len(many)),
        }
    return found


def serve():
    """Answer each name on the standard input with a time."""
    warnings.simplefilter("ignore")
    work, numbers = calls(), (1 + n / 9973 % 0.2 for n in itertools.count(1))
    print("\t".join(work), flush=True)
    for name in sys.stdin:
        (call, points), count, start = work[name.strip()], 0, time.process_time()
        while (spent := time.process_time() - start) < SECONDS:
            call(next(numbers))
            count += 1
        print(spent / count / points, flush=True)


class Checkout:
    def __init__(self, path):
        search = os.pathsep.join([str(path), str(ROOT / "tests")])
        settings = os.environ | {"PYTHONPATH": search, "NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, __file__, "--serve"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=settings)
        self.names = self.process.stdout.readline().strip().split("\t")

    def time(self, name):
        print(name, file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())


def main(others):
    checkouts = [Checkout(path) for path in (ROOT, *others)]
    print("| work | µs | the other, µs | ratio |\n|---|---|---|---|")
    for name in checkouts[0].names:
        rounds = [[each.time(name) for each in checkouts if name in each.names] for _ in range(ROUNDS + 1)]
        times = [1e6 * statistics.median(column) for column in zip(*rounds[1:])]  # the first may have compiled
        other = f"{times[1]:.4g} | {times[0] / times[1]:.2f}" if len(times) > 1 else " | "
        print(f"| {name} | {times[0]:.4g} | {other} |", flush=True)
    for each in checkouts:
        each.process.communicate()


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main(sys.argv[1:2])
