"""The compiled route: many points at once, in double precision. Numba is imported only when a scan runs.

`pipeline.scan` goes through these modules in turn:

    inputs    users' values as arrays, and the simplest family that serves all their points
    job       what is asked at every point; `sums` turns numerators into sums of plain integrals
    chunk     a chunk of points, on any thread or worker; it hands them to the kernel
    leftover  a single point that the kernel could not do
    gather    the results as they arrive, and the `Scan`
"""

from dctsym.fast.availability import why_not_compiled
from dctsym.fast.inputs import split_mu_squared
from dctsym.fast.job import MAX_DIGITS
from dctsym.fast.pipeline import scan

__all__ = ["MAX_DIGITS", "scan", "split_mu_squared", "why_not_compiled"]
