"""Checks that the errors of `scan` hold and are sharp, at seeded random points of two to six legs.

    python tests/benchmarks/error_estimate.py [POINTS [EXACT_POINTS [SEED]]]

Every value in double precision is judged by the kernel with more limbs, in another unit of mass and so on another
path. So are some rescued values. EXACT_POINTS are also judged by python-flint, at `min_digits` 0 and 10.
"""

import itertools
import sys
import time
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np

from dctsym import Family, fast
from dctsym.fast.codes import SOLVED
from dctsym.fast.launching.launch import Buffers, launch
from dctsym.fast.launching.tables import COARSE, FINE, make_tables
from dctsym.fast.planning.plan import POLES, Request, make_plan
from dctsym.fast.planning.program import free_residue
from dctsym.fast.storage import split
from dctsym.kinematics.options import Options
from dctsym.pv.names import up_to_rank
from dctsym.solver import Integral, laurent_sums

KINDS = ("generic", "on-shell", "threshold", "gram", "cayley", "hierarchy", "widths")
POINTS = {2: 1600, 3: 1600, 4: 1200, 5: 700, 6: 400}  # of one draw, by its legs
RESCUED = 16  # points of one draw whose values in higher precision are judged too


class Draw(NamedTuple):
    """A family, its integrals, and many points."""

    kind: str
    family: Family
    values: dict
    powers: tuple
    shifts: tuple
    options: Options


def masses_and_invariants(random, kind, legs, count):
    """Each is an array, 0, or the name of a mass."""
    pairs = list(itertools.combinations(range(legs), 2))
    masses = list(random.uniform(0.2, 3, (legs, count)))
    s = dict(zip(pairs, random.uniform(-15, 15, (len(pairs), count))))

    def nearly(x):
        return x * (1 + random.choice([-1, 1], count) * 0.1 ** np.minimum(1 + random.exponential(2, count), 14))

    if kind == "on-shell":
        masses = [m if random.random() < 0.5 else 0 for m in masses]
        for i, j in pairs:
            if j - i in (1, legs - 1) and legs > 2 and (i, j) != (0, 1):
                s[i, j] = [0, *(f"m{k}" for k in (i, j) if np.ndim(masses[k]))][random.integers(-1, 1)]
    elif kind == "threshold":
        for i, j in random.permutation(pairs)[: random.integers(1, 3)].tolist():
            s[i, j] = nearly((masses[i] ** 0.5 + random.choice([1, 1, -1]) * masses[j] ** 0.5) ** 2)
    elif kind in ("gram", "cayley"):  # some of the lines span too few dimensions
        lines = int(random.integers(2, legs + 1))
        q = random.normal(size=(lines, lines - 2 if kind == "gram" else lines - 1, count))
        signs = random.choice([1, -1], (q.shape[1], 1)) if kind == "gram" else 1
        for i, j in itertools.combinations(range(lines), 2):
            s[i, j] = (signs * (q[i] - q[j]) ** 2).sum(axis=0)
        s[0, 1] = s[0, 1] + (nearly(1) - 1)
        if kind == "cayley":
            masses[:lines] = (q**2).sum(axis=1)
    elif kind == "hierarchy":
        masses = [m * 10 ** (random.choice([0, 1]) * random.uniform(-8, 2, count)) for m in masses]
        s = {pair: x * 10 ** (random.choice([0, 0, 1]) * random.uniform(-6, 4, count)) for pair, x in s.items()}
    elif kind == "widths":
        masses = [m * (1 - 1j * random.choice([0, 1, 1]) * 10 ** random.uniform(-6, 0.3, count)) for m in masses]
    return masses, s


def draw(seed, index):
    random = np.random.default_rng([seed, index])
    kind, legs, tensors = KINDS[index % len(KINDS)], 2 + index % 5, index % 3 == 0
    masses, s = masses_and_invariants(random, kind, legs, POINTS[legs] // (2 if tensors else 1))
    named = {f"m{i}": m for i, m in enumerate(masses)} | {f"s{i}{j}": x for (i, j), x in s.items()}
    entry = {name: name if np.ndim(x) else x for name, x in named.items()}
    invariants = [[entry.get(f"s{min(i, j)}{max(i, j)}", 0) for j in range(legs)] for i in range(legs)]
    family = Family.from_invariants([entry[f"m{i}"] for i in range(legs)], invariants)
    unit = random.choice([1, 1, 1e4, 1e-3])
    values = {name: x * unit for name, x in sorted(named.items()) if np.ndim(x)}
    if tensors:
        names = up_to_rank("ABCDEF"[legs - 1], int(random.integers(1, min(legs + 2, 9 - legs))))
        powers, shifts = zip(*(name.term()[0] for name in names))
        options = Options.read(order=random.choice([0, 0, 2]), mu_squared=random.choice([1, unit]))
    else:
        powers = tuple(family.kinematics.corners())
        shifts = (0,) * len(powers)
        options = Options.read(
            order=random.choice([0, 2, 4, 10]),
            dimension=str(random.choice(["4"] * 6 + ["3", "6", "39/10"])),
            normalization=str(random.choice(["standard", "r_gamma", "exp_gamma"])),
            mu_squared=random.choice([1, unit]),
        )
    return Draw(kind + " tensors" * tensors, family, values, powers, shifts, options)


def only(job, points):
    return job._replace(values={name: x[points] for name, x in job.values.items()})


def scanned(job, min_digits):
    arguments = {"powers": job.powers, "shifts": job.shifts, "options": job.options, "min_digits": min_digits}
    return fast.scan(job.family.kinematics, job.values, progress=False, **arguments)


def with_more_limbs(job, goal):
    """Values and errors from two limbs, or from three where two miss the goal; NaN where neither works."""
    kinematics, count = job.family.kinematics, len(next(iter(job.values.values())))
    request = Request(kinematics, kinematics.symbols, job.powers, job.shifts, job.options.dimension)
    plan = make_plan(request, tuple(map(free_residue, range(len(kinematics.symbols)))))
    shape = count, len(job.powers), POLES + job.options.order + 1
    inputs = np.full((4, len(kinematics.symbols), count), complex(np.nan, np.nan))
    inputs[0], inputs[2:] = [job.values[symbol.name] for symbol in kinematics.symbols], 0
    buffers = Buffers(inputs, np.empty((2, *shape), complex), np.empty(shape), POLES, 2.0**-103, restores_unit=False)
    options = Options(job.options.order, dimension=job.options.dimension, normalization=job.options.normalization)
    scales, losses = np.full(count, np.nan), np.full(count, np.inf)
    for limbs, rounding in ((2, goal * 1e-12), (3, 0)):
        for grid in (COARSE, FINE):
            if len(chosen := np.flatnonzero(losses > goal if grid is COARSE else np.isnan(scales))):
                found = launch(plan, make_tables(plan.exponents, options, grid, limbs, rounding), buffers, chosen)
                scales[chosen] = np.where(found.states == SOLVED, found.scales, np.nan)
                losses[chosen] = np.where(found.states == SOLVED, found.losses, np.inf)
        for point in np.flatnonzero(losses > goal) if limbs == 2 else ():
            for i, x in enumerate(inputs[0, :, point].tolist()):
                inputs[:, i, point] = np.array([split(Fraction(repr(part)), 4) for part in (x.real, x.imag)]).T @ [
                    1,
                    1j,
                ]
        buffers = buffers._replace(input_rounding=2.0**-205)
    degrees = [kinematics.degree(nu, job.options.dimension + shift) for nu, shift in zip(job.powers, job.shifts)]
    long = np.longdouble
    log = np.log(scales.astype(long))[:, None, None]
    factor = np.exp(-log * np.array([long(x.numerator) / x.denominator for x in degrees])[:, None])
    log += np.log(long(job.options.mu_squared.numerator) / job.options.mu_squared.denominator)
    found, count = buffers.values.astype(np.clongdouble).sum(axis=0), shape[2]
    bounds = buffers.errors + 8 * float(np.finfo(long).eps) * abs(buffers.values[0])
    values, errors = np.zeros_like(found), np.zeros_like(bounds)
    for n in range(count):
        values.real[..., n:] += factor * found.real[..., : count - n]
        values.imag[..., n:] += factor * found.imag[..., : count - n]
        errors[..., n:] += abs(factor).astype(float) * bounds[..., : count - n]
        factor = factor * log / (n + 1)
    return values, errors


def compare(job, min_digits, goal):
    """For each point the largest miss over its error, and the largest error and miss over their scales.

    Last, whether every integral has two digits. Rescuing the other points can take python-flint a second each.
    """
    scan, (true, doubt) = scanned(job, min_digits), with_more_limbs(job, goal)
    with np.errstate(all="ignore"):
        miss, scale = (
            abs((scan.values - true).astype(complex)),
            np.maximum.accumulate(abs(true.astype(complex)), axis=2),
        )
        scale[scale == 0] = np.inf
        found = np.where(miss > doubt, (miss - doubt) / scan.errors, 0), scan.errors / scale, miss / scale
    judged = np.isfinite(doubt).all(axis=(1, 2)) & np.isfinite(scan.errors).all(axis=(1, 2))
    resolved = (scan.errors.max(axis=2) <= abs(scan.values).max(axis=2) / 100).all(axis=1)
    return *np.where(judged, np.max(found, axis=(2, 3)), np.nan), resolved


def compare_exactly(job, count):
    """The largest ratio of a miss to its error at each of the first points."""
    scans = [scanned(only(job, slice(count)), digits) for digits in (0, 10)]
    sums = [{Integral(*pair): 1} for pair in zip(job.powers, job.shifts)]
    options = Options(**vars(job.options) | {"digits": 24})
    for point in range(count):
        family = job.family.at({name: x[point].item() for name, x in job.values.items()})
        yield max(
            float((abs(mpmath.fsub(value, series[k], exact=True)) - series.error(k)) / error)
            if error
            else float(value != series[k]) * 2
            for i, series in enumerate(laurent_sums(family.kinematics, sums, options))
            for scan in scans
            for k, value, error in zip(scan.orders, scan.values[point, i].tolist(), scan.errors[point, i].tolist())
        )


def main(points=1_000_000, exact_points=2000, seed=1):
    ratios, gaps, start = defaultdict(list), defaultdict(list), time.process_time()
    for index in itertools.count():
        job, done = draw(seed, index), len(ratios["all in double precision"])
        if done >= points:
            break
        ratio, claimed, missed, resolved = compare(job, 0, 1e-10)
        judged, weak = ~np.isnan(ratio), np.flatnonzero(resolved & (claimed > 1e-10))[:RESCUED]
        found = dict.fromkeys((job.kind, f"{len(job.powers[0])} legs", "all in double precision"), ratio[judged])
        for key in found:
            gaps[key] += np.log10(claimed[judged] / np.maximum(missed[judged], 1e-18)).tolist()
        if len(weak):
            found["rescued"] = np.nan_to_num(compare(only(job, weak), 10, 1e-18)[0])
        due = min(exact_points * (done + judged.sum()) // points, exact_points) - len(ratios["by python-flint"])
        if due > 0:
            found["by python-flint"] = np.fromiter(compare_exactly(job, min(due, len(ratio))), float)
        for key, values in found.items():
            ratios[key] += values.tolist()
        if index % 100 == 99:
            print(f"{done} points after {time.process_time() - start:.0f} s", file=sys.stderr, flush=True)
        if (worst := max(values.max(initial=0) for values in found.values())) > 0.6:
            print(f"draw {index} ({job.kind}): a value misses by {worst:.2f} of its error", flush=True)
    print("| points | how many | outside | largest miss/error | digits from estimate to truth, median |")
    print("|---" * 5 + "|")
    for key, ratio in sorted(ratios.items()):
        gap = f"{np.median(gaps[key]):.2f}" if key in gaps else ""
        print(f"| {key} | {len(ratio)} | {sum(x > 1 for x in ratio)} | {max(ratio, default=0):.2f} | {gap} |")
    print(f"{time.process_time() - start:.0f} s")
    return int(any(x > 1 for ratio in ratios.values() for x in ratio))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
