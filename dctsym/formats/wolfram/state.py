"""What a script has defined, and the jumps that leave a construct early."""

from dataclasses import dataclass, field

from dctsym.formats.wolfram.expressions import Args, Unknown, Value


@dataclass
class Definition:
    """Those of one symbol f: f = value, f[literal arguments] = value in `cells`, and f[patterns] := body in `rules`."""

    value: Value | None = None
    cells: dict[Args, Value] = field(default_factory=dict)
    rules: dict[Value, Value] = field(default_factory=dict)
    attributes: set[str] = field(default_factory=set)


class Jump(Exception):
    """Return, Break, Continue, Throw, Abort, Quit or Exit."""

    def __init__(self, kind: str, value: Value) -> None:
        self.kind, self.value = kind, value


class PossibleJump(Exception):
    """Code that was not followed may have jumped, so the rest of the construct that it would leave is in doubt too."""

    def __init__(self, why: Unknown) -> None:
        self.why = why
