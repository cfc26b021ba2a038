"""The rational functions of the kinematics as a SymPy domain, in which SymPy's matrices do their linear algebra.

SymPy's own fraction fields cancel common factors in Python, which is too slow for a box with free invariants.
"""

import math
from collections.abc import Iterable

import sympy
from flint import fmpq_mpoly_ctx
from sympy.polys.domains.characteristiczero import CharacteristicZero
from sympy.polys.domains.field import Field
from sympy.polys.domains.simpledomain import SimpleDomain

from dctsym.core import limits
from dctsym.core.rationals import as_sympy
from dctsym.symbolic.algebra.rational import Irreducible, RationalFunction, too_large, with_i_squared


class FunctionField(Field, CharacteristicZero, SimpleDomain):
    """The rational functions of some symbols, with Gaussian rationals as coefficients."""

    dtype = RationalFunction
    has_assoc_Field = True
    rep = "QQ_I(kinematics)"

    def __init__(self, symbols: Iterable[sympy.Symbol]) -> None:
        self.variables = (sympy.I, *sorted(symbols, key=sympy.default_sort_key))
        ring = fmpq_mpoly_ctx.get(("x", len(self.variables)), "lex")
        self.zero, self.one = (RationalFunction(ring.constant(n), {}) for n in (0, 1))
        self._generators = {x: RationalFunction(generator, {}) for x, generator in zip(self.variables, ring.gens())}
        self._written: dict[Irreducible, tuple[sympy.Rational, sympy.Expr]] = {}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FunctionField) and self.variables == other.variables

    def __hash__(self) -> int:
        return hash(self.variables)

    def is_negative(self, function: RationalFunction) -> bool:
        """SymPy asks only to fix the sign of a null vector."""
        return False

    def from_sympy(self, expression: sympy.Expr) -> RationalFunction:
        if expression.is_Rational:
            return self.zero + expression
        if expression.is_Add:
            return sum(map(self.from_sympy, expression.args), self.zero)
        if expression.is_Mul:
            return math.prod(map(self.from_sympy, expression.args), start=self.one)
        if expression.is_Pow:
            return self.from_sympy(expression.base) ** int(expression.exp)
        return self._generators[expression]

    def to_sympy(self, function: RationalFunction) -> sympy.Expr:
        """The function as a number times powers of irreducible polynomials."""
        function = function.factored()
        if sum(len(factor.polynomial) for factor in function.factors) > limits.RESULT_TERMS:
            raise too_large()
        number, powers = as_sympy(function.rest.leading_coefficient()), []
        for factor, exponent in function.factors.items():
            content, primitive = self._write(factor)
            number *= content**exponent
            if primitive.is_number:
                number = sympy.expand(
                    number * sympy.expand(primitive if exponent > 0 else 1 / primitive) ** abs(exponent)
                )
            else:
                powers.append(primitive**exponent)
        return sympy.Mul(number, *powers)

    def _write(self, factor: Irreducible) -> tuple[sympy.Rational, sympy.Expr]:
        """The content and the primitive part of a factor, once i² is −1."""
        if factor not in self._written:
            terms = list(with_i_squared(factor.polynomial).terms())
            content = math.gcd(*(int(c) for _, c in terms))
            monomials = (
                sympy.Mul(int(c) // content, *(x ** int(n) for x, n in zip(self.variables, monomial) if n))
                for monomial, c in terms
            )
            self._written[factor] = sympy.Integer(content), sympy.Add(*monomials)
        return self._written[factor]
