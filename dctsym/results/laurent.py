"""A Laurent series in ε with an error on every coefficient."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
import sympy
from flint import acb

from dctsym.core import limits
from dctsym.errors import InputError, PoleError, warn
from dctsym.flow.precision import working_precision
from dctsym.kinematics.numbers import whole_number
from dctsym.kinematics.options import Options
from dctsym.results import text
from dctsym.results.coefficient import Coefficient
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.doubles import DoubleSeries
from dctsym.results.factors import expand_operand
from dctsym.results.formula import Formula, is_symbolic
from dctsym.results.operands import is_array, is_scalar
from dctsym.results.scan import LaurentArray
from dctsym.results.series import Operation, OrderError, Series, divide, divide_into, mixed_convention
from dctsym.results.symbols import epsilon
from dctsym.transform.series import BallSeries


@dataclass(frozen=True, repr=False)
class Laurent(Series):
    """Σ series[k] ε^k through ε^order, in D = dimension − 2ε.

    Series add, subtract, multiply and divide, with each other, with numbers, and with SymPy expressions in
    `dctsym.epsilon` and `dctsym.D`. The order and the errors follow. `digits` is what was asked for and caps what is
    printed; after arithmetic only `error` says what holds. `dimension` and `mu_squared` are None in a mixture.
    With a NumPy array, the result is a `LaurentArray`.

    >>> from dctsym import epsilon, pv
    >>> series = pv.A0(2, order=1)
    >>> series.orders, complex(series[-1]), series.error(0) < 1e-15
    (range(-1, 2), (2+0j), True)
    >>> (epsilon * series).orders
    range(0, 3)
    """

    _coefficients: tuple[Coefficient, ...]  # the last is that of ε^order
    order: int
    digits: int
    dimension: Fraction | None = Fraction(4)
    normalization: str = "standard"
    mu_squared: Fraction | None = Fraction(1)
    certified: bool = False
    diagnostics: Diagnostics | None = field(default=None, compare=False)
    source: Mapping[str, Any] | None = field(default=None, compare=False)
    formula: Formula | None = field(default=None, compare=False)  # for arithmetic with symbolic terms

    @property
    def _start(self) -> int:
        return self.order + 1 - len(self._coefficients)

    @property
    def orders(self) -> range:
        """The powers of ε from the leading one through `order`; empty for a series that is 0 so far."""
        first = next((k for k, c in enumerate(self._coefficients, self._start) if not c.is_zero), self.order + 1)
        return range(first, self.order + 1)

    def _coefficient(self, k: int) -> Coefficient:
        k = whole_number(k, "the power of epsilon")
        if k > self.order:
            raise OrderError(f"this series ends at eps^{self.order}; ask for order={min(k, limits.ORDER)}")
        return self._coefficients[k - self._start] if k >= self._start else Coefficient()

    def __getitem__(self, k: int) -> mpmath.mpc:
        """The coefficient of ε^k, with all its digits whatever mpmath's precision is."""
        return self._coefficient(k).value()

    def error(self, k: int) -> mpmath.mpf:
        """A bound on the absolute error of series[k].

        >>> from dctsym import pv
        >>> pv.B0(5, 1, 1, digits=30).error(0) < 1e-30
        True
        """
        return self._coefficient(k).error()

    def ball(self, k: int) -> acb:
        """The proved enclosure of the coefficient of ε^k. It is a ball of python-flint.

        >>> from dctsym import pv
        >>> pv.A0(3, certified=True).ball(-1).contains(3)
        True
        """
        if not self.certified:
            raise InputError("this series has errors but no proved enclosures; compute it with certified=True")
        return self._coefficient(k).ball()

    def as_sympy(self) -> sympy.Expr:
        """The sum of the terms in `dctsym.epsilon`, with the digits that hold and without an order term.

        >>> from dctsym import pv
        >>> pv.A0(1, digits=5).as_sympy().n(5)
        0.42278 + 1.0/epsilon
        """
        if not self.orders:
            warn_of_unproved_zero(max((c.error() for c in self._coefficients), default=0))
        terms = []
        for k in self.orders:
            real, imag = (text.as_float(x, self.error(k)) for x in text.real_and_imag(self[k]))
            terms.append((real + sympy.I * imag) * epsilon**k)
        return sympy.Add(*terms)

    def __repr__(self) -> str:
        return text.table(self)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {text.latex(self, most=30, heading=True)}$"

    @property
    def real(self) -> "Laurent":
        """The series of the real parts of the coefficients."""
        return self._mapped(lambda c: Coefficient(c.real, real_error=c.real_error))

    @property
    def imag(self) -> "Laurent":
        """The series of the imaginary parts of the coefficients."""
        return self._mapped(lambda c: Coefficient(c.imag, real_error=c.imag_error))

    def conjugate(self) -> "Laurent":
        """The series of the complex conjugates of the coefficients.

        >>> from dctsym import pv
        >>> round(float(pv.B0(1, 0, 0).conjugate()[0].imag), 5)
        -3.14159
        """
        return self._mapped(lambda c: replace(c, imag=(-c.imag[0], c.imag[1])))

    def _mapped(self, part: Callable[[Coefficient], Coefficient]) -> "Laurent":
        kept = self._coefficients[to_balls(self).start - self._start :]
        return replace(self, _coefficients=tuple(map(part, kept)), diagnostics=None, source=None, formula=None)

    def _doubles(self) -> DoubleSeries:
        with working_precision(128):
            return DoubleSeries.from_balls(to_balls(self))

    def _combine(self, other: Any, operation: Operation) -> Any:
        if isinstance(other, np.ndarray) and not other.ndim:
            other = other[()]
        if self.formula and is_symbolic(other):
            return self.formula.with_symbols(other, operation)
        if isinstance(other, Laurent):
            operands, shared = (self, other), mixed_convention(self, other)
            shared |= {"digits": min(self.digits, other.digits), "certified": self.certified and other.certified}
        elif is_scalar(other):
            operands, shared = (self, self), {}
        elif isinstance(other, LaurentArray) or (is_array(other) and not isinstance(other, list | tuple)):
            return LaurentArray._of(self)._combine(other, operation)
        else:
            return NotImplemented
        bits = max(max([4 * x.digits, *(c.bits for c in x._coefficients)]) for x in operands)
        with working_precision(bits + 64):
            left = to_balls(self)
            right = to_balls(other) if shared else expand_operand(other, self.dimension, self.order, len(left.terms))
            if not all(x.certified for x in operands):  # outside a proof, a divisor starts where it is clearly not 0
                left = _without_absent_poles(left) if operation is divide_into else left
                right = _without_absent_poles(right) if operation is divide else right
            result = operation(left, right)
            coefficients = tuple(map(Coefficient.from_ball, result.terms))
        shared |= {
            "diagnostics": None,
            "source": None,
            "formula": self.formula and self.formula.combined(other, operation),
        }
        return replace(self, _coefficients=coefficients, order=result.order, **shared)


def from_balls(series: BallSeries, options: Options, diagnostics: Diagnostics | None = None) -> Laurent:
    """The series must be known through `options.order`."""
    if series.order < options.order:
        raise AssertionError("the series is too short")
    return Laurent(
        tuple(map(Coefficient.from_ball, series.truncated(options.order).terms)),
        options.order,
        options.digits,
        options.dimension,
        options.normalization,
        options.mu_squared,
        options.certified,
        diagnostics,
    )


def to_balls(series: Laurent) -> BallSeries:
    """Poles that the solver found absent are left out, except in a proof. Those that cancel in arithmetic stay."""
    balls = BallSeries(series._start, (c.ball() for c in series._coefficients))
    return _without_absent_poles(balls) if series.diagnostics and not series.certified else balls


def finite_part(series: Laurent) -> mpmath.mpc:
    """The value at ε = 0, which exists only if there is no pole. It carries no error, so a doubtful 0 warns."""
    if series.orders.start < 0:
        raise PoleError(
            f"the integral has a pole of order {-series.orders.start} at D = {series.dimension}; "
            "use `laurent` for its expansion there"
        )
    if not series[0]:
        warn_of_unproved_zero(series.error(0))
    return series[0]


def warn_of_unproved_zero(error: mpmath.mpf) -> None:
    """For a result that is given as a bare 0. Without an error, that 0 is exact."""
    if error:
        warn(
            f"the result is given as 0, but all that is known is that its modulus is below {text.error_bound(error)}; "
            "more `digits` lower this bound"
        )


def _without_absent_poles(series: BallSeries) -> BallSeries:
    first = next((j for j, term in enumerate(series.terms) if not term.contains(0)), 0)
    return BallSeries(series.start + first, series.terms[first:])
