"""Many exact points in one call."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from references import assert_holds, bubble, expansion, massless_bubble

from dctsym import DctsymWarning, Family
from dctsym.front.batch import run_batch

FAMILY = bubble("s", 0, 0)


def assert_bubbles(batch, values):
    for series, s in zip(batch, values, strict=True):
        assert_holds(series, expansion(massless_bubble(s), -1, 1), 20)


def test_processes():
    assert_bubbles(FAMILY.laurent_many([{"s": s} for s in (-1, 2, 3)], order=1, digits=20), (-1, 2, 3))


def test_a_bad_point_costs_no_other_its_result():
    with pytest.warns(DctsymWarning, match="1 of 2 points"), ThreadPoolExecutor(2) as executor:
        batch = FAMILY.laurent_many([{"s": float("nan")}, {"s": 2}], "all", order=1, digits=20, executor=executor)
    assert batch[0] is None and "NaN" in batch.failed[0]
    assert_bubbles([batch[1][1, 1]], [2])


def test_branch_parameters_for_each_point():
    sunrise = Family(["l^2", "k^2", "(l+k+p)^2"], ["l", "k"], ["p"], {"p^2": -1})
    with ThreadPoolExecutor(1) as executor:
        batch = sunrise.laurent_many([{}, {}], X=[[1, 1, 2], [1, 2, 3]], executor=executor)
    assert [round(float(series[-1].real), 12) for series in batch] == [1, 3]  # X₁X₂X₃/2
    assert batch[0].digits == 16


def test_an_interrupted_batch_keeps_its_finished_points():
    def task(value, _):
        if value == 2:
            time.sleep(0.2)
            raise KeyboardInterrupt
        return value

    with ThreadPoolExecutor(1) as executor, pytest.raises(KeyboardInterrupt) as caught:
        run_batch(task, [0, 1, 2], None, executor, False)
    assert caught.value.partial == [0, 1, None] and caught.value.partial.failed == {2: "interrupted"}


def test_a_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    values = range(1, 41)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    quickly = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "3s"})  # to give a worker up
    with quickly, distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        executor, victim = client.get_executor(), next(iter(client.run(os.getpid).values()))
        submit, submitted = executor.submit, []

        def submit_and_kill(*arguments):
            submitted.append(submit(*arguments))
            if len(submitted) == 30:
                submitted[5].result()
                os.kill(victim, 9)
            return submitted[-1]

        executor.submit = submit_and_kill
        batch = FAMILY.laurent_many([{"s": s} for s in values], order=1, digits=20, executor=executor)
    assert_bubbles(batch, values)
