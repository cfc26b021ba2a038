"""How many nodes a sum will need, counted before any is computed, and the refusal of one that needs too many.

Nothing here can affect a result, only the time and what is refused. The models are fitted to
tests/benchmarks/three_loop.py.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from math import log, prod

import numpy as np

from dctsym.branches.lattice import tails
from dctsym.branches.lattice.indices import LEVELS
from dctsym.branches.lattice.parts import Part
from dctsym.branches.nodes.fixed_branch import EXACT
from dctsym.errors import LimitError

MAX_WORK = 1.2e9  # in microseconds of one core, by `cost_of_a_node`
FIRST_DIGITS = 3  # roughly those of a first pass

_SPARE_DEPTH = 3.0  # many small differences add up, so they matter somewhat below the last digit
_BINS = 48  # into which the depth is cut for counting
_COST_OF_LIMBS = (0, 1, 4, 16, 50, 100, 150)  # of a node, by the limbs that it needs
_COST_WITHOUT_KERNELS = 1000


def expected_nodes(part: Part, step: float, digits: float) -> np.ndarray:
    """For each cone, the nodes whose differences matter at so many digits.

    A difference is taken to be exp(−h·Σ a) of the first, with the powers a of all functions before it on every ray.
    """
    depth, counts = max(digits, 1) * log(10) + _SPARE_DEPTH, {}
    for families in {cone.families for cone in part.cones}:
        histogram = np.ones(1)
        for along_a_ray in families:
            histogram = np.convolve(histogram, _histogram(along_a_ray, step / depth))[:_BINS]
        counts[families] = histogram.sum()
    return np.array([counts[cone.families] * cone.origins[..., 0].size for cone in part.cones])


@lru_cache(maxsize=4096)
def _histogram(families: tails.Families, step: float) -> np.ndarray:
    """How many levels of one ray use up each share of the depth, for a step in units of the depth."""
    used = step * np.concatenate([[0], tails.powers(families, LEVELS).cumsum()])
    return np.bincount(np.rint(used[used < 1] * _BINS).astype(int), minlength=_BINS)


def cost_of_a_node(part: Part, limbs: int) -> float:
    """In microseconds. The flow's equations grow with the number of faces and with that of the integrals."""
    fixed_branch = part.integrand.fixed_branch
    cost = 2 + 0.2 * len(fixed_branch.integrals)
    if not fixed_branch.is_elementary:
        faces = prod(2**lines - 1 for lines in Counter(fixed_branch.kinematics.branches).values())
        cost += 0.6 * faces**1.15 * len(fixed_branch.integrals) ** 0.5
    return cost * (_COST_WITHOUT_KERNELS if fixed_branch.least_effort == EXACT else _COST_OF_LIMBS[min(limbs, 6)])


def usual_step(part: Part, digits: float) -> float:
    """That of the last pass for a usual integrand, in a strip as wide as the part's."""
    return min(1 / (0.3 + 0.13 * digits / part.copies.order / min(part.contour.strip, 1)), part.first_step / 1.25)


def check_plan(parts: Sequence[Part], digits: int) -> None:
    """Refuse, before any node is computed, what would take too long."""

    def need(digits: int) -> np.ndarray:
        return sum((_three_passes(part, max(digits, FIRST_DIGITS)) for part in parts), np.zeros(2))

    _check(need, digits, any(part.integrand.fixed_branch.least_effort == EXACT for part in parts))


def _three_passes(part: Part, digits: int) -> np.ndarray:
    """The nodes and the work of a usual sum. Each pole of a cone makes its series longer, and costs part of a digit."""
    poles = np.array([cone.poles for cone in part.cones])
    lost = np.array([sum(map(tails.cancellation, cone.families)) for cone in part.cones])
    if not part.integrand.fixed_branch.is_elementary:  # the flow loses digits where the X lie far apart
        lost += [2 * sum(map(tails.least_level, cone.families)) for cone in part.cones]
    last, digits_now, found = usual_step(part, digits), digits + poles.mean() / 2, np.zeros(2)
    for step, aim in ((part.first_step, FIRST_DIGITS), (1.2 * last, digits_now - 1.5), (last, digits_now)):
        nodes, limbs = expected_nodes(part, step, aim), (aim + 3 + step * lost / log(10)) // 15 + 1
        costs = {count: cost_of_a_node(part, int(count)) for count in set(limbs)}
        found += nodes.sum(), nodes @ ([costs[count] for count in limbs] * (1 + poles / 4))
    return found


def check_pass(part: Part, step: float, digits: int, overrun: float, limbs: int) -> None:
    """Refuse a last pass at this step, once earlier ones have shown the limbs, and the overrun of the count."""

    def need(fewer: int) -> np.ndarray:
        nodes = overrun * expected_nodes(part, step * usual_step(part, fewer) / usual_step(part, digits), fewer).sum()
        return np.array([nodes, nodes * cost_of_a_node(part, limbs) / 2])  # this late, it gets the benefit of the doubt

    _check(need, digits, part.integrand.fixed_branch.least_effort == EXACT)


def _check(need: Callable[[int], np.ndarray], digits: int, lacks_kernels: bool) -> None:
    """need(digits) gives the nodes and the work."""
    nodes, work = need(digits)
    if work <= MAX_WORK:
        return
    affordable = next((fewer for fewer in range(digits - 1, 0, -1) if need(fewer)[1] <= MAX_WORK), 0)
    advice = f"{affordable} digit{'s' * (affordable > 1)} would be" if affordable else "not even 1 digit would be"
    raise LimitError(
        f"the integral needs too many nodes: about {int(float(f'{nodes:.2g}')):,} for {digits} "
        f"digit{'s' * (digits > 1)}, or some {work / 6e7:,.0f} minutes of one core, where the limit is "
        f"{MAX_WORK / 6e7:.0f}; {advice} affordable"
        + ". The kernels of the extra `fast` would make a node far cheaper"
        * lacks_kernels
    )
