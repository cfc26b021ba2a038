"""The names of the Passarino-Veltman functions, and the scalar integral that each stands for."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any

import sympy

from dctsym.core import limits
from dctsym.errors import InputError
from dctsym.kinematics.numbers import whole_number
from dctsym.numerators import tensor_term
from dctsym.solver import Integral

LETTERS = "ABCDEFG"
KINDS = (*LETTERS, "DB")
_SPELLINGS = {kind: kind for kind in KINDS} | {kind.lower() + kind[-1].lower(): kind for kind in KINDS}
_NAME = re.compile(rf"({'|'.join(_SPELLINGS)})([0-9]+)")


def legs_of(kind: str) -> int:
    return LETTERS.index(kind[-1]) + 1


@dataclass(frozen=True)
class Name:
    """A letter, or DB for the derivatives of B, and the indices in ascending order. A scalar function has none."""

    kind: str
    indices: tuple[int, ...]

    @classmethod
    def read(cls, name: Any) -> "Name":
        """C12 or DB0, or LoopTools' identifier cc12 or dbb0. The order of the indices does not matter."""
        if isinstance(name, Name):
            return cls(name.kind, name.indices)
        match = _NAME.fullmatch(name) if isinstance(name, str) else None
        if match is None:
            raise InputError(f"{name!r:.60} is not a Passarino-Veltman function such as B0, C12, cc001 or DB00")
        kind = _SPELLINGS[match[1]]
        limits.check("the rank", len(match[2]), limits.RANK)
        indices = () if match[2] == "0" else tuple(sorted(map(int, match[2])))
        if indices.count(0) % 2:
            raise InputError(f"there is no {name}: the index 0 comes in pairs, one for each metric tensor")
        if max(indices, default=0) >= legs_of(kind):
            raise InputError(f"there is no {name}: the highest index of {kind} is {legs_of(kind) - 1}")
        return cls(kind, indices)

    def __str__(self) -> str:
        return self.kind + ("".join(map(str, self.indices)) or "0")

    def term(self) -> tuple[Integral, sympy.Rational]:
        """The scalar integral in a shifted dimension, and the factor that makes it this function."""
        return _term(self.kind, self.indices)


@lru_cache(maxsize=4096)
def _term(kind: str, indices: tuple[int, ...]) -> tuple[Integral, sympy.Rational]:
    zeros, *counts = (indices.count(index) for index in range(legs_of(kind)))
    integral, factor = tensor_term((1,) * legs_of(kind), zeros // 2, (0, *counts))
    if kind != "DB":
        return integral, factor
    # F holds p² in the term −y₀y₁p², so the derivative raises both powers and the dimension.
    nu0, nu1 = integral.powers
    return Integral((nu0 + 1, nu1 + 1), integral.shift + 2), factor * nu0 * nu1


def up_to_rank(kind: Any, rank: Any) -> list[Name]:
    """Every function of a kind with at most so many indices, by rank and then by indices."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"with a rank, the functions are chosen by one of {', '.join(KINDS)}, not by {kind!r:.60}")
    rank = whole_number(rank, "rank")
    if rank < 0:
        raise InputError("rank must not be negative")
    limits.check("the rank", rank, limits.RANK)
    names = []
    for length in range(rank + 1):
        choices = combinations_with_replacement(range(legs_of(kind)), length)
        names += [Name(kind, indices) for indices in choices if indices.count(0) % 2 == 0]
        limits.check(f"the number of {kind} functions up to rank {length}", len(names), limits.SYSTEM_SIZE)
    return names
