"""A family from a file of any supported kind."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from dctsym.core import limits
from dctsym.errors import InputError, warn
from dctsym.family import Family
from dctsym.formats import amflow, disk, fire, pysecdec, syntax
from dctsym.formats.entries import Entry
from dctsym.formats.foreign import refuse_foreign
from dctsym.formats.job import Job
from dctsym.formats.kira import read_kira
from dctsym.formats.native import read_native

_KIRA = ("integralfamilies", "kinematics")
_KINDS = {
    ".toml": "toml",
    ".json": "json",
    ".py": "python",
    **dict.fromkeys((".yaml", ".yml"), "kira"),
    **dict.fromkeys((".wl", ".wls", ".m"), "wolfram"),
}


def read_family(
    path: str | os.PathLike[str], name: str | int | None = None, *, symbolic: bool = False, opposite_sign: bool = False
) -> Family:
    """The family that a file defines, at the values that the file gives. Nothing in the file is executed.

    `path` is a family file in TOML or JSON, a script for AMFlow or pySecDec, a FIRE set-up, or Kira's configuration or
    its folder; docs/files.md describes them. `name` chooses among several families, by name or by number from 1.
    `symbolic` leaves the file's values and X unused. `opposite_sign` confirms that a propagator m² − l² in a script
    for AMFlow or pySecDec means m² − l² − i0. The file's powers, numerator, prefactor and options are not part of the
    family, and act only in the command.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "bubble.m")
    ...     _ = path.write_text("Internal = {k}; External = {p}; Replacements = {p^2 -> s};"
    ...                         "Propagators = {k^2 - msq, (k + p)^2};")
    ...     bubble = read_family(path)
    >>> bubble.symbols
    (msq, s)
    """
    job = read_job(Path(path), name, opposite_sign)
    for request in job.requests:
        top = [job.family.kinematics.read_powers(None)]
        job.check_signs(request.integrals if isinstance(request.integrals, Sequence) else top)
    for code in job.unread[:1]:
        warn(f"the script may change the family in a way that is not followed: {code}")
    for symbol, cause in [] if symbolic else list(job.gaps.items())[:1]:
        warn(f"{symbol} is left without a value, since {cause}")
    return job.family if symbolic else job.point()


def read_job(path: Path, name: str | int | None = None, opposite_sign: bool = False) -> Job:
    """All that a file asks for. A folder stands for Kira's configuration in it, or else for LINE's topology."""
    if os.path.isdir(path):
        kira = (path / "config" if os.path.isdir(path / "config") else path) / "integralfamilies.yaml"
        path = next(filter(os.path.exists, (kira, path / "common" / "topology.txt", path / "topology.txt")), kira)
    return parse_job(disk.read_text(path, limits.FILE_SIZE), path, name, opposite_sign)


def parse_job(text: str, path: Path, name: str | int | None = None, opposite_sign: bool = False) -> Job:
    """The job in the text of a file. Its kind follows from the suffix, or else from the text."""
    try:
        return _parse(text, path, name, opposite_sign)
    except InputError:
        refuse_foreign(text, str(path))
        raise


def _parse(text: str, path: Path, name: str | int | None, opposite_sign: bool) -> Job:
    file, kind = str(path), _KINDS.get(path.suffix.lower()) or _recognise(text, path)
    if kind == "wolfram":
        script = path if os.path.isfile(path) else None
        may_be_fire = fire.MARK.search(text) and not amflow.MARK.search(text)
        job = fire.read_fire(text, file, script, name) if may_be_fire else None
        return job or amflow.read_amflow(text, file, script, name, opposite_sign)
    if kind == "python":
        return pysecdec.read_pysecdec(text, file, name, opposite_sign)
    if kind == "kira":
        return read_kira(*_kira_parts(text, path), name)
    job = read_native(syntax.parse_json(text, file) if kind == "json" else syntax.parse_toml(text, file))
    if name is not None and name != job.name:
        raise InputError(f"{file} defines a single family, so there is none to choose")
    return job


def _recognise(text: str, path: Path) -> str:
    if path.suffix.lower() == ".nb":
        raise InputError(f"{path} is a Mathematica notebook; save its input as a .wl script")
    code = re.sub(r"^[ \t]*#.*", "", text, flags=re.MULTILINE)  # a comment in TOML may well name another program
    if text.lstrip().startswith("{"):
        return "json"
    if pysecdec.MARK.search(code):
        return "python"
    if amflow.MARK.search(code) or (fire.MARK.search(code) and re.search(r"\bInternal\b|PrepareIBP", code)):
        return "wolfram"
    return "kira" if re.search(rf"^({'|'.join(_KIRA)})\s*:", text, re.MULTILINE) else "toml"


def _kira_parts(text: str, path: Path) -> tuple[Entry, Entry]:
    """The families and the kinematics: from this file, or else from the file beside it that Kira would read."""
    parts = syntax.parse_yaml(text, str(path)).table(_KIRA)
    if not parts:
        raise InputError(f"{path}: the key 'integralfamilies' is missing")
    for key in _KIRA:
        if key not in parts:
            other = path.with_name(f"{key}.yaml")
            root = syntax.parse_yaml(disk.read_text(other, limits.FILE_SIZE), str(other))
            parts[key] = root.table(_KIRA, required=[key])[key]
    return parts["integralfamilies"], parts["kinematics"]
