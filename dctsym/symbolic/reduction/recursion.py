"""Exact reduction to master integrals, by the recursion and the dimension shift of each sector.

    S·(t_b, ν_α I^Δ_{ν+e_α}) = (−I^{Δ−1}_ν, …, −I^{Δ−1}_ν, I^{Δ−1}_{ν−e_α})             (recursion)
    C I^{Δ−1}_ν = (2Δ − |ν| − B) z₀ I^Δ_ν + Σ z_α I^{Δ−1}_{ν−e_α}                       (dimension shift)

The hardest integral of the sum is replaced by simpler ones until only masters are left, so each is visited once.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from math import prod
from typing import Any, NamedTuple

import sympy

from dctsym.core import limits
from dctsym.equations.sectors import has_every_branch
from dctsym.equations.system import lowered
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.point import lines_of
from dctsym.kinematics.values import read_symbol
from dctsym.numerators import decompose
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic.algebra.rational import RationalFunction, too_large
from dctsym.symbolic.algebra.sectors import FamilyAlgebra, SectorAlgebra
from dctsym.symbolic.calculus.derivatives import at_fixed_branch
from dctsym.symbolic.steps.table import SectorTable
from dctsym.symbolic.terms.integral import integral, read_shift

# Two fractions are always joined if their common numerator has at most _SHORT terms, and never tried if a bound on
# those exceeds _WORTH_TRYING. Both affect only the time and how a coefficient is written.
_SHORT = 300
_WORTH_TRYING = 20_000


class Shifted(NamedTuple):
    """The integral with these powers at Δ = L·D/2 + steps."""

    powers: Powers
    steps: int


Coefficient = list[RationalFunction]  # a sum of fractions, kept apart where their common numerator would be long
Terms = Iterator[tuple[Shifted, RationalFunction]]


def reduce(
    kinematics: Kinematics, powers: Iterable[Any] | None = None, shift: Any = 0, numerator: str | None = None
) -> sympy.Expr:
    """The integral in D + shift dimensions as a sum of master integrals in D dimensions.

    This is `Family.reduce`, for the `kinematics` of a family of one loop or with X given. `powers` are all ones by
    default and may be negative, and `numerator` is text in the scalar products of the momenta.

    >>> import dctsym
    >>> dctsym.symbolic.reduce(dctsym.Family(["l^2 - msq"], ["l"]).kinematics, (2,))
    (D - 2)*I[1](D, msq)/(2*msq)
    """
    _require_fixed_branch(kinematics)
    given, shift = kinematics.read_powers(powers), read_shift(shift)
    if shift * kinematics.loops % 2:
        raise InputError(f"no reduction changes the dimension by {shift}; shift must be even")
    terms = {
        Shifted(nu, (shift + further) * kinematics.loops // 2): factor.xreplace({D: D + shift, epsilon: 2 - D / 2})
        for (nu, further), factor in decompose(kinematics, given, numerator).items()
    }
    family = FamilyAlgebra(kinematics, D, *(x for factor in terms.values() for x in factor.free_symbols))
    masters = _in_masters(kinematics, family, terms)
    return sympy.Add(*(factor * integral(kinematics, corner) for corner, factor in masters.items()))


def differential_equations(kinematics: Kinematics, symbol: Any) -> sympy.ImmutableMatrix:
    """The matrix A of ∂M/∂symbol = A·M, for the column M of masters in the order of the table of sectors.

    This is `Family.differential_equations`, for the `kinematics` of a family. `symbol` may be given by its name.

    >>> import dctsym
    >>> dctsym.symbolic.differential_equations(dctsym.Family(["l^2 - msq"], ["l"]).kinematics, "msq")
    Matrix([[(D - 2)/(2*msq)]])
    """
    _require_fixed_branch(kinematics)
    if (x := read_symbol(symbol)) not in kinematics.symbols:
        names = ", ".join(map(str, kinematics.symbols)) or "none"
        raise InputError(f"the integrals of this family do not depend on a symbol {x} (their symbols: {names})")
    masters, family = SectorTable(kinematics).masters, FamilyAlgebra(kinematics, D)
    slopes = ({Shifted(*key): c for key, c in at_fixed_branch(kinematics, master, x).items()} for master in masters)
    rows = [_in_masters(kinematics, family, terms) for terms in slopes]
    return sympy.ImmutableMatrix(len(masters), len(masters), [row.get(m, 0) for row in rows for m in masters])


def _require_fixed_branch(kinematics: Kinematics) -> None:
    if not kinematics.is_fixed_branch:
        raise UnsupportedError("beyond one loop, only fixed-branch integrals can be reduced; give X with `at`")


def _in_masters(
    kinematics: Kinematics, family: FamilyAlgebra, terms: Mapping[Shifted, sympy.Expr]
) -> dict[Powers, sympy.Expr]:
    field = family.point.domain
    reduction = Reduction(kinematics, family, field.from_sympy(D))
    found = reduction.masters({term: field.from_sympy(factor) for term, factor in terms.items()})
    return {corner: sympy.Add(*map(field.to_sympy, parts)) for corner, parts in found.items()}


class Reduction:
    """Takes sums of integrals to the masters. On the way, all lines are written as momentum² − m²."""

    def __init__(self, kinematics: Kinematics, family: FamilyAlgebra, dimension: RationalFunction) -> None:
        self.kinematics, self.family, self.field = kinematics, family, family.point.domain
        self.twice_delta = dimension * kinematics.loops
        self.coefficients: dict[Shifted, Coefficient] = {}
        self.queue: list[tuple[tuple[int, int, int], Shifted]] = []

    def masters(self, terms: Mapping[Shifted, RationalFunction]) -> dict[Powers, Coefficient]:
        """The coefficient of each master integral in this sum, with the lines as the family has them."""
        for term, factor in terms.items():
            powers, steps = term
            passed = prod(n + 1 for n in powers) * (abs(steps) + sum(n - 1 for n in powers if n) + 1)
            limits.check("the number of integrals that the reduction passes through", passed, limits.REDUCTION_SIZE)
            self._add(term, [self.field.one], factor * self.kinematics.prefactor(powers))
        found: dict[Powers, Coefficient] = defaultdict(list)
        while self.queue:
            _, term = heapq.heappop(self.queue)
            coefficient = self.coefficients.pop(term)
            if (simpler := self._rule(term, self.family.sector(lines_of(term.powers)))) is None:
                master = self.family.representative(term.powers)
                accumulate(found[master], coefficient, self.field.one / self.kinematics.prefactor(master))
                continue
            for other, factor in simpler:
                self._add(other, coefficient, factor)
        if sum(len(part.rest) for parts in found.values() for part in parts) > limits.RESULT_TERMS:
            raise too_large()
        return {corner: parts for corner, parts in found.items() if parts}

    def _add(self, term: Shifted, coefficient: Coefficient, factor: RationalFunction) -> None:
        lines = lines_of(term.powers)
        if not (coefficient and factor and has_every_branch(self.kinematics.branches, lines)):
            return
        sector = self.family.sector(lines)
        if sector.scaleless:
            return
        if term not in self.coefficients:
            progress = term.powers[_pivot(sector)[0]] if sector.case == 4 else -abs(term.steps)
            heapq.heappush(self.queue, ((-len(lines), -sum(term.powers), progress), term))
        accumulate(self.coefficients.setdefault(term, []), coefficient, factor)

    def _rule(self, term: Shifted, sector: SectorAlgebra) -> Terms | None:
        """The integral in terms of simpler ones, or None for a master."""
        if sector.case == 4:
            return self._move_a_power(term, sector)
        if sector.case == 1 and max(term.powers) > 1:
            return self._lower_a_power(term, sector)
        if sector.case == 2 or (sector.case == 1 and term.steps > 0):
            return self._from_lower_dimension(term, sector)
        if sector.case == 3 or term.steps < 0:
            return self._from_higher_dimension(term, sector)
        return None

    def _lower_a_power(self, term: Shifted, sector: SectorAlgebra) -> Terms:
        """One row of the recursion, solved with the inverse of S."""
        count = self.kinematics.branch_count
        line = max(sector.lines, key=term.powers.__getitem__)
        powers, row = lowered(term.powers, line), sector.inverse[count + sector.lines.index(line)]
        yield Shifted(powers, term.steps - 1), -sum(row[:count], self.field.zero) / powers[line]
        for alpha, entry in zip(sector.lines, row[count:]):
            yield Shifted(lowered(powers, alpha), term.steps - 1), entry / powers[line]

    def _dimension_shift(self, upper: Shifted, sector: SectorAlgebra) -> dict[Shifted, RationalFunction]:
        """The coefficients of the dimension shift, written as a sum that is 0. `upper` is I^Δ_ν."""
        (powers, steps), solution = upper, sector.solution
        kappa = self.twice_delta + (2 * steps - sum(powers) - self.kinematics.branch_count)
        sources = {Shifted(lowered(powers, alpha), steps - 1): z for alpha, z in zip(sector.lines, solution.z)}
        return {upper: kappa * solution.z0, Shifted(powers, steps - 1): -solution.C} | sources

    def _from_lower_dimension(self, term: Shifted, sector: SectorAlgebra) -> Terms:
        return _solved_for(term, self._dimension_shift(term, sector))

    def _from_higher_dimension(self, term: Shifted, sector: SectorAlgebra) -> Terms:
        return _solved_for(term, self._dimension_shift(Shifted(term.powers, term.steps + 1), sector))

    def _move_a_power(self, term: Shifted, sector: SectorAlgebra) -> Terms:
        """Σ z_α I_{ν−e_α} = 0 for a null vector with C = 0. It moves powers to one line until another has none."""
        line, z = _pivot(sector)
        raised = tuple(n + (alpha == line) for alpha, n in enumerate(term.powers))
        return _solved_for(term, {Shifted(lowered(raised, alpha), term.steps): x for alpha, x in z.items()})


def accumulate(total: Coefficient, coefficient: Coefficient, factor: RationalFunction | None = None) -> None:
    """Add factor · coefficient. Two fractions are joined unless the numerator comes out much longer than theirs."""
    if factor is not None:
        factor = factor.factored()
        coefficient = [part * factor for part in coefficient]
    for new in coefficient:
        bounds = [old.terms_in_sum(new) for old in total]
        if bounds and min(bounds) <= _WORTH_TRYING:
            old = total[best := bounds.index(min(bounds))]
            if len((joined := old + new).rest) <= max(_SHORT, 2 * (len(old.rest) + len(new.rest))):
                total[best : best + 1] = [joined] if joined else []
                continue
        total.append(new)
    if len(total) > limits.RESULT_FRACTIONS or sum(len(part.rest) for part in total) > limits.RESULT_TERMS:
        raise too_large()


def _pivot(sector: SectorAlgebra) -> tuple[int, dict[int, RationalFunction]]:
    """The line that takes the powers in case 4, and the z_α of a null vector that are not 0."""
    z = {line: x for line, x in zip(sector.lines, sector.null_space[0][-len(sector.lines) :]) if x}
    return min(z), z


def _solved_for(term: Shifted, relation: dict[Shifted, RationalFunction]) -> Terms:
    divisor = -relation[term]
    return ((other, factor / divisor) for other, factor in relation.items() if other != term)
