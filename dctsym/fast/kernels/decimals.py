"""A float stands for its shortest decimal, as on the exact routes: 0.1 is 1/10."""

import math
from fractions import Fraction

import numpy as np

from dctsym.fast.kernels.lanes import fused
from dctsym.fast.kernels.steps import step
from dctsym.fast.storage import split

_RANGE = 280
_TENS = np.array([split(Fraction(10) ** n) for n in range(-_RANGE, _RANGE + 1)])


@step
def decimal_tail(x: float) -> tuple[float, float]:
    """The shortest decimal of x minus x, and an error that is 0 unless that decimal could not be told."""
    if x == 0:
        return 0.0, 0.0
    if not 1e-250 < abs(x) < 1e250:
        return 0.0, abs(x) * 2.0**-52
    mantissa, _ = math.frexp(x)
    half_gap = x / mantissa * 2.0**-54
    first = 13 - math.floor(math.log10(abs(x)))
    for places in range(first, first + 5):
        ten, ten_tail = _TENS[_RANGE + places, 0], _TENS[_RANGE + places, 1]
        head = x * ten
        distance = (np.rint(head) - head) - (fused(x, ten, -head) + x * ten_tail)
        distance -= np.rint(distance)
        tail = distance / ten
        if abs(tail) > half_gap * (1 + 1e-9):
            continue
        sure = half_gap / 2 if abs(mantissa) == 0.5 else half_gap  # below a power of two the floats lie closer
        if abs(tail) < sure * (1 - 1e-9) and abs(distance) < 0.5 - 1e-9:
            return tail, 0.0
        break
    return 0.0, half_gap
