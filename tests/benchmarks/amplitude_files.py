"""The CPU time and the memory that `read_expression` takes for large files: amplitude_files.py [MB ...]

Each kind of file is drawn at random for the massless double box, and read with values and with free symbols.
"""

import argparse
import random
import resource
import tempfile
import time
from pathlib import Path

from dctsym import Family
from dctsym.formats.amplitudes import read_expression

LINES = ["k^2", "(k+p1)^2", "(k+p1+p2)^2", "(l+p1+p2)^2", "(l-p3)^2", "l^2", "(k-l)^2", "(k-p3)^2", "(l+p1)^2"]
PRODUCTS = {"p1^2": 0, "p2^2": 0, "p3^2": 0, "(p1+p2)^2": "s", "(p2+p3)^2": "t", "(p1+p3)^2": "-s-t"}
BOX = Family(LINES, ["k", "l"], ["p1", "p2", "p3"], PRODUCTS)
INTEGRALS = 2000


def powers(rng):
    rng = random.Random(rng.randrange(INTEGRALS))
    return ",".join(map(str, [*rng.choices([0, 1, 1, 2], k=7), *rng.choices([0, -1, -2], k=2)]))


def monomial(rng):
    return f"{rng.randrange(1, 10**9)}*d^{rng.randrange(12)}*s^{rng.randrange(12)}*t^{rng.randrange(12)}"


def polynomial(rng, terms):
    return "".join(rng.choice("+-") + monomial(rng) for _ in range(terms))


KINDS = {
    "FORM, term by term": lambda rng: f"\n + {monomial(rng)}*s^-3*Nc*box({powers(rng)})",
    "FORM, with rat": lambda rng: (
        f"\n + box({powers(rng)})*rat({polynomial(rng, 6)},s^2*d - {rng.randrange(1, 9)}*s^2)"
    ),
    "Mathematica, collected": lambda rng: (
        f"\n + (({polynomial(rng, 300)})*j[box,{powers(rng)}])/((d-{rng.randrange(1, 9)})^2*(2*d-7)*(s+t)^3*s)"
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=float, default=[5, 50])
    parser.add_argument("--free", action="store_true", help="leave the symbols without values")
    arguments = parser.parse_args()
    values = None if arguments.free else {"s": "22/7", "t": "-1.2345"}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "amplitude.m")
        for kind, term in KINDS.items():
            for size in arguments.sizes:
                rng, written = random.Random(1), 0
                with path.open("w") as file:
                    while written < size * 1e6:
                        written += file.write(term(rng))
                start = time.process_time()
                read_expression(path, {"box": BOX}, values=values)
                seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
                print(f"{kind:24} {size:4g} MB {seconds:7.1f} s   peak so far {peak / 1024:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
