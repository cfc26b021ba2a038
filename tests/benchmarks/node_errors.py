"""Checks that the errors of the kernel hold and are sharp at the nodes of multi-loop integrals, in every precision.

    python tests/benchmarks/node_errors.py [NODES [MOST_LIMBS [SEED]]]

The nodes are random, with branch parameters down to 10⁻¹⁰ and small phases. Each precision is judged by the next, at X
scaled by 3/2, which changes every rounding and the path; a scaling of R by a power of two would change neither. Each
limb takes a quarter of the nodes of the one before.
"""

import itertools
import sys
import time
from fractions import Fraction

import numpy as np
from flint import acb, acb_poly, arb

from dctsym import Family
from dctsym.fast.extended import Evaluator
from dctsym.flow.precision import working_precision

LEGS = {"p1^2": 0, "p2^2": 0, "p3^2": 0, "(p1+p2)^2": -3, "(p2+p3)^2": -1, "(p1+p3)^2": 4}
BOX = ["k^2", "(k+p1)^2", "(k+p1+p2)^2", "(l+p1+p2)^2", "(l+p1+p2+p3)^2", "l^2", "(k-l)^2"]
KITE = ["k^2-1", "(k-p)^2-4", "l^2-2", "(l-p)^2-3", "(k-l)^2-5"]
LADDER = ["k^2", "(k+p)^2", "l^2", "(l+p)^2", "q^2", "(q+p)^2", "(k-l)^2", "(l-q)^2"]
FAMILIES = {
    "massless double box": Family(BOX, ["k", "l"], ["p1", "p2", "p3"], LEGS),
    "massive double box": Family([f"{line}-1" for line in BOX[:6]] + BOX[6:], ["k", "l"], ["p1", "p2", "p3"], LEGS),
    "kite": Family(KITE, ["k", "l"], ["p"], {"p^2": -7}),
    "three-loop ladder": Family(LADDER, ["k", "l", "q"], ["p"], {"p^2": -1}),
}
ORDER, SCALE = 3, Fraction(3, 2)


def integrals_of(kinematics, rank):
    """The top sector with dots on its first and fourth line, each in the dimension that a numerator would give it."""
    dots = [(a, b) for a in range(rank + 1) for b in range(rank + 1 - a)]
    return [((1 + a, 1, 1, 1 + b, *[1] * (len(kinematics.branches) - 4)), 2 * ((a + b + 1) // 2)) for a, b in dots]


def ratios(kinematics, integrals, X, limbs, bits):
    """For each node, its largest miss over its error. Also the CPU time of a node."""
    evaluator = Evaluator(kinematics, integrals, Fraction(4), ORDER)
    evaluator(X[:, :1], 0 * X[:, :1], limbs, bits=bits)
    start = time.process_time()
    found = evaluator(X, 0 * X, limbs, bits=bits)
    seconds, true = time.process_time() - start, evaluator(X * float(SCALE), 0 * X, limbs + 1)
    degrees = [int(kinematics.degree(powers, Fraction(4 + shift))) for powers, shift in integrals]
    length, loops, worst = found.errors.shape[2], kinematics.loops, []
    with working_precision(53 * limbs + 100):
        for node in np.flatnonzero(found.solved & true.solved):
            # R has the degree L + 1 in X.
            unit = arb(2) ** int(true.exponents[node] - found.exponents[node]) / arb(float(SCALE)) ** (loops + 1)
            series = acb_poly([(-loops * unit.log()) ** n / arb.fac_ui(n) for n in range(length)])
            misses = []
            for i, degree in enumerate(degrees):
                own, other = ([sum(map(acb, x)) for x in v.limbs[:, node, i].T.tolist()] for v in (found, true))
                other = acb_poly(other) * series * unit**degree
                errors, doubts = found.limb_errors[node, i], acb_poly(true.limb_errors[node, i].tolist())
                doubts *= acb_poly([abs(x) for x in series.coeffs()]) * unit**degree
                misses += [
                    float(abs(own[k] - other[k]) - abs(doubts[k])) / errors[k] for k in np.flatnonzero(errors).tolist()
                ]
            worst.append(max(misses))
    return np.array(worst), seconds / X.shape[1]


def main(nodes=4000, most_limbs=3, seed=1):
    random, outside = np.random.default_rng(seed), 0
    print("| family | rank | limbs | bits | nodes | µs | outside | largest miss/error | median |\n" + "|---" * 9 + "|")
    for (name, family), rank in itertools.product(FAMILIES.items(), (0, 4)):
        for limbs, spare in [(1, 0), *itertools.product(range(2, most_limbs + 1), (0, 26))]:
            shape = family.kinematics.branch_count, max(nodes // 4 ** (limbs - 1), 8)
            sizes = 10 ** (-10 * random.random(shape) ** 3)
            X = (sizes / sizes.max(axis=0) * np.exp(0.2j * random.uniform(-1, 1, shape))).astype(np.complex64)
            bits = Evaluator.bits(limbs) - spare
            found, seconds = ratios(
                family.kinematics, integrals_of(family.kinematics, rank), X.astype(complex), limbs, bits
            )
            outside += (found > 1).sum()
            row = name, rank, limbs, bits, len(found), round(seconds * 1e6), (found > 1).sum()
            print(f"| {' | '.join(map(str, row))} | {found.max():.2f} | {np.median(found):.3f} |", flush=True)
    return int(outside > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
