"""The matrices and determinants of one sector, as SymPy objects."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import sympy

from dctsym.equations.sectors import gram_matrix
from dctsym.errors import InputError
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.point import lines_of
from dctsym.symbolic import display
from dctsym.symbolic.algebra.sectors import CASES, FamilyAlgebra, SectorAlgebra
from dctsym.symbolic.steps.symbols import feynman_parameter


def read_sector(kinematics: Kinematics, powers: Iterable[Any] | None) -> Powers:
    """Users' powers, which must leave no branch without a line."""
    given = kinematics.read_powers(powers)
    if empty := set(kinematics.branches) - {kinematics.branches[line] for line in lines_of(given)}:
        raise InputError(f"the powers {given} leave branch {min(empty) + 1} without a line, so the integral is 0")
    return given


class Sector:
    """The lines of a family whose power is positive, in the notation of arXiv:2412.21054.

    Rows and columns follow the order of the lines; S has one for each branch before them. All that is said of zeros
    holds for general values of the symbols that are left. `Family.sector(powers)` makes one from the family's
    `kinematics`; by default it has all lines.

    >>> import dctsym
    >>> sector = dctsym.Family(["l^2 - msq", "(l+p)^2 - msq"], ["l"], ["p"], {"p^2": "s"}).sector()
    >>> sector.C, sector.gram_determinant, sector.case
    (-2*msq + s/2, 2*s, 1)
    """

    def __init__(self, kinematics: Kinematics, powers: Iterable[Any] | None = None) -> None:
        self.powers = tuple(int(power > 0) for power in read_sector(kinematics, powers))
        self._kinematics, self._lines = kinematics, lines_of(self.powers)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._kinematics, self.powers)

    @cached_property
    def _family(self) -> FamilyAlgebra:
        return FamilyAlgebra(self._kinematics)

    @property
    def _algebra(self) -> SectorAlgebra:
        return self._family.sector(self._lines)

    def _expression(self, element: Any) -> sympy.Expr:
        return self._family.point.domain.to_sympy(element)

    def _column(self, elements: Iterable[Any]) -> sympy.ImmutableMatrix:
        return sympy.ImmutableMatrix([self._expression(element) for element in elements])

    @property
    def y(self) -> sympy.ImmutableMatrix:
        """The Feynman parameters, numbered as the family's lines. Those of a branch add up to 1."""
        return sympy.ImmutableMatrix([feynman_parameter(line) for line in self._lines])

    @property
    def X(self) -> sympy.Tuple:
        """The branch parameters: numbers, or the symbols X1, X2, … that U and R hold. Empty at one loop."""
        return sympy.Tuple(*self._kinematics.branch_parameters)

    @property
    def U(self) -> sympy.Expr:
        """The first Symanzik polynomial, of the branch parameters alone."""
        return self._kinematics.U

    @cached_property
    def F(self) -> sympy.Expr:
        """½ yᵀRy."""
        y, R, size = self.y, self.R, len(self._lines)
        return sympy.Add(*(R[i, j] / (1 + (i == j)) * y[i] * y[j] for i in range(size) for j in range(i + 1)))

    @cached_property
    def R(self) -> sympy.ImmutableMatrix:
        """The matrix of F. At one loop, R_αβ = m_α² + m_β² − (q_α − q_β)²."""
        return self._kinematics.R.extract(list(self._lines), list(self._lines))

    @cached_property
    def S(self) -> sympy.ImmutableMatrix:
        """The generalized Gram matrix."""
        kinematics = self._kinematics
        S = gram_matrix(kinematics.R.tolist(), kinematics.branches, self._lines, sympy.EXRAW)
        return sympy.ImmutableMatrix(S.to_list())

    @cached_property
    def det_S(self) -> sympy.Expr:
        """The determinant of S, in factors."""
        return self._expression(self._algebra.determinant)

    @cached_property
    def null_space(self) -> sympy.Tuple:
        """A basis of the null space of S, as columns (C_1, …, C_B, z_1, …, z_N)."""
        return sympy.Tuple(*map(self._column, self._algebra.null_space))

    @property
    def z0(self) -> sympy.Integer:
        """0 if a null vector of S has C ≠ 0, and 1 otherwise."""
        return sympy.Integer(self._algebra.solution.z0)

    @cached_property
    def C_b(self) -> sympy.ImmutableMatrix:
        """The first part of the solution of S·(C_b, z) = (z₀, …, z₀, 0, …, 0)."""
        return self._column(self._algebra.solution.C_b)

    @cached_property
    def C(self) -> sympy.Expr:
        """The sum of the C_b. Where z₀ = 0, the null vector is scaled so that this is 1."""
        return self._expression(self._algebra.solution.C)

    @cached_property
    def z(self) -> sympy.ImmutableMatrix:
        """The second part of that solution. Where z₀ = 1, F is stationary at y = z."""
        return self._column(self._algebra.solution.z)

    @cached_property
    def gram_determinant(self) -> sympy.Expr:
        """(−1)^B det S. At one loop this is det(2 p_i·p_j) of the sector's independent momenta."""
        return self._expression(self._algebra.determinant * (-1) ** self._kinematics.branch_count)

    @cached_property
    def cayley_determinant(self) -> sympy.Expr:
        """The modified Cayley determinant, det R."""
        count = self._kinematics.branch_count
        return self._expression(self._algebra.S[count:, count:].det())

    @property
    def case(self) -> int:
        """Where det S ≠ 0: 1 if C ≠ 0, and else 2. Where det S = 0: 3 if a null vector has C ≠ 0, and else 4."""
        return self._algebra.case

    @property
    def scaleless(self) -> bool:
        """Whether F vanishes identically, so that the sector's integrals are 0."""
        return self._algebra.scaleless

    @cached_property
    def singular_points(self) -> sympy.Dict:
        """η = C/2 for this sector and for each below it that has z₀ = 1, by their powers."""
        below = (p for p in self._kinematics.corners() if all(n <= m for n, m in zip(p, self.powers)))
        solutions = {powers: self._family.sector(lines_of(powers)).solution for powers in below}
        return sympy.Dict({powers: self._expression(s.C / 2) for powers, s in solutions.items() if s.z0})

    @cached_property
    def landau_conditions(self) -> sympy.Dict:
        """For each singular point, the condition that it lies at η = 0: an equation, or true or false."""
        return sympy.Dict({powers: _vanishes(point) for powers, point in self.singular_points.items()})

    def _summary(self) -> list[tuple[str, str, sympy.Basic]]:
        return [
            ("S", "S", self.S),
            ("det S", r"\det S", self.det_S),
            ("z0", "z_0", self.z0),
            ("C", "C", self.C),
            ("z", "z", self.z),
        ]

    def __repr__(self) -> str:
        head = f"Sector {self.powers}, case {self.case} ({CASES[self.case]})"
        rows = (f"{name} = {sympy.sstr([value])[1:-1]}" for name, _, value in self._summary())
        return display.printable("\n".join([head, *rows]))

    def _repr_latex_(self) -> str:
        return display.aligned((name, display.latex(value)) for _, name, value in self._summary())


def _vanishes(function: sympy.Expr) -> sympy.Basic:
    """The equation "numerator = 0" of a factored function, with no constant or repeated factor."""
    if function.is_number:
        return sympy.Eq(function, 0)
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(function.as_content_primitive()[1]))
    numerator = sympy.Mul(*(base for base, exponent in factors if exponent > 0 and not base.is_number))
    return sympy.Eq(numerator, 0, evaluate=bool(numerator.is_number))
