"""An integral as a term of a SymPy expression, which can be differentiated and expanded in its kinematics."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import sympy

from dctsym.core import limits
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import Kinematics, Powers, numbers
from dctsym.kinematics.point import lines_of
from dctsym.numerators import decompose
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic.calculus.derivatives import derivative
from dctsym.symbolic.calculus.landau import is_analytic
from dctsym.symbolic.display import latex

_IN_EPSILON = "to expand integrals in epsilon or D, use dctsym.refine or dctsym.expand"


class FamilyAtom(sympy.Atom):
    """Kinematics inside an expression. They are equal if they define the same integrals, however they were made.

    R does not determine a linear line, nor a numerator beyond one loop. So the momenta count for an integral that is
    `routed`, and the symbols of linear lines for one `with_linear`.
    """

    __slots__ = ("kinematics", "routed", "with_linear")
    kinematics: Kinematics
    with_linear: bool
    routed: bool

    def __new__(cls, kinematics: Kinematics, with_linear: bool = False, routed: bool = False) -> "FamilyAtom":
        family = super().__new__(cls)
        family.kinematics, family.with_linear, family.routed = kinematics, with_linear, routed
        return family

    def __getnewargs__(self) -> tuple[Kinematics, bool, bool]:
        return self.kinematics, self.with_linear, self.routed

    def like(self, kinematics: Kinematics) -> "FamilyAtom":
        return FamilyAtom(kinematics, self.with_linear, self.routed)

    @property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        k = self.kinematics
        return tuple(sorted(k.linear_symbols.union(k.symbols), key=str)) if self.with_linear else k.symbols

    def _hashable_content(self) -> tuple[Any, ...]:
        k = self.kinematics
        momenta = (k.linear, k.routing, k.masses_squared, k.branch_parameters, self.with_linear) if self.routed else ()
        U = sympy.S.One if k.is_fixed_branch else k.U
        return (sympy.Tuple(*k.R), U, k.branches, k.loops, k.factors, str(momenta))

    def _sympystr(self, printer: Any) -> str:
        return f"<family of {len(self.kinematics.branches)} lines>"


class FeynmanIntegral(sympy.Expr):
    """An integral as a function of the dimension and of its family's symbols; `Family.integral` makes one.

    An exact number substituted for a symbol goes into the family, as with `Family.at`. Anything else stays an argument.
    """

    is_commutative = True
    is_number = False

    def __new__(cls, family: FamilyAtom, powers: Iterable[int], dimension: Any, *values: Any) -> "FeynmanIntegral":
        given = dict(zip(family.symbols, (sympy.sympify(value, strict=True) for value in values)))
        if fixed := tuple((symbol, value) for symbol, value in given.items() if cls._absorbs(value)):
            family = _fix(family, fixed)
        free = (given[symbol] for symbol in family.symbols)
        return super().__new__(cls, family, sympy.Tuple(*powers), sympy.sympify(dimension, strict=True), *free)

    @staticmethod
    def _absorbs(value: sympy.Expr) -> bool:
        return not value.free_symbols and is_rational(value)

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
        return dict(zip(self.args[0].symbols, self.args[3:]))

    @property
    def kinematics(self) -> Kinematics:
        return self.args[0].kinematics

    def numeric_kinematics(self) -> Kinematics:
        """The kinematics with the values, which must be numbers, put in."""
        values = tuple((s, numbers.exact(x, f"the value of {s}")) for s, x in self.values.items())
        return _fix(self.args[0], values).kinematics if values else self.kinematics

    def matrix(self) -> sympy.ImmutableMatrix:
        """R with the values put in, which must be rational functions. Their symbols keep their assumptions."""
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
        return _substituted(self.kinematics.R, tuple(values.items()))

    def scalars(self) -> dict["FeynmanIntegral", sympy.Expr]:
        """The integral as a sum of those without negative powers, unless the branch parameters are integrated over."""
        if min(self.powers) >= 0 or not self.kinematics.is_fixed_branch:
            return {self: sympy.S.One}
        terms = decompose(self.kinematics, self.powers).items()
        return {self._sibling(*key): c.xreplace(self.values | {D: self.dimension}) for key, c in terms}

    def _sibling(self, powers: Powers, shift: Any) -> "FeynmanIntegral":
        family, values = _family(self.kinematics, powers), self.values
        return self.func(family, powers, self.dimension + shift, *(values[symbol] for symbol in family.symbols))

    def diff(self, *symbols: Any, **assumptions: Any) -> sympy.Expr:
        self._refuse_false_constant(symbols)
        return super().diff(*symbols, **assumptions)

    def series(self, x: Any = None, *arguments: Any, **options: Any) -> Any:
        self._refuse_false_constant([x])
        return super().series(x, *arguments, **options)

    def _refuse_false_constant(self, variables: Iterable[Any]) -> None:
        """SymPy takes a term for constant in every symbol that it does not hold, though ε is in D."""
        held = self.free_symbols
        for x in sympy.flatten(variables):
            if not isinstance(x, sympy.Symbol) or x.is_Dummy or x in held:
                continue
            if x == epsilon and D in held:
                raise UnsupportedError(_IN_EPSILON)
            if any(symbol.name == x.name for symbol in held):
                raise InputError(
                    f"the {x} in {self} has other assumptions than your {x}, so SymPy takes them for two symbols; "
                    "use the one from the term's free_symbols, or from family.symbols"
                )

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr | None:
        return self._eval_derivative_n_times(x, 1)

    def _eval_derivative_n_times(self, x: sympy.Symbol, n: Any) -> sympy.Expr | None:
        if self.dimension.has(x) or not isinstance(n, int | sympy.Integer):
            return None
        limits.check("the order of a derivative", n, limits.POWER)
        terms = self.scalars()
        for _ in range(n):
            terms = _differentiated(terms, x)
        return _sum(terms)

    def _eval_nseries(self, x: sympy.Symbol, n: Any, logx: Any = None, cdir: Any = 0) -> sympy.Expr:
        terms, count = self.scalars(), max(int(sympy.ceiling(n)), 0)
        limits.check("the order of a Taylor series", count, limits.POWER)
        for term in terms:
            term._require_analytic(x)
        series = sympy.Order(x**count, x)
        for k in range(count):
            terms = _differentiated(terms, x) if k else terms
            coefficient = _sum(terms).xreplace({x: sympy.S.Zero})
            if coefficient.has(sympy.nan, sympy.zoo):
                raise self._no_series()
            series += coefficient * x**k / sympy.factorial(k)
        return series

    def _eval_as_leading_term(self, x: sympy.Symbol, logx: Any = None, cdir: Any = 0) -> sympy.Expr:
        """SymPy asks this of any symbol in passing, so a singular integral stands for itself instead of refusing."""
        try:
            return self if (value := self._eval_nseries(x, 1).removeO()) == 0 else value
        except UnsupportedError:
            return self

    def _require_analytic(self, x: sympy.Symbol) -> None:
        if self.dimension.has(x):
            raise UnsupportedError(_IN_EPSILON)
        if not self.kinematics.is_fixed_branch:
            raise UnsupportedError("beyond one loop, only fixed-branch integrals have Taylor series here; give X")
        lines = lines_of(self.powers)
        branches = tuple(self.kinematics.branches[line] for line in lines)
        if len(set(branches)) < self.kinematics.branch_count:
            return
        masses = (mass.xreplace(self.values) for mass in self.kinematics.masses_squared or ())
        in_masses = frozenset().union(*(mass.free_symbols for mass in masses))
        if not _is_analytic(self.matrix().extract(list(lines), list(lines)), branches, x, in_masses):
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
        return ("I_{%s}" if typeset else "I[%s]") % ",".join(map(str, self.powers)), self.args[2:]


def integral(kinematics: Kinematics, powers: Iterable[Any] | None = None, shift: Any = 0) -> FeynmanIntegral:
    """The integral with these powers in D + shift dimensions."""
    given = kinematics.read_powers(powers)
    family = _family(kinematics, given)
    return FeynmanIntegral(family, given, D + read_shift(shift), *family.symbols)


def read_shift(shift: Any) -> int:
    """Users' shift of the dimension, checked."""
    steps = numbers.whole_number(shift, "shift")
    limits.check("the size of shift", abs(steps), limits.DIMENSION)
    return steps


def is_rational(x: sympy.Expr) -> bool:
    """Whether x is a rational function of its symbols, with Gaussian rationals as coefficients."""
    if x.is_Atom:
        return bool(x.is_Rational or x.is_Symbol or x is sympy.I)
    return bool(x.is_Add or x.is_Mul or (x.is_Pow and x.exp.is_Integer)) and all(map(is_rational, x.args))


def without_floats(x: sympy.Expr) -> sympy.Expr:
    """Each float as the decimal that it stands for."""
    return x.xreplace({number: numbers.exact(number) for number in x.atoms(sympy.Float)})


def _family(kinematics: Kinematics, powers: Powers) -> FamilyAtom:
    with_linear = any(powers[line] for line, _ in kinematics.linear)
    return FamilyAtom(kinematics, with_linear, with_linear or (kinematics.loops > 1 and min(powers) < 0))


def _differentiated(terms: dict[FeynmanIntegral, sympy.Expr], x: sympy.Symbol) -> dict[FeynmanIntegral, sympy.Expr]:
    parts = defaultdict(list)
    for term, coefficient in terms.items():
        parts[term].append(coefficient.diff(x))
        values = term.values
        for symbol, value in values.items():
            if (slope := value.diff(x)) != 0:
                for (powers, steps), factor in derivative(term.kinematics, term.powers, symbol).items():
                    other = term._sibling(powers, sympy.Rational(2 * steps, term.kinematics.loops))
                    parts[other].append(coefficient * slope * factor.xreplace(values))
        limits.check("the number of integrals in a derivative", len(parts), limits.SYSTEM_SIZE)
    found = {term: sympy.expand_mul(sympy.Add(*coefficients)) for term, coefficients in parts.items()}
    return {term: coefficient for term, coefficient in found.items() if coefficient != 0}


def _sum(terms: dict[FeynmanIntegral, sympy.Expr]) -> sympy.Expr:
    return sympy.Add(*(coefficient * term for term, coefficient in terms.items()))


_is_analytic = lru_cache(maxsize=256)(is_analytic)


@lru_cache(maxsize=64)
def _substituted(R: sympy.ImmutableMatrix, values: tuple[tuple[sympy.Symbol, sympy.Expr], ...]) -> Any:
    return R.xreplace(dict(values)).applyfunc(numbers.normal_form)


@lru_cache(maxsize=64)
def _fix(family: FamilyAtom, values: tuple[tuple[sympy.Symbol, sympy.Expr], ...]) -> FamilyAtom:
    return family.like(family.kinematics.at(dict(values)))
