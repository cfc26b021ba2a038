"""The integrands of several sums of terms over log X, as series in ε at an array of complex nodes.

A term is coefficient(X, ε)·U^(U_power − (L + 1)·D/2)·I(X). One flow at each node gives every fixed-branch integral I.
"""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import CancelledError
from fractions import Fraction
from math import log
from typing import Any, NamedTuple

import numpy as np
import sympy
from flint import acb, arb, fmpq_mpoly

from dctsym.branches.convention import Convention
from dctsym.branches.nodes.arithmetic import Arithmetic, row_products, series_product
from dctsym.branches.nodes.fixed_branch import EXACT, FixedBranch, Values, binary_exponent
from dctsym.branches.nodes.monomials import Monomials, Polynomial
from dctsym.branches.nodes.pattern import Pattern
from dctsym.branches.terms import Term
from dctsym.core.scheduling import is_abandoned
from dctsym.flow.precision import real_ball, working_precision
from dctsym.kinematics import Kinematics
from dctsym.results.factors import expand_factor
from dctsym.solver import Integral

UNSOLVED = 1e100  # the error of a node that could not be solved, whose value is then 0
_ROUNDINGS = 8  # that every node is charged besides those of its exponents and orders; this enters the reported error
_UNDERFLOW = 1e-300  # no limb holds less, so this enters the error of every monomial
_SPARE_BITS = (64, 256, 1024)  # with which a coefficient is expanded in turn; the error that remains is counted
# How many nodes are worked on at once affects only the time, the memory, and how soon Ctrl-C is noticed.
_CHUNK_NUMBERS = 1 << 18
_FEWEST_NODES, _MOST_NODES = 256, 4096


class Nodes(NamedTuple):
    """2^shifts[node, sum]·series[node, sum, k]·ε^(k − poles), with the `poles` of the fixed-branch integrals.

    errors[0] comes from the solver of the flow, and errors[1] from the rounding of the arithmetic.
    """

    series: Any
    errors: np.ndarray  # [kind, node, sum, k]
    shifts: np.ndarray


class _Constants(NamedTuple):
    """The exact numbers of an integrand in one arithmetic, and the patterns in which they are used."""

    factors: Any  # [entry, 1]
    sizes: np.ndarray  # of the factors, plus their own errors in units of a rounding
    shifts: np.ndarray  # [sum]: the power of 2 that was taken out of its factors
    coefficients: Pattern  # factors and monomials give each power of ε of each integral's coefficient in each sum
    sums: Pattern  # those coefficients and the integrals give the rows (sum, k)
    exponents: Any  # [entry, 1], of the variables in the monomials that the terms of a sum share
    log_two: Any
    inverses: Any  # 1/n
    normalization: Any


class Integrand:
    """Each sum of terms, times the convention's series over its leading coefficient, and times ε^(−start).

    No sum is empty. `compiled` says whether the kernels can be used. The object can be sent to other processes.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        U: fmpq_mpoly,
        sums: Sequence[Sequence[Term]],
        convention: Convention,
        start: int,
        compiled: bool,
    ) -> None:
        dimension, self._loops = convention.options.dimension, kinematics.loops
        integrals = list(dict.fromkeys(Integral(term.powers, term.shift) for terms in sums for term in terms))
        self.fixed_branch = FixedBranch(kinematics, tuple(integrals), dimension, compiled)
        self.count = len(sums)
        self.U = Polynomial.of(U)
        self._convention, self._start = convention, start

        # Each part of a coefficient has a monomial in the X, in U and in the unit of mass squared. The monomial that
        # all parts of a sum share goes into an exponential, so that the rest stays in the range of doubles.
        numbers = {integral: number for number, integral in enumerate(integrals)}
        U_offset = (self._loops + 1) * dimension / 2
        self._parts: dict[tuple[int, int, int], list[tuple[Fraction, sympy.Expr]]] = defaultdict(list)
        shared: dict[tuple[Fraction, ...], int] = {}
        monomials: dict[tuple[int, ...], int] = {}
        self._shared_by = np.zeros(len(sums), int)
        for index, terms in enumerate(sums):
            degrees = [term.degree(dimension, self._loops) for term in terms]
            lowest_X = np.min([ns for term in terms for ns, _ in term.coefficient], axis=0).tolist()
            lowest_U, lowest_degree = min(term.U_power for term in terms), min(degrees)
            self._shared_by[index] = shared.setdefault((*lowest_X, lowest_U - U_offset, lowest_degree), len(shared))
            for term, degree in zip(terms, degrees):
                extra = _whole(term.U_power - lowest_U), _whole(degree - lowest_degree)
                for (ns, x), c in term.coefficient.items():
                    monomial = monomials.setdefault((*(n - m for n, m in zip(ns, lowest_X)), *extra), len(monomials))
                    self._parts[index, numbers[Integral(term.powers, term.shift)], monomial].append((c, x))
        self._shared, self._monomials = list(shared), Monomials(list(monomials))
        self._unit_powers = [monomial[-1] for monomial in monomials]
        width = len(self._shared[0])
        self._logs = Pattern.of(((n // width, n, n % width) for n in range(len(shared) * width)), len(shared))
        self._constants: dict[tuple[Arithmetic, int], _Constants] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_constants": {}}

    def __call__(self, arithmetic: Arithmetic, logs: Any, order: int, effort: float) -> Nodes:
        """At the nodes log X = logs[branch, node], through ε^order.

        The X must be scaled so that F lies in the closed lower half plane, and U has its principal logarithm.
        `effort` is the number of limbs of the kernels, or EXACT for python-flint.
        """
        rows = self._monomials.count + len(self._parts) + len(self.fixed_branch.integrals) * (order + 2)
        slowness = 64 if effort == EXACT else max(int(effort) - 1, 1) ** 2
        size, parts = max(int(np.clip(_CHUNK_NUMBERS // rows, _FEWEST_NODES, _MOST_NODES)) // slowness, 4), []
        size += -size % 8 * (effort < EXACT)  # whole vectors for the kernels
        for start in range(0, logs.shape[1], size):
            if is_abandoned():
                raise CancelledError
            parts.append(self._at(arithmetic, logs[:, start : start + size], order, effort))
        series, errors, shifts = zip(*parts)
        return Nodes(arithmetic.joined(series), np.concatenate(errors, axis=1), np.concatenate(shifts))

    def _at(self, arithmetic: Arithmetic, logs: Any, order: int, effort: float) -> Nodes:
        length = self.fixed_branch.poles + order + 1
        constants = self._constants.get((arithmetic, length)) or self._make_constants(arithmetic, length)
        X = arithmetic.exp(logs)
        U, U_size = self.U(arithmetic, X)
        log_U = arithmetic.log(U)
        values = self.fixed_branch(arithmetic, X, order, effort)
        unit = U  # which is not used, unless the terms have different powers of F
        if any(self._unit_powers):
            unit = arithmetic.exp(values.log_unit - constants.log_two * float(self.fixed_branch.typical_unit))
        series, errors = self._sums(arithmetic, constants, arithmetic.joined([X, U[None], unit[None]]), values)

        # The shared monomials, each as a power of 2 times a number near 1.
        variables = arithmetic.joined([logs, log_U[None], values.log_unit[None]])
        exponents = row_products(constants.exponents, variables, self._logs)
        shifts = np.rint(np.nan_to_num(arithmetic.rounded(exponents).real) / log(2)).clip(-1e15, 1e15)
        scales = arithmetic.exp(exponents - constants.log_two * shifts)[self._shared_by].swapaxes(0, 1)[..., None]
        sizes = abs(arithmetic.rounded(variables))
        sizes[-2] += U_size / abs(arithmetic.rounded(U)) - 1
        roundings = _ROUNDINGS + length + self._logs.apply(abs(arithmetic.rounded(constants.exponents)), sizes)
        errors[1] *= arithmetic.rounding * roundings[self._shared_by].T[..., None]

        # The powers U^((L + 1)·ε) and unit^(−L·ε), and the normalization.
        slope = log_U * (self._loops + 1.0) - values.log_unit * float(self._loops)
        factor = arithmetic.zeros(len(U), length)
        factor[:, 0] = arithmetic.of_limbs([np.ones(1, complex)])
        for n in range(1, length):
            factor[:, n] = factor[:, n - 1] * (slope * constants.inverses[n - 1 : n])
        factor = series_product(constants.normalization, factor)[:, None]

        # Poles that are 0 at every node are not carried along.
        present = arithmetic.rounded(series).any(axis=(0, 1))
        lead = min(int(present.argmax()), self.fixed_branch.poles) if present.any() else 0
        unknown = ~np.isfinite(errors).all(axis=(0, 2, 3))
        series[..., lead:] = series_product(factor, series[..., lead:]) * scales
        errors[..., :lead] = 0
        errors[..., lead:] = series_product(abs(arithmetic.rounded(factor)), errors[..., lead:])
        errors *= abs(arithmetic.rounded(scales))
        unknown |= ~np.isfinite(errors).all(axis=(0, 2, 3))
        if unknown.any():
            series[unknown], errors[0, unknown], errors[1, unknown] = arithmetic.zeros(1, 1, length), UNSOLVED, 0
        return Nodes(series, errors, shifts[self._shared_by].T.astype(int) + values.shifts[:, None] + constants.shifts)

    def _sums(
        self, arithmetic: Arithmetic, constants: _Constants, variables: Any, values: Values
    ) -> tuple[Any, np.ndarray]:
        """Σ coefficient·I as [node, sum, k], and [its error from the solver, the sum of the sizes of its parts]."""
        count = variables.shape[1]
        monomials = self._monomials(arithmetic, variables)
        coefficients = row_products(constants.factors, monomials, constants.coefficients)
        integrals = values.series.reshape(count, -1).swapaxes(0, 1)
        series = row_products(coefficients, integrals, constants.sums)
        monomials, coefficients, integrals = (abs(arithmetic.rounded(x)) for x in (monomials, coefficients, integrals))
        monomials = monomials.clip(_UNDERFLOW / arithmetic.rounding)
        errors = [
            constants.sums.apply(coefficients, values.errors.reshape(count, -1).T),
            constants.sums.apply(constants.coefficients.apply(constants.sizes, monomials), integrals),
        ]
        shape = count, self.count, -1
        return series.swapaxes(0, 1).reshape(*shape), np.array(errors).swapaxes(1, 2).reshape(2, *shape)

    def _expanded(self, bits: int, length: int) -> dict[tuple[int, int, int], dict[int, acb]]:
        """The factor of each part, by powers of ε from `start`. Where it cancels in itself, it gets more precision."""
        convention, start, found = self._convention, self._start, {}
        waiting = list(self._parts)
        for spare in _SPARE_BITS:
            with working_precision(bits + spare):
                series: dict[sympy.Expr, list[tuple[int, acb]]] = {}
                for x in {x for part in waiting for _, x in self._parts[part]}:
                    own = expand_factor(convention.at_epsilon(x), convention.options.dimension, start + length - 1)
                    series[x] = [(n, y) for n in range(length) if not (y := own[start + n]).is_zero()]
                for part in waiting:
                    found[part] = total = defaultdict[int, acb](acb)
                    for c, x in self._parts[part]:
                        for n, y in series[x]:
                            total[n] += real_ball(c) * y
                waiting = [part for part in waiting if not _is_accurate(list(found[part].values()), bits)]
        return dict(found)

    def _make_constants(self, arithmetic: Arithmetic, length: int) -> _Constants:
        convention, expanded = self._convention, self._expanded(arithmetic.bits, length)
        with working_precision(arithmetic.bits + 64):
            # The unit of mass is measured in its typical size, and each sum's factors in that of the largest. So
            # neither the users' units nor their coefficients can lead out of the range of doubles.
            unit = arb(2) ** self.fixed_branch.typical_unit
            parts = [
                (index, integral, n, monomial, y * unit ** self._unit_powers[monomial])
                for (index, integral, monomial), series in expanded.items()
                for n, y in series.items()
            ]
            largest: dict[int, arb] = defaultdict(arb)
            for index, *_, y in parts:
                largest[index] = max(largest[index], y.abs_upper())
            shifts = [binary_exponent([acb(largest[index])]) for index in range(self.count)]
            factors: list[acb] = []
            products, rows = [], dict[tuple[int, int, int], int]()
            for index, integral, n, monomial, y in parts:
                row = rows.setdefault((index, integral, n), len(rows))
                products.append((row, len(factors), self._monomials.places[monomial]))
                factors.append(y * arb(2) ** -shifts[index])
            factors = factors or [acb(0)]
            sums = (
                (index * length + k, row, integral * length + k - n)
                for (index, integral, n), row in rows.items()
                for k in range(n, length)
            )
            normalization = convention.series(length).terms
            used = max(n for n, x in enumerate(normalization) if not x.is_zero()) + 1
            constants = _Constants(
                arithmetic.of_balls([[acb(0) if y.contains(0) else y] for y in factors]),
                np.array([[float(y.abs_upper()) + 2 * float(y.rad()) / arithmetic.rounding] for y in factors]),
                np.array(shifts),
                Pattern.of(products, max(len(rows), 1)),
                Pattern.of(sums, self.count * length),
                arithmetic.of_balls([[real_ball(Fraction(x))] for row in self._shared for x in row]),
                arithmetic.of_balls([arb(2).log()]),
                arithmetic.of_balls([1 / arb(n + 1) for n in range(length)]),
                arithmetic.of_balls([x / normalization[0] for x in normalization[:used]]),
            )
        return self._constants.setdefault((arithmetic, length), constants)


def _is_accurate(series: list[acb], bits: int) -> bool:
    allowed = max((y.abs_lower() for y in series), default=arb(0)) * arb(2) ** -bits
    return all(y.rad() <= allowed for y in series)


def _whole(x: Fraction | int) -> int:
    assert x == int(x), "the terms of one sum differ by whole powers"
    return int(x)
