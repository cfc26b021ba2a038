"""The series in ε of a sum of integrals, with the kinematics left as symbols."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cache, partial
from itertools import combinations
from typing import Any

import sympy

from dctsym.core import limits
from dctsym.errors import InputError, UnsupportedError, warn
from dctsym.kinematics import Kinematics, numbers
from dctsym.kinematics.constants import read_scale
from dctsym.kinematics.options import Options
from dctsym.kinematics.point import lines_of
from dctsym.results.rational_factors import without_floats
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic.algebra.field import FunctionField
from dctsym.symbolic.algebra.rational import RationalFunction
from dctsym.symbolic.algebra.sectors import FamilyAlgebra, at_a_sample_point
from dctsym.symbolic.formulas.closed_forms import NORMALIZATIONS, closed_form
from dctsym.symbolic.formulas.cuts import unmarked
from dctsym.symbolic.formulas.exact_series import ExactSeries, Expander, Expansion, added, start_of, with_poles_joined
from dctsym.symbolic.formulas.masters import Label, Master, MasterCoefficient, OfAnIntegral
from dctsym.symbolic.formulas.writing import written
from dctsym.symbolic.reduction.poles import residue
from dctsym.symbolic.reduction.recursion import Coefficient, Reduction, Shifted, accumulate
from dctsym.symbolic.terms.integral import FeynmanIntegral
from dctsym.symbolic.terms.one_loop import is_symbolic, plain_kinematics
from dctsym.symbolic.terms.polynomial import read_expression, read_polynomial, shift_of

Sum = dict[tuple[sympy.Expr, tuple[Master, ...]], Coefficient]  # by the factor that is not rational, and the masters

_MAX_ORDER = 20  # the number of terms in a closed form grows with the partitions of the order


def refine(expression: Any, order: int = 0, normalization: str = "standard", mu_squared: Any = 1) -> sympy.Expr:
    """A sum of integrals, or of products of them, through ε^order in D = 4 − 2ε, as a polynomial in ε and 1/ε.

    `expression` holds one-loop or fixed-branch terms, or is a matrix of such. Symbols may remain in the kinematics, in
    the coefficients and in `mu_squared`; the result holds for general values of them. Tadpoles and bubbles come in
    closed form. Any other coefficient of a master integral is a SymPy function that `N` and `lambdify` evaluate.
    `normalization` is one of those of `Family.laurent`. It and μ² multiply each integral, and not a term that has none.

    >>> import sympy, dctsym
    >>> m = sympy.Symbol("m", positive=True)
    >>> dctsym.refine(dctsym.pv.B0(m**2, 0, m**2), normalization="exp_gamma")
    -2*log(m) + 2 + 1/epsilon
    """
    if isinstance(expression, sympy.MatrixBase):
        return expression.applyfunc(lambda entry: refine(entry, order, normalization, mu_squared))
    options = Options.read(order=order, normalization=normalization)
    limits.check("the order of a refined expression", options.order, _MAX_ORDER)
    formula = getattr(expression, "formula", None)  # of a series from pv
    total = read_expression(formula.expression() if formula else expression, "refine")
    if (rest := total.getO() or sympy.S.Zero).has(D, epsilon):
        raise InputError("the expression ends in an order term in the dimension; take that off with removeO()")
    _warn_of_namesakes(total)
    # A Taylor series about x₀ stays one in powers of x − x₀.
    centres = {x: x0 for x, x0 in zip(rest.variables, rest.point) if x0.is_finite is not False} if rest != 0 else {}
    steps = {x: sympy.Dummy() for x, x0 in centres.items() if x0 != 0}
    scale, total = (
        part.xreplace({x: centres[x] + step for x, step in steps.items()})
        for part in (_read_scale(mu_squared), total.removeO())
    )
    found = coefficients(total, options.order, options.normalization, scale)
    series = sympy.Add(*(coefficient * epsilon**k for k, coefficient in found.items()))
    return series.xreplace({step: x - centres[x] for x, step in steps.items()}) + rest


def coefficients(expression: sympy.Expr, order: int, normalization: str, scale: sympy.Expr) -> dict[int, sympy.Expr]:
    """The coefficient of each power of ε."""
    polynomial = read_polynomial(unmarked(expression))
    terms = {term: None for monomial in polynomial for term in monomial}
    refinement = _Refinement(terms, expression.free_symbols | scale.free_symbols, normalization, scale)
    series = refinement.series(refinement.in_masters(polynomial), order)
    kinematic = set().union(*(kinematics.R.free_symbols for kinematics in refinement.families.values()))
    return written(series, refinement.field, refinement.symbols - kinematic if terms else set())


OfAnIntegral.refiner = coefficients


def _warn_of_namesakes(expression: sympy.Expr) -> None:
    """Two symbols of one name and with different assumptions print alike, but never cancel."""
    names = [symbol.name for symbol in expression.free_symbols - {D, epsilon}]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        warn(f"the expression holds different symbols named {', '.join(twice)}; a family's own are in `family.symbols`")
    kinematic = set().union(*(term.free_symbols for term in expression.atoms(FeynmanIntegral)))
    for own in (D, epsilon):
        if any(symbol.name == own.name for symbol in expression.free_symbols - kinematic - {own}):
            warn(f"your symbol {own} is not dctsym.{own}, and so it is taken for a constant")


def _read_scale(mu_squared: Any) -> sympy.Expr:
    if isinstance(mu_squared, sympy.Expr):
        scale = without_floats(mu_squared)
    else:
        scale = numbers.exact(mu_squared) if is_symbolic(mu_squared) else read_scale(mu_squared, "mu_squared")
        scale = sympy.sympify(scale, strict=True).xreplace({sympy.Symbol("pi"): sympy.pi})
    if scale.is_positive is False or scale.has(D, epsilon, sympy.nan, FeynmanIntegral):
        raise InputError("mu_squared must be positive, and must not depend on the dimension")
    return scale


class _Refinement:
    """Reduces the integrals of one expression, and expands its masters, over the field of all its symbols."""

    def __init__(
        self, terms: Iterable[FeynmanIntegral], symbols: set[sympy.Symbol], normalization: str, scale: sympy.Expr
    ) -> None:
        self.normalization, self.scale = normalization, scale
        self.families = {term: _plain(term) for term in terms}
        self.symbols = symbols.union({epsilon}, *(k.R.free_symbols for k in self.families.values())) - {D}
        self.field = FunctionField(self.symbols)
        masses = {mass for k in self.families.values() for mass in k.masses_squared or () if mass.free_symbols}
        self.expander = Expander(self.field, masses, scale)
        self._reductions: dict[Kinematics, Reduction] = {}
        self._masters: dict[tuple[Master, int, bool], ExactSeries] = {}
        self._whole_bubble = False

    def in_masters(self, polynomial: Mapping[tuple[FeynmanIntegral, ...], sympy.Expr]) -> Sum:
        """Integrals of one family that have the same other factors are reduced together."""
        total: Sum = defaultdict(list)
        groups: dict[Any, dict[Shifted, RationalFunction]] = defaultdict(lambda: defaultdict(lambda: self.field.zero))
        for monomial, coefficient in polynomial.items():
            loops = sum(term.kinematics.loops for term in monomial)
            factor = coefficient.xreplace({D: 4 - 2 * epsilon}) * self.scale ** (loops * epsilon)
            for other, rational in self.expander.parts(factor).items():
                if not monomial:
                    total[other, ()].append(rational)
                    continue
                integral, prefactor = _shifted(monomial[0])
                groups[other, self.families[monomial[0]], monomial[1:]][integral] += rational * prefactor
        for (other, kinematics, rest), integrals in groups.items():
            found: list[tuple[tuple[Master, ...], Coefficient]]
            found = [((master,), c) for master, c in self._reduced(kinematics, integrals)]
            for term in rest:
                integral, prefactor = _shifted(term)
                further = self._reduced(self.families[term], {integral: self.field.one * prefactor})
                found = [((*ms, m), [x * y for x in c for y in d]) for ms, c in found for m, d in further]
            for masters, coefficient in found:
                accumulate(total[other, tuple(sorted(masters, key=str))], coefficient)
        total = {key: coefficient for key, coefficient in total.items() if coefficient}
        self._whole_bubble = len({master for _, masters in total for master in masters}) == 1
        return total

    def _reduced(
        self, kinematics: Kinematics, integrals: Mapping[Shifted, RationalFunction]
    ) -> list[tuple[Master, Coefficient]]:
        if kinematics not in self._reductions:
            dimension = self.field.from_sympy(4 - 2 * epsilon)
            self._reductions[kinematics] = Reduction(kinematics, FamilyAlgebra(kinematics, *self.symbols), dimension)
        found = self._reductions[kinematics].masters(integrals)
        return [(Master.of(kinematics, lines_of(corner)), coefficient) for corner, coefficient in found.items()]

    def series(self, total: Sum, order: int) -> ExactSeries:
        expander = self.expander
        factors: dict[Any, list[Expansion]] = {
            key: [cache(partial(expander.rational, c)), *expander.factors(key[0])] for key, c in total.items()
        }
        # Beyond four lines, even a finite part is a sum over subsectors. That is written out only beside a pole.
        in_full = any(
            any(len(master.branches) > 4 or master.loops > 1 for master in key[1]) and expander.product(each, -1)
            for key, each in factors.items()
        )
        return added(
            expander.product([*each, *(partial(self._master, master, in_full) for master in key[1])], order)
            for key, each in factors.items()
        )

    def _master(self, master: Master, in_full: bool, order: int) -> ExactSeries:
        if (master, order, in_full) not in self._masters:
            self._masters[master, order, in_full] = self._expanded(master, in_full, order)
        return self._masters[master, order, in_full]

    def _expanded(self, master: Master, in_full: bool, order: int) -> ExactSeries:
        """The series at μ² = 1: as far as possible in closed form, and then in functions."""
        if closed := closed_form(master, self._whole_bubble):
            known = int(min(closed.order, order))
            formula = closed.expression * NORMALIZATIONS[self.normalization] ** master.loops
            series = self.expander.series(unmarked(formula), known)
        else:
            series, known = self._from_subsectors(master, order if in_full else min(order, -1))
        lowest = start_of(series, known + 1)
        for k in range(known + 1, order + 1):
            label = Label(master.branches, master.loops, k, min(lowest, 0), self.normalization)
            series = series | {(k, MasterCoefficient(label, *master.arguments)): [self.field.one]}
        return series

    def _from_subsectors(self, master: Master, order: int) -> tuple[ExactSeries, int]:
        """The first terms, at most through ε^order, and the power of the last.

        F = 0 is a smooth quadric for a master, so with n free Feynman parameters there is no infrared pole once
        Δ − |ν| > −(n + 1)/2. The integral in so high a dimension has only its ultraviolet pole, and reduces to the
        master and its subsectors. Solved for the master, that relation gives its poles.
        """
        kinematics, corner = master.kinematics(), (1,) * len(master.branches)
        variables = len(corner) - kinematics.branch_count
        steps = max((2 * (len(corner) - 2 * master.loops) - variables + 1) // 2, 0)
        if master.loops == 1 and order < 0 and not _has_singular_minor(kinematics.R):
            return {}, -1
        reduced = self._reduced(kinematics, {Shifted(corner, steps): self.field.one})
        own = [part for other, c in reduced if len(other.branches) == len(corner) for part in c]
        inverse = sum(own, self.field.zero) ** -1
        known = min(start_of(self.expander.rational([inverse], len(corner))) - 1, max(order, -1))
        pole = residue(kinematics, corner, 4 + Fraction(2 * steps, master.loops))
        rest: Sum = defaultdict(list, {(sympy.S.One, ()): [self.field.from_sympy(pole / epsilon) * inverse]})
        for other, coefficient in reduced:
            if len(other.branches) < len(corner):
                accumulate(rest[sympy.S.One, (other,)], coefficient, -inverse)
        series = self.series({key: c for key, c in rest.items() if any(c)}, known)
        return {key: c for key, c in with_poles_joined(series).items() if key[0] <= order}, known


def _plain(term: FeynmanIntegral) -> Kinematics:
    """The term's family at its values, without factors and linear lines."""
    kinematics = term.kinematics
    if not kinematics.is_fixed_branch:
        raise UnsupportedError(
            "an integral over branch parameters has no reduction to masters here, and cannot be refined; "
            "give its symbols values and use `expand`, or give X with `at`"
        )
    kinematics.require_quadratic(term.powers)
    lines = list(kinematics.quadratic_lines)
    branches = tuple(kinematics.branches[line] for line in lines)
    return plain_kinematics(term.matrix().extract(lines, lines), branches, kinematics.loops)


def _shifted(term: FeynmanIntegral) -> tuple[Shifted, Fraction]:
    """The term as an integral of `_plain`, and its factor."""
    kinematics = term.kinematics
    steps = shift_of(term, Fraction(4)) * kinematics.loops / 2
    if not steps.is_Integer:
        raise UnsupportedError(f"no reduction leads from the dimension of {term} to D; use `expand` for it")
    powers = tuple(term.powers[line] for line in kinematics.quadratic_lines)
    return Shifted(powers, int(steps)), kinematics.prefactor(term.powers)


def _has_singular_minor(R: sympy.ImmutableMatrix) -> bool:
    """Whether a sector of three or more lines has det R = 0, without which a one-loop master has no infrared pole."""
    matrix = at_a_sample_point(R).to_DM()
    faces = (list(face) for size in range(3, R.rows + 1) for face in combinations(range(R.rows), size))
    return not all(matrix.extract(face, face).det() for face in faces)
