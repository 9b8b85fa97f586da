from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad_vec
from scipy.special import eval_legendre

from imaster_like import band_coupling
from imaster_like.arrays import ARCMIN
from imaster_like.errors import InputError
from imaster_like.operators.bands import bare_bands, guarded_bands
from imaster_like.operators.coupling import cut_coupling, to_parities
from imaster_like.operators.scale_cut import ScaleCut
from imaster_like.operators.wigner import legendre_sum_over_theta
from tests.slow_reference import coupling_matrices, smooth_spectrum


def mode_weights(edges, lmax):
    ell = np.arange(lmax + 1)
    weights = np.array([(2 * ell + 1) * (ell >= a) * (ell < b) for a, b in pairwise(edges)])
    return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("n_window", [1, 12, 49, 70])
def test_band_coupling_equals_the_3j_sum(n_window):
    window, edges = np.random.default_rng(3).normal(size=n_window), [0, 4, 5, 12, 25]
    expected = mode_weights(edges, 24) @ coupling_matrices(window, 24)
    np.testing.assert_allclose(band_coupling(window, edges, 24), expected, atol=1e-10 * abs(expected).max())


def test_band_coupling_equals_namaster(reference_data):
    recorded = np.load(reference_data / "namaster/namaster_spin2.npz")
    expected = mode_weights(recorded["edges"], 191) @ np.array([recorded["m_plus"], recorded["m_minus"]])
    for ours, theirs in zip(
        band_coupling(recorded["window_cl"], recorded["edges"], 191), expected, strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-10 * abs(theirs).max(), rtol=0)


def test_the_full_sky_couples_nothing():
    plus, minus = band_coupling([4 * np.pi], [2, 100, 900], 1000)
    np.testing.assert_allclose(plus, mode_weights([2, 100, 900], 1000), atol=1e-12)
    np.testing.assert_allclose(minus, 0, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([np.nan], [2, 5], 9), "finite"),
        (([[1.0]], [2, 5], 9), "shape of window_cl"),
        (([1.0], [5, 2], 9), "ascending"),
        (([1.0], [2, 5.5], 9), "whole numbers"),
        (([1.0], [2, 11], 9), "at most lmax"),
    ],
)
def test_band_coupling_names_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        band_coupling(*arguments)


@pytest.mark.parametrize("angles", [(300, 3000), (100, 900, 2000, 3500)])
def test_cut_coupling_equals_the_3j_sum_over_the_legendre_transform_of_the_cut(angles):
    low, rise, fall, high = np.array(angles if len(angles) == 4 else np.repeat(angles, 2)) * ARCMIN

    def integrand(theta):
        phase = (rise - theta) / (rise - low) if theta < rise else 0
        phase = (theta - fall) / (high - fall) if theta > fall else phase
        return (
            2
            * np.pi
            * np.sin(theta)
            * np.cos(np.pi / 2 * phase)
            * eval_legendre(np.arange(49), np.cos(theta))
        )

    spectrum = quad_vec(integrand, low, high, points=[rise, fall], epsabs=1e-13)[0]
    binning = mode_weights([2, 9, 25], 24)
    ours = to_parities(cut_coupling(binning, ScaleCut(angles), 24))
    np.testing.assert_allclose(ours, binning @ coupling_matrices(spectrum, 24), atol=1e-11)


def test_each_channel_has_its_own_cut():
    values = ScaleCut((7, 56), (28, 178))(np.array([5, 10, 40, 100]) * ARCMIN)
    np.testing.assert_array_equal(values, [[0, 1, 1, 0], [0, 0, 1, 1]])


def test_apodising_keeps_low_multipoles_of_the_cut_and_removes_high_ones():
    def spectrum(cut):
        rule = cut.rule(3000)
        return legendre_sum_over_theta(cut(rule.theta)[0] * rule.solid_angle, rule.theta, 3000)

    sharp, smooth = spectrum(ScaleCut((10, 200))), spectrum(ScaleCut((10, 200), apodise_ell=(500, 1500)))
    np.testing.assert_allclose(smooth[:400], sharp[:400], atol=1e-4 * sharp[0])
    assert abs(smooth[2000:]).max() < 0.01 * abs(sharp[2000:]).max()


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.integers(2, 900), min_size=2, max_size=9, unique=True), st.integers(0, 3000))
def test_guard_bands_tile_every_multipole_and_inverse_binning_is_an_inverse(edges, headroom):
    edges = np.sort(edges)
    lmax = max(edges[-1] - 1 + headroom, 2)
    bands = guarded_bands(edges, lmax)
    np.testing.assert_array_equal(bands.science_edges, edges)
    np.testing.assert_array_equal(bands.membership(lmax).sum(axis=0)[2:], 1)
    inverse = bands.inverse_binning(smooth_spectrum(np.arange(lmax + 50)), tail=True)
    np.testing.assert_allclose(bands.binning(lmax + 49) @ inverse.T, np.eye(len(bands)), atol=1e-12)


def test_flat_weights():
    np.testing.assert_allclose(bare_bands(np.array([2, 6]), "flat").binning(6), [[0, 0, *[0.25] * 4, 0]])
