"""NumPy arrays of the kernels' numbers, and the form in which they are handed over."""

import struct
from fractions import Fraction
from functools import cache
from math import nan, prod
from typing import Any

import numpy as np


def _has_wide_vectors() -> bool:
    """Whether the processor has AVX-512, by the names that any version of NumPy gives it."""
    extensions = np.show_config(mode="dicts").get("SIMD Extensions", {})
    names = [*extensions.get("baseline", ()), *extensions.get("found", ())]
    return any(name.startswith(("AVX512", "X86_V4")) for name in names)


LANES = 8 if _has_wide_vectors() else 4  # points that the kernels take at once; more would not fit into the registers
MAX_LIMBS = 6  # doubles that make up one real number of the flow
STORED_LIMBS = MAX_LIMBS + 1  # the program that sets up the equations has one more
_ALIGNMENT = 8 * LANES


class NumberArray(np.ndarray):
    """A contiguous array whose items are doubles of shape (parts, limbs, lanes); see kernels/lanes.py."""


Kind = tuple[Any, int]  # the name of a scalar type, the shape of a number or the names in a record; and the dimensions


class Packed:
    """Named scalars and contiguous arrays, which a kernel reads through one address; see kernels/spans.py.

    The scalars and the arrays' places are fixed once it is made. A subclass that is a dataclass packs its fields.
    """

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)
        self.__post_init__()

    def __post_init__(self) -> None:
        kinds: list[tuple[str, Kind]] = []
        words: list[int] = []
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                if not value.flags.c_contiguous:
                    raise ValueError(f"{name} is not contiguous")
                kinds.append((name, (_item_kind(value.dtype), value.ndim)))
                words += value.ctypes.data, *value.shape
            elif isinstance(value, float):
                kinds.append((name, ("float64", 0)))
                words += struct.unpack("q", struct.pack("d", value))
            else:
                kinds.append((name, ("int64", 0)))
                words.append(value)
        self._words = np.array(words, np.int64)
        self.kinds = tuple(kinds)
        self.signature, self.address = _signature(self.kinds), self._words.ctypes.data

    def __reduce__(self) -> Any:
        raise TypeError("addresses cannot be copied or sent to another process")


_signature = cache(repr)


@cache
def _item_kind(item: np.dtype) -> Any:
    return item.name if item.names is None else item[0].shape or item.names


@cache
def _item(parts: int, limbs: int, lanes: int) -> np.dtype:
    return np.dtype([("number", np.float64, (parts, limbs, lanes))])


def vectors(*shape: int, parts: int = 1, limbs: int = 1) -> Any:
    """Room for numbers with all lanes, aligned for vector instructions."""
    item = _item(parts, limbs, LANES)
    memory = np.zeros(prod(shape) * item.itemsize + _ALIGNMENT, np.uint8)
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
