"""Many points: chunks, threads, executors, lost workers, Ctrl-C and the progress bar."""

import os
import pickle
import signal
import threading
import time
import tracemalloc
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from interrupts import ctrl_c

from dctsym import FailedPointsWarning, Family, Interrupted, pv
from dctsym.core import progress
from dctsym.fast import pipeline

pytest.importorskip("numba")

BUBBLE = Family.from_invariants([1, 1], [[0, "s"], ["s", 0]])
S = np.linspace(-20, 20, 10_001)  # holds s = 0 and the threshold


def run(s=S, **options):
    return BUBBLE.scan({"s": s}, powers=[(1, 1)], **options)


@pytest.fixture(scope="module")
def expected():
    scan = run()
    s = np.where(np.abs(S) < 0.01, np.nan, S)
    with np.errstate(invalid="ignore"):
        beta = np.sqrt(1 - 4 / (s + 1e-300j))
        finite = 2 - np.euler_gamma + beta * np.log((beta - 1) / (beta + 1))
    assert np.nanmax(np.abs(scan.coefficient(0) - finite)) < 1e-12 and not scan.failed
    return scan.values


def test_a_point_does_not_depend_on_its_neighbours(expected):
    assert (run(S[7::501]).values == expected[7::501]).all()


def test_calls_from_several_threads(expected):
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda s: run(s).values, np.array_split(S[:4000], 40))
    assert (np.concatenate(list(parts)) == expected[:4000]).all()


def test_process_pool(expected):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert (run(executor=pool).values == expected).all()
        assert run([-9 - 1j], executor=pool).rescued[0]


def test_a_broken_executor_keeps_what_it_finished(expected):
    class Breaking(ThreadPoolExecutor):
        left = 2

        def submit(self, work):
            self.left -= 1
            if self.left < 0:
                raise BrokenExecutor("a worker died")
            return super().submit(work)

    with Breaking(1) as pool, pytest.warns(FailedPointsWarning, match="a worker died"):
        scan = run(executor=pool)
    done = min(scan.failed)
    assert done > 0 and len(scan.failed) == len(S) - done and (scan.values[:done] == expected[:done]).all()


def test_dask_cluster_with_a_worker_killed_midway(expected, monkeypatch):
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    quickly = {"distributed.comm.timeouts.connect": "3s"}  # how long Dask waits for the dead worker
    monkeypatch.setattr(pipeline, "_CHUNK_WORK", 512)
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        pytest.importorskip("dask").config.set(quickly),
        distributed.LocalCluster(**settings, silence_logs=50) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers, add_chunk, killed = list(client.run(os.getpid).values()), pipeline.Gatherer.add_chunk, []

        def kill_after_the_first_result(*arguments):
            if not killed:
                killed.append(workers[0])
                os.kill(workers[0], signal.SIGTERM)
            add_chunk(*arguments)

        monkeypatch.setattr(pipeline.Gatherer, "add_chunk", kill_after_the_first_result)
        monkeypatch.setattr("dctsym.core.scheduling._WINDOW", 8)
        scan = run(executor=client.get_executor())
        assert not psutil.pid_exists(killed[0]) or psutil.Process(killed[0]).status() == psutil.STATUS_ZOMBIE
    assert not scan.failed and (scan.values == expected).all()


def test_ctrl_c_keeps_the_finished_points(expected, monkeypatch):
    add_chunk, calls = pipeline.Gatherer.add_chunk, []

    def interrupt_the_second(*arguments):
        calls.append(None)
        if len(calls) == 2:
            signal.raise_signal(signal.SIGINT)
            time.sleep(5)
        add_chunk(*arguments)

    monkeypatch.setattr(pipeline.Gatherer, "add_chunk", interrupt_the_second)
    with ctrl_c(), pytest.raises(Interrupted, match="partial") as caught:
        run()
    scan = pickle.loads(pickle.dumps(caught.value)).partial
    done = np.setdiff1d(np.arange(len(S)), list(scan.failed))
    assert 0 < len(done) < len(S) and (scan.values[done] == expected[done]).all()
    assert np.isnan(scan.values[list(scan.failed)]).all() and "interrupted" in scan.failed[max(scan.failed)]
    assert not any(thread.name.startswith("dctsym-scan") for thread in threading.enumerate())


def test_the_partial_result_is_what_was_asked_for(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    sunrise = Family(["l^2-1", "k^2-1", "(l+k+p)^2-1"], ["l", "k"], ["p"], {"p^2": -2})
    for call in (lambda: pv.B11([1, 2], 1, 3), lambda: sunrise.integrand([[0.2, 0.3], 0.1])):
        with monkeypatch.context() as patch, pytest.raises(Interrupted) as caught:
            patch.setattr(pipeline, "_solve_leftovers", interrupt)
            call()
        assert (caught.value.partial.values == call().values).all()


@pytest.mark.parametrize("wanted", [True, False])
def test_progress_bar(wanted, monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(progress, "is_watched", lambda: True)
    run(progress=wanted)
    assert ("scan" in capsys.readouterr().err) == wanted


def test_memory_beyond_the_output_is_flat(expected):
    def extra(count):
        s = np.linspace(-9, -1, count)
        tracemalloc.start()
        scan = run(s)
        held, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert held > scan.values.nbytes
        return peak - held

    assert extra(160_000) < extra(20_000) + 140_000 * 16  # the output takes 72 bytes a point
