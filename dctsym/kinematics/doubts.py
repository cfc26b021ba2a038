"""Warnings for input that is valid, but probably means another integral. Nothing here changes a value."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import combinations
from operator import add, mul
from typing import Any

import numpy as np
import sympy

from dctsym.errors import EuclideanWarning, InputError, RoundedInvariantWarning, warn
from dctsym.kinematics import numbers, screen
from dctsym.kinematics.infrared import PowerCounting, Target
from dctsym.kinematics.model import Kinematics
from dctsym.kinematics.momenta import DOUBLE_ROUNDING, SINGLE_ROUNDING
from dctsym.kinematics.values import read_symbol

_DOUBLE, _SINGLE = float(DOUBLE_ROUNDING), float(SINGLE_ROUNDING)  # here relative to the largest invariant
_PATTERNS, _SAMPLES = 200, 8  # of vanishing coefficients, and of the points of each that are looked at exactly


class _Values:
    """Users' values, which have been checked already, in floats. What has no numerical value is NaN."""

    def __init__(self, values: Mapping[Any, Any]) -> None:
        self.given = {read_symbol(name): value for name, value in values.items()}
        self.rounding: dict[sympy.Symbol, float] = {}
        self.formulas: dict[sympy.Symbol, sympy.Expr] = {}
        self.arrays: dict[sympy.Symbol, np.ndarray] = {}
        for symbol, value in self.given.items():
            array = np.asarray(value)
            if array.dtype.kind in "fc":
                self.rounding[symbol] = _DOUBLE if np.finfo(array.dtype).bits >= 64 else _SINGLE
                self.arrays[symbol] = array.astype(np.result_type(array, float), copy=False)
            elif array.dtype.kind in "iu":
                self.arrays[symbol] = array.astype(float)
            elif array.ndim == 0:
                self.formulas[symbol] = numbers.exact(value)
            else:
                items = np.array(value, object)
                if any(map(_is_float, items.flat)):
                    self.rounding[symbol] = _DOUBLE
                floats = [x if _is_float(x) else _float(numbers.exact(x)) for x in items.flat]
                self.arrays[symbol] = np.reshape(floats, items.shape)

    def resolved(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression with the exact values and the formulas put in."""
        for _ in self.formulas:
            if expression.free_symbols.isdisjoint(self.formulas):
                break
            expression = expression.xreplace(self.formulas)
        return expression

    def __call__(self, x: sympy.Expr) -> Any:
        if x.is_Symbol:
            return self(self.formulas[x]) if x in self.formulas else self.arrays.get(x, np.nan)
        if x.is_Atom:
            return _float(x)
        if x.is_Pow:
            return np.asarray(self(x.base)) ** int(x.exp)
        return reduce(add if x.is_Add else mul, map(self, x.args))

    def is_plain(self, expression: sympy.Expr) -> bool:
        """Whether it is the sum or difference of two doubles, which is 0 in floats only if it is 0 exactly."""
        terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(expression)]
        if any(abs(sign) != 1 or self.rounding.get(symbol) == _SINGLE for sign, symbol in terms):
            return False
        present = [symbol for _, symbol in terms if np.any(self(symbol))]
        return len(present) <= 2 and all(symbol in self.arrays for symbol in present)

    def is_zero(self, expression: sympy.Expr, shape: tuple[int, ...], point: int) -> bool:
        """Whether it is exactly 0 at this point, with floats read as their decimals."""
        expression = self.resolved(expression)
        rules = {
            symbol: numbers.exact(np.broadcast_to(self.given[symbol], shape).flat[point])
            for symbol in expression.free_symbols & self.arrays.keys()
        }
        return bool(numbers.normal_form(expression.xreplace(rules)) == 0)


def _is_float(value: Any) -> bool:
    return isinstance(value, float | complex | np.inexact)


@lru_cache(maxsize=1024)
def _float(number: sympy.Expr) -> Any:
    value = complex(number)
    return np.complex128(value) if value.imag else np.float64(value.real)


def check_signs(kinematics: Kinematics, values: Mapping[Any, Any] | None = None) -> None:
    """Warn if some line has a mass, and every mass squared is negative at every point."""
    if values and screen.has_positive_mass(kinematics, values):
        return
    masses = {mass for mass in kinematics.masses_squared or () if mass != 0}
    needed = set().union(*(mass.free_symbols for mass in masses))
    if not masses or (needed and not values):
        return
    at = _Values(values or {})
    with np.errstate(all="ignore"):
        found = [np.real(at(mass)) for mass in masses]
    if all(np.all(x <= 0) for x in found) and any(np.any(x < 0) for x in found):
        warn(
            "every mass squared of this family is negative. The metric is (+,-,-,-), so a massive line is l^2 - msq; "
            "a Euclidean l^2 + msq is -l^2 + msq here, with the sign of every scalar product reversed",
            EuclideanWarning,
        )


def check_rounding(
    kinematics: Kinematics, values: Mapping[Any, Any] | None, targets: Iterable[Target] = (), fixed: bool = False
) -> None:
    """Warn once if a float lies within rounding of a value at which the infrared poles would differ.

    `values` holds numbers or arrays for the symbols of `kinematics`, as users gave them. `targets` are the integrals,
    as powers and dimension; by default the top corner in four dimensions. `fixed` says that X is given too.
    """
    if not values or all(type(x) in (int, str, Fraction) for x in values.values()):
        return
    if screen.is_clear(kinematics, values, _DOUBLE):
        return
    at = _Values(values)
    if not at.rounding or kinematics.masses_squared is None:
        return
    with np.errstate(all="ignore"):
        if any(np.any(at(kinematics.masses_squared[line]) == 0) for line in kinematics.quadratic_lines):
            polynomials = PowerCounting.of(kinematics)
            _check_coefficients(polynomials, at, tuple(targets), fixed or kinematics.is_fixed_branch)


def check_invariants(masses_squared: Sequence[Any], invariants: Sequence[Sequence[Any]]) -> None:
    """`check_rounding` for the arguments of `from_invariants`."""
    count = len(masses_squared)
    given = [*masses_squared, *(invariants[i][j] for i, j in combinations(range(count), 2))]
    if any(map(_is_float, given)):
        kinematics, symbols = _generic(count)
        check_rounding(kinematics, dict(zip(symbols, given)))


@lru_cache(maxsize=16)
def _generic(count: int) -> tuple[Kinematics, list[sympy.Symbol]]:
    masses = [sympy.Symbol(f"masses_squared[{i}]") for i in range(count)]
    s = {(i, j): sympy.Symbol(f"invariants[{i}][{j}]") for i, j in combinations(range(count), 2)}
    R = sympy.ImmutableMatrix(count, count, lambda i, j: masses[i] + masses[j] - s.get((min(i, j), max(i, j)), 0))
    return Kinematics(R, (0,) * count, 1, (Fraction(1),) * count, tuple(masses)), [*masses, *s.values()]


def _check_coefficients(polynomials: PowerCounting, at: _Values, targets: tuple[Target, ...], fixed: bool) -> None:
    """Floats find the points at which a coefficient of F nearly vanishes; a few of each kind are then taken exactly."""
    expressions = polynomials.coefficients
    sizes = [abs(at(x)) for x in expressions]
    scale = reduce(np.fmax, sizes)
    shape, suspects = np.shape(scale), {}
    for index, (expression, size) in enumerate(zip(expressions, sizes)):
        floats = at.resolved(expression).free_symbols & at.rounding.keys()
        if floats and np.any(near := size < max(map(at.rounding.__getitem__, floats)) * scale):
            near &= (size == 0) | (at(polynomials.invariants[index]) != 0)  # a small mass is meant
            if at.is_plain(expression):
                near &= size != 0
            if np.any(near):
                suspects[index] = np.broadcast_to(near, shape).ravel()
    if not suspects:
        return
    points = np.flatnonzero(reduce(np.logical_or, suspects.values()))
    zeros = [np.broadcast_to(size == 0, shape).ravel() for size in sizes]
    kinds = np.zeros(len(points), np.uint64)
    for flags in (*zeros, *suspects.values()):
        kinds = kinds * np.uint64(1_000_003) + flags[points]
    for kind in np.unique(kinds)[:_PATTERNS]:
        alike = points[kinds == kind]
        doubtful = {index for index, near in suspects.items() if near[alike[0]]}
        certain = frozenset(index for index, zero in enumerate(zeros) if zero[alike[0]]) - doubtful
        if not polynomials.poles_differ(certain, certain | doubtful, targets, fixed):
            continue
        for point in alike[:: -(-len(alike) // _SAMPLES)]:
            try:
                exact = certain | {index for index in doubtful if at.is_zero(expressions[index], shape, point)}
            except InputError:  # a NaN, for which the point fails anyway
                continue
            if polynomials.poles_differ(exact, certain | doubtful, targets, fixed):
                _warn([expressions[index] for index in sorted(doubtful - exact)], at, point if shape else None)
                return


def _warn(expressions: list[sympy.Expr], at: _Values, point: int | None) -> None:
    """The text holds no value, so that Python shows it once for a loop over points."""
    zeros = {symbol: 0 for symbol in at.given if not np.any(at(symbol))}
    shown = (x.xreplace(zeros) for x in expressions)
    names = dict.fromkeys(numbers.text(-x if x.could_extract_minus_sign() else x) for x in shown)
    warn(
        f"{' and '.join(names)} {'is' if len(names) == 1 else 'are'} within rounding of 0"
        f"{'' if point is None else f' at point {point}'}, where the infrared poles would differ. Floats are taken as "
        "given: set on-shell values exactly, or pass text or fractions if the small value is meant",
        RoundedInvariantWarning,
    )
