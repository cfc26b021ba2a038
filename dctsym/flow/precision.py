"""Scoped precision for python-flint, and conversions into its balls."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flint import acb, acb_poly, arb, ctx

from dctsym.core.rationals import as_fmpq
from dctsym.kinematics.constants import Constant

_LOCK = threading.RLock()  # python-flint's precision is shared by all threads
if hasattr(os, "register_at_fork"):  # a child must not inherit the lock from a thread that it does not have
    os.register_at_fork(before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Hold python-flint at this precision for one thread, and restore its settings afterwards."""
    with _LOCK:
        saved = ctx.prec, ctx.cap
        try:
            ctx.prec = bits
            yield
        finally:
            ctx.prec, ctx.cap = saved


def real_ball(number: Any) -> arb:
    """A ball around any exact rational, or a scale that holds π."""
    return number.ball() if type(number) is Constant else arb(as_fmpq(number))


def ball(number: Any) -> acb:
    """A ball around an exact rational or Gaussian rational."""
    return acb(real_ball(number.x), real_ball(number.y)) if hasattr(number, "y") else acb(real_ball(number))


def disc(radius: arb) -> acb:
    """A ball that holds every complex number whose modulus is at most `radius`."""
    bound = arb(0, radius.abs_upper() if radius.is_finite() else "inf")
    return acb(bound, bound)


def coefficients(series: acb_poly, length: int) -> list[acb]:
    """Exactly `length` coefficients; FLINT itself drops trailing zeros."""
    found = series.coeffs()
    if len(found) < length:
        return found + [acb(0)] * (length - len(found))
    del found[length:]
    return found
