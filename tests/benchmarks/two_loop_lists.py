"""CPU time of two-loop numerators, lists, scans and many digits, and two integration-by-parts relations at rank 4.

    python tests/benchmarks/two_loop_lists.py [NAME ...]

Run it twice, so that the kernels are compiled. The double box is the massless planar one at s = 3 and t = −1.
"""

import argparse
import os
import resource
import time

os.environ |= {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

import numpy as np

import dctsym

MOMENTA = ["k", "k+p1", "k+p1+p2", "l+p1+p2", "l+p1+p2+p3", "l", "k-l", "k+p1+p2+p3", "l+p1"]
BOX = dctsym.Family(
    [f"({momentum})^2" for momentum in MOMENTA],
    ["k", "l"],
    ["p1", "p2", "p3"],
    {"p1^2": 0, "p2^2": 0, "p3^2": 0, "(p1+p2)^2": "s", "(p2+p3)^2": -1, "(p1+p3)^2": "1-s"},
)
KITE = dctsym.Family(["k^2-1", "l^2-2", "(k-p)^2-4", "(l-p)^2-3", "(k-l)^2-5"], ["k", "l"], ["p"], {"p^2": "s"})
TOP = (1,) * 7


def relation(powers: tuple[int, ...], loop: str, vector: str) -> None:
    """Each term of 0 = ∫ ∂/∂loop·(vector × integrand) is computed by itself, and their sum must vanish."""
    point, terms = BOX.at(s=3), []
    if vector == loop:
        terms.append(dctsym.D * point.laurent(powers))
    for line, momentum in enumerate(MOMENTA):
        if loop in momentum and powers[line]:
            sign = -1 if f"-{loop}" in momentum else 1
            raised = tuple(power + (other == line) for other, power in enumerate(powers))
            terms.append(point.laurent(raised, numerator=f"({vector})*({momentum})") * (-2 * sign * powers[line]))
    total = sum(terms[1:], terms[0])
    for k in range(-4, 1):
        largest = max(abs(term[k]) for term in terms)
        print(f"  eps^{k}: largest {float(largest):.3g}, sum {float(abs(total[k])):.1e} ± {float(total.error(k)):.1e}")
        assert abs(total[k]) <= total.error(k)


WORK = {
    "scalar": lambda: BOX.at(s=3).laurent((*TOP, 0, 0)),
    "rank-2": lambda: BOX.at(s=3).laurent((*TOP, -2, 0)),
    "rank-4": lambda: BOX.at(s=3).laurent((*TOP, -2, -2)),
    "all-to-rank-4": lambda: BOX.at(s=3).laurent_all(powers=[(*TOP, -a, -b) for a in range(5) for b in range(5 - a)]),
    "all-corners": lambda: BOX.at(s=3).laurent_all(top=(*TOP, 0, 0)),
    "kite-scan": lambda: KITE.scan({"s": np.linspace(1.1, 60.1, 100)}, powers=[(1,) * 5], min_digits=8),
    "scalar-16-digits": lambda: BOX.at(s=3).laurent((*TOP, 0, 0), digits=16),
    "kite-30-digits": lambda: KITE.at(s=40).laurent(digits=30),
    "scalar-30-digits": lambda: BOX.at(s=3).laurent((*TOP, 0, 0), digits=30),
    "first-relation": lambda: relation((*TOP, -2, -2), "k", "k"),
    "second-relation": lambda: relation((*TOP, -1, -3), "l", "l"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(WORK)}; all by default")
    names = parser.parse_args().names or WORK
    if unknown := set(names) - WORK.keys():
        parser.error(f"unknown work: {', '.join(sorted(unknown))}")
    BOX.at(s=4).laurent((*TOP, 0, 0))  # loads the kernels
    for name in names:
        start = time.process_time()
        WORK[name]()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{name}: {time.process_time() - start:.1f} s, at most {peak:.0f} MB so far", flush=True)
