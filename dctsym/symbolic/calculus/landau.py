"""Whether a one-loop or fixed-branch integral is analytic in a kinematic variable at a point.

It is, unless Landau's equations gain a solution there: a point y of the domain, on any face, at which F vanishes and is
stationary in a set of lines, and which does not exist for other values of the variable. Solutions that exist for all
values only give infrared poles. A vanishing Gram determinant or a pseudo-threshold has no solution in the domain.
"""

import random
from collections.abc import Iterator, Sequence, Set
from itertools import combinations

import sympy
from sympy.polys.matrices import DomainMatrix

from dctsym.equations.sectors import gram_matrix, has_every_branch
from dctsym.kinematics.point import Lines, Point

# Where the signs and sizes of the other symbols decide whether a solution lies in the domain, so many of their values
# are tried. With too few, a singularity that exists in a small range of them could be missed.
_SAMPLES = 40


def is_analytic(R: sympy.ImmutableMatrix, branches: Sequence[int], x: sympy.Symbol, masses: Set[sympy.Symbol]) -> bool:
    """Whether the integrals of F = ½ yᵀRy have a Taylor series at x = 0, for general values of the other symbols.

    R is rational in its symbols. Those among `masses` count as positive, unless they are declared negative.
    """
    at_zero = R.applyfunc(lambda entry: sympy.cancel(entry).xreplace({x: sympy.S.Zero}))
    if at_zero.has(sympy.nan, sympy.zoo):
        return False
    others, draw = list(sympy.ordered(R.free_symbols - {x})), random.Random(0)
    for _ in range(_SAMPLES if others else 1):
        values = {symbol: sample(symbol, symbol in masses, draw) for symbol in others}
        here = _Landau(at_zero.xreplace(values), branches)
        nearby = _Landau(R.xreplace(values | {x: sample(x, True, draw)}), branches)
        new = [y for face, lines, y in here.solutions() if not nearby.null_space(face, lines)]
        if any(all(entry > 0 for entry in y) for y in new if all(entry.is_Rational for entry in y)):
            return False
        if not new:
            break
    return True


def sample(symbol: sympy.Symbol, is_mass: bool, draw: random.Random) -> sympy.Rational:
    """A general value for the symbol, of either sign unless it is a mass or has an assumption."""
    size = sympy.Rational(draw.getrandbits(40) + 2**40, 2 ** draw.randrange(35, 46))
    if symbol.is_nonpositive:
        return -size
    return size if is_mass or symbol.is_nonnegative else draw.choice((-1, 1)) * size


class _Landau:
    """C_b + (R y)_α = 0 for a set of lines α, with ΣC_b = 0 and the same sum of the y in each branch.

    These are the equations S·(C_b, z) = (z₀, …, z₀, 0, …, 0) of a sector, with z₀ eliminated and with C = 0. Unlike a
    sector's, they are homogeneous, and may hold for more lines than those whose y is not 0.
    """

    def __init__(self, R: sympy.ImmutableMatrix, branches: Sequence[int]) -> None:
        self.branches, self.count = branches, max(branches) + 1
        point = Point.from_matrix(R.applyfunc(sympy.expand_complex), tuple(branches), 1)
        self.domain = domain = point.domain
        first, *rows = gram_matrix(point.R, branches, range(R.rows), domain).to_list()
        rows[: self.count - 1] = [[x - y for x, y in zip(row, first)] for row in rows[: self.count - 1]]
        rows.insert(0, [domain.one] * self.count + [domain.zero] * R.rows)
        self.matrix = DomainMatrix(rows, (len(rows), len(rows)), domain)

    def _part(self, face: Lines, lines: Sequence[int]) -> DomainMatrix:
        rows, columns = ([*range(self.count), *(self.count + line for line in part)] for part in (lines, face))
        return self.matrix.extract(rows, columns)

    def null_space(self, face: Lines, lines: Sequence[int]) -> list[list]:
        """The solutions (C_b, y) whose y is 0 outside the face."""
        return list(self._part(face, lines).nullspace().to_list())

    def solutions(self) -> Iterator[tuple[Lines, Lines, list[sympy.Expr]]]:
        """Each isolated solution, of any signs: its face, the lines in which it is stationary, and y up to a factor."""
        every = range(len(self.branches))
        for face in (face for size in every for face in combinations(every, size + 1)):
            if not has_every_branch(self.branches, face) or not (nullity := len(self.null_space(face, face))):
                continue
            for further in combinations((line for line in every if line not in face), nullity - 1):
                vector, *more = self.null_space(face, face + further)
                if more or not all(y := vector[self.count :]):
                    continue
                rows = self._part(face, every).to_list()[self.count :]
                slopes = (sum((a * b for a, b in zip(row, vector)), self.domain.zero) for row in rows)
                stationary = tuple(line for line, slope in enumerate(slopes) if not slope)
                yield face, stationary, [self.domain.to_sympy(entry / y[0]) for entry in y]
