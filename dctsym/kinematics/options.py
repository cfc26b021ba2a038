"""The arguments that every route shares, checked once."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from dctsym.core import limits
from dctsym.errors import InputError
from dctsym.kinematics.constants import read_scale
from dctsym.kinematics.grammar import EPSILON_NAMES
from dctsym.kinematics.numbers import exact, rational, text, whole_number

NORMALIZATIONS = ("standard", "exp_gamma", "r_gamma", "gamma")
SHEETS = ("continued", "principal")
CHOOSE_A_SHEET = (
    'The integral has two values there: give sheet="continued" for the one that is reached through the cut from the '
    'real point, as at the pole of an unstable particle, or sheet="principal" for the first sheet'
)


@dataclass(frozen=True)
class Options:
    """What is asked of a result. Build it from users' arguments with `read`.

    `mu_squared` may be an irrational `Constant`, so take its value with `real_ball` and its text with `numbers.text`.
    `sheet` says which value is meant where an invariant lies below the real axis: see docs/sheets.md.
    """

    order: int = 0
    digits: int = 16
    dimension: Fraction = Fraction(4)
    normalization: str = "standard"
    mu_squared: Fraction = Fraction(1)
    certified: bool = False
    sheet: str | None = None

    @classmethod
    def read(
        cls,
        *,
        order: Any = 0,
        digits: Any = 16,
        dimension: Any = 4,
        normalization: Any = "standard",
        mu_squared: Any = 1,
        certified: Any = False,
        sheet: Any = None,
    ) -> "Options":
        given = order, digits, dimension, normalization, mu_squared, certified, sheet
        return (_read_plain if _PLAIN.issuperset(map(type, given)) else cls._read)(*given)

    @classmethod
    def _read(
        cls, order: Any, digits: Any, dimension: Any, normalization: Any, mu_squared: Any, certified: Any, sheet: Any
    ) -> "Options":
        order, digits = whole_number(order, "order"), whole_number(digits, "digits")
        limits.check("the size of order", abs(order), limits.ORDER)
        limits.check("digits", digits, limits.DIGITS)
        if digits < 1:
            raise InputError("digits must be at least 1")
        dimension, mu_squared = _read_dimension(dimension), read_scale(mu_squared, "mu_squared")
        limits.check("the size of dimension", abs(dimension), limits.DIMENSION)
        if not isinstance(certified, int | np.bool_):
            raise InputError("certified must be True or False")
        if not isinstance(normalization, str) or normalization not in NORMALIZATIONS:
            raise InputError(f"unknown normalization {normalization!r}: choose one of {', '.join(NORMALIZATIONS)}")
        return cls(order, digits, dimension, normalization, mu_squared, bool(certified), read_sheet(sheet))

    def __hash__(self) -> int:
        """The fractions are left out, since their hashes are slow."""
        return hash((self.order, self.digits, self.normalization))

    def as_dict(self) -> dict[str, Any]:
        """The options as plain data, with fractions as text. `sheet` is left out when none was asked for."""
        return {name: text(x) if isinstance(x, Fraction) else x for name, x in vars(self).items() if x is not None}


def read_sheet(sheet: Any) -> str | None:
    """The argument `sheet`, checked."""
    if sheet is not None and (not isinstance(sheet, str) or sheet not in SHEETS):
        raise InputError(f'unknown sheet {sheet!r}: choose "continued" or "principal", or leave it out')
    return sheet


_PLAIN = frozenset({int, float, str, bool, Fraction, type(None)})
_read_plain = lru_cache(maxsize=256, typed=True)(Options._read)


def _read_dimension(value: Any) -> Fraction:
    """The dimension at ε = 0, which may be written with its −2ε."""
    number = exact(value, "dimension")
    for eps in number.free_symbols & set(map(sympy.Symbol, (*EPSILON_NAMES, "e"))):
        if (number := number + 2 * eps).has(eps):
            raise InputError(
                f"dimension is {text(number - 2 * eps)}, but series are always in D = d - 2*eps: give d, as in "
                f'dimension=4 or "4 - 2*eps", and rescale the coefficients for another {eps}'
            )
    return rational(number, "dimension")
