"""A numerator and the lines of negative power as a polynomial, and its cancellation against the denominators."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from math import comb, prod

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from dctsym.core import limits
from dctsym.core.rationals import as_fmpq, as_sympy
from dctsym.equations.system import lowered
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import Kinematics, Powers, grammar, numbers
from dctsym.kinematics.linear import linear_sector
from dctsym.kinematics.matrices import from_invariants
from dctsym.kinematics.point import lines_of
from dctsym.kinematics.routing import Routing
from dctsym.kinematics.values import substitute
from dctsym.numerators import reading
from dctsym.results.symbols import D, epsilon

MAX_CONSTANTS = 1000  # each is a variable of every monomial
_NAMES = {"D": D, "i_": sympy.I} | dict.fromkeys(grammar.EPSILON_NAMES, epsilon)  # i_ is FORM's imaginary unit


def _lines(kinematics: Kinematics) -> tuple[Routing, tuple[sympy.Expr, ...]]:
    """The momenta and masses squared of the lines. A family given by R alone is routed as `from_invariants` does."""
    R = kinematics.R
    masses = kinematics.masses_squared or tuple(R.diagonal() / 2)
    routing = kinematics.routing
    if routing is None:
        if kinematics.loops > 1:
            raise UnsupportedError("a numerator at several loops needs the momenta: give the propagators, not R")
        routing = from_invariants(masses, sympy.Matrix(*R.shape, lambda i, j: masses[i] + masses[j] - R[i, j])).routing
    assert routing is not None
    return routing, masses


@lru_cache(maxsize=16)
def _read(numerator: str, routing: Routing, kinematics: Kinematics) -> reading.Written:
    """The numerator at the family's values. Its names D and eps are the dimension and ε, unless the family has them."""
    momenta = routing.loop_momenta + routing.external_momenta
    factors, terms = reading.read(numerator, momenta)
    rules = {sympy.Symbol(name): x for name, x in _NAMES.items() if sympy.Symbol(name) not in kinematics.known_symbols}
    rules |= dict(reversed(kinematics.values)) | dict(zip(_products(routing.external_momenta), routing.products))
    names = set().union(*(factor.free_symbols for factor in factors))
    if unknown := names - {*rules, *kinematics.known_symbols, *_products(momenta)}:
        raise InputError(
            f"the numerator has the name {', '.join(sorted(map(str, unknown)))}, which is neither a symbol of the "
            f"family, nor one of its momenta ({', '.join(momenta)}), nor the dimension D, nor eps"
        )
    return reading.Written([substitute(factor, rules) for factor in factors], terms)


def _products(momenta: Sequence[str]) -> list[sympy.Symbol]:
    """The matrix of scalar products, row by row."""
    return [grammar.dot(p, k) for p in momenta for k in momenta]


class Polynomials:
    """Polynomials in the products of the loop momenta (l² first), a parameter y for each line, and the constants.

    They are ordered lexically in that way, on which cancelling relies.

    The constants are the symbols, the imaginary unit and the reciprocals that occur, so nothing is ever divided by a
    quantity that can vanish.
    """

    def __init__(self, kinematics: Kinematics, numerator: str | None) -> None:
        routing, masses = _lines(kinematics)
        self._family, self.routing = kinematics, routing
        if not isinstance(numerator, str | None):
            raise InputError("the numerator must be text: in a SymPy product, (l*p)^2 and l^2*p^2 cannot be told apart")
        self._written = None if numerator is None else _read(numerator, routing, kinematics)
        loops, linear = routing.loop_momenta, dict(kinematics.linear)
        self.pairs = [(l, p) for i, l in enumerate(loops) for p in loops[i:] + routing.external_momenta]
        products = [grammar.dot(*pair) for pair in self.pairs]
        entries = [*masses, *routing.products, *(x for q in routing.q for x in q), *linear.values()]
        entries += self._written.factors if self._written else []
        found = {atom for entry in entries for atom in _generators(entry)} - set(products)
        for constant in found:
            if constant.has(*products):
                raise InputError(
                    f"the numerator must be a polynomial, but it is divided by {numbers.text(constant.base)}"
                )
        limits.check("the number of symbols and distinct denominators in a numerator", len(found), MAX_CONSTANTS)
        self.constants = sorted(found, key=sympy.default_sort_key)
        self.loop_count, self.constant_start = len(products), len(products) + len(masses)
        self.ring = fmpq_mpoly_ctx.get(("x", self.constant_start + len(found)), "lex")
        gens = self.ring.gens()
        self.y = gens[self.loop_count : self.constant_start]
        self.generators = dict(zip(products, gens)) | dict(zip(self.constants, gens[self.constant_start :]))
        self.gram = [[self.convert(x) for x in row] for row in routing.products.tolist()]
        routes = [[self.convert(x) for x in q] for q in routing.q]
        self.q_dot_p = [[self._dot(q, row) for row in self.gram] for q in routes]
        self.denominators = []
        for a, q, q_dot_p, mass in zip(routing.a, routes, self.q_dot_p, masses):
            weights = dict(zip(loops + routing.external_momenta, (*a, *q)))
            squared = self._dot(gens, (weights[l] * weights[p] * (1 if l == p else 2) for l, p in self.pairs))
            self.denominators.append(squared + self._dot(q, q_dot_p) - self.convert(mass))
        for line, expression in linear.items():
            self.denominators[line] = self.convert(expression)
        self.quadratic = kinematics.quadratic_lines

    def zero(self) -> fmpq_mpoly:
        return self.ring.constant(0)

    def _dot(self, u: Iterable[fmpq_mpoly], v: Iterable[fmpq_mpoly]) -> fmpq_mpoly:
        return sum((x * y for x, y in zip(u, v)), self.zero())

    def convert(self, expression: sympy.Expr) -> fmpq_mpoly:
        if expression.is_Rational:
            return self.ring.constant(as_fmpq(expression))
        if expression in self.generators:
            return self.generators[expression]
        if expression.is_Pow:
            return self.convert(expression.base) ** int(expression.exp)
        parts = map(self.convert, expression.args)
        return sum(parts, self.zero()) if expression.is_Add else prod(parts)

    def to_sympy(self, constant: fmpq_mpoly) -> sympy.Expr:
        terms = []
        for exponents, c in constant.terms():
            factors = (x ** int(n) for x, n in zip(self.constants, exponents[self.constant_start :]) if n)
            terms.append(sympy.Mul(as_sympy(c), *factors))
        return sympy.Add(*terms)

    def collect(self, polynomial: fmpq_mpoly, start: int, end: int) -> dict[tuple[int, ...], fmpq_mpoly]:
        """The constant that multiplies each monomial in the variables from `start` to `end`."""
        found: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = defaultdict(dict)
        for ns, c in polynomial.terms():
            found[tuple(map(int, ns[start:end]))][(0,) * self.constant_start + ns[self.constant_start :]] = c
        return {exponents: self.ring.from_dict(terms) for exponents, terms in found.items()}

    def require_products(self, coefficients: Collection[sympy.Expr]) -> None:
        """Refuse coefficients that hold a product of external momenta which nothing determines."""
        unknown = self.routing.products.free_symbols.intersection(_products(self.routing.external_momenta))
        if missing := sorted(symbol.name for symbol in unknown if any(x.has(symbol) for x in coefficients)):
            raise InputError(f"missing scalar product: the numerator needs {', '.join(missing)}")

    @cached_property
    def _written_polynomial(self) -> tuple[fmpq_mpoly, int]:
        """The numerator as it was given, and its degree in the products of the loop momenta."""
        if self._written is None:
            return self.ring.constant(1), 0
        polynomial = self._written.polynomial([self.convert(x) for x in self._written.factors], self.zero())
        return polynomial, max((int(sum(ns[: self.loop_count])) for ns in polynomial.monoms()), default=0)

    def numerator(self, powers: Powers) -> fmpq_mpoly:
        """The product of the written numerator and the lines with negative powers, if it is within the limits."""
        polynomial, degree = self._written_polynomial
        rank = degree - sum(nu for nu in powers if nu < 0)
        limits.check("the rank of the numerator", rank, limits.RANK)
        involved = [polynomial, *(line for line, nu in zip(self.denominators, powers) if nu)]
        variables = sum(max(degrees) > 0 for degrees in zip(*(x.degrees() for x in involved)))
        size = comb(rank + max(variables, len(lines_of(powers))), rank)
        limits.check(f"the number of monomials in a numerator of rank {rank} in this family", size, limits.MONOMIALS)
        return prod((line**-nu for line, nu in zip(self.denominators, powers) if nu < 0), start=polynomial)

    def fraction(self, powers: Powers) -> tuple[fmpq_mpoly, Powers]:
        """The whole numerator, and the powers of the denominators.

        With light-like lines an integral can be ambiguous. It is then refused, unless it no longer is in lowest terms.
        """
        numerator, nu = self.numerator(powers), tuple(max(n, 0) for n in powers)
        if not self._family.linear_denominators(nu) or not linear_sector(self._family, nu).is_ambiguous:
            return numerator, nu
        for line in lines_of(nu):
            while nu[line] and (division := divmod(numerator, self.denominators[line]))[1].is_zero():
                numerator, nu = division[0], lowered(nu, line)
        if any(nu):
            linear_sector(self._family, nu).refuse_ambiguous()
        return numerator, nu

    def cancel(self, numerator: fmpq_mpoly, powers: Powers) -> Iterator[tuple[Powers, fmpq_mpoly]]:
        """Each set of powers that cancelling leads to, with the numerator that is left there. That is free of l²."""
        level = {powers: numerator}
        while level:
            lower: dict[Powers, fmpq_mpoly] = defaultdict(self.zero)
            for nu, rest in level.items():
                if not any(nu[line] for line in self.quadratic) or rest.is_zero():
                    continue
                for divisor, weights in self._divisors(lines_of(nu)):
                    quotient, rest = divmod(rest, divisor)
                    for line, weight in weights.items():
                        lower[lowered(nu, line)] += quotient * weight
                yield nu, rest
            level = lower

    def _divisors(self, lines: Sequence[int]) -> list[tuple[fmpq_mpoly, dict[int, fmpq_mpoly]]]:
        """Combinations of these denominators in echelon form, each with the weight of every line in it."""
        echelon: list[tuple[fmpq_mpoly, dict[int, fmpq_mpoly]]] = []
        for line in lines:
            form, weights = self.denominators[line], {line: self.ring.constant(1)}
            for divisor, known in echelon:
                quotient, form = divmod(form, divisor)
                for other, weight in known.items():
                    weights[other] = weights.get(other, self.zero()) - quotient * weight
            if any(degree > 0 for degree in form.degrees()[: self.loop_count]):
                echelon.append((form, weights))
        return echelon


def _generators(expression: sympy.Expr) -> Iterator[sympy.Expr]:
    """The quantities in which a rational function is a polynomial with rational coefficients."""
    if expression.is_Pow and expression.exp > 0:
        yield from _generators(expression.base)
    elif expression.is_Add or expression.is_Mul:
        for part in expression.args:
            yield from _generators(part)
    elif not expression.is_Rational:
        yield expression
