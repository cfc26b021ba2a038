"""The memory in which the kernel works on one block of points."""

import threading
from functools import lru_cache
from typing import Any

import numpy as np

from dctsym.errors import LimitError
from dctsym.fast.codes import GROUP, STATIONS, Verdicts
from dctsym.fast.launching.tables import Tables
from dctsym.fast.planning.plan import Layout
from dctsym.fast.storage import LANES, Packed, doubles, vectors

_KEPT_BYTES = 2**25  # a workspace up to this size is kept for the next call
_MOST_BYTES = 2**31  # a larger one is refused
_SAMPLES = 8  # of each error; with fewer, their root mean square would too often be small by chance


def get_workspace(plan: Layout, tables: Tables) -> Packed:
    """A workspace that no other thread uses."""
    orders, limbs = tables.prefactors.shape[1], tables.limbs
    flow = (len(plan.nodes) + len(plan.rows)) * tables.terms + plan.slot_count * len(tables.steps)
    numbers = flow + len(plan.steps) + (plan.result_count + plan.series_count) * orders
    size = 8 * LANES * (numbers * (2 * limbs + 2) + plan.series_count * orders * 2 * _SAMPLES)
    if size > _MOST_BYTES:
        raise LimitError("the system is too large for this precision of the compiled route")
    return (_allocate if size <= _KEPT_BYTES else _allocate.__wrapped__)(threading.get_ident(), plan, tables)


@lru_cache(maxsize=8)
def _allocate(thread: int, plan: Layout, tables: Tables) -> Packed:
    """An `…errors` array holds the errors of its namesake; a `…lanes` array is its memory as plain doubles."""
    steps, nodes, edges, rows, targets = map(len, (plan.steps, plan.nodes, plan.edges, plan.rows, plan.targets))
    (degrees, orders, rays), terms, limbs = tables.prefactors.shape, tables.terms, tables.limbs

    def numbers(*shape: int, limbs: int = limbs) -> Any:
        return vectors(*shape, parts=2, limbs=limbs)

    inputs, input_radii = numbers(plan.input_count, limbs=limbs + 1), vectors(plan.input_count)
    output, output_errors, block = numbers(orders), vectors(orders), vectors(len(Verdicts._fields))
    return Packed(
        inputs=inputs,
        input_radii=input_radii,
        input_lanes=doubles(inputs),
        input_radius_lanes=doubles(input_radii),
        decimals=np.zeros((plan.input_count, 2, 3)),  # the last float of each input and part, its tail and its error
        registers=numbers(steps, limbs=limbs + 1),
        radii=vectors(steps),
        # The equations, by node or by edge: (z0·t − sigma)J′ = z0·λ·J − Σ weights·J_child
        z0=numbers(nodes),
        sigma=numbers(nodes),
        noise=vectors(nodes),  # the relative error of z0 and sigma
        weights=numbers(edges),
        slack=vectors(edges),  # the absolute error of the weights
        bounds=vectors(nodes),  # of |F|
        outer=vectors(nodes),
        inner=vectors(nodes),
        cosines=vectors(rays),  # of the angle between a ray and the nearest singular point
        # The series at infinity and at zero
        far=numbers(nodes, terms),
        far_errors=vectors(nodes, terms),
        near=numbers(rows, terms),
        near_errors=vectors(rows, terms),
        spare=numbers(terms),
        spare_errors=vectors(terms),
        # The flow: J/t^a at the start and the end of a segment, and where it passed the inner radius
        values=numbers(nodes),
        next_values=numbers(nodes),
        errors=vectors(nodes),
        arrivals=numbers(nodes),
        arrival_errors=vectors(nodes),
        # One segment
        active=vectors(1),  # 1 in the lanes that need it, else 0
        series=numbers(plan.slot_count, len(tables.steps)),
        lengths=np.zeros((nodes, limbs + 1), np.int64),  # where the tiers of a series begin, and the last one ends
        norms=vectors(nodes),
        equation=numbers(2),
        free=numbers(len(tables.steps), limbs=max(limbs - 1, 1)),
        ends=np.zeros(limbs + 1, np.int64),  # the same for the node in hand, before its series is trimmed
        norm=vectors(1),
        tier_norms=vectors(limbs),
        state=numbers(4),  # what one tier hands to the next
        # The samples of its error
        feeds=numbers(edges, limbs=1),
        shape=numbers(3, limbs=1),
        carried=numbers(nodes, _SAMPLES, limbs=1),
        samples=numbers(plan.slot_count, _SAMPLES, STATIONS, limbs=1),
        station_errors=vectors(nodes, STATIONS),
        # Series in ε
        prefactors=numbers(degrees, orders),
        moments=numbers(orders + GROUP),
        moment_errors=vectors(orders + GROUP),
        factors=vectors(orders, limbs=limbs),
        factor_sizes=vectors(orders),
        sums=numbers(targets, orders),
        sum_sizes=vectors(targets, orders),  # what the roundings of the sums are proportional to
        results=numbers(plan.result_count, orders),
        result_errors=vectors(plan.result_count, orders),
        # The reduction
        reduced=numbers(plan.series_count, orders, limbs=limbs + 1),
        deviations=numbers(plan.series_count, orders, _SAMPLES, limbs=1),
        leading=np.zeros(plan.series_count, np.int64),
        # The way out
        output=output,
        output_errors=output_errors,
        output_lanes=doubles(output),
        output_error_lanes=doubles(output_errors),
        block=block,  # numbers on their way between the points and the lanes
        block_lanes=doubles(block),
    )
