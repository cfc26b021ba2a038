"""Standard output and standard error, in whatever encoding they have."""

import codecs
import io
import logging
import os
import platform
import re
import sys
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata

from dctsym.core.scheduling import cores
from dctsym.version import __version__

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


class _Trace(logging.Handler):
    """Each record as one line, with the seconds since the start and the module that wrote it."""

    def __init__(self) -> None:
        super().__init__()
        self._start = time.time()

    def emit(self, record: logging.LogRecord) -> None:
        report(f"{record.created - self._start:7.2f} s {record.name.removeprefix('dctsym.')}: {record.getMessage()}")


@contextmanager
def tracing(verbosity: int) -> Iterator[None]:
    """Show what the package logs: its steps at the verbosity 1, and their details above that."""
    if not verbosity:
        yield
        return
    logger, handler = logging.getLogger("dctsym"), _Trace()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
    try:
        versions = ", ".join(f"{name} {_version(name)}" for name in ("python-flint", "sympy", "numpy", "numba"))
        system = f"Python {platform.python_version()} on {sys.platform} {platform.machine()} with {cores()} cores"
        logging.getLogger("dctsym.cli").info("dctsym %s, %s, %s", __version__, versions, system)
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "absent"
