"""Which terms share their contour, their nodes and their flow."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from dctsym.branches.groups import Group
from dctsym.branches.terms import Term
from dctsym.kinematics import Kinematics
from dctsym.kinematics.point import lines_of


def shares(family: Kinematics, terms: Iterable[Term]) -> list[list[Term]]:
    """The terms, each with a largest sector that holds its own and has the same branches.

    The flow of that sector gives the smaller ones too. Sectors of which neither holds the other stay apart, since the
    lines of both together would have singular curves and regions that neither has.
    """
    by_sector = defaultdict(list)
    for term in terms:
        by_sector[frozenset(lines_of(term.powers))].append(term)
    tops: dict[frozenset[int], dict[frozenset[int], list[Term]]] = defaultdict(dict)
    for lines in sorted(by_sector, key=lambda lines: (-len(lines), sorted(lines))):
        known = tops[frozenset(family.parameter_branches[line] for line in lines)]
        known.setdefault(next((top for top in known if lines < top), lines), []).extend(by_sector[lines])
    return [found for known in tops.values() for found in known.values()]


def linked(groups: Sequence[Group]) -> list[tuple[list[int], list[Group]]]:
    """The groups that must be summed together, because they add to the same sums, with the numbers of those sums.

    In the groups, each `target` becomes a place in that list of numbers.
    """
    sets: list[tuple[set[int], list[Group]]] = []
    for group in groups:
        targets = {term.target for term in group.terms}
        touched = [entry for entry in sets if entry[0] & targets]
        sets = [entry for entry in sets if not entry[0] & targets]
        sets.append((targets.union(*(own for own, _ in touched)), [g for _, own in touched for g in own] + [group]))
    return [(sorted(targets), [_renumbered(group, sorted(targets)) for group in own]) for targets, own in sets]


def _renumbered(group: Group, targets: list[int]) -> Group:
    places = {target: place for place, target in enumerate(targets)}
    return group._replace(terms=[term._replace(target=places[term.target]) for term in group.terms])
