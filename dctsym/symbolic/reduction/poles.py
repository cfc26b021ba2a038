"""The ultraviolet pole. It is that of Γ(|ν| − Δ), and its residue the integral of a polynomial."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from math import comb, factorial, prod
from typing import Any

import sympy

from dctsym.core import limits
from dctsym.core.rationals import as_sympy
from dctsym.errors import UnsupportedError
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.options import Options
from dctsym.kinematics.point import lines_by_branch, lines_of
from dctsym.numerators import decompose
from dctsym.results.symbols import D, epsilon
from dctsym.solver import Integral
from dctsym.symbolic.terms.one_loop import one_loop_term, plain_kinematics


def ultraviolet(
    kinematics: Kinematics, powers: Iterable[Any] | None = None, dimension: Any = 4, numerator: str | None = None
) -> sympy.Expr:
    """The coefficient of the ultraviolet 1/ε in D = dimension − 2ε, whatever infrared poles there are.

    This is `Family.ultraviolet`, for the `kinematics` of a family of one loop or with X given. `powers` and
    `numerator` name the integral, as in `laurent`.

    >>> import dctsym
    >>> dctsym.symbolic.ultraviolet(dctsym.Family(["l^2 - msq"], ["l"]).kinematics, numerator="l^2")
    msq**2
    """
    if not kinematics.is_fixed_branch:
        raise UnsupportedError(
            "beyond one loop, the ultraviolet pole is given for fixed-branch integrals only; give X with `at`"
        )
    d, terms = Options.read(dimension=dimension).dimension, []
    for (nu, shift), factor in decompose(kinematics, kinematics.read_powers(powers), numerator).items():
        leading = sympy.cancel(factor.xreplace({D: as_sympy(d) - 2 * epsilon})).xreplace({epsilon: sympy.S.Zero})
        if leading.has(sympy.zoo, sympy.nan):
            raise UnsupportedError(f"the numerator has a pole of its own at D = {d}; take that factor out of it")
        terms.append(leading * residue(kinematics, nu, d + shift))
    return sympy.expand(sympy.Add(*terms))


def one_loop_pole(integral: Integral, arguments: Sequence[Any], dimension: Any = 4) -> sympy.Expr:
    """The coefficient of the ultraviolet 1/ε of `one_loop_term` in D = dimension − 2ε."""
    term = one_loop_term(integral, arguments)
    kinematics = plain_kinematics(term.kinematics.R.xreplace(term.values), term.kinematics.branches, 1)
    return residue(kinematics, integral.powers, Options.read(dimension=dimension).dimension + integral.shift)


def residue(kinematics: Kinematics, powers: Powers, dimension: Fraction) -> sympy.Expr:
    """The coefficient of the ultraviolet 1/ε of one integral without negative powers.

    The integral is (−1)^|ν| Γ(−a + Lε) ∫[dy] ∏ y^(ν−1)/Γ(ν) F^(a−Lε), with a = Δ − |ν| at ε = 0. The gamma function has
    the pole (−1)^a/(a! L ε) if a is a whole number from 0 up, and F^a is then a polynomial.
    """
    degree, branches = kinematics.degree(powers, dimension), lines_by_branch(kinematics.branches)
    if degree < 0 or degree.denominator > 1 or not all(any(powers[line] for line in b) for b in branches):
        return sympy.S.Zero
    a, pairs = int(degree), list(combinations_with_replacement(lines_of(powers), 2))
    ring, entries = sympy.sring([kinematics.R[i, j] / (1 + (i == j)) for i, j in pairs], field=True)
    variables = max(len(lines_of(powers)), min(ring.ngens, sum(map(bool, entries))))
    limits.check("the number of terms in the ultraviolet pole", comb(a + variables - 1, a), limits.RESULT_TERMS)
    power = {powers: ring.one}  # ∏ y^ν times a power of F, by the exponents of the y
    for _ in range(a):
        product: dict[Powers, Any] = defaultdict(lambda: ring.zero)
        for exponents, coefficient in power.items():
            for pair, entry in zip(pairs, entries):
                if entry:
                    product[tuple(n + pair.count(line) for line, n in enumerate(exponents))] += coefficient * entry
        power = product
    total = sum((c * ring(as_sympy(_moment(branches, powers, n))) for n, c in power.items()), ring.zero)
    factor = kinematics.signed_prefactor(powers) * (-1) ** a / (factorial(a) * kinematics.loops)
    return sympy.expand(as_sympy(factor) * total.as_expr())


def _moment(branches: Sequence[Sequence[int]], powers: Powers, exponents: Powers) -> Fraction:
    """∫[dy] ∏ y^(n−1)/Γ(ν), over the lines that are present."""
    rising = prod(prod(range(nu, n)) for nu, n in zip(powers, exponents))
    return Fraction(rising, prod(factorial(sum(exponents[line] for line in branch) - 1) for branch in branches))
