"""What a scan asks at every point, and what its tasks answer."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from dctsym.errors import InputError
from dctsym.fast.availability import has_numba
from dctsym.fast.planning.plan import POLES, Request
from dctsym.fast.reading.inputs import Inputs
from dctsym.fast.reading.sums import Sums
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.numbers import whole_number
from dctsym.kinematics.options import Options
from dctsym.kinematics.values import sequence

MAX_DIGITS = 15  # that a double can promise


@dataclass(frozen=True)
class Job:
    """The last `branch_count` inputs of the request are X. `compiled` says whether Numba is there.

    With a numerator or a negative power, the request and the options are those of the integrals that `sums` adds up.
    """

    request: Request
    branch_count: int
    options: Options
    min_digits: int
    compiled: bool
    sums: Sums | None = None

    @property
    def orders(self) -> range:
        """The powers of ε in the results of a chunk."""
        return self.sums.orders if self.sums else range(-POLES, self.options.order + 1)

    def empty(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Room for the values and errors of so many points."""
        shape = count, len((self.sums or self.request).powers), len(self.orders)
        return np.empty(shape, complex), np.empty(shape)


class Compiled(NamedTuple):
    """A chunk of points. Those that are neither solved nor failed are left over, to be done one by one."""

    values: np.ndarray
    errors: np.ndarray
    solved: np.ndarray
    rescued: np.ndarray
    failed: dict[int, str]


class Single(NamedTuple):
    """The coefficients of one point as [integral, k], from the order `lowest` on."""

    values: np.ndarray
    errors: np.ndarray
    lowest: int
    rescued: bool


def read_job(
    inputs: Inputs,
    powers: Iterable[Any] | None,
    shifts: Iterable[Any] | None,
    numerator: str | None,
    options: Options,
    min_digits: Any,
) -> Job:
    min_digits = whole_number(min_digits, "min_digits")
    if not 0 <= min_digits <= MAX_DIGITS:
        raise InputError(f"min_digits must lie between 0 and {MAX_DIGITS}; for more digits use `laurent`")
    if numerator is not None and not isinstance(numerator, str):
        raise InputError("the numerator must be text: in a SymPy product, (l*p)^2 and l^2*p^2 cannot be told apart")
    if powers is not None:
        given = sequence(powers, "powers")
        if not given or not all(np.iterable(item) for item in given):
            raise InputError("powers must be a list of power tuples, such as [(1, 1, 1), (2, 1, 0)]")
        powers = tuple(map(inputs.kinematics.read_powers, given))
    if shifts is not None:
        shifts = tuple(whole_number(shift, "a shift") for shift in sequence(shifts, "shifts"))
    family = inputs.kinematics, inputs.symbols, inputs.branch_count
    return _make_job(*family, powers, shifts, numerator, options, min_digits, has_numba())


@lru_cache(maxsize=64)
def _make_job(
    kinematics: Kinematics,
    symbols: tuple[sympy.Symbol, ...],
    branch_count: int,
    powers: tuple[Powers, ...] | None,
    shifts: tuple[int, ...] | None,
    numerator: str | None,
    options: Options,
    min_digits: int,
    compiled: bool,
) -> Job:
    powers = tuple(kinematics.corners()) if powers is None else powers
    shifts = (0,) * len(powers) if shifts is None else shifts
    if len(shifts) != len(powers):
        raise InputError(f"there are {len(powers)} integrals, but {len(shifts)} shifts")
    sums, order = None, max(options.order, -POLES)
    if numerator is not None or min(map(min, powers)) < 0:
        if any(shifts):
            raise InputError("a numerator or a negative power cannot be combined with a shift of the dimension")
        sums = Sums(kinematics, symbols, powers, numerator, options)
        (powers, shifts), order = zip(*sums.integrals), sums.order_needed
    request = Request(kinematics, symbols, powers, shifts, options.dimension)
    return Job(request, branch_count, replace(options, order=order), min_digits, compiled, sums)
