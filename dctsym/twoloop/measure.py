"""`integrand` lives in `dctsym.fast`."""

from dctsym.fast.integrand import integrand

__all__ = ["integrand"]
