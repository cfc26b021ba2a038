"""Numbers, NumPy arrays and expressions in ε and D as operands of a series over arrays."""

import numbers
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from dctsym.errors import InputError
from dctsym.flow.precision import working_precision
from dctsym.kinematics.numbers import exact
from dctsym.results.doubles import DoubleSeries
from dctsym.results.factors import expand_operand

_BITS = 128


def is_array(operand: Any) -> bool:
    return isinstance(operand, list | tuple) or (hasattr(operand, "__array__") and not is_scalar(operand))


def is_scalar(operand: Any) -> bool:
    return isinstance(operand, numbers.Number | sympy.Expr)


def read_operand(operand: Any, dimension: Fraction | None, order: int, length: int) -> DoubleSeries:
    """With enough orders that it never limits the result, beside a series of this order and length."""
    if is_scalar(operand):
        return expand_in_doubles(operand, dimension, order, length)
    try:
        array = np.asanyarray(operand)
    except ValueError:
        raise InputError("an operand is not a rectangular array") from None
    if array.dtype == object:
        return _expand_each(array, dimension, order, length)
    if array.dtype.kind not in "biufc":
        raise InputError(f"an array of {array.dtype} cannot be combined with a series")
    if array.dtype.kind in "fc" and np.finfo(array.dtype).bits < 64:  # the shortest decimal in its own precision
        array = array.astype(str)
    return DoubleSeries.rounded(np.ma.filled(array.astype(complex), np.nan), max(order + 1, length, 1))


@lru_cache(maxsize=256, typed=True)
def expand_in_doubles(factor: Any, dimension: Fraction | None, order: int, length: int) -> DoubleSeries:
    """`expand_operand`, rounded. The result is shared, and must not be changed."""
    with working_precision(_BITS):
        return DoubleSeries.from_balls(expand_operand(factor, dimension, order, length))


def _expand_each(array: np.ndarray, dimension: Fraction | None, order: int, length: int) -> DoubleSeries:
    """An array of exact numbers or expressions, as (D − 2)·s is. Terms that differ by a number share an expansion."""
    weights: dict[sympy.Expr, dict[int, complex]] = defaultdict(dict)
    for point, item in enumerate(array.flat):
        if not is_scalar(item):
            raise InputError(f"an array that holds a {type(item).__name__} cannot be combined with a series")
        for term, weight in (item if isinstance(item, sympy.Expr) else exact(item)).as_coefficients_dict().items():
            weights[term][point] = complex(weight)
    terms = {term: expand_in_doubles(term, dimension, order, length) for term in weights}
    start = min((series.start for series in terms.values()), default=0)
    last = max([order, *(series.start + length for series in terms.values())]) + 1
    total = DoubleSeries.zero(last, (array.size,)).between(start, last)
    for term, by_point in weights.items():
        points = list(by_point)
        series = expand_in_doubles(term, dimension, last, length).between(start, last)
        part = total.at(points) + series * DoubleSeries.rounded(np.array([*by_point.values()]), len(series.values))
        total.values[:, points], total.errors[:, points] = part.values, part.errors
    shape = (len(total.values), *array.shape)
    return DoubleSeries(start, total.values.reshape(shape), total.errors.reshape(shape)).stripped(absent_below=last)
