"""How many nodes a pass will need, counted before any is computed, and whether they are affordable."""

from collections import Counter
from functools import lru_cache
from math import log, prod

import numpy as np

from dctsym.branches.lattice import tails
from dctsym.branches.lattice.parts import Part
from dctsym.branches.nodes.fixed_branch import EXACT

_BINS = 48  # into which the depth is cut for counting


def expected_nodes(part: Part, step: float, digits: float) -> np.ndarray:
    """For each cone, the nodes whose differences matter at so many digits.

    A difference is taken to be exp(−h·Σ a) of the first, with the powers a of all functions before it on every ray.
    Up to a ray's last scale, the functions gain nothing.
    """
    depth = max(digits, 1) * log(10) + _SPARE_DEPTH
    counts = []
    for cone in part.cones:
        histogram = np.ones(1)
        for families, reach in zip(cone.families, cone.reaches.round(1).tolist()):
            histogram = np.convolve(histogram, _histogram(families, reach, step, depth))[:_BINS]
        counts.append(histogram.sum() * cone.origins[..., 0].size)
    return np.array(counts)


_SPARE_DEPTH = 3.0


@lru_cache(maxsize=4096)
def _histogram(families: tails.Families, reach: float, step: float, depth: float) -> np.ndarray:
    """How many levels of one ray use up each share of the depth."""
    used = step * np.concatenate([[0], tails.powers(families, 256).cumsum()])
    return np.bincount(np.rint(used[used < depth] / depth * _BINS).astype(int), minlength=_BINS)


def cost_of_a_node(part: Part) -> float:
    fixed_branch = part.integrand.fixed_branch
    if fixed_branch.is_elementary:
        return 1.0
    faces = prod(2**lines - 1 for lines in Counter(fixed_branch.kinematics.branches).values())
    return (2 + 0.6 * faces**1.15) * (1000 if fixed_branch.least_effort == EXACT else 1)
