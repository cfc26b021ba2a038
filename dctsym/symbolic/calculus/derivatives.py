"""The derivative of an integral in a kinematic symbol, from that of F under the Feynman parameters.

A term y_α y_β of F′ raises those two powers and Δ by one. No determinant is divided by, so the result holds at special
kinematics too.
"""

from collections import defaultdict
from itertools import combinations_with_replacement

import sympy

from dctsym.core.rationals import as_sympy
from dctsym.errors import UnsupportedError
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.point import lines_of

Derivative = dict[tuple[Powers, int], sympy.Expr]  # a coefficient for each set of powers and step of Δ = L·D/2


def derivative(kinematics: Kinematics, powers: Powers, symbol: sympy.Symbol) -> Derivative:
    """The derivative as a sum of integrals. Only beyond fixed branch parameters may a power be negative."""
    lines = tuple(line for line, power in enumerate(powers) if power)
    slope = kinematics.R.diff(symbol)
    masses = _slopes_of_masses(kinematics, lines, symbol)
    found: Derivative = defaultdict(lambda: sympy.S.Zero)
    for line, mass in masses.items():
        found[_raised(powers, line), 0] += powers[line] * mass
    if kinematics.is_fixed_branch:
        for alpha, beta in combinations_with_replacement(lines_of(powers), 2):
            rest = slope[alpha, beta] - masses.get(alpha, 0) - masses.get(beta, 0)
            ways = sympy.Rational(powers[alpha] + 1, 2) if alpha == beta else powers[beta]
            found[_raised(powers, alpha, beta), 1] -= powers[alpha] * ways * rest
    scale = kinematics.prefactor(powers)
    terms = {key: sympy.expand(x) * as_sympy(scale / kinematics.prefactor(key[0])) for key, x in found.items()}
    return {key: x for key, x in terms.items() if x != 0}


def _slopes_of_masses(kinematics: Kinematics, lines: tuple[int, ...], symbol: sympy.Symbol) -> dict[int, sympy.Expr]:
    """The part of the derivative that raises a single power and leaves the dimension."""
    if kinematics.is_fixed_branch:
        return {line: kinematics.R[line, line].diff(symbol) / 2 for line in lines} if kinematics.loops == 1 else {}
    routing, masses, linear = kinematics.routing, kinematics.masses_squared, dict(kinematics.linear)
    assert routing and masses
    others = [*routing.products, *(linear.get(line, sympy.Tuple(*routing.q[line])) for line in lines)]
    if any(x.has(symbol) for x in others):
        raise UnsupportedError(
            f"an integral over branch parameters can be differentiated in its masses only, and {symbol} enters its "
            "momenta; give X with `at` for the derivative of the fixed-branch integral"
        )
    return {line: masses[line].diff(symbol) for line in lines if line not in linear}


def _raised(powers: Powers, *lines: int) -> Powers:
    return tuple(power + lines.count(line) for line, power in enumerate(powers))
