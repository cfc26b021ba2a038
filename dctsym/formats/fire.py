"""The family of a FIRE set-up: `Internal`, `External`, `Propagators` and `Replacements` in a Wolfram script."""

import re
from pathlib import Path

from dctsym.errors import InputError, UnsupportedError
from dctsym.family import Family
from dctsym.formats.entries import located
from dctsym.formats.job import Job, Request, choose
from dctsym.formats.replacements import Replacements
from dctsym.formats.settings import Settings
from dctsym.formats.wolfram import syntax
from dctsym.formats.wolfram.expressions import NULL, Args, Expr, Place, Symbol, Unknown, Value, flattened, sides
from dctsym.formats.wolfram.interpreter import Interpreter
from dctsym.formats.wolfram.state import Host

MARK = re.compile(r"\bPropagators\s*:?=|\bPrepareIBP\s*\[|\bFIRE[0-9]*(\.m|`)")
_KEYS = ("Internal", "External", "Propagators", "Replacements")
_PACKAGE = re.compile(r"(.*[/\\`])?((fire|litered)[0-9]*(`|\.m|\.wl)?|\w*fire\w*path)", re.IGNORECASE)


def read_fire(text: str, file: str, path: Path | None, name: str | int | None) -> Job | None:
    """`path` is where the script lies. The result is None if the script turns out to be one for AMFlow."""
    fire = _FIRE(file, path)
    fire.run.run(syntax.parse(text, file))
    if "AMFlowInfo" in fire.run.defined:
        return None
    fire.keep_state()
    unread = list(map(str, fire.run.unread))
    if not fire.states:
        raise InputError(f"{file}: no list is assigned to Propagators" + "".join(f": {x}" for x in unread[:1]))
    entries = [("unnamed", f"line {state.places['Propagators'].line}", i) for i, state in enumerate(fire.states)]
    settings = fire.states[choose(file, entries, name)[0]]
    family = _read_family(settings)
    warning = f"{file} is a FIRE set-up, of which only the family is read, so all powers are 1; --powers chooses others"
    gaps = {name: str(why) for name, why in settings.variables.items()}
    return Job(family, requests=[Request(warning=warning)], gaps=gaps, unread=unread)


def _read_family(settings: Settings) -> Family:
    """FIRE knows no i0. `Family` gives Feynman's to a quadratic line of either sign, so m² − k² is m² − k² − i0."""
    place = settings.places["Propagators"]
    loops, externals = ([entry.name() for entry in settings.items(key)] for key in ("Internal", "External"))
    if not loops:
        raise InputError(f"{place}: Internal is missing or empty")
    rules = Replacements(list(settings.rules("Replacements", may_vary=True)), loops, externals)
    propagators, products = list(map(rules.propagator, settings.propagators("Propagators"))), rules.products()
    with located(lambda: str(place)):
        return Family(propagators, loops, rules.externals, products)


class _FIRE(Host):
    """`states` are the settings of each family: those in force when FIRE prepares it, or else at the end."""

    names = _KEYS

    def __init__(self, file: str, path: Path | None) -> None:
        self.run = Interpreter(self, file, path)
        self.functions = {"PrepareIBP": self._prepare, "Prepare": self._prepare, "ClearIBP": self._clear}
        self.states: list[Settings] = []

    def keep_state(self) -> None:
        values = {key: value for key in _KEYS if (value := self.run.evaluate(Symbol(key))) != Symbol(key)}
        if values.get("Propagators") is None or any(values == state.values for state in self.states):
            return
        if self.states and self.states[-1].values.items() <= values.items():  # it has only been completed
            self.states.pop()
        self.states.append(Settings(values, {key: self._place(values.get(key)) for key in _KEYS}))

    def _place(self, value: Value | None) -> Place:
        return getattr(value, "place", None) or self.run.place

    def _prepare(self, args: Args) -> Value:
        self.keep_state()
        return NULL

    def _clear(self, args: Args) -> Value:
        for key in _KEYS[:3]:
            self.run.defined.pop(key, None)
        return NULL

    def is_package(self, name: str) -> bool:
        return bool(_PACKAGE.fullmatch(name))

    def unknown_call(self, call: Expr, why: Unknown) -> None:
        """Blade's set-ups have the same four names, and give cuts as an option."""
        for key, value in filter(None, map(sides, call.args)):
            if key in ("CutDs", Symbol("CutDs")) and any(x != 0 for x in flattened(value)):
                raise UnsupportedError(f"{self.run.place}: cut propagators are not supported")
