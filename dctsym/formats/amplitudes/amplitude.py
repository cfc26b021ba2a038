"""An amplitude that has been read, and the SymPy expression that it gives at some values."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import sympy

from dctsym.errors import InputError, warn
from dctsym.family import Family
from dctsym.formats.amplitudes.coefficients import Coefficients, Value
from dctsym.formats.amplitudes.homogeneity import check_scales
from dctsym.formats.amplitudes.names import Families, meaning, symbol_names
from dctsym.formats.amplitudes.source import Source
from dctsym.formats.amplitudes.statements import Table, read_sum, read_table
from dctsym.formats.amplitudes.syntax import Mentions
from dctsym.formats.amplitudes.tree import Combination, Integral, Integrals
from dctsym.formats.entries import located
from dctsym.kinematics.values import Rules, read_values

File = str | os.PathLike[str]
_log = logging.getLogger(__name__)


def read_expression(
    path: File,
    families: Mapping[Any, Family],
    rules: File | Iterable[File] | None = None,
    *,
    name: str | int | None = None,
    values: Mapping[Any, Any] | None = None,
) -> sympy.Expr:
    """The sum of integrals in a file of Mathematica, FeynCalc or FORM, as a SymPy expression for `dctsym.expand`.

    Integrals may be written box[1,1,0], box(1,1,0), j[box,1,1,0], GLI[box,{1,1,0}] or G[1,{1,1,0}]. In coefficients,
    d and D become `dctsym.D`, and eps becomes `dctsym.epsilon`. Nothing in a file is executed. docs/amplitudes.md
    lists all that is read.

    Args:
        path: The file with the sum.
        families: The `Family` for each name or number in the files. Values that a family has been given with `at`
            go into the coefficients too, which is much quicker than `subs` on the result.
        rules: A reduction table of Kira or FIRE, or a list of them, to be applied to the sum.
        name: Which expression to take if the file has several, by its name or by its number from 1.
        values: Values for symbols of the coefficients and of the families, as `Family.at` takes them.

    >>> import dctsym, pathlib, tempfile
    >>> bubble = dctsym.Family(["l^2 - msq", "(l+p)^2 - msq"], ["l"], ["p"], {"p^2": "s"})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "amplitude.m")
    ...     _ = path.write_text("(d - 4)*s*bubble[1,1]")
    ...     amplitude = dctsym.read_expression(path, {"bubble": bubble.at(s=3, msq=1)})
    >>> complex(dctsym.expand(amplitude)[0])
    (-6+0j)
    """
    if not isinstance(families, Mapping):
        raise InputError('families must map the names in the file to families, as in {"box": family}')
    tables = [] if rules is None else list(rules) if isinstance(rules, list | tuple) else [rules]
    amplitude = Amplitude.read(_path(path, "path"), Families(families), [_path(x, "rules") for x in tables], name)
    given = read_values(values)
    if unknown := {symbol.name for symbol in given} - amplitude.names(given.values()):
        raise InputError(f"neither the file nor a family has the symbol {', '.join(sorted(unknown))}")
    return amplitude.expression(given)


def _path(file: Any, what: str) -> Path:
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"{what} must be the name of a file, not a {type(file).__name__}")
    return Path(file)


@dataclass(frozen=True)
class Amplitude:
    """A sum, and the rules that it leads to. A rule stands before all those for the integrals on its right side."""

    combination: Combination
    rules: Table
    families: Sequence[Family]
    mentions: Mentions
    table_mentions: Mentions
    is_mathematica: bool

    @classmethod
    def read(cls, path: Path, families: Families, tables: Sequence[Path], name: str | int | None) -> "Amplitude":
        source = Source.read(path)
        _, combination, mentions = read_sum(source, families, name)
        _log.info("%s has %d integrals and %d symbols", path, len(mentions.integrals), len(mentions.symbols))
        table, table_mentions = Table(), Mentions()
        for file in tables:
            rules, more = read_table(Source.read(file), families)
            table, table_mentions = rules | table, table_mentions | more
            _log.info("%s has %d rules", file, len(rules))
        needed = _needed_rules(combination, table, table_mentions)
        if tables and table_mentions.integrals.keys().isdisjoint(mentions.integrals):
            warn(f"no integral of {path} stands in {', '.join(map(str, tables))}, so no rule was applied")
        mentions |= table_mentions
        for symbol in mentions.symbols.keys() & families.numbers.keys():
            if not families.has_symbol(symbol):
                raise InputError(f"{mentions.symbols[symbol]}: the powers of {symbol} must follow it, in brackets")
        return cls(combination, needed, families.distinct, mentions, table_mentions, source.has_square_calls)

    def names(self, values: Iterable[sympy.Expr] = ()) -> set[str]:
        """All that can take a value: the symbols of the files, of the families, and of these values."""
        mentioned = ({symbol.name for symbol in value.free_symbols} for value in values)
        return set(self.mentions.symbols).union(*map(symbol_names, self.families), *mentioned)

    def expression(self, values: Rules) -> sympy.Expr:
        """The reduced sum, with these values and those of the families put in."""
        families = self._families_at(values)
        check_scales(self.rules, self.table_mentions, families)
        coefficients = Coefficients(self.meanings(families, values), self.mentions.divisors)
        reduced = self._reduced(coefficients)
        terms = {}
        for integral in {integral for integrals in reduced for integral in integrals}:
            with located(lambda: self.mentions.integrals[integral]):  # noqa: B023
                terms[integral] = families[integral.family].integral(integral.powers)
        _log.info("the amplitude is a sum over %d integrals", len(terms))
        products = (sympy.Mul(coefficients.expression(c), *map(terms.get, each)) for each, c in reduced.items())
        return sympy.Add(*products)

    def meanings(self, families: Sequence[Family], values: Rules) -> dict[str, sympy.Expr]:
        """What each symbol of the files stands for."""
        found = {}
        for name, place in self.mentions.symbols.items():
            with located(lambda: place):  # noqa: B023
                found[name] = meaning(name, families, values, self.is_mathematica)
        return found

    def _families_at(self, values: Rules) -> list[Family]:
        for symbol, value in values.items():
            holders = (family for family in self.families if symbol.name in symbol_names(family))
            own = {dict(family.kinematics.values).get(symbol, symbol) for family in holders}
            if len(own) == 1 and (fixed := own.pop()).xreplace(values) != value:
                raise InputError(f"{symbol} is given the value {value}, but has the value {fixed} in the families")
        return [
            family.at({symbol: x for symbol, x in values.items() if symbol in family.kinematics.known_symbols})
            for family in self.families
        ]

    def _reduced(self, coefficients: Coefficients) -> dict[Integrals, Value]:
        """The coefficient of each product of masters. Those that are 0 are left out."""
        parts: dict[Integrals, list[Value]] = defaultdict(list)
        holders: dict[Integral, set[Integrals]] = defaultdict(set)  # the products in which an integral stands

        def add(integrals: Integrals, value: Value) -> None:
            parts[integrals].append(value)
            for integral in integrals:
                holders[integral].add(integrals)

        for integrals, node in self.combination.items():
            add(integrals, coefficients.of(node))
        for integral, rule in self.rules.items():
            while holders[integral]:
                if (integrals := holders[integral].pop()) not in parts:
                    continue
                if coefficients.is_zero(value := coefficients.sum(parts.pop(integrals))):
                    continue
                others = list(integrals)
                others.remove(integral)
                for masters, node in rule.items():
                    add(tuple(sorted([*others, *masters])), coefficients.product([value, coefficients.of(node)]))
        sums = {integrals: coefficients.sum(terms) for integrals, terms in parts.items()}
        return {integrals: value for integrals, value in sums.items() if not coefficients.is_zero(value)}


def _needed_rules(combination: Combination, table: Table, mentions: Mentions) -> Table:
    """The rules for the integrals of the sum, for the integrals in those rules, and so on."""
    leads_to: dict[Integral, list[Integral]] = {}
    waiting = [integral for integrals in combination for integral in integrals if integral in table]
    while waiting:
        if (integral := waiting.pop()) not in leads_to:
            leads_to[integral] = [other for integrals in table[integral] for other in integrals if other in table]
            waiting += leads_to[integral]
    try:
        order = list(TopologicalSorter(leads_to).static_order())
    except CycleError as cycle:
        integral = cycle.args[1][0]
        raise InputError(
            f"{mentions.integrals[integral]}: the rules for the integral with the powers {integral.powers} "
            "lead back to it"
        ) from None
    return {integral: table[integral] for integral in reversed(order)}
