"""Public survey files, against the numbers that CosmoSIS and pyccl give for them."""

import numpy as np
import pytest
from cobaya import run
from cobaya.log import LoggedError

import imaster_like
from imaster_like.theory.fiducial import fiducial_universe
from tests.cobaya_plugin.runs import LIKELIHOOD, chi2_at, example, model_of, options_of, scan_of

SAVED_RUN = {"omch2": 0.279 * 0.49 - 0.02254 - 0.06 / 93.14, "mnu": 0.06, "As": 2.264782e-9, "sigma8": None}


@pytest.fixture(scope="module")
def xi_170(reference_data):
    folder = reference_data / "hsc_y1"
    return options_of(folder / "xi_170.fits", nz_file=str(folder / "xi_170_nz.fits"))


def test_hsc_y1_xi_matches_the_saved_cosmosis_run(xi_170, reference_data):
    # The options that only a product needs do no harm.
    model = model_of({**xi_170, "n_mocks": 2268, "space": "harmonic", "ell_range": [300, 1800]}, SAVED_RUN)
    print(f"chi2 {chi2_at(model):.2f}, ln L {model.logpost({}):.3f}")
    assert chi2_at(model) == pytest.approx(243.9, abs=0.6)
    assert model.logpost({}) == pytest.approx(-115.877, abs=0.27)


@pytest.mark.parametrize("nonlinear", ["halofit", "provider"])
def test_doubling_an_accuracy_setting_changes_little(xi_170, nonlinear):
    params = {"A_IA": 1, "eta_IA": 2, "dz_1": 0.02, "sigma8": 0.9}
    default, *doubled = (
        chi2_at(model_of({**xi_170, "nonlinear": nonlinear, **change}, params))
        for change in ({}, {"accuracy": 2}, {"k_max": 20})
    )
    print("changes of chi2:", np.subtract(doubled, default))
    np.testing.assert_allclose(doubled, default, atol=0.05, rtol=0)


def test_a_file_without_redshifts_asks_for_them(xi_170):
    with pytest.raises(LoggedError, match="Give one with nz_file"):
        model_of({"data_file": xi_170["data_file"]})


def test_s8_from_hsc_y1_xi(reference_data):
    cuts = {"theta_range_plus": [7, 56], "theta_range_minus": [28, 178], "theta_binning": "average"}
    info = scan_of(options_of(reference_data / "hsc_y1" / "xi_31_bins.sacc", **cuts))
    best = run(info)[1].products()["summary"]["S8"]
    assert best.minimum == pytest.approx(0.839, abs=0.003)
    assert (best.upper - best.lower) / 2 == pytest.approx(0.024, abs=0.001)
    assert best.chi2 == pytest.approx(239.8, abs=0.6)


def test_s8_from_hsc_y1_band_powers(reference_data, monkeypatch):
    monkeypatch.setenv("HSC_Y1", str(reference_data / "hsc_y1"))
    best = run(scan_of(example("hsc_y1_band_powers")["likelihood"][LIKELIHOOD]))[1].products()["summary"][
        "S8"
    ]
    assert best.minimum == pytest.approx(0.818, abs=0.003)
    assert (best.upper - best.lower) / 2 == pytest.approx(0.024, abs=0.001)
    assert best.chi2 == pytest.approx(51.7, abs=0.3)


def test_decade_is_averaged_over_its_stored_bins(reference_data):
    options = options_of(
        reference_data / "decade" / "xi_ngc.fits", theta_range_plus=[5, np.inf], theta_range_minus=[50, None]
    )
    params = {"sigma8": 0.78 * (0.3 / 0.279) ** 0.5}
    averaged, at_centres = model_of(options, params), model_of({**options, "theta_binning": "centre"}, params)
    assert len(averaged.likelihood[LIKELIHOOD].data.values) == 240
    assert chi2_at(averaged) == pytest.approx(331.05, abs=1)
    assert chi2_at(at_centres) != chi2_at(averaged)


@pytest.mark.parametrize(
    ("name", "options", "n_points"),
    [
        ("kids1000/xi.fits", {}, 270),
        ("kids1000/band_powers.fits", {"band_edges": np.geomspace(100, 1500, 9)}, 120),
        ("hsc_y1/xi_31_bins.sacc", {}, 620),
        ("hsc_y3/hsc_y3_real.fits", {"nz_file": "hsc_y1/nz_hamana.txt"}, 230),
    ],
)
def test_other_files_are_fitted_whole(reference_data, monkeypatch, name, options, n_points):
    monkeypatch.chdir(reference_data)
    likelihood = imaster_like.IMaster(options_of(name, **options))
    model, statistic = likelihood.shear_model, likelihood.statistic
    theory = model.predict(model.limber.line_of_sight(fiducial_universe()), {})
    assert len(theory) == n_points
    print(f"chi2 {statistic.chi2(theory):.1f}, and {statistic.chi2(0 * theory):.1f} with no signal")
    assert statistic.chi2(theory) < min(3 * n_points, statistic.chi2(0 * theory) - 100)
