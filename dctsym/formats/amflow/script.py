"""What AMFlow would be asked by a script: each solve, with the settings that are then in force."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from dctsym.errors import InputError
from dctsym.formats.entries import unknown_key
from dctsym.formats.wolfram import syntax
from dctsym.formats.wolfram.expressions import (
    NULL,
    Args,
    Expr,
    Place,
    Symbol,
    Unknown,
    Value,
    flattened,
    listed,
    make,
    parts,
    sides,
    unknown_in,
    walk,
    written,
)
from dctsym.formats.wolfram.interpreter import Interpreter
from dctsym.formats.wolfram.state import Definition, Host

_INFO, _D0 = "AMFlowInfo", syntax.PRIVATE_D0
_KEYS = ("Family", "Loop", "Leg", "Conservation", "Replacement", "Propagator", "Numeric", "Prescription", "Cut")
_ALL_KEYS = (*_KEYS, "NThread")
_EXPANDING = ("SolveIntegrals", "SolveIntegralsGaugeLink")
_SAMPLING = ("BlackBoxAMFlow", "BlackBoxAMFlowSingle")
_PACKAGE = re.compile(r"(.*[/\\`])?(amflow(`|\.m|\.wl|_?(path|file|main|package))?|DESolver(`|\.m))", re.IGNORECASE)


@dataclass(frozen=True)
class Solve:
    """`settings` are those of AMFlowInfo by key, and `places` say where each was set.

    `arguments` are the integrals, the goal and the order; or, if the solve is `sampled`, the integrals and the values
    of ε. A state of the settings for which nothing is asked has no arguments.
    """

    settings: dict[str, Value]
    places: dict[str, Place]
    D0: Value
    place: Place
    arguments: Args | None = None
    sampled: bool = False
    fixed: bool = False  # ε has a value


@dataclass(frozen=True)
class Script:
    """`unread` is code of unknown effect. `idle` is the line of a solver or setting that the script never reaches."""

    solves: list[Solve]
    unread: list[Unknown] = field(default_factory=list)
    idle: Place | None = None


def read_script(text: str, file: str, path: Path | None) -> Script:
    """The solves of a script; if it has none, the states of its settings. `path` is where the script lies."""
    statements, amflow = syntax.parse(text, file), _AMFlow(file, path)
    amflow.run.run(statements)
    if amflow.solves:
        return Script(amflow.solves, amflow.run.unread)
    amflow.keep_state()
    states = [replace(state, arguments=(amflow.strange,) * 3 if amflow.strange else None) for state in amflow.states]
    sought = (*_EXPANDING, *_SAMPLING) if states else (_INFO,)
    calls = (x for statement in statements for x in walk(statement) if isinstance(x, Expr) and x.name in sought)
    return Script(states, amflow.run.unread, next((call.place for call in calls), None))


class _AMFlow(Host):
    names = (_INFO, _D0)
    holding = ("WithGlobalVariables",)

    def __init__(self, file: str, path: Path | None) -> None:
        self.run = Interpreter(self, file, path)
        self.run.defined[_D0] = Definition(Fraction(4))
        solvers = {name: partial(self._solve, name) for name in (*_EXPANDING, *_SAMPLING)}
        self.functions = {
            **solvers,
            "SetAMFOptions": self._set_options,
            "ExtractGlobalVariables": self._extract,
            "SaveGlobalVariables": self._save,
            "LoadGlobalVariables": self._load,
            "DefineGlobalVariables": self._define,
            "UnsetGlobalVariables": lambda args: self._doubt(_KEYS, "UnsetGlobalVariables is not followed"),
            "WithGlobalVariables": self._within,
        }
        self.saved: dict[Args, Value] = {}  # the settings of each SaveGlobalVariables[label]
        self.solves: list[Solve] = []
        self.states: list[Solve] = []
        self.places: dict[str, Place] = {}
        self.fresh: set[str] = set()  # the keys set since the last state was kept
        self.used = False  # whether an unknown function was called since the last key was set
        self.strange: Unknown | None = None  # an unknown function that was given integrals

    def _state(self, place: Place) -> Solve:
        info = self.run.defined.get(_INFO, Definition())
        keys = [key for key in _KEYS if (key,) in info.cells or info.rules or info.value is not None]
        settings = {key: self.run.evaluate(make(_INFO, key)) for key in keys}
        return Solve(settings, dict.fromkeys(keys, place) | self.places, self.run.evaluate(Symbol(_D0)), place)

    def keep_state(self) -> None:
        state = self._state(next(reversed(self.places.values()), self.run.place))
        if "Propagator" in state.settings and not self.solves:
            self.states.append(state)
        self.fresh.clear()

    def _solve(self, name: str, args: Args, place: Place | None = None) -> Value:
        self.run.spend(50)
        state = self._state(place or self.run.place)
        if name in _EXPANDING and self.run.evaluate(Symbol("eps")) != Symbol("eps"):
            state = replace(state, D0=self.run.unknown('eps is set as a variable, not by a rule in "Numeric"'))
        if name in _EXPANDING and len(args) != 3:
            wrong = self.run.unknown(f"{name} takes the integrals, the precision goal and the order")
            args = (args[0] if args else wrong, wrong, wrong)
        self.solves.append(replace(state, arguments=(*args, NULL, NULL, NULL)[:3], sampled=name in _SAMPLING))
        return self.run.unknown(f"this is the result of {name}")

    def _set_options(self, args: Args) -> Value:
        for option in reversed(flattened(listed(args))):  # the first of two holds
            key, value = sides(option) or (option, option)
            if key in ("D0", Symbol("D0")):
                self._set_dimension(value)
            elif not sides(option) or not isinstance(key, str | Symbol):
                self._set_dimension(unknown_in(key) or self.run.unknown(f"{written(option)[:60]} is no option"))
        return NULL

    def _set_dimension(self, value: Value) -> None:
        self.run.definition(_D0).value = value

    # AMFlow's …GlobalVariables put the settings aside and back. Its manual does not define them, so a setting that they
    # could either keep or remove becomes unknown.

    def _extract(self, args: Args) -> Value:
        settings = self._state(self.run.place).settings
        return listed(make("Rule", *setting) for setting in settings.items())

    def _save(self, label: Args) -> Value:
        if not all(isinstance(x, Fraction | str | Symbol) for x in label):
            self.saved = dict.fromkeys(self.saved, self.run.unknown("SaveGlobalVariables may have replaced them"))
        else:
            self.saved[label] = self._extract(())
        return self.run.unknown("this is the result of SaveGlobalVariables")

    def _load(self, label: Args) -> Value:
        return self._define((self.saved.get(label, self.run.unknown("no settings are saved under this label")),))

    def _define(self, args: Args) -> Value:
        rules = parts(args[0], "List", "Association") if len(args) == 1 else None
        settings = dict(sides(rule) or (rule, rule) for rule in rules or ())
        if not rules or not all(parts(x, "Rule") for x in rules) or len(settings.keys() & _ALL_KEYS) < len(rules):
            why = unknown_in(listed(args))
            return self._doubt(_KEYS, why or "DefineGlobalVariables is followed only for a list of rules by key")
        self.used = True  # so that the settings until now count as a state of their own
        others = [key for key in self._state(self.run.place).settings if key not in settings]
        for key, value in settings.items():
            self.changing(_INFO, (key,))
            self.run.definition(_INFO).cells[key,] = value
        return self._doubt(others, "it is not among the settings that are loaded here, and may or may not be kept")

    def _within(self, args: Args) -> Value:
        if len(args) != 1:
            return self.run.give_up(make("WithGlobalVariables", *args))
        why = self.run.unknown("it is set inside WithGlobalVariables, and may or may not be kept after it")
        with self.run.doubting(why, self.names):
            result = self.run.evaluate(args[0])
            if self.fresh:
                self.keep_state()
        return result

    def _doubt(self, keys: Iterable[str], cause: Unknown | str) -> Value:
        why = cause if isinstance(cause, Unknown) else self.run.unknown(cause)
        self.run.definition(_INFO).cells.update({(key,): why for key in keys})
        return self.run.unknown("this is the result of a change of the settings")

    def is_package(self, name: str) -> bool:
        return bool(_PACKAGE.fullmatch(name))

    def loaded(self, name: Value) -> None:
        if self.run.evaluate(Symbol(_D0)) != 4 and "DESolver" not in written(name):
            self._set_dimension(self.run.unknown('loading AMFlow again may reset the option "D0"'))

    def changing(self, name: str, key: Args | None) -> None:
        setting = key[0] if key and len(key) == 1 else None
        if name != _INFO:
            if setting in _KEYS and difflib.get_close_matches(name.lower(), [_INFO.lower()], cutoff=0.85):
                raise InputError(f"{self.run.place}: {name} is not {_INFO}; is it misspelt?")
        elif key is None:
            if self.fresh:
                self.keep_state()
        elif isinstance(setting, str) and setting in _KEYS:
            if setting in self.fresh and (self.used or setting == "Family"):
                self.keep_state()
            self.fresh.add(setting)
            self.places.pop(setting, None)
            self.places[setting], self.used = self.run.place, False
        elif setting != "NThread":
            advice = unknown_key(setting, _ALL_KEYS) if isinstance(setting, str) else "the key needs quotes"
            raise InputError(f"{self.run.place}: {advice}")

    def may_call(self, name: str, call: Expr | None, why: Unknown) -> None:
        doubt = Unknown(f"{name} may or may not be called, since {why.cause}", why.place)
        if name in (*_EXPANDING, *_SAMPLING):
            self._solve(name, (doubt,) * 3, (call and call.place) or self.run.place)
        elif name == "SetAMFOptions":
            keys = [(sides(option) or [None])[0] for option in flattened(listed(call.args))] if call else [None]
            if not all(isinstance(key, str) and key != "D0" for key in keys):
                self._set_dimension(why)
        elif name == "SaveGlobalVariables":
            self.saved = dict.fromkeys(self.saved, doubt)
        elif name != "ExtractGlobalVariables" and not (name == "WithGlobalVariables" and call and len(call.args) == 1):
            self._doubt(_KEYS, doubt)

    def unknown_call(self, call: Expr, why: Unknown) -> None:
        self.used = True
        options = [sides(option) for option in flattened(listed(call.args))]
        if "option" in call.name.lower() and any(option and option[0] == "D0" for option in options):
            self._set_dimension(self.run.unknown(f'the option "D0" stands in {call.name}, not in SetAMFOptions'))
        if call.args and any(parts(x, "j") for argument in call.args for x in flattened(argument)):
            self.strange = self.strange or why
            if re.search("amflow|^solve.", call.name, re.IGNORECASE):
                self._solve(_EXPANDING[0], (why,) * 3)
