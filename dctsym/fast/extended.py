"""Fixed-branch integrals at many values of X, with all the kernel's digits, for integrals over branch parameters."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dctsym.errors import InputError, LimitError
from dctsym.fast.codes import OBSTRUCTED
from dctsym.fast.launching.launch import Buffers, launch
from dctsym.fast.launching.tables import Grid, make_tables
from dctsym.fast.planning.plan import Plan, Request, make_plan
from dctsym.fast.planning.program import free_residue
from dctsym.fast.storage import MAX_LIMBS
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.options import Options

_RAYS = tuple(Fraction(-1, 2) + Fraction(n, 36) for n in (0, 1, -1, 2, -2, 3, -3, 4, -4))  # within 20° of −i
_GRIDS = tuple(Grid(Fraction(1, n), _RAYS, 1.45, adaptive=True) for n in (3, 5, 10, 20, 60))


class Values(NamedTuple):
    """Coefficients as [node, integral, k], of the matrix R(X)/2^exponent. An unsolved node has 0 ± ∞."""

    heads: np.ndarray
    tails: np.ndarray
    errors: np.ndarray  # of heads + tails
    exponents: np.ndarray
    solved: np.ndarray
    limbs: np.ndarray  # [limb, node, integral, k]: the same coefficients before they were rounded to two limbs
    limb_errors: np.ndarray  # of the sum of all limbs


class Evaluator:
    """Integrals, each given by its powers and a shift of the dimension, from ε^−poles to ε^order.

    The kinematics have no symbols but X. The normalization is the standard one, with μ² = 1. Raises an InputError
    where the compiled route does not apply.
    """

    def __init__(
        self, kinematics: Kinematics, integrals: Sequence[tuple[Powers, int]], dimension: Fraction, order: int
    ) -> None:
        powers, shifts = tuple(tuple(nu) for nu, _ in integrals), tuple(shift for _, shift in integrals)
        self._request = Request(kinematics, kinematics.branch_parameters, powers, shifts, dimension)
        self._options = Options(order, dimension=dimension)
        self.poles = max(self._plan().layout.poles, -order)

    def _plan(self) -> Plan:
        return make_plan(self._request, tuple(map(free_residue, range(len(self._request.inputs)))), checked=False)

    def __call__(self, heads: np.ndarray, tails: np.ndarray, limbs: int, further: Sequence[np.ndarray] = ()) -> Values:
        """The values at X = heads + tails, given as [branch, node], in arithmetic of one to four limbs.

        `further` limbs of X count as far as the arithmetic has room. The flow runs down the negative imaginary axis,
        or at most 20° from it. Whether that is right for a complex X is for the caller to know.
        """
        if limbs not in range(1, MAX_LIMBS + 1):
            raise InputError(f"the kernel has 1 to {MAX_LIMBS} limbs, not {limbs}")
        X, plan = np.array([*_normalized(heads, tails), *further]), self._plan()
        if X.ndim != 3 or X.shape[1] != len(self._request.inputs):
            raise InputError(f"X must have the shape ({len(self._request.inputs)}, nodes), not {X.shape[1:]}")
        count = X.shape[2]
        shape = len(self._request.powers), self.poles + self._options.order + 1
        values, errors = np.zeros((max(limbs, 2), count, *shape), complex), np.zeros((count, *shape))
        exponents, solved = np.zeros(count, int), np.zeros(count, bool)
        waiting = np.flatnonzero(np.isfinite(X).all(axis=(0, 1)))
        if not plan.exponents.degrees or self.poles > plan.layout.poles:  # all that is asked for vanishes
            solved[waiting], waiting = True, waiting[:0]
        buffers = Buffers(X, values[:limbs], errors, self.poles, restores_unit=False)
        for grid in _GRIDS:
            if not len(waiting):
                break
            try:
                found = launch(plan, make_tables(plan.exponents, self._options, grid, limbs), buffers, waiting)
            except LimitError:
                break
            good = found.losses < np.inf
            done, waiting = waiting[good], waiting[found.states == OBSTRUCTED]
            exponents[done], solved[done] = 1 - np.frexp(found.scales[good])[1], True
        values[:, ~solved], errors[~solved] = 0, np.inf
        rounded = errors + np.abs(values[2:]).sum(axis=0)
        return Values(values[0], values[1], rounded, exponents, solved, values[:limbs], errors)


def _normalized(heads: np.ndarray, tails: np.ndarray) -> np.ndarray:
    """The same sums as two limbs, the second below the last bit of the first."""
    heads, tails = np.asarray(heads, complex), np.asarray(tails, complex)
    with np.errstate(all="ignore"):
        total = heads + tails
        share = total - heads
        return np.array([total, (heads - (total - share)) + (tails - share)])
