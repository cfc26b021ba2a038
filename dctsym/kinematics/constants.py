"""The scale μ², which may hold π and e^γ as in the MS-bar scheme."""

import re
from fractions import Fraction
from typing import Any

import sympy
from flint import arb

from dctsym.core.rationals import as_fmpq, as_fraction, as_sympy
from dctsym.errors import InputError
from dctsym.kinematics import numbers

_PI, _EXP_GAMMA = sympy.symbols("pi exp_gamma")
_EXPONENTIAL = re.compile(r"(?:[eE]xp|E\s*\^)\s*[(\[]\s*([-+]?)\s*(?:([0-9]+)\s*\*?\s*)?EulerGamma\s*[)\]]")


class Constant(Fraction):
    """factor · π^pi · e^(gamma·γ). As a Fraction it is rounded to 40 digits; `ball` has it at any precision."""

    __slots__ = ("_parts",)
    _parts: tuple[Fraction, int, int]

    def __new__(cls, factor: Fraction, pi: int, gamma: int) -> "Constant":
        rounded = sympy.Rational((sympy.pi**pi * sympy.exp(gamma * sympy.EulerGamma)).evalf(40))
        self = super().__new__(cls, factor * as_fraction(rounded))
        self._parts = factor, pi, gamma
        return self

    def ball(self) -> arb:
        """A ball around the exact value, at the working precision."""
        factor, pi, gamma = self._parts
        return arb(as_fmpq(factor)) * arb.pi() ** pi * (gamma * arb.const_euler()).exp()

    def _sympy_(self) -> sympy.Expr:
        factor, pi, gamma = self._parts
        return as_sympy(factor) * sympy.pi**pi * sympy.exp(gamma * sympy.EulerGamma)

    def __str__(self) -> str:
        return numbers.text(self._sympy_())

    __repr__ = __str__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constant) and self._parts == other._parts

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(self._parts)

    def __reduce__(self) -> tuple[Any, ...]:
        return Constant, self._parts

    def __copy__(self) -> "Constant":
        return self

    def __deepcopy__(self, memo: Any) -> "Constant":
        return self


def read_scale(value: Any, what: str) -> Fraction:
    """A positive rational number, perhaps times whole powers of π and e^γ, from a number, text or SymPy."""
    if isinstance(value, Constant):
        return value
    if isinstance(value, str):
        value = _EXPONENTIAL.sub(lambda m: f"({_EXP_GAMMA}^({m[1]}{m[2] or 1}))", value)
    elif isinstance(value, sympy.Expr):
        exponents = {x: x.exp / sympy.EulerGamma for x in value.atoms(sympy.exp)}
        value = value.xreplace({sympy.pi: _PI} | {x: _EXP_GAMMA**n for x, n in exponents.items() if n.is_Integer})
    number = numbers.exact(value, what)
    if number.is_Rational and number.is_positive:
        return as_fraction(number)
    rest, pi = number.xreplace(dict.fromkeys(sympy.symbols("Pi π"), _PI)).as_coeff_exponent(_PI)
    rest, gamma = rest.as_coeff_exponent(_EXP_GAMMA)
    if not rest.is_Rational:
        raise InputError(
            f"{what} must be a real rational number, or one times powers of pi and exp(EulerGamma), "
            f"not {numbers.text(number)}"
        )
    if rest <= 0:
        raise InputError(f"{what} must be positive")
    factor = as_fraction(rest)
    return Constant(factor, int(pi), int(gamma)) if pi or gamma else factor
