"""Integrals as SymPy objects, and every step of the method with its symbols left free. See docs/symbolic.md.

A request passes through these packages, each of which imports only those above it:

    algebra       exact rational functions, and the linear algebra of a sector over them
    calculus      what `diff` and `series` do with an integral
    terms         `integral` makes a term; an expression is read as a polynomial in terms
    steps         `Sector`, `SectorTable` and `Equations`
    reduction     `reduce`, `differential_equations` and `ultraviolet`
    formulas      `refine` turns a sum of terms into a formula
    evaluation    `expand` turns a sum of terms into numbers
    recognition   `recognize` turns numbers into constants
    export        `to_mathematica`, `to_latex`, and JSON

`display` holds the LaTeX and the plain text that all of them print.
"""

from dctsym.symbolic.evaluation.expansion import expand
from dctsym.symbolic.export.data import from_json, to_json
from dctsym.symbolic.export.latex import to_latex
from dctsym.symbolic.export.mathematica import to_mathematica
from dctsym.symbolic.formulas.refinement import refine
from dctsym.symbolic.recognition.search import NOT_FOUND, recognize
from dctsym.symbolic.reduction.poles import ultraviolet
from dctsym.symbolic.reduction.recursion import differential_equations, reduce
from dctsym.symbolic.steps.equations import Equations
from dctsym.symbolic.steps.sector import Sector
from dctsym.symbolic.steps.table import SectorTable
from dctsym.symbolic.terms.integral import FeynmanIntegral, integral

__all__ = [
    "NOT_FOUND",
    "Equations",
    "FeynmanIntegral",
    "Sector",
    "SectorTable",
    "differential_equations",
    "expand",
    "from_json",
    "integral",
    "recognize",
    "reduce",
    "refine",
    "to_json",
    "to_latex",
    "to_mathematica",
    "ultraviolet",
]
