"""Random two-loop self-energies above threshold, against TSIL (Martin and Robertson, hep-ph/0501132).

    python tests/benchmarks/self_energies.py FOLDER [--count 240] [--digits 8] [--seed 1]

FOLDER holds tsil.h and a libtsil.a for long doubles. A third of the points have a massless line. Each is counted as
right, refused, or outside its error. With a massless line and two equal masses, the U of TSIL 1.3 is off by 4e-9 at
point 3 of seed 1; tests/branches/test_references.py checks it by a dispersion integral.
"""

import argparse
import random
import statistics
import subprocess
import tempfile
import time
from collections import Counter
from fractions import Fraction
from pathlib import Path

import dctsym

DRIVER = r"""
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include "tsil.h"
int main(int count, char **words) {
    TSIL_DATA data;
    TSIL_REAL x[6];
    for (int i = 0; i < 6; i++) x[i] = strtold(words[i + 2], 0);
    clock_t start = clock();
    TSIL_SetParameters(&data, x[0], x[1], x[2], x[3], x[4], 1);
    if (count > 8) TSIL_ResetStepSizeParams(&data, 1e-15, 2000, 50000, 50000, 1000);
    TSIL_Evaluate(&data, x[5]);
    printf("\n%g", (double)(clock() - start) / CLOCKS_PER_SEC);
    for (int n = 2; n >= 0; n--) {
        TSIL_COMPLEX z = words[1][0] != 'M' ? TSIL_GetBoldFunction(&data, words[1], n)
                                            : n ? 0 : TSIL_GetFunction(&data, "M");
        printf(" %.18Le %.18Le", creall(z), cimagl(z));
    }
}
"""
LINES = ["k^2 - x", "l^2 - y", "(k-p)^2 - z", "(l-p)^2 - u", "(k-l)^2 - v"]
POWERS = {"M": (1, 1, 1, 1, 1), "Uzxyv": (1, 1, 1, 0, 1), "Vzxyv": (2, 1, 1, 0, 1), "Svyz": (0, 1, 1, 0, 1)}
POWERS["Tvyz"] = (0, 1, 1, 0, 2)
CUTS = [(0, 2), (1, 3), (1, 2, 4), (0, 3, 4)]
TSIL_ERROR = 1e-11  # relative


def draw(rng, index):
    """A function, masses squared up to 1e4 apart, and an s from 1e-4 above a threshold to 1000 times it."""
    name = rng.choice(["M"] * 6 + ["Uzxyv", "Uzxyv", "Vzxyv", "Svyz", "Tvyz"])
    if index % 3 == 0 and name == "Vzxyv":  # with a massless line, TSIL's V is off the derivative of its U by 1e-9
        name = "Uzxyv"
    powers, spread = POWERS[name], rng.choice([1, 1, 2, 4])
    masses = [Fraction(f"{10 ** rng.uniform(0, spread):.3g}") for _ in LINES]
    if rng.random() < 0.2:
        masses = [rng.choice(masses[:2]) for _ in LINES]
    if index % 3 == 0:
        masses[rng.choice([line for line, power in enumerate(powers) if power == 1])] = Fraction(0)
    cut = rng.choice([cut for cut in CUTS if all(powers[line] for line in cut)])
    threshold = sum(masses[line] ** 0.5 for line in cut) ** 2
    excess = 10 ** rng.choice([rng.uniform(-4, -1), rng.uniform(-1, 1), rng.uniform(-1, 1), rng.uniform(1, 3)])
    return name, masses, Fraction(f"{threshold * (1 + excess):.7g}")


def tsil(driver, name, words):
    """TSIL's time, and its series in our signs. One more word makes its steps finer than by default."""
    printed = subprocess.run([driver, name, *words], capture_output=True, text=True, check=True).stdout
    seconds, *parts = map(float, printed.splitlines()[-1].split())
    return seconds, {k: (-1) ** sum(POWERS[name]) * complex(*parts[2 * k + 4 : 2 * k + 6]) for k in range(-2, 1)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    for option, default in {"count": 240, "digits": 8, "seed": 1}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    args = parser.parse_args()
    family, rng = dctsym.Family(LINES, ["k", "l"], ["p"], {"p^2": "s"}), random.Random(args.seed)
    verdicts, ours, theirs = Counter(), [], []
    with tempfile.TemporaryDirectory() as scratch:
        driver = Path(scratch) / "driver"
        flags = ["-O2", "-fcommon", "-DTSIL_SIZE_LONG", f"-I{args.folder}", f"-L{args.folder}", "-ltsil", "-lm"]
        subprocess.run(["cc", "-x", "c", "-", "-o", driver, *flags], input=DRIVER, text=True, check=True)
        for index in range(args.count):
            name, masses, s = draw(rng, index)
            words = [repr(float(x)) for x in (*masses, s)]
            seconds, want = tsil(driver, name, words)[0], tsil(driver, name, [*words, "fine"])[1]
            point, start = family.at(dict(zip("xyzuvs", (*masses, s)))), time.process_time()
            try:
                series = point.laurent(POWERS[name], digits=args.digits, normalization="exp_gamma", progress=False)
            except dctsym.DctsymError as error:
                verdict, remark = "refused", str(error)
            else:
                slack = TSIL_ERROR * max(map(abs, want.values()))
                misses = {k: float(abs(series[k] - want[k])) for k in want}
                holds = all(misses[k] <= series.error(k) + slack for k in want)
                verdict, remark = (
                    "right" if holds else "outside its error",
                    f"{misses[0]:.1e}, {float(series.error(0)):.1e}",
                )
            verdicts[verdict] += 1
            spent = time.process_time() - start
            if name == "M":
                ours.append(spent)
                theirs.append(seconds)
            if verdict != "right" or spent > 5:
                print(index, name, *words, f"{spent:.1f} s", verdict, remark, flush=True)
    print(", ".join(f"{verdicts[verdict]} {verdict}" for verdict in ("right", "refused", "outside its error")))
    deciles = statistics.quantiles(ours, n=10)
    print(
        f"five lines, CPU time: median {deciles[4]:.2f} s, nine in ten below {deciles[8]:.2f} s; "
        f"TSIL's median, for all its functions, {1000 * statistics.median(theirs):.0f} ms"
    )


if __name__ == "__main__":
    main()
