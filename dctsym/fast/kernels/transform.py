"""The integral ∫ dt t^(δ−1) J, piece by piece and expanded in ε. Index j of a series in ε means ε^(j − poles)."""

import math
from typing import Any

from dctsym.fast.kernels.compiler import step
from dctsym.fast.kernels.lanes import both, like, log, maximum, multiply_add, power, real, size, take, where
from dctsym.fast.kernels.series import clear, reciprocal
from dctsym.fast.storage import LANES
from dctsym.fast.tables import DOUBLE_ROUNDING, DROPPED, GROUP

_SMALLEST = 1e-290
_LAST_ROUNDINGS = 5 * DOUBLE_ROUNDING  # of the unit of mass, the lines' factors and the result


@step
def _add_moments(moments: Any, terms: Any, weights: Any, counts: Any) -> None:
    """moments[j] += Σ_k terms[k]·weights[k, j], for GROUP orders at once, over the terms that matter to them."""
    for group in range(len(counts)):
        j = GROUP * group
        first, second, third, fourth = moments[j], moments[j + 1], moments[j + 2], moments[j + 3]
        for k in range(min(counts[group], len(terms)) - 1, -1, -1):
            first, second = first + terms[k] * weights[k, j], second + terms[k] * weights[k, j + 1]
            third, fourth = third + terms[k] * weights[k, j + 2], fourth + terms[k] * weights[k, j + 3]
        moments[j], moments[j + 1], moments[j + 2], moments[j + 3] = first, second, third, fourth


@step
def _deposit(plan: Any, tables: Any, work: Any, target: int, place: Any, offset: Any, first: int, mask: Any) -> None:
    """Add the moments from index `first` on, times t^(degree − Lε), to the sums. t is the radius at `place`."""
    moments, errors, factors, sizes = work.moments, work.moment_errors, work.factors, work.factor_sizes
    count = work.sums.shape[1]
    factor = take(tables.powers[plan.targets[target].degree], place)
    logarithm = like((tables.log_ratio[0] * place - offset) * plan.loops, factor)
    floor = DROPPED * errors[plan.poles]
    for n in range(count - first):
        factors[n], sizes[n] = factor, size(factor) * (1.0 + 0.25 * n)
        factor *= logarithm * reciprocal(tables, n + 1.0)
    for j in range(first, count):
        errors[j] += 2.0 * tables.rounding * size(moments[j])
        if j > plan.poles:
            errors[j] += floor
    for j in range(first, count):
        total, error = moments[j] * factors[0], errors[j] * sizes[0]
        for n in range(1, j - first + 1):
            total, error = total + moments[j - n] * factors[n], error + errors[j - n] * sizes[n]
        error += (j - first) * tables.rounding * size(total)  # of the additions above
        total += work.sums[target, j]
        work.sums[target, j] = where(mask, total, work.sums[target, j])
        work.sum_errors[target, j] += where(mask, error + 0.5 * tables.rounding * size(total), 0.0)


@step
def integrate_segment(plan: Any, tables: Any, work: Any, target: int, segment: int, offset: Any, mask: Any) -> None:
    i, degree = plan.targets[target].node, plan.targets[target].degree
    clear(work.moments, work.moment_errors)
    _add_moments(work.moments[plan.poles :], work.series[i], tables.weights[degree], tables.counts[degree])
    errors = work.moment_errors[plan.poles :]
    _add_moments(errors, work.station_errors[i], tables.station_weights[degree], tables.counts[degree])
    _deposit(plan, tables, work, target, 0.0 * work.inner[i] + (2 * segment + 1), offset, plan.poles, mask)


@step
def integrate_ends(plan: Any, tables: Any, work: Any, target: int, offset: Any) -> None:
    record = plan.targets[target]
    node, everywhere = plan.nodes[record.node], work.inner[record.node] >= 0.0
    for at_zero in (False, True):
        clear(work.moments, work.moment_errors)
        for n in range(node.last_row - node.first_row if at_zero else 1):
            terms, errors, end = work.far[record.node], work.far_errors[record.node], record.degree
            if at_zero:
                r, end = node.first_row + n, tables.ends[record.first_end + n]
                terms, errors = work.near[r, plan.rows[r].lowest :], work.near_errors[r, plan.rows[r].lowest :]
            _add_moments(work.moments, terms, tables.end_weights[end], tables.end_counts[end])
            _add_moments(work.moment_errors, errors, tables.end_sizes[end], tables.end_counts[end])
        place = 2.0 * (work.inner[record.node] if at_zero else work.outer[record.node])
        _deposit(plan, tables, work, target, place, offset, 0, everywhere)


@step
def apply_prefactors(plan: Any, tables: Any, work: Any, scale: Any, ray: Any) -> None:
    """Multiply by Γ(−a)/Γ(δ), the ray's phase, the normalization and the unit of mass."""
    count = work.sums.shape[1]
    drift = 4 * DOUBLE_ROUNDING * plan.loops * (size(log(scale)) + abs(tables.log_mu_squared))
    for degree in range(len(tables.degrees)):
        unit = power(scale, -tables.degrees[degree])
        unit = where(unit > _SMALLEST, unit, math.nan)
        rounding = 2 * tables.degree_errors[degree] * size(log(scale))
        prefactor, sizes = work.moments, work.factor_sizes
        for n in range(count):
            prefactor[n] = take(tables.prefactors[degree, n], ray)
            sizes[n] = size(prefactor[n])
        for target in range(len(plan.targets)):
            if plan.targets[target].degree != degree:
                continue
            sums, errors, lower = work.sums[target], work.sum_errors[target], 0.0 * unit
            for j in range(count):
                errors[j] += tables.rounding * size(sums[j])
                total, error = prefactor[0] * sums[j], sizes[0] * errors[j]
                for n in range(1, j + 1):
                    total, error = multiply_add(prefactor[n], sums[j - n], total), error + sizes[n] * errors[j - n]
                error, lower = error + (rounding + j * tables.rounding) * size(total) + drift * lower, size(total)
                work.results[target, j], work.result_errors[target, j] = total * unit, error * unit


@step
def judge(plan: Any, work: Any, first: int, last: int) -> Any:
    """Clear the poles that are 0 within their errors, and give the worst error up to index `last` over its scale."""
    worst = 0.0 * real(work.registers[0])
    for target in range(len(plan.targets)):
        values, errors = work.results[target], work.result_errors[target]
        scale = pending = 0.0 * real(work.registers[0])
        for j in range(len(values)):
            if j < plan.poles:
                absent = both(size(values[j]) <= errors[j], scale <= 0.0)
                errors[j] += where(absent, size(values[j]), 0.0)
                values[j] = where(absent, 0.0, values[j])
            if j < first:  # the result has no room for it
                worst = where(size(values[j]) <= 0.0, worst, math.inf)
            scale = maximum(size(values[j]) / 1.083 - errors[j], scale)
            if j <= last:
                pending = maximum(errors[j], pending)
                worst = where(size(values[j]) + errors[j] < math.inf, worst, math.inf)
            worst = where(scale > 0.0, maximum((pending + _SMALLEST) / scale, worst), worst)
            pending = where(scale > 0.0, 0.0, pending)
        worst = where(scale > 0.0, worst, maximum(worst, 1.0))
    return worst + 1.42 * _LAST_ROUNDINGS


@step
def write_results(plan: Any, tables: Any, work: Any, first: int, lowest: int, values: Any, errors: Any) -> None:
    """Fill values[limb, point, integral, k] and errors[point, integral, k] from index `lowest` of the series on."""
    rounding = _LAST_ROUNDINGS if tables.restores_unit else tables.rounding
    for integral, target in enumerate(plan.outputs):
        factor = like(plan.factors[integral], work.output[0])
        for k in range(errors.shape[2]):
            work.output[k], work.output_errors[k] = 0.0, 0.0
            if target >= 0:
                value = work.results[target, lowest + k] * factor
                error = work.result_errors[target, lowest + k] * size(factor) + 1.42 * rounding * size(value)
                work.output[k], work.output_errors[k] = value, error
        for lane in range(min(LANES, len(errors) - first)):
            for k in range(errors.shape[2]):
                for limb in range(len(values)):
                    re, im = work.output_lanes[k, 0, limb, lane], work.output_lanes[k, 1, limb, lane]
                    values[limb, first + lane, integral, k] = complex(re + 0.0, im + 0.0)
                errors[first + lane, integral, k] = work.output_error_lanes[k, 0, 0, lane]
