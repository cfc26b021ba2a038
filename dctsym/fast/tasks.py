"""Moved to `leftover`."""

from dctsym.fast.leftover import _solve_exactly

__all__ = ["_solve_exactly"]
