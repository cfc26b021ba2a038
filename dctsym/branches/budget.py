"""The promise of `digits` for a total whose parts are summed one after the other, each with an error of its own."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import ceil, inf, log

from flint import acb, arb

from dctsym.branches.outcome import Stopped
from dctsym.errors import PrecisionError
from dctsym.flow.precision import working_precision
from dctsym.results.diagnostics import Diagnostics
from dctsym.transform.series import BallSeries

logger = logging.getLogger(__name__)

# Neither constant can affect a result, since the promise is checked on the total. They only change the time.
MAX_ROUNDS = 5
MINOR_SHARE = 0.3  # of the allowed error; if the minor parts have less, it is the main part that is repeated
# A total is given as 0, with its error, only once its parts cancel to so many digits. With fewer, a small value
# could pass for 0 when few digits are asked for. The error holds either way.
ZERO_DIGITS = 7

Outcome = tuple[BallSeries, Diagnostics]
Part = Callable[[int, Sequence[BallSeries]], list[Outcome]]  # from digits and an offset for each sum to their totals


def add_parts(main: Part, minor: Sequence[Part], known: Sequence[BallSeries], digits: int) -> list[Outcome]:
    """For each sum, what is `known` of it plus all the parts.

    The minor parts come first, with spare digits. The main part, which costs most, then needs only the digits of the
    total. Where the parts cancel, those whose error is too large are repeated.
    """
    if not minor:
        return main(digits, known)
    bits, zeros = 4 * digits + 300, [BallSeries.zero(series.order) for series in known]
    spare, main_spare = 1 + (len(minor) > 3), 0
    others: list[list[Outcome]] = []
    own: list[Outcome] = []
    for _ in range(MAX_ROUNDS):
        try:
            others = others or [part(digits + spare, zeros) for part in minor]
        except KeyboardInterrupt:
            raise Stopped([None] * len(known)) from None
        with working_precision(bits):
            offsets = [sum((series for series, _ in found), first) for first, *found in zip(known, *others)]
        if not own:
            totals = main(digits + main_spare, offsets)
            with working_precision(bits):
                own = [(_without(total, offset), how) for (total, how), offset in zip(totals, offsets)]
        with working_precision(bits):
            sums = [series + offset for (series, _), offset in zip(own, offsets)]
            sizes = [max(size_of(series) for series, _ in found) for found in zip(own, *others)]
            missing = max(missing_digits(total, size, digits) for total, size in zip(sums, sizes))
            excess = max(missing_digits(total, size, digits, x) for total, size, x in zip(sums, sizes, offsets))
        if missing <= 0:
            return [(total, _joined([how for _, how in found])) for total, *found in zip(sums, own, *others)]
        logger.info("the parts cancel, so that their total lacks %.1f digits", missing)
        if (excess := excess - log(MINOR_SHARE, 10)) > 0:
            others, spare = [], spare + ceil(excess)
        else:
            own, main_spare = [], main_spare + ceil(missing)
    raise PrecisionError(f"{digits} digits cannot be reached, since the terms of the sum cancel; ask for fewer")


def missing_digits(total: BallSeries, size: float, digits: int, errors: BallSeries | None = None) -> float:
    """By how many digits the radii of `errors`, by default the total's own, are too large for this total.

    A coefficient's scale is the largest up to its order, or the first that is not 0. A total that cannot be told from
    0 is measured against `size`, the decimal logarithm of its largest part.
    """
    errors = total if errors is None else errors
    sizes = [_log10(term.abs_lower()) for term in total.terms]
    scale, missing = next((x for x in sizes if x > -inf), size - max(ZERO_DIGITS - digits, 0)), -inf
    for k, own in enumerate(sizes, total.start):
        scale = max(scale, own)
        if error := errors[k].real.rad() + errors[k].imag.rad():
            missing = max(missing, _log10(error) - scale + digits)
    return missing


def size_of(series: BallSeries) -> float:
    """The decimal logarithm of a bound on the coefficients."""
    return max((_log10(term.abs_upper()) for term in series.terms), default=-inf)


def _log10(x: arb) -> float:
    mantissa, exponent = x.mid().man_exp()
    return log(int(mantissa), 10) + int(exponent) * log(2, 10) if mantissa else -inf


def _without(total: BallSeries, offset: BallSeries) -> BallSeries:
    """What was added to `offset` to give `total`, with the part of the error that it brought."""

    def difference(x: arb, y: arb) -> arb:
        return x.mid() - y.mid() + arb(0, (x.rad() - y.rad()).abs_upper())

    orders = range(min(total.start, offset.start), total.order + 1)
    parts = ((difference(total[k].real, offset[k].real), difference(total[k].imag, offset[k].imag)) for k in orders)
    return BallSeries(orders.start, (acb(*pair) for pair in parts))


def _joined(parts: Sequence[Diagnostics]) -> Diagnostics:
    """The diagnostics of the main part, which comes first, with the nodes and the pieces of all."""
    nodes, pieces = sum(part.nodes or 0 for part in parts), sum(part.pieces or 0 for part in parts)
    return replace(
        parts[0], nodes=nodes or None, pieces=pieces or None, on_threshold=any(part.on_threshold for part in parts)
    )
