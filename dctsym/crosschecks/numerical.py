"""mpmath's numerical quadrature of the ε-expanded integrand, with only the divergent ends taken term by term."""

from functools import cache, partial
from typing import Any

from flint import acb, acb_mat, arb

from dctsym.flow.pieces import Middle
from dctsym.flow.precision import disc
from dctsym.results.coefficient import Coefficient
from dctsym.solver import Problem
from dctsym.transform.arithmetic import context
from dctsym.transform.quadrature import Quadrature

# This enters the error of the method. mpmath's own estimate is an extrapolation, which can be too low.
_ERROR_MARGIN = 2**16


class _GaussLegendre(Quadrature):
    def segment_moments(self, piece: Middle) -> acb_mat:
        return acb_mat([self._moments(piece, index) for index in self.indices])

    def _moments(self, piece: Middle, index: int) -> list[acb]:
        bits, series = self.arithmetic.bits, piece.series[index]
        mp = context(bits + 16)
        delta, radius = mp.convert(self.delta), mp.convert(piece.segment.radius)
        longest = mp.log((1 + radius) / (1 - radius))
        size = (abs(series(acb(radius))) + abs(series(acb(-radius)))).abs_upper()  # mpmath's tolerance is absolute
        uncertainties = []

        @cache
        def sample(x: Any) -> tuple[Any, Any]:
            """η^δ₀ J dη/(η dx) and log η, each relative to its size on the segment."""
            value, log = Coefficient.from_ball(series(acb(x)) / size), mp.log((1 + x) / (1 - x))
            weight = mp.exp(delta * log - abs(delta) * longest) * 2 / (1 - x * x)
            uncertainties.append(weight * value.error())
            return weight * mp.mpc(value.value()), log / longest

        def integrand(m: int, x: Any) -> Any:
            value, log = sample(x)
            return value * log**m

        moments = []
        for m in range(self.length):
            value, error = mp.quad(partial(integrand, m), [-radius, radius], method="gauss-legendre", error=True)
            spread = _ERROR_MARGIN * error + max(uncertainties) + mp.ldexp(1, -bits)
            unit = mp.exp(abs(delta) * longest) * longest**m / mp.factorial(m)
            moments.append((acb(value) + disc(arb(spread))) * arb(unit) * size)
        return moments


class NumericalQuadrature(Problem):
    """The error is mpmath's own estimate with a margin of 16 bits, plus that of J."""

    method = "quadrature"
    quadrature = _GaussLegendre
