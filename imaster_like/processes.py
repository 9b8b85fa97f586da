"""Pools of worker processes that never outlive their parent."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any


@contextmanager
def worker_pool(count: int, prepare: Callable[..., object], *arguments: Any) -> Iterator[ProcessPoolExecutor]:
    """Give a pool whose workers each call `prepare(*arguments)` first. They start with the first tasks."""
    # OpenMP does not survive a fork.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(count, context, _start, (prepare, arguments))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _start(prepare: Callable[..., object], arguments: tuple[Any, ...]) -> None:
    """Tie a new process to its parent, and prepare it."""
    # The parent answers Ctrl-C; if it is killed outright, the workers follow.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    prepare(*arguments)


def _exit_with_parent() -> None:
    """Wait for the parent process to end, and then end this one."""
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
