"""A first look at one point in plain Python, which spares nearly every call the arrays of `doubts`."""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from dctsym.kinematics import numbers
from dctsym.kinematics.infrared import PowerCounting
from dctsym.kinematics.model import Kinematics

Terms = list[tuple[complex, list[str]]]  # a polynomial: the factor of each term, and its symbols by name

_NUMBERS = frozenset({int, float, complex, np.float64, np.complex128})
_UNDECIDED = (KeyError, OverflowError, TypeError)  # an array, a formula, a symbol without a value, a huge number


def has_positive_mass(kinematics: Kinematics, values: Mapping[Any, Any]) -> bool:
    """False also where this look cannot tell."""
    with suppress(*_UNDECIDED):
        return any(sum(_evaluated(mass, values)).real > 0 for mass in _masses(kinematics))
    return False


def is_clear(kinematics: Kinematics, values: Mapping[Any, Any], rounding: float) -> bool:
    """Whether no line is massless, or no coefficient of F is tiny without plainly being 0."""
    with suppress(*_UNDECIDED):
        if all(sum(_evaluated(mass, values)) for mass in _masses(kinematics)):
            return True
        terms = [_evaluated(x, values) for x in _coefficients(kinematics)]
        sizes = [abs(sum(each)) for each in terms]
        least = rounding * max(sizes)
        return all(size >= least or not any(each) for size, each in zip(sizes, terms))
    return False


def _evaluated(polynomial: Terms, values: Mapping[Any, Any]) -> list[complex]:
    terms = []
    for term, names in polynomial:
        for name in names:
            value = values[name] if name in values else values[_symbol(name)]
            term *= value if type(value) in _NUMBERS else _number(value)
        terms.append(term)
    return terms


_symbol = lru_cache(maxsize=256)(sympy.Symbol)


@lru_cache(maxsize=256, typed=True)
def _number(value: Any) -> complex:
    if not isinstance(value, str | Fraction | sympy.Expr):
        raise TypeError
    return complex(numbers.exact(value))


@lru_cache(maxsize=32)
def _masses(kinematics: Kinematics) -> list[Terms]:
    masses = kinematics.masses_squared
    return [_terms(mass) for mass in {masses[line] for line in kinematics.quadratic_lines}] if masses else []


@lru_cache(maxsize=32)
def _coefficients(kinematics: Kinematics) -> list[Terms]:
    return [_terms(x) for x in PowerCounting.of(kinematics).coefficients]


def _terms(expression: sympy.Expr) -> Terms:
    """A factor that is no power of a symbol keeps a name that has no value."""
    found = []
    for term in sympy.Add.make_args(expression):
        factor, rest = term.as_independent(*term.free_symbols, as_Add=False)
        powers = [] if rest.is_number else rest.as_powers_dict().items()
        names = [str(x) if n > 0 else f"1/{x}" for x, n in powers for _ in range(abs(n))]
        found.append((complex(factor), names))
    return found
