"""The factor from the standard normalization, and from lines written as momentum² − m², to what was asked."""

from dataclasses import dataclass
from fractions import Fraction

import sympy
from flint import acb, ctx

from dctsym.core.rationals import as_sympy
from dctsym.flow.precision import real_ball
from dctsym.kinematics.options import Options
from dctsym.results.symbols import epsilon
from dctsym.transform.arithmetic import Balls
from dctsym.transform.normalization import normalization_factor
from dctsym.transform.series import BallSeries


@dataclass(frozen=True)
class Convention:
    """The normalization, and the ε of a numerator, are expanded about ε = `about`."""

    options: Options
    about: Fraction
    prefactor: Fraction

    def series(self, length: int) -> BallSeries:
        """At the working precision."""
        options = self.options
        start, terms = normalization_factor(
            Balls(ctx.prec), options.normalization, options.mu_squared, 2, length, self.about
        )
        return BallSeries(start, map(acb, terms)) * acb(real_ball(self.prefactor))

    def at_epsilon(self, constant: sympy.Expr) -> sympy.Expr:
        return constant.xreplace({epsilon: epsilon + as_sympy(self.about)})
