"""Get, and the functions of the names of files."""

import os
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

from dctsym.core import limits
from dctsym.formats import disk
from dctsym.formats.wolfram import files, syntax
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
from dctsym.formats.wolfram.state import Run
from dctsym.formats.wolfram.values import items, require, string, whole

WRITERS = ("Put", "PutAppend", "Export", "Save", "DumpSave", "OpenWrite", "OpenAppend", "CopyFile", "RenameFile")
_SUFFIXES = (".m", ".wl")


def names_package(run: Run, args: Args) -> bool:
    """Whether the arguments of a Get, evaluated or not, stand for the host. The end of the name decides."""
    *_, last = walk(listed(args[:1]))
    if isinstance(last, Symbol) and last.name in run.defined:
        last = run.defined[last.name].value or last
    name = last.tail or last.name if isinstance(last, Unknown) else last
    return isinstance(name, str) and run.host.is_package(name)


def _get(run: Run, name: Value, *options: Value) -> Value:
    if names_package(run, (name,)):
        run.host.loaded(name)
        return NULL
    found: list[Path] = []
    if isinstance(name, str) and name.endswith("`"):
        found = next(filter(None, (run.files.find(name[:-1].replace("`", "/") + x) for x in _SUFFIXES)), [])
        if not found:
            return NULL  # an installed package, which knows nothing of the script
    elif isinstance(name, str) and not options:
        found = run.files.find(name)
    if len(found) == 1 and found[0].suffix.lower() not in (".mx", ".nb"):
        return _load(run, found[0])
    if len(found) > 1:
        cause = f"this may load {' or '.join(map(run.files.shown, found))}, depending on where the script is started"
    elif isinstance(name, str):
        reach = "only scripts below the working directory or the script's folder are"
        cause = f"{os.path.basename(name)!r} is not read, as {reach}"
    else:
        cause = f"the name of a file is not known, since {unknown_in(name)}" if unknown_in(name) else "this is no file"
    why = run.unknown(cause)
    run.unread += [why] * (not run.wants_value)
    return why


def _load(run: Run, path: Path) -> Value:
    run.files.size += path.stat().st_size
    limits.check("the size of the files that the script loads", run.files.size, limits.FILE_SIZE)
    text = disk.read_text(path, limits.FILE_SIZE) if path.read_bytes().strip() else ""
    outer, run.files.current = run.files.current, str(path)
    try:
        return run.run_file(syntax.parse(text, run.files.shown(path)))
    finally:
        run.files.current = outer


def _import(run: Run, name: Value, *form: Value) -> Value:
    is_script = form in (("Package",), ("WL",)) or (not form and isinstance(name, str) and name.endswith(_SUFFIXES))
    return _get(run, name) if is_script or not run.wants_value else run.unknown("Import[...] is not evaluated")


def _joined(run: Run, pieces: Args, separator: str) -> Value:
    """A name whose start is not known keeps its end, by which a package is recognised."""
    pieces = tuple(flattened(listed(pieces)))
    if why := unknown_in(listed(pieces)):
        return Unknown(why.cause, why.place, tail=pieces[-1] if isinstance(pieces[-1], str) else "")
    require(sum(len(string(x)) for x in pieces) <= limits.TEXT_LENGTH)
    return separator.join(map(string, pieces))


def _directory_name(run: Run, name: Value, levels: Value = Fraction(1)) -> Value:
    path = string(name)
    for _ in range(min(whole(levels), len(path))):
        path = _parent(path) if path.startswith(files.START) else os.path.dirname(path.rstrip("/\\"))
    return path and os.path.join(path, "")


def _parent(anchored: str) -> str:
    return files.normalized(os.path.join(anchored, os.pardir))


def _directory(run: Run) -> Value:
    return run.files.directories[-1] or run.unknown("the working directory is not known")


def _absolute(run: Run, name: Value) -> str:
    path = string(name)
    return files.normalized(path if files.is_anchored(path) else os.path.join(string(_directory(run)), path))


def _set_directory(run: Run, name: Value = NULL) -> Value:
    directory = None
    with suppress(TypeError):
        directory = _absolute(run, name)
    run.files.directories.append(directory)
    return _directory(run)


def _reset_directory(run: Run) -> Value:
    require(len(run.files.directories) > 1)
    run.files.directories.pop()
    return _directory(run)


def _exists(run: Run, name: Value) -> Value:
    """A file that is not here may well be where the script was written."""
    return TRUE if run.files.find(string(name)) else run.unknown("it is not known whether this file exists")


def _script_name(run: Run) -> Value:
    require(run.files.current)
    return run.files.current


PROCEDURES: dict[str, Callable[..., Value]] = {
    **dict.fromkeys(("Get", "Needs"), _get),
    "Import": _import,
    "FileNameJoin": lambda run, pieces: _joined(run, items(pieces), "/"),
    "StringJoin": lambda run, *pieces: _joined(run, pieces, ""),
    "DirectoryName": _directory_name,
    "ParentDirectory": lambda run, name=".": _parent(_absolute(run, name)),
    **dict.fromkeys(("ExpandFileName", "AbsoluteFileName"), _absolute),
    "Directory": _directory,
    "SetDirectory": _set_directory,
    "ResetDirectory": _reset_directory,
    "NotebookFileName": _script_name,
    "NotebookDirectory": lambda run: _directory_name(run, _script_name(run)),
    "FileExistsQ": _exists,
    "Environment": lambda run, name: Unknown("the environment is not read", run.place, tail=string(name)),
}
