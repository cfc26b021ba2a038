"""Taylor series on a segment η = c (1 + x)/(1 − x).

With A = 2z₀c − C and w = (2z₀c + C)/A, an equation becomes (1 + wx)(1 − x) dJ/dx = g J − t, where g = 2z₀cκ/A and
t = (2c/A) Σ z J. In the differences e_k = k c_k − (k − 1) c_{k−1} this is e_{k+1} = g c_k − w e_k − t_k.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

from flint import acb, acb_poly, arb, ctx
from sympy import QQ_I

from dctsym.core.rationals import as_qq
from dctsym.equations.contour import Wedge
from dctsym.equations.system import Equation
from dctsym.flow import bounds
from dctsym.flow.path import Path, Segment
from dctsym.flow.pieces import Middle
from dctsym.flow.precision import ball, coefficients, disc, real_ball
from dctsym.kinematics.point import parts

_LONG = 600  # bits from which short exact coefficients and a falling precision save time


class _Recurrence(NamedTuple):
    """w, g and the factor of each source, all times `denominator` if there is one."""

    w: acb
    g: acb
    sources: list[acb]
    denominator: int | None = None


def solve_on_segment(
    equations: Sequence[Equation],
    a: Fraction,
    path: Path,
    segment: Segment,
    terms: int,
    entry: Sequence[acb],
    advance: Callable[[], None],
) -> Middle:
    """The series that take the values `entry` at the outer end, x = radius."""
    centre = QQ_I(*path.direction) * _exact(segment.centre)
    edge, has_wedge = ball(segment.radius), path.wedge is not Wedge.NONE
    remainder = (
        bounds.remainder_on_segment(path, segment, a, terms)
        if has_wedge
        else bounds.remainder_from_disc(segment, terms)
    )
    largest: list[arb] = []  # without a wedge: a bound on each J over the segment's disc
    divisors = [arb(k) for k in range(1, terms)]
    solved: list[acb_poly] = []
    for eq, value in zip(equations, entry):
        recurrence = _recurrence(eq, 2 * a + eq.excess, centre)
        found = [acb(0)] * terms
        if eq.sources:
            source = sum((solved[index] * z for z, (_, index) in zip(recurrence.sources, eq.sources)), acb_poly())
            found = _run(recurrence, divisors, coefficients(source, terms))
        free = _run(recurrence, divisors, None) if eq.z0 else [acb(1)]
        if has_wedge:
            found.append(disc(remainder * real_ball(eq.volume)))
        else:
            scale = recurrence.denominator or 1
            of_free, of_found = bounds.growth_on_disc(segment, recurrence.w / scale, eq.z0 * (2 * a + eq.excess))
            of_found *= sum(abs(z) * largest[index] for z, (_, index) in zip(recurrence.sources, eq.sources)) / arb(
                scale
            )
            found.append(disc(remainder * of_found))
            free += [disc(remainder * of_free)] * eq.z0
        particular, homogeneous = acb_poly(found), acb_poly(free)
        constant = (value - particular(edge)) / homogeneous(edge)
        solved.append(particular + homogeneous * constant)
        if not has_wedge:
            largest.append((of_found + abs(constant) * of_free).abs_upper())
        advance()
    return Middle(segment, terms, solved)


def _exact(number: Any) -> Any:
    return QQ_I(*map(as_qq, parts(number)))


def _recurrence(eq: Equation, kappa: Fraction, centre: Any) -> _Recurrence:
    def formed(number: Callable[[Any], Any]) -> list[Any]:
        c, C = 2 * number(centre), number(eq.C)
        A = eq.z0 * c - C
        ratio = c / A
        return [(eq.z0 * c + C) / A, eq.z0 * ratio * number(kappa), *(ratio * number(z) for z, _ in eq.sources)]

    if ctx.prec >= _LONG:
        exact = formed(_exact)
        denominator = lcm(*(int(x.denominator) for number in exact for x in parts(number)))
        if denominator.bit_length() < ctx.prec // 4:
            w, g, *sources = (ball(number * denominator) for number in exact)
            return _Recurrence(w, g, sources, denominator)
    w, g, *sources = formed(ball)
    return _Recurrence(w, g, sources)


def _run(recurrence: _Recurrence, divisors: list[arb], source: list[acb] | None) -> list[acb]:
    """The solution with c₀ = 0 for a source, or with c₀ = 1 for none."""
    w, g, _, denominator = recurrence
    c, d, e = acb(source is None), acb(0), acb(0)
    found = [c]
    for block in _falling_precision(len(divisors)):
        for k in block:
            e = g * c - w * e
            if source:
                e -= source[k]
            if denominator:
                e /= denominator
            d += e
            c = d / divisors[k]
            found.append(c)
    return found


def _falling_precision(terms: int) -> Iterator[range]:
    """The indices in blocks. Later terms weigh less, so the precision falls from block to block."""
    bits = ctx.prec
    step = terms if bits < _LONG else 64
    for start in range(0, terms, step):
        ctx.prec = min(bits, 64 + bits * (terms - start) // terms)
        yield range(start, min(start + step, terms))
    ctx.prec = bits
