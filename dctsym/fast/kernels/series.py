"""What the series at the two ends of the path share.

Their tiers of precision begin at fixed indices, `tables.end_tiers`. The error of every term includes a few roundings of
its own tier, which also covers those of the sums that it enters.
"""

from typing import Any

from dctsym.fast.kernels.lanes import anywhere, like, magnitude, multiply_add, real, size, where
from dctsym.fast.kernels.steps import step, tiers_upwards

_NEGLIGIBLE = 0.125  # an error of a weight below this share of a rounding is lost in the child's own errors


@step
def reciprocal(tables: Any, x: float) -> Any:
    """1/x for a multiple of ¼."""
    return tables.reciprocals[int(4 * x) + tables.middle]


@step
def clear(terms: Any, errors: Any) -> None:
    for k in range(len(terms)):
        terms[k], errors[k] = 0.0, 0.0


@tiers_upwards
def _add_terms(tables: Any, work: Any, terms: Any, errors: Any, child: Any, doubts: Any, tier: int, ratio: Any) -> None:
    """The weight of the first term is in `work.state`, and that of the next is left there."""
    weight = like(work.state[0], ratio)
    weight_size = size(weight)
    for k in range(tables.end_tiers[tier], tables.end_tiers[tier + 1]):
        terms[k] = multiply_add(weight, like(child[k], ratio), like(terms[k], ratio))
        errors[k] = multiply_add(weight_size, doubts[k], errors[k])
        weight, weight_size = weight * ratio, weight_size * real(ratio)
    work.state[0] = weight


@step
def add_source(
    tables: Any, work: Any, terms: Any, errors: Any, child: Any, doubts: Any, weight: Any, slack: Any, ratio: Any
) -> None:
    """Add weight·ratio^k times the child's terms, whose errors are `doubts`. `slack` bounds the error of the weight."""
    work.state[0] = weight
    _add_terms(tables, work, terms, errors, child, doubts, ratio)
    matters = slack > _NEGLIGIBLE * tables.rounding * size(weight)
    if anywhere(matters):
        slack = where(matters, slack, 0.0)
        for k in range(len(terms)):
            errors[k], slack = multiply_add(slack, magnitude(child[k]), errors[k]), slack * real(ratio)
