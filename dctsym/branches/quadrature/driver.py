"""Two-loop terms with three branches, summed over cells: pieces, contours, tips and cells are chosen here."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from dctsym.branches import sheets
from dctsym.branches.convention import Convention
from dctsym.branches.geometry.guard import shrunk
from dctsym.branches.geometry.pieces import find_pieces
from dctsym.branches.geometry.thresholds import targets_on_threshold
from dctsym.branches.groups import Group
from dctsym.branches.nodes.fixed_branch import has_kernels
from dctsym.branches.nodes.integrand import Integrand
from dctsym.branches.outcome import Stopped
from dctsym.branches.quadrature.adaptive import AdaptiveSum
from dctsym.branches.quadrature.cells import Cell, first_cells
from dctsym.branches.quadrature.gauge import Gauge
from dctsym.branches.quadrature.planning import DIGITS_OF_A_LIMB
from dctsym.branches.quadrature.rounds import ContourFault, Part, Rounds
from dctsym.branches.tips.regions import tip_families
from dctsym.core import limits
from dctsym.errors import PrecisionError
from dctsym.flow.precision import working_precision
from dctsym.results.diagnostics import Diagnostics
from dctsym.transform.series import BallSeries

logger = logging.getLogger(__name__)

MAX_CONTOUR_ATTEMPTS = 4
_DEEPEST_POWER = 16  # of a divergence in one branch parameter; the tip rule of a deeper one loses too many digits
_SPARE_DIGITS = 4  # that the first arithmetic of a cell has; where they do not suffice, it gets another limb


def integrate(
    groups: Sequence[Group],
    convention: Convention,
    offsets: Sequence[BallSeries],
    progress: bool,
    executor: Executor | None,
) -> list[tuple[BallSeries, Diagnostics]]:
    """For each offset, its sum with the terms that have its number as `target`, to the digits of the convention."""
    options, bits = convention.options, 4 * convention.options.digits + 300
    with working_precision(bits):
        constants = {x for group in groups for term in group.terms for _, x in term.coefficient}
        start, unit, known = convention.reduced(constants, offsets)
    parts = [part for group in groups for part in _parts(group, convention, start)]
    rounds = Rounds(parts, options.order - start, progress, executor)

    def restored(series: BallSeries) -> BallSeries:
        with working_precision(bits):
            return BallSeries(series.start + start, series.terms) * unit

    try:
        found, attempts = _sum(rounds, known, options.digits)
    except Stopped as stop:
        raise Stopped([series and restored(series) for series in stop.best]) from None
    margin = min((part.piece.contour.margin for part in parts), default=1.0)
    diagnostics = Diagnostics("two loops", attempts=attempts, nodes=rounds.nodes, pieces=len(parts), margin=margin)
    singular = {target for group in groups for target in targets_on_threshold(*group)}
    return [(restored(series), replace(diagnostics, on_threshold=i in singular)) for i, series in enumerate(found)]


def _parts(group: Group, convention: Convention, start: int) -> list[Part]:
    """The pieces of a group, each with its contour, its regions and its integrand."""
    options, tilt = convention.options, sheets.find_tilt(group.symanzik, convention.options.sheet)
    is_elementary = len(group.symanzik.branches) == 3
    compiled, parts = not is_elementary and has_kernels(), []
    with sheets.blaming_the_width(group.symanzik, tilt):
        pieces = find_pieces(group.symanzik, list(group.terms))
    for piece in pieces:
        symanzik, rays = piece.symanzik, piece.curves.sectors.rays
        families = [tip_families(symanzik, piece.terms, options.dimension, (0, *ray)) for ray in rays]
        lowest = min(family.exponent for found in families for family in found)
        limits.check("the power of a subgraph's divergence", float(-lowest), _DEEPEST_POWER)
        sums = defaultdict(list)
        for term in sorted(piece.terms, key=lambda term: term.target):
            sums[term.target].append(term)
        integrand = Integrand(symanzik.kinematics(), symanzik.U, list(sums.values()), convention, start, compiled)
        sheets.check_way(piece, piece.guard, tilt)
        parts.append(Part(piece, integrand, Gauge(integrand.U, tilt), list(sums), families, piece.guard))
        logger.info(
            "a piece with %d lines and %d terms: %s, and %s families along the rays",
            *(len(symanzik.branches), len(piece.terms)),
            "no contour" if piece.contour.is_flat else f"a contour with the margin {piece.contour.margin:.2g}",
            [len(found) for found in families],
        )
    is_plain = len(group.terms) == 1 and all(part.piece.contour.is_flat and part.poles < 2 for part in parts)
    if not is_elementary and not is_plain:  # python-flint would take days
        limits.check(
            "digits above a threshold, with infrared poles or with a numerator", options.digits, limits.KERNEL_DIGITS
        )
    return parts


def _sum(rounds: Rounds, offsets: np.ndarray, digits: int) -> tuple[list[BallSeries], int]:
    """Where a guard finds fault with a contour, the sum starts again on one that is turned less there."""
    parts = rounds.parts

    def cells(digits: int) -> list[Cell]:
        tier = (digits + _SPARE_DIGITS - 1) // DIGITS_OF_A_LIMB
        found = (first_cells(index, part.piece, part.families, digits) for index, part in enumerate(parts))
        return [cell._replace(tier=tier, effort=tier + 1) for own in found for cell in own]

    for attempt in range(1, MAX_CONTOUR_ATTEMPTS + 1):
        adaptive = AdaptiveSum(rounds, offsets, digits)
        try:
            return adaptive.run(cells), attempt
        except KeyboardInterrupt:
            raise Stopped(adaptive.best) from None
        except ContourFault as error:
            cause, piece, gauge = str(error), parts[error.piece].piece, parts[error.piece].gauge
            logger.info("attempt %d ends, since in piece %d %s", attempt, error.piece + 1, cause)
            if piece.contour.is_flat:
                break
            piece = piece.with_contour(shrunk(piece.curves, piece.contour, error.sectors, error.depths))
            if piece.contour.margin <= 0:
                break
            parts[error.piece] = parts[error.piece]._replace(piece=piece)
    with sheets.blaming_the_width(piece.symanzik, gauge.tilt):
        raise PrecisionError(f"no valid contour was found for the branch parameters: {cause}")
