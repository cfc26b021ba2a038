"""Text from files however they were saved, and text to files atomically."""

import codecs
import os
import re
import secrets
import shutil
from pathlib import Path
from typing import BinaryIO

from dctsym.errors import InputError, LimitError, warn

GUESS = "guess"
_STRAY = re.compile("[\udc80-\udcff]+")  # the bytes that are not UTF-8
_MARKS = (  # the mark of UTF-32 starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, limit: int, code_page: str | None = None) -> str:
    """The decoded text of a file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            return read_stream(file, str(path), limit, code_page)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_stream(stream: BinaryIO, name: str, limit: int, code_page: str | None = None) -> str:
    data = bytearray()
    while len(data) <= limit and (block := stream.read(2**20)):
        data += block
    if len(data) > limit:
        raise LimitError(f"{name} exceeds the limit of {limit} bytes")
    return _decode(bytes(data), name, code_page)


def _decode(data: bytes, name: str, code_page: str | None) -> str:
    """UTF-8, UTF-16 or UTF-32 as text with plain line ends.

    A byte of a legacy code page becomes U+FFFD, which does no harm in a comment and which no parser accepts elsewhere.
    `code_page` is the encoding of a file without a byte-order mark; GUESS takes such bytes for cp1252, with a warning.
    """
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is not a text file; save a workbook as CSV")
    may_guess = encoding is None and code_page == GUESS
    code_page = None if code_page == GUESS else code_page
    try:
        text = data.decode(encoding or code_page or "utf-8", "surrogateescape" if may_guess else "replace")
    except (LookupError, UnicodeError):
        raise InputError(f"{name} cannot be read as {encoding or code_page!r}") from None
    if may_guess and _STRAY.search(text):
        warn(f"{name} is not in UTF-8, and is read as cp1252; if letters come out wrong, pass --encoding")
        text = _STRAY.sub(lambda m: m[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    if not text.strip():
        raise InputError(f"{name} is empty")
    return re.sub(r"\r+\n|\r", "\n", text)


def check_writable(path: Path) -> None:
    """Refuse a path that `write_text` could not write, before there is anything to lose."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is write-protected")
    folder = Path(os.path.realpath(path)).parent
    if not is_stream(path) and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {path}: its folder is missing or write-protected")


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, so that the file holds either all of it or what it held before."""
    check_writable(path)
    try:
        if is_stream(path):
            path.write_text(text, encoding="utf-8")
        else:
            _replace(Path(os.path.realpath(path)), text.encode())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def is_stream(path: Path) -> bool:
    """A device or a pipe, which must not be replaced by a file."""
    return os.path.exists(path) and not os.path.isfile(path)


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".dctsym-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
