"""Kira's integralfamilies.yaml and kinematics.yaml."""

import re
from collections.abc import Sequence

from dctsym.errors import UnsupportedError
from dctsym.family import Family
from dctsym.formats.entries import Entry, located
from dctsym.formats.job import Job, Request, add_rule, choose, conservation_rules
from dctsym.kinematics import Powers

_FAMILY_KEYS = ("name", "loop_momenta", "propagators", "top_level_sectors", "cut_propagators", "symbolic_ibp")
_REDUCTION_KEYS = ("magic_relations", "permutation", "permutation_option", "zero_sectors")
_KINEMATICS_KEYS = (
    "incoming_momenta",
    "outgoing_momenta",
    "momentum_conservation",
    "kinematic_invariants",
    "scalarproduct_rules",
    "symbol_to_replace_by_one",
)


def read_kira(families: Entry, kinematics: Entry, name: str | int | None) -> Job:
    """One family of the list `integralfamilies`. The integrals are the corners of its top-level sectors."""
    entries = families.items() or families.fail("no family is defined")
    tables = [entry.table(_FAMILY_KEYS + _REDUCTION_KEYS, required=_FAMILY_KEYS[:3]) for entry in entries]
    names = [(x["name"].text(), f"line {families.find_line(x['name'].trail)}", i) for i, x in enumerate(tables)]
    table = tables[choose(families.file, names, name)[0]]
    if _items(table, "symbolic_ibp"):
        table["symbolic_ibp"].fail("symbolic powers are not supported; for whole ones, delete this", UnsupportedError)
    if _items(table, "cut_propagators"):
        table["cut_propagators"].fail("cut propagators are not supported", UnsupportedError)

    settings = kinematics.table(_KINEMATICS_KEYS)
    externals, rules = _read_kinematics(settings)
    loops = [entry.name() for entry in table["loop_momenta"].items()]
    propagators = [_read_propagator(entry, loops + externals) for entry in table["propagators"].items()]
    with located(lambda: f"{families.file}, family {table['name'].text()}"):
        family = Family(propagators, loops, externals, rules)
    sectors = [_read_sector(entry, len(propagators)) for entry in _items(table, "top_level_sectors")]
    declared = [entry.pair("[name, mass dimension]")[0].name() for entry in _items(settings, "kinematic_invariants")]
    unit = settings.get("symbol_to_replace_by_one")
    defaults = {unit.name(): "1"} if unit and unit.value else {}
    declared += defaults
    return Job(
        family, requests=[Request(sectors or None)], defaults=defaults, declared=declared, name=table["name"].text()
    )


def _items(table: dict[str, Entry], key: str) -> list[Entry]:
    return table[key].items() if key in table else []


def _read_kinematics(table: dict[str, Entry]) -> tuple[list[str], dict[str, str]]:
    """The external momenta and their scalar products. Directions act through momentum_conservation alone."""
    momenta = [entry.name() for key in ("incoming_momenta", "outgoing_momenta") for entry in _items(table, key)]
    rules: dict[str, str] = {}
    if items := _items(table, "momentum_conservation"):
        is_wrapped = len(items) == 1 and isinstance(items[0].value, list)
        dependent, value = (items[0] if is_wrapped else table["momentum_conservation"]).pair("[momentum, its value]")
        momenta.append(dependent.name())
        rules = conservation_rules(momenta[-1], value, momenta)
    momenta = list(dict.fromkeys(momenta))
    for entry in _items(table, "scalarproduct_rules"):
        product, value = entry.pair("[[momentum, momentum], value]")
        p, k = (factor.momentum(momenta) for factor in product.pair("[momentum, momentum]"))
        add_rule(rules, f"({p})*({k})", value)
    return momenta, rules


def _read_propagator(entry: Entry, momenta: Sequence[str]) -> str:
    """[q, x] stands for q² − x if q is a momentum, and for q − x if it is a scalar."""
    if isinstance(entry.value, dict):
        bilinear = entry.table(["bilinear"], required=["bilinear"])["bilinear"]
        product, mass = bilinear.pair("[[momentum, momentum], constant]")
        p, k = (factor.momentum(momenta) for factor in product.pair("[momentum, momentum]"))
        square = f"({p})*({k})"
    else:
        first, mass = entry.pair("[momentum, mass squared]")
        square = f"({first.text()})^2" if first.is_momentum(momenta) else first.text()
    return square if mass.text() == "0" else f"{square} - ({mass.scalar(momenta)})"


def _read_sector(entry: Entry, count: int) -> Powers:
    """A sector's number has the first line in its lowest bit; in the form b1100 that line comes first."""
    if re.fullmatch("b[01]+", text := entry.text()):
        number = int(text[:0:-1], 2)
    else:
        number = int(text) if re.fullmatch("[0-9]{1,20}", text) else -1
    if not 0 <= number < 2**count:
        entry.fail(f"{text!r} is not a sector of {count} propagators")
    return tuple(number >> line & 1 for line in range(count))
