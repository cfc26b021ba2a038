"""Times the symbolic stage, in CPU seconds with SymPy's cache cleared.

`--check N` instead compares `refine` with the numerical route for N random functions, most at degenerate kinematics.
"""

import argparse
import random
import sys
import time

import sympy
from sympy.core.cache import clear_cache

import dctsym
from dctsym import epsilon, pv, refine

a, m, s, t = sympy.symbols("a m s t")
FUNCTIONS = {2: "B0 B1 B11 B00 DB0 DB1", 3: "C0 C0 C1 C12 C00", 4: "D0 D0 D1 D00 D13", 5: "E0 E00 E2"}


def free_box():
    invariants = [[0, "p1", "s", "p4"], ["p1", 0, "p2", "t"], ["s", "p2", 0, "p3"], ["p4", "t", "p3", 0]]
    return dctsym.Family.from_invariants(["m1", "m2", "m3", "m4"], invariants)


def equations(family):
    sector, system = family.sector(), family.equations()
    return sector.S, sector.z, sector.C, system.equations, system.matrix


def one_dot(family):
    return family.reduce((2,) + (1,) * (len(family.kinematics.branches) - 1))


def seconds(work, family):
    clear_cache()
    start = time.process_time()
    work(family)
    return time.process_time() - start


def random_case(draw):
    """A function of few symbols, and values for them: on either side of the thresholds, and with or without a width."""
    legs = draw.choice([2, 2, 2, 3, 3, 3, 4, 4, 5])
    invariants = [draw.choice([0, 0, m, m, 3 * m, 4 * m, 9 * m, s, s, t]) for _ in range(legs * (legs - 1) // 2)]
    masses = [draw.choice([0, 0, m, m, a, a, 4 * m]) for _ in range(legs)]
    values = {x: sympy.Rational(draw.randint(1, 10**6), 100_003) for x in (a, m)}
    values |= {x: sympy.Rational(draw.randint(-4 * 10**6, 10**7), 100_019) for x in (s, t)}
    values[a] -= sympy.I * sympy.Rational(draw.choice([0, draw.randint(1, 3000)]), 1009)
    term = pv.coefficient(draw.choice(FUNCTIONS[legs].split()), *invariants, *masses)
    return (term, values) if isinstance(term, sympy.Expr) else random_case(draw)


def check(count):
    draw, worst = random.Random(0), 0.0
    for _ in range(count):
        term, values = random_case(draw)
        options = {"normalization": draw.choice(["standard", "exp_gamma", "r_gamma", "gamma"]), "mu_squared": 3}
        refined, series = refine(term, **options), dctsym.expand(term.subs(values), digits=20, **options)
        scale = max((abs(complex(series[k])) for k in series.orders), default=1)
        for k in (-2, -1, 0):
            difference = abs(complex(sympy.N(refined.coeff(epsilon, k).subs(values), 20)) - complex(series[k])) / scale
            if not difference < 1e-14:
                print(f"{term} at {values}: the coefficient of eps^{k} differs by {difference:.1e}")
                return 1
            worst = max(worst, difference)
    print(f"{count} functions agree, at worst to {worst:.1e}")
    return 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", type=int, metavar="N")
    if count := parser.parse_args().check:
        return check(count)
    box, pentagon = free_box(), dctsym.example("pentagon", symbolic=True)
    rows = [
        ("S, z and equations of a box, ten invariants", equations, box, 2),
        ("S, z and equations of the pentagon, seven invariants", equations, pentagon, 20),
        ("one raised power of that box", one_dot, box, None),
        ("one raised power of that pentagon", one_dot, pentagon, None),
        ("refine of C12, six symbols", refine, pv.C12(*sympy.symbols("x:6")), None),
        ("refine of D123, ten symbols", refine, pv.D123(*sympy.symbols("x:10")), None),
    ]
    missed = False
    for name, work, family, target in rows:
        taken = seconds(work, family)
        missed |= target is not None and taken > target
        print(f"{name:55}{taken:6.2f} s" + (f"   (target {target} s)" if target else ""))
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
