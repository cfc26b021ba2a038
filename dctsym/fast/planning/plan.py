"""All that the kernel must know about a family and its integrals, whatever the point: built once, as arrays."""

import logging
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from itertools import count
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import sympy

from dctsym.errors import LimitError
from dctsym.fast.codes import BLOCK_END, HALF, REGULAR, ZERO
from dctsym.fast.planning.nodes import Node, NodeGraph, resonance
from dctsym.fast.planning.program import Program
from dctsym.fast.planning.reduction import Combination, Reduction, Source, Target
from dctsym.fast.planning.sectors import Sectors, exact_sector
from dctsym.fast.storage import STORED_LIMBS, Packed, scalars, split
from dctsym.kinematics import Kinematics, Powers

MAX_EXPONENT = 24  # of η at either end of the path; beyond it the terms cancel too much for the compiled route
POLES = 2  # the deepest pole that the compiled route returns
_LARGEST_FACTOR = 1e15  # of the propagators together; the kernel keeps only so much room to the ends of the range
_log = logging.getLogger(__name__)


def _records(names: str, rows: list[tuple[int, ...]]) -> np.ndarray:
    return np.array(rows, [(name, np.int64) for name in names.split()])


@dataclass(frozen=True)
class Request:
    """Integrals of a family as functions of `inputs`: its symbols, then the branch parameters that are given."""

    kinematics: Kinematics
    inputs: tuple[sympy.Symbol, ...]
    powers: tuple[Powers, ...]
    shifts: tuple[int, ...]
    dimension: Fraction
    exact: bool = False  # whether z₀, C and z come from the exact stage; there are then no inputs
    reduced: bool = False  # whether the flow has only corner integrals, to which the others are reduced


@dataclass(eq=False)
class Layout(Packed):
    """The plan as the kernel reads it. Ranges in one array are given by `first_…` and `last_…`, which is excluded."""

    input_count: int
    slot_count: int
    steps: np.ndarray  # of the program; those from `rescaled` on need the unit of mass
    rescaled: int
    constants: Any
    positive: np.ndarray  # registers that must be positive
    damped: np.ndarray  # registers whose imaginary part must not be positive
    nodes: np.ndarray
    edges: np.ndarray
    entries: np.ndarray  # the registers of each node's R, block by block
    rows: np.ndarray  # of the series at zero: one for each family and power of log η
    targets: np.ndarray  # what the transform gives: a node and the index of its degree, by which they are sorted
    combinations: np.ndarray  # of the reduction, each with the slot for its series and perhaps its result
    parts: np.ndarray  # their terms: the slot of a source and the register of its coefficient
    series_count: int  # the slots of the reduction; the targets have the first
    result_count: int  # the targets, and then the combinations that are asked for
    wanted: np.ndarray  # the results that are asked for, sorted by degree
    degrees: np.ndarray  # [wanted] the degree as a double, and what that lacks
    outputs: np.ndarray  # the result of each integral, or −1 for one that vanishes
    factors: Any  # (−1)^|ν| and the lines' own factors
    a: float
    poles: int
    loops: int


@dataclass(frozen=True, eq=False)
class Exponents:
    """What the tables depend on. Equal ones are one object, so that plans share their tables."""

    a: Fraction
    degrees: tuple[Fraction, ...]  # the values of Δ₀ − |ν|
    ends: tuple[tuple[int, int, int, int], ...]  # the rows at zero of all targets: degree, family, lowest k, logs
    poles: int
    loops: int
    dots: int  # the most by which the powers of one integral exceed 1, in all

    def of_row(self, degree: int, family: int) -> Fraction:
        return _row_exponent(self.a, self.degrees[degree], family)


_shared_exponents = lru_cache(maxsize=64)(Exponents)


class Plan(NamedTuple):
    layout: Layout
    exponents: Exponents
    rank: int  # the most powers by which the reduction lowers an integral; 0 without a reduction


@lru_cache(maxsize=64)
def make_plan(request: Request, residues: tuple[int, ...], checked: bool = True) -> Plan:
    """The plan for inputs with these residues. Raises an InputError where the compiled route does not apply.

    Unless `checked`, the kernel takes every point, whatever the signs of X and of Im R.
    """
    kinematics, program = request.kinematics, Program()
    degrees = [kinematics.degree(nu, request.dimension + shift) for nu, shift in zip(request.powers, request.shifts)]
    factors = [kinematics.signed_prefactor(powers) for powers in request.powers]
    if max(map(abs, degrees)) > MAX_EXPONENT or max(map(sum, request.powers)) > MAX_EXPONENT:
        raise LimitError("the powers or the dimension are too high for the compiled route")
    if not all(1 / _LARGEST_FACTOR < abs(factor) < _LARGEST_FACTOR for factor in factors):
        raise LimitError("the factors of the propagators are too large or too small for the compiled route")
    R, positive, damped = _record_kinematics(program, request, residues)
    rescaled = len(program.steps)
    nodes, sources, combinations = _record_integrals(program, request, R, degrees)
    used = {*sources, *(source for combination in combinations for source, _ in combination.parts)}
    targets = sorted((x for x in used if isinstance(x, Target)), key=lambda target: (target.degree, target.node))
    dots = max(sum(max(nu - 1, 0) for nu in powers) for powers in request.powers)
    exponents, target_records = _exponents(nodes, targets, kinematics.loops, 0 if request.reduced else dots)
    asked = {source: degree for source, degree in zip(sources, degrees) if source is not None}
    results: dict[Source | None, int] = {source: i for i, source in enumerate(dict.fromkeys([*targets, *asked]))}
    wanted = sorted(asked, key=asked.__getitem__)
    slots = _slots([node.sources for node in nodes], {target.node for target in targets})
    layout = Layout(
        len(request.inputs),
        max(slots, default=-1) + 1,
        np.array(program.steps, np.int64),
        rescaled,
        scalars(np.array([[split(part, STORED_LIMBS) for part in constant] for constant in program.constants])),
        np.array(positive if checked else [], np.int64),
        np.array(damped if checked else [], np.int64),
        *_lay_out(nodes, slots, R, kinematics.branches),
        target_records,
        *_lay_out_reduction(combinations, targets, results),
        len(results),
        np.array([results[source] for source in wanted], np.int64),
        np.array([split(asked[source]) for source in wanted], float).reshape(-1, 2),
        np.array([results.get(source, -1) for source in sources], np.int64),
        scalars(np.array([[split(Fraction(factor), STORED_LIMBS)] for factor in factors])),
        float(exponents.a),
        exponents.poles,
        kinematics.loops,
    )
    sizes = len(sources), len(program.steps), len(nodes), len(targets), len(combinations)
    _log.debug("a plan for %d integrals: %d steps, %d equations, %d targets, %d combinations", *sizes)
    return Plan(layout, exponents, dots if request.reduced else 0)


def _record_integrals(
    program: Program, request: Request, R: list[list[int]], degrees: list[Fraction]
) -> tuple[list[Node], list[Source | None], list[Combination]]:
    """The equations, where each integral comes from (None if it vanishes), and the steps of the reduction."""
    kinematics, wanted = request.kinematics, list(zip(request.powers, degrees))
    if request.exact:
        graph = NodeGraph(program, kinematics.branches, partial(exact_sector, program, kinematics.point()))
    else:
        sectors = Sectors(program, [list(map(program.rescale, row)) for row in R], kinematics.branches)
        graph = NodeGraph(program, kinematics.branches, sectors.solve)
        if request.reduced:
            reduction = Reduction(program, sectors, graph, kinematics.loops, wanted)
            return graph.nodes, reduction.sources, reduction.combinations
    found = ((graph.index(powers), degree) for powers, degree in wanted)
    return graph.nodes, [None if i is None or graph.nodes[i].scaleless else Target(i, d) for i, d in found], []


def _exponents(nodes: list[Node], targets: list[Target], loops: int, dots: int) -> tuple[Exponents, np.ndarray]:
    """What the tables of these targets depend on, and the targets' records."""
    degrees = sorted({target.degree for target in targets})
    a, poles = _exponent(degrees), POLES
    records: list[tuple[int, ...]] = []
    ends: list[tuple[int, int, int, int]] = []
    for node, degree in targets:
        index = degrees.index(degree)
        records.append((node, index, len(ends)))
        for (family, logs), terms in sorted(nodes[node].support.items()):
            ends.append((index, family, _lowest(terms), logs))
            k = -_row_exponent(a, degree, family)  # the term whose integral from 0 has a pole
            if k >= 0 and k.denominator == 1 and terms >> int(k) & 1:
                poles = max(poles, logs + 1)
    exponents = _shared_exponents(a, tuple(degrees), tuple(ends), poles, loops, dots)
    return exponents, _records("node degree first_end", records)


def _record_kinematics(
    program: Program, request: Request, residues: tuple[int, ...]
) -> tuple[list[list[int]], list[int], list[int]]:
    """The registers of R, of what must be positive, and of what must lie in the closed lower half plane."""
    kinematics = request.kinematics
    known = {symbol: program.input(i, residue) for i, (symbol, residue) in enumerate(zip(request.inputs, residues))}
    X = [x for x in kinematics.branch_parameters if x.is_Symbol]
    if X and X[-1] not in known:
        known[X[-1]] = program.subtract(program.one, program.total([known[x] for x in X[:-1]]))
    R = [[program.expression(entry, known) for entry in row] for row in kinematics.R.tolist()]
    positive = [known[x] for x in X if known[x] != ZERO] + [program.expression(kinematics.U, known)]
    masses = [mass for mass in kinematics.masses_squared or () if mass.free_symbols <= known.keys()]
    damped = {entry for row in R for entry in row} | {program.expression(mass, known) for mass in masses}
    return R, positive, sorted(damped)


def _exponent(degrees: list[Fraction]) -> Fraction:
    """The a nearest to 0 that is negative and keeps δ₀ positive. Odd quarters keep the families at zero apart."""
    lowest = min([*degrees, Fraction(0)])
    return -Fraction(ceil(-2 * lowest), 2) - Fraction(1, 4)


def _row_exponent(a: Fraction, degree: Fraction, family: int) -> Fraction:
    """δ₀ + μ."""
    return degree - a if family == REGULAR else degree + Fraction(family == HALF, 2)


def _lowest(terms: int) -> int:
    return (terms & -terms).bit_length() - 1


def _slots(children: Sequence[Iterable[int]], kept: Container[int]) -> list[int]:
    """Where each item has its series. Unless kept, a place is used again after the last parent, to stay in cache."""
    last_parent = {child: i for i, own in enumerate(children) for child in own}
    slots: list[int] = []
    vacant: list[int] = []
    fresh = count()
    for i, own in enumerate(children):
        slots.append(vacant.pop() if vacant else next(fresh))
        vacant += [slots[child] for child in (*own, i) if last_parent.get(child, i) == i and child not in kept]
    return slots


def _lay_out_reduction(
    combinations: list[Combination], targets: list[Target], results: dict[Source | None, int]
) -> tuple[np.ndarray, np.ndarray, int]:
    """The records of the combinations and of their parts, and the number of slots."""
    place: dict[Source, int] = {source: i for i, source in enumerate([*targets, *range(len(combinations))])}
    children = [[place[source] for source, _ in combination.parts] for combination in combinations]
    slots = _slots([[]] * len(targets) + children, range(len(targets)))
    records: list[tuple[int, ...]] = []
    parts: list[tuple[int, ...]] = []
    for i, (own, lag) in enumerate(combinations):
        records.append((slots[place[i]], lag, results.get(i, -1), len(parts), len(parts) + len(own)))
        parts += [(slots[place[source]], register) for source, register in own]
    slot_count = max(slots) + 1 if combinations else 0
    return _records("slot lag result first_part last_part", records), _records("slot register", parts), slot_count


def _lay_out(
    nodes: list[Node], slots: list[int], R: list[list[int]], branches: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    records: list[tuple[int, ...]] = []
    edges: list[tuple[int, ...]] = []
    rows: list[tuple[int, ...]] = []
    entries: list[int] = []
    for node, slot in zip(nodes, slots):
        firsts = len(edges), len(entries), len(rows)
        edges += [(child, slots[child], z) for child, z in node.sources.items()]
        blocks: dict[tuple[int, int], set[int]] = {}
        for i in () if node.scaleless else node.lines:
            for j in node.lines:
                blocks.setdefault((branches[i], branches[j]), set()).add(R[i][j])
        entries += [entry for block in blocks.values() for entry in (*block, BLOCK_END)]
        resonant, k = resonance(node.excess) if node.C == ZERO else (None, -1)
        for (family, logs), terms in sorted(node.support.items()):
            rows.append((family, logs, _lowest(terms), k if family == resonant else -1))
        lasts = len(edges), len(entries), len(rows)
        records.append((node.z0, node.C, node.start, node.excess, node.scaleless, slot, *firsts, *lasts))
    ranges = "first_edge first_entry first_row last_edge last_entry last_row"
    return (
        _records(f"z0 C start excess scaleless slot {ranges}", records),
        _records("child slot z", edges),
        np.array(entries, np.int64),
        _records("family logs lowest resonance", rows),
    )
