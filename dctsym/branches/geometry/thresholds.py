"""Points that lie exactly on a threshold or another Landau singularity, and the cuts that make them computable.

There F and its gradient vanish together, so no contour passes. If the place where they do is made a vertex of the
domain, it is one more end of the integral, which the tip rule continues in ε like any other. Everything here is
decided in exact arithmetic. See docs/thresholds.md.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, product
from math import prod
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_poly

from dctsym.branches.geometry.cuts import Part, cut_branches, cut_lines, in_part
from dctsym.branches.polynomials.faces import Face, has_both_signs, stationary_points, univariate
from dctsym.branches.polynomials.symanzik import Symanzik
from dctsym.branches.terms import Term
from dctsym.core.rationals import as_fraction
from dctsym.errors import UnsupportedError
from dctsym.kinematics.point import lines_by_branch, lines_of

MAX_CUTS = 60  # A point that needs more is refused. The vertices of quarkonium need fewer than ten.

Point = tuple[Fraction, ...]

logger = logging.getLogger(__name__)


def cut_at_thresholds(symanzik: Symanzik, terms: Sequence[Term]) -> list[Part]:
    """Parts whose sum is the integral, and that have a Landau singularity only at their vertices.

    Away from a threshold the only part is the integral itself, with the same `symanzik`.
    """
    waiting, done = [(symanzik, list(terms))], list[Part]()
    for _ in range(2 * MAX_CUTS):
        if not waiting:
            return done
        part = waiting.pop()
        if cut := line_cut(part[0]):
            logger.info("on a threshold of the lines %d and %d, which are cut at the share %s", *cut)
            waiting += cut_lines(part[0], part[1], *cut)
        elif point := singular_point(part[0]):
            logger.info("on a threshold at X = (%s), where the simplex is cut", ", ".join(map(str, point)))
            waiting += cut_branches(*part, point)
        else:
            done += _cut_at_all(part, normal_thresholds(part[0]))
    raise UnsupportedError(f"the point lies on a Landau singularity that {MAX_CUTS} cuts do not resolve")


def _cut_at_all(part: Part, points: Iterable[Point]) -> list[Part]:
    """Each of the points becomes a vertex of the parts in which it lies."""
    if not (left := [point for point in points if min(point) >= 0 and sum(map(bool, point)) > 1]):
        return [part]
    first, *rest = left
    logger.info("on a threshold at X = (%s), where the simplex is cut", ", ".join(map(str, first)))
    halves = zip((b for b, x in enumerate(first) if x), cut_branches(*part, first))
    return [each for i, half in halves for each in _cut_at_all(half, (in_part(X, first, i) for X in rest))]


def is_on_threshold(symanzik: Symanzik) -> bool:
    """Whether the integral lies exactly on a Landau singularity, where its value need not be its limit."""
    return bool(line_cut(symanzik) or singular_point(symanzik) or normal_thresholds(symanzik))


def targets_on_threshold(symanzik: Symanzik, terms: Sequence[Term]) -> set[int]:
    """The sums that have a term on a Landau singularity. A term that lacks one of its lines is not."""
    if not is_on_threshold(symanzik):
        return set()
    sectors = {lines_of(term.powers) for term in terms}
    singular = {lines for lines in sectors if is_on_threshold(symanzik.restricted(lines))}
    return {term.target for term in terms if lines_of(term.powers) in singular}


@lru_cache(maxsize=32)
def line_cut(symanzik: Symanzik) -> tuple[int, int, Fraction] | None:
    """Two lines and a share for `cut_lines`, if the lines of one branch are on a Landau singularity of one loop.

    They are if the Cayley matrix of some of them has a positive null vector. For two lines this is the threshold
    s = (m₁ + m₂)², and the share is m₁/(m₁ + m₂). For more it is an anomalous one, and more cuts follow.
    """
    if symanzik.is_mapped or not symanzik.has_both_signs:
        return None
    for lines in lines_by_branch(symanzik.branches):
        for chosen in (each for size in range(2, len(lines) + 1) for each in combinations(lines, size)):
            if rows := _cayley(symanzik, chosen):
                basis, nullity = fmpq_mat(rows).numer_denom()[0].nullspace()
                y = [int(basis[k, 0]) for k in range(len(chosen))]
                if nullity == 1 and (min(y) > 0 or max(y) < 0):
                    return chosen[0], chosen[1], Fraction(y[1], y[0] + y[1])
    return None


def _cayley(symanzik: Symanzik, lines: Sequence[int]) -> list[list[fmpq]]:
    """The rows of Re, and then of Im, of m_α² + m_β² − (q_α − q_β)² for lines of one branch; none for linear lines.

    The part of R that is quadratic in X_b is this Cayley matrix times ∂U/∂X_b.
    """
    branch = symanzik.branches[lines[0]]
    for powers, factor in symanzik.U.terms():
        if powers[branch]:
            monomial = tuple(n + (b == branch) for b, n in enumerate(powers))
            return [[R[i][j][monomial] / factor for j in lines] for R in (symanzik.real, symanzik.imag) for i in lines]
    return []


@lru_cache(maxsize=32)
def singular_point(symanzik: Symanzik) -> Point | None:
    """A rational point for `cut_branches`, at which a true curve is singular or two of its arms meet in a tip."""
    if not symanzik.has_both_signs or symanzik.branch_count != 3 or symanzik.linear_branch is not None:
        return None
    faces = [face for face in stationary_points(symanzik) if has_both_signs(face.P)]
    points = (point for find in (_inside, _on_edges) for face in faces for point in find(symanzik, face))
    return next((tuple(map(as_fraction, point)) for point in points), None)


def _inside(symanzik: Symanzik, face: Face) -> Iterator[tuple[fmpq, ...]]:
    """The points with positive X at which F* and its gradient vanish, as X_b ∝ 1/m_b on a three-particle threshold.

    Each y* must be positive there, or have a multiple zero. At a simple zero y* leaves the simplex, and the contour can
    pass on that side.
    """
    factors = [factor for factor, _ in face.P.factor()[1] if has_both_signs(factor)]
    if not factors or (curve := prod(factors[1:], start=factors[0]).subs({0: 1})).degrees()[2] < 1:
        return
    slopes = curve.derivative(1), curve.derivative(2)
    for first in _positive_roots(univariate(curve.resultant(slopes[1], 2), 1)):
        p, q, r = (univariate(each.subs({1: first}), 2) for each in (curve, *slopes))
        for second in _positive_roots(p.gcd(q).gcd(r)):
            X = fmpq(1), first, second
            if not (N := face.N(*X)) or face.damping(symanzik)(*X):
                continue
            shares = [face.Z[line] for line in face.lines]
            if all(Z(*X) / N > 0 or not (Z(*X) or any(Z.derivative(b)(*X) for b in range(3))) for Z in shares):
                yield X


def _on_edges(symanzik: Symanzik, face: Face) -> Iterator[tuple[fmpq, ...]]:
    """The multiple zeros of F* in the ratio u of two X, where the third X is very small or very large.

    It is large if it belongs to a massless line that is soft, and then u = m₂/m₁ on a threshold of the other two lines.
    """
    for third, sign in product(range(3), (1, -1)):
        first, second = (b for b in range(3) if b != third)

        def leading(p: fmpq_mpoly, third: int = third, sign: int = sign, first: int = first) -> tuple[int, fmpq_poly]:
            """The lowest power of t in p, and its coefficient as a polynomial in u."""
            terms = list(p.terms())
            lowest = min(sign * ns[third] for ns, _ in terms)
            found = {int(ns[first]): c for ns, c in terms if sign * ns[third] == lowest}
            return int(lowest), fmpq_poly([found.get(k, 0) for k in range(max(found) + 1)])

        order, P = leading(face.P)
        for u in _positive_roots(P.gcd(P.derivative())):
            (below, Q), (scale, N) = leading(face.Q), leading(face.N)
            if _zero(P, u)[0] - _zero(Q, u)[0] < 2:
                continue
            if not (damping := face.damping(symanzik)).is_zero():
                power, width = leading(damping)
                if power - 2 * scale <= order - below and _zero(width, u)[0] <= 2 * _zero(N, u)[0]:
                    continue
            base, unit = _zero(N, u)
            zeros = (_zero(leading(face.Z[line])[1], u) for line in face.lines)
            if all(count >= base + 2 or (count == base and value / unit > 0) for count, value in zeros):
                yield tuple(u if b == first else fmpq(b == second) for b in range(3))


@lru_cache(maxsize=32)
def normal_thresholds(symanzik: Symanzik) -> list[Point]:
    """With more than three branches, the points X_b = 1/m_b of the massive lines in a cut that is on its threshold.

    A cut takes at most one line of a branch, and shows in F as a negative term with the first power of its lines. Its
    massless lines are soft, so their X are large, and the X of the lines outside it are small.
    """
    if symanzik.branch_count <= 3 or symanzik.is_mapped or not symanzik.has_both_signs:
        return []
    branches, points = symanzik.branches, set()
    masses = {line: cayley[0][0] for line in range(len(branches)) if (cayley := _cayley(symanzik, (line,)))}
    negative = [lines_of(m) for m, (real, _) in symanzik.F.items() if real < 0]
    cuts = {cut for lines in negative for size in range(2, len(lines) + 1) for cut in combinations(lines, size)}
    for cut in sorted(cut for cut in cuts if len({branches[line] for line in cut}) == len(cut)):
        if not all(line in masses and masses[line] >= 0 for line in cut):
            continue
        massive = [line for line in cut if masses[line]]
        ratios = [masses[massive[0]] / masses[line] for line in massive]
        if len(massive) > 1 and all(ratio.p.is_square() and ratio.q.is_square() for ratio in ratios):
            x = {line: Fraction(int(r.p.isqrt()), int(r.q.isqrt())) for line, r in zip(massive, ratios)}
            if _is_stationary_zero(symanzik, x, set(cut) - set(massive)):
                by_branch = {branches[line]: value for line, value in x.items()}
                points.add(tuple(by_branch.get(b, Fraction(0)) for b in range(symanzik.branch_count)))
    return sorted(points, key=lambda point: (-sum(map(bool, point)), point))


def _is_stationary_zero(symanzik: Symanzik, x: dict[int, Fraction], soft: set[int]) -> bool:
    """Whether the leading terms of F have no gradient at these x_α, if the soft ones are large and the others small."""
    orders = {m: sum(n * (-1 if line in soft else line not in x) for line, n in enumerate(m)) for m in symanzik.F}
    lowest, sums = min(orders.values()), defaultdict[Any, Fraction](Fraction)
    for monomial in (m for m, order in orders.items() if order == lowest):
        others = tuple(n for line, n in enumerate(monomial) if line not in x)
        value = prod(x[line] ** monomial[line] for line in x)
        for line, (part, c) in product([None, *x], enumerate(symanzik.F[monomial])):
            sums[others, line, part] += c * value * (1 if line is None else monomial[line])
    return not any(sums.values())


def _positive_roots(p: fmpq_poly) -> list[fmpq]:
    """The rational ones."""
    return [root for root, _ in p.roots() if root > 0] if p.degree() > 0 else []


def _zero(p: fmpq_poly, u: fmpq) -> tuple[int, fmpq]:
    """The order of p's zero at u, and its first derivative that does not vanish there."""
    count = 0
    while not p(u):
        p, count = p.derivative(), count + 1
    return count, p(u)
