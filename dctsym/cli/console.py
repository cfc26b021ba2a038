"""Standard output and standard error, in whatever encoding they have."""

import codecs
import io
import os
import re
import sys
import unicodedata

_ASCII = {"−": "-", "…": "...", "·": "*", "²": "^2", "→": "->", "≤": "<=", "≥": ">=", "ε": "eps", "λ": "lambda"}
_ASCII |= {"Λ": "Lambda"}


def prepare() -> None:
    """Let characters that the encoding lacks be spelt out."""
    codecs.register_error("dctsym.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="dctsym.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    name = greek and (greek[2].lower() if greek[1] == "SMALL" else greek[2].title())
    return _ASCII.get(character) or name or character.encode("ascii", "backslashreplace").decode(), error.start + 1


def report(message: str) -> None:
    """One line on standard error."""
    print("dctsym:", re.sub(r"\s*[\x00-\x1f\x7f-\x9f]+\s*", " ", message), file=sys.stderr)


def show(text: str, is_data: bool = False) -> None:
    """Data that goes to a file or a pipe is in UTF-8, so that no text in it changes."""
    try:
        if is_data and isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8")
        print(text, end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python tries again at exit, and complains
        raise
