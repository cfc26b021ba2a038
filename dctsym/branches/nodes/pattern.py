"""Sums of products of the rows of two arrays: the one operation from which the integrand is put together."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

_MOST_PRODUCTS = 1 << 19  # that NumPy holds at once; this affects only time and memory


@dataclass(frozen=True)
class Pattern:
    """Row r of the result is the sum of x[left[p]]·y[right[p]] over starts[r] ≤ p < starts[r + 1]."""

    left: np.ndarray
    right: np.ndarray
    starts: np.ndarray

    @classmethod
    def of(cls, products: Iterable[tuple[int, int, int]], rows: int) -> "Pattern":
        """From the row of the result, that of x and that of y for each product."""
        row, left, right = np.array(sorted(products), np.int64).reshape(-1, 3).T.copy()
        return cls(left, right, np.searchsorted(row, np.arange(rows + 1)).astype(np.int64))

    @property
    def rows(self) -> int:
        return len(self.starts) - 1

    def apply(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """For NumPy's arrays y[row, node], and x[row, node] or x[row, 1]."""
        if object in (x.dtype, y.dtype):
            result = np.zeros((self.rows, y.shape[1]), object) * y[:1]
            filled = np.flatnonzero(np.diff(self.starts))
            if len(filled):
                result[filled] = np.add.reduceat(x[self.left] * y[self.right], self.starts[filled])
            return result
        count = len(self.left)
        if count == self.rows and np.diff(self.starts).all():
            return x[self.left] * y[self.right]
        from scipy.sparse import csr_array

        if x.shape[1] == 1:
            return csr_array((x[self.left, 0], self.right, self.starts), (self.rows, len(y))) @ y
        adder = csr_array((np.ones(count), np.arange(count), self.starts), (self.rows, count))
        step = max(_MOST_PRODUCTS // max(count, 1), 8)
        parts = (adder @ (x[self.left, n : n + step] * y[self.right, n : n + step]) for n in range(0, y.shape[1], step))
        return np.concatenate(list(parts), axis=1)


@lru_cache(maxsize=256)
def series_pattern(first: int, second: int) -> Pattern:
    """The product of series of these lengths, as long as the second."""
    return Pattern.of(((k, n, k - n) for k in range(second) for n in range(min(k + 1, first))), second)


@lru_cache(maxsize=256)
def sum_pattern(count: int) -> Pattern:
    """All rows of x, each with the one row of y."""
    return Pattern.of(((0, n, 0) for n in range(count)), 1)
