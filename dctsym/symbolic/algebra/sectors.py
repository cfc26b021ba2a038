"""The linear algebra of a family's sectors over an exact field, whether the kinematics are numbers or symbols."""

import random
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from dctsym.equations import symmetry
from dctsym.equations.sectors import SectorSolution, gram_matrix, solve_sector
from dctsym.kinematics import Kinematics, Point, Powers
from dctsym.kinematics.point import Lines
from dctsym.kinematics.scaleless import is_scaleless_at_fixed_branch
from dctsym.symbolic.algebra.field import FunctionField

CASES = {1: "det S != 0, C != 0", 2: "det S != 0, C = 0", 3: "det S = 0, C != 0", 4: "det S = 0, C = 0"}


def exact_point(kinematics: Kinematics, *further: sympy.Symbol) -> Point:
    """R over the least field that holds it and the further symbols."""
    if not (symbols := kinematics.R.free_symbols | set(further)):
        return Point.from_matrix(kinematics.R, kinematics.branches, kinematics.loops)
    field = FunctionField(symbols)
    R = tuple(tuple(map(field.from_sympy, row)) for row in kinematics.R.tolist())
    return Point(R, field, kinematics.branches, kinematics.loops)


def at_a_sample_point(R: sympy.ImmutableMatrix) -> sympy.ImmutableMatrix:
    """R with a long random integer for each symbol. What is not 0 there is not 0 in general, and is quicker to find."""
    draw = random.Random(0).getrandbits
    values = {symbol: sympy.Integer(draw(60)) for symbol in sympy.ordered(R.free_symbols)}
    return R.xreplace(values).expand(complex=True)


class SectorAlgebra:
    """S of one sector and what follows from it, each computed when it is first needed."""

    def __init__(self, point: Point, lines: Lines) -> None:
        self.point, self.lines = point, lines
        self.S: DomainMatrix = gram_matrix(point.R, point.branches, lines, point.domain)

    @cached_property
    def scaleless(self) -> bool:
        return is_scaleless_at_fixed_branch(self.point.R, self.point.branches, self.lines)

    @cached_property
    def solution(self) -> SectorSolution:
        return solve_sector(self.S, self.point.branch_count)

    @cached_property
    def determinant(self) -> Any:
        return self.S.det()

    @cached_property
    def inverse(self) -> list[list[Any]]:
        return list(self.S.inv().to_list())

    @cached_property
    def null_space(self) -> list[list[Any]]:
        return list(self.S.nullspace(divide_last=True).to_list())

    @cached_property
    def case(self) -> int:
        """A key of CASES. Where det S = 0, the C in question is that of the null vectors."""
        if not self.solution.z0:
            return 3
        if not self.determinant:
            return 4
        return 1 if self.solution.C else 2


class FamilyAlgebra:
    """The sectors of a family, and the corner integral that stands for those equal to it by symmetry."""

    def __init__(self, kinematics: Kinematics, *further: sympy.Symbol) -> None:
        self.point = exact_point(kinematics, *further)
        self._labels = symmetry.labels(self.point.R, self.point.branches)
        self._sectors: dict[Lines, SectorAlgebra] = {}
        self._corners = kinematics.corners()
        self._first: dict[int, dict[Hashable, Powers]] = {}

    def sector(self, lines: Lines) -> SectorAlgebra:
        if lines not in self._sectors:
            self._sectors[lines] = SectorAlgebra(self.point, lines)
        return self._sectors[lines]

    def representative(self, corner: Powers) -> Powers:
        """The first corner integral of the family that a permutation of the lines maps onto this one."""
        size = sum(corner)
        if size not in self._first:
            alike = (other for other in reversed(self._corners) if sum(other) == size)
            self._first[size] = {symmetry.canonical(self._labels, other): other for other in alike}
        return self._first[size][symmetry.canonical(self._labels, corner)]
