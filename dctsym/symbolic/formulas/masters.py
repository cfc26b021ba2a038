"""A master integral apart from any family, and the coefficients of its series as SymPy functions."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import chain, groupby, islice, permutations, product
from typing import Any, ClassVar, NamedTuple

import mpmath
import numpy as np
import sympy
from mpmath import libmp

from dctsym.errors import PoleError, UnsupportedError
from dctsym.front import routes
from dctsym.kinematics import Kinematics, numbers
from dctsym.kinematics.options import Options
from dctsym.kinematics.point import Lines
from dctsym.results.laurent import warn_of_unproved_zero
from dctsym.results.rational_factors import is_rational, without_floats
from dctsym.results.symbols import D
from dctsym.results.text import digits_that_hold, real_and_imag
from dctsym.symbolic.display import latex
from dctsym.symbolic.formulas.cuts import marked
from dctsym.symbolic.terms.family import FamilyAtom
from dctsym.symbolic.terms.guards import WaryOfNamesakes
from dctsym.symbolic.terms.integral import FeynmanIntegral
from dctsym.symbolic.terms.one_loop import (
    OneLoopIntegral,
    arguments_of,
    general_family,
    pairs,
    plain_kinematics,
    scalar_name,
)

# So many orders of the lines are compared. With fewer, two equal masters may be written apart, which is still right.
_ORDERINGS = 720
# The leading term of a Taylor series is sought among so many powers; if it is not found, SymPy is told of none.
_LEADING_POWERS = 8
# A coefficient that seems to be 0 is computed so often, with twice the digits each time, before a warning says so.
_ATTEMPTS = 4


class Master(NamedTuple):
    """The integral with all powers 1 in D dimensions. Equal integrals have their lines in the same order.

    The arguments are those of `pv` at one loop, and otherwise the upper triangle of R, row by row.
    """

    arguments: tuple[sympy.Expr, ...]
    branches: tuple[int, ...]
    loops: int

    @classmethod
    def of(cls, kinematics: Kinematics, lines: Lines) -> "Master":
        R, branches = kinematics.R.extract(list(lines), list(lines)), [kinematics.branches[line] for line in lines]
        places = _places(len(lines), kinematics.loops)
        entries = dict(zip(places, arguments_of(R) if kinematics.loops == 1 else (R[place] for place in places)))
        entries |= {(j, i): x for (i, j), x in entries.items()}
        ranked = sorted(set(entries.values()), key=lambda x: (x != 0, sympy.default_sort_key(x)))
        rank = {place: ranked.index(x) for place, x in entries.items()}

        def key(order: Sequence[int]) -> tuple[tuple[int, ...], list[int]]:
            renumbered = list(dict.fromkeys(branches[line] for line in order))
            return tuple(renumbered.index(branches[line]) for line in order), [
                rank[order[i], order[j]] for i, j in places
            ]

        pattern, ranks = min(map(key, _orderings(rank, len(lines))))
        return cls(tuple(ranked[k] for k in ranks), pattern, kinematics.loops)

    def term(self) -> FeynmanIntegral:
        kind = OneLoopIntegral if self.loops == 1 else FeynmanIntegral
        return kind(self._family(), (1,) * len(self.branches), D, *self.arguments)

    def kinematics(self) -> Kinematics:
        family = self._family()
        R = family.kinematics.R.xreplace(dict(zip(family.symbols, self.arguments)))
        return plain_kinematics(R.applyfunc(numbers.normal_form), self.branches, self.loops)

    def _family(self) -> FamilyAtom:
        return general_family(len(self.branches)) if self.loops == 1 else _general_family(self.branches, self.loops)


def _places(lines: int, loops: int) -> list[tuple[int, int]]:
    """The pair of lines that each argument belongs to."""
    if loops == 1:
        return pairs(lines) + [(line, line) for line in range(lines)]
    return [(i, j) for i in range(lines) for j in range(i, lines)]


def _orderings(rank: dict[tuple[int, int], int], lines: int) -> Iterator[Sequence[int]]:
    """All orders of up to six lines. More are sorted by their entries, and only those that are alike are exchanged."""

    def colour(i: int) -> list[int]:
        return [rank[i, i], *sorted(rank[i, j] for j in range(lines))] if lines > 6 else []

    groups = (islice(permutations(group), _ORDERINGS) for _, group in groupby(sorted(range(lines), key=colour), colour))
    return islice((tuple(chain(*parts)) for parts in product(*groups)), _ORDERINGS)


@cache
def _general_family(branches: tuple[int, ...], loops: int) -> FamilyAtom:
    R = sympy.zeros(len(branches))
    for k, (i, j) in enumerate(_places(len(branches), loops), start=1):
        R[i, j] = R[j, i] = sympy.Symbol(f"argument{k:03}")
    return FamilyAtom(plain_kinematics(R, branches, loops))


class Label(sympy.Atom):
    """Which coefficient of which kind of master a function is. `lowest` is the power at which the series starts."""

    __slots__ = ("branches", "loops", "lowest", "normalization", "power")
    is_number = True

    def __new__(cls, branches: tuple[int, ...], loops: int, power: int, lowest: int, normalization: str) -> "Label":
        label = super().__new__(cls)
        label.branches, label.loops, label.power, label.lowest = branches, loops, power, lowest
        label.normalization = normalization if power > lowest else "standard"  # all agree on the leading coefficient
        return label

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.branches, self.loops, self.power, self.lowest, self.normalization

    _hashable_content = __getnewargs__

    def _sympystr(self, printer: Any) -> str:
        return f"Label{self.__getnewargs__()}"

    _sympyrepr = _sympystr


class OfAnIntegral(WaryOfNamesakes):
    """A coefficient of an integral's series in ε. Its derivatives and Taylor series are those of the integral.

    Those are sums of integrals, which have to be refined in their turn. `refinement` is built on this module, and so
    hands its function `coefficients` down as `refiner`.
    """

    is_commutative = True
    refiner: ClassVar[Callable[[sympy.Expr, int, str, sympy.Expr], dict[int, sympy.Expr]]]

    def _source(self) -> tuple[FeynmanIntegral, int, str, sympy.Expr]:
        """The integral, the power of ε, the normalization, and a term that is added to the coefficient."""
        raise NotImplementedError

    def _coefficient_of(self, integrals: sympy.Expr) -> sympy.Expr:
        _, power, normalization, _ = self._source()
        return OfAnIntegral.refiner(integrals, power, normalization, sympy.S.One).get(power, sympy.S.Zero)

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr:
        term, *_, added = self._source()
        return self._coefficient_of(term.diff(x)) + added.diff(x)

    def _eval_nseries(self, x: sympy.Symbol, n: Any, logx: Any = None, cdir: Any = 0) -> sympy.Expr:
        term, *_, added = self._source()
        series = term._eval_nseries(x, n)
        return self._coefficient_of(series.removeO()) + marked(added.nseries(x, n=n)) + (series.getO() or 0)

    def _eval_as_leading_term(self, x: sympy.Symbol, logx: Any = None, cdir: Any = 0) -> sympy.Expr:
        series = (self._eval_nseries(x, n).removeO() for n in range(1, _LEADING_POWERS))
        try:
            return next((terms for terms in series if terms != 0), self)
        except UnsupportedError:
            return self


class MasterCoefficient(OfAnIntegral, sympy.Function):
    """The coefficient of a power of ε in a master integral, at μ² = 1. `N` evaluates it once it has numbers."""

    def __new__(cls, label: Label, *arguments: Any, **options: Any) -> "MasterCoefficient":
        return sympy.Expr.__new__(cls, label, *(sympy.sympify(x, strict=True) for x in arguments))

    @property
    def label(self) -> Label:
        return self.args[0]

    def _source(self) -> tuple[FeynmanIntegral, int, str, sympy.Expr]:
        return self.term(), self.label.power, self.label.normalization, sympy.S.Zero

    def term(self) -> FeynmanIntegral:
        return Master(self.args[1:], self.label.branches, self.label.loops).term()

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        digits = libmp.prec_to_dps(prec) + 3
        # At a threshold, an error in an argument enters by its root.
        exact = (x if is_rational(x) else x.evalf(2 * digits + 10) for x in map(without_floats, self.args[1:]))
        value = _value(self.label, tuple(map(numbers.exact, exact)), digits + -digits % 10)
        real, imag = (sympy.Float(part._mpf_, precision=prec) if part else sympy.S.Zero for part in value)
        return real + sympy.I * imag

    @staticmethod
    def _imp_(label: tuple[Any, ...], *arguments: Any) -> Any:
        """What `lambdify` calls: a complex double for each point, by the exact route."""

        def value(*point: Any) -> complex:
            return complex(*_value(Label(*label), tuple(map(numbers.exact, point)), 17))

        return np.vectorize(value, [complex])(*arguments)[()]

    def _pythoncode(self, printer: Any) -> str:
        return f"{type(self).__name__}({self.label.__getnewargs__()}, {', '.join(map(printer._print, self.args[1:]))})"

    _numpycode = _mpmathcode = _lambdacode = _pythoncode

    def _sympystr(self, printer: Any) -> str:
        return f"{self._name()}({', '.join(map(printer._print, self.args[1:]))})"

    def _pretty(self, printer: Any) -> Any:
        return printer._helper_print_function(self.func, self.args[1:], func_name=self._name())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{self._name(typeset=True)}\left({', '.join(map(latex, self.args[1:]))}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _name(self, typeset: bool = False) -> str:
        label = self.label
        branches = "".join(str(b + 1) for b in label.branches)
        general = f"I_{{{branches}}}" if typeset else f"I{branches}"
        name = scalar_name(len(label.branches), typeset) if label.loops == 1 else general
        return f"{name}^{{({label.power})}}" if typeset else f"{name}[{label.power}]"


@lru_cache(maxsize=256)
def _value(label: Label, arguments: tuple[sympy.Expr, ...], digits: int) -> list[mpmath.mpf]:
    """The real and imaginary part, to so many digits of the larger, however small beside the lower orders."""
    kinematics, asked = Master(arguments, label.branches, label.loops).kinematics(), digits
    for _ in range(_ATTEMPTS):
        options = Options.read(order=label.power, digits=asked, normalization=label.normalization)
        (series,) = routes.laurent(kinematics, [(1,) * len(label.branches)], options, progress=False)
        if series.orders.start < min(label.lowest, label.power):
            raise PoleError(
                "at these values the master integral has poles that it lacks in general, so the refined expression "
                "does not hold; give the values before `refine`"
            )
        parts, error = real_and_imag(series[label.power]), series.error(label.power)
        held = [digits_that_hold(part, error) for part in parts]
        if max(held) >= digits - 1 or not error:
            break
        asked += digits + 2 - max(held) if any(held) else asked
    if not any(held):
        warn_of_unproved_zero(error)
    return [part if n else 0 for part, n in zip(parts, held)]
