"""Integer relations among real numbers, by lattice reduction, and the chance that one is an accident."""

import math
from collections.abc import Sequence

from flint import fmpq, fmpz_mat

from dctsym.core.rationals import log10

# The search needs no more digits than this; the relation it finds is then checked against all of them.
_SEARCH_DIGITS_PER_NUMBER = 12
_SEARCH_DIGITS = 200


def significant_relation(value: fmpq, error: fmpq, basis: Sequence[fmpq], margin: float) -> list[fmpq] | None:
    """Rationals r with value = sum r_i basis_i within the error, or None.

    A relation counts only if noise would fit as well with a probability below 10^-margin. That probability is the
    number of integer vectors that are no longer than the relation, times the relative error. Where the basis is
    dependent, the later of its members are left out.
    """
    kept = list(range(len(basis)))
    while kept:
        numbers = [basis[i] for i in kept]
        scale = max(abs(value), min(abs(x) for x in numbers))
        most_digits = _SEARCH_DIGITS + _SEARCH_DIGITS_PER_NUMBER * len(numbers)
        lead, *rest = relation = _shortest_relation([value, *numbers], max(error, scale / 10**most_digits))
        if _log_count(relation) + log10(error / scale) > -margin:
            return None
        if lead == 0:
            del kept[max(i for i, m in enumerate(rest) if m)]
            continue
        rationals = {i: fmpq(-m, lead) for i, m in zip(kept, rest, strict=True)}
        if abs(value - sum(r * basis[i] for i, r in rationals.items())) > error:
            return None
        return [rationals.get(i, fmpq(0)) for i in range(len(basis))]
    return None


def _shortest_relation(numbers: Sequence[fmpq], resolution: fmpq) -> list[int]:
    """The shortest integer vector m that LLL finds with sum m_i numbers_i of the order of |m| resolution."""
    size = len(numbers)
    lattice = fmpz_mat([[int(i == j) for j in range(size)] + [(x / resolution).floor()] for i, x in enumerate(numbers)])
    return [int(m) for m in lattice.lll().tolist()[0][:size]]


def _log_count(vector: Sequence[int]) -> float:
    """log10 of the number of integer vectors no longer than this one, estimated by the volume of a ball."""
    half = len(vector) / 2
    log_radius_squared = log10(sum(m * m for m in vector) + fmpq(len(vector), 12))
    return half * (math.log10(math.pi) + log_radius_squared) - math.lgamma(half + 1) / math.log(10)
