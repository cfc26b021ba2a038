"""Numbers and series as text and LaTeX, with only the digits that hold."""

import re
from fractions import Fraction
from math import floor, log10
from typing import Any, Protocol

import mpmath
import sympy
from mpmath import libmp

from dctsym.kinematics import numbers
from dctsym.kinematics.constants import Constant
from dctsym.results.series import convention

_EXACT = 10**6  # stands for all digits, in a number without an error
_LINE = 60  # the digits on one line of LaTeX


class Printable(Protocol):
    """What is read of a series."""

    @property
    def order(self) -> int: ...
    @property
    def orders(self) -> range: ...
    @property
    def digits(self) -> int: ...
    @property
    def dimension(self) -> Fraction | None: ...
    @property
    def normalization(self) -> str: ...
    @property
    def mu_squared(self) -> Any: ...
    @property
    def certified(self) -> bool: ...
    def __getitem__(self, k: int) -> mpmath.mpc: ...
    def error(self, k: int) -> mpmath.mpf: ...


def real_and_imag(value: mpmath.mpc) -> list[mpmath.mpf]:
    """The two parts with all their digits, whatever mpmath's precision is."""
    return [mpmath.mp.make_mpf(part) for part in value._mpc_]


def magnitude(x: mpmath.mpf) -> float:
    """log₁₀|x|, for a number of any size."""
    _, mantissa, exponent, _ = x._mpf_
    return log10(int(mantissa)) + exponent * log10(2)


def digits_that_hold(x: mpmath.mpf, error: mpmath.mpf) -> int:
    """The significant digits of x whose last has a unit of at least twice the error; 0 if there is none."""
    if not x:
        return 0
    return max(floor(magnitude(x)) - floor(magnitude(error) + log10(2)), 0) if error else _EXACT


def as_float(x: mpmath.mpf, error: mpmath.mpf) -> sympy.Expr:
    """x as a SymPy float with the digits that hold; 0 if none does."""
    digits = digits_that_hold(x, error) if error else libmp.prec_to_dps(x._mpf_[3]) + 16
    return sympy.Float(x._mpf_, digits) if x and digits else sympy.S.Zero


def decimal(x: mpmath.mpf, digits: int) -> str:
    """x rounded to so many significant digits."""
    return str(libmp.to_str(x._mpf_, digits, strip_zeros=False, min_fixed=-4, max_fixed=min(digits, 7))).replace(
        ".e", "e"
    )


def complex_number(value: mpmath.mpc, error: mpmath.mpf, most: int, unit: str = "i") -> str:
    """At most `most` digits of each part; a part of which no digit holds is left out."""
    real, imag = (decimal(x, n) if (n := min(digits_that_hold(x, error), most)) else "" for x in real_and_imag(value))
    if not imag:
        return real or "0"
    if not real:
        return imag + unit
    return f"{real} {'-' if imag[0] == '-' else '+'} {imag.lstrip('-')}{unit}"


def error_bound(error: mpmath.mpf) -> str:
    """Two digits, rounded up."""
    raised = libmp.mpf_mul(error._mpf_, libmp.from_float(1.06), 30, libmp.round_up)
    return str(libmp.to_str(raised, 2, min_fixed=0, max_fixed=0)) if error else "0"


def table(series: Printable) -> str:
    """A line for each coefficient, in plain ASCII."""
    dimension = "mixed dimensions" if series.dimension is None else f"D = {series.dimension} - 2 eps"
    lines = [f"Laurent series in {dimension}, {convention(series)}{', certified' if series.certified else ''}"]
    orders = series.orders or [series.order]
    values = [complex_number(series[k], series.error(k), series.digits) for k in orders]
    values = [value if value[0] == "-" else " " + value for value in values]
    width = max(map(len, values))
    for k, value in zip(orders, values):
        lines.append(f"  eps^{k:<3} {value:<{width}}  +/- {error_bound(series.error(k))}")
    return "\n".join(lines)


def latex(series: Printable, most: int | None = None, heading: bool = False) -> str:
    """An `aligned` environment with a line for each term, or several if it is long, and at most `most` digits."""
    lines: list[str] = []
    for k in series.orders:
        value = complex_number(series[k], series.error(k), min(series.digits, most or series.digits), r"\,\mathrm{i}")
        power = {0: "", 1: r"\,\varepsilon"}.get(k, rf"\,\varepsilon^{{{k}}}")
        if value != "0":
            lines += _latex_term(value, power, "+" if lines else "")
    lines.append(rf"&{'+' if lines else ''}\mathcal{{O}}\left(\varepsilon^{{{series.order + 1}}}\right)")
    if heading:
        lines.insert(0, rf"&\scriptstyle {_latex_convention(series)}")
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def _latex_term(value: str, power: str, sign: str) -> list[str]:
    """One line; or else one for the real and one for the imaginary part, and more where their digits need them."""
    if len(value) <= _LINE + 20:
        return [rf"&{sign}\left({_latex_exponents(value)}\right){power}"]
    broken = re.sub(rf"[0-9]{{{_LINE}}}(?=[0-9]{{8}})", "\\g<0>\n", re.sub(" (?=[+-] )", "\n", value))
    first, *rest = rf"{sign}\bigl({_latex_exponents(broken)}\bigr){power}".splitlines()
    return [f"&{first}", *(rf"&\quad {line}" for line in rest)]


def _latex_convention(series: Printable) -> str:
    parts = [] if series.dimension is None else [rf"D = {numbers.text(series.dimension)} - 2\varepsilon"]
    parts.append(r"\mathrm{" + series.normalization.replace("_", r"\_").replace(" ", r"\ ") + r"\ normalization}")
    parts += [] if series.mu_squared is None else [rf"\mu^2 = {_latex_number(series.mu_squared)}"]
    return r",\ ".join(parts + [r"\mathrm{certified}"] * series.certified)


def _latex_number(x: Fraction) -> str:
    return str(sympy.latex(x._sympy_())) if isinstance(x, Constant) else numbers.text(x)


def _latex_exponents(value: str) -> str:
    return re.sub(r"(?<=[0-9.])e\+?(-?[0-9]+)", r"\\times 10^{\1}", value)
