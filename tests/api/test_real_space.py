"""ξ± and COSEBIs as a user gets them: from a catalogue, from a product, and through files."""

from pathlib import Path

import numpy as np
import pytest
import sacc
import treecorr
from astropy.io import fits

import imaster_like as im
from imaster_like.mocks.hsc_y1_like import hsc_y1_like_redshifts
from tests.small_survey import imaster

FINE = {"theta_range": (2, 400), "n_theta": 300}
EDGES = np.geomspace(2, 400, 301)[[50, 100, 150, 200, 250]]
ELL = np.geomspace(2, 1e6, 200)
SPECTRA = 1e-8 * (1 + (ELL / 40) ** 2) ** -0.7 * np.array([[1, 1.2], [1.2, 2]])[..., None]
NZ = (hsc_y1_like_redshifts().z, hsc_y1_like_redshifts().density[[1, 3]])
MODEL = {"nz": NZ, "fiducial": (ELL, SPECTRA), "lmax": 700, "terms": ["gaussian"]}
CUT_IN_ELL = {"theta_edges": EDGES, "ell_range": (100, 300), "normalisation": "expected"}


@pytest.fixture(scope="module")
def arrays():
    rng, count = np.random.default_rng(2), 1500
    ra, dec = rng.uniform(0, 8, count), rng.uniform(30, 36, count)
    g1, g2 = 0.02 * rng.standard_normal((2, count)) + 0.01 * np.array([np.sin(ra), np.cos(dec + ra)])
    return {"ra": ra, "dec": dec, "g1": g1, "g2": g2, "weight": rng.uniform(0.5, 1.5, count)}


@pytest.fixture(scope="module")
def measured(arrays):
    galaxies = im.Catalogue(**arrays, bin=np.arange(1500) % 2, convention="treecorr")
    return im.correlations(galaxies, **FINE, slop=0)


@pytest.fixture(scope="module")
def product(measured, tmp_path_factory):
    path = tmp_path_factory.mktemp("fine") / "product.fits"
    im.band_powers(measured, [80, 200, 320], im.ScaleCut([2, 30, 300, 400]), **MODEL).write(path)
    return path


@pytest.fixture(scope="module")
def cut_xi(measured):
    return im.correlation_functions(measured, **CUT_IN_ELL, **MODEL)


def test_xi_is_treecorrs_own(arrays, measured):
    # On edges of the fine bins, which like TreeCorr's are even in the chord, both count the same pairs.
    radians = measured.sums.lower[50:251:50]
    edges, chords = 60 * np.degrees(radians), 2 * np.sin(radians / 2)
    data = im.correlation_functions(measured, edges, theta_edges_minus=edges[2:], **MODEL)
    names = {"ra": "ra", "dec": "dec", "g1": "g1", "g2": "g2", "w": "weight"}
    trees = [
        treecorr.Catalog(
            **{k: arrays[name][i::2] for k, name in names.items()}, ra_units="deg", dec_units="deg"
        )
        for i in range(2)
    ]
    for pair, catalogues in (("1-1", trees[:1]), ("1-2", trees)):
        theirs = treecorr.GGCorrelation(min_sep=chords[0], max_sep=chords[-1], nbins=4, brute=True)
        theirs.process(*catalogues)
        ours, sigma = data.select(pairs=pair), np.sqrt(np.append(theirs.varxip, theirs.varxim[2:]))
        np.testing.assert_allclose(
            ours.values / sigma, np.append(theirs.xip, theirs.xim[2:]) / sigma, atol=1e-3
        )


def test_a_product_gives_what_its_measurement_gives(product, cut_xi):
    assert fits.getval(product, "FMTVERS") == 2
    again = im.correlation_functions(product, **CUT_IN_ELL)
    for name in ("values", "covariance"):
        np.testing.assert_allclose(getattr(again, name), getattr(cut_xi, name), rtol=1e-6)
    np.testing.assert_allclose(again.windows.ee, cut_xi.windows.ee)


@pytest.mark.parametrize("format", ["sacc", "2pt"])
def test_exports_keep_their_windows(product, cut_xi, tmp_path, format, capsys):
    options = ["--theta-edges", *EDGES, "--ell-range", 100, 300, "--normalisation", "expected"]
    assert (
        imaster("export", product, tmp_path / "xi.fits", "--statistic", "xi", "--format", format, *options)
        == 0
    )
    assert "not plain ξ±" in capsys.readouterr().err
    modes = im.cosebis(product, (10, 200), 3)
    modes.write(tmp_path / "modes.fits", format=format)
    for name, data in (("xi.fits", cut_xi), ("modes.fits", modes.select(kind="En"))):
        again = im.read(tmp_path / name).select(kind=set(data.points.kind))
        np.testing.assert_allclose(again.values, data.values, rtol=1e-6)
        np.testing.assert_allclose(again.covariance, data.covariance, rtol=1e-6)
        np.testing.assert_allclose(again.points.upper, data.points.upper)
        np.testing.assert_allclose(again.predict((ELL, SPECTRA)), data.predict((ELL, SPECTRA)), rtol=1e-6)
    from_b = im.read(tmp_path / "xi.fits").predict(None, (ELL, SPECTRA))
    np.testing.assert_allclose(from_b, cut_xi.predict(None, (ELL, SPECTRA)), rtol=1e-6)


def test_a_sorted_and_cut_2pt_table_keeps_its_windows(cut_xi, tmp_path):
    cut_xi.write(tmp_path / "xi.fits", format="2pt")
    half = len(cut_xi.values) // 2
    for kept in (np.arange(half)[::-1], np.arange(half)[1::2]):
        rows = np.r_[kept, half : 2 * half]
        with fits.open(tmp_path / "xi.fits") as hdus:
            hdus["xip"].data = hdus["xip"].data[kept]
            hdus["COVMAT"].data = hdus["COVMAT"].data[np.ix_(rows, rows)]
            hdus["COVMAT"].header["STRT_1"] = len(kept)
            hdus.writeto(tmp_path / "edited.fits", overwrite=True)
        again = im.read(tmp_path / "edited.fits")
        np.testing.assert_array_equal(again.values, cut_xi.values[rows])
        np.testing.assert_allclose(again.predict((ELL, SPECTRA)), cut_xi.predict((ELL, SPECTRA))[rows])


@pytest.mark.parametrize("lost", ["WINDOW_ELL", "WINDOW_XIM", "WINDOW_ROW", "rows"])
def test_a_2pt_file_that_lost_its_windows_is_not_taken_for_plain_xi(cut_xi, tmp_path, lost):
    cut_xi.write(tmp_path / "xi.fits", format="2pt")
    with fits.open(tmp_path / "xi.fits") as hdus:
        if lost == "WINDOW_ROW":
            hdus["xim"].columns.change_name(lost, "OTHER")
        elif lost == "rows":
            hdus["WINDOW_XIM"].data = hdus["WINDOW_XIM"].data[:, 1:]
        else:
            del hdus[lost]
        fits.HDUList([fits.PrimaryHDU(), *hdus[1:]]).writeto(tmp_path / "edited.fits")
    with pytest.raises(im.InputError, match="no longer matches" if lost == "rows" else f"has lost .* {lost}"):
        im.read(tmp_path / "edited.fits")


def test_a_sacc_file_keeps_its_windows_through_cuts_and_is_refused_without_its_metadata(cut_xi, tmp_path):
    cut_xi.write(tmp_path / "xi.sacc")
    content, kept = sacc.Sacc.load_fits(str(tmp_path / "xi.sacc")), np.arange(len(cut_xi.values))[1::3]
    content.keep_indices(kept)
    content.save_fits(str(tmp_path / "cut.sacc"))
    again = im.read(tmp_path / "cut.sacc")
    np.testing.assert_allclose(again.predict((ELL, SPECTRA)), cut_xi.predict((ELL, SPECTRA))[kept], rtol=1e-6)
    content.metadata.clear()
    content.save_fits(str(tmp_path / "bare.sacc"))
    with pytest.raises(im.InputError, match="not centred near that θ"):
        im.read(tmp_path / "bare.sacc", theta_unit="arcmin")


def test_the_sacc_library_gets_our_prediction(cut_xi, tmp_path):
    cut_xi.write(tmp_path / "xi.sacc")
    content = sacc.Sacc.load_fits(str(tmp_path / "xi.sacc"))
    rows = content.indices("galaxy_shear_xi_minus", ("source_0", "source_1"))
    window = content.get_bandpower_windows(rows)
    theirs = window.weight.T @ (1.2e-8 * (1 + (window.values / 40) ** 2) ** -0.7)
    np.testing.assert_allclose(
        theirs, cut_xi.select(kind="xi-", pairs="1-2").predict((ELL, SPECTRA)), rtol=1e-4
    )


def test_cobaya_fits_the_cut_xi_of_a_file_as_python_does(cut_xi, tmp_path):
    from cobaya.model import get_model

    cut_xi.write(tmp_path / "xi.fits", format="2pt")
    cosmology = {"H0": 70, "ombh2": 0.02254, "omch2": 0.11417, "ns": 0.97, "mnu": 0.0, "As": 2.2e-9}
    likelihood = im.ShearLikelihood(cut_xi)
    np.testing.assert_array_equal(likelihood.data.windows.ee, cut_xi.windows.ee)
    model = get_model(
        {
            "likelihood": {"imaster_like.IMaster": {"data_file": str(tmp_path / "xi.fits")}},
            "theory": {"camb": None},
            "params": cosmology,
        }
    )
    assert -2 * model.loglike({}, return_derived=False) == pytest.approx(
        likelihood.chi2(**cosmology), rel=1e-3
    )


def test_plot_draws_xi_and_cosebis(product, tmp_path):
    assert imaster("plot", product, "-o", tmp_path) == 0
    assert {"xi.png", "cosebis.png"} < {path.name for path in tmp_path.iterdir()}


def test_a_supplied_covariance_is_not_passed_off_as_that_of_xi(measured, caplog):
    model = {name: MODEL[name] for name in ("nz", "fiducial", "lmax")}
    cut = im.ScaleCut([2, 30, 300, 400])
    bands = im.band_powers(measured, [80, 200, 320], cut, covariance=1e-18 * np.eye(6), n_mocks=50, **model)
    assert im.correlation_functions(bands, EDGES[:2]).n_mocks is None
    assert "for its band powers alone" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"theta_edges": [1, 10]}, "within the separations that were counted, 2 to 400"),
        ({"theta_edges": [10, 10.01]}, "narrower than"),
        ({"theta_edges": [10, 5]}, "ascending"),
        ({"normalisation": "paper"}, "counted"),
        ({"ell_range": (300, 100)}, "ascending multipoles"),
        ({"ell_range": (300, 5000)}, "within lmax"),
        ({"nz": NZ}, "has its own nz"),
        ({"cut": im.ScaleCut()}, "goes with ell_range"),
    ],
)
def test_bad_arguments_are_named(product, arguments, message):
    with pytest.raises(im.InputError, match=message):
        im.correlation_functions(product, **arguments)


def test_a_product_of_version_1_says_that_it_has_no_fine_sums(tmp_path, capsys):
    old = Path(__file__).parents[1] / "files" / "product_v1.fits"
    assert imaster("export", old, tmp_path / "xi.sacc", "--statistic", "xi") == 2
    assert "no fine pair sums" in capsys.readouterr().err


def test_bands_beyond_the_meshes_resolution_are_remarked_on(arrays, caplog):
    galaxies, cut = (
        im.Catalogue(**arrays, bin=np.arange(1500) % 2, convention="treecorr"),
        im.ScaleCut([2, 400]),
    )
    counted = im.correlations(galaxies, **FINE, resolved_ell=250)
    for top, remarked in ((200, False), (320, True)):
        im.band_powers(counted, [80, top], cut, **MODEL)
        assert ("higher resolved_ell" in caplog.text) == remarked
