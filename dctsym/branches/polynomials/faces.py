"""The stationary points of F on the faces of the simplices of y, as exact functions of X.

A face takes some lines from each branch. Where F is stationary on it at y*, with the value F*, the flow is singular
at η = −F*. That point is a true one, and not only one of the equations, if y* lies in the closed simplex.
"""

from collections.abc import Iterator
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_poly

from dctsym.branches.polynomials.symanzik import Symanzik
from dctsym.core.rationals import as_fmpq
from dctsym.equations.stationary import faces_of, stationary_point
from dctsym.kinematics.point import Lines


class Face(NamedTuple):
    """F* = P/Q and y*_α = Z[α]/N, in lowest terms. F is the real part, in the unit of its largest coefficient."""

    P: fmpq_mpoly
    Q: fmpq_mpoly
    Z: list[fmpq_mpoly]
    N: fmpq_mpoly
    lines: Lines

    def damping(self, symanzik: Symanzik) -> fmpq_mpoly:
        """2N²·Im F at y*. Where it does not vanish, a width removes the singularity."""
        if symanzik.is_real:
            return symanzik.imag[0][0]
        return sum(self.Z[i] * self.Z[j] * symanzik.imag[i][j] for i in self.lines for j in self.lines)


@lru_cache(maxsize=32)
def all_faces(symanzik: Symanzik) -> tuple[Face, ...]:
    """The faces that have just one stationary point, unless it lies in the plane of a smaller face at every X."""
    return tuple(_stationary_points(symanzik))


def stationary_points(symanzik: Symanzik) -> list[Face]:
    """The faces whose F* is not identically 0, so that the integrand can be singular where it vanishes."""
    return [face for face in all_faces(symanzik) if not face.P.is_zero()]


def _stationary_points(symanzik: Symanzik) -> Iterator[Face]:
    unit, every = as_fmpq(max(symanzik.sizes.values())), tuple(range(len(symanzik.branches)))
    R, zero = [[entry / unit for entry in row] for row in symanzik.real], symanzik.ring.constant(0)
    for lines in faces_of(symanzik.branches, every):
        if (point := stationary_point(R, symanzik.branches, lines)) and all(point.Z.values()):
            P, N, Z = point
            common = reduce(fmpq_mpoly.gcd, Z.values(), N)
            common *= largest(N / common)
            shared = P.gcd(N)
            shared *= largest(N / shared)
            yield Face(P / shared, N / shared, [Z.get(line, zero) / common for line in every], N / common, lines)


def largest(p: fmpq_mpoly) -> fmpq:
    return max(map(abs, p.coeffs()))


def has_both_signs(p: fmpq_mpoly) -> bool:
    return len({c > 0 for c in p.coeffs()}) > 1


def univariate(p: fmpq_mpoly, variable: int) -> fmpq_poly:
    """p with all other variables set to 1, where it is homogeneous in two variables or has only this one."""
    terms = {int(ns[variable]): c for ns, c in p.terms()}
    return fmpq_poly([terms.get(k, 0) for k in range(max(terms, default=0) + 1)])


def centred(points: np.ndarray) -> np.ndarray:
    """log X as [point, branch], scaled so that powers of X stay in range."""
    second, third = points.real.T
    middle = (np.maximum(np.maximum(second, third), 0) + np.minimum(np.minimum(second, third), 0)) / 2
    logs = np.zeros((len(points), 3), points.dtype)
    logs[:, 1:] = points
    return logs - middle[:, None]
