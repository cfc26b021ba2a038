"""A two-loop integral with its numerator, as terms that share their nodes, and as products of one-loop integrals."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import comb
from typing import NamedTuple

import sympy

from dctsym.branches.geometry.symanzik import Symanzik
from dctsym.core import limits
from dctsym.errors import InputError
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.point import lines_of
from dctsym.numerators.averages import Averages, Coefficient
from dctsym.numerators.cancellation import Cancellation
from dctsym.results.symbols import D, epsilon


class Term(NamedTuple):
    """coefficient(X)·U^(U_power − 3D/2)·I(X), where I has these powers and the dimension D + shift.

    The Feynman integral is the integral of the sum of its terms over log X₂ and log X₃. A term with only two branches
    stands for a product of one-loop integrals; see `products`.
    """

    powers: Powers
    shift: int
    U_power: int
    coefficient: Coefficient

    def degree(self, dimension: Fraction) -> Fraction:
        """The power of F."""
        return dimension + self.shift - sum(self.powers)


def make_terms(kinematics: Kinematics, powers: Powers, numerator: str | None, branches: Sequence[int]) -> list[Term]:
    """The terms, for lines written as momentum² − m². Only the lines of positive power appear, in these `branches`.

    What can be cancelled against the denominators is, since each power of y that is left makes the flow longer.
    """
    lines = lines_of(powers)

    def measure(nu: Powers) -> tuple[int, ...]:
        return tuple(sum(n for n, b in zip(nu, branches) if b == branch) for branch in range(max(branches) + 1))

    def own(nu: Powers) -> Powers:
        return tuple(nu[line] for line in lines)

    if numerator is None and min(powers) >= 0:
        return [Term(own(powers), 0, sum(powers), {(measure(own(powers)), sympy.S.One): Fraction(1)})]
    algebra, terms = Cancellation(kinematics, numerator), []
    averages = Averages(algebra, list(dict.fromkeys(algebra.routing.a[line] for line in lines)))
    for nu, rest, origins in algebra.sectors(algebra.numerator(powers), tuple(max(n, 0) for n in powers)):
        weights = measure(own(nu))
        for raised, rise, c, n in averages.terms(rest, nu, origins):
            factors = averages.coefficient(c).items()
            coefficient = {(tuple(map(int.__add__, ns, weights)), x): factor for (ns, x), factor in factors}
            if coefficient:
                terms.append(Term(own(raised), rise, n + sum(nu), coefficient))
            limits.check("the number of integrals that the numerator leads to", len(terms), limits.SYSTEM_SIZE)
    constants = {x for term in terms for _, x in term.coefficient}
    algebra.require_products(constants)
    if free := set().union(*(x.free_symbols for x in constants)) - {D, epsilon}:
        raise InputError(f"no value for the symbol {', '.join(sorted(map(str, free)))}; give it with `at`")
    return terms


def with_branches(terms: Iterable[Term], branches: Sequence[int], count: int) -> list[Term]:
    """The terms that have lines in so many branches."""
    return [term for term in terms if len({branches[line] for line in lines_of(term.powers)}) == count]


def with_scale(terms: Iterable[Term], symanzik: Symanzik) -> list[Term]:
    """Of terms with three branches, those that do not vanish."""
    return [term for term in terms if not symanzik.is_scaleless(lines_of(term.powers))]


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
    return _collected(halves[0]), _collected(halves[1])


def _half(term: Term, kept: int, replaced: int, share: Fraction) -> Iterator[Term]:
    """From y_kept → y_kept + (1 − share)·y and y_replaced → share·y."""
    a, b = term.powers[kept], term.powers[replaced]
    for n in range(a):
        powers = [*term.powers]
        powers[kept], powers[replaced] = a - n, b + n
        factor = share**b * (1 - share) ** n * comb(b + n - 1, n)
        yield term._replace(powers=tuple(powers), coefficient={key: c * factor for key, c in term.coefficient.items()})


def _collected(terms: Iterable[Term]) -> list[Term]:
    sums: dict[tuple[Powers, int, int], Coefficient] = defaultdict(lambda: defaultdict(Fraction))
    for powers, shift, U_power, coefficient in terms:
        for key, c in coefficient.items():
            sums[powers, shift, U_power][key] += c
    return [Term(*key, {k: c for k, c in total.items() if c}) for key, total in sums.items() if any(total.values())]
