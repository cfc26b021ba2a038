"""What the recurrences in balls share: the equations as balls, tables of rationals, and a falling precision."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from flint import acb, acb_poly, ctx

from dctsym.equations.system import Equation
from dctsym.flow.precision import ball, working_precision

# These constants affect only the time: a precision that is too low shows in the balls, and the attempt is repeated.
LONG_BITS = 600  # From here on, short exact factors are cheaper than their rounded quotients, and no table is kept.
_LIMB_BITS = 64
_GUARD_BITS = 6  # A block of terms has so many more bits than their weight asks for.
_MIN_BLOCK_TERMS = 24
_MAX_BLOCKS = 16

Sources = list[tuple[acb, int]]  # each z with the position of its J


class BallEquation(NamedTuple):
    """An equation with its coefficients at the working precision."""

    exact: Equation
    C: acb
    kappa: acb
    volume: acb
    sources: Sources


def in_balls(equations: Sequence[Equation], a: Fraction) -> list[BallEquation]:
    twice = 2 * ball(a)
    return [
        BallEquation(eq, ball(eq.C), twice + eq.excess, ball(eq.volume), [(ball(z), index) for z, index in eq.sources])
        for eq in equations
    ]


def combination(sources: Sources, series: Sequence[acb_poly]) -> acb_poly:
    """Σ z J."""
    total = None
    for z, index in sources:
        product = series[index] * +z
        total = product if total is None else total + product
    return acb_poly() if total is None else total


def quotients(top: Any, rise: int, bottom: Any, step: int, length: int) -> list[acb]:
    """(top + rise·k)/(bottom + step·k) for at least k < length, and 0 where the denominator is. Both are rational."""
    p, q, bits = int(top.denominator), int(bottom.denominator), ctx.prec
    integers = int(top.numerator) * q, rise * p * q, int(bottom.numerator) * p, step * p * q
    if bits >= LONG_BITS:
        return _quotients.__wrapped__(*integers, length, bits)
    return _quotients(*integers, length + -length % _LIMB_BITS, bits + -bits % _LIMB_BITS)


@lru_cache(maxsize=512)
def _quotients(top: int, rise: int, bottom: int, step: int, length: int, bits: int) -> list[acb]:
    with working_precision(bits):
        return [acb(top + rise * k) / divisor if (divisor := bottom + step * k) else acb(0) for k in range(length)]


def falling_precision(terms: int, decay: float, cut: int = 0) -> Iterator[slice]:
    """The indices in blocks. Each term weighs `decay` bits less, so each block is worked at a lower precision.

    One block begins at `cut`, or a little later.
    """
    bits = ctx.prec
    for block, precision in _blocks(terms, bits, int(16 * decay), cut):
        ctx.prec = precision
        yield block
    ctx.prec = bits


@lru_cache(maxsize=256)
def _blocks(terms: int, bits: int, sixteenths: int, cut: int) -> list[tuple[slice, int]]:
    """Each block with its precision, which falls by whole machine words, since FLINT is fastest on one or two."""
    step = _LIMB_BITS * (bits // (_MAX_BLOCKS * _LIMB_BITS) + 1)
    precisions = [bits, *range((bits - 1) // step * step, 0, -step)]
    starts = [0, *(min(16 * (bits + _GUARD_BITS - lower) // sixteenths + 1, terms) for lower in precisions[1:]), terms]
    place = bisect_left(starts, cut)  # a short block costs more than it saves
    if place > 1 and cut - starts[place - 1] < _MIN_BLOCK_TERMS:
        starts[place - 1] = cut
    elif starts[place] - cut >= _MIN_BLOCK_TERMS:
        starts.insert(place, cut)
        precisions.insert(place, precisions[place - 1])
    return [(slice(start, end), prec) for start, end, prec in zip(starts, starts[1:], precisions) if start < end]
