"""The flow through one segment t = c(1 + x)/(1 − x), from x = r to x = −r.

The series is that of G = (1 − x)^a J/c^a in x/r. Near t = 0 and t = ∞ G varies half as steeply as J does, which halves
the digits lost to cancellation. Small terms need fewer limbs, so a series has three tiers: all limbs, half of them,
and one. Each tier ends at an even index. The functions that treat one tier take its precision from a coefficient.
"""

from typing import Any

from dctsym.fast.codes import TIERS
from dctsym.fast.kernels.lanes import (
    anywhere,
    halved,
    is_wide,
    like,
    magnitude,
    multiply_add,
    rounded,
    size,
    spread,
)
from dctsym.fast.kernels.steps import step

# The margins are measured by tests/benchmarks/error_estimate.py.
_ROUNDINGS = 2.6  # the error of a series, in units of the rounding of the sum of its terms' sizes
_TAIL = 9.0  # what is cut off, in units of the last two terms; it is much the same in every segment, and so adds up
_STEADY = 4.0  # so do the errors that the program left in the equations


@step
def _add_child(series: Any, filled: int, child: Any, first: int, last: int, feed: Any) -> None:
    """Only the terms of the series before `filled` have a value yet."""
    for k in range(first if first > filled else filled, last):
        series[k] = feed * like(child[k], feed)
    for k in range(first, last if last < filled else filled):
        series[k] = multiply_add(feed, like(child[k], feed), like(series[k], feed))


@step
def collect_children(plan: Any, tables: Any, work: Any, i: int, centre: Any) -> Any:
    """Write the equation as (1 − lag·x/r)·D = own·G + source, with D = (1 − x)G′ + aG.

    Leaves the source in the node's series, and gives its error from the errors of the weights.
    """
    node, series, lengths = plan.nodes[i], work.series[plan.nodes[i].slot], work.lengths[i]
    inner, sigma, slack = work.z0[i] * centre, work.sigma[i], spread(0.0)
    inverse = 1.0 / (inner - sigma)
    work.equation[0] = (inner + sigma) * inverse * -tables.steps[0]
    work.equation[1] = inner * inverse * (2.0 * plan.a + node.excess)
    pull = inverse * (-2.0 * centre)
    for tier in range(TIERS):
        lengths[tier] = 0
        for e in range(node.first_edge, node.last_edge):
            if work.lengths[plan.edges[e].child, tier] > lengths[tier]:
                lengths[tier] = work.lengths[plan.edges[e].child, tier]
    filled = 0
    for e in range(node.first_edge, node.last_edge):
        child, feed = plan.edges[e].child, work.weights[e] * pull
        work.feeds[e], slack = feed, slack + work.slack[e] * work.norms[child]
        terms, last = work.series[plan.edges[e].slot], work.lengths[child, 2]
        if is_wide(feed):
            _add_child(series, filled, terms, 0, lengths[0] if lengths[0] < last else last, feed)
            _add_child(series, filled, terms, lengths[0], lengths[1] if lengths[1] < last else last, halved(feed))
        _add_child(series, filled, terms, lengths[1], last, rounded(feed))
        filled = last if last > filled else filled
    return _STEADY * slack * size(pull)


@step
def _recur(plan: Any, tables: Any, work: Any, i: int, tier: int, first: int, reference: Any, lag: Any) -> int:
    """Go on with the solution that starts at 0 and the free one that starts at 1, until both are small enough."""
    series, free, state, known = work.series[plan.nodes[i].slot], work.free, work.state, work.lengths[i, 2]
    own, zero = like(work.equation[1], lag), 0.0 * lag
    term, slope = like(state[0], lag), like(state[1], lag)
    free_term, free_slope = like(state[2], lag), like(state[3], lag)
    least = work.lengths[i, tier] if work.lengths[i, tier] > tables.least[tier] else tables.least[tier]
    k, most = first, tables.most[tier]
    while k < most:
        if k >= least and k % 2 == 0:
            left = (magnitude(term) + magnitude(slope) * (1.0 / (k + 1))) * reference
            left += magnitude(free_term) + magnitude(free_slope) * (1.0 / (k + 1))
            if not anywhere(left * work.active[0] > tables.negligible[tier]):
                break
        factor = like(tables.steps[k], lag)
        slope = multiply_add(own, term, multiply_add(lag, slope, like(series[k], lag) if k < known else zero))
        free_slope = multiply_add(own, free_term, lag * free_slope)
        series[k], free[k] = term, free_term
        term = multiply_add(term, k - plan.a, slope) * factor
        free_term = multiply_add(free_term, k - plan.a, free_slope) * factor
        k += 1
    state[0], state[1], state[2], state[3] = term, slope, free_term, free_slope
    work.ends[tier] = k
    return k


@step
def _add_up(work: Any, series: Any, tier: int, first: int, model: Any) -> None:
    """Add a tier to the sums of the first solution, and of the free one's even and odd terms."""
    free, state = work.free, work.state
    total, even, odd, norm = like(state[0], model), like(state[1], model), like(state[2], model), spread(0.0)
    for k in range(work.ends[tier] - 2, first - 1, -2):
        total += like(series[k], model) + like(series[k + 1], model)
        even, odd = even + like(free[k], model), odd + like(free[k + 1], model)
        norm += magnitude(free[k]) + magnitude(free[k + 1])
    state[0], state[1], state[2], work.tier_norms[tier] = total, even, odd, norm


@step
def _combine(work: Any, series: Any, tier: int, first: int, amount: Any) -> Any:
    """Add this amount of the free solution to a tier, and the result at x = −r to the sum. Gives its norm."""
    free, total, norm = work.free, like(work.state[3], amount), spread(0.0)
    for k in range(work.ends[tier] - 2, first - 1, -2):
        even = multiply_add(amount, like(free[k], amount), like(series[k], amount))
        odd = multiply_add(amount, like(free[k + 1], amount), like(series[k + 1], amount))
        series[k], series[k + 1] = even, odd
        total, norm = total + (even - odd), norm + (magnitude(even) + magnitude(odd))
    work.state[3], work.tier_norms[tier] = total, multiply_add(work.tier_norms[tier], size(amount), norm)
    return norm


@step
def solve_segment(plan: Any, tables: Any, work: Any, i: int) -> Any:
    """Turn the source into the solution, and give the error that this adds. `shape` is left for `follow_error`."""
    series, state, ends, lag = work.series[plan.nodes[i].slot], work.state, work.ends, work.equation[0]
    start = work.values[i] * tables.edges[0]
    reference, k = 1.0 / magnitude(start), 0
    state[0], state[1], state[2], state[3] = 0.0, 0.0, 1.0, 0.0
    if is_wide(lag):
        k = _recur(plan, tables, work, i, 0, k, reference, lag)
        k = _recur(plan, tables, work, i, 1, k, reference, halved(lag))
    count = _recur(plan, tables, work, i, 2, k, reference, rounded(lag))
    state[0], state[1], state[2], state[3] = 0.0, 0.0, 0.0, 0.0
    _add_up(work, series, 2, ends[1], rounded(lag))
    if is_wide(lag):
        _add_up(work, series, 1, ends[0], halved(lag))
        _add_up(work, series, 0, 0, lag)
    matching = 1.0 / (state[1] + state[2])
    amount = (start - state[0]) * matching
    work.norms[i] = _combine(work, series, 2, ends[1], rounded(amount))
    if is_wide(lag):
        work.norms[i] += _combine(work, series, 1, ends[0], halved(amount))
        work.norms[i] += _combine(work, series, 0, 0, amount)
    work.next_values[i] = state[3] * tables.edges[1]
    work.shape[0], work.shape[1], work.shape[2] = matching, state[1] - state[2], lag

    sensitivity = 0.28 * size(work.equation[1]) + 1.1 * size(lag)  # to the errors of z₀ and σ
    blur = _STEADY * sensitivity * (work.noise[i] - tables.rounding)
    error = 0.45 * tables.rounding * (size(series[0]) + size(start))
    error += _TAIL * (size(series[count - 1]) + size(series[count - 2]))
    for tier in range(TIERS - 1, -1, -1):
        error += (tables.tier_roundings[tier] * (_ROUNDINGS + sensitivity) + blur) * work.tier_norms[tier]
        count = count if count < ends[tier] else ends[tier]
        small = tables.negligible[tier] * work.norms[i]
        while count > tables.least[tier]:  # a singular point that the solution does not have leaves only small terms
            if anywhere((magnitude(series[count - 1]) + magnitude(series[count - 2])) * work.active[0] > small):
                break
            count -= 2
        work.lengths[i, tier] = count
    return error
