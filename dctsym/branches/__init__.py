"""Integrals over branch parameters: two-loop Feynman integrals, and in `linear` one loop with linear propagators."""

from dctsym.branches.feynman import Summand, laurent_sums, value

__all__ = ["Summand", "laurent_sums", "value"]
