"""The sparse set of differences that is kept in some cones, and the prediction of those that are left out.

The sum over a cone is the product of the rules of `tails` along its rays, so it is a sum of products of differences.
Each product has an *index*: its cone, and one level n for each ray. It needs the node at those levels and all nodes
before it, so a set that holds every index before each of its members has one node for each index and grid.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

LEVELS = 256  # an index is stored as one whole number, its key, with a digit in this base for each ray

# The next three enter the reported error. tests/benchmarks/three_loop.py checks them.
# A difference that is small by accident counts as this share of what its predecessor would have predicted.
_ACCIDENT = 0.3
# Where differences fall by the ratio r, all that follow add up to r/(1 − r) of the last. Where they hardly fall, or
# grow, r and 1/(1 − r) are limited to these.
_STEEPEST_RISE, _LONGEST_TAIL = 10.0, 20.0


class Frontier(NamedTuple):
    """The indices just outside the set. Each follows a row, which follows the row `before` in the same direction.

    All that is left out from there on is predicted as factors·Δ[rows], up to a sign that is the same on one *side*,
    which is one direction of one cone. In case Δ[rows] is small by accident, second_factors·Δ[before] counts too.
    """

    keys: np.ndarray
    sides: np.ndarray
    rows: np.ndarray
    before: np.ndarray
    factors: np.ndarray
    second_factors: np.ndarray

    def each(self, sizes: np.ndarray) -> np.ndarray:
        """The size of each prediction, from the sizes[row] of the differences."""
        return np.maximum(sizes[self.rows] * self.factors, sizes[self.before] * self.second_factors)

    def rest(self, differences: np.ndarray) -> np.ndarray:
        """The size of all that is left out, from differences[row, …].

        The predictions of a side mostly alternate in sign. So it counts with their sum, plus their root sum of squares
        for their own errors. The sides' sizes are added.
        """
        from scipy.sparse import coo_array

        flat, shape = differences.reshape(len(differences), -1), (self.sides.max() + 1, len(differences))
        first = coo_array((self.factors, (self.sides, self.rows)), shape)
        both = np.concatenate([self.factors, self.second_factors]) ** 2
        squares = coo_array((both, (np.tile(self.sides, 2), np.concatenate([self.rows, self.before]))), shape)
        sides = abs(first @ flat) + np.sqrt(squares @ abs(flat) ** 2)
        return np.asarray(sides.sum(axis=0)).reshape(differences.shape[1:])


class Indices:
    """Indices in rows, in the order of arrival. before[row, axis] is the row one level lower, or itself."""

    def __init__(self, axes: int) -> None:
        self.strides = LEVELS ** np.arange(axes, dtype=np.int64)
        self.cone_stride = LEVELS**axes
        self.keys = np.zeros(0, np.int64)
        self.cones = np.zeros(0, int)
        self.levels = np.zeros((0, axes), int)
        self.before = np.zeros((0, axes), int)
        self._is_last = np.zeros((0, axes), bool)

    def __len__(self) -> int:
        return len(self.keys)

    def add(self, keys: np.ndarray) -> np.ndarray:
        """Take in these indices and all that lie before them, and give their rows."""
        added, known = [keys[:0]], np.sort(self.keys)
        while len(keys := _without(np.unique(keys), known)):
            added.append(keys)
            known = np.sort(np.concatenate([known, keys]), kind="stable")
            keys = (keys[:, None] - self.strides)[self._levels(keys) > 0]
        keys = np.concatenate(added)
        rows, levels = np.arange(len(self), len(self) + len(keys)), self._levels(keys)
        self.keys = np.concatenate([self.keys, keys])
        before = self.keys.argsort(kind="stable")[known.searchsorted(keys[:, None] - self.strides * (levels > 0))]
        self.cones = np.concatenate([self.cones, keys // self.cone_stride])
        self.levels, self.before = np.concatenate([self.levels, levels]), np.concatenate([self.before, before])
        self._is_last = np.concatenate([self._is_last, np.ones(levels.shape, bool)])
        self._is_last[before[levels > 0], np.nonzero(levels)[1]] = False
        return rows

    def _levels(self, keys: np.ndarray) -> np.ndarray:
        return keys[:, None] // self.strides % LEVELS

    def walk_back(self, rows: np.ndarray, axis: int) -> Iterator[tuple[int, np.ndarray]]:
        """For d = 0, 1, …, the rows d levels before those that have so many. The levels of `rows` must not rise."""
        for distance, count in enumerate(np.bincount(self.levels[rows, axis])[::-1].cumsum()[::-1].tolist()):
            yield distance, (rows := rows[:count])
            rows = self.before[rows, axis]

    def frontier(self, sizes: np.ndarray, least_ratios: np.ndarray) -> Frontier:
        """The prediction from the sizes[row] of the differences.

        The ratio of a difference to the one before it is taken from all pairs in the same cone, direction and level,
        as their geometric mean, and is raised where the last pair at hand falls more slowly. It is never below
        least_ratios[cone, axis, level], which it would be if the coefficients of the functions were all alike.
        """
        logs, found, depth = np.log(sizes.clip(1e-100)), [], int(self.levels.max()) + 2
        for axis, stride in enumerate(self.strides):
            levels, before = self.levels[:, axis], self.before[:, axis]
            groups, slopes = self.cones * depth + levels, logs - logs[before]
            is_measured = (levels > 0) & (sizes > 0) & (sizes[before] > 0)
            least = least_ratios[:, axis, :depth].ravel()
            counts = np.bincount(groups, is_measured, len(least))
            means = np.exp(np.bincount(groups, slopes * is_measured, len(least)) / counts.clip(1))
            means[(counts == 0) & (np.arange(len(least)) % depth > 0)] = 0

            rows = np.flatnonzero(self._is_last[:, axis])
            own = groups[rows]
            ratios = np.where(counts[own + 1] > 0, means[own + 1], means[own])
            local = np.exp(slopes[rows]) * is_measured[rows]
            ratios = np.maximum(ratios, np.sqrt(ratios * local)).clip(least[own + 1], _STEEPEST_RISE)
            factors = ratios / (1 - ratios).clip(1 / _LONGEST_TAIL)
            second = factors * _ACCIDENT * means[own].clip(least[own], 1) * (levels[rows] > 0)
            sides = self.cones[rows] * len(self.strides) + axis
            found.append((self.keys[rows] + stride, sides, rows, before[rows], factors, second))
        return Frontier(*map(np.concatenate, zip(*found)))


def _without(keys: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The keys that are not among the sorted known ones."""
    return keys[known[known.searchsorted(keys).clip(max=len(known) - 1)] != keys] if len(known) else keys
