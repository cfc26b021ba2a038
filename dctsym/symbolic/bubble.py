"""The finite part of the one-loop bubble in closed form: −∫dx log(x a + (1 − x) b − x(1 − x) s − i0)."""

from functools import lru_cache
from typing import Any

import sympy

from dctsym.symbolic.logarithms import log_below, root_below
from dctsym.symbolic.masters import Master, OfAnIntegral
from dctsym.symbolic.term import FeynmanIntegral, without_floats


class Bubble(OfAnIntegral, sympy.UnevaluatedExpr):
    """The formula for that integral plus log(scale). It prints as that formula, and `doit` gives it.

    The formula is 0/0 at s = 0 and at a mass of 0. So it keeps s, a and b, and is written anew when they change.
    """

    def __new__(cls, formula: Any, *arguments: Any, **options: Any) -> sympy.Expr:
        s, a, b, scale = (sympy.expand(without_floats(sympy.sympify(x, strict=True))) for x in arguments)
        formula = _finite_part(s, a, b) + log_below(scale)
        if _is_final(s, a, b):
            return formula
        return sympy.Expr.__new__(cls, formula, s, a, b, scale)

    def _source(self) -> tuple[FeynmanIntegral, int, str, sympy.Expr]:
        return Master(self.args[1:4], (0, 0), 1).term(), 0, "exp_gamma", log_below(self.args[4])

    def _eval_evalf(self, prec: int) -> None:
        """Nothing is rounded while a symbol is left."""


def _is_final(s: sympy.Expr, a: sympy.Expr, b: sympy.Expr) -> bool:
    """Whether no value of a symbol can make the formula 0/0 while the integral keeps a scale."""
    unit = next((x for x in (b, a, s) if x != 0), sympy.S.One)
    return not any(sympy.cancel(x / unit).free_symbols for x in (s, a, b))


@lru_cache(maxsize=256)
def _finite_part(s: sympy.Expr, a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    if b == 0:
        return _finite_part(s, b, a) if a != 0 else sympy.nan if s == 0 else 2 - log_below(-s)
    if a == 0 and s in (0, b):
        return (1 if s == 0 else 2) - log_below(b)
    if s == 0 and a == b:
        return -log_below(b)
    x, y = sympy.cancel(s / b), sympy.cancel(a / b)
    is_one_scale = b != 1 and x.is_Rational and y.is_Rational and y >= 0
    if is_one_scale and (b.is_positive or x <= (1 + sympy.sqrt(y)) ** 2):  # F/b keeps its sign, or b has no phase
        return _finite_part(x, y, sympy.S.One) - log_below(b)
    if a == 0:
        return 2 - log_below(b) + (b - s) / s * (log_below(b - s) - log_below(b))
    if s == 0:
        return 1 - log_below(b) - a / (a - b) * (log_below(a) - log_below(b))
    return 2 - log_below(b) - (s + a - b) / (2 * s) * (log_below(a) - log_below(b)) + _cut(s, a, b)


def _cut(s: sympy.Expr, a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    """The term with the threshold. It is even in the root, and its logarithm is on the cut only above threshold."""
    middle, product = sympy.expand(a + b - s), a if a == b else root_below(a) * root_below(b)
    kallen = sympy.expand(middle**2 - 4 * a * b)
    if kallen.is_number and kallen.is_negative and a.is_positive and b.is_positive:
        return -sympy.sqrt(-kallen) / s * sympy.acos(middle / (2 * product))
    root = sympy.sqrt(sympy.factor(kallen) if a == b and kallen.free_symbols else kallen)
    if middle.is_number and middle.is_negative:  # the same ratio, without a cancellation
        return root / s * sympy.log(2 * product / (middle - root))
    return root / s * sympy.log((middle + root) / (2 * product))
