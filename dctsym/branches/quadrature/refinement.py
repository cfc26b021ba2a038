"""What to do with a cell whose error is too large: more nodes, or a cut.

All numbers here were tuned on tests/benchmarks/two_loop.py, and affect only the time: a poor choice shows as a larger
estimated error, and is mended in the next round.
"""

from collections.abc import Sequence
from math import ceil, floor, log

import numpy as np

from dctsym.branches.quadrature.axes import TRUST
from dctsym.branches.quadrature.cells import Cell, Span

_MOST_GROWTH = 2.5  # of a Gauss rule's order in one round, since the rate of a short rule is known only roughly
_ORDER_OF_A_HALF = 0.62  # of the order that the whole span would need
_SLOWEST_TIP_RATE = 0.2  # a tip whose error falls more slowly with its reach starts too near a scale, and retreats
_USUAL_TIP_RATE = 0.05
_DIGITS_WITHOUT_RETREAT, _RETREAT_FOR_A_DIGIT = 10, 0.25


def threshold(errors: np.ndarray, budget: float, costs: np.ndarray | float = 1.0) -> np.ndarray:
    """The levels to which the larger errors must be brought, so that all together make the budget.

    They are in proportion to the costs, since a digit takes about the same share of any cell's cost.
    """
    costs = np.broadcast_to(costs, errors.shape)
    if not errors.sum() > budget:
        return np.full(errors.shape, np.inf)
    order = np.argsort(errors / costs, axis=None)
    ordered, weights = errors.ravel()[order], costs.ravel()[order]
    levels = (budget - np.cumsum([0, *ordered[:-1]])) / weights[::-1].cumsum()[::-1]
    return levels[np.argmax(levels * weights < ordered)] * costs


def refined(cell: Cell, excess: np.ndarray, rates: np.ndarray, digits: int, moves_all: bool = False) -> list[Cell]:
    """Cells whose errors along each axis promise to be smaller by the factor excess[axis].

    With `moves_all`, a side that needs nothing gets a rule of the next order, so that no node stays where it was.
    """
    cells = [cell]
    for axis, span in enumerate(cell.spans):
        if excess[axis] > 1:
            spans = (_tip if span.is_tip else _gauss)(span, log(excess[axis]), rates[axis], digits)
        else:
            spans = (span._replace(order=span.order + moves_all),)
        cells = [each.with_span(axis, new) for each in cells for new in spans]
    return cells


def deepened(cell: Cell, families: Sequence[int], digits: int) -> list[Cell]:
    """The cell, with those tips moved back that have several of these families and would need a long reach.

    A tip that starts deeper converges faster. For many digits that saves more of its dear nodes than the Gauss rule
    costs that takes over the rest.
    """
    cells = [cell]
    depth = floor(2 * _RETREAT_FOR_A_DIGIT * (digits - _DIGITS_WITHOUT_RETREAT)) / 2
    for axis, (span, count) in enumerate(zip(cell.spans, families)):
        if count > 1 and depth > 0:
            spans = Span(span.start, span.start + depth, 7), span._replace(start=span.start + depth)
            cells = [each.with_span(axis, new) for each in cells for new in spans]
    return cells


def _gauss(span: Span, missing: float, rate: float, digits: int) -> tuple[Span, ...]:
    """A higher order, as long as that stays below a bound that grows with the digits; else two halves."""
    most = 9 + digits + digits // 4
    needed = span.order + missing / max(-log(rate) * (1 + TRUST) / 2, 0.05)
    if needed <= most or (span.order < most / 2 and needed < 1.5 * most):
        return (span._replace(order=min(ceil(needed), int(_MOST_GROWTH * span.order), most)),)
    return span.halves(min(ceil(_ORDER_OF_A_HALF * needed), max(span.order, 2 * most // 3), ceil(0.8 * most)))


def _tip(span: Span, missing: float, rate: float, digits: int) -> tuple[Span, ...]:
    """A longer reach, as long as that helps; else the tip retreats, and leaves a span to a Gauss rule."""
    most = 4 + 3 * digits // 4
    steps = ceil(missing / -log(min(rate / 2, _USUAL_TIP_RATE)))
    if span.order < most and (rate < _SLOWEST_TIP_RATE or span.order < 4):
        return (span._replace(order=min(span.order + min(steps, 2 + digits // 3), most)),)
    return span.halves(5 + digits // 2)
