"""How much memory there is to use."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

from ..base.errors import MachineError

_ROOT = Path("/")
_MEGABYTE = 2**20
_GIGABYTE = 1e9
_USABLE = 0.8  # of the memory


def memory_limit() -> float:
    """In bytes: the machine's, or less if a container, a batch job or ulimit allows less."""
    return min([psutil.virtual_memory().total, *_of_cgroups(), *_of_slurm(), *_of_process()])


def refuse_beyond_memory(needed: float, what: str, mend: str) -> None:
    """``needed`` is in bytes."""
    if needed > _USABLE * memory_limit():
        raise MachineError(
            f"{what} need {needed / _GIGABYTE:,.1f} GB of memory, and this machine has "
            f"{memory_limit() / _GIGABYTE:,.1f} GB. {mend}"
        )


def _of_cgroups() -> Iterator[int]:
    """Of version 1 or 2. The limit of any group above this process's own holds for it too."""
    lines = ["0::/", "0:memory:/"]
    with contextlib.suppress(OSError):
        lines += (_ROOT / "proc/self/cgroup").read_text().splitlines()
    for line in lines:
        _, controllers, own = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount = _ROOT / "sys/fs/cgroup" / ("memory" if controllers else "")
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        group = PurePosixPath(own.lstrip("/"))
        for folder in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):
                yield int((mount / folder / name).read_text())


def _of_slurm() -> Iterator[int]:
    def setting(name: str) -> int:
        value = os.environ.get(f"SLURM_{name}", "")
        return int(value) if value.isdigit() else 0

    if megabytes := setting("MEM_PER_NODE") or setting("MEM_PER_CPU") * setting("CPUS_ON_NODE"):
        yield megabytes * _MEGABYTE


def _of_process() -> Iterator[int]:
    if hasattr(psutil, "RLIMIT_AS") and (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        yield limit
