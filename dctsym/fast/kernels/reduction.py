"""The reduction at one block of points: series in ε, combined in the program's precision. See planning/reduction.py.

The steps of a reduction cancel each other in part, so adding the sizes of their errors would overstate the result's.
Instead each coefficient of a master gets samples of its error, with random phases, which go through the same steps.
"""

from typing import Any

from dctsym.fast.codes import PHASES, TINY, USES, ZERO
from dctsym.fast.kernels.lanes import anywhere, imag, magnitude, multiply_add, real, rounded, size, spread, sqrt
from dctsym.fast.kernels.steps import step

# The samples' root mean square may fall below the true one by chance. This margin enters the reported errors, and is
# justified by tests/benchmarks/error_estimate.py.
_MARGIN = 1.25
_STRIDE = 67  # odd, and far from a simple fraction of PHASES, so that neighbouring seeds get other phases


@step
def _disturb(tables: Any, samples: Any, error: Any, seed: int) -> None:
    """Add an error of this size to the samples, with phases that differ from those of other seeds."""
    for m in range(len(samples)):
        phase = tables.phases[(seed * _STRIDE + m * (1 + 2 * (seed // PHASES))) % PHASES, seed % USES]
        samples[m] = multiply_add(phase, error, samples[m])


@step
def _empty(work: Any, slot: int) -> None:
    for j in range(len(work.factors)):
        work.reduced[slot, j], work.moment_errors[j] = 0.0, 0.0
        for m in range(len(work.deviations[slot, j])):
            work.deviations[slot, j, m] = 0.0
    work.leading[slot] = len(work.factors)


@step
def _add_multiple(work: Any, slot: int, j: int, source: int, k: int, register: int) -> None:
    """Add a register times coefficient k of a source to coefficient j of a slot."""
    factor, own, theirs = work.registers[register], work.deviations[slot, j], work.deviations[source, k]
    work.reduced[slot, j] = multiply_add(factor, work.reduced[source, k], work.reduced[slot, j])
    for m in range(len(own)):
        own[m] = multiply_add(rounded(factor), theirs[m], own[m])


@step
def _root_mean_square(samples: Any) -> Any:
    total = square = spread(0.0)
    for m in range(len(samples)):
        total += magnitude(samples[m])
    unit = 1.0 / (total + TINY)  # keeps the squares in range
    for m in range(len(samples)):
        sample = samples[m] * unit
        square += real(sample) * real(sample) + imag(sample) * imag(sample)
    return sqrt(square * (1.0 / len(samples))) * (total + TINY)


@step
def take_masters(plan: Any, tables: Any, work: Any) -> None:
    """Master t has the slot t. `leading` is the first index at which a series may differ from 0."""
    length = len(work.factors)
    for t in range(len(plan.targets)):
        _empty(work, t)
        for j in range(length - 1, -1, -1):
            work.reduced[t, j] = work.results[t, j]
            _disturb(tables, work.deviations[t, j], work.result_errors[t, j], t * length + j)
            if j >= plan.poles or anywhere(magnitude(work.results[t, j]) + work.result_errors[t, j] > 0.0):
                work.leading[t] = j


@step
def combine(plan: Any, tables: Any, work: Any, i: int) -> None:
    """Compute combination i, and enter it among the results if it is one."""
    record, length = plan.combinations[i], len(work.factors)
    slot, fresh = record.slot, work.moment_errors
    _empty(work, slot)
    for n in range(record.first_part, record.last_part):
        source, register = plan.parts[n].slot, plan.parts[n].register
        doubt = work.radii[register] + tables.program_rounding * size(work.registers[register])
        for j in range(work.leading[source], length):
            _add_multiple(work, slot, j, source, j, register)
            fresh[j] = multiply_add(doubt, magnitude(work.reduced[source, j]), fresh[j])
        if work.leading[source] < work.leading[slot]:
            work.leading[slot] = work.leading[source]
    for j in range(work.leading[slot], length):
        _disturb(tables, work.deviations[slot, j], fresh[j], (len(plan.targets) + i) * length + j)
        if record.lag != ZERO and j > 0:
            _add_multiple(work, slot, j, slot, j - 1, record.lag)
    for j in range(length if record.result >= 0 else 0):
        value = work.reduced[slot, j]
        error = _MARGIN * _root_mean_square(work.deviations[slot, j]) + tables.limb_rounding * size(value)
        work.results[record.result, j], work.result_errors[record.result, j] = value, error
