"""Follows the singular points in η while the kinematics move along straight lines, in exact arithmetic.

The flow along a ray gives the integral continued along that way if no true singular point meets the ray meanwhile.
The singular point of a face is a rational function σ(t) of the place 0 ≤ t ≤ 1 on the way, so this is a question about
the real roots of polynomials. docs/sheets.md proves the rule by which a singular point is known not to be a true one.
Wherever there is doubt, a fault is reported.
"""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_poly, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from dctsym.core.rationals import as_fmpq
from dctsym.equations.contour import is_in_lower_half_plane
from dctsym.equations.stationary import faces_of, stationary_point
from dctsym.flow.path import Direction
from dctsym.flow.precision import working_precision
from dctsym.kinematics.point import Lines, Point, parts

_RING = fmpq_mpoly_ctx.get(("t", "i"), "lex")  # i is a plain variable until the determinants have been formed
_T = fmpq_poly([0, 1])


class Fault(IntEnum):
    """What stands against a ray, the graver first."""

    SINGULARITY = 2  # a true singular point reaches η = 0, so the way starts on a singularity or passes one
    CROSSING = 1  # a true singular point crosses the ray
    NONE = 0


class Way:
    """The straight lines from each of `points` to the next, for the integrals of these sectors."""

    def __init__(self, points: Sequence[Point], sectors: Iterable[Lines]) -> None:
        faces = {face for sector in set(sectors) for face in faces_of(points[0].branches, sector)}
        self._legs = [_Leg(start, end, faces) for start, end in pairwise(points)]

    def fault(self, ray: Direction) -> Fault:
        return max(leg.fault(ray) for leg in self._legs)


class _Track(NamedTuple):
    """The complex function (real + i·imag)/denominator of the real t."""

    real: fmpq_poly
    imag: fmpq_poly
    denominator: fmpq_poly

    @classmethod
    def reduced(cls, real: fmpq_poly, imag: fmpq_poly, denominator: fmpq_poly) -> "_Track":
        common = real.gcd(imag).gcd(denominator)
        return cls(real // common, imag // common, denominator // common)

    def seen_from(self, other: "_Track") -> "_Track":
        """The difference self − other."""
        real, imag = (x * other.denominator - y * self.denominator for x, y in zip(self[:2], other[:2]))
        return self.reduced(real, imag, self.denominator * other.denominator)

    def without_zeros_at(self, factor: fmpq_poly) -> "_Track":
        """Divided by t or 1 − t as often as it can be, which leaves its phase as it is between the ends."""
        real, imag, denominator = self
        while not (real % factor or imag % factor):
            real, imag = real // factor, imag // factor
        return _Track(real, imag, denominator)

    def meets(self, ray: Direction) -> bool:
        """Whether it may lie on the ray, or at the origin, for some 0 ≤ t ≤ 1."""
        x, y = ray
        along, across = (x * self.real + y * self.imag) * self.denominator, x * self.imag - y * self.real
        if not across:
            return bool(along(0) >= 0) or _has_root(along)
        return _has_root(across, along)


class _Leg:
    """One straight line. `_tracks` has σ(t) = −F* for each face whose Gram determinant does not vanish throughout."""

    def __init__(self, start: Point, end: Point, faces: set[Lines]) -> None:
        t, i = _RING.gens()

        def written(number: object) -> fmpq_mpoly:
            real, imag = map(as_fmpq, parts(number))
            return real + i * imag

        R = [[written(x) * (1 - t) + written(y) * t for x, y in zip(*rows)] for rows in zip(start.R, end.R)]
        self._start, self._tracks, self._is_inside = start, {}, {}
        for face in sorted(faces, key=len):
            if (found := stationary_point(R, start.branches, face)) and any(N := _parts(found.N)):
                (a, b), (c, d) = _parts(-found.P), N
                self._tracks[face] = _Track.reduced(a * c + b * d, b * c - a * d, c * c + d * d)
                self._is_inside[face] = bool(c(0)) and all(_parts(z)[0](0) * c(0) >= 0 for z in found.Z.values())
        self._verdicts: dict[tuple[Lines, Direction], bool] = {}

    def fault(self, ray: Direction) -> Fault:
        worst = Fault.NONE
        for face, track in self._tracks.items():
            if (fault := _fault_of(track, ray)) > worst and self._may_be_true(face, ray):
                worst = fault
        return worst

    def _may_be_true(self, face: Lines, ray: Direction) -> bool:
        """A singular point that is false at the start stays so, unless it passes behind a true one of a smaller face.

        "Behind" is meant for an observer who looks along the ray, from infinity.
        """
        if (face, ray) not in self._verdicts:
            own, smaller = self._tracks[face], (other for other in self._tracks if set(other) < set(face))
            self._verdicts[face, ray] = not self._starts_false(face) or any(
                self._tracks[other].seen_from(own).meets(ray) and self._may_be_true(other, ray) for other in smaller
            )
        return self._verdicts[face, ray]

    def _starts_false(self, face: Lines) -> bool:
        """A real F is singular only if it is stationary inside the face. With Im F ≤ 0, J is regular for Im η < 0."""
        if not any(parts(self._start.R[i][j])[1] for i in face for j in face):
            return not self._is_inside[face]
        _, imag, denominator = self._tracks[face]
        return bool(imag(0) * denominator(0) < 0) and is_in_lower_half_plane(self._start, face)


def _fault_of(track: _Track, ray: Direction) -> Fault:
    """The fault that a singular point would cause if it were a true one.

    One that stays at η = 0 or ends there belongs to the series at the origin. One that starts there must move up.
    """
    if not (track.real or track.imag):
        return Fault.NONE
    starts_at_origin = not (track.real(0) or track.imag(0))
    track = track.without_zeros_at(_T).without_zeros_at(1 - _T)
    if (starts_at_origin and track.imag(0) * track.denominator(0) <= 0) or _has_root(track.real.gcd(track.imag)):
        return Fault.SINGULARITY
    return Fault.CROSSING if track.meets(ray) else Fault.NONE


def _parts(p: fmpq_mpoly) -> tuple[fmpq_poly, fmpq_poly]:
    """The real and imaginary part of a polynomial in t and i, with i² = −1."""
    found = [[0] * (max(p.degrees()[0], 0) + 1) for _ in range(2)]
    for (power, turns), c in p.terms():
        found[turns % 2][power] += c if turns % 4 < 2 else -c
    return fmpq_poly(found[0]), fmpq_poly(found[1])


def _has_root(p: fmpq_poly, condition: fmpq_poly | None = None) -> bool:
    """Whether p may have a root 0 ≤ t ≤ 1 at which `condition` is not negative."""
    if p.degree() < 1:
        return False
    condition = _T**0 if condition is None else condition
    # The balls are narrow enough to decide all but contrived cases, and what they leave open counts as a root.
    with working_precision(64 + 2 * max(x.numer().height_bits() for x in (p, condition))):
        roots = (root.real for root, _ in p.complex_roots() if root.imag.contains(0))
        return any(not (t < 0 or t > arb(1) or arb_poly(condition)(t) < 0) for t in roots)
