"""The stationary points of F on the faces of the simplices of y, as exact and as numerical functions of X.

A face takes some lines from each branch. Where F is stationary on it at y*, with the value F*, the flow is singular
at η = −F*. That point is a true one, and not only one of the equations, if y* lies in the closed simplex.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly

from dctsym.branches.geometry.symanzik import Symanzik
from dctsym.core.rationals import as_fmpq
from dctsym.equations.stationary import faces_of, stationary_point
from dctsym.kinematics.point import Lines

_ROUNDING = 1e-13  # of a polynomial at a computed root, relative to the sizes of its terms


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


class Table:
    """Polynomials in X as doubles, for evaluation at many points. A point is log X as [point, branch]."""

    def __init__(self, polynomials: Sequence[fmpq_mpoly]) -> None:
        places: dict[tuple[int, ...], int] = {}
        entries = [(places.setdefault(ns, len(places)), k, c) for k, p in enumerate(polynomials) for ns, c in p.terms()]
        self.exponents = np.array([list(map(int, ns)) for ns in places], int).reshape(-1, 3)
        self.coefficients = np.zeros((len(places), len(polynomials)))
        for place, k, c in entries:
            self.coefficients[place, k] = float(c)

    def monomials(self, logs: np.ndarray) -> np.ndarray:
        if not np.iscomplexobj(logs):
            return np.exp(logs @ self.exponents.T)
        powers = np.ones((self.exponents.max() + 1, *logs.T.shape), complex)
        powers[1:] = np.exp(logs.T)
        powers = powers.cumprod(axis=0)
        return (powers[self.exponents[:, 0], 0] * powers[self.exponents[:, 1], 1] * powers[self.exponents[:, 2], 2]).T

    def __call__(self, logs: np.ndarray) -> np.ndarray:
        return self.monomials(logs) @ self.coefficients


def centred(points: np.ndarray) -> np.ndarray:
    """log X of the points (log X₂/X₁, log X₃/X₁), scaled so that powers of X stay in range."""
    logs = np.concatenate([np.zeros_like(points[:, :1]), points], axis=1)
    return logs - (logs.real.max(axis=1, keepdims=True) + logs.real.min(axis=1, keepdims=True)) / 2


class Faces:
    """Several faces in doubles. Results are [point, face, …], at the points (log X₂/X₁, log X₃/X₁)."""

    def __init__(self, faces: Sequence[Face]) -> None:
        self.faces, self.count = faces, len(faces)
        self._value = Table([p for face in faces for p in (face.P, face.Q)])
        self._place = Table([p for face in faces for p in (face.N, *face.Z)])

    def value(self, points: np.ndarray) -> np.ndarray:
        """F* at `centred(points)`, which may be complex."""
        found = self._value(centred(points))
        return found[:, ::2] / found[:, 1::2]

    def size(self, points: np.ndarray) -> np.ndarray:
        """What |F*| would be at real points if the terms of P did not cancel."""
        monomials, coefficients = self._value.monomials(centred(points)), self._value.coefficients
        return (monomials @ abs(coefficients[:, ::2])) / abs(monomials @ coefficients[:, 1::2])

    def gradient(self, points: np.ndarray) -> np.ndarray:
        """The derivatives of F*/(X₁X₂X₃) in the two coordinates, times X₁X₂X₃."""
        table = self._value
        monomials = table.monomials(centred(points))
        found = monomials @ table.coefficients
        P, Q = found[:, ::2, None], found[:, 1::2, None]
        slopes = np.stack([(monomials * table.exponents[:, b]) @ table.coefficients for b in (1, 2)], axis=2)
        return (slopes[:, ::2] - P / Q * slopes[:, 1::2] - P) / Q

    def place(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """y* at real points, and whether it lies in the simplex."""
        monomials = self._place.monomials(centred(points))
        found, sizes = (
            (monomials @ c).reshape(len(points), self.count, -1)
            for c in (self._place.coefficients, abs(self._place.coefficients))
        )
        N = found[..., :1]
        y = found[..., 1:] / N
        return y, (y >= -np.minimum(_ROUNDING * sizes[..., 1:] / abs(N), 1e-3)).all(axis=2)
