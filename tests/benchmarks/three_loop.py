"""Random three-loop integrals against outside references: how many are right, refused, and outside their error.

    python tests/benchmarks/three_loop.py [KIND ...] [--count 112] [--digits 1 3 5 8] [--first 0] [--verbose]

The kinds take turns, and so do the digits. An integral depends only on its kind and its number, so one of them can be
repeated with its kind, --first and --count 1. three_loop_cases.py says where each reference comes from.

A result is right if every coefficient through eps^0 lies within its reported error, and that error keeps the promise of
`digits`. The worst ratio is the largest of the true error over the reported one. Times are CPU times. The exit status
is 1 if any result is neither right nor refused.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict
from random import Random
from statistics import median

from three_loop_cases import DEEPEST, KINDS, Case
from two_loop import duration, heading, row

import dctsym

VERDICTS = ("right", "refused", "outside its error", "promise missed")


def judge(case: Case, digits: int) -> tuple[str, float, str]:
    """The verdict, the worst ratio of the true to the reported error, and a remark."""
    family = dctsym.Family(case.propagators, ["k", "l", "r"], case.legs, case.products)
    try:
        series = family.laurent(
            case.powers, numerator=case.numerator, dimension=case.dimension, digits=digits, progress=False
        )
    except (dctsym.UnsupportedError, dctsym.LimitError, dctsym.PrecisionError) as error:
        return "refused", 0.0, str(error)
    first, ratio, is_kept = min(k for k, value in case.reference.items() if value), 0.0, True
    for k in range(DEEPEST, 1):
        scale = max(abs(value) for j, value in case.reference.items() if j <= max(k, first))
        miss = abs(complex(series[k]) - case.reference.get(k, 0))
        ratio = max(ratio, miss / (float(series.error(k)) + scale * case.accuracy))
        is_kept &= series.error(k) <= scale * 10.0**-digits
    verdict = "outside its error" if ratio > 1 else "right" if is_kept else "promise missed"
    return verdict, ratio, f"{series.diagnostics.nodes} nodes, reference good to {case.accuracy:.0e}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"of {', '.join(KINDS)}; all by default")
    parser.add_argument("--count", type=int, default=112)
    parser.add_argument("--digits", nargs="+", type=int, default=[1, 3, 5, 8])
    parser.add_argument("--first", type=int, default=0, help="the number of the first integral of each kind")
    parser.add_argument("--verbose", action="store_true", help="print every integral, and not only the faulty ones")
    arguments = parser.parse_args()
    kinds = arguments.kinds or list(KINDS)
    if unknown := set(kinds) - set(KINDS):
        parser.error(f"{', '.join(sorted(unknown))} is none of {', '.join(KINDS)}")
    results = defaultdict(list)
    for index in range(arguments.count):
        kind, number = kinds[index % len(kinds)], arguments.first + index // len(kinds)
        case, digits = KINDS[kind](Random(f"{kind} {number}")), arguments.digits[number % len(arguments.digits)]
        start = time.process_time()
        verdict, ratio, remark = judge(case, digits)
        seconds = time.process_time() - start
        results[kind].append((verdict, ratio, seconds))
        if arguments.verbose or verdict != "right":
            print(f"{kind} {number}, {digits} digits: {verdict}, ratio {ratio:.2g}, {duration(seconds)}, {remark}")
            print(f"    {case.propagators}, {case.products}, {case.powers}, {case.numerator}, D = {case.dimension}")
            sys.stdout.flush()
    results["all"] = [result for found in results.values() for result in found]
    heading("kind", *VERDICTS, "worst ratio", "median time", "longest")
    for kind, found in results.items():
        verdicts, ratios, times = zip(*found)
        counts = Counter(verdicts)
        row(kind, *(counts[x] for x in VERDICTS), f"{max(ratios):.2g}", duration(median(times)), duration(max(times)))
    sys.exit(any(verdict not in ("right", "refused") for verdict, _, _ in results["all"]))


if __name__ == "__main__":
    main()
