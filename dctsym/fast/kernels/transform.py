"""The integral ∫ dt t^(δ−1) J, piece by piece and expanded in ε. Index j of a series in ε means ε^(j − poles).

The sums lack the prefactors. The errors of J include them at once, since they largely cancel against t^(−Lε).
"""

import math
from typing import Any

from dctsym.fast.codes import DOUBLE_ROUNDING, DROPPED, GROUP, LAST_ROUNDINGS
from dctsym.fast.kernels.lanes import (
    anywhere,
    both,
    independent,
    is_wide,
    like,
    log,
    loose_multiply_add,
    magnitude,
    maximum,
    multiply_add,
    power,
    real,
    rounded,
    size,
    spread,
    take,
    where,
)
from dctsym.fast.kernels.series import clear, reciprocal
from dctsym.fast.kernels.spans import after
from dctsym.fast.kernels.steps import step, tiers_downwards
from dctsym.fast.storage import LANES

# These margins enter the reported errors, and are measured by tests/benchmarks/error_estimate.py.
_ROUNDINGS = 4.0  # the error of the sums, in units of the typical size of their roundings
_OF_MOMENT = 0.7  # the roundings of a moment, whose terms fall off quickly
_OF_ADDITION = 0.5  # that of adding a piece to the sum
_PER_ORDER = 0.25  # what each further term of a product of series adds

_SMALLEST = 1e-290  # a result below this is too near to underflow to be trusted
_SIZE_EXCESS = 1.083  # `size` overstates a modulus by at most this factor
_WHOLE = 1.5 * 2.0**52  # adding it rounds to a whole number


@step
def log_unit(tables: Any, scale: Any, own_mu: Any) -> Any:
    """log(unit/μ²). With several limbs the unit is a power of two, so that this is as precise as they are."""
    logarithm = like(log(scale), tables.logarithms[1])
    if is_wide(tables.steps[0]):
        logarithm = (log(scale) * (1 / math.log(2.0)) + _WHOLE - _WHOLE) * tables.logarithms[1]
    return -(logarithm + tables.logarithms[2] + own_mu)


@step
def start_sums(tables: Any, work: Any, ray: Any) -> None:
    """Take each lane's prefactors for its ray, and clear the sums."""
    for degree in range(len(work.prefactors)):
        for n in range(len(work.factors)):
            work.prefactors[degree, n] = take(tables.prefactors[degree, n], ray)
    for target in range(len(work.sums)):
        for j in range(len(work.factors)):
            work.sums[target, j], work.sum_sizes[target, j], work.result_errors[target, j] = 0.0, 0.0, 0.0


@tiers_downwards
def _add_moments(moments: Any, terms: Any, ends: Any, weights: Any, counts: Any, tier: int, model: Any) -> None:
    """moments[j] += Σ terms[k]·weights[k, j] over a tier. Each GROUP of orders has its own count of terms."""
    first, last = ends[tier], ends[tier + 1] if ends[tier + 1] < len(terms) else len(terms)
    for group in range(len(counts)):
        j, stop = GROUP * group, counts[group] if counts[group] < last else last
        if stop <= first:
            continue
        m0 = m1 = m2 = m3 = like(0.0 * rounded(terms[0]), model)
        for k in range(stop - 1, first - 1, -1):
            term, row = like(terms[k], model), weights[k]
            m0 = loose_multiply_add(term, like(row[j], model), m0)
            m1 = loose_multiply_add(term, like(row[j + 1], model), m1)
            m2 = loose_multiply_add(term, like(row[j + 2], model), m2)
            m3 = loose_multiply_add(term, like(row[j + 3], model), m3)
        moments[j], moments[j + 1] = moments[j] + m0, moments[j + 1] + m1
        moments[j + 2], moments[j + 3] = moments[j + 2] + m2, moments[j + 3] + m3


@step
def _expand_power(plan: Any, tables: Any, work: Any, degree: int, place: Any, offset: Any) -> None:
    """The series of t^(degree − Lε) for the radius t at `place`, and the sizes of its product with the prefactors."""
    factors, prefactors = work.factors, work.prefactors[degree]
    factor = take(tables.powers[degree], place)
    logarithm = like((tables.logarithms[0] * place - offset) * plan.loops, factor)
    for n in range(len(factors)):
        factors[n], factor = factor, factor * (logarithm * reciprocal(tables, n + 1.0))
        total = rounded(prefactors[n]) * real(factors[0])
        for k in range(n):
            total = multiply_add(rounded(prefactors[k]), real(factors[n - k]), total)
        work.factor_sizes[n] = size(total)


@step
def _deposit(plan: Any, tables: Any, work: Any, target: int, first: int, mask: Any) -> None:
    """Add the moments from index `first` on, times the factors, to the sums."""
    moments, errors, factors, sizes = work.moments, work.moment_errors, work.factors, work.factor_sizes
    floor = DROPPED * errors[plan.poles]
    for j in range(first, len(factors)):
        own = _OF_MOMENT * tables.rounding * magnitude(moments[j]) + (floor if j > plan.poles else spread(0.0))
        errors[j] = independent(errors[j], own)
        total, error = moments[j] * factors[0], errors[j] * sizes[0]
        for n in range(1, j - first + 1):
            total = loose_multiply_add(moments[j - n], factors[n], total)
            error = multiply_add(errors[j - n], sizes[n], error)
        rounding = (1.0 + _PER_ORDER * (j - first)) * magnitude(total)
        total += work.sums[target, j]
        work.sums[target, j] = where(mask, total, work.sums[target, j])
        rounding = where(mask, independent(rounding, _OF_ADDITION * magnitude(total)), 0.0)
        work.sum_sizes[target, j] = independent(work.sum_sizes[target, j], rounding)
        work.result_errors[target, j] += where(mask, error, 0.0)


@step
def integrate_segment(plan: Any, tables: Any, work: Any, segment: int, offset: Any) -> None:
    """Add the segment to each target whose flow passes it. The targets stand in the order of their degrees."""
    expanded = -1
    for target in range(len(plan.targets)):
        i, degree = plan.targets[target].node, plan.targets[target].degree
        inside = both(work.outer[i] <= segment, work.inner[i] > segment)
        if anywhere(inside):
            if degree != expanded:
                _expand_power(plan, tables, work, degree, spread(2 * segment + 1), offset)
                expanded = degree
            clear(work.moments, work.moment_errors)
            moments, series, lengths = after(work.moments, plan.poles), work.series[plan.nodes[i].slot], work.lengths[i]
            weights, counts, model = tables.weights[degree], tables.counts[degree], work.factors[0]
            _add_moments(moments, series, lengths, weights, counts, model)
            errors, sizes = after(work.moment_errors, plan.poles), tables.station_weights[degree]
            _add_moments(errors, work.station_errors[i], tables.stations, sizes, counts, rounded(model))
            _deposit(plan, tables, work, target, plan.poles, inside)


@step
def _add_end_errors(work: Any, errors: Any, sizes: Any, cut: int) -> None:
    """The terms from `cut` on share the largest of their weights, which is that of the first."""
    rest = spread(0.0)
    for k in range(cut, len(errors)):
        rest += errors[k]
    for j in range(len(work.factors)):
        total = multiply_add(rest, sizes[cut, j], work.moment_errors[j])
        for k in range(cut if cut < len(errors) else len(errors)):
            total = multiply_add(errors[k], sizes[k, j], total)
        work.moment_errors[j] = total


@step
def integrate_ends(plan: Any, tables: Any, work: Any, offset: Any) -> None:
    """Add the pieces beyond each target's outer radius and within its inner one, term by term. They hold all poles."""
    for target in range(len(plan.targets)):
        record = plan.targets[target]
        node = plan.nodes[record.node]
        for at_zero in range(2):
            clear(work.moments, work.moment_errors)
            for n in range(node.last_row - node.first_row if at_zero > 0 else 1):
                terms, errors, end = work.far[record.node], work.far_errors[record.node], record.degree
                if at_zero > 0:
                    r, end = node.first_row + n, tables.ends[record.first_end + n]
                    terms = after(work.near[r], plan.rows[r].lowest)
                    errors = after(work.near_errors[r], plan.rows[r].lowest)
                counts, model = tables.end_counts[end], work.factors[0]
                _add_moments(work.moments, terms, tables.end_tiers, tables.end_weights[end], counts, model)
                _add_end_errors(work, errors, tables.end_sizes[end], tables.end_cuts[end])
            place = 2.0 * (work.inner[record.node] if at_zero > 0 else work.outer[record.node])
            _expand_power(plan, tables, work, record.degree, place, offset)
            _deposit(plan, tables, work, target, 0, place >= 0.0)


@step
def apply_prefactors(plan: Any, tables: Any, work: Any) -> None:
    """Multiply the sums by Γ(−a)/Γ(δ), the ray's phase and the normalization."""
    sizes, expanded = work.factor_sizes, -1
    for target in range(len(plan.targets)):
        degree = plan.targets[target].degree
        prefactors, sums, sum_sizes = work.prefactors[degree], work.sums[target], work.sum_sizes[target]
        if degree != expanded:
            expanded = degree
            for n in range(len(sums)):
                sizes[n] = size(prefactors[n])
        for j in range(len(sums)):
            sum_sizes[j] = independent(sum_sizes[j], magnitude(sums[j]))
            total, error = 0.0 * sums[j], spread(0.0)
            for n in range(j + 1):
                total = multiply_add(prefactors[n], sums[j - n], total)
                error = independent(error, sizes[n] * sum_sizes[j - n])
            error = _ROUNDINGS * tables.rounding * independent(error, _PER_ORDER * j * size(total))
            work.results[target, j] = total
            work.result_errors[target, j] = independent(error, work.result_errors[target, j])


@step
def restore_unit(plan: Any, tables: Any, work: Any, scale: Any, own_mu: Any) -> None:
    """Multiply the wanted results by unit^degree, and add the error of log(unit/μ²), which multiplies ε."""
    logarithm, unit = size(log(scale)), scale
    drift = tables.rounding * (logarithm + size(tables.logarithms[2]))
    drift = 2.0 * plan.loops * (drift + DOUBLE_ROUNDING * where(size(own_mu) > 0.0, size(own_mu) + 1.0, 0.0))
    for n in range(len(plan.wanted)):
        values, errors = work.results[plan.wanted[n]], work.result_errors[plan.wanted[n]]
        if n == 0 or plan.degrees[n, 0] != plan.degrees[n - 1, 0]:
            unit = power(scale, -plan.degrees[n, 0])
            unit = where(unit > _SMALLEST, unit, math.nan)
        rounding, lower = 2 * abs(plan.degrees[n, 1]) * logarithm, spread(0.0)
        for j in range(len(values)):
            error, lower = independent(errors[j], drift * lower) + rounding * size(values[j]), size(values[j])
            values[j], errors[j] = values[j] * unit, error * unit


@step
def judge(plan: Any, work: Any, first: int, last: int) -> Any:
    """Clear the poles that are 0 within their errors, and give the worst error up to index `last` over its scale."""
    worst = spread(0.0)
    for n in range(len(plan.wanted)):
        values, errors = work.results[plan.wanted[n]], work.result_errors[plan.wanted[n]]
        scale = pending = spread(0.0)
        for j in range(len(values)):
            if j < plan.poles:
                absent = both(size(values[j]) <= errors[j], scale <= 0.0)
                errors[j] += where(absent, size(values[j]), 0.0)
                values[j] = where(absent, 0.0, values[j])
            if j < first:  # the result has no room for it
                worst = where(size(values[j]) <= 0.0, worst, math.inf)
            scale = maximum(size(values[j]) * (1 / _SIZE_EXCESS) - errors[j], scale)
            if j <= last:
                pending = maximum(errors[j], pending)
                worst = where(size(values[j]) + errors[j] < math.inf, worst, math.inf)
            worst = where(scale > 0.0, maximum((pending + _SMALLEST) / scale, worst), worst)
            pending = where(scale > 0.0, 0.0, pending)
        worst = where(scale > 0.0, worst, maximum(worst, 1.0))
    return worst


@step
def write_results(plan: Any, tables: Any, work: Any, call: Any, first: int) -> None:
    """Multiply by the signs and the factors of the lines, and copy the lanes to the points from `first` on."""
    rounding = LAST_ROUNDINGS if call.restores_unit > 0 else 2 * tables.rounding
    count, lanes = len(call.errors[0, 0]), len(call.chosen) - first
    for integral in range(len(plan.outputs)):
        target, factor = plan.outputs[integral], like(plan.factors[integral], work.output[0])
        for k in range(count):
            work.output[k], work.output_errors[k] = 0.0, 0.0
            if target >= 0 and call.lowest + k >= 0:
                value = work.results[target, call.lowest + k] * factor
                error = work.result_errors[target, call.lowest + k] * size(factor) + rounding * size(value)
                work.output[k], work.output_errors[k] = value, error
        for lane in range(lanes if lanes < LANES else LANES):
            point = call.chosen[first + lane]
            for limb in range(len(call.values)):
                row = call.values[limb, point, integral]
                for k in range(count):  # adding 0 turns −0 into 0
                    row[k, 0] = work.output_lanes[k, 0, limb, lane] + 0.0
                    row[k, 1] = work.output_lanes[k, 1, limb, lane] + 0.0
            for k in range(count):
                call.errors[point, integral, k] = work.output_error_lanes[k, 0, 0, lane]
