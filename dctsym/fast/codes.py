"""The constants that the kernels share with the code that prepares their work."""

from typing import NamedTuple

import numpy as np

CONSTANT, INPUT, ADD, SUBTRACT, MULTIPLY, INVERT, RESCALE = range(7)  # the steps of a program
ZERO = 0  # the register that holds 0
BLOCK_END = -1  # follows the registers of one block of R
REGULAR, WHOLE, HALF = range(3)  # the families η^k, η^(a+k) and η^(a+½+k) of the series at zero
# What became of a point. Where several states apply, the largest counts.
SOLVED = 0
OBSTRUCTED = 1  # a singular point lies too near to every ray of the grid
UNSUITED = 2  # the signs of X or Im R are not those that make every ray valid, or the scales lie too far apart
DEGENERATE = 3  # a coefficient that the plan takes for other than 0 may be 0

DOUBLE_ROUNDING = 2.0**-53
TINY = 1e-305  # covers an underflow, and keeps a divisor from 0
LAST_ROUNDINGS = (
    5 * DOUBLE_ROUNDING
)  # of the unit of mass, the lines' factors and the result; a scan's errors hold them
REACH = 3.0  # every series is used out to 1/REACH of its radius of convergence; this affects only the time
STATIONS = 3  # places in a segment at which the error is followed: its start, centre and end
PHASES, USES = 512, 5  # the shape of the table of random phases, which the samples of the error share
GROUP = 4  # orders in ε whose weights are applied together
DROPPED = 0.1  # what the terms left out at higher orders add to their reported error, relative to that at order 0


class Verdicts(NamedTuple):
    """What the kernel says about each point, besides its results."""

    states: np.ndarray
    losses: np.ndarray  # the worst ratio of an error to its scale; ∞ unless the state is SOLVED
    scales: np.ndarray  # 1/unit of mass squared
    segments: np.ndarray  # on the path
    remoteness: np.ndarray  # the largest |σ/z₀| of a sector over its largest |F|; a small Gram determinant raises it
