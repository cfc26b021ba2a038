"""The file that the command is given, and the family in it for each name that an amplitude uses."""

import argparse
import os
import sys
from pathlib import Path

from dctsym import examples
from dctsym.core import limits
from dctsym.errors import InputError
from dctsym.formats import disk, reader
from dctsym.formats.amplitudes.names import Families
from dctsym.formats.job import Job


class FamilyFile:
    """FILE or the example. It may define several families, and standard input can be read only once."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments
        self._text = disk.read_stream(sys.stdin.buffer, "stdin", limits.FILE_SIZE) if arguments.file == "-" else None

    def job(self, name: str | None = None) -> Job:
        """The family of this name or number; by default the only one, or that of --family."""
        arguments = self._arguments
        name = name or arguments.family
        if self._text is not None:
            return reader.parse_job(self._text, Path("stdin"), name, arguments.opposite_sign)
        path = examples.example_path(arguments.example) if arguments.example else Path(arguments.file)
        return reader.read_job(path, name, arguments.opposite_sign)


class FamiliesOfFile(Families):
    """Finds each family when the amplitude first names it. `jobs` has the job of each family in `distinct`."""

    def __init__(self, arguments: argparse.Namespace, file: FamilyFile) -> None:
        super().__init__({})
        self.jobs: list[Job] = []
        self._file, self._only = file, None
        self._refusal: InputError | None = None  # why the file has no single family
        try:
            self._only = file.job()
        except InputError as error:
            self._refusal = error
        else:
            self._add(self._only)
        for name, family in arguments.bind.items():
            is_file = os.path.isfile(family)
            job = reader.read_job(Path(family), None, arguments.opposite_sign) if is_file else self._chosen(family)
            self.numbers[name] = self._add(job)

    def find(self, name: str) -> int:
        """A file's only family answers to one number, and to one name: its own, or any if it has none."""
        hint = f"--bind {name}=FAMILY says which family is meant"
        if self._only is None:
            if name.isdecimal() and self._refusal and "--family" in str(self._refusal):
                raise InputError(f"the file defines several families; {hint}")
            return self._add(self._file.job(name))
        own = self._only.name
        taken = [x for x, number in self.numbers.items() if number == 0 and x.isdecimal() == name.isdecimal()]
        if name == own or not (taken or (own and not name.isdecimal())):
            return 0
        raise InputError(f"the file defines only the family {own or taken[0]}; {hint}")

    def require_one(self) -> None:
        """An amplitude without integrals asks for no family, but the file must still be readable."""
        if not self.jobs and self._refusal:
            raise self._refusal

    def _chosen(self, name: str) -> Job:
        return self._only if self._only and name in (self._only.name, "1") else self._file.job(name)

    def _add(self, job: Job) -> int:
        keys = [(x.family, x.X, {name: entry.text() for name, entry in x.values.items()}) for x in (*self.jobs, job)]
        if (number := keys.index(keys[-1])) == len(self.jobs):
            self.jobs.append(job)
            self.distinct.append(job.family)
        return number
