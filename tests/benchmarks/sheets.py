"""Random checks of `sheet="continued"`: python tests/benchmarks/sheets.py [taylor | rays | two-loop] [points]

taylor     one-loop self-energies and vertices against their Taylor series about the real point
rays       triangles and boxes far below the axis: every ray that is accepted must give the same value
two-loop   self-energies and vertices against the polynomial through their values around the real point
"""

import random
import sys
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import sympy

sys.path.insert(0, str(Path(__file__).parents[1]))
from taylor import extrapolated, number, one_loop, taylor_terms

from dctsym import Family, InputError, UnsupportedError
from dctsym.kinematics.options import Options
from dctsym.solver import Integral, laurent_sums

RAYS = [None, (-5, -1), (-1, -1), (-1, -4), (1, -4), (1, -1), (5, -1)]
SELF_ENERGIES = [["k", "l", "k+l+p"], ["k", "k+p", "l", "k-l"], ["k", "k+p", "l", "l+p", "k-l"]]
VERTICES = [["k+p", "k-q", "l", "k-l"], ["k+p", "k-q", "l+p", "l-q", "l", "k-l"], ["k", "k+p", "l-q", "l+p", "k-l"]]


def taylor(rng):
    """Each check gives a difference, and the bound that it must keep."""
    legs = rng.choice([2, 3])
    family, s = one_loop(rng, legs)
    terms = taylor_terms(family, s, -0.25j, 9, legs)
    return abs(complex(family.at(s=s - sympy.I / 4).laurent(sheet="continued")[0]) - sum(terms)), abs(terms[-1]) + 1e-14


def rays(rng):
    legs = rng.choice([3, 3, 4])
    masses = [rng.choice([0, 1, number(rng, 0, 3), number(rng, 1, 3) - sympy.I / 5]) for _ in range(legs)]
    invariants = sympy.zeros(legs)
    for i in range(legs):
        for j in range(i):
            invariants[i, j] = invariants[j, i] = number(rng, -5, 12) + sympy.I * rng.choice([0, number(rng, -4, 2)])
    kinematics = Family.from_invariants(masses, invariants).kinematics
    options, values = Options(0, 8, Fraction(22, 3), sheet="continued"), []
    for ray in RAYS:
        with suppress(*[InputError] * bool(ray)):
            values.append(complex(laurent_sums(kinematics, [{Integral((1,) * legs): 1}], options, direction=ray)[0][0]))
    return max(abs(x - values[0]) for x in values), 2e-8 * abs(values[0])


def two_loop(rng):
    is_vertex = rng.random() < 0.5
    momenta = rng.choice(VERTICES if is_vertex else SELF_ENERGIES)
    lines = [f"({k})^2 - ({rng.choice([0, 1, 1, number(rng, 0, 2), '1-I/20'])})" for k in momenta]
    products = {"p^2": rng.choice([0, -1]), "q^2": 0, "(p+q)^2": "s"} if is_vertex else {"p^2": "s"}
    family, s = Family(lines, ["k", "l"], ["p", "q"][: 1 + is_vertex], products), number(rng, 5, 25)
    found = family.at(s=s - sympy.I / 5).laurent(sheet="continued")
    want, doubt = extrapolated(family, s, -0.2j, 6)
    return abs(complex(found[0]) - want), doubt + 100 * float(found.error(0))


def main(name="taylor", points=100):
    check, outcomes, worst = {"taylor": taylor, "rays": rays, "two-loop": two_loop}[name], Counter(), []
    for seed in range(int(points)):
        try:
            difference, bound = check(random.Random(seed))
        except UnsupportedError as error:
            outcomes[f"refused: {str(error)[:50]}"] += 1
            continue
        outcomes["agree" if difference <= bound else f"DIFFER at the seed {seed}"] += 1
        worst.append(difference)
    print(dict(outcomes), f"median difference {sorted(worst)[len(worst) // 2]:.1e}, largest {max(worst):.1e}")


if __name__ == "__main__":
    main(*sys.argv[1:])
