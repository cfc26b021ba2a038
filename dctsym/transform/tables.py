"""The weights as FLINT matrices, kept between calls.

Their rows are computed at a few standard precisions and lengths, so that points which differ a little share them.
"""

from fractions import Fraction
from functools import lru_cache

from flint import acb, acb_mat, arb

from dctsym.flow.precision import working_precision
from dctsym.transform import weights
from dctsym.transform.arithmetic import Arithmetic, Balls, Mpmath

# These constants affect only time and memory, since every weight carries its own error.
_KEPT_BITS = 640  # Tables of a higher precision are too large to keep.
_GRAIN = 64  # The standard precisions and lengths are multiples of this.
# The weights of δ + 1 come from those of δ at most so many times in a row. Each such rung costs the last terms up to
# 17 bits, so that spare terms are added.
_MAX_RUNGS, _SPARE_TERMS = 7, 128
_ZERO = acb(0)


@lru_cache(maxsize=256)
def segment_table(
    arithmetic: Arithmetic, radius: Fraction, delta: Fraction, terms: int, length: int, rungs: int = 0
) -> acb_mat:
    """The weights of the terms, and a last row that bounds those of the remainder."""
    standard = _standard(arithmetic)
    rungs = rungs % _MAX_RUNGS if standard.bits > _KEPT_BITS else 0
    rows = _segment_rows(standard, radius, delta, terms + -terms % _GRAIN, length, rungs)
    return acb_mat(
        [
            *_shortened(rows[:terms], arithmetic.bits),
            weights.segment_majorant(Balls(arithmetic.bits), radius, delta, terms, length),
        ]
    )


@lru_cache(maxsize=256)
def end_table(arithmetic: Arithmetic, first: Fraction, step: int, logs: int, terms: int, length: int) -> acb_mat:
    """For the exponents first + step·k. Past the pole the weights fall, so the last row serves for the remainder."""
    rows = _end_rows(_standard(arithmetic), first, step, logs, terms + 1 + ~terms % _GRAIN, length)
    return acb_mat(_shortened(rows[: terms + 1], arithmetic.bits))


def power(arithmetic: Arithmetic, base: Fraction, delta: Fraction, length: int) -> list[acb]:
    """base^(δ + t)."""
    return _power(_standard(arithmetic), base, delta, length)


@lru_cache(maxsize=512)
def power_matrix(arithmetic: Arithmetic, base: Fraction, delta: Fraction, length: int) -> acb_mat:
    """The matrix that multiplies a row of coefficients by base^(δ + t)."""
    series = power(arithmetic, base, delta, length)
    return acb_mat([[_ZERO] * row + series[: length - row] for row in range(length)])


def release(arithmetic: Arithmetic) -> None:
    """Free the tables after a run at high precision."""
    if _standard(arithmetic).bits > _KEPT_BITS:
        for cached in (segment_table, end_table, _segment_rows, _mpmath_rows, _end_rows, _end_row, power_matrix):
            cached.cache_clear()


def _shortened(rows: list[list[acb]], bits: int) -> list[list[acb]]:
    """Two limbs, on which FLINT's products are fastest, are enough for the rows that meet small coefficients."""
    if not 128 < bits <= 192:
        return rows
    full = len(rows) * (bits - 112) // bits
    with working_precision(128):
        return rows[:full] + [[+x for x in row] for row in rows[full:]]


def _standard(arithmetic: Arithmetic) -> Arithmetic:
    return type(arithmetic)(arithmetic.bits + -arithmetic.bits % _GRAIN)


@lru_cache(maxsize=2048)
def _power(arithmetic: Arithmetic, base: Fraction, delta: Fraction, length: int) -> list[acb]:
    with working_precision(arithmetic.bits):
        return arithmetic.balls(weights.power_series(arithmetic, arithmetic.number(base), delta, length))


@lru_cache(maxsize=128)
def _segment_rows(
    arithmetic: Arithmetic, radius: Fraction, delta: Fraction, terms: int, length: int, rungs: int
) -> list[list[acb]]:
    """mpmath starts its recurrences from 0, so its weights get the bound on what that leaves out as their radius."""
    with working_precision(arithmetic.bits):
        if isinstance(arithmetic, Balls):
            return [list(map(acb, row)) for row in weights.segment_weights(arithmetic, radius, delta, terms, length)]
        spare = _SPARE_TERMS if arithmetic.bits > _KEPT_BITS else 0
        rows, errors = _mpmath_rows(arithmetic, radius, delta, terms + spare, length, rungs)
        return [[acb(arithmetic.exactly(x) + error) for x, error in zip(row, errors)] for row in rows[:terms]]


@lru_cache(maxsize=1)
def _mpmath_rows(
    arithmetic: Mpmath, radius: Fraction, delta: Fraction, terms: int, length: int, rungs: int
) -> tuple[weights.Table, list[arb]]:
    """The weights and their errors, from those of δ − 1 if there is a rung to stand on."""
    if not rungs:
        table = weights.segment_weights(arithmetic, radius, delta, terms, length)
        return table, weights.start_errors(radius, delta, terms, length)
    table, errors = _mpmath_rows(arithmetic, radius, delta - 1, terms, length, rungs - 1)
    return weights.raised_weights(table), weights.raised_errors(errors, radius, delta, terms)


@lru_cache(maxsize=256)
def _end_rows(
    arithmetic: Arithmetic, first: Fraction, step: int, logs: int, terms: int, length: int
) -> list[list[acb]]:
    with working_precision(arithmetic.bits):
        return [_end_row(arithmetic, first + step * k, logs, length) for k in range(terms)]


@lru_cache(maxsize=2**14)
def _end_row(arithmetic: Arithmetic, exponent: Fraction, logs: int, length: int) -> list[acb]:
    """The pole is left to the caller."""
    if not exponent:
        return [_ZERO] * length
    return [acb(+arithmetic.exactly(x)) for x in weights.end_weights(arithmetic, exponent, logs, length)]
