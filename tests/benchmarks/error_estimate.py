"""Checks that the errors of `scan` hold and are sharp, at seeded random points of two to six legs.

    python tests/benchmarks/error_estimate.py [POINTS [EXACT_POINTS [SEED]]]

Every value in double precision is judged by the kernel with more limbs, in another unit of mass and so on another
path. EXACT_POINTS of the points are also judged by python-flint, as are their values at `min_digits=10` and 14.
"""

import sys
import time
import warnings
from collections import defaultdict
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import mpmath
import numpy as np

from dctsym import FailedPointsWarning, Family, fast
from dctsym.fast.codes import SOLVED
from dctsym.fast.launch import Batch, launch
from dctsym.fast.plan import POLES, Request, make_plan
from dctsym.fast.program import free_residue
from dctsym.fast.storage import split
from dctsym.fast.tables import COARSE, FINE, make_tables
from dctsym.options import Options
from dctsym.pv.names import up_to_rank
from dctsym.solver import Integral, laurent_sums

KINDS = ("generic", "on-shell", "threshold", "gram", "cayley", "hierarchy", "widths")
POINTS = {2: 1600, 3: 1600, 4: 1200, 5: 700, 6: 400}  # of one draw, by its legs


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
    pairs = list(combinations(range(legs), 2))
    masses = list(random.uniform(0.2, 3, (legs, count)))
    s = dict(zip(pairs, random.uniform(-15, 15, (len(pairs), count))))

    def nearly(x):
        return x * (1 + random.choice([-1, 1], count) * 10 ** random.uniform(-10, -1, count))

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
        for i, j in combinations(range(lines), 2):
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


def scanned(job, min_digits, points=slice(None)):
    values = {name: x[points] for name, x in job.values.items()}
    arguments = {"powers": job.powers, "shifts": job.shifts, "options": job.options, "min_digits": min_digits}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FailedPointsWarning)
        return fast.scan(job.family.kinematics, values, progress=False, **arguments)


def with_more_limbs(job):
    """Values and errors from two limbs, or from three where two give fewer than 19 digits; NaN where neither works."""
    kinematics, count = job.family.kinematics, len(next(iter(job.values.values())))
    request = Request(kinematics, kinematics.symbols, job.powers, job.shifts, job.options.dimension)
    plan = make_plan(request, tuple(map(free_residue, range(len(kinematics.symbols)))))
    shape = count, len(job.powers), POLES + job.options.order + 1
    inputs = np.full((4, len(kinematics.symbols), count), complex(np.nan, np.nan))
    inputs[0], inputs[2:] = [job.values[symbol.name] for symbol in kinematics.symbols], 0
    batch = Batch(inputs, np.empty((2, *shape), complex), np.empty(shape), POLES, 2.0**-103, restores_unit=False)
    options = Options(job.options.order, dimension=job.options.dimension, normalization=job.options.normalization)
    scales, losses = np.full(count, np.nan), np.full(count, np.inf)
    for limbs in (2, 3):
        for grid in (COARSE, FINE):
            if len(chosen := np.flatnonzero(losses > 1e-19 if grid is COARSE else np.isnan(scales))):
                found = launch(plan, make_tables(plan.exponents, options, grid, limbs), batch, chosen)
                scales[chosen] = np.where(found.states == SOLVED, found.scales, np.nan)
                losses[chosen] = np.where(found.states == SOLVED, found.losses, np.inf)
        for point in np.flatnonzero(losses > 1e-19) if limbs == 2 else ():
            for i, x in enumerate(inputs[0, :, point].tolist()):
                inputs[:, i, point] = np.array([split(Fraction(repr(part)), 4) for part in (x.real, x.imag)]).T @ [
                    1,
                    1j,
                ]
        batch = batch._replace(input_rounding=2.0**-205)
    degrees = [kinematics.degree(nu, job.options.dimension + shift) for nu, shift in zip(job.powers, job.shifts)]
    long = np.longdouble
    log = np.log(scales.astype(long))[:, None, None]
    factor = np.exp(-log * np.array([long(x.numerator) / x.denominator for x in degrees])[:, None])
    log += np.log(long(job.options.mu_squared.numerator) / job.options.mu_squared.denominator)
    found, values, errors = batch.values.astype(np.clongdouble).sum(axis=0), 0, 0
    bounds = batch.errors + 8 * np.finfo(long).eps * abs(found)
    for n in range(shape[2]):
        shifted = (0, 0), (0, 0), (n, 0)
        values += factor * np.pad(found, shifted)[..., : shape[2]]
        errors += abs(factor) * np.pad(bounds, shifted)[..., : shape[2]]
        factor = factor * log / (n + 1)
    return values, errors


def compare(job):
    """For each point the largest ratio of a miss to its error, and the digits between the estimate and the truth."""
    scan, (true, doubt) = scanned(job, 0), with_more_limbs(job)
    with np.errstate(all="ignore"):
        miss, scale = abs(scan.values - true), np.maximum.accumulate(abs(true), axis=2)
        ratios = np.where(miss > doubt, (miss - doubt) / scan.errors, 0).max(axis=(1, 2))
        scale[scale == 0] = np.inf
        gaps = np.log10((scan.errors / scale).max(axis=(1, 2)) / (miss / scale).max(axis=(1, 2)))
    judged = np.isfinite(true).all(axis=(1, 2)) & np.isfinite(scan.errors).all(axis=(1, 2))
    return ratios[judged].astype(float), gaps[judged].astype(float), int((~judged).sum())


def compare_exactly(job, count):
    """The largest ratio of a miss to its error at each of the first points."""
    scans = [scanned(job, digits, slice(count)) for digits in (0, 10, 14)]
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
    ratios, gaps, exact, done, left_out, index = defaultdict(list), defaultdict(list), [], 0, 0, 0
    start = time.process_time()
    while done < points:
        job = draw(seed, index)
        ratio, gap, skipped = compare(job)
        for key in (job.kind, f"{len(job.powers[0])} legs", "all"):
            ratios[key].append(ratio)
            gaps[key].append(gap)
        done, left_out, index = done + len(ratio), left_out + skipped, index + 1
        if (due := min(exact_points * done // points, exact_points) - len(exact)) > 0:
            exact += compare_exactly(job, min(due, len(ratio)))
        if max(ratio.max(initial=0), *exact[-max(due, 1) :], 0) > 1:
            print(f"draw {index - 1} ({job.kind}) has a value outside its error", flush=True)
    print(
        "| points | how many | outside | largest miss/error | median digits lost by the estimate |\n" + "|---" * 5 + "|"
    )
    for key in sorted(ratios):
        ratio, gap = np.concatenate(ratios[key]), np.concatenate(gaps[key])
        print(f"| {key} | {len(ratio)} | {(ratio > 1).sum()} | {ratio.max():.2f} | {np.nanmedian(gap):.2f} |")
    print(f"| by python-flint | {len(exact)} | {sum(x > 1 for x in exact)} | {max(exact, default=0):.2f} | |")
    print(f"{left_out} more points could not be judged; {time.process_time() - start:.0f} s")
    return int(max(np.concatenate(ratios["all"]).max(), *exact, 0) > 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
