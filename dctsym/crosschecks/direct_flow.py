"""The paper's baseline: solve the equations in the target dimension at several ε, read off η → 0, and fit."""

from collections import deque
from dataclasses import replace
from fractions import Fraction
from math import ceil, log2

from flint import acb, acb_mat, fmpq_mat

from dctsym.core import rationals
from dctsym.core.progress import progress
from dctsym.flow.origin import REGULAR
from dctsym.flow.pieces import End
from dctsym.flow.precision import disc, real_ball, working_precision
from dctsym.results.diagnostics import Diagnostics
from dctsym.solver import Problem
from dctsym.transform.arithmetic import Arithmetic
from dctsym.transform.series import BallSeries


class DirectFlow(Problem):
    """No transformation: a = Δ − |ν|. The error is the change of the fit when its two outer samples are dropped."""

    method = "flow"

    def transform(self, arithmetic: Arithmetic, order: int) -> dict[tuple[Fraction, int], BallSeries]:
        return {
            (degree, index): series
            for degree, indices in self.groups.items()
            for index, series in zip(indices, self._fitted(degree, indices, order, arithmetic.bits))
        }

    def diagnostics(self, bits: int, attempts: int, seconds: float) -> Diagnostics:
        return replace(super().diagnostics(bits, attempts, seconds), D0=self.options.dimension)

    def _origin(self, a: Fraction, bits: int) -> End:
        last = deque(self.pieces(a, bits, progress=False), maxlen=1)[0]
        assert isinstance(last, End)
        return last

    def _fitted(self, degree: Fraction, indices: list[int], order: int, bits: int) -> list[BallSeries]:
        poles = 0
        if (2 * degree).denominator == 1:  # one order of the pole for Γ(−a) or an exponent, and one for each logarithm
            series = self._origin(self.a, 16).series
            poles = max(len(levels) for index in indices for levels in series[index].values())
        wanted, loops = poles + order + 1, self.kinematics.loops
        spare = max(4, wanted // 2 + 1)
        count = wanted + spare + 2
        logarithm = 4 + max(abs(rationals.log2(self.path.inner)), abs(rationals.log2(self.path.outer)))
        smallness = ceil((bits - self.lost_bits) / spare + log2(count * loops * logarithm) - 3)
        step = Fraction(1, 2**smallness * degree.denominator + 1)
        nodes = [(j // 2 + 1) * (-1) ** j for j in range(count)]
        inner_bits = bits + smallness * (wanted + 1) + 2 * count
        with working_precision(inner_bits), progress(count, "direct flow", self.progress) as advance:
            samples = []
            for node in nodes:
                a = degree - loops * step * node
                series, factor = self._origin(a, inner_bits).series, real_ball(-a).gamma() * node**poles
                samples.append([factor * series[i][REGULAR][0][0] if REGULAR in series[i] else acb(0) for i in indices])
                advance()
            fine, coarse = (_interpolate(nodes[:n], samples[:n]) for n in (count, count - 2))
            return [
                BallSeries(
                    -poles,
                    (
                        (fine[k, i] + disc(abs(fine[k, i] - coarse[k, i]))) * real_ball(step ** (poles - k))
                        for k in range(wanted)
                    ),
                )
                for i in range(len(indices))
            ]


def _interpolate(nodes: list[int], samples: list[list[acb]]) -> acb_mat:
    """The coefficients of the polynomial through each column of samples."""
    return acb_mat(fmpq_mat([[node**k for k in range(len(nodes))] for node in nodes]).inv()) * acb_mat(samples)
