"""The average of a one-loop numerator, which gives integrals in shifted dimensions. No Gram determinant is inverted."""

from collections.abc import Iterator, Sequence
from math import prod

import sympy
from flint import fmpq_mpoly

from dctsym.kinematics import Powers
from dctsym.kinematics.point import lines_of
from dctsym.numerators.polynomials import Polynomials
from dctsym.solver import Integral


def tensor_term(powers: Powers, pairs: int, indices: Sequence[int]) -> tuple[Integral, sympy.Rational]:
    """The coefficient of {g^pairs ∏ (q_α − q_0)^indices[α]} in a tensor integral, as one integral and its factor."""
    factor = sympy.Rational(-1, 2) ** pairs * prod(prod(range(nu, nu + n)) for nu, n in zip(powers, indices))
    return Integral(tuple(nu + n for nu, n in zip(powers, indices)), 2 * (pairs + sum(indices))), factor


class OneLoop(Polynomials):
    """The average over one loop momentum."""

    def average(self, numerator: fmpq_mpoly, powers: Powers) -> Iterator[tuple[Integral, fmpq_mpoly]]:
        """The integral of a polynomial in the l·p, with l = k − q_0 + Σ y_α (q_α − q_0) and the k contracted in pairs.

        Line 0 is the first quadratic one with a positive power, and a linear line 2l·v + w has v in place of q_α − q_0.
        A monomial in the y is a set of tensor indices.
        """
        first, *others = (line for line in lines_of(powers) if line in self.quadratic)
        images = list(self.ring.gens())
        for j, origin in enumerate(self.q_dot_p[first]):
            images[j + 1] = sum((self.y[a] * (self.q_dot_p[a][j] - origin) for a in others), -origin)
        for line in set(lines_of(powers)).difference(self.quadratic):
            v = [self.denominators[line].derivative(j) / 2 for j in range(1, self.loop_count)]
            for j, row in enumerate(self.gram, start=1):
                images[j] += self.y[line] * self._dot(v, row)
        start, end, pairs = self.loop_count, self.constant_start, 0
        while not numerator.is_zero():
            for indices, coefficient in self.collect(numerator.compose(*images), start, end).items():
                integral, factor = tensor_term(powers, pairs, indices)
                yield integral, coefficient * self.convert(factor)
            pairs += 1
            numerator = self._laplacian(numerator) / (2 * pairs)

    def _laplacian(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """∂²/∂l^μ ∂l_μ of a polynomial in the l·p."""
        gradient = [polynomial.derivative(j) for j in range(1, self.loop_count)]
        return sum((self._dot(row, gradient).derivative(j) for j, row in enumerate(self.gram, start=1)), self.zero())
