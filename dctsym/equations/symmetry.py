"""Which integrals are equal because a permutation of the lines maps one onto the other."""

from collections.abc import Hashable, Sequence
from typing import Any

from flint import fmpq

from dctsym.equations.sectors import Matrix
from dctsym.kinematics.point import Powers, lines_of

# So many partial orderings are kept. Dropping some can miss an equality but not invent one, so it costs only time.
_MAX_ORDERINGS = 48

Labels = list[list[int]]


def labels(R: Matrix, branches: Sequence[int]) -> Labels:
    """A small number for each pair of lines: equal where both R and "in one branch" agree."""
    found: dict[Hashable, int] = {}
    return [
        [found.setdefault((_key(x), b == c), len(found)) for x, c in zip(row, branches)] for row, b in zip(R, branches)
    ]


def _key(entry: Any) -> Hashable:
    """A stand-in for the entry, since FLINT's rationals are slow to hash."""
    return (int(entry.p), int(entry.q)) if type(entry) is fmpq else entry


def canonical(label: Labels, powers: Powers) -> Hashable:
    """The integral's powers and labels in the least ordering of its lines. Equal keys mean equal integrals."""
    lines = lines_of(powers)
    colour = {i: (powers[i], label[i][i], sorted([label[i][j] for j in lines])) for i in lines}
    orderings: list[tuple[int, ...]] = [()]
    key = []
    for wanted in sorted(colour.values()):
        fitting = [i for i in lines if colour[i] == wanted]
        extended = [(tuple([label[i][j] for j in o]), (*o, i)) for o in orderings for i in fitting if i not in o]
        least = min(extended)[0]
        orderings = [ordering for row, ordering in extended if row == least][:_MAX_ORDERINGS]
        key.append((*wanted[:2], least))
    return tuple(key)
