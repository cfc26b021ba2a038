"""A series as Mathematica input, and as JSON data that reads back bit for bit."""

import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from fractions import Fraction
from math import floor
from typing import Any

import mpmath
from mpmath import libmp

from dctsym.errors import InputError
from dctsym.kinematics import numbers
from dctsym.kinematics.constants import read_scale
from dctsym.kinematics.options import Options
from dctsym.results import text
from dctsym.results.coefficient import Binary, Coefficient
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.laurent import Laurent

# So many digits are written beyond those that hold, so that rounding adds at most a thousandth to an error.
_GUARD = 4
# A diagnostic that a route leaves at None or False is not written, so that a result needs no newer format than its
# content does. These two have always been written.
_ALWAYS_WRITTEN = ("D0", "ray")


def to_mathematica(series: Laurent) -> str:
    """SeriesData in eps. The precision mark of each real and imaginary part states its error."""
    terms = []
    for k in series.orders:
        coefficient = series._coefficient(k)
        real = _marked(coefficient.real, coefficient.real_error)
        imag = _marked(coefficient.imag, coefficient.imag_error)
        terms.append(real if imag == "0" else f"{real} {'-' if imag[0] == '-' else '+'} {imag.lstrip('-')}*I")
    coefficients = ",".join(f"\n  {term}" for term in terms)
    return f"SeriesData[eps, 0, {{{coefficients}}}, {series.orders.start}, {series.order + 1}, 1]"


def _marked(part: Binary, radius: Binary) -> str:
    """x`p with |x|·10^(−p) above the error; 0``a with 10^(−a) above all values if not even one digit holds."""
    x, error = _real(part), _real(radius)
    if not error:
        return numbers.text(part[0] * Fraction(2) ** part[1])
    if not text.digits_that_hold(x, error):
        bound = mpmath.fadd(_real((abs(part[0]), part[1])), error, prec=30, rounding="u")
        return f"0``{_rounded_down(-text.magnitude(bound))}"
    mantissa, _, exponent = _decimal(x, error).partition("e")
    precision = _rounded_down(text.magnitude(x) - text.magnitude(error))
    return f"{mantissa}`{precision}" + (f"*^{int(exponent)}" if exponent else "")


def _rounded_down(digits: float) -> str:
    return f"{floor(100 * digits - 0.1) / 100:.2f}"


def _real(part: Binary) -> mpmath.mpf:
    return mpmath.mp.make_mpf(libmp.from_man_exp(*part))


def _decimal(x: mpmath.mpf, error: mpmath.mpf) -> str:
    digits = min(text.digits_that_hold(x, error) + _GUARD, x._mpf_[3] + 20) if error else x._mpf_[3] + 20
    return str(libmp.to_str(x._mpf_, digits))


def to_json(series: Laurent) -> dict[str, Any]:
    """Plain data. Each coefficient stands in decimal for people, and in hexadecimal for `from_json`."""
    coefficients = {}
    for k, coefficient in enumerate(series._coefficients, series._start):
        error = coefficient.error()
        coefficients[str(k)] = {
            "value": [_decimal(x, error) for x in text.real_and_imag(coefficient.value())],
            "error": text.error_bound(error),
            "exact": {name: f"{mantissa:#x}p{exponent}" for name, (mantissa, exponent) in asdict(coefficient).items()},
        }
    return {
        "order": series.order,
        "digits": series.digits,
        "dimension": _fraction_text(series.dimension),
        "normalization": series.normalization,
        "mu_squared": _fraction_text(series.mu_squared),
        "certified": series.certified,
        "coefficients": coefficients,
        "diagnostics": series.diagnostics and _diagnostics_data(series.diagnostics),
        "input": None if series.source is None else dict(series.source),
    }


def from_json(data: Mapping[str, Any]) -> Laurent:
    """The series that `to_json` described. Data of another shape raises an error of Python's own."""
    order, stored = numbers.whole_number(data["order"], "order"), data["coefficients"]
    digits = Options.read(digits=data["digits"]).digits
    for normalization in data["normalization"].split(" and "):  # a product may mix them
        Options.read(normalization=normalization)
    if not isinstance(data["certified"], bool):
        raise InputError("certified must be true or false")
    coefficients = (stored[str(k)]["exact"] for k in range(order + 1 - len(stored), order + 1))
    return Laurent(
        tuple(_read_coefficient(**parts) for parts in coefficients),
        order=order,
        digits=digits,
        dimension=_read_fraction(data["dimension"], "dimension"),
        normalization=data["normalization"],
        mu_squared=None if data["mu_squared"] is None else read_scale(data["mu_squared"], "mu_squared"),
        certified=data["certified"],
        diagnostics=None if data["diagnostics"] is None else _read_diagnostics(data["diagnostics"]),
        source=None if data["input"] is None else dict(data["input"]),
    )


def _read_coefficient(real: str, imag: str, real_error: str, imag_error: str) -> Coefficient:
    coefficient = Coefficient(*map(_read_binary, (real, imag, real_error, imag_error)))
    if min(coefficient.real_error[0], coefficient.imag_error[0]) < 0:
        raise InputError("an error is negative")
    return coefficient


def _read_binary(number: str) -> Binary:
    match = re.fullmatch("(-?0x[0-9a-f]+)p(-?[0-9]{1,8})", number)
    if match is None:
        raise InputError(f"{number[:40]!r} is not a number of the form 0x1fp-3")
    return int(match[1], 16), int(match[2])


def _fraction_text(x: Fraction | None) -> str | None:
    return None if x is None else numbers.text(x)


def _read_fraction(x: str | None, what: str) -> Fraction | None:
    return None if x is None else numbers.rational(x, what)


def _diagnostics_data(diagnostics: Diagnostics) -> dict[str, Any]:
    ray = None if diagnostics.ray is None else [diagnostics.ray.real, diagnostics.ray.imag]
    data = {k: x for k, x in asdict(diagnostics).items() if (x is not None and x is not False) or k in _ALWAYS_WRITTEN}
    return data | {"D0": _fraction_text(diagnostics.D0), "ray": ray}


def _read_diagnostics(data: dict[str, Any]) -> Diagnostics:
    ray = None if data["ray"] is None else complex(*data["ray"])
    return replace(Diagnostics(**data), D0=_read_fraction(data["D0"], "D0"), ray=ray)
