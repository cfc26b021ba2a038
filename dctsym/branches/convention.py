"""The factor from the standard normalization to what was asked."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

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

    def lowest_power(self, constants: Iterable[sympy.Expr]) -> int:
        """The lowest power of ε in any of these coefficients, or 0 if none has a pole."""
        starts = (expand_factor(self.at_epsilon(x), self.options.dimension, -1).start for x in constants)
        return min(starts, default=0)
