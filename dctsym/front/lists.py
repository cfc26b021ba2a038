"""Requests for several integrals at once: which integrals are meant, and what is kept of them after Ctrl-C."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from dctsym.errors import InputError, Interrupted
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.values import sequence


def integrals(kinematics: Kinematics, powers: Any = None, top: Iterable[int] | None = None) -> list[Powers]:
    """The integrals in the list `powers`, each once; or else the corner integrals, all or from `top` down."""
    if powers is None:
        return kinematics.corners(with_linear=True, top=None if top is None else kinematics.read_powers(top))
    if top is not None:
        raise InputError("give either `powers`, a list of integrals, or `top`, a sector; not both")
    rows = sequence(powers, "powers")
    if not all(map(_is_row, rows)):
        raise InputError("powers must be a list with the powers of each integral, such as [(1, 1), (2, 1)]")
    return list(dict.fromkeys(map(kinematics.read_powers, rows)))


def one_or_many(kinematics: Kinematics, powers: Any) -> Powers | list[Powers] | None:
    """The powers of one integral as a tuple, those of several as a list, and None for the word "all"."""
    if isinstance(powers, str) and powers == "all":
        return None
    if _is_row(powers) and any(map(_is_row, powers := list(powers))):
        return integrals(kinematics, powers)
    return kinematics.read_powers(powers)


def _is_row(x: Any) -> bool:
    return not isinstance(x, str | bytes) and np.iterable(x)


@contextmanager
def keeping(shape: Callable[[list[Any]], Any]) -> Iterator[None]:
    """After Ctrl-C, brings the list of the best results so far into the shape that the call would have returned."""
    try:
        yield
    except Interrupted as stop:
        raise Interrupted.with_best(shape(stop.partial)) from None
