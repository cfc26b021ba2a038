"""The shifted copies of the lattice, and where their points lie in a cone.

Copy j of N is log X_b = centre_b − h·(k_b + j·g_b/N), with whole numbers k_b. By Poisson's formula its sum errs by the
Fourier transform of the integrand at the frequencies 2πm/h, for whole m_b that add up to 0, each times the phase
exp(2πi·j·m·g/N). The transform falls like exp(−2π²·order/h) at best, where the order of m is ½·Σ|m_b|. The mean of the
copies keeps only the m with m·g ≡ 0 modulo N. So their spread measures the first order, and their mean is free of it.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat

from dctsym.branches.lattice.cones import Rays

RESOLUTION = 2.0**-12  # the centre and h/N are multiples of this, so that every log X is exact in a double


class Copies(NamedTuple):
    """N = `number` copies with the generator g. `order` is the lowest of the frequencies that their mean keeps."""

    number: int
    generator: tuple[int, ...]
    order: int

    @classmethod
    def of(cls, branch_count: int, allows_long_steps: bool) -> "Copies":
        """Distinct g remove the first order, and distinct differences of them the second too.

        That pays for few branches, if the step may grow in return. There are never fewer than five copies, since the
        spread of fewer would too often be small by accident. So this choice enters the reported error.
        """
        if branch_count == 3:
            return cls(7, (0, 1, 3), 3)
        if branch_count == 4 and allows_long_steps:
            return cls(13, (0, 1, 3, 9), 3)
        return cls(max(branch_count, 5), tuple(range(branch_count)), 2)

    def exact_step(self, step: float) -> float:
        """The nearest h at which all points are exact."""
        return self.number * RESOLUTION * max(round(step / self.number / RESOLUTION), 1)


def origins(rays: Rays, copies: Copies) -> np.ndarray:
    """[copy, grid, branch]: the points in the cell that the rays span, as multiples of −h/N from the centre.

    Every point of a copy in the cone is one of these plus whole multiples of the rays. There are |det rays| such grids.
    A point on a wall belongs to the cone that it would enter if it moved by (δ, δ², δ³, …) for a tiny δ.
    """
    matrix = fmpz_mat([ray[1:] for ray in rays])
    volume = abs(int(matrix.det()))
    inverse = np.array([[int(x * volume) for x in row] for row in matrix.inv().tolist()])
    hermite = matrix.hnf()
    residues = np.array(list(product(*(range(int(hermite[i, i])) for i in range(len(rays))))))
    points = copies.number * residues + np.outer(range(copies.number), copies.generator[1:])[:, None]
    whole = copies.number * volume  # the coordinates along the rays are multiples of 1/whole
    is_open = np.array([column[column != 0][0] < 0 for column in inverse.T])
    coordinates = (points @ inverse - is_open) % whole + is_open
    return coordinates @ np.array(rays) // volume
