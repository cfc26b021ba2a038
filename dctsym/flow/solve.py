"""The flow from η = ∞ to η = 0."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import ceil

from flint import acb

from dctsym.equations.system import Equation
from dctsym.flow.infinity import solve_at_infinity
from dctsym.flow.origin import solve_at_origin
from dctsym.flow.path import Path
from dctsym.flow.pieces import Piece
from dctsym.flow.recurrence import in_balls
from dctsym.flow.segment import solve_on_segment


def flow(
    equations: Sequence[Equation],
    a: Fraction,
    path: Path,
    bits: int,
    least_terms: int = 0,
    advance: Callable[[], None] = lambda: None,
) -> Iterator[Piece]:
    """The pieces in turn, so that each can be dropped once it is used. Call it inside `working_precision`.

    The series are cut where their terms fall to 2^−bits, and those at the ends have at least `least_terms`.
    `advance` is called once for each equation on each segment and at the origin.
    """
    size = abs(float(a))
    least_terms = max(least_terms, ceil(4 * size) + max(eq.excess for eq in equations) // 2 + 6)

    wanted = bits + 8 * size - 3  # rounding takes more than these few bits

    def terms(gain: float) -> int:
        return ceil(wanted / gain) + 1

    balls = in_balls(equations, a)
    start = solve_at_infinity(balls, a, path, max(terms(path.outer_gain), least_terms))
    yield start
    values = [series(acb(1)) * start.factor for each in start.unscaled for (series,) in each.values()]
    for segment in path.segments:
        middle, values = solve_on_segment(balls, a, path, segment, terms(segment.gain), values, advance)
        yield middle
        del middle
    yield solve_at_origin(balls, a, path, max(terms(path.inner_gain), least_terms), values, advance)
