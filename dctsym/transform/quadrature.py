"""The transformation I = (−1)^|ν| Γ(−a)/Γ(δ) ∫ dη η^(δ−1) J(η), piece by piece and term by term."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from flint import acb_mat, acb_poly

from dctsym.flow.path import Direction, Path
from dctsym.flow.pieces import End, Middle, Piece
from dctsym.flow.precision import coefficients
from dctsym.transform import tables, weights
from dctsym.transform.arithmetic import Arithmetic
from dctsym.transform.series import BallSeries

_NOTHING = acb_poly()


class Quadrature:
    """∫ dt t^(δ−1) J(direction · t) for some equations of a system, as series in δ − δ₀ through a given order.

    The weights come from the arithmetic; their sums with the coefficients of J are products of FLINT's matrices.
    `rungs` says for how many of δ − 1, δ − 2, … each piece is integrated just before, so that weights can be shared.
    """

    def __init__(
        self, arithmetic: Arithmetic, path: Path, delta: Fraction, indices: Sequence[int], order: int, rungs: int = 0
    ) -> None:
        self.arithmetic, self.path, self.delta, self.indices, self.length = arithmetic, path, delta, indices, order + 1
        self.rungs = rungs
        self.regular = acb_mat(len(indices), self.length)  # a row for each equation
        self.poles = [BallSeries.zero(order)] * len(indices)  # the terms that begin with a pole

    def add(self, piece: Piece) -> None:
        if isinstance(piece, Middle):
            self.accumulate(piece.segment.centre, self.segment_moments(piece))
        else:
            self._add_end(piece)

    def accumulate(self, scale: Fraction, moments: acb_mat) -> None:
        """Add integrals that were taken over t/scale."""
        self.regular += moments * tables.power_matrix(self.arithmetic, scale, self.delta, self.length)

    def sums(self) -> list[BallSeries]:
        rows = (BallSeries(0, row) for row in self.regular.tolist())
        return [row + poles if poles.terms else row for row, poles in zip(rows, self.poles)]

    def integrals(self, a: Fraction, loops: int) -> list[BallSeries]:
        """Γ(−a)/Γ(δ) times the integrals along the ray, as series in ε, where δ = δ₀ − Lε."""
        sums = self.sums()
        length = max(1, *(len(total.terms) for total in sums))
        factor = _prefactor(self.arithmetic, a, self.path.direction, self.delta, length)
        return [(total * factor).rescaled(-loops) for total in sums]

    def segment_moments(self, piece: Middle) -> acb_mat:
        rows = acb_mat([piece.coefficients(index) for index in self.indices])
        return rows * tables.segment_table(
            self.arithmetic, piece.segment.radius, self.delta, piece.terms, self.length, self.rungs
        )

    def _add_end(self, piece: End) -> None:
        """Each term u^p integrates to 1/(δ + p) at the origin and to −1/(δ + p) at infinity; δ₀ + p = 0 is a pole."""
        step = 1 if piece.at_origin else -1
        factor = piece.factor * step
        kinds: dict[tuple[Fraction, int], dict[int, acb_poly]] = defaultdict(dict)
        for row, index in enumerate(self.indices):
            for mu, levels in piece.unscaled[index].items():
                for logs, series in enumerate(levels):
                    kinds[mu, logs][row] = series
        moments = acb_mat(len(self.indices), self.length)
        for (mu, logs), found in kinds.items():
            first = self.delta + mu
            pole, remainder = divmod(-first.numerator * step, first.denominator)
            if pole >= piece.terms:
                raise AssertionError("the series at an end stops before its pole")
            rows = [coefficients(found.get(row, _NOTHING), piece.terms + 1) for row in range(len(self.indices))]
            moments += acb_mat(rows) * tables.end_table(self.arithmetic, first, step, logs, piece.terms, self.length)
            if pole >= 0 and not remainder:
                power = tables.power(self.arithmetic, piece.radius, self.delta, self.length + logs + 1)
                for row in found:
                    self.poles[row] += BallSeries(-logs - 1, power) * (rows[row][pole] * factor * (-1) ** logs)
        self.accumulate(piece.radius, moments * factor)


@lru_cache(maxsize=256)
def _prefactor(arithmetic: Arithmetic, a: Fraction, direction: Direction, delta: Fraction, length: int) -> BallSeries:
    """direction^δ Γ(−a)/Γ(δ)."""
    lowest, gammas = weights.gamma_product(arithmetic, [(-a, 0, 1), (delta, 1, -1)], length)
    phase = weights.power_series(arithmetic, arithmetic.complex(*direction), delta, length)
    return BallSeries(lowest, arithmetic.balls(gammas)) * BallSeries(0, arithmetic.balls(phase))
