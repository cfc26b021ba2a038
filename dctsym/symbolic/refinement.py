"""The series in ε of a sum of integrals, with the kinematics left as symbols."""

import random
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cache, partial
from itertools import combinations
from typing import Any

import sympy

from dctsym import limits
from dctsym.core.rationals import as_sympy
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import Kinematics, numbers
from dctsym.kinematics.constants import read_scale
from dctsym.kinematics.point import lines_of
from dctsym.options import Options
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic.algebra import FamilyAlgebra
from dctsym.symbolic.bubble import Bubble
from dctsym.symbolic.exact_series import Expander, Series, added, start_of
from dctsym.symbolic.field import FunctionField
from dctsym.symbolic.logarithms import log_below
from dctsym.symbolic.masters import Label, Master, MasterCoefficient
from dctsym.symbolic.one_loop import is_symbolic, plain_kinematics
from dctsym.symbolic.polynomial import read_expression, read_polynomial, shift_of
from dctsym.symbolic.rational import RationalFunction
from dctsym.symbolic.reduction import Coefficient, Reduction, Shifted, accumulate
from dctsym.symbolic.term import FeynmanIntegral, without_floats
from dctsym.symbolic.ultraviolet import residue

Sum = dict[tuple[sympy.Expr, tuple[Master, ...]], Coefficient]  # by the factor that is not rational, and the masters

_ORDER = 20  # the number of terms in a closed form grows with the partitions of the order
_NORMALIZATIONS = {
    "standard": sympy.S.One,
    "exp_gamma": sympy.exp(sympy.EulerGamma * epsilon),
    "gamma": 1 / sympy.gamma(1 + epsilon),
    "r_gamma": sympy.gamma(1 - 2 * epsilon) / (sympy.gamma(1 + epsilon) * sympy.gamma(1 - epsilon) ** 2),
}


def refine(expression: Any, order: int = 0, normalization: str = "standard", mu_squared: Any = 1) -> sympy.Expr:
    """A sum of integrals, or of products of them, through ε^order in D = 4 − 2ε, as a polynomial in ε and 1/ε.

    Symbols may remain in the kinematics, in the coefficients and in `mu_squared`; the result holds for general values
    of them. Tadpoles and bubbles come in closed form. Any other coefficient of a master integral is a SymPy function
    that `N` evaluates. The normalization and μ² multiply each integral, and not a term that has none.
    """
    if isinstance(expression, sympy.MatrixBase):
        return expression.applyfunc(lambda entry: refine(entry, order, normalization, mu_squared))
    options = Options.read(order=order, normalization=normalization)
    limits.check("the order of a refined expression", options.order, _ORDER)
    formula = getattr(expression, "formula", None)  # of a series from pv
    total = read_expression(formula.expression() if formula else expression, "refine")
    if (rest := total.getO() or sympy.S.Zero).has(D, epsilon):
        raise InputError("the expression ends in an order term in the dimension; take that off with removeO()")
    found = coefficients(total.removeO(), options.order, options.normalization, _read_scale(mu_squared))
    return sympy.Add(*(coefficient * epsilon**k for k, coefficient in found.items()), rest)


def coefficients(expression: sympy.Expr, order: int, normalization: str, scale: sympy.Expr) -> dict[int, sympy.Expr]:
    """The coefficient of each power of ε."""
    polynomial = read_polynomial(expression)
    terms = {term: None for monomial in polynomial for term in monomial}
    refinement = _Refinement(terms, expression.free_symbols | scale.free_symbols, normalization, scale)
    return refinement.written(refinement.series(refinement.in_masters(polynomial), order))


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
        self._masters: dict[tuple[Master, int, bool], Series] = {}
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

    def series(self, total: Sum, order: int) -> Series:
        expander = self.expander
        factors = {key: [cache(partial(expander.rational, c)), *expander.factors(key[0])] for key, c in total.items()}
        # Beyond four lines, even a finite part is a sum over subsectors. That is written out only beside a pole.
        in_full = any(
            any(len(master.branches) > 4 or master.loops > 1 for master in key[1]) and expander.product(each, -1)
            for key, each in factors.items()
        )
        return added(
            expander.product([*each, *(partial(self._master, master, in_full) for master in key[1])], order)
            for key, each in factors.items()
        )

    def _master(self, master: Master, in_full: bool, order: int) -> Series:
        if (master, order, in_full) not in self._masters:
            self._masters[master, order, in_full] = self._expanded(master, in_full, order)
        return self._masters[master, order, in_full]

    def _expanded(self, master: Master, in_full: bool, order: int) -> Series:
        """The series at μ² = 1: as far as possible in closed form, and then in functions."""
        normalization = _NORMALIZATIONS[self.normalization] ** master.loops
        if (closed := _gamma_functions(master)) is not None:
            return self.expander.series(closed * normalization, order)
        if (finite := self._finite_part(master)) is not None:
            closed = finite * normalization / _NORMALIZATIONS["exp_gamma"]
            series, known = self.expander.series(closed, min(order, 0)), 0
        else:
            series, known = self._from_subsectors(master, order if in_full else min(order, -1))
        lowest = start_of(series, known + 1)
        for k in range(known + 1, order + 1):
            label = Label(master.branches, master.loops, k, min(lowest, 0), self.normalization)
            series = series | {(k, MasterCoefficient(label, *master.arguments)): [self.field.one]}
        return series

    def _finite_part(self, master: Master) -> sympy.Expr | None:
        """The series through ε⁰ in the normalization "exp_gamma", if it has a closed form."""
        if master.loops > 1 or len(master.branches) != 2:
            return None
        if self._whole_bubble:
            return 1 / epsilon + Bubble(None, *master.arguments, 0)
        return 1 / epsilon + 2 - log_below(master.arguments[-1]) + Bubble(None, *master.arguments, 1)  # these may cancel

    def _from_subsectors(self, master: Master, order: int) -> tuple[Series, int]:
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
        return {key: c for key, c in self._with_poles_joined(series).items() if key[0] <= order}, known

    def _with_poles_joined(self, series: Series) -> Series:
        """Long fractions are kept apart elsewhere, but only their sum shows whether a pole cancels."""
        joined = {key: [sum(parts, self.field.zero)] if key[0] < 0 else parts for key, parts in series.items()}
        return {key: parts for key, parts in joined.items() if any(parts)}

    def written(self, series: Series) -> dict[int, sympy.Expr]:
        """The coefficient of each power of ε, with a rational function that several terms share written once."""
        groups: dict[tuple[int, RationalFunction], list[sympy.Expr]] = defaultdict(list)
        for (k, other), parts in self._with_poles_joined(series).items():
            for part in (part.factored() for part in parts):
                shared = RationalFunction(self.field.one.rest, part.factors)
                groups[k, shared].append(as_sympy(part.rest.leading_coefficient()) * other)
        terms = defaultdict(list)
        for (k, shared), others in groups.items():
            terms[k].append(self.field.to_sympy(shared) * sympy.Add(*others))
        sums = {k: sympy.Add(*terms[k]) for k in sorted(terms)}
        return {k: x for k, x in sums.items() if k >= 0 or not _is_hidden_zero(x)}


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


def _gamma_functions(master: Master) -> sympy.Expr | None:
    """The master in any dimension, if it has one line in each branch or is the massless bubble."""
    lines, gamma = len(master.branches), sympy.gamma
    if lines == len(set(master.branches)):
        F, degree = sympy.expand(sum(master.kinematics().R) / 2), 2 * master.loops - lines
        slope = master.loops * epsilon
        return (-1) ** lines * gamma(slope - degree) * F**degree * _power(F, slope)
    if (lines, master.loops) == (2, 1) and master.arguments[1:] == (0, 0):
        return gamma(epsilon) * gamma(1 - epsilon) ** 2 / gamma(2 - 2 * epsilon) * _power(-master.arguments[0], epsilon)
    return None


def _power(x: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """(x − i0)^(−exponent)."""
    return sympy.exp(-exponent * log_below(x), evaluate=False)


def _has_singular_minor(R: sympy.ImmutableMatrix) -> bool:
    """Whether a sector of three or more lines has det R = 0, without which a one-loop master has no infrared pole."""
    draw = random.Random(0).getrandbits
    sample = R.xreplace({symbol: sympy.Integer(draw(60)) for symbol in sympy.ordered(R.free_symbols)})
    matrix = sample.expand(complex=True).to_DM()
    faces = (list(face) for size in range(3, R.rows + 1) for face in combinations(range(R.rows), size))
    return not all(matrix.extract(face, face).det() for face in faces)


def _is_hidden_zero(x: sympy.Expr) -> bool:
    """Whether a number is 0 by an identity among logarithms, as in a finite triangle with det R = 0."""
    if not (x.is_Add and x.is_number) or x.has(MasterCoefficient):
        return False
    digits = 60 + 4 * max((len(numbers.text(number)) for number in x.atoms(sympy.Rational)), default=0)
    terms = [term.evalf(digits + 10) for term in x.args]
    return bool(abs(sympy.expand(sympy.Add(*terms))) * 10**digits < max(abs(sympy.expand(term)) for term in terms))
