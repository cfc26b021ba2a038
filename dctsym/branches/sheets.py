"""The two sheets below the real axis, for Feynman integrals of several loops. docs/sheets.md has the reasoning.

The first sheet is the mirror image of a physical point. For the continued integral, the contour is chosen from the
curves of Re F, as at the real point. It serves as long as it lowers F on those curves by more than Im F raises it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from math import pi

import numpy as np
import sympy

from dctsym.branches.budget import Outcome
from dctsym.branches.geometry.curves import Curves
from dctsym.branches.geometry.guard import Guard, probe_points
from dctsym.branches.geometry.pieces import Piece
from dctsym.branches.geometry.thresholds import is_on_threshold
from dctsym.branches.lattice import sign
from dctsym.branches.outcome import Stopped
from dctsym.branches.polynomials.symanzik import Symanzik
from dctsym.branches.terms import Term
from dctsym.errors import PrecisionError, UnsupportedError
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import CHOOSE_A_SHEET
from dctsym.kinematics.point import lines_of
from dctsym.results.factors import Conjugate
from dctsym.results.rational_factors import is_rational
from dctsym.solver.sheets import NO_MIRROR_IMAGE, PASSES_A_SINGULARITY, TOO_WIDE

_CONJUGATION = {sympy.I: -sympy.I}


def with_mirror_images(
    solve: Callable[[Kinematics, list[Term]], list[Outcome]], family: Kinematics, terms: list[Term], sheet: str | None
) -> list[Outcome]:
    """`solve(family, terms)`, which gives the series of every sum; but by reflection where the first sheet needs it."""
    targets = {term.target for term in terms} if sheet == "principal" else set()
    mirrored = {target for target in targets if _is_mirror_image(family, [t for t in terms if t.target == target])}
    if not mirrored:
        return solve(family, terms)
    try:
        found = solve(family, [term for term in terms if term.target not in mirrored])
    except Stopped as stop:
        raise Stopped([None if i in mirrored else series for i, series in enumerate(stop.best)]) from None
    try:
        images = solve(_conjugate_family(family), [_conjugate_term(t) for t in terms if t.target in mirrored])
    except Stopped as stop:
        best = [(x and x.conjugate()) if i in mirrored else found[i][0] for i, x in enumerate(stop.best)]
        raise Stopped(best) from None
    return [(x.conjugate(), diagnostics) if i in mirrored else found[i] for i, (x, diagnostics) in enumerate(images)]


def _is_mirror_image(family: Kinematics, terms: Sequence[Term]) -> bool:
    """Whether Im F ≥ 0 in all these terms, and not 0 in all. No line then has a width."""
    if any(family.linear_denominators(term.powers) for term in terms):
        return False
    sectors = {frozenset(lines_of(term.powers)) for term in terms if any(term.powers)}
    tops = [sorted(lines) for lines in sectors if not any(lines < other for other in sectors)]
    return {imag > 0 for lines in tops for _, imag in Symanzik.of(family, lines).F.values() if imag} == {True}


def _conjugate_family(family: Kinematics) -> Kinematics:
    """A mass with a width belongs to no line that is used, and is left as it is."""
    routing = family.routing
    assert routing
    q = tuple(tuple(x.xreplace(_CONJUGATION) for x in row) for row in routing.q)
    routing = replace(routing, q=q, products=routing.products.xreplace(_CONJUGATION))
    return replace(family, R=family.R.xreplace(_CONJUGATION), routing=routing)


def _conjugate_term(term: Term) -> Term:
    """A factor such as (−2)^ε is complex although it holds no I."""

    def conjugate(x: sympy.Expr) -> sympy.Expr:
        return x.xreplace(_CONJUGATION) if is_rational(x) else Conjugate(x)

    return term._replace(coefficient={(ns, conjugate(x)): c for (ns, x), c in term.coefficient.items()})


def is_below_the_axis(symanzik: Symanzik) -> bool:
    """Whether some term of F has a positive imaginary part."""
    return any(imag > 0 for _, imag in symanzik.F.values())


def require_no_continuation(symanzik: Symanzik, sheet: str | None) -> None:
    """For the lattice, which cannot go through a cut: refuse an F that may enter the second quadrant."""
    if not is_below_the_axis(symanzik):
        return
    real_part = {monomial: real for monomial, (real, _) in symanzik.F.items()}
    if not all(real_part.values()) or sign.margin(real_part).value <= sign.ON_THRESHOLD:
        raise _refusal(sheet, 'beyond two loops and with linear lines, sheet="continued" does not reach below the cut')


def find_tilt(symanzik: Symanzik, sheet: str | None) -> float:
    """The angle by which F is turned back before the flow. Refuses what does not lie on this sheet.

    If Re F keeps its sign, a quarter turn brings F into the lower half plane, however large Im F is.
    """
    if not is_below_the_axis(symanzik):
        return 0.0
    if sheet == "continued" and _starts_on_a_singularity(symanzik):
        raise UnsupportedError(PASSES_A_SINGULARITY)
    if _has_positive_real_part(symanzik) and (sheet or all(real for real, _ in symanzik.F.values())):
        return pi / 2
    if sheet != "continued":
        raise _refusal(sheet)
    return -pi / 2 if all(real <= 0 for real, _ in symanzik.F.values()) else 0.0


def _refusal(sheet: str | None, if_continued: str = TOO_WIDE) -> UnsupportedError:
    unnamed = f"with these complex invariants Im F can be positive, so the point may lie below a cut. {CHOOSE_A_SHEET}"
    return UnsupportedError({None: unnamed, "principal": NO_MIRROR_IMAGE, "continued": if_continued}[sheet])


def _has_positive_real_part(symanzik: Symanzik) -> bool:
    """Without a true curve, Re F keeps the sign that it has where its terms do not cancel."""
    if all(real >= 0 for real, _ in symanzik.F.values()):
        return any(real for real, _ in symanzik.F.values())
    curves = Curves(symanzik)
    return not len(curves.samples.points) and curves.is_positive()


def _starts_on_a_singularity(symanzik: Symanzik) -> bool:
    """Whether Re F lies on a threshold, or lacks a term with Im F > 0 that leads in some region."""
    from scipy.optimize import linprog

    present = np.array([[*monomial, 1] for monomial, (real, _) in symanzik.F.items() if real]).T
    for monomial in (monomial for monomial, (real, imag) in symanzik.F.items() if imag > 0 and not real):
        if not present.size or not linprog(np.zeros(present.shape[1]), A_eq=present, b_eq=[*monomial, 1]).success:
            return True  # the monomial lies outside the Newton polytope of the others
    zero = symanzik.ring.constant(0)
    real_part = replace(symanzik, imag=[[zero] * len(row) for row in symanzik.imag])
    try:
        Curves(real_part).check_tips()
    except UnsupportedError:
        return True
    return is_on_threshold(real_part)


@contextmanager
def blaming_the_width(symanzik: Symanzik, tilt: float) -> Iterator[None]:
    """Where a contour is sought below the cut, the failure to find one is a refusal that names the cause."""
    try:
        yield
    except PrecisionError as error:
        if tilt or not is_below_the_axis(symanzik):
            raise
        raise UnsupportedError(TOO_WIDE) from error


def check_way(piece: Piece, guard: Guard, tilt: float) -> None:
    """Refuse a piece in which a true singular point would cross the flow's path on the way from the real point."""
    if not tilt and is_below_the_axis(piece.symanzik):
        points = probe_points(piece.curves, piece.contour)
        if guard.crossed(points, piece.contour.at(*piece.curves.sectors.locate(points))).any():
            raise UnsupportedError(TOO_WIDE)
