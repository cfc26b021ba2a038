"""Invariants from four-momenta that have been rounded, as an event generator's are.

A leg with p² = 1e-13 in place of 0 has other poles in ε, so such values are set to what they evidently mean.
"""

from collections.abc import Iterable
from itertools import combinations
from numbers import Rational
from typing import Any

import numpy as np
import sympy

from dctsym.core.rationals import as_sympy
from dctsym.errors import InputError
from dctsym.kinematics import numbers
from dctsym.kinematics.matrices import read_masses
from dctsym.kinematics.values import sequence, vector

Momentum = list[sympy.Rational]

DOUBLE_ROUNDING = sympy.Rational(3, 10**13)  # the relative rounding that a generator's boosts and sums leave in doubles
SINGLE_ROUNDING = sympy.Rational(1, 10**6)
DOUBTFUL = 300  # times the rounding: so close to a shell, a value is kept, but with a warning


class RoundedMomenta:
    """Leg i enters between lines i and i + 1, and the last leg between the last line and the first.

    `adjustments` lists every change, and `remarks` what the user did not ask for and should be warned of.
    """

    def __init__(
        self, masses_squared: Iterable[Any], momenta: Iterable[Any], leg_masses_squared: Any, tolerance: Any
    ) -> None:
        self.masses_squared = read_masses(masses_squared)
        count = len(self.masses_squared)
        given = [vector(p, "a momentum") for p in sequence(momenta, "momenta")]
        stated = [None] * count if leg_masses_squared is None else vector(leg_masses_squared, "leg_masses_squared")
        if not count or len(given) != count or len(stated) != count:
            raise InputError(f"a loop of {count} lines needs {count} incoming momenta, and as many leg masses if any")
        if any(len(p) != 4 for p in given):
            raise InputError("a momentum needs the four components (E, px, py, pz)")
        self._legs = [[_real(x, f"momenta[{i}]") for x in p] for i, p in enumerate(given)]
        self._stated = [x if x is None else numbers.exact(x, f"leg_masses_squared[{i}]") for i, x in enumerate(stated)]
        self._rounding = _rounding(given, self._legs) if tolerance is None else _real(tolerance, "tolerance")
        if self._rounding < 0:
            raise InputError("tolerance must not be negative")
        # For conservation and for stated masses, where no real effect can be mistaken for rounding.
        self._lenience = 100 if self._rounding < 1e-8 else 4
        self._energy = max(abs(x) for p in self._legs for x in p)
        self._shells = [sympy.S.Zero, *(mass for mass in self.masses_squared if mass.is_Rational)]
        self.adjustments: list[str] = []
        self.remarks: list[str] = []

        self._check_conservation(is_expected=leg_masses_squared is not None)
        self.invariants = sympy.zeros(count)
        for i, j in combinations(range(count), 2):
            legs = [count - 1] if (i, j) == (0, count - 1) and count > 2 else list(range(i, j))
            self.invariants[i, j] = self.invariants[j, i] = self._invariant(legs)

    def _note(self, change: str, is_expected: bool) -> None:
        self.adjustments.append(change)
        if not is_expected:
            self.remarks.append(change)

    def _check_conservation(self, is_expected: bool) -> None:
        total = [sum(column) for column in zip(*self._legs)]
        if (excess := max(map(abs, total))) > self._lenience * self._rounding * self._energy:
            raise InputError(
                f"momentum is not conserved: the momenta add up to ({', '.join(_shown(x, 3) for x in total)}). All "
                "must be incoming, so negate the outgoing ones; raise `tolerance` if they are only roughly rounded"
            )
        if excess:
            self._note(f"momentum conservation, off by {_shown(excess, 2)}, was imposed", is_expected)

    def _invariant(self, legs: list[int]) -> sympy.Expr:
        """The square of the sum of these legs."""
        name = "+".join(f"p{leg + 1}" for leg in legs)
        name = f"{name}^2" if len(legs) == 1 else f"({name})^2"
        energy, *spatial = (sum(column) for column in zip(*(self._legs[leg] for leg in legs)))
        square = energy**2 - sum(x**2 for x in spatial)
        slack = 2 * self._rounding * self._energy * max(abs(x) for leg in legs for x in self._legs[leg])
        stated = self._stated if len(self._legs) == 2 else [self._stated[legs[0]]] if len(legs) == 1 else []
        if masses := {mass for mass in stated if mass is not None}:
            value = self._as_stated(name, square, masses, slack)
        else:
            value = self._nearest_shell(square, slack)
            if value == square != (close := self._nearest_shell(square, DOUBTFUL * slack)):
                self.remarks.append(f"{name} = {_shown(square)} was kept; if it means {_shown(close)}, state its mass")
        if value != square:
            change = f", a change of {_shown(value - square, 2)}" if value.is_Rational else ""
            self._note(f"{name} was set to {_shown(value)}{change}", is_expected=bool(masses))
        return value

    def _as_stated(self, name: str, square: sympy.Rational, masses: set[sympy.Expr], slack: Any) -> sympy.Expr:
        """A stated mass that is a line's but for its last bits is that line's. A symbol is taken on trust."""
        mass, *others = masses
        if others:
            raise InputError("the two legs of a bubble are given different masses")
        if not mass.is_number:
            return mass
        if not mass.is_Rational or abs(square - mass) > self._lenience * slack:
            raise InputError(
                f"{name} is {_shown(square)}, which is not the stated mass squared {_shown(mass)} within rounding; "
                "raise `tolerance` if the momenta have fewer digits than they show"
            )
        return self._nearest_shell(mass, self._rounding * abs(mass))

    def _nearest_shell(self, square: sympy.Rational, slack: sympy.Rational) -> sympy.Rational:
        nearest = min(self._shells, key=lambda shell: abs(square - shell))
        return nearest if abs(square - nearest) <= slack else square


def _real(value: Any, what: str) -> sympy.Rational:
    return as_sympy(numbers.rational(value, what))


def _shown(x: sympy.Expr, digits: int = 12) -> str:
    if x.is_Rational and (x == 0 or 1e-300 < abs(x) < 1e300):
        return format(float(x), f".{digits}g")
    return str(x.evalf(digits))


def _rounding(given: list[list[Any]], legs: list[Momentum]) -> sympy.Rational:
    """The relative rounding, judged by the longest decimal. Fractions are exact; short decimals are as meant."""
    pairs = [pair for row, p in zip(given, legs) for pair in zip(row, p)]
    decimals = [x for raw, x in pairs if not isinstance(raw, Rational) and (not isinstance(raw, str) or "." in raw)]
    if not decimals:
        return sympy.S.Zero
    digits = max(map(_significant_digits, decimals))
    with np.errstate(over="ignore"):
        were_single = digits > 8 and all(float(np.float32(float(x))) == float(x) for x in decimals)
    if were_single or any(isinstance(raw, np.float32) for raw, _ in pairs):
        return SINGLE_ROUNDING
    if digits < 6 or 15 <= digits <= 21:
        return DOUBLE_ROUNDING
    return sympy.Rational(15, 10**digits) if digits < 15 else DOUBLE_ROUNDING / 10 ** (digits - 17)


def _significant_digits(x: sympy.Rational) -> int:
    """Those of a decimal fraction. A long binary fraction counts those that its mantissa carries."""
    twos, fives = sympy.multiplicity(2, x.q), sympy.multiplicity(5, x.q)
    mantissa = abs(int(x.p) if twos > 20 and not fives else int(x * 10 ** max(twos, fives)))
    return len(numbers.text(sympy.Integer(mantissa)).rstrip("0"))
