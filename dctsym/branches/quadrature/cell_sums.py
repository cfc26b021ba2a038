"""The task of summing a batch of cells, with each node computed only as well as its weight needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dctsym.branches.nodes.arithmetic import Arithmetic, series_product
from dctsym.branches.nodes.fixed_branch import DEEPEST, EXACT
from dctsym.branches.nodes.integrand import Integrand, Nodes
from dctsym.branches.quadrature.axes import Axis, gauss_axis, tip_axis
from dctsym.branches.tips.regions import Family

UNKNOWN = 1e60  # an error beyond this stands for a node that was not solved
_LIMB = 1e14  # what one more limb gains


class Rule(NamedTuple):
    """The rule of a side: Gauss's with `order` nodes if there are no families, and else the tip rule."""

    families: tuple[Family, ...]
    order: int

    def axis(self, arithmetic: Arithmetic, length: int) -> Axis:
        if self.families:
            return tip_axis(arithmetic, self.families, self.order, length)
        return gauss_axis(arithmetic, self.order)


class Group(NamedTuple):
    """Cells with the same rules. The point at the nodes (x, y) is Σ maps[cell, i, j]·xⁱ·yʲ."""

    rules: tuple[Rule, Rule]
    maps: np.ndarray  # [cell, i, j, coordinate]


class Sums(NamedTuple):
    """The coefficients from ε^−DEEPEST on, in units of 2^shifts. The first axis of each array is the cell."""

    limbs: np.ndarray  # [cell, limb, k]
    shifts: np.ndarray
    truncation: np.ndarray  # [cell, axis, k]
    rates: np.ndarray  # [cell, axis, k]
    noise: np.ndarray  # [cell, from the solver or from rounding, k]
    efforts: np.ndarray  # [cell, effort]: how many nodes ended with each


@dataclass(frozen=True)
class Batch:
    """The solver's errors in each cell should stay below allowed[k]·2^shift. `poles` bounds those of the weights."""

    integrand: Integrand
    arithmetic: Arithmetic
    groups: Sequence[Group]
    order: int
    poles: int
    length: int  # of the tips' weights
    effort: int
    most_exact: float  # nodes that may go to python-flint
    is_last_resort: bool  # whether they include nodes that the kernels solved
    allowed: np.ndarray
    shift: int

    def __call__(self) -> list[Sums]:
        with self.arithmetic.scope(), np.errstate(all="ignore"):
            grids = [_Grid(self, group) for group in self.groups]
            points = self.arithmetic.joined([grid.points for grid in grids])
            ends = np.cumsum([0] + [len(grid.points) for grid in grids])
            parts = [slice(start, end) for start, end in pairwise(ends)]
            nodes = self.integrand(self.arithmetic, points, self.order + self.poles, self.effort)
            efforts = np.full(len(points), self.effort)
            while not self.integrand.fixed_branch.is_elementary:
                excess = np.concatenate([grid.excess(nodes, part) for grid, part in zip(grids, parts)])
                if not self._improve(points, nodes, efforts, excess):
                    break
            return [grid.sums(nodes, part, efforts[part]) for grid, part in zip(grids, parts)]

    def _improve(self, points: Any, nodes: Nodes, efforts: np.ndarray, excess: np.ndarray) -> bool:
        """Compute again the nodes whose errors are too large by the factor `excess`. False if there are none."""
        is_unsolved = nodes.errors[0, :, -1] > UNKNOWN
        steps = np.where(is_unsolved, 1, np.ceil(np.log(excess) / np.log(_LIMB)))
        wanted = np.where(excess > 1, np.minimum(efforts + steps, np.maximum(efforts + 1, EXACT - 1)), 0)
        wanted[(wanted == EXACT) & ~is_unsolved & (not self.is_last_resort)] = 0
        if (wanted == EXACT).sum() > self.most_exact:
            wanted[wanted == EXACT] = 0
        chosen = [(effort, np.flatnonzero(wanted == effort)) for effort in range(2, EXACT + 1)]
        for effort, which in chosen:
            if len(which):
                better = self.integrand(self.arithmetic, points[which], self.order + self.poles, effort)
                nodes.series[which], nodes.errors[:, which], nodes.shifts[which] = better
                efforts[which] = effort
        return any(len(which) for _, which in chosen)


def place(axes: Sequence[Any], maps: np.ndarray) -> tuple[Any, Any]:
    """The points as [cell, i, j, coordinate] and the Jacobian as [cell, i, j], for the nodes of two axes."""
    x, y = axes[0].reshape(1, -1, 1, 1), axes[1].reshape(1, 1, -1, 1)
    (origin, along_y), (along_x, twist) = maps.transpose(1, 2, 0, 3)[:, :, :, None, None]
    by_x, by_y = y * twist + along_x, x * twist + along_y
    return x * by_x + (y * along_y + origin), by_x[..., 0] * by_y[..., 1] - by_x[..., 1] * by_y[..., 0]


class _Grid:
    """The nodes of a group, and the ways to contract what stands on them."""

    def __init__(self, batch: Batch, group: Group) -> None:
        self._batch, self._arithmetic = batch, batch.arithmetic
        self._axes = [rule.axis(batch.arithmetic, batch.length) for rule in group.rules]
        points, self._jacobian = place([axis.nodes for axis in self._axes], group.maps)
        self.points, self._shape = points.reshape(-1, 2), points.shape[:3]
        self._poles = sum(axis.poles for axis in self._axes)
        self._length = batch.integrand.fixed_branch.poles + batch.order + self._poles + 1

    def _scales(self, nodes: Nodes, part: slice) -> tuple[np.ndarray, np.ndarray]:
        """Each node's unit over that of its cell, and the cells' units."""
        shifts = nodes.shifts[part].reshape(self._shape)
        known = (nodes.errors[0, part, -1] < UNKNOWN).reshape(self._shape)
        top = np.where(known, shifts, shifts.min()).max(axis=(1, 2))
        return np.where(known, np.ldexp(1.0, (shifts - top[:, None, None]).clip(-1100, 0)), 1.0), top

    def _errors(self, nodes: Nodes, part: slice, scales: np.ndarray) -> np.ndarray:
        """[kind, cell, i, j, k]."""
        errors = nodes.errors[:, part, : self._length].reshape(2, *self._shape, -1)
        return errors * (scales * abs(self._arithmetic.rounded(self._jacobian)))[..., None]

    def _wanted(self, x: np.ndarray) -> np.ndarray:
        """The coefficients from ε^−DEEPEST on. Deeper poles cancel between the cells."""
        missing = DEEPEST + self._batch.order + 1 - x.shape[-1]
        return x[..., -missing:] if missing <= 0 else np.concatenate([np.zeros((*x.shape[:-1], missing)), x], axis=-1)

    def excess(self, nodes: Nodes, part: slice) -> np.ndarray:
        """For each node, the solver's error over its share; 0 in a cell whose errors together are small enough."""
        scales, top = self._scales(nodes, part)
        first, second = (axis.sizes[0] for axis in self._axes)
        solver, rounding = self._errors(nodes, part, scales)
        solver *= solver > rounding  # below the rounding, a better solver gains nothing
        errors = series_product(first[:, None], series_product(second, solver))
        allowed = np.ldexp(self._batch.allowed, (self._batch.shift - top).clip(-900, 900)[:, None])
        shares = (self._wanted(errors) / np.minimum(allowed, UNKNOWN)[:, None, None].clip(1e-300)).max(axis=3)
        is_short = shares.sum(axis=(1, 2), keepdims=True) > 1
        return (shares * is_short * 2 * shares[0].size).ravel()

    def sums(self, nodes: Nodes, part: slice, efforts: np.ndarray) -> Sums:
        arithmetic, (scales, top) = self._arithmetic, self._scales(nodes, part)
        series = nodes.series[part, : self._length].reshape(*self._shape, -1)
        lead = min(int(arithmetic.rounded(series).any(axis=(0, 1, 2)).argmax()), self._length - 1)
        values = _contracted(
            [axis.rows for axis in self._axes], series[..., lead:] * (self._jacobian * scales)[..., None]
        )
        noises = _contracted([axis.sizes for axis in self._axes], self._errors(nodes, part, scales))
        estimates = []
        for axis, value, noise in zip(self._axes, values, noises):
            nulls = self._wanted(abs(arithmetic.rounded(value[:, 1:]))) - self._wanted(noise[:, :, 1:].sum(axis=0))
            estimates.append(axis.truncation(nulls.clip(0).swapaxes(0, 1)))
        truncation, rates = (np.stack(found, axis=1) for found in zip(*estimates))
        counts = (efforts.reshape(len(top), -1, 1) == np.arange(EXACT + 1)).sum(axis=1)
        limbs = self._wanted(arithmetic.limbs(values[0][:, 0])).swapaxes(0, 1)
        return Sums(limbs, top, truncation, rates, self._wanted(noises[0][:, :, 0]).swapaxes(0, 1), counts)


def _contracted(rows: Sequence[Any], series: Any) -> list[Any]:
    """For each axis, all its rows applied to series[…, i, j, k] once the other axis is integrated: […, row, k]."""
    lines = series_product(rows[1][0], series).sum(-2), series_product(rows[0][0][:, None], series).sum(-3)
    return [series_product(own, line[..., None, :, :]).sum(-2) for own, line in zip(rows, lines)]
