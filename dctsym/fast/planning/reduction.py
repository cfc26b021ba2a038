"""Raised powers and shifted dimensions in terms of corner integrals, whose powers are all 0 or 1.

Write K_ν(d) = Γ(−d)·∫[dy] ∏ y^(ν−1)/Γ(ν)·F^d, which is the integral up to its sign, with the degree d = Δ − |ν|.
Integrating by parts over the simplices gives, with W the inverse Gram matrix of the sector,

    ν_α K_{ν+e_α}(d) = (z_α/z₀) K_ν(d) + Σ W_αβ K_{ν−e_β}(d + 1)                  (recursion)
    C K_ν(d − 1) = (2d + |ν| − B) z₀ K_ν(d) − Σ z_α K_{ν−e_α}(d)                  (dimension shift)

If z₀ = 0, the shift removes the sector. If W does not exist although z₀ ≠ 0, then F is constant along a vector n, and
Σ n_α K_{ν−e_α}(d) = 0 moves powers onto one line until another is gone. What is left for the flow are the *masters*:
each corner integral at the lowest degree that is needed of it. docs/kernels.md says when this is the better route.
"""

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dctsym.core import limits
from dctsym.equations.sectors import has_every_branch
from dctsym.equations.system import lowered
from dctsym.fast.codes import SOLVED, ZERO, Verdicts
from dctsym.fast.planning.nodes import NodeGraph
from dctsym.fast.planning.program import PRIME, Gaussian, Program
from dctsym.fast.planning.sectors import Sectors
from dctsym.kinematics.point import Lines, Powers, lines_of

# The reduction is used if the flow would have this many times the equations without it. It affects only the time.
_LEAST_GAIN = 1.3


class Target(NamedTuple):
    """The integral that the flow and the transform give for a node of the equations."""

    node: int
    degree: Fraction


class Combination(NamedTuple):
    """Σ coefficient·source/(1 − lag·ε). The coefficients and the lag are registers."""

    parts: tuple[tuple["Target | int", int], ...]  # a source is a target, or the index of an earlier combination
    lag: int


Source = Target | int
_Key = tuple[Powers, int]  # K_ν(d), with d counted in halves from the first integral's


class _Rule(NamedTuple):
    parts: list[tuple[_Key, int]]
    lag: int = ZERO


@lru_cache(maxsize=64)
def is_worth_reducing(branches: tuple[int, ...], powers: tuple[Powers, ...], gain: float = _LEAST_GAIN) -> bool:
    """Whether these integrals have more than `gain` times the equations of their corner integrals."""
    given = set(powers)
    corners = _count_below(branches, {tuple(min(n, 1) for n in nu) for nu in given}, limits.SYSTEM_SIZE)
    return _count_below(branches, given, gain * corners) > gain * corners


def spoilt_by_gram(found: Verdicts, rank: int, bits: float, allowed: float) -> np.ndarray:
    """Whether the reduction, run with so many bits, lost more than `allowed` of them to a small Gram determinant.

    Each of the `rank` steps loses about the remoteness of the singular points. The flow of raised powers does not.
    """
    with np.errstate(all="ignore"):
        lost = np.minimum(rank * np.log2(found.remoteness), np.log2(found.losses) + bits)
    return (found.states == SOLVED) & (lost > allowed)


def _count_below(branches: Sequence[int], powers: set[Powers], most: float) -> int:
    """How many integrals arise by lowering powers. The count stops once it exceeds `most`."""
    seen: set[Powers] = set()
    waiting = list(powers)
    while waiting and len(seen) <= most:
        if (nu := waiting.pop()) not in seen and has_every_branch(branches, lines := lines_of(nu)):
            seen.add(nu)
            waiting += [lowered(nu, line) for line in lines]
    return len(seen)


class Reduction:
    """`sources` has one entry for each wanted integral, or None if it vanishes. Sources precede their `combinations`.

    As in a program, each integral carries a residue, from random ones for the masters and for ε. So integrals that are
    equal by a symmetry are computed once.
    """

    def __init__(
        self, program: Program, sectors: Sectors, graph: NodeGraph, loops: int, wanted: list[tuple[Powers, Fraction]]
    ) -> None:
        self.combinations: list[Combination] = []
        self._program, self._sectors, self._graph, self._loops = program, sectors, graph, loops
        self._origin = wanted[0][1]
        self._rules: dict[_Key, _Rule | None] = {}  # None marks a master
        self._waiting: dict[Lines, set[_Key]] = defaultdict(set)
        keys = [(powers, int(2 * (degree - self._origin))) for powers, degree in wanted]
        self._ask_for(keys)
        while self._waiting:
            self._reduce_sector(max(self._waiting, key=len))
        self._random = random.Random("masters")
        self._epsilon = self._random.randrange(PRIME)
        self._found: dict[_Key, Source | None] = {}
        self._residues: dict[Source, int] = {}
        self._by_residue: dict[int, Source | None] = {0: None}
        self.sources = [self._source(key) for key in keys]

    def _ask_for(self, keys: Iterable[_Key]) -> None:
        for key in keys:
            if key not in self._rules:
                self._waiting[lines_of(key[0])].add(key)

    def _enter(self, key: _Key, rule: _Rule | None) -> None:
        self._rules[key] = rule
        limits.check(
            "the number of integrals that the reduction passes through", len(self._rules), limits.REDUCTION_SIZE
        )
        if rule:
            rule.parts[:] = [part for part in rule.parts if part[1] != ZERO]
            self._ask_for(source for source, _ in rule.parts)

    def _reduce_sector(self, lines: Lines) -> None:
        """Find a rule for every integral that is asked of this sector. All larger sectors are done already."""
        waiting, corners = self._waiting[lines], set()
        vanishes = not has_every_branch(self._sectors.branches, lines) or self._sectors.solve(lines).scaleless
        while waiting:
            key = waiting.pop()
            if vanishes:
                self._rules[key] = _Rule([])
            elif self._sectors.solve(lines).z0 == ZERO:
                self._enter(key, self._without_the_sector(key, lines))
            elif max(key[0]) > 1:
                self._enter(key, self._with_a_power_less(key, lines))
            else:
                corners.add(key)
        has_C = bool(corners) and self._sectors.solve(lines).C != ZERO
        for parity in (0, 1):
            if own := sorted(key for key in corners if key[1] % 2 == parity):
                (powers, lowest), highest = own[0], own[-1][1]
                for key in [(powers, n) for n in range(lowest, highest + 1, 2)] if has_C else own:
                    self._enter(key, None if has_C and key == own[0] else self._from_a_lower_degree(key, lines))
        del self._waiting[lines]

    def _without_the_sector(self, key: _Key, lines: Lines) -> _Rule:
        """The dimension shift at z₀ = 0."""
        (powers, halves), program, sector = key, self._program, self._sectors.solve(lines)
        factor = program.divide(self._number(-1), sector.C)
        return _Rule([((lowered(powers, n), halves + 2), program.multiply(sector.z[n], factor)) for n in lines])

    def _with_a_power_less(self, key: _Key, lines: Lines) -> _Rule:
        """The recursion; or, where the Gram matrix is singular, the relation that moves a power."""
        (powers, halves), program, sector = key, self._program, self._sectors.solve(lines)
        if flat := self._sectors.flat_direction(lines):
            kept, *others = flat
            raised = tuple(n + (line == kept) for line, n in enumerate(powers))
            factor = program.divide(self._number(-1), flat[kept])
            return _Rule([((lowered(raised, n), halves), program.multiply(flat[n], factor)) for n in others])
        W = self._sectors.inverse_gram(lines)
        line = min((n for n in lines if powers[n] > 1), key=lambda n: sum(x != ZERO for x in W[n].values()))
        rest, factor = lowered(powers, line), self._number(Fraction(1, powers[line] - 1))
        parts = [((rest, halves), program.divide(sector.z[line], sector.z0))]
        parts += [((lowered(rest, n), halves + 2), W[line][n]) for n in lines]
        return _Rule([(source, program.multiply(coefficient, factor)) for source, coefficient in parts])

    def _from_a_lower_degree(self, key: _Key, lines: Lines) -> _Rule | None:
        """The dimension shift, which divides by p − 2Lε. None where p is so small that this would cost digits."""
        (powers, halves), program, sector = key, self._program, self._sectors.solve(lines)
        p = 2 * self._origin + halves + len(lines) - (max(self._sectors.branches) + 1)
        if abs(p) < self._loops:
            return None
        parts = [((powers, halves - 2), sector.C), *(((lowered(powers, n), halves), sector.z[n]) for n in lines)]
        factor = program.divide(self._number(1 / p), sector.z0)
        return _Rule([(source, program.multiply(c, factor)) for source, c in parts], self._number(2 * self._loops / p))

    def _number(self, value: Fraction | int) -> int:
        return self._program.constant(Gaussian(Fraction(value)))

    def _source(self, key: _Key) -> Source | None:
        if key not in self._found:
            rule = self._rules[key]
            self._found[key] = self._master(key) if rule is None else self._combined(rule)
        return self._found[key]

    def _master(self, key: _Key) -> Source | None:
        node = self._graph.index(key[0])
        assert node is not None
        target = Target(node, self._origin + Fraction(key[1], 2))
        if target not in self._residues:
            self._residues[target] = residue = self._random.randrange(1, PRIME)
            self._by_residue[residue] = target
        return target

    def _combined(self, rule: _Rule) -> Source | None:
        program = self._program
        parts: dict[Source, int] = {}
        for key, coefficient in rule.parts:
            if (source := self._source(key)) is not None:
                parts[source] = program.add(parts.get(source, ZERO), coefficient)
        residue = sum(self._residues[source] * program.residues[c] for source, c in parts.items()) % PRIME
        if rule.lag != ZERO:
            residue = residue * pow(1 - program.residues[rule.lag] * self._epsilon, -1, PRIME) % PRIME
        if residue not in self._by_residue:
            self._by_residue[residue], self._residues[len(self.combinations)] = len(self.combinations), residue
            self.combinations.append(Combination(tuple(part for part in parts.items() if part[1] != ZERO), rule.lag))
        return self._by_residue[residue]
