"""How the kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

# The kernels allocate nothing, so they need no reference counts, which threads would fight over.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_IMPORTED = ("plan", "program", "storage", "system", "tables")


def step(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that kernels call."""
    return register_jitable(**_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that Python calls. It releases the GIL, and is cached on disk if some folder is writable.

    Numba notices edits only to the file of the function itself, so the name under which it is cached holds a digest
    of the kernels and of the modules that they import.
    """
    folder = Path(__file__).parent
    sources = [*sorted(folder.glob("*.py")), *(folder.parent / f"{name}.py" for name in _IMPORTED)]
    function.__qualname__ += "_" + hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    try:
        return numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **_OPTIONS)(function)
