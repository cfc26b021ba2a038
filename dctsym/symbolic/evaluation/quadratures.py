"""Two-loop Feynman integrals as terms of a sum: how many digits to ask of each, and when."""

from dataclasses import replace
from math import ceil, log10

from flint import arb

from dctsym.errors import InputError, PrecisionError, UnsupportedError
from dctsym.front import routes
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import Options
from dctsym.results.laurent import Laurent, to_balls
from dctsym.solver import Estimate, Integral

_SPARE_DIGITS = 12  # that cancellations may cost
_SURE_DIGITS = 14  # that are to be had at any kinematics; more are asked for only once these have not sufficed


class OutOfDigits(PrecisionError):
    """The integrals have been computed, and cannot be had to more digits."""


class Pending(Exception):
    """`problem.compute()` is due. It must run outside `working_precision`, whose lock its threads need."""

    def __init__(self, problem: "OverBranchParameters") -> None:
        self.problem = problem


class OverBranchParameters:
    """Integrals of one family behind the interface of a Problem. Each is a quadrature of its own."""

    lost_bits = 24  # so that rounding in the sum never asks for a second quadrature
    height = 0

    def __init__(self, kinematics: Kinematics, integrals: list[Integral], options: Options, progress: bool) -> None:
        if options.certified:
            raise UnsupportedError("an integral over branch parameters cannot be certified")
        self.kinematics, self.integrals, self.options, self.progress = kinematics, set(integrals), options, progress
        self._found: dict[Integral, Laurent] = {}
        self._wanted = self._done = (-1, 0)  # the order and the digits
        self._bits = 0

    def estimates(self, order: int, bits: int) -> dict[Integral, Estimate]:
        """The integrals as far as they are known. Raises Pending if more orders or a higher precision are asked for."""
        known_order, digits = self._done
        self._wanted = max(order, known_order), self._next_digits(bits) if bits > self._bits else digits
        self._bits = max(bits, self._bits)
        if self._wanted != self._done:
            raise Pending(self)
        balls = {integral: to_balls(series) for integral, series in self._found.items()}
        return {integral: Estimate(series, sum(map(abs, series.terms), arb(0))) for integral, series in balls.items()}

    def _next_digits(self, bits: int) -> int:
        """One spare digit at first, since each is dear, and then what the sum has turned out to need."""
        asked, known = self.options.digits, self._done[1]
        digits = max(ceil((bits - self.lost_bits) * log10(2)), known + 1) if known else asked + 1
        if asked <= _SURE_DIGITS and known < _SURE_DIGITS:
            digits = min(digits, _SURE_DIGITS)
        if digits > asked + _SPARE_DIGITS:
            raise self._out_of_digits()
        return digits

    def compute(self) -> None:
        order, digits = self._wanted
        for integral in self.integrals:
            dimension = self.options.dimension + integral.shift
            options = replace(self.options, order=order, digits=digits, dimension=dimension)
            try:
                (found,) = routes.laurent(self.kinematics, [integral.powers], options, progress=self.progress)
            except (PrecisionError, InputError) as error:
                if order > self._done[0]:
                    raise
                raise self._out_of_digits() from error
            self._found[integral] = found
        self._done = self._wanted

    def _out_of_digits(self) -> OutOfDigits:
        return OutOfDigits(
            f"so much cancels between two-loop integrals that {self._done[1]} digits of each do not give "
            f"{self.options.digits} of the sum; ask for fewer digits"
        )
