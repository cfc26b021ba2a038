"""The family that an AMFlow script defines, its point, and the integrals that the script asks for."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from dctsym.errors import InputError, UnsupportedError
from dctsym.family import Family
from dctsym.formats.amflow.script import Solve, read_script
from dctsym.formats.entries import Entry, located
from dctsym.formats.job import Job, Missing, Request, add_rule, add_value, choose, conservation_rules, questions_of_sign
from dctsym.formats.settings import Settings
from dctsym.formats.wolfram.expressions import (
    Symbol,
    Unknown,
    Value,
    flattened,
    is_whole,
    listed,
    parts,
    sides,
    unknown_in,
    walk,
    written,
)
from dctsym.kinematics import Powers

MARK = re.compile(r"(AMFlowInfo|SolveIntegrals|BlackBoxAMFlow)\s*\[")
_EPS = Symbol("eps")


def read_amflow(text: str, file: str, path: Path | None, name: str | int | None, opposite_sign: bool) -> Job:
    """`path` is where the script lies, if it may load other files."""
    script = read_script(text, file, path)
    solves = _chosen([part for solve in script.solves for part in _by_dimension(solve)], file, name)
    if not solves or "Propagator" not in solves[0].settings:
        cause = f'{solves[0].place if solves else file}: no assignment to AMFlowInfo["Propagator"] is in force'
        if script.unread or script.idle:
            cause += f": {script.unread[0]}" if script.unread else f": {script.idle} is never reached"
        raise InputError(cause if solves or script.unread or script.idle else f"{cause}, nor one to FIRE's Propagators")
    settings = Settings(solves[0].settings, solves[0].places)
    family = _read_family(settings, solves[0])
    values, gaps = _read_values(settings, family)
    warning = None
    if solves[0].arguments is None and (script.idle or family.kinematics.loops > 1):
        cause = f"{script.idle}: this call is never reached" if script.idle else f"{file} asks for no integral"
        warning = f"{cause}, so all powers are 1; --powers chooses others"
    requests = [replace(_read_request(solve, family), warning=warning) for solve in solves]
    signs = {} if opposite_sign else questions_of_sign(settings.propagators("Propagator"), family, "AMFlow")
    unread = list(map(str, script.unread))
    return Job(family, values, None, requests, gaps=gaps, unread=unread, signs=signs, name=_family_name(solves[0]))


def _by_dimension(solve: Solve) -> list[Solve]:
    """The solve at each of its numerical values of ε, with the dimension itself in place of `D0`.

    AMFlow counts an ε in "Numeric" from D0, as it does the expansion, but one in BlackBoxAMFlow always from 4.
    """
    rules = flattened(solve.settings.get("Numeric", listed([])))
    pairs = [sides(rule) or (rule, rule) for rule in rules]
    centre, samples = solve.D0, [value for key, value in pairs if key == _EPS or isinstance(key, Unknown)][:1]
    if solve.sampled and solve.arguments:
        centre, numeric, samples = Fraction(4), samples, flattened(solve.arguments[1]) or [solve.arguments[1]]
        if numeric and list(map(written, numeric)) != list(map(written, samples)):
            samples = [unknown_in(numeric[0]) or Unknown('"Numeric" gives eps another value', solve.place)]
    if not samples:
        return [solve]
    others = [rule for rule, (key, _) in zip(rules, pairs) if key != _EPS]
    uses = [*others, *(value for key, value in solve.settings.items() if key != "Numeric")]
    if len(others) < len(rules) and "eps" not in listed(uses).symbols:
        solve = replace(solve, settings=solve.settings | {"Numeric": listed(others)})
    return [replace(solve, D0=_dimension(centre, eps, solve), fixed=True) for eps in samples]


def _dimension(centre: Value, eps: Value, solve: Solve) -> Value:
    if isinstance(centre, Fraction) and isinstance(eps, Fraction):
        return centre - 2 * eps
    wrong = eps if isinstance(centre, Fraction) else centre
    return unknown_in(wrong) or Unknown(f"{written(wrong)[:60]} is no real number", solve.place)


def _chosen(solves: list[Solve], file: str, name: str | int | None) -> list[Solve]:
    """The solves of one family at one point. Each dimension has a number of its own, to be chosen alone."""
    groups: dict[tuple[Any, ...], list[Solve]] = {}
    for solve in solves:
        point = tuple(item for item in solve.settings.items() if item[1] != listed([]))
        groups.setdefault((point, solve.D0), []).append(solve)
    if not groups:
        return []
    entries, dimensions = [], {dimension for _, dimension in groups}
    points = {dict(point).get("Numeric") for point, _ in groups}
    for (point, dimension), (first, *_) in groups.items():
        detail = f"line {first.place.line}"
        if len(points) > 1 and "Numeric" in dict(point):
            detail += f", at {written(first.settings['Numeric'])[:60]}"
        if len(dimensions) > 1:
            detail += f", D = {written(dimension)}" + " - 2 eps" * (not first.fixed)
        entries.append((_family_name(first) or "unnamed", detail, point))
    chosen = choose(file, entries, name)
    return [solve for index, group in enumerate(groups.values()) if index in chosen for solve in group]


def _family_name(solve: Solve) -> str:
    return written(solve.settings["Family"]).strip('"') if "Family" in solve.settings else ""


def _read_family(settings: Settings, solve: Solve) -> Family:
    for entry in settings.items("Cut"):
        if entry.integer() != 0:
            entry.fail("cut propagators are not supported", UnsupportedError)
    for entry in settings.items("Prescription"):
        if entry.integer() != 1:
            entry.fail("only the prescription 1, which is +i0, is supported", UnsupportedError)
    loops, legs = ([entry.name() for entry in settings.items(key)] for key in ("Loop", "Leg"))
    if not loops:
        raise InputError(f'{solve.place}: AMFlowInfo["Loop"] is missing or empty')

    conservation = [(momentum.name(), value) for momentum, value in settings.rules("Conservation")]
    legs += [momentum for momentum in dict(conservation) if momentum not in legs]
    rules: dict[str, str] = {}
    for momentum, value in conservation:
        rules |= conservation_rules(momentum, value, legs)
    for product, value in settings.rules("Replacement", may_vary=True):
        add_rule(rules, product.scalar(loops + legs), value)
    texts = [entry.scalar(loops + legs) for entry in settings.propagators("Propagator")]
    with located(lambda: str(settings.places["Propagator"])):
        return Family(texts, loops, legs, rules)


def _read_values(settings: Settings, family: Family) -> tuple[dict[str, Entry], dict[str, str]]:
    """The values of "Numeric", and for each symbol whose value cannot be known, the reason."""
    values: dict[str, Entry] = {}
    numeric = settings.values.get("Numeric", listed([]))
    gaps = {}
    if isinstance(numeric, Unknown):
        gaps = {symbol.name: str(numeric) for symbol in family.kinematics.known_symbols}
    for rule in [] if isinstance(numeric, Unknown) else settings.list_of("Numeric"):
        symbol, value = settings.sides("Numeric", rule)
        if (why := unknown_in(value)) and not all(x.name for x in walk(value) if isinstance(x, Unknown)):
            gaps[settings.entry("Numeric", symbol, rule).name()] = str(why)
        else:
            add_value(values, settings.entry("Numeric", symbol, rule), settings.entry("Numeric", value, rule, True))
    for name, why in settings.variables.items():
        if name in values:
            values[name].fail(f"{name} also stands for a value that is not known: {why}")
    return values, gaps | {name: str(why) for name, why in settings.variables.items()}


def _read_request(solve: Solve, family: Family) -> Request:
    def number(value: Value, what: str, flag: str, whole: bool = True) -> Any:
        if is_whole(value) if whole else isinstance(value, Fraction):
            return int(written(value)[:20]) if whole else written(value)
        cause = unknown_in(value) or f"{written(value)[:60]} is no {'whole ' * whole}number"
        return Missing(f"{solve.place}: {what} is not known: {cause}; give it with {flag}")

    options = {"dimension": number(solve.D0, "the dimension", "--dimension", whole=False)}
    if solve.arguments is None:
        return Request(None, options, str(solve.place), solve.fixed)
    targets, goal, orders = solve.arguments
    if not solve.sampled:
        options["digits"] = number(goal, "the precision goal", "--digits")
    if not solve.fixed:
        order = number(orders, "the order", "--order")  # AMFlow counts from the deepest possible pole
        options["order"] = order if isinstance(order, Missing) else order - 2 * family.kinematics.loops
    elif isinstance(solve.D0, Unknown) and not solve.sampled:
        options["order"] = Missing(f"{solve.place}: eps may have a value, since {solve.D0}; give --order")
    try:
        integrals: Sequence[Powers] | Missing = list(dict.fromkeys(_integrals(targets, solve, family)))
    except InputError as error:
        integrals = Missing(f"{solve.place}: the integrals are not known: {error}; choose them with --powers")
    return Request(integrals, options, str(solve.place), solve.fixed and not isinstance(solve.D0, Unknown))


def _integrals(targets: Value, solve: Solve, family: Family) -> Iterator[Powers]:
    if why := unknown_in(targets):
        raise InputError(str(why))
    for target in flattened(targets) or [targets]:
        name, *powers = parts(target, "j") or [""]
        shown = written(target)[:80]
        if name == "":
            raise InputError(f"{shown} is no integral j[family, powers]")
        if "Family" in solve.settings and written(name).strip('"') != _family_name(solve):
            raise InputError(f"{shown} is not of the family {_family_name(solve)}")
        if not all(map(is_whole, powers)):
            raise InputError(f"the powers of {shown} are not all whole numbers")
        yield family.kinematics.read_powers([int(power) for power in powers if isinstance(power, Fraction)])
