"""The kernel that takes points, LANES at a time, through all stages."""

import math
from typing import Any

from dctsym.fast.codes import SOLVED
from dctsym.fast.kernels.compiler import Kernel
from dctsym.fast.kernels.equations import (
    choose_radii,
    choose_ray,
    choose_unit,
    read_inputs,
    remoteness,
    run_program,
    set_up,
)
from dctsym.fast.kernels.infinity import expand_at_infinity, value_outside
from dctsym.fast.kernels.lanes import anywhere, spread, where
from dctsym.fast.kernels.reduction import combine, take_masters
from dctsym.fast.kernels.samples import follow_error, restart_samples
from dctsym.fast.kernels.segments import collect_children, solve_segment
from dctsym.fast.kernels.transform import (
    apply_prefactors,
    integrate_ends,
    integrate_segment,
    judge,
    log_unit,
    restore_unit,
    start_sums,
    write_results,
)
from dctsym.fast.kernels.zero import collect_sources, match_at_zero, solve_rows
from dctsym.fast.storage import LANES


@Kernel
def solve_points(plan: Any, tables: Any, work: Any, call: Any) -> None:
    """Fill in the results of the call's chosen points. No point affects another."""
    for first in range(0, len(call.chosen), LANES):
        read_inputs(work, call, first)
        own_mu = work.block[0]
        run_program(plan, tables, work, 0, plan.rescaled, spread(1.0))
        scale, state = choose_unit(plan, work, call)
        run_program(plan, tables, work, plan.rescaled, len(plan.steps), scale)
        ray, state = choose_ray(plan, tables, work, set_up(plan, tables, work, scale, state))
        segments, state = choose_radii(plan, tables, work, state)
        work.block[0], work.block[1], work.block[2] = state, math.inf, scale
        work.block[3], work.block[4] = segments, remoteness(plan, work)
        if call.survey == 0 and anywhere(state <= SOLVED):
            scale = scale if call.restores_unit > 0 else spread(1.0)
            offset = log_unit(tables, scale, own_mu)
            start_sums(tables, work, ray)
            for i in range(len(plan.nodes)):
                expand_at_infinity(plan, tables, work, i)
            segment = 0
            while anywhere(segments >= segment):
                work.active[0] = where(segments > segment, 1.0, 0.0)
                for i in range(len(plan.nodes)):
                    work.values[i] = work.next_values[i]
                    if anywhere(work.outer[i] >= segment):
                        value_outside(tables, work, i, segment)
                        restart_samples(tables, work, i, segment, work.outer[i] >= segment)
                    arriving = work.inner[i] >= segment
                    work.arrivals[i] = where(arriving, work.values[i], work.arrivals[i])
                    work.arrival_errors[i] = where(arriving, work.errors[i], work.arrival_errors[i])
                    if anywhere(segments > segment):
                        error = collect_children(plan, tables, work, i, tables.radii[2 * segment + 1])
                        follow_error(plan, tables, work, i, segment, error + solve_segment(plan, tables, work, i))
                integrate_segment(plan, tables, work, segment, offset)
                segment += 1
            for i in range(len(plan.nodes)):
                collect_sources(plan, tables, work, i)
                solve_rows(plan, tables, work, i)
                match_at_zero(plan, tables, work, i)
            integrate_ends(plan, tables, work, offset)
            apply_prefactors(plan, tables, work)
            if len(plan.combinations) > 0:
                take_masters(plan, tables, work)
                for i in range(len(plan.combinations)):
                    combine(plan, tables, work, i)
            restore_unit(plan, tables, work, scale, own_mu)
            loss = judge(plan, work, call.lowest, call.lowest + len(call.errors[0, 0]) - 1)
            work.block[1] = where(state <= SOLVED, loss, math.inf)
            write_results(plan, tables, work, call, first)
        for lane in range(LANES):
            if first + lane < len(call.chosen):
                for n in range(len(call.verdicts)):
                    call.verdicts[n, first + lane] = work.block_lanes[n, 0, 0, lane]
