"""Kites, vertices and boxes exactly on a threshold, each checked by an integration-by-parts identity.

    python tests/benchmarks/on_thresholds.py [--digits 5] [NAME ...]

The identity is 0 = ∫ ∂/∂k·[(k − l)/∏D]. Its integrals have raised powers and numerators, and each is summed by itself.
It holds on a threshold in dimensional regularization, with all the poles of the potential region.
"""

import argparse
import time

import dctsym

KITE = ["k", "k+p", "l", "l+p", "k-l"]
PLANAR = ["k-p", "k+q", "l-p", "l+q", "l", "k-l"]
CROSSED = ["k-p", "k+q", "l", "l-p", "k-l", "k-l+q"]
BOX = ["k", "k-p", "k+q", "l-p", "l+q", "l-p-r", "k-l"]
PHOTONS = {"p^2": 0, "q^2": 0, "p*q": 2}  # s = 4
PAIR = {"p^2": 1, "q^2": 1, "p*q": 1}  # two particles of mass 1 at rest

CASES = {  # the momenta, the masses and the scalar products
    "kite-photon": (KITE, (1, 1, 1, 1, 0), {"p^2": 4}),
    "kite-two-masses-photon": (KITE, (1, 2, 1, 2, 0), {"p^2": 9}),
    "kite-crossed-masses": (KITE, (1, 2, 2, 1, 0), {"p^2": 9}),
    "kite-two-particles": (KITE, (1, 2, 3, 3, 1), {"p^2": 9}),
    "kite-three-particles": (KITE, (1, 2, 3, 3, 1), {"p^2": 25}),
    "kite-two-and-three": (KITE, (1, 2, 1, 1, 1), {"p^2": 9}),
    "kite-three-twice": (KITE, (1, 1, 1, 1, 1), {"p^2": 9}),
    "kite-two-twice": (KITE, (1, 1, 1, 1, 1), {"p^2": 4}),
    "kite-massless-cut": (KITE, (1, 1, 0, 0, 1), {"p^2": 4}),
    "kite-all-at-once": (KITE, (1, 3, 2, 2, 1), {"p^2": 16}),
    "kite-soft-outside": (KITE, (0, 1, 2, 1, 1), {"p^2": 4}),
    "photons-ladder": (PLANAR, (1, 1, 1, 1, 1, 0), PHOTONS),
    "photons-gluons": (PLANAR, (0, 0, 1, 1, 1, 1), PHOTONS),
    "photons-crossed": (CROSSED, (1, 1, 1, 1, 0, 0), PHOTONS),
    "photons-crossed-loop": (CROSSED, (0, 0, 1, 1, 1, 1), PHOTONS),
    "photons-crossed-massive": (CROSSED, (1, 1, 1, 1, 1, 1), PHOTONS | {"p*q": "9/2"}),
    "pair-ladder": (PLANAR, (1, 1, 1, 1, 0, 0), PAIR),
    "pair-crossed": (CROSSED, (1, 1, 0, 1, 0, 1), PAIR),
    "pair-annihilation": (PLANAR, (1, 1, 0, 0, 1, 1), PAIR),
    "pair-three-gluons": (PLANAR, (0, 0, 0, 0, 1, 0), PAIR | {"p*q": 1}),
    "anomalous": (PLANAR, (2, 2, 1, 1, 1, 2), {"p^2": 3, "q^2": 3, "p*q": "-3/2"}),
    "box": (BOX, (1, 1, 1, 1, 1, 1, 0), PHOTONS | {"r^2": 0, "p*r": "-1/2", "q*r": "-3/2"}),
}


def check(momenta, masses, products, digits):
    """The largest coefficient of the identity over its error, and whether the point was known to be on a threshold."""
    lines = [f"({q})^2-{m * m}" for q, m in zip(momenta, masses)]
    family = dctsym.Family(lines, ["k", "l"], [name for name in "pqr" if f"{name}^2" in products], products)
    corner = (1,) * len(lines)
    terms = [family.laurent(corner, numerator="D", digits=digits)]
    for line, q in enumerate(momenta):
        if "k" in q:
            raised = (*corner[:line], 2, *corner[line + 1 :])
            terms.append(family.laurent(raised, numerator=f"-2*(k-l)*({q})", digits=digits))
    ratios = [
        abs(sum(term[k] for term in terms)) / error
        for k in range(-4, 1)
        if (error := sum(term.error(k) for term in terms if k in term.orders))
    ]
    return float(max(ratios)), terms[0].diagnostics


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--digits", type=int, default=5)
    arguments = parser.parse_args()
    for name in arguments.names:
        start = time.process_time()
        try:
            ratio, found = check(*CASES[name], arguments.digits)
            verdict = f"{'holds' if ratio <= 1 else 'FAILS'}, at {ratio:.1g} of the error; {found.pieces} pieces"
            verdict += "" if found.on_threshold else ", not marked as a threshold"
        except dctsym.DctsymError as error:
            verdict = f"refused: {error}"
        print(f"{name}: {verdict}; {time.process_time() - start:.1f} s", flush=True)


if __name__ == "__main__":
    main()
