"""Taylor series on a segment η = c (1 + x)/(1 − x).

With A = 2z₀c − C and w = (2z₀c + C)/A, an equation becomes (1 + wx)(1 − x) dJ/dx = g J − t, where g = 2z₀cκ/A and
t = (2c/A) Σ z J. In the differences e_k = k c_k − (k − 1) c_{k−1} this is e_{k+1} = g c_k − w e_k − t_k.
"""

from collections.abc import Callable, Sequence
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
from dctsym.flow.precision import ball, coefficients, disc
from dctsym.flow.recurrence import LONG, BallEquation, Sources, combination, falling_precision, quotients
from dctsym.kinematics.point import parts

_ZERO, _ONE = acb(0), acb(1)


class _Recurrence(NamedTuple):
    """w, g and the factor of each source, all times `denominator` if there is one."""

    w: acb
    g: acb
    sources: Sources
    denominator: acb | None = None


def solve_on_segment(
    equations: Sequence[BallEquation],
    a: Fraction,
    path: Path,
    segment: Segment,
    terms: int,
    entry: Sequence[acb],
    advance: Callable[[], None],
) -> Middle:
    """The series that take the values `entry` at the outer end, x = radius."""
    edge, twice_centre = ball(segment.radius), acb(*path.direction) * ball(2 * segment.centre)
    has_wedge = path.wedge is not Wedge.NONE
    if has_wedge:
        remainder = disc(bounds.remainder_on_segment(path, segment, a, terms))
    else:
        remainder = disc(bounds.remainder_from_disc(segment, terms))
    largest: list[arb] = []  # without a wedge: a bound on each J over the segment's disc
    is_long = ctx.prec >= LONG
    divisors = [acb(k) for k in range(1, terms)] if is_long else quotients(1, 0, 1, 1, terms - 1)
    solved: list[acb_poly] = []
    for eq, value in zip(equations, entry):
        recurrence = _rounded(eq, twice_centre)
        of_free, of_driven = (0, eq.volume) if has_wedge else _growth(eq.exact, a, segment, recurrence, largest)
        if is_long:
            recurrence = _short(eq.exact, a, path, segment) or recurrence
        run = _run_long if is_long else _run
        driven = [_ZERO] * terms
        if eq.sources:
            driven = run(
                recurrence, divisors, terms, segment.decay, coefficients(combination(recurrence.sources, solved), terms)
            )
        driven.append(remainder * of_driven)
        free = [*run(recurrence, divisors, terms, segment.decay, None), remainder * of_free] if eq.exact.z0 else [_ONE]
        particular, homogeneous = acb_poly(driven), acb_poly(free)
        constant = (value - particular(edge)) / homogeneous(edge)
        solved.append(particular + homogeneous * constant)
        if not has_wedge:
            largest.append((of_driven + abs(constant) * of_free).abs_upper())
        advance()
    return Middle(segment, terms, solved)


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


def _rounded(eq: BallEquation, twice_centre: acb) -> _Recurrence:
    return _formed(eq.exact.z0, eq.C, eq.kappa, eq.sources, twice_centre)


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
    recurrence: _Recurrence, reciprocals: list[acb], terms: int, decay: float, source: list[acb] | None
) -> list[acb]:
    """The solution with c₀ = 0 for a source, or with c₀ = 1 for none. Most of the time is spent in these two lines."""
    w, g, _, _ = recurrence
    c, d, e = _ZERO if source else _ONE, _ZERO, _ZERO
    found = [c]
    for block in falling_precision(terms - 1, decay):
        if source:
            steps = zip(reciprocals[block], source[block])
            found += [c := (d := d + (e := g * c - w * e - t)) * reciprocal for reciprocal, t in steps]
        else:
            found += [c := (d := d + (e := g * c - w * e)) * reciprocal for reciprocal in reciprocals[block]]
    return found


def _run_long(
    recurrence: _Recurrence, divisors: list[acb], terms: int, decay: float, source: list[acb] | None
) -> list[acb]:
    """The same at high precision, where dividing by a short number beats multiplying by a long one."""
    w, g, _, denominator = recurrence
    c, d, e = _ZERO if source else _ONE, _ZERO, _ZERO
    found = [c]
    for block in falling_precision(terms - 1, decay):
        for k in range(block.start, block.stop):
            e = g * c - w * e
            if source:
                e -= source[k]
            if denominator is not None:
                e /= denominator
            d += e
            c = d / divisors[k]
            found.append(c)
    return found
