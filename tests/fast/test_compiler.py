"""The cache of compiled kernels, the notice while compiling, and Ctrl-C."""

import _thread
import ctypes
import signal
import threading

import numpy as np
import pytest

from dctsym.fast.storage import Packed

pytest.importorskip("numba")

import numba
from numba.core import caching, event

from dctsym.fast.kernels import compiler


def double(work):
    work.x[0] *= 2.0


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Calls a kernel as a new process would, and gives the notice."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiler, "is_watched", lambda: True)

    def call():
        work = Packed(x=np.array([1.5]))
        compiler.Kernel(double)(work, description="the doubler")
        assert work.x[0] == 3
        return capsys.readouterr().err

    return call


def test_the_notice_comes_once(run):
    assert run() == "dctsym: compiling the doubler. This takes some seconds, and happens once.\n"
    assert run() == ""


def test_no_notice_where_nobody_watches(run, monkeypatch):
    monkeypatch.setattr(compiler, "is_watched", lambda: False)
    assert run() == ""


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeros inside": lambda data: data[: len(data) // 3] + bytes(40) + data[len(data) // 3 + 40 :],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_replaced(run, tmp_path, suffix, damage):
    run()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert "compiling" in run()
    assert run() == ""


def test_a_folder_that_cannot_hold_the_cache_only_costs_the_cache(run, monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert "once in each process" in run()


def test_ctrl_c_inside_a_callback_of_the_compiler_is_not_lost(run):
    released, passes = threading.Event(), []

    @ctypes.CFUNCTYPE(None)
    def callback():  # an exception in here would only be printed
        _thread.interrupt_main()
        released.wait(10)

    class Interrupter(event.Listener):
        def on_start(self, started):
            pass

        def on_end(self, ended):
            passes.append(ended)
            if len(passes) == 1:
                callback()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with event.install_listener("numba:run_pass", Interrupter()):
            with pytest.raises(KeyboardInterrupt):
                run()
            released.set()
            for thread in threading.enumerate():
                if thread.name == "dctsym-compiler":
                    thread.join()
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(passes) <= 2  # the compiler stopped as well, as its second pass began
    assert "compiling" in run()
