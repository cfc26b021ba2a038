"""The faces' polynomials in doubles, for evaluation at many points. A point is (log X₂/X₁, log X₃/X₁)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly

from dctsym.branches.polynomials.faces import Face, centred, largest
from dctsym.branches.polynomials.symanzik import Symanzik, X_powers

# A y* that is negative by less than the rounding of its polynomial counts as 0, so that no true point is missed.
_ROUNDING = 1e-13  # relative to the sizes of the polynomial's terms
_MOST_ROUNDING = 1e-3


class Polynomial(NamedTuple):
    """A homogeneous polynomial in the three X."""

    exponents: np.ndarray  # [term, branch]
    coefficients: np.ndarray

    @classmethod
    def of(cls, p: fmpq_mpoly, is_scaled: bool = False) -> "Polynomial":
        """If `is_scaled`, the largest coefficient becomes ±1."""
        coefficients = (p / largest(p) if is_scaled else p).coeffs()
        return cls(np.array(p.monoms(), int).reshape(-1, 3), np.array(list(map(float, coefficients))))


class Table:
    """Polynomials as one matrix over their monomials. Powers of X₁ bring them all to the same degree."""

    def __init__(self, polynomials: Sequence[Polynomial]) -> None:
        every = np.concatenate([p.exponents for p in polynomials])
        degree = every.sum(axis=1).max()
        keys, places = np.unique(every[:, 1] * (degree + 1) + every[:, 2], return_inverse=True)
        second, third = np.divmod(keys, degree + 1)
        self.exponents = np.stack([degree - second - third, second, third], axis=1)
        self.coefficients = np.zeros((len(polynomials), len(keys)))
        rows = np.repeat(range(len(polynomials)), [len(p.coefficients) for p in polynomials])
        self.coefficients[rows, places] = np.concatenate([p.coefficients for p in polynomials])

    def monomials(self, logs: np.ndarray) -> np.ndarray:
        """[monomial, point], at real log X that are given as [point, branch]."""
        return np.exp(self.exponents @ logs.T)


def is_inside(Z: np.ndarray, sizes: np.ndarray, N: np.ndarray) -> np.ndarray:
    """Whether y* = Z/N is not negative. `sizes` are the sums of the absolute values of the terms of Z."""
    return Z * np.sign(N) >= -np.minimum(_ROUNDING * sizes, _MOST_ROUNDING * abs(N))


class Terms:
    """The terms of F, in the unit of its largest coefficient."""

    def __init__(self, symanzik: Symanzik) -> None:
        unit, count = max(symanzik.sizes.values()), len(symanzik.branches)
        self._exponents = np.array([(*m[:count], *X_powers(m, symanzik.branches)) for m in symanzik.F], float)
        self.sizes = np.array([float(size / unit) for size in symanzik.sizes.values()])
        self.imaginary = np.array([float(imag / unit) if imag else 0.0 for _, imag in symanzik.F.values()])

    def __call__(self, logs: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sum of the sizes of the terms, and −Im F, at y = places[point, line]."""
        monomials = np.exp(np.hstack([np.log(places.clip(1e-300)), logs]) @ self._exponents.T)
        return monomials @ self.sizes, -(monomials @ self.imaginary)


class Values(NamedTuple):
    """A face at some real points, in the scale of `centred`."""

    is_true: np.ndarray  # whether y* lies in the simplex
    places: np.ndarray  # y* as [point, line]
    F: np.ndarray  # the real part of F*
    gradient: np.ndarray  # of F*/(X₁X₂X₃) in the two coordinates, times X₁X₂X₃
    size: np.ndarray  # what |F*| would be if the terms of P did not cancel


class FaceInDoubles:
    """F* = P/Q and y* = Z/N of one face. Z holds only the face's own lines."""

    def __init__(self, face: Face) -> None:
        self.face = face
        self.P, self.Q, self.N = map(Polynomial.of, (face.P, face.Q, face.N))
        self.Z = [Polynomial.of(face.Z[line]) for line in face.lines]
        self._table = Table([self.P, self.Q, self.N, *self.Z])
        own, powers = self._table.coefficients, self._table.exponents
        self._rows = np.concatenate([own[:2] * powers[:, 1], own[:2] * powers[:, 2], own, abs(own[3:]), abs(own[:1])])

    def __call__(self, points: np.ndarray) -> Values:
        logs, count = centred(points), len(self.Z)
        found = self._rows @ self._table.monomials(logs)
        (P, Q, N), Z, sizes = found[4:7], found[7 : 7 + count], found[7 + count : -1]
        places = np.zeros((len(points), len(self.face.Z)))
        places[:, self.face.lines] = (Z / N).T
        unit = np.exp(3 * logs[:, 0]) / Q  # the table has multiplied Q by X₁³ more than P
        gradient = (found[0:4:2] - P / Q * found[1:4:2] - P) * unit
        is_true = is_inside(Z, sizes, N).all(axis=0) & (N != 0)
        return Values(is_true, places, P * unit, gradient.T, found[-1] * abs(unit))
