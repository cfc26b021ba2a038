"""Integrals over branch parameters: two-loop Feynman integrals, and in `linear` one loop with linear propagators."""

from dctsym.branches.feynman import laurent, value

__all__ = ["laurent", "value"]
