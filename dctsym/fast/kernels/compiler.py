"""How the kernels are compiled and cached."""

import hashlib
import pickle
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import caching, event, serialize
from numba.core.compiler_lock import global_compiler_lock

from dctsym.core.progress import is_watched
from dctsym.core.scheduling import is_abandoned
from dctsym.fast.kernels.spans import Fields
from dctsym.fast.kernels.steps import OPTIONS
from dctsym.fast.storage import Packed

_IMPORTED = ("codes", "storage")  # the modules beside this package that the compiled code depends on


class Kernel:
    """A function of `Packed` arguments that Python calls, compiled for each kind of them when first needed.

    It releases the GIL, and is cached on disk if some folder is writable.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self._entries: dict[tuple[str, ...], Callable[..., None]] = {}

    def __call__(self, *arguments: Packed, description: str) -> None:
        key = tuple(argument.signature for argument in arguments)
        if key not in self._entries:
            _interruptibly(lambda: self._prepare(key, arguments, description))
        self._entries[key](*arguments)

    def _prepare(self, key: tuple[str, ...], arguments: tuple[Packed, ...], description: str) -> None:
        """Numba notices edits only to the file of the function itself, so the name in the cache covers all sources."""
        if key in self._entries:
            return
        function = FunctionType(self._function.__code__, self._function.__globals__)
        function.__qualname__ += "_" + hashlib.sha256(_sources() + repr(key).encode()).hexdigest()[:12]
        dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
        with suppress(RuntimeError):  # no folder is writable
            dispatcher._cache = _CheckedCache(function)
        with event.install_listener("numba:compile", _Notice(dispatcher, description)):
            self._entries[key] = dispatcher.compile(tuple(Fields(argument.kinds) for argument in arguments))


@cache
def _sources() -> bytes:
    folder = Path(__file__).parent
    paths = [*sorted(folder.glob("*.py")), *(folder.parent / f"{name}.py" for name in _IMPORTED)]
    return b"".join(path.read_bytes() for path in paths)


class _CheckedPayload(caching.CompileResultCacheImpl):
    """Machine code with a checksum, since damaged code could crash or give wrong numbers."""

    def reduce(self, result: Any) -> tuple[bytes, bytes]:
        data = serialize.dumps(super().reduce(result))
        return hashlib.sha256(data).digest(), data

    def rebuild(self, context: Any, payload: tuple[bytes, bytes]) -> Any:
        checksum, data = payload
        if hashlib.sha256(data).digest() != checksum:
            raise pickle.UnpicklingError("the checksum does not match")
        return super().rebuild(context, pickle.loads(data))


class _CheckedCache(caching.FunctionCache):
    """What cannot be read is compiled again, and what cannot be written is only kept in memory."""

    _impl_class = _CheckedPayload

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # a damaged pickle can raise anything
            return super().load_overload(signature, context)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


class _Notice(event.Listener):
    """Tells whoever is watching why nothing happens for some seconds."""

    def __init__(self, dispatcher: Any, description: str) -> None:
        self._dispatcher, self._description = dispatcher, description

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._dispatcher and is_watched():
            kept = isinstance(self._dispatcher._cache, _CheckedCache)
            often = "once" if kept else "once in each process, unless NUMBA_CACHE_DIR names a writable folder"
            message = f"dctsym: compiling {self._description}. This takes some seconds, and happens {often}."
            print(message, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


class _Brake(event.Listener):
    """Once pulled, it stops the compiler in its thread before the next pass."""

    pulled = False
    thread: threading.Thread | None = None

    def on_start(self, started: Any) -> None:
        if self.pulled and threading.current_thread() is self.thread:
            raise KeyboardInterrupt

    def on_end(self, ended: Any) -> None:
        pass


def _interruptibly(work: Callable[[], None]) -> None:
    """Do the work under Numba's lock in another thread. In this one, Ctrl-C would be lost in a callback from LLVM."""
    brake = _Brake()
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            with global_compiler_lock, event.install_listener("numba:run_pass", brake):
                if not brake.pulled:
                    work()
        except BaseException as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    brake.thread = threading.Thread(target=run, name="dctsym-compiler")
    try:
        brake.thread.start()
        while not wait([outcome], 0.1).done:  # on Windows an endless wait ignores Ctrl-C
            if is_abandoned():
                raise KeyboardInterrupt
    finally:
        brake.pulled = True
    outcome.result()
