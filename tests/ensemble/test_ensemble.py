import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from imaster_like.files.catalogues.write import write_catalogue
from imaster_like.files.datasets.product_fits import read_product
from imaster_like.files.redshifts.read_nz import read_redshifts
from imaster_like.files.stored.mock_results import MockResults
from imaster_like.pipeline.config import load_job
from imaster_like.pipeline.ensemble.mock_set import EnsembleSettings
from imaster_like.pipeline.ensemble.run import run_ensemble
from imaster_like.pipeline.ensemble.statistics import summarise
from imaster_like.pipeline.simulation import MockSettings, SimulatedSurvey
from imaster_like.theory.fiducial import Cosmology
from tests.small_survey import ANALYSIS, MOCK, imaster, write_config, write_redshifts

COUNT = 12
COMMAND = [sys.executable, "-m", "imaster_like", "ensemble"]


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """Twelve noise-free mocks, run with one worker into `one`."""
    folder = tmp_path_factory.mktemp("ensemble")
    settings = {**ANALYSIS, "count": COUNT, "controls": True, "nz_file": write_redshifts(folder)}
    settings |= {"mock": {**MOCK, "sigma_e": 0}, "covariance": {"sigma_e": 0.25, "n_eff": [5, 4]}}
    config = write_config(folder, settings)
    assert imaster("ensemble", config, "-o", folder / "one", "--workers", 1) == 0
    return config


def run_only(config, output, workers=1, **overrides):
    return run_ensemble(
        load_job(EnsembleSettings, config, {"output": output, **overrides}), workers=workers, overwrite=False
    )


def assert_same_mocks(folder, config):
    ours, expected = MockResults(folder).stack(), MockResults(config.parent / "one").stack()
    assert ours["harmonic"].shape == expected["harmonic"].shape
    for name in ("harmonic", "real", "master", "direct_xi", "no_leakage"):
        np.testing.assert_allclose(ours[name], expected[name], rtol=0, atol=1e-9 * abs(expected[name]).max())


def test_the_spaces_match_and_the_controls_do_not(config):
    numbers = json.loads((config.parent / "one/report.json").read_text())
    match, harmonic = numbers["real_minus_harmonic"], numbers["analyses"]["harmonic"]
    assert match["r_s8"] > 0.999
    assert match["largest_mean_band_difference"] < 0.005
    assert abs(harmonic["s8_mean"] - 0.7908) < 3 * harmonic["s8_mean_error"]
    assert numbers["conventional"]["s8_rms_difference"] > 10 * match["s8_rms_difference"]
    assert abs(numbers["analyses"]["no_leakage"]["mean_bias"] - harmonic["mean_bias"]) > 0.03
    assert len(list(config.parent.glob("one/figures/*.png"))) == 6


def test_an_interrupted_run_resumes_on_two_workers_to_the_same_results(config, tmp_path):
    shutil.copytree(config.parent / "one", tmp_path, dirs_exist_ok=True)
    paths = sorted(tmp_path.glob("mocks/mock_*.npz"))
    # Workers finish out of order, and a machine that fails can leave a file cut short.
    paths.pop(3).unlink()
    paths.pop().unlink()
    damaged = paths.pop()
    damaged.write_bytes(damaged.read_bytes()[:500])
    inodes = [path.stat().st_ino for path in paths]
    run_only(config, tmp_path, workers=2)
    assert [path.stat().st_ino for path in paths] == inodes
    assert_same_mocks(tmp_path, config)


def test_two_mpi_ranks_give_the_same_results(config, tmp_path, two_ranks):
    subprocess.run([*two_ranks, *COMMAND, config, "-o", tmp_path], env=os.environ, check=True, timeout=600)
    assert_same_mocks(tmp_path, config)
    assert (tmp_path / "report.txt").exists()


def test_other_settings_cannot_join_a_folder(config, capsys):
    other = config.with_name("other.yaml")
    other.write_text(config.read_text().replace("slop: 0.01", "slop: 0.02"))
    assert imaster("ensemble", other, "-o", config.parent / "one") == 2
    assert "another value of real.slop" in capsys.readouterr().err


def test_the_users_catalogues_give_the_same_band_powers_even_with_other_galaxies(config, tmp_path):
    mock = MockSettings(densities=(5, 4), sigma_e=(0,), thinning=MOCK["thinning"], lmax=MOCK["lmax"])
    nz_file = write_redshifts(tmp_path)
    survey = SimulatedSurvey(mock, read_redshifts(tmp_path / nz_file), Cosmology())
    galaxies = survey.realisation(0).galaxies
    reweighted = replace(galaxies, weight=galaxies.weight * np.where(galaxies.longitude < 3, 5, 1))
    for index, one in enumerate((galaxies, replace(galaxies, shear=2 * galaxies.shear), reweighted)):
        write_catalogue(tmp_path / f"mock_{index}.fits", one, overwrite=False)
    settings = {**ANALYSIS, "spaces": ["harmonic"], "nz_file": nz_file}
    run_only(
        write_config(tmp_path, settings | {"catalogue": {"files": "mock_*.fits", "convention": "treecorr"}}),
        tmp_path / "out",
    )
    first, doubled, other = MockResults(tmp_path / "out").stack()["harmonic"]
    np.testing.assert_allclose(doubled, 4 * first, rtol=1e-5)
    alone = write_config(
        tmp_path, settings | {"catalogue": {"files": "mock_2.fits", "convention": "treecorr"}}
    )
    assert imaster("measure", alone, "-o", tmp_path / "alone.fits") == 0
    np.testing.assert_allclose(
        other.ravel(), read_product(tmp_path / "alone.fits").spaces["harmonic"].data.values, rtol=1e-4
    )


def test_analytic_errors_describe_noisy_mocks_and_their_covariance_enters_a_product(tmp_path):
    settings = {
        **ANALYSIS,
        "lmax": 450,
        "spaces": ["harmonic"],
        "nz_file": write_redshifts(tmp_path),
        "area": 137,
    }
    settings["mock"] = {**MOCK, "thinning": 0.002, "lmax": 450}
    config = write_config(tmp_path, settings | {"count": 150})
    summary = summarise(run_only(config, tmp_path / "out"))
    checks, fits = summary.numbers["errors"]["harmonic"]["analytic"], summary.fits["harmonic"]
    coverage = summary.numbers["analyses"]["harmonic"]["s8_coverage"]
    assert coverage == pytest.approx(0.68, abs=0.1)
    assert coverage == pytest.approx(np.mean(abs(fits.s8 - 0.7908) < fits.s8_error), abs=0.04)
    for kind in ("EE", "BB", "EB"):
        # 150 mocks of nine points fix χ²/dof to 4%.
        assert checks[kind]["chi2_per_dof"] == pytest.approx(1, abs=0.12)
        assert checks[kind]["mean_error_over_scatter"] == pytest.approx(1, abs=0.07)

    settings["covariance"] = {"method": "mocks", "ensemble": "out"}
    assert (
        imaster("measure", write_config(tmp_path, settings, "one.yaml"), "-o", tmp_path / "first.fits") == 0
    )
    assert (
        imaster(
            "ensemble",
            config,
            "-o",
            tmp_path / "out",
            "--add-covariance",
            tmp_path / "first.fits",
            tmp_path / "second.fits",
        )
        == 0
    )
    expected = np.cov(MockResults(tmp_path / "out").stack()["harmonic"].reshape(150, -1), rowvar=False)
    for name in ("first", "second"):
        data = read_product(tmp_path / f"{name}.fits").spaces["harmonic"].data
        assert data.n_mocks == 150
        np.testing.assert_allclose(data.covariance, expected)
