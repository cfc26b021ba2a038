"""The task of summing a batch of cells, with each node computed only as well as its weight needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dctsym.branches.nodes.arithmetic import Arithmetic, series_product
from dctsym.branches.nodes.fixed_branch import EXACT
from dctsym.branches.nodes.integrand import UNSOLVED, Integrand, Nodes
from dctsym.branches.quadrature.axes import Axis, gauss_axis, tip_axis
from dctsym.branches.quadrature.gauge import Gauge
from dctsym.branches.tips.regions import PowerFamily

DEEPEST = 4  # the deepest pole that a two-loop integral can have
UNKNOWN = UNSOLVED * 1e-40  # an error beyond this comes from an unsolved node, whatever that node's weight
# These two predict how many limbs a node needs. If they err, it is computed once more; no result depends on them.
_GAIN_OF_A_LIMB = 2.0**52
_SPARE_GAIN = 30
_MOST_LIMBS_TO_SOLVE = 4  # a node that so many limbs do not solve at all is left to python-flint


class Rule(NamedTuple):
    """The rule of a side: Gauss's with `order` nodes if there are no families, and else the tip rule."""

    families: tuple[PowerFamily, ...]
    order: int

    def axis(self, arithmetic: Arithmetic, length: int) -> Axis:
        if self.families:
            return tip_axis(arithmetic, self.families, self.order, length)
        return gauss_axis(arithmetic, self.order)


class AlikeCells(NamedTuple):
    """Cells with the same rules. The point at the nodes (x, y) is Σ maps[cell, i, j]·xⁱ·yʲ."""

    rules: tuple[Rule, Rule]
    maps: np.ndarray  # [cell, i, j, coordinate]


class Sums(NamedTuple):
    """For each sum of terms, the coefficients k from ε^−DEEPEST on, in units of 2^shifts.

    A task gives these for several cells at once, along a further first axis.
    """

    limbs: np.ndarray  # [limb, sum, k]
    shifts: np.ndarray  # [sum]
    truncation: np.ndarray  # [axis, sum, k]: the estimated error of each side's rule
    rates: np.ndarray  # [axis, sum, k]: the factor by which that error falls with the rule's order
    noise: np.ndarray  # [from the solver or from rounding, sum, k]: the errors of the nodes, times their weights
    efforts: np.ndarray  # [effort]: how many nodes ended with each


@dataclass(frozen=True)
class CellTask:
    """The solver's errors in each cell should stay below allowed[sum, k]·2^shifts[sum]."""

    integrand: Integrand
    gauge: Gauge
    arithmetic: Arithmetic
    groups: Sequence[AlikeCells]
    order: int
    poles: int  # the deepest pole that the weights of any of the cells have
    length: int  # of the series in the tips' weights
    effort: int  # with which every node starts
    most_exact: float  # nodes that may go to python-flint
    is_last_resort: bool  # whether they include nodes that the kernels solved
    allowed: np.ndarray
    shifts: np.ndarray

    def __call__(self) -> list[Sums]:
        with self.arithmetic.scope(), np.errstate(all="ignore"):
            grids = [_Grid(self, group) for group in self.groups]
            logs = self.gauge(self.arithmetic, self.arithmetic.joined([grid.points for grid in grids]))
            ends = np.cumsum([0] + [len(grid.points) for grid in grids])
            parts = [slice(start, end) for start, end in pairwise(ends)]
            nodes = self.integrand(self.arithmetic, logs, self.order + self.poles, self.effort)
            efforts = np.full(ends[-1], float(self.effort))
            found = [grid.sums(nodes, part, efforts[part]) for grid, part in zip(grids, parts)]
            short = [n for n, sums in enumerate(found) if self._is_short(sums)]
            while short:
                excess = np.zeros(len(efforts))
                for n in short:
                    excess[parts[n]] = grids[n].excess(nodes, parts[n])
                if not self._improve(logs, nodes, efforts, excess):
                    break
            for n in short:
                if (efforts[parts[n]] != self.effort).any():
                    found[n] = grids[n].sums(nodes, parts[n], efforts[parts[n]])
            return found

    def limit(self, shifts: np.ndarray) -> np.ndarray:
        """[cell, sum, k]: what is allowed, in the units 2^shifts[cell, sum]."""
        return np.minimum(np.ldexp(self.allowed, (self.shifts - shifts).clip(-900, 900)[..., None]), UNKNOWN).clip(
            1e-300
        )

    def _is_short(self, sums: Sums) -> bool:
        """Whether the solver's errors are too large in any of these cells."""
        if self.integrand.fixed_branch.is_elementary:
            return False
        return not (sums.noise[:, 0] <= self.limit(sums.shifts)).all()

    def _improve(self, logs: Any, nodes: Nodes, efforts: np.ndarray, excess: np.ndarray) -> bool:
        """Compute again the nodes whose errors are too large by the factor `excess`. False if there are none."""
        is_unsolved = nodes.errors[0, :, 0, -1] > UNKNOWN
        needed = efforts + np.where(is_unsolved, 1, np.log(excess * _SPARE_GAIN) / np.log(_GAIN_OF_A_LIMB))
        needed = np.where(needed > 2, np.ceil(2 * needed) / 2, 2)
        wanted = np.where(excess > 1, np.where(efforts < EXACT - 1, np.minimum(needed, EXACT - 1), efforts + 1), 0)
        wanted[is_unsolved & (wanted > _MOST_LIMBS_TO_SOLVE) & (efforts < EXACT)] = EXACT
        wanted[(wanted == EXACT) & ~is_unsolved & (not self.is_last_resort)] = 0
        if (wanted == EXACT).sum() > self.most_exact:
            wanted[wanted == EXACT] = 0
        chosen = np.unique(wanted[(wanted > 0) & (wanted <= EXACT)]).tolist()
        for effort in chosen:
            which = np.flatnonzero(wanted == effort)
            better = self.integrand(self.arithmetic, logs[:, which], self.order + self.poles, effort)
            nodes.series[which], nodes.errors[:, which], nodes.shifts[which] = better
            efforts[which] = effort
        return bool(chosen)


def place(axes: Sequence[Any], maps: np.ndarray) -> tuple[Any, Any]:
    """The points as [cell, i, j, coordinate] and the Jacobian as [cell, i, j], for the nodes of two axes."""
    x, y = axes[0].reshape(1, -1, 1, 1), axes[1].reshape(1, 1, -1, 1)
    (origin, along_y), (along_x, twist) = maps.transpose(1, 2, 0, 3)[:, :, :, None, None]
    by_x, by_y = y * twist + along_x, x * twist + along_y
    return x * by_x + (y * along_y + origin), by_x[..., 0] * by_y[..., 1] - by_x[..., 1] * by_y[..., 0]


class _Grid:
    """The nodes of alike cells, and the ways to contract what stands on them. Arrays run over [cell, sum, i, j, …]."""

    def __init__(self, task: CellTask, group: AlikeCells) -> None:
        self._task, self._arithmetic = task, task.arithmetic
        self._axes = [rule.axis(task.arithmetic, task.length) for rule in group.rules]
        points, jacobian = place([axis.nodes for axis in self._axes], group.maps)
        self.points, self._shape, self._jacobian = points.reshape(-1, 2), points.shape[:3], jacobian[:, None]
        self._length = task.integrand.fixed_branch.poles + task.order + sum(axis.poles for axis in self._axes) + 1

    def _by_cell(self, x: Any) -> Any:
        """[cell, sum, i, j, …] from [node, sum, …]."""
        return x.reshape(*self._shape, *x.shape[1:]).swapaxes(2, 3).swapaxes(1, 2)

    def _scales(self, nodes: Nodes, part: slice) -> tuple[np.ndarray, np.ndarray]:
        """Each node's unit over that of its cell, and the cells' units."""
        shifts, known = self._by_cell(nodes.shifts[part]), nodes.errors[0, part, :, -1] < UNKNOWN
        if known.all():
            top = shifts.max(axis=(2, 3))
            return np.ldexp(1.0, np.maximum(shifts - top[..., None, None], -1100)), top
        known = self._by_cell(known)
        top = np.where(known, shifts, shifts.min(axis=(2, 3), keepdims=True)).max(axis=(2, 3))
        return np.where(known, np.ldexp(1.0, (shifts - top[..., None, None]).clip(-1100, 0)), 1.0), top

    def _errors(self, nodes: Nodes, part: slice, scales: np.ndarray) -> np.ndarray:
        """[kind, cell, sum, i, j, k]."""
        errors = np.array([self._by_cell(kind[part, :, : self._length]) for kind in nodes.errors])
        return errors * (scales * abs(self._arithmetic.rounded(self._jacobian)))[..., None]

    def _wanted(self, x: np.ndarray) -> np.ndarray:
        """The coefficients from ε^−DEEPEST on. Deeper poles cancel between the cells."""
        missing = DEEPEST + self._task.order + 1 - x.shape[-1]
        return x[..., -missing:] if missing <= 0 else np.concatenate([np.zeros((*x.shape[:-1], missing)), x], axis=-1)

    def excess(self, nodes: Nodes, part: slice) -> np.ndarray:
        """For each node, the solver's error over its share; 0 in a cell whose errors together are small enough."""
        scales, top = self._scales(nodes, part)
        first, second = (axis.sizes[0] for axis in self._axes)
        solver, rounding = self._errors(nodes, part, scales)
        solver = np.where(solver > rounding, solver, 0)  # below the rounding, a better solver gains nothing
        errors = series_product(first[:, None], series_product(second, solver))
        allowed = self._task.limit(top)[:, :, None, None, -errors.shape[-1] :]
        shares = (errors[..., -allowed.shape[-1] :] / allowed).max(axis=4)
        is_short = shares.sum(axis=(2, 3), keepdims=True) > 1
        return ((shares * is_short).max(axis=1) * 2 * shares[0, 0].size).ravel()

    def sums(self, nodes: Nodes, part: slice, efforts: np.ndarray) -> Sums:
        arithmetic, (scales, top) = self._arithmetic, self._scales(nodes, part)
        series = self._by_cell(nodes.series[part, :, : self._length])
        lead = min(int(arithmetic.rounded(series).any(axis=(0, 1, 2, 3)).argmax()), self._length - 1)
        weighted = series[..., lead:] * (self._jacobian * scales)[..., None]
        values = _contracted([axis.rows for axis in self._axes], weighted)
        noises = _contracted([axis.sizes for axis in self._axes], self._errors(nodes, part, scales))
        estimates = []
        for axis, value, noise in zip(self._axes, values, noises):
            # What the errors of the nodes can explain is not counted as an error of the rule.
            nulls = self._wanted(abs(arithmetic.rounded(value[:, :, 1:]))) - self._wanted(noise[..., 1:, :].sum(axis=0))
            estimates.append(axis.truncation(np.moveaxis(nulls.clip(0), 2, 0)))
        truncation, rates = (np.stack(found, axis=1) for found in zip(*estimates))
        counts = (np.ceil(efforts).reshape(len(top), -1, 1) == np.arange(EXACT + 1)).sum(axis=1)
        limbs = self._wanted(arithmetic.limbs(values[0][:, :, 0])).swapaxes(0, 1)
        return Sums(limbs, top, truncation, rates, self._wanted(noises[0][..., 0, :]).swapaxes(0, 1), counts)


def _contracted(rows: Sequence[Any], series: Any) -> list[Any]:
    """For each axis, all its rows applied to series[…, i, j, k] once the other axis is integrated: […, row, k]."""
    if (
        all(type(x) is np.ndarray and x.dtype != object for x in (series, *rows))
        and rows[0].shape[2] == rows[1].shape[2] == 1
    ):
        first, second = (own[..., 0] for own in rows)  # plain numbers, so that products of matrices do
        return [first @ (second[0] @ series), second @ (first[0] @ series.swapaxes(-2, -3))]
    lines = series_product(rows[1][0], series).sum(-2), series_product(rows[0][0][:, None], series).sum(-3)
    return [series_product(own, line[..., None, :, :]).sum(-2) for own, line in zip(rows, lines)]
