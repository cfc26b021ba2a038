"""One-loop and fixed-branch Feynman integrals by the dimension-changing transformation (arXiv:2412.21054).

A `Family` is a set of propagators. Give its symbols values, and ask for a Laurent series in ε:

>>> import dctsym
>>> bubble = dctsym.Family(["l^2 - msq", "(l+p)^2 - msq"], ["l"], ["p"], {"p^2": "s"})
>>> series = bubble.at({"s": 4, "msq": 1}).laurent(order=1, digits=30)
>>> complex(series[-1]), complex(series[0])
((1+0j), (1.4227843350984672+0j))
>>> series.error(1) < 1e-30
True

`scan` gives the same series in compiled double precision over arrays, `pv` holds the Passarino-Veltman functions, and
`sector`, `equations` and `auxiliary` open each step of the method.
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
    "read_family",
    "recognize",
    "refine",
    "save",
]
