"""Arrays of double-double numbers, real or complex, in plain NumPy."""

from functools import cache
from math import factorial
from typing import Any

import numpy as np
from flint import acb, arb

from dctsym.flow.precision import working_precision

_SPLITTER = 2.0**27 + 1
_GRID = 256  # steps in a unit of the tables of exp


class Pair:
    """head + tail. Sums, differences and products take other Pairs, arrays of doubles and numbers, and broadcast."""

    __slots__ = ("head", "tail")
    __array_ufunc__ = None

    def __init__(self, head: Any, tail: Any = None) -> None:
        self.head = np.asarray(head)
        self.tail = np.zeros_like(self.head) if tail is None else np.asarray(tail)

    @classmethod
    def of_balls(cls, balls: Any) -> "Pair":
        """The midpoints of an array of python-flint's balls."""
        balls = np.asarray(balls, object)
        kind = complex if any(isinstance(x, acb) for x in balls.flat) else float
        with working_precision(128):
            head = np.array([kind(x) for x in balls.flat])
            tail = np.array([kind(x - y) for x, y in zip(balls.flat, head.tolist())])
        return cls(head.reshape(balls.shape), tail.reshape(balls.shape))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.head.shape

    def __len__(self) -> int:
        return len(self.head)

    def __getitem__(self, index: Any) -> "Pair":
        return Pair(self.head[index], self.tail[index])

    def __setitem__(self, index: Any, value: "Pair") -> None:
        self.head[index], self.tail[index] = value.head, value.tail

    def reshape(self, *shape: int) -> "Pair":
        return Pair(self.head.reshape(shape), self.tail.reshape(shape))

    def swapaxes(self, first: int, second: int) -> "Pair":
        return Pair(self.head.swapaxes(first, second), self.tail.swapaxes(first, second))

    def __neg__(self) -> "Pair":
        return Pair(-self.head, -self.tail)

    def __add__(self, other: Any) -> "Pair":
        head, tail = (other.head, self.tail + other.tail) if isinstance(other, Pair) else (other, self.tail)
        total = self.head + head
        share = total - self.head
        return _normalized(total, (self.head - (total - share)) + (head - share) + tail)

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Pair":
        return self + -other

    def __mul__(self, other: Any) -> "Pair":
        other = other if isinstance(other, Pair) else Pair(other * 1.0)
        if not np.iscomplexobj(other.head):
            return _times_real(self, other.head, other.tail)
        if not np.iscomplexobj(self.head):
            return _times_real(other, self.head, self.tail)
        turned = Pair(1j * self.head, 1j * self.tail)
        return _times_real(self, other.head.real, other.tail.real) + _times_real(
            turned, other.head.imag, other.tail.imag
        )

    __rmul__ = __mul__

    def sum(self, axis: int) -> "Pair":
        rest = Pair(np.moveaxis(self.head, axis, 0), np.moveaxis(self.tail, axis, 0))
        while len(rest) > 1:
            half = len(rest) // 2
            folded = rest[:half] + rest[half : 2 * half]
            if len(rest) % 2:
                folded[:1] = folded[:1] + rest[-1:]
            rest = folded
        return rest[0]

    def exp(self) -> "Pair":
        """For complex numbers. What is not finite gives NaN."""
        periods, real_table, imag_table, inverse_factorials = _exp_tables()
        head = np.where(np.isfinite(self.head), self.head, 0)
        twos, turns = np.rint(head.real / periods.head[0]), np.rint(head.imag / periods.head[1])
        rest = self - periods[0] * twos - periods[1] * (1j * turns)
        steps = np.nan_to_num(np.rint(rest.head * _GRID), posinf=0, neginf=0)
        rest = rest - steps / _GRID
        high = sum(rest.head ** (n - 5) / factorial(n) for n in range(6, 12))
        series = inverse_factorials[5] + high
        for n in range(4, -1, -1):
            series = series * rest + inverse_factorials[n]
        series = series * real_table[steps.real.astype(int)] * imag_table[steps.imag.astype(int)]
        scale = np.ldexp(1.0, twos.clip(-2000, 2000).astype(int))
        return Pair(series.head * scale, series.tail * scale)

    def log(self) -> "Pair":
        """The principal value, for complex numbers."""
        guess = np.log(self.head)
        defect = self * Pair(-guess).exp() - 1.0
        return defect - defect.head**2 / 2 + guess


def _normalized(head: np.ndarray, tail: np.ndarray) -> Pair:
    total = head + tail
    return Pair(total, tail - (total - head))


def _halves(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    stretched = _SPLITTER * x
    high = stretched - (stretched - x)
    return high, x - high


def _times_real(x: Pair, head: np.ndarray, tail: np.ndarray) -> Pair:
    """Dekker's product, which works on both parts of a complex x at once."""
    (a, b), (c, d), product = _halves(x.head), _halves(head), x.head * head
    return _normalized(product, (((a * c - product) + a * d + b * c) + b * d) + (x.head * tail + x.tail * head))


@cache
def _exp_tables() -> tuple[Pair, Pair, Pair, Pair]:
    """log 2 and 2π; exp(n/_GRID) and exp(in/_GRID), with negative n from the end; and 1/n!."""
    with working_precision(128):
        return (
            Pair.of_balls([arb(2).log(), 2 * arb.pi()]),
            Pair.of_balls([(arb(n) / _GRID).exp() for n in (*range(_GRID // 2), *range(-_GRID // 2, 0))]),
            Pair.of_balls([(acb(0, n) / _GRID).exp() for n in (*range(4 * _GRID), *range(-4 * _GRID, 0))]),
            Pair.of_balls([1 / arb(factorial(n)) for n in range(6)]),
        )
