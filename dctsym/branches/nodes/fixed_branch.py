"""The fixed-branch integrals of a piece at an array of nodes: in closed form, by the kernels, or by python-flint."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from math import ceil, factorial, log2, prod
from operator import add
from typing import Any, NamedTuple

import numpy as np
import sympy
from flint import acb, arb
from sympy import QQ_I

from dctsym.branches.nodes.arithmetic import Arithmetic, series_product
from dctsym.core.rationals import as_qq
from dctsym.errors import InputError
from dctsym.flow.precision import ball, working_precision
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import Options
from dctsym.solver import Integral, Problem
from dctsym.transform.arithmetic import Balls
from dctsym.transform.series import BallSeries
from dctsym.transform.weights import gamma_product

EXACT = 5  # the effort at which python-flint takes a node; 1 to 4 are the limbs of the kernels
DEEPEST = 4  # the deepest pole that a two-loop integral can have


class Values(NamedTuple):
    """I = 2^shift·unit^(degree − 2ε)·Σ series[node, integral, k]·ε^(k − poles). Errors are infinite if unsolved."""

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
        return len(self.kinematics.branches) == 3

    @property
    def poles(self) -> int:
        if self.is_elementary:
            return 1
        evaluator = _evaluator(self, 0)
        return evaluator.poles if evaluator else DEEPEST

    @property
    def least_effort(self) -> int:
        return 1 if self.is_elementary or _evaluator(self, 0) else EXACT

    def __call__(self, arithmetic: Arithmetic, X: Any, order: int, effort: int) -> Values:
        """X is [branch, node], in the arithmetic."""
        if self.is_elementary:
            return self._elementary(arithmetic, X, order)
        limbs = arithmetic.limbs(X)
        if effort == EXACT:
            return self._exact(arithmetic, limbs, order)
        found = _evaluator(self, order)(limbs[0], limbs[1] if len(limbs) > 1 else 0 * limbs[0], effort, limbs[2:])
        series, errors = [found.heads, found.tails], found.errors
        if len(limbs) > 2:  # then the kernel, and not the arithmetic, rounds X
            series, errors = found.limbs, found.limb_errors + 2.0 ** (8 - 53 * max(effort, 2)) * abs(found.heads)
        log_unit = _log_two(arithmetic) * found.exponents.astype(complex)
        return Values(arithmetic.of_limbs(series), errors, log_unit, np.zeros(len(errors), int))

    def _elementary(self, arithmetic: Arithmetic, X: Any, order: int) -> Values:
        """With one line in each branch no integral is left: I = (−1)^|ν|·Γ(|ν| − Δ)·F^(Δ − |ν|)/∏Γ(ν)."""
        exponents, factors, log_scale, constants, shift = _closed_form(self, arithmetic, order)
        terms = X[exponents[:, 0]] * X[exponents[:, 1]] * X[exponents[:, 2]] * factors
        F = terms.sum(0)
        loss = abs(arithmetic.rounded(terms)).sum(axis=0) / abs(arithmetic.rounded(F))
        steepness = 2 + max(abs(self.kinematics.degree(nu, self.dimension + shift)) for nu, shift in self.integrals)
        sizes = series_product(np.ones(2), abs(arithmetic.rounded(constants)))
        errors = 2 * float(steepness) * arithmetic.rounding * loss[:, None, None] * sizes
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
                shifts[node] = shift = _exponent([x for series in found for x in series.terms])
                for i, series in enumerate(found):
                    for j, k in enumerate(orders):
                        x = series[k] * arb(2) ** -shift
                        balls[node, i, j], errors[node, i, j] = acb(0) if x.contains(0) else x.mid(), 2 * float(x.rad())
        return Values(arithmetic.of_balls(balls), errors, _log_two(arithmetic) * units, shifts)

    def _solve(self, entries: list[sympy.Expr], order: int, bits: int) -> list[BallSeries]:
        """To so many bits of each series' largest coefficient. Poles are not proved absent, which takes many more."""
        count = len(self.kinematics.branches)
        fixed = Kinematics(
            sympy.ImmutableMatrix(count, count, entries), self.kinematics.branches, 2, (Fraction(1),) * count
        )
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


def _accuracy(terms: Sequence[acb]) -> float:
    if not (error := max((x.rad() for x in terms), default=0)):
        return np.inf
    ratio = max(x.abs_lower() for x in terms) / error
    return _exponent([acb(ratio)]) if ratio > 0 else 0


def _exponent(terms: Sequence[acb]) -> int:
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
def _closed_form(integral: FixedBranch, arithmetic: Arithmetic, order: int) -> tuple[np.ndarray, Any, Any, Any, int]:
    """F's monomials as three branches each, their factors over the largest, log(largest/i), and Γ's series."""
    terms = reduce(add, _entries(integral.kinematics)).terms()
    exponents = np.array([np.repeat(range(3), ns) for ns, _ in terms])
    with working_precision(bits := arithmetic.bits + 32 + ceil(log2(order + 2))):
        factors = [ball(c) / 2 for _, c in terms]
        scale = arb(2) ** _exponent(factors)
        constants = []
        for powers, shift in integral.integrals:
            degree = integral.kinematics.degree(powers, integral.dimension + shift)
            start, gamma = gamma_product(Balls(bits), [(-degree, 2, 1)], order + 2)
            series = BallSeries(start, map(acb, gamma)) * (
                acb((-1) ** sum(powers)) / prod(factorial(n - 1) for n in powers)
            )
            constants.append([series[k] for k in range(-1, order + 1)])
        shift = _exponent([x for row in constants for x in row])
        return (
            exponents,
            arithmetic.of_balls([[x / scale] for x in factors]),
            arithmetic.of_balls([acb(0, -scale).log()]),
            arithmetic.of_balls([[x * arb(2) ** -shift for x in row] for row in constants]),
            shift,
        )
