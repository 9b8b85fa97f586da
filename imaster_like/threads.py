"""How many threads the heavy steps use: every core, unless OMP_NUM_THREADS says otherwise."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import ducc0
from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

# ducc's own pool is left alone, because shrinking it just after it grew can deadlock.
_single = ContextVar("single_threaded", default=False)


def thread_count() -> int:
    """Give the number of threads that a heavy step should use."""
    return 1 if _single.get() else int(ducc0.misc.thread_pool_size())


def threaded_map(
    function: Callable[[Item], Result], items: Iterable[Item], *, most_threads: int | None = None
) -> Iterator[Result]:
    """Map on several threads, with one BLAS thread each. The results come in the order of the items."""
    threads = min(thread_count(), most_threads or thread_count())
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    with threadpool_limits(1, "blas"):
        try:
            yield from pool.map(function, items)
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Use one thread everywhere, which also fixes the order of every floating-point sum."""
    token = _single.set(True)
    try:
        with threadpool_limits(1):
            yield
    finally:
        _single.reset(token)
