"""dctsym's own family files, in TOML or JSON. The keys are the arguments of `Family`, `at` and `laurent`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dctsym.family import Family
from dctsym.formats.entries import COMMA_HINT, Entry, located
from dctsym.formats.job import Job, Request, add_value
from dctsym.formats.storage import SIGNATURE
from dctsym.kinematics import Powers
from dctsym.kinematics.options import Options

# The key that decides the constructor, the others that it requires, and those that it allows.
_FORMS: dict[str, tuple[Callable[..., Family], tuple[str, ...], tuple[str, ...]]] = {
    "propagators": (Family, ("loop_momenta",), ("external_momenta", "scalar_products")),
    "edges": (Family.from_graph, (), ("incoming", "scalar_products")),
    "invariants": (Family.from_invariants, ("masses_squared",), ()),
    "momenta": (Family.from_momenta, ("masses_squared",), ("leg_masses_squared", "tolerance")),
    "R": (Family.from_matrix, (), ("branch_sizes", "loops")),
}
_OPTIONS: dict[str, Callable[[Entry], Any]] = {
    "order": Entry.integer,
    "digits": Entry.integer,
    "dimension": Entry.text,
    "normalization": Entry.text,
    "mu_squared": Entry.text,
    "certified": Entry.flag,
    "sheet": Entry.text,
}
_FAMILY_KEYS = tuple(dict.fromkeys(key for form, (_, *more) in _FORMS.items() for key in (form, *sum(more, ()))))
_KEYS = (*_FAMILY_KEYS, "values", "X", "powers", "numerator", "method", *_OPTIONS, "name", "description")


def read_native(root: Entry) -> Job:
    if isinstance(root.value, dict) and root.value.get("format") == SIGNATURE:
        root.fail("this is a stored result, not a family; dctsym.load reads it")
    table = root.table(_KEYS)
    family = _read_family(root, table)
    values: dict[str, Entry] = {}
    symbols = {symbol.name for symbol in family.kinematics.known_symbols}
    for key, entry in _inner_table(table.get("values"), symbols).items():
        add_value(values, replace(entry, value=key), entry)
    X = _scalars(table["X"]) if "X" in table else None
    request = Request(_read_powers(table.get("powers"), family), _read_options(table), root.file)
    name = table["name"].value if "name" in table else ""
    return Job(family, values, X, [request], name=name if isinstance(name, str) else "")


def _read_family(root: Entry, table: dict[str, Entry]) -> Family:
    form = next((key for key in _FORMS if key in table), None)
    if form is None:
        for key in ("values", "scalar_products", "incoming"):
            _inner_table(table.get(key), set())
        root.fail(f"no family is defined: one of the keys {', '.join(_FORMS)} is needed")
    construct, required, optional = _FORMS[form]
    root.table(required=required)
    for key in _FAMILY_KEYS:
        if key in table and key not in (form, *required, *optional):
            table[key].fail(f"this key does not go with {form!r}")

    arguments: dict[str, Any] = {}
    momenta: list[str] = []
    for key in ("loop_momenta", "external_momenta"):
        if key in table:
            arguments[key] = [entry.name() for entry in table[key].items()]
            momenta += arguments[key]
    for key, entry in table.items():
        if key == "propagators":
            arguments[key] = [item.scalar(momenta) for item in entry.items()]
        elif key == "scalar_products":
            arguments[key] = _read_products(entry, momenta if form == "propagators" else None)
        elif key == "edges":
            arguments[key] = [_read_edge(item) for item in entry.items()]
        elif key == "incoming":
            arguments[key] = _read_incoming(entry)
        elif key in ("masses_squared", "leg_masses_squared"):
            arguments[key] = _scalars(entry)
        elif key in ("invariants", "momenta", "R"):
            arguments[key] = [_scalars(row) for row in entry.items()]
        elif key == "branch_sizes":
            arguments[key] = [item.integer() for item in entry.items()]
        elif key == "tolerance":
            arguments[key] = entry.scalar()
        elif key == "loops":
            arguments[key] = entry.integer()
    with located(lambda: root.file):
        return construct(**arguments)


def _scalars(entry: Entry) -> list[str]:
    return [item.scalar() for item in entry.items()]


def _inner_table(entry: Entry | None, symbols: set[str]) -> dict[str, Entry]:
    """In TOML, a key that is written below a [table] belongs to it, which is rarely meant of the file's own keys."""
    table = entry.table() if entry else {}
    for key, inner in table.items():
        if key in _KEYS and key not in symbols:
            inner.fail(f"this key stands inside the table {inner.trail[-2]!r}; move it above the first table")
    return table


def _read_edge(entry: Entry) -> tuple[str, str, str]:
    """Vertices are compared as text, since the keys of `incoming` are text."""
    items = entry.items()
    if len(items) != 3:
        hint = f" ({COMMA_HINT})" * (len(items) > 3)
        entry.fail(f"expected [vertex, vertex, mass squared], but the list has length {len(items)}{hint}")
    return items[0].text(), items[1].text(), items[2].scalar()


def _read_incoming(entry: Entry) -> list[tuple[str, str]]:
    """A table, or a list of pairs."""
    if isinstance(entry.value, list):
        return [(vertex.text(), p.scalar()) for vertex, p in (x.pair("[vertex, momentum]") for x in entry.items())]
    return [(vertex.strip(), p.scalar()) for vertex, p in _inner_table(entry, set()).items()]


def _read_products(entry: Entry, momenta: list[str] | None) -> dict[str, str] | list[tuple[str, str]]:
    """A table, or a list of pairs as in pySecDec. The keys are checked here if the momenta are declared."""
    if isinstance(entry.value, list):
        return [(key.text(), value.text()) for key, value in (x.pair("[product, value]") for x in entry.items())]
    products = {}
    for key, value in _inner_table(entry, set()).items():
        if isinstance(value.value, dict):
            value.fail('expected a value; write a product in quotes, as in "p1*p2" = 1')
        if momenta is not None:
            replace(value, value=key).scalar(momenta)
        products[key] = value.scalar()
    return products


def _read_powers(entry: Entry | None, family: Family) -> list[Powers] | None:
    """One list of powers, or a list of such lists."""
    if entry is None:
        return None
    items, integrals = entry.items(), []
    for row in items if items and isinstance(items[0].value, list) else [entry]:
        powers = [item.integer() for item in row.items()]
        with located(row.where):
            integrals.append(family.kinematics.read_powers(powers))
    return integrals


def _read_options(table: dict[str, Entry]) -> dict[str, Any]:
    options = {key: read(table[key]) for key, read in _OPTIONS.items() if key in table}
    for key, value in options.items():
        with located(table[key].where):
            Options.read(**{key: value})
    return options | {key: table[key].text() for key in ("numerator", "method") if key in table}
