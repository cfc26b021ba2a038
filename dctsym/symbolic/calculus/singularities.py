"""Whether a Feynman integral of several loops, or with linear lines, is analytic in a kinematic variable at a point.

It stops being so in two ways.

- A scale vanishes. Then F loses a monomial that is a vertex of its Newton polytope, and the method of regions finds a
  region beside the hard one, which brings non-integer powers of the variable.
- F gains a stationary zero at positive parameters, on any face of that polytope: a solution of Landau's equations. That
  needs coefficients of both signs. Normal thresholds are read off the cuts of the diagram, and so are never missed.
  Anomalous ones are sought numerically.
"""

import cmath
import random
from collections.abc import Iterator, Mapping, Set
from itertools import combinations

import numpy as np
import sympy
from flint import fmpz_mat

from dctsym.core.rationals import log2
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.point import Lines, lines_of
from dctsym.kinematics.scaleless import is_scaleless
from dctsym.symbolic.calculus.landau import sample
from dctsym.symbolic.calculus.schwinger import Polynomial, schwinger

Values = Mapping[sympy.Symbol, sympy.Expr]

# A point that is this close to a singularity, relative to its scales, counts as on it, and has its series refused.
_ON_SINGULARITY = 1e-11
# The effort of the search for anomalous thresholds. With too little, one of them could be missed. These find each
# singularity in tests/symbolic/test_taylor_series.py from several starts.
_SAMPLES = 4  # of the other symbols
_STARTS = 200
_STEPS = 70  # a solution on a face is approached by about one factor of e in each
_LONGEST_STEP = 2.0  # in the logarithms of the parameters
_NEARBY = sympy.Rational(1, 100)  # the relative change of F that tells a new solution from one that is always there


def has_taylor_series(
    kinematics: Kinematics, powers: Powers, values: Values, x: sympy.Symbol, masses: Set[sympy.Symbol]
) -> bool:
    """Whether the integral has a Taylor series at x = 0, for general values of the other symbols.

    `values` gives the family's symbols as rational functions of x and those others. The ones among `masses` count as
    positive, unless they are declared negative.
    """
    if not (lines := lines_of(powers)):
        return True
    polynomials = schwinger(kinematics, lines)
    F = _without_zeros(_substituted(polynomials.F(), values))
    if not polynomials.U or is_scaleless([*polynomials.U, *F], tuple(powers[line] for line in lines)):
        return True
    at_zero = _without_zeros(_substituted(F, {x: sympy.S.Zero}))
    if any(c.has(sympy.nan, sympy.zoo) for c in at_zero.values()):
        return False
    if not all(_is_within(monomial, at_zero) for monomial in F.keys() - at_zero.keys()):
        return False
    held = set().union(*(value.free_symbols for value in values.values()))
    others, draw = list(sympy.ordered(held - {x})), random.Random(0)
    for _ in range(_SAMPLES if others else 1):
        point = {symbol: sample(symbol, symbol in masses, draw) for symbol in others}
        here = _substituted(at_zero, point)
        if all(c.is_positive for c in here.values()) or all(c.is_negative for c in here.values()):
            continue
        step, nearby = _nearby(_substituted(F, point), here, x)
        before, after = (set(_open_cuts(kinematics, lines, values, point | {x: at})) for at in (sympy.S.Zero, step))
        if before - after or _gains_a_solution(here, nearby):
            return False
    return True


def _substituted(F: Polynomial, values: Values) -> Polynomial:
    found = {c: sympy.cancel(c.xreplace(values)) for c in set(F.values())}
    return {monomial: found[c] for monomial, c in F.items()}


def _without_zeros(F: Polynomial) -> Polynomial:
    return {monomial: c for monomial, c in F.items() if c != 0}


def _is_within(monomial: tuple[int, ...], F: Polynomial) -> bool:
    """Whether the monomial lies in the Newton polytope of F. All have the same degree."""
    from scipy.optimize import linprog

    return bool(F) and bool(linprog(np.zeros(len(F)), A_eq=np.array([*F]).T, b_eq=monomial).success)


def _nearby(F: Polynomial, here: Polynomial, x: sympy.Symbol) -> tuple[sympy.Rational, Polynomial]:
    """A value of x that changes F a little, whatever the units are, and F at that value."""
    pairs = {(F[monomial], c) for monomial, c in here.items()}
    step = 10 * max(abs(sympy.re(c)) + abs(sympy.im(c)) for c in here.values()) + sympy.Rational(100, 97)
    for moving, c in pairs:
        while not (change := abs((moving.xreplace({x: step}) / c - 1).n())).is_finite or change > _NEARBY:
            step /= 3
    return step, _without_zeros(_substituted(F, {x: step}))


def _open_cuts(kinematics: Kinematics, lines: Lines, values: Values, point: Values) -> Iterator[Lines]:
    """The cuts that are exactly on their threshold, P² = (Σ|c_α| m_α)².

    A cut is a least set of lines in which the loop momenta cancel: their momenta add up to P with the factors c_α.
    """
    routing, masses = kinematics.routing, kinematics.masses_squared
    assert routing and masses

    def number(expression: sympy.Expr) -> complex:
        return complex(expression.xreplace(values).xreplace(point))

    quadratic = [line for line in lines if line in kinematics.quadratic_lines]
    for cut in (cut for size in range(2, kinematics.loops + 2) for cut in combinations(quadratic, size)):
        basis, nullity = fmpz_mat([list(routing.a[line]) for line in cut]).transpose().nullspace()
        if nullity == 1 and all(factors := [int(basis[k, 0]) for k in range(len(cut))]):
            P = tuple(sum(c * q for c, q in zip(factors, column)) for column in zip(*(routing.q[i] for i in cut)))
            threshold = sum(abs(c) * cmath.sqrt(number(masses[line])) for c, line in zip(factors, cut)) ** 2
            if cmath.isclose(number(sympy.expand(routing.dot(P, P))), threshold, rel_tol=_ON_SINGULARITY):
                yield cut


def _gains_a_solution(here: Polynomial, nearby: Polynomial) -> bool:
    """Whether Landau's equations have a solution for the first F that does not go over into one for the second."""
    draw, landau = np.random.default_rng(0), _LandauResiduals(here)
    spreads = np.geomspace(0.5, 3 + np.ptp(landau.sizes), _STARTS)[:, None]
    solutions = landau.solutions(spreads * draw.standard_normal((_STARTS, landau.exponents.shape[1])))
    return bool(len(solutions)) and len(_LandauResiduals(nearby).solutions(solutions)) < len(solutions)


class _LandauResiduals:
    """r_α = x_α ∂F/∂x_α, over the sum of the moduli of F's terms, as a function of the log x_α.

    Where the x go to 0 or ∞, r tends to that of a face of the Newton polytope. So r comes arbitrarily close to 0 if and
    only if Landau's equations have a solution on some face, and one search covers all the subdiagrams.
    """

    def __init__(self, F: Polynomial) -> None:
        moduli = {c: abs(sympy.re(c)) + abs(sympy.im(c)) for c in set(F.values())}
        phases = {c: complex(c / modulus) for c, modulus in moduli.items()}
        self.exponents = np.array([*F], float)
        self.sizes = np.log(2) * np.array([log2(moduli[c]) for c in F.values()])
        self.phases = np.array([phases[c] for c in F.values()])

    def _at(self, logarithms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of logarithms: the real and the imaginary parts of r, and their Jacobian."""
        exponents, terms = self.exponents, logarithms @ self.exponents.T + self.sizes
        weights = np.exp(terms - terms.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        signed = weights * self.phases
        r = signed @ exponents
        jacobian = (signed[:, None, :] * exponents.T) @ exponents - r[:, :, None] * (weights @ exponents)[:, None, :]
        return np.concatenate([r.real, r.imag], axis=1), np.concatenate([jacobian.real, jacobian.imag], axis=1)

    def solutions(self, starts: np.ndarray) -> np.ndarray:
        """The solutions that damped Gauss-Newton steps reach from these starts."""
        points, found = starts, []
        for _ in range(_STEPS):
            r, jacobian = self._at(points)
            norms = np.linalg.norm(r, axis=1, keepdims=True)
            going = norms[:, 0] > _ON_SINGULARITY
            found.append(points[~going])
            left, singular, right = np.linalg.svd(jacobian[going], full_matrices=False)
            damped = singular / (singular**2 + (norms[going] / (2 * _LONGEST_STEP)) ** 2)
            points = points[going] - np.einsum("pk,pkj->pj", damped * np.einsum("pi,pik->pk", r[going], left), right)
        return np.concatenate(found)
