"""The two arithmetics in which the weights are computed: mpmath's numbers, and balls for certified results.

Both are used inside `working_precision`, which also keeps other threads out of the private mpmath contexts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import prod
from typing import Any

import mpmath
from flint import acb, arb

from dctsym.flow.precision import real_ball
from dctsym.kinematics.constants import Constant

# mpmath works with so many more bits than are asked for, and its rounding is then neglected. This enters the error of
# an uncertified result; tests/benchmarks/random_points.py compares that with certified ones.
_GUARD_BITS = 64
# Above this precision, Γ and ψ are taken at a shifted argument. It affects only the time.
_HIGH_PRECISION = 500


@lru_cache(maxsize=32)
def context(bits: int) -> Any:
    """An mpmath context of our own, so that the global precision is neither read nor changed."""
    private = mpmath.MPContext()
    private.prec = bits
    return private


@dataclass(frozen=True)
class Mpmath:
    """mpmath, with guard bits that make its rounding negligible at `bits`."""

    bits: int

    @property
    def _context(self) -> Any:
        return context(self.bits + _GUARD_BITS)

    def widened(self, bits: int) -> "Mpmath":
        """The arithmetic for a computation that loses so many bits."""
        return Mpmath(self.bits + bits)

    def number(self, x: Fraction | int) -> Any:
        if type(x) is Constant:
            return self._context.mpf(x._sympy_().evalf(self._context.dps + 10))
        return self._context.mpf(x.numerator) / x.denominator

    def complex(self, x: int, y: int) -> Any:
        return self._context.mpc(x, y)

    def within(self, bound: Any) -> Any:
        """A number of which only a bound is known. The caller accounts for what this leaves out."""
        return self._context.zero

    def exactly(self, x: Any) -> arb:
        """A real number as a ball without a radius."""
        sign, mantissa, exponent, _ = x._mpf_
        return arb((-int(mantissa) if sign else int(mantissa), exponent))

    def log(self, x: Any) -> Any:
        return self._context.log(x)

    def exp(self, x: Any) -> Any:
        return self._context.exp(x)

    def gamma(self, x: Fraction) -> Any:
        """At a small argument mpmath first builds a Taylor table, which takes seconds at a thousand digits."""
        shift = self.bits // 2 if self.bits > _HIGH_PRECISION else 0
        return self._context.gamma(self.number(x + shift)) / self.number(prod(x + j for j in range(shift)))

    def zeta(self, n: int, x: Fraction) -> Any:
        """Hurwitz's ζ(n, x), and −ψ(x) for n = 1. At high precision mpmath's ψ is quick only at a large argument."""
        if n > 1:
            return self._context.zeta(n, self.number(x))
        shift = 2 * self.bits if self.bits > _HIGH_PRECISION else 0
        steps = self._context.fsum(self.number(1 / (x + j)) for j in range(shift))
        return steps - self._context.digamma(self.number(x + shift))

    def balls(self, series: Sequence[Any]) -> list[acb]:
        """The coefficients of a series, each uncertain by 2^−bits of the largest so far."""
        result, error, unit = [], arb(0), arb(0, arb(2) ** -self.bits)
        for x in series:
            value = acb(x.real, x.imag)
            error = error.union(unit * abs(value))
            result.append(value + acb(error, error if x.imag else 0))
        return result


@dataclass(frozen=True)
class Balls:
    """FLINT's balls, at the working precision, which must be `bits`."""

    bits: int

    def widened(self, bits: int) -> "Balls":
        """Balls keep track of their own losses."""
        return self

    def number(self, x: Fraction | int) -> Any:
        return real_ball(x)

    def complex(self, x: int, y: int) -> Any:
        return acb(x, y)

    def within(self, bound: Any) -> Any:
        return arb(0, bound.abs_upper())

    def exactly(self, x: Any) -> arb:
        return x

    def log(self, x: Any) -> Any:
        return x.log()

    def exp(self, x: Any) -> Any:
        return x.exp()

    def gamma(self, x: Fraction) -> Any:
        return real_ball(x).gamma()

    def zeta(self, n: int, x: Fraction) -> Any:
        return -real_ball(x).digamma() if n == 1 else arb(n).zeta(real_ball(x))

    def balls(self, series: Sequence[Any]) -> list[acb]:
        return [acb(x) for x in series]


Arithmetic = Mpmath | Balls
