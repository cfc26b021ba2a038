"""Integrals as terms of SymPy expressions, and expressions as polynomials in those terms."""
