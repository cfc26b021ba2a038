"""Logarithms in one spelling, so that equal ones cancel, and on the side of the cut that −i0 chooses."""

from collections.abc import Set

import sympy

# Primes up to this size get a logarithm of their own. It affects only how a formula is spelt.
_LARGEST_PRIME = 1000


def log_below(x: sympy.Expr) -> sympy.Expr:
    """log(x − i0). Where x may be negative this is −log(1/x), since SymPy's logarithm takes its cut from above."""
    positive, rest = _split(x)
    return positive + (sympy.log(rest) if rest.is_number and sympy.im(rest) != 0 else -sympy.log(1 / rest))


def root_below(x: sympy.Expr) -> sympy.Expr:
    """√(x − i0)."""
    return sympy.sqrt(x) if x.is_positive or (x.is_number and sympy.im(x) != 0) else 1 / sympy.sqrt(1 / x)


def respelt(x: sympy.Expr, masses: Set[sympy.Expr], scale: sympy.Expr) -> sympy.Expr:
    """Users' log x in that spelling. The scale μ² is positive, and a mass squared has its −i0."""
    for n in (1, -1):
        if scale.free_symbols and not (x / scale**n).free_symbols & scale.free_symbols:
            positive, rest = _split(scale)
            return n * (positive + sympy.log(rest)) + respelt(x / scale**n, masses, sympy.S.One)
    positive, rest = _split(x)
    return positive + (log_below(rest) if any(_split(mass)[1] == rest for mass in masses) else sympy.log(rest))


def _split(x: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The logarithm of the factors of x that are certainly positive, and the product of the others."""
    logarithms, rest = [], sympy.S.One
    if x.is_Add and x.free_symbols:
        x = sympy.factor(x)
    for factor in sympy.Mul.make_args(x):
        base, exponent = factor.as_base_exp()
        if factor.is_Rational and factor != 0:
            primes = sympy.factorrat(abs(factor), limit=_LARGEST_PRIME)
            logarithms += [n * sympy.log(prime) for prime, n in primes.items()]
            rest *= sympy.sign(factor)
        elif base.is_extended_real and (base.is_positive or base.is_negative) and exponent.is_Integer:
            logarithms.append(exponent * sympy.log(abs(base)))
            rest *= sympy.sign(base) ** exponent
        elif factor.is_positive:
            logarithms.append(sympy.expand_log(sympy.log(factor)))
        else:
            rest *= factor
    return sympy.Add(*logarithms), sympy.expand(rest)
