"""The series at η = ∞, where the boundary condition stands.

For J = η^a Σ c_k η^(−k) and Σ z J = η^a Σ s_k η^(−k), an equation is z₀(κ − 2a + 2k) c_k + C(a − k + 1) c_{k−1} = s_k.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from flint import acb, acb_poly

from dctsym.equations.system import Equation
from dctsym.flow import bounds
from dctsym.flow.path import Path
from dctsym.flow.pieces import End
from dctsym.flow.precision import coefficients, disc, real_ball
from dctsym.flow.recurrence import BallEquation, combination, falling_precision, quotients


def series_at_infinity(
    equations: Sequence[Equation], a: Any, terms: int, number: Callable[[Any], Any]
) -> list[list[Any]]:
    """For each equation, the first c_k, exactly.

    `number` takes an int, a Fraction or a coefficient of the equations into the field of `a`: rationals or rational
    functions.
    """
    lengths = _lengths(equations, terms)
    exponents = [a - number(k) for k in range(max(lengths, default=0))]
    solved: list[list[Any]] = []
    for eq, length in zip(equations, lengths):
        source = [number(0)] * (length + 1)
        for z, index in eq.sources:
            factor = number(z)
            source = [s + factor * c for s, c in zip(source, solved[index])]
        C, series = number(eq.C), [number(eq.volume)]
        for k in range(1, length):
            if eq.z0:
                series.append((source[k] - C * exponents[k - 1] * series[-1]) / (eq.excess + 2 * k))
            else:
                series.append(source[k + 1] / (C * exponents[k]))
        solved.append(series)
    return [series[:terms] for series in solved]


def solve_at_infinity(equations: Sequence[BallEquation], a: Fraction, path: Path, terms: int) -> End:
    """The same in balls, in units of the outer end, and closed by the remainder, which also bounds each later term.

    An equation that is singular beyond that end is solved downwards from there, which is the stable direction.
    """
    eta = acb(*path.direction) * real_ball(path.outer)
    leading, remainder = eta ** real_ball(a), disc(bounds.remainder_at_infinity(path, a, terms))
    lengths = _lengths([eq.exact for eq in equations], terms + 1)
    exponents, inverses = quotients(a, -1, 1, 0, max(lengths)), quotients(1, 0, a, -1, max(lengths))
    divisors = {excess: quotients(1, 0, excess, 2, max(lengths)) for excess in {eq.exact.excess for eq in equations}}
    solved: list[acb_poly] = []
    series = []
    for eq, length in zip(equations, lengths):
        source, C, first = coefficients(combination(eq.sources, solved), length + 1), eq.C / eta, eq.volume
        late, excess = remainder * first, eq.exact.excess
        if not eq.exact.z0:
            inverse = 1 / C
            found = [s * factor * inverse for s, factor in zip(source[2:], inverses[1:])]
        elif abs(C) > 2:
            c, inverse, falling = late, 1 / C, range(length - 1, 1, -1)
            found = [late, *[c := (source[k] - c * (excess + 2 * k)) * inverses[k - 1] * inverse for k in falling]][
                ::-1
            ]
        else:
            c, found, source, reciprocals = first, [], source[1:], divisors[excess][1:]
            for block in falling_precision(length - 1, min(path.outer_gain, 1)):
                rounded, steps = +C, zip(source[block], exponents[block], reciprocals[block])
                found += [c := (s - c * exponent * rounded) * reciprocal for s, exponent, reciprocal in steps]
        solved.append(acb_poly([first, *found]))
        series.append({a: [acb_poly([first, *found[: terms - 1], late])]})
    return End(False, path.outer, terms, series, leading)


def _lengths(equations: Sequence[Equation], terms: int) -> list[int]:
    """At least `terms` for each equation. One with z₀ = 0 needs one term more of its sources than it gives."""
    shortfall: list[int] = []
    for eq in equations:
        shortfall.append(1 - eq.z0 + max((shortfall[index] for _, index in eq.sources), default=0))
    most = max(shortfall, default=0)
    return [terms + most - missing for missing in shortfall]
