"""The compiled route: many points at once, in fixed precision. Numba is imported only when a kernel is needed.

There are three ways in:

    pipeline    `scan`: arrays of kinematics, in double precision
    integrand   the integrand over the branch parameters, as a scan
    extended    `Evaluator`: the nodes of a multi-loop integral, with all the kernel's digits

A request then goes through these packages in turn. `Evaluator` enters at the third.

    reading     the user's arrays and arguments become a `Job`
    solving     chunks of points get more precision as they need it, and their results are gathered
    planning    once for a family, its equations and the reduction of its integrals become a `Plan`
    launching   the tables and the memory that a plan needs in one precision, and the call of the kernel
    kernels     the compiled code

`codes` and `storage` hold the constants and the arrays that all of these share, and `availability` says whether the
kernels can be compiled. docs/kernels.md describes the method.
"""

from dctsym.fast.availability import why_not_compiled
from dctsym.fast.pipeline import scan
from dctsym.fast.reading.inputs import is_array, split_mu_squared
from dctsym.fast.reading.job import MAX_DIGITS
from dctsym.fast.storage import MAX_LIMBS

__all__ = ["MAX_DIGITS", "MAX_LIMBS", "is_array", "scan", "split_mu_squared", "why_not_compiled"]
