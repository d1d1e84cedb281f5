"""How much memory there is to use."""

import contextlib
import math
import os
from pathlib import Path


def memory_limit() -> float:
    """In bytes."""
    limits = [math.inf]
    with contextlib.suppress(OSError, ValueError, AttributeError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, ValueError):  # a container or a batch job may allow less
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)
