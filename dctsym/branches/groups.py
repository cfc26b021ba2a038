"""Terms sorted by the way in which they are computed: not at all, as products, or by a sum over branch parameters."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from dctsym.branches.polynomials.symanzik import Symanzik
from dctsym.branches.terms import Term, restricted, without_linear_parameter
from dctsym.errors import UnsupportedError
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.factorization import factorize
from dctsym.kinematics.linear import linear_sector, refuse_rapidity_divergence
from dctsym.kinematics.parametric import parametric
from dctsym.kinematics.point import Lines, lines_of
from dctsym.kinematics.scaleless import is_scaleless

MAX_BRANCHES = 6  # of quadratic lines; the lattice of a seventh branch parameter would have too many nodes


class Group(NamedTuple):
    """Terms that have a line in every branch of `symanzik`, and are numbered as it is."""

    symanzik: Symanzik
    terms: list[Term]

    @classmethod
    def of(cls, family: Kinematics, terms: Sequence[Term]) -> "Group":
        """From terms over all lines of the family, which have one set of branches. Unused lines are left out."""
        lines = sorted({line for term in terms for line in lines_of(term.powers)})
        return cls(Symanzik.of(family, lines), restricted(family, terms, lines))


def sort_terms(family: Kinematics, terms: Iterable[Term]) -> tuple[list[Term], list[Group]]:
    """The terms that are products of integrals with fewer loops, and the others by their sets of branches.

    Of the others, those that are 0 for want of a scale are dropped.
    """
    products, whole = list[Term](), list[Term]()
    for term in terms:
        if count := len(factorize(family, lines_of(term.powers))):
            (products if count > 1 else whole).append(term)
    by_branches = defaultdict(list)
    for term in with_a_scale(family, whole):
        _check_scope(family, term.powers)
        branches = frozenset(family.parameter_branches[line] for line in lines_of(term.powers))
        # Within a group the powers of U, and those of F, must differ by whole numbers. An odd shift of D breaks that.
        by_branches[branches, term.U_power % 1, term.degree(Fraction(0), family.loops) % 1].append(term)
    return products, [Group.of(family, found) for found in by_branches.values()]


def with_a_scale(family: Kinematics, terms: Sequence[Term]) -> list[Term]:
    """The terms that are not scaleless. Each must have a quadratic line in every loop."""
    kept, used = [], sorted({line for term in terms for line in lines_of(family.quadratic_part(term.powers))})
    U, F, _ = parametric(family, tuple(used)) if used else ({}, {}, {})

    @cache
    def has_scale(lines: Lines) -> bool:
        """The monomials of a sector are those that hold no other line."""
        places, others = [used.index(line) for line in lines], [k for k, line in enumerate(used) if line not in lines]
        monomials = ([ns[k] for k in places] for ns in (*U, *F) if not any(ns[k] for k in others))
        return not is_scaleless(monomials, (0,) * len(lines))

    for term in terms:
        if not family.linear_denominators(term.powers):
            kept += [term] * has_scale(lines_of(term.powers))
            continue
        sector = linear_sector(family, term.powers)
        parts = without_linear_parameter(family, term) if sector.boosted else [term]  # a boost changes X too
        kept += [part for part in parts if not sector.is_scaleless(part.powers)]
    return kept


def _check_scope(family: Kinematics, powers: Powers) -> None:
    if family.linear_denominators(powers) and linear_sector(family, powers).boosted:
        refuse_rapidity_divergence()  # the term is not scaleless, so the integral over the boost is ∫ dt/t
    count = len({family.branches[line] for line in lines_of(family.quadratic_part(powers))})
    if family.loops == 2 and count > 3:
        raise UnsupportedError(
            f"the propagators fall into {count} branches, but those of a two-loop Feynman diagram into at most 3"
        )
    if count > MAX_BRANCHES:
        raise UnsupportedError(
            f"the propagators fall into {count} branches, and at most {MAX_BRANCHES} are integrated over; give X to "
            "`at` for a fixed-branch integral, or hand `integrand` to an integrator of your own"
        )
