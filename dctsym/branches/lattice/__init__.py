"""The integral over any number of branch parameters, as a sum over a lattice in log X. See docs/three-loop.md.

The way of an integral through the modules:

    contour, sign     constant phases of the X on which F has no zero, or the refusal of the point
    singularities     the polynomials in X whose zeros make the integrand singular, and the centre of their scales
    cones             the cones in which one monomial of each polynomial leads
    grids             the shifted lattices, and where their points lie in a cone
    parts             a group of terms with all of the above; `separation` gives each line a parameter instead
    tails             the rule that sums one direction of a cone, continued in ε
    indices           the sparse set of nodes of a cone, and where it should grow
    samples           the integrand at those nodes, each as precise as it needs to be
    cone_sums         the task of summing some cones to a given error
    passes            one sum over all cones at one step, on threads or on an executor
    steps, work       the error of the step, the choice of the next one, and what is affordable
    total             the value of each sum, its error, and the error that its promise allows
    driver            passes at falling steps until the promise of digits holds

`two_loops` says where the lattice is faster than the cells.
"""

from dctsym.branches.lattice.driver import integrate
from dctsym.branches.lattice.two_loops import beats_cells

__all__ = ["beats_cells", "integrate"]
