"""A set of integrals at one point: one system, one path, and their series at any working precision."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import count
from math import ceil, floor, inf, lgamma, log
from typing import NamedTuple

from flint import arb
from sympy import QQ

from dctsym.core.progress import progress as progress_bar
from dctsym.core.rationals import log2
from dctsym.equations.contour import Wedge
from dctsym.equations.system import System
from dctsym.flow import path as paths
from dctsym.flow.pieces import Piece
from dctsym.flow.precision import ball
from dctsym.flow.solve import flow
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.options import Options
from dctsym.kinematics.point import lines_of
from dctsym.kinematics.real_point import mirror_image
from dctsym.results.diagnostics import Diagnostics
from dctsym.solver.accuracy import Estimate
from dctsym.solver.sheets import is_mirrored, path_on_sheet
from dctsym.solver.zeros import vanishing_bits
from dctsym.transform import tables
from dctsym.transform.arithmetic import Arithmetic, Balls, Mpmath
from dctsym.transform.normalization import normalization_factor
from dctsym.transform.quadrature import Quadrature
from dctsym.transform.series import BallSeries

logger = logging.getLogger(__name__)

Groups = dict[Fraction, list[int]]  # for each Δ − |ν| at ε = 0, the positions in the system that are wanted there


class Integral(NamedTuple):
    """The integral with these non-negative powers, in a dimension raised by `shift`."""

    powers: Powers
    shift: int = 0


class Problem:
    """Fixed-branch integrals of one family at one point, on the sheet that the options name.

    `a` and `direction` choose D₀ and the ray, on which no result depends. The normalization is expanded
    about ε = `about`, which `value` sets to (4 − D)/2.

    With `check_contour=False` any complex R is taken, and the result is the transformation along the negative imaginary
    axis. The ray turns, by less than 20°, only to stay clear of singular points, and past one only if it must. The
    errors hold for that ray; whether it is the right one is for the caller to know.
    """

    method = "dct"
    quadrature: type[Quadrature] = Quadrature

    def __init__(
        self,
        kinematics: Kinematics,
        integrals: Iterable[Integral],
        options: Options,
        *,
        a: Fraction | None = None,
        direction: paths.Direction | None = None,
        about: Fraction = Fraction(0),
        progress: bool = True,
        check_contour: bool = True,
    ) -> None:
        self.kinematics, self.options, self.about, self.progress = kinematics, options, about, progress
        self.integrals = list(dict.fromkeys(integrals))
        wanted, point = [integral.powers for integral in self.integrals], kinematics.point()
        self._sheet = options.sheet if check_contour and point.domain != QQ else None
        self._is_mirrored = self._sheet == "principal" and is_mirrored(kinematics, list(map(lines_of, wanted)))
        self.system = System(mirror_image(point) if self._is_mirrored else point, wanted)
        self.solved = [integral for integral in self.integrals if integral.powers in self.system.position]
        self._direction, self._check_contour = direction, check_contour
        self._degrees: dict[tuple[int, int], Fraction] = {}
        groups = defaultdict(set)
        for integral in self.solved:
            groups[self.degree(integral)].add(self.system.position[integral.powers])
        self.groups: Groups = {degree: sorted(indices) for degree, indices in groups.items()}
        # 2a is not an integer, so the exponents at η = 0 differ, and δ₀ is none, so only true poles appear.
        candidates = (Fraction(-1, n) for n in count(4))
        self.a = a or next(x for x in candidates if all((degree - x).denominator > 1 for degree in self.groups))

    @cached_property
    def path(self) -> paths.Path:
        if self._sheet:
            return path_on_sheet(self.kinematics, self.system, self._sheet, self._direction)
        return paths.choose_path(self.system, self._direction, None if self._check_contour else Wedge.NONE)

    def degree(self, integral: Integral) -> Fraction:
        """Δ − |ν| at ε = 0: the power of F in the integral."""
        key = sum(integral.powers), integral.shift
        if key not in self._degrees:
            self._degrees[key] = self.kinematics.degree(integral.powers, self.options.dimension + integral.shift)
        return self._degrees[key]

    @cached_property
    def height(self) -> int:
        """Half the bits by which a coefficient can be small without being 0."""
        dimension = self.options.dimension
        wanted = [(integral.powers, dimension + integral.shift) for integral in self.solved]
        suppressed = vanishing_bits(self.system, wanted) if wanted else 0
        return max(self.system.point.height, dimension.denominator.bit_length(), (suppressed + 1) // 2)

    @cached_property
    def lost_bits(self) -> int:
        """A guess at the cancellations: between the pieces, along the path, down the system, and in the expansion.

        Its numbers were fitted on tests/benchmarks/run.py, and affect only the time: too low a guess costs another
        attempt.
        """
        if not self.solved:
            return 0
        scale = log2(self.path.F_bound)
        below, above = scale - log2(self.path.inner), log2(self.path.outer) - scale
        pieces = max(max(-degree * below, degree * above) for degree in map(float, self.groups))
        stretches, excess = [log2(segment.stretch) for segment in self.path.segments], self.system.excess
        length, rounding = sum(stretches), log2(self.options.digits) + 2 * max(self.options.order - 10, 0)
        general = pieces + 1.3 * length + 2 * excess + 0.45 * max(stretches) * excess**2 + 9
        if excess > 5 or length > 8 or pieces > 16:
            return ceil(general + rounding)
        # Fitted to the losses at ordinary points. Where heavy masses make F nearly constant, the z are large.
        fitted = 0.5 * pieces + (0.8 * excess - 1.2) * max(length, 3) + 4.7 * excess + 6.5
        if below - self.path.inner_gain < 2.1:
            fitted += 3.3 * (excess - 1)
        return ceil(min(general, max(fitted, 9)) + rounding)

    def estimates(self, order: int, bits: int) -> dict[Integral, Estimate]:
        """Every integral through ε^order ≥ 0. Call it inside `working_precision(bits)`."""
        result = dict.fromkeys(self.integrals, Estimate(BallSeries.zero(order), arb(0)))
        if not self.solved:
            return result
        options = self.options
        arithmetic = Balls(bits) if options.certified else Mpmath(bits)
        convention = (arithmetic, options.normalization, options.mu_squared, self.kinematics.loops, self.about)
        try:
            series = self.transform(arithmetic, order)
        finally:
            tables.release(arithmetic)
        is_plain = options.normalization == "standard" and options.mu_squared == 1
        for integral in self.solved:
            factor = ball(self.kinematics.signed_prefactor(integral.powers))
            found = series[self.degree(integral), self.system.position[integral.powers]] * factor
            if self._is_mirrored:
                found = found.conjugate()
            size = self._sizes[integral] * abs(factor)
            if not is_plain:
                normalization = _normalization(*convention, max(len(found.terms), 1))
                found, size = found * normalization, size * abs(normalization.terms[0])
            result[integral] = Estimate(found.truncated(order), size)
        return result

    def transform(self, arithmetic: Arithmetic, order: int) -> dict[tuple[Fraction, int], BallSeries]:
        """(−1)^|ν| I in the standard normalization, for each degree and position of `groups`."""
        quadratures = {
            degree: self.quadrature(arithmetic, self.path, degree - self.a, indices, order, self._rungs(degree))
            for degree, indices in sorted(self.groups.items())
        }
        for piece in self.pieces(self.a, arithmetic.bits):
            for quadrature in quadratures.values():
                quadrature.add(piece)
        return {
            (degree, index): series
            for degree, quadrature in quadratures.items()
            for index, series in zip(quadrature.indices, quadrature.integrals(self.a, self.kinematics.loops))
        }

    def _rungs(self, degree: Fraction) -> int:
        """How many of the degrees below this one, in unbroken steps of 1, are wanted too."""
        return next(n for n in count() if degree - (n + 1) not in self.groups) if len(self.groups) > 1 else 0

    def pieces(self, a: Fraction, bits: int, progress: bool = True) -> Iterator[Piece]:
        """The flow, with the series at the ends long enough to pass every pole."""
        equations, least = self.system.equations, ceil(max(abs(float(x)) for x in self.groups) + abs(float(a))) + 2
        logger.debug(
            "%d equations flow at %d bits along the ray through %s, on %d segments",
            *(len(equations), bits, complex(*self.path.direction), len(self.path.segments)),
        )
        steps = len(equations) * (len(self.path.segments) + 1)
        with progress_bar(steps, f"flow at {bits} bits", progress and self.progress) as advance:
            yield from flow(equations, a, self.path, bits, least, advance)

    @cached_property
    def _sizes(self) -> dict[Integral, arb]:
        """V·|F|^(Δ−|ν|) times a gamma function: the size that each integral has if nothing cancels.

        It is guessed on the low side, since F is mostly well below the entries of R, and a lower size only deepens the
        search for a small value.
        """
        entries = [[paths.polar(x)[0] if x else -inf for x in row] for row in self.system.point.R]
        sizes = {}
        for integral in self.solved:
            degree, lines = float(self.degree(integral)), lines_of(integral.powers)
            F = max(entries[i][j] for i in lines for j in lines) - (5 if degree > 0 else 1)
            gamma = lgamma(abs(degree) + 1) / log(2) * (-1 if degree > 0 else 1)
            measure = log2(self.system.equations[self.system.position[integral.powers]].volume)
            sizes[integral] = arb((1, floor(gamma + measure + degree * F)))
        return sizes

    def diagnostics(self, bits: int, attempts: int, seconds: float) -> Diagnostics:
        if not self.solved:
            return Diagnostics(self.method, bits, attempts, seconds=seconds)
        D0 = 2 * (self.a + max(sum(integral.powers) for integral in self.solved)) / self.kinematics.loops
        counts = len(self.path.segments), len(self.system.equations)
        return Diagnostics(self.method, bits, attempts, D0, complex(*self.path.direction), *counts, seconds)


@lru_cache(maxsize=256)
def _normalization(
    arithmetic: Arithmetic, name: str, mu_squared: Fraction, loops: int, about: Fraction, length: int
) -> BallSeries:
    lowest, series = normalization_factor(arithmetic, name, mu_squared, loops, length, about)
    return BallSeries(lowest, arithmetic.balls(series))
