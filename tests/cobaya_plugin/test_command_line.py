"""`cobaya-run` as users run it: in another folder, killed, and under MPI."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import yaml
from cobaya import run
from getdist import loadMCSamples

from imaster_like.files.stored.scan_summary import read_summary
from imaster_like.likelihood.scan import scan_minimum
from imaster_like.resources import bundled
from tests.cobaya_plugin.runs import FAST, LIKELIHOOD, example, free, options_of, scan_of

COBAYA_RUN = [sys.executable, "-m", "cobaya", "run"]


def one_thread():
    return os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def cobaya_run(folder, *arguments, launcher=(), status=0):
    command = [*launcher, *COBAYA_RUN, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=one_thread(), capture_output=True, text=True, timeout=600)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def saved(folder, info):
    (folder / "run.yaml").write_text(yaml.safe_dump({**info, "output": "chains/run"}, sort_keys=False))
    return "run.yaml"


def chain_of(survey_file, cache, **mcmc):
    info = scan_of(options_of(survey_file))
    info["params"]["S8"] |= {"ref": 0.8, "proposal": 0.03}
    info["params"]["m_1"] = {"prior": {"dist": "norm", "loc": 0, "scale": 0.02}}
    return info | {
        "theory": {FAST: {"cache_dir": str(cache), "training_points": 4}},
        "sampler": {"mcmc": mcmc},
    }


def test_the_bundled_scans_agree(tmp_path):
    s8 = []
    for space in ("harmonic", "real"):
        assert "S8 = 0." in cobaya_run(tmp_path, bundled(f"yaml/scan_{space}.yaml"))
        s8.append(scan_minimum(*read_summary(tmp_path / "chains" / f"scan_{space}.summary.yaml")["S8"]))
    assert 0 < abs(s8[0].minimum - s8[1].minimum) < 0.002
    assert abs(s8[0].minimum - 0.7908) < 3 * (s8[0].upper - s8[0].minimum)


@pytest.mark.parametrize(
    ("option", "message"), [("ell_rnage", "Did you mean 'ell_range'?"), ("ell_range", "leave no data point")]
)
def test_bad_input_ends_with_a_message_and_no_traceback(tmp_path, option, message):
    printed = cobaya_run(tmp_path, saved(tmp_path, scan_of({option: [5000, 6000]})), status=1)
    assert message in printed
    assert "Traceback" not in printed


def test_the_likelihood_imports_neither_treecorr_nor_healpy():
    code = (
        "import sys, imaster_like; imaster_like.IMaster(); print({'treecorr', 'healpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_killed_chain_resumes(tmp_path, survey_file, fast_theory):
    kill = "lambda sampler: import_module('signal').raise_signal(9)"
    info = chain_of(
        survey_file, "", output_every=20, Rminus1_stop=0, callback_function=kill, callback_every=210
    )
    cobaya_run(tmp_path, saved(tmp_path, info | {"theory": fast_theory}), status=-signal.SIGKILL)
    chain = tmp_path / "chains" / "run.1.txt"
    before = np.loadtxt(chain)
    # The manual's remedy for a proposal covariance that the kill left empty.
    (tmp_path / "chains" / "run.covmat").unlink()
    info["sampler"]["mcmc"] |= {"max_samples": len(before) + 200, "callback_function": None}
    cobaya_run(tmp_path, saved(tmp_path, info | {"theory": fast_theory}), "-r")
    after = np.loadtxt(chain)
    assert len(before) >= 200 and len(after) == len(before) + 200
    np.testing.assert_array_equal(after[: len(before)], before)


def test_two_ranks_train_one_surrogate_and_run_two_chains(tmp_path, survey_file, two_ranks):
    info = chain_of(survey_file, tmp_path / "cache", Rminus1_stop=0.05, seed=1)
    info["params"]["H0"] = free(69, 71)
    assert "converged" in cobaya_run(tmp_path, saved(tmp_path, info), launcher=two_ranks)
    assert len(list((tmp_path / "cache").glob("*.npz"))) == 1
    samples = loadMCSamples(str(tmp_path / "chains" / "run"), no_cache=True, settings={"ignore_rows": 0.2})
    assert len(samples.getSeparateChains()) == 2
    assert samples.mean("S8") == pytest.approx(0.7908, abs=0.5 * samples.std("S8"))


def test_a_scan_on_two_ranks_equals_the_serial_one(tmp_path, survey_file, two_ranks):
    info = scan_of(options_of(survey_file))
    cobaya_run(tmp_path, saved(tmp_path, info), launcher=two_ranks)
    journals = sorted((tmp_path / "chains").glob("run.journal.*"))
    assert [len(path.read_text().splitlines()) for path in journals] == [51, 50]
    serial = run(info)[1].products()["sample"].data.to_numpy()
    np.testing.assert_allclose(np.loadtxt(tmp_path / "chains" / "run.1.txt"), serial, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(
    "name",
    ["mcmc_harmonic", "mcmc_real", "mcmc_harmonic_camb", "mcmc_real_camb", "correlated_photo_z", "minimise"],
)
def test_the_examples_run_and_label_s8_sigma8_and_omegam(name, tmp_path_factory, tmp_path):
    info = {**example(name), "output": str(tmp_path / "run")}
    if "omegac" in info["params"]:
        # One transfer function keeps the test quick.
        info["params"].update(
            {key: {"value": value, "drop": True} for key, value in [("omegac", 0.233), ("omegab", 0.046)]}
        )
        info["params"]["H0"] = 70
    if FAST in info["theory"]:
        info["theory"][FAST] = {"cache_dir": str(tmp_path_factory.getbasetemp() / "examples")}
    (options,) = info["sampler"].values()
    options.update({"best_of": 1} if name == "minimise" else {"max_samples": 20, "measure_speeds": False})
    updated, sampler = run({**info, "stop_at_error": True})

    products = sampler.products()
    found = products["minimum"] if name == "minimise" else products["sample"].data.iloc[-1]
    assert found["S8"] == pytest.approx(found["sigma8"] * (found["omegam"] / 0.3) ** 0.5, rel=1e-4)
    assert [updated["params"][key]["latex"] for key in ("S8", "sigma8", "omegam")] == [
        "S_8",
        r"\sigma_8",
        r"\Omega_\mathrm{m}",
    ]
    if name == "minimise":
        assert found[f"chi2__{LIKELIHOOD}"] < 100  # for 70 points
