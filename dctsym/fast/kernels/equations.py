"""From the inputs to the coefficients of the equations, in balls of two limbs or more, and the path that suits them."""

import math
from typing import Any

from dctsym.fast.kernels.compiler import step
from dctsym.fast.kernels.decimals import decimal_tail
from dctsym.fast.kernels.lanes import (
    both,
    ceil,
    exp2,
    imag,
    log,
    maximum,
    minimum,
    real,
    rounded,
    size,
    sqrt,
    take,
    where,
)
from dctsym.fast.plan import BLOCK_END
from dctsym.fast.program import ADD, CONSTANT, INPUT, INVERT, MULTIPLY, SUBTRACT, ZERO
from dctsym.fast.storage import LANES
from dctsym.fast.tables import REACH

_UNDERFLOW = 1e-305
_LOST = 1e-6  # a coefficient with a larger relative error may be an exact zero

# What became of a point; where several apply, the largest counts.
SOLVED, OBSTRUCTED, UNSUITED, DEGENERATE = range(4)


@step
def read_inputs(work: Any, inputs: Any, first: int) -> None:
    """Put the points from `first` on into the lanes. A second limb that is NaN marks a float."""
    for i in range(inputs.shape[1]):
        for lane in range(LANES):
            point = min(first + lane, inputs.shape[2] - 1)
            for limb in range(work.input_lanes.shape[2]):
                x = inputs[limb, i, point] if limb < len(inputs) else 0j
                work.input_lanes[i, 0, limb, lane], work.input_lanes[i, 1, limb, lane] = x.real, x.imag
            radius = 0.0
            for part in range(2):
                if math.isnan(work.input_lanes[i, part, 1, lane]):
                    work.input_lanes[i, part, 1, lane], doubt = decimal_tail(work.input_lanes[i, part, 0, lane])
                    radius += doubt
            work.input_radius_lanes[i, 0, 0, lane] = radius


@step
def _run(plan: Any, work: Any, first: int, last: int, scale: Any, rounding: float) -> None:
    values, radii = work.registers, work.radii
    for i in range(first, last):
        code, x, y = plan.steps[i, 0], plan.steps[i, 1], plan.steps[i, 2]
        if code == MULTIPLY:
            values[i] = values[x] * values[y]
            radius = (size(values[x]) + radii[x]) * radii[y] + size(values[y]) * radii[x]
        elif code in (ADD, SUBTRACT):
            values[i] = values[x] + values[y] if code == ADD else values[x] - values[y]
            radius = radii[x] + radii[y] + rounding * size(values[x])
        elif code == INVERT:
            values[i] = 1.0 / values[x]
            relative = radii[x] * size(values[i])
            radius = where(relative < 0.5, 2.0 * relative * size(values[i]), math.inf)
        elif code == INPUT:
            values[i], radius = work.inputs[x], work.input_radii[x]
        elif code == CONSTANT:
            values[i] = plan.constants[x]
            radius = rounding * size(values[i])
        else:
            values[i], radius = values[x] * scale, radii[x] * scale
        radii[i] = 0.0 if i == ZERO else radius + rounding * size(values[i]) + _UNDERFLOW


@step
def set_up(plan: Any, tables: Any, work: Any) -> tuple[Any, Any]:
    """Fill in the equations in a unit in which the path starts at |η| = 1. Gives 1/unit and the points' states."""
    values, radii = work.registers, work.radii
    scale = state = top = size(plan.constants[ZERO])
    _run(plan, work, 0, plan.rescaled, scale, tables.program_rounding)
    for i in plan.positive:
        state = where(real(values[i]) > radii[i], state, UNSUITED)
    for i in plan.damped:  # then Im F ≤ 0, and every ray in the lower half plane is valid
        state = where(both(imag(values[i]) <= 0.0, radii[i] < math.inf), state, UNSUITED)
    for i, node in enumerate(plan.nodes):
        bound = largest = size(plan.constants[ZERO])
        for entry in plan.entries[node.first_entry : node.last_entry]:
            if entry == BLOCK_END:
                bound, largest = bound + 0.5 * largest, 0.0 * largest
            else:
                largest = maximum(size(values[entry]) + radii[entry], largest)
        work.bounds[i], top = bound, maximum(bound, top)
    scale = 1.0 / (REACH * top)
    if not tables.restores_unit:
        scale = exp2(-ceil(log(scale) * (-1.0 / math.log(2.0))))
    _run(plan, work, plan.rescaled, len(plan.steps), scale, tables.program_rounding)
    for i, node in enumerate(plan.nodes):
        work.bounds[i] *= scale
        weight = 1.0 / (2.0 * size(values[node.z0]) + size(values[node.C]))
        work.z0[i], work.sigma[i] = values[node.z0] * (2.0 * weight), values[node.C] * weight
        noise = 2.0 * radii[node.z0] * weight
        if node.C != ZERO:
            noise += radii[node.C] / size(values[node.C])
        for e in range(node.first_edge, node.last_edge):
            z = plan.edges[e].z
            work.weights[e], work.slack[e] = values[z] * weight, radii[z] * weight
        work.noise[i] = noise + tables.rounding
        state = where(both(noise < _LOST, weight > 0.0), state, DEGENERATE)
    return scale, state


@step
def choose_ray(plan: Any, tables: Any, work: Any, state: Any) -> tuple[Any, Any]:
    """Take the ray η = ω·t that is farthest from the singular points, and write the equations in t."""
    best, ray = 0.0 * state + math.inf, 0.0 * state
    for candidate in range(len(tables.turns)):
        nearest = 0.0 * state - 1.0
        for i, node in enumerate(plan.nodes):
            if node.z0 != ZERO and node.C != ZERO:
                point = rounded(work.sigma[i]) / rounded(work.z0[i]) * rounded(tables.turns[candidate])
                x, y = real(point) / size(point), imag(point) / size(point)
                nearest = where(size(point) < REACH, maximum(x / sqrt(x * x + y * y), nearest), nearest)
        best, ray = minimum(nearest, best), where(nearest < best, candidate, ray)
    turn = take(tables.turns, ray)
    for i in range(len(plan.nodes)):
        work.sigma[i] *= turn
    return ray, maximum(where(best <= tables.clearance, SOLVED, OBSTRUCTED), state)


@step
def choose_radii(plan: Any, tables: Any, work: Any, state: Any) -> tuple[Any, Any]:
    """Count, for each node, the segments before its series at infinity ends and before its series at zero starts."""
    per_segment, limit = -0.5 / real(tables.log_ratio[0]), len(tables.radii) // 2
    deepest = 0.0 * state
    for i, node in enumerate(plan.nodes):
        outer, inner = 0.0 * state + limit, 0.0 * state
        if not node.scaleless:
            outer = maximum(ceil(per_segment * log(REACH * work.bounds[i]) - 0.999), 0.0)
            if node.C != ZERO:
                inner = ceil(per_segment * log(size(work.sigma[i]) / (REACH * size(work.z0[i]))))
            for edge in plan.edges[node.first_edge : node.last_edge]:
                outer, inner = minimum(outer, work.outer[edge.child]), maximum(inner, work.inner[edge.child])
            inner = maximum(inner, outer)
        work.outer[i], work.inner[i], deepest = outer, inner, maximum(inner, deepest)
    state = maximum(where(deepest <= limit, SOLVED, UNSUITED), state)
    for i in range(len(plan.nodes)):
        work.outer[i], work.inner[i] = where(state > SOLVED, 0, work.outer[i]), where(state > SOLVED, 0, work.inner[i])
    return where(state > SOLVED, 0, deepest), state
