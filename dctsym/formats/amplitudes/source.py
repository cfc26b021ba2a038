"""The text of an amplitude or a table, without what carries no meaning, and the line of each place in it."""

import re
from bisect import bisect_right
from pathlib import Path
from typing import NoReturn

from dctsym.errors import InputError
from dctsym.formats import disk
from dctsym.formats.entries import place
from dctsym.kinematics import grammar

MAX_FILE_SIZE = 64 * 2**20  # bytes

_TYPOGRAPHY = str.maketrans({"\xa0": " ", "\u202f": " ", "“": '"', "”": '"', "→": "->"})
_CONTINUATION = re.compile(r"\\[ \t]*\n[ \t]*")  # FORM and Mathematica break long numbers and names so
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_CONTEXT = re.compile(r"(?<![\w.`])(?:[A-Za-z]\w*+`)++(?=[^\W\d])")  # as in FeynCalc`GLI
_FORM_REPORT = re.compile(  # its banner, the end of its listing, its statistics, and its last line
    r"^(?:T?FORM [0-9].*Run:.*| *#-"
    r"|W?Time = .*Generated terms.*|.{0,80}(?:Terms (?:in|left|active).{0,12}|Bytes used +)= *[0-9]+"
    r"| *[0-9.]+ sec (?:\+.*)?out of [0-9.]+ sec) *$",
    re.MULTILINE,
)
# In FORM a star in the first column starts a comment. Such a line is kept if it could be the next factor of a product.
_FORM_COMMENT = re.compile(r"^\*(?:\*(?! *[-(0-9])|--| *$| *\w++ +\w).*", re.MULTILINE)


class Source:
    """`text` is what the parser reads. `has_square_calls` tells Mathematica's f[x] from FORM's f(x)."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self._joints: list[int] = []  # where a line end was taken out of `text`
        self._counted = (0, 1)  # a position and its line, from which the next is counted
        self.text = grammar.plain(text).translate(_TYPOGRAPHY) if not text.isascii() or "\\[" in text else text
        if "(*" in self.text:
            self.text = self._without_comments()
        if "Bytes used" in self.text or " sec out of " in self.text:
            self.text = _FORM_REPORT.sub("", self.text)
        self.has_square_calls = re.search(r"\[(?<=\w\[)", self.text) is not None
        if "\n*" in self.text and not self.has_square_calls:
            self.text = _FORM_COMMENT.sub("", self.text)
        if "`" in self.text:
            self.text = _CONTEXT.sub("", self.text)
        pieces, length = _CONTINUATION.split(self.text), 0
        for piece in pieces[:-1]:
            self._joints.append(length := length + len(piece))
        self.text, self._counted = "".join(pieces), (0, 1)

    @classmethod
    def read(cls, path: Path) -> "Source":
        return cls(disk.read_text(path, MAX_FILE_SIZE), str(path))

    def place(self, position: int) -> str:
        """The file and the line. Asked in the order of the text, all places together take one pass over it."""
        start, line = self._counted
        line += self.text.count("\n", start, position) - self.text.count("\n", position, start)
        self._counted = position, line
        return place(self.file, line + bisect_right(self._joints, position))

    def fail(self, position: int, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        raise kind(f"{self.place(position)}: {cause}") from None

    def _without_comments(self) -> str:
        """Mathematica's comments, which may be nested, leave only their line ends."""
        pieces, depth, start = [], 0, 0
        for mark in _COMMENT_MARK.finditer(self.text):
            if mark[0] == "(*":
                if not depth:
                    pieces.append(self.text[start : mark.start()])
                    start = mark.start()
                depth += 1
            elif depth and not (depth := depth - 1):
                pieces.append(" " + "\n" * self.text.count("\n", start, mark.end()))
                start = mark.end()
        if depth:
            self.fail(start, "this comment is never closed")
        return "".join([*pieces, self.text[start:]])
