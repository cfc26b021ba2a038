"""Random points below the cut, with their Taylor series about the real point, which needs no `sheet`."""

import math

import numpy as np
import sympy

from dctsym import Family


def number(rng, low, high):
    return sympy.Rational(rng.randint(100 * low, 100 * high), 100)


def one_loop(rng, legs):
    """A family in s = (q_1 − q_0)², and a real s above the threshold of those two lines. Some lines have widths."""
    masses = [rng.choice([0, 1, number(rng, 0, 2), number(rng, 1, 2) - sympy.I / 20]) for _ in range(legs)]
    invariants = sympy.zeros(legs)
    for i in range(legs):
        for j in range(i):
            invariants[i, j] = invariants[j, i] = rng.choice([0, masses[i], number(rng, -4, 9), number(rng, -4, 9)])
    invariants[0, 1] = invariants[1, 0] = sympy.Symbol("s")
    return Family.from_invariants(masses, invariants), number(rng, 10, 20)


def taylor_terms(family, s, step, count, legs):
    """The first terms of the Taylor series of ε⁰. A derivative raises two powers by 1, and the dimension by 2."""
    point = family.at(s=s)
    return [
        complex(point.laurent((1 + n, 1 + n, *[1] * (legs - 2)), dimension=4 + 2 * n)[0]) * math.factorial(n) * step**n
        for n in range(count)
    ]


def extrapolated(family, s, step, count, **options):
    """ε⁰ at s + step from the polynomial through real points within 2|step| of s, and that polynomial's last term."""
    nodes = np.round(2 * np.cos(np.pi * (np.arange(count) + 0.5) / count), 2)
    size = sympy.Rational(str(abs(step)))
    values = [complex(family.at(s=s + sympy.Rational(str(x)) * size).laurent(**options)[0]) for x in nodes]
    fine, coarse = (np.polynomial.Chebyshev.fit(nodes, values, degree) for degree in (count - 1, count - 2))
    return fine(step / abs(step)), abs(fine(step / abs(step)) - coarse(step / abs(step)))
