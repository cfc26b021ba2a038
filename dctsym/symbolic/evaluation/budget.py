"""One budget of error for a sum whose parts are computed separately: several families, or counterterms and products.

Each digit of a quadrature is dear, and what cancels between the parts is not known beforehand. So a first round takes
every family to a few digits. It shows the size of the total, and how much each family's error adds to the total's.
The next round asks each family for just the digits that keep it within its share, and leaves alone those that are
within it already. The errors are carried in balls throughout, so the plan affects only the time.
"""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from itertools import accumulate
from math import ceil, inf, log2, log10
from operator import add, mul

from flint import acb, arb

from dctsym.branches.budget import missing_digits
from dctsym.errors import Interrupted, LimitError, PrecisionError, UnsupportedError
from dctsym.flow.precision import working_precision
from dctsym.kinematics.options import Options
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.laurent import Laurent, from_balls, to_balls
from dctsym.solver.accuracy import goal_bits
from dctsym.symbolic.evaluation.flows import Flows, Polynomial, order_of_pole
from dctsym.symbolic.evaluation.quadratures import Place, Quadrature, gathered
from dctsym.transform.series import BallSeries

logger = logging.getLogger(__name__)

# These affect only the time.
_ROUGH_DIGITS = 3  # of the first round
_SPARE_BITS = 48  # of the flows, so that their errors hardly count
_SHARE_OF_FLOWS = 0.01  # of the budget
_SHARE_OF_QUADRATURES = 0.9

# A total that cannot be told from 0 is followed until its parts have so many digits more than were asked for, and at
# two loops, where digits are cheaper, at least 14. This sets the size of the error that comes with the 0.
_FOLLOWED_DIGITS = 6
_FOLLOWED_AT_TWO_LOOPS = 14
_FOLLOWED_BY_ONE_SUM = 10  # the cells follow a 0 for four more digits by themselves, which makes the same 14
_USUAL_DIGITS = 8  # from so many on, those four more are enough
_ROUNDS = 12  # after which a total is refused; two or three are usual

Change = Callable[[BallSeries], BallSeries]


def with_quadratures(polynomial: Polynomial, options: Options, progress: bool, executor: Executor | None) -> Laurent:
    """The series of a polynomial in integrals, of which some need a quadrature."""
    if options.certified:
        raise UnsupportedError("an integral over branch parameters, or with a linear propagator, cannot be certified")
    for coefficient in polynomial.values():
        order_of_pole(coefficient, options)  # to refuse a bad one before the work
    (places, factor), *others = (parts := gathered(polynomial)).items()
    if others or len(places) > 1 or factor != {(): 1} or places[0].quadrature.kinematics.loops == 1:
        return _Budget(parts, options, progress, executor).series()
    single = places[0].quadrature
    try:  # a single sum keeps the promise by itself
        single.compute(options, progress, executor)
        if options.digits < _USUAL_DIGITS and single.kinematics.loops == 2 and _is_unproved_zero(single.found[0]):
            with suppress(LimitError, PrecisionError):
                single.compute(replace(options, digits=_FOLLOWED_BY_ONE_SUM), progress, executor)
    except Interrupted as stop:
        raise Interrupted.with_best(stop.partial and stop.partial[0]) from None
    return replace(single.found[0], digits=options.digits)


def _is_unproved_zero(series: Laurent) -> bool:
    return not series.orders and bool(series.error(series.order))


class _Budget:
    """Σ factor·∏ sums, where the flows give the factors and the quadratures the sums."""

    def __init__(
        self, parts: dict[tuple[Place, ...], Polynomial], options: Options, progress: bool, executor: Executor | None
    ) -> None:
        self.options, self.progress, self.executor = options, progress, executor
        self.order = max(options.order, 0)  # the finite part may be what sets the scale
        self.products, self.flows = list(parts), Flows(list(parts.values()), options, progress)
        first = _ROUGH_DIGITS if options.digits > _ROUGH_DIGITS + 1 else options.digits + 1
        self.digits = {quadrature: first for places in parts for quadrature, _ in places}
        self.bits = goal_bits(options.digits) + self.flows.lost_bits + _SPARE_BITS
        self.rounds = 0
        self.factors: list[BallSeries] = []
        self._factors_at = (-1, 0)  # the order and the bits

    def series(self) -> Laurent:
        """Raise the digits of the parts until the total keeps the promise."""
        best = None
        try:
            while self.rounds < _ROUNDS:
                self.rounds += 1
                try:
                    self._update()
                except (LimitError, PrecisionError, UnsupportedError) as error:
                    if best is None:
                        raise
                    if not best.orders and min(q.found[0].digits for q in self.digits) > self.options.digits:
                        return best
                    raise self._out_of_digits(error) from error
                with working_precision(self.bits):
                    total = self._combined(self.factors, _balls)
                    best = self._laurent(total)
                    if not self._ask_for_more(total):
                        return best
        except KeyboardInterrupt:
            raise Interrupted.with_best(best) from None
        raise self._out_of_digits("the total does not settle")

    def _update(self) -> None:
        """Compute what is not known to the digits asked, or as deep as the poles of its other factors require."""
        while True:
            poles = [[_pole(place) for place in places] for places in self.products]
            if (wanted := (self.order + max(map(sum, poles)), self.bits)) != self._factors_at:
                with working_precision(self.bits):
                    self.factors = [estimate.series for estimate in self.flows.estimates(*wanted)]
                self._factors_at = wanted
            depths = dict.fromkeys(self.digits, self.order)
            for places, own, factor in zip(self.products, poles, self.factors):
                for (quadrature, _), pole in zip(places, own):
                    depths[quadrature] = max(depths[quadrature], self.order + sum(own) - pole - min(factor.start, 0))
            known = {q: (q.found[0].digits, q.found[0].order) if q.found else (0, 0) for q in self.digits}
            if not (due := [q for q, (digits, order) in known.items() if digits < self.digits[q] or order < depths[q]]):
                return
            for quadrature in due:
                options = replace(self.options, order=depths[quadrature], digits=self.digits[quadrature])
                quadrature.compute(options, self.progress, self.executor)

    def _combined(self, factors: Sequence[BallSeries], series_at: Callable[[Place], BallSeries]) -> BallSeries:
        terms = (reduce(mul, map(series_at, places), factor) for places, factor in zip(self.products, factors))
        return reduce(add, terms).truncated(self.order)

    def _ask_for_more(self, total: BallSeries) -> bool:
        """Raise the digits of the parts that need it. False if the total is finished."""
        if all(term.contains(0) for term in total.terms):
            return self._follow_zero()

        def missing(errors: BallSeries, share: float = 1.0) -> float:
            return missing_digits(total, -inf, self.options.digits, errors) - log10(share)

        if (lacking := missing(_as_reported(total))) <= 0:
            return False
        logger.info("after round %d the total lacks %.1f digits", self.rounds, lacking)
        share = _SHARE_OF_QUADRATURES / len(self.digits)
        for quadrature, digits in self.digits.items():
            if missing(self._error_from(quadrature, lambda series: series), share) > 0:
                promised = self._error_from(quadrature, partial(_as_promised, digits=digits))
                self.digits[quadrature] += max(ceil(missing(promised, share)), 1)
        of_flows = self._combined(self.factors, lambda place: _midpoints(_balls(place)))
        if (lost := missing(of_flows, _SHARE_OF_FLOWS)) > 0:
            self.bits += ceil(min(lost * log2(10), 3 * self.bits)) + _SPARE_BITS
        elif all(quadrature.found[0].digits == digits for quadrature, digits in self.digits.items()):
            self.digits = {quadrature: digits + 1 for quadrature, digits in self.digits.items()}
        return True

    def _follow_zero(self) -> bool:
        """Nothing is known of the total's size. Try the digits asked for, and then as many as a 0 is followed to."""
        asked, last = self.options.digits, self.options.digits + _FOLLOWED_DIGITS
        if all(quadrature.kinematics.loops <= 2 for quadrature in self.digits):
            last = max(last, _FOLLOWED_AT_TWO_LOOPS)
        if (known := min(self.digits.values())) >= last:
            return False
        digits = asked + 1 if known <= asked else last
        self.digits = {quadrature: max(n, digits) for quadrature, n in self.digits.items()}
        self.bits = max(self.bits, goal_bits(last) + self.flows.lost_bits + _SPARE_BITS)
        return True

    def _error_from(self, quadrature: Quadrature, change: Change) -> BallSeries:
        """The total with the errors of this family alone."""

        def series_at(place: Place) -> BallSeries:
            return (change if place.quadrature is quadrature else _midpoints)(_balls(place))

        return self._combined(list(map(_midpoints, self.factors)), series_at)

    def _laurent(self, total: BallSeries) -> Laurent:
        each = [diagnostics for quadrature in self.digits if (diagnostics := quadrature.found[0].diagnostics)]
        nodes = sum(diagnostics.nodes or 0 for diagnostics in each) or None
        method = each[0].method if each else Diagnostics.method
        marked = any(series.diagnostics and series.diagnostics.on_threshold for q in self.digits for series in q.found)
        return from_balls(
            total, self.options, Diagnostics(method, self.bits, self.rounds, nodes=nodes, on_threshold=marked)
        )

    def _out_of_digits(self, cause: object) -> PrecisionError:
        return PrecisionError(
            f"so much cancels between the families of this sum that {self.options.digits} digits of it take "
            f"{max(self.digits.values())} digits of its parts, and those cannot be had ({cause}); ask for fewer digits"
        )


def _balls(place: Place) -> BallSeries:
    """With the poles that seem absent, since the total may be small enough for their errors to count."""
    return to_balls(replace(place.quadrature.found[place.number], diagnostics=None))


def _pole(place: Place) -> int:
    return max(-_balls(place).start, 0) if place.quadrature.found else 0


def _midpoints(series: BallSeries) -> BallSeries:
    return BallSeries(series.start, (term.mid() for term in series.terms))


def _as_promised(series: BallSeries, digits: int) -> BallSeries:
    """The series with the largest errors that so many digits allow."""
    sizes = [term.abs_lower() for term in series.terms]
    leading = next((size for size in sizes if size > 0), arb(0))
    scales = accumulate((size if size > 0 else leading for size in sizes), max)
    further = ((scale / arb(10) ** digits - term.rad()).max(0) for term, scale in zip(series.terms, scales))
    return BallSeries(series.start, (term + arb(0, radius) for term, radius in zip(series.terms, further)))


def _as_reported(series: BallSeries) -> BallSeries:
    """A real or imaginary part that cannot be told from 0 is given as 0, which widens its error."""
    parts = ((arb(0, x.abs_upper()) if x.contains(0) else x for x in (term.real, term.imag)) for term in series.terms)
    return BallSeries(series.start, (acb(*part) for part in parts))
