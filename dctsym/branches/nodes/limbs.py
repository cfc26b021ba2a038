"""Arrays of complex numbers that are each a sum of several doubles, called limbs. They need the extra `fast`."""

from collections.abc import Callable
from functools import cache, lru_cache
from math import factorial, log2, prod
from typing import Any

import numpy as np
from flint import acb, arb

from dctsym.branches.nodes.pattern import Pattern, series_pattern, sum_pattern
from dctsym.flow.precision import working_precision

_GRID = 256  # steps in a unit of the tables of exp; a finer grid shortens its series and changes no result
_SMALL = 2048  # entries of an array; this affects only time and memory
_ONE_PRODUCT = sum_pattern(1)


class Limbs:
    """data[..., limb], the largest limb first.

    Sums, differences and products take other Limbs, arrays of doubles and numbers, and broadcast. The error of an
    operation is small beside its operands, and not beside a result that cancels.
    """

    __slots__ = ("data",)
    __array_ufunc__ = None

    def __init__(self, data: np.ndarray) -> None:
        self.data = data

    @classmethod
    def of_doubles(cls, limbs: Any, count: int) -> "Limbs":
        """The sum of these arrays, the largest first, in so many limbs."""
        data = np.zeros((*np.shape(limbs[0]), count), complex)
        for index, limb in enumerate(limbs[:count]):
            data[..., index] = limb
        return cls(data)

    @classmethod
    def of_balls(cls, balls: Any, count: int) -> "Limbs":
        """The midpoints of an array of python-flint's balls."""
        balls = np.asarray(balls, object)
        rest, limbs = list(map(acb, balls.flat)), list[list[complex]]()
        with working_precision(53 * count + 32):
            for _ in range(count):
                if limbs:
                    rest = [x - y for x, y in zip(rest, limbs[-1])]
                limbs.append([complex(x) for x in rest])
        return cls(np.array(limbs, complex).T.reshape(*balls.shape, count).copy())

    @property
    def count(self) -> int:
        return self.data.shape[-1]

    @property
    def head(self) -> np.ndarray:
        return self.data[..., 0]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape[:-1]

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, index: Any) -> "Limbs":
        return Limbs(self.data[_with_limbs(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.data[_with_limbs(index)] = self._like(value).data

    def reshape(self, *shape: int) -> "Limbs":
        return Limbs(self.data.reshape(*shape, self.count))

    def swapaxes(self, first: int, second: int) -> "Limbs":
        return Limbs(self.data.swapaxes(first % len(self.shape), second % len(self.shape)))

    def __neg__(self) -> "Limbs":
        return Limbs(-self.data)

    def __add__(self, other: Any) -> "Limbs":
        return _combined(self, self._like(other), _ONE_PRODUCT, None, multiplies=False)

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Limbs":
        return self + -other

    def __rsub__(self, other: Any) -> "Limbs":
        return -self + other

    def __mul__(self, other: Any) -> "Limbs":
        return _combined(self, self._like(other), _ONE_PRODUCT, None)

    __rmul__ = __mul__

    def sum(self, axis: int) -> "Limbs":
        terms = Limbs(np.moveaxis(self.data, axis % len(self.shape), -2))
        return _combined(terms, self._like([0.0]), sum_pattern(terms.shape[-1]), -1, multiplies=False)[..., 0]

    def times_series(self, other: Any) -> "Limbs":
        """The product of series that run along the last axis, as long as this one."""
        return _combined(self._like(other), self, series_pattern(other.shape[-1], self.shape[-1]), -1)

    def times_rows(self, other: Any, pattern: Pattern) -> "Limbs":
        """The pattern's sums of other[left]·self[right]."""
        return _combined(self._like(other), self, pattern, 0)

    def exp(self) -> "Limbs":
        """Multiples of log 2, of 2πi and of the grid are taken out, and the rest goes into Taylor's series."""
        periods, real_table, imag_table, inverse_factorials = _exp_tables(self.count)
        head = np.where(np.isfinite(self.head), self.head, 0)
        twos, turns = np.rint(head.real / periods.head[0].real), np.rint(head.imag / periods.head[1].real)
        rest = self - periods[0] * twos - periods[1] * (1j * turns)
        steps = np.nan_to_num(np.rint(rest.head * _GRID), posinf=0, neginf=0)
        rest = rest - steps / _GRID
        # The last terms are so small that doubles hold them.
        first = _terms(53 * (self.count - 1))
        series = self._like(sum(rest.head ** (n - first) / factorial(n) for n in range(first, len(inverse_factorials))))
        for n in range(first - 1, -1, -1):
            series = series * rest + inverse_factorials[n]
        real, imag = (part.astype(int).clip(-n * _GRID, n * _GRID) for part, n in ((steps.real, 1), (steps.imag, 4)))
        series = series * (real_table[real] * imag_table[imag])
        return Limbs(series.data * np.ldexp(1.0, twos.clip(-2000, 2000).astype(int))[..., None])

    def log(self) -> "Limbs":
        """The principal value. With the guess g of doubles, it is g + log(1 + d) for a tiny d."""
        guess = np.log(self.head)
        defect = self * self._like(-guess).exp() - 1.0
        inverses = _inverses(self.count)
        series = inverses[self.count - 1]
        for n in range(self.count - 2, -1, -1):
            series = inverses[n] - series * defect
        return series * defect + guess

    def _like(self, other: Any) -> "Limbs":
        if isinstance(other, Limbs):
            return other if other.count == self.count else Limbs.of_doubles(np.moveaxis(other.data, -1, 0), self.count)
        return Limbs.of_doubles([other], self.count)


def _with_limbs(index: Any) -> tuple[Any, ...]:
    return (*index, slice(None)) if isinstance(index, tuple) else (index, slice(None))


def _combined(x: Limbs, y: Limbs, pattern: Pattern, axis: int | None, multiplies: bool = True) -> Limbs:
    """The pattern along the first axis, along the last, or entry by entry if `axis` is None. Other axes broadcast."""
    batch = slice(-1) if axis is None else slice(1, -1) if axis == 0 else slice(-2)
    first, second = (z.data if z.data.strides[-1] == z.data.itemsize else z.data.copy() for z in (x, y))
    shape = _broadcast(first.shape[batch], second.shape[batch])
    rows, count = (pattern.rows,) * (axis is not None), first.shape[-1]
    out = np.empty((*rows, *shape, count) if axis == 0 else (*shape, *rows, count), complex)
    if out.size:
        left, right, step = pattern.left, pattern.right, 0
        if axis is not None:
            step, *steps = (array.strides[0 if axis == 0 else -2] // 8 for array in (out, first, second))
            left, right = left * steps[0], right * steps[1]
        places = [_places(shape, array.shape[batch], array.strides[batch]) for array in (out, first, second)]
        arrays = out, first, second, *places, left, right, pattern.starts
        _loop(count, multiplies)(*[array.ctypes.data for array in arrays], len(places[0]), pattern.rows, step)
    return Limbs(out)


@cache
def _loop(count: int, multiplies: bool) -> Callable[..., None]:
    from dctsym.branches.nodes.limb_loops import loop

    return loop(count, multiplies)


_broadcast = lru_cache(maxsize=4096)(np.broadcast_shapes)


def _places(shape: tuple[int, ...], own: tuple[int, ...], strides: tuple[int, ...]) -> np.ndarray:
    """Small lists are met again and again, and many are kept. Of the large ones only a few are, to save memory."""
    return (_small_places if prod(shape) <= _SMALL else _large_places)(shape, own, strides)


def _find_places(shape: tuple[int, ...], own: tuple[int, ...], strides: tuple[int, ...]) -> np.ndarray:
    """Where each entry of an array lies, in doubles, once the array is broadcast from its own shape to `shape`."""
    steps = [0] * (len(shape) - len(own)) + [stride // 8 if size > 1 else 0 for size, stride in zip(own, strides)]
    places = np.zeros(1, np.int64)
    for size, step in zip(shape, steps):
        places = (places[:, None] + np.arange(size) * step).ravel()
    return places


_small_places, _large_places = (lru_cache(maxsize=count)(_find_places) for count in (4096, 48))


def _terms(bits: int) -> int:
    """The first term of exp's series that lies below 2^−bits within a step of the grid."""
    return next(n for n in range(1, bits) if n * log2(1.4 * _GRID) + log2(factorial(n)) >= bits)


@cache
def _inverses(count: int) -> Limbs:
    with working_precision(53 * count + 32):
        return Limbs.of_balls([1 / arb(n + 1) for n in range(count)], count)


@cache
def _exp_tables(count: int) -> tuple[Limbs, ...]:
    """log 2 and 2π; exp(n/_GRID) and exp(in/_GRID), with negative n from the end; and 1/n!."""
    with working_precision(53 * count + 32):
        tables = (
            [arb(2).log(), 2 * arb.pi()],
            [(arb(n) / _GRID).exp() for n in (*range(_GRID + 1), *range(-_GRID, 0))],
            [(acb(0, n) / _GRID).exp() for n in (*range(4 * _GRID + 1), *range(-4 * _GRID, 0))],
            [1 / arb(factorial(n)) for n in range(_terms(53 * count + 2))],
        )
        return tuple(Limbs.of_balls(table, count) for table in tables)
