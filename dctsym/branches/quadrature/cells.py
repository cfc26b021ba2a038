"""The rectangles in the depths of a sector into which the integral is cut, and their first choice."""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil, inf, sqrt
from typing import NamedTuple

import numpy as np

from dctsym.branches.geometry.pieces import Piece
from dctsym.branches.quadrature.symmetry import count_copies
from dctsym.branches.tips.regions import PowerFamily
from dctsym.branches.tips.rules import pole_count

# These three let a rule see what it must integrate. With a looser choice its estimate of the error could miss a narrow
# peak or a deep scale, so they can affect a result. tests/benchmarks/near_thresholds.py and self_energies.py test them.
LEAST_REACH = 3  # of a tip's rule, whose error is estimated from the rules of the next two reaches below
_SEEN = 2.0  # a tip's own nodes notice a scale that lies so much deeper than its start
_SIDE_BY_DISTANCE = 6  # a side is at most so many times as long as a peak's width plus its distance

# These affect only the time: a poor choice shows as a larger estimated error. They are tuned on two_loop.py there.
_LONGEST_SIDE, _SIDE_BY_POWERS = 4.0, 12.0  # the integrand's bump is about 1/√|ν| wide, and a side at most 12 of those
_LEAST_ROOM, _MOST_ROOM = 1.0, 2.0  # a tip starts so much deeper than the last scale,
_ROOM_FOR_A_FAMILY = 0.25  # and the deeper, the more families and poles its rule has, since it converges more slowly
_REACH_FOR_A_POWER = 2.5  # more reach for each power of a sunrise's divergence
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


class Cell(NamedTuple):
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
        return self._replace(spans=(span, self.spans[1]) if axis == 0 else (self.spans[0], span))

    def corners(self) -> np.ndarray:
        """[end of a, end of b, axis]; a tip ends where it starts."""
        a, b = ([span.start, span.start if span.is_tip else span.end] for span in self.spans)
        return np.array([[[x, y] for y in b] for x in a])


def first_cells(index: int, piece: Piece, families: list[tuple[PowerFamily, ...]], digits: int) -> Iterator[Cell]:
    """The cells with which the sum over piece number `index` starts. They follow the contour's mesh where κ varies."""
    sectors, mesh, peaks = piece.curves.sectors, piece.contour.mesh, piece.curves.peaks
    longest = min(_LONGEST_SIDE, _SIDE_BY_POWERS / sqrt(max(sum(term.powers) for term in piece.terms)))
    starts = [_tip_start(piece, ray, found) for ray, found in enumerate(families)]
    reaches, copies = [_first_reach(found, digits) for found in families], count_copies(piece)
    order = _first_order(digits)
    if piece.symanzik.is_mapped and len(piece.symanzik.branches) == 3:
        # A sunrise with raised powers diverges like a power on its threshold. Its nodes are cheap, and long rules are
        # better than a tip that retreats, which would multiply the terms that cancel.
        powers = [max(-found[0].exponent, Fraction(0)) for found in families]
        reaches = [reach + ceil(_REACH_FOR_A_POWER * power) for reach, power in zip(reaches, powers)]
        order += ceil(max(powers))
    for sector in np.flatnonzero(copies).tolist():
        rays, own = [sectors.ray(sector, axis) for axis in (0, 1)], peaks.sectors == sector
        marks = [sorted({*(n * mesh.step for n in range(mesh.reach[ray] + 1)), starts[ray], inf}) for ray in rays]
        corners = mesh.corners[sector][np.ix_(*(np.minimum(range(len(m)), mesh.reach[r]) for m, r in zip(marks, rays)))]
        for block in _blocks(piece.contour.kappa[corners], marks[0], marks[1]):
            first, second = (
                Span(float(start), float(end), reaches[ray] if end == inf else order)
                for (start, end), ray in zip(block, rays)
            )
            cell = Cell(index, sector, (first, second), copies[sector])
            yield from _resolved(cell, longest, peaks.depths[own], peaks.widths[own])


def _first_order(digits: int) -> int:
    """The nodes with which a side starts. Tuned on tests/benchmarks/two_loop.py; it affects only the time."""
    return 5 + digits // 4


def _first_reach(families: tuple[PowerFamily, ...], digits: int) -> int:
    """The powers of t that a tip's first rule holds. Like `_first_order`, it affects only the time.

    Each power gains about 1.5 digits with one family, and 2.5 with several, whose nodes lie deeper. Poles cost a power.
    """
    if len(families) == 1:
        return max(LEAST_REACH, 2 * digits // 3)
    return max(LEAST_REACH, (2 * digits + 2) // 5 + (pole_count(families) > 0 and digits > 4))


def _tip_start(piece: Piece, ray: int, families: tuple[PowerFamily, ...]) -> float:
    """A depth below every scale of a ray and beyond the contour's mesh, as a multiple of ½."""
    curves, mesh = piece.curves, piece.contour.mesh
    room = min(_LEAST_ROOM + _ROOM_FOR_A_FAMILY * (len(families) - 1 + pole_count(families)), _MOST_ROOM)
    return ceil(2 * max(curves.scales[ray] + room, curves.limits[ray] - _SEEN, mesh.reach[ray] * mesh.step)) / 2


def _blocks(kappa: np.ndarray, a: list[float], b: list[float]) -> list[tuple[tuple[float, float], tuple[float, float]]]:
    """Rectangles on which κ is bilinear, where kappa[i, j] belongs to the depths a[i] and b[j].

    Cuts are needed only before a tip, and where κ varies.
    """
    for axis, marks in enumerate((a, b)):
        if len(marks) == 2:
            continue
        if marks[-1] == inf:
            cut = len(marks) - 2
        elif (varies := np.asarray(np.diff(kappa, axis=axis).any(axis=(1 - axis, 2)))).any():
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
    allowed = np.full(2, longest)
    if len(peaks):
        starts, ends = ([getattr(span, name) for span in cell.spans] for name in ("start", "end"))
        distances = np.maximum(starts - peaks, peaks - ends).clip(0)
        # A ridge is sampled at steps of 2 at most, so the samples within 1 of the cell stand for it.
        aside = np.where(np.isinf(widths), np.where(distances > 1, inf, 0), distances)[:, ::-1]
        allowed = np.minimum(allowed, _SIDE_BY_DISTANCE * (widths + np.maximum(distances, aside)).min(axis=0))
    for axis, span in sorted(enumerate(cell.spans), key=lambda pair: -pair[1].width):
        if not span.is_tip and span.width > allowed[axis]:
            for half in span.halves(span.order):
                yield from _resolved(cell.with_span(axis, half), longest, peaks, widths)
            return
    yield cell
