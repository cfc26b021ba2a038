"""The constants that a number may be made of: their weights, their products, and the bases to search."""

import itertools
from collections.abc import Iterator, Sequence

import sympy

DEFAULT_CONSTANTS = (sympy.pi, sympy.zeta(3), sympy.zeta(5), sympy.log(2), sympy.EulerGamma)
LARGEST_BASIS = 64  # larger sets of products are not searched, so a relation among more is not found

Basis = tuple[sympy.Expr, ...]


def weight_of(constant: sympy.Expr) -> int:
    """The transcendental weight: 0 for a root, n for zeta(n) and Li_n, and 1 for anything unknown."""
    if constant.is_Rational or constant is sympy.I:
        return 0
    if constant.is_Add:
        return max(map(weight_of, constant.args))
    if constant.is_Mul:
        return sum(map(weight_of, constant.args))
    if constant.is_Pow and constant.exp.is_Rational:
        return int(sympy.ceiling(weight_of(constant.base) * abs(constant.exp)))
    if isinstance(constant, sympy.re | sympy.im):
        return weight_of(constant.args[0])
    if isinstance(constant, sympy.zeta | sympy.polylog) and constant.args[0].is_Integer:
        return max(int(constant.args[0]), 1)
    return 2 if constant is sympy.Catalan else 1


def bases(constants: Sequence[sympy.Expr], weight: int) -> list[Basis]:
    """The sets of products of constants to search, the smallest first.

    A small set needs few digits. So beside the set of all products there are those of one weight, those that are
    even or odd in pi, and those without Euler's constant, which is how Feynman integrals usually come out.
    """
    plain = tuple(dict.fromkeys([sympy.S.One, *constants]))
    found = [plain[:1], *((c,) for c in plain[1:]), plain]
    for generators in dict.fromkeys([tuple(c for c in constants if c is not sympy.EulerGamma), tuple(constants)]):
        so_far: list[sympy.Expr] = []
        for products in itertools.islice(_products_by_weight(generators), weight + 1):
            so_far += products
            for group in (products, so_far):
                found += [tuple(group), *map(tuple, sympy.sift(group, _is_odd_in_pi, binary=True))]
    return sorted((b for b in dict.fromkeys(found) if 0 < len(b) <= LARGEST_BASIS), key=len)


def _products_by_weight(constants: Sequence[sympy.Expr]) -> Iterator[list[sympy.Expr]]:
    """The products of weight 0, 1, 2, ... without rational factors, until there are too many to search."""
    roots = [sympy.S.One]
    for root in (c for c in constants if weight_of(c) == 0):
        roots = _distinct([*roots, *(root * other for other in roots)])[:LARGEST_BASIS]
    weights = {c: w for c in constants if (w := weight_of(c))}
    levels = [roots]
    while len(levels[-1]) <= 2 * LARGEST_BASIS:
        yield levels[-1]
        level = len(levels)
        levels.append(_distinct([c * p for c, w in weights.items() if w <= level for p in levels[level - w]]))


def _distinct(products: list[sympy.Expr]) -> list[sympy.Expr]:
    return list(dict.fromkeys(product.as_coeff_Mul()[1] for product in products))


def _is_odd_in_pi(product: sympy.Expr) -> bool:
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(product))
    return any(base is sympy.pi and exponent.is_odd for base, exponent in powers)
