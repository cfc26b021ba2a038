"""What the series at the two ends of the path share."""

from typing import Any

from dctsym.fast.kernels.lanes import anywhere, magnitude, multiply_add, real, size, where
from dctsym.fast.kernels.steps import step


@step
def reciprocal(tables: Any, x: float) -> Any:
    """1/x for a multiple of ¼."""
    return tables.reciprocals[int(4 * x) + tables.middle]


@step
def clear(terms: Any, errors: Any) -> None:
    for k in range(len(terms)):
        terms[k], errors[k] = 0.0, 0.0


@step
def add_source(
    tables: Any, terms: Any, errors: Any, child: Any, child_errors: Any, weight: Any, slack: Any, ratio: Any
) -> None:
    """Add weight·ratio^k times the child's terms, where `slack` bounds the error of the weight."""
    weight_size = size(weight)
    matters = slack > 0.125 * tables.rounding * weight_size  # less is lost in the child's own errors
    for k in range(len(terms)):
        terms[k] = multiply_add(weight, child[k], terms[k])
        errors[k] = multiply_add(weight_size, child_errors[k], errors[k])
        weight, weight_size = weight * ratio, weight_size * real(ratio)
    if anywhere(matters):
        slack = where(matters, slack, 0.0)
        for k in range(len(terms)):
            errors[k], slack = multiply_add(slack, magnitude(child[k]), errors[k]), slack * real(ratio)
