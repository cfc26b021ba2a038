"""What to do with a cell whose error is too large: more nodes, a cut, or more precision."""

from dataclasses import replace
from math import ceil, log

import numpy as np

from dctsym.branches.quadrature.axes import TRUST
from dctsym.branches.quadrature.cells import Cell, Span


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


def refined(cell: Cell, excess: np.ndarray, rates: np.ndarray, digits: int) -> list[Cell]:
    """Cells whose errors along each axis promise to be smaller by the factor excess[axis]."""
    cells = [cell]
    for axis, span in enumerate(cell.spans):
        if excess[axis] > 1:
            spans = (_tip if span.is_tip else _gauss)(span, log(excess[axis]), rates[axis], digits)
            cells = [each.with_span(axis, new) for each in cells for new in spans]
    return cells


def _gauss(span: Span, missing: float, rate: float, digits: int) -> tuple[Span, ...]:
    most = 9 + digits + digits // 4
    needed = span.order + missing / max(-log(rate) * (1 + TRUST) / 2, 0.05)
    if needed <= most or (span.order < most / 2 and needed < 3 * most):
        return (span._replace(order=min(ceil(needed), 2 * span.order, most)),)
    return span.halves(min(ceil(0.6 * needed), max(span.order, most // 2), ceil(0.8 * most)))


def _tip(span: Span, missing: float, rate: float, digits: int) -> tuple[Span, ...]:
    most = 4 + 3 * digits // 4
    steps = ceil(missing / -log(min(rate / 2, 0.05)))
    if span.order < most and (rate < 0.2 or span.order < 4):
        return (span._replace(order=min(span.order + min(steps, 2 + digits // 4), most)),)
    return span.halves(5 + digits // 4)


def finer(cell: Cell) -> Cell:
    """The cell with a rule of the next order on both sides, so that no node stays where it was."""
    first, second = (span._replace(order=span.order + 1) for span in cell.spans)
    return replace(cell, spans=(first, second))
