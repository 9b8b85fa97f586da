"""How many threads the heavy steps use: every core, unless OMP_NUM_THREADS says otherwise."""

from collections.abc import Iterator
from contextlib import contextmanager

import ducc0
from threadpoolctl import threadpool_limits


def thread_count() -> int:
    return int(ducc0.misc.thread_pool_size())


@contextmanager
def single_threaded() -> Iterator[None]:
    """One thread everywhere, which also fixes the order of every floating-point sum."""
    before = thread_count()
    ducc0.misc.resize_thread_pool(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        ducc0.misc.resize_thread_pool(before)
