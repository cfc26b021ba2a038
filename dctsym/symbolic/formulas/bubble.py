"""The finite part of the one-loop bubble in closed form: −∫dx log(x a + (1 − x) b − x(1 − x) s − i0)."""

from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy.printing.pretty.stringpict import prettyForm

from dctsym.results.rational_factors import without_floats
from dctsym.symbolic.formulas.cuts import marked
from dctsym.symbolic.formulas.logarithms import log_below, root_below
from dctsym.symbolic.formulas.masters import Master, OfAnIntegral
from dctsym.symbolic.terms.integral import FeynmanIntegral


class Bubble(OfAnIntegral):
    """The formula for that integral, without its terms 2 − log b if `bare` is 1. It prints so, and `doit` gives it.

    The formula is 0/0 at s = 0 and at a mass of 0. So it keeps s, a and b, and is written anew when they change.
    """

    def __new__(cls, formula: Any, s: Any, a: Any, b: Any, bare: Any) -> sympy.Expr:
        s, a, b, bare = (sympy.expand(without_floats(sympy.sympify(x, strict=True))) for x in (s, a, b, bare))
        formula = marked(_finite_part(s, a, b) + _added(b, bare))
        return formula if _is_final(s, a, b) else sympy.Expr.__new__(cls, formula, s, a, b, bare)

    def _source(self) -> tuple[FeynmanIntegral, int, str, sympy.Expr]:
        return Master(self.args[1:4], (0, 0), 1).term(), 0, "exp_gamma", _added(*self.args[3:])

    def doit(self, **hints: Any) -> sympy.Expr:
        return self.args[0]

    def _eval_rewrite(self, rule: Any, args: Any, **hints: Any) -> sympy.Expr:
        return args[0]

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])})"

    _pythoncode = _mpmathcode = _lambdacode = _ccode = _cxxcode = _fcode = _mcode = _sympystr

    def _numpycode(self, printer: Any) -> str:
        name = printer._module_format(f"{__name__}.{bubble_in_doubles.__name__}")
        return f"{name}({', '.join(map(printer._print, self.args[1:]))})"

    def _latex(self, printer: Any) -> str:
        return rf"\left({printer._print(self.args[0])}\right)"

    def _pretty(self, printer: Any) -> prettyForm:
        return prettyForm(*printer._print(self.args[0]).parens())


def bubble_in_doubles(s: Any, a: Any, b: Any, bare: int) -> Any:
    """What `lambdify` calls for a `Bubble`. It holds at s = 0 and at a mass of 0, and loses no digits at any ratio.

    F = b·∏(1 − x + x u) for the two roots u of b u² − (a + b − s) u + a, so the integral is
    2 − log b + Σ u log u/(1 − u). A negative root lies on the side of the cut to which −i0 in the masses moves it.
    """
    s, a, given = (np.asarray(x) + 0j for x in (s, a, b))
    a, b = np.where(abs(a) > abs(given), given, a), np.where(abs(a) > abs(given), a, given)
    with np.errstate(all="ignore"):
        middle, root = a + b - s, np.sqrt((s - a - b) ** 2 - 4 * a * b)
        root = np.where((middle * root.conjugate()).real < 0, -root, root)
        larger, side = (middle + root) / (2 * b), np.where(root.real < 0, -1, 1)
        log_a, log_b = _log_on_side(a, -1), _log_on_side(b, -1)
        # Below the real axis of s there is no −i0 to follow, and the u take the phases that the written formula has.
        mean, turn = (log_a - log_b).imag / 2, np.angle((middle + root) * np.exp(-0.5j * (log_a + log_b).imag))
        phases = np.where(a == 0, (_log_on_side(b - s, -1) - log_b).imag, mean + turn), mean - turn
        total = 2 - log_b
        for u, its_side, phase in zip((larger, np.where(a == 0, 0, a / (b * larger))), (side, -side), phases):
            log_u = _log_on_side(u, its_side)
            log_u = log_u + 2j * np.pi * np.where(s.imag < 0, np.round((phase - log_u.imag) / (2 * np.pi)), 0)
            total = total + np.where(u == 0, 0, np.where(u == 1, -1, u * log_u / (1 - u)))
        total = np.where(b == 0, 2 - _log_on_side(-s, -1), total)
        return (total + _log_on_side(given, -1) - 2 if bare else total)[()]


def _log_on_side(x: np.ndarray, side: Any) -> np.ndarray:
    """log(x + side·i0)."""
    return np.where((x.imag == 0) & (x.real < 0), np.log(abs(x)) + 1j * np.pi * side, np.log(x))


def _added(b: sympy.Expr, bare: sympy.Expr) -> sympy.Expr:
    return log_below(b) - 2 if bare else sympy.S.Zero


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
    root = sympy.sqrt(kallen)
    if middle.is_number and middle.is_negative:  # the same ratio, without a cancellation
        return root / s * sympy.log(2 * product / (middle - root))
    return root / s * sympy.log((middle + root) / (2 * product))
