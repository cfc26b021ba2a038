"""The coefficients at given values, in FLINT's exact polynomials.

With numbers for all symbols, a coefficient becomes one quotient of polynomials in D and ε. Where symbols stay free, a
common denominator could be far larger than the file. So only what is cheap is combined, and the rest is left as
sums and products of SymPy, which does no arithmetic on them.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cmp_to_key, lru_cache
from math import comb
from typing import TypeAlias

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from dctsym.core import limits
from dctsym.core.rationals import as_fmpq, as_sympy, height
from dctsym.errors import InputError, warn
from dctsym.formats.amplitudes.syntax import MAX_EXPONENT
from dctsym.formats.amplitudes.tree import FACTOR, Call, Node, Polynomial, Power, Product, Sum, read_factor
from dctsym.formats.entries import located
from dctsym.results.symbols import D, epsilon

MAX_POWER_DIGITS = 1_000_000  # of a number that is raised to a power

# These choose between two exact forms of one coefficient, so they affect only the time and how a result looks.
_COMBINED_DEGREE = 300  # quotients of higher degree in D are not combined further
_GROWTH = 4  # a product of polynomials with free symbols is multiplied out if it grows by at most this factor
_FACTORED_TERMS = 60  # a longer denominator is not factored
_SORTED_TERMS = 200  # a longer polynomial is not brought into SymPy's order, which takes longer than all the rest
_CACHED_MONOMIALS = 200_000

_FIXED = (sympy.I, D, epsilon)  # the first variables of every polynomial
_UNIT_CIRCLE = fmpq_poly([1, 0, 1])  # complex numbers are polynomials in I modulo this
Exponents = tuple[int, ...]


@dataclass(eq=False, slots=True)
class Quotient:
    """The denominator is free of I, and the numerator linear in it."""

    numerator: fmpq_mpoly
    denominator: fmpq_mpoly
    expression: sympy.Expr | None = None  # once it has been made


Value: TypeAlias = Quotient | sympy.Expr


class Coefficients:
    """The arithmetic for one set of values. `meanings` says what each symbol of the file stands for."""

    def __init__(self, meanings: Mapping[str, sympy.Expr], divisors: Mapping[str, str]) -> None:
        """`divisors` has the first place at which each symbol divides."""
        self._numbers = {name: x for name, value in meanings.items() if (x := _complex_rational(value)) is not None}
        others = {name: value for name, value in meanings.items() if name not in self._numbers}
        self._variables = list(dict.fromkeys([*_FIXED, *others.values()]))
        self._indices = {name: self._variables.index(value) for name, value in others.items()}
        self._ring = fmpq_mpoly_ctx.get(("x", len(self._variables)), "lex")
        self._one, self._circle = self._ring.constant(1), self._ring.gen(0) ** 2 + 1
        self._divisors = divisors
        self._values: dict[Node, Value] = {}
        self._denominators: dict[str, sympy.Expr] = {}
        self._factor = lru_cache(maxsize=None)(self._evaluate_factor)
        self._monomial = lru_cache(maxsize=_CACHED_MONOMIALS)(self._evaluate_monomial)
        self._symbols = lru_cache(maxsize=_CACHED_MONOMIALS)(self._product_of_variables)

    def of(self, node: Node) -> Value:
        if (value := self._values.get(node)) is None:
            match node:
                case Polynomial():
                    value = self._polynomial(node.terms)
                case Sum():
                    value = self.sum(list(map(self.of, node.terms)))
                case Product():
                    value = self.product(list(map(self.of, node.factors)))
                case Power(exponent=int(exponent)):
                    value = self._whole_power(self.of(node.base), exponent, node.place)
                case Power(exponent=exponent) if not isinstance(exponent, int):
                    value = self._function("Pow", [self.of(node.base), self.of(exponent)], node.place)
                case Call():
                    value = self._function(node.function, [self.of(node.argument)], node.place)
            self._values[node] = value
        return value

    def sum(self, terms: list[Value]) -> Value:
        if len(terms) == 1:
            return terms[0]
        by_denominator = defaultdict(list)
        for term in terms:
            if isinstance(term, Quotient):
                by_denominator[term.denominator.str()].append(term)
        quotients = [self._added(alike)[0] for alike in by_denominator.values()]
        rest = [term for term in terms if not isinstance(term, Quotient)]
        rest += [x for x in quotients if not _is_plain(x.denominator)]
        rest += self._added([x for x in quotients if _is_plain(x.denominator)])
        return rest[0] if len(rest) == 1 else sympy.Add(*map(self.expression, rest))

    def product(self, factors: Iterable[Value]) -> Value:
        combined, rest = Quotient(self._one, self._one), []
        for x in factors:
            if (
                isinstance(x, Quotient)
                and _is_cheap(combined.numerator, x.numerator)
                and _is_cheap(combined.denominator, x.denominator)
            ):
                combined = self._reduced(combined.numerator * x.numerator, combined.denominator * x.denominator)
            else:
                rest.append(x)
        return sympy.Mul(*map(self.expression, [combined, *rest])) if rest and combined.numerator else combined

    def is_zero(self, value: Value) -> bool:
        return bool(value.numerator.is_zero() if isinstance(value, Quotient) else value == 0)

    def expression(self, value: Value) -> sympy.Expr:
        if not isinstance(value, Quotient):
            return value
        if value.expression is None:
            if (key := value.denominator.str()) not in self._denominators:
                self._denominators[key] = self._reciprocal(value.denominator)
            value.expression = self._as_sympy(value.numerator) * self._denominators[key]
        return value.expression

    def _evaluate_factor(self, factor: str) -> tuple[fmpq_poly | None, int, int]:
        """A power of a symbol as a number, or else as the index of a variable and its exponent."""
        name, exponent = read_factor(factor)
        if name not in self._numbers:
            return None, self._indices[name], exponent
        number = self._numbers[name]
        if exponent < 0:
            if number.is_zero():
                raise InputError(f"{self._divisors[name]}: division by zero, since {name} is 0")
            number = fmpq_poly([number[0], -number[1]]) / (number[0] ** 2 + number[1] ** 2)
        _check_power(max(map(height, number.coeffs()), default=0), exponent)
        result = fmpq_poly([1])
        for bit in f"{abs(exponent):b}":
            result = (result * result * (number if bit == "1" else 1)) % _UNIT_CIRCLE
        return result, 0, 0

    def _evaluate_monomial(self, monomial: str) -> list[tuple[Exponents, fmpq]]:
        """Its real part and its imaginary part, where they are not 0."""
        value, exponents = fmpq_poly([1]), [0] * len(self._variables)
        for number, index, exponent in map(self._factor, FACTOR.findall(monomial)):
            if number is None:
                exponents[index] += exponent
            elif (value := value * number).degree() > 1:
                value %= _UNIT_CIRCLE
        return [((k, *exponents[1:]), part) for k, part in enumerate(value.coeffs()) if part]

    def _polynomial(self, terms: Mapping[str, fmpq]) -> Quotient:
        collected: dict[Exponents, fmpq] = {}
        for monomial, number in terms.items():
            for exponents, part in self._monomial(monomial):
                collected[exponents] = collected.get(exponents, 0) + number * part
        lowest = [min(0, *column) for column in zip(*collected)]
        if not any(lowest):
            return Quotient(self._ring.from_dict(collected), self._one)
        raised = {tuple(k - low for k, low in zip(exponents, lowest)): x for exponents, x in collected.items()}
        return self._reduced(self._ring.from_dict(raised), self._ring.from_dict({tuple(-k for k in lowest): 1}))

    def _reduced(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Quotient:
        if numerator.degrees()[0] > 1:
            numerator %= self._circle
        if numerator.is_zero():
            return Quotient(numerator, self._one)
        if not denominator.is_constant() and (len(denominator) == 1 or _is_plain(denominator)):
            common = numerator.gcd(denominator)
            numerator, denominator = numerator / common, denominator / common
        scale = denominator.leading_coefficient()
        return Quotient(numerator, denominator) if scale == 1 else Quotient(numerator / scale, denominator / scale)

    def _added(self, terms: list[Quotient]) -> list[Quotient]:
        """The sum, in several parts if its degree gets high. Adding in pairs keeps the operands alike in size."""
        finished: list[Quotient] = []
        while len(terms) > 1:
            pairs, terms = zip(terms[::2], terms[1::2]), terms[len(terms) // 2 * 2 :]
            for x, y in pairs:
                if x.denominator == y.denominator:
                    terms.append(self._reduced(x.numerator + y.numerator, x.denominator))
                    continue
                common = x.denominator.gcd(y.denominator)
                u, v = x.denominator / common, y.denominator / common
                total = self._reduced(x.numerator * v + y.numerator * u, x.denominator * v)
                (finished if total.denominator.total_degree() > _COMBINED_DEGREE else terms).append(total)
        return terms + finished

    def _whole_power(self, base: Value, exponent: int, place: str) -> Value:
        if exponent <= 0 and (self.is_zero(base) or (self._has_sums(base) and self.expression(base) == 0)):
            raise InputError(f"{place}: division by zero at these values")
        if isinstance(base, Quotient) and _can_raise(base, exponent):
            top, bottom = base.numerator, base.denominator
            if abs(exponent) > 1:
                with located(lambda: place):
                    _check_power(max(map(height, top.coeffs() + bottom.coeffs())), exponent)
            if exponent < 0 and top.degrees()[0] > 0:
                conjugate = 2 * top.subs({0: 0}) - top
                top, bottom = (top * conjugate) % self._circle, bottom * conjugate
            top, bottom = (top, bottom) if exponent >= 0 else (bottom, top)
            return self._reduced(top ** abs(exponent), bottom ** abs(exponent))
        return self._function("Pow", [base, sympy.Integer(exponent)], place)

    def _has_sums(self, value: Value) -> bool:
        """Whether it has a variable such as u = −s − t, through which it may be 0 unknown to FLINT."""
        degrees = value.numerator.degrees() if isinstance(value, Quotient) else ()
        return any(degree > 0 and not x.is_Atom for degree, x in zip(degrees, self._variables))

    def _function(self, name: str, values: list[Value], place: str) -> sympy.Expr:
        """SymPy works out 2^n, Γ(n) and ζ(n) at once, so their arguments are limited."""
        arguments = list(map(self.expression, values))
        with located(lambda: place):
            if name in ("Pow", "exp", "gamma", "zeta"):
                constant = arguments[-1].as_coeff_Add()[0]
                largest = max(abs(x.as_coeff_Mul()[0]) for x in (constant, *sympy.Add.make_args(arguments[-1])))
                limits.check("an exponent, or the argument of Gamma or Zeta,", largest, MAX_EXPONENT)
                if name == "Pow":
                    _check_power(height(arguments[0].as_coeff_Mul()[0]), int(largest))
            value = getattr(sympy, name)(*arguments)
            if value in (sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
                raise InputError("a function or a power is infinite at these values")
        is_cut = name in ("log", "sqrt") or (name == "Pow" and not arguments[1].is_Integer)
        if is_cut and arguments[0].is_Rational and arguments[0] < 0:
            warn(f"{place}: a negative number gets the phase +pi here, as in Mathematica; that of -s - i0 is -pi")
        return value

    def _product_of_variables(self, exponents: Exponents) -> sympy.Expr:
        return sympy.Mul(*(x ** int(k) for x, k in zip(self._variables, exponents) if k))

    def _as_sympy(self, polynomial: fmpq_mpoly) -> sympy.Expr:
        terms = [(as_sympy(number), self._symbols(exponents)) for exponents, number in polynomial.terms()]
        if not all(x.is_Atom for x in self._variables):
            return sympy.Add(*(number * symbols for number, symbols in terms))
        products = [_term(*term) for term in reversed(terms)]
        if len(products) <= _SORTED_TERMS:
            products.sort(key=cmp_to_key(sympy.Basic.compare))
        return sympy.Add(*products, evaluate=False)  # no two terms are alike, so there is nothing to collect

    def _reciprocal(self, denominator: fmpq_mpoly) -> sympy.Expr:
        if len(denominator) > _FACTORED_TERMS or denominator.total_degree() > _COMBINED_DEGREE:
            return 1 / self._as_sympy(denominator)
        scale, factors = denominator.factor()
        return sympy.Mul(as_sympy(1 / scale), *(self._as_sympy(x) ** -int(power) for x, power in factors))


def _term(number: sympy.Rational, symbols: sympy.Expr) -> sympy.Expr:
    """Their product, without the questions that SymPy would ask about each new number."""
    if number is sympy.S.One or symbols is sympy.S.One:
        return symbols if number is sympy.S.One else number
    return sympy.Mul(number, *sympy.Mul.make_args(symbols), evaluate=False)


def _complex_rational(value: sympy.Expr) -> fmpq_poly | None:
    real, rest = value.as_coeff_Add()
    imaginary, unit = rest.as_coeff_Mul()
    return fmpq_poly([as_fmpq(real), as_fmpq(imaginary)]) if rest == 0 or unit is sympy.I else None


def _is_plain(polynomial: fmpq_mpoly) -> bool:
    """Whether it has no variable but I, D and ε."""
    return max(polynomial.degrees()[len(_FIXED) :], default=0) <= 0


def _is_cheap(p: fmpq_mpoly, q: fmpq_mpoly) -> bool:
    """Whether their product is about as small as they are."""
    if min(len(p), len(q)) <= 1:
        return True
    if _is_plain(p) and _is_plain(q):
        return bool(p.total_degree() + q.total_degree() <= _COMBINED_DEGREE)
    return min(len(p), len(q)) <= _GROWTH and max(len(p), len(q)) <= _SORTED_TERMS


def _can_raise(base: Quotient, exponent: int) -> bool:
    """Whether the power stays small."""
    parts, size = (base.numerator, base.denominator), abs(exponent)
    if exponent < 0 and base.numerator.degrees()[0] > 0 and not _is_plain(base.numerator):
        return False
    return size <= 1 or all(
        size * p.total_degree() <= _COMBINED_DEGREE
        and (_is_plain(p) or comb(len(p) + size - 1, size) <= _GROWTH * len(p))
        for p in parts
    )


def _check_power(bits: int, exponent: int) -> None:
    limits.check("the number of digits in a power", bits * abs(exponent) * 3 // 10, MAX_POWER_DIGITS)
