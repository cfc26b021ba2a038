"""Constant phases of the X on which F has no zero, or the refusal of a point that has none.

On X_b·exp(iφ_b), a term c·∏X_b^m_b of F has the phase arg c + m·φ, where a negative c counts as −π by Feynman's
prescription. At φ = 0 the terms span at most π, and their span is a convex function of φ. So if they span less than π
at some φ, they do so all the way there, F has no zero on that way, and the contour is valid. The same must hold for U.
Terms of both signs may count as one where their sum keeps its sign, as it does below a threshold; see `sign`.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import acos, atan2, pi
from typing import NamedTuple

import numpy as np

from dctsym.branches.lattice.sign import ON_THRESHOLD, margin
from dctsym.branches.polynomials.polytope import Vector
from dctsym.branches.polynomials.symanzik import Symanzik, X_powers
from dctsym.errors import UnsupportedError

_log = logging.getLogger(__name__)

# The next two enter the reported error, through the strip. That of an F with positive coefficients is taken as half of
# its true π, which leaves room for the powers of 1/h in the error. It counts less where F > 0 was found but not proved,
# and again where F has purely imaginary terms, which the margin of Re F does not see.
WIDEST = pi / 2
_DOUBT = 0.5
_WIDE_ENOUGH = 1.0  # no better contour is looked for if the strip has this width; it affects only the time
_NARROWEST = 1e-6  # a strip that is narrower lies within the tolerance of the linear program, and counts as none


class Contour(NamedTuple):
    """Im log X for each branch, with F in the lower half plane and U on its principal branch.

    `strip` is a cautious estimate of how far one phase can move before the integrand becomes singular. It limits how
    far `steps` extrapolates, so it enters the reported error. `sign` is that of Re F at real X, or 0 if it has none.
    """

    phases: np.ndarray
    strip: float
    sign: int = 0


class _Sign(NamedTuple):
    """The phase, 0 or −π, of a real polynomial that keeps its sign, and the strip that its margin leaves."""

    phase: float
    strip: float


def find_contour(symanzik: Symanzik) -> Contour:
    """The contour with the widest strip. Raises UnsupportedError on and above a threshold."""
    best = None
    for contour in _contours(symanzik):
        if contour and contour.strip > (best.strip if best else _NARROWEST):
            best = contour
            if best.strip >= _WIDE_ENOUGH:
                break
    if best is None:
        raise UnsupportedError(_refusal(symanzik))
    _log.info("contour with the phases %s, in a strip of %.3g", best.phases.round(3), best.strip)
    return best


def _contours(symanzik: Symanzik) -> Iterator[Contour | None]:
    """The terms are taken one by one, then all together, and then by their power of the linear lines' X."""
    F, count = symanzik.F, symanzik.branch_count
    in_X = {monomial: X_powers(monomial, symanzik.branches) for monomial in F}
    real_part = {monomial: real for monomial, (real, _) in F.items()}
    if any(imag > 0 for _, imag in F.values()):  # then F is turned from the right half plane into the lower one
        if all(real_part.values()) and (sign := _sign(real_part)) and sign.phase == 0:
            steepest = max(abs(_phase(abs(real), abs(imag))) for real, imag in F.values())
            yield Contour(np.full(count, -pi / 2 / (symanzik.loops + 1)), min(sign.strip, WIDEST - steepest), 1)
        return
    yield _turned(symanzik, {(in_X[monomial], _phase(*c)) for monomial, c in F.items()}, range(1, count))
    if sign := _sign(real_part):
        strip = sign.strip if all(real_part.values()) else sign.strip * _DOUBT
        yield Contour(np.zeros(count), strip, -1 if sign.phase else 1)
    if symanzik.linear_branch is not None and symanzik.is_real:
        parts: dict[int, dict[Vector, Fraction]] = defaultdict(dict)
        for monomial, c in real_part.items():
            parts[in_X[monomial][-1]][monomial] = c
        signs = {in_X[next(iter(part))]: sign for part in parts.values() if (sign := _sign(part))}
        terms = {(exponents, sign.phase) for exponents, sign in signs.items()}
        if len(signs) == len(parts) and (contour := _turned(symanzik, terms, range(count - 1, count))):
            yield Contour(contour.phases, min(contour.strip, *(sign.strip for sign in signs.values())))


def _phase(real: Fraction, imag: Fraction) -> float:
    size = abs(real) + abs(imag)
    return atan2(imag / size, real / size) if imag else -pi * (real < 0)


def _sign(coefficients: Mapping[Vector, Fraction]) -> _Sign | None:
    """None if the polynomial has a zero. With the margin μ, x/y + y/x − 2·(1 − μ) vanishes at the phase acos(1 − μ)."""
    for sign, phase in ((1, 0.0), (-1, -pi)):
        found = margin({monomial: sign * c for monomial, c in coefficients.items()})
        if found.value > ON_THRESHOLD:
            _log.debug("F keeps its sign by the margin %.3g; proved: %s", *found)
            return _Sign(phase, acos(1 - found.value) * (1 if found.is_proved else _DOUBT))
    return None


def _turned(symanzik: Symanzik, terms: set[tuple[Vector, float]], free: range) -> Contour | None:
    """The phases of the free branches that bring these terms of F, and the terms of U, closest together."""
    exponents, own = (np.array(column) for column in zip(*sorted(terms)))
    U = np.array([list(map(int, ns)) for ns in symanzik.U.monoms()])
    phases, loops = np.zeros(symanzik.branch_count), symanzik.loops
    if (WIDEST - np.ptp(own) / 2) < _WIDE_ENOUGH:
        phases[free] = _closest(exponents[:, free], own, U[:, free])
    of_F, of_U = own + exponents @ phases, U @ phases
    strip = WIDEST - max(np.ptp(of_F), np.ptp(of_U)) / 2
    # A common phase turns F by L + 1 times as much, and U by L times. The least one is taken that puts F in place.
    common = np.clip(0, -pi - of_F.min(), -of_F.max()) / (loops + 1)
    if abs(of_U + loops * common).max() >= pi:
        return None
    return Contour(phases + common, float(strip), int(not own.any()))


def _closest(F: np.ndarray, own: np.ndarray, U: np.ndarray) -> np.ndarray:
    """The φ with the least w for which |own + F·φ − a| ≤ w and |U·φ − b| ≤ w hold with some a and b."""
    from scipy.optimize import linprog

    rows = np.block([[F, np.tile([-1, 0], (len(F), 1))], [U, np.tile([0, -1], (len(U), 1))]])
    offsets = np.concatenate([own, np.zeros(len(U))])
    constraints = np.column_stack([np.concatenate([rows, -rows]), np.full(2 * len(rows), -1)])
    solution = linprog([0] * rows.shape[1] + [1], constraints, np.concatenate([-offsets, offsets]), bounds=(None, None))
    return np.asarray(solution.x[:-3])


def _refusal(symanzik: Symanzik) -> str:
    if any(imag > 0 for _, imag in symanzik.F.values()):
        return "with these complex invariants Im F can be positive, and then Re F must be so throughout"
    signed = ({monomial: sign * real for monomial, (real, _) in symanzik.F.items()} for sign in (1, -1))
    place = "above a threshold: F has zeros that no constant contour avoids"
    if any(margin(F).value > -ON_THRESHOLD for F in signed):
        place = "on a threshold at which terms of F still cancel after the cuts"
    return (
        f"the point lies {place}. With three or more loops, or with linear lines at two, such points are not covered. "
        "Available are points below the lowest threshold, massless integrals with one timelike scale, and widths; "
        "above a threshold, `at(X=…)` gives the fixed-branch integral, and `integrand` serves an integrator of your own"
    )
