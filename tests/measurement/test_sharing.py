"""Threads, MPI ranks and checkpoints must not change a single bit of the mesh's sums."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import imaster_like as im
from imaster_like.errors import InputError
from imaster_like.files.stored.store import Checkpoints
from imaster_like.measurement.mesh import counter
from imaster_like.measurement.pairs import PairSettings
from imaster_like.measurement.sharing import Ranks
from imaster_like.measurement.tree_counter import TreeCounter
from imaster_like.pipeline.config import load_job
from imaster_like.pipeline.measure_job import MeasureSettings, run_measure_on_ranks
from imaster_like.pipeline.mpi import ranks_writing
from tests.measurement.fields import count, noise_in_box
from tests.small_survey import ANALYSIS, MOCK, imaster, write_config, write_redshifts

CATALOGUE = noise_in_box([(0, 0), (90, 30), (200, -80)], 9000, 0.5, 0.4)
SETTINGS = PairSettings((0.5, 30), 200)


def test_threads_give_the_same_bits(monkeypatch):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(counter, "thread_count", lambda threads=threads: threads)
        results.append(count(CATALOGUE, SETTINGS))
    np.testing.assert_array_equal(*results)


def test_an_interrupted_count_resumes_and_leaves_one_checkpoint(tmp_path, monkeypatch):
    calls, count_tiles = [], counter._count_tiles
    monkeypatch.setattr(counter, "_count_tiles", lambda *given: calls.append(1) or count_tiles(*given))
    expected, store = count(CATALOGUE, SETTINGS), Checkpoints(tmp_path, CATALOGUE.fingerprint)
    n_steps = len(calls)

    class Interrupted(Checkpoints):
        def save(self, key, array):
            if len(list(tmp_path.glob("*.npz"))) == 2:
                raise KeyboardInterrupt
            super().save(key, array)

    with pytest.raises(KeyboardInterrupt):
        count(CATALOGUE, SETTINGS, store=Interrupted(tmp_path, CATALOGUE.fingerprint))
    for steps_left in (n_steps - 2, 0):
        calls.clear()
        np.testing.assert_array_equal(count(CATALOGUE, SETTINGS, store=store), expected)
        assert len(calls) == steps_left
        assert len(list(tmp_path.glob("*.npz"))) == 1
    finer = count(CATALOGUE, PairSettings((0.5, 30), 200, resolved_ell=20_000), store=store)
    assert not np.array_equal(finer, expected)


def run_module(launcher, *arguments):
    command = [*launcher, sys.executable, "-m", *map(str, arguments)]
    subprocess.run(command, check=True, timeout=600, cwd=Path(__file__).parents[2], env=os.environ)


def test_measure_on_two_ranks_writes_the_product_of_one(tmp_path, two_ranks):
    job = ANALYSIS | {"mock": MOCK, "nz_file": write_redshifts(tmp_path), "spaces": ["real"]}
    job["real"] = {"theta_range": [2, 700], "n_theta": 600, "resolved_ell": 400}
    config = write_config(tmp_path, job | {"output": str(tmp_path / "alone" / "product.fits")})
    run_module(two_ranks, "imaster_like", "measure", config, "--output", tmp_path / "shared" / "product.fits")
    assert imaster("measure", config) == 0
    alone, shared = (im.read(tmp_path / name / "product.fits") for name in ("alone", "shared"))
    np.testing.assert_allclose(shared.values / alone.errors, alone.values / alone.errors, atol=1e-5)


def test_other_ranks_leave_treecorr_to_the_first(tmp_path, monkeypatch):
    job = ANALYSIS | {"mock": MOCK, "nz_file": write_redshifts(tmp_path), "spaces": ["real"]}
    settings = load_job(MeasureSettings, write_config(tmp_path, job), {"output": tmp_path / "product.fits"})
    assert settings.real.counter == "treecorr"
    second = SimpleNamespace(rank=1, size=2, allgather=lambda error: [None, error], gather=lambda _: None)
    monkeypatch.setattr(TreeCounter, "count", lambda *_: pytest.fail("The second rank counted pairs."))
    assert run_measure_on_ranks(settings, second, overwrite=False) is None


def test_tasks_without_mpi_work_alone(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    assert ranks_writing(tmp_path / "product.fits") is None
    assert "works alone" in caplog.text


def test_mpi_ranks_give_the_same_bits_and_fail_together(tmp_path, two_ranks):
    run_module(two_ranks, "tests.measurement.test_sharing", tmp_path)
    expected = count(CATALOGUE, SETTINGS)
    for rank in range(2):
        np.testing.assert_array_equal(np.load(tmp_path / f"{rank}.npy"), expected)


def as_one_rank(folder):
    from mpi4py.MPI import COMM_WORLD

    def fail_on_the_second():
        if COMM_WORLD.rank == 1:
            raise InputError("The disk is full.")

    with pytest.raises(InputError, match="disk is full"):
        Ranks(COMM_WORLD).on_each(fail_on_the_second)
    store = Checkpoints(folder / "checkpoints", CATALOGUE.fingerprint)
    np.save(folder / f"{COMM_WORLD.rank}.npy", count(CATALOGUE, SETTINGS, store=store, world=COMM_WORLD))


if __name__ == "__main__":
    as_one_rank(Path(sys.argv[1]))
