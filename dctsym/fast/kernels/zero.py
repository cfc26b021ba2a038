"""The series J = ρ^a Σ c u^(μ+k) logˡ(u)/l! at zero, with u = t/ρ and the inner radius ρ of the node.

A row holds the c of one family μ and one l. The rows of a family follow each other by rising l.
"""

from typing import Any

from dctsym.fast.codes import REGULAR, WHOLE, ZERO
from dctsym.fast.kernels.lanes import like, magnitude, multiply_add, size, take
from dctsym.fast.kernels.series import add_source, clear, reciprocal
from dctsym.fast.kernels.steps import step

_ROUNDINGS = 4.0  # of one term and its weight; a pole comes from single terms, whose errors cannot average out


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
                add_source(tables, row, errors, work.near[theirs], work.near_errors[theirs], weight, slack, ratio)
                factor *= logarithm * reciprocal(tables, lost + 1.0)


@step
def _solve_row(plan: Any, tables: Any, work: Any, i: int, r: int, pull: Any) -> None:
    """Turn the source in row r into the solution; the row above is solved already. `pull` is ρ/σ."""
    node, row = plan.nodes[i], plan.rows[r]
    mu = 0.0 if row.family == REGULAR else plan.a if row.family == WHOLE else plan.a + 0.5
    gap = mu - plan.a - 0.5 * node.excess
    has_above = r + 1 < node.last_row and plan.rows[r + 1].family == row.family
    terms, errors = work.near[r], work.near_errors[r]
    above, above_errors = work.spare, work.spare_errors
    if has_above:
        above, above_errors = work.near[r + 1], work.near_errors[r + 1]
    z0, noise = work.z0[i], _ROUNDINGS * work.noise[i]
    if node.C == ZERO:
        inverse = -1.0 / z0
        for k in range(row.lowest, tables.terms):
            if k != row.resonance:
                factor = reciprocal(tables, gap + k)
                terms[k] = (terms[k] * inverse - above[k]) * factor
                errors[k] = (errors[k] * size(inverse) + above_errors[k]) * size(factor) + noise * size(terms[k])
            elif row.logs > 0:
                terms[k] = work.near[r - 1, k] * inverse
                errors[k] = work.near_errors[r - 1, k] * size(inverse) + noise * size(terms[k])
            else:
                terms[k], errors[k] = 0.0, 0.0
        return
    drift, term, error = z0 * pull, 0.0 * z0, 0.0 * noise
    drift_size, pull_size = size(drift), size(pull)
    for k in range(tables.terms - 1):
        source, source_error = terms[k], errors[k]
        terms[k], errors[k] = term, error
        factor = reciprocal(tables, mu + k + 1)
        fed, fed_error = pull * source, pull_size * source_error
        if has_above:
            fed = multiply_add(drift, above[k], fed - above[k + 1])
            fed_error += drift_size * above_errors[k] + above_errors[k + 1]
        gain = factor * (gap + k)
        term = multiply_add(drift * gain, term, fed * factor)
        error = multiply_add(drift_size * size(gain), error, fed_error * size(factor) + noise * magnitude(term))
    terms[tables.terms - 1], errors[tables.terms - 1] = term, error


@step
def solve_rows(plan: Any, tables: Any, work: Any, i: int) -> None:
    """Turn the node's sources into a solution of its equation."""
    clear(work.spare, work.spare_errors)
    pull = take(tables.radii, 2.0 * work.inner[i]) / work.sigma[i]
    for r in range(plan.nodes[i].last_row - 1, plan.nodes[i].first_row - 1, -1):
        _solve_row(plan, tables, work, i, r, pull)


@step
def match_at_zero(plan: Any, tables: Any, work: Any, i: int) -> None:
    """Add as much of the homogeneous solution as gives the value that the flow left at ρ."""
    node, last = plan.nodes[i], tables.terms - 1
    rest, error = work.arrivals[i], work.arrival_errors[i]
    for r in range(node.first_row, node.last_row):
        work.near_errors[r, last] += size(work.near[r, last]) + 0.5 * size(work.near[r, last - 1])
        if plan.rows[r].logs == 0:
            total = 0.0 * rest
            for k in range(last, -1, -1):
                total, error = total + work.near[r, k], error + work.near_errors[r, k]
            rest -= total
    if node.C == ZERO:
        for r in range(node.first_row, node.last_row):
            if plan.rows[r].logs == 0 and plan.rows[r].resonance >= 0:
                work.near[r, plan.rows[r].resonance], work.near_errors[r, plan.rows[r].resonance] = rest, error
        return
    pull = take(tables.radii, 2.0 * work.inner[i]) / work.sigma[i]
    drift, free, total = work.z0[i] * pull, work.spare, 0.0 * rest
    term, norm = total + 1.0, 0.0 * error
    for k in range(last + 1):
        free[k], work.spare_errors[k] = term, magnitude(term)
        norm += magnitude(term) * (1.0 + k)
        term *= drift * (reciprocal(tables, k + 1.0) * (k - plan.a - 0.5 * node.excess))
    for k in range(last, -1, -1):
        total += free[k]
    amount = rest / total
    error = (error + size(amount) * (work.noise[i] * norm + size(free[last]))) * size(1.0 / total)
    terms, errors, noise = work.near[node.first_row], work.near_errors[node.first_row], work.noise[i] * size(amount)
    for k in range(last + 1):
        terms[k] = multiply_add(amount, free[k], terms[k])
        errors[k] += (error + k * noise) * work.spare_errors[k]
