"""The kernel that takes points, LANES at a time, through all stages."""

import math
from typing import Any

from dctsym.fast.kernels.compiler import kernel
from dctsym.fast.kernels.equations import SOLVED, choose_radii, choose_ray, read_inputs, set_up
from dctsym.fast.kernels.infinity import expand_at_infinity, value_outside
from dctsym.fast.kernels.lanes import anywhere, both, log, where
from dctsym.fast.kernels.segments import solve_segment
from dctsym.fast.kernels.series import clear
from dctsym.fast.kernels.transform import apply_prefactors, integrate_ends, integrate_segment, judge, write_results
from dctsym.fast.kernels.zero import expand_at_zero
from dctsym.fast.storage import LANES


@kernel
def solve_points(plan: Any, tables: Any, work: Any, inputs: Any, lowest: int, found: Any) -> None:
    """Fill `found` for inputs[limb, input, point], from index `lowest` of the series on. No point affects another."""
    for first in range(0, len(found.states), LANES):
        read_inputs(work, inputs, first)
        scale, state = set_up(plan, tables, work)
        ray, state = choose_ray(plan, tables, work, state)
        segments, state = choose_radii(plan, tables, work, state)
        work.verdict[0], work.verdict[1], work.verdict[2] = state, math.inf, scale
        if anywhere(state <= SOLVED):
            scale = scale if tables.restores_unit else 1.0
            offset = -log(scale) - tables.log_mu_squared
            for target in range(len(plan.targets)):
                clear(work.sums[target], work.sum_errors[target])
            for i in range(len(plan.nodes)):
                expand_at_infinity(plan, tables, work, i)
            segment = 0
            while anywhere(segments >= segment):
                for i in range(len(plan.nodes)):
                    if anywhere(work.outer[i] >= segment):
                        value_outside(tables, work, i, segment)
                    arriving = work.inner[i] >= segment
                    work.arrivals[i] = where(arriving, work.values[i], work.arrivals[i])
                    work.arrival_errors[i] = where(arriving, work.errors[i], work.arrival_errors[i])
                    if anywhere(segments > segment):
                        solve_segment(plan, tables, work, i, tables.radii[2 * segment + 1])
                for target, record in enumerate(plan.targets):
                    inside = both(work.outer[record.node] <= segment, work.inner[record.node] > segment)
                    if anywhere(inside):
                        integrate_segment(plan, tables, work, target, segment, offset, inside)
                segment += 1
            for i in range(len(plan.nodes)):
                expand_at_zero(plan, tables, work, i)
            for target in range(len(plan.targets)):
                integrate_ends(plan, tables, work, target, offset)
            apply_prefactors(plan, tables, work, scale, ray)
            work.verdict[1] = judge(plan, work, lowest, lowest + found.errors.shape[2] - 1)
            write_results(plan, tables, work, first, lowest, found.values, found.errors)
        for lane in range(min(LANES, len(found.states) - first)):
            found.states[first + lane] = work.verdict_lanes[0, 0, 0, lane]
            found.scales[first + lane] = work.verdict_lanes[2, 0, 0, lane]
            found.losses[first + lane] = work.verdict_lanes[1, 0, 0, lane]
