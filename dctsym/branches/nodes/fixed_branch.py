"""Fixed-branch integrals at an array of nodes: in closed form, by the kernels, or by python-flint."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache, reduce
from math import ceil, factorial, log2, prod
from operator import add
from typing import Any, NamedTuple

import numpy as np
import sympy
from flint import acb, arb
from sympy import QQ_I

from dctsym.branches.nodes.arithmetic import Arithmetic, series_product
from dctsym.branches.nodes.monomials import Polynomial
from dctsym.core.rationals import as_fraction, as_qq
from dctsym.core.rationals import log2 as log2_of
from dctsym.errors import InputError, NoNumbaWarning, warn
from dctsym.fast import MAX_LIMBS, why_not_compiled
from dctsym.flow.precision import working_precision
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import Options
from dctsym.solver import Integral, Problem
from dctsym.transform.arithmetic import Balls
from dctsym.transform.series import BallSeries
from dctsym.transform.weights import gamma_product

EXACT = MAX_LIMBS + 1  # the effort at which python-flint takes a node; lower efforts count the limbs of the kernels

# These two enter the reported error.
_FOR_ROUNDED_X = 256  # the roundings that a node is charged if the kernel has fewer limbs than its X
_MARGIN = 2  # on the rounding of a closed form, and on the radius of a ball that becomes a plain number


class Values(NamedTuple):
    """I = 2^shift·unit^(degree − L·ε)·Σ series[node, integral, k]·ε^(k − poles). Errors are infinite if unsolved."""

    series: Any
    errors: np.ndarray
    log_unit: Any
    shifts: np.ndarray


@dataclass(frozen=True)
class FixedBranch:
    """`compiled` says whether the kernels can be used."""

    kinematics: Kinematics
    integrals: tuple[Integral, ...]
    dimension: Fraction
    compiled: bool

    @property
    def is_elementary(self) -> bool:
        """Whether each branch has one line."""
        return len(self.kinematics.branches) == self.kinematics.branch_count

    @cached_property
    def degrees(self) -> list[Fraction]:
        """The power of F in each integral."""
        return [self.kinematics.degree(powers, self.dimension + shift) for powers, shift in self.integrals]

    @cached_property
    def typical_unit(self) -> int:
        """The binary exponent of the largest coefficient in F, which the units of the nodes come near."""
        terms = (term for entry in set(self.kinematics.R) if entry for term in sympy.Add.make_args(entry))
        return round(max((log2_of(abs(term.as_coeff_Mul()[0])) for term in terms), default=0))

    @cached_property
    def poles(self) -> int:
        """No integral has a deeper pole in ε."""
        if self.is_elementary:
            return int(any(degree >= 0 and degree.denominator == 1 for degree in self.degrees))
        evaluator = _evaluator(self, 0)
        return evaluator.poles if evaluator else 2 * self.kinematics.loops

    @property
    def least_effort(self) -> int:
        return 1 if self.is_elementary or _evaluator(self, 0) else EXACT

    def __call__(self, arithmetic: Arithmetic, X: Any, order: int, effort: float) -> Values:
        """X is [branch, node], in the arithmetic. An effort of n − ½ takes n limbs, and shorter series than n."""
        if self.is_elementary:
            return self._elementary(arithmetic, X, order)
        limbs = arithmetic.limbs(X)
        if effort == EXACT:
            return self._exact(arithmetic, limbs, order)
        evaluator, count = _evaluator(self, order), ceil(effort)
        bits = evaluator.bits(count) - 52 * (count - effort)
        found = evaluator(limbs[0], limbs[1] if len(limbs) > 1 else 0 * limbs[0], count, limbs[2:], bits)
        series, errors = [found.heads, found.tails], found.errors
        if len(limbs) > 2:  # then the kernel, and not the arithmetic, rounds X
            series, errors = (
                found.limbs,
                found.limb_errors + _FOR_ROUNDED_X * 2.0 ** (-53 * max(count, 2)) * abs(found.heads),
            )
        log_unit = _log_two(arithmetic) * found.exponents.astype(complex)
        return Values(arithmetic.of_limbs(series), errors, log_unit, np.zeros(len(errors), int))

    def _elementary(self, arithmetic: Arithmetic, X: Any, order: int) -> Values:
        """With one line in each branch no integral is left: I = (−1)^|ν|·Γ(|ν| − Δ)·F^(Δ − |ν|)/∏Γ(ν)."""
        polynomial, log_scale, constants, shift = _closed_form(self, arithmetic, order)
        F, size = polynomial(arithmetic, X)
        loss = size / abs(arithmetic.rounded(F))
        steepness = self.kinematics.loops + max(map(abs, self.degrees))
        sizes = series_product(np.ones(2), abs(arithmetic.rounded(constants)))
        errors = _MARGIN * float(steepness) * arithmetic.rounding * loss[:, None, None] * sizes
        series = constants[None][np.zeros(len(loss), int)]
        return Values(series, errors, arithmetic.log(F * 1j) + log_scale, np.full(len(loss), shift))

    def _exact(self, arithmetic: Arithmetic, limbs: np.ndarray, order: int) -> Values:
        count, orders = limbs.shape[2], range(-self.poles, order + 1)
        balls = np.empty((count, len(self.integrals), len(orders)), object)
        errors, units, shifts = np.empty(balls.shape), np.zeros(count, complex), np.zeros(count, int)
        for node in range(count):
            X = [
                sum(QQ_I(*(as_qq(Fraction(x)) for x in (z.real, z.imag))) for z in parts)
                for parts in limbs[..., node].T
            ]
            entries = [entry(*X) for entry in _entries(self.kinematics)]
            size = max(max(abs(entry.x), abs(entry.y)) for entry in entries)
            units[node] = unit = int(size.numerator).bit_length() - int(size.denominator).bit_length()
            scaled = [QQ_I.to_sympy(entry * as_qq(Fraction(2) ** -unit)) for entry in entries]
            found = self._solve(scaled, order, arithmetic.bits)
            with working_precision(arithmetic.bits + 16):
                shifts[node] = shift = binary_exponent([x for series in found for x in series.terms])
                for i, series in enumerate(found):
                    for j, k in enumerate(orders):
                        x = series[k] * arb(2) ** -shift
                        balls[node, i, j], errors[node, i, j] = (
                            acb(0) if x.contains(0) else x.mid(),
                            _MARGIN * float(x.rad()),
                        )
        return Values(arithmetic.of_balls(balls), errors, _log_two(arithmetic) * units, shifts)

    def _solve(self, entries: list[sympy.Expr], order: int, bits: int) -> list[BallSeries]:
        """To so many bits of each series' largest coefficient. Poles are not proved absent, which takes many more."""
        count = len(self.kinematics.branches)
        R = sympy.ImmutableMatrix(count, count, entries)
        fixed = Kinematics(R, self.kinematics.branches, self.kinematics.loops, (Fraction(1),) * count)
        options = Options(order, ceil(0.3 * bits), self.dimension)
        problem = Problem(fixed, self.integrals, options, progress=False, check_contour=False)
        precision = bits + problem.lost_bits + 16
        for _ in range(4):
            precision += -precision % 32  # so that cached weights are met again
            with working_precision(precision):
                estimates = problem.estimates(order, precision)
                found = [estimates[integral].series for integral in self.integrals]
                accuracy = min(_accuracy(series.terms) for series in found)
            if accuracy >= bits:
                break
            precision += ceil(min(bits - accuracy + 16, precision))
        return found


def has_kernels() -> bool:
    """Whether the kernels can be compiled. Warns if not."""
    if cause := why_not_compiled():
        warn(f"{cause}, so python-flint takes every node, far more slowly", NoNumbaWarning)
    return cause is None


def _accuracy(terms: Sequence[acb]) -> float:
    if not (error := max((x.rad() for x in terms), default=0)):
        return np.inf
    ratio = max(x.abs_lower() for x in terms) / error
    return binary_exponent([acb(ratio)]) if ratio > 0 else 0


def binary_exponent(terms: Sequence[acb]) -> int:
    """The binary exponent of the largest of the terms."""
    mantissa, exponent = max((abs(x.mid()).mid() for x in terms if x.is_finite()), default=arb(0)).man_exp()
    return int(exponent) + int(mantissa).bit_length()


@lru_cache(maxsize=64)
def _evaluator(integral: FixedBranch, order: int) -> Any:
    """None where the kernels do not apply."""
    if not integral.compiled:
        return None
    from dctsym.fast.extended import Evaluator

    try:
        return Evaluator(integral.kinematics, integral.integrals, integral.dimension, order)
    except InputError:
        return None


@lru_cache(maxsize=8)
def _entries(kinematics: Kinematics) -> list[Any]:
    ring = sympy.ring(kinematics.branch_parameters, QQ_I)[0]
    return [ring(entry) for entry in kinematics.R]


@lru_cache(maxsize=8)
def _log_two(arithmetic: Arithmetic) -> Any:
    with working_precision(arithmetic.bits + 32):
        return arithmetic.of_balls([arb(2).log()])


@lru_cache(maxsize=16)
def _closed_form(integral: FixedBranch, arithmetic: Arithmetic, order: int) -> tuple[Polynomial, Any, Any, int]:
    """F over a unit, log(unit/i), and the series of (−1)^|ν|·Γ(|ν| − Δ)/∏Γ(ν) over 2 to the power that comes last."""
    terms = {
        ns: (as_fraction(c.x) / 2, as_fraction(c.y) / 2) for ns, c in reduce(add, _entries(integral.kinematics)).terms()
    }
    largest = max(abs(x) for c in terms.values() for x in c)
    exponent = largest.numerator.bit_length() - largest.denominator.bit_length()
    F = Polynomial({ns: (x / Fraction(2) ** exponent, y / Fraction(2) ** exponent) for ns, (x, y) in terms.items()})
    with working_precision(bits := arithmetic.bits + 32 + ceil(log2(order + 2))):
        constants = []
        for (powers, _), degree in zip(integral.integrals, integral.degrees):
            start, gamma = gamma_product(Balls(bits), [(-degree, integral.kinematics.loops, 1)], order + 2)
            factor = acb((-1) ** sum(powers)) / prod(factorial(n - 1) for n in powers)
            series = BallSeries(start, map(acb, gamma)) * factor
            constants.append([series[k] for k in range(-integral.poles, order + 1)])
        shift = binary_exponent([x for row in constants for x in row])
        return (
            F,
            arithmetic.of_balls([acb(0, -(arb(2) ** exponent)).log()]),
            arithmetic.of_balls([[x * arb(2) ** -shift for x in row] for row in constants]),
            shift,
        )
