"""Truncated Laurent series of balls."""

from collections.abc import Iterable
from operator import add

from flint import acb, acb_poly

from dctsym.errors import InputError
from dctsym.flow.precision import coefficients


class BallSeries:
    """Σ terms[j] ε^(start + j), known through ε^order. Leading terms that are exactly 0 are dropped.

    Sums and products keep only the orders that are known. They use the working precision.
    """

    __slots__ = ("start", "terms")

    def __init__(self, start: int, terms: Iterable[acb]) -> None:
        found = list(terms)
        while found and found[0].is_zero():
            start += 1
            del found[0]
        self.start, self.terms = start, found

    @classmethod
    def zero(cls, order: int) -> "BallSeries":
        return cls(order + 1, [])

    @property
    def order(self) -> int:
        return self.start + len(self.terms) - 1

    def __getitem__(self, k: int) -> acb:
        return acb(0) if k < self.start else self.terms[k - self.start]

    def truncated(self, order: int) -> "BallSeries":
        if order < self.start:
            return BallSeries.zero(order)
        return BallSeries(self.start, self.terms[: order - self.start + 1])

    def rescaled(self, factor: int) -> "BallSeries":
        """The series with ε replaced by factor·ε."""
        if factor == -1:
            return BallSeries(self.start, [-term if k % 2 else term for k, term in enumerate(self.terms, self.start)])
        return BallSeries(self.start, (term * acb(factor) ** k for k, term in enumerate(self.terms, self.start)))

    def conjugate(self) -> "BallSeries":
        """The complex conjugate, for a real ε."""
        return BallSeries(self.start, (term.conjugate(exact=True) for term in self.terms))

    def __add__(self, other: "BallSeries") -> "BallSeries":
        first, second = (self, other) if self.start <= other.start else (other, self)
        lead = second.start - first.start
        return BallSeries(first.start, [*first.terms[:lead], *map(add, first.terms[lead:], second.terms)])

    def __mul__(self, other: "BallSeries | acb | int") -> "BallSeries":
        if not isinstance(other, BallSeries):
            return BallSeries(self.start, (term * other for term in self.terms))
        length = min(len(self.terms), len(other.terms))
        product = acb_poly(self.terms[:length]) * acb_poly(other.terms[:length])
        return BallSeries(self.start + other.start, coefficients(product, length))

    def reciprocal(self) -> "BallSeries":
        if not self.terms or self.terms[0].contains(0):
            raise InputError("division by a series whose leading coefficient cannot be told from 0")
        inverse = [1 / self.terms[0]]
        for n in range(1, len(self.terms)):
            inverse.append(-inverse[0] * sum(self.terms[j] * inverse[n - j] for j in range(1, n + 1)))
        return BallSeries(-self.start, inverse)
