"""The cache of compiled kernels, the notice while compiling, and Ctrl-C."""

import _thread
import ctypes
import signal
import threading

import numpy as np
import pytest

from dctsym import Family, NoNumbaWarning
from dctsym.fast import why_not_compiled
from dctsym.fast.storage import Packed

pytest.importorskip("numba")

import numba
from numba.core import caching, event
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

from dctsym.fast.kernels import compiler
from dctsym.fast.launching import launch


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


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_replaced(run, tmp_path, damage):
    run()
    (path,) = tmp_path.rglob("*.kernel")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert "compiling" in run()
    assert run() == ""


def test_a_processor_is_never_served_the_code_of_another(run, tmp_path, monkeypatch):
    run()
    (own,) = tmp_path.rglob("*.kernel")
    codegen = type(cpu_target.target_context.codegen())
    with monkeypatch.context() as patch:
        patch.setattr(codegen, "magic_tuple", lambda self: ("x86_64", "another", "+avx1024"))
        assert "compiling" in run()
    (other,) = set(tmp_path.rglob("*.kernel")) - {own}
    assert run() == ""
    own.write_bytes(other.read_bytes())  # not even under the right name
    assert "compiling" in run()


@pytest.mark.parametrize("hook", ["_optimize_functions", "_finalize_final_module"])
def test_a_missing_hook_is_a_reason_not_to_compile(monkeypatch, hook):
    assert why_not_compiled() is None
    monkeypatch.delattr(next(kind for kind in JITCodeLibrary.__mro__ if hook in vars(kind)), hook)
    assert hook in why_not_compiled()


def test_a_hook_that_has_changed_leaves_the_points_to_python_flint(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(launch, "solve_points", compiler.Kernel(launch.solve_points._function))
    monkeypatch.setattr(compiler, "OPTIONS", compiler.OPTIONS | {"_an_option_that_is_gone": True})
    with pytest.warns(NoNumbaWarning, match="does not suit the kernels") as caught:
        scan = Family.from_invariants(["m"], [[0]]).scan({"m": [1.0, 2.0]})
    assert len(caught) == 1 and scan.coefficient(-1) == pytest.approx([1, 2], rel=1e-15)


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
