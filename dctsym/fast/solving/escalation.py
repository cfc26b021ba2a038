"""Takes a chunk of points through the kernel, the cheapest way first, and each point only as far as it must.

The plan for free inputs comes first. Points at which it meets an unforeseen zero get a plan that knows which of their
inputs are 0 or equal, then one that knows the plain numbers among them, and then one that knows all that they share.
Under each plan, a point whose ray is obstructed moves to the fine grid, and one with too few digits gets another limb.
Where raised powers are reduced to corner integrals, a point at which that fails goes through their own flow.
"""

import logging
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dctsym.errors import InputError, LimitError
from dctsym.fast.codes import DEGENERATE, LAST_ROUNDINGS, OBSTRUCTED, SOLVED
from dctsym.fast.launching.launch import Buffers, Verdicts, launch
from dctsym.fast.launching.tables import BITS, COARSE, FINE, FINE_AXIS, ROUNDING, Grid, make_tables
from dctsym.fast.planning.plan import Plan, Request, make_plan
from dctsym.fast.planning.program import free_residue
from dctsym.fast.planning.reduction import is_worth_reducing, spoilt_by_gram
from dctsym.fast.reading.inputs import Points
from dctsym.fast.reading.job import Compiled, Job
from dctsym.fast.storage import split

_IS_ZERO = -1  # in a pattern, an input that is 0
_OVERSTATED = 1.1  # the kernel multiplies the last roundings by an upper bound of the modulus, at most this far above

# These affect only the time: whatever way a point takes, its own error decides whether it is solved.
_MOST_LIMBS = 4  # more would take longer to compile than python-flint takes for the few points that need them
_THIRD_LIMB_GAIN = 16  # the reduction gets a third limb if it saves this factor in equations, and else only two
_SHORT_BITS = (66, 79)  # two limbs with short series serve the points that lack only a few digits
_SURE_BITS = 54.5  # a point in double precision gains at least the bits beyond these
_HEALED = 1e-6  # one more limb ends a loss below this; what is left then is not the arithmetic's
_GRAM_BITS = 16  # with min_digits=0 no limb is added, so small Gram determinants may cost only these

_log = logging.getLogger(__name__)


class Escalation:
    """Enters what it finds in `outcome`.

    With `below_the_cut`, the caller vouches for the negative imaginary axis whatever Im R is, and for no other ray.
    """

    def __init__(self, job: Job, points: Points, outcome: Compiled, below_the_cut: bool = False) -> None:
        self._checked, self._fine = not below_the_cut, FINE_AXIS if below_the_cut else FINE
        self._job, self._points, self._outcome = job, points, outcome
        self._goal = 10.0**-job.min_digits - _OVERSTATED * LAST_ROUNDINGS if job.min_digits else np.inf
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
        """Try the points with these residues, and give back those that are degenerate for them."""
        request, degenerate = self._job.request, chosen[:0]
        if not request.exact and is_worth_reducing(request.kinematics.branches, request.powers):
            degenerate = self._with_request(replace(request, reduced=True), residues, chosen)
            chosen = np.setdiff1d(chosen[~self._outcome.solved[chosen]], degenerate, assume_unique=True)
            if not len(chosen):
                return degenerate
            _log.debug("%d points go through the flow of the raised powers", len(chosen))
        return np.concatenate([degenerate, self._with_request(request, residues, chosen)])

    def _with_request(self, request: Request, residues: tuple[int, ...], chosen: np.ndarray) -> np.ndarray:
        try:
            plan = make_plan(request, residues, self._checked)
            states = self._on_grid(plan, COARSE, chosen)
            if states.any() and len(obstructed := chosen[states == OBSTRUCTED]):
                self._on_grid(plan, self._fine, obstructed)
        except InputError:  # the next route answers, or says why not
            return chosen[:0]
        return chosen[states == DEGENERATE]

    def _on_grid(self, plan: Plan, grid: Grid, chosen: np.ndarray) -> np.ndarray:
        """Gives the points' states in double precision."""
        found = self._run_kernel(plan, grid, 1, chosen)
        states, hopeful = found.states, found.states == SOLVED
        if plan.rank and not self._job.min_digits:
            spoilt = spoilt_by_gram(found, plan.rank, BITS[1], _GRAM_BITS)
            self._outcome.solved[chosen[spoilt]] = hopeful[spoilt] = False
        if not (hopeful & ~self._outcome.solved[chosen]).any():
            return states
        with suppress(LimitError):
            for limbs in range(2, self._most_limbs(plan) + 1):
                weak = hopeful & ~self._outcome.solved[chosen]
                if not weak.any():
                    break
                chosen, before = chosen[weak], found.losses[weak]
                _log.debug("%d points take %d limbs", len(chosen), limbs)
                self._outcome.rescued[chosen] = True
                if limbs == 2:
                    self._with_short_series(plan, grid, chosen, before)
                    if not (weak := ~self._outcome.solved[chosen]).any():
                        break
                    chosen, before = chosen[weak], before[weak]
                found = self._run_kernel(plan, grid, limbs, chosen)
                hopeful = (found.losses < np.inf) & (before > _HEALED)
        return states

    def _most_limbs(self, plan: Plan) -> int:
        if not plan.rank:
            return _MOST_LIMBS
        request = self._job.request
        return 3 if is_worth_reducing(request.kinematics.branches, request.powers, _THIRD_LIMB_GAIN) else 2

    def _with_short_series(self, plan: Plan, grid: Grid, chosen: np.ndarray, losses: np.ndarray) -> None:
        """Each point with the fewest of _SHORT_BITS that make up for its loss in double precision, if any do."""
        kinds = np.searchsorted([self._goal * 2.0 ** (bits - _SURE_BITS) for bits in _SHORT_BITS], losses)
        for kind, bits in enumerate(_SHORT_BITS):
            if len(own := chosen[kinds == kind]):
                self._run_kernel(plan, grid, 2, own, 2.0**-bits)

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
