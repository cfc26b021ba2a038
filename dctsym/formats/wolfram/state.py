"""A script while it is followed: what it has defined, the package that it talks to, and the jumps that it makes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from dctsym.errors import LimitError
from dctsym.formats.wolfram.expressions import Args, Expr, Place, Unknown, Value
from dctsym.formats.wolfram.files import Files
from dctsym.formats.wolfram.patterns import Matcher

MAX_STEPS = 1_000_000  # of one script; they take a few seconds


@dataclass
class Definition:
    """Those of one symbol f: f = value, f[literal arguments] = value in `cells`, and f[patterns] := body in `rules`."""

    value: Value | None = None
    cells: dict[Args, Value] = field(default_factory=dict)
    rules: dict[Value, Value] = field(default_factory=dict)
    attributes: set[str] = field(default_factory=set)

    def copy(self) -> "Definition":
        return Definition(self.value, dict(self.cells), dict(self.rules), set(self.attributes))


class Jump(Exception):
    """Return, Break, Continue, Throw, Abort, Quit or Exit."""

    def __init__(self, kind: str, value: Value) -> None:
        self.kind, self.value = kind, value


class PossibleJump(Exception):
    """Code that was not followed may have jumped, so the rest of the construct that it would leave is in doubt too."""

    def __init__(self, why: Unknown) -> None:
        self.why = why


class Host:
    """The package for which a script is written."""

    functions: Mapping[str, Callable[[Args], Value]] = {}
    holding: Collection[str] = ()  # those of its functions that get their arguments unevaluated
    names: Collection[str] = ()  # of its variables

    def is_package(self, name: str) -> bool:
        """Whether loading this file or context would load the package itself."""
        return False

    def loaded(self, name: Value) -> None:
        """The script loads the package."""

    def changing(self, name: str, key: Args | None) -> None:
        """name[key] is about to be set; without a key, all definitions of the symbol are about to be removed."""

    def may_call(self, name: str, call: Expr | None, why: Unknown) -> None:
        """One of `functions` stands in code that is not followed; in `call`, if it has its arguments."""

    def unknown_call(self, call: Expr, why: Unknown) -> None:
        """A function that nothing defines is called."""


class Run(ABC):
    """All that a built-in function knows of the `Interpreter` that calls it.

    `unread` lists the places at which code of unknown effect would run, such as a file that cannot be read.
    """

    def __init__(self, host: Host, file: str, path: Path | None) -> None:
        self.host, self.place = host, Place(file, 1)
        self.files = Files(path)
        self.defined: dict[str, Definition] = {}
        self.unread: list[Unknown] = []
        self.matcher = Matcher(self.evaluate, self.spend)
        self.wants_value = False  # and not just an effect
        self.catches = 0  # the number of Catch[…] that are open
        self._steps = 0

    @abstractmethod
    def evaluate(self, value: Value, wanted: bool | None = None) -> Value:
        """`wanted` says whether the result or only the effect counts; by default as for the expression around."""

    @abstractmethod
    def call(self, head: Value, arguments: Iterable[Value]) -> Value:
        """A function at arguments that need no further evaluation."""

    @abstractmethod
    def run_file(self, statements: list[Value]) -> Value:
        """The value of the last of these statements."""

    @abstractmethod
    def give_up(self, code: Value, why: Unknown | None = None) -> Unknown:
        """The value of code that is not followed. All that it might set becomes unknown."""

    def spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise LimitError(f"{self.place}: the script exceeds the limit of {MAX_STEPS} steps; write its values out")

    def unknown(self, cause: str) -> Unknown:
        return Unknown(cause, self.place)

    def definition(self, name: str) -> Definition:
        return self.defined.setdefault(name, Definition())

    @contextmanager
    def doubting(self, why: Unknown, names: Collection[str] | None = None) -> Iterator[None]:
        """A scope whose changes to these symbols, or to any, may or may not outlive it, and so become unknown."""
        before = {name: x.copy() for name, x in self.defined.items() if names is None or name in names}
        self.spend(sum(1 + len(x.cells) // 8 for x in before.values()))
        try:
            yield
        finally:
            for name in before.keys() | self.defined.keys() if names is None else names:
                old, new = before.get(name, Definition()), self.definition(name)
                if (old.value, old.rules) != (new.value, new.rules):
                    self.defined[name] = Definition(Unknown(why.cause, why.place, name))
                    continue
                for key in old.cells.keys() | new.cells.keys():
                    if old.cells.get(key) != new.cells.get(key):
                        new.cells[key] = why
