"""The three arithmetics in which a cell of the quadrature can be summed, behind one interface.

Their arrays add, multiply, index and sum as NumPy's do, with each other and with doubles, which count as exact.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb

from dctsym.branches.nodes.pairs import Pair
from dctsym.flow.precision import working_precision


@dataclass(frozen=True)
class Doubles:
    """The others change what they do differently."""

    bits: int = 53

    @property
    def rounding(self) -> float:
        return 2.0**-self.bits

    def scope(self) -> AbstractContextManager[None]:
        return nullcontext()

    def of_limbs(self, limbs: Sequence[np.ndarray]) -> Any:
        """The sum of these arrays of doubles, the largest first."""
        return limbs[0]

    def of_balls(self, balls: Any) -> Any:
        return Pair.of_balls(balls).head

    def limbs(self, x: Any) -> np.ndarray:
        """Doubles along a new first axis, which add up to x."""
        return x[None]

    def rounded(self, x: Any) -> np.ndarray:
        return x

    def zeros(self, *shape: int) -> Any:
        return self.of_limbs([np.zeros(shape, complex)])

    def joined(self, arrays: Sequence[Any]) -> Any:
        return np.concatenate(arrays)

    def exp(self, x: Any) -> Any:
        return np.exp(x)

    def log(self, x: Any) -> Any:
        return np.log(x)


@dataclass(frozen=True)
class Pairs(Doubles):
    bits: int = 103

    def of_limbs(self, limbs: Sequence[np.ndarray]) -> Pair:
        return Pair(*limbs[:2])

    def of_balls(self, balls: Any) -> Pair:
        return Pair.of_balls(balls)

    def limbs(self, x: Pair) -> np.ndarray:
        return np.array([x.head, x.tail])

    def rounded(self, x: Pair) -> np.ndarray:
        return x.head

    def joined(self, arrays: Sequence[Pair]) -> Pair:
        return Pair(np.concatenate([x.head for x in arrays]), np.concatenate([x.tail for x in arrays]))

    def exp(self, x: Pair) -> Pair:
        return x.exp()

    def log(self, x: Pair) -> Pair:
        return x.log()


_BALL = np.frompyfunc(acb, 1, 1)
_MIDPOINT = np.frompyfunc(lambda x: acb(x).mid(), 1, 1)


@dataclass(frozen=True)
class Floats(Doubles):
    """Arrays of python-flint's numbers, at any precision. Their radii are not used."""

    def scope(self) -> AbstractContextManager[None]:
        return working_precision(self.bits + 16)

    def of_limbs(self, limbs: Sequence[np.ndarray]) -> np.ndarray:
        return _BALL(np.array(limbs, object)).sum(axis=0)

    def of_balls(self, balls: Any) -> np.ndarray:
        return _MIDPOINT(np.asarray(balls, object))

    def limbs(self, x: np.ndarray) -> np.ndarray:
        found = []
        for _ in range(self.bits // 52 + 1):
            found.append(self.rounded(x))
            x = x - found[-1].astype(object)
        return np.array(found)

    def rounded(self, x: np.ndarray) -> np.ndarray:
        return x.astype(complex)

    def log(self, x: np.ndarray) -> np.ndarray:
        return np.log(_MIDPOINT(x))


Arithmetic = Doubles


def series_product(x: Any, y: Any) -> Any:
    """The product of series that run along the last axis, as long as y. The other axes broadcast."""
    length = y.shape[-1]
    total = x[..., :1] * y
    for n in range(1, min(x.shape[-1], length)):
        total[..., n:] = total[..., n:] + x[..., n : n + 1] * y[..., : length - n]
    return total
