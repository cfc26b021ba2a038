"""The functions as callable objects, made when they are first named."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from dctsym.errors import InputError
from dctsym.pv.arguments import argument_names
from dctsym.pv.functions import coefficient
from dctsym.pv.names import KINDS, LETTERS, Name, legs_of, up_to_rank

_SELECTORS = {f"{letter}0i": letter for letter in LETTERS}
LISTED = (*_SELECTORS, *(str(name) for kind in KINDS for name in up_to_rank(kind, 2)))  # for completion at a prompt


class Function(Name):
    """A Passarino-Veltman function. Call it with its arguments, and with the options of `pv.coefficients`."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return coefficient(self, *arguments, **options)

    def __repr__(self) -> str:
        return f"pv.{self}({', '.join(argument_names(legs_of(self.kind)))})"


@dataclass(frozen=True)
class Selector:
    """LoopTools' B0i, C0i, …: the function that the first argument names, such as pv.cc12 or "cc12"."""

    letter: str

    def __call__(self, identifier: Any, *arguments: Any, **options: Any) -> Any:
        name = Name.read(identifier)
        if legs_of(name.kind) != legs_of(self.letter):
            raise InputError(f"{name} is not one of the functions of {self.letter}0i")
        return coefficient(name, *arguments, **options)


@lru_cache(maxsize=1024)
def attribute(name: str) -> Function | Selector:
    if name in _SELECTORS:
        return Selector(_SELECTORS[name])
    found = Name.read(name)
    return Function(found.kind, found.indices)
