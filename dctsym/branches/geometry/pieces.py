"""An integral as pieces that each have a contour with some margin.

True curves of two faces can nearly coincide with opposite normals where the integral is regular: a false pinch.
Cutting a simplex of y between their stationary points puts them into different pieces, each an ordinary integral.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations

import numpy as np

from dctsym.branches.geometry.contour import Contour, find_contour
from dctsym.branches.geometry.curves import Curves
from dctsym.branches.geometry.guard import Guard, guarded_contour
from dctsym.branches.geometry.symanzik import Symanzik
from dctsym.branches.geometry.thresholds import cut_at_thresholds
from dctsym.branches.terms import Term, split, with_scale
from dctsym.errors import PrecisionError, UnsupportedError
from dctsym.kinematics.point import lines_by_branch

_COMFORTABLE = 0.1  # a smaller margin is worth a try at cutting
_LEAST = 2e-4  # a smaller margin is a pinch, unless a peak is as narrow
_MOST_PIECES = 24
_SHARES = tuple(map(Fraction, ("1/2", "1/3", "2/3", "1/5", "4/5", "1/10", "9/10", "1/32", "31/32")))
_FINER_STEPS = (0.5, 0.25, 0.125)
_TRIALS = 6  # of cuts for one piece


@dataclass(frozen=True)
class Piece:
    symanzik: Symanzik
    terms: list[Term]
    curves: Curves
    contour: Contour

    @classmethod
    def of(cls, symanzik: Symanzik, terms: list[Term]) -> "Piece":
        curves = Curves(symanzik)
        contour = guarded_contour(curves, Guard(symanzik, curves), find_contour(curves))
        return cls(symanzik, terms, curves, contour)

    def with_contour(self, contour: Contour) -> "Piece":
        return replace(self, contour=guarded_contour(self.curves, Guard(self.symanzik, self.curves), contour))

    @property
    def expected_margin(self) -> float:
        """Around a small oval, as just above a threshold, the margin is as small as the oval."""
        return float(min(1.0, self.curves.peaks.widths[~self.curves.peaks.regular].min(initial=1.0)))

    @property
    def cost(self) -> float:
        """A guess at the work, which grows with the length of the curves and as their margins shrink."""
        margins = np.maximum(self.contour.margins, 1e-4).clip(max=1)
        return float(300 + (margins**-1.3).sum() + 10 / margins.min(initial=1))


def find_pieces(symanzik: Symanzik, terms: list[Term]) -> list[Piece]:
    return [piece for part in cut_at_thresholds(symanzik, terms) for piece in _pieces(*part)]


def _pieces(symanzik: Symanzik, terms: list[Term]) -> list[Piece]:
    waiting = [Piece.of(symanzik, terms)]
    done: list[Piece] = []
    waiting[0].curves.check_tips()
    while waiting:
        piece = waiting.pop()
        is_tight = piece.contour.margin < min(_COMFORTABLE, piece.expected_margin / 4)
        if is_tight and len(done) + len(waiting) + 2 <= _MOST_PIECES and (halves := _cut(piece)) is not None:
            waiting += halves
            continue
        done.append(piece := _on_finer_mesh(piece))
        if piece.contour.margin < _LEAST * piece.expected_margin:
            raise PrecisionError(
                "no contour passes between the singular curves of the integrand, even with the integral cut into "
                "pieces; the point may lie on a Landau singularity, or very close to one"
            )
    return done


def _on_finer_mesh(piece: Piece) -> Piece:
    """Curves that bend sharply, or pass each other closely, may need a κ that varies faster."""
    for step in _FINER_STEPS:
        if piece.contour.margin < min(_COMFORTABLE / 3, piece.expected_margin / 6):
            finer = piece.with_contour(find_contour(piece.curves, step))
            if finer.contour.margin > max(1.5 * piece.contour.margin, 0):
                piece = finer
    return piece


def _cut(piece: Piece) -> list[Piece] | None:
    """The cheapest of a few cuts, if it is better than none."""
    best, lowest = None, piece.cost if piece.contour.margin > 0.01 * piece.expected_margin else np.inf
    for first, second, share in _promising_cuts(piece)[:_TRIALS]:
        halves = []
        try:
            for line, terms in zip((second, first), split(piece.terms, first, second, share)):
                symanzik = piece.symanzik.moved(line, first, second, share)
                if kept := with_scale(terms, symanzik):
                    halves.append(Piece.of(symanzik, kept))
                    halves[-1].curves.check_tips()
        except UnsupportedError:  # the new line happens to lie on a threshold
            continue
        if (cost := sum(half.cost for half in halves)) < lowest:
            best, lowest = halves, cost
            if all(half.contour.margin > 2 * _COMFORTABLE for half in halves):
                break
    return best


def _promising_cuts(piece: Piece) -> list[tuple[int, int, Fraction]]:
    """Cuts by how well they part the samples that pinch the contour."""
    contour, samples = piece.contour, piece.curves.samples
    blame = contour.blame * (contour.margins < contour.margin + 0.03)
    chosen = np.argsort(-blame)[: min(40, np.count_nonzero(blame > 0))]
    points, normals, y = samples.points[chosen], samples.normals[chosen], samples.places[chosen]
    nearness = np.exp(-abs(points[:, None] - points).max(axis=2))
    conflicts = np.minimum.outer(blame[chosen], blame[chosen]) * (-normals @ normals.T).clip(0) * nearness
    cuts = []
    for lines in lines_by_branch(piece.symanzik.branches):
        for first, second in combinations(lines, 2):
            for rank, share in enumerate(_SHARES):
                side = (y[:, second] * float(1 - share) - y[:, first] * float(share)) / float(
                    share * (1 - share)
                ) ** 0.5
                parted = np.minimum.outer(side.clip(0), (-side).clip(0))
                if (worth := (conflicts * parted).sum()) > 0:
                    cuts.append((worth, rank, first, second, share))
    # The best share of each pair comes first, then the second best.
    cuts.sort(reverse=True)
    places = [sum(other[2:4] == cut[2:4] for other in cuts[:i]) for i, cut in enumerate(cuts)]
    return [cut[2:] for _, cut in sorted(zip(places, cuts), key=lambda pair: -pair[1][0] / 2 ** pair[0])]
