"""dctsym as a guest in the user's process: global settings, threads, Ctrl-C, imports and the progress bar."""

import _thread
import io
import math
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import pytest
from interrupts import ctrl_c
from references import assert_holds, bubble, expansion, massless_bubble

import dctsym
from dctsym.core import progress, scheduling


def settings():
    return mpmath.mp.prec, flint.ctx.prec, flint.ctx.cap


def test_global_precisions_are_neither_read_nor_changed(monkeypatch):
    monkeypatch.setattr(mpmath.mp, "prec", 11)
    monkeypatch.setattr(flint.ctx, "prec", 12)
    monkeypatch.setattr(flint.ctx, "cap", 2)
    series = bubble(11, 0, 0).laurent(order=12, digits=31) * 2**dctsym.epsilon
    assert settings() == (11, 12, 2)
    assert_holds(series, expansion(lambda eps: massless_bubble(11)(eps) * 2**eps, -1, 12), 30)


def test_threads_give_the_same_numbers():
    def run(digits):
        return bubble(digits, 1, 2).laurent(order=2, digits=digits, certified=digits % 2 == 1)

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(run, range(10, 90, 7)))
    assert together == list(map(run, range(10, 90, 7)))


def test_ctrl_c_stops_a_long_run_and_leaves_everything_usable():
    before, hexagon = settings(), dctsym.example("hexagon")
    with ctrl_c(), pytest.raises(KeyboardInterrupt):
        threading.Timer(0.5, _thread.interrupt_main).start()
        hexagon.laurent_all(order=10, digits=1000)
    assert settings() == before
    assert_holds(bubble(3, 0, 0).laurent(), expansion(massless_bubble(3), -1, 0), 16)


@pytest.mark.parametrize(
    ("settings", "count"),
    [({}, 100), ({"OMP_NUM_THREADS": "4,2"}, 4), ({"NUMBA_NUM_THREADS": "3", "OMP_NUM_THREADS": "1"}, 3)],
)
def test_the_number_of_cores_follows_the_environment(monkeypatch, settings, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(100), raising=False)
    monkeypatch.setattr(os, "environ", settings)
    assert scheduling.cores() == count
    monkeypatch.setattr(sys, "platform", "win32")
    assert [scheduling.processes(tasks) for tasks in (0, 2, 500)] == [1, 2, min(count, 61)]
    settings["NUMBA_NUM_THREADS"] = "many"
    with pytest.warns(dctsym.DctsymWarning, match="NUMBA_NUM_THREADS is 'many'"):
        scheduling.cores()


@pytest.mark.filterwarnings("ignore::dctsym.DctsymWarning")
def test_results_print_on_any_console():
    scan = dctsym.Family.from_invariants(["μ", 1], [[0, "s"], ["s", 0]]).scan({"μ": [math.nan, 1], "s": 9 - 1j})
    series = bubble(3, 1, 1).laurent(mu_squared="4*pi")
    assert len(scan.failed) == 2 and all(str(x).isascii() for x in (scan, 2 * scan.series(), series))


def test_import_loads_no_extra():
    code = "import sys, dctsym; print([name for name in ('numba', 'matplotlib', 'dask') if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.parametrize("enabled", [True, False])
def test_progress_bar_in_a_terminal(monkeypatch, enabled):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.delenv("DCTSYM_PROGRESS", raising=False)
    bubble(3, 1, 1).laurent(progress=enabled)
    assert ("%|" in terminal.getvalue()) == enabled
