"""The module inside real CosmoSIS."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from imaster_like.cli.main import main
from imaster_like.cosmosis_plugin import MODULE_FILE
from imaster_like.files.datasets.read import read_data
from imaster_like.theory.fiducial import shear_spectra
from tests.conftest import require_module
from tests.cosmosis_plugin.runs import CAMB, ELSEWHERE, ELSEWHERE_FOR_CAMB, HERE, run

POWER = "distances matter_power_lin matter_power_nl"
SAVED_COSMOLOGY = {"cosmological_parameters": {"omega_m": 0.279, "mnu": 0.06}}


@pytest.fixture(autouse=True)
def cosmosis():
    return require_module("cosmosis")


@pytest.fixture
def hsc(reference_data):
    folder = reference_data / "hsc_y1"

    def run_saved(sections, values=SAVED_COSMOLOGY, defaults=None, **options):
        theory = {
            "file": HERE / "saved_run_module.py",
            "folder": folder / "cosmosis_run",
            "sections": sections,
        }
        files = {"data_file": folder / "xi_170.fits", "nz_file": folder / "xi_170_nz.fits"}
        return run(theory, files | options, values, defaults)

    return run_saved


@pytest.mark.parametrize(
    ("sections", "options"),
    [(POWER, {"nonlinear": "provider"}), (POWER, {}), ("shear_cl", {"theory": "shear_cl"})],
    ids=["their non-linear power", "our halofit", "their spectra"],
)
def test_the_saved_hsc_y1_run_is_reproduced(hsc, sections, options):
    result = hsc(sections, n_mocks=2268, **options)
    print("chi2", result.block["data_vector", "imaster_chi2"], "ln L", result.like)
    assert result.block["data_vector", "imaster_chi2"] == pytest.approx(243.9, abs=0.6)
    assert result.like == pytest.approx(-115.877, abs=0.3)


def test_the_usual_entries_are_written(hsc):
    block = hsc(
        "shear_cl", theory="shear_cl", like_name="hsc", n_mocks=2268, covariance_correction="hartlap"
    ).block
    entry = {key.removeprefix("hsc_"): block["data_vector", key] for _, key in block.keys("data_vector")}
    residual = entry["theory"] - entry["data"]
    assert entry["n"] == 170
    assert entry["chi2"] == pytest.approx(residual @ np.linalg.solve(entry["covariance"], residual))
    assert block["likelihoods", "hsc_like"] == pytest.approx(
        -residual @ entry["inverse_covariance"] @ residual / 2
    )
    noise = entry["simulation"] - entry["theory"]
    assert 70 < noise @ np.linalg.solve(entry["covariance"], noise) < 340  # χ² of 170 draws


def test_ready_spectra_get_no_second_nuisance_model(hsc):
    values = {"shear_calibration_parameters": {"m1": 0.3}, "intrinsic_alignment_parameters": {"A": 3}}
    assert hsc("shear_cl", values, theory="shear_cl").like == hsc("shear_cl", theory="shear_cl").like


def test_cuts_in_ini_syntax(hsc):
    cuts = {"theta_range_plus": "10 inf", "theta_range_minus_2_1": "0 45.", "exclude_pairs": "1-1 3-4"}
    block = hsc(
        "shear_cl", defaults={"run_name": "any"}, theory="shear_cl", likelihood_only="T", **cuts
    ).block
    assert block["data_vector", "imaster_n"] == 8 * 8 + 7 * 8 + 2
    assert not block.has_value("data_vector", "imaster_covariance")


@pytest.mark.parametrize(
    ("sections", "options", "values", "message"),
    [
        (POWER, {"ell_rnage": "1 2"}, {}, "Did you mean 'ell_range'"),
        (POWER, {"theta_range_plus": "900 999", "theta_range_minus": "900 999"}, {}, "leave"),
        (POWER, {"n_mocks": 100}, {}, "Too few mocks"),
        ("shear_cl", {}, {}, "no distances/z"),
        (POWER, {"theory": "shear_cl"}, {}, "no shear_cl/ell"),
        (POWER, {}, {"imaster_parameters": {"dz_5": 0.1}}, "sets dz_5"),
        ("shear_cl", {"theory": "shear_cl"}, {"imaster_parameters": {"m_1": 0.1}}, "earlier modules"),
        (POWER, {"spectra_include_m": "F"}, {}, "left out when theory is matter_power"),
        (POWER, {"nonlinear": "hmcode2020"}, {}, "needs omega_b"),
    ],
)
def test_mistakes_stop_the_run(hsc, sections, options, values, message):
    with pytest.raises(SystemExit, match=message):
        hsc(sections, SAVED_COSMOLOGY | values, **options)


def test_cobaya_agrees_away_from_the_fiducial_point(reference_data):
    from cobaya.model import get_model

    folder = reference_data / "hsc_y1"
    files = {"data_file": str(folder / "xi_170.fits"), "nz_file": str(folder / "xi_170_nz.fits")}
    shifts, biases = [0.03, -0.02, 0.01, -0.04], [0.02, -0.01, 0.03, 0.04]
    values = {
        "cosmological_parameters": ELSEWHERE,
        "wl_photoz_errors": {f"bias_{k}": shift for k, shift in enumerate(shifts, 1)},
        "shear_calibration_parameters": {f"m{k}": bias for k, bias in enumerate(biases, 1)},
        # The same alignment as A_IA = 1.3 at the pivot 0.62.
        "intrinsic_alignment_parameters": {"A": 1.3 / 1.62**1.5, "alpha": 1.5},
        "imaster_parameters": {"stretch_2": 0.1},
    }
    nuisances = {f"dz_{k}": shift for k, shift in enumerate(shifts, 1)} | {"A_IA": 1.3, "eta_IA": 1.5}
    nuisances |= {f"m_{k}": bias for k, bias in enumerate(biases, 1)} | {"stretch_2": 0.1}
    model = get_model(
        {
            "likelihood": {"imaster_like.IMaster": files},
            "theory": {"camb": None},
            "params": ELSEWHERE_FOR_CAMB | nuisances,
        }
    )
    expected = -2 * model.loglike({}, return_derived=False)
    chi2 = run(CAMB, files, values).block["data_vector", "imaster_chi2"]
    print("chi2", chi2, "Cobaya", expected)
    assert chi2 == pytest.approx(expected, abs=0.05)
    plain = run(CAMB, files, {"cosmological_parameters": ELSEWHERE}).block["data_vector", "imaster_chi2"]
    assert abs(plain - chi2) > 1


def test_the_example_inis_run_from_the_command_line(tmp_path, capsys):
    """With modules of this folder in place of the standard library's, which pip cannot install."""
    assert main(["init", str(tmp_path)]) == main(["cosmosis-path"]) == 0
    module = capsys.readouterr().out.splitlines()[-1]
    folder = tmp_path / "cosmosis"
    (folder / "saved" / "shear_cl").mkdir(parents=True)
    ell = np.geomspace(2, 30000, 200)
    spectra = shear_spectra(read_data(tmp_path / "data" / "hsc_y1_like.fits").redshifts, ell)
    for name, values in [
        ("ell", ell),
        *((f"bin_{i + 1}_{j + 1}", spectra[i, j]) for i, j in np.ndindex(4, 4)),
    ]:
        np.savetxt(folder / "saved" / "shear_cl" / f"{name}.txt", values)

    def command(example, *overrides):
        return subprocess.run(
            [Path(sys.executable).with_name("cosmosis"), f"{example}.ini", "-p", *overrides],
            cwd=folder,
            env=os.environ | {"IMASTER_MODULE": module},
            capture_output=True,
            text=True,
        )

    def theory(example, *overrides):
        result = command(example, "pipeline.modules=stand_in imaster", *overrides)
        assert result.returncode == 0, result.stdout + result.stderr
        return np.loadtxt(folder / "output" / example / "data_vector" / "imaster_theory.txt")

    from_power = theory("matter_power", f"stand_in.file={CAMB['file']}")
    saved = (
        f"stand_in.file={HERE / 'saved_run_module.py'}",
        "stand_in.folder=saved",
        "stand_in.sections=shear_cl",
    )
    assert len(from_power) == 70
    np.testing.assert_allclose(theory("shear_cl", *saved), from_power, rtol=2e-3)

    failed = command("matter_power", "pipeline.modules=imaster")
    assert failed.returncode == 1
    assert "has no distances/z" in failed.stderr and "Traceback" not in failed.stderr


@pytest.mark.parametrize("pool", ["smp", "mpi"])
def test_a_mistake_found_by_a_worker_does_not_hang_the_run(tmp_path, pool, request):
    command = [Path(sys.executable).with_name("cosmosis"), "matter_power.ini", "--smp", "2"]
    if pool == "mpi":
        command = [*request.getfixturevalue("two_ranks"), *command[:2], "--mpi"]
    assert main(["init", str(tmp_path)]) == 0
    result = subprocess.run(
        [*command, "-p", "pipeline.modules=imaster", "runtime.sampler=grid", "grid.nsample_dimension=2"],
        cwd=tmp_path / "cosmosis",
        env=os.environ | {"IMASTER_MODULE": str(MODULE_FILE)},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode != 0
    assert "has no distances/z" in result.stderr
