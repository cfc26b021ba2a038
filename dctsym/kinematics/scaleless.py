"""Which integrals are 0 because they have no scale. This is the one place where that is decided.

A Feynman integral is ∫ ∏ dx x^(ν − 1)·(U + F)^(−D/2), up to gamma functions. Suppose that the rescaling
x_α → t^(k_α)·x_α multiplies every monomial of U + F by the same t^c. Then the integral is t^(k·ν − c·D/2) times itself,
and so it is 0 unless c and k·ν both vanish. Only light-like linear lines allow c = 0, and if k·ν = 0 too, the integral
has a rapidity divergence.

A fixed-branch integral allows no rescaling, since the parameters of each branch have a fixed sum. It is scaleless only
if F vanishes identically.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from flint import fmpz_mat


def is_scaleless(monomials: Iterable[Sequence[int]], powers: Sequence[int]) -> bool:
    """Whether a Feynman integral is 0, given the exponents of the monomials of U + F and the powers of the same lines.

    With all powers given as 0, the answer is whether the sector vanishes for any powers and any numerator.

    >>> is_scaleless([(1, 0), (0, 1)], (1, 1))  # a massless bubble at p² = 0, where U + F = x₁ + x₂
    True
    >>> is_scaleless([(1, 0), (0, 1), (1, 1)], (1, 1))
    False
    """
    # The vectors (k, −c) are the null space of `rows`. The two further rows ask for k·ν = 0 and for c = 0.
    rows = [[*monomial, 1] for monomial in monomials]
    further = [[*powers, 0], [*(0 for _ in powers), 1]]
    return not rows or bool(fmpz_mat(rows + further).rank() > fmpz_mat(rows).rank())


def is_scaleless_at_fixed_branch(R: Sequence[Sequence[Any]], branches: Sequence[int], lines: Sequence[int]) -> bool:
    """Whether F = ½ yᵀRy vanishes identically in the sector of these lines. R may lie in any exact field.

    F is quadratic, so it is enough that it vanishes at one corner of the simplices with its first and second
    differences along their edges.
    """
    corner = {branches[line]: line for line in lines}
    if sum(R[alpha][beta] for alpha in corner.values() for beta in corner.values()):
        return False
    gradient = {alpha: sum(R[alpha][beta] for beta in corner.values()) for alpha in lines}
    edges = [(line, corner[branches[line]]) for line in lines]
    if any(gradient[alpha] - gradient[base] for alpha, base in edges):
        return False
    return not any(R[a][c] - R[a][d] - R[b][c] + R[b][d] for a, b in edges for c, d in edges)
