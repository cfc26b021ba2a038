"""The series J = ρ^a Σ c u^(μ+k) logˡ(u)/l! at zero, with u = t/ρ and the inner radius ρ of the node.

A row holds the c of one family μ and one l. The rows of a family follow each other by rising l.
"""

from typing import Any

from dctsym.fast.codes import REGULAR, WHOLE, ZERO
from dctsym.fast.kernels.lanes import (
    like,
    loose_add,
    magnitude,
    multiply_add,
    real,
    rounded,
    settled,
    size,
    spread,
    take,
)
from dctsym.fast.kernels.series import add_source, clear, reciprocal
from dctsym.fast.kernels.steps import step, tiers_downwards, tiers_upwards

# The roundings of one term and its weight. A pole comes from single terms, whose errors cannot average out. This margin
# enters the reported errors, and is measured by tests/benchmarks/error_estimate.py.
_ROUNDINGS = 4.0


@step
def collect_sources(plan: Any, tables: Any, work: Any, i: int) -> None:
    """Put Σ w·J_child into the node's rows, rewritten from each child's radius to its own."""
    node = plan.nodes[i]
    for r in range(node.first_row, node.last_row):
        clear(work.near[r], work.near_errors[r])
    for e in range(node.first_edge, node.last_edge):
        child = plan.edges[e].child
        depth = work.inner[i] - work.inner[child]
        ratio, logarithm = take(tables.radii, 2.0 * depth), like(tables.logarithms[0] * (-2.0 * depth), work.z0[i])
        for theirs in range(plan.nodes[child].first_row, plan.nodes[child].last_row):
            family, logs = plan.rows[theirs].family, plan.rows[theirs].logs
            factor = take(tables.shrink[family], depth)
            r = node.first_row
            while plan.rows[r].family != family:
                r += 1
            for lost in range(logs + 1):
                weight = work.weights[e] * factor
                slack = work.slack[e] * size(factor)
                row, errors = work.near[r + logs - lost], work.near_errors[r + logs - lost]
                add_source(tables, work, row, errors, work.near[theirs], work.near_errors[theirs], weight, slack, ratio)
                factor *= logarithm * reciprocal(tables, lost + 1.0)


@tiers_upwards
def _solve_row(plan: Any, tables: Any, work: Any, i: int, r: int, tier: int, pull: Any) -> None:
    """Turn the source in row r into the solution; the row above is solved already.

    `pull` is ρ/σ, or −1/z₀ if C = 0. The state is the next term and its error.
    """
    node, row = plan.nodes[i], plan.rows[r]
    mu = 0.0 if row.family == REGULAR else plan.a if row.family == WHOLE else plan.a + 0.5
    gap = mu - plan.a - 0.5 * node.excess
    has_above = r + 1 < node.last_row and plan.rows[r + 1].family == row.family
    terms, errors = work.near[r], work.near_errors[r]
    above, above_errors = work.spare, work.spare_errors
    if has_above:
        above, above_errors = work.near[r + 1], work.near_errors[r + 1]
    first, last = tables.end_tiers[tier], tables.end_tiers[tier + 1]
    noise, pull_size = _ROUNDINGS * (work.noise[i] + tables.coarsening[tier]), size(pull)
    if node.C == ZERO:
        for k in range(first if first > row.lowest else row.lowest, last):
            if k != row.resonance:
                factor = like(reciprocal(tables, gap + k), pull)
                terms[k] = multiply_add(like(terms[k], pull), pull, -like(above[k], pull)) * factor
                errors[k] = (errors[k] * pull_size + above_errors[k]) * size(factor) + noise * size(terms[k])
            elif row.logs > 0:
                terms[k] = like(work.near[r - 1, k], pull) * pull
                errors[k] = work.near_errors[r - 1, k] * pull_size + noise * size(terms[k])
            else:
                terms[k], errors[k] = 0.0, 0.0
        return
    drift, term, error = like(work.z0[i], pull) * pull, like(work.state[0], pull), real(work.state[1])
    drift_size = size(drift)
    error += _ROUNDINGS * tables.coarsening[tier] * magnitude(term)  # it has just lost a limb
    for k in range(first, last):
        source, source_error = like(terms[k], pull), errors[k]
        terms[k], errors[k] = term, error
        factor = like(reciprocal(tables, mu + k + 1), pull)
        fed, fed_error = pull * source, pull_size * source_error
        if has_above and k + 1 < tables.terms:
            fed = multiply_add(drift, like(above[k], pull), fed - like(above[k + 1], pull))
            fed_error += drift_size * above_errors[k] + above_errors[k + 1]
        gain = factor * (gap + k)
        term = multiply_add(drift * gain, term, fed * factor)
        error = multiply_add(drift_size * size(gain), error, fed_error * size(factor) + noise * magnitude(term))
    work.state[0], work.state[1] = term, error


@step
def solve_rows(plan: Any, tables: Any, work: Any, i: int) -> None:
    """Turn the node's sources into a solution of its equation."""
    clear(work.spare, work.spare_errors)
    pull = -1.0 / work.z0[i] if plan.nodes[i].C == ZERO else take(tables.radii, 2.0 * work.inner[i]) / work.sigma[i]
    for r in range(plan.nodes[i].last_row - 1, plan.nodes[i].first_row - 1, -1):
        work.state[0], work.state[1] = 0.0, 0.0
        _solve_row(plan, tables, work, i, r, pull)


@tiers_upwards
def _free_terms(plan: Any, tables: Any, work: Any, i: int, tier: int, drift: Any) -> None:
    """Put the series of (1 − drift·u)^λ into the spare terms. The state is its next term, its sum and its rounding."""
    term, norm, exponent = like(work.state[0], drift), spread(0.0), plan.a + 0.5 * plan.nodes[i].excess
    first, last, total = tables.end_tiers[tier], tables.end_tiers[tier + 1], 0.0 * drift
    for k in range(first, last):
        work.spare[k], work.spare_errors[k] = term, magnitude(term)
        norm += magnitude(term) * (1.0 + k)
        term *= drift * (like(reciprocal(tables, k + 1.0), drift) * (k - exponent))
    for k in range(last - 1, first - 1, -1):
        total += like(work.spare[k], drift)
    work.state[0], work.state[1] = term, work.state[1] + total
    work.state[2] = multiply_add(norm, work.noise[i] + tables.coarsening[tier], real(work.state[2]))


@tiers_upwards
def _add_free(tables: Any, work: Any, i: int, r: int, error: Any, tier: int, amount: Any) -> None:
    """Add an amount of the spare terms to row r. `error` is that of the amount."""
    terms, errors, noise = work.near[r], work.near_errors[r], (work.noise[i] + tables.coarsening[tier]) * size(amount)
    for k in range(tables.end_tiers[tier], tables.end_tiers[tier + 1]):
        terms[k] = multiply_add(amount, like(work.spare[k], amount), like(terms[k], amount))
        errors[k] += (error + k * noise) * work.spare_errors[k]


@tiers_downwards
def _add_up(tables: Any, work: Any, r: int, tier: int, model: Any) -> None:
    """The state is the sum of the later terms of row r, and its error."""
    total, error = like(work.state[0], model), real(work.state[1])
    for k in range(tables.end_tiers[tier + 1] - 1, tables.end_tiers[tier] - 1, -1):
        total, error = loose_add(total, like(work.near[r, k], model)), error + work.near_errors[r, k]
    work.state[0], work.state[1] = settled(total), error


@step
def match_at_zero(plan: Any, tables: Any, work: Any, i: int) -> None:
    """Add as much of the homogeneous solution as gives the value that the flow left at ρ."""
    node, last, state = plan.nodes[i], tables.terms - 1, work.state
    rest, error = work.arrivals[i], work.arrival_errors[i]
    for r in range(node.first_row, node.last_row):
        # The terms that are cut off fall by 1/REACH each, and are estimated by the last two.
        work.near_errors[r, last] += size(work.near[r, last]) + 0.5 * size(work.near[r, last - 1])
        if plan.rows[r].logs == 0:
            state[0], state[1] = 0.0, error
            _add_up(tables, work, r, rest)
            rest, error = rest - state[0], real(state[1])
    if node.C == ZERO:
        for r in range(node.first_row, node.last_row):
            if plan.rows[r].logs == 0 and plan.rows[r].resonance >= 0:
                work.near[r, plan.rows[r].resonance], work.near_errors[r, plan.rows[r].resonance] = rest, error
        return
    state[0], state[1], state[2] = 1.0, 0.0, 0.0
    _free_terms(plan, tables, work, i, work.z0[i] * (take(tables.radii, 2.0 * work.inner[i]) / work.sigma[i]))
    amount = rest / state[1]
    error = (error + size(amount) * (real(state[2]) + size(work.spare[last]))) * size(1.0 / rounded(state[1]))
    _add_free(tables, work, i, node.first_row, error, amount)
