"""Tasks on threads and executors: their progress, their errors and their cancelling."""

import itertools
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import stochepi as se
from stochepi.execution.scheduling import Control, Workers


class AtOnce(Executor):
    """Like another process, it shares nothing with the caller."""

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def square(item, control):
    control.advance(item)
    control.advance()
    return item**2


@pytest.mark.parametrize("executor", [None, AtOnce()])
def test_progress_goes_on_from_what_was_done(executor):
    shown = []
    with Workers(2, executor).map(
        square, range(30), SimpleNamespace(done=7, show=shown.append)
    ) as results:
        assert dict(results) == {k: k**2 for k in range(30)}
    assert shown[-1] == 7 + sum(range(30)) and shown == sorted(shown)


def test_only_a_few_tasks_are_under_way():
    items = itertools.count()
    with Workers(3).map(square, items, SimpleNamespace(done=0)) as results:
        next(results)
    assert 3 < next(items) < 10


def test_the_count_of_workers():
    with ThreadPoolExecutor(5) as pool:
        counts = Workers(3).count, Workers(1, pool).count, Workers(3, within=Control()).count
    assert counts == (3, 5, 1)


def results_of(pool, task, items):
    with pool.map(task, items, SimpleNamespace(done=0, show=lambda _: None)) as results:
        return dict(results)


def test_the_users_executor_is_left_running_and_a_closed_one_is_named():
    with ThreadPoolExecutor(2) as threads:
        pool = Workers(1, threads)
        assert results_of(pool, square, [3]) == results_of(pool, square, [3]) == {3: 9}
    with pytest.raises(se.StochepiError, match=r"The executor failed \(RuntimeError"):
        results_of(pool, square, [3])


def test_a_tasks_own_error_is_raised_as_it_is():
    with pytest.raises(ZeroDivisionError):
        results_of(Workers(1, AtOnce()), lambda item, _: 1 / item, [3, 0])


def test_what_is_no_executor_is_refused():
    with pytest.raises(se.StochepiError, match="executor must be .*, not 'threads'"):
        Workers(1, "threads")
