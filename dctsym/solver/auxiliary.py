"""I(η), the integral with auxiliary mass, open to inspection."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import ceil, factorial
from typing import Any

import mpmath
import sympy
from flint import acb

from dctsym.core.rationals import log2
from dctsym.errors import InputError, UnsupportedError
from dctsym.flow import pieces as flow
from dctsym.flow.precision import ball, coefficients, real_ball, working_precision
from dctsym.kinematics import Kinematics, Powers, numbers
from dctsym.kinematics.options import Options
from dctsym.results.coefficient import Coefficient
from dctsym.results.laurent import finite_part
from dctsym.solver import Estimate, Integral, Problem, laurent_sums, refine
from dctsym.solver.accuracy import goal_bits
from dctsym.transform.series import BallSeries


@dataclass(frozen=True)
class Piece:
    """I(η) between `start` and `end` on the ray, as Σ terms[μ, l][k] · x^(μ + k) logˡx.

    x is start/η for the piece "infinity", (η − centre)/(η + centre) for a "segment", and η/start for the "origin".
    The ends have no centre, and their `end` is ∞ or 0.
    """

    kind: str
    start: complex
    end: complex
    centre: complex | None
    terms: dict[tuple[Fraction, int], list[mpmath.mpc]] = field(repr=False)


class AuxiliaryIntegral:
    """The integral with every propagator lowered by η, at a fixed dimension. Call it with any η that has Im η ≤ 0.

    `Family.auxiliary` makes it. It falls like η^a at infinity.

    >>> import dctsym
    >>> tadpole = dctsym.Family.from_invariants([1], [[0]]).auxiliary(dimension=1)
    >>> round(float(tadpole(3).real), 10)  # −Γ(1/2)/√(1 + η)
    -0.8862269255
    """

    def __init__(self, kinematics: Kinematics, powers: Powers, options: Options) -> None:
        if min(powers) < 0:
            raise UnsupportedError("I(eta) needs powers that are not negative")
        self.powers, self.dimension, self.digits = powers, options.dimension, options.digits
        self._kinematics, self._options = kinematics, options
        self._problem = Problem(kinematics, [Integral(powers)], options)
        self.a = self._problem.degree(Integral(powers))

    def __repr__(self) -> str:
        return f"<I(eta) with powers {self.powers} at D = {self.dimension}; it falls like eta^({self.a})>"

    def __call__(self, eta: Any) -> mpmath.mpc:
        """I(η) from the piece that holds η; elsewhere η is added to the masses, and that integral is computed."""
        point = numbers.exact(eta, "eta")
        if not point.is_number or sympy.im(point) > 0:
            raise InputError(f"eta must be a number in the lower half plane, not {numbers.text(point)}")
        if self._has_pieces and sympy.im(point) < 0:
            with working_precision(self._bits):
                t = ball(sympy.QQ_I.from_sympy(point)) / acb(*self._problem.path.direction)
                piece = flow.nearest(self._flow, t)
                value = piece(self._index, t) * self._factor()
                if piece.reach(t) <= 1 and value.rel_accuracy_bits() > goal_bits(self.digits):
                    return Coefficient.from_ball(value).value()
        first = sympy.Matrix([int(branch == 0) for branch in self._kinematics.branches])
        R = (self._kinematics.R + 2 * point * first * first.T).applyfunc(numbers.normal_form)
        shifted = replace(self._kinematics, R=R, masses_squared=None, routing=None)
        return finite_part(laurent_sums(shifted, [{Integral(self.powers): 1}], self._options)[0])

    @property
    def singular_points(self) -> list[sympy.Expr]:
        """The exact η at which the equations are singular, 0 included if it is one."""
        system = self._problem.system
        at_origin = [sympy.S.Zero] if any(not eq.C for eq in system.equations) else []
        return at_origin + [system.point.domain.to_sympy(point) for point in system.singular_points]

    @cached_property
    def pieces(self) -> list[Piece]:
        """The series from η = ∞ to η = 0."""
        with working_precision(self._bits):
            if max(log2(self._problem.path.outer), -log2(self._problem.path.inner)) > 1000:
                raise UnsupportedError("the ends of these pieces do not fit into floats; choose another unit of mass")
            return [self._describe(piece) for piece in self._flow]

    @property
    def exponents(self) -> list[tuple[Fraction, int]]:
        """The pairs (μ, l) with which the series η^μ logˡη (1 + O(η)) at η = 0 begin."""
        found = []
        for (mu, logs), series in self.pieces[-1].terms.items():
            found += [(mu + k, logs) for k, c in enumerate(series) if c][:1]
        return sorted(found)

    @property
    def _has_pieces(self) -> bool:
        return bool(self._problem.solved) and (2 * self.a).denominator > 1

    @property
    def _index(self) -> int:
        return self._problem.system.position[self.powers]

    @property
    def _bits(self) -> int:
        return self._solution[0]

    @property
    def _flow(self) -> list[flow.Piece]:
        return self._solution[1]

    @cached_property
    def _solution(self) -> tuple[int, list[flow.Piece]]:
        """A precision, and the pieces at it. It resolves even the highest exponent at the origin."""
        problem = self._problem
        if not problem.solved:
            raise UnsupportedError("this integral has no scale, so I(eta) is a pure power or 0, and has no pieces")
        if not self._has_pieces:
            raise UnsupportedError(f"at D = {self.dimension} the exponents at eta = 0 collide; choose one such as 7/13")
        highest, depth = abs(self.a) + problem.system.excess, log2(problem.path.F_bound / problem.path.inner)
        pieces: list[flow.Piece] = []

        def compute(bits: int) -> list[Estimate]:
            pieces[:] = problem.pieces(self.a, bits)
            value = pieces[-1](self._index, ball(problem.path.inner))
            return [Estimate(BallSeries(0, [value]), real_ball(problem.path.F_bound) ** real_ball(self.a))]

        return refine(compute, self.digits + ceil(0.3 * highest * depth) + 4, problem.lost_bits)[1], pieces

    def _factor(self) -> acb:
        """The factor (−1)^|ν| Γ(−a) that leads from J to I."""
        return acb(real_ball(self._kinematics.signed_prefactor(self.powers)) * real_ball(-self.a).gamma())

    def _describe(self, piece: flow.Piece) -> Piece:
        ray = complex(*self._problem.path.direction)

        def values(series: Any, logs: int = 0) -> list[mpmath.mpc]:
            found = coefficients(series * (self._factor() / factorial(logs)), piece.terms)
            return [Coefficient.from_ball(c).value() for c in found]

        if isinstance(piece, flow.Middle):
            centre, stretch = ray * float(piece.segment.centre), float(piece.segment.stretch)
            terms = {(Fraction(0), 0): values(piece.series[self._index])}
            return Piece("segment", centre * stretch, centre / stretch, centre, terms)
        terms = {
            (mu if piece.at_origin else -mu, logs): values(series, logs)
            for mu, levels in piece.series[self._index].items()
            for logs, series in enumerate(levels)
        }
        kind, end = ("origin", 0j) if piece.at_origin else ("infinity", complex("inf"))
        return Piece(kind, ray * float(piece.radius), end, None, terms)
