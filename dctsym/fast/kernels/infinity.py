"""The series J = t^a Σ c_k (ρ/t)^k at infinity, each at the outer radius ρ of its own node."""

from typing import Any

from dctsym.fast.kernels.lanes import (
    anywhere,
    both,
    like,
    magnitude,
    maximum,
    minimum,
    multiply_add,
    real,
    size,
    take,
    where,
)
from dctsym.fast.kernels.series import add_source, clear, reciprocal
from dctsym.fast.kernels.steps import step

_ROUNDINGS = 3.7  # of one term


@step
def expand_at_infinity(plan: Any, tables: Any, work: Any, i: int) -> None:
    """Solve z₀(k + h)·c_k + σ(a − k + 1)·c_{k−1}/ρ = source_k, where h = λ − a.

    Upwards this is stable if the singular point lies well inside ρ, and downwards if it lies outside, as it does at a
    small Gram determinant. Each term comes from the direction with the smaller error, or is 0 within the bound
    |c_k| ≤ |binomial(a, k)|·(max|F|/ρ)^k·c_0.
    """
    node, a, count = plan.nodes[i], plan.a, tables.terms
    terms, errors, source, source_errors = work.far[i], work.far_errors[i], work.spare, work.spare_errors
    clear(source, source_errors)
    for e in range(node.first_edge, node.last_edge):
        child = plan.edges[e].child
        ratio = take(tables.radii, 2.0 * maximum(work.outer[child] - work.outer[i], 0.0))
        far, far_errors = work.far[child], work.far_errors[child]
        add_source(tables, source, source_errors, far, far_errors, work.weights[e], work.slack[e], ratio)
    radius = take(tables.radii, 2.0 * work.outer[i])
    z0, sigma, h = work.z0[i], work.sigma[i] / radius, 0.5 * node.excess
    term, reach = like(work.registers[node.start], z0), work.bounds[i] / real(radius)

    inverse = 1.0 / z0
    lever, inverse_size = sigma * inverse, size(inverse)
    lever_size, bound = size(lever), size(term)
    error = tables.rounding * bound
    blur = 3.0 * (work.noise[i] - tables.rounding)  # of z₀, which may be far smaller than σ
    noise = _ROUNDINGS * work.noise[i] + blur * size(work.sigma[i]) * inverse_size
    terms[0], errors[0] = term, error
    for k in range(1, count):
        factor = reciprocal(tables, k + h)
        gain, fed = factor * (k - 1 - a), source[k] * (inverse * factor)
        term = multiply_add(lever * gain, term, fed)
        fresh = multiply_add(source_errors[k], inverse_size * real(factor), noise * (magnitude(term) + magnitude(fed)))
        error, bound = multiply_add(lever_size * real(gain), error, fresh), bound * (reach * tables.binomials[k])
        plausible = magnitude(term) < minimum(error, bound)
        terms[k] = where(error < bound, term, where(plausible, term, 0.0))
        errors[k] = minimum(error, bound + where(plausible, magnitude(term), 0.0))
    errors[count - 1] += bound

    outside = size(sigma) > 0.4 * size(z0)
    if anywhere(outside):
        inverse = 1.0 / sigma
        lever, inverse_size = z0 * inverse, size(inverse)
        lever_size, noise = size(lever), _ROUNDINGS * work.noise[i]
        term, error, blur = terms[count - 1], errors[count - 1], blur * inverse_size
        for k in range(count - 1, 1, -1):
            factor = reciprocal(tables, k - 1 - a)
            gain, fed = factor * (k + h), source[k] * (inverse * -factor)
            fresh = multiply_add(source_errors[k], inverse_size * real(factor), blur * real(gain) * magnitude(term))
            term = multiply_add(lever * gain, term, fed)
            fresh = multiply_add(noise, magnitude(term) + magnitude(fed), fresh)
            error = multiply_add(lever_size * real(gain), error, fresh)
            better = both(outside, error < errors[k - 1])
            terms[k - 1], errors[k - 1] = where(better, term, terms[k - 1]), where(better, error, errors[k - 1])


@step
def value_outside(tables: Any, work: Any, i: int, segment: int) -> None:
    """Take J/t^a at the start of a segment from the series, in the lanes where that lies outside the node's radius."""
    ratio = take(tables.radii, 2.0 * maximum(work.outer[i] - segment, 0.0))
    value, error = work.far[i, tables.terms - 1], work.far_errors[i, tables.terms - 1]
    for k in range(tables.terms - 2, -1, -1):
        value, error = multiply_add(value, ratio, work.far[i, k]), error * real(ratio) + work.far_errors[i, k]
    outside = work.outer[i] >= segment
    work.values[i], work.errors[i] = where(outside, value, work.values[i]), where(outside, error, work.errors[i])
