"""Sums of integrals as Mathematica, FeynCalc and FORM write them, and the reduction tables of Kira and FIRE.

A file passes through these modules in turn. None of them executes any of its text.

    source        the text without comments and continuation marks, and the line of each place in it
    syntax        one sum, as a `tree` of coefficients for each product of integrals; `names` finds their families
    statements    the sums of an amplitude file, and the rules of a table
    amplitude     the rules applied and the values put in, with the arithmetic of `coefficients`
    homogeneity   a warning if a table was made with a scale set to a number
"""

from dctsym.formats.amplitudes.amplitude import read_expression

__all__ = ["read_expression"]
