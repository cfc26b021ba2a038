"""Straight-line programs: the exact stage, recorded once and then run by the kernel at every point.

Each value carries its residue modulo a large prime, at a random point of the inputs that are left free. A residue of
0 marks a value that vanishes identically, and equal residues mark one value, which is then computed once.
"""

import random
from fractions import Fraction
from functools import cache, reduce
from typing import NamedTuple

import sympy

from dctsym.core.rationals import as_fraction
from dctsym.errors import InputError
from dctsym.fast.codes import ADD, CONSTANT, INPUT, INVERT, MULTIPLY, RESCALE, SUBTRACT, ZERO

PRIME = 2**255 - 19
_I = pow(2, (PRIME - 1) // 4, PRIME)  # its square is −1


class Gaussian(NamedTuple):
    """An exact complex number."""

    real: Fraction
    imag: Fraction = Fraction(0)

    @classmethod
    def of(cls, number: sympy.Expr) -> "Gaussian":
        parts = (number,) if number.is_Rational else number.as_real_imag()
        return cls(*map(as_fraction, parts))

    def residue(self) -> int:
        re, im = (x.numerator * pow(x.denominator, -1, PRIME) for x in self)
        return (re + _I * im) % PRIME


@cache
def free_residue(index: int) -> int:
    """The stand-in for an input that may have any value."""
    return random.Random(index).randrange(1, PRIME)


class Program:
    """Step i computes register i. The methods take registers and return one."""

    def __init__(self) -> None:
        self.steps: list[tuple[int, int, int]] = []
        self.residues: list[int] = []
        self.constants: list[Gaussian] = []
        self._registers: dict[int, int] = {}
        self._inverses: dict[int, int] = {}
        self.constant(Gaussian(Fraction(0)))
        self.one = self.constant(Gaussian(Fraction(1)))
        self._unit = random.Random("unit").randrange(1, PRIME)

    def _record(self, residue: int, code: int, x: int, y: int = 0) -> int:
        residue %= PRIME
        register = self._registers.setdefault(residue, len(self.steps))
        if register == len(self.steps):
            self.steps.append((code, x, y))
            self.residues.append(residue)
        return register

    def constant(self, value: Gaussian) -> int:
        residue = value.residue()
        if residue not in self._registers:
            self.constants.append(value)
        return self._record(residue, CONSTANT, len(self.constants) - 1)

    def input(self, index: int, residue: int) -> int:
        return self._record(residue, INPUT, index)

    def add(self, x: int, y: int) -> int:
        return self._record(self.residues[x] + self.residues[y], ADD, x, y)

    def subtract(self, x: int, y: int) -> int:
        return self._record(self.residues[x] - self.residues[y], SUBTRACT, x, y)

    def multiply(self, x: int, y: int) -> int:
        return self._record(self.residues[x] * self.residues[y], MULTIPLY, x, y)

    def total(self, terms: list[int]) -> int:
        return reduce(self.add, terms, ZERO)

    def inverse_residue(self, x: int) -> int:
        if x == ZERO:
            raise InputError("these values give a division by zero")
        if x not in self._inverses:
            self._inverses[x] = pow(self.residues[x], -1, PRIME)
        return self._inverses[x]

    def divide(self, x: int, y: int) -> int:
        return x if x == ZERO != y else self.multiply(x, self._record(self.inverse_residue(y), INVERT, y))

    def rescale(self, x: int) -> int:
        """x in the unit of mass that the kernel chooses for the point."""
        return self._record(self.residues[x] * self._unit, RESCALE, x)

    def expression(self, expression: sympy.Expr, known: dict[sympy.Expr, int]) -> int:
        """A rational function of the symbols in `known`, which also collects the subexpressions."""
        if expression not in known:
            known[expression] = self._expression(expression, known)
        return known[expression]

    def _expression(self, expression: sympy.Expr, known: dict[sympy.Expr, int]) -> int:
        if expression.is_Rational or expression is sympy.I:
            return self.constant(Gaussian.of(expression))
        if expression.is_Pow:
            result = reduce(self.multiply, [self.expression(expression.base, known)] * abs(int(expression.exp)))
            return result if expression.exp > 0 else self.divide(self.one, result)
        operands = [self.expression(operand, known) for operand in expression.args]
        return reduce(self.add if expression.is_Add else self.multiply, operands)
