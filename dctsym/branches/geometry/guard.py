"""The first guard against a wrong sheet: no true singular point may come near the ray while the contour is turned on.

X is scaled so that U·ΣX is positive, and the flow runs down the negative imaginary axis, or at most 20° from it. A
singular point η = −F* lies there if F* has the phase +90°, or −270°.
"""

import numpy as np

from dctsym.branches.geometry.contour import TURN, Contour, find_contour
from dctsym.branches.geometry.curves import Curves
from dctsym.branches.geometry.faces import Faces, Table, centred
from dctsym.branches.geometry.symanzik import Symanzik

_STAGES = (0.25, 0.5, 0.75, 1.0)
AT_NODES = np.radians(22)  # the angle that a true singular point keeps from the axis
_WHEN_CHOOSING = np.radians(32)
_HALF_TURN = np.radians(150)
_SHRINK = 0.7
_TRIES = 8


class Guard:
    def __init__(self, symanzik: Symanzik, curves: Curves) -> None:
        self._faces, self._U = Faces(curves.faces), Table([symanzik.U])
        self._is_real, self._lift = symanzik.is_real, curves.damping
        self._dips = any(imag > 0 for _, imag in symanzik.F.values())  # an invariant lies below the real axis

    def crossed(self, points: np.ndarray, kappa: np.ndarray, angle: float = AT_NODES) -> np.ndarray:
        """For each real point, whether a true F* comes within the angle of the ray on the way to points − iκ."""
        crossed = np.zeros(len(points), bool)
        with np.errstate(all="ignore"):
            for start in range(0, len(points), 1024):
                chosen = start + np.flatnonzero(kappa[start : start + 1024].any(axis=1) | self._dips)
                if len(chosen):
                    crossed[chosen] = self._follow(points[chosen], kappa[chosen], angle)
        return crossed

    def _follow(self, points: np.ndarray, kappa: np.ndarray, angle: float) -> np.ndarray:
        places, true = self._faces.place(points)
        lift = np.zeros(true.shape)
        if not self._is_real:
            point, face = np.nonzero(true)
            lift[point, face] = self._lift(points[point], places[point, face])
        lift, dip = lift.clip(min=0), lift.clip(max=0)
        last = self._faces.value(points) - 1j * lift
        phase, crossed = -abs(np.angle(last)), np.zeros(true.shape, bool)
        for stage in _STAGES:
            turned = points - 1j * stage * kappa
            logs = centred(turned)
            gauge = self._U(logs) * np.exp(logs).sum(axis=1, keepdims=True)
            value = self._faces.value(turned) * (abs(gauge) / gauge) - 1j * lift
            step = np.angle(value / last)
            # Beside a double zero F* turns by half a circle at once. Which way it turns shows at the nodes around.
            step = np.where(abs(step) > _HALF_TURN, np.angle(value * 1j) - np.pi / 2 - phase, step)
            phase, last = phase + step, value
            crossed |= abs(phase + np.pi / 2) > np.pi - angle
        # Where Im F > 0, the contour is turned at the real point first, and the invariants then move below the axis.
        phase = phase + np.angle((last - 1j * dip) / last)
        crossed |= abs(phase + np.pi / 2) > np.pi - angle
        return (crossed & true).any(axis=1)


def probe_points(curves: Curves, contour: Contour) -> np.ndarray:
    """A grid over the mesh and down the tips, and the peaks."""
    sectors, step = curves.sectors, contour.mesh.step
    reach = [n * step for n in contour.mesh.reach]
    axes = [np.concatenate([np.arange(1e-2, n + 1.1, step**0.5 / 3), n + np.array([2.0, 4, 8])]) for n in reach]
    grids = [np.stack(np.meshgrid(axes[c], axes[sectors.ray(c, 1)]), axis=2).reshape(-1, 2) for c in range(len(axes))]
    return np.concatenate(
        [sectors.points(c, grid) for c, grid in enumerate(grids)] + [sectors.points(*curves.peaks[:2])]
    )


def guarded_contour(curves: Curves, guard: Guard, contour: Contour) -> Contour:
    """The contour, made smaller wherever it would not pass the guard."""
    if contour.is_flat:
        return contour
    sectors, points = curves.sectors, probe_points(curves, contour)
    where, depths = sectors.locate(points)
    checked = np.zeros_like(points)
    for _ in range(_TRIES):
        kappa = contour.at(where, depths)
        new = np.flatnonzero((kappa != checked).any(axis=1))
        crossed = new[guard.crossed(points[new], kappa[new], _WHEN_CHOOSING)]
        if not len(crossed):
            break
        checked = kappa
        checked[crossed] = np.nan
        contour = shrunk(curves, contour, where[crossed], depths[crossed])
    return contour


def shrunk(curves: Curves, contour: Contour, sectors: np.ndarray, depths: np.ndarray) -> Contour:
    """The best contour that is turned less around these points."""
    corners, weights = contour.mesh.around(sectors, depths)
    corners = np.unique(corners[weights > 0.1])
    sizes = np.maximum(abs(contour.kappa).max(axis=1), abs(contour.kappa[:, 0] - contour.kappa[:, 1]))
    allowed = contour.allowed.copy()
    allowed[corners] = _SHRINK * np.minimum(allowed[corners], np.maximum(sizes[corners] / TURN, allowed[corners] / 2))
    return find_contour(curves, contour.mesh.step, allowed)
