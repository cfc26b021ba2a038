"""Laurent coefficients in double precision, at many points: of several integrals, and of one series."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice
from math import prod
from typing import Any

import numpy as np

from dctsym.errors import FailedPointsWarning, InputError, warn
from dctsym.kinematics import Kinematics
from dctsym.kinematics.numbers import whole_number
from dctsym.results.doubles import DoubleSeries, reciprocal_by_point
from dctsym.results.operands import is_array, is_scalar, read_operand
from dctsym.results.series import Operation, OrderError, Series, convention, divide, divide_into, mixed_convention

_SHOWN = 3  # failed points in the repr
_LOST = "the arithmetic met NaN, an overflow, or a divisor that cannot be told from 0"


@dataclass(frozen=True, eq=False, repr=False)
class Scan:
    """`values[point, i, k]` is the coefficient of ε^orders[k] of the integral `powers[i]`; `errors` bounds its error.

    The points are those of the arrays in `inputs`, `X` and `mu_squared`, broadcast to `shape` and flattened.
    `rescued[point]` says that a point was done in higher precision. `failed` gives the reason for each point that has
    no result: its values are NaN and its errors infinite. Integral i is taken at D = dimension + shifts[i] − 2ε, with
    the `numerator` if there is one. `kinematics` is the family, or its record if the scan was read from a file.
    For Feynman integrals of several loops, `on_threshold[point]` says that a point lies exactly on a threshold.

    >>> import dctsym
    >>> bubble = dctsym.Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": "s"})
    >>> scan = bubble.scan({"s": [-1.0, 2.0, 5.0]}, powers=[(1, 1)])
    >>> scan.coefficient(0).imag.round(6).tolist()[2], scan.orders, scan.failed
    (1.404963, (-2, -1, 0), {})
    """

    values: np.ndarray
    errors: np.ndarray
    powers: tuple[tuple[int, ...], ...]
    orders: tuple[int, ...]
    rescued: np.ndarray
    failed: dict[int, str]
    shape: tuple[int, ...]
    inputs: dict[str, np.ndarray]
    X: tuple[np.ndarray, ...]
    shifts: tuple[int, ...]
    dimension: Fraction | None
    normalization: str
    mu_squared: Any  # an exact number, or an array of doubles
    min_digits: int = field(default=0, kw_only=True)
    kinematics: Kinematics | Mapping[str, Any] | None = field(default=None, kw_only=True)
    numerator: str | None = field(default=None, kw_only=True)
    sheet: str | None = field(default=None, kw_only=True)
    on_threshold: np.ndarray | None = field(default=None, kw_only=True)

    def coefficient(self, order: int, powers: Iterable[int] | None = None) -> np.ndarray:
        """The coefficient of ε^order of one integral (by default the first), in the shape of the inputs.

        >>> import dctsym
        >>> scan = dctsym.Family(["l^2 - msq"], ["l"]).scan({"msq": [1, 2]})
        >>> scan.coefficient(-1, powers=(1,)).real.round(8)
        array([1., 2.])
        """
        return self._pick(self.values, order, powers)

    def error(self, order: int, powers: Iterable[int] | None = None) -> np.ndarray:
        """The bound on the error of `coefficient`. It takes the same `order` and `powers`.

        >>> import dctsym
        >>> scan = dctsym.Family(["l^2 - msq"], ["l"]).scan({"msq": [1, 2]})
        >>> bool(scan.error(0).max() < 1e-10)
        True
        """
        return self._pick(self.errors, order, powers)

    def series(self, powers: Iterable[int] | None = None) -> "LaurentArray":
        """One integral (by default the first) as a series, with the arithmetic of a `Laurent`.

        >>> import dctsym
        >>> scan = dctsym.Family(["l^2 - msq"], ["l"]).scan({"msq": [1, 2]})
        >>> (3 * scan.series(powers=(1,)))[-1].real.round(8)
        array([3., 6.])
        """
        column = self._column(powers)
        own: dict[str, Any] = {name: getattr(self, name)[:, column] for name in ("values", "errors")}
        own |= {"powers": self.powers[column], "shifts": self.shifts[column]}
        return LaurentArray(**vars(self) | own)

    def _column(self, powers: Iterable[int] | None) -> slice:
        if powers is not None and not np.iterable(powers):
            raise InputError(f"powers must be those of one integral, such as {self.powers[0]}")
        wanted = self.powers[0] if powers is None else tuple(powers)
        if wanted not in self.powers:
            raise InputError(f"the scan does not hold the integral {wanted}")
        return slice(index := self.powers.index(wanted), index + 1)

    def _pick(self, array: np.ndarray, order: int, powers: Iterable[int] | None) -> np.ndarray:
        column, order = self._column(powers), whole_number(order, "the power of epsilon")
        if order > self.orders[-1]:
            raise OrderError(f"the scan ends at order {self.orders[-1]}; ask for a higher `order` to reach eps^{order}")
        found = array[:, column, max(order - self.orders[0], 0)]
        if order < self.orders[0]:
            found = np.where(np.isfinite(found), 0, found)
        return found.reshape(self._axes)

    @property
    def _axes(self) -> tuple[int, ...]:
        """The shape of a coefficient."""
        return self.shape

    def __repr__(self) -> str:
        return self._summary(f"{len(self.powers)} integral{'s' * (len(self.powers) != 1)}")

    def _summary(self, content: str) -> str:
        """In plain ASCII, which every console can print."""
        points, grid = len(self.values), f" {self.shape}" if len(self.shape) > 1 else ""
        dimension = "mixed dimensions" if self.dimension is None else f"D = {self.dimension} - 2 eps"
        marked = 0 if self.on_threshold is None else np.count_nonzero(self.on_threshold)
        lines = [
            f"Scan of {content} at {points} point{'s' * (points != 1)}{grid}, "
            f"eps^{self.orders[0]} to eps^{self.orders[-1]}",
            f"  {dimension}, {convention(self)}",
            *[f"  numerator {self.numerator}"] * (self.numerator is not None),
            *[f"  sheet {self.sheet}"] * (self.sheet is not None),
            f"  {np.count_nonzero(self.rescued)} rescued, {len(self.failed)} failed"
            + f", {marked} exactly on a threshold" * bool(marked),
            *(f"  point {point}: {reason}" for point, reason in islice(self.failed.items(), _SHOWN)),
        ]
        return "\n".join(lines).encode("ascii", "backslashreplace").decode()


@dataclass(frozen=True, eq=False, repr=False)
class LaurentArray(Scan, Series):
    """One series at many points. As with a `Laurent`, `series[k]` and `series.error(k)` belong to ε^k.

    It has the arithmetic of a `Laurent`, point by point, also with NumPy arrays. `function` names a function of `pv`.
    A tensor has `rank` more axes of length 4, which lie flattened on the second axis of `values`. A `derived` series
    comes from arithmetic: it has no powers, and a pole that cancelled in it stays, as 0 with an error.

    >>> import numpy as np
    >>> from dctsym import epsilon, pv
    >>> (epsilon * pv.A0(np.array([1.0, 2.0])))[0].real.round(9).tolist()
    [1.0, 2.0]
    """

    function: str = ""
    rank: int = field(default=0, kw_only=True)
    derived: bool = field(default=False, kw_only=True)

    def __getitem__(self, order: int) -> np.ndarray:
        return self.coefficient(order)

    @property
    def order(self) -> int:
        """The highest power of ε that is known."""
        return self.orders[-1]

    @property
    def real(self) -> "LaurentArray":
        """The series of the real parts of the coefficients."""
        return self._mapped(np.real)

    @property
    def imag(self) -> "LaurentArray":
        """The series of the imaginary parts of the coefficients."""
        return self._mapped(np.imag)

    def conjugate(self) -> "LaurentArray":
        """The series of the complex conjugates of the coefficients.

        >>> from dctsym import pv
        >>> pv.B0([1, 2], 0, 0).conjugate()[0].imag.round(5)
        array([-3.14159, -3.14159])
        """
        return self._mapped(np.conjugate)

    def __neg__(self) -> "LaurentArray":
        return self._mapped(np.negative)

    def __repr__(self) -> str:
        summary = self._summary(f"a tensor of rank {self.rank}" if self.rank else "one series")
        return f"{self.function}: {summary}" if self.function else summary

    @property
    def _axes(self) -> tuple[int, ...]:
        return self.shape + (4,) * self.rank

    def _column(self, powers: Iterable[int] | None) -> slice:
        super()._column(powers)
        return slice(None)

    @classmethod
    def _of(cls, series: Series) -> "LaurentArray":
        """A series at one point, rounded to doubles."""
        convention = series.dimension, series.normalization, series.mu_squared
        empty = cls(np.empty(0), np.empty(0), (), (), np.zeros(1, bool), {}, (), {}, (), (), *convention)
        return empty._result(series._doubles(), 0, [])

    def _doubles(self) -> DoubleSeries:
        shape = len(self.orders), *self._axes
        arrays = (np.moveaxis(array, 2, 0).reshape(shape) for array in (self.values, self.errors))
        return DoubleSeries(self.orders[0], *arrays).stripped(-np.inf if self.derived else 0)

    def _mapped(self, part: Callable[[np.ndarray], np.ndarray]) -> "LaurentArray":
        series = self._doubles()
        mapped = DoubleSeries(series.start, np.array(part(series.values), complex), series.errors.copy())
        return self._result(mapped, self.rank, [self])

    def _combine(self, other: Any, operation: Operation) -> Any:
        if not (isinstance(other, Series) or is_scalar(other) or is_array(other)):
            return NotImplemented
        with np.errstate(all="ignore"):
            left, rank, sources, shared = self._doubles(), self.rank, [self], {}
            if isinstance(other, Series):
                other = other if isinstance(other, LaurentArray) else self._of(other)
                right, rank, shared = other._doubles(), max(rank, other.rank), mixed_convention(self, other)
                if self.rank and other.rank and self.rank != other.rank:
                    raise InputError(f"cannot combine tensors of the ranks {self.rank} and {other.rank}")
                left, right = left.at(..., *[None] * (rank - self.rank)), right.at(..., *[None] * (rank - other.rank))
                sources.append(other)
            else:
                right = read_operand(other, self.dimension, self.order, len(left.values))
            try:
                np.broadcast_shapes(left.shape, right.shape)
            except ValueError:
                raise InputError(f"the shapes {left.shape} and {right.shape} do not broadcast together") from None
            if operation in (divide, divide_into):
                dividend, divisor = (left, right) if operation is divide else (right, left)
                if not divisor.shape and not (abs(divisor.values) > divisor.errors).any():
                    raise InputError("division by a series whose leading coefficient cannot be told from 0")
                result = dividend * reciprocal_by_point(divisor)
            else:
                result = operation(left, right)
            if not len(result.values):  # exactly 0, except where an operand has no value
                result = result.between(result.order, result.order)
                result.errors[:, ~(left.is_finite() & right.is_finite())] = np.inf
            return replace(self, **shared)._result(result.with_vanishing_poles(), rank, sources)

    def _result(self, series: DoubleSeries, rank: int, sources: list["LaurentArray"]) -> "LaurentArray":
        """A new series in this convention, with the failed and rescued points of its sources."""
        series = series.between(min(series.start, series.order), series.order)
        shape, orders = series.shape[: len(series.shape) - rank], tuple(range(series.start, series.order + 1))
        values, errors = (
            np.moveaxis(array.reshape(len(orders), prod(shape), 4**rank), 0, 2)
            for array in (series.values, series.errors)
        )
        rescued, marks = np.zeros(shape, bool), None
        failed: dict[int, str] = {}
        inputs: dict[str, np.ndarray] = {}
        for source in reversed(sources):
            rescued |= source.rescued.reshape(source.shape)
            if source.on_threshold is not None:
                marks = source.on_threshold.reshape(source.shape) | (np.zeros(shape, bool) if marks is None else marks)
            failed |= _broadcast_failures(source, shape)
            inputs |= source.inputs
        lost = np.flatnonzero(~series.is_finite().reshape(len(values), 4**rank).all(axis=1)).tolist()
        if new := {point: _LOST for point in lost if point not in failed}:
            warn(FailedPointsWarning.of(new, len(values)))
        if failed := dict(sorted((failed | new).items())):
            values[list(failed)], errors[list(failed)] = complex(np.nan, np.nan), np.inf
        X = next((source.X for source in sources if source.X), ())
        fields = values, errors, ((),), orders, rescued.ravel(), failed, shape, inputs, X, (0,)
        shared, on_threshold = (
            (self.dimension, self.normalization, self.mu_squared),
            None if marks is None else marks.ravel(),
        )
        return LaurentArray(*fields, *shared, on_threshold=on_threshold, rank=rank, derived=True)


def _broadcast_failures(scan: Scan, shape: tuple[int, ...]) -> dict[int, str]:
    if not scan.failed or scan.shape == shape:
        return scan.failed
    origins = np.broadcast_to(np.arange(len(scan.values)).reshape(scan.shape), shape).ravel()
    return {point: scan.failed[origins[point]] for point in np.flatnonzero(np.isin(origins, [*scan.failed])).tolist()}
