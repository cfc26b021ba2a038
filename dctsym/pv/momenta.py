"""The invariants of arrays of rounded four-momenta, by the rules of `kinematics.momenta`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dctsym.errors import AdjustedMomentaWarning, InputError, UnsupportedError, warn
from dctsym.fast import is_array
from dctsym.kinematics import numbers
from dctsym.kinematics.momenta import DOUBLE_ROUNDING, DOUBTFUL, SINGLE_ROUNDING
from dctsym.kinematics.values import vector
from dctsym.pv.names import LETTERS
from dctsym.symbolic.terms.one_loop import pairs

_BLOCK_POINTS = 2048  # The intermediate arrays of so many points stay in the cache. It affects only the time.
_EPSILON = float(np.finfo(float).eps)
_FULL_DIGITS = 15  # A number with so many significant digits is a full double, and no short decimal.
_RANGE = 300  # The powers of ten are tabulated up to this exponent.
_TENS = np.array([float(f"1e{n}") for n in range(-_RANGE, _RANGE + 1)])
_LONG_TENS = np.array([np.longdouble(f"1e{n}") for n in range(-_RANGE, _RANGE + 1)])


class _Mass(NamedTuple):
    """A mass squared at each point, NaN where it is not real; and as the user gave it, if no double stands for that."""

    values: np.ndarray
    exact: Any = None


def invariants(
    momenta: Any,
    masses_squared: Iterable[Any],
    leg_masses_squared: Iterable[Any] | None = None,
    *,
    tolerance: Any = None,
) -> tuple[Any, ...]:
    """The arguments p10, p21, … of the functions of `pv`, from incoming momenta[..., leg, (E, px, py, pz)].

    As in `Family.from_momenta`, a leg's p² is its entry in `leg_masses_squared`; any other invariant within rounding
    of 0 or of a line's mass squared is set to that, with a warning. `tolerance` is the relative rounding; by default it
    is judged from the digits of each point. `masses_squared` are those of the lines, and may be arrays too.

    >>> from dctsym import pv
    >>> [float(x) for x in pv.invariants([[2, 0, 0, 2], [2, 0, 0, -2], [-4, 0, 0, 0]], [1, 1, 1])]
    [0.0, 0.0, 16.0]
    """
    momenta = read_momenta(momenta)
    legs = momenta.shape[-2]
    given = _listed(masses_squared, "masses_squared", legs)
    given_legs = (
        [None] * legs if leg_masses_squared is None else _listed(leg_masses_squared, "leg_masses_squared", legs)
    )
    masses = [_read_mass(mass, f"masses_squared[{i}]") for i, mass in enumerate(given)]
    stated = {i: _read_mass(x, f"leg_masses_squared[{i}]") for i, x in enumerate(given_legs) if x is not None}
    if tolerance is not None and (tolerance := float(numbers.rational(tolerance, "tolerance"))) < 0:
        raise InputError("tolerance must not be negative")
    try:
        shape = np.broadcast_shapes(momenta.shape[:-2], *(mass.values.shape for mass in (*masses, *stated.values())))
    except ValueError:
        raise InputError(f"the masses do not broadcast with the points of momenta, {momenta.shape[:-2]}") from None

    def flat(mass: _Mass) -> np.ndarray:
        return np.broadcast_to(mass.values, shape).reshape(-1)

    points = np.broadcast_to(momenta, (*shape, legs, 4)).reshape(-1, legs, 4)
    shells, leg_shells = list(map(flat, masses)), {leg: flat(mass) for leg, mass in stated.items()}
    found, remarks = np.empty((len(pairs(legs)), len(points))), Counter[str]()
    with np.errstate(all="ignore"):
        for start in range(0, len(points), _BLOCK_POINTS):
            part = slice(start, start + _BLOCK_POINTS)
            block = _Block(points[part], start, tolerance, [mass[part] for mass in shells], remarks)
            block.check_conservation(is_expected=leg_masses_squared is not None)
            for row, (i, j) in zip(found, pairs(legs)):
                summed = range(legs - 1, legs) if (i, j) == (legs - 1, 0) and legs > 2 else range(j, i)
                own = range(2) if legs == 2 else summed if len(summed) == 1 else ()
                row[part] = block.invariant(summed, [leg_shells[leg][part] for leg in own if leg in leg_shells])
    if remarks := +remarks:
        listed = "; ".join(f"{remark} at {count}" for remark, count in remarks.items())
        warn(f"of {len(points)} point{'s' * (len(points) != 1)}, {listed}", AdjustedMomentaWarning)
    return tuple(_with_exact_masses(row.reshape(shape), [*masses, *stated.values()])[()] for row in found)


def read_momenta(momenta: Any) -> np.ndarray:
    """An array [..., leg, 4] of floats or integers."""
    try:
        array = np.asanyarray(momenta)
    except ValueError:
        raise InputError("momenta is not a rectangular array") from None
    if array.ndim < 2 or array.shape[-1] != 4 or not array.shape[-2]:
        raise InputError(f"momenta must have the shape (..., legs, 4), with (E, px, py, pz) last, not {array.shape}")
    if array.shape[-2] > len(LETTERS):
        raise UnsupportedError(
            f"momenta of shape {array.shape} have {array.shape[-2]} legs, but pv ends at {len(LETTERS)}; "
            "the axes are (..., legs, 4)"
        )
    if array.dtype.kind in "OU":
        exact = [numbers.rational(x, "a component of momenta") for x in array.ravel().tolist()]
        return np.array(exact, float).reshape(array.shape)
    if array.dtype.kind not in "iuf":
        raise InputError(f"momenta must be real numbers, not {array.dtype}")
    return np.where(np.ma.getmaskarray(array), np.nan, array) if np.ma.is_masked(array) else np.asarray(array)


def _listed(masses: Any, what: str, legs: int) -> list[Any]:
    if len(given := vector(masses, what)) != legs:
        raise InputError(f"there are {legs} momenta at each point, but {what} has {len(given)} entries")
    return given


def _read_mass(mass: Any, what: str) -> _Mass:
    if is_array(mass):
        array = np.asarray(mass)
        if array.dtype.kind not in "iufc":
            raise InputError(f"{what}: an array of masses must hold floats or integers")
        if array.dtype.char in "efF":  # the shortest decimal in its own precision
            array = array.astype(str).astype(complex)
        return _Mass(np.where(array.imag == 0, array.real, np.nan).astype(float))
    number = numbers.exact(mass, what)
    if not number.is_number:
        raise InputError(f"{what} must be a number, not {numbers.text(number)}")
    if not number.is_Rational or abs(number) > 1e300:
        return _Mass(np.array(np.nan))
    value = number.p / number.q
    return _Mass(np.array(value), None if numbers.exact(value) == number else number)


def _with_exact_masses(invariant: np.ndarray, masses: Sequence[_Mass]) -> np.ndarray:
    """A leg on the shell of 1/3 must be 1/3, not the nearest double."""
    for mass in masses:
        if mass.exact is not None and (on_shell := invariant == mass.values).any():
            if on_shell.all():
                return np.broadcast_to(np.array(mass.exact, object), invariant.shape)
            invariant = np.where(on_shell, np.array(mass.exact, object), invariant)
    return invariant


class _Block:
    """The points from `start` on. `remarks` counts the points of each change that the user did not ask for."""

    def __init__(
        self, points: np.ndarray, start: int, tolerance: float | None, masses: list[np.ndarray], remarks: Counter[str]
    ) -> None:
        self._start, self._masses, self._remarks = start, masses, remarks
        given = np.ascontiguousarray(points.transpose(1, 2, 0))
        if not (is_finite := np.isfinite(given).all(axis=(0, 1))).all():
            given = np.where(is_finite, given, np.nan)
        self._legs, rounding = _as_decimals(given)
        self._rounding = rounding if tolerance is None else np.full(len(points), tolerance)
        self._sizes = np.abs(given).max(axis=1).astype(float)
        self._energy = self._sizes.max(axis=0)
        self._noise = 8 * float(np.finfo(np.longdouble).eps)  # of this class's own sums, which is no adjustment
        self._lenience = np.where(self._rounding < 1e-8, 100, 4)
        self._rounding = np.maximum(self._rounding, _EPSILON * (points.dtype.kind == "f"))

    def check_conservation(self, is_expected: bool) -> None:
        total = self._legs.sum(axis=0).astype(float)
        excess = np.abs(total).max(axis=0)
        for point in np.flatnonzero(excess > self._lenience * self._rounding * self._energy)[:1]:
            raise InputError(
                f"momentum is not conserved at point {self._start + point}: the momenta add up to "
                f"({', '.join(f'{x:.3g}' for x in total[:, point])}). All must be incoming, so negate the outgoing "
                "ones; raise `tolerance` if they are only roughly rounded"
            )
        if not is_expected:
            self._note("momentum conservation was imposed", excess > self._noise * self._energy)

    def invariant(self, legs: range, stated: list[np.ndarray]) -> np.ndarray:
        """The square of the sum of these legs."""
        name = "+".join(f"p{leg + 1}" for leg in legs)
        name = f"{name}^2" if len(legs) == 1 else f"({name})^2"
        momentum = self._legs[legs[0]] if len(legs) == 1 else self._legs[legs.start : legs.stop].sum(axis=0)
        squares = momentum * momentum
        square = (squares[0] - squares[1] - squares[2] - squares[3]).astype(float)
        scale = 2 * self._energy * self._sizes[legs.start : legs.stop].max(axis=0)
        slack = self._rounding * scale
        if stated:
            return self._as_stated(name, square, stated, slack)
        shell, distance = self._nearest_shell(square)
        on_shell = distance <= slack
        self._note(f"{name} was set to 0 or to a mass squared", on_shell & (distance > self._noise * scale))
        doubtful = ~on_shell & (distance <= DOUBTFUL * slack)
        self._note(f"{name} was kept, though it is close to 0 or to a mass squared (if so, state it),", doubtful)
        return np.where(on_shell, shell, square)

    def _as_stated(self, name: str, square: np.ndarray, stated: list[np.ndarray], slack: np.ndarray) -> np.ndarray:
        """A stated mass that is a line's but for its last bits is that line's."""
        mass, is_known = stated[0], np.isfinite(square)
        if not np.array_equal(stated[-1], mass, equal_nan=True):
            raise InputError("the two legs of a bubble are given different masses")
        for point in np.flatnonzero(is_known & ~(np.abs(square - mass) <= self._lenience * slack))[:1]:
            raise InputError(
                f"{name} is {square[point]:.12g} at point {self._start + point}, which is not the stated mass squared "
                f"{mass[point]:.12g} within rounding; raise `tolerance` if the momenta have fewer digits than they show"
            )
        shell, distance = self._nearest_shell(mass)
        return np.where(is_known, np.where(distance <= self._rounding * np.abs(mass), shell, mass), np.nan)

    def _nearest_shell(self, square: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shell, distance = np.zeros(len(square)), np.abs(square)
        for mass in self._masses:
            closer = (gap := np.abs(square - mass)) < distance
            shell, distance = np.where(closer, mass, shell), np.fmin(gap, distance)
        return shell, distance

    def _note(self, remark: str, points: np.ndarray) -> None:
        self._remarks[remark] += int(np.count_nonzero(points))


def _as_decimals(given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Momenta [leg, component, point] in long doubles, short decimals as they were meant; and each point's rounding.

    The rounding is judged by the longest decimal of the point. Integers are exact, and short decimals are as meant.
    """
    count = given.shape[-1]
    if given.dtype.kind != "f":
        return given.astype(np.longdouble), np.zeros(count)
    x = given.reshape(-1, count).astype(float)
    exponents = np.nan_to_num(np.floor(np.log10(np.abs(x))), nan=0, posinf=0, neginf=0)
    places = (np.clip(_FULL_DIGITS - 2 - exponents, -_RANGE, _RANGE) + _RANGE).astype(np.intp)
    tens = _TENS[places]
    scaled = x * tens
    if given.dtype.itemsize < 8:
        whole = _shortest(scaled, tens, given.reshape(x.shape))
        return (whole / _LONG_TENS[places]).reshape(given.shape), np.full(count, float(SINGLE_ROUNDING))
    whole = np.rint(scaled)
    is_short = (np.abs(scaled - whole) <= 1.6 * _EPSILON * np.abs(whole)).all(axis=0)
    digits, undecided = np.full(count, _FULL_DIGITS), np.flatnonzero(is_short)
    exact = np.where(is_short, whole / _LONG_TENS[places], x) if len(undecided) else given.astype(np.longdouble)
    for length in range(_FULL_DIGITS - 1, 4, -1):
        if not len(undecided):
            break
        digits[undecided] = length
        whole = (whole if len(undecided) == whole.shape[1] else whole[:, is_short]) / 10
        is_short = (whole == np.rint(whole)).all(axis=0)
        undecided = undecided[is_short]
    rounding = np.where((digits < 6) | (digits == _FULL_DIGITS), float(DOUBLE_ROUNDING), 15 * _TENS[_RANGE - digits])
    were_single = (digits > 8) & (x.astype(np.float32) == x).all(axis=0)
    return exact.reshape(given.shape), np.where(were_single, float(SINGLE_ROUNDING), rounding)


def _shortest(scaled: np.ndarray, tens: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Whole numbers near `scaled` = given·tens, with the fewest digits that single precision tells apart."""
    whole = np.rint(scaled / 1e5) * 1e5
    for unit in (1e6, 1e7, 1e8):
        shorter = np.rint(scaled / unit) * unit
        whole = np.where((shorter / tens).astype(given.dtype) == given, shorter, whole)
    return whole
