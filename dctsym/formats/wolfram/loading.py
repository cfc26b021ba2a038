"""Get, and the names of files. Only a plain file in or below the script's folder is ever read."""

import os
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from dctsym.core import limits
from dctsym.formats import disk
from dctsym.formats.wolfram import syntax
from dctsym.formats.wolfram.expressions import (
    NULL,
    TRUE,
    Args,
    Symbol,
    Unknown,
    Value,
    flattened,
    listed,
    unknown_in,
    walk,
)
from dctsym.formats.wolfram.values import items, require, string, whole

if TYPE_CHECKING:
    from dctsym.formats.wolfram.interpreter import Interpreter

WRITERS = ("Put", "PutAppend", "Export", "Save", "DumpSave", "OpenWrite", "OpenAppend", "CopyFile", "RenameFile")
_SUFFIXES = (".m", ".wl")


class Files:
    """`current` is the file being read, and `directories` the stack of SetDirectory, which starts at its folder."""

    def __init__(self, script: Path | None) -> None:
        self.current = os.path.abspath(script) if script else ""
        self.folder = os.path.dirname(self.current)
        self.shown_folder = script.parent if script else Path()
        self.directories: list[str | None] = [self.folder]
        self.written: set[str] = set()
        self.size = 0

    def find(self, name: str) -> Path | None:
        """The file, if it may be read."""
        directory = self.directories[-1]
        if not self.folder or (directory is None and not os.path.isabs(name)) or "\0" in name:
            return None
        path = Path(os.path.realpath(os.path.join(directory or "", name.replace("\\", "/"))))
        is_inside = path.is_relative_to(os.path.realpath(self.folder))
        return path if is_inside and path.name not in self.written and os.path.isfile(path) else None

    def shown(self, path: Path) -> str:
        return str(self.shown_folder / path.relative_to(os.path.realpath(self.folder)))

    def note_writing(self, args: Args) -> None:
        """What is in such a file now is not what the script would read from it later."""
        self.written.update(os.path.basename(x) for argument in args for x in walk(argument) if isinstance(x, str))


def names_package(run: "Interpreter", args: Args) -> bool:
    """Whether the arguments of a Get, evaluated or not, stand for the host. The end of the name decides."""
    *_, last = walk(listed(args[:1]))
    if isinstance(last, Symbol) and last.name in run.defined:
        last = run.defined[last.name].value or last
    name = last.tail or last.name if isinstance(last, Unknown) else last
    return isinstance(name, str) and run.host.is_package(name)


def _get(run: "Interpreter", name: Value, *options: Value) -> Value:
    if names_package(run, (name,)):
        run.host.loaded(name)
        return NULL
    path = None
    if isinstance(name, str) and name.endswith("`"):
        path = next(filter(None, (run.files.find(name[:-1].replace("`", "/") + x) for x in _SUFFIXES)), None)
        if path is None:
            return NULL  # an installed package, which knows nothing of the script
    elif isinstance(name, str) and not options:
        path = run.files.find(name)
    if path is None or path.suffix.lower() in (".mx", ".nb"):
        cause = f"the name of a file is not known, since {unknown_in(name)}" if unknown_in(name) else "this is no file"
        if isinstance(name, str):
            cause = f"{os.path.basename(name)!r} is not read, as only scripts in or below the script's folder are"
        why = run.unknown(cause)
        run.unread += [why] * (not run.wants_value)
        return why
    run.files.size += path.stat().st_size
    limits.check("the size of the files that the script loads", run.files.size, limits.FILE_SIZE)
    text = disk.read_text(path, limits.FILE_SIZE) if path.read_bytes().strip() else ""
    outer, run.files.current = run.files.current, str(path)
    try:
        return run.run_file(syntax.parse(text, run.files.shown(path)))
    finally:
        run.files.current = outer


def _import(run: "Interpreter", name: Value, *form: Value) -> Value:
    is_script = form in (("Package",), ("WL",)) or (not form and isinstance(name, str) and name.endswith(_SUFFIXES))
    return _get(run, name) if is_script or not run.wants_value else run.unknown("Import[...] is not evaluated")


def _joined(run: "Interpreter", pieces: Args, separator: str) -> Value:
    """A name whose start is not known keeps its end, by which a package is recognised."""
    pieces = tuple(flattened(listed(pieces)))
    if why := unknown_in(listed(pieces)):
        return Unknown(why.cause, why.place, tail=pieces[-1] if isinstance(pieces[-1], str) else "")
    require(sum(len(string(x)) for x in pieces) <= limits.TEXT_LENGTH)
    return separator.join(map(string, pieces))


def _directory_name(run: "Interpreter", name: Value, levels: Value = Fraction(1)) -> Value:
    path = string(name)
    for _ in range(min(whole(levels), len(path))):
        path = os.path.dirname(path.rstrip("/\\"))
    return path and os.path.join(path, "")


def _directory(run: "Interpreter") -> Value:
    return run.files.directories[-1] or run.unknown("the working directory is not known")


def _absolute(run: "Interpreter", name: Value) -> str:
    path = string(name)
    return os.path.normpath(path if os.path.isabs(path) else os.path.join(string(_directory(run)), path))


def _set_directory(run: "Interpreter", name: Value = NULL) -> Value:
    directory = None
    with suppress(TypeError):
        directory = _absolute(run, name)
    run.files.directories.append(directory)
    return _directory(run)


def _reset_directory(run: "Interpreter") -> Value:
    require(len(run.files.directories) > 1)
    run.files.directories.pop()
    return _directory(run)


def _exists(run: "Interpreter", name: Value) -> Value:
    """A file that is not here may well be where the script was written."""
    return TRUE if run.files.find(string(name)) else run.unknown("it is not known whether this file exists")


def _script_name(run: "Interpreter") -> Value:
    require(run.files.current)
    return run.files.current


PROCEDURES: dict[str, Callable[..., Value]] = {
    **dict.fromkeys(("Get", "Needs"), _get),
    "Import": _import,
    "FileNameJoin": lambda run, pieces: _joined(run, items(pieces), "/"),
    "StringJoin": lambda run, *pieces: _joined(run, pieces, ""),
    "DirectoryName": _directory_name,
    "ParentDirectory": lambda run, name=".": os.path.dirname(_absolute(run, name)),
    **dict.fromkeys(("ExpandFileName", "AbsoluteFileName"), _absolute),
    "Directory": _directory,
    "SetDirectory": _set_directory,
    "ResetDirectory": _reset_directory,
    "NotebookFileName": _script_name,
    "NotebookDirectory": lambda run: _directory_name(run, _script_name(run)),
    "FileExistsQ": _exists,
    "Environment": lambda run, name: Unknown("the environment is not read", run.place, tail=string(name)),
}
