"""The factor from the standard normalization to what was asked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy
from flint import acb, ctx

from dctsym.core.rationals import as_sympy
from dctsym.kinematics.options import Options
from dctsym.results.factors import expand_factor
from dctsym.results.symbols import epsilon
from dctsym.transform.arithmetic import Balls
from dctsym.transform.normalization import normalization_factor
from dctsym.transform.series import BallSeries


@dataclass(frozen=True)
class Convention:
    """The normalization, and the ε of a numerator, are expanded about ε = `about`."""

    options: Options
    about: Fraction
    loops: int = 2

    def series(self, length: int) -> BallSeries:
        """At the working precision."""
        options = self.options
        start, terms = normalization_factor(
            Balls(ctx.prec), options.normalization, options.mu_squared, self.loops, length, self.about
        )
        return BallSeries(start, map(acb, terms))

    def at_epsilon(self, constant: sympy.Expr) -> sympy.Expr:
        return constant.xreplace({epsilon: epsilon + as_sympy(self.about)}) if self.about else constant

    def reduced(self, constants: Iterable[sympy.Expr], offsets: Sequence[BallSeries]) -> tuple[int, acb, np.ndarray]:
        """The cells and the lattice sum in units of unit·ε^start. This gives start, unit, and the offsets in them.

        The offsets come as [sum, k], from ε^(−2L) in those units. `constants` are the coefficients of the terms.
        """
        deepest = 2 * self.loops
        start = min(self._lowest_power(constants), *(offset.start + deepest for offset in offsets))
        unit, orders = self.series(1).terms[0], range(start - deepest, self.options.order + 1)
        return start, unit, np.array([[offset[k] / unit for k in orders] for offset in offsets], object)

    def _lowest_power(self, constants: Iterable[sympy.Expr]) -> int:
        """The lowest power of ε in any of these coefficients, or 0 if none has a pole."""
        starts = (expand_factor(self.at_epsilon(x), self.options.dimension, -1).start for x in constants)
        return min(starts, default=0)
