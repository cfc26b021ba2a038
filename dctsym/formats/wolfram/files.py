"""The files that a script may read: plain files below the working directory or below the script's own folder."""

import filecmp
import os
from pathlib import Path

from dctsym.formats.wolfram.expressions import Args, walk

# Where the script starts. Mathematica starts in the working directory, but most scripts are meant to be run from their
# own folder. A name that begins so is looked up in both.
START = "./././"


class Files:
    """`current` is the file being read, and `directories` is the stack of SetDirectory, where None is unknown."""

    def __init__(self, script: Path | None) -> None:
        self.current = os.path.abspath(script) if script else ""
        folders = [script.parent, Path()] if script else [Path()]
        self.roots = {Path(os.path.realpath(folder)): folder for folder in folders}  # with their names in messages
        self.directories: list[str | None] = [START]
        self.written: set[str] = set()
        self.size = 0

    def find(self, name: str) -> list[Path]:
        """The file, if it may be read; or two that differ, if the name could mean either."""
        directory = self.directories[-1]
        if "\0" in name or (directory is None and not is_anchored(name)):
            return []
        name = os.path.join("" if is_anchored(name) else directory or "", name.replace("\\", "/"))
        paths = (Path(os.path.realpath(root / name)) for root in self.roots)
        inside = [path for path in paths if any(map(path.is_relative_to, self.roots))]
        found = [path for path in inside if path.name not in self.written and os.path.isfile(path)]
        return found[:1] if len(found) == 2 and _are_equal(*found) else found

    def shown(self, path: Path) -> str:
        root = next(filter(path.is_relative_to, self.roots))
        return str(self.roots[root] / path.relative_to(root))

    def note_writing(self, args: Args) -> None:
        """What is in such a file now is not what the script would read from it later."""
        self.written.update(os.path.basename(x) for argument in args for x in walk(argument) if isinstance(x, str))


def is_anchored(name: str) -> bool:
    """Whether the name is one that Mathematica would hold as an absolute path."""
    return os.path.isabs(name) or name.startswith(START)


def normalized(name: str) -> str:
    """An anchored name without . and .. inside."""
    return os.path.normpath(name) if os.path.isabs(name) else START + os.path.normpath(name)


def _are_equal(a: Path, b: Path) -> bool:
    try:
        return a == b or filecmp.cmp(a, b, shallow=False)
    except OSError:
        return False
