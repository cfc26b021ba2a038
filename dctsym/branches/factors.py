"""A term that factorizes, written as products of terms of families with fewer loops.

In Schwinger's parameters a monomial X^n of a term is

    (−1)^|ν| ∫ ∏ dx x^(ν − 1)/Γ(ν) · ∏ X_b^(n_b − ν_b) · U^(p − D/2) · exp(−F/U),    p = U_power + L·shift/2 − |ν|.

In loop momenta that suit the factors, U = J·∏ U_c with a Jacobian J, and F/U = Σ F_c/U_c. So the integral is
J^(p − D/2) times one such integral for each factor c. Each has the same p, and its degree in x gives

    L_c·shift_c/2 = |ν_c| − |n_c| − L_c·p.

At one loop U_c = X_b, and the factor is a plain integral in D + shift_c dimensions.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import sympy
from flint import fmpz_mat

from dctsym.branches.terms import Term, without_linear_parameter
from dctsym.kinematics import Kinematics, Powers, grammar
from dctsym.kinematics.factorization import factorize
from dctsym.kinematics.model import LinearLine
from dctsym.kinematics.point import Lines, lines_of
from dctsym.numerators.averages import dimension_shift, whole_if_possible
from dctsym.results.symbols import D


class Piece(NamedTuple):
    """A term with the coefficient X^monomial, in the family `Products.families[family]`."""

    family: int
    powers: Powers
    shift: Any
    U_power: Any
    monomial: tuple[int, ...]


class Product(NamedTuple):
    """number·constant·∏ pieces, which adds to the sum `target`. The constant may hold D and ε."""

    target: int
    number: Fraction
    constant: sympy.Expr
    pieces: tuple[Piece, ...]


class Products:
    """Terms that factorize. Factors with the same quadratic branches share a family, and so can be solved together."""

    def __init__(self, family: Kinematics, terms: Iterable[Term]) -> None:
        self._family = family
        self._terms = [own for term in terms for own in without_linear_parameter(family, term)]
        used: dict[frozenset[int], set[int]] = defaultdict(set)
        keys: dict[Lines, list[tuple[frozenset[int], Lines]]] = {}
        for sector in dict.fromkeys(lines_of(term.powers) for term in self._terms):
            keys[sector] = []
            for lines in factorize(family, sector):
                key = frozenset(family.branches[line] for line in lines if line in family.quadratic_lines)
                used[key].update(lines)
                keys[sector].append((key, lines))
        self._factors = {sector: [(list(used).index(key), own) for key, own in found] for sector, found in keys.items()}
        self._lines = [sorted(lines) for lines in used.values()]
        self._bases = [_basis(family, lines) for lines in self._lines]
        self.families = [_factor_family(family, *each) for each in zip(self._lines, self._bases)]

    def __iter__(self) -> Iterator[Product]:
        @cache
        def jacobian(factors: tuple[int, ...], p: Fraction) -> sympy.Expr:
            determinant = int(fmpz_mat([row for index in factors for row in self._bases[index]]).det())
            return sympy.Integer(determinant**2) ** (sympy.Rational(p) - D / 2)

        for term in self._terms:
            factors = self._factors[lines_of(term.powers)]
            p = term.U_power + Fraction(self._family.loops * term.shift, 2) - sum(term.powers)
            J = jacobian(tuple(index for index, _ in factors), p)
            for (monomial, constant), number in term.coefficient.items():
                pieces = tuple(self._piece(index, own, term.powers, monomial, p) for index, own in factors)
                yield Product(term.target, number, constant if J == 1 else constant * J, pieces)

    def _piece(self, index: int, own: Lines, powers: Powers, monomial: tuple[int, ...], p: Fraction) -> Piece:
        family, lines = self.families[index], self._lines[index]
        nu = tuple(powers[line] if line in own else 0 for line in lines)
        n = [0] * (max(family.parameter_branches) + 1)
        for line, b, power in zip(lines, family.parameter_branches, nu):
            n[b] = monomial[self._family.branches[line]] if b < family.branch_count else n[b] + power
        rise = sum(nu) - sum(n) - family.loops * p
        shift = dimension_shift(rise, family.loops)
        return Piece(index, nu, shift, whole_if_possible(p - rise + sum(nu)), tuple(n))


def _basis(family: Kinematics, lines: Sequence[int]) -> list[list[int]]:
    """Loop momenta for a factor, of which each of its quadratic lines carries a whole combination."""
    assert family.routing
    rows = fmpz_mat([list(family.routing.a[line]) for line in lines if line in family.quadratic_lines]).hnf()
    return [list(map(int, row)) for row in rows.tolist() if any(row)]


def _factor_family(family: Kinematics, lines: Sequence[int], basis: list[list[int]]) -> Kinematics:
    """The family of these lines, in the loop momenta `basis`."""
    routing, masses = family.routing, family.masses_squared
    assert routing and masses
    B, names = sympy.Matrix(basis), routing.loop_momenta[: len(basis)]
    coordinates = (B * B.T).inv() * B  # takes a combination of the old loop momenta to one of the new
    a, linear = [], []
    for place, line in enumerate(lines):
        if line in family.quadratic_lines:
            a.append(tuple(map(int, coordinates * sympy.Matrix(routing.a[line]))))
            continue
        directions, energy = family.linear_form(line)
        products = [grammar.dot(l, p) for l in names for p in routing.external_momenta]
        terms = (2 * x * product for x, product in zip(coordinates * sympy.Matrix(directions), products))
        linear.append(LinearLine(place, sympy.expand(sympy.Add(energy, *terms))))
        a.append(())
    own = replace(routing, loop_momenta=names, a=tuple(a), q=tuple(routing.q[line] for line in lines))
    own = own.with_idle_lines([place for place, _ in linear])
    factors = (Fraction(1),) * len(lines)
    return Kinematics.from_routing(own, tuple(masses[line] for line in lines), factors, tuple(linear))
