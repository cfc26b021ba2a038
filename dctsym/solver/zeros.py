"""How small a number can be without being 0, judged from the input.

Near an ordinary zero of a function, the value is as small as the input is long. Near a special point, such as a
vanishing mass or a threshold, whole orders of an expansion can vanish, and the value is a high power of the distance.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import combinations
from math import ceil
from typing import Any

from dctsym.equations.system import System
from dctsym.flow.path import polar
from dctsym.kinematics import Powers

# The search for a small value ends at this depth, about 1200 digits. What is smaller is given as 0 with its error.
MAX_SUPPRESSION_BITS = 4000


def vanishing_bits(system: System, integrals: Iterable[tuple[Powers, Fraction]]) -> int:
    """The bits by which the ratios of scales can suppress these integrals, each given with its dimension."""
    sizes = [polar(scale)[0] for scale in _scales(system) if scale]
    loops = system.point.loops
    power = max(2 + sum(nu - 1 for nu in powers if nu) + loops * abs(float(D) - 4) / 2 for powers, D in integrals)
    return min(ceil(power * (max(sizes) - min(sizes))), MAX_SUPPRESSION_BITS)


def _scales(system: System) -> Iterator[Any]:
    """What vanishes, or grows without bound, at a special point: masses, their differences, invariants, and each C."""
    R = system.point.R
    yield from (eq.C for eq in system.equations if eq.z0)
    yield from (R[i][i] for i in system.lines)
    for i, j in combinations(system.lines, 2):
        yield from (R[i][j], R[i][i] - R[j][j], R[i][i] + R[j][j] - 2 * R[i][j])
