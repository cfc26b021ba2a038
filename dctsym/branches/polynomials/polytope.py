"""The edges of a polyhedral cone, exactly, by the double description method."""

from collections.abc import Sequence
from math import gcd
from operator import mul

from flint import fmpz_mat

Vector = tuple[int, ...]


def dot(u: Sequence[int], v: Sequence[int]) -> int:
    return sum(map(mul, u, v))


def rank(rows: Sequence[Sequence[int]]) -> int:
    return int(fmpz_mat([list(row) for row in rows]).rank())


def extreme_rays(rows: Sequence[Vector]) -> list[tuple[Vector, int]]:
    """The edges of the pointed cone where row·x ≥ 0 for all rows, each with the rows that vanish on it as bits."""
    size = len(rows[0])
    echelon = fmpz_mat(list(rows)).transpose().rref()[0].tolist()
    basis = [next(index for index, entry in enumerate(row) if entry) for row in echelon]
    inverse = fmpz_mat([rows[index] for index in basis]).inv().numer_denom()[0].transpose().tolist()
    everyone = sum(1 << index for index in basis)
    rays = [(tuple(map(int, ray)), everyone - (1 << index)) for ray, index in zip(inverse, basis)]
    for index, row in enumerate(rows):
        if index in basis:
            continue
        heights = [(dot(ray, row), ray, on) for ray, on in rays]
        kept = [(ray, on | (height == 0) << index) for height, ray, on in heights if height >= 0]
        for depth, lost, on_lost in (entry for entry in heights if entry[0] < 0):
            for height, ray, on in heights:
                if height > 0 and (ridge := on & on_lost).bit_count() >= size - 2 and are_adjacent(ridge, rays):
                    new = [height * x - depth * y for x, y in zip(lost, ray)]
                    divisor = gcd(*new)
                    kept.append((tuple(x // divisor for x in new), ridge | 1 << index))
        rays = kept
    return rays


def are_adjacent(shared: int, rays: Sequence[tuple[Vector, int]]) -> bool:
    """Whether two edges on which the rows `shared` vanish span a face, as they do if no third edge lies there."""
    return sum(shared & on == shared for _, on in rays) == 2
