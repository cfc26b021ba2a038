"""What keeps SymPy from taking a term for a constant.

SymPy holds an expression constant in every symbol that is not among its arguments. So each term has both D and ε as a
hidden argument, and refuses what would lose its poles. A symbol that merely has the name of one of its own, with other
assumptions, cannot be made an argument. It is caught wherever SymPy shows it to the term.
"""

import traceback
from collections.abc import Iterable
from typing import Any

import sympy

from dctsym.errors import InputError, UnsupportedError, warn
from dctsym.results.symbols import D, epsilon

REGULATORS = sympy.Tuple(D, epsilon)


class _MayBeAPole(UnsupportedError, ZeroDivisionError):
    """SymPy tries numbers for all symbols, as in `equals` or `Matrix.inv`, and goes on only after a division by 0."""


def in_epsilon() -> UnsupportedError:
    return _MayBeAPole(
        "an integral depends on D and epsilon and may have poles in them, which SymPy cannot find; for a limit, a "
        "series or a value in either, use dctsym.refine, or dctsym.expand with dimension= for another D than 4"
    )


def is_asked_in_passing() -> bool:
    """Whether SymPy differentiates only to see what an expression depends on, as it does inside `solve` and `equals`.

    A derivative in ε is then left unevaluated, which is right but of no use to someone who has asked for it.
    """
    callers = (frame.f_code.co_name for frame, _ in traceback.walk_stack(None))
    return not {"is_constant", "solve", "solve_linear", "solveset"}.isdisjoint(callers)


def read_regulators(regulators: sympy.Tuple, dimension: sympy.Expr) -> sympy.Tuple:
    """The hidden argument after a substitution, which may shift D, write it in ε or ε in D, or rename either."""
    if not all(x.free_symbols for x in (dimension, *regulators)):
        raise in_epsilon()
    if not regulators.free_symbols <= {D, epsilon}:  # also SymPy's own dummies, on their way to another value
        return regulators
    new_D, new_epsilon = regulators
    D_follows = new_D == D or _is_number(new_D + 2 * epsilon) or (_is_number(new_D - D) and dimension.has(D))
    if not (D_follows and (new_epsilon == epsilon or _is_number(new_epsilon + D / 2))):
        raise in_epsilon()
    return REGULATORS


def _is_number(x: sympy.Expr) -> bool:
    return bool(sympy.expand(x).is_number)


class WaryOfNamesakes(sympy.Expr):
    """An expression that objects to a symbol which has the name of one of its own, but other assumptions."""

    def diff(self, *symbols: Any, **assumptions: Any) -> sympy.Expr:
        self._refuse_namesakes(symbols)
        return super().diff(*symbols, **assumptions)

    def series(self, x: Any = None, *arguments: Any, **options: Any) -> Any:
        self._refuse_namesakes([x])
        return super().series(x, *arguments, **options)

    def nseries(self, x: Any = None, *arguments: Any, **options: Any) -> Any:
        self._refuse_namesakes([x])
        return super().nseries(x, *arguments, **options)

    def _eval_is_meromorphic(self, x: sympy.Symbol, point: sympy.Expr) -> None:
        """`limit` asks this first, and it is the one question whose errors it does not swallow."""
        self._refuse_namesakes([x])

    def _eval_subs(self, old: sympy.Basic, new: sympy.Basic) -> None:
        """A substitution may be meant for the rest of the expression alone, so it only warns.

        `series`, however, begins by replacing its variable with a dummy of another name.
        """
        if (message := self._objection(old)) and new not in self.free_symbols:
            if new.is_Dummy and new.name != old.name:
                raise InputError(message)
            warn(f"the substitution does not reach the integral: {message}")

    def _refuse_namesakes(self, variables: Iterable[Any]) -> None:
        for x in sympy.flatten(variables):
            if message := self._objection(x):
                raise InputError(message)

    def _objection(self, x: Any) -> str | None:
        if not isinstance(x, sympy.Symbol) or x.is_Dummy or x in (held := self.free_symbols):
            return None
        own = next((symbol for symbol in held if symbol.name == x.name), None)
        if own is None or x in (D, epsilon):
            return None
        source = f"dctsym.{x}" if own in (D, epsilon) else "the one from the term's free_symbols or family.symbols"
        return f"the {x} in {self} has other assumptions than your {x}, so SymPy sees two symbols; use {source}"
