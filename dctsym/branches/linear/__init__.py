"""Linear propagators, which form one more branch, whose parameter X is absent from U.

At one loop `integral` takes X from 0 to ∞ with the help of the differential equations in X, to any precision. At
several loops X is one more direction of the lattice, and `cuts` prepares the linear lines for it.
"""

from dctsym.branches.linear.integral import LinearProblem, laurent

__all__ = ["LinearProblem", "laurent"]
