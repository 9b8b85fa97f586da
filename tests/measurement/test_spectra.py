"""Spectra that are summed a few orders at a time, and their checkpoints."""

import shutil
from pathlib import Path

import healpy as hp
import numpy as np
import pytest

from imaster_like import threads
from imaster_like.files.stored.store import Checkpoints
from imaster_like.measurement import harmonic
from imaster_like.measurement.census import take_census
from imaster_like.measurement.harmonic import HarmonicSettings, shear_pseudo_spectra
from imaster_like.measurement.spectra import StoredModes, cross_spectra
from imaster_like.measurement.store import NoStore
from imaster_like.measurement.transforms import PointSet
from tests.measurement.fields import noise_in_box

CATALOGUE = noise_in_box([(10, 5), (200, -50)], 300, 20, 10)
CENSUS = take_census(CATALOGUE, sky_fraction=0.01)
# The first bin of CATALOGUE to ℓ = 20, from a run of release 1.0 that was stopped there.
RELEASED = Path(__file__).parent / "stopped_v1"


def spectra(store, lmax=200):
    return shear_pseudo_spectra(CATALOGUE, CENSUS, lmax, HarmonicSettings(), store)


def record_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: calls.append(1) or original(*given, **named))
    return calls


@pytest.mark.parametrize("lmax", [2, 31, 32, 100])
def test_shares_of_the_orders_add_up_to_healpys_spectra(lmax):
    modes = np.random.default_rng(0).standard_normal((3, 2 * hp.Alm.getsize(lmax))).view(complex)
    modes[:, : lmax + 1].imag = 0
    fields = [StoredModes(modes[:2]), StoredModes(modes[2:])]
    ours = sum(cross_spectra(fields, lmax, share=share, n_shares=3) for share in range(3))
    np.testing.assert_allclose(ours, [[hp.alm2cl(a, b) for b in modes] for a in modes], atol=2e-6)


def test_threads_change_no_digit_of_the_sum(monkeypatch):
    accumulator, galaxies = PointSet(CENSUS.latitudes, 200, 2), CATALOGUE.galaxies
    accumulator.add(galaxies.colatitude, galaxies.longitude, galaxies.shear)
    fields, results = [accumulator.modes(accumulator.finish())], []
    for count in (1, 3):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        results.append(cross_spectra(fields, 200))
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize(("few", "n_kept", "n_again"), [(100, 4, 0), (1000, 2, 2)])
def test_a_stopped_sum_resumes_and_leaves_one_checkpoint(tmp_path, monkeypatch, few, n_kept, n_again):
    monkeypatch.setattr(PointSet, "_FEW", few)
    expected = spectra(NoStore())

    class Interrupted(Checkpoints):
        def save(self, key, array):
            if len(list(tmp_path.glob("orders-*"))) == 2:
                raise KeyboardInterrupt
            super().save(key, array)

    with pytest.raises(KeyboardInterrupt):
        spectra(Interrupted(tmp_path, "catalogue"))
    assert len(list(tmp_path.iterdir())) == n_kept
    transforms = record_calls(monkeypatch, PointSet, "finish")
    shares = record_calls(monkeypatch, harmonic, "cross_spectra")
    np.testing.assert_array_equal(spectra(Checkpoints(tmp_path, "catalogue")), expected)
    assert (len(transforms), len(shares)) == (n_again, harmonic._SHARES - 2)
    assert len(list(tmp_path.iterdir())) == 1


def test_a_run_that_release_1_0_began_is_finished(tmp_path, monkeypatch):
    expected = spectra(NoStore(), 20)
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    transforms = record_calls(monkeypatch, PointSet, "finish")
    resumed = spectra(Checkpoints(tmp_path, "catalogue"), 20)
    np.testing.assert_allclose(resumed, expected, atol=1e-5 * abs(expected).max())
    assert len(transforms) == 1
    assert not list(tmp_path.glob("transform-*"))
