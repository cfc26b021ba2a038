"""The rule that sums the lattice along one ray, Σ f_n over n = 0, 1, 2, …, continued in ε.

Along a ray, f_n is a combination of the functions t^s·logʲt that the regions list, at t = exp(−h·n) and with
s = a + bε. Let E be the shift f_n → f_(n+1). Then t^s is an eigenfunction of E with the eigenvalue λ = exp(−h·s), and
the sum is f_0/(1 − E). Newton's interpolation of 1/(1 − E) at the eigenvalues, in the order of rising a, gives

    Σ f_n = Δ_0 + Δ_1 + …,    Δ_n = (E − λ_0)···(E − λ_(n−1))·f_0 / ((1 − λ_0)···(1 − λ_n)).

The *difference* Δ_n needs f_0 to f_n, and Δ_0 + … + Δ_n is exact for the first n + 1 functions. A logarithm repeats an
eigenvalue, and each a = 0 gives a pole in ε. This is the tip rule of `tips.rules` with a sum in place of the integral,
but on equally spaced nodes its linear system has this closed solution.
"""

from fractions import Fraction
from functools import lru_cache
from heapq import nsmallest
from math import factorial
from typing import Any

import numpy as np
from flint import arb, arb_poly

from dctsym.branches.nodes.arithmetic import Arithmetic
from dctsym.branches.tips.regions import PowerFamily
from dctsym.branches.tips.rules import pole_count
from dctsym.flow.precision import real_ball, working_precision

Families = tuple[PowerFamily, ...]

# A function counts as divergent if its power a lies below this. Such functions are never left out of a rule, because
# their 1/(1 − λ) can be large. A larger value would only cost time.
_NEARLY_DIVERGENT = Fraction(1, 4)


@lru_cache(maxsize=1024)
def functions(families: Families, size: int) -> list[tuple[Fraction, Fraction]]:
    """The a and b of the first functions, in the order in which the rule takes them in."""
    members = ((family.exponent + k, family.slope) for family in families for k in range(size))
    return nsmallest(size, members)


@lru_cache(maxsize=1024)
def powers(families: Families, size: int) -> np.ndarray:
    """The a of the first functions, but 0 for those that diverge. Δ_n/Δ_(n−1) is at least about exp(−h·powers[n−1])."""
    return np.array([max(float(a), 0.0) for a, _ in functions(families, size)])


@lru_cache(maxsize=1024)
def least_level(families: Families) -> int:
    """The n of the last difference that takes in a divergent function, or 0."""
    divergent = sum(max(-((family.exponent - _NEARLY_DIVERGENT) // 1), 0) for family in families)
    return max(divergent - 1, 0)


@lru_cache(maxsize=1024)
def cancellation(families: Families) -> float:
    """The terms of the difference at `least_level` are exp(h times this) larger than the difference itself."""
    divergent = [min(a, Fraction(0)) for a, _ in functions(families, least_level(families) + 1)]
    return float(sum(a - divergent[0] for a in divergent))


@lru_cache(maxsize=256)
def differences(arithmetic: Arithmetic, families: Families, step: float, size: int, length: int) -> Any:
    """[n, d, k]: the coefficient of ε^(k − poles) with which f_(n − d) enters Δ_n, for n below `size`."""
    table = np.zeros((size * (size + 1) // 2 + 1, length), object) + arb(0)
    places, poles = np.full((size, size), -1), pole_count(families)
    with working_precision(arithmetic.bits + 64 + 4 * length):
        weights, place = [arb_poly([1])], 0  # of f_n, f_(n−1), …, f_0
        for n, (a, b) in enumerate(functions(families, size)):
            scale, slope = (-step * real_ball(a)).exp(), -step * real_ball(b)
            eigenvalue = arb_poly([scale * slope**k / factorial(k) for k in range(length + 1)])
            inverse = _reciprocal((1 - eigenvalue).right_shift(int(a == 0)), length)
            poles -= a == 0
            weights = [(weight * inverse).truncate(length) for weight in weights]
            for d, weight in enumerate(weights):
                found = weight.left_shift(poles).truncate(length).coeffs()
                table[place, : len(found)], places[n, d] = found, place
                place += 1
            older = [(weight * eigenvalue).truncate(length) for weight in weights]
            weights = [x - y for x, y in zip([*weights, 0], [0, *older])]
        return arithmetic.of_balls(table)[places]


def _reciprocal(series: arb_poly, length: int) -> arb_poly:
    inverse = [1 / series[0]]
    for n in range(1, length):
        inverse.append(-inverse[0] * sum(series[j] * inverse[n - j] for j in range(1, n + 1)))
    return arb_poly(inverse)
