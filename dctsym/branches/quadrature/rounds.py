"""One round of the adaptive sum: cells are guarded, put into tasks, and summed on all cores or on an executor."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from dctsym.branches.geometry.guard import Guard
from dctsym.branches.geometry.pieces import Piece
from dctsym.branches.nodes.arithmetic import with_limbs
from dctsym.branches.nodes.fixed_branch import EXACT
from dctsym.branches.nodes.integrand import Integrand
from dctsym.branches.quadrature.cell_sums import AlikeCells, CellTask, Rule, Sums, place
from dctsym.branches.quadrature.cells import Cell
from dctsym.branches.quadrature.gauge import Gauge
from dctsym.branches.tips.regions import PowerFamily
from dctsym.branches.tips.rules import pole_count, tip_nodes
from dctsym.core import limits
from dctsym.core.progress import progress as progress_bar
from dctsym.core.scheduling import on_executor, on_threads
from dctsym.errors import PrecisionError

# The rough cost of a node by its effort, and that of a task. They share out the work and the error that is allowed,
# so they affect the time, but not whether the reported error holds.
COSTS = (0, *(1, 3, 12, 24, 60, 100)[: EXACT - 1], 1000)
_TASK_COST = 5000
_MOST_EXACT = 64  # nodes in a task that python-flint may take over from the kernels
_NO_SHIFT = -(10**15)  # the unit of a sum to which a cell adds nothing


class ContourFault(Exception):
    """The contour of a piece is wrong, or may be, at these depths of a sector."""

    def __init__(self, cause: str, piece: int, sectors: np.ndarray, depths: np.ndarray) -> None:
        super().__init__(cause)
        self.piece, self.sectors, self.depths = piece, sectors, depths


class Part(NamedTuple):
    """A piece, with all that its cells need."""

    piece: Piece
    integrand: Integrand
    gauge: Gauge
    targets: list[int]  # the numbers of the sums that the integrand gives
    families: list[tuple[PowerFamily, ...]]  # by ray
    guard: Guard

    def rules(self, cell: Cell) -> tuple[Rule, Rule]:
        rays = (self.piece.curves.sectors.ray(cell.sector, axis) for axis in (0, 1))
        first, second = (Rule(self.families[r] if span.is_tip else (), span.order) for r, span in zip(rays, cell.spans))
        return first, second

    @property
    def poles(self) -> int:
        """The deepest pole in ε that the tip weights of any one sector have."""
        counts = [pole_count(found) for found in self.families]
        return max(map(int.__add__, counts, counts[1:] + counts[:1]))

    @property
    def weight(self) -> float:
        """The rough cost of a node, in units of that of a scalar integral."""
        return 0.75 + len(self.integrand.fixed_branch.integrals) ** 0.7 / 4


@dataclass
class Rounds:
    """Sums cells through ε^order, and counts the nodes."""

    parts: list[Part]
    order: int
    progress: bool
    executor: Executor | None
    nodes: int = 0
    exact_nodes: int = 0

    def run(
        self, cells: Sequence[Cell], turn: float, digits: int, allowed: np.ndarray, shifts: np.ndarray, label: str
    ) -> list[Sums]:
        """The sums of each cell alone, on the contours times `turn`.

        The errors of the nodes in one cell should stay below allowed[sum, k]·2^shifts[sum].
        """
        maps = self._maps(cells, turn)
        tasks = list(self._tasks(cells, maps, digits, allowed, shifts))
        work = ((index, task) for index, (_, task) in enumerate(tasks))
        if self.executor:
            results = on_executor(work, self.executor)
        else:
            holds_gil = any(task.effort == EXACT or task.arithmetic.holds_gil for _, task in tasks)
            results = on_threads(work, 1 if holds_gil else len(tasks))
        found: dict[int, Sums] = {}
        with closing(results), progress_bar(len(cells), label, self.progress) as advance:
            for index, result in results:
                if isinstance(result, str):
                    raise PrecisionError(f"the quadrature cannot be finished: {result}")
                for members, sums in zip(tasks[index][0], result):
                    sums = _among_all(sums, self.parts[cells[members[0]].piece].targets, len(shifts))
                    found |= zip(members, map(Sums._make, zip(*sums)))
                    self.nodes += int(sums.efforts.sum())
                    self.exact_nodes += int(sums.efforts[:, EXACT].sum())
                    advance(len(members))
        return [found[index] for index in range(len(cells))]

    def _maps(self, cells: Sequence[Cell], turn: float) -> np.ndarray:
        """[cell, i, j, coordinate]: the coefficient of xⁱ·yʲ in each cell's points. All are exact."""
        maps = np.zeros((len(cells), 2, 2, 2), complex)
        owners, sectors = np.array([(cell.piece, cell.sector) for cell in cells]).T
        corners = np.array([cell.corners() for cell in cells])
        widths = np.array([[span.width for span in cell.spans] for cell in cells])
        for index, part in enumerate(self.parts):
            own, plane = np.flatnonzero(owners == index), part.piece.curves.sectors
            kappa = part.piece.contour.at(sectors[own].repeat(4), corners[own].reshape(-1, 2)).reshape(-1, 2, 2, 2)
            kappa[:, 1] -= kappa[:, 0]
            kappa[:, :, 1] -= kappa[:, :, 0]
            maps[own] = -1j * turn * kappa
            maps[own, 0, 0] += plane.points(sectors[own], corners[own, 0, 0])
            maps[own, 1, 0] -= plane.frames[sectors[own], 0] * widths[own, :1]
            maps[own, 0, 1] -= plane.frames[sectors[own], 1] * widths[own, 1:]
        return maps

    def _tasks(
        self, cells: Sequence[Cell], maps: np.ndarray, digits: int, allowed: np.ndarray, shifts: np.ndarray
    ) -> Iterator[tuple[list[list[int]], CellTask]]:
        """Each task, with the cells of its groups."""
        is_beyond_kernels = digits > limits.KERNEL_DIGITS
        kinds: dict[tuple[int, int, int, int, bool], dict[tuple[Rule, Rule], list[int]]] = defaultdict(dict)
        part_poles = [part.poles for part in self.parts]
        least_efforts = [part.integrand.fixed_branch.least_effort for part in self.parts]
        for index, cell in enumerate(cells):
            rules = self.parts[cell.piece].rules(cell)
            has_poles = any(rule.families and pole_count(rule.families) for rule in rules)
            effort, is_last_resort = (
                max(cell.effort, least_efforts[cell.piece]),
                cell.is_last_resort or is_beyond_kernels,
            )
            kind = cell.piece, cell.tier, effort, part_poles[cell.piece] * has_poles, is_last_resort
            kinds[kind].setdefault(rules, []).append(index)
        for piece in range(len(self.parts)):
            own = (groups for kind, groups in kinds.items() if kind[0] == piece)
            self._guard(
                piece, [AlikeCells(rules, maps[members]) for groups in own for rules, members in groups.items()]
            )
        for (piece, tier, effort, poles, is_last_resort), groups in kinds.items():
            part, arithmetic = self.parts[piece], with_limbs(tier + 1)
            cost = COSTS[effort] * part.weight * (30 if arithmetic.holds_gil else 1)
            length = part.integrand.fixed_branch.poles + self.order + part_poles[piece] + 1
            for chunk in _chunks(groups, _TASK_COST / cost):
                yield (
                    [members for _, members in chunk],
                    CellTask(
                        part.integrand,
                        part.gauge,
                        arithmetic,
                        [AlikeCells(rules, maps[members]) for rules, members in chunk],
                        self.order,
                        poles,
                        length,
                        1 if 2 < effort < EXACT else effort,  # a cheap try tells how much each dear node needs
                        inf if is_beyond_kernels else _MOST_EXACT,
                        is_last_resort,
                        allowed[part.targets],
                        shifts[part.targets],
                    ),
                )

    def _guard(self, piece: int, groups: Sequence[AlikeCells]) -> None:
        """The first guard: at no node may a singular point have crossed the path of the flow."""
        part = self.parts[piece]
        if part.piece.contour.is_flat or not groups:
            return
        nodes = [place([_rough_nodes(rule) for rule in rules], maps)[0].reshape(-1, 2) for rules, maps in groups]
        points = np.concatenate(nodes)
        if (crossed := part.guard.crossed(points.real, -points.imag)).any():
            places = part.piece.curves.sectors.locate(points.real[crossed])
            raise ContourFault("a singular point of the flow would cross its path", piece, *places)


def _among_all(sums: Sums, targets: list[int], count: int) -> Sums:
    """The sums of some cells, with zeros for those to which their piece adds nothing."""
    if len(targets) == count:
        return sums

    def widened(x: np.ndarray) -> np.ndarray:
        wide = np.zeros((*x.shape[:2], count, x.shape[3]), x.dtype)
        wide[:, :, targets] = x
        return wide

    shifts = np.full((len(sums.shifts), count), _NO_SHIFT)
    shifts[:, targets] = sums.shifts
    truncation, rates, noise = map(widened, (sums.truncation, sums.rates, sums.noise))
    return Sums(widened(sums.limbs), shifts, truncation, rates, noise, sums.efforts)


def _rough_nodes(rule: Rule) -> np.ndarray:
    return -np.log(tip_nodes(*rule)) if rule.families else rule.axis(with_limbs(1), 1).nodes


def _size(rules: tuple[Rule, Rule]) -> int:
    first, second = (len(tip_nodes(*rule)) if rule.families else rule.order for rule in rules)
    return first * second


def _chunks(
    groups: dict[tuple[Rule, Rule], list[int]], most: float
) -> Iterator[list[tuple[tuple[Rule, Rule], list[int]]]]:
    """The groups, cut and joined so that each chunk has about so many nodes, or one cell."""
    chunk, count = [], 0
    for rules, members in groups.items():
        size = _size(rules)
        step = max(int(most // size), 1)
        for start in range(0, len(members), step):
            chunk.append((rules, members[start : start + step]))
            count += size * len(chunk[-1][1])
            if count >= 0.7 * most:
                yield chunk
                chunk, count = [], 0
    if chunk:
        yield chunk
