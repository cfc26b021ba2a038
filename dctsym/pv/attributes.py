"""The functions as callable objects, made when they are first named."""

from dataclasses import dataclass
from functools import lru_cache
from inspect import Parameter, Signature, signature
from textwrap import fill
from typing import Any

from dctsym.errors import InputError
from dctsym.pv.arguments import argument_names
from dctsym.pv.functions import coefficient, coefficients
from dctsym.pv.names import KINDS, LETTERS, Name, legs_of, up_to_rank
from dctsym.symbolic.terms.one_loop import pairs

_SELECTORS = {f"{letter}0i": letter for letter in LETTERS}
LISTED = (*_SELECTORS, *(str(name) for kind in KINDS for name in up_to_rank(kind, 2)))  # for completion at a prompt


class Function(Name):
    """A Passarino-Veltman function. Call it with its arguments, and with the options of `pv.coefficients`."""

    def __init__(self, kind: str, indices: tuple[int, ...]) -> None:
        super().__init__(kind, indices)
        self.__doc__ = _documentation(self)

    @property
    def __signature__(self) -> Signature:
        return _signature(argument_names(legs_of(self.kind)))

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return coefficient(self, *arguments, **options)

    def __repr__(self) -> str:
        return f"pv.{self}({', '.join(argument_names(legs_of(self.kind)))})"


@dataclass(frozen=True)
class Selector:
    """LoopTools' B0i, C0i, …: the function that the first argument names, such as pv.cc12 or "cc12"."""

    letter: str

    def __post_init__(self) -> None:
        scalar = Name(self.letter, ())
        summary = f'The function that the identifier names, such as pv.{self.letter.lower() * 2}0 or "{scalar}".'
        object.__setattr__(self, "__doc__", _documentation(scalar, self, summary))

    @property
    def __signature__(self) -> Signature:
        return _signature(("identifier", *argument_names(legs_of(self.letter))))

    def __str__(self) -> str:
        return f"{self.letter}0i"

    def __repr__(self) -> str:
        return f"pv.{self}(identifier, {', '.join(argument_names(legs_of(self.letter)))})"

    def __call__(self, identifier: Any, *arguments: Any, **options: Any) -> Any:
        name = Name.read(identifier)
        if legs_of(name.kind) != legs_of(self.letter):
            raise InputError(f"{name} is not one of the functions of {self.letter}0i")
        return coefficient(name, *arguments, **options)


@lru_cache(maxsize=1024)
def attribute(name: str) -> Function | Selector:
    """What `pv.<name>` stands for. Raises InputError if there is no such function."""
    if name in _SELECTORS:
        return Selector(_SELECTORS[name])
    found = Name.read(name)
    return Function(found.kind, found.indices)


def _signature(arguments: tuple[str, ...]) -> Signature:
    """These arguments by position, and then the options of `coefficients`."""
    shared = signature(coefficients).parameters.values()
    options = (x.replace(annotation=x.empty) for x in shared if x.kind is x.KEYWORD_ONLY and x.name != "rank")
    return Signature([*(Parameter(name, Parameter.POSITIONAL_ONLY) for name in arguments), *options])


def _documentation(name: Name, selector: Selector | None = None, summary: str | None = None) -> str:
    """What `help` shows: the call, the meaning of each argument in its order, and an example."""
    legs = legs_of(name.kind)
    meanings = [_invariant(i, j, legs) for i, j in pairs(legs)]
    meanings += [f"the mass squared of the line that carries {' + '.join(['l', *_momenta(0, i)])}" for i in range(legs)]
    called, first = (name, []) if selector is None else (selector, [f'"{name}"'])
    example = ", ".join([*first, *(str(-n) for n in range(1, len(pairs(legs)) + 1)), *["1"] * legs])
    arguments = ("identifier",) * len(first) + argument_names(legs)
    paragraphs = [
        fill(f"{called}{_signature(arguments)}", subsequent_indent="    "),
        summary or _summary(name),
        "The arguments are numbers, arrays or symbols, and are given by position:",
        "\n".join(f"    {argument:<5} {meaning}" for argument, meaning in zip(argument_names(legs), meanings)),
        'The options are those of `pv.coefficients`.\nLoopTools\' numbers need normalization="r_gamma".',
        f">>> from dctsym import pv\n>>> pv.{called}({example}, order=1).order\n1",
    ]
    return "\n\n".join(paragraphs)


def _summary(name: Name) -> str:
    if name.kind == "DB":
        return f"The derivative of {Name('B', name.indices)} with respect to p10."
    if not name.indices:
        return f"The scalar one-loop {legs_of(name.kind)}-point integral."
    structure = ["g"] * (name.indices.count(0) // 2) + [f"k{index}" for index in name.indices if index]
    return fill(
        f"The coefficient of {' '.join(structure)} in the {legs_of(name.kind)}-point tensor integral of rank "
        f"{len(name.indices)}, where g is the metric and ki = p1 + ... + pi."
    )


def _invariant(i: int, j: int, legs: int) -> str:
    """pij is (k_i − k_j)². By momentum conservation it is also the square of the sum of the other legs."""
    inside, outside = _momenta(j, i), _momenta(i, legs) + _momenta(0, j)
    momenta = outside if len(outside) < len(inside) and legs > 3 else inside
    return f"({' + '.join(momenta)})^2" if len(momenta) > 1 else f"{momenta[0]}^2"


def _momenta(start: int, stop: int) -> list[str]:
    return [f"p{leg + 1}" for leg in range(start, stop)]
