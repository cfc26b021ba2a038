"""The integrand of one piece over log X₂ and log X₃, as a series in ε at an array of complex nodes."""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from fractions import Fraction
from math import log
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb

from dctsym.branches.convention import Convention
from dctsym.branches.geometry.sectors import Ray
from dctsym.branches.geometry.symanzik import Symanzik
from dctsym.branches.nodes.arithmetic import Arithmetic, series_product
from dctsym.branches.nodes.fixed_branch import FixedBranch
from dctsym.branches.terms import Term
from dctsym.branches.tips.regions import Family, Region, clusters, families_of, merged
from dctsym.core.rationals import as_fraction
from dctsym.core.scheduling import is_abandoned
from dctsym.flow.precision import real_ball, working_precision
from dctsym.kinematics import Kinematics
from dctsym.kinematics.point import lines_of
from dctsym.results.factors import expand_factor
from dctsym.solver import Integral

_CHUNK = 4096  # nodes times terms that are worked on at once
_SLOWNESS = {1: 1, 2: 1, 3: 4, 4: 8, 5: 64}  # by effort, so that Ctrl-C need not wait long


class Nodes(NamedTuple):
    """2^shifts[node]·series[node, k]·ε^(k − poles). errors[0] comes from the solver, and errors[1] from rounding."""

    series: Any
    errors: np.ndarray  # [kind, node, k]
    shifts: np.ndarray


class _Constants(NamedTuple):
    """The exact numbers of an integrand, in one arithmetic."""

    U: Any  # [monomial, 1]
    powers: Any  # the shared power of U, that of the unit of mass, and log 2
    inverses: Any  # 1/n
    coefficients: list[Any]  # for each term, [monomial, 1, order]


def tip_families(symanzik: Symanzik, terms: Sequence[Term], dimension: Fraction, ray: Ray) -> tuple[Family, ...]:
    """How the sum of the terms behaves along a ray."""
    w = (0, *ray)
    found: list[Family] = []
    u = sum(w) - max(w)
    for term in terms:
        lines = lines_of(term.powers)
        common = min(np.dot(ns, w).item() for ns, _ in term.coefficient) + (term.U_power - 3 * dimension / 2) * u

        def exponent(region: Region, term: Term = term, common: Fraction = common) -> Fraction:
            powers = (nu for nu in term.powers if nu)
            return common + sum(nu * v for nu, v in zip(powers, region.v) if v) + term.degree(dimension) * region.f

        found += families_of(clusters(*symanzik.monomials(lines), w), exponent, lambda region: 3 * u - 2 * region.f)
    return merged(found)


class Integrand:
    """The sum of the terms, times the convention's series over its leading coefficient, and times ε^(−start).

    `tilt` turns F by that angle into the lower half plane. The object can be sent to other processes.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        symanzik: Symanzik,
        terms: Sequence[Term],
        convention: Convention,
        start: int,
        tilt: float,
        compiled: bool,
    ) -> None:
        dimension = convention.options.dimension
        integrals = tuple(Integral(term.powers, term.shift) for term in terms)
        self.fixed_branch = FixedBranch(kinematics, integrals, dimension, compiled)
        self._terms, self._convention, self._start, self._tilt = list(terms), convention, start, tilt
        self._U = [(np.repeat(range(3), [int(n) for n in ns]), as_fraction(c)) for ns, c in symanzik.U.terms()]
        # Each monomial is one in X, U and the unit of mass. What all share goes into an exponential, to stay in range.
        self._degree = min(term.degree(dimension) for term in terms)
        self._own = [sorted({ns for ns, _ in term.coefficient}) for term in terms]
        every = np.array([ns for own in self._own for ns in own])
        self._shared = every.min(axis=0)
        self._monomials, places = np.unique(every - self._shared, axis=0, return_inverse=True)
        self._places = np.split(places.ravel(), np.cumsum([len(own) for own in self._own])[:-1])
        self._U_power = min(term.U_power for term in terms)
        self._extra = np.array([[t.U_power - self._U_power, int(t.degree(dimension) - self._degree)] for t in terms])
        self._constants: dict[tuple[Arithmetic, int], _Constants] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_constants": {}}

    def __call__(self, arithmetic: Arithmetic, points: Any, order: int, effort: int) -> Nodes:
        """At points[node, coordinate], through ε^order."""
        size, parts = max(_CHUNK // len(self._terms), 256) // _SLOWNESS[effort], []
        for start in range(0, len(points), size):
            if is_abandoned():
                raise CancelledError
            parts.append(self._at(arithmetic, points[start : start + size], order, effort))
        series, errors, shifts = zip(*parts)
        return Nodes(arithmetic.joined(series), np.concatenate(errors, axis=1), np.concatenate(shifts))

    def _at(self, arithmetic: Arithmetic, points: Any, order: int, effort: int) -> Nodes:
        length = self.fixed_branch.poles + order + 1
        constants = self._constants.get((arithmetic, length)) or self._make_constants(arithmetic, length)
        logs = self._gauged(arithmetic, points)
        X = arithmetic.exp(logs)
        first, second = np.array([pair for pair, _ in self._U]).T
        U = (X[first] * X[second] * constants.U).sum(0)
        log_U = arithmetic.log(U)
        values = self.fixed_branch(arithmetic, X, order, effort)
        series, errors = self._sum(arithmetic, constants, X, U, values)

        parts = (
            (logs * self._shared[:, None]).sum(0),
            log_U * constants.powers[:1],
            values.log_unit * constants.powers[1:2],
        )
        exponent = parts[0] + parts[1] + parts[2]
        shifts = np.rint(np.nan_to_num(arithmetic.rounded(exponent).real) / log(2)).clip(-1e15, 1e15)
        factor = arithmetic.zeros(len(shifts), length)
        factor[:, 0] = arithmetic.exp(exponent - constants.powers[2:] * shifts)
        slope = log_U * 3.0 - values.log_unit * 2.0
        for n in range(1, length):
            factor[:, n] = factor[:, n - 1] * (slope * constants.inverses[n - 1 : n])
        errors[1] *= (
            arithmetic.rounding * (8 + length + np.abs(list(map(arithmetic.rounded, parts))).sum(axis=0))[:, None]
        )

        # Poles that are 0 at every node are not carried along.
        present = arithmetic.rounded(series).any(axis=0)
        lead = min(int(present.argmax()), self.fixed_branch.poles) if present.any() else 0
        unknown = ~np.isfinite(errors).all(axis=(0, 2))
        series[:, lead:] = series_product(factor, series[:, lead:])
        errors[..., :lead] = 0
        errors[..., lead:] = series_product(abs(arithmetic.rounded(factor)), errors[..., lead:])
        unknown |= ~np.isfinite(errors).all(axis=(0, 2))
        if unknown.any():
            series[unknown], errors[0, unknown], errors[1, unknown] = arithmetic.zeros(1, length), 1e100, 0
        return Nodes(series, errors, shifts.astype(int) + values.shifts)

    def _gauged(self, arithmetic: Arithmetic, points: Any) -> Any:
        """log X as [branch, node], scaled so that the largest X has the size 1 and U·ΣX is positive."""
        logs = arithmetic.zeros(3, len(points))
        logs[1:] = points.swapaxes(0, 1)
        rough = arithmetic.rounded(logs)
        top = rough.real.max(axis=0)
        X = np.exp(rough - top)
        U = sum(float(c) * X[pair].prod(axis=0) for pair, c in self._U)
        return logs - (top + 1j * (np.angle(U) + np.angle(X.sum(axis=0)) + self._tilt) / 3)

    def _sum(
        self, arithmetic: Arithmetic, constants: _Constants, X: Any, U: Any, values: Any
    ) -> tuple[Any, np.ndarray]:
        """Σ coefficient·I, and [its error, the sum of the sizes]."""
        unit = arithmetic.exp(values.log_unit) if self._extra[:, 1].any() else U
        monomials = _monomials(arithmetic, [X[0], X[1], X[2]], self._monomials)
        extras = _monomials(arithmetic, [U, unit], self._extra)
        series, errors = None, np.zeros((2, len(U), values.errors.shape[2]))
        for i, (places, factors) in enumerate(zip(self._places, constants.coefficients)):
            coefficient = parts = factors if monomials is None else factors * monomials[places][..., None]
            coefficient, bound = parts.sum(0), abs(arithmetic.rounded(parts)).sum(axis=0)
            if extras is not None:
                coefficient, bound = (
                    coefficient * extras[i][:, None],
                    bound * abs(arithmetic.rounded(extras[i]))[:, None],
                )
            term = series_product(coefficient, values.series[:, i])
            series = term if series is None else series + term
            errors[0] += series_product(abs(arithmetic.rounded(coefficient)), values.errors[:, i])
            errors[1] += series_product(bound, abs(arithmetic.rounded(values.series[:, i])))
        return series, errors

    def _make_constants(self, arithmetic: Arithmetic, length: int) -> _Constants:
        convention, dimension = self._convention, self._convention.options.dimension
        with working_precision(arithmetic.bits + 64):
            norm = convention.series(length)
            norm *= 1 / norm.terms[0]
            series = {}
            for x in {x for term in self._terms for _, x in term.coefficient}:
                found = expand_factor(convention.at_epsilon(x), dimension, self._start + length - 1) * norm
                series[x] = [found[self._start + k] for k in range(length)]
            coefficients = []
            for term, own in zip(self._terms, self._own):
                rows = {ns: [acb(0)] * length for ns in own}
                for (ns, x), c in term.coefficient.items():
                    rows[ns] = [total + real_ball(c) * y for total, y in zip(rows[ns], series[x])]
                used = max((k + 1 for row in rows.values() for k, y in enumerate(row) if not y.is_zero()), default=1)
                coefficients.append(arithmetic.of_balls([[row[:used]] for row in rows.values()]))
            powers = [real_ball(self._U_power - 3 * dimension / 2), real_ball(self._degree), arb(2).log()]
            constants = _Constants(
                arithmetic.of_balls([[real_ball(c)] for _, c in self._U]),
                arithmetic.of_balls(powers),
                arithmetic.of_balls([1 / arb(n + 1) for n in range(length)]),
                coefficients,
            )
        return self._constants.setdefault((arithmetic, length), constants)


def _monomials(arithmetic: Arithmetic, variables: list[Any], exponents: np.ndarray) -> Any:
    """[monomial, node]; None if all are 1."""
    product = None
    for x, column in zip(variables, exponents.T):
        if column.any():
            powers = arithmetic.zeros(column.max() + 1, len(x)) + 1.0
            for n in range(column.max()):
                powers[n + 1] = powers[n] * x
            product = powers[column] if product is None else product * powers[column]
    return product
