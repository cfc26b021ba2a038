"""The compiled route: many points at once, in double precision. Numba is imported only when a scan runs."""

from dctsym.fast.driver import scan, why_not_compiled

__all__ = ["scan", "why_not_compiled"]
