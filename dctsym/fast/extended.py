"""Fixed-branch integrals at many values of X, with all the kernel's digits, for integrals over branch parameters."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dctsym.errors import InputError, LimitError
from dctsym.fast.codes import OBSTRUCTED, SOLVED, Verdicts
from dctsym.fast.launching.launch import Buffers, launch
from dctsym.fast.launching.tables import BITS, Grid, Tables, make_tables
from dctsym.fast.planning.plan import Plan, Request, make_plan
from dctsym.fast.planning.program import free_residue
from dctsym.fast.planning.reduction import is_worth_reducing, spoilt_by_gram
from dctsym.fast.storage import LANES, MAX_LIMBS
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.options import Options

_RAYS = tuple(Fraction(-1, 2) + Fraction(n, 36) for n in (0, 1, -1, 2, -2, 3, -3, 4, -4))  # within 20° of −i
# A node takes the first grid whose segments keep clear of its singular points. The clearance affects only the time.
_GRIDS = tuple(Grid(Fraction(1, n), _RAYS, clearance=1.45, adaptive=True) for n in (3, 5, 10, 20, 60))

# These three affect only the time.
_BIT_STEP = 13  # a precision is rounded up to a multiple of this below the limbs' own, so that tables are met again
_WORTH_SORTING = 16  # equations times limbs squared, from which on a survey of the nodes pays
_GRAM_BITS = 48  # where small Gram determinants cost the reduction more than a limb, the raised powers flow themselves

_log = logging.getLogger(__name__)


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

    The kinematics have no symbols but X. The normalization is the standard one, with μ² = 1. Raised powers are reduced
    to corner integrals, so one small flow serves all. Raises an InputError where the compiled route does not apply.
    """

    def __init__(
        self, kinematics: Kinematics, integrals: Sequence[tuple[Powers, int]], dimension: Fraction, order: int
    ) -> None:
        powers, shifts = tuple(tuple(nu) for nu, _ in integrals), tuple(shift for _, shift in integrals)
        reduced = is_worth_reducing(kinematics.branches, powers)
        self._request = Request(kinematics, kinematics.branch_parameters, powers, shifts, dimension, reduced=reduced)
        self._options = Options(order, dimension=dimension)
        self.poles = max(self._plan.layout.poles, -order)

    def __getstate__(self) -> dict[str, object]:
        """Plans hold addresses, and are made again in another process."""
        return {name: vars(self)[name] for name in ("_request", "_options", "poles")}

    @cached_property
    def _plan(self) -> Plan:
        return _plan_of(self._request)

    @cached_property
    def _direct_plan(self) -> Plan | None:
        """The flow of the raised powers themselves, unless it is too large."""
        with suppress(LimitError):
            return _plan_of(replace(self._request, reduced=False))
        return None

    @staticmethod
    def bits(limbs: int) -> int:
        """The full precision of so many limbs."""
        return BITS[limbs]

    def __call__(
        self,
        heads: np.ndarray,
        tails: np.ndarray,
        limbs: int,
        further: Sequence[np.ndarray] = (),
        bits: float | None = None,
    ) -> Values:
        """The values at X = heads + tails, given as [branch, node], in arithmetic of 1 to MAX_LIMBS limbs.

        `further` limbs of X count as far as the arithmetic has room. `bits` asks for less than the limbs can give,
        which shortens the series; the errors fall like 2^−bits. The flow runs down the negative imaginary axis, or at
        most 20° from it. Whether that is right for a complex X is for the caller to know.
        """
        if limbs not in range(1, MAX_LIMBS + 1):
            raise InputError(f"the kernel has 1 to {MAX_LIMBS} limbs, not {limbs}")
        X = np.array([*_normalized(heads, tails), *further])
        if X.ndim != 3 or X.shape[1] != len(self._request.inputs):
            raise InputError(f"X must have the shape ({len(self._request.inputs)}, nodes), not {X.shape[1:]}")
        spare = 0 if bits is None else min(max(int((BITS[limbs] - bits) // _BIT_STEP), 0), 3)
        bits = BITS[limbs] - _BIT_STEP * (spare if limbs > 1 else 0)
        values, errors, found = self._run(self._plan, X, limbs, bits)
        with np.errstate(all="ignore"):  # a small X makes singular points remote too, but that costs either route alike
            found.remoteness[:] *= abs(X[0]).min(axis=0) / abs(X[0]).max(axis=0)
        weak = np.flatnonzero(spoilt_by_gram(found, self._plan.rank, bits, _GRAM_BITS))
        if len(weak) and self._direct_plan:
            _log.debug("%d of %d nodes have a small Gram determinant, and flow unreduced", len(weak), len(errors))
            other_values, other_errors, other = self._run(self._direct_plan, X[:, :, weak], limbs, bits)
            better = other.losses < found.losses[weak]
            values[:, weak[better]], errors[weak[better]] = other_values[:, better], other_errors[better]
            found.losses[weak[better]], found.scales[weak[better]] = other.losses[better], other.scales[better]
        solved = found.losses < np.inf
        values[:, ~solved], errors[~solved] = 0, np.inf
        exponents = np.where(solved, 1 - np.frexp(found.scales)[1], 0).astype(int)
        rounded = errors + np.abs(values[2:]).sum(axis=0) if limbs > 2 else errors.copy()
        return Values(values[0], values[1], rounded, exponents, solved, values[:limbs], errors)

    def _run(self, plan: Plan, X: np.ndarray, limbs: int, bits: float) -> tuple[np.ndarray, np.ndarray, Verdicts]:
        """The limbs of the values, their errors and the verdicts under one plan."""
        count = X.shape[2]
        shape = len(self._request.powers), self.poles + self._options.order + 1
        values, errors = np.zeros((max(limbs, 2), count, *shape), complex), np.zeros((count, *shape))
        verdicts = np.ones((len(Verdicts._fields), count))
        verdicts[0], verdicts[1] = OBSTRUCTED, np.inf
        waiting = np.flatnonzero(np.isfinite(X).all(axis=(0, 1)))
        if not plan.exponents.degrees or self._options.order < -plan.layout.poles:  # all that is asked for vanishes
            verdicts[:2, waiting], waiting = 0, waiting[:0]
        buffers = Buffers(np.ascontiguousarray(X), values[:limbs], errors, self.poles, restores_unit=False)
        with suppress(LimitError):
            for grid in _GRIDS:
                if len(waiting):
                    tables = make_tables(plan.exponents, self._options, grid, limbs, 2.0**-bits)
                    verdicts[:, waiting] = _launch_sorted(plan, tables, buffers, waiting)
                    waiting = waiting[verdicts[0, waiting] == OBSTRUCTED]
        return values, errors, Verdicts(*verdicts)


def _plan_of(request: Request) -> Plan:
    return make_plan(request, tuple(map(free_residue, range(len(request.inputs)))), checked=False)


def _launch_sorted(plan: Plan, tables: Tables, buffers: Buffers, chosen: np.ndarray) -> np.ndarray:
    """The verdicts, as rows. A block of nodes takes as long as its longest path, so similar ones are put together."""
    if len(chosen) <= LANES or len(plan.layout.nodes) * tables.limbs**2 < _WORTH_SORTING:
        return np.array(launch(plan, tables, buffers, chosen))
    survey = launch(plan, tables, buffers, chosen, survey=True)
    verdicts, order = np.array(survey), np.argsort(survey.segments, kind="stable")
    order = order[survey.states[order] == SOLVED]
    verdicts[:, order] = launch(plan, tables, buffers, chosen[order])
    return verdicts


def _normalized(heads: np.ndarray, tails: np.ndarray) -> np.ndarray:
    """The same sums as two limbs, the second below the last bit of the first."""
    heads, tails = np.asarray(heads, complex), np.asarray(tails, complex)
    with np.errstate(all="ignore"):
        total = heads + tails
        share = total - heads
        return np.array([total, (heads - (total - share)) + (tails - share)])
