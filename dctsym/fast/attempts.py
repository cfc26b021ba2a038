"""The compiled attempts at a run of points, from the cheapest on.

The plan for free inputs comes first. Points at which it meets an unforeseen zero get a plan that knows which of their
inputs are 0 or equal, and then one that knows the inputs which they all share. Under each plan, a point whose ray is
obstructed moves to the fine grid, and one with too few digits to double-double.
"""

import numpy as np

from dctsym.errors import InputError
from dctsym.fast.inputs import Points
from dctsym.fast.job import Compiled, Job
from dctsym.fast.kernels.equations import DEGENERATE, OBSTRUCTED, SOLVED
from dctsym.fast.launch import launch
from dctsym.fast.plan import Plan, make_plan
from dctsym.fast.program import free_residue
from dctsym.fast.tables import COARSE, FINE, Grid, make_tables

_IS_ZERO = -1


class Attempts:
    """Enters what it finds in `outcome`."""

    def __init__(self, job: Job, points: Points, outcome: Compiled) -> None:
        self._job, self._points, self._outcome = job, points, outcome
        self._inputs = np.array(points.doubles())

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
        except InputError:  # the exact route answers, or says why not
            return chosen[:0]
        states = self._on_grid(plan, COARSE, chosen)
        if len(obstructed := chosen[states == OBSTRUCTED]):
            self._on_grid(plan, FINE, obstructed)
        return chosen[states == DEGENERATE]

    def _on_grid(self, plan: Plan, grid: Grid, chosen: np.ndarray) -> np.ndarray:
        states = self._run_kernel(plan, grid, 1, chosen)
        if len(weak := chosen[(states == SOLVED) & ~self._outcome.solved[chosen]]):
            self._outcome.rescued[weak] = True
            self._run_kernel(plan, grid, 2, weak)
        return states

    def _run_kernel(self, plan: Plan, grid: Grid, limbs: int, chosen: np.ndarray) -> np.ndarray:
        job, outcome = self._job, self._outcome
        in_place = len(chosen) == self._points.count
        values, errors = (outcome.values, outcome.errors) if in_place else job.empty(len(chosen))
        tables = make_tables(plan.exponents, job.options, grid, limbs)
        found = launch(plan, tables, self._inputs.take(chosen, 2), values[None], errors)
        if not in_place:
            outcome.values[chosen], outcome.errors[chosen] = values, errors
        goal = 10.0**-job.min_digits if job.min_digits else np.inf
        outcome.solved[chosen] = (found.states == SOLVED) & (found.losses < goal)
        return found.states
