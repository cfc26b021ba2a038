"""Cancelling a numerator of several loops against the denominators, so that what is left brings as few y as it can.

Each y in the shift of the loop momenta raises a power, and so lengthens the flow. The shift of l·n holds y_α only if
n·(q_α − q_origin) ≠ 0. So the irreducible products are taken with vectors n that are transverse to most lines.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from math import gcd

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpz_mat

from dctsym.core.rationals import as_fmpq
from dctsym.equations.system import lowered
from dctsym.kinematics.point import Powers, lines_of
from dctsym.numerators.polynomials import Polynomials

_MOST_SUBSETS = 1000  # of the lines, in the search for transverse vectors. It affects only the time.

Vector = tuple[int, ...]
Divisors = list[tuple[fmpq_mpoly, dict[int, fmpq_mpoly]]]


class Cancellation(Polynomials):
    """The polynomials of a family of several loops, with the cancellation that suits its Feynman integrals."""

    def sectors(self, numerator: fmpq_mpoly, powers: Powers) -> Iterator[tuple[Powers, fmpq_mpoly, list[int]]]:
        """The powers that cancelling leads to, the numerator that is left there, and an origin for each branch."""
        level = {powers: numerator}
        while level:
            lower: dict[Powers, fmpq_mpoly] = defaultdict(self.zero)
            for nu, rest in level.items():
                branches: dict[Vector, list[int]] = defaultdict(list)
                quadratic = [line for line in lines_of(nu) if line in self.quadratic]
                for line in quadratic:
                    branches[self.routing.a[line]].append(line)
                if self.routing.rank(quadratic) < len(self.routing.loop_momenta) or rest.is_zero():
                    continue
                divisors = self._divisors(lines_of(nu))
                kept, origins = self._transverse(_reduced(rest, divisors), list(branches.values()), divisors)
                rest -= kept
                for divisor, weights in divisors:
                    quotient, rest = divmod(rest, divisor)
                    for line, weight in weights.items():
                        lower[lowered(nu, line)] += quotient * weight
                yield nu, kept + rest, origins
            level = lower

    def _transverse(
        self, rest: fmpq_mpoly, branches: list[list[int]], divisors: Divisors
    ) -> tuple[fmpq_mpoly, list[int]]:
        """A polynomial that differs from `rest` by multiples of the denominators, and the origins that suit it."""
        routing, origins = self.routing, [lines[0] for lines in branches]
        entries = [*routing.products, *(x for lines in branches for line in lines for x in routing.q[line])]
        if any(any(ns[: self.loop_count]) and sum(ns) > 1 for divisor, _ in divisors for ns in divisor.monoms()):
            return rest, origins  # a product of the loop momenta has a symbol for its coefficient
        is_product = len(branches) == len(routing.loop_momenta)
        if is_product or not any(rest.degrees()[: self.loop_count]) or not all(x.is_Rational for x in entries):
            return rest, origins
        gram = fmpq_mat([[as_fmpq(x) for x in row] for row in routing.products.tolist()])
        lowered_q = {i: fmpq_mat([[as_fmpq(x) for x in routing.q[i]]]) * gram for lines in branches for i in lines}

        def classes(vectors: Sequence[Vector], lines: list[int]) -> list[tuple[fmpq, ...]]:
            return [tuple(sum(x * y for x, y in zip(lowered_q[i].entries(), n)) for n in vectors) for i in lines]

        def cost(n: Vector) -> tuple[int, int]:
            return -sum(max(Counter(classes([n], lines)).values()) for lines in branches), sum(map(abs, n))

        differences = [lowered_q[i] - lowered_q[j] for lines in branches for i, j in combinations(lines, 2)]
        gens, forms, vectors = self.ring.gens(), [], []
        rows: list[list[fmpq]] = []
        for n in sorted(_null_vectors(differences, gram.nrows()), key=cost):
            for lines in branches:
                weights = dict(zip(routing.loop_momenta + routing.external_momenta, routing.a[lines[0]] + n))
                products = ((x, l, p) for x, (l, p) in zip(gens, self.pairs) if p in routing.external_momenta)
                form = sum(x * weights[l] * weights[p] for x, l, p in products)
                row = [_reduced(form, divisors).derivative(i).leading_coefficient() for i in range(self.loop_count)]
                if fmpq_mat([*rows, row]).rank() > len(rows):
                    forms.append(form)
                    rows.append(row)
                    vectors.append(n)
        # Each irreducible product is a combination of the forms, up to denominators and a constant.
        if not rows:
            return rest, origins
        columns = [next(i for i, x in enumerate(row) if x) for row in fmpq_mat(rows).rref()[0].tolist()]
        inverse, images = fmpq_mat([[row[i] for i in columns] for row in rows]).inv().tolist(), list(gens)
        for i, weights_of_forms in zip(columns, inverse):
            image = sum(form * weight for form, weight in zip(forms, weights_of_forms))
            images[i] = image + gens[i] - _reduced(image, divisors)
        for b, lines in enumerate(branches):
            found = classes(vectors, lines)
            origins[b] = lines[found.index(max(found, key=found.count))]
        return rest.compose(*images), origins


def _reduced(polynomial: fmpq_mpoly, divisors: Divisors) -> fmpq_mpoly:
    for divisor, _ in divisors:
        polynomial %= divisor
    return polynomial


def _null_vectors(rows: list[fmpq_mat], size: int) -> set[Vector]:
    """The unit vectors, and those that some of the rows annihilate."""
    found = {tuple(int(i == j) for j in range(size)) for i in range(size)}
    whole = [row.numer_denom()[0].entries() for row in rows]
    subsets = (subset for count in range(size - 1, 0, -1) for subset in combinations(whole, count))
    for subset in islice(subsets, _MOST_SUBSETS):
        basis, nullity = fmpz_mat(list(subset)).nullspace()
        for column in basis.transpose().tolist()[:nullity]:
            divisor = gcd(*map(int, column))
            found.add(tuple(int(x) // divisor for x in column))
    return found
