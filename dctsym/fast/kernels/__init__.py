"""The compiled kernels. Only this package imports Numba.

`points` takes a block of points through these stages:

    equations  the program, the unit of mass and the path; `decimals` reads a float as its shortest decimal
    infinity   the series at η = ∞
    segments   the flow towards 0; `samples` follows its error
    zero       the series at η = 0; `series` holds what the two ends share
    transform  the integral over η, expanded in ε
    reduction  the other integrals from the masters

They are written in a small dialect of Numba:

    instructions  arithmetic in several limbs, as LLVM code
    lanes         numbers that hold several points at once
    spans         arrays, and records of them
    steps         functions that kernels call
    compiler      functions that Python calls; `cache` keeps them on disk
"""
