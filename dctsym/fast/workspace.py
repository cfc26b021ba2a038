"""The memory in which the kernel works on one block of points."""

import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dctsym.fast.plan import Layout
from dctsym.fast.storage import doubles, vectors
from dctsym.fast.tables import GROUP, STATIONS

_KEPT_NODES = 128  # a workspace up to this size is kept for the next call


class Workspace(NamedTuple):
    """An `…errors` array bounds the errors of its namesake; a `…lanes` array is its memory as plain doubles."""

    inputs: Any
    input_radii: Any
    input_lanes: np.ndarray
    input_radius_lanes: np.ndarray
    registers: Any
    radii: Any
    # The equations, by node or by edge: (z0·t − sigma)J′ = z0·λ·J − Σ weights·J_child
    z0: Any
    sigma: Any
    noise: Any  # the relative error of z0 and sigma
    weights: Any
    slack: Any  # the absolute error of the weights
    bounds: Any  # of |F|
    outer: Any
    inner: Any
    # The series at infinity and at zero
    far: Any
    far_errors: Any
    near: Any
    near_errors: Any
    spare: Any
    spare_errors: Any
    # The flow: J/t^a where it stands, and where it passed the inner radius
    values: Any
    errors: Any
    arrivals: Any
    arrival_errors: Any
    series: Any
    norms: Any
    station_errors: Any
    feeds: Any
    # Series in ε
    moments: Any
    moment_errors: Any
    factors: Any
    factor_sizes: Any
    sums: Any
    sum_errors: Any
    results: Any
    result_errors: Any
    output: Any
    output_errors: Any
    output_lanes: np.ndarray
    output_error_lanes: np.ndarray
    verdict: Any  # the state, the loss, and 1/unit of mass squared
    verdict_lanes: np.ndarray


def get_workspace(layout: Layout, input_count: int, terms: int, orders: int, limbs: int) -> Workspace:
    """A workspace that no other thread uses."""
    sizes = map(len, (layout.steps, layout.nodes, layout.edges, layout.rows, layout.targets))
    allocate = _allocate if len(layout.nodes) <= _KEPT_NODES else _allocate.__wrapped__
    return allocate(threading.get_ident(), tuple(sizes), input_count, terms, orders, limbs)


@lru_cache(maxsize=4)
def _allocate(thread: int, sizes: tuple[int, ...], input_count: int, terms: int, orders: int, limbs: int) -> Workspace:
    steps, nodes, edges, rows, targets = sizes

    def numbers(*shape: int) -> Any:
        return vectors(*shape, parts=2, limbs=limbs)

    def balls(*shape: int, limbs: int = limbs) -> tuple[Any, Any]:
        return vectors(*shape, parts=2, limbs=limbs), vectors(*shape)

    inputs, output, verdict = balls(input_count, limbs=max(limbs, 2)), balls(orders), vectors(3)
    arrays = (
        *inputs,
        *map(doubles, inputs),
        *balls(steps, limbs=max(limbs, 2)),
        numbers(nodes),
        *balls(nodes),
        *balls(edges),
        *(vectors(nodes) for _ in range(3)),
        *balls(nodes, terms),
        *balls(rows, terms),
        *balls(terms),
        *balls(nodes),
        *balls(nodes),
        numbers(nodes, terms),
        vectors(nodes),
        vectors(nodes, STATIONS),
        numbers(edges),
        *balls(orders + GROUP),
        vectors(orders, limbs=limbs),
        vectors(orders),
        *balls(targets, orders),
        *balls(targets, orders),
        *output,
        *map(doubles, output),
        verdict,
        doubles(verdict),
    )
    return Workspace._make(arrays)
