"""The first guard against a wrong sheet: no true singular point may come near the ray while the contour is turned on.

X is scaled so that U·ΣX is positive, and the flow runs down the negative imaginary axis, or at most 20° from it. A
singular point η = −F* lies there if F* has the phase +90°, or −270°.
"""

import logging
from itertools import pairwise

import numpy as np

from dctsym.branches.geometry.contour import Contour, find_contour
from dctsym.branches.geometry.curves import Curves
from dctsym.branches.geometry.doubles import Polynomial, Table, centred, is_inside
from dctsym.branches.polynomials.symanzik import Symanzik

logger = logging.getLogger(__name__)

# These guard the result. tests/branches/test_guards.py spoils contours on purpose to show that they do.
AT_NODES = np.radians(22)  # the angle that a true singular point keeps from the axis, so that it misses every ray
_STAGES = 4  # the equal steps in which the contour is turned on
_HALF_TURN = np.radians(150)  # a step that turns F* further does not show which way it went

# These serve the choice of the contour, and affect only how often the guard objects at the nodes.
_WHEN_CHOOSING = np.radians(32)
_MOST_TRIES = 8
_PROBES_PER_STEP = 3  # of the mesh
_SAMPLES_PER_PROBE, _BESIDE = 3, 0.005  # of a true curve, and the distance of those probes from it
_DOWN_THE_TIPS = np.array([2.0, 4, 8])  # the depths of further probes, beyond the mesh

_CHUNK = 20_000  # monomials times points that are worked on at once, which then stay in the processor's cache


class Guard:
    """Follows each F* that is true at a real point, while that point moves to the contour."""

    def __init__(self, symanzik: Symanzik, curves: Curves) -> None:
        self._curves, self._is_real, faces = curves, symanzik.is_real, curves.faces
        self._dips = any(imag > 0 for _, imag in symanzik.F.values())  # an invariant lies below the real axis
        gauge = Polynomial.of(symanzik.U * sum(symanzik.ring.gens()), is_scaled=True)
        # Only the y* that are not identically 1 can leave the simplex.
        free = [(i, Z) for i, f in enumerate(faces) for line, Z in zip(f.face.lines, f.Z) if f.face.Z[line] != f.face.N]
        self._owners = np.array([i for i, _ in free], int)
        self._values = Table([*(face.P for face in faces), *(face.Q for face in faces), gauge])
        self._places = Table([*(face.N for face in faces), *(Z for _, Z in free)]) if free else None

    def crossed(self, points: np.ndarray, kappa: np.ndarray, angle: float = AT_NODES) -> np.ndarray:
        """For each real point, whether a true F* comes within the angle of the ray on the way to points − iκ."""
        crossed = np.zeros(len(points), bool)
        moved = np.flatnonzero((kappa[:, 0] != 0) | (kappa[:, 1] != 0) | self._dips)
        size = max(_CHUNK // len(self._values.exponents), 256)
        with np.errstate(all="ignore"):
            for start in range(0, len(moved), size):
                chosen = moved[start : start + size]
                crossed[chosen] = self._follow(points[chosen], kappa[chosen], angle)
        return crossed

    def _follow(self, points: np.ndarray, kappa: np.ndarray, angle: float) -> np.ndarray:
        logs = centred(points)
        is_true, values = self._true_faces(logs), self._on_the_way(logs, kappa)
        if self._is_real:
            # Nearly all stay below the real axis or close to its positive half, and need no closer look.
            is_below, is_ahead = (
                (values.imag <= 0).all(axis=0),
                (values.real * np.tan(np.pi / 2 - angle) > abs(values.imag)),
            )
            face, point = np.nonzero(is_true & ~is_ahead.all(axis=0) & ~(is_below & (values[1:].imag < 0).all(axis=0)))
            lift = np.zeros(len(face))
        else:
            face, point = np.nonzero(is_true)
            lift = np.zeros(len(face))
            for index in np.unique(face):
                own = point[face == index]
                lift[face == index] = self._curves.terms(logs[own], self._curves.faces[index](points[own]).places)[1]
            lift *= np.exp(-3 * logs[point, 0])
        crossed = np.zeros(len(points), bool)
        crossed[point[_comes_near(values[:, face, point], lift, angle)]] = True
        return crossed

    def _true_faces(self, logs: np.ndarray) -> np.ndarray:
        """[face, point]: whether y* lies in the simplex."""
        count = len(self._curves.faces)
        is_true = np.ones((count, len(logs)), bool)
        if table := self._places:
            monomials, firsts = table.monomials(logs), np.flatnonzero(np.diff(self._owners, prepend=-1))
            found, sizes = table.coefficients @ monomials, abs(table.coefficients[count:]) @ monomials
            each = is_inside(found[count:], sizes, found[self._owners])
            is_true[self._owners[firsts]] = np.logical_and.reduceat(each, firsts)
        return is_true

    def _on_the_way(self, logs: np.ndarray, kappa: np.ndarray) -> np.ndarray:
        """[stage, face, point]: Re F* over X₁³, from the real point to the contour, where U·ΣX is positive."""
        table, count = self._values, len(self._curves.faces)
        powers = np.ones((table.exponents.max() + 1, 2, len(logs)), complex)
        powers[1] = np.exp(kappa.T * (-1j / _STAGES))
        for n in range(2, len(powers)):
            np.multiply(powers[n - 1], powers[1], out=powers[n])
        turns = powers[table.exponents[:, 1], 0] * powers[table.exponents[:, 2], 1]
        monomials, values = table.monomials(logs), np.empty((_STAGES + 1, count, len(logs)), complex)
        found = table.coefficients @ monomials
        values[0] = found[:count] / found[count:-1]
        for stage in range(1, _STAGES + 1):
            monomials = monomials * turns
            found = (table.coefficients @ monomials.view(float)).view(complex)
            values[stage] = found[:count] / (found[count:-1] * (found[-1] / abs(found[-1])))
        return values


def _comes_near(values: np.ndarray, lift: np.ndarray, angle: float) -> np.ndarray:
    """Whether the phase of values[stage] − i·lift, followed from the first stage, gets within the angle of the ray."""
    values = values - 1j * lift.clip(min=0)
    phase, crossed = -abs(np.angle(values[0])), np.zeros(len(lift), bool)
    for last, value in pairwise(values):
        step = np.angle(value / last)
        # Beside a double zero F* turns by half a circle at once. Which way it turns shows at the nodes around.
        phase = np.where(abs(step) > _HALF_TURN, np.angle(value * 1j) - np.pi / 2, phase + step)
        crossed |= abs(phase + np.pi / 2) > np.pi - angle
    # Where Im F > 0, the contour is turned at the real point first, and the invariants then move below the axis.
    phase = phase + np.angle((values[-1] - 1j * lift.clip(max=0)) / values[-1])
    return crossed | (abs(phase + np.pi / 2) > np.pi - angle)


def probe_points(curves: Curves, contour: Contour) -> np.ndarray:
    """A grid over the mesh and down the tips, the peaks, and points on both sides of the true curves."""
    sectors, step = curves.sectors, contour.mesh.step
    reach = [n * step for n in contour.mesh.reach]
    axes = [
        np.append(np.arange(1e-2, n + 1.1, min(step, 1) ** 0.5 / _PROBES_PER_STEP), n + _DOWN_THE_TIPS) for n in reach
    ]
    grids = [
        -(axes[c][:, None, None] * first + axes[sectors.ray(c, 1)][:, None] * second).reshape(-1, 2)
        for c, (first, second) in enumerate(sectors.frames)
    ]
    points, normals = (column[::_SAMPLES_PER_PROBE] for column in curves.samples[:2])
    return np.concatenate([*grids, curves.peaks.points, points + _BESIDE * normals, points - _BESIDE * normals])


def guarded_contour(curves: Curves, guard: Guard, contour: Contour) -> Contour:
    """The contour, made smaller wherever it would not pass the guard."""
    if contour.is_flat:
        return contour
    points = probe_points(curves, contour)
    where, depths = curves.sectors.locate(points)
    checked = np.zeros_like(points)
    for _ in range(_MOST_TRIES):
        kappa = contour.at(where, depths)
        new = np.flatnonzero((kappa != checked).any(axis=1))
        crossed = new[guard.crossed(points[new], kappa[new], _WHEN_CHOOSING)]
        if not len(crossed):
            break
        logger.debug("the contour is turned less around %d of %d probes", len(crossed), len(points))
        checked = kappa
        checked[crossed] = np.nan
        contour = shrunk(curves, contour, where[crossed], depths[crossed])
    return contour


def shrunk(curves: Curves, contour: Contour, sectors: np.ndarray, depths: np.ndarray) -> Contour:
    """The best contour that is turned less around these points."""
    return find_contour(curves, contour.mesh.step, contour.tighter_bounds(sectors, depths))
