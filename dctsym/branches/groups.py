"""Terms sorted by the way in which they are computed: not at all, as products, or by a sum over branch parameters."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from dctsym.branches.geometry.symanzik import Symanzik
from dctsym.branches.terms import Term, restricted, with_scale
from dctsym.errors import UnsupportedError
from dctsym.kinematics import Kinematics
from dctsym.kinematics.factorization import factorize
from dctsym.kinematics.point import Lines, lines_of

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

    Terms that have a loop without a quadratic line are 0 and are dropped, and so are the scaleless ones in the groups.
    """
    factor_count = cache(lambda lines: len(factorize(family, lines)))
    products, by_branches = [], defaultdict(list)
    for term in terms:
        lines = lines_of(term.powers)
        if factor_count(lines) > 1:
            products.append(term)
        elif factor_count(lines):
            by_branches[frozenset(family.parameter_branches[line] for line in lines)].append(term)
    return products, [group for found in by_branches.values() for group in _groups(family, found)]


def _groups(family: Kinematics, terms: Sequence[Term]) -> list[Group]:
    """The groups of terms that have one set of branches."""
    _check_branches(family, lines_of(terms[0].powers))
    group = Group.of(family, terms)
    alive = {term.powers for term in with_scale(group.terms, group.symanzik)}
    kept = [term for term, own in zip(terms, group.terms) if own.powers in alive]
    if len(kept) < len(terms):
        return [Group.of(family, kept)] if kept else []
    return [group]


def _check_branches(family: Kinematics, lines: Lines) -> None:
    count = len({family.branches[line] for line in lines if line in family.quadratic_lines})
    if family.loops == 2 and count > 3:
        raise UnsupportedError(
            f"the propagators fall into {count} branches, but those of a two-loop Feynman diagram into at most 3"
        )
    if count > MAX_BRANCHES:
        raise UnsupportedError(
            f"the propagators fall into {count} branches, and at most {MAX_BRANCHES} are integrated over; give X to "
            "`at` for a fixed-branch integral, or hand `integrand` to an integrator of your own"
        )
