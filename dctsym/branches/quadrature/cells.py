"""The rectangles in the depths of a sector into which the integral is cut, and their first choice."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, inf, sqrt
from typing import NamedTuple

import numpy as np

from dctsym.branches.geometry.pieces import Piece
from dctsym.branches.quadrature.symmetry import count_copies
from dctsym.branches.tips.regions import Family
from dctsym.branches.tips.rules import pole_count

LEAST_REACH = 3
_SEEN = 2.0  # a tip's own nodes notice a scale that lies so much deeper than its start
_DEEPER = 2.0  # by so much a tip retreats when it is cut


class Span(NamedTuple):
    """Depths from `start` to `end`, with so many Gauss nodes. A tip has no end, and `order` is its rule's reach."""

    start: float
    end: float
    order: int

    @property
    def is_tip(self) -> bool:
        return self.end == inf

    @property
    def width(self) -> float:
        """The factor between the rule's variable and the depth."""
        return 1.0 if self.is_tip else self.end - self.start

    def halves(self, order: int) -> tuple["Span", "Span"]:
        """The Gauss spans get this order."""
        if self.is_tip:
            return Span(self.start, self.start + _DEEPER, order), self._replace(start=self.start + _DEEPER)
        middle = (self.start + self.end) / 2
        return Span(self.start, middle, order), Span(middle, self.end, order)


@dataclass(frozen=True)
class Cell:
    """κ is bilinear on a cell. It counts `copies` times, and its nodes start with `effort` in the arithmetic `tier`.

    Nodes that the kernels solve, but too roughly, go to python-flint only as a last resort: once the total needs it.
    """

    piece: int
    sector: int
    spans: tuple[Span, Span]
    copies: int = 1
    effort: int = 1
    tier: int = 0
    is_last_resort: bool = False

    def with_span(self, axis: int, span: Span) -> "Cell":
        return replace(self, spans=(span, self.spans[1]) if axis == 0 else (self.spans[0], span))

    def corners(self) -> np.ndarray:
        """[end of a, end of b, axis]; a tip ends where it starts."""
        a, b = ([span.start, span.start if span.is_tip else span.end] for span in self.spans)
        return np.array([[[x, y] for y in b] for x in a])


def _tip_starts(piece: Piece, families: list[tuple[Family, ...]]) -> list[float]:
    """For each ray, a depth below every scale. Rules with poles converge more slowly, and start deeper."""
    starts = []
    for ray, found in enumerate(families):
        room = 1.0 + 0.25 * min(len(found) - 1 + pole_count(found), 4)
        depth = max(
            piece.curves.scales[ray] + room,
            piece.curves.limits[ray] - _SEEN,
            piece.contour.mesh.reach[ray] * piece.contour.mesh.step,
        )
        starts.append(ceil(2 * depth) / 2)
    return starts


def first_cells(index: int, piece: Piece, families: list[tuple[Family, ...]], digits: int) -> Iterator[Cell]:
    """Cells that follow the contour's mesh where κ varies, and that are small around peaks."""
    sectors, mesh = piece.curves.sectors, piece.contour.mesh
    steepness = max(sum(term.powers) for term in piece.terms)
    longest, order = min(4.0, 12 / sqrt(steepness)), 5 + digits // 4
    starts, copies = _tip_starts(piece, families), count_copies(piece)
    reaches = [
        max(
            LEAST_REACH,
            2 * digits // 3 if len(found) == 1 else (2 * digits + 2) // 5 + bool(pole_count(found)) * (digits > 4),
        )
        for found in families
    ]
    where, peaks, widths, *_ = piece.curves.peaks
    for sector in np.flatnonzero(copies).tolist():
        rays = [sectors.ray(sector, axis) for axis in (0, 1)]
        marks = [sorted({*(n * mesh.step for n in range(mesh.reach[ray] + 1)), starts[ray], inf}) for ray in rays]
        corners = mesh.corners[sector][np.ix_(*(np.minimum(range(len(m)), mesh.reach[r]) for m, r in zip(marks, rays)))]
        for a, b in _blocks(piece.contour.kappa[corners], marks[0], marks[1]):
            spans = [
                Span(float(start), float(end), reaches[ray] if end == inf else order)
                for (start, end), ray in zip((a, b), rays)
            ]
            cell = Cell(index, sector, (spans[0], spans[1]), copies[sector])
            yield from _resolved(cell, longest, peaks[where == sector], widths[where == sector])


def _blocks(kappa: np.ndarray, a: list[float], b: list[float]) -> list[tuple[tuple[float, float], tuple[float, float]]]:
    """Rectangles on which κ is bilinear. Cuts are needed only before a tip, and where κ varies."""
    for axis, marks in enumerate((a, b)):
        if len(marks) == 2:
            continue
        varies = np.asarray(np.diff(kappa, axis=axis).any(axis=(1 - axis, 2)))
        if marks[-1] == inf:
            cut = len(marks) - 2
        elif varies.any():
            cut = len(marks) // 2 if varies.all() else int(np.flatnonzero(varies != varies[0])[0])
        else:
            continue
        parts = (slice(None, cut + 1), slice(cut, None))
        if axis == 0:
            return [block for part in parts for block in _blocks(kappa[part], a[part], b)]
        return [block for part in parts for block in _blocks(kappa[:, part], a, b[part])]
    return [((a[0], a[-1]), (b[0], b[-1]))]


def _resolved(cell: Cell, longest: float, peaks: np.ndarray, widths: np.ndarray) -> Iterator[Cell]:
    """The cell, halved until no side is longer than `longest`, or far longer than its distance from a peak."""
    starts, ends = ([getattr(span, name) for span in cell.spans] for name in ("start", "end"))
    distances = np.maximum(starts - peaks, peaks - ends).clip(0)
    for axis, span in sorted(enumerate(cell.spans), key=lambda pair: -pair[1].width):
        # A ridge is sampled at steps of 2 at most, so the nearest samples stand for it.
        apart = np.where(
            np.isinf(widths[:, 1 - axis]), np.where(distances[:, 1 - axis] > 1, inf, 0), distances[:, 1 - axis]
        )
        reach = (widths[:, axis] + np.maximum(distances[:, axis], apart)).min(initial=inf)
        if not span.is_tip and span.width > min(longest, 6 * reach):
            for half in span.halves(span.order):
                yield from _resolved(cell.with_span(axis, half), longest, peaks, widths)
            return
    yield cell
