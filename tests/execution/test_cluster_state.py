"""A cluster's size and a task's cancelling, with stand-ins for Dask."""

import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace as Made

from stochepi.execution import cluster
from stochepi.execution.scheduling import Workers


def test_the_count_follows_a_cluster_twice_a_second_and_outlives_its_scheduler(monkeypatch):
    clock, threads = Made(now=100.0), {"a": 3, "b": 4}
    monkeypatch.setattr(cluster, "time", Made(monotonic=lambda: clock.now))
    client = Made(nthreads=lambda: threads, get_executor=lambda pure: Made())
    pool = Workers(2, client)
    assert pool.count == 7 and not pool.share_memory
    threads["c"], clock.now = 5, 100.4
    assert pool.count == 7
    clock.now = 100.6
    assert pool.count == 12
    del client.nthreads
    clock.now = 200
    assert pool.count == 12


def test_a_cluster_that_never_answers_has_no_threads():
    assert cluster.ClusterSize(Made()).threads() == 0


def test_only_threads_share_memory():
    with ThreadPoolExecutor(1) as threads:
        assert Workers(1).share_memory and Workers(1, threads).share_memory


def test_a_task_sees_its_own_cancelling(monkeypatch):
    tasks = {"ours": Made(state="executing"), "other": Made(state="cancelled")}
    worker = Made(state=Made(tasks=tasks), get_current_task=lambda: "ours")
    monkeypatch.setitem(sys.modules, "distributed", Made(get_worker=lambda: worker))
    cancelled = cluster.TaskCancelled()
    assert not cancelled.is_set()
    tasks["ours"].state = "cancelled"
    assert cancelled.is_set()
    del tasks["ours"]
    assert not cluster.TaskCancelled().is_set()
