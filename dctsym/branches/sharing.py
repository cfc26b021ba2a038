"""Which terms share their contour, their nodes and their flow. These choices affect only the time.

The flow of a sector gives all sectors below it, so they can share its nodes. But the nodes must then serve the regions
of them all, and each further region makes a rule longer and costs digits. So the terms of one sum always go together,
as they have one budget of error, while separate sums go together only if they have the same lines or the same regions.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

from dctsym.branches.groups import Group
from dctsym.branches.terms import Term
from dctsym.branches.tips.regions import tip_families
from dctsym.kinematics import Kinematics
from dctsym.kinematics.point import lines_of

_RAYS = ((1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 0, 1), (0, 1, 1))  # along which regions are compared

Sector = frozenset[int]


def shares(family: Kinematics, terms: Iterable[Term]) -> list[list[Term]]:
    """The terms, each with a largest sector that holds its own and has the same branches."""
    by_branches: dict[Sector, dict[Sector, list[Term]]] = defaultdict(lambda: defaultdict(list))
    for term in terms:
        lines = frozenset(lines_of(term.powers))
        by_branches[frozenset(family.parameter_branches[line] for line in lines)][lines].append(term)
    return [found for by_sector in by_branches.values() for found in _under_largest(by_sector).values()]


def linked(groups: Sequence[Group], dimension: Fraction) -> list[tuple[list[int], list[Group]]]:
    """The groups that must be summed together, because they add to the same sums, with the numbers of those sums.

    Sums that had better not share their nodes are parted first. Each `target` becomes a place in the list of numbers.
    """
    sets: list[tuple[set[int], list[Group]]] = []
    for group in (part for whole in groups for part in _parted(whole, dimension)):
        targets = {term.target for term in group.terms}
        touched = [entry for entry in sets if entry[0] & targets]
        sets = [entry for entry in sets if not entry[0] & targets]
        sets.append((targets.union(*(own for own, _ in touched)), [g for _, own in touched for g in own] + [group]))
    return [(sorted(targets), [renumbered(group, sorted(targets)) for group in own]) for targets, own in sets]


def _under_largest(by_sector: dict[Sector, list[Term]]) -> dict[Sector, list[Term]]:
    """Sectors of which neither holds the other stay apart, since their union would have regions that neither has."""
    tops: dict[Sector, list[Term]] = {}
    for lines in sorted(by_sector, key=lambda lines: (-len(lines), sorted(lines))):
        tops.setdefault(next((top for top in tops if lines < top), lines), []).extend(by_sector[lines])
    return tops


def _parted(group: Group, dimension: Fraction) -> list[Group]:
    """The group, cut into those whose sums have the same lines or, at two loops, the same regions."""
    by_target: dict[int, list[Term]] = defaultdict(list)
    by_sector: dict[Sector, list[Term]] = defaultdict(list)
    for term in group.terms:
        by_target[term.target].append(term)
    for terms in by_target.values():
        by_sector[frozenset(line for term in terms for line in lines_of(term.powers))] += terms
    if len(by_sector) == 1:
        return [group]
    alike: dict[Hashable, dict[Sector, list[Term]]] = defaultdict(dict)
    for lines, terms in by_sector.items():
        has_flow = len(lines) > group.symanzik.branch_count == 3 and group.symanzik.linear_branch is None
        alike[_regions(_within(group, lines, terms), dimension) if has_flow else lines][lines] = terms
    return [_within(group, *top) for sectors in alike.values() for top in _under_largest(sectors).items()]


def _regions(group: Group, dimension: Fraction) -> Hashable:
    """The families along each ray. Where one starts matters only if it diverges."""
    families = (tip_families(group.symanzik, group.terms, dimension, w) for w in _RAYS)
    return tuple(frozenset((min(round(2 * x.exponent), 1), x.slope, x.logs) for x in found) for found in families)


def _within(group: Group, sector: Sector, terms: Sequence[Term]) -> Group:
    """These terms of the group, which have no line outside the sector, as a group of their own."""
    symanzik, lines = group.symanzik, sorted(sector)
    real, imag = ([[R[i][j] for j in lines] for i in lines] for R in (symanzik.real, symanzik.imag))
    return Group(
        replace(symanzik, real=real, imag=imag, branches=tuple(symanzik.branches[line] for line in lines)),
        [term._replace(powers=tuple(term.powers[line] for line in lines)) for term in terms],
    )


def renumbered(group: Group, targets: list[int]) -> Group:
    """The group, with each `target` replaced by its place in this list."""
    places = {target: place for place, target in enumerate(targets)}
    return group._replace(terms=[term._replace(target=places[term.target]) for term in group.terms])
