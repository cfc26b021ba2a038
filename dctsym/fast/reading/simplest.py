"""The family in which a scan is computed. Preparing its equations is slow, so it should recur, and know its zeros."""

from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

import numpy as np
import sympy

from dctsym.errors import InputError
from dctsym.fast.reading.inputs import Inputs
from dctsym.kinematics import Kinematics

_MOST_BITS = 1000  # of a numerator whose quotient surely fits a double


def simplest_family(inputs: Inputs) -> Inputs:
    """The same points, in a family that knows which inputs are 0 or equal at all of them."""
    if not inputs.arrays:
        inputs = _before_at(inputs)
    count, known = len(inputs.symbols) - inputs.branch_count, inputs.kinematics.known_symbols
    kept: dict[sympy.Symbol, np.ndarray] = {}
    rules: list[tuple[sympy.Symbol, sympy.Expr]] = []
    alike: dict[object, list[sympy.Symbol]] = {}
    for symbol, array in zip(inputs.symbols[:count], inputs.arrays):
        if symbol in known and array.size:
            first = array.item(0)
            if array.size > 1 and first == array.item(-1) and (array == first).all():
                array = np.array(first, array.dtype)
            is_single = array.size == 1
            if is_single and first == 0:
                rules.append((symbol, sympy.S.Zero))
                continue
            others = alike.setdefault((array.dtype.hasobject, is_single, first), [])  # a float is not its binary value
            if others and (twin := next((x for x in others if is_single or np.array_equal(kept[x], array)), None)):
                rules.append((symbol, twin))
                continue
            others.append(symbol)
        kept[symbol] = array
    if not rules or (kinematics := _specialised(inputs.kinematics, tuple(rules))) is None:
        return inputs
    symbols, arrays = (*kept, *inputs.symbols[count:]), (*kept.values(), *inputs.arrays[count:])
    return Inputs(kinematics, symbols, arrays, inputs.branch_count, inputs.shape, inputs.mu_squared)


@lru_cache(maxsize=64)
def _specialised(kinematics: Kinematics, rules: tuple[tuple[sympy.Symbol, sympy.Expr], ...]) -> Kinematics | None:
    try:
        return kinematics.at(dict(rules))
    except InputError:  # a division by zero, for which each point fails
        return None


def _before_at(inputs: Inputs) -> Inputs:
    """A family at one point as the family from which `at` made it, with the numbers as inputs."""
    kinematics, origin = inputs.kinematics, inputs.kinematics.origin
    if origin is None:
        return inputs
    values = dict(kinematics.values[len(origin.values) :])
    if not all(symbol in origin.known_symbols and value.is_number for symbol, value in values.items()):
        return inputs
    X = {} if origin.is_fixed_branch else dict(zip(origin.branch_parameters, kinematics.branch_parameters))
    values = dict(sorted(values.items(), key=lambda item: item[0].name)) | X
    arrays = tuple(map(_as_array, values.values()))
    return replace(inputs, kinematics=origin, symbols=tuple(values), arrays=arrays, branch_count=len(X))


def _as_array(number: sympy.Expr) -> np.ndarray:
    """A double, if that stands for the number."""
    if number.is_Rational and number.p.bit_length() < _MOST_BITS:
        double = number.p / number.q
        if Decimal(repr(double)).as_integer_ratio() == (number.p, number.q):
            return np.array(double)
    return np.array(number, object)
