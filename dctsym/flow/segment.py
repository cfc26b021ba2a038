"""Taylor series on a segment η = c (1 + x)/(1 − x).

With A = 2z₀c − C and w = (2z₀c + C)/A, an equation becomes (1 + wx)(1 − x) dJ/dx = g J − t, where g = 2z₀cκ/A and
t = (2c/A) Σ z J. In the differences e_k = k c_k − (k − 1) c_{k−1} this is e_{k+1} = g c_k − w e_k − t_k.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import repeat
from math import ceil, lcm, log2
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
from dctsym.flow.recurrence import LONG_BITS, BallEquation, Sources, combination, falling_precision, quotients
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
    """The series that take the values `entry` at the outer end, x = radius, and their values at the inner end.

    The head of a series is p + c₀h, from one run with the source and one without. It encloses c₀ to half the digits,
    which is all that the tail needs: so the tail takes a single run, and then gives c₀ in full.
    """
    edge, twice_centre = ball(segment.radius), acb(*path.direction) * ball(segment.centre) * 2
    bits, has_wedge = ctx.prec, path.wedge is not Wedge.NONE
    steepest = max(abs(2 * float(a) + eq.exact.excess) for eq in equations)
    head, tail = _blocks(segment, edge, terms, steepest)
    blocks, cut = head + tail, head[-1].span.stop
    rough, remainder = (
        disc(bounds.remainder_on_segment(path, segment, a, n) if has_wedge else bounds.remainder_from_disc(segment, n))
        for n in (cut, terms)
    )
    rough, last_power = rough * edge**cut, edge**terms
    largest: list[arb] = []  # without a wedge: a bound on each J over the segment's disc
    remainders, values = [], []
    for eq, value in zip(equations, entry):
        recurrence = _formed(eq.exact.z0, eq.C, eq.kappa, eq.sources, twice_centre)
        of_free, size = (_ZERO, eq.volume) if has_wedge else _growth(eq.exact, a, segment, recurrence, largest)
        if bits >= LONG_BITS:
            recurrence = _short(eq.exact, a, path, segment) or recurrence._replace(denominator=_ONE)
        driven, p = _run(recurrence, recurrence.sources, head, (_ZERO, _ZERO, _ZERO))
        free, h = _run(recurrence, [], head, (_ONE, _ZERO, _ZERO))
        unit = _at(head, free, 0)
        rest = value - _at(head, driven, 0) if eq.sources else value
        constant = (rest - rough * size) / (unit + rough * of_free)
        if not has_wedge:
            size = (size + abs(constant) * of_free).abs_upper()
            largest.append(size)
        remainders.append(remainder * size)
        beyond = remainders[-1] * last_power
        late, _ = _run(recurrence, recurrence.sources, tail, [x + constant * y for x, y in zip(p, h)])
        total = _at(tail, late, 0)
        ctx.prec = bits
        constant, series = (rest - total - beyond) / unit, []
        for block, particular, homogeneous in zip(head, driven, free):
            ctx.prec = block.precision
            scaled = homogeneous * +constant
            series.append(scaled + particular if eq.sources else scaled)
        series += late
        for block, part in zip(blocks, series):
            block.solved.append(part)
        values.append(_at(blocks, series, 1) + beyond)
        advance()
    return Middle(segment, terms, [(block.span.start, block.solved) for block in blocks], remainders), values


def _blocks(segment: Segment, edge: acb, terms: int, kappa: float) -> tuple[list[_Block], list[_Block]]:
    """The head and the tail. The error that the head leaves in c₀ reaches the tail through h_k ~ k^(κ/2 − 1)."""
    margin = 4 + max(kappa / 2 - 1, 0) * log2(terms)
    cut = min(ceil((segment.gain * terms + margin) / (segment.gain + segment.decay)), terms)
    is_long = ctx.prec >= LONG_BITS
    blocks = [_Block(span, edge, is_long) for span in falling_precision(terms, segment.decay, cut)]
    count = sum(block.span.start < cut for block in blocks)
    return blocks[:count], blocks[count:]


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
    """The w, g and source factors of the formula at the top of this module, in balls or in exact numbers."""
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


def _run(
    recurrence: _Recurrence, sources: Sources, blocks: list[_Block], state: Sequence[acb]
) -> tuple[list[acb_poly], Sequence[acb]]:
    """The coefficients in these blocks, and the state (c, k·c, e) after them. Most of the time is spent here."""
    (c, d, e), denominator = state, recurrence.denominator
    if not sources and d.is_zero() and e.is_zero() and (c.is_zero() or recurrence.g.is_zero()):
        return [acb_poly([] if block.span.start else [c]) for block in blocks], (_ZERO, _ZERO, _ZERO)
    parts = []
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
        parts.append(acb_poly(found[:-1]))
    return parts, (c, d, e)
