"""The command line."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from dctsym import examples
from dctsym.cli import console
from dctsym.errors import InputError
from dctsym.formats import storage
from dctsym.kinematics import grammar
from dctsym.kinematics.options import NORMALIZATIONS, SHEETS
from dctsym.version import __version__

_NOT_FOR_AMPLITUDES = ("powers", "all", "top", "numerator", "method", "double")
_SIGNED = (
    "--powers",
    "--top",
    "--dimension",
    "--numerator",
    "--mu-squared",
    "--X",
)  # their values may start with a minus


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """`set` and `bind` become dicts, `X` and `top` lists, and `powers` a list of lists."""
    arguments = _parser().parse_args(_joined(argv))
    if (arguments.file is None) == (arguments.example is None):
        raise InputError("give either a FILE or --example NAME (see dctsym --help)")
    if arguments.file == arguments.points == "-":
        raise InputError("only one of FILE and --points can be standard input")
    for option in _NOT_FOR_AMPLITUDES if arguments.amplitude else ("rules", "expression", "bind"):
        if getattr(arguments, option):
            raise InputError(f"--{option} {'does not go with' if arguments.amplitude else 'needs'} --amplitude")
    arguments.set = _assignments("--set", "VALUE", arguments.set)
    arguments.bind = _assignments("--bind", "FAMILY", arguments.bind)
    arguments.X = None if arguments.X is None else _items(arguments.X)
    arguments.powers = [_powers("--powers", text) for text in arguments.powers or ()]
    arguments.top = None if arguments.top is None else _powers("--top", arguments.top)
    return arguments


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see dctsym --help)")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        console.show("")  # flushes the help text while a closed pipe can still be handled
        super().exit(status, message)


def _parser() -> _Parser:
    parser = _Parser(
        prog="dctsym",
        usage="dctsym (FILE | --example NAME) [options]",
        description="Expand Feynman integrals, and amplitudes made of them, in eps. Options override the file.",
        epilog="Try: dctsym --example pentagon --order 10",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"dctsym {__version__}")
    add = parser.add_argument_group("the family").add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help="a family in TOML or JSON, an AMFlow or pySecDec script, a FIRE set-up, Kira's YAML or its folder; "
        "- for stdin",
    )
    add("--example", choices=examples.NAMES, help="a family of arXiv:2412.21054, in place of FILE")
    add("--family", metavar="NAME", help="which of several families in FILE, by name or number")
    add("--set", action="append", default=[], metavar="s=VALUE", help="values of symbols, such as s=30,t=-10/3")
    add("--X", metavar="X1,X2", help="the branch parameters of a fixed-branch integral")
    add("--opposite-sign", action="store_true", help="in an AMFlow or pySecDec script, m^2 - l^2 has -i0")
    add("--ignore-unread", action="store_true", help="take it that files which a script cannot load change nothing")
    add = parser.add_argument_group("many points").add_argument
    add("--points", metavar="TABLE", help="a CSV file with a column for each symbol; the output is then CSV too")
    add("--encoding", metavar="NAME", help="the code page of TABLE, such as cp1251 (default: UTF-8, or else cp1252)")
    add("--decimal", choices=("point", "comma"), help="the decimal mark in TABLE, where its numbers leave that open")
    integrals = parser.add_argument_group("the integrals (default: those of the file, or all powers 1)")
    add = integrals.add_mutually_exclusive_group().add_argument
    add("--powers", action="append", metavar="1,2,1", help="the powers of one integral; may be repeated")
    add("--all", action="store_true", help="every corner integral")
    add("--top", metavar="1,1,0", help="the corner integrals of this sector and of those below it")
    integrals.add_argument("--numerator", metavar="TEXT", help="such as '(l*p1)^2 - l^2'")
    add = parser.add_argument_group("an amplitude, in place of single integrals").add_argument
    add("--amplitude", type=Path, metavar="SUM", help="a sum of integrals, as Mathematica, FeynCalc or FORM wrote it")
    add("--rules", action="append", default=[], type=Path, metavar="TABLE", help="of Kira or FIRE; may be repeated")
    add("--expression", metavar="NAME", help="which of several expressions in SUM, by name or number")
    add(
        "--bind",
        action="append",
        default=[],
        metavar="box=FAMILY",
        help="what a name in SUM or TABLE stands for: a family of FILE, by name or number, or another family file",
    )
    add = parser.add_argument_group("the series").add_argument
    add("--order", type=int, metavar="N", help="the highest power of eps (default: 0)")
    add("--digits", type=int, metavar="N", help="default: 8 for an integral over X; else 16, or 10 with --double")
    add("--dimension", metavar="d", help="D = d - 2 eps (default: 4)")
    add("--normalization", choices=NORMALIZATIONS, help="default: standard")
    add("--mu-squared", metavar="VALUE", help="multiply by VALUE^(L eps) at L loops (default: 1)")
    add(
        "--sheet",
        choices=SHEETS,
        help="for invariants below the real axis: continue through the cut from the "
        "real point, or stay on the first sheet",
    )
    add("--certified", action=argparse.BooleanOptionalAction, help="prove the error bounds")
    add("--method", metavar="NAME", help="dct (default), or a cross-check: flow, quadrature, laplace")
    add("--double", action="store_true", help="use the compiled double-precision route")
    add = parser.add_argument_group("the output").add_argument
    add("--format", choices=storage.FORMATS, help="default: from the suffix of the output file, or table")
    add("-o", "--output", type=Path, metavar="PATH", help="write to this file, atomically")
    add("--no-progress", dest="progress", action="store_false", help="never show a progress bar")
    add("-v", "--verbose", action="count", default=0, help="show the steps of the work on stderr; twice for details")
    return parser


def _joined(argv: Sequence[str]) -> list[str]:
    """`--powers -1,1` as `--powers=-1,1`, since argparse takes the value for an option."""
    words: list[str] = []
    for word in argv:
        if words and words[-1] in _SIGNED and re.match("-[^-]", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _items(text: str) -> list[str]:
    return [item.strip() for item in grammar.plain(text).strip("[] ").split(",")]


def _powers(option: str, text: str) -> list[int]:
    try:
        return [int(power) for power in _items(text.strip("()"))]
    except ValueError:
        raise InputError(f"{option} takes whole numbers with commas between them, such as 1,2,1") from None


def _assignments(option: str, right_side: str, texts: list[str]) -> dict[str, str]:
    values = {}
    for assignment in (part for text in texts for part in re.split(",(?=[^,]*=)", text)):
        name, sign, value = (part.strip() for part in assignment.partition("="))
        if not sign:
            raise InputError(f"{option} takes NAME={right_side}, not {assignment!r}")
        if (name := grammar.plain(name)) in values:
            raise InputError(f"{option} gives {name} twice")
        values[name] = value
    return values
