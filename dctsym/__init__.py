"""Feynman integrals by the dimension-changing transformation (arXiv:2412.21054), as Laurent series in ε.

A `Family` is a set of propagators. Give its symbols values, and ask for a Laurent series in ε:

>>> import dctsym
>>> bubble = dctsym.Family(["l^2 - msq", "(l+p)^2 - msq"], ["l"], ["p"], {"p^2": "s"})
>>> series = bubble.at({"s": 4, "msq": 1}).laurent(order=1, digits=30)
>>> complex(series[-1]), complex(series[0])
((1+0j), (1.4227843350984672+0j))
>>> series.error(1) < 1e-30
True

At one loop that works to any order and any precision. The same call gives two-loop integrals at any real kinematics,
and integrals of three and more loops up to their lowest threshold. Lines may be quadratic or linear.

    Family.laurent_all      many integrals of one family at once
    Family.scan             the series over arrays of kinematics, in double precision
    Family.integral         an integral as a term of SymPy expressions, which can be differentiated
    expand                  a whole sum of such terms, such as an amplitude, with one budget of error
    pv                      the Passarino-Veltman functions
    read_family             a family from a file of dctsym, AMFlow, Kira, FIRE or pySecDec
    read_expression         an amplitude from a file of Mathematica, FeynCalc or FORM
    save, load              results as files
    Family.sector, Family.equations and Family.auxiliary open each step of the method.

`D` and `epsilon` are the SymPy symbols for the dimension and for ε, which the coefficients of such terms may hold.
`NOT_FOUND` stands for a number that `recognize` could not identify. The argument `sheet` reaches complex invariants
below a cut, such as the pole of an unstable particle.
"""

from dctsym import pv
from dctsym.errors import (
    AdjustedMomentaWarning,
    DctsymError,
    DctsymWarning,
    EuclideanWarning,
    FailedPointsWarning,
    InputError,
    Interrupted,
    LimitError,
    NoNumbaWarning,
    PoleError,
    PrecisionError,
    RoundedInvariantWarning,
    UnsupportedError,
)
from dctsym.examples import example
from dctsym.family import Family
from dctsym.formats import load, read_family, save
from dctsym.formats.amplitudes import read_expression
from dctsym.results.laurent import Laurent
from dctsym.results.scan import LaurentArray, Scan
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic import NOT_FOUND, expand, recognize, refine
from dctsym.version import __version__

__all__ = [
    "NOT_FOUND",
    "AdjustedMomentaWarning",
    "D",
    "DctsymError",
    "DctsymWarning",
    "EuclideanWarning",
    "FailedPointsWarning",
    "Family",
    "InputError",
    "Interrupted",
    "Laurent",
    "LaurentArray",
    "LimitError",
    "NoNumbaWarning",
    "PoleError",
    "PrecisionError",
    "RoundedInvariantWarning",
    "Scan",
    "UnsupportedError",
    "__version__",
    "epsilon",
    "example",
    "expand",
    "load",
    "pv",
    "read_expression",
    "read_family",
    "recognize",
    "refine",
    "save",
]
