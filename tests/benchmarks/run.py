"""Prints the one-loop tables of docs/performance.md. It takes a few minutes, and wants an idle machine.

    python tests/benchmarks/run.py

LoopTools and COLLIER are timed in the same run if they are given as looptools.py describes.
"""

from functools import partial
from statistics import median

import exact
import looptools
import scan


def rounded(number):
    return f"{float(f'{number:.2g}'):g}"


def duration(seconds):
    unit, factor = ("s", 1) if seconds >= 0.1 else ("ms", 1e3) if seconds >= 1e-4 else ("µs", 1e6)
    return f"{rounded(seconds * factor)} {unit}"


def table(title, header, rows):
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def beside(measure, reference, name, rounds=5):
    """A time and its ratio to a reference. The two alternate, because a shared machine's speed drifts."""
    pairs = [(measure(), reference()) for _ in range(rounds)]
    return f"{duration(median(x for x, _ in pairs))}, {rounded(median(x / y for x, y in pairs))} × {name}"


def times():
    yield "pentagon, `scan` of 4096 points, each", duration(scan.pentagon())
    yield "pentagon, `scan` of one point", duration(scan.pentagon_one_point())
    yield "hexagon with random masses, `scan` of 256 points, each", duration(scan.polygon(6))
    yield "six-point to ε⁵, `scan` over 4096 X, each", duration(scan.six_point())
    yield "six-point to ε⁵, `scan` of one X", duration(scan.six_point_one_point())
    yield "pentagon, `laurent_all`, 30 digits", duration(exact.pentagon())
    certified = partial(exact.pentagon, certified=True)
    yield "the same, `certified`", beside(certified, exact.pentagon, "uncertified")
    seconds, memory = exact.hexagon()
    yield "hexagon, `laurent_all`, 1000 digits", f"{duration(seconds)}, {memory / 1e9:.2f} GB"
    deep, shallow = partial(scan.pentagon, order=20), partial(scan.pentagon, order=0)
    yield "pentagon, `scan` to ε²⁰, each point", beside(deep, shallow, "to ε⁰")
    yield "a new process to the first `scan`, with Numba's cache", duration(scan.first_pentagon(True))
    yield "the same without the cache", duration(scan.first_pentagon(False))
    yield "`scan` on all cores against one, wall time", f"{scan.speedup_on_all_cores():.2f} × as fast"


def growth(title, name, values, **measures):
    rows = ([label, *(measure(value) for value in values)] for label, measure in measures.items())
    table(title, [name, *map(str, values)], rows)


def main():
    table("Times", ["work", "measured"], times())
    if looptools.available():
        table("Beside Fortran", looptools.HEADER, looptools.rows())
    growth(
        "Growth with the order (pentagon)",
        "order",
        [0, 5, 10, 20, 40],
        scan=lambda order: duration(scan.pentagon(order=order, repeats=3)),
        laurent_all=lambda order: duration(exact.pentagon(order=order, repeats=5)),
    )
    growth(
        "Growth with the digits (pentagon)",
        "digits",
        [16, 30, 100, 300],
        laurent_all=lambda digits: duration(exact.pentagon(digits=digits, repeats=3)),
    )
    growth(
        "Growth with the legs (random masses and invariants)",
        "legs",
        [2, 3, 4, 5, 6, 7, 8],
        scan=lambda legs: duration(scan.polygon(legs)),
        laurent_all=lambda legs: duration(exact.polygon(legs)),
    )
    growth(
        "Growth with the points (top pentagon)",
        "points",
        [10**4, 10**5, 10**6],
        time=lambda points: duration(scan.top_pentagon(points)),
        memory=lambda points: f"{scan.memory_beyond_output(points) / 1e6:.0f} MB",
    )


if __name__ == "__main__":
    main()
