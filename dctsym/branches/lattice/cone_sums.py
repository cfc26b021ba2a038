"""The task of summing some cones at one step, with as many differences and limbs as a given error needs.

The set of indices starts with what no rule may lack, and grows in rounds where the predicted rest is largest. The
differences are taken of the mean of the lattice's copies, one ray after the other. The total of each copy follows at
the end, from the weights that the same differences give to the nodes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dctsym.branches.lattice import tails
from dctsym.branches.lattice.indices import LEVELS, Indices
from dctsym.branches.lattice.parts import Cone
from dctsym.branches.lattice.samples import Sampler, Unsolved
from dctsym.branches.lattice.sign import Watch
from dctsym.branches.nodes.arithmetic import Arithmetic, series_product, with_limbs
from dctsym.branches.nodes.integrand import Integrand

# The errors of a cone's differences are added in squares, and the root is multiplied by this to allow for errors that
# many nodes share. It enters the reported error, and tests/benchmarks/three_loop.py checks it.
_NOISE_SAFETY = 8.0

# The rest affects only the time.
_NOISE_SHARE = 0.15  # of the tolerance, for the errors of the nodes
_AIM = 0.8  # a round takes in the largest predictions, until those that are left make up this share of the tolerance
_NODES_THAT_COUNT = 10.0  # one node's error may be the cone's allowance over this
_BEYOND_REACH = 2  # levels that each ray gets from the start after its last scale
_MOST_LIMBS = 6
_ROWS_AT_ONCE = 4096

# A ray is given up when it needs nodes this much deeper than its last scale, in −log t. The rules converge within a
# fraction of that if the families are complete.
_DEEPEST = 45.0
MOST_BYTES = 750_000_000  # of the nodes that one task keeps

NO_CONVERGENCE = (
    "the integrand does not follow its regions where branch parameters vanish, as happens on a Landau singularity"
)
LOST_DIGITS = "too many nodes lose all their digits, as where scales lie very far apart"
ZERO_OF_F = "F has a zero on the contour, so the point lies above a threshold"
TOO_MANY_NODES = "it needs far more nodes than its regions suggest"


class Sums(NamedTuple):
    """What a task found. Sizes are [sum, k], for the powers of ε from the deepest possible pole to the order."""

    totals: np.ndarray  # [limb, copy, sum, k], whose sum over the limbs is the value
    truncation: np.ndarray
    noise: np.ndarray
    bulk: np.ndarray  # the sum of the sizes of the cones
    counts: np.ndarray  # of nodes, by their effort
    limbs: int


class Failure(NamedTuple):
    """Why a task gave up. It is handed back, since an executor would hide an exception's cause."""

    cause: str


class _GiveUp(Exception):
    pass


class _TooNoisy(Exception):
    """The rounding errors exceed their share by the factor in the exception's argument."""


@dataclass(frozen=True)
class Task:
    """Cones with equal numbers of poles and of grids. Sizes have the unit 2^shifts[sum]·h^(B−1)/N, for N copies.

    Each cone may err by tolerance[sum, k]. A first pass knows no scale yet, so it may also err by the `share` of the
    cones' size.
    """

    integrand: Integrand
    watch: Watch | None
    apex: np.ndarray
    step: float
    orders: range
    shifts: np.ndarray
    tolerance: np.ndarray
    share: float
    distrust: float  # the factor on the predicted rest
    cones: Sequence[Cone]
    limbs: int
    most_nodes: float

    def __call__(self) -> Sums | Failure:
        sampler = Sampler(self.integrand, self.orders[-1] + self.cones[0].poles, self.shifts)
        limbs, keys = self.limbs, None
        while limbs <= _MOST_LIMBS:
            arithmetic = with_limbs(limbs)
            with arithmetic.scope(), np.errstate(all="ignore"):
                growing = _SparseSum(self, arithmetic, sampler)
                try:
                    return growing.run(keys)
                except _TooNoisy as error:
                    limbs, keys = limbs + 1 + int(np.log2(error.args[0]) // 45), growing.indices.keys
                except Unsolved:
                    break
                except _GiveUp as error:
                    return Failure(str(error))
        return Failure(LOST_DIGITS)


class _Rules:
    """The tables of `tails` for the distinct rules of some cones, up to a level that grows when it must."""

    def __init__(self, task: Task, arithmetic: Arithmetic, length: int) -> None:
        distinct = list(dict.fromkeys(families for cone in task.cones for families in cone.families))
        self.numbers = np.array([list(map(distinct.index, cone.families)) for cone in task.cones])  # [cone, axis]
        self._distinct, self._arithmetic, self._step, self._length = distinct, arithmetic, task.step, length
        self._size = 0

    def cover(self, level: int) -> None:
        if level < self._size:
            return
        self._size = size = max(8 * (level // 8 + 1), 2 * self._size)
        found = (tails.differences(self._arithmetic, rule, self._step, size, self._length) for rule in self._distinct)
        self.table = self._arithmetic.joined([table[None] for table in found])  # [rule, n, d, k]
        rounded = self._arithmetic.rounded(self.table)
        self.squares = abs(rounded) ** 2
        # The largest weight that a node has in any of the rules of its ray, as [rule, node, k].
        by_node = (rounded[:, np.arange(node, size), np.arange(size - node)] for node in range(size))
        self.largest = np.stack([abs(entries.cumsum(axis=1)).max(axis=1) for entries in by_node], axis=1)
        powers = np.array([[0, *tails.powers(rule, size)] for rule in self._distinct])
        self.least_ratios = np.exp(-self._step * powers)[self.numbers]


class _SparseSum:
    """One attempt at a task, in one arithmetic."""

    def __init__(self, task: Task, arithmetic: Arithmetic, sampler: Sampler) -> None:
        self._task, self._arithmetic, self._sampler = task, arithmetic, sampler
        self._rays = np.array([cone.rays for cone in task.cones])
        self._origins = np.array([cone.origins for cone in task.cones])
        self._reaches = np.array([cone.reaches for cone in task.cones])
        self._axes, self._copies = self._rays.shape[1], self._origins.shape[1]
        self._length = task.integrand.fixed_branch.poles + task.cones[0].poles + task.orders[-1] + 1
        self._rules, self.indices = _Rules(task, arithmetic, self._length), Indices(self._axes)
        self._nodes: list[Any] = []  # [row, copy, sum, k], a batch of rows at a time
        # The mean of the copies and the squares of its two errors, before the differences along each ray and after all.
        shape = task.integrand.count, self._length
        self._values = [arithmetic.zeros(0, *shape) for _ in range(self._axes + 1)]
        self._variances = [np.zeros((0, 2 * shape[0], shape[1])) for _ in range(self._axes + 1)]
        self._tolerance = task.tolerance

    def run(self, keys: np.ndarray | None) -> Sums:
        """`keys` are those of an earlier attempt in fewer limbs."""
        task, count = self._task, len(self._task.cones)
        keys = self._first_keys() if keys is None else keys
        while True:
            self._add(keys)
            differences = self._wanted(self._arithmetic.rounded(self._values[-1]))
            variances = self._wanted(self._variances[-1]).reshape(len(differences), 2, *differences.shape[1:])
            bulk = abs(self._by_cone(differences)).sum(axis=0)
            noise = _NOISE_SAFETY * np.sqrt(self._by_cone(variances)).sum(axis=0)
            known = (bulk - noise.sum(axis=0)).max(axis=1, keepdims=True)
            self._tolerance = np.fmax(task.tolerance, task.share / count * known)
            self._check_rounding(noise)
            # What may be noise is counted as such, and must not make the set grow.
            signal = differences * np.nan_to_num(1 - np.sqrt(variances).sum(axis=1) / abs(differences)).clip(0)
            shares = (abs(signal) / self._tolerance).max(axis=(1, 2))
            frontier = self.indices.frontier(shares, self._rules.least_ratios)
            truncation = task.distrust * frontier.rest(signal)
            excess = (truncation / self._tolerance).max() / ((1 - _NOISE_SHARE) * count)
            if excess <= 1:
                counts, limbs = self._sampler.counts, self._arithmetic.count
                return Sums(self._totals(), truncation, noise.sum(axis=0), bulk, counts, limbs)
            predicted = frontier.each(shares)
            order = predicted.argsort()
            keys = frontier.keys[order[predicted[order].cumsum() > _AIM / excess * predicted.sum()]]
            self._check_growth(keys)

    def _first_keys(self) -> np.ndarray:
        """All products of divergent functions, and along each ray the nodes that lead past its last scale."""
        cones, strides = self._task.cones, self.indices.strides
        corners = np.array([list(map(tails.least_level, cone.families)) for cone in cones])
        spikes = np.maximum(np.ceil(self._reaches / self._task.step).astype(int) + _BEYOND_REACH, corners + 1)
        if spikes.max() >= LEVELS - 1:
            raise _GiveUp(LOST_DIGITS)
        ends = (corners @ strides)[:, None] + (spikes - corners) * strides
        return (np.arange(len(cones))[:, None] * self.indices.cone_stride + ends).ravel()

    def _add(self, keys: np.ndarray) -> None:
        """Evaluate the nodes of these indices and of those before them, and form their differences."""
        arithmetic, indices, rules = self._arithmetic, self.indices, self._rules
        if not len(rows := indices.add(keys)):
            return
        self._check_size()
        rules.cover(int(indices.levels[rows].max()) + 1)
        batches = [self._sample(rows[start : start + _ROWS_AT_ONCE]) for start in range(0, len(rows), _ROWS_AT_ONCE)]
        self._nodes += [series for series, _ in batches]
        values = arithmetic.joined([series.sum(1) for series, _ in batches])  # N times the mean
        errors = self._copies * np.concatenate([errors.swapaxes(0, 1) for _, errors in batches])
        self._append(0, values, errors.reshape(len(rows), -1, self._length) ** 2)
        for axis in range(self._axes):
            order = np.argsort(-indices.levels[rows, axis], kind="stable")
            place = rules.numbers[indices.cones[rows[order]], axis], indices.levels[rows[order], axis]
            for distance, sources in indices.walk_back(rows[order], axis):
                entries = place[0][: len(sources)], place[1][: len(sources)], distance
                value = series_product(rules.table[entries][:, None], self._values[axis][sources])
                variance = series_product(rules.squares[entries][:, None], self._variances[axis][sources])
                if distance == 0:
                    values, variances = value, variance
                else:
                    values[: len(sources)] = values[: len(sources)] + value
                    variances[: len(sources)] += variance
            restored = order.argsort()
            self._append(axis + 1, values[restored], variances[restored])

    def _append(self, stage: int, values: Any, variances: np.ndarray) -> None:
        self._values[stage] = self._arithmetic.joined([self._values[stage], values])
        self._variances[stage] = np.concatenate([self._variances[stage], variances])

    def _sample(self, rows: np.ndarray) -> tuple[Any, np.ndarray]:
        task, cones, levels = self._task, self.indices.cones[rows], self.indices.levels[rows]
        points = self._origins[cones] + self._copies * np.einsum("ra,rab->rb", levels, self._rays[cones])[:, None, None]
        weights = np.eye(1, self._length) * self._copies * self._origins.shape[2]
        for axis in range(self._axes):
            weights = series_product(weights, self._rules.largest[self._rules.numbers[cones, axis], levels[:, axis]])
        allowed = np.full((task.integrand.count, max(self._length, len(task.orders))), np.inf)
        allowed[:, -len(task.orders) :] = _NOISE_SHARE * self._tolerance / (_NOISE_SAFETY * _NODES_THAT_COUNT)
        logs = task.apex - task.step / self._copies * points
        if task.watch and not task.watch.holds(logs[:, 0, 0].real):
            raise _GiveUp(ZERO_OF_F)
        return self._sampler(self._arithmetic, logs, weights, allowed[:, -self._length :])

    def _check_rounding(self, noise: np.ndarray) -> None:
        """Ask for more limbs if the arithmetic is too coarse. noise[0] comes from the solver, if there is one."""
        rounding = noise.sum(axis=0) if self._task.integrand.fixed_branch.is_elementary else 2 * noise[1]
        excess = (rounding / self._tolerance).max() / (_NOISE_SHARE * len(self._task.cones))
        if not excess <= 1:
            raise _TooNoisy(min(1e100, excess))

    def _check_growth(self, keys: np.ndarray) -> None:
        levels = keys[:, None] // self.indices.strides % LEVELS
        depths = levels * self._task.step - self._reaches[keys // self.indices.cone_stride]
        least = np.array([list(map(tails.least_level, cone.families)) for cone in self._task.cones]).max()
        if levels.max() >= LEVELS - 2 or depths.max() > _DEEPEST + least * self._task.step:
            raise _GiveUp(NO_CONVERGENCE)

    def _check_size(self) -> None:
        numbers = len(self.indices) * self._task.integrand.count * self._length
        size = 16 * numbers * ((self._copies + self._axes + 2) * self._arithmetic.count + self._axes + 2)
        if size > MOST_BYTES or len(self.indices) * self._origins[0, ..., 0].size > self._task.most_nodes:
            raise _GiveUp(TOO_MANY_NODES)

    def _totals(self) -> np.ndarray:
        """The sum of each copy, times N. A node's weight gathers what all differences take of it."""
        arithmetic, indices, rules = self._arithmetic, self.indices, self._rules
        weights = arithmetic.of_limbs([np.eye(1, self._length).repeat(len(indices), axis=0) * self._copies])
        for axis in reversed(range(self._axes)):
            rows = np.argsort(-indices.levels[:, axis], kind="stable")
            given, place = weights[rows], (rules.numbers[indices.cones[rows], axis], indices.levels[rows, axis])
            for distance, sources in indices.walk_back(rows, axis):
                entries = place[0][: len(sources)], place[1][: len(sources)], distance
                share = series_product(rules.table[entries], given[: len(sources)])
                weights[sources] = weights[sources] + share if distance else share
        parts, start = [], 0
        for series in self._nodes:
            parts.append(series_product(weights[start : start + len(series), None, None], series).sum(0)[None])
            start += len(series)
        return self._wanted(arithmetic.limbs(arithmetic.joined(parts).sum(0)))

    def _wanted(self, x: np.ndarray) -> np.ndarray:
        """The coefficients of the task's orders. Deeper poles cancel between the cones."""
        missing = len(self._task.orders) - x.shape[-1]
        return x[..., -missing:] if missing <= 0 else np.concatenate([np.zeros((*x.shape[:-1], missing)), x], axis=-1)

    def _by_cone(self, x: np.ndarray) -> np.ndarray:
        from scipy.sparse import csc_array

        members = csc_array((np.ones(len(x)), self.indices.cones, np.arange(len(x) + 1)))
        return np.asarray(members @ x.reshape(len(x), -1)).reshape(-1, *x.shape[1:])
