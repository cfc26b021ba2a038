"""The integral of terms with three branches: pieces, contours, tips and cells are chosen, and summed."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from math import pi

from flint import acb

from dctsym.branches.convention import Convention
from dctsym.branches.geometry.curves import Curves
from dctsym.branches.geometry.guard import Guard, shrunk
from dctsym.branches.geometry.pieces import Piece, find_pieces
from dctsym.branches.geometry.symanzik import Symanzik
from dctsym.branches.nodes.fixed_branch import DEEPEST
from dctsym.branches.nodes.integrand import Integrand, tip_families
from dctsym.branches.quadrature.adaptive import AdaptiveSum
from dctsym.branches.quadrature.cells import first_cells
from dctsym.branches.quadrature.rounds import KERNEL_DIGITS, ContourFault, Part, Rounds
from dctsym.branches.terms import Term
from dctsym.core import limits
from dctsym.errors import NoNumbaWarning, PrecisionError, UnsupportedError
from dctsym.fast import why_not_compiled
from dctsym.flow.precision import working_precision
from dctsym.kinematics import Kinematics
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.factors import expand_factor
from dctsym.transform.series import BallSeries

_CONTOURS = 4  # that are tried before giving up
_DEEPEST_POWER = 16  # of a divergence in one branch parameter


def integrate(
    kinematics: Kinematics,
    symanzik: Symanzik,
    terms: Sequence[Term],
    convention: Convention,
    offset: BallSeries,
    progress: bool,
    executor: Executor | None,
) -> tuple[BallSeries, Diagnostics]:
    """The integral plus `offset`, to the digits of the convention's options."""
    options, bits = convention.options, 4 * convention.options.digits + 200
    with working_precision(bits):
        constants = {x for term in terms for _, x in term.coefficient}
        start = min(
            0,
            offset.start + DEEPEST,
            *(expand_factor(convention.at_epsilon(x), options.dimension, -1).start for x in constants),
        )
        unit = convention.series(1).terms[0]
        known = [offset[k] / unit for k in range(start - DEEPEST, options.order + 1)]
    tilt, compiled = _tilt(symanzik), len(kinematics.branches) > 3 and _has_kernels()

    def make_part(piece: Piece) -> Part:
        own = piece.symanzik.kinematics(kinematics)
        families = [tip_families(piece.symanzik, piece.terms, options.dimension, r) for r in piece.curves.sectors.rays]
        lowest = min(family.exponent for found in families for family in found)
        limits.check("the power of a subgraph's divergence", float(-lowest), _DEEPEST_POWER)
        integrand = Integrand(own, piece.symanzik, piece.terms, convention, start, tilt, compiled)
        return Part(piece, integrand, families, Guard(piece.symanzik, piece.curves))

    parts = [make_part(piece) for piece in find_pieces(symanzik, list(terms))]
    is_plain = len(terms) == 1 and all(part.piece.contour.is_flat and part.poles < 2 for part in parts)
    if len(kinematics.branches) > 3 and not is_plain:  # python-flint would take days
        limits.check("digits above a threshold, with infrared poles or with a numerator", options.digits, KERNEL_DIGITS)
    rounds = Rounds(parts, options.order - start, options.digits, progress, executor)
    series, attempts = _sum(rounds, known)
    margin = min(part.piece.contour.margin for part in parts)
    with working_precision(bits):
        result = BallSeries(series.start + start, series.terms) * unit
    return result, Diagnostics("two loops", attempts=attempts, nodes=rounds.nodes, pieces=len(parts), margin=margin)


def _sum(rounds: Rounds, offset: list[acb]) -> tuple[BallSeries, int]:
    """Where a guard finds fault with a contour, the sum starts again on one that is turned less there."""
    parts, tier = rounds.parts, 0 if rounds.digits < 12 else 1 if rounds.digits < 27 else 2
    for attempt in range(1, _CONTOURS + 1):
        cells = [
            replace(cell, tier=tier)
            for index, (piece, _, families, _) in enumerate(parts)
            for cell in first_cells(index, piece, families, rounds.digits)
        ]
        try:
            return AdaptiveSum(rounds, cells, offset).series(), attempt
        except ContourFault as error:
            cause, piece = str(error), parts[error.piece].piece
            if piece.contour.is_flat:
                break
            piece = piece.with_contour(shrunk(piece.curves, piece.contour, error.sectors, error.depths))
            if piece.contour.margin <= 0:
                break
            parts[error.piece] = parts[error.piece]._replace(piece=piece)
    raise PrecisionError(f"no valid contour was found for the branch parameters: {cause}")


def _tilt(symanzik: Symanzik) -> float:
    """The angle by which F must be turned to lie in the lower half plane."""
    if all(imag <= 0 for _, imag in symanzik.F.values()):
        return 0.0
    is_positive = all(real >= 0 for real, _ in symanzik.F.values())
    if not is_positive:  # without a true curve, Re F keeps the sign that it has where its terms do not cancel
        curves = Curves(symanzik)
        is_positive = not len(curves.samples.points) and curves.is_positive()
    if not is_positive or not all(real for real, _ in symanzik.F.values()):
        raise UnsupportedError(
            "with these complex invariants Im F can be positive, and then Re F must be so throughout"
        )
    return pi / 2


def _has_kernels() -> bool:
    if cause := why_not_compiled():
        warnings.warn(f"{cause}, so python-flint takes every node, far more slowly", NoNumbaWarning, stacklevel=1)
    return cause is None
