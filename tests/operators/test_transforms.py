import numpy as np
import pytest
from scipy.special import eval_legendre

from imaster_like.arrays import ARCMIN
from imaster_like.dataset import Points
from imaster_like.operators import wigner
from imaster_like.operators.correlation import correlation_to_spectra, spectra_to_correlation
from imaster_like.operators.interpolation import fold_onto_nodes, window_nodes
from imaster_like.operators.quadrature import panel_rule, ring_area, sphere_rule
from imaster_like.operators.windows import band_windows, xi_windows
from tests.slow_reference import smooth_spectrum, wigner_d


@pytest.mark.parametrize("n_rows", [1, 4, 70])
def test_sums_equal_jacobi_polynomials(n_rows):
    rng = np.random.default_rng(n_rows)
    theta = np.r_[1e-4, rng.uniform(0, np.pi, 30)]
    table = wigner_d(300, theta)
    coefficients, values = rng.normal(size=(n_rows, 2, 301)), rng.normal(size=(n_rows, 2, 31))
    np.testing.assert_allclose(
        wigner.sum_over_ell(coefficients, theta), np.einsum("rcl,clt->rct", coefficients, table), atol=1e-9
    )
    np.testing.assert_allclose(
        wigner.sum_over_theta(values, theta, 300), np.einsum("rct,clt->rcl", values, table), atol=1e-9
    )


def test_legendre_sums():
    rng = np.random.default_rng(0)
    theta, coefficients = rng.uniform(0, np.pi, 20), rng.normal(size=50)
    table = eval_legendre(np.arange(50)[:, None], np.cos(theta))
    np.testing.assert_allclose(
        wigner.legendre_sum_over_ell(coefficients, theta), coefficients @ table, atol=1e-12
    )
    np.testing.assert_allclose(wigner.legendre_sum_over_theta(theta, theta, 49), table @ theta, atol=1e-11)


def test_transforms_invert_each_other():
    spectra = np.random.default_rng(1).normal(size=(2, 201)) * (np.arange(201) >= 2)
    rule = sphere_rule(400)
    correlation = spectra_to_correlation(spectra, rule.theta)
    np.testing.assert_allclose(correlation_to_spectra(correlation, rule, 200), spectra, atol=1e-10)


@pytest.mark.parametrize("frequency", [10, 3000, 60000])
def test_panels_integrate_their_bandwidth(frequency):
    lower, upper = np.array([0.0, 0.003]), np.array([0.003, 0.1])
    rule = panel_rule(lower, upper, frequency)
    np.testing.assert_allclose(np.bincount(rule.panel, rule.solid_angle), ring_area(lower, upper), rtol=1e-12)
    integral = rule.solid_angle @ (np.cos(frequency * rule.theta) / (2 * np.pi * np.sin(rule.theta)))
    assert integral == pytest.approx(np.sin(frequency * 0.1) / frequency, abs=1e-12)


def test_folded_windows_act_like_the_full_ones():
    ell = np.arange(9001)
    window, nodes = np.exp(-(((ell - 2500) / 900) ** 2)) * np.cos(ell / 400) ** 2, window_nodes(9000)
    assert fold_onto_nodes(window, nodes) @ smooth_spectrum(nodes) == pytest.approx(
        window @ smooth_spectrum(ell), rel=1e-7, abs=0
    )


def points(kinds, centre, lower, upper):
    n = len(kinds)
    return Points(
        np.array(kinds), np.zeros((n, 2), int), *(np.full(n, float(x)) for x in (centre, lower, upper))
    )


@pytest.mark.parametrize("limits", [(np.nan, np.nan), (8, 13)])
def test_xi_windows_equal_a_direct_sum(limits):
    def spectrum(ell):
        return np.exp(-((ell / 700) ** 2)) * (ell >= 2)

    averaged = np.isfinite(limits[0])
    nodes, weights = np.polynomial.legendre.leggauss(8 if averaged else 1)
    theta = (10.5 + 2.5 * nodes if averaged else np.array([10.0])) * ARCMIN
    terms = spectrum(np.arange(3001)) * wigner.mode_density(3000)
    expected = terms @ np.average(wigner_d(3000, theta), axis=-1, weights=weights * np.sin(theta)).T
    windows = xi_windows(points(["xi+", "xi-"], 10, *limits))
    np.testing.assert_allclose(windows.ee @ spectrum(windows.ell), expected, rtol=1e-5)
    np.testing.assert_allclose(windows.bb @ spectrum(windows.ell), expected * [1, -1], rtol=1e-5)


def test_band_windows_use_the_named_weights():
    ell = np.arange(300, 550)
    spectrum, modes = smooth_spectrum(ell), 2 * ell + 1
    expected = {
        "flat": spectrum.mean(),
        "modes": np.average(spectrum, weights=modes),
        "ell_squared": np.average(spectrum * ell * (ell + 1), weights=modes) / (400 * 401),
    }
    for weighting, value in expected.items():
        windows = band_windows(points(["EE", "BB"], 400, 300, 550), weighting)
        np.testing.assert_allclose(windows.ee @ smooth_spectrum(windows.ell), [value, 0], rtol=1e-7)
        np.testing.assert_allclose(windows.bb @ smooth_spectrum(windows.ell), [0, value], rtol=1e-7)


@pytest.mark.parametrize("limits", [(7e-5, 0.1), (0.0, 0.002), (0.9, 1.2), (2.9, np.pi)])
def test_many_nodes_are_summed_through_fewer_without_loss(limits):
    lmax, rng = 3000, np.random.default_rng(0)
    theta = limits[0] + np.ptp(limits) * np.r_[0, np.geomspace(1e-4, 1, 1500)]
    values = rng.standard_normal((wigner._MANY_ROWS, 2, len(theta)))
    assert len(wigner._on_fewer_nodes(values, theta, lmax)[1]) < len(theta) / 2
    table = wigner.wigner_table(theta, lmax)
    expected = np.einsum("rcn,cln->rcl", values[:3], table)
    # Each multipole is judged by its own size, which for d⁻ at small angles is tiny.
    size = np.sqrt((table[:, 2:] ** 2).sum(axis=-1))
    assert abs((wigner.sum_over_theta(values, theta, lmax)[:3] - expected)[..., 2:] / size).max() < 1e-8
