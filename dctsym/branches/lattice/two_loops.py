"""Where the lattice takes a two-loop integral that the cells could take too. The choice affects only the time."""

from collections.abc import Sequence

from dctsym.branches.groups import Group
from dctsym.branches.tips.regions import tip_families
from dctsym.kinematics.options import Options

_FEWEST_LINES = 6  # with fewer, a node is so cheap that both ways spend their time on other things
_DIGITS = range(6, 17)  # for which the two ways were compared
_RAYS = [tuple(sign * (b == c) for c in range(3)) for b in range(3) for sign in (1, -1)]


def beats_cells(groups: Sequence[Group], options: Options) -> bool:
    """Whether the integrand is one without a divergent region, with many lines, and with only positive terms in F.

    The lattice then needs a third to two thirds of the cells' nodes. With poles it gains less, and with deep infrared
    poles it loses.
    """
    if len(groups) != 1 or options.digits not in _DIGITS:
        return False
    symanzik, terms = groups[0]
    if len(symanzik.branches) < _FEWEST_LINES or not all(real > 0 and not imag for real, imag in symanzik.F.values()):
        return False
    return all(tip_families(symanzik, terms, options.dimension, ray)[0].exponent >= 1 for ray in _RAYS)
