"""Taylor series on a segment η = c (1 + x)/(1 − x).

With A = 2z₀c − C and w = (2z₀c + C)/A, an equation becomes (1 + wx)(1 − x) dJ/dx = g J − t, where g = 2z₀cκ/A and
t = (2c/A) Σ z J. In the differences e_k = k c_k − (k − 1) c_{k−1} this is e_{k+1} = g c_k − w e_k − t_k.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import repeat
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
from dctsym.flow.precision import ball, coefficients, disc
from dctsym.flow.recurrence import LONG, BallEquation, Sources, combination, falling_precision, quotients
from dctsym.kinematics.point import parts

_ZERO, _ONE = acb(0), acb(1)


class _Recurrence(NamedTuple):
    """w, g and the factor of each source, all times `denominator`, which there is at high precision."""

    w: acb
    g: acb
    sources: Sources
    denominator: acb | None = None


class _Block:
    """The terms x^k for k in `span`, which share a precision. `solved` has them, over x^start, for each equation."""

    def __init__(self, span: slice, edge: acb, is_long: bool) -> None:
        self.span, self.precision = span, ctx.prec
        self.ends = [(x, x**span.start) for x in (edge, -edge)]
        self.solved: list[acb_poly] = []
        # 1/(k + 1), or k + 1 where dividing by a short number beats multiplying by a long one
        if is_long:
            self.factors = [acb(k + 1) for k in range(span.start, span.stop)]
        else:
            self.factors = quotients(1, 0, 1, 1, span.stop)[span]


def solve_on_segment(
    equations: Sequence[BallEquation],
    a: Fraction,
    path: Path,
    segment: Segment,
    terms: int,
    entry: Sequence[acb],
    advance: Callable[[], None],
) -> tuple[Middle, list[acb]]:
    """The series that take the values `entry` at the outer end, x = radius, and their values at the inner end."""
    edge, twice_centre = ball(segment.radius), acb(*path.direction) * ball(segment.centre) * 2
    has_wedge = path.wedge is not Wedge.NONE
    if has_wedge:
        remainder = disc(bounds.remainder_on_segment(path, segment, a, terms))
    else:
        remainder = disc(bounds.remainder_from_disc(segment, terms))
    largest: list[arb] = []  # without a wedge: a bound on each J over the segment's disc
    bits, values = ctx.prec, []
    blocks = [_Block(span, edge, bits >= LONG) for span in falling_precision(terms, segment.decay)]
    for eq, value in zip(equations, entry):
        recurrence = _formed(eq.exact.z0, eq.C, eq.kappa, eq.sources, twice_centre)
        of_free, of_driven = (_ZERO, eq.volume) if has_wedge else _growth(eq.exact, a, segment, recurrence, largest)
        if bits >= LONG:
            recurrence = _short(eq.exact, a, path, segment) or recurrence._replace(denominator=_ONE)
        driven = _run(recurrence, blocks, _ZERO, remainder * of_driven)
        free = _run(
            _Recurrence(recurrence.w, recurrence.g, [], recurrence.denominator), blocks, _ONE, remainder * of_free
        )
        constant = (value - _at(blocks, driven, 0)) / _at(blocks, free, 0)
        for block, particular, homogeneous in zip(blocks, driven, free):
            ctx.prec = block.precision
            block.solved.append(homogeneous * +constant + particular)
        values.append(_at(blocks, [block.solved[-1] for block in blocks], 1))
        if not has_wedge:
            largest.append((of_driven + abs(constant) * of_free).abs_upper())
        advance()
    return Middle(segment, terms, [(block.span.start, block.solved) for block in blocks]), values


def _at(blocks: list[_Block], series: list[acb_poly], side: int) -> acb:
    """The value at the outer (0) or inner (1) end. It leaves the precision at that of the first block."""
    total = _ZERO
    for block, part in zip(reversed(blocks), reversed(series)):
        ctx.prec = block.precision
        x, power = block.ends[side]
        total += part(x) * power
    return total


def _growth(
    eq: Equation, a: Fraction, segment: Segment, recurrence: _Recurrence, largest: list[arb]
) -> tuple[Any, Any]:
    """Bounds over the segment's disc on the solutions without and with the source."""
    free, driven = bounds.growth_on_disc(segment, recurrence.w, eq.z0 * (2 * a + eq.excess))
    return free, driven * sum(abs(z) * largest[index] for z, index in recurrence.sources)


def _formed(z0: int, C: Any, kappa: Any, sources: Sequence[tuple[Any, int]], twice_centre: Any) -> _Recurrence:
    """In balls or in exact numbers."""
    if not z0:
        ratio = -twice_centre / C
        return _Recurrence(0 * C - 1, 0 * C, [(ratio * z, index) for z, index in sources])
    A = twice_centre - C
    ratio = twice_centre / A
    return _Recurrence((twice_centre + C) / A, ratio * kappa, [(ratio * z, index) for z, index in sources])


def _short(eq: Equation, a: Fraction, path: Path, segment: Segment) -> _Recurrence | None:
    """The recurrence in Gaussian integers over one denominator, if they are much shorter than the precision."""

    def exact(number: Any) -> Any:
        return QQ_I(*map(as_qq, parts(number)))

    sources = [(exact(z), index) for z, index in eq.sources]
    twice_centre = QQ_I(*path.direction) * exact(2 * segment.centre)
    w, g, sources, _ = _formed(eq.z0, exact(eq.C), exact(2 * a + eq.excess), sources, twice_centre)
    common = lcm(*(int(x.denominator) for number in (w, g, *(z for z, _ in sources)) for x in parts(number)))
    if common.bit_length() >= ctx.prec // 4:
        return None
    return _Recurrence(ball(w * common), ball(g * common), [(ball(z * common), i) for z, i in sources], acb(common))


def _run(recurrence: _Recurrence, blocks: list[_Block], first: acb, remainder: acb) -> list[acb_poly]:
    """The solution with c₀ = `first`, block by block, closed by its remainder. Most of the time is spent here."""
    sources, denominator = recurrence.sources, recurrence.denominator
    if not sources and (first.is_zero() or recurrence.g.is_zero()):
        length = blocks[-1].span.stop - blocks[-1].span.start
        *lower, last = [acb_poly([first]), *[acb_poly()] * (len(blocks) - 1)]
        return [*lower, last + acb_poly([remainder]).left_shift(length)]
    c, d, e, parts = first, _ZERO, _ZERO, []
    for block in blocks:
        ctx.prec = block.precision
        w, g, found, factors = +recurrence.w, +recurrence.g, [c], block.factors
        source = coefficients(combination(sources, block.solved), len(factors)) if sources else repeat(_ZERO)
        if denominator is not None:
            found += [c := (d := d + (e := (g * c - w * e - t) / denominator)) / k for k, t in zip(factors, source)]
        elif sources:
            found += [c := (d := d + (e := g * c - w * e - t)) * factor for factor, t in zip(factors, source)]
        else:
            found += [c := (d := d + (e := g * c - w * e)) * factor for factor in factors]
        found[-1:] = [remainder] if block is blocks[-1] else []
        parts.append(acb_poly(found))
    return parts
