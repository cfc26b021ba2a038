"""Exact rationals: conversions among Fraction, FLINT and SymPy, and logarithms that never overflow.

Each function takes any of int, Fraction, fmpz, fmpq, a SymPy Rational, and an element of SymPy's QQ.
"""

import math
from fractions import Fraction
from typing import Any

import sympy
from flint import fmpq


def as_fraction(x: Any) -> Fraction:
    return Fraction(int(x.numerator), int(x.denominator))


def as_fmpq(x: Any) -> fmpq:
    return x if type(x) is fmpq else fmpq(int(x.numerator), int(x.denominator))


def as_sympy(x: Any) -> sympy.Rational:
    return sympy.Rational(int(x.numerator), int(x.denominator))


def as_qq(x: Any) -> Any:
    """An element of SymPy's QQ, whose type depends on what is installed."""
    return sympy.QQ(int(x.numerator), int(x.denominator))


def log2(x: Any) -> float:
    """The binary logarithm of a positive rational of any size."""
    return math.log2(int(x.numerator)) - math.log2(int(x.denominator))


def log10(x: Any) -> float:
    """The decimal logarithm of a positive rational of any size."""
    return math.log10(int(x.numerator)) - math.log10(int(x.denominator))


def height(x: Any) -> int:
    """The bits of the longer of numerator and denominator."""
    return max(abs(int(x.numerator)), int(x.denominator)).bit_length()
