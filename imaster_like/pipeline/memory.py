"""Refuse a job that cannot fit in memory before it starts."""

import math
import os
from contextlib import suppress
from pathlib import Path

from imaster_like.errors import InputError


def memory_limit() -> float:
    """Bytes: the machine's memory, or a container's or batch job's share of it."""
    limits = [math.inf]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    groups = [Path("/sys/fs/cgroup")]
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().strip().rpartition(":")[2].lstrip("/"))
        groups += [groups[0] / part for part in (own, *own.parents)]
    for path in (group / name for group in groups for name in ("memory.max", "memory/memory.limit_in_bytes")):
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limits)


def require_memory(n_bytes: float, what: str, fix: str) -> None:
    if n_bytes > (limit := memory_limit()):
        raise InputError(
            f"{what} needs about {n_bytes / 1e9:.1f} GB of memory, but {limit / 1e9:.1f} GB exist. {fix}"
        )
