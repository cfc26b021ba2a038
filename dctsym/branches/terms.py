"""Feynman integrals of several loops with their numerators, as lists of terms that can share their nodes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from math import comb
from typing import Any, NamedTuple

import sympy

from dctsym.branches.polynomials.symanzik import Symanzik
from dctsym.core import limits
from dctsym.core.rationals import as_fraction, as_sympy
from dctsym.errors import InputError
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.linear import linear_sector
from dctsym.kinematics.point import lines_by_branch
from dctsym.numerators.averages import Averages, Coefficient, dimension_shift, whole_if_possible
from dctsym.numerators.cancellation import Cancellation
from dctsym.numerators.fractions import partial_fractions
from dctsym.results.symbols import D, epsilon


class Term(NamedTuple):
    """coefficient(X)·U^(U_power − (L + 1)D/2)·I(X), where the fixed-branch integral I has the dimension D + shift.

    A Feynman integral is the integral of the sum of its terms over the logarithms of all X but one. Only the branches
    in which a term has a line take part, and the X of the others are 0. A numerator raises L·D/2 by whole numbers, so
    from three loops on `shift` can be a Fraction. `target` says to which of several sums the term belongs.
    """

    powers: Powers
    shift: Any
    U_power: Any  # whole, unless the Feynman integral itself is shifted by an odd number of dimensions
    coefficient: Coefficient
    target: int = 0

    def degree(self, dimension: Fraction, loops: int) -> Fraction:
        """The power of F."""
        return Fraction(loops * (dimension + self.shift), 2) - sum(self.powers)


def make_terms(family: Kinematics, powers: Powers, numerator: str | None = None, shift: Any = 0) -> list[Term]:
    """The terms of one integral in D + shift dimensions, for lines written as momentum² − m².

    Their powers run over all lines of the family, and their monomials in X over its `parameter_branches`. What can be
    cancelled against the denominators is, since each power of y that is left makes the flow longer.
    """
    by_branch, loops = lines_by_branch(family.parameter_branches), family.loops
    if linear := family.linear_denominators(powers):
        linear_sector(family, powers).refuse_pinch()

    def term(nu: Powers, raised: Powers, rise: int, U_power: int, factor: Coefficient) -> Term:
        """The measure of the powers ν is ∏ X_b^ν_b·U^(|ν| − (L + 1)(D + shift)/2)."""
        measure = [sum(nu[line] for line in lines) for lines in by_branch]
        coefficient = {(tuple(map(int.__add__, ns, measure)), x): c for (ns, x), c in factor.items()}
        U_power = whole_if_possible(U_power + sum(nu) - Fraction((loops + 1) * shift, 2))
        return Term(raised, whole_if_possible(shift + dimension_shift(rise, loops)), U_power, coefficient)

    if numerator is None and min(powers) >= 0 and not linear:
        return [term(powers, powers, 0, 0, {((0,) * len(by_branch), sympy.S.One): Fraction(1)})]
    algebra, terms = Cancellation(family, numerator), []
    averages = Averages(algebra, family, shift)
    polynomial, denominators = algebra.fraction(powers)
    for part, weight in partial_fractions(family, denominators).items():
        own = []
        for nu, rest, origins in algebra.sectors(polynomial, part):
            for raised, rise, c, n in averages.terms(rest, nu, origins):
                if factor := averages.coefficient(c):
                    own.append(term(nu, raised, rise, n, factor))
                limits.check("the number of integrals that the numerator leads to", len(own), limits.SYSTEM_SIZE)
        terms += own if weight == 1 else combine([(weight, own)])
    constants = {x for term in terms for _, x in term.coefficient}
    algebra.require_products(constants)
    if free := set().union(*(x.free_symbols for x in constants)) - {D, epsilon}:
        raise InputError(f"no value for the symbol {', '.join(sorted(map(str, free)))}; give it with `at`")
    return terms


def terms_of_sum(family: Kinematics, summands: Mapping[Any, sympy.Expr], target: int = 0) -> list[Term]:
    """The terms of a sum of integrals, each given as (powers, shift, numerator) with its coefficient in D and ε.

    The factors with which the family's lines were written are included.
    """
    weighted = []
    for (powers, shift, numerator), coefficient in summands.items():
        # Negative powers count too, since a numerator is made of lines in the form momentum² − m².
        prefactor = as_sympy(family.prefactor(family.quadratic_part(powers)))
        weighted.append((prefactor * coefficient, make_terms(family, powers, numerator, shift=shift)))
    return [term._replace(target=target) for term in combine(weighted)]


def combine(weighted: Iterable[tuple[sympy.Expr, Iterable[Term]]]) -> list[Term]:
    """Σ coefficient·terms as one list, in which each fixed-branch integral of a sum stands as seldom as it can."""

    def scaled() -> Iterator[Term]:
        for weight, terms in weighted:
            products: dict[sympy.Expr, tuple[Fraction, sympy.Expr]] = {}
            for term in terms:
                coefficient: Coefficient = defaultdict(Fraction)
                for (ns, x), c in term.coefficient.items():
                    if x not in products:
                        number, rest = (weight * x).as_coeff_Mul(rational=True)
                        products[x] = as_fraction(number), rest
                    factor, constant = products[x]
                    coefficient[ns, constant] += c * factor
                yield term._replace(coefficient=coefficient)

    return collected(scaled())


def collected(terms: Iterable[Term]) -> list[Term]:
    """The terms, with those added up that differ only in their coefficients."""
    sums: dict[tuple[Powers, Any, Any, int], Coefficient] = defaultdict(lambda: defaultdict(Fraction))
    for powers, shift, U_power, coefficient, target in terms:
        total = sums[powers, shift, U_power, target]
        for key, c in coefficient.items():
            total[key] += c
    return [
        Term(powers, shift, U_power, {key: c for key, c in total.items() if c}, target)
        for (powers, shift, U_power, target), total in sums.items()
        if any(total.values())
    ]


def restricted(family: Kinematics, terms: Iterable[Term], lines: Sequence[int]) -> list[Term]:
    """The terms in the numbering of `Symanzik.of(family, lines)`. They must have no other line."""
    kept = sorted({family.parameter_branches[line] for line in lines})
    return [
        term._replace(
            powers=tuple(term.powers[line] for line in lines),
            coefficient={(tuple(ns[b] for b in kept), x): c for (ns, x), c in term.coefficient.items()},
        )
        for term in terms
    ]


def without_linear_parameter(family: Kinematics, term: Term) -> list[Term]:
    """The term as terms in which the X of the linear lines stands only in the measure.

    Each further power of that X = Σ x_α raises the power of one linear line, and with it L·D/2.
    """
    linear, b = family.linear_denominators(term.powers), family.branch_count
    if not linear:
        return [term]
    found, level, step = [], [term], dimension_shift(1, family.loops)
    while level:
        raised = []
        for own in level:
            measure = sum(own.powers[line] for line in linear)
            found.append(own._replace(coefficient={k: c for k, c in own.coefficient.items() if k[0][b] == measure}))
            for line in linear:
                powers = (*own.powers[:line], own.powers[line] + 1, *own.powers[line + 1 :])
                rest = {k: -own.powers[line] * c for k, c in own.coefficient.items() if k[0][b] > measure}
                raised.append(own._replace(powers=powers, shift=whole_if_possible(own.shift + step), coefficient=rest))
        level = collected(raised)
    return collected(found)


def with_scale(terms: Iterable[Term], symanzik: Symanzik) -> list[Term]:
    """The terms that do not vanish for want of a scale."""
    is_scaleless = cache(symanzik.is_scaleless)
    if symanzik.linear_branch is None:  # then only the sector matters
        return [term for term in terms if not is_scaleless(tuple(min(nu, 1) for nu in term.powers))]
    return [term for term in terms if not is_scaleless(term.powers)]


def split(terms: Iterable[Term], first: int, second: int, share: Fraction) -> tuple[list[Term], list[Term]]:
    """The terms of the two halves of a simplex that is cut at D = (1 − share)·D_first + share·D_second.

    In the first half that line takes the place of `second`, and in the other that of `first`.
    """
    halves: tuple[list[Term], list[Term]] = [], []
    for term in terms:
        if not term.powers[first] or not term.powers[second]:
            halves[bool(term.powers[second])].append(term)
            continue
        halves[0].extend(_half(term, first, second, share))
        halves[1].extend(_half(term, second, first, 1 - share))
    return collected(halves[0]), collected(halves[1])


def _half(term: Term, kept: int, replaced: int, share: Fraction) -> Iterator[Term]:
    """From y_kept → y_kept + (1 − share)·y and y_replaced → share·y."""
    a, b = term.powers[kept], term.powers[replaced]
    for n in range(a):
        powers = [*term.powers]
        powers[kept], powers[replaced] = a - n, b + n
        factor = share**b * (1 - share) ** n * comb(b + n - 1, n)
        yield term._replace(powers=tuple(powers), coefficient={key: c * factor for key, c in term.coefficient.items()})
