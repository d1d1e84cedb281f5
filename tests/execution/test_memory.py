"""The memory that may be used, on a made-up machine of 50 GB."""

from types import SimpleNamespace as Made

import pytest

import stochepi as se
from stochepi.execution import memory

WHOLE, MEGABYTE, UNLIMITED = 50 * 10**9, 2**20, -1


@pytest.fixture(autouse=True)
def machine(monkeypatch, tmp_path):
    made = Made(RLIMIT_AS=9, ulimit=(UNLIMITED, UNLIMITED))
    made.virtual_memory = lambda: Made(total=WHOLE)
    made.Process = lambda: Made(rlimit=lambda _: made.ulimit)
    monkeypatch.setattr(memory, "psutil", made)
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)
    return made


def test_four_fifths_of_it_may_be_used():
    memory.refuse_beyond_memory(39.9e9, "The runs", "Make fewer.")
    with pytest.raises(se.StochepiError) as refusal:
        memory.refuse_beyond_memory(40.1e9, "The runs", "Make fewer.")
    assert str(refusal.value) == (
        "The runs need 40.1 GB of memory, and this machine has 50.0 GB. Make fewer."
    )


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({"MEM_PER_CPU": "70", "CPUS_ON_NODE": "3"}, 210 * MEGABYTE),
        ({"MEM_PER_NODE": "500", "MEM_PER_CPU": "70", "CPUS_ON_NODE": "3"}, 500 * MEGABYTE),
        ({"MEM_PER_CPU": "70"}, WHOLE),
        ({"MEM_PER_NODE": "all"}, WHOLE),
        ({"MEM_PER_NODE": "900000"}, WHOLE),
    ],
)
def test_a_slurm_job_has_what_it_was_given(settings, limit, monkeypatch):
    for name, value in settings.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert memory.memory_limit() == limit


def test_the_soft_ulimit_counts_where_the_system_has_one(machine):
    machine.ulimit = (7000, 9000)
    assert memory.memory_limit() == 7000
    del machine.RLIMIT_AS
    assert memory.memory_limit() == WHOLE


def test_the_least_limit_of_the_control_groups_that_hold_the_process_counts(tmp_path):
    for name, text in {
        "proc/self/cgroup": "3:cpu:/other\n0::/jobs/a:b/task",
        "sys/fs/cgroup/jobs/a:b/task/memory.max": "max",
        "sys/fs/cgroup/jobs/a:b/memory.max": "7000",
        "sys/fs/cgroup/jobs/memory.max": "9000",
        "sys/fs/cgroup/memory/other/memory.limit_in_bytes": "5",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert memory.memory_limit() == 7000
