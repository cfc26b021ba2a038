"""An integral as pieces that each have a contour with some margin.

Three things call for a cut: a threshold (see `thresholds`), a narrow peak close to one (see `peaks`), and a false
pinch. There true curves of two faces nearly coincide with opposite normals, although the integral is regular. Cutting a
simplex of y between their stationary points puts them into different pieces, each an ordinary integral.

The cuts are exact, so the constants here affect only the time, and whether a contour is found. They are tuned on
tests/benchmarks/two_loop.py and near_thresholds.py.
"""

import logging
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations

import numpy as np

from dctsym.branches.geometry.contour import Contour, borrowed, find_contour
from dctsym.branches.geometry.curves import Curves
from dctsym.branches.geometry.cuts import cut_branches, cut_lines
from dctsym.branches.geometry.guard import Guard, guarded_contour
from dctsym.branches.geometry.peaks import peak_to_cut
from dctsym.branches.geometry.thresholds import cut_at_thresholds, is_on_threshold
from dctsym.branches.neighbours import hints
from dctsym.branches.polynomials.symanzik import Symanzik
from dctsym.branches.terms import Term
from dctsym.errors import PrecisionError, UnsupportedError
from dctsym.kinematics.point import lines_by_branch

logger = logging.getLogger(__name__)

NARROW_PEAK = 0.01  # in log X; at a narrower peak the simplex of X is cut
NARROW_PEAK_OF_A_SUNRISE = 0.05  # its nodes are so cheap that the safer way pays sooner
MAX_NESTED_PEAK_CUTS = 3
MAX_PIECES = 24  # that false pinches may lead to
MAX_TRIAL_CUTS = 6  # for one piece
MAX_REMEMBERED_CONTOURS = 4  # of one kind of integral, in a scan

_COMFORTABLE_MARGIN = 0.12  # a cut that gives so much is taken without a look at others
_TIGHT_MARGIN = 0.05  # a smaller one is worth a try at cutting, unless a peak is less than four times as wide
_TIGHTER_MARGIN = 0.033  # a smaller one is worth a finer mesh, unless a peak is less than six times as wide
_HOPELESS = 0.01  # below this margin any cut is taken, since a further one may then help
_LEAST_MARGIN = 2e-4  # a smaller one is a pinch, unless a peak is as narrow
_SHARES = tuple(map(Fraction, ("1/2", "1/3", "2/3", "1/5", "4/5", "1/10", "9/10", "1/32", "31/32")))
_FINER_STEPS = (0.5, 0.25, 0.125)  # of the mesh; a finer one is taken if it raises the margin by this factor:
_WORTH_A_FINER_MESH = 1.5
_MOST_BLAMED = 40  # samples that are looked at when a cut is chosen; their margins lie within this of the least:
_AS_TIGHT = 0.03

Cut = tuple[int, int, Fraction]  # the arguments of `cut_lines`


@dataclass(frozen=True)
class Piece:
    """An integral with its true curves, and a contour that passes the guard at the probes."""

    symanzik: Symanzik
    terms: list[Term]
    curves: Curves
    guard: Guard
    contour: Contour

    @classmethod
    def of(cls, symanzik: Symanzik, terms: list[Term], curves: Curves) -> "Piece":
        """In a scan, the contour of a neighbouring point is taken if it has a good margin here and passes the guard."""
        guard, known = Guard(symanzik, curves), hints().setdefault(_kind("contours", symanzik), [])
        for contour in filter(None, (borrowed(each, curves) for each in known)):
            if contour.margin > _TIGHT_MARGIN:
                return cls(symanzik, terms, curves, guard, guarded_contour(curves, guard, contour))
        contour = guarded_contour(curves, guard, find_contour(curves))
        if contour.margin > _TIGHT_MARGIN and not contour.is_flat:
            known[:] = [contour, *known][:MAX_REMEMBERED_CONTOURS]
        return cls(symanzik, terms, curves, guard, contour)

    def with_contour(self, contour: Contour) -> "Piece":
        return replace(self, contour=guarded_contour(self.curves, self.guard, contour))

    @property
    def expected_margin(self) -> float:
        """Around a small oval, as just above a threshold, the margin is as small as the oval."""
        return float(self.curves.peaks.widths[~self.curves.peaks.regular].min(initial=1.0))


def find_pieces(symanzik: Symanzik, terms: list[Term]) -> list[Piece]:
    """Pieces whose sum is the integral of these terms."""
    wholes = (whole for part in cut_at_thresholds(symanzik, terms) for whole in _cut_at_peaks(*part))
    return [piece for whole in wholes for piece in _cut_at_false_pinches(whole)]


def _surveyed(symanzik: Symanzik) -> Curves:
    curves = Curves(symanzik)
    curves.check_tips()
    return curves


def _cut_at_peaks(symanzik: Symanzik, terms: list[Term], cuts_left: int = MAX_NESTED_PEAK_CUTS) -> Iterator[Piece]:
    curves = _surveyed(symanzik)
    widest = NARROW_PEAK_OF_A_SUNRISE if len(symanzik.branches) == 3 else NARROW_PEAK
    if cuts_left and (point := peak_to_cut(curves, widest)):
        logger.info("a narrow peak at X = (%s), where the simplex is cut", ", ".join(map(str, point)))
        for part in cut_branches(symanzik, terms, point):
            yield from _cut_at_peaks(*part, cuts_left - 1)
    else:
        yield Piece.of(symanzik, terms, curves)


def _cut_at_false_pinches(whole: Piece) -> list[Piece]:
    waiting, done = [whole], list[Piece]()
    while waiting:
        piece = waiting.pop()
        is_tight = piece.contour.margin < min(_TIGHT_MARGIN, piece.expected_margin / 4)
        if is_tight and len(done) + len(waiting) + 2 <= MAX_PIECES and (halves := _best_halves(piece)) is not None:
            waiting += halves
            continue
        done.append(piece := _on_finer_mesh(piece))
        if piece.contour.margin < _LEAST_MARGIN * piece.expected_margin:
            raise PrecisionError(
                "no contour passes between the singular curves of the integrand, even with the integral cut into "
                "pieces; the point may lie on a Landau singularity, or very close to one"
            )
    return done


def _on_finer_mesh(piece: Piece) -> Piece:
    """Curves that bend sharply, or pass each other closely, may need a κ that varies faster."""
    for step in _FINER_STEPS:
        if piece.contour.margin < min(_TIGHTER_MARGIN, piece.expected_margin / 6):
            finer = piece.with_contour(find_contour(piece.curves, step))
            logger.debug("a mesh of step %g has the margin %.2g", step, finer.contour.margin)
            if finer.contour.margin > max(_WORTH_A_FINER_MESH * piece.contour.margin, 0):
                piece = finer
    return piece


def _best_halves(piece: Piece) -> list[Piece] | None:
    """The cheapest of a few cuts, if it is better than none.

    In a scan, the cut that served the last point is tried first. It gets its own curves and contours like any other.
    """
    key, margin = _kind("cut", piece.symanzik), piece.contour.margin
    known = [hints()[key]] if key in hints() else []
    best, lowest = None, piece.contour.cost if margin > _HOPELESS * piece.expected_margin else np.inf
    for cut in dict.fromkeys(known + _promising_cuts(piece)[:MAX_TRIAL_CUTS]):
        if (halves := _halves(piece, cut, lowest)) is not None:
            best, lowest, hints()[key] = halves, sum(half.contour.cost for half in halves), cut
            margins = [half.contour.margin for half in halves]
            logger.info("a cut of the lines %d and %d at %s takes the margin from %.2g to %s", *cut, margin, margins)
            if min(margins, default=1) > (_TIGHT_MARGIN if cut in known else _COMFORTABLE_MARGIN):
                break
    return best


def _halves(piece: Piece, cut: Cut, budget: float) -> list[Piece] | None:
    """The pieces that a cut leads to, unless their cost exceeds the budget."""
    halves = []
    for symanzik, terms in cut_lines(piece.symanzik, piece.terms, *cut):
        try:
            halves.append(Piece.of(symanzik, terms, _surveyed(symanzik)))
        except UnsupportedError:  # the new line happens to lie next to a threshold
            return None
        if (budget := budget - halves[-1].contour.cost) <= 0 or is_on_threshold(symanzik):
            return None
    return halves


def _kind(name: str, symanzik: Symanzik) -> Hashable:
    """The key of a hint, which integrals share if they differ only in their numbers."""
    return name, symanzik.branches, frozenset(symanzik.F)


def _promising_cuts(piece: Piece) -> list[Cut]:
    """Cuts by how well they part the y* of the samples that pinch the contour.

    Two samples are in conflict if both are to blame, lie near each other, and have opposite normals.
    """
    contour, samples = piece.contour, piece.curves.samples
    blame = contour.blame * (contour.margins < contour.margin + _AS_TIGHT)
    chosen = np.argsort(-blame)[: min(_MOST_BLAMED, np.count_nonzero(blame > 0))]
    points, normals, y = samples.points[chosen], samples.normals[chosen], samples.places[chosen]
    nearness = np.exp(-abs(points[:, None] - points).max(axis=2))
    conflicts = np.minimum.outer(blame[chosen], blame[chosen]) * (-normals @ normals.T).clip(0) * nearness
    ranked = []
    for lines in lines_by_branch(piece.symanzik.branches):
        for first, second in combinations(lines, 2):
            worths = []
            for x in map(float, _SHARES):
                side = (y[:, second] * (1 - x) - y[:, first] * x) / (x * (1 - x)) ** 0.5
                worths.append((conflicts * np.minimum.outer(side.clip(0), (-side).clip(0))).sum())
            # Each further share of one pair of lines counts half, so that other pairs get their turn.
            for place, (worth, share) in enumerate(sorted(zip(worths, _SHARES), reverse=True)):
                if worth > 0:
                    ranked.append((worth / 2**place, (first, second, share)))
    return [cut for _, cut in sorted(ranked, reverse=True)]
