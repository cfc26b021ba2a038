"""Random sunrises near their threshold, against the closed form in three dimensions.

    python tests/benchmarks/near_thresholds.py [--count 200] [--seed 1]

The points lie 10⁻¹² to 10⁻¹ above or below the threshold. They have raised powers, and some have a massless line, a
very light one, or a small width. Each is computed at 1, 3 or 8 digits, and counted as right, refused, or outside its
error.
"""

import argparse
import random
import time
from collections import Counter
from fractions import Fraction
from math import factorial, prod

import mpmath

import dctsym


def closed_form(masses_squared, powers, s):
    """The sunrise in D = 3 with a raised power. With M = Σm and P² = −s − i0, the one without any is

        −4π·[1/(4ε) + a constant − (M/P)·arctan(P/M) − ½·log(P² + M²)],

    and each raised power is a derivative in that line's m².
    """
    with mpmath.workdps(80):
        start = [
            mpmath.mpc(mpmath.mpf(x.numerator) / x.denominator, mpmath.mpf(y.numerator) / y.denominator)
            for x, y in masses_squared
        ]
        P = mpmath.sqrt(mpmath.mpc(-mpmath.mpf(s.numerator) / s.denominator, "-1e-60"))

        def plain(*squares):
            M = sum(map(mpmath.sqrt, squares))
            above, below = mpmath.log(M + 1j * P), mpmath.log(M - 1j * P)
            return 4 * mpmath.pi * (M / P * (above - below) / 2j + (above + below) / 2)

        orders = tuple(n - 1 for n in powers)
        return complex(mpmath.diff(plain, start, orders)) / prod(map(factorial, orders))


def random_point(rng):
    """The masses squared as pairs of a real and an imaginary part, the powers, and s."""
    masses = [Fraction(rng.randint(2, 40), 10) for _ in range(3)]
    powers, widths = [rng.randint(1, 3) for _ in range(3)], [Fraction(0)] * 3
    kind = rng.choice(["plain", "equal", "massless", "light", "width"])
    if kind == "equal":
        masses = [masses[0]] * 3
    elif kind == "massless":
        masses[2], powers[2] = Fraction(0), 1
    elif kind == "light":
        masses[2] /= 10 ** rng.randint(1, 5)
    if kind == "width" or rng.random() < 0.1:
        widths[0] = Fraction(1, 10 ** rng.randint(2, 10))
    powers[1] = max(powers[1], 2)
    distance = Fraction(rng.choice([-1, 1, 1]) * rng.randint(1, 9), 10 ** rng.randint(2, 12))
    if widths[0] and rng.random() < 0.2:
        distance = Fraction(0)
    lines = [((m * m, -m * m * width), n) for m, width, n in zip(masses, widths, powers)]
    rng.shuffle(lines)
    return *zip(*lines), sum(masses) ** 2 * (1 + distance)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng, tally, start = random.Random(arguments.seed), Counter(), time.process_time()
    for index in range(arguments.count):
        (squares, powers, s), digits = random_point(rng), rng.choice([1, 3, 8])
        lines = [f"({q})^2-({x}+({y})*I)" for q, (x, y) in zip(("k", "l", "k+l+p"), squares)]
        family = dctsym.Family(lines, ["k", "l"], ["p"], {"p^2": s})
        try:
            series = family.laurent(powers, dimension=3, digits=digits)
            ratio = abs(complex(series[0]) - closed_form(squares, powers, s)) / float(
                series.error(0) + 1e-15 * abs(series[0])
            )
            verdict, remark = "right" if ratio <= 1 else "outside its error", f"by the factor {ratio:.2g}"
        except dctsym.DctsymError as error:
            verdict, remark = "refused", str(error)
        tally[verdict] += 1
        if verdict != "right":
            print(f"{index}: {lines}, {powers}, s = {s}, {digits} digits: {verdict}, {remark}", flush=True)
    print(dict(tally), f"in {time.process_time() - start:.0f} s")


if __name__ == "__main__":
    main()
