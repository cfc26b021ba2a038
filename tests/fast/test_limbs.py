"""The kernels' arithmetic of two to four limbs against python-flint, on this processor and on one without FMA."""

import os
import subprocess
import sys

import numpy as np
import pytest
from flint import acb

from dctsym.fast.launching.tables import ROUNDING
from dctsym.fast.storage import LANES, Packed, doubles, vectors
from dctsym.flow.precision import working_precision

pytest.importorskip("numba")

from dctsym.fast.kernels.compiler import Kernel

ROWS = 40


@Kernel
def operate(work):
    for i in range(len(work.x)):
        x, y = work.x[i], work.y[i]
        work.found[0, i], work.found[1, i], work.found[2, i] = x + y, x * y, x / y
        work.found[3, i] = (x + y) * y


def operands(limbs):
    """In all rows but every fourth, x + y cancels in one limb or more; the last rows are far from 1 in size."""
    random = np.random.default_rng(limbs)
    x, y = np.cumprod(random.uniform(-1, 1, (2, ROWS, 2, limbs, LANES)) * 2.0**-54, axis=3) * 2.0**54
    for row in range(ROWS):
        same = min(row % 4, limbs - 1)
        y[row, :, :same] = -x[row, :, :same]
        y[row, :, same:] = x[row, :, same:] * random.uniform(-1, 1, (2, limbs - same, LANES))
    x[-4:] *= 2.0**400
    y[-4:] *= 2.0**400
    return x, y


def balls(array):
    numbers = np.moveaxis(array, 3, 1).reshape(-1, *array.shape[1:3])
    return [sum(acb(re, im) for re, im in number.T.tolist()) for number in numbers]


def check(limbs):
    work = Packed(**{name: vectors(*shape, parts=2, limbs=limbs) for name, shape in SHAPES.items()})
    doubles(work.x)[:], doubles(work.y)[:] = given = operands(limbs)
    operate(work, description="a test")
    with working_precision(800):
        for x, y, total, product, ratio, chained in zip(*map(balls, (*given, *doubles(work.found)))):
            assert abs(total - (x + y)) < ROUNDING[limbs] * (abs(x) + abs(y))
            assert abs(product - x * y) < ROUNDING[limbs] * abs(x * y)
            assert abs(ratio - x / y) < 2 * ROUNDING[limbs] * abs(x / y)
            assert abs(chained - total * y) < ROUNDING[limbs] * abs(total * y)  # a sum that cancelled is a sound number


SHAPES = {"x": [ROWS], "y": [ROWS], "found": [4, ROWS]}


@pytest.mark.parametrize("limbs", [2, 3, 4, 5, 6, 7])
def test_arithmetic(limbs):
    check(limbs)


def test_arithmetic_without_fused_multiply_add(tmp_path):
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, __file__], env=os.environ | plain, check=True)


if __name__ == "__main__":
    for count in (2, 3, 4):
        check(count)
