"""Share independent steps among MPI ranks and threads, with a checkpoint for each."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from imaster_like.measurement.store import Key, Store
from imaster_like.progress import track

Result = TypeVar("Result")


@dataclass(frozen=True)
class Ranks:
    """The processes that work together: those of an mpi4py communicator, or with None this one alone.

    Every rank must call the same methods in the same order. An error on one is raised on all, so that none
    is left waiting.
    """

    world: Any = None

    @property
    def rank(self) -> int:
        """The number of this process, from zero."""
        return 0 if self.world is None else self.world.rank

    @property
    def size(self) -> int:
        """The number of processes."""
        return 1 if self.world is None else self.world.size

    def on_first(self, task: Callable[[], Result]) -> Result:
        """Run a task on the first rank, and give its result to all."""
        if self.world is None:
            return task()
        return self.world.bcast(self._checked(task if self.rank == 0 else lambda: None))

    def on_each(self, task: Callable[[], Result]) -> list[Result]:
        """Run a task on every rank. The first gets all the results, and the others none."""
        if self.world is None:
            return [task()]
        return self.world.gather(self._checked(task)) or []

    def _checked(self, task: Callable[[], Any]) -> Any:
        """Run a task, and learn whether it failed anywhere."""
        try:
            result = task()
        except Exception as error:
            self.world.allgather(error)
            raise
        for failure in self.world.allgather(None):
            if failure is not None:
                raise failure
        return result


def run_steps(
    steps: Mapping[Key, Callable[[], np.ndarray]], store: Store, threads: int, *, show_progress: bool = True
) -> dict[Key, np.ndarray]:
    """Give the result of each step: from the store, or else computed on one of the threads and then kept."""
    results = {key: found for key in steps if (found := store.load(key)) is not None}
    pool = ThreadPoolExecutor(threads)
    try:
        keys = {pool.submit(step): key for key, step in steps.items() if key not in results}
        finished = as_completed(keys)
        for future in track(finished, "pair counts", total=len(keys)) if keys and show_progress else finished:
            results[keys[future]] = future.result()
            store.save(keys[future], future.result())
    finally:
        pool.shutdown(cancel_futures=True)
    return results
