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
from dctsym.branches.lattice.parts import Cone, Part
from dctsym.branches.nodes.fixed_branch import EXACT
from dctsym.errors import LimitError

MAX_WORK = 1.2e9  # in microseconds of one core, by `cost_of_a_node`
FIRST_DIGITS = 3  # roughly those of a first pass

_SPARE_DEPTH = 3.0  # many small differences add up, so they matter somewhat below the last digit
_NARROW = 0.15  # a narrower strip may belong to a weak singularity, so only the passes can tell what it costs
_BINS = 48  # into which the depth is cut for counting
_COST_OF_LIMBS = (
    0,
    1,
    4,
    16,
    50,
    1000,
)  # of the flow at a node, by the limbs that it needs; the last is python-flint's


def expected_nodes(part: Part, step: float, digits: float) -> np.ndarray:
    """For each cone, the nodes whose differences matter at so many digits.

    A difference is taken to be ∏ λ/(1 − λ) of the first, over the convergent functions before it on every ray.
    """
    depth, counts = max(digits, 1) * log(10) + _SPARE_DEPTH, {}
    for families in {cone.families for cone in part.cones}:
        histogram = np.ones(1)
        for along_a_ray in families:
            histogram = np.convolve(histogram, _histogram(along_a_ray, step, depth))[:_BINS]
        counts[families] = histogram.sum()
    return np.array([counts[cone.families] * cone.origins[..., 0].size for cone in part.cones])


@lru_cache(maxsize=4096)
def _histogram(families: tails.Families, step: float, depth: float) -> np.ndarray:
    """How many levels of one ray use up each share of the depth."""
    powers = tails.powers(families, LEVELS)
    gains = np.log(np.expm1((step * powers).clip(1e-9, depth + 1))) * (powers > 0)
    used = np.concatenate([[0], gains.cumsum()]).clip(0)
    return np.bincount(np.rint(used[used < depth] / depth * _BINS).astype(int), minlength=_BINS)


def cost_of_a_node(part: Part, limbs: int) -> float:
    """In microseconds. The flow's equations grow with the number of faces and with that of the integrals."""
    fixed_branch = part.integrand.fixed_branch
    length = 1 + part.order / 4
    cost = (2 + 0.2 * (len(fixed_branch.integrals) + part.integrand.count * length)) * limbs**2 * length
    if fixed_branch.is_elementary:
        return cost
    faces = prod(2**lines - 1 for lines in Counter(fixed_branch.kinematics.branches).values())
    effort = min(max(limbs, fixed_branch.least_effort), EXACT)
    return cost + (1 + 0.6 * faces**1.15) * len(fixed_branch.integrals) ** 0.5 * _COST_OF_LIMBS[effort] * length**0.5


def usual_step(part: Part, digits: float) -> float:
    """That of the last pass for a usual integrand, in a strip as wide as the part's."""
    return min(
        1 / (0.3 + 0.13 * digits / part.copies.order / np.clip(part.contour.strip, _NARROW, 1)), part.first_step / 1.25
    )


def planned(parts: Sequence[Part], digits: int) -> float:
    """The work of a usual sum of these parts, in microseconds."""
    return float(sum(_three_passes(part, digits)[1] for part in parts))


def check_plan(parts: Sequence[Part], digits: int) -> None:
    """Refuse, before any node is computed, what would take too long."""
    lacks_kernels = any(part.integrand.fixed_branch.least_effort == EXACT for part in parts)
    _check(lambda fewer: np.sum([_three_passes(part, fewer) for part in parts], axis=0), digits, lacks_kernels)


def _three_passes(part: Part, digits: int) -> np.ndarray:
    """The nodes and the work of a usual sum. Each pole of a cone makes its series longer, and costs part of a digit."""
    poles, found = np.array([cone.poles for cone in part.cones]), np.zeros(2)
    last, needed = usual_step(part, max(digits, FIRST_DIGITS)), max(digits, FIRST_DIGITS) + poles.mean() / 2
    for step, aim in ((part.first_step, FIRST_DIGITS), (1.2 * last, needed - 1.5), (last, needed)):
        limbs = [int(aim + 3 + _lost_digits(part, cone, step, aim)) // 15 + 1 for cone in part.cones]
        nodes, costs = expected_nodes(part, step, aim), {count: cost_of_a_node(part, count) for count in set(limbs)}
        found += nodes.sum(), nodes @ (np.array([costs[count] for count in limbs]) * (1 + poles / 4))
    return found


def _lost_digits(part: Part, cone: Cone, step: float, digits: float) -> float:
    """What cancels in a cone's deepest nodes. With power divergences, these are far larger than the sum."""
    steep = [(float(-families[0].exponent), len(families)) for families in cone.families if families[0].exponent < 0]
    lost = step * sum(map(tails.cancellation, cone.families))
    lost += sum(power * (2 * digits * log(10) * step * count / len(steep)) ** 0.5 for power, count in steep) / 2
    lost += sum(len(families) * max(1 / step - 1, 0) for families in cone.families)  # from the factors 1/(1 − λ)
    if not part.integrand.fixed_branch.is_elementary:  # the flow loses more where the X lie far apart
        lost += 2 * step * sum(map(tails.least_level, cone.families))
    return lost / log(10)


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
