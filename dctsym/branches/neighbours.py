"""What one point of a scan leaves for the next: hints that save time, and on which no result relies.

Whoever takes a hint checks it as they would their own first guess.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_hints: ContextVar[dict[Hashable, Any] | None] = ContextVar("hints", default=None)


@contextmanager
def neighbouring_points() -> Iterator[None]:
    """The integrals that are computed inside this share their hints."""
    token = _hints.set({})
    try:
        yield
    finally:
        _hints.reset(token)


def hints() -> dict[Hashable, Any]:
    """What the points before have left, to be read and written. Outside a scan it is empty, and is forgotten."""
    found = _hints.get()
    return {} if found is None else found
