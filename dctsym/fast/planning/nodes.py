"""The closed system (z₀η − σ)J′ = z₀λJ − Σ w·J_child, with σ = C/2, w = z/2 and λ = a + (|ν| − B)/2.

Integrals with the same equation and boundary value are one function, and share one node.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from dctsym.core import limits
from dctsym.equations.sectors import has_every_branch
from dctsym.equations.system import lowered, volume
from dctsym.errors import LimitError
from dctsym.fast.codes import HALF, REGULAR, WHOLE, ZERO
from dctsym.fast.planning.program import PRIME, Gaussian, Program
from dctsym.fast.planning.sectors import Sector
from dctsym.kinematics.point import Lines, Powers, lines_of

Support = dict[tuple[int, int], int]  # (family, power of log η) -> the k that may occur, as the bits of an integer


class Node(NamedTuple):
    """z0, C, start and the values of `sources` are registers. A scaleless node is J = start·η^a, and has λ = a."""

    lines: Lines
    excess: int  # 2(λ − a)
    start: int
    z0: int
    C: int
    sources: dict[int, int]  # child -> z
    scaleless: bool
    support: Support


class NodeGraph:
    """The nodes that the integrals asked for need, children first."""

    def __init__(self, program: Program, branches: tuple[int, ...], solve: Callable[[Lines], Sector]) -> None:
        self.nodes: list[Node] = []
        self._program, self._branches, self._solve = program, branches, cache(solve)
        self._by_powers: dict[Powers, int | None] = {}
        self._by_equation: dict[tuple[object, ...], int] = {}

    def index(self, powers: Powers) -> int | None:
        """The node of these powers; None if a branch is empty."""
        if powers not in self._by_powers:
            exists = has_every_branch(self._branches, lines_of(powers))
            self._by_powers[powers] = self._add(self._node(powers)) if exists else None
            if len(self._by_powers) > limits.SYSTEM_SIZE:
                raise LimitError("the system is too large for the compiled route")
        return self._by_powers[powers]

    def _node(self, powers: Powers) -> Node:
        program, lines = self._program, lines_of(powers)
        start = program.constant(Gaussian(volume(self._branches, powers)))
        z0, C, z, scaleless = self._solve(lines)
        if scaleless:
            return Node(lines, 0, start, program.one, ZERO, {}, True, {(WHOLE, 0): 1})
        sources: dict[int, int] = {}
        for line in lines:
            if z[line] != ZERO and (child := self.index(lowered(powers, line))) is not None:
                sources[child] = program.add(sources.get(child, ZERO), z[line])
        sources = {child: weight for child, weight in sources.items() if weight != ZERO}
        excess = sum(powers) - (max(self._branches) + 1)
        support = _support([self.nodes[child].support for child in sources], z0 != ZERO, C != ZERO, excess)
        return Node(lines, excess, start, z0, C, sources, False, support)

    def _add(self, node: Node) -> int:
        scale, residues = self._program.inverse_residue(node.z0 or node.C), self._program.residues
        sources = frozenset((child, residues[z] * scale % PRIME) for child, z in node.sources.items())
        key = (node.excess, node.start, node.z0 == ZERO, residues[node.C] * scale % PRIME, sources)
        index = self._by_equation.setdefault(key, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index


def resonance(excess: int) -> tuple[int, int]:
    """The family and the k of η^λ."""
    return HALF if excess % 2 else WHOLE, excess // 2


def _support(children: list[Support], has_z0: bool, has_C: bool, excess: int) -> Support:
    """The terms of the series at zero that the equation allows."""
    support: Support = {}
    for child in children:
        for row, terms in child.items():
            support[row] = support.get(row, 0) | terms
    if has_C:  # each term of the source feeds the next power, and through z₀ all later ones
        support = {row: -2 * (terms & -terms) if has_z0 else 2 * terms for row, terms in support.items()}
        return support | {(REGULAR, 0): -1}
    family, k = resonance(excess)
    deepest = max((logs + 1 for (f, logs), terms in support.items() if f == family and terms >> k & 1), default=0)
    return support | {(family, logs): support.get((family, logs), 0) | 1 << k for logs in range(deepest + 1)}
