"""The integrand at the nodes of some indices, each computed only as precisely as its weight needs."""

from typing import Any

import numpy as np

from dctsym.branches.nodes.arithmetic import Arithmetic, series_product, with_limbs
from dctsym.branches.nodes.fixed_branch import EXACT
from dctsym.branches.nodes.integrand import UNSOLVED, Integrand

# These affect only the time: the factor that one more limb is expected to gain, and the number of nodes that a task may
# hand to python-flint when the kernels fail.
_GAIN_OF_A_LIMB = 1e14
_MOST_EXACT_NODES = 200

_LARGEST_SHIFT = 450  # bits by which a node may exceed the unit, so that the square of its error is still a double

_PROBES = 7  # nodes from which the typical size of an integrand is taken
_ROUNDINGS = 30  # that an integrand's rounding error usually counts, each of the size of its terms


class Unsolved(Exception):
    """Too many nodes have lost all digits."""


class Sampler:
    """Gives series through ε^order in units of 2^shifts[sum], and counts the nodes by their effort."""

    def __init__(self, integrand: Integrand, order: int, shifts: np.ndarray) -> None:
        self._integrand, self._order, self._shifts = integrand, order, shifts
        self._effort = self._least_effort = integrand.fixed_branch.least_effort
        self.counts = np.zeros(EXACT + 1, int)

    def __call__(
        self, arithmetic: Arithmetic, logs: np.ndarray, weights: np.ndarray, allowed: np.ndarray
    ) -> tuple[Any, np.ndarray]:
        """The sums over the grids, as series[row, copy, sum, k], and errors[kind, row, sum, k] of the copies' mean.

        The nodes are logs[row, copy, grid, branch]. The solver's error at a node, times the series weights[row, k],
        should stay below allowed[sum, k].
        """
        shape = logs.shape[:3]
        logs = logs.reshape(-1, logs.shape[3]).T
        logs = logs - logs.real.max(axis=0)
        series, errors = self._at(arithmetic, logs, self._effort)
        if not self._integrand.fixed_branch.is_elementary:
            self._improve(arithmetic, logs, series, errors, weights.repeat(shape[1] * shape[2], axis=0), allowed)
        if not np.isfinite(errors).all():
            raise Unsolved
        series = series.reshape(*shape, *series.shape[1:])
        errors = errors.reshape(2, shape[0], -1, *errors.shape[2:]).sum(axis=2) / shape[1]
        return series.sum(2) if shape[2] > 1 else series[:, :, 0], errors

    def _improve(
        self,
        arithmetic: Arithmetic,
        logs: np.ndarray,
        series: Any,
        errors: np.ndarray,
        weights: np.ndarray,
        allowed: np.ndarray,
    ) -> None:
        """Compute again, with more limbs, the nodes whose errors are too large. This changes the arrays."""
        efforts, nodes = np.full(len(weights), self._effort), np.arange(len(weights))
        while len(nodes):
            solver, rounding = errors[:, nodes]
            # Below the rounding of the arithmetic, a better solver gains nothing.
            excess = (series_product(weights[nodes, None], solver * (solver > rounding)) / allowed).max(axis=(1, 2))
            is_unsolved = np.isinf(solver).any(axis=(1, 2))
            gains = np.ceil(np.log(np.nan_to_num(excess).clip(1)) / np.log(_GAIN_OF_A_LIMB)).astype(int)
            wanted = np.where(is_unsolved, efforts[nodes] + 1, np.minimum(efforts[nodes] + gains, EXACT - 1))
            is_better = (wanted > efforts[nodes]) & (wanted <= EXACT)
            nodes, wanted = nodes[is_better], wanted[is_better]
            efforts[nodes] = wanted
            for effort in np.unique(wanted).tolist():
                chosen = nodes[wanted == effort]
                if effort == EXACT and self.counts[EXACT] + len(chosen) > _MOST_EXACT_NODES:
                    raise Unsolved
                series[chosen], errors[:, chosen] = self._at(arithmetic, logs[:, chosen], effort)
        if (efforts > 1).mean() > 0.8:  # the next nodes lie deeper still, so one limb would be wasted on them
            self._effort = max(self._least_effort, 2)

    def _at(self, arithmetic: Arithmetic, logs: np.ndarray, effort: int) -> tuple[Any, np.ndarray]:
        self.counts[effort] += logs.shape[1]
        series, errors, shifts = self._integrand(arithmetic, arithmetic.of_limbs([logs]), self._order, effort)
        if (shifts - self._shifts)[(errors[0] < UNSOLVED).all(axis=2)].max(initial=0) > _LARGEST_SHIFT:
            raise Unsolved
        scales = np.ldexp(1.0, (shifts - self._shifts).clip(-1000, _LARGEST_SHIFT))[..., None]
        return series * scales, np.where(errors < UNSOLVED, errors * scales, np.inf)


def typical_sizes(integrand: Integrand, apex: np.ndarray, orders: range) -> tuple[np.ndarray, np.ndarray]:
    """The size of each sum's terms near the apex, even where they cancel, as 2^shifts[sum]·sizes[sum, k].

    The sizes never fall with k, and the last is near 1.
    """
    logs = apex[:, None] + np.random.default_rng(0).normal(size=(len(apex), _PROBES)) / 2
    arithmetic, effort = with_limbs(1), max(integrand.fixed_branch.least_effort, 2)
    with np.errstate(all="ignore"):
        _, errors, shifts = integrand(arithmetic, logs - logs.real.max(axis=0), orders[-1], effort)
        sizes = np.maximum.accumulate(errors[1], axis=2) / (_ROUNDINGS * arithmetic.rounding)
        sizes = np.concatenate([np.zeros((*shifts.shape, len(orders))), sizes], axis=2)[..., -len(orders) :]
        exponents = np.median(np.log2(sizes.clip(1e-100)) + shifts[..., None], axis=0)
    units = np.rint(exponents[:, -1]).astype(int)
    return units, 2 ** (exponents - units[:, None])
