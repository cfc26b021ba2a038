"""Compiled kernels on disk, in a folder that machines with different processors may share.

Numba's own cache numbers its files through an index that it does not lock, so two processes can take the same number
and one is then served the other's code. Here a kernel has one file and no index. The file's name and its checksum both
cover all that the machine code depends on, and the file appears by an atomic renaming.
"""

import hashlib
import logging
import os
import pickle
import re
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize
from numba.core.registry import cpu_target

from dctsym.fast.storage import LANES

_IMPORTED = ("codes", "storage")  # the modules beside this package that the compiled code depends on
_PROSE = re.compile(rb'\s*""".*?"""|\s*#[^\n]*', re.DOTALL)
_log = logging.getLogger(__name__)


def fingerprint(*details: object) -> bytes:
    """A digest of the kernels' sources, the compiler, the processor with its features, and these details."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    return hashlib.sha256(_sources() + repr((processor, LANES, versions, details)).encode()).digest()


@cache
def _sources() -> bytes:
    """Without comments and docstrings, whose changes need no new machine code."""
    folder = Path(__file__).parent
    paths = [*sorted(folder.glob("*.py")), *(folder.parent / f"{name}.py" for name in _IMPORTED)]
    return b"".join(_PROSE.sub(b"", path.read_bytes()) for path in paths)


class KernelFile:
    """The cache of a Numba dispatcher with one signature. Raises a RuntimeError if no folder is writable.

    What cannot be read is compiled again, and what cannot be written is only kept in memory.
    """

    def __init__(self, function: Any, identity: bytes) -> None:
        self._format, self._identity = caching.CompileResultCacheImpl(function), identity
        self.cache_path = self._format.locator.get_cache_path()
        if numba.config.CACHE_DIR and self.cache_path.startswith(numba.config.CACHE_DIR):
            self.cache_path = os.path.join(numba.config.CACHE_DIR, "dctsym")  # every copy of the package may share it
        self._path = Path(self.cache_path, f"{function.__name__}-{identity.hex()[:32]}.kernel")

    def _checksum(self, data: bytes) -> bytes:
        return hashlib.sha256(self._identity + data).digest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            checksum, _, data = self._path.read_bytes().partition(b"\n")
        except OSError:
            return None
        if checksum != self._checksum(data).hex().encode():  # such code could crash or give wrong numbers
            _log.info("%s is damaged or was made for another processor, and will be replaced", self._path)
            return None
        return self._format.rebuild(context, pickle.loads(data))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not self._format.check_cachable(result):
            return
        data = serialize.dumps(self._format.reduce(result))
        draft = self._path.with_suffix(f".{uuid.uuid4().hex[:16]}.tmp")
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(self._checksum(data).hex().encode() + b"\n" + data)
            draft.replace(self._path)
        except OSError as error:
            _log.info("the kernel cannot be kept on disk: %s", error)
        finally:
            with suppress(OSError):
                draft.unlink()
