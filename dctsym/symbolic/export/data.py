"""Expressions as plain data for JSON. Reading builds objects from a fixed list of heads, and executes nothing.

A rational is its text, and anything else a list of a head and its arguments. The families and the numerators of the
terms are listed once beside that tree, and a term names them by their places.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import comb
from typing import Any

import sympy
from flint import fmpq

from dctsym.core import limits
from dctsym.core.rationals import as_sympy
from dctsym.errors import InputError, UnsupportedError
from dctsym.kinematics import Kinematics, matrices, numbers
from dctsym.kinematics.options import Options
from dctsym.kinematics.propagators import from_propagators
from dctsym.kinematics.record import record
from dctsym.kinematics.values import read_symbol
from dctsym.symbolic.formulas.bubble import Bubble
from dctsym.symbolic.formulas.cuts import AboveCut
from dctsym.symbolic.formulas.masters import Label, MasterCoefficient
from dctsym.symbolic.terms.family import FamilyAtom, family_of
from dctsym.symbolic.terms.integral import FeynmanIntegral
from dctsym.symbolic.terms.one_loop import OneLoopIntegral, general_family
from dctsym.symbolic.terms.polynomial import exportable

_CONSTANTS = {name: getattr(sympy, name) for name in ("I", "pi", "E", "EulerGamma", "Catalan", "oo")}
_NAMES = """
    Add Mul Pow exp log sin cos tan cot sec csc asin acos atan sinh cosh tanh asinh acosh atanh
    gamma polygamma factorial binomial beta RisingFactorial zeta polylog re im arg sign Abs conjugate
"""
_FUNCTIONS = {name: getattr(sympy, name) for name in _NAMES.split()}
_RATIONAL = re.compile(r"-?[0-9]+(/[1-9][0-9]*)?")


def to_json(expression: Any) -> dict[str, Any]:
    """A SymPy expression or matrix with its terms, as lists, dicts and text. `save` writes this to a .json file.

    >>> import dctsym
    >>> from dctsym.symbolic import from_json, to_json
    >>> tadpole = dctsym.Family(["l^2 - msq"], ["l"]).integral()
    >>> from_json(to_json(tadpole / dctsym.D)) == tadpole / dctsym.D
    True
    """
    writer = _Writer()
    tree = writer.node(exportable(expression))
    return {"families": list(map(_family_data, writer.families)), "numerators": list(writer.numerators), "tree": tree}


def from_json(data: Mapping[str, Any]) -> Any:
    """The expression or matrix that `to_json` described in `data`. Data of another shape raises InputError.

    >>> import dctsym
    >>> dctsym.symbolic.from_json({"families": [], "numerators": [], "tree": ["Mul", "1/2", ["pi"]]})
    pi/2
    """
    try:
        return _Reader(list(map(_read_family, data["families"])), data["numerators"]).node(data["tree"])
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, RecursionError) as error:
        raise InputError(f"the expression is damaged ({type(error).__name__}: {str(error)[:200]})") from None


class _Writer:
    def __init__(self) -> None:
        self.families: dict[Kinematics, int] = {}
        self.numerators: dict[str, int] = {}

    def node(self, x: Any) -> Any:
        if isinstance(x, sympy.MatrixBase):
            return ["Matrix", x.rows, x.cols, *map(self.node, x)]
        if x.is_Rational:
            return numbers.text(x)
        if x.is_Float:
            sign, mantissa, exponent, _ = x._mpf_
            return ["Float", f"{(-1) ** sign * int(mantissa):x}", exponent, x._prec]
        if type(x) is sympy.Symbol:
            return ["Symbol", x.name, x._assumptions_orig]
        if isinstance(x, OneLoopIntegral):
            return ["OneLoopIntegral", list(x.powers), *map(self.node, x.args[2:])]
        if isinstance(x, FeynmanIntegral):
            family = self.families.setdefault(x.kinematics, len(self.families))
            numerator = None if x.numerator is None else self.numerators.setdefault(x.numerator, len(self.numerators))
            values = {symbol.name: self.node(value) for symbol, value in x.values.items()}
            return ["Integral", family, numerator, list(x.powers), values, *map(self.node, (x.dimension, x.args[-1]))]
        if isinstance(x, MasterCoefficient):
            branches, *label = x.label.__getnewargs__()
            return ["MasterCoefficient", [list(branches), *label], *map(self.node, x.args[1:])]
        if isinstance(x, Bubble):
            return ["Bubble", *map(self.node, x.args[1:])]
        if x.func in (*_FUNCTIONS.values(), AboveCut, sympy.Order, sympy.Tuple):
            return [x.func.__name__, *map(self.node, x.args)]
        if name := next((name for name, constant in _CONSTANTS.items() if x is constant), None):
            return [name]
        raise UnsupportedError(f"JSON has no place for {type(x).__name__}; save the expression for Mathematica instead")


class _Reader:
    def __init__(self, families: list[Kinematics], numerators: list[str]) -> None:
        self.families, self.numerators = families, numerators
        # Nothing is evaluated, so that a damaged file cannot ask for a number such as 10^(10^10).
        self.heads: dict[str, Callable[..., Any]] = {
            name: partial(function, evaluate=False) for name, function in _FUNCTIONS.items()
        }
        self.heads |= {"Order": sympy.Order, "Tuple": sympy.Tuple, "Bubble": partial(Bubble, None)}
        self.heads["AboveCut"] = lambda argument: sympy.Expr.__new__(AboveCut, argument)

    def node(self, data: Any) -> Any:
        match data:
            case str() if _RATIONAL.fullmatch(data):
                return as_sympy(fmpq(data))
            case ["Matrix", int(rows), int(columns), *entries] if rows * columns == len(entries):
                return sympy.ImmutableMatrix(rows, columns, list(map(self.node, entries)))
            case ["Float", str(mantissa), int(exponent), int(bits)]:
                whole = int(mantissa, 16)
                return sympy.Float._new((int(whole < 0), abs(whole), exponent, whole.bit_length()), bits, zero=False)
            case ["Symbol", str(name), dict(assumptions)]:
                return sympy.Symbol(name, **assumptions)
            case ["OneLoopIntegral", list(powers), *arguments] if len(arguments) == comb(len(powers) + 1, 2) + 2:
                limits.check("the number of propagators", len(powers), limits.LINES)
                family = general_family(len(powers))
                return OneLoopIntegral(family, family.kinematics.read_powers(powers), *map(self.node, arguments))
            case ["Integral", int(family), int() | None as numerator, list(powers), dict(values), *further]:
                return self._integral(self.families[family], numerator, powers, values, *further)
            case ["MasterCoefficient", [list(branches), int(loops), int(k), int(lowest), normalization], *arguments]:
                pattern = tuple(numbers.whole_number(branch, "a branch") for branch in branches)
                label = Label(pattern, loops, k, lowest, Options.read(normalization=normalization).normalization)
                return MasterCoefficient(label, *map(self.node, arguments))
            case [str(name)] if name in _CONSTANTS:
                return _CONSTANTS[name]
            case [str(name), *arguments] if name in self.heads:
                return self.heads[name](*map(self.node, arguments))
        raise InputError(f"the expression has a part that dctsym does not write: {data!r:.60}")

    def _integral(
        self, kinematics: Kinematics, number: int | None, powers: Any, values: dict[str, Any], *further: Any
    ) -> FeynmanIntegral:
        given, named = kinematics.read_powers(powers), {read_symbol(name): self.node(x) for name, x in values.items()}
        family = family_of(kinematics, given, None if number is None else self.numerators[number])
        if named.keys() != {*family.symbols}:  # a value has removed a symbol from the numerator since the term was made
            family = FamilyAtom(kinematics, family.routed, family.numerator, frozenset(named))
        dimension, regulators = map(self.node, further)
        return FeynmanIntegral(family, given, dimension, *(named[symbol] for symbol in family.symbols), regulators)


def _family_data(kinematics: Kinematics) -> dict[str, Any]:
    """The family as it was defined, and the values that `at` has given since. A numerator may name their symbols."""
    data = {
        "definition": record(kinematics.origin or kinematics),
        "values": [[symbol.name, numbers.text(value)] for symbol, value in kinematics.values],
    }
    if kinematics.branch_parameters and kinematics.is_fixed_branch:
        data["X"] = list(map(numbers.text, kinematics.branch_parameters))
    return data


def _read_family(data: Mapping[str, Any]) -> Kinematics:
    definition = data["definition"]
    if "R" in definition:
        origin = matrices.from_matrix(definition["R"], definition["branch_sizes"], definition["loops"])
    else:
        keys = ("propagators", "loop_momenta", "external_momenta", "scalar_products")
        origin = from_propagators(*(definition[key] for key in keys))
    values = tuple((read_symbol(name), numbers.exact(text)) for name, text in data["values"])
    own = {symbol: value for symbol, value in reversed(values) if symbol in origin.known_symbols}
    found = origin.at(own, data.get("X"))
    if found.values == values:
        return found
    found = replace(found, values=values)
    object.__setattr__(found, "origin", origin)
    return found
