"""Moved to `availability`."""

from dctsym.fast.availability import why_not_compiled

__all__ = ["why_not_compiled"]
