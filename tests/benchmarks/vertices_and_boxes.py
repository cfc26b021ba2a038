"""Random two-loop vertices and boxes above threshold, each against itself in another form.

    python tests/benchmarks/vertices_and_boxes.py [--count 36] [--digits 8] [--seed 1]

The other form has, in turn, other loop momenta, which moves every node, or one branch split by
1/(AB) = (1 − λ)/(CB) + λ/(AC) with C = (1 − λ)A + λB, which changes the singular curves too.
"""

import argparse
import random
import time
from collections import Counter
from fractions import Fraction

import sympy

import dctsym

TOPOLOGIES = {
    "vertex, five lines": ["k", "k+p1", "l+p1+p2", "l", "k-l+p1"],
    "planar vertex": ["k", "k+p1+p2", "l", "l+p1+p2", "l+p1", "k-l"],
    "non-planar vertex": ["k", "k+p1+p2", "l", "l+p1", "k-l", "k-l+p2"],
    "box, six lines": ["k", "k+p1", "k+p1+p2", "l+p1+p2", "l+p1+p2+p3", "k-l"],
    "planar double box": ["k", "k+p1", "k+p1+p2", "l", "l+p1+p2", "l+p1+p2+p3", "k-l"],
    "non-planar double box": ["k", "k+p1", "k+p1+p2", "l", "l-p3", "k-l", "k-l+p1+p2+p3"],
}


def draw(rng, momenta):
    """The lines, and the invariants of a physical 2 → 2 process with s above the heaviest two-particle cut."""
    choices = [Fraction(rng.randint(5, 40), 10) for _ in range(3)] + [0] * rng.choice([0, 1, 2])
    masses = [rng.choice(choices) for _ in momenta]
    legs = [rng.choice([0, 0, Fraction(rng.randint(1, 30), 10)]) for _ in range(4)]
    s = Fraction(round(10 * max(4 * max(masses), 4 * max(legs), 4) * rng.uniform(1.1, 4)), 10)
    t = Fraction(round(-10 * s * rng.uniform(0.15, 0.6)), 10)
    products = {f"p{i + 1}^2": legs[i] for i in range(3)} | {"(p1+p2)^2": s, "(p2+p3)^2": t, "(p1+p2+p3)^2": legs[3]}
    return [f"({momentum})^2 - {mass}" for momentum, mass in zip(momenta, masses)], products


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for option, default in {"count": 36, "digits": 8, "seed": 1, "first": 0}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    args, verdicts = parser.parse_args(), Counter()
    for index in range(args.first, args.count):
        rng = random.Random(f"{args.seed} {index}")
        name = list(TOPOLOGIES)[index % len(TOPOLOGIES)]
        lines, products = draw(rng, TOPOLOGIES[name])

        def series(lines, products=products):
            family = dctsym.Family(lines, ["k", "l"], ["p1", "p2", "p3"], products)
            return family.laurent(digits=args.digits, progress=False)

        start = time.process_time()
        try:
            first = series(lines)
            seconds = time.process_time() - start
            if index // len(TOPOLOGIES) % 2:
                share = Fraction(rng.randint(2, 5), 7)
                mixed = f"{1 - share}*({lines[0]}) + {share}*({lines[1]})"
                second = (1 - share) * series([mixed, *lines[1:]]) + share * series([lines[0], mixed, *lines[2:]])
            else:
                moved = [line.replace("k", "(2*K+L+p2)").replace("l", "(L-p1)").lower() for line in lines[::-1]]
                second = series(moved) * sympy.Integer(2) ** dctsym.D
        except dctsym.DctsymError as error:
            verdict, remark = "refused", f"{error} {lines} {products}"
        else:
            holds = all(abs(first[k] - second[k]) <= first.error(k) + second.error(k) for k in range(-4, 1))
            verdict, found = "agrees" if holds else "differs", first.diagnostics
            remark = (
                f"from eps^{first.orders.start}, {seconds:.1f} s, {found.nodes} nodes, {found.pieces} pieces, margin "
                f"{found.margin:.2f}, difference {float(abs(first[0] - second[0]) / abs(first[0])):.0e}"
            )
        verdicts[verdict] += 1
        print(index, name, verdict, remark, flush=True)
    print(", ".join(f"{verdicts[verdict]} {verdict}" for verdict in ("agrees", "refused", "differs")))


if __name__ == "__main__":
    main()
