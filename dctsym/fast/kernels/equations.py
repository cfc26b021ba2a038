"""From the inputs to the coefficients of the equations, in balls with one limb more, and the path that suits them."""

import math
from typing import Any

from dctsym.fast.codes import (
    ADD,
    BLOCK_END,
    CONSTANT,
    DEGENERATE,
    INPUT,
    INVERT,
    MULTIPLY,
    OBSTRUCTED,
    REACH,
    RESCALE,
    SOLVED,
    TINY,
    UNSUITED,
    ZERO,
)
from dctsym.fast.kernels.decimals import decimal_tail
from dctsym.fast.kernels.lanes import (
    anywhere,
    both,
    imag,
    is_wide,
    maximum,
    minimum,
    power_of_two,
    real,
    rounded,
    size,
    spread,
    sqrt,
    take,
    where,
)
from dctsym.fast.kernels.steps import step
from dctsym.fast.storage import LANES

_LOST = 1e-6  # a coefficient with a larger relative error may be an exact zero, and the point is then DEGENERATE
_JUST_BELOW = 0.999  # keeps a radius that equals the end of a segment up to rounding from counting that segment


@step
def read_inputs(work: Any, call: Any, first: int) -> None:
    """Put the chosen points from `first` on into the lanes. A second limb that is NaN marks a float."""
    for lane in range(LANES):
        point = call.chosen[first + lane if first + lane < len(call.chosen) else first]
        work.block_lanes[0, 0, 0, lane] = call.log_mu_squared[point] if len(call.log_mu_squared) > 0 else 0.0
        for i in range(len(work.inputs)):
            radius = 0.0
            for part in range(2):
                limbs, last = work.input_lanes[i, part], work.decimals[i, part]
                for limb in range(len(limbs)):
                    limbs[limb, lane] = call.inputs[limb, i, point, part] if limb < len(call.inputs) else 0.0
                if math.isnan(limbs[1, lane]):
                    if limbs[0, lane] != last[0]:
                        last[0] = limbs[0, lane]
                        last[1], last[2] = decimal_tail(last[0])
                    limbs[1, lane] = last[1]
                    radius += last[2]
                radius += call.input_rounding * abs(limbs[0, lane])
            work.input_radius_lanes[i, 0, 0, lane] = radius


@step
def run_program(plan: Any, tables: Any, work: Any, first: int, last: int, scale: Any) -> None:
    """Run the steps from `first` to `last` in balls: a register's true value lies within its radius."""
    values, radii, rounding = work.registers, work.radii, tables.program_rounding
    for i in range(first, last):
        code, x, y = plan.steps[i, 0], plan.steps[i, 1], plan.steps[i, 2]
        if code == MULTIPLY:
            values[i] = values[x] * values[y]
            radius = (size(values[x]) + radii[x]) * radii[y] + size(values[y]) * radii[x]
        elif code <= INPUT:
            values[i] = plan.constants[x] if code == CONSTANT else work.inputs[x]
            radius = work.input_radii[x] if code == INPUT else spread(0.0)
        elif code == INVERT:
            values[i] = 1.0 / values[x]
            relative = radii[x] * size(values[i])
            radius = where(relative < 0.5, 2.0 * relative, math.inf) * size(values[i]) + rounding * size(values[i])
        elif code == RESCALE:
            values[i], radius = values[x] * scale, radii[x] * scale
        else:
            values[i] = values[x] + (values[y] if code == ADD else -values[y])
            radius = radii[x] + radii[y] + rounding * size(values[x])
        radii[i] = radius + rounding * size(values[i]) + (0.0 if i == ZERO else TINY)


@step
def choose_unit(plan: Any, work: Any, call: Any) -> tuple[Any, Any]:
    """A unit of mass squared in which the path can start at |η| = 1. Gives 1/unit and the points' states."""
    values, radii = work.registers, work.radii
    state = top = spread(0.0)
    for n in range(len(plan.positive)):
        state = where(real(values[plan.positive[n]]) > radii[plan.positive[n]], state, UNSUITED)
    for n in range(len(plan.damped)):  # then Im F ≤ 0, and every ray in the lower half plane is valid
        state = where(both(imag(values[plan.damped[n]]) <= 0.0, radii[plan.damped[n]] < math.inf), state, UNSUITED)
    for i in range(len(plan.nodes)):
        bound = largest = spread(0.0)
        for n in range(plan.nodes[i].first_entry, plan.nodes[i].last_entry):
            entry = plan.entries[n]
            if entry == BLOCK_END:
                bound, largest = bound + 0.5 * largest, spread(0.0)
            else:
                largest = maximum(size(values[entry]) + radii[entry], largest)
        work.bounds[i], top = bound, maximum(bound, top)
    scale = 1.0 / (REACH * top)
    return power_of_two(scale) if is_wide(work.z0[0]) or call.restores_unit == 0 else scale, state


@step
def set_up(plan: Any, tables: Any, work: Any, scale: Any, state: Any) -> Any:
    """Round the equations to the kernel's precision, with 2|z₀| + |C| near 1. Gives the points' states."""
    values, radii = work.registers, work.radii
    for i in range(len(plan.nodes)):
        node = plan.nodes[i]
        work.bounds[i] *= scale
        weight = power_of_two(1.0 / (2.0 * size(values[node.z0]) + size(values[node.C])))
        work.z0[i], work.sigma[i] = values[node.z0] * (2.0 * weight), values[node.C] * weight
        noise = 2.0 * radii[node.z0] * weight
        if node.C != ZERO:
            noise += radii[node.C] / size(values[node.C])
        for e in range(node.first_edge, node.last_edge):
            z = plan.edges[e].z
            work.weights[e], work.slack[e] = values[z] * weight, radii[z] * weight
        work.noise[i] = noise + tables.rounding
        state = where(both(noise < _LOST, weight > 0.0), state, DEGENERATE)
    return state


@step
def choose_ray(plan: Any, tables: Any, work: Any, state: Any) -> tuple[Any, Any]:
    """Take the ray η = ω·t that is farthest from the singular points, and write the equations in t."""
    nearest = work.cosines
    for candidate in range(len(tables.turns)):
        nearest[candidate] = -1.0
    for i in range(len(plan.nodes)):
        if plan.nodes[i].z0 != ZERO and plan.nodes[i].C != ZERO:
            point = rounded(work.sigma[i]) / rounded(work.z0[i])
            near, point = size(point) < REACH, point * (1.0 / size(point))
            point *= 1.0 / sqrt(real(point) * real(point) + imag(point) * imag(point))
            for candidate in range(len(tables.turns)):
                cosine = real(point * rounded(tables.turns[candidate]))
                nearest[candidate] = where(near, maximum(cosine, nearest[candidate]), nearest[candidate])
    best, ray = spread(math.inf), spread(0.0)
    for candidate in range(len(tables.turns)):
        best, ray = minimum(nearest[candidate], best), where(nearest[candidate] < best, candidate, ray)
    turn = take(tables.turns, ray)
    for i in range(len(plan.nodes)):
        work.sigma[i] *= turn
    return ray, maximum(where(best <= tables.clearance, SOLVED, OBSTRUCTED), state)


@step
def remoteness(plan: Any, work: Any) -> Any:
    """How far a singular point lies outside the range of its sector's F, at most. The reduction loses its powers."""
    worst = spread(0.0)
    for i in range(len(plan.nodes)):
        if plan.nodes[i].z0 != ZERO and plan.nodes[i].C != ZERO:
            worst = maximum(size(work.sigma[i]) / (size(work.z0[i]) * work.bounds[i]), worst)
    return worst


@step
def _ends_above(tables: Any, radius: Any) -> Any:
    """How many ends of segments lie above the radius."""
    count, place = spread(0.0), 0
    while place < len(tables.radii) and anywhere(real(tables.radii[place]) > radius):
        count, place = where(real(tables.radii[place]) > radius, count + 1.0, count), place + 2
    return count


@step
def choose_radii(plan: Any, tables: Any, work: Any, state: Any) -> tuple[Any, Any]:
    """Count, for each node, the segments before its series at infinity ends and before its series at zero starts."""
    limit, deepest = len(tables.radii) // 2, spread(0.0)
    for i in range(len(plan.nodes)):
        node, outer, inner = plan.nodes[i], spread(limit), spread(0.0)
        if node.scaleless == 0:
            outer = maximum(_ends_above(tables, _JUST_BELOW * REACH * work.bounds[i]) - 1.0, 0.0)
            if node.C != ZERO:
                inner = _ends_above(tables, size(work.sigma[i]) / (REACH * size(work.z0[i])))
            for e in range(node.first_edge, node.last_edge):
                child = plan.edges[e].child
                outer, inner = minimum(outer, work.outer[child]), maximum(inner, work.inner[child])
            inner = maximum(inner, outer)
        work.outer[i], work.inner[i], deepest = outer, inner, maximum(inner, deepest)
    state = maximum(where(deepest < limit, SOLVED, UNSUITED), state)
    for i in range(len(plan.nodes)):
        work.outer[i], work.inner[i] = where(state > SOLVED, 0, work.outer[i]), where(state > SOLVED, 0, work.inner[i])
    return where(state > SOLVED, 0, deepest), state
