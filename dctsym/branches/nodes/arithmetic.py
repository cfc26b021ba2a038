"""The arithmetics in which nodes are computed and summed, behind one interface.

`with_limbs(n)` gives about 16·n digits: by NumPy's doubles, by compiled sums of doubles, or by python-flint's numbers.
Their arrays add, multiply, index and sum as NumPy's do, with each other and with doubles, which count as exact.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb

from dctsym.branches.nodes.limbs import Limbs
from dctsym.branches.nodes.pattern import Pattern
from dctsym.fast import why_not_compiled
from dctsym.flow.precision import working_precision

_MOST_COMPILED_LIMBS = 6  # the last of more limbs would underflow in the tips


@dataclass(frozen=True)
class Arithmetic:
    """NumPy's complex doubles. The subclasses change what they do differently."""

    count: int = 1  # of limbs

    @property
    def bits(self) -> int:
        """Operations on several limbs lose a few bits of each but the first."""
        return 50 * self.count + 3

    @property
    def rounding(self) -> float:
        return 2.0**-self.bits

    @property
    def holds_gil(self) -> bool:
        return False

    def scope(self) -> AbstractContextManager[None]:
        """All operations must run inside this."""
        return nullcontext()

    def of_limbs(self, limbs: Sequence[np.ndarray]) -> Any:
        """The sum of these arrays of doubles, the largest first."""
        return limbs[0]

    def of_balls(self, balls: Any) -> Any:
        """The midpoints of an array of python-flint's balls."""
        balls = np.asarray(balls, object)
        return balls.astype(complex if any(isinstance(x, acb) for x in balls.flat) else float)

    def limbs(self, x: Any) -> np.ndarray:
        """Doubles along a new first axis, which add up to x."""
        return x[None]

    def rounded(self, x: Any) -> np.ndarray:
        return x

    def zeros(self, *shape: int) -> Any:
        return self.of_limbs([np.zeros(shape, complex)])

    def joined(self, arrays: Sequence[Any]) -> Any:
        """The arrays one after the other along the first axis."""
        return np.concatenate(arrays)

    def exp(self, x: Any) -> Any:
        return np.exp(x)

    def log(self, x: Any) -> Any:
        return np.log(x)


@dataclass(frozen=True)
class _CompiledLimbs(Arithmetic):
    def of_limbs(self, limbs: Sequence[np.ndarray]) -> Limbs:
        return Limbs.of_doubles(limbs, self.count)

    def of_balls(self, balls: Any) -> Limbs:
        return Limbs.of_balls(balls, self.count)

    def limbs(self, x: Limbs) -> np.ndarray:
        return np.moveaxis(x.data, -1, 0)

    def rounded(self, x: Limbs) -> np.ndarray:
        return x.head

    def joined(self, arrays: Sequence[Limbs]) -> Limbs:
        return Limbs(np.concatenate([x.data for x in arrays]))

    def exp(self, x: Limbs) -> Limbs:
        return x.exp()

    def log(self, x: Limbs) -> Limbs:
        return x.log()


_BALL = np.frompyfunc(acb, 1, 1)
_MIDPOINT = np.frompyfunc(lambda x: acb(x).mid(), 1, 1)


@dataclass(frozen=True)
class _FlintNumbers(Arithmetic):
    """Arrays of python-flint's balls, whose radii are not used."""

    @property
    def holds_gil(self) -> bool:
        return True

    def scope(self) -> AbstractContextManager[None]:
        return working_precision(self.bits + 16)

    def of_limbs(self, limbs: Sequence[np.ndarray]) -> np.ndarray:
        return _BALL(np.array(limbs, object)).sum(axis=0)

    def of_balls(self, balls: Any) -> np.ndarray:
        return _MIDPOINT(np.asarray(balls, object))

    def limbs(self, x: np.ndarray) -> np.ndarray:
        found = [self.rounded(x)]
        for _ in range(self.count - 1):
            x = x - found[-1].astype(object)
            found.append(self.rounded(x))
        return np.array(found)

    def rounded(self, x: np.ndarray) -> np.ndarray:
        return x.astype(complex)

    def log(self, x: np.ndarray) -> np.ndarray:
        return np.log(_MIDPOINT(x))


def with_limbs(count: int) -> Arithmetic:
    """The fastest arithmetic that is as precise as a sum of so many doubles."""
    if count == 1:
        return Arithmetic()
    return _FlintNumbers(count) if count > _MOST_COMPILED_LIMBS or why_not_compiled() else _CompiledLimbs(count)


def series_product(x: Any, y: Any) -> Any:
    """The product of series that run along the last axis, as long as y. The other axes broadcast."""
    if isinstance(y, Limbs):
        return y.times_series(x)
    length = y.shape[-1]
    total = x[..., :1] * y
    for n in range(1, min(x.shape[-1], length)):
        total[..., n:] += x[..., n : n + 1] * y[..., : length - n]
    return total


def row_products(x: Any, y: Any, pattern: Pattern) -> Any:
    """The pattern's sums of x[left]·y[right], for y[row, node], and x[row, node] or x[row, 1]."""
    return y.times_rows(x, pattern) if isinstance(y, Limbs) else pattern.apply(x, y)
