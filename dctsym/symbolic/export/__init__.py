"""Expressions as Mathematica input, as LaTeX, and as JSON data that reads back."""
