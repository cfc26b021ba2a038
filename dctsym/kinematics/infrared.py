"""Soft and collinear power counting: whether the poles change when some coefficients of F vanish."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy

from dctsym.kinematics.model import Kinematics
from dctsym.kinematics.parametric import Monomial, parametric
from dctsym.kinematics.point import Lines, Powers

Target = tuple[Powers, Fraction]  # an integral: its powers and its dimension

# Neither constant can affect a result; they concern only whether a warning is given.
_MOST_LINES = 10  # for which every scaling is tried; with more, the poles are taken to differ
_ABSENT = 1000  # a power of λ so high that it takes a line out of U and F


@dataclass(frozen=True, eq=False)
class PowerCounting:
    """U and F in the Feynman parameters of the quadratic `lines`.

    `coefficients` are the distinct ones of F, `F` has the monomials of each, and `invariants` its part without masses.
    """

    lines: Lines
    branches: tuple[int, ...]
    loops: int
    U: tuple[Monomial, ...]
    F: tuple[tuple[Monomial, ...], ...]
    coefficients: tuple[sympy.Expr, ...]
    invariants: tuple[sympy.Expr, ...]

    @staticmethod
    @lru_cache(maxsize=32)
    def of(kinematics: Kinematics) -> "PowerCounting":
        lines, zero = kinematics.quadratic_lines, sympy.S.Zero
        U, whole, invariant = parametric(kinematics, lines)
        F: dict[tuple[sympy.Expr, sympy.Expr], list[Monomial]] = defaultdict(list)
        for monomial in sorted({*invariant, *whole}):
            F[whole.get(monomial, zero), invariant.get(monomial, zero)].append(monomial)
        F = F or {(zero, zero): []}
        coefficients, invariants = zip(*F)
        branches = tuple(kinematics.branches[line] for line in lines)
        return PowerCounting(
            lines, branches, kinematics.loops, tuple(U), tuple(map(tuple, F.values())), coefficients, invariants
        )

    def poles_differ(
        self, zeros: frozenset[int], more: frozenset[int], targets: tuple[Target, ...], fixed: bool
    ) -> bool:
        """Whether some target diverges more strongly if the coefficients `more` vanish, and not only `zeros`."""
        return zeros != more and _poles_differ(self, zeros, more, targets, fixed)


@lru_cache(maxsize=1024)
def _poles_differ(
    polynomials: PowerCounting, zeros: frozenset[int], more: frozenset[int], targets: tuple[Target, ...], fixed: bool
) -> bool:
    """Each Feynman parameter scales as 1, λ or λ², which covers the soft and the collinear regions.

    If U goes like λ^u and F like λ^f, the integral goes like λ^(Σ ν·weight + (|ν| − (L + 1)D/2)·u + (L·D/2 − |ν|)·f),
    and diverges where that power is not positive.
    """
    integrals = {(tuple(max(nu[line], 0) for line in polynomials.lines), D) for nu, D in targets}
    for powers, dimension in integrals or [((1,) * len(polynomials.lines), Fraction(4))]:
        nu, present = np.array(powers), np.flatnonzero(powers)
        if len(present) > _MOST_LINES:
            return True
        weights = np.full((3 ** len(present), len(nu)), _ABSENT)
        weights[:, present] = np.indices((3,) * len(present)).reshape(len(present), len(weights)).T
        for branch in set(polynomials.branches) if fixed else ():
            weights = weights[weights[:, np.equal(polynomials.branches, branch)].min(axis=1) == 0]
        u, before, after = (
            np.min(weights @ np.array(monomials, int).reshape(-1, len(nu)).T, axis=1, initial=_ABSENT)
            for monomials in (
                polynomials.U,
                *([m for i, ms in enumerate(polynomials.F) if i not in gone for m in ms] for gone in (zeros, more)),
            )
        )
        total, half, loops = nu.sum(), float(dimension / 2), polynomials.loops
        rest, slope = weights @ nu + (total - (loops + 1) * half) * u, loops * half - total
        without_scale = (after == _ABSENT) & (slope <= 0)
        if np.any((before != after) & (u < _ABSENT) & (without_scale | (rest + slope * after < 1e-9))):
            return True
    return False
