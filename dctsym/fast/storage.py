"""NumPy arrays of the kernels' numbers."""

from fractions import Fraction
from functools import cache
from math import nan, prod
from typing import Any

import numpy as np

LANES = 8  # points that one vector instruction handles
MAX_LIMBS = 4  # doubles that make up one real number
_ALIGNMENT = 8 * LANES


class NumberArray(np.ndarray):
    """A contiguous array whose items are doubles of shape (parts, limbs, lanes); see kernels/lanes.py."""


@cache
def _item(parts: int, limbs: int, lanes: int) -> np.dtype:
    return np.dtype([("number", np.float64, (parts, limbs, lanes))])


def vectors(*shape: int, parts: int = 1, limbs: int = 1) -> Any:
    """Room for numbers with all lanes, aligned for vector instructions."""
    item = _item(parts, limbs, LANES)
    memory = np.empty(prod(shape) * item.itemsize + _ALIGNMENT, np.uint8)
    return NumberArray(shape, item, memory, -memory.ctypes.data % _ALIGNMENT)


def scalars(doubles: np.ndarray) -> Any:
    """A table of one-lane numbers, from doubles whose last two axes are the parts and the limbs."""
    *shape, parts, limbs = doubles.shape
    return NumberArray(tuple(shape), _item(parts, limbs, 1), np.ascontiguousarray(doubles, np.float64))


def doubles(array: NumberArray) -> np.ndarray:
    """The same memory as plain doubles, with three more axes."""
    return np.ndarray(array.shape + array.dtype[0].shape, np.float64, array)


def split(value: Fraction, limbs: int = 2) -> tuple[float, ...]:
    """The first limbs of an exact number; NaN if it is too large for a double."""
    top, bottom, found = value.numerator, value.denominator, []
    try:
        for _ in range(limbs):
            found.append(top / bottom)
            limb_top, limb_bottom = found[-1].as_integer_ratio()
            top, bottom = top * limb_bottom - limb_top * bottom, bottom * limb_bottom
    except OverflowError:
        return (nan,) * limbs
    return tuple(found)
