"""The derivative of an integral in a kinematic symbol, from that of F under the integral over its parameters.

A monomial of F′ raises the powers of its lines, and the dimension. No determinant is divided by, so the result holds at
special kinematics too.
"""

from collections import defaultdict
from functools import lru_cache
from itertools import combinations_with_replacement
from math import prod

import sympy

from dctsym.core.rationals import as_sympy
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.point import Lines, lines_of
from dctsym.results.symbols import D
from dctsym.symbolic.calculus.numerators import Monomial, Product
from dctsym.symbolic.calculus.schwinger import Polynomial, multiplied, schwinger


def at_fixed_branch(
    kinematics: Kinematics, powers: Powers, symbol: sympy.Symbol
) -> dict[tuple[Powers, int], sympy.Expr]:
    """For one loop or given X, without numerators: the coefficient for each set of powers and step of Δ = L·D/2.

    A term y_α y_β of F′ raises those two powers, and Δ by one. At one loop the masses multiply Σy = 1, so their part
    raises a single power and leaves the dimension.
    """
    lines, slope = lines_of(powers), kinematics.R.diff(symbol)
    masses = {line: slope[line, line] / 2 for line in lines} if kinematics.loops == 1 else {}
    found: dict[tuple[Powers, int], sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for line, mass in masses.items():
        found[_raised(powers, line), 0] += powers[line] * mass
    for alpha, beta in combinations_with_replacement(lines, 2):
        rest = slope[alpha, beta] - masses.get(alpha, 0) - masses.get(beta, 0)
        ways = sympy.Rational(powers[alpha] + 1, 2) if alpha == beta else powers[beta]
        found[_raised(powers, alpha, beta), 1] -= powers[alpha] * ways * rest
    scale = kinematics.prefactor(powers)
    terms = {key: sympy.expand(x) * as_sympy(scale / kinematics.prefactor(key[0])) for key, x in found.items()}
    return {key: x for key, x in terms.items() if x != 0}


def of_feynman_integral(
    kinematics: Kinematics, powers: Powers, numerator: Monomial, symbol: sympy.Symbol
) -> dict[tuple[Powers, Monomial, int], sympy.Expr]:
    """For any loops and lines: the coefficient for each set of powers, numerator and shift of the dimension.

    Under the integral over Schwinger's parameters, each 1/U raises D by 2, and x_α^n turns D_α^(−ν) into its n-th
    derivative, (−1)^n ν(ν + 1)…(ν + n − 1) D_α^(−ν−n). That holds for negative ν too, and so for the numerator.
    """
    if not (lines := tuple(line for line, power in enumerate(powers) if power)):
        return {}
    products = tuple(pair for pair, _ in numerator)
    before = [*(powers[line] for line in lines), *(-n for _, n in numerator)]
    found = {}
    for shift, polynomial in _brought_down(kinematics, lines, products, symbol).items():
        for exponents, coefficient in polynomial.items():
            if factor := prod(-nu - k for nu, n in zip(before, exponents) for k in range(n)):
                after = [nu + n for nu, n in zip(before, exponents)]
                raised = dict(zip(lines, after))
                rest = tuple((pair, -nu) for pair, nu in zip(products, after[len(lines) :]) if nu)
                found[tuple(raised.get(line, 0) for line in range(len(powers))), rest, shift] = factor * coefficient
    return found


@lru_cache(maxsize=1024)
def _brought_down(
    kinematics: Kinematics, lines: Lines, products: tuple[Product, ...], symbol: sympy.Symbol
) -> dict[int, Polynomial]:
    """The logarithmic derivative of U^(−D/2) exp(−K/U − Σxμ), by twice the power of 1/U. K is F without the masses.

    It is −Σxμ′ − (K′ + D U′/2)/U + K U′/U². Only a symbol that multiplies two loop momenta makes U′ differ from 0.
    """
    U, K, masses = schwinger(kinematics, lines, products)
    U_slope = {key: slope for key, c in U.items() if (slope := c.diff(symbol)) != 0}
    unit = [tuple(int(i == j) for j in range(len(masses))) for i in range(len(masses))]
    found = {
        0: {key: -mass.diff(symbol) for key, mass in zip(unit, masses)},
        2: {key: -c.diff(symbol) for key, c in K.items()} | {key: -D * c / 2 for key, c in U_slope.items()},
        4: multiplied(K, U_slope),
    }
    return {shift: {key: c for key, c in polynomial.items() if c != 0} for shift, polynomial in found.items()}


def _raised(powers: Powers, *lines: int) -> Powers:
    return tuple(power + lines.count(line) for line, power in enumerate(powers))
