"""From a point of the plane (log X₂/X₁, log X₃/X₁) to the three branch parameters at which the flow is solved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dctsym.branches.nodes.arithmetic import Arithmetic, with_limbs
from dctsym.branches.nodes.monomials import Polynomial


@dataclass(frozen=True)
class Gauge:
    """The integrand has the degree 0 in X, so X may be scaled freely. The scale decides where the cuts in η lie.

    `tilt` turns F by that angle into the lower half plane.
    """

    U: Polynomial
    tilt: float

    def __call__(self, arithmetic: Arithmetic, points: Any) -> Any:
        """log X as [branch, node], scaled so that the largest X has the size 1 and U·ΣX is positive."""
        logs = arithmetic.zeros(3, len(points))
        logs[1:] = points.swapaxes(0, 1)
        rough = arithmetic.rounded(logs)
        top = rough.real.max(axis=0)
        X = np.exp(rough - top)
        U, _ = self.U(with_limbs(1), X)
        return logs - (top + 1j * (np.angle(U) + np.angle(X.sum(axis=0)) + self.tilt) / 3)
