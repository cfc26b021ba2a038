"""The series J = t^a Σ c_k (ρ/t)^k at infinity, each at the outer radius ρ of its own node."""

from typing import Any

from dctsym.fast.kernels.lanes import (
    anywhere,
    both,
    like,
    loose_multiply_add,
    magnitude,
    maximum,
    minimum,
    multiply_add,
    real,
    settled,
    size,
    take,
    where,
)
from dctsym.fast.kernels.series import add_source, clear, reciprocal
from dctsym.fast.kernels.steps import step, tiers_downwards, tiers_upwards

_ROUNDINGS = 3.7  # of one term; this margin enters the errors, and is measured by tests/benchmarks/error_estimate.py
_BLUR = 3.0  # likewise, for the error that the program left in z₀, which may be far smaller than σ
_OUTSIDE = 0.4  # from this |σ/(z₀ρ)| on, the downward recurrence is tried too; the errors decide which terms are kept


@tiers_upwards
def _upwards(plan: Any, tables: Any, work: Any, i: int, reach: Any, tier: int, inverse: Any) -> None:
    """`inverse` is 1/z₀. The state is the last term, its error, its bound and σ/(z₀ρ)."""
    terms, errors, source, source_errors = work.far[i], work.far_errors[i], work.spare, work.spare_errors
    a, h, state = plan.a, 0.5 * plan.nodes[i].excess, work.state
    term, error, bound, lever = like(state[0], inverse), real(state[1]), real(state[2]), like(state[3], inverse)
    inverse_size, lever_size = size(inverse), size(lever)
    noise = _ROUNDINGS * (work.noise[i] + tables.coarsening[tier])
    noise += _BLUR * (work.noise[i] - tables.rounding) * size(work.sigma[i]) * inverse_size
    for k in range(tables.end_tiers[tier] if tier > 0 else 1, tables.end_tiers[tier + 1]):
        factor = like(reciprocal(tables, k + h), inverse)
        gain, fed = factor * (k - 1 - a), like(source[k], inverse) * (inverse * factor)
        term = multiply_add(lever * gain, term, fed)
        fresh = multiply_add(source_errors[k], inverse_size * real(factor), noise * (magnitude(term) + magnitude(fed)))
        error, bound = multiply_add(lever_size * real(gain), error, fresh), bound * (reach * tables.binomials[k])
        plausible = magnitude(term) < minimum(error, bound)
        terms[k] = where(error < bound, term, where(plausible, term, 0.0))
        errors[k] = minimum(error, bound + where(plausible, magnitude(term), 0.0))
    state[0], state[1], state[2] = term, error, bound


@tiers_downwards
def _downwards(plan: Any, tables: Any, work: Any, i: int, outside: Any, tier: int, inverse: Any) -> None:
    """`inverse` is ρ/σ. The state is the last term, its error, and in its last place z₀ρ/σ."""
    terms, errors, source, source_errors = work.far[i], work.far_errors[i], work.spare, work.spare_errors
    a, h, state = plan.a, 0.5 * plan.nodes[i].excess, work.state
    term, error, lever = like(state[0], inverse), real(state[1]), like(state[3], inverse)
    inverse_size, lever_size = size(inverse), size(lever)
    noise = _ROUNDINGS * (work.noise[i] + tables.coarsening[tier])
    blur = _BLUR * (work.noise[i] - tables.rounding) * inverse_size
    top = tables.end_tiers[tier + 1] if tables.end_tiers[tier + 1] < tables.terms else tables.terms - 1
    for k in range(top, tables.end_tiers[tier] if tier > 0 else 1, -1):
        factor = like(reciprocal(tables, k - 1 - a), inverse)
        gain, fed = factor * (k + h), like(source[k], inverse) * (inverse * -factor)
        fresh = multiply_add(source_errors[k], inverse_size * real(factor), blur * real(gain) * magnitude(term))
        term = multiply_add(lever * gain, term, fed)
        fresh = multiply_add(noise, magnitude(term) + magnitude(fed), fresh)
        error = multiply_add(lever_size * real(gain), error, fresh)
        better = both(outside, error < errors[k - 1])
        terms[k - 1], errors[k - 1] = where(better, term, terms[k - 1]), where(better, error, errors[k - 1])
    state[0], state[1] = term, error


@step
def expand_at_infinity(plan: Any, tables: Any, work: Any, i: int) -> None:
    """Solve z₀(k + h)·c_k + σ(a − k + 1)·c_{k−1}/ρ = source_k, where h = λ − a.

    Upwards this is stable if the singular point lies well inside ρ, and downwards if it lies outside, as it does at a
    small Gram determinant. Each term comes from the direction with the smaller error, or is 0 within the bound
    |c_k| ≤ |binomial(a, k)|·(max|F|/ρ)^k·c_0.
    """
    node, last, state = plan.nodes[i], tables.terms - 1, work.state
    terms, errors, source, source_errors = work.far[i], work.far_errors[i], work.spare, work.spare_errors
    clear(source, source_errors)
    for e in range(node.first_edge, node.last_edge):
        child = plan.edges[e].child
        ratio = take(tables.radii, 2.0 * maximum(work.outer[child] - work.outer[i], 0.0))
        far, far_errors = work.far[child], work.far_errors[child]
        add_source(tables, work, source, source_errors, far, far_errors, work.weights[e], work.slack[e], ratio)
    radius = take(tables.radii, 2.0 * work.outer[i])
    z0, sigma, start = work.z0[i], work.sigma[i] / radius, work.registers[node.start]
    inverse = 1.0 / z0
    terms[0], errors[0] = start, tables.rounding * size(start)
    state[0], state[1], state[2], state[3] = start, errors[0], size(start), sigma * inverse
    _upwards(plan, tables, work, i, work.bounds[i] / real(radius), inverse)
    errors[last] += real(state[2])
    outside = size(sigma) > _OUTSIDE * size(z0)
    if anywhere(outside):
        inverse = 1.0 / sigma
        state[0], state[1], state[3] = terms[last], errors[last], z0 * inverse
        _downwards(plan, tables, work, i, outside, inverse)


@tiers_downwards
def _horner(tables: Any, work: Any, i: int, tier: int, ratio: Any) -> None:
    """The state is the sum of the later terms, and its error."""
    value, error = like(work.state[0], ratio), real(work.state[1])
    for k in range(tables.end_tiers[tier + 1] - 1, tables.end_tiers[tier] - 1, -1):
        value = loose_multiply_add(value, ratio, like(work.far[i, k], ratio))
        error = multiply_add(error, real(ratio), work.far_errors[i, k])
    work.state[0], work.state[1] = settled(value), error


@step
def value_outside(tables: Any, work: Any, i: int, segment: int) -> None:
    """Take J/t^a at the start of a segment from the series, in the lanes where that lies outside the node's radius."""
    work.state[0], work.state[1] = 0.0, 0.0
    _horner(tables, work, i, take(tables.radii, 2.0 * maximum(work.outer[i] - segment, 0.0)))
    outside = work.outer[i] >= segment
    work.values[i] = where(outside, work.state[0], work.values[i])
    work.errors[i] = where(outside, real(work.state[1]), work.errors[i])
