"""The symbols of the method. Their assumption sets them apart from kinematic symbols of the same name."""

import sympy

eta = sympy.Symbol("eta", complex=True)
a = sympy.Symbol("a", complex=True)
Delta = sympy.Symbol("Delta", complex=True)


def feynman_parameter(line: int) -> sympy.Symbol:
    """y1 for the first line of the family, and so on."""
    return sympy.Symbol(f"y{line + 1}", complex=True)
