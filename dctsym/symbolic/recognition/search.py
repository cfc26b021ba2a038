"""Numbers known to many digits, as rational combinations of constants."""

import math
import re
from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any, TypeAlias

import numpy as np
import sympy
from flint import acb, arb, fmpq
from mpmath import libmp

from dctsym.core import limits
from dctsym.core.rationals import as_fmpq, as_sympy, log10
from dctsym.errors import InputError
from dctsym.flow.precision import working_precision
from dctsym.kinematics import numbers
from dctsym.kinematics.values import read_symbol, sequence
from dctsym.results.laurent import Laurent
from dctsym.symbolic import display
from dctsym.symbolic.recognition.constants import DEFAULT_CONSTANTS, LARGEST_BASIS, bases
from dctsym.symbolic.recognition.relations import significant_relation

# A relation must explain so many digits beyond those that it takes to write it down, so that noise passes for one
# with a probability below 10^-MARGIN.
MARGIN = 8
_DECIMAL = re.compile(r"\s*[+\-−]?[0-9]*\.([0-9]*)(?:[eEdD]([+-]?[0-9]+))?\s*")

Constants = Iterable[sympy.Expr] | Mapping[Any, Any]


class NotFound(Enum):
    """The answer of `recognize` where no relation stands out from noise."""

    NOT_FOUND = "not found"

    def __repr__(self) -> str:
        return self.value

    __str__ = __repr__

    def __bool__(self) -> bool:
        return False


NOT_FOUND = NotFound.NOT_FOUND
Answer: TypeAlias = sympy.Expr | NotFound


class ClosedForms(dict[int, Answer]):
    """The answer for each power of ε."""

    def _repr_latex_(self) -> str:
        return display.aligned(
            (rf"[\varepsilon^{{{k}}}]", r"\text{not found}" if form is NOT_FOUND else display.latex(form))
            for k, form in self.items()
        )


def recognize(
    value: Any,
    constants: Constants = DEFAULT_CONSTANTS,
    *,
    extra: Constants = (),
    weight: int = 6,
    digits: int | None = None,
) -> Answer | ClosedForms:
    """A number as a rational combination of the constants and their products up to `weight`, or `NOT_FOUND`.

    For a `Laurent`, a dict with the answer for each power of ε. The constants are π, ζ(3), ζ(5), log 2 and Euler's γ
    unless `constants` replaces them or `extra` adds to them: SymPy numbers, or a mapping of names to numbers.
    `digits` says how many digits of the value hold; an mpmath number needs it, since it does not carry its error.

    >>> import dctsym
    >>> dctsym.recognize("1.64493406684822643647241516665"), dctsym.recognize("1.2345")
    (pi**2/6, not found)
    """
    weight = numbers.whole_number(weight, "weight")
    if digits is not None:
        digits = numbers.whole_number(digits, "digits")
        limits.check("digits", digits, limits.DIGITS)
    if weight < 0 or (digits is not None and digits < 1):
        raise InputError("weight must not be negative, and digits must be at least 1")
    limits.check("weight", weight, limits.WEIGHT)
    measured = _coefficients(value) if isinstance(value, Laurent) else {0: _measure(value, digits is not None)}
    if digits is not None:
        measured = {
            k: (x, y, max(error, scale / 10 ** (digits - 1)), scale) for k, (x, y, error, scale) in measured.items()
        }
    known = max((log10(max(scale, fmpq(1)) / error) for *_, error, scale in measured.values() if error), default=0)
    search = _Search([constants, extra], weight, math.ceil(min(max(known, 0), limits.DIGITS)))
    answers = {k: search.complex_number(*measurement) for k, measurement in measured.items()}
    return ClosedForms(answers) if isinstance(value, Laurent) else answers[0]


Measurement = tuple[fmpq, fmpq, fmpq, fmpq]  # real part, imaginary part, error, and scale


def _coefficients(series: Laurent) -> dict[int, Measurement]:
    found, scale = {}, fmpq(0)
    for k in series.orders:
        real, imag = map(_exact, series[k]._mpc_)
        scale = max(scale, abs(real), abs(imag))
        found[k] = real, imag, _exact(series.error(k)._mpf_), scale
    return found


def _measure(value: Any, digits_given: bool) -> Measurement:
    """A number with the error that its type or its spelling implies."""
    if isinstance(value, arb | acb):
        if not (value := acb(value)).is_finite():
            raise InputError("the value to recognize is not finite")
        real, imag, *radii = (
            _exact(x._mpf_) for x in (value.real.mid(), value.imag.mid(), value.real.rad(), value.imag.rad())
        )
        return real, imag, max(radii), max(abs(real), abs(imag))
    real, imag = _parts(value, "the value to recognize")
    scale = max(abs(real), abs(imag))
    if isinstance(value, sympy.Basic):
        bits = min((x._prec for x in value.atoms(sympy.Float)), default=None)
        error = fmpq(0) if bits is None else scale / 10 ** max(libmp.prec_to_dps(bits) - 1, 0)
    elif isinstance(value, float | complex | np.inexact):
        error = 4 * scale * fmpq(1, 2 ** int(np.finfo(np.asarray(value).dtype).nmant))
    elif hasattr(value, "denominator"):
        error = fmpq(0)
    elif not hasattr(value, "context") and (decimal := _DECIMAL.fullmatch(str(value))):
        error = fmpq(10) ** (int(decimal[2] or 0) - len(decimal[1]))
    elif digits_given:
        error = fmpq(0)
    else:
        raise InputError("say with digits= how many digits of this number hold, or pass the whole Laurent series")
    return real, imag, error, scale


def _parts(value: Any, what: str) -> tuple[fmpq, fmpq]:
    number = numbers.exact(value, what)
    if not number.is_number:
        raise InputError(f"{what} must be a number, not {numbers.text(number)}")
    real, imag = map(as_fmpq, number.as_real_imag())
    return real, imag


def _exact(binary: tuple[int, int, int, int]) -> fmpq:
    limits.check("the number of digits in a number", abs(binary[2]) * 3 // 10, 4 * limits.NUMBER_DIGITS)
    return fmpq(*map(int, libmp.to_rational(binary)))


class _Search:
    """Real constants with their values, and the bases made of them."""

    def __init__(self, collections: Iterable[Constants], weight: int, digits: int) -> None:
        self._digits = digits + min(digits, 250) + 20  # since the terms of a relation may cancel
        self._values: dict[sympy.Expr, fmpq] = {}
        constants = [part for collection in collections for part in self._read(collection)]
        limits.check("the number of constants", len(constants), LARGEST_BASIS - 1)
        self._bases = bases(constants, weight)

    def _read(self, collection: Constants) -> list[sympy.Expr]:
        """The constants; a complex one gives its real and its imaginary part."""
        if isinstance(collection, Mapping):
            for name, number in collection.items():
                self._values[read_symbol(name)], imag = _parts(number, f"the constant {name}")
                if imag or not self._values[read_symbol(name)]:
                    raise InputError(f"the constant {name} must be real and not 0")
            return list(map(read_symbol, collection))
        found = []
        for constant in [collection] if isinstance(collection, sympy.Expr) else sequence(collection, "the constants"):
            if hasattr(constant, "denominator"):
                continue
            if not isinstance(constant, sympy.Expr) or constant.free_symbols or constant.has(sympy.Float):
                raise InputError(
                    f"the constant {constant} is not an exact SymPy number such as sympy.log(3); "
                    'give one that is known only by its digits a name, as in {"c": number}'
                )
            real, imag = self._evaluate(constant)
            parts = zip((sympy.re(constant), sympy.im(constant)) if imag else (constant,), (real, imag))
            found += [part.as_coeff_Mul()[1] for part, number in parts if number]
        return found

    def _evaluate(self, constant: sympy.Expr) -> tuple[fmpq, fmpq]:
        with working_precision(53):  # for its lock: SymPy changes mpmath's precision while it evaluates
            parts = constant.evalf(self._digits).as_real_imag()
        if not all(part.is_Float or part == 0 for part in parts):
            raise InputError(f"the constant {constant} has no finite numerical value")
        real, imag = (_exact(part._mpf_) if part.is_Float and part._prec > 1 else fmpq(0) for part in parts)
        return real, imag

    def _value(self, product: sympy.Expr) -> fmpq:
        if product not in self._values:
            if product.is_Mul:
                self._values[product] = math.prod(map(self._value, product.args), start=fmpq(1))
            elif product.is_Pow and product.exp.is_Integer and abs(product.exp) <= limits.WEIGHT:
                self._values[product] = self._value(product.base) ** int(product.exp)
            else:
                self._values[product] = self._evaluate(product)[0]
        return self._values[product]

    def complex_number(self, real: fmpq, imag: fmpq, error: fmpq, scale: fmpq) -> Answer:
        x = self._real_number(real, error, scale)
        y = NOT_FOUND if x is NOT_FOUND else self._real_number(imag, error, scale)
        return NOT_FOUND if y is NOT_FOUND else x + sympy.I * y

    def _real_number(self, value: fmpq, error: fmpq, scale: fmpq) -> Answer:
        if not error:
            return as_sympy(value)
        if abs(value) <= error:
            return sympy.S.Zero if error * 10**MARGIN <= scale else NOT_FOUND
        for basis in self._bases:
            if relation := significant_relation(value, error, list(map(self._value, basis)), MARGIN):
                return sympy.Add(*(as_sympy(r) * constant for r, constant in zip(relation, basis)))
        return NOT_FOUND
