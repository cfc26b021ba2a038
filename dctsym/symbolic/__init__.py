"""Every step of the method as SymPy objects: sectors, equations, reductions, sums of integrals and closed forms."""

from dctsym.symbolic.equations import Equations
from dctsym.symbolic.expansion import expand
from dctsym.symbolic.mathematica import to_mathematica
from dctsym.symbolic.recognition import NOT_FOUND, recognize
from dctsym.symbolic.reduction import differential_equations, reduce
from dctsym.symbolic.refinement import refine
from dctsym.symbolic.sector import Sector
from dctsym.symbolic.table import SectorTable
from dctsym.symbolic.term import FeynmanIntegral, integral
from dctsym.symbolic.typesetting import to_latex
from dctsym.symbolic.ultraviolet import ultraviolet

__all__ = [
    "NOT_FOUND",
    "Equations",
    "FeynmanIntegral",
    "Sector",
    "SectorTable",
    "differential_equations",
    "expand",
    "integral",
    "recognize",
    "reduce",
    "refine",
    "to_latex",
    "to_mathematica",
    "ultraviolet",
]
