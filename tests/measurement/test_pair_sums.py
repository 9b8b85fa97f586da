"""Both routes against the sum over pairs that defines them."""

from dataclasses import replace

import healpy as hp
import numpy as np
import pytest
from scipy.special import eval_legendre

from imaster_like.catalogue.galaxies import Galaxies, MemoryCatalogue
from imaster_like.dataset import bin_pairs
from imaster_like.measurement.census import take_census
from imaster_like.measurement.harmonic import HarmonicSettings, mask_spectra, shear_pseudo_spectra
from imaster_like.measurement.pairs import PairSettings, count_pairs
from imaster_like.measurement.store import NoStore
from imaster_like.measurement.transforms import PointSet
from imaster_like.mocks.catalogues import MockCatalogues
from imaster_like.mocks.fields import GaussianField
from imaster_like.operators.bands import bare_bands
from imaster_like.operators.coupling import cut_coupling
from imaster_like.operators.scale_cut import ScaleCut
from imaster_like.reconstruction.routes import real_route
from tests.slow_reference import all_coefficients, pair_terms, smooth_spectrum, wigner_d

LMAX = 120
# Centres in degrees of RA and Dec: an ordinary field, one across RA = 0, both poles, and two fields.
FIELDS = {
    "ordinary": [(40, 25)],
    "ra_zero": [(0, -5)],
    "north": [(0, 89)],
    "south": [(70, -88)],
    "two": [(9, 60), (200, -50)],
}


def patch_catalogue(centres, count=120, seed=0):
    rng = np.random.default_rng(seed)
    middle = hp.ang2vec(*np.transpose(centres), lonlat=True).reshape(-1, 3)[
        rng.integers(len(centres), size=count)
    ]
    colatitude, longitude = hp.vec2ang(middle + rng.normal(0, 0.05, (count, 3)))
    shear = rng.normal(0, 0.3, count) + 1j * rng.normal(0, 0.3, count)
    return MemoryCatalogue(
        Galaxies(colatitude, longitude, shear, rng.uniform(0.5, 2, count), np.arange(count) % 2), 2
    )


def normalised_pair_terms(catalogue, census):
    galaxies = catalogue.galaxies
    galaxies = replace(galaxies, weight=galaxies.weight * census.normalisation[galaxies.bin])
    bins = [galaxies.select(galaxies.bin == index) for index in range(2)]
    for i, j in bin_pairs(2):
        theta, weight, products = pair_terms(bins[i], bins[j])
        yield theta, weight / (4 * np.pi), np.array([products[0].real, products[1]])


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize(
    ("settings", "tolerance"),
    # Pixels move each galaxy by up to 0.2 arcmin, which is ℓθ = 0.007.
    [(HarmonicSettings("pixel_free"), 5e-5), (HarmonicSettings("healpix", 16384), 1e-2)],
    ids=["pixel_free", "healpix"],
)
def test_pseudo_spectra_equal_the_pair_sum(field, settings, tolerance):
    catalogue = patch_catalogue(FIELDS[field], count=120 if settings.estimator == "pixel_free" else 40)
    census = take_census(catalogue)
    shear = shear_pseudo_spectra(catalogue, census, LMAX, settings, NoStore())
    window = mask_spectra(catalogue, census, LMAX, settings, NoStore())
    for pair, (theta, weight, products) in enumerate(normalised_pair_terms(catalogue, census)):
        expected = np.einsum("clt,ct->cl", wigner_d(LMAX, theta), products * weight)
        np.testing.assert_allclose(shear[pair], expected, atol=tolerance * abs(expected).max(), rtol=0)
        expected = eval_legendre(np.arange(LMAX + 1)[:, None], np.cos(theta)) @ weight
        np.testing.assert_allclose(window[pair], expected, atol=tolerance * expected.max(), rtol=0)


@pytest.mark.parametrize("field", FIELDS)
def test_both_routes_give_the_pair_sum_of_the_cut_band_kernel(field):
    catalogue = patch_catalogue(FIELDS[field])
    census = take_census(catalogue)
    bands, cut = bare_bands(np.array([2, 20, 45])), ScaleCut((5, 200, 400, 900), (60, 300, 500, 1100))
    correlations = count_pairs(catalogue, census, PairSettings((5, 1100), 15000, slop=0), NoStore())
    real = np.einsum(
        "bct,pct->pbc", real_route(bands, cut, 44, correlations).kernel[0], correlations.channels
    )
    spectra = shear_pseudo_spectra(catalogue, census, 1500, HarmonicSettings("pixel_free"), NoStore())
    harmonic = np.einsum("bcl,pcl->pbc", cut_coupling(bands.binning(44), cut, 1500), spectra)
    for pair, (theta, weight, products) in enumerate(normalised_pair_terms(catalogue, census)):
        expected = np.einsum(
            "bl,clt,ct->bc", bands.binning(44), wigner_d(44, theta), products * weight * cut(theta)
        )
        np.testing.assert_allclose(real[pair], expected, atol=1e-3 * abs(expected).max(), rtol=0)
        np.testing.assert_allclose(harmonic[pair], expected, atol=1e-3 * abs(expected).max(), rtol=0)


def test_results_do_not_depend_on_the_chunks(monkeypatch):
    whole = patch_catalogue(FIELDS["two"])
    census = take_census(whole)
    choices = (HarmonicSettings("pixel_free"), HarmonicSettings("healpix", 64))
    expected = [shear_pseudo_spectra(whole, census, 60, settings, NoStore()) for settings in choices]
    monkeypatch.setattr(PointSet, "_BUFFER", 25)
    monkeypatch.setattr(
        MemoryCatalogue,
        "chunks",
        lambda self: (self.galaxies.select(slice(i, i + 17)) for i in range(0, 120, 17)),
    )
    for settings, spectra in zip(choices, expected, strict=True):
        chunked = shear_pseudo_spectra(whole, take_census(whole), 60, settings, NoStore())
        np.testing.assert_allclose(chunked, spectra, atol=1e-5 * abs(spectra).max())


def test_the_analytic_noise_bias_is_the_self_pair_sum_of_a_catalogue_with_that_rms():
    catalogue = patch_catalogue(FIELDS["ordinary"])
    shear = catalogue.galaxies.shear
    catalogue = MemoryCatalogue(replace(catalogue.galaxies, shear=0.25 * np.sqrt(2) * shear / abs(shear)), 2)
    census = take_census(catalogue)
    exact, analytic, none = (
        shear_pseudo_spectra(catalogue, census, 40, HarmonicSettings("pixel_free", sigma_e=sigma), NoStore())
        for sigma in (None, (0.25, 0.25), (0.0, 0.0))
    )
    np.testing.assert_allclose(analytic, exact, atol=1e-9 * abs(exact).max())
    noise_power = 0.25**2 / census.effective_density[0]
    np.testing.assert_allclose((none - exact)[0, 0, 2:], 2 * census.sky_fraction * noise_power)


@pytest.mark.parametrize("estimator", ["healpix", "pixel_free"])
def test_tangential_shear_around_a_mass_peak_has_positive_e_and_no_b(estimator):
    galaxies = patch_catalogue([(40, 25)], count=20_000).galaxies
    theta, phi = galaxies.colatitude, galaxies.longitude
    peak = hp.ang2vec(40, 25, lonlat=True)
    south = np.array([np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]).T @ peak
    east = -np.sin(phi) * peak[0] + np.cos(phi) * peak[1]
    # Stretched across the line to the peak.
    tangential = -np.exp(2j * np.arctan2(east, south))
    accumulator = HarmonicSettings(estimator, 256).accumulator(
        take_census(MemoryCatalogue(galaxies, 2)), 60, 2
    )
    accumulator.add(theta, phi, tangential)
    modes = all_coefficients(accumulator.modes(accumulator.finish()), 60)
    e, b = (hp.alm2map(part.astype(complex), 64)[hp.vec2pix(64, *peak)] for part in modes)
    assert e > 0
    assert abs(b) < 0.02 * e


def test_dividing_by_the_pixel_window_matches_the_pixel_free_estimator():
    positions = patch_catalogue([(40, 5)], count=200_000).galaxies
    spectra = np.ones((2, 2, 1)) * smooth_spectrum(np.arange(301), 0)
    catalogue = MockCatalogues(positions, GaussianField(spectra), np.zeros(len(positions))).draw(
        np.random.default_rng(0)
    )
    census = take_census(catalogue)
    mapped, exact = (
        shear_pseudo_spectra(catalogue, census, 300, HarmonicSettings(estimator, 256), NoStore())[
            0, 0, 200:280
        ].sum()
        for estimator in ("healpix", "pixel_free")
    )
    # The pixel window itself is 8% here.
    assert mapped / exact == pytest.approx(1, abs=0.005)
