"""The flow through one segment t = c(1 + x)/(1 − x), from x = r to x = −r.

The series is that of G = (1 − x)^a J/c^a in x/r. Near t = 0 and t = ∞ G varies half as steeply as J does, which halves
the digits lost to cancellation. G is a particular solution plus an amount of the *free* solution, that of the equation
without its source. The amount follows from the value at x = r.

Two things save time with several limbs. Small terms need fewer limbs, so a series falls into tiers, each with one limb
less than the one before; a tier ends at an even index. And the particular solution starts from a guess of G(0) in
double precision, so the amount is tiny, and the free solution needs one limb less still.
"""

from typing import Any

from dctsym.fast.codes import DOUBLE_ROUNDING
from dctsym.fast.kernels.lanes import (
    anywhere,
    is_wide,
    like,
    loose_add,
    loose_multiply,
    loose_multiply_add,
    magnitude,
    multiply_add,
    narrower,
    rounded,
    settled,
    size,
    spread,
    where,
)
from dctsym.fast.kernels.steps import step, tiers_downwards, tiers_upwards

# These margins enter the reported errors. They are measured by tests/benchmarks/error_estimate.py.
_ROUNDINGS = 2.6  # the error of a series, in units of the rounding of the sum of its terms' sizes
_START_ROUNDINGS = 0.45  # that of the first term and of the value at the start, in units of their own rounding
_TAIL = 9.0  # what is cut off, in units of the last two terms; it is much the same in every segment, and so adds up
_STEADY = 4.0  # so do the errors that the program left in the equations
_BY_OWN, _BY_LAG = 0.28, 1.1  # the change of G in a segment, for a unit change in these coefficients of the equation

_GUESS_ERROR = 2.0**-48  # relative, as expected; a worse guess only makes the reported error larger
_LIMB = 2.0**52  # the ratio of the roundings with one limb less and with all


@tiers_upwards
def _add_child(series: Any, filled: int, child: Any, length: int, ends: Any, tier: int, feed: Any) -> None:
    """Only the terms of the series before `filled` have a value yet."""
    first, last = ends[tier], ends[tier + 1] if ends[tier + 1] < length else length
    for k in range(first if first > filled else filled, last):
        series[k] = loose_multiply(feed, like(child[k], feed))
    for k in range(first, last if last < filled else filled):
        series[k] = loose_multiply_add(feed, like(child[k], feed), like(series[k], feed))


@tiers_upwards
def _settle(series: Any, ends: Any, tier: int, model: Any) -> None:
    for k in range(ends[tier], ends[tier + 1] if is_wide(model) else 0):
        series[k] = settled(like(series[k], model))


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
    for tier in range(1, len(lengths)):
        lengths[tier] = 0
        for e in range(node.first_edge, node.last_edge):
            if work.lengths[plan.edges[e].child, tier] > lengths[tier]:
                lengths[tier] = work.lengths[plan.edges[e].child, tier]
    filled = 0
    for e in range(node.first_edge, node.last_edge):
        child, feed = plan.edges[e].child, work.weights[e] * pull
        work.feeds[e], slack = feed, slack + work.slack[e] * work.norms[child]
        length = work.lengths[child, tables.limbs]
        _add_child(series, filled, work.series[plan.edges[e].slot], length, lengths, feed)
        filled = length if length > filled else filled
    _settle(series, lengths, pull)
    return _STEADY * slack * size(pull)


@step
def _guess(plan: Any, tables: Any, work: Any, i: int, start: Any) -> Any:
    """G(0) in double precision. Each lane stops when its own terms are small, so that it depends on no other."""
    series, known = work.series[plan.nodes[i].slot], work.lengths[i, tables.limbs]
    lag, own, scale = rounded(work.equation[0]), rounded(work.equation[1]), magnitude(start)
    term = slope = free_slope = total = free_total = zero = 0.0 * lag
    free_term, running = zero + 1.0, work.active[0]
    for k in range(0, tables.most[tables.limbs - 1], 2):
        for n in range(k, k + 2):
            total, free_total = multiply_add(running, term, total), multiply_add(running, free_term, free_total)
            factor = rounded(tables.steps[n])
            slope = multiply_add(own, term, multiply_add(lag, slope, rounded(series[n]) if n < known else zero))
            free_slope = multiply_add(own, free_term, lag * free_slope)
            term = multiply_add(term, n - plan.a, slope) * factor
            free_term = multiply_add(free_term, n - plan.a, free_slope) * factor
        left = multiply_add(magnitude(free_term), scale, magnitude(term) + magnitude(slope) * factor)
        if k >= tables.least_guess:
            running = where(left > 0.25 * DOUBLE_ROUNDING * scale, running, 0.0)
            if not anywhere(running > 0.0):
                break
    return where(work.active[0] > 0.0, (rounded(start) - total) / free_total, 0.0)


@tiers_upwards
def _recur(plan: Any, tables: Any, work: Any, i: int, reference: Any, doubt: float, tier: int, lag: Any) -> None:
    """Go on with the particular and the free solution, until both are small enough for the next tier.

    `reference` is 1/|G|, and `doubt` the expected amount of the free solution in that unit.
    """
    series, free, state, known = work.series[plan.nodes[i].slot], work.free, work.state, work.lengths[i, tables.limbs]
    own, zero = like(work.equation[1], lag), 0.0 * lag
    term, slope, free_lag, free_own = like(state[0], lag), like(state[1], lag), narrower(lag), narrower(own)
    free_term, free_slope = like(state[2], free_lag), like(state[3], free_lag)
    least = work.lengths[i, tier + 1] if work.lengths[i, tier + 1] > tables.least[tier] else tables.least[tier]
    k, most = work.ends[tier], tables.most[tier]
    while k < most:
        if k >= least and k % 2 == 0:
            left = (magnitude(term) + magnitude(slope) * (1.0 / (k + 1))) * reference
            left += (magnitude(free_term) + magnitude(free_slope) * (1.0 / (k + 1))) * doubt
            if not anywhere(left * work.active[0] > tables.negligible[tier]):
                break
        factor = like(tables.steps[k], lag)
        slope = loose_multiply_add(lag, slope, like(series[k], lag) if k < known else zero)
        slope = loose_multiply_add(own, term, slope)
        free_slope = loose_multiply_add(free_own, free_term, loose_multiply(free_lag, free_slope))
        series[k], free[k] = term, free_term
        term = loose_multiply(loose_multiply_add(term, k - plan.a, slope), factor)
        free_term = loose_multiply(loose_multiply_add(free_term, k - plan.a, free_slope), narrower(factor))
        k += 1
    state[0], state[1], state[2], state[3] = settled(term), settled(slope), settled(free_term), settled(free_slope)
    work.ends[tier + 1] = k


@tiers_downwards
def _add_up(work: Any, series: Any, tier: int, model: Any) -> None:
    """Add a tier to the sums of the even and the odd terms: the particular solution's, and then the free one's."""
    free, state, rough = work.free, work.state, narrower(model)
    even, odd, norm = like(state[0], model), like(state[1], model), spread(0.0)
    free_even, free_odd = like(state[2], rough), like(state[3], rough)
    for k in range(work.ends[tier + 1] - 2, work.ends[tier] - 1, -2):
        even, odd = loose_add(even, like(series[k], model)), loose_add(odd, like(series[k + 1], model))
        free_even, free_odd = loose_add(free_even, like(free[k], rough)), loose_add(free_odd, like(free[k + 1], rough))
        norm += magnitude(free[k]) + magnitude(free[k + 1])
    state[0], state[1], state[2], state[3] = settled(even), settled(odd), settled(free_even), settled(free_odd)
    work.tier_norms[tier] = norm


@tiers_downwards
def _combine(work: Any, i: int, guess: Any, tier: int, amount: Any) -> None:
    """Add this amount of the free solution to a tier. Its norm becomes what its rounding is proportional to."""
    series, free, rough, norm = work.series[i], work.free, narrower(amount), spread(0.0)
    for k in range(work.ends[tier], work.ends[tier + 1], 2):
        even = like(series[k], amount) + loose_multiply(rough, like(free[k], rough))
        odd = like(series[k + 1], amount) + loose_multiply(rough, like(free[k + 1], rough))
        series[k], series[k + 1] = even, odd
        norm += magnitude(even) + magnitude(odd)
    share = size(amount) * (_LIMB if is_wide(amount) else 1.0) + (size(guess) if tier == 0 else spread(0.0))
    work.tier_norms[tier] = multiply_add(work.tier_norms[tier], share, norm)
    work.norm[0] += norm


@step
def solve_segment(plan: Any, tables: Any, work: Any, i: int) -> Any:
    """Turn the source into the solution, and give the error that this adds. `shape` is left for `follow_error`."""
    slot, state, ends, lag = plan.nodes[i].slot, work.state, work.ends, work.equation[0]
    series, start = work.series[slot], work.values[i] * tables.edges[0]
    guess = _guess(plan, tables, work, i, start) if is_wide(lag) else 0.0 * rounded(lag)
    state[0], state[1], state[2], state[3] = guess, 0.0, 1.0, 0.0
    _recur(plan, tables, work, i, 1.0 / magnitude(start), _GUESS_ERROR if is_wide(lag) else 1.0, lag)
    state[0], state[1], state[2], state[3], work.norm[0] = 0.0, 0.0, 0.0, 0.0, 0.0
    _add_up(work, series, lag)
    matching, free_end = 1.0 / narrower(state[2] + state[3]), narrower(state[2] - state[3])
    amount = narrower(start - (state[0] + state[1])) * matching
    _combine(work, slot, guess, like(amount, lag))
    work.norms[i], work.next_values[i] = work.norm[0], (state[0] - state[1] + amount * free_end) * tables.edges[1]
    work.shape[0], work.shape[1], work.shape[2] = matching, free_end, lag

    count, sensitivity = ends[tables.limbs], _BY_OWN * size(work.equation[1]) + _BY_LAG * size(lag)
    blur = _STEADY * sensitivity * (work.noise[i] - tables.rounding)
    error = _START_ROUNDINGS * tables.rounding * (size(series[0]) + size(start))
    error += _TAIL * (size(series[count - 1]) + size(series[count - 2]))
    for tier in range(tables.limbs - 1, -1, -1):
        error += (tables.tier_roundings[tier] * (_ROUNDINGS + sensitivity) + blur) * work.tier_norms[tier]
        count = count if count < ends[tier + 1] else ends[tier + 1]
        small = tables.negligible[tier] * work.norms[i]
        while count > tables.least[tier]:  # a singular point that the solution does not have leaves only small terms
            if anywhere((magnitude(series[count - 1]) + magnitude(series[count - 2])) * work.active[0] > small):
                break
            count -= 2
        work.lengths[i, tier + 1] = count
    return error
