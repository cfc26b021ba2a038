"""What the names in a file stand for: families, the dimension, constants, and symbols with or without a value."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from dctsym.errors import InputError
from dctsym.family import Family
from dctsym.kinematics import grammar, numbers
from dctsym.kinematics.values import Rules
from dctsym.results.symbols import D, epsilon

DIMENSIONAL = {"d": D, "D": D} | dict.fromkeys(grammar.EPSILON_NAMES, epsilon)
_CONSTANTS = {"I": sympy.I, "i_": sympy.I, "EulerGamma": sympy.EulerGamma, "em_": sympy.EulerGamma}
_CONSTANTS |= dict.fromkeys(("Pi", "pi", "pi_", "π"), sympy.pi)


class Families:
    """The distinct families of an amplitude, and the number of the one that each name stands for.

    Several names may stand for one family, as when an amplitude names it and FIRE's table numbers it.
    """

    def __init__(self, families: Mapping[Any, Family]) -> None:
        self.distinct: list[Family] = []
        self.numbers: dict[str, int] = {}
        for key, family in families.items():
            if not isinstance(family, Family):
                raise InputError(f"the family {key!r} must be a dctsym.Family, not a {type(family).__name__}")
            name = grammar.plain(key) if isinstance(key, str) else str(numbers.whole_number(key, "a family's number"))
            if name in self.numbers:
                raise InputError(f"the family {name} is given twice")
            if family not in self.distinct:
                self.distinct.append(family)
            self.numbers[name] = self.distinct.index(family)

    def number(self, name: str) -> int:
        if name not in self.numbers:
            self.numbers[name] = self.find(name)
        return self.numbers[name]

    def find(self, name: str) -> int:
        """The number for a name that was not given. FIRE calls its only family 1, unless it is told otherwise."""
        if name == "1" and len(self.distinct) == 1 and not any(map(str.isdecimal, self.numbers)):
            return 0
        hint = f"; give FIRE's number as a key, as in {{{name}: family}}" * name.isdecimal()
        raise InputError(f"the families that were given are {', '.join(self.numbers) or 'none'}{hint}")

    def has_symbol(self, name: str) -> bool:
        return any(name in symbol_names(family) for family in self.distinct)


def symbol_names(family: Family) -> set[str]:
    """The symbols of a family, with or without a value."""
    return {symbol.name for symbol in family.kinematics.known_symbols.union(dict(family.kinematics.values))}


def meaning(name: str, families: Sequence[Family], values: Rules, knows_E: bool) -> sympy.Expr:
    """What a symbol of a coefficient stands for. `knows_E` says that E is Euler's number, as it is in Mathematica.

    A symbol has the value that all families with this symbol give it. Where they differ, as crossed families do, it
    stays free unless it is among `values`.
    """
    if "." in name:
        return _scalar_product(name, families)
    symbol = sympy.Symbol(name)
    found = {dict(f.kinematics.values).get(symbol, symbol) for f in families if name in symbol_names(f)}
    if name in DIMENSIONAL:
        if found or symbol in values:
            raise InputError(
                f"{name} stands for {'the dimension' if name in 'dD' else 'the eps of D = 4 - 2 eps'} in this file, "
                "so it can be no symbol of a family and take no value; rename that symbol"
            )
        return DIMENSIONAL[name]
    if symbol in values:
        value = values[symbol]
        return value if found else value.xreplace({x: DIMENSIONAL.get(x.name, x) for x in value.free_symbols})
    if found:
        return found.pop() if len(found) == 1 else symbol
    for routing in filter(None, (family.kinematics.routing for family in families)):
        if name in routing.loop_momenta + routing.external_momenta:
            raise InputError(f"the momentum {name} stands in a coefficient; write its products through the invariants")
    return sympy.E if name == "E" and knows_E else _CONSTANTS.get(name, symbol)


def _scalar_product(name: str, families: Sequence[Family]) -> sympy.Expr:
    momenta, found = name.split("."), set()
    for routing in filter(None, (family.kinematics.routing for family in families)):
        if {*momenta} <= {*routing.external_momenta}:
            found.add(routing.products[tuple(map(routing.external_momenta.index, momenta))])
    if len(found) > 1:
        raise InputError(f"the families give {name} different values; write it through the invariants")
    if not found:
        raise InputError(
            f"{name} is no product of external momenta of the families; write a product with a loop momentum "
            "through negative powers"
        )
    return found.pop()
