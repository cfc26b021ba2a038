"""One pass: all cones of a part are summed at one step, in tasks that run on all cores or on an executor."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from dctsym.branches.lattice import work
from dctsym.branches.lattice.cone_sums import MOST_BYTES, ZERO_OF_F, Failure, Sums, Task
from dctsym.branches.lattice.parts import Part
from dctsym.branches.nodes.arithmetic import with_limbs
from dctsym.branches.nodes.fixed_branch import EXACT
from dctsym.core.progress import progress as progress_bar
from dctsym.core.scheduling import on_executor, on_threads
from dctsym.flow.precision import working_precision

_log = logging.getLogger(__name__)

# A task gets cones until its nodes are expected to hold so many numbers. That affects only the time and the memory.
_NUMBERS_IN_A_TASK = 600_000
_BYTES_OF_A_NUMBER = 50  # of a node's limb, with the differences and the errors that are kept beside it
_OVERRUN = 100  # a task is given up when it has so many times the nodes that were expected, and more than the next
_FEW_NODES = 500_000
_IMAGINARY = 10  # times its error, is what the imaginary part of a real integral may be
_FIRST_TOLERANCE = 1e-3  # of the size of the integrand or of the cones, in a pass that is given none


class PassFailed(Exception):
    """The message says why."""


class Settings(NamedTuple):
    """What all parts share. `bits` is the precision in which totals are added."""

    orders: range
    bits: int
    progress: bool
    executor: Executor | None


class Pass(NamedTuple):
    """The mean of the copies as balls, and sizes in the units of `Passes.shifts`. All arrays are [sum, k]."""

    step: float
    mean: np.ndarray
    size: np.ndarray  # of the mean
    distance: np.ndarray  # of the mean from that of the pass before
    spread: np.ndarray  # the root mean square of the copies' distances from the mean
    truncation: np.ndarray
    noise: np.ndarray
    bulk: np.ndarray  # the sum of the sizes of the cones
    nodes: int


def _distrust(part: Part) -> float:
    """The factor on the predicted rest of the rules. The more cones and rays there are, the more of it averages out.

    It is between 0.48 and 12.5, and enters the reported error. tests/benchmarks/three_loop.py checks it.
    """
    rays = len(part.apex) - 1
    return float(np.clip(10 / len(part.cones) ** 0.5, 0.8, 5)) * {2: 2.5, 3: 1.5, 4: 1}.get(rays, 0.6)


class Passes:
    """Runs the passes of one part, and remembers them."""

    def __init__(self, part: Part, shifts: np.ndarray, typical: np.ndarray, settings: Settings) -> None:
        """`typical` is the size of the integrand near the apex, in units of 2^shifts[sum]."""
        self.part, self.shifts, self.typical = part, shifts, typical
        self._orders, self._bits, self._progress, self._executor = settings
        self.done: list[Pass] = []
        self.limbs = np.ones(len(part.cones), int)  # that each cone needed last
        self.overrun = 1.0  # the nodes of the last pass over those that `work` expected

    def run(self, step: float, tolerance: np.ndarray | None, digits: float, label: str) -> None:
        """The truncation and the noise should add up to tolerance[sum, k], which amounts to about so many digits."""
        part, count = self.part, self.part.copies.number
        expected = work.expected_nodes(part, step, digits) * self.overrun
        unit = step ** (len(part.apex) - 1) / count
        share = _FIRST_TOLERANCE if tolerance is None else 0.0
        for_a_cone = (np.full(self.typical.shape, share) if tolerance is None else tolerance) / (unit * len(part.cones))
        nodes, tasks = (part.integrand, part.watch, part.apex, step, self._orders, self.shifts), []
        for members in self._batches(expected):
            cones, limbs = [part.cones[index] for index in members], int(self.limbs[members[0]])
            most_nodes = max(_OVERRUN * expected[members].sum(), _FEW_NODES)
            tasks.append((tuple(members), Task(*nodes, for_a_cone, share, _distrust(part), cones, limbs, most_nodes)))
        _log.info("a pass at the step %.3f for %.1f digits: about %d nodes", step, digits, expected.sum())
        found = self._results(tasks, expected, label)
        with working_precision(self._bits):
            pieces = np.concatenate([sums.totals for sums in found]).astype(object)
            totals = sum(pieces, acb(0) + np.zeros((), object)) * (arb(step) ** (len(part.apex) - 1) / count)
            mean = totals.sum(axis=0) / count
            spread = np.sqrt((abs((totals - mean).astype(complex)) ** 2).mean(axis=0))
            distance = abs((mean - (self.done[-1].mean if self.done else mean)).astype(complex))
        truncation, noise, bulk = unit * np.sum([(sums.truncation, sums.noise, sums.bulk) for sums in found], axis=0)
        counts = np.sum([sums.counts for sums in found], axis=0)
        last = Pass(step, mean, abs(mean.astype(complex)), distance, spread, truncation, noise, bulk, int(counts.sum()))
        if part.is_real:
            if (abs(mean.astype(complex).imag) > _IMAGINARY * (last.truncation + last.noise)).any():
                raise PassFailed(ZERO_OF_F)
            last = last._replace(mean=np.frompyfunc(lambda x: acb(x.real), 1, 1)(mean))
        self.done.append(last)
        self.overrun *= counts.max() / expected.sum()
        _log.info("it took %d nodes, by effort %s, and sums in %d limbs", last.nodes, counts[1:], self.limbs.max())
        relative = (last.spread, last.distance, last.truncation, last.noise, last.bulk)
        _log.debug(
            "relative to the sum: spread %.1e, distance %.1e, truncation %.1e, noise %.1e, cones %.1e",
            *((x.max(axis=1) / last.size.max(axis=1).clip(1e-300)).max() for x in relative),
        )

    def _batches(self, expected: np.ndarray) -> Iterator[list[int]]:
        """The cones of each task."""
        kinds = defaultdict(list)
        for index, cone in enumerate(self.part.cones):
            kinds[cone.poles, cone.origins.shape[1], self.limbs[index]].append(index)
        for (poles, _, limbs), members in kinds.items():
            length = self.part.integrand.fixed_branch.poles + poles + self._orders[-1] + 1
            weight = max(length * self.part.integrand.count * limbs, work.cost_of_a_node(self.part, 1) / 2)
            numbers = np.cumsum(expected[members]) * weight
            batch = ((numbers - numbers[0]) / numbers[-1] * np.ceil(numbers[-1] / _NUMBERS_IN_A_TASK)).astype(int)
            yield from (np.array(members)[batch == each].tolist() for each in np.unique(batch))

    def _room(self, expected: np.ndarray) -> int:
        """How many tasks fit into the memory side by side, if each is as large as the largest cone."""
        poles = self.part.integrand.fixed_branch.poles + max(cone.poles for cone in self.part.cones)
        numbers = (expected * self.limbs).max() * self.part.integrand.count * (poles + self._orders[-1] + 1)
        return max(int(MOST_BYTES / (_BYTES_OF_A_NUMBER * numbers)), 1)

    def _results(self, tasks: list[tuple[tuple[int, ...], Task]], expected: np.ndarray, label: str) -> list[Sums]:
        """In the order of the tasks, whichever finishes first."""
        holds_gil = (
            with_limbs(int(self.limbs.max())).holds_gil or self.part.integrand.fixed_branch.least_effort == EXACT
        )
        if self._executor:
            results = on_executor(iter(tasks), self._executor)
        else:
            results = on_threads(iter(tasks), 1 if holds_gil else min(len(tasks), self._room(expected)))
        found = {}
        with closing(results), progress_bar(expected.sum(), label, self._progress) as advance:
            for members, result in results:
                if isinstance(result, str | Failure):
                    raise PassFailed(result if isinstance(result, str) else result.cause)
                found[members], self.limbs[list(members)] = result, result.limbs
                advance(expected[list(members)].sum())
        return [found[members] for members, _ in tasks]
