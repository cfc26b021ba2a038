"""Users' values and branch parameters as arrays. An array holds doubles, or exact SymPy numbers as objects."""

import cmath
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from math import prod
from typing import Any

import numpy as np
import sympy

from dctsym.errors import InputError, UnsupportedError
from dctsym.fast.planning.program import Gaussian
from dctsym.fast.storage import split
from dctsym.kinematics import Kinematics, numbers
from dctsym.kinematics.values import read_symbol, sequence

_WHOLE = 10**15  # up to here an integer is the shortest decimal of its float
_SINGLE_VALUES = int, float, str, bytes, sympy.Expr, Mapping
_FLOAT = complex(np.nan, np.nan)  # the tail that tells the kernel to find a float's decimal


@dataclass(frozen=True)
class Points:
    """A chunk of points. There is a column for each input; one of length 1 serves every point."""

    columns: tuple[np.ndarray, ...]
    count: int
    mu_squared: np.ndarray | None = None  # a column that takes the place of the options' μ²
    fixed: tuple[bool, ...] = ()  # for each input, whether it is a plain number beside arrays, and so likely to recur

    @cached_property
    def log_mu_squared(self) -> np.ndarray | None:
        """For each point; not finite where μ² is not a positive number."""
        if self.mu_squared is None:
            return None
        with np.errstate(all="ignore"):
            return np.log(np.broadcast_to(self.mu_squared.astype(float), self.count))

    def take(self, chosen: np.ndarray) -> "Points":
        def some(column: np.ndarray) -> np.ndarray:
            return column if len(column) == 1 else column[chosen]

        mu_squared = None if self.mu_squared is None else some(self.mu_squared)
        return Points(tuple(map(some, self.columns)), len(chosen), mu_squared, self.fixed)

    def rounded(self) -> list[np.ndarray]:
        """The columns as doubles."""
        return [column.astype(complex) if column.dtype == object else column for column in self.columns]

    def exact(self, index: int, point: int) -> Gaussian:
        column = self.columns[index]
        value = column[point % len(column)]
        if column.dtype == object:
            return Gaussian.of(value)
        return Gaussian(Fraction(repr(float(value.real))), Fraction(repr(float(value.imag))))

    def is_finite(self) -> np.ndarray:
        """Whether each input is a number at each point, as [input, point]."""
        finite = np.empty((len(self.columns), self.count), bool)
        for row, column in zip(finite, self.columns):
            row[:] = [value is not sympy.nan for value in column] if column.dtype == object else np.isfinite(column)
        return finite

    def doubles(self) -> tuple[np.ndarray, np.ndarray]:
        """Heads and tails, as [input, point]."""
        return self._doubles

    @cached_property
    def _doubles(self) -> tuple[np.ndarray, np.ndarray]:
        heads, tails = np.empty((2, len(self.columns), self.count), complex)
        tails.fill(_FLOAT)
        for index, column in enumerate(self.columns):
            if column.dtype.hasobject:
                heads[index], tails[index] = zip(*map(_split_number, column))
            else:
                heads[index] = column
        return heads, tails


@dataclass(frozen=True)
class Inputs:
    """Arrays that broadcast to `shape`: the values of `symbols`, of which the last `branch_count` are X."""

    kinematics: Kinematics
    symbols: tuple[sympy.Symbol, ...]
    arrays: tuple[np.ndarray, ...]
    branch_count: int
    shape: tuple[int, ...]
    mu_squared: np.ndarray | None = None

    @property
    def count(self) -> int:
        return prod(self.shape)

    def points(self, start: int, stop: int) -> Points:
        def column(array: np.ndarray) -> np.ndarray:
            if array.size == 1:
                return array.reshape(1)
            if array.shape == self.shape and array.flags.c_contiguous:
                return array.reshape(-1)[start:stop]
            return np.broadcast_to(array, self.shape).flat[start:stop]

        mu_squared = None if self.mu_squared is None else column(self.mu_squared)
        fixed = tuple(not array.ndim for array in self.arrays) if self.shape else ()
        return Points(tuple(map(column, self.arrays)), stop - start, mu_squared, fixed)


def is_array(value: Any) -> bool:
    """Whether a user's value stands for many points.

    >>> is_array([1, 2]), is_array("1/2")
    (True, False)
    """
    return not isinstance(value, _SINGLE_VALUES) and np.iterable(value)


def split_mu_squared(mu_squared: Any) -> tuple[Any, Any]:
    """The μ² of the options, and the array that takes its place if there is one.

    >>> split_mu_squared(4), split_mu_squared([4, 9])
    ((4, None), (1, [4, 9]))
    """
    return (1, mu_squared) if is_array(mu_squared) else (mu_squared, None)


def read_inputs(kinematics: Kinematics, values: Mapping[Any, Any] | None, X: Any, mu_squared: Any = None) -> Inputs:
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f"values must map names to numbers or arrays, not be a {type(values).__name__}")
    given = [_read(value, f"the value of {name}") for name, value in (values or {}).items()]
    arrays = {symbol: given[place] for symbol, place in _sorted_symbols(tuple(values or ()))}
    if formulas := tuple(item for item in arrays.items() if type(item[1]) is not np.ndarray):
        kinematics = _substituted(kinematics, formulas)
        arrays = {symbol: value for symbol, value in arrays.items() if type(value) is np.ndarray}
    if tuple(arrays) != kinematics.symbols:
        kinematics.check_names(arrays)
        if missing := [symbol.name for symbol in kinematics.symbols if symbol not in arrays]:
            raise InputError(f"no value for the symbol {', '.join(missing)}; give it to `scan` or to `at`")
    arrays |= (parameters := _read_branch_parameters(kinematics, X))
    if mu_squared is not None and not _is_real(mu_squared := _read(mu_squared, "mu_squared")):
        raise InputError("mu_squared must be real and positive")
    shape = _common_shape(arrays if mu_squared is None else {**arrays, "mu_squared": mu_squared})
    return Inputs(kinematics, tuple(arrays), tuple(arrays.values()), len(parameters), shape, mu_squared)


def _common_shape(arrays: Mapping[Any, np.ndarray]) -> tuple[int, ...]:
    distinct = {array.shape for array in arrays.values()} - {()}
    try:
        return distinct.pop() if len(distinct) == 1 else np.broadcast_shapes(*distinct) if distinct else ()
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"the shapes of the arrays do not broadcast together: {shapes}") from None


def _is_real(x: Any) -> bool:
    if isinstance(x, sympy.Expr) or x.dtype == complex:
        return False
    return x.dtype != object or not any(item.has(sympy.I) for item in x.flat)


@lru_cache(maxsize=64)
def _sorted_symbols(names: tuple[Any, ...]) -> list[tuple[sympy.Symbol, int]]:
    """The symbols by name, each with its place in `names`."""
    places = {read_symbol(name): place for place, name in enumerate(names)}
    if len(places) < len(names):
        raise InputError("a symbol is given two values")
    return sorted(places.items(), key=lambda item: item[0].name)


@lru_cache(maxsize=16)
def _substituted(kinematics: Kinematics, formulas: tuple[tuple[sympy.Symbol, sympy.Expr], ...]) -> Kinematics:
    return kinematics.at(dict(formulas))


def _read_branch_parameters(kinematics: Kinematics, X: Any) -> dict[sympy.Symbol, np.ndarray]:
    if kinematics.is_fixed_branch:
        if X is not None:
            raise InputError("X is given, but this family has no free branch parameters")
        return {}
    if X is None:
        raise UnsupportedError("the fixed-branch integrals of a multi-loop family need the branch parameters X")
    count = kinematics.branch_count
    if isinstance(X, np.ndarray) and X.ndim == 2 and X.shape[1] in (count - 1, count):
        if len(X) in (count - 1, count):
            raise InputError(
                f"X of shape {X.shape} can be read in two ways: pass list(X) if each row is a branch parameter, "
                "or list(X.T) if each row is a point"
            )
        X = X.T
    given = [_read(x, "a branch parameter X") for x in sequence(X, "X")]
    if len(given) not in (count - 1, count):
        raise InputError(f"X has {len(given)} values, but the family has {count} branches: give {count} or {count - 1}")
    for x in given:
        if not _is_real(x):
            raise InputError("the branch parameters X must be real numbers")
        if x.ndim == 0 and x < 0:
            raise InputError(f"the branch parameters X must not be negative, but one is {x}")
    return dict(zip(kinematics.branch_parameters, given))


def _read(value: Any, what: str) -> Any:
    """A new array, or an expression if the value is one in other symbols."""
    if type(value) in (float, complex, np.float64, np.complex128) and cmath.isfinite(value):
        return np.array(value)
    if type(value) is int and abs(value) <= _WHOLE:
        return np.array(float(value))
    if type(value) is np.ndarray and value.ndim and value.dtype.char in "dD":
        return value.copy()
    if type(value) is list and all(type(item) is float for item in value):
        return np.array(value, float)
    if not is_array(value):
        number = numbers.exact(value, what)
        return np.array(number, object) if number.is_number else number
    try:
        array = np.asanyarray(value)
    except ValueError:
        raise InputError(f"{what} is not a rectangular array") from None
    if isinstance(array, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(array), np.nan, _read(array.data, what))
    kind, array = array.dtype.kind, np.asarray(array)
    if kind in "fc" and np.finfo(array.dtype).bits < 64:  # the shortest decimal in its own precision
        return array.astype(str).astype(float if kind == "f" else complex)
    may_hold_integers = kind in "iu" or not isinstance(value, np.ndarray)
    if kind in "iufc" and np.can_cast(array.dtype, complex) and not (may_hold_integers and _is_large(array)):
        return array.astype(complex if kind == "c" else float)
    if array.size > 1 and not any(array.strides):  # one number, broadcast
        return np.full(array.shape, _read_item(array.flat[0], what), object)
    objects = np.array(value, object)
    return np.array([_read_item(item, what) for item in objects.flat], object).reshape(objects.shape)


def _is_large(array: np.ndarray) -> bool:
    return bool((np.abs(array.real.astype(float)) > _WHOLE).any())


def _read_item(item: Any, what: str) -> sympy.Expr:
    if isinstance(item, float | complex | np.inexact) and not np.isfinite(item):
        return sympy.nan
    number = numbers.exact(item, what)
    if not number.is_number:
        raise InputError(f"{what}: an array must hold numbers, not {numbers.text(number)}")
    return number


def _split_number(number: sympy.Expr) -> tuple[complex, complex]:
    if number is sympy.nan:
        return _FLOAT, _FLOAT
    (re, re_tail), (im, im_tail) = (split(x) if x else (0, 0) for x in Gaussian.of(number))
    return complex(re, im), complex(re_tail, im_tail)
