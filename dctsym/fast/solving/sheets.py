"""Sorts the one-loop points of a chunk that lie below the real axis, so that the kernel can take most of them.

For the first sheet, the kernel solves the mirror image. For the continued integral it flows down the negative
imaginary axis, which is right if no singular point meets the imaginary axis on the way from the real point. That test
is simpler and stricter than the exact one of `flow.way`, to which all doubtful points are left over.
"""

import random
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from math import comb

import numpy as np
import sympy
from sympy import QQ, QQ_I

from dctsym.equations.sectors import gram_matrix
from dctsym.equations.stationary import faces_of
from dctsym.fast.planning.plan import Request
from dctsym.fast.reading.inputs import Points
from dctsym.fast.reading.job import Compiled, Job
from dctsym.fast.solving.escalation import Escalation
from dctsym.kinematics import Kinematics, Point
from dctsym.kinematics.numbers import normal_form
from dctsym.kinematics.point import Lines, lines_of
from dctsym.kinematics.real_point import real_point

# A sign or an inequality is trusted if it holds by this much, in units of the largest entry of R. That is a hundred
# times the rounding of a determinant with seven lines. A larger value only leaves more points to the exact route.
_CERTAIN = 1e-10


def solve_on_sheet(job: Job, points: Points, outcome: Compiled, chosen: np.ndarray) -> None:
    """Enter the chosen points in `outcome`, on the sheet of the job's options."""
    request = job.request
    if request.kinematics.branch_count > 1 or request.exact:
        Escalation(job, points, outcome).run(chosen)
        return
    with np.errstate(all="ignore"):
        R = _matrices(request, points.take(chosen))
        is_below = (R.imag > 0).any(axis=(1, 2))
        test = _is_mirror_image if job.options.sheet == "principal" else _is_clear
        ordinary, below = chosen[~is_below], chosen[is_below]
        if len(below):
            below = below[test(request, R[is_below])]
    if len(ordinary):
        Escalation(job, points, outcome).run(ordinary)
    if len(below) and job.options.sheet == "continued":
        Escalation(job, points, outcome, below_the_cut=True).run(below)
    elif len(below):
        mirrored = replace(job, request=replace(request, kinematics=_conjugate(request.kinematics)))
        Escalation(mirrored, replace(points, columns=tuple(map(np.conj, points.columns))), outcome).run(below)
        outcome.values[below] = outcome.values[below].conj()


def _matrices(request: Request, points: Points) -> np.ndarray:
    """R as [point, line, line]."""
    entries = _entries(request.kinematics, request.inputs)(*points.rounded())
    columns = [np.broadcast_to(np.asarray(entry, complex), points.count) for entry in entries]
    return np.stack(columns, axis=1).reshape(points.count, *request.kinematics.R.shape)


@lru_cache(maxsize=32)
def _entries(kinematics: Kinematics, inputs: tuple[sympy.Symbol, ...]) -> Callable[..., list[np.ndarray]]:
    """The users' symbols are replaced by dummies, so that none of their text reaches the generated function."""
    dummies = {symbol: sympy.Dummy() for symbol in inputs}
    return sympy.lambdify(list(dummies.values()), [x.xreplace(dummies).n(17) for x in kinematics.R], [])


@lru_cache(maxsize=32)
def _conjugate(kinematics: Kinematics) -> Kinematics:
    return replace(kinematics, R=kinematics.R.xreplace({sympy.I: -sympy.I}), masses_squared=None, routing=None)


def _is_mirror_image(request: Request, R: np.ndarray) -> np.ndarray:
    """Whether the masses are real, and the complex conjugate is a physical point."""
    return (R.imag >= 0).all(axis=(1, 2)) & (R.imag.diagonal(axis1=1, axis2=2) == 0).all(axis=1)


def _is_clear(request: Request, R: np.ndarray) -> np.ndarray:
    """Whether the real point is a physical one, and no singular point meets the imaginary axis on the way from it."""
    on_shell, faces = _structure(request)
    masses = R.diagonal(axis1=1, axis2=2) / 2
    invariants = masses[:, :, None] + masses[:, None] - R
    start = R + 1j * np.where(on_shell, 0, invariants.imag)
    unit = abs(R).max(axis=(1, 2), initial=0)[:, None, None]
    # An invariant may equal a complex mass at this point alone, and then takes another way.
    distances = np.where(masses.imag[:, None, None] != 0, abs(invariants[..., None] - masses[:, None, None]), np.inf)
    is_plain = on_shell | (invariants.imag == 0) | (distances.min(axis=3) > _CERTAIN * unit)
    is_clear = (is_plain & (start.imag <= 0)).all(axis=(1, 2))
    for face in faces:
        first, last = (matrix[:, face][:, :, face] for matrix in (start, R))
        if len(chosen := np.flatnonzero(is_clear & (last.imag > 0).any(axis=(1, 2)))):
            is_clear[chosen] = _keeps_its_side(first[chosen], last[chosen])
    return is_clear


def _keeps_its_side(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Whether Re σ keeps its sign between two matrices of one face, where σ = det R/(2 det S) is its singular point.

    Re(det R · conj det S) is a polynomial along the way, and lies between its coefficients in Bernstein's basis.
    """
    size = start.shape[1]
    places, to_bernstein = _bernstein(2 * size - 1)
    S = np.ones((len(start), len(places), size + 1, size + 1), complex)
    S[..., 0, 0], S[..., 1:, 1:] = 0, start[:, None] + places[:, None, None] * (end - start)[:, None]
    S[..., 1:, 1:] /= abs(end).max(axis=(1, 2))[:, None, None, None]
    coefficients = (np.linalg.det(S[..., 1:, 1:]) * np.linalg.det(S).conj()).real @ to_bernstein
    return (coefficients > _CERTAIN).all(axis=1) | (coefficients < -_CERTAIN).all(axis=1)


@cache
def _bernstein(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev points in [0, 1], and the matrix that takes a polynomial's values there to its coefficients."""
    t = (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2
    return t, np.linalg.inv([comb(degree, k) * t**k * (1 - t) ** (degree - k) for k in range(degree + 1)])


@lru_cache(maxsize=32)
def _structure(request: Request) -> tuple[np.ndarray, list[Lines]]:
    """What holds for all values of the inputs: which invariants equal a mass, and which faces have a singular point.

    It is read off exactly, on the way to a point whose coordinates are random numbers of 64 bits.
    """
    kinematics, rng = request.kinematics, random.Random(0)
    values = {symbol: rng.getrandbits(64) + sympy.I * rng.getrandbits(64) for symbol in request.inputs}
    R = kinematics.R.xreplace(values).applyfunc(normal_form)
    end = Point.from_matrix(R, kinematics.branches, kinematics.loops)
    start = real_point(replace(kinematics, R=R, masses_squared=None))
    place, lines = QQ_I(QQ(rng.getrandbits(64), 2**64)), range(R.rows)
    middle = [[place * end.R[i][j] + (1 - place) * start.R[i][j] for j in lines] for i in lines]
    masses = [end.R[i][i] / 2 for i in lines]
    on_shell = np.array([[masses[i] + masses[j] - end.R[i][j] in masses for j in lines] for i in lines])

    def has_singular_point(face: Lines) -> bool:
        S = gram_matrix(middle, kinematics.branches, face, QQ_I)
        return bool(S.det() and S[1:, 1:].det())

    faces = {face for powers in request.powers for face in faces_of(kinematics.branches, lines_of(powers))}
    return on_shell, sorted(filter(has_singular_point, faces), key=len)
