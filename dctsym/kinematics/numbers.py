"""Any number that users may give, as an exact SymPy expression."""

import math
import numbers
import operator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from flint import fmpq, fmpz
from mpmath import libmp

from dctsym.core import limits
from dctsym.core.rationals import as_fmpq, as_fraction, as_sympy
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import grammar, size


def exact(value: Any, what: str = "a value") -> sympy.Expr:
    """A number, text or SymPy expression as a rational function with Gaussian-rational coefficients.

    A float is read as its shortest decimal. `what` names the value in errors.
    """
    if isinstance(value, float) and math.isfinite(value):
        return sympy.Rational(*Decimal(float.__repr__(value)).as_integer_ratio())
    try:
        result = _convert(value)
        size.check(result)
    except InputError as error:
        raise type(error)(f"{what}: {error}") from None
    except RecursionError:
        raise InputError(f"{what}: the expression is nested too deeply") from None
    return normal_form(result)


def rational(value: Any, what: str) -> Fraction:
    """A number that must be real and free of symbols."""
    number = exact(value, what)
    if not number.is_Rational:
        raise InputError(f"{what} must be a real rational number, not {text(number)}")
    return as_fraction(number)


def whole_number(value: Any, what: str) -> int:
    """The value as an int. Floats and truth values are refused."""
    if not isinstance(value, bool):
        with suppress(TypeError):
            return operator.index(value)
    shown = f"{value!r:.40}" if isinstance(value, float | str | bool) else f"a {type(value).__name__}"
    raise InputError(f"{what} must be a whole number, not {shown}")


def normal_form(expression: sympy.Expr) -> sympy.Expr:
    """The expanded expression; a number becomes x + y*I."""
    if expression.is_Atom:
        return expression
    return sympy.expand_complex(expression) if expression.is_number else sympy.expand(expression)


class _Printer(sympy.StrPrinter):
    """Prints integers through FLINT, since Python refuses those of more than 4300 digits."""

    def _print_Rational(self, number: sympy.Rational) -> str:
        return text(number)

    _print_Integer = _print_Rational


def text(value: sympy.Expr | Fraction) -> str:
    """Text that `exact` reads back."""
    if isinstance(value, Fraction) and type(value) is not Fraction:  # a Constant, which `read_scale` reads back
        return str(value)
    if isinstance(value, Fraction | sympy.Rational):
        return str(as_fmpq(value))
    return str(_Printer().doprint(value))


def _convert(value: Any) -> sympy.Expr:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, str):
        return grammar.parse(value)
    if isinstance(value, sympy.Basic):
        return _from_sympy(value)
    if isinstance(value, bool | np.bool_):
        raise InputError(f"{value} is not a number")
    if isinstance(value, numbers.Integral | fmpz):
        return sympy.Integer(int(value))
    if isinstance(value, numbers.Rational | fmpq):
        return as_sympy(value)
    if isinstance(value, float | np.floating | Decimal):
        if not (value.is_finite() if isinstance(value, Decimal) else np.isfinite(value)):
            raise InputError("NaN and infinity are not allowed")
        return grammar.parse(str(value))
    if hasattr(value, "_mpf_"):
        return _from_binary(value._mpf_)
    if isinstance(value, complex | np.complexfloating) or hasattr(value, "_mpc_"):
        return _convert(value.real) + sympy.I * _convert(value.imag)
    hint = " (arrays of values go to scan)" if isinstance(value, np.ndarray | list | tuple) else ""
    raise InputError(f"expected a number or text, not {type(value).__name__}{hint}")


def _from_sympy(value: sympy.Basic) -> sympy.Expr:
    if value.is_Rational or value is sympy.I:
        return value
    if value.is_Float:
        return _from_binary(value._mpf_)
    if value.is_Symbol:
        return sympy.Symbol(value.name)
    if value.is_Add or value.is_Mul:
        return value.func(*map(_from_sympy, value.args))
    if value.is_Pow and value.exp.is_Integer:
        size.check_power(base := _from_sympy(value.base), int(value.exp))
        return base**value.exp
    if value in (sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
        raise InputError("NaN and infinity are not allowed")
    raise UnsupportedError(f"{value} is not rational; round it to the digits that you need, with sympy.N")


def _from_binary(number: tuple[int, int, int, int]) -> sympy.Rational:
    """An mpmath number: the short decimal that it was evidently made from, or else its exact binary value."""
    if number in (libmp.fnan, libmp.finf, libmp.fninf):
        raise InputError("NaN and infinity are not allowed")
    exponent, bits = number[2:]
    limits.check("the number of digits in a number", (abs(exponent) + bits) * 3 // 10, limits.NUMBER_DIGITS)
    precision = max(bits, 53)
    short = libmp.to_str(number, min(libmp.prec_to_dps(precision) - 3, 1000))
    if libmp.from_str(short, precision, libmp.round_nearest) == number:
        return grammar.parse(short)
    return sympy.Rational(*map(int, libmp.to_rational(number)))
