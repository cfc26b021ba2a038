"""Rational functions in FLINT's polynomials, kept as products so that determinants are never multiplied out.

The first variable of every polynomial is the imaginary unit. It is squared to −1 only to decide whether a sum is zero
and on the way back to SymPy, so that a determinant with complex entries still cancels as a whole.
"""

from functools import reduce
from math import prod
from typing import Any

from flint import fmpq_mpoly

from dctsym.core import limits
from dctsym.core.rationals import as_fmpq
from dctsym.errors import LimitError

# A product is refused if it would have more terms before anything cancels, or would take more multiplications of terms,
# since FLINT cannot be interrupted. Neither limit affects a result that is given.
_MAX_WORKING_TERMS = 2_000_000
_MAX_PAIRS = 10**8


class Irreducible:
    """An irreducible polynomial, normalized as FLINT's `factor` does, that can be the key of a dict."""

    __slots__ = ("_hash", "polynomial")

    def __init__(self, polynomial: fmpq_mpoly) -> None:
        self.polynomial = polynomial
        self._hash = hash((len(polynomial), polynomial.degrees(), polynomial.leading_coefficient()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Irreducible) and self.polynomial == other.polynomial

    def __hash__(self) -> int:
        return self._hash


Exponents = dict[Irreducible, int]


class RationalFunction:
    """rest · ∏ factor^exponent. No factor with a negative exponent divides `rest`."""

    __slots__ = ("factors", "rest")

    def __init__(self, rest: fmpq_mpoly, factors: Exponents) -> None:
        if with_i_squared(rest).is_zero():
            rest, factors = 0 * rest, {}
        self.rest, self.factors = rest, {factor: n for factor, n in factors.items() if n}

    def factored(self) -> "RationalFunction":
        """The same function with a number as its `rest`."""
        if self.rest.is_constant():
            return self
        content, found = self.rest.factor()
        factors = {Irreducible(polynomial): int(n) for polynomial, n in found}
        return RationalFunction(self.rest.context().constant(content), _combined(self.factors, factors))

    def _like(self, other: Any) -> "RationalFunction":
        """Another rational function, or any exact rational, as an element of this one's field."""
        if isinstance(other, RationalFunction):
            return other
        return RationalFunction(self.rest.context().constant(as_fmpq(other)), {})

    def _common_factors(self, other: "RationalFunction") -> Exponents:
        return {f: min(self.factors.get(f, 0), other.factors.get(f, 0)) for f in self.factors | other.factors}

    def _beyond(self, common: Exponents) -> list[fmpq_mpoly]:
        """The polynomials whose product is this function without the common factors."""
        return [self.rest, *(f.polynomial for f, n in common.items() for _ in range(self.factors.get(f, 0) - n))]

    def terms_in_sum(self, other: "RationalFunction") -> int:
        """A bound on the terms that are multiplied out to add the two, found without doing so."""
        common = self._common_factors(other)
        return _terms_in_product(self._beyond(common)) + _terms_in_product(other._beyond(common))

    def __add__(self, other: Any) -> "RationalFunction":
        other = self._like(other)
        if not (self and other):
            return self or other
        common = self._common_factors(other)
        total = reduce(_product, self._beyond(common)) + reduce(_product, other._beyond(common))
        # Only a denominator that both have to the same power can cancel.
        shared = [f for f, n in self.factors.items() if other.factors.get(f) == n]
        return RationalFunction(_cancel(total, common, shared), common)

    def __mul__(self, other: Any) -> "RationalFunction":
        other = self._like(other)
        factors = _combined(self.factors, other.factors)
        first, second = _cancel(self.rest, factors, other.factors), _cancel(other.rest, factors, self.factors)
        return RationalFunction(_product(first, second), factors)

    def __pow__(self, exponent: int) -> "RationalFunction":
        base = self.factored()
        number = base.rest.leading_coefficient() ** exponent
        return RationalFunction(base._like(number).rest, {f: n * exponent for f, n in base.factors.items()})

    def __neg__(self) -> "RationalFunction":
        return RationalFunction(-self.rest, self.factors)

    def __sub__(self, other: Any) -> "RationalFunction":
        return self + -other

    def __truediv__(self, other: Any) -> "RationalFunction":
        return self * self._like(other) ** -1

    __radd__ = __add__
    __rmul__ = __mul__

    def __bool__(self) -> bool:
        return not self.rest.is_zero()

    def _key(self) -> tuple[Any, ...]:
        unique = self.factored()
        return unique.rest.leading_coefficient(), frozenset(unique.factors.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RationalFunction) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


def with_i_squared(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    """The polynomial with i² replaced by −1. Its terms are in lexicographic order."""
    if polynomial.is_zero() or polynomial.monomial(0)[0] < 2:
        return polynomial
    return polynomial % (polynomial.context().gen(0) ** 2 + 1)


def too_large() -> LimitError:
    return LimitError(
        f"a symbolic coefficient exceeds the limit of {limits.RESULT_TERMS} terms; "
        "first give numbers to some symbols with `at`"
    )


def _combined(first: Exponents, second: Exponents) -> Exponents:
    return first | {factor: first.get(factor, 0) + n for factor, n in second.items()}


def _cancel(polynomial: fmpq_mpoly, factors: Exponents, candidates: Any) -> fmpq_mpoly:
    """The polynomial without those candidates that are denominators in `factors`, which is updated."""
    for factor in candidates:
        while factors[factor] < 0 and not polynomial.is_constant():
            quotient, remainder = divmod(polynomial, factor.polynomial)
            if not remainder.is_zero():
                break
            polynomial = quotient
            factors[factor] += 1
    return polynomial


def _product(first: fmpq_mpoly, second: fmpq_mpoly) -> fmpq_mpoly:
    if len(first) * len(second) > _MAX_PAIRS or len(product := first * second) > _MAX_WORKING_TERMS:
        raise too_large()
    return product


def _terms_in_product(polynomials: list[fmpq_mpoly]) -> int:
    dense = prod(int(sum(degrees)) + 1 for degrees in zip(*(p.degrees() for p in polynomials)))
    return min(dense, prod(map(len, polynomials)))
