"""The text of a script as tokens."""

import re
import unicodedata
from bisect import bisect
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from dctsym.errors import InputError
from dctsym.formats.entries import place
from dctsym.kinematics import grammar

_SPELLINGS = {
    "->": (r"\[Rule]", "→", "\uf522"),
    ":>": (r"\[RuleDelayed]", "\uf51f"),
    "|->": (r"\[Function]", "\uf4a1"),
    "==": (r"\[Equal]", "\uf431"),
    "!=": (r"\[NotEqual]", "≠"),
    "<=": (r"\[LessEqual]", "≤"),
    ">=": (r"\[GreaterEqual]", "≥"),
    "&&": (r"\[And]", "∧"),
    "||": (r"\[Or]", "∨"),
    "[[": (r"\[LeftDoubleBracket]", "〚", "⟦"),
    "]]": (r"\[RightDoubleBracket]", "〛", "⟧"),
    "<|": (r"\[LeftAssociation]", "\uf113"),
    "|>": (r"\[RightAssociation]", "\uf114"),
    "-": (r"\[Minus]",),
    "*": (r"\[Times]", r"\[InvisibleTimes]", r"\[CenterDot]"),
    " I ": (r"\[ImaginaryI]", "ⅈ", "\uf74e"),
    " Infinity ": (r"\[Infinity]", "∞"),
    " ": (r"\[InvisibleSpace]", r"\[NonBreakingSpace]", r"\[ThinSpace]"),
    "\n": (r"\[IndentingNewLine]",),
}
_PLAIN = {spelling: plain for plain, spellings in _SPELLINGS.items() for spelling in spellings}
_SPELLING = re.compile("|".join(map(re.escape, _PLAIN)))
_LETTER = r"(?:[^\W\d_]|\$|\\\[[A-Za-z]+\])"
_NAME = rf"`?{_LETTER}(?:`?{_LETTER}|[0-9])*+"
_TOKEN = re.compile(
    rf"""(?P<comment>\(\*)
        |(?P<string>"(?:\\.|[^"\\])*+"|“[^“”"\n]*”)
        |(?P<file>(?:<<|>>>?)[ \t]*[\w`/.\\$~:-]+)
        |(?P<number>{grammar.NUMBER})
        |(?P<blank>(?:{_NAME})?(?:_\.(?!\.)|_{{1,3}}(?:{_NAME})?))
        |(?P<name>{_NAME})
        |(?P<slot>\#\#[0-9]*|\#(?:[0-9]+|{_NAME})?)
        |(?P<newline>\n)
        |(?P<space>[^\S\n]+)
        |(?P<operator>===|=!=|\^:=|//[=@]|@@@?|>>>?|\|->|\.\.\.?|(?://?|=)\.(?![0-9])|[=!<>:+*/^-]=|[-:<|]>|<[<|]
            |/[/@;:*]|@\*|\*\*|\+\+|--|!!|&&|\|\||;;|::|~~|%+[0-9]*|.)""",
    re.VERBOSE | re.DOTALL,
)
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_ESCAPES = {"n": "\n", "t": "\t", '"': '"', "\\": "\\"}


class Token(NamedTuple):
    """An operator is its own kind. `starts_line` says that a line ended since the token before."""

    kind: str
    text: str
    line: int
    starts_line: bool = False


def tokenize(text: str, file: str) -> list[Token]:
    """The tokens, and one of the kind "end"."""
    tokens = list(_split_exponents(list(_tokens(text, file))))
    return [*tokens, Token("end", "", tokens[-1].line if tokens else 1, True)]


def _tokens(text: str, file: str) -> Iterator[Token]:
    text = grammar.plain(unicodedata.normalize("NFC", text))
    lines = [_SPELLING.sub(lambda m: _PLAIN[m.group()], line) for line in text.split("\n")]
    if lines[0].startswith("#!"):
        lines[0] = ""
    lines = [line[:-1] if line.endswith("\\") else line + "\n" for line in lines]
    text, ends = "".join(lines), list(accumulate(map(len, lines)))
    position, starts_line = 0, False
    while match := _TOKEN.match(text, position):
        kind, word, line, position = str(match.lastgroup), match.group(), bisect(ends, position) + 1, match.end()
        if kind == "comment":
            depth = 1
            while depth and (mark := _COMMENT_MARK.search(text, position)):
                depth, position = depth + (1 if mark.group() == "(*" else -1), mark.end()
            if depth:
                raise InputError(f"{place(file, line)}: this comment is never closed")
        elif word == '"':
            raise InputError(f"{place(file, line)}: this string is never closed")
        elif word == "\ufffd":
            raise InputError(
                f"{place(file, line)}: a character is not in UTF-8 or UTF-16; save the file in one of them"
            )
        elif kind == "newline":
            starts_line = True
        elif kind != "space":
            if kind == "file":
                name = word.lstrip("<>")
                yield Token(word.removesuffix(name), word.removesuffix(name), line, starts_line)
                yield Token("string", name.strip(), line)
            elif kind == "string":
                yield Token(kind, re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[0]), word[1:-1]), line, starts_line)
            else:
                yield Token(word if kind == "operator" else kind, word, line, starts_line)
            starts_line = False


def _split_exponents(tokens: list[Token]) -> Iterator[Token]:
    """2d-3 is a number, unless the script has a symbol d: then it is 2·d − 3, as it is for Mathematica."""
    names = {token.text.partition("_")[0] for token in tokens if token.kind in ("name", "blank")}
    for token in tokens:
        found = token.kind == "number" and re.fullmatch(r"(.*)([deDE][0-9]*)([-+]?)([0-9]*)", token.text)
        if found and found[2] in names:
            yield token._replace(text=found[1])
            kinds = ("name", found[3], "number")
            yield from (Token(kind, part, token.line) for kind, part in zip(kinds, found.groups()[1:]) if part)
        else:
            yield token
