"""The errors and warnings that dctsym raises."""

import os
import sys
import warnings
from collections.abc import Mapping
from typing import Any


class DctsymError(Exception):
    """The base of every error that dctsym raises on purpose."""


class InputError(DctsymError, ValueError):
    """The input is malformed, incomplete or contradictory."""


class UnsupportedError(InputError):
    """The input makes sense, but lies outside what the method covers."""


class LimitError(InputError):
    """The input exceeds one of the stated limits."""


class PoleError(InputError):
    """A value was asked for in a dimension where the integral has a pole."""


class PrecisionError(DctsymError, ArithmeticError):
    """The promised digits could not be reached."""


class DctsymWarning(UserWarning):
    """The base of every warning that dctsym gives."""


class AdjustedMomentaWarning(DctsymWarning):
    """Rounded momenta were put on shell or made to add up to zero, or are suspiciously close to a shell."""


class RoundedInvariantWarning(DctsymWarning):
    """A float lies within rounding of a value at which the infrared poles would differ. It was taken as given."""


class EuclideanWarning(DctsymWarning):
    """Every mass squared of a family is negative, as if its lines had been written in the Euclidean metric."""


def warn(message: str | DctsymWarning, category: type[DctsymWarning] = DctsymWarning) -> None:
    """Warn at the line of the user's program that called dctsym."""
    frame, level, package = sys._getframe(), 1, os.path.dirname(__file__) + os.sep
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class FailedPointsWarning(DctsymWarning):
    """Some points of a scan or a batch could not be evaluated."""

    @classmethod
    def of(cls, failed: Mapping[int, str], count: int) -> "FailedPointsWarning":
        point, reason = next(iter(failed.items()))
        return cls(f"{len(failed)} of {count} points failed (see `failed`); point {point}: {reason}")


class NoNumbaWarning(DctsymWarning):
    """A scan runs through python-flint, because Numba is missing."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a long calculation, and `partial` keeps what was done.

    For a scan or a batch that is its result, with the unfinished points as failed. For integrals over branch
    parameters it is the best result so far, with errors that say how good it is, or None if there is none yet.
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
