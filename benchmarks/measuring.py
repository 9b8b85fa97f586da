"""What the benchmarks share: timing, peak memory in a fresh process, and printing."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

Row = tuple[str, str, str]  # what, measured, target


def best_seconds(task: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return min(times)


def in_fresh_process(task: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The task's result, and its process's peak resident memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, task, arguments).result()


def print_rows(rows: Iterable[Row]) -> None:
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def _with_peak(task: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, float]:
    result = task(*arguments)
    if sys.platform == "linux":
        # getrusage would start from the parent's peak.
        with open("/proc/self/status") as status:  # noqa: PTH123
            return result, next(
                int(line.split()[1]) for line in status if line.startswith("VmHWM")
            ) * 1.024e-3
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
