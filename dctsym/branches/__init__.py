"""Integrals over branch parameters: Feynman integrals of several loops, and in `linear` those with linear propagators.

docs/architecture.md lists the way of an integral through the modules, and docs/derivation.md has the mathematics.
"""

from dctsym.branches.feynman import Summand, laurent_sums, value

__all__ = ["Summand", "laurent_sums", "value"]
