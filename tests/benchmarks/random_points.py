"""Counts the values that lie outside their reported error, on all three routes, at seeded random points.

    python tests/benchmarks/random_points.py [POINTS [SEED]]

The reference is a certified series with 14 more digits, from another D₀ and, where it is clear, another ray.
"""

import random
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial
from pathlib import Path

import mpmath

import dctsym
from dctsym.kinematics.options import Options
from dctsym.solver import Integral, laurent_sums

sys.path.insert(0, str(Path(__file__).parents[1]))
import drawing

ORDER, DIGITS = 2, 16


def reference(family, powers, dimension):
    options = Options.read(order=ORDER, digits=DIGITS + 14, dimension=dimension, certified=True)
    sums = [{Integral(powers): 1}]
    try:
        return laurent_sums(family.kinematics, sums, options, a=Fraction(-5, 7), direction=(1, -9))[0]
    except dctsym.InputError:
        return laurent_sums(family.kinematics, sums, options, a=Fraction(-5, 7))[0]


def routes(family, powers, dimension):
    """For each route, its promised digits and {order: (value, error)}."""
    for name, certified in (("exact", False), ("certified", True)):
        series = family.laurent(powers, order=ORDER, digits=DIGITS, dimension=dimension, certified=certified)
        yield name, DIGITS, {k: (series[k], series.error(k)) for k in range(-2, ORDER + 1)}
    for digits in (0, 10):
        scan = family.scan(powers=[powers], order=ORDER, dimension=dimension, min_digits=digits)
        yield f"scan, min_digits={digits}", digits, dict(zip(scan.orders, zip(scan.values[0, 0], scan.errors[0, 0])))


def check(seed, point):
    """The counts for one point. Every other point is degenerate or nearly so."""
    rng, counts = random.Random(f"{seed} {point}"), Counter()
    lines = rng.choice([1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5])
    masses, invariants = (drawing.degenerate if point % 2 else drawing.ordinary)(rng, lines)
    powers = tuple(rng.choice([1] * 9 + [2]) for _ in range(lines))
    dimension = rng.choice([4] * 7 + [3, 6, "7/2"])
    family = dctsym.Family.from_invariants(masses, invariants)
    true = reference(family, powers, dimension)
    for name, digits, found in routes(family, powers, dimension):
        counts[name, "coefficients"] += len(found)
        for k, (value, error) in found.items():
            scale = max([abs(true[j]) for j in true.orders if j <= max(k, true.orders.start)], default=0)
            outside = not abs(mpmath.fsub(value, true[k], exact=True)) <= error + true.error(k)
            short = bool(digits and scale and error > scale * mpmath.mpf(10) ** -digits)
            counts[name, "outside their error"] += outside
            counts[name, "short of the promise"] += short
            if outside or short:
                print(f"point {point}, {name}, eps^{k}:", masses, invariants, powers, dimension, flush=True)
    return counts


def main(points=2000, seed=1):
    counts, start = Counter(), time.perf_counter()
    with ProcessPoolExecutor() as pool:
        for found in pool.map(partial(check, seed), range(points)):
            counts.update(found)
    print(f"{points} points in {time.perf_counter() - start:.0f} s")
    for (name, what), count in counts.items():
        print(f"{name}: {count} {what}")
    return int(any(count for (_, what), count in counts.items() if what != "coefficients"))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
