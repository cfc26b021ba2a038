"""The error of the flow, from a few samples of it.

Each segment adds to every sample its own error with a random phase. The samples then obey the equations themselves,
solved at three stations, so that errors cancel between sectors as the true ones do. The estimate is their root mean
square.
"""

from typing import Any

from dctsym.fast.codes import PHASES, STATIONS, TINY
from dctsym.fast.kernels.lanes import imag, multiply_add, real, rounded, spread, sqrt, where
from dctsym.fast.kernels.steps import step

# These two margins enter the reported errors, and are measured by tests/benchmarks/error_estimate.py.
_FLOOR = 0.1  # of the mean square, in units of the segment's own error: the samples may all be small by chance
_FROM_INFINITY = 1.5  # on the error of the series at infinity, which is much the same in neighbouring segments
_STRIDE = 157  # odd, and far from a simple fraction of PHASES, so that each segment gets other phases


@step
def restart_samples(tables: Any, work: Any, i: int, segment: int, outside: Any) -> None:
    """In the lanes `outside`, the segment starts with the error of the series at infinity."""
    count = len(work.carried[i])
    for m in range(count):
        fresh = tables.phases[(i * count + m + _STRIDE * segment) % PHASES, 3] * (_FROM_INFINITY * work.errors[i])
        work.carried[i, m] = where(outside, fresh, work.carried[i, m])


@step
def follow_error(plan: Any, tables: Any, work: Any, i: int, segment: int, local: Any) -> None:
    """Vary the constant in front of the homogeneous solution f, with Simpson's rule. Errors are those of G."""
    node, count, r = plan.nodes[i], len(work.carried[i]), real(tables.steps[0])
    matching, last, lag = work.shape[0], work.shape[1], work.shape[2]  # 1/f at the start, f at the end
    first_weight = matching * (r / (1.0 - r)) / (1.0 - lag)
    last_weight = (r / (1.0 + r)) / (last * (1.0 + lag))
    drift = rounded(work.values[i]) * (real(tables.edges[0]) * tables.rounding)
    unit = 1.0 / (local + TINY)
    start_square = centre_square = end_square = spread(0.0)
    for m in range(count):
        phases = tables.phases[(i * count + m + _STRIDE * segment) % PHASES]
        q0 = q1 = q2 = 0.0 * lag
        for e in range(node.first_edge, node.last_edge):
            child, feed = work.samples[plan.edges[e].slot, m], work.feeds[e]
            q0, q1 = multiply_add(feed, child[0], q0), multiply_add(feed, child[1], q1)
            q2 = multiply_add(feed, child[2], q2)
        q0, q1, q2 = q0 * first_weight, q1 * r, q2 * last_weight
        steady = tables.phases[(i * count + m) % PHASES, 4]  # the rounded coefficients are the same in every segment
        start = multiply_add(drift, steady, multiply_add(phases[0], local, work.carried[i, m] * real(tables.edges[0])))
        constant = start * matching
        centre = multiply_add(phases[1], local, constant + q0 * (-5 / 12) + q1 * (-8 / 12) + q2 * (1 / 12))
        end = multiply_add(constant + (q0 + q2 + q1 * 4.0) * (-1 / 3), last, phases[2] * local)
        sample = work.samples[node.slot, m]
        sample[0], sample[1], sample[2], work.carried[i, m] = start, centre, end, end * real(tables.edges[1])
        start, centre, end = start * unit, centre * unit, end * unit
        start_square += real(start) * real(start) + imag(start) * imag(start)
        centre_square += real(centre) * real(centre) + imag(centre) * imag(centre)
        end_square += real(end) * real(end) + imag(end) * imag(end)
    errors = work.station_errors[i]
    errors[0], errors[1], errors[2] = start_square, centre_square, end_square
    for station in range(STATIONS):
        errors[station] = sqrt(errors[station] * (1.0 / count) + _FLOOR) * (local + TINY)
    work.errors[i] = errors[STATIONS - 1] * real(tables.edges[1])
