"""How the kernels are compiled: when first needed, with a notice, and so that Ctrl-C stops it."""

import logging
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from types import FunctionType
from typing import Any

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError

from dctsym.core.progress import is_watched
from dctsym.core.scheduling import is_abandoned
from dctsym.errors import LimitError, NoNumbaWarning, warn
from dctsym.fast.availability import unsuited_numba
from dctsym.fast.kernels.cache import KernelFile, fingerprint
from dctsym.fast.kernels.spans import Fields
from dctsym.fast.kernels.steps import OPTIONS
from dctsym.fast.storage import Packed

_log = logging.getLogger(__name__)


class Kernel:
    """A function of `Packed` arguments that Python calls, compiled for each kind of them when first needed.

    It releases the GIL, and is cached on disk if some folder is writable. If this Numba cannot compile it, there is one
    warning, and every call raises a LimitError, on which the callers turn to python-flint.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self._entries: dict[tuple[str, ...], Callable[..., None]] = {}
        self._fault: str | None = None

    def __call__(self, *arguments: Packed, description: str) -> None:
        key = tuple(argument.signature for argument in arguments)
        if key not in self._entries and not self._fault:
            try:
                _interruptibly(lambda: self._prepare(key, arguments, description))
            except (NumbaError, AttributeError, KeyError, TypeError) as error:  # a private hook has changed
                _log.info("%s cannot be compiled", description, exc_info=True)
                self._fault = unsuited_numba(numba.__version__, str(error).partition("\n")[0])
                warn(f"{self._fault}, so python-flint does their work, far more slowly", NoNumbaWarning)
        if key not in self._entries:
            raise LimitError(self._fault)
        self._entries[key](*arguments)

    def _prepare(self, key: tuple[str, ...], arguments: tuple[Packed, ...], description: str) -> None:
        if key in self._entries:
            return
        code = self._function.__code__
        function = FunctionType(code, self._function.__globals__)
        identity = fingerprint(self._function.__module__, code.co_code, code.co_names, code.co_consts, key)
        function.__qualname__ += "_" + identity.hex()[:12]  # kernels from several processes must not share a symbol
        dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
        with suppress(RuntimeError):  # no folder is writable
            dispatcher._cache = KernelFile(function, identity)
        with event.install_listener("numba:compile", _Notice(dispatcher, description)):
            self._entries[key] = dispatcher.compile(tuple(Fields(argument.kinds) for argument in arguments))


class _Notice(event.Listener):
    """Tells whoever is watching why nothing happens for some seconds."""

    def __init__(self, dispatcher: Any, description: str) -> None:
        self._dispatcher, self._description = dispatcher, description

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is not self._dispatcher:
            return
        _log.info("compiling %s", self._description)
        if is_watched():
            kept = isinstance(self._dispatcher._cache, KernelFile)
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
