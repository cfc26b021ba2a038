"""The exact expression behind a series, so that pv.B0(0, 0, 0) can stand in a sum with pv.B0(s, 0, 0)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy

from dctsym.kinematics.numbers import exact
from dctsym.results.series import Operation, divide, divide_into
from dctsym.results.symbols import D, epsilon

# A calculation with more operands is numerical work. Its formula is forgotten, so it can no longer meet a symbol.
_LONGEST = 100


@dataclass(frozen=True)
class Formula:
    """make(*operands), which is not built until it is needed. An operand may be another formula."""

    make: Callable[..., sympy.Expr]
    operands: tuple[Any, ...]
    size: int = 1

    def expression(self) -> sympy.Expr:
        return self.make(*(x.expression() if isinstance(x, Formula) else x for x in self.operands))

    def combined(self, other: Any, operation: Operation) -> "Formula | None":
        """The formula of an operation with a number, an expression or a series, if that has a formula too."""
        operand = getattr(other, "formula", other)
        size = self.size + (operand.size if isinstance(operand, Formula) else 1)
        return None if operand is None or size > _LONGEST else Formula(_apply, (operation, self, operand), size)

    def with_symbols(self, other: sympy.Expr, operation: Operation) -> sympy.Expr:
        """The result of an operation with an expression that `is_symbolic`."""
        return _apply(operation, self.expression(), other)


def is_symbolic(operand: Any) -> bool:
    """Whether this is an expression that holds an integral, or a symbol other than D and ε."""
    if not isinstance(operand, sympy.Expr):
        return False
    parts = sympy.preorder_traversal(operand)
    return bool(operand.free_symbols - {D, epsilon}) or any(hasattr(part, "kinematics") for part in parts)


def _apply(operation: Operation, x: sympy.Expr, y: Any) -> sympy.Expr:
    y = y if isinstance(y, sympy.Expr) else exact(y)
    if operation in (divide, divide_into):
        return x / y if operation is divide else y / x
    return operation(x, y)
