"""What can be said of a sector with linear lines before anything is integrated, at any number of loops."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import combinations
from typing import NoReturn

import sympy
from flint import fmpz_mat
from sympy.polys.matrices import DomainMatrix

from dctsym.errors import UnsupportedError
from dctsym.kinematics import numbers
from dctsym.kinematics.model import Kinematics
from dctsym.kinematics.parametric import Polynomial, parametric
from dctsym.kinematics.point import Lines, Powers, lines_of
from dctsym.kinematics.scaleless import is_scaleless

Relation = dict[int, sympy.Expr]  # the weight of each line in a combination of lines


class LinearSector:
    """The lines of positive power of an integral, of which some are linear. Make it with `linear_sector`."""

    def __init__(self, family: Kinematics, lines: Lines) -> None:
        self._family, self.lines = family, lines
        self.linear = tuple(line for line in lines if line not in family.quadratic_lines)
        self.U, self.F, _ = parametric(family, lines)

    def is_scaleless(self, powers: Powers) -> bool:
        """Whether the integral with these powers of the family's lines is 0."""
        return not self.U or is_scaleless([*self.U, *self.F], [powers[line] for line in self.lines])

    @cached_property
    def boosted(self) -> Lines:
        """The light-like lines without a residual energy, whose parameters a boost rescales without changing F."""
        if not self.U:
            return ()
        null, count = fmpz_mat([list(monomial) for monomial in (*self.U, *self.F)]).nullspace()
        return tuple(line for line, row in zip(self.lines, null.tolist()) if line in self.linear and any(row[:count]))

    @cached_property
    def is_ambiguous(self) -> bool:
        """Whether a combination of the `boosted` lines is, up to a constant, also one of the other lines.

        The other lines then confine that combination to 0, so that the integral holds δ(l·n)/(l·n + i0). A boost makes
        that 0, but partial fractions give something else.
        """
        if not self.boosted or is_scaleless([*self.U, *self.F], (0,) * len(self.lines)):
            return False
        others = [line for line in self.lines if line not in self.boosted]
        ranks = [_matrix([self._loop_part(line) for line in lines]).rank() for lines in (self.boosted, others)]
        return bool(sum(ranks) > _matrix([self._loop_part(line) for line in self.lines]).rank())

    def refuse_ambiguous(self) -> None:
        if self.is_ambiguous:
            raise UnsupportedError(
                f"the integral is ambiguous: the light-like linear propagator in line {self.boosted[0] + 1} has no "
                "residual energy and depends on the other lines, so a boost makes the integral 0 while partial "
                "fractions do not; give it a residual energy (a delta regulator), or tilt it off the light cone"
            )

    def refuse_pinch(self) -> None:
        if self._pinching:
            raise UnsupportedError(
                f"the linear propagators {' and '.join(str(line + 1) for line in self._pinching)} are opposite and "
                "pinch the contour, as in 1/((l*v + i0)(-l*v + i0)), so the integral does not exist; give them "
                "residual energies that do not add up to 0"
            )

    @cached_property
    def _pinching(self) -> Lines:
        """Linear lines with a positive combination that is 0, which has poles on both sides of the contour at once.

        It is 0 either as it is written, or by the scalar products, which shows as a vanishing derivative of F. A line
        whose direction is orthogonal to all momenta of the sector only multiplies the integral by a constant, and
        takes no part in the second kind.
        """
        written = {line: [*self._loop_part(line), self.constant(line)] for line in self.linear}
        slopes = {line: self._slope(line) for line in self.linear}
        monomials = sorted(set(self.U).union(*slopes.values()))
        U = [self.U.get(monomial, sympy.S.Zero) for monomial in monomials]
        vectors = {line: [slope.get(x, sympy.S.Zero) for x in monomials] for line, slope in slopes.items()}
        moving = {line: vector for line, vector in vectors.items() if self.U and _matrix([vector, U]).rank() > 1}
        return tuple(next((found for each in (written, moving) for found in relations(each) if is_positive(found)), ()))

    @cached_property
    def dependence(self) -> Relation | None:
        """A combination of lines that is constant, and that partial fractions should remove.

        Those are the combinations of opposite linear lines, and those of linear with quadratic lines. With them F holds
        a square whose terms cancel. Linear lines that depend on each other with the same sign of i0 do no harm.
        """
        for found in relations({line: self._loop_part(line) for line in self.lines}):
            linear = found.keys() & self.linear
            if linear and (is_positive(found) or len(linear) < len(found)):
                return found
        return None

    def constant(self, line: int) -> sympy.Expr:
        """A line at vanishing loop momenta."""
        family = self._family
        assert family.routing and family.masses_squared
        if line in self.linear:
            return family.linear_form(line).energy
        return family.routing.dot(family.routing.q[line], family.routing.q[line]) - family.masses_squared[line]

    def _loop_part(self, line: int) -> list[sympy.Expr]:
        """The coefficients in a line of each l_i·l_j and of each 2·l_i·p."""
        routing = self._family.routing
        assert routing
        if line in self.linear:
            directions = self._family.linear_form(line).directions
            return [sympy.S.Zero] * len(directions) ** 2 + [x for v in directions for x in v]
        a = routing.a[line]
        return [sympy.Integer(x * y) for x in a for y in a] + [x * y for x in a for y in routing.q[line]]

    def _slope(self, line: int) -> Polynomial:
        """∂F/∂x_line."""
        k = self.lines.index(line)
        return {(*ns[:k], ns[k] - 1, *ns[k + 1 :]): ns[k] * c for ns, c in self.F.items() if ns[k]}


_sector = lru_cache(maxsize=4096)(LinearSector)


def linear_sector(family: Kinematics, powers: Powers) -> LinearSector:
    """The sector of these powers."""
    return _sector(family, lines_of(powers))


def relations(vectors: Mapping[int, Sequence[sympy.Expr]]) -> Iterator[Relation]:
    """Each smallest set of the vectors that has a vanishing combination, with its weights; the shortest sets first."""
    if not vectors:
        return
    null = _matrix(list(vectors.values())).transpose().nullspace().to_Matrix()
    involved = [line for k, line in enumerate(vectors) if any(x != 0 for x in null[:, k])]
    for size in range(1, len(involved) - null.rows + 2):
        for chosen in combinations(involved, size):
            weights = _matrix([vectors[line] for line in chosen]).transpose().nullspace().to_Matrix()
            if weights.rows == 1 and all(x != 0 for x in weights):
                yield {line: numbers.normal_form(x / weights[0]) for line, x in zip(chosen, weights)}


def is_positive(relation: Relation) -> bool:
    return all(weight.is_positive for weight in relation.values())


def refuse_rapidity_divergence() -> NoReturn:
    raise UnsupportedError(
        "the integral, or a term of its numerator, has a rapidity divergence, which dimensional regularization "
        "does not regulate; give the linear propagator a residual energy (a delta regulator), or tilt its "
        "direction off the light cone"
    )


def _matrix(rows: Sequence[Sequence[sympy.Expr]]) -> DomainMatrix:
    return DomainMatrix.from_Matrix(sympy.Matrix(rows)).to_field()
