"""One round of the adaptive sum: cells are guarded, put into batches, and summed on all cores or on an executor."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from math import ceil, inf, log2
from typing import NamedTuple

import numpy as np

from dctsym.branches.geometry.guard import Guard
from dctsym.branches.geometry.pieces import Piece
from dctsym.branches.nodes.arithmetic import Arithmetic, Doubles, Floats, Pairs
from dctsym.branches.nodes.fixed_branch import EXACT
from dctsym.branches.nodes.integrand import Integrand
from dctsym.branches.quadrature.cell_sums import Batch, Group, Rule, Sums, place
from dctsym.branches.quadrature.cells import Cell
from dctsym.branches.tips.regions import Family
from dctsym.branches.tips.rules import pole_count, tip_nodes
from dctsym.core.progress import progress as progress_bar
from dctsym.core.scheduling import on_executor, on_threads
from dctsym.errors import PrecisionError

TIERS = 4
KERNEL_DIGITS = 22  # beyond them many nodes need python-flint
_BATCH = 3000  # nodes of the cheapest kind
COSTS = (0, 1, 3, 12, 24, 300)  # of a node, by its effort
_MOST_EXACT = 64  # nodes in a batch that python-flint may take over from the kernels


class ContourFault(Exception):
    """The contour of a piece is wrong, or may be, at these depths of a sector."""

    def __init__(self, cause: str, piece: int, sectors: np.ndarray, depths: np.ndarray) -> None:
        super().__init__(cause)
        self.piece, self.sectors, self.depths = piece, sectors, depths


class Part(NamedTuple):
    """A piece, with all that its cells need."""

    piece: Piece
    integrand: Integrand
    families: list[tuple[Family, ...]]  # by ray
    guard: Guard

    def rules(self, cell: Cell) -> tuple[Rule, Rule]:
        rays = (self.piece.curves.sectors.ray(cell.sector, axis) for axis in (0, 1))
        first, second = (Rule(self.families[r] if span.is_tip else (), span.order) for r, span in zip(rays, cell.spans))
        return first, second

    @property
    def poles(self) -> int:
        """Of the weights in the worst corner."""
        counts = [pole_count(found) for found in self.families]
        return max(map(int.__add__, counts, counts[1:] + counts[:1]))


@dataclass
class Rounds:
    """Sums cells through ε^order, and counts the nodes."""

    parts: list[Part]
    order: int
    digits: int
    progress: bool
    executor: Executor | None
    nodes: int = 0
    exact_nodes: int = 0

    def arithmetic(self, tier: int) -> Arithmetic:
        bits = 32 * ceil(self.digits * log2(10) / 32)
        return (Doubles(), Pairs(), Floats(max(bits + 64, 192)), Floats(2 * bits + 256))[tier]

    def run(self, cells: Sequence[Cell], turn: float, allowed: np.ndarray, shift: int, label: str) -> list[Sums]:
        """The sums of each cell alone, on the contours times `turn`."""
        maps = self._maps(cells, turn)
        batches = list(self._batches(cells, maps, allowed, shift))
        tasks = ((index, batch) for index, (_, batch) in enumerate(batches))
        is_compiled = all(batch.effort < EXACT and batch.arithmetic.bits <= Pairs.bits for _, batch in batches)
        if self.executor:
            results = on_executor(tasks, self.executor)
        else:
            results = on_threads(tasks, len(batches) if is_compiled else 1)  # python-flint holds the GIL
        found: dict[int, Sums] = {}
        with closing(results), progress_bar(len(cells), label, self.progress) as advance:
            for index, result in results:
                if isinstance(result, str):
                    raise PrecisionError(f"the quadrature cannot be finished: {result}")
                for members, sums in zip(batches[index][0], result):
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

    def _batches(
        self, cells: Sequence[Cell], maps: np.ndarray, allowed: np.ndarray, shift: int
    ) -> Iterator[tuple[list[list[int]], Batch]]:
        """Each batch, with the cells of its groups."""
        kinds: dict[tuple[int, int, int, int, bool], dict[tuple[Rule, Rule], list[int]]] = defaultdict(dict)
        for index, cell in enumerate(cells):
            part = self.parts[cell.piece]
            rules = part.rules(cell)
            poles = part.poles if any(rule.families and pole_count(rule.families) for rule in rules) else 0
            effort = max(cell.effort, part.integrand.fixed_branch.least_effort)
            is_last_resort = cell.is_last_resort or self.digits > KERNEL_DIGITS
            kinds[cell.piece, cell.tier, effort, poles, is_last_resort].setdefault(rules, []).append(index)
        for (piece, tier, effort, poles, is_last_resort), groups in kinds.items():
            part = self.parts[piece]
            fixed_branch = part.integrand.fixed_branch
            cost = COSTS[effort] * (1 + len(fixed_branch.integrals) / 4) * (1 if tier < 2 else 30)
            most_exact = inf if self.digits > KERNEL_DIGITS else _MOST_EXACT
            length = fixed_branch.poles + self.order + part.poles + 1
            self._guard(piece, [Group(rules, maps[members]) for rules, members in groups.items()])
            for chunk in _chunks(groups, _BATCH / cost):
                found = [Group(rules, maps[members]) for rules, members in chunk]
                settings = self.order, poles, length, effort, most_exact, is_last_resort, allowed, shift
                yield [members for _, members in chunk], Batch(part.integrand, self.arithmetic(tier), found, *settings)

    def _guard(self, piece: int, groups: Sequence[Group]) -> None:
        part = self.parts[piece]
        if part.piece.contour.is_flat:
            return
        nodes = [place([_rough_nodes(rule) for rule in rules], maps)[0].reshape(-1, 2) for rules, maps in groups]
        points = np.concatenate(nodes)
        if (crossed := part.guard.crossed(points.real, -points.imag)).any():
            places = part.piece.curves.sectors.locate(points.real[crossed])
            raise ContourFault("a singular point of the flow would cross its path", piece, *places)


def _rough_nodes(rule: Rule) -> np.ndarray:
    return -np.log(tip_nodes(*rule)) if rule.families else rule.axis(Doubles(), 1).nodes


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
