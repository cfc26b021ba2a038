"""The closed triangular system in η that holds a set of integrals.

With I_ν(η) = (−1)^|ν| Γ(−a) J_ν(η), where a = Δ₀ − |ν| is the same throughout the system,

    (2 z₀ η − C) J_ν' = z₀ κ J_ν − Σ z_α J_{ν−e_α},    κ = 2a + |ν| − B,    J_ν → volume · η^a  as η → ∞.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from math import factorial, prod
from typing import Any

from dctsym.core import limits
from dctsym.equations import symmetry
from dctsym.equations.sectors import SectorSolution, gram_matrix, has_every_branch, solve_sector
from dctsym.kinematics.point import Lines, Point, Powers, lines_of
from dctsym.kinematics.scaleless import is_scaleless_at_fixed_branch


@dataclass(frozen=True)
class Equation:
    """The equation of one J_ν. `sources` pairs each z_α with the position of J_{ν−e_α} in the system."""

    powers: Powers
    z0: int
    C: Any
    sources: tuple[tuple[Any, int], ...]
    excess: int  # κ − 2a: |ν| − B, or 0 for a scaleless sector, whose J is volume · η^a
    volume: Fraction
    scaleless: bool = False


def volume(branches: tuple[int, ...], powers: Powers) -> Fraction:
    """1/∏Γ(ν_b): the integral of ∏ y^(ν−1)/Γ(ν) over the Feynman parameters."""
    totals = dict.fromkeys(branches, 0)
    for branch, power in zip(branches, powers):
        totals[branch] += power
    return Fraction(1, prod(factorial(total - 1) for total in totals.values()))


def lowered(powers: Powers, line: int) -> Powers:
    """ν − e_α."""
    return (*powers[:line], powers[line] - 1, *powers[line + 1 :])


def _check_size(integrals: Iterable[Powers]) -> None:
    """Count the integrals with no higher powers than one of these, before any of them is solved."""
    found = level = set(integrals)
    while level:
        limits.check("the number of integrals in the system", len(found), limits.SYSTEM_SIZE)
        level = {lowered(powers, line) for powers in level for line in lines_of(powers)} - found
        found = found | level


class System:
    """The equations of the given integrals and of all that they need, sources first.

    Integrals that are equal by symmetry share one equation. `position[powers]` is that equation's index; integrals
    that vanish, by an empty branch or for want of a scale, are not in it.
    """

    def __init__(self, point: Point, integrals: Iterable[Powers]) -> None:
        self.point = point
        self.equations: list[Equation] = []
        self._labels = symmetry.labels(point.R, point.branches)
        self._by_powers: dict[Powers, int] = {}
        self._by_key: dict[Hashable, int] = {}
        self._sectors: dict[Lines, SectorSolution] = {}
        wanted = [powers for powers in integrals if self._has_scale(lines_of(powers))]
        _check_size(wanted)
        self.position = {powers: self._include(powers) for powers in wanted}
        self.lines = tuple(sorted({line for powers in wanted for line in lines_of(powers)}))

    @property
    def singular_points(self) -> list[Any]:
        """The distinct η = C/2 ≠ 0 at which an equation is singular."""
        return list(dict.fromkeys(eq.C / 2 for eq in self.equations if eq.z0 and eq.C))

    @property
    def excess(self) -> int:
        """The largest |ν| − B."""
        return max(eq.excess for eq in self.equations)

    def solution(self, lines: Lines) -> SectorSolution:
        """z₀, C and z of a sector that has a line in each branch."""
        if lines not in self._sectors:
            point = self.point
            if len(lines) == 1 == point.branch_count:
                self._sectors[lines] = SectorSolution(1, (-point.R[lines[0]][lines[0]],), (point.domain.one,))
            else:
                S = gram_matrix(point.R, point.branches, lines, point.domain)
                self._sectors[lines] = solve_sector(S, point.branch_count)
        return self._sectors[lines]

    def _has_scale(self, lines: Lines) -> bool:
        point = self.point
        return has_every_branch(point.branches, lines) and not is_scaleless_at_fixed_branch(
            point.R, point.branches, lines
        )

    def _include(self, powers: Powers) -> int:
        if powers not in self._by_powers:
            key = symmetry.canonical(self._labels, powers)
            if key not in self._by_key:
                self.equations.append(self._equation(powers))
                self._by_key[key] = len(self.equations) - 1
            self._by_powers[powers] = self._by_key[key]
        return self._by_powers[powers]

    def _equation(self, powers: Powers) -> Equation:
        point, lines = self.point, lines_of(powers)
        size = volume(point.branches, powers)
        if is_scaleless_at_fixed_branch(point.R, point.branches, lines):
            return Equation(powers, 1, point.domain.zero, (), 0, size, scaleless=True)
        solution = self.solution(lines)
        sources: dict[int, Any] = {}
        for line, z in zip(lines, solution.z):
            below = lowered(powers, line)
            if z and has_every_branch(point.branches, lines_of(below)):
                index = self._include(below)
                sources[index] = sources.get(index, point.domain.zero) + z
        terms = tuple((z, index) for index, z in sources.items() if z)
        return Equation(powers, solution.z0, solution.C, terms, sum(powers) - point.branch_count, size)
