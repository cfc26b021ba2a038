"""Regions that the monomials of F do not show, because its leading terms cancel along a ray X_b = t^(w_b).

This happens on a threshold. For the kite with a Coulomb photon, F = (X₁u − X₂v)² + t·(…) with u and v linear in y, and
the potential region is the strip |X₁u − X₂v| ~ √t. It moves with X, so no cut of the integral makes it a boundary.

But a cut that serves only to count powers may depend on X. So the domain of y is divided into simplices, with the
coordinates y = Σ λ_i·corner_i. Where the leading terms of F = ½ λᵀGλ vanish with their gradient at positive λ, that
point becomes a new corner. In the end nothing cancels, and the method of regions applies to each simplex as usual.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import combinations, combinations_with_replacement, permutations
from math import inf, prod
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_poly

from dctsym.branches.polynomials.faces import Face, all_faces
from dctsym.branches.polynomials.polytope import Vector
from dctsym.branches.polynomials.symanzik import Symanzik, X_powers
from dctsym.equations.stationary import stationary_point
from dctsym.errors import UnsupportedError
from dctsym.kinematics.point import Lines, lines_by_branch

MAX_NESTED_CUTS = 6  # of one simplex. An integral that needs more is refused.
# The values of X/t^w. The families do not depend on them, unless they happen to be a root of a leading coefficient.
_GENERIC = fmpq(1013, 1571), fmpq(1), fmpq(2003, 1511)
_ZERO = 10**9  # the power of t that stands for the polynomial 0 in an array of whole numbers

Form = list[list[fmpq_poly]]  # a symmetric matrix of polynomials in t


class Simplex(NamedTuple):
    """All entries are powers of t. F holds the monomials λ_i·λ_j, each followed by the power in its coefficient."""

    corners: tuple[tuple[Any, ...], ...]  # [corner, line]; infinite where y_α = 0
    volume: int
    F: frozenset[Vector]

    def orders_of_y(self, v: Sequence[Fraction]) -> tuple[Any, ...]:
        """The power of t in each y where λ_i ~ t^v[i]."""
        return tuple(min(x + order for x, order in zip(v, column)) for column in zip(*self.corners))


class _Cone(NamedTuple):
    """A simplex while it is being cut. Its corners are not scaled to Σy = 1, so that G stays polynomial."""

    real: Form
    imag: Form
    corners: list[tuple[Any, ...]]  # the powers of t, as [corner, line]
    volume: int


@lru_cache(maxsize=1024)
def simplices(symanzik: Symanzik, lines: Lines, w: Vector) -> frozenset[Simplex]:
    """Simplices that make up the domain of y in a sector, and in which nothing cancels. None if F needs none.

    A strip ends in the stationary point of a face, and so shows in `cancelling_faces`. Only after a cut of the simplex
    of X can it run from one vertex of the domain to another.
    """
    if not _may_cancel(symanzik) or not (symanzik.is_mapped or cancelling_faces(symanzik, w)):
        return frozenset()
    cones = (cone for whole in _staircases(symanzik, lines, w) for cone in _resolved(whole, MAX_NESTED_CUTS))
    found = (_simplex(cone, (symanzik.loops + 1) * min(w)) for cone in cones)
    return frozenset(simplex for simplex in found if simplex.F)


def _resolved(cone: _Cone, cuts_left: int) -> Iterator[_Cone]:
    if not (point := _cancelling_point(cone)):
        yield cone
    elif not cuts_left:
        raise UnsupportedError("the point lies on a Landau singularity whose regions could not be resolved")
    else:
        for replaced in point:
            yield from _resolved(_with_corner(cone, point, replaced), cuts_left - 1)


def _may_cancel(symanzik: Symanzik) -> bool:
    """Beyond two loops no such region is sought, since the lattice has no contour where terms of F cancel."""
    return symanzik.branch_count == 3 and len(symanzik.branches) > 3 and symanzik.has_both_signs


def _staircases(symanzik: Symanzik, lines: Lines, w: Vector) -> Iterator[_Cone]:
    """The usual triangulation of a product of simplices: each corner advances one branch to its next line."""
    matrices = _along(symanzik, w)
    own = [[line for line in branch if line in lines] for branch in lines_by_branch(symanzik.branches)]
    for moves in set(permutations(b for b, branch in enumerate(own) for _ in branch[1:])):
        corners = [[branch[moves[:k].count(b)] for b, branch in enumerate(own)] for k in range(len(moves) + 1)]
        real, imag = ([[sum(R[i][j] for i in c for j in d) for d in corners] for c in corners] for R in matrices)
        yield _Cone(real, imag, [tuple(0 if line in corner else inf for line in lines) for corner in corners], 0)


@lru_cache(maxsize=32)
def _along(symanzik: Symanzik, w: Vector) -> list[Form]:
    """Re R and Im R as polynomials in t, on the ray that is scaled so that the largest X has the power 0."""
    X = [fmpq_poly([0] * (n - min(w)) + [value]) for n, value in zip(w, _GENERIC)]

    def written(p: fmpq_mpoly) -> fmpq_poly:
        return sum((prod((x ** int(n) for x, n in zip(X, ns)), start=c) for ns, c in p.terms()), fmpq_poly())

    return [[list(map(written, row)) for row in R] for R in (symanzik.real, symanzik.imag)]


def _cancelling_point(cone: _Cone) -> dict[int, fmpq_poly] | None:
    """Positive λ at which F is stationary on a face of the simplex, and smaller than its terms.

    Of several, that with the smallest F is taken. From any other, cuts would only creep towards it.
    """
    signs, count = [[_sign(entry) for entry in row] for row in cone.real], len(cone.real)
    best, highest = None, -inf
    for face in (face for size in range(2, count + 1) for face in combinations(range(count), size)):
        is_mixed = all({1, -1} <= {signs[i][j] for j in face} for i in face)
        if is_mixed and (found := stationary_point(cone.real, (0,) * count, face)):
            common = reduce(fmpq_poly.gcd, found.Z.values())
            point = {i: share / common * _sign(common * found.N) for i, share in found.Z.items()}
            if all(_sign(share) > 0 for share in point.values()) and (order := _cancelled(cone, point)) > highest:
                best, highest = point, order
    return best


def _cancelled(cone: _Cone, point: dict[int, fmpq_poly]) -> Any:
    """The power of t in F at a point, if it is higher than in the terms of F; −∞ if it is not."""
    terms = [[x * y * G[i][j] for i, x in point.items() for j, y in point.items()] for G in (cone.real, cone.imag)]
    order, norm = (
        min(_order(sum(part)) for part in terms),
        min(_order(x) + min(cone.corners[i]) for i, x in point.items()),
    )
    return order - 2 * norm if order > min(map(_order, terms[0])) else -inf


def _with_corner(cone: _Cone, point: dict[int, fmpq_poly], replaced: int) -> _Cone:
    """The part of a simplex in which a point of it replaces one corner. Its share of the volume is that corner's λ."""

    def moved(G: Form) -> Form:
        for _ in range(2):
            rows = [*G]
            rows[replaced] = [sum(x * G[i][j] for i, x in point.items()) for j in range(len(G))]
            G = [list(column) for column in zip(*rows)]
        return G

    shares = {i: [_order(x) + order for order in cone.corners[i]] for i, x in point.items()}
    corners = [*cone.corners]
    corners[replaced] = tuple(map(min, *shares.values()))
    volume = cone.volume + min(shares[replaced]) - min(corners[replaced])
    return _Cone(moved(cone.real), moved(cone.imag), corners, volume)


def _simplex(cone: _Cone, offset: int) -> Simplex:
    """With the corners scaled to Σy = 1, and F multiplied by t^offset."""
    norms, F = [min(corner) for corner in cone.corners], set()
    for i, j in combinations_with_replacement(range(len(norms)), 2):
        if (order := min(_order(cone.real[i][j]), _order(cone.imag[i][j]))) < inf:
            F.add((*((i, j).count(k) for k in range(len(norms))), order - norms[i] - norms[j] + offset))
    corners = tuple(tuple(order - norm for order in corner) for corner, norm in zip(cone.corners, norms))
    return Simplex(corners, cone.volume, frozenset(F))


def _order(p: fmpq_poly) -> Any:
    """The lowest power of t in p, which is infinite if p = 0."""
    return next((k for k in range(p.length()) if p[k]), inf)


def _sign(p: fmpq_poly) -> int:
    """The sign of p for small t."""
    return 0 if p.is_zero() else 1 if p[_order(p)] > 0 else -1


def cancelling_faces(symanzik: Symanzik, w: Vector) -> list[Face]:
    """The faces whose F* has a higher power of t than the terms of F have at y*. The signs of y* are not looked at."""
    if not _may_cancel(symanzik) or not (found := _exponents(symanzik)).faces:
        return []
    orders = np.minimum.reduceat(found.of_faces @ (*w, 1), found.starts).reshape(len(found.faces), -1)
    (P, Q, damping, N), y = orders[:, :4].T, orders[:, 4:] - orders[:, 3:4]
    terms = (y @ found.of_y.T + found.of_X @ w).min(axis=1)
    is_finite = (y.min(axis=1) >= 0) & (terms < _ZERO // 2)
    return [found.faces[i] for i in np.flatnonzero(is_finite & (terms < np.minimum(P - Q, damping - 2 * N)))]


class _Exponents(NamedTuple):
    """The exponents of the polynomials P, Q, damping, N and Z of all faces that are no vertices, and those of F."""

    faces: list[Face]
    of_faces: np.ndarray  # [term, branch], with a further column that holds `_ZERO` for a polynomial that is 0
    starts: np.ndarray  # the first term of each polynomial
    of_y: np.ndarray
    of_X: np.ndarray


@lru_cache(maxsize=32)
def _exponents(symanzik: Symanzik) -> _Exponents:
    branches = symanzik.branches
    faces = [face for face in all_faces(symanzik) if len(face.lines) > symanzik.branch_count]
    polynomials = [p for face in faces for p in (face.P, face.Q, face.damping(symanzik), face.N, *face.Z)]
    each = [[(*ns, 0) for ns in p.monoms()] or [(0, 0, 0, _ZERO)] for p in polynomials]
    every, starts = np.array([ns for own in each for ns in own], int), np.cumsum([0, *map(len, each)])[:-1]
    y, X = zip(*((m[: len(branches)], X_powers(m, branches)) for m in symanzik.F))
    return _Exponents(faces, every, starts, np.array(y), np.array(X))
