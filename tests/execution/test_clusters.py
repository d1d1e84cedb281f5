"""A fault of the machinery is raised and can be retried, and never passes for a result."""

import _thread
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from support import NATIVE, wait_for

import stochepi as se
from stochepi.execution.progress import Progress
from stochepi.execution.scheduling import Workers

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("dask")]
SIR = se.load("sir")
ENDLESS = {"model": se.load("sis").replace(N=1e5, I=100), "times": 1e5, "runs": 64, **NATIVE}


def local_cluster(workers, threads=1):
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    return LocalCluster(n_workers=workers, threads_per_worker=threads, **options)


def executing(client):
    return sum(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())


class DiesOnItsThirdTask(ProcessPoolExecutor):
    """Not by a timer: Python 3.11's pool can hang if a process dies while another is starting."""

    def __init__(self):
        super().__init__(1, multiprocessing.get_context("spawn"))
        self.tasks = 0

    def submit(self, *call):
        self.tasks += 1
        if self.tasks == 3:
            call = (signal.raise_signal, signal.SIGKILL)
        return super().submit(*call)


def test_a_killed_process_leaves_its_points_to_do():
    call = {"model": SIR, "over": {"r0": [2, 3, 4]}, "runs": 300, "workers": 1, **NATIVE}
    with (
        DiesOnItsThirdTask() as pool,
        pytest.raises(se.StochepiError, match="executor failed.*Repeat the call"),
    ):
        se.sweep(**call, store="s.zarr", executor=pool)
    assert se.sweep(**call, store="s.zarr").identical(se.sweep(**call))


def test_a_cluster_that_starts_empty_is_used_as_it_grows_and_shrinks():
    over = {"r0": np.linspace(1.5, 4, 48)}
    with local_cluster(0) as cluster, Client(cluster) as client, ThreadPoolExecutor(1) as thread:

        def done_by_each():
            return list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        running = thread.submit(se.sweep, SIR, over, runs=500, executor=client, **NATIVE)
        cluster.scale(3)
        wait_for(lambda: len(done_by_each()) == 3 and min(done_by_each()) > 0)
        assert not running.done()
        cluster.scale(1)
        assert running.result().identical(se.sweep(SIR, over, runs=500, **NATIVE))


def test_more_tasks_are_kept_in_flight_as_threads_arrive():
    def sleeper(*_):
        time.sleep(1)

    with local_cluster(0, threads=40) as cluster, Client(cluster) as client:
        pool = Workers(1, client)
        cluster.scale(1)
        with pool.map(sleeper, range(400), Progress("tasks", 400)) as results:
            assert any(executing(client) == 40 for _ in results)


@pytest.fixture
def ctrl_c_works():
    """A background job starts with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_frees_the_workers_and_closing_is_named(ctrl_c_works):
    with local_cluster(2) as cluster, Client(cluster) as client:

        def once_busy(action):
            wait_for(lambda: executing(client) == 2)
            time.sleep(3)  # for the imports and the kernel
            action()

        threading.Thread(target=once_busy, args=[_thread.interrupt_main]).start()
        with pytest.raises(KeyboardInterrupt):
            se.simulate(**ENDLESS, executor=client)
        wait_for(lambda: executing(client) == 0, seconds=20)  # the runs would take minutes

        threading.Thread(target=once_busy, args=[client.close]).start()
        with pytest.raises(se.StochepiError, match="The executor .*Repeat the call"):
            se.simulate(**ENDLESS, executor=client)


def test_a_worker_with_no_compiler_gives_no_other_numbers(monkeypatch, tmp_path):
    bare = {"PATH": "", "STOCHEPI_CACHE_DIR": str(tmp_path / "cache")}
    with local_cluster(2) as cluster, Client(cluster) as client:
        client.run(lambda: os.environ.update(bare))
        with pytest.raises(se.StochepiError, match="has no g.. that works"):
            se.sweep(SIR, {"r0": [1.5, 2, 3, 4]}, runs=8, seed=1, executor=client, workers=1)
    assert se.sweep(SIR, {"r0": [2]}, runs=8, seed=1).attrs["solver"] == "SSACSolver"


def test_an_experiment_is_the_same_on_processes_and_on_a_cluster():
    scenarios = {"nothing": SIR, "masks": SIR.replace(beta=0.4)}
    call = {"draws": {"gamma": np.linspace(0.2, 0.3, 9)}, "runs": 20, "seed": 1, "engine": "hybrid"}
    here = se.experiment(scenarios, 50, workers=1, **call)
    with (
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool,
        local_cluster(2) as cluster,
        Client(cluster) as client,
    ):
        for executor in (pool, client):
            there = se.experiment(scenarios, 50, executor=executor, **call)
            assert there.ensemble.identical(here.ensemble) and str(there) == str(here)
