"""A family from a file of any supported kind."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from dctsym.core import limits
from dctsym.errors import InputError, warn
from dctsym.family import Family
from dctsym.formats import disk, syntax
from dctsym.formats.amflow import read_amflow
from dctsym.formats.entries import Entry
from dctsym.formats.job import Job
from dctsym.formats.kira import read_kira
from dctsym.formats.native import read_native

_KIRA = ("integralfamilies", "kinematics")
_KINDS = {
    ".toml": "toml",
    ".json": "json",
    **dict.fromkeys((".yaml", ".yml"), "kira"),
    **dict.fromkeys((".wl", ".wls", ".m"), "amflow"),
}


def read_family(
    path: str | os.PathLike[str], name: str | int | None = None, *, symbolic: bool = False, opposite_sign: bool = False
) -> Family:
    """The family of a TOML or JSON file, an AMFlow script or a Kira configuration, at the values that the file gives.

    `name` chooses among several families, by name or by number from 1. `symbolic` leaves the file's values and X
    unused. `opposite_sign` confirms that m² − l² in an AMFlow script means m² − l² − i0. Nothing in a file is executed.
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
    if os.path.isdir(path):
        path = (path / "config" if os.path.isdir(path / "config") else path) / "integralfamilies.yaml"
    return parse_job(disk.read_text(path, limits.FILE_SIZE), path, name, opposite_sign)


def parse_job(text: str, path: Path, name: str | int | None = None, opposite_sign: bool = False) -> Job:
    """The job in the text of a file. Its kind follows from the suffix, or else from the text."""
    file, kind = str(path), _KINDS.get(path.suffix.lower()) or _recognise(text, path)
    if kind == "amflow":
        return read_amflow(text, file, path if os.path.isfile(path) else None, name, opposite_sign)
    if kind == "kira":
        return read_kira(*_kira_parts(text, path), name)
    if name is not None:
        raise InputError(f"{file} defines a single family, so there is none to choose")
    return read_native(syntax.parse_json(text, file) if kind == "json" else syntax.parse_toml(text, file))


def _recognise(text: str, path: Path) -> str:
    if path.suffix.lower() == ".nb":
        raise InputError(f"{path} is a Mathematica notebook; save its input as a .wl script")
    if re.search(r"(AMFlowInfo|SolveIntegrals|BlackBoxAMFlow)\s*\[", text):
        return "amflow"
    if re.search(rf"^({'|'.join(_KIRA)})\s*:", text, re.MULTILINE):
        return "kira"
    return "json" if text.lstrip().startswith("{") else "toml"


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
