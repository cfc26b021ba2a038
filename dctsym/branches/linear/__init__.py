"""One loop with linear propagators, which form a second branch whose parameter X runs from 0 to ∞."""

from dctsym.branches.linear.integral import laurent

__all__ = ["laurent"]
