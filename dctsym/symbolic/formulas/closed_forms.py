"""The master integrals that are known in closed form, in the standard normalization."""

import math
from typing import NamedTuple

import sympy
from sympy import EulerGamma, gamma, pi

from dctsym.results.symbols import epsilon
from dctsym.symbolic.formulas.bubble import Bubble
from dctsym.symbolic.formulas.logarithms import log_below
from dctsym.symbolic.formulas.masters import Master

NORMALIZATIONS = {
    "standard": sympy.S.One,
    "exp_gamma": sympy.exp(EulerGamma * epsilon),
    "gamma": 1 / gamma(1 + epsilon),
    "r_gamma": gamma(1 - 2 * epsilon) / (gamma(1 + epsilon) * gamma(1 - epsilon) ** 2),
}

_CLAUSEN = sympy.polygamma(1, sympy.Rational(1, 3)) / 2 - pi**2 / 3  # √3 Cl₂(π/3)
# Every master triangle whose arguments are 0 or one scale: the real part and the imaginary part over π, at the scale 1.
_TRIANGLES = {
    (0, 0, 1, 0, 1, 0): (-(pi**2) / 12, -sympy.log(2)),
    (0, 0, 1, 0, 1, 1): (-(pi**2) / 6, 0),
    (0, 0, 1, 1, 0, 1): (-(pi**2) / 9, 0),
    (0, 0, 1, 1, 1, 1): (-(pi**2) / 18, 0),
    (1, 1, 1, 0, 0, 0): (4 * _CLAUSEN / 3, 0),
    (1, 1, 1, 0, 0, 1): (2 * _CLAUSEN / 3, -2 * sympy.sqrt(3) * pi / 9),
    (1, 1, 1, 1, 1, 1): ((_CLAUSEN - sympy.sqrt(3) * pi * sympy.log(2)) / 3, 0),
}


class ClosedForm(NamedTuple):
    """An expression in ε whose series is that of the master through ε^order."""

    expression: sympy.Expr
    order: float = math.inf


def closed_form(master: Master, whole_bubble: bool) -> ClosedForm | None:
    """Unless `whole_bubble`, the terms that a bubble shares with a tadpole stand apart, so that they can cancel."""
    lines, arguments = len(master.branches), master.arguments
    if lines == len(set(master.branches)):
        F, degree = sympy.expand(sum(master.kinematics().R) / 2), 2 * master.loops - lines
        slope = master.loops * epsilon
        return ClosedForm((-1) ** lines * gamma(slope - degree) * F**degree * _power(F, slope))
    if master.loops > 1:
        return None
    if lines > 2:
        return _one_scale(arguments)
    if arguments[1:] == (0, 0):
        return ClosedForm(gamma(epsilon) * gamma(1 - epsilon) ** 2 / gamma(2 - 2 * epsilon) * _power(-arguments[0]))
    s, a, b = arguments
    finite = Bubble(None, s, a, b, 0) if whole_bubble else 2 - log_below(b) + Bubble(None, s, a, b, 1)
    return ClosedForm(1 / epsilon - EulerGamma + finite, 0)


def _one_scale(arguments: tuple[sympy.Expr, ...]) -> ClosedForm | None:
    scale, *others = {x for x in arguments if x != 0}
    pattern = () if others else tuple(int(x != 0) for x in arguments)
    if pattern in _TRIANGLES:
        real, imag = _TRIANGLES[pattern]
        return ClosedForm((real + imag * (log_below(scale) - log_below(-scale))) / scale, 0)
    if pattern == (0, 0, 0, 0, 1, 1, 0, 0, 0, 0):
        return ClosedForm((4 / epsilon**2 * _power(-scale) - pi**2) / scale**2 / NORMALIZATIONS["r_gamma"], 0)
    return None


def _power(x: sympy.Expr, exponent: sympy.Expr = epsilon) -> sympy.Expr:
    """(x − i0)^(−exponent)."""
    return sympy.exp(-exponent * log_below(x))
