"""An integral as a term of a SymPy expression, which can be differentiated and expanded in its kinematics."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any
from zlib import crc32

import sympy

from dctsym.core import limits
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import Kinematics, Powers, numbers
from dctsym.kinematics.point import lines_of
from dctsym.numerators import decompose
from dctsym.results.rational_factors import is_rational, without_floats
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic.calculus import derivatives, numerators
from dctsym.symbolic.calculus.landau import is_analytic
from dctsym.symbolic.calculus.singularities import has_taylor_series
from dctsym.symbolic.display import as_text, latex
from dctsym.symbolic.terms.family import FamilyAtom, family_of, fixed
from dctsym.symbolic.terms.guards import REGULATORS, WaryOfNamesakes, in_epsilon, is_asked_in_passing, read_regulators

_SHOWN_NUMERATOR = 40  # characters; a longer numerator is printed by its start and a checksum

Terms = dict["FeynmanIntegral", sympy.Expr]  # a sum, as the coefficient of each integral


class FeynmanIntegral(WaryOfNamesakes):
    """An integral as a function of the dimension and of its family's symbols; `Family.integral` makes one.

    An exact number substituted for a symbol goes into the family, as with `Family.at`. Anything else stays an argument.
    A number for D or ε is refused, since the integral may have a pole there.

    >>> import dctsym
    >>> bubble = dctsym.Family(["l^2 - msq", "(l+p)^2"], ["l"], ["p"], {"p^2": "s"})
    >>> term = bubble.integral((2, 1), shift=2).subs("msq", 1)
    >>> term, term.powers, term.dimension, term.values
    (I[2,1](D + 2, s), (2, 1), D + 2, {s: s})
    """

    is_commutative = True
    is_number = False

    def __new__(cls, family: FamilyAtom, powers: Iterable[int], dimension: Any, *values: Any) -> "FeynmanIntegral":
        """The last argument of a finished term is that of `guards`. SymPy hands it back whenever it rebuilds one."""
        dimension, regulators = sympy.sympify(dimension, strict=True), REGULATORS
        if values and isinstance(values[-1], sympy.Tuple):
            values, regulators = values[:-1], read_regulators(values[-1], dimension)
        given = dict(zip(family.symbols, (sympy.sympify(value, strict=True) for value in values)))
        if exact := tuple((symbol, value) for symbol, value in given.items() if cls._absorbs(value)):
            family = fixed(family, exact)
        free = (given[symbol] for symbol in family.symbols)
        return super().__new__(cls, family, sympy.Tuple(*powers), dimension, *free, regulators)

    @staticmethod
    def _absorbs(value: sympy.Expr) -> bool:
        return not value.free_symbols and is_rational(value)

    @property
    def family(self) -> FamilyAtom:
        """For dctsym's own modules; not part of the public interface."""
        return self.args[0]

    @property
    def numerator(self) -> str | None:
        """The text of the numerator, if there is one."""
        return self.family.numerator

    @property
    def powers(self) -> Powers:
        """The power of each line."""
        return tuple(map(int, self.args[1]))

    @property
    def dimension(self) -> sympy.Expr:
        """D, or D plus a shift."""
        return self.args[2]

    @property
    def values(self) -> dict[sympy.Symbol, sympy.Expr]:
        """What stands for each symbol that the family has left."""
        return dict(zip(self.family.symbols, self.args[3:-1]))

    @property
    def kinematics(self) -> Kinematics:
        return self.family.kinematics

    @property
    def is_reducible(self) -> bool:
        """Whether this is a one-loop or fixed-branch integral without a linear line in the denominator."""
        return self.kinematics.is_fixed_branch and not self.kinematics.linear_denominators(self.powers)

    def numeric_family(self) -> FamilyAtom:
        """The family with the values, which must be numbers, put in."""
        values = tuple((s, numbers.exact(x, f"the value of {s}")) for s, x in self.values.items())
        return fixed(self.family, values) if values else self.family

    def rational_values(self) -> tuple[tuple[sympy.Symbol, sympy.Expr], ...]:
        """The values, which must be rational functions. Their symbols keep their assumptions."""
        values = {symbol: without_floats(value) for symbol, value in self.values.items()}
        for value in values.values():
            if value.has(D, epsilon):
                raise UnsupportedError(f"the kinematics of {self} must not depend on the dimension")
            if value.has(sympy.nan, sympy.zoo):
                raise InputError(f"the kinematics of {self} have a division by zero")
            if not is_rational(value):
                raise UnsupportedError(
                    f"the argument {value} of {self} is not a rational function; use a symbol in its place and "
                    "substitute afterwards, or write a mass squared as m**2 to be rid of its root"
                )
        return tuple(values.items())

    def matrix(self) -> sympy.ImmutableMatrix:
        """R with the `rational_values` put in."""
        return _substituted(self.kinematics.R, self.rational_values())

    def scalars(self) -> Terms:
        """The integral as a sum of those that the solvers take.

        At one loop or fixed X they have no numerators and no negative powers. Otherwise only a D in the numerator of
        a shifted integral is taken out: here it is the integral's dimension, and for `branches` the unshifted one.
        """
        kinematics, numerator = self.kinematics, self.numerator
        if kinematics.is_fixed_branch and (numerator is not None or min(self.powers) < 0):
            terms = decompose(kinematics, self.powers, numerator, with_linear=True).items()
            return {self._sibling(*key): self._at_values(c) for key, c in terms}
        if numerator is not None and self.dimension != D and D in numerators.symbols_of(kinematics, numerator):
            return self._in_monomials()
        return {self: sympy.S.One}

    def _in_monomials(self) -> Terms:
        """The integral as a sum of those whose numerator, if they have one, is a monomial free of symbols."""
        if self.kinematics.is_fixed_branch or self.numerator is None:
            return self.scalars()
        terms = numerators.monomials(self.kinematics, self.numerator).items()
        return {self._sibling(self.powers, 0, monomial): self._at_values(c) for monomial, c in terms}

    def _at_values(self, coefficient: sympy.Expr) -> sympy.Expr:
        """A function of the family's symbols and D, at this term's arguments."""
        return coefficient.xreplace(self.values | {D: self.dimension, epsilon: self.args[-1][1]})

    def _sibling(self, powers: Powers, shift: Any, monomial: numerators.Monomial = ()) -> "FeynmanIntegral":
        """Another integral of the family, at the same arguments."""
        return self._with(family_of(self.kinematics, powers, numerators.as_text(monomial)), powers, shift, self.values)

    def _with(self, family: FamilyAtom, powers: Powers, shift: Any, values: dict[Any, Any]) -> "FeynmanIntegral":
        arguments = (values.get(symbol, symbol) for symbol in family.symbols)
        return self.func(family, powers, self.dimension + shift, *arguments, self.args[-1])

    def _slope(self, symbol: sympy.Symbol) -> Terms:
        """The derivative in one of the family's symbols, for a term of `_in_monomials`."""
        kinematics, powers = self.kinematics, self.powers
        if self.is_reducible:
            steps = derivatives.at_fixed_branch(kinematics, powers, symbol).items()
            loops = kinematics.loops
            return {self._sibling(nu, sympy.Rational(2 * n, loops)): self._at_values(c) for (nu, n), c in steps}
        (monomial,) = numerators.monomials(kinematics, self.numerator)
        found = derivatives.of_feynman_integral(kinematics, powers, monomial, symbol).items()
        return {self._sibling(nu, shift, rest): self._at_values(c) for (nu, rest, shift), c in found}

    def _refuse_regulator(self, x: sympy.Symbol) -> None:
        if self.dimension.has(x) or self.args[-1].has(x):
            raise in_epsilon()

    def _eval_is_meromorphic(self, x: sympy.Symbol, point: sympy.Expr) -> None:
        self._refuse_regulator(x)
        super()._eval_is_meromorphic(x, point)

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr | None:
        return self._eval_derivative_n_times(x, 1)

    def _eval_derivative_n_times(self, x: sympy.Symbol, n: Any) -> sympy.Expr | None:
        if self.dimension.has(x) or not isinstance(n, int | sympy.Integer):
            return None
        if self.args[-1].has(x):
            if is_asked_in_passing():
                return None
            raise in_epsilon()
        limits.check("the order of a derivative", n, limits.POWER)
        terms = self._in_monomials()
        for _ in range(n):
            terms = _differentiated(terms, x)
        return _sum(terms)

    def _eval_nseries(self, x: sympy.Symbol, n: Any, logx: Any = None, cdir: Any = 0) -> sympy.Expr:
        self._refuse_regulator(x)
        if not self.has(x):
            return self
        terms, count = self._in_monomials(), max(int(sympy.ceiling(n)), 0)
        if pole := max((_order_of_pole(c, x) for c in terms.values()), default=0):  # as a projector brings
            terms = {term: sympy.cancel(c * x**pole) for term, c in terms.items()}
        limits.check("the order of a Taylor series", count + pole, limits.POWER)
        for term in terms:
            term._require_analytic(x)
        series = []
        for k in range(count + pole):
            terms = _differentiated(terms, x) if k else terms
            at_zero = {term: c.xreplace({x: sympy.S.Zero}) for term, c in terms.items()}
            coefficient = _sum(at_zero).xreplace({x: sympy.S.Zero})
            if coefficient.has(sympy.nan, sympy.zoo):
                raise self._no_series()
            series.append(coefficient * x ** (k - pole) / sympy.factorial(k))
        return sympy.Add(*series, sympy.Order(x**count, x))

    def _eval_as_leading_term(self, x: sympy.Symbol, logx: Any = None, cdir: Any = 0) -> sympy.Expr:
        """SymPy asks this of any symbol in passing, so a singular integral stands for itself instead of refusing."""
        self._refuse_regulator(x)
        try:
            value = self._eval_nseries(x, 1).removeO()
        except UnsupportedError:
            return self
        return self if value == 0 else value.as_leading_term(x)

    def _require_analytic(self, x: sympy.Symbol) -> None:
        kinematics, values = self.kinematics, self.rational_values()
        masses = (mass.xreplace(dict(values)) for mass in kinematics.masses_squared or ())
        in_masses = frozenset().union(*(mass.free_symbols for mass in masses))
        if self.is_reducible:
            lines = lines_of(self.powers)
            R, branches = self.matrix().extract(list(lines), list(lines)), tuple(kinematics.branches[i] for i in lines)
            if len(set(branches)) == kinematics.branch_count and not _is_analytic(R, branches, x, in_masses):
                raise self._no_series()
        elif not _has_taylor_series(kinematics, tuple(int(nu > 0) for nu in self.powers), values, x, in_masses):
            raise self._no_series()

    def _no_series(self) -> UnsupportedError:
        return UnsupportedError(
            f"the integral with the powers {self.powers} has no Taylor series at this point: it is a threshold or "
            "another Landau singularity, or a scale vanishes or grows without bound there. Expand in a small invariant "
            "instead of a large mass. For derivatives taken in D dimensions, as on a mass shell, use diff and then subs"
        )

    def _sympystr(self, printer: Any) -> str:
        name, arguments = self._head()
        return f"{name}({', '.join(map(printer._print, arguments))})"

    def _pretty(self, printer: Any) -> Any:
        name, arguments = self._head()
        return printer._helper_print_function(self.func, arguments, func_name=name)

    def _latex(self, printer: Any) -> str:
        name, arguments = self._head(typeset=True)
        return rf"{name}\left({', '.join(map(latex, arguments))}\right)"

    def _head(self, typeset: bool = False) -> tuple[str, Sequence[sympy.Expr]]:
        """The name and the arguments that are shown."""
        label = ",".join(map(str, self.powers))
        if (text := self.numerator) is not None:
            text = "".join(text.split())
            if len(text) > _SHOWN_NUMERATOR:
                text = f"{text[: _SHOWN_NUMERATOR // 2]}...{crc32(text.encode()):08x}"
            label += rf";\,{as_text(text)}" if typeset else f"; {text}"
        return f"I_{{{label}}}" if typeset else f"I[{label}]", self.args[2:-1]


def integral(
    kinematics: Kinematics, powers: Iterable[Any] | None = None, shift: Any = 0, numerator: str | None = None
) -> FeynmanIntegral:
    """The integral with these powers and this numerator in D + shift dimensions, as a term of SymPy expressions.

    This is `Family.integral`, for the `kinematics` of a family. The powers are all ones by default. In the text of the
    numerator, D is the dimension of the integral, shift included.

    >>> import dctsym
    >>> sunrise = dctsym.Family(["k^2 - msq", "l^2", "(k+l+p)^2"], ["k", "l"], ["p"], {"p^2": "s"})
    >>> dctsym.symbolic.integral(sunrise.kinematics, (2, 1, 1), numerator="k*l")
    I[2,1,1; k*l](D, msq, s)
    """
    given = kinematics.read_powers(powers)
    if kinematics.loops > 1 and kinematics.is_fixed_branch:
        kinematics.require_quadratic(given)
    if not isinstance(numerator, str | None):
        raise InputError("the numerator must be text: in a SymPy product, (l*p)^2 and l^2*p^2 cannot be told apart")
    family = family_of(kinematics, given, numerator)
    return FeynmanIntegral(family, given, D + read_shift(shift), *family.symbols)


def read_shift(shift: Any) -> int:
    """Users' shift of the dimension, checked."""
    steps = numbers.whole_number(shift, "shift")
    limits.check("the size of shift", abs(steps), limits.DIMENSION)
    return steps


def _differentiated(terms: Terms, x: sympy.Symbol) -> Terms:
    """The derivative of a sum of terms from `_in_monomials`, by the chain rule."""
    parts = defaultdict(list)
    for term, coefficient in terms.items():
        parts[term].append(coefficient.diff(x))
        for symbol, value in term.values.items():
            if (inner := value.diff(x)) != 0:
                for other, factor in term._slope(symbol).items():
                    parts[other].append(coefficient * inner * factor)
        limits.check("the number of integrals in a derivative", len(parts), limits.SYSTEM_SIZE)
    found = {term: sympy.expand_mul(sympy.Add(*coefficients)) for term, coefficients in parts.items()}
    return {term: coefficient for term, coefficient in found.items() if coefficient != 0}


def _sum(terms: Terms) -> sympy.Expr:
    """The sum of terms from `_in_monomials`. Monomials whose coefficients differ by a number join into one numerator.

    That makes the sum several times shorter, and the time of SymPy's `series` grows with the square of its length.
    """
    alike: dict[tuple[Any, ...], dict[FeynmanIntegral, sympy.Rational]] = defaultdict(dict)
    for term, coefficient in terms.items():
        number, rest = coefficient.as_content_primitive()
        sign = -1 if rest.could_extract_minus_sign() else 1
        if rest != 0:
            alike[term.powers, term.dimension, sign * rest][term] = sign * number
    found = []
    for (powers, _, rest), group in alike.items():
        (first, number), *others = group.items()
        if others:
            text = numerators.sum_as_text({term.numerator: c / number for term, c in group.items()})
            values = {symbol: value for term in group for symbol, value in term.values.items()}
            first = first._with(family_of(first.kinematics, powers, text), powers, 0, values)
        found.append(sympy.Mul(number, rest, first))
    return sympy.Add(*found)


def _order_of_pole(coefficient: sympy.Expr, x: sympy.Symbol) -> int:
    """That of a rational function at x = 0."""
    if not coefficient.xreplace({x: sympy.S.Zero}).has(sympy.nan, sympy.zoo) or not is_rational(coefficient):
        return 0
    return int(sympy.Poly(sympy.denom(sympy.cancel(coefficient)), x).monoms()[-1][0])


_is_analytic = lru_cache(maxsize=256)(is_analytic)


@lru_cache(maxsize=256)
def _has_taylor_series(
    kinematics: Kinematics, corner: Powers, values: Any, x: sympy.Symbol, masses: frozenset[sympy.Symbol]
) -> bool:
    return has_taylor_series(kinematics, corner, dict(values), x, masses)


@lru_cache(maxsize=64)
def _substituted(R: sympy.ImmutableMatrix, values: tuple[tuple[sympy.Symbol, sympy.Expr], ...]) -> Any:
    return R.xreplace(dict(values)).applyfunc(numbers.normal_form)
