"""Run an ensemble's mocks on local cores or on MPI ranks. Each mock uses one thread, so results agree."""

from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from concurrent.futures.process import BrokenProcessPool

from imaster_like.errors import InputError
from imaster_like.files.stored.mock_results import MockResults
from imaster_like.pipeline.ensemble.analysis import Ensemble
from imaster_like.processes import worker_pool
from imaster_like.progress import quietly, track
from imaster_like.threads import single_threaded

_SECONDS_BETWEEN_LOOKS = 5
_worker_ensemble: list[Ensemble] = []


def run_mocks(ensemble: Ensemble, indices: list[int], workers: int) -> None:
    """Measure and store the mocks with these numbers, in this process or in `workers` new ones."""
    skies = ensemble.mocks.by_sky(indices)
    if min(workers, len(skies)) <= 1:
        for index in track(indices, "mocks") if indices else ():
            _run_mock(ensemble, index)
        return
    # The ensemble is sent to each worker only once.
    with worker_pool(min(workers, len(skies)), _keep_ensemble, ensemble) as pool:
        try:
            futures = {pool.submit(_run_in_worker, sky) for sky in skies}
            finished = _as_stored(MockResults(ensemble.settings.output), set(indices), futures)
            for _ in track(finished, "mocks", total=len(indices)):
                pass
        except BrokenProcessPool:
            raise InputError(
                "A worker was killed, as happens when memory runs out. Run again with fewer --workers; the "
                "finished mocks are kept."
            ) from None


def _as_stored(results: MockResults, waiting: set[int], running: set[Future[None]]) -> Iterator[int]:
    """Yield each mock once its file is there. A worker itself reports only after a whole sky."""
    while running:
        ended, running = wait(running, _SECONDS_BETWEEN_LOOKS, FIRST_EXCEPTION)
        for future in ended:
            future.result()
        stored = waiting.intersection(results.indices())
        waiting = waiting - stored
        yield from stored


def _run_mock(ensemble: Ensemble, index: int) -> None:
    """Measure and store one mock."""
    with single_threaded(), quietly():
        MockResults(ensemble.settings.output).save(index, ensemble.analyse(index))


def _keep_ensemble(ensemble: Ensemble) -> None:
    """Keep the ensemble in a new process."""
    _worker_ensemble.append(ensemble)


def _run_in_worker(indices: list[int]) -> None:
    """Run some mocks of this process's ensemble."""
    for index in indices:
        _run_mock(_worker_ensemble[0], index)
