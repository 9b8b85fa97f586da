"""The covariance of shear maps, whose pixels lie on a lattice, against the scatter of simulated ones."""

from dataclasses import replace
from functools import cache

import ducc0
import healpy as hp
import numpy as np
import pytest

from imaster_like.api.stages import apply_estimator, measure_harmonic, measure_real
from imaster_like.catalogue.galaxies import Galaxies, MemoryCatalogue
from imaster_like.covariance.recipe import CovarianceRecipe
from imaster_like.measurement.census import take_census
from imaster_like.measurement.harmonic import HarmonicSettings
from imaster_like.measurement.pairs import PairSettings
from imaster_like.measurement.spectra import StoredModes, cross_spectra
from imaster_like.measurement.store import NoStore
from imaster_like.mocks.fields import GaussianField
from imaster_like.operators.scale_cut import ScaleCut
from imaster_like.reconstruction.analysis import Analysis, Bands
from imaster_like.reconstruction.choice import make_estimator
from imaster_like.reconstruction.fiducial import tabulate_fiducial

NSIDE, LMAX = 32, 95
RINGS = ducc0.healpix.Healpix_Base(NSIDE, "RING").sht_info()
COLATITUDE, LONGITUDE = hp.pix2ang(NSIDE, np.arange(hp.nside2npix(NSIDE)))
WEIGHT = (abs(COLATITUDE - 1.4) < 0.6) * (LONGITUDE < 3) * np.where(LONGITUDE < 1, 2.0, 1.0)
SEEN = WEIGHT > 0
ANALYSIS = Analysis(Bands([16, 32, 48, 64]), None, LMAX).for_maps(NSIDE)


def as_catalogue(shear):
    columns = (COLATITUDE, LONGITUDE, shear, WEIGHT, np.zeros(len(shear), int))
    return MemoryCatalogue(Galaxies(*columns).select(SEEN), 1, NSIDE)


@cache
def fiducial():
    census = take_census(as_catalogue(WEIGHT + 0j))
    return tabulate_fiducial(lambda ell: ((ell >= 2) / (1 + ell / 10) ** 1.2)[None], LMAX, census=census)


@cache
def signal_maps():
    """Pure-E maps, smoothed by the pixel window."""
    transfer, rng = fiducial().transfer, np.random.default_rng(0)
    field = GaussianField(fiducial().spectra[None, :, : len(transfer)] * transfer)
    draws = (field.draw(rng) for _ in range(300))
    maps = [ducc0.sht.synthesis(alm=one, lmax=field.lmax, spin=2, mode="GRAD_ONLY", **RINGS) for one in draws]
    return np.array([q + 1j * u for q, u in maps])


def noisy_maps(noise):
    """`noise` is the variance of the noise at weight one, over that of the signal."""
    signal = signal_maps()
    white = np.random.default_rng(1).standard_normal((len(signal), 2 * len(WEIGHT))).view(complex)
    return signal + white * np.sqrt(noise * signal.real.var() / np.maximum(WEIGHT, 1))


def channels_of(shear, normalisation):
    """The pseudo-spectra without self-pairs."""
    masked = shear * WEIGHT * normalisation
    modes = ducc0.sht.adjoint_synthesis(map=np.array([masked.real, masked.imag]), lmax=LMAX, spin=2, **RINGS)
    (ee, eb), (_, bb) = cross_spectra([StoredModes(modes)], LMAX)
    self_pairs = (abs(masked) ** 2).sum() / (4 * np.pi) * (np.arange(LMAX + 1) >= 2)
    return np.array([[ee + bb - self_pairs, ee - bb + 2j * eb]])


def errors_of(measurement, analysis):
    estimator = make_estimator(measurement.sums, analysis, fiducial())
    data = apply_estimator(estimator, measurement, analysis, fiducial(), None, CovarianceRecipe()).data
    return estimator, np.sqrt(np.diag(data.covariance))


@pytest.mark.parametrize("noise", [0, 0.3, 10])
def test_errors_are_the_scatter_of_quiet_and_of_noisy_maps(noise):
    maps = noisy_maps(noise)
    census = take_census(first := as_catalogue(maps[0]))
    measurement = measure_harmonic(first, census, LMAX, HarmonicSettings(), NoStore())
    estimator, errors = errors_of(measurement, ANALYSIS)
    band_powers = [estimator.band_powers(channels_of(one, census.normalisation)).ravel() for one in maps]
    ratios = (errors / np.std(band_powers, axis=0, ddof=1)).reshape(3, -1)
    np.testing.assert_allclose(ratios.mean(axis=1), 1, atol=0.1)


def test_the_two_spaces_give_a_quiet_map_the_same_errors():
    analysis = replace(ANALYSIS, cut=ScaleCut((20, 60, 1200, 1400)))
    census = take_census(maps := as_catalogue(noisy_maps(0.3)[0]))
    harmonic = measure_harmonic(maps, census, LMAX, HarmonicSettings(), NoStore())
    real = measure_real(maps, census, PairSettings((20, 1400), 500), NoStore())
    np.testing.assert_allclose(errors_of(real, analysis)[1], errors_of(harmonic, analysis)[1], rtol=0.1)
