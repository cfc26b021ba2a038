"""Takes a chunk of points through the kernel, the cheapest way first, and each point only as far as it must.

The plan for free inputs comes first. Points at which it meets an unforeseen zero get a plan that knows which of their
inputs are 0 or equal, then one that knows the plain numbers among them, and then one that knows all that they share.
Under each plan, a point whose ray is obstructed moves to the fine grid, and one with too few digits gets another limb.
"""

from contextlib import suppress

import numpy as np

from dctsym.errors import InputError, LimitError
from dctsym.fast.codes import DEGENERATE, LAST_ROUNDINGS, OBSTRUCTED, SOLVED
from dctsym.fast.launching.launch import Buffers, Verdicts, launch
from dctsym.fast.launching.tables import COARSE, FINE, ROUNDING, Grid, make_tables
from dctsym.fast.planning.plan import Plan, make_plan
from dctsym.fast.planning.program import free_residue
from dctsym.fast.reading.inputs import Points
from dctsym.fast.reading.job import Compiled, Job
from dctsym.fast.storage import MAX_LIMBS, split

_IS_ZERO = -1
_SHORT, _SHORT_GAIN = 2.0**-68, 2.0**12  # double-double with short series, and the gain that is sure of it
_HEALED = 1e-6  # one more limb ends a loss below this; what is left then is not the arithmetic's


class Escalation:
    """Enters what it finds in `outcome`."""

    def __init__(self, job: Job, points: Points, outcome: Compiled) -> None:
        self._job, self._points, self._outcome = job, points, outcome
        self._goal = 10.0**-job.min_digits - 1.1 * LAST_ROUNDINGS if job.min_digits else np.inf
        self._buffers = Buffers(
            np.array(points.doubles()),
            outcome.values[None],
            outcome.errors,
            input_rounding=ROUNDING[2] / 2,
            log_mu_squared=points.log_mu_squared,
        )

    def run(self, chosen: np.ndarray) -> None:
        free = tuple(map(free_residue, range(len(self._points.columns))))
        left = self._with_plan(free, chosen)
        if not len(left) or not free:
            return
        patterns, groups = np.unique(self._patterns(left), axis=1, return_inverse=True)
        for group, pattern in enumerate(patterns.T):
            members = left[groups.ravel() == group]
            residues = tuple(0 if first == _IS_ZERO else free[first] for first in pattern)
            if residues != free:
                members = self._with_plan(residues, members)
            if len(members) and (fixed := self._with_fixed(residues)) != residues:
                members, residues = self._with_plan(fixed, members), fixed
            if len(members) and (shared := self._with_shared(residues, members)) != residues:
                self._with_plan(shared, members)

    def _columns(self, chosen: np.ndarray) -> list[np.ndarray]:
        return [column[chosen % len(column)] for column in self._points.columns]

    def _patterns(self, chosen: np.ndarray) -> np.ndarray:
        """For each input and point, the first input that has the same value."""
        columns = self._columns(chosen)
        patterns = np.empty((len(columns), len(chosen)), int)
        for i, column in enumerate(columns):
            for j in range(i, -1, -1):
                if (column.dtype == object) == (columns[j].dtype == object):  # a float is not its binary value
                    patterns[i, column == columns[j]] = j
            patterns[i, column == 0] = _IS_ZERO
        return patterns

    def _with_fixed(self, residues: tuple[int, ...]) -> tuple[int, ...]:
        """The residues, made exact for the inputs that were given as plain numbers. Later calls share that plan."""
        flags = enumerate(self._points.fixed or (False,) * len(residues))
        return tuple(self._points.exact(i, 0).residue() if is_fixed else residues[i] for i, is_fixed in flags)

    def _with_shared(self, residues: tuple[int, ...], chosen: np.ndarray) -> tuple[int, ...]:
        """The residues, made exact for the inputs that are the same at all these points."""
        return tuple(
            self._points.exact(i, chosen[0]).residue() if (column == column[0]).all() else residue
            for i, (column, residue) in enumerate(zip(self._columns(chosen), residues))
        )

    def _with_plan(self, residues: tuple[int, ...], chosen: np.ndarray) -> np.ndarray:
        """Try the points under one plan, and give back those that are degenerate for it."""
        try:
            plan = make_plan(self._job.request, residues)
            states = self._on_grid(plan, COARSE, chosen)
            if states.any() and len(obstructed := chosen[states == OBSTRUCTED]):
                self._on_grid(plan, FINE, obstructed)
        except InputError:  # the exact route answers, or says why not
            return chosen[:0]
        return chosen[states == DEGENERATE]

    def _on_grid(self, plan: Plan, grid: Grid, chosen: np.ndarray) -> np.ndarray:
        """Gives the points' states in double precision."""
        found = self._run_kernel(plan, grid, 1, chosen)
        states, hopeful = found.states, found.states == SOLVED
        with suppress(LimitError):
            for limbs in range(2, MAX_LIMBS + 1):
                weak = hopeful & ~self._outcome.solved[chosen]
                if not weak.any():
                    break
                chosen, before = chosen[weak], found.losses[weak]
                self._outcome.rescued[chosen] = True
                if limbs == 2 and (near := before < self._goal * _SHORT_GAIN).any():
                    self._run_kernel(plan, grid, limbs, chosen[near], _SHORT)
                    if not (weak := ~self._outcome.solved[chosen]).any():
                        break
                    chosen, before = chosen[weak], before[weak]
                found = self._run_kernel(plan, grid, limbs, chosen)
                hopeful = (found.losses < np.inf) & (before > _HEALED)
        return states

    def _run_kernel(self, plan: Plan, grid: Grid, limbs: int, chosen: np.ndarray, rounding: float = 0) -> Verdicts:
        buffers = self._buffers if limbs <= 2 else self._with_limbs(limbs + 1, chosen)
        found = launch(plan, make_tables(plan.exponents, self._job.options, grid, limbs, rounding), buffers, chosen)
        self._outcome.solved[chosen] = found.losses < self._goal
        return found

    def _with_limbs(self, limbs: int, chosen: np.ndarray) -> Buffers:
        """The buffers with the exact inputs of these points, to so many limbs."""
        inputs = np.zeros((limbs, len(self._points.columns), self._points.count), complex)
        for index in range(inputs.shape[1]):
            for point in chosen:
                parts = (split(part, limbs) for part in self._points.exact(index, point))
                inputs.real[:, index, point], inputs.imag[:, index, point] = parts
        return self._buffers._replace(inputs=inputs, input_rounding=ROUNDING[limbs])
