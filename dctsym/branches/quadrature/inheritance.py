"""In a scan, a point starts from the cells at which its neighbour's first pass ended. This affects only the time."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from dctsym.branches.neighbours import hints
from dctsym.branches.quadrature.cells import Cell

_GENERATIONS = 8  # inherited cells only ever get finer, so after so many points the sum starts afresh
_MOST_STRANGERS = 0.3  # if a larger share of the cells lies differently, the neighbour is too far away to learn from


def bequeath(key: Hashable, cells: Sequence[Cell]) -> None:
    """Leave cells that cover their sectors to the next sum of the same kind."""
    _, generation = hints().get(key, ((), 0))
    hints()[key] = (list(cells), generation + 1) if generation < _GENERATIONS else ((), 0)


def inherited(key: Hashable, cells: Sequence[Cell]) -> list[Cell]:
    """The cells, each cut as its neighbour's was, or else with the orders of those that lay there.

    No cell grows, so they still follow this point's own contour and peaks.
    """
    by_sector = defaultdict(list)
    for old in hints().get(key, ((), 0))[0]:
        by_sector[old.piece, old.sector].append(old)
    found, strangers = [], 0
    for cell in cells:
        there = [old for old in by_sector[cell.piece, cell.sector] if _overlap(cell, old)]
        if there and all(_holds(cell, old) for old in there):
            found += [old._replace(copies=cell.copies, is_last_resort=False) for old in there]
            continue
        strangers += 1
        for axis, span in enumerate(cell.spans):
            orders = [old.spans[axis].order for old in there if old.spans[axis].is_tip == span.is_tip]
            cell = cell.with_span(axis, span._replace(order=max([span.order, *orders])))
        found.append(cell)
    return found if strangers <= _MOST_STRANGERS * len(cells) else list(cells)


def _overlap(first: Cell, second: Cell) -> bool:
    (a, b), (c, d) = first.spans, second.spans
    return a.start < c.end and c.start < a.end and b.start < d.end and d.start < b.end


def _holds(outer: Cell, inner: Cell) -> bool:
    return all(a.start <= b.start and b.end <= a.end for a, b in zip(outer.spans, inner.spans))
