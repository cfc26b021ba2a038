"""The polynomials in X at whose zeros the integrand can be singular, and the scales that their coefficients set."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from math import log
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly

from dctsym.branches.polynomials.symanzik import Matrix, Symanzik, X_powers
from dctsym.core.rationals import log2
from dctsym.kinematics.point import lines_by_branch

# A number that stands for i, since FLINT's polynomials are real. Only the monomials and rough sizes are used, so any
# number near 1 serves that causes no cancellation.
_FOR_I = fmpq(1_000_003, 1_048_573)


class Support(NamedTuple):
    """The monomials of a polynomial as exponents[monomial, branch], and the logarithms of their coefficients' sizes."""

    exponents: np.ndarray
    log_sizes: np.ndarray

    @classmethod
    def of(cls, polynomial: fmpq_mpoly) -> "Support":
        exponents = np.array([list(map(int, ns)) for ns in polynomial.monoms()])
        return cls(exponents, np.array([log2(abs(c)) * log(2) for c in polynomial.coeffs()]))


def singular_polynomials(symanzik: Symanzik, with_gram: bool) -> list[Support]:
    """The irreducible factors of U, and of P and Q, where P/Q is F's stationary value on a face of the simplices of y.

    A face takes some lines from each branch. P is the determinant of R in a basis of the edges that leave one corner
    of the face and of that corner, and the Gram determinant Q is that of the edges alone. The integrand is regular
    where Q vanishes, but its expansion can differ on the two sides, above all with linear lines. Q is left out unless
    `with_gram` is set, and so are factors that are single monomials, which have no zeros.
    """
    R = [[x + y * _FOR_I for x, y in zip(*rows)] for rows in zip(symanzik.real, symanzik.imag)]
    factors: dict[str, fmpq_mpoly] = {}
    for polynomial in (symanzik.U, *map(_determinant, _on_faces(R, symanzik.branches, with_gram))):
        for factor, _ in polynomial.factor()[1]:
            if len(factor) > 1:
                factors.setdefault(str(factor), factor)
    return [Support.of(factor) for factor in factors.values()]


def _on_faces(R: Matrix, branches: Sequence[int], with_gram: bool) -> Iterator[Matrix]:
    subsets = [
        [subset for size in range(len(lines)) for subset in combinations(lines, size + 1)]
        for lines in lines_by_branch(branches)
    ]
    for face in product(*subsets):
        corner, edges = [lines[0] for lines in face], [(line, lines[0]) for lines in face for line in lines[1:]]
        rows = [[x - y for x, y in zip(R[end], R[start])] for end, start in edges]
        rows.append([sum(column) for column in zip(*(R[line] for line in corner))])
        gram = [[row[end] - row[start] for end, start in edges] for row in rows]
        yield [[*entries, sum(row[line] for line in corner)] for entries, row in zip(gram, rows)]
        if edges and with_gram:
            yield gram[:-1]


def _determinant(rows: Matrix) -> fmpq_mpoly:
    """Up to its sign, by Bareiss's elimination without fractions."""
    last = rows[0][0].context().constant(1)
    while rows:
        pivot = next((row for row in rows if not row[0].is_zero()), None)
        if pivot is None:
            return rows[0][0]
        others = (row for row in rows if row is not pivot)
        rows = [[(pivot[0] * x - row[0] * y) / last for x, y in zip(row[1:], pivot[1:])] for row in others]
        last = pivot[0]
    return last


def centre(symanzik: Symanzik) -> np.ndarray:
    """The log X at which the monomials of F, and those of U, are as nearly equal as least squares can make them.

    The cones start there. With unequal scales, that keeps the way to every scale short. It affects only the cost.
    """
    largest: dict[tuple[int, ...], float] = {}
    for monomial, size in symanzik.sizes.items():
        exponents = X_powers(monomial, symanzik.branches)
        largest[exponents] = max(largest.get(exponents, -np.inf), log2(size) * log(2))
    supports = Support(np.array(list(largest)), np.array(list(largest.values()))), Support.of(symanzik.U)
    rows = np.concatenate([(x - x.mean(axis=0)) / len(x) ** 0.5 for x, _ in supports])
    sizes = np.concatenate([(y - y.mean()) / len(y) ** 0.5 for _, y in supports])
    return np.linalg.lstsq(rows, -sizes, rcond=1e-9)[0]


def reaches(supports: Sequence[Support], rays: np.ndarray, middle: np.ndarray) -> np.ndarray:
    """For each ray of a cone that starts at log X = middle, the depth −log t at which it has passed every scale.

    Beyond it, each polynomial is led by the monomial that leads at infinity. Before it, the integrand can imitate
    its asymptotic form with other coefficients, so no tail may be judged there.
    """
    depths = np.zeros(len(rays))
    for exponents, log_sizes in supports:
        powers, sizes = exponents @ rays.T, log_sizes + exponents @ middle
        leader = powers.sum(axis=1).argmin()
        rises = powers - powers[leader]
        crossings = (sizes - sizes[leader])[:, None] / np.where(rises > 0, rises, np.inf)
        depths = np.maximum(depths, crossings.max(axis=0))
    return depths
