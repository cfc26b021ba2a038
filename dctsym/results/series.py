"""What a series at one point and a series over arrays have in common: their conventions and their operators."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from dctsym.core import limits
from dctsym.errors import InputError
from dctsym.kinematics import numbers
from dctsym.results.doubles import DoubleSeries

Operation = Callable[[Any, Any], Any]


class OrderError(InputError, IndexError):
    """A coefficient above the order of a series was asked for."""


class Series(ABC):
    """A Laurent series in ε with errors. `dimension` and `mu_squared` are None in a mixture."""

    dimension: Fraction | None
    normalization: str
    mu_squared: Any

    __array_ufunc__ = None  # so that NumPy leaves the arithmetic to us
    _op_priority = 20.0  # and SymPy too
    __iter__ = None  # indices are powers of ε, so counting from 0 would skip the poles; see `orders`

    @abstractmethod
    def _combine(self, other: Any, operation: Operation) -> Any:
        """operation(self, other) for `operator.add`, `operator.mul`, `divide` or `divide_into`."""

    @abstractmethod
    def _doubles(self) -> DoubleSeries:
        """The series as an operand of arithmetic in double precision."""

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Series) and not (self.normalization == other.normalization and _same_mu(self, other)):
            raise InputError(
                f"cannot add series of different normalizations: {convention(self)} and {convention(other)}"
            )
        return self._combine(other, operator.add)

    def __mul__(self, other: Any) -> Any:
        return self._combine(other, operator.mul)

    __radd__, __rmul__ = __add__, __mul__

    def __pos__(self) -> Any:
        return self

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return -(-self + other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self._combine(other, divide)

    def __rtruediv__(self, other: Any) -> Any:
        return self._combine(other, divide_into)

    def __pow__(self, exponent: int) -> Any:
        n = numbers.whole_number(exponent, "the exponent of a series")
        limits.check("the exponent of a series", abs(n), limits.POWER)
        return reduce(operator.mul, [self if n > 0 else 1 / self] * abs(n)) if n else self / self


def divide(x: Any, y: Any) -> Any:
    return x * y.reciprocal()


def divide_into(x: Any, y: Any) -> Any:
    return y * x.reciprocal()


def mixed_convention(x: Series, y: Series) -> dict[str, Any]:
    """The dimension, the normalization and μ² of a sum or a product."""
    return {
        "dimension": x.dimension if x.dimension == y.dimension else None,
        "normalization": " and ".join(sorted({*x.normalization.split(" and "), *y.normalization.split(" and ")})),
        "mu_squared": x.mu_squared if _same_mu(x, y) else None,
    }


def _same_mu(x: Series, y: Series) -> bool:
    pair = x.mu_squared, y.mu_squared
    if pair[0] is pair[1] or not any(isinstance(mu, np.ndarray) for mu in pair):
        return pair[0] is pair[1] or bool(pair[0] == pair[1])
    if any(mu is None for mu in pair):
        return False
    try:
        first, second = np.broadcast_arrays(*(np.asarray(mu, float) for mu in pair))
    except (ValueError, OverflowError):
        return False
    return np.array_equal(first, second, equal_nan=True)


def convention(result: Any) -> str:
    """The normalization and μ² of a series or a Scan."""
    mu = result.mu_squared
    if isinstance(mu, np.ndarray):
        shown = f"an array {np.array2string(mu.ravel(), precision=4, threshold=3, edgeitems=1)}"
    else:
        shown = "mixed" if mu is None else numbers.text(mu)
    return f"normalization {result.normalization}, mu^2 = {shown}"
