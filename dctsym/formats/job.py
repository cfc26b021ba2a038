"""What a file asks for: a family, a point, and which integrals to what accuracy."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from dctsym.errors import InputError, warn
from dctsym.family import Family
from dctsym.formats.entries import Entry
from dctsym.formats.prefactor import Prefactor
from dctsym.kinematics import Powers, grammar, numbers
from dctsym.kinematics.values import read_symbol, read_values, substitute


@dataclass(frozen=True)
class Missing:
    """What a file asks for in a way that cannot be followed. `message` says why, and how to give it instead."""

    message: str


@dataclass(frozen=True)
class Request:
    """Integrals, or None for the one with all powers 1, and the arguments of `Family.laurent` for them.

    `fixed` says that the value at the dimension is meant, and `warning` is due if the integrals are not chosen anew.
    `prefactor` multiplies each integral, and the order in `options` is then that of the product.
    """

    integrals: Sequence[Powers] | Missing | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    place: str = ""
    fixed: bool = False
    warning: str | None = None
    prefactor: Prefactor | Missing | None = None


@dataclass(frozen=True)
class Job:
    """`family` has its symbols free.

    `defaults` are values that only the command assumes, and `declared` are names that may take a value although the
    family lacks them. `gaps` says for a symbol why its value is not known. `unread` lists code that might change
    anything, and `signs` asks about each line whose i0 is in doubt. `name` is what an amplitude calls the family.
    """

    family: Family
    values: Mapping[str, Entry] = field(default_factory=dict)
    X: Sequence[str] | None = None
    requests: Sequence[Request] = (Request(),)
    defaults: Mapping[str, str] = field(default_factory=dict)
    declared: Sequence[str] = ()
    gaps: Mapping[str, str] = field(default_factory=dict)
    unread: Sequence[str] = ()
    signs: Mapping[int, str] = field(default_factory=dict)
    name: str = ""

    def names(self, changes: Iterable[str] = ()) -> set[str]:
        """All that can take a value: the family's symbols, and those in the values of the file and in `changes`."""
        mentioned = (numbers.exact(text).free_symbols for text in (*(x.text() for x in self.values.values()), *changes))
        return {symbol.name for symbol in self.family.kinematics.known_symbols.union(*mentioned)}.union(self.declared)

    def point(self, changes: Mapping[str, str] | None = None, X: Sequence[str] | None = None) -> Family:
        """The family at the file's values and X, except where others are given."""
        changed = {read_symbol(name).name: value for name, value in (changes or {}).items()}
        written = {name: entry.text() for name, entry in self.values.items()}
        values = read_values(written | changed)
        own = self.family.kinematics.known_symbols
        family = self.family.at({s: value for s, value in values.items() if s in own}, X=self.X if X is None else X)

        known = self.names(changed.values())
        if unknown := changed.keys() - known:
            listing = f"its symbols: {', '.join(sorted(known)) or 'none'}"
            raise InputError(f"the family has no symbol {', '.join(sorted(unknown))} ({listing})")
        free = [symbol for symbol in family.symbols if symbol.name not in (*changed, *self.gaps)]
        for name in sorted(written.keys() - known):
            if free:
                self.values[name].fail(f"the family has no symbol {name}, and {free[0]} has no value")
            warn(f"{self.values[name].where()}: the family has no symbol {name}")
        return family

    def requests_at(self, changes: Mapping[str, str]) -> list[Request]:
        """The requests, with values for the declared names that only their numerators and prefactors hold."""
        kinematics = self.family.kinematics
        foreign = set(map(sympy.Symbol, self.declared)) - kinematics.known_symbols
        values = {symbol: value for symbol, value in read_values(changes).items() if symbol in foreign}
        if not values or not kinematics.routing:
            return list(self.requests)
        momenta, requests = kinematics.routing.loop_momenta + kinematics.routing.external_momenta, []
        for request in self.requests:
            if isinstance(request.prefactor, Prefactor):
                request = replace(request, prefactor=request.prefactor.at(values))
            if isinstance(text := request.options.get("numerator"), str):
                numerator = numerator_text(substitute(grammar.parse(text, momenta), values))
                request = replace(request, options={**request.options, "numerator": numerator})
            requests.append(request)
        return requests

    def check_signs(self, integrals: Iterable[Powers]) -> None:
        """A line's i0 matters only in the denominator."""
        for powers in integrals:
            for line, question in self.signs.items():
                if powers[line] > 0:
                    raise InputError(question)


def choose(file: str, families: Sequence[tuple[str, str, Hashable]], wanted: str | int | None) -> list[int]:
    """The indices of the families that have this name or this number, counted from 1.

    Each is given by its name, its place, and a key. All that are chosen must have the same key.
    """
    found = [i for i, (name, *_) in enumerate(families) if wanted is None or str(wanted) in (name, str(i + 1))]
    if len({families[i][2] for i in found}) == 1:
        return found
    listing = ", ".join(f"{i} ({name}, {place})" for i, (name, place, _) in enumerate(families[:20], start=1))
    listing += ", ..." * (len(families) > 20)
    cause = f"{len(found)} families or points" if found else f"no family {wanted!r}"
    raise InputError(f"{file} defines {cause}; choose by name or number (name=, --family) among {listing}")


def questions_of_sign(propagators: Sequence[Entry], family: Family, program: str) -> dict[int, str]:
    """`Job.signs` for a program that adds +i0 to a propagator however it is written."""
    return {
        line: f"{entry.where()}: {entry.text()!r} has the sign of m^2 - l^2, and {program} adds +i0 to a propagator. "
        "Which is meant? For Feynman's m^2 - l^2 - i0, pass opposite_sign=True (--opposite-sign); m^2 - l^2 + i0 is "
        "not supported"
        for line, (entry, factor) in enumerate(zip(propagators, family.kinematics.factors))
        if factor < 0
    }


def conservation_rules(momentum: str, value: Entry, externals: Sequence[str]) -> dict[str, str]:
    """Momentum conservation as scalar products: momentum − value is orthogonal to every external momentum."""
    text = "0*" + momentum if value.text() == "0" else value.momentum(externals)
    return {f"({momentum} - ({text}))*{other}": "0" for other in externals}


def numerator_text(numerator: sympy.Expr) -> str:
    """Text that the grammar reads back, for which each scalar product needs brackets of its own."""
    return numbers.text(
        numerator.xreplace({x: sympy.Symbol(f"({x})") for x in numerator.free_symbols if "*" in x.name})
    )


def add_value(values: dict[str, Entry], symbol: Entry, value: Entry) -> None:
    if (name := symbol.name()) in values:
        value.fail(f"{name} is given twice")
    value.scalar()
    values[name] = value


def add_rule(rules: dict[str, str], key: str, value: Entry) -> None:
    """Record a rule, unless it was given before with another value."""
    text = value.scalar()
    if rules.setdefault(key, text) != text:
        value.fail(f"{key} is given twice, as {rules[key]} and as {text}")
