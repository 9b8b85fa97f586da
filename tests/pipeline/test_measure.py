import socket
import subprocess
import sys
from dataclasses import replace

import healpy as hp
import numpy as np
import pytest

from imaster_like import band_powers, from_pseudo_cl, memory
from imaster_like.catalogue.galaxies import Galaxies
from imaster_like.files.catalogues.write import write_catalogue
from imaster_like.files.datasets.product_fits import read_product
from imaster_like.files.redshifts.read_nz import read_redshifts
from imaster_like.measurement import transforms, tree_counter
from imaster_like.mocks.catalogues import MockCatalogues
from imaster_like.mocks.fields import GaussianField
from imaster_like.pipeline.simulation import MockSettings, SimulatedSurvey
from imaster_like.reconstruction.diagnostics import by_band, concerns, errors, null_test
from imaster_like.resources import bundled
from imaster_like.theory.fiducial import Cosmology, shear_spectra
from tests.small_survey import ANALYSIS, imaster, write_config, write_redshifts

MAPPED = {"lmax": 1200, "signal_lmax": 1200, "harmonic": {"estimator": "healpix", "nside": 4096}}
MAPPED["real"] = {**ANALYSIS["real"], "slop": 0.005}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measure")
    redshifts = read_redshifts(folder / write_redshifts(folder))
    mock = MockSettings(densities=(5, 4), thinning=0.002, lmax=1200)
    galaxies = SimulatedSurvey(mock, redshifts, Cosmology()).realisation(0).galaxies
    write_catalogue(folder / "catalogue.fits", galaxies, overwrite=False)
    write_catalogue(folder / "flipped.fits", replace(galaxies, shear=galaxies.shear.conj()), overwrite=False)
    return folder


def measure(folder, output, **changes):
    catalogue = {"files": "catalogue.fits", "convention": "treecorr"}
    settings = {**ANALYSIS, "catalogue": catalogue, "nz_file": "nz.txt", "output": str(output), **changes}
    return imaster("measure", write_config(folder, settings))


@pytest.fixture(scope="module")
def product_path(folder):
    def no_network(*arguments):
        raise AssertionError("tried to use the network")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "connect", no_network)
        patch.setenv("XDG_CACHE_HOME", str(folder / "empty"))
        assert measure(folder, folder / "product.fits", **MAPPED) == 0
    return folder / "product.fits"


def test_both_spaces_agree_with_each_other_and_with_theory(product_path):
    harmonic, real = read_product(product_path).spaces.values()
    shift = by_band(harmonic, real.data.values - harmonic.data.values) / errors(harmonic)
    assert np.sqrt((shift**2).mean()) < 0.1
    np.testing.assert_allclose(errors(real), errors(harmonic), rtol=0.03)
    for kind in ("EE", "BB", "EB"):
        assert 0.002 < null_test(harmonic, kind).p_value < 0.998


def test_inspect_and_plot(product_path, tmp_path, capsys):
    assert imaster("inspect", product_path, "--settings") == 0
    text = capsys.readouterr().out
    test = null_test(read_product(product_path).spaces["real"], "EB")
    for part in (
        "2 bins, 3 pairs, 3 bands",
        "cumulative S/N",
        "other ℓ",
        f"χ² = {test.chi2:.1f} for 9",
        "in σ",
        "nside: 4096",
    ):
        assert part in text
    assert imaster("plot", product_path, "-o", tmp_path) == 0
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "band_powers",
        "windows",
        "scale_cut",
        "correlation",
        "xi",
        "cosebis",
    }
    assert imaster("plot", product_path, "-o", tmp_path) == 2
    assert "--force" in capsys.readouterr().err


def count_calls(monkeypatch, owner, name, *, fail_at=None, when=lambda *arguments: True):
    calls, original = [], getattr(owner, name)

    def counted(*arguments):
        if not when(*arguments):
            return original(*arguments)
        if len(calls) == fail_at:
            calls.append("stopped")
            raise KeyboardInterrupt
        calls.append("done")
        return original(*arguments)

    monkeypatch.setattr(owner, name, counted)
    return calls


def test_a_stopped_run_resumes_and_new_bands_or_cuts_count_nothing_again(
    folder, product_path, tmp_path, monkeypatch
):
    # The coarse maps of the survey's depth do not count.
    transformed = count_calls(
        monkeypatch, transforms.RingMap, "finish", fail_at=1, when=lambda one: one._nside == 4096
    )
    counted = count_calls(monkeypatch, tree_counter.TreeCounter, "_sums", fail_at=2)
    output = tmp_path / "product.fits"
    assert [measure(folder, output, **MAPPED) for _ in range(3)] == [130, 130, 0]
    for space, resumed in read_product(output).spaces.items():
        np.testing.assert_allclose(
            resumed.data.values, read_product(product_path).spaces[space].data.values, rtol=1e-6
        )
    changes = {
        "bands": {"edges": [100, 200, 300]},
        "scale_cut": {"theta_plus": [5, 500], "theta_minus": [20, 700]},
    }
    assert measure(folder, tmp_path / "other.fits", **MAPPED, **changes) == 0
    assert (transformed.count("done"), counted.count("done")) == (4, 3)
    assert not list(tmp_path.glob("*/transform*"))
    assert (
        measure(folder, tmp_path / "finer.fits", spaces=["real"], real={**ANALYSIS["real"], "n_theta": 500})
        == 0
    )
    assert counted.count("done") == 6


def test_a_flipped_sign_is_named(folder, tmp_path, capsys):
    for name, warned in (("catalogue", False), ("flipped", True)):
        catalogue = {"files": f"{name}.fits", "convention": "treecorr"}
        assert measure(folder, tmp_path / f"{name}.fits", catalogue=catalogue, spaces=["harmonic"]) == 0
        assert ("flipped. Check the catalogue's convention" in capsys.readouterr().err) == warned


def test_the_users_covariance_replaces_ours_for_the_kinds_that_it_covers(folder, tmp_path):
    own = np.diag(np.arange(1.0, 10)) * 1e-20
    np.savetxt(tmp_path / "own.txt", own)
    choices = {
        "own": {"method": "file", "file": str(tmp_path / "own.txt"), "n_mocks": 500},
        "paper": {"method": "paper"},
    }
    for name, covariance in choices.items():
        assert measure(folder, tmp_path / f"{name}.fits", spaces=["harmonic"], covariance=covariance) == 0
    data, paper = (read_product(tmp_path / f"{name}.fits").spaces["harmonic"].data for name in choices)
    np.testing.assert_array_equal(data.covariance[:9], np.pad(own, ((0, 0), (0, 18))))
    assert data.n_mocks == 500
    assert data.covariance[9, 10] != 0
    assert paper.covariance[9, 10] == 0
    assert paper.n_mocks is None


def test_maps_give_the_band_powers_of_the_field_that_they_average(folder, tmp_path):
    nside, fine = 256, 1024
    coarse_pixels = hp.query_disc(nside, (1, 0, 0), np.radians(12), nest=True)
    pixels = (coarse_pixels[:, None] * 16 + np.arange(16)).ravel()
    positions = Galaxies(*hp.pix2ang(fine, pixels, nest=True), 0j * pixels, 1.0 + 0 * pixels, 0 * pixels)
    spectra = shear_spectra(read_redshifts(tmp_path / write_redshifts(tmp_path, [3])), np.arange(901.0))
    galaxies = (
        MockCatalogues(positions, GaussianField(spectra), np.zeros(len(positions)))
        .draw(np.random.default_rng(0))
        .galaxies
    )
    write_catalogue(tmp_path / "catalogue.fits", galaxies, overwrite=False)
    maps, mean = np.zeros((3, hp.nside2npix(nside))), galaxies.shear.reshape(-1, 16).mean(axis=1)
    maps[:, coarse_pixels] = mean.real, mean.imag, np.ones(len(mean))
    hp.write_map(tmp_path / "maps.fits", maps, nest=True, column_names=["Q", "U", "weight"])
    assert measure(tmp_path, tmp_path / "points.fits", spaces=["harmonic"], signal_lmax=900) == 0
    catalogue = {"convention": "healpix", "maps": [{"shear": "maps.fits"}]}
    assert measure(tmp_path, tmp_path / "pixels.fits", catalogue=catalogue, signal_lmax=900) == 0
    expected = read_product(tmp_path / "points.fits").spaces["harmonic"].data.values[:3]
    for one in read_product(tmp_path / "pixels.fits").spaces.values():
        # Left uncorrected, the pixel window would take 10% from the last band.
        np.testing.assert_allclose(one.data.values[:3], expected, rtol=0.025)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"harmonic": {"nside": 128}},
            "lmax is 700, but it must be at most 383 at nside 128",
        ),
        ({"harmonic": {"nside": 1000}}, "harmonic.nside is 1000"),
        ({"harmonic": {"sigma_e": [0.2, 0.2, 0.2]}}, "one for each of the 2 bins"),
        ({"lmax": 200}, "the bands' last multipole, 319"),
        ({"bands": {"range": [80, 320], "count": 60}}, "too narrow for a scale cut that ends at 700"),
        (
            {"bands": {"range": [80, 320], "count": 60}, "scale_cut": None, "spaces": ["harmonic"]},
            "too narrow for a footprint",
        ),
        ({"signal_lmax": 250}, "signal_lmax is 250"),
        ({"scale_cut": None}, "pairs are counted over a finite range"),
        ({"scale_cut": {"theta_plus": [2, 900]}}, "wide enough for the scale cut"),
        ({"scale_cut": {"theta_plus": [9, 3]}}, "scale_cut.theta_plus is [9.0, 3.0]"),
        ({"bnads": {}}, "Did you mean 'bands'?"),
        ({"spaces": ["fourier"]}, "Choose from: harmonic, real"),
        ({"nz_file": None}, "nz_file"),
        ({"mock": {}}, "either a 'catalogue' block or a 'mock' block"),
        ({"covariance": {"method": "file", "file": "nz.txt"}}, "with 9 rows (EE)"),
        ({"covariance": {"method": "mocks", "ensemble": "nowhere"}}, "no finished mocks"),
        ({"covariance": {"sigma_e": 0.25}}, "together with sigma_e"),
    ],
)
def test_bad_settings_stop_before_any_transform(folder, tmp_path, capsys, changes, message):
    assert measure(folder, tmp_path / "product.fits", **changes) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_other_early_refusals(folder, product_path, tmp_path, capsys, monkeypatch):
    assert measure(folder, product_path) == 2
    assert "--force" in capsys.readouterr().err
    assert (
        measure(folder, tmp_path / "a.fits", nz_file=str(tmp_path / write_redshifts(tmp_path, [0, 1, 2])))
        == 2
    )
    assert "has 3 bins, but the catalogue has 2" in capsys.readouterr().err
    monkeypatch.setattr(memory, "memory_limit", lambda: (4e9, "this machine has"))
    assert measure(folder, tmp_path / "a.fits", lmax=20_000) == 2
    assert "GB of memory, but this machine has 4.0 GB" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bands": {"range": [300, 1e15]}}, "bands.range"),
        ({"bands": {"edges": [300, 1e15]}}, "bands.edges"),
        ({"scale_cut": {"apodise_ell": [1e8, 1e9]}}, "up to 100000"),
        ({"checkpoints": "/dev/null/folder"}, "Cannot write to the folder"),
    ],
)
def test_absurd_settings_and_unusable_folders_stop_at_once(
    folder, tmp_path, capsys, monkeypatch, changes, message
):
    counted = count_calls(monkeypatch, transforms.PointSet, "finish")
    assert measure(folder, tmp_path / "product.fits", **changes) == 2
    assert message in capsys.readouterr().err
    assert not counted


def test_the_memory_check_sees_ulimit():
    script = """
import resource
from imaster_like.memory import require_memory
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
require_memory(2**28, "This", "")
require_memory(2**30, "That", "")
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "That needs about 1.07 GB of memory, but ulimit -v leaves" in printed


def test_maps_choose_their_own_lmax_and_keep_their_variances_positive(tmp_path, capsys):
    pixels = hp.query_disc(64, (1, 0, 0), np.radians(40))
    maps = np.zeros((3, hp.nside2npix(64)))
    maps[:2, pixels], maps[2, pixels] = np.random.default_rng(0).normal(0, 0.01, (2, len(pixels))), 1
    hp.write_map(tmp_path / "maps.fits", maps, column_names=["Q", "U", "weight"])
    job = {
        "catalogue": {"convention": "healpix", "maps": [{"shear": "maps.fits"}]},
        "nz_file": write_redshifts(tmp_path, [3]),
        "spaces": ["harmonic"],
        "bands": {"edges": [20, 50, 80, 120]},
        "scale_cut": None,
    }
    assert imaster("measure", write_config(tmp_path, job), "-o", tmp_path / "product.fits") == 0
    product = read_product(tmp_path / "product.fits")
    assert product.settings["lmax"] == 191
    assert np.linalg.eigvalsh(product.spaces["harmonic"].data.covariance).min() > 0
    assert 0.001 < null_test(product.spaces["harmonic"], "BB").p_value < 0.999


def test_the_default_windows_raise_no_concern():
    for reconstruction in read_product(bundled("data/hsc_y1_like.fits")).spaces.values():
        assert not concerns(reconstruction)
    # With no end to the signal the tails are longer. This mask is that of a field some degrees across.
    ell = np.arange(40_001.0)
    measurement = from_pseudo_cl(np.zeros((2, 8001)), np.exp(-((ell[:8001] / 30) ** 2)))
    for edges in (np.linspace(300, 1800, 8), np.geomspace(300, 1800, 7)):
        data = band_powers(
            measurement, np.rint(edges), fiducial=(1 + ell / 30) ** -1.3, covariance=np.eye(len(edges) - 1)
        )
        assert not concerns(data._product.spaces["harmonic"])
