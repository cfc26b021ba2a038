"""Formulas that NumPy evaluates on the same side of each branch cut as SymPy and mpmath do.

For those two, a negative number has the phase +π. NumPy instead gives NaN for a real one, and for a complex one reads
the side from the sign of its vanishing imaginary part, which a division flips. Adding 0j cures both: it makes the
number complex, and turns −0.0 into +0.0. So each argument of a logarithm or root that may be negative is marked, and
the mark is printed as that addition in code for NumPy. Everywhere else it is invisible.
"""

from typing import Any

import sympy

_LARGEST_MACHINE_INTEGER = 2**63 - 1  # NumPy has no logarithm or root of a larger one


class AboveCut(sympy.UnevaluatedExpr):
    """Its argument, read as lying above the negative axis when it lies on it. `rewrite(log)` removes the mark."""

    is_commutative = True

    def __new__(cls, x: Any) -> sympy.Expr:
        x = sympy.sympify(x, strict=True)
        return x if x.is_number or x.is_nonnegative or isinstance(x, cls) else super().__new__(cls, x)

    def doit(self, **hints: Any) -> sympy.Expr:
        return self.func(self.args[0].doit(**hints)) if self.free_symbols else self

    def _eval_rewrite(self, rule: Any, args: Any, **hints: Any) -> sympy.Expr | None:
        return args[0] if rule in (sympy.log, "tractable") else None

    def _eval_power(self, exponent: sympy.Expr) -> sympy.Expr | None:
        return self.args[0] ** exponent if exponent.is_Integer else None

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr:
        return self.args[0].diff(x)

    def _eval_nseries(self, x: sympy.Symbol, n: Any, logx: Any = None, cdir: Any = 0) -> sympy.Expr:
        return self.args[0].nseries(x, n=n, logx=logx, cdir=cdir)

    def _eval_as_leading_term(self, x: sympy.Symbol, logx: Any = None, cdir: Any = 0) -> sympy.Expr:
        return self.args[0].as_leading_term(x, logx=logx, cdir=cdir)

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        return self.func(self.args[0]._evalf(prec))

    def as_real_imag(self, deep: bool = True, **hints: Any) -> tuple[sympy.Expr, sympy.Expr]:
        return self.args[0].as_real_imag(deep, **hints)

    def _eval_is_extended_real(self) -> bool | None:
        return self.args[0].is_extended_real

    def class_key(self) -> Any:
        """With `sort_key`, this keeps the order in which terms and factors are printed."""
        return self.args[0].class_key()

    def sort_key(self, order: Any = None) -> Any:
        return self.args[0].sort_key(order)

    def _numpycode(self, printer: Any) -> str:
        printer._module_format("scipy.special.zeta")  # which higher orders hold beside logarithms, and NumPy lacks
        return f"({printer._print(self.args[0])} + 0j)"


def marked(x: sympy.Expr) -> sympy.Expr:
    """The formula with a mark on the argument of each logarithm and root. Other functions are left as they are."""
    if x.is_Add or x.is_Mul or (x.is_Pow and x.exp.is_Integer):
        parts = tuple(map(marked, x.args))
        return x if parts == x.args else x.func(*parts)
    if not (x.is_Pow or isinstance(x, sympy.log)):
        return x
    argument = marked(x.args[0])
    if _is_unfit_number(argument):
        return x.func(sympy.Expr.__new__(AboveCut, argument), *x.args[1:], evaluate=False)
    return x.func(AboveCut(argument), *x.args[1:])


def unmarked(x: sympy.Expr) -> sympy.Expr:
    """The formula in SymPy's own functions, so that equal ones are recognized."""
    if isinstance(x, AboveCut):
        return unmarked(x.args[0])
    if not (x.is_Add or x.is_Mul or x.is_Pow or isinstance(x, sympy.log | sympy.exp)):
        return x
    parts = tuple(map(unmarked, x.args))
    return x if parts == x.args else x.func(*parts)


def _is_unfit_number(x: sympy.Expr) -> bool:
    """Whether a number needs the mark. SymPy itself takes the sign out of a rational one."""
    if x.is_Rational:
        return bool(x.is_Integer and abs(x.p) > _LARGEST_MACHINE_INTEGER)
    return bool(x.is_number and x.is_negative)
