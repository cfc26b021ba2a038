"""The constants that the kernels share with the code that prepares their work."""

from typing import NamedTuple

import numpy as np

CONSTANT, INPUT, ADD, SUBTRACT, MULTIPLY, INVERT, RESCALE = range(7)  # the steps of a program
ZERO = 0  # the register that holds 0
BLOCK_END = -1  # follows the registers of one block of R
REGULAR, WHOLE, HALF = range(3)  # the families η^k, η^(a+k) and η^(a+½+k) of the series at zero
SOLVED, OBSTRUCTED, UNSUITED, DEGENERATE = range(4)  # what became of a point; where several apply, the largest counts

DOUBLE_ROUNDING = 2.0**-53
LAST_ROUNDINGS = 5 * DOUBLE_ROUNDING  # of the unit of mass, the lines' factors and the result
REACH = 3.0  # every series is used out to 1/REACH of its radius of convergence
STATIONS = 3  # places in a segment at which the error is followed: its start, centre and end
PHASES = 512  # random phases, which the samples of the error share
GROUP = 4  # orders in ε whose weights are applied together
DROPPED = 0.1  # what the terms left out at higher orders add to their error, relative to the error at order 0


class Verdicts(NamedTuple):
    """What the kernel says about each point, besides its results."""

    states: np.ndarray
    losses: np.ndarray  # the worst ratio of an error to its scale; ∞ unless the state is SOLVED
    scales: np.ndarray  # 1/unit of mass squared
    segments: np.ndarray  # on the path
    remoteness: np.ndarray  # the largest |σ/z₀| of a sector over its largest |F|; a small Gram determinant raises it
