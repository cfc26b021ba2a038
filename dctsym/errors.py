"""The errors and warnings that dctsym raises."""

import os
import sys
import warnings
from collections.abc import Mapping
from typing import Any


class DctsymError(Exception):
    """The base of every error that dctsym raises on purpose.

    >>> import dctsym
    >>> try:
    ...     dctsym.pv.A0(1, digits=0)
    ... except dctsym.DctsymError as error:
    ...     print(error)
    digits must be at least 1
    """


class InputError(DctsymError, ValueError):
    """The input is malformed, incomplete or contradictory.

    >>> import dctsym
    >>> dctsym.Family(["l^2 - msq"], ["l"]).laurent()
    Traceback (most recent call last):
    dctsym.errors.InputError: no value for the symbol msq; give it with `at`
    """


class UnsupportedError(InputError):
    """The input makes sense, but lies outside what the method covers.

    >>> import dctsym
    >>> dctsym.pv.B0("4-I", 1, 1, sheet="continued")
    Traceback (most recent call last):
    dctsym.errors.UnsupportedError: sheet="continued" has no value here: ...
    """


class LimitError(InputError):
    """The input exceeds one of the stated limits. docs/accuracy.md lists them.

    >>> import dctsym
    >>> dctsym.pv.A0(1, order=1000)
    Traceback (most recent call last):
    dctsym.errors.LimitError: the size of order ...
    """


class PoleError(InputError):
    """A value was asked for in a dimension where the integral has a pole. `laurent` gives the series there.

    >>> import dctsym
    >>> dctsym.Family(["l^2 - 1"], ["l"]).value(dimension=4)
    Traceback (most recent call last):
    dctsym.errors.PoleError: ...
    """


class PrecisionError(DctsymError, ArithmeticError):
    """The promised digits could not be reached.

    >>> import dctsym
    >>> dctsym.pv.B0(1, 1, "1e-200", dimension=-200)
    Traceback (most recent call last):
    dctsym.errors.PrecisionError: 16 digits cannot be reached: ...
    """


class DctsymWarning(UserWarning):
    """The base of every warning that dctsym gives.

    >>> import warnings, dctsym
    >>> with warnings.catch_warnings(action="ignore", category=dctsym.DctsymWarning):
    ...     family = dctsym.Family(["l^2 + 1"], ["l"])
    """


class AdjustedMomentaWarning(DctsymWarning):
    """Rounded momenta were put on shell or made to add up to zero, or are suspiciously close to a shell.

    >>> import warnings, dctsym
    >>> with warnings.catch_warnings(record=True, action="always") as given:
    ...     _ = dctsym.Family.from_momenta([0, 0], [[0.1 + 0.2, 0, 0, 0.3], [-0.3, 0, 0, -0.3]])
    >>> given[-1].category is dctsym.AdjustedMomentaWarning
    True
    """


class RoundedInvariantWarning(DctsymWarning):
    """A float lies within rounding of a value at which the infrared poles would differ. It was taken as given.

    >>> import warnings, dctsym
    >>> with warnings.catch_warnings(record=True, action="always") as given:
    ...     _ = dctsym.pv.DB0(0.1**2, 0, 0.01)
    >>> given[-1].category is dctsym.RoundedInvariantWarning
    True
    """


class EuclideanWarning(DctsymWarning):
    """Every mass squared of a family is negative, as if its lines had been written in the Euclidean metric.

    >>> import warnings, dctsym
    >>> with warnings.catch_warnings(record=True, action="always") as given:
    ...     _ = dctsym.Family(["l^2 + 1"], ["l"])
    >>> given[-1].category is dctsym.EuclideanWarning
    True
    """


def warn(message: str | DctsymWarning, category: type[DctsymWarning] = DctsymWarning) -> None:
    """Warn at the line of the user's program that called dctsym."""
    frame, level, package = sys._getframe(), 1, os.path.dirname(__file__) + os.sep
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class FailedPointsWarning(DctsymWarning):
    """Some points of a scan or a batch could not be evaluated. The result's `failed` has the reasons.

    >>> import warnings, dctsym
    >>> with warnings.catch_warnings(record=True, action="always") as given:
    ...     _ = dctsym.pv.A0([1.0, float("nan")])
    >>> given[-1].category is dctsym.FailedPointsWarning
    True
    """

    @classmethod
    def of(cls, failed: Mapping[int, str], count: int) -> "FailedPointsWarning":
        """The warning for these reasons by point, among `count` points."""
        point, reason = next(iter(failed.items()))
        return cls(f"{len(failed)} of {count} points failed (see `failed`); point {point}: {reason}")


class NoNumbaWarning(DctsymWarning):
    """A scan runs through python-flint, because Numba is missing. The extra `fast` installs it.

    >>> import warnings, dctsym
    >>> with warnings.catch_warnings(action="ignore", category=dctsym.NoNumbaWarning):
    ...     dctsym.pv.A0([1.0, 2.0]).shape
    (2,)
    """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a long calculation, and `partial` keeps what was done.

    For a scan or a batch that is its result, with the unfinished points as failed. For integrals over branch
    parameters it is the best result so far, with errors that say how good it is, or None if there is none yet.

    >>> import dctsym
    >>> try:
    ...     result = dctsym.pv.A0([1.0, 2.0])
    ... except dctsym.Interrupted as stop:
    ...     result = stop.partial
    """

    def __init__(self, partial: Any, count: int, finished: int | None = None) -> None:
        """`partial` may be a function that builds the result when it is first asked for; then give `finished`."""
        super().__init__()
        self._partial, self._count = partial, count
        self._finished = count - len(partial.failed) if finished is None else finished

    @classmethod
    def with_best(cls, partial: Any) -> "Interrupted":
        """For a calculation that has no points, but gets better as it goes on."""
        return cls(partial, 0, 0)

    @property
    def partial(self) -> Any:
        """What was done before Ctrl-C."""
        if callable(self._partial):
            self._partial = self._partial()
        return self._partial

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.partial, self._count, self._finished)

    def __str__(self) -> str:
        done = (
            f"{self._finished} of {self._count} points were finished; they are"
            if self._count
            else "the best result so far is"
        )
        return f"{done} in this exception's `partial` (at a prompt: sys.last_value.partial)"
