"""Keep what a statistic of the fine pair sums needs, and make its data set, with windows and covariance."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from imaster_like.arrays import ARCMIN, Floats
from imaster_like.covariance.envelopes import Envelopes, measured_envelopes
from imaster_like.covariance.footprint import FootprintSpectra
from imaster_like.covariance.gaussian import gaussian_covariance
from imaster_like.covariance.geometry import survey_geometry
from imaster_like.covariance.noise import SurveyNoise
from imaster_like.covariance.recipe import CovarianceRecipe
from imaster_like.covariance.terms import (
    ALL_TERMS,
    GAUSSIAN_ONLY,
    find_footprint,
    footprint_of_area,
    non_gaussian_terms,
)
from imaster_like.dataset import COSEBI_KINDS, DataSet, SourceRedshifts
from imaster_like.errors import InputError
from imaster_like.measurement.measured import BinnedCorrelations, Measurement
from imaster_like.operators.bands import bare_bands
from imaster_like.operators.interpolation import interpolation_matrix, window_nodes
from imaster_like.operators.matrices import pairs_to_matrix
from imaster_like.operators.quadrature import ring_area
from imaster_like.operators.scale_cut import ScaleCut
from imaster_like.product import FineSums, Product
from imaster_like.reconstruction.estimator import Estimator
from imaster_like.reconstruction.fiducial import Fiducial, real_space_reach
from imaster_like.reconstruction.routes import binned_route
from imaster_like.reconstruction.statistic_windows import statistic_windows
from imaster_like.reconstruction.statistics import Statistic
from imaster_like.theory.fiducial import Cosmology

logger = logging.getLogger(__name__)

# The share of its own variance that is added to each point with a cut in ℓ.
VARIANCE_FLOOR = 1e-3


def has_fine_sums(measurement: Measurement) -> bool:
    """Tell whether pairs of galaxies were counted. Pixels of maps and published ξ± do not serve."""
    sums, census = measurement.sums, measurement.census
    return (
        isinstance(sums, BinnedCorrelations) and sums.present is None and not (census and census.pixel_nside)
    )


def keep_fine_sums(
    measurement: Measurement, recipe: CovarianceRecipe, fiducial: Fiducial, lmax: int
) -> FineSums | None:
    """Gather a measurement's fine sums and the ingredients of its covariance. None if it has no such sums."""
    if not has_fine_sums(measurement):
        return None
    sums, depth, noise = measurement.sums, recipe.depth(measurement), recipe.noise(measurement)
    assert isinstance(sums, BinnedCorrelations)
    cosmology, footprint = recipe.cosmology, None
    if noise is not None and (depth is not None or recipe.footprint is not None):
        footprint = find_footprint(measurement, recipe.footprint)
    ell, last_with_power = window_nodes(real_space_reach(lmax))[:-1], len(fiducial.transfer) - 1
    return FineSums(
        lower=sums.lower,
        upper=sums.upper,
        weighted_xi=sums.weighted_xi,
        mask_correlation=sums.mask_correlation,
        sky_fraction=None if measurement.sky_fraction is None else float(measurement.sky_fraction),
        noise_power=None if noise is None else noise.power,
        lmax=int(lmax),
        fiducial_ell=ell,
        fiducial=fiducial.spectra[:, ell.astype(int)],
        signal_lmax=last_with_power if last_with_power < real_space_reach(lmax) else None,
        terms=recipe.terms,
        cosmology=None if cosmology is None else {name: float(x) for name, x in vars(cosmology).items()},
        envelopes=None if depth is None else vars(measured_envelopes(depth)),
        footprint=None if footprint is None else vars(footprint),
    )


@dataclass(frozen=True)
class FineSource:
    """Fine sums with their n(z), from which any statistic's data set is made."""

    fine: FineSums
    redshifts: SourceRedshifts | None

    @property
    def sums(self) -> BinnedCorrelations:
        """The pair sums themselves."""
        fine = self.fine
        return BinnedCorrelations(fine.lower, fine.upper, fine.weighted_xi, fine.mask_correlation)

    def data_set(self, statistic: Statistic) -> DataSet:
        """Measure a statistic, with its exact windows and its covariance. Bins without pairs are left out."""
        if not statistic.kernel.any():
            raise InputError("There are no pairs of galaxies at these separations. Choose other angles.")
        windows = statistic_windows(statistic, self.sums, self.fine.signal_lmax)
        name = "the COSEBIs" if statistic.points.kind[0] == "En" else "the correlation functions"
        data = DataSet(
            statistic.points, statistic.values(self.sums), None, self.redshifts, windows, name=name
        )
        if self.fine.noise_power is None:
            logger.warning("The shape noise is unknown, so there is no covariance. Give sigma_e and n_eff.")
        else:
            matrix = self._gaussian_term(statistic) + self._other_terms(data)
            matrix = (matrix + matrix.T) / 2
            data = replace(data, covariance=_with_floor(matrix) if statistic.band_limit else matrix)
        measured = np.asarray(windows.ee.any(axis=1))
        if n_empty := (statistic.wanted & ~measured).sum():
            logger.warning("%d points have no pairs of galaxies, and are left out.", n_empty)
        return data.select(measured)

    def fiducial_prediction(self, data: DataSet) -> Floats:
        """Put the fiducial spectrum through a data set's windows. It goes on as a power law."""
        assert data.windows is not None
        to_ell = interpolation_matrix(np.log(self.fine.fiducial_ell), np.log(data.windows.ell))
        spectra = np.exp(np.log(np.maximum(self.fine.fiducial, np.finfo(float).tiny)) @ to_ell.T)
        return data.windows.predict(data.points, pairs_to_matrix(spectra))

    def _gaussian_term(self, statistic: Statistic) -> Floats:
        """Compute the Gaussian covariance, as for band powers that need no decoupling."""
        fine, sums, lmax = self.fine, self.sums, self.fine.lmax
        assert fine.noise_power is not None and fine.sky_fraction is not None
        spectra = fine.fiducial @ interpolation_matrix(fine.fiducial_ell, np.arange(2.0, 2 * lmax + 1)).T
        reach = min(2 * lmax, fine.signal_lmax or 2 * lmax)
        fiducial = Fiducial(np.pad(spectra, ((0, 0), (2, 0))), np.ones(reach + 1))
        # The signal correlates pairs that are far wider than the kernel, so all that is known of ξ_W counts.
        geometry = survey_geometry(sums, ScaleCut((0, min(sums.upper[-1] / ARCMIN, 10800))), lmax)
        # The sums are in single precision, and mix both channels: ξ- must not drown beside a far larger ξ+.
        scale = np.sqrt(statistic.kernel**2 @ ring_area(sums.lower, sums.upper)).max(axis=0)
        if statistic.points.kind[0] in COSEBI_KINDS:
            scale[:] = scale.max(axis=1, keepdims=True)
        scale[scale == 0] = 1
        matrix = gaussian_covariance(
            _plain_estimator(statistic.kernel / scale[..., None], sums, lmax),
            geometry,
            fiducial,
            SurveyNoise(fine.noise_power, fine.sky_fraction),
            lmax,
            None if fine.envelopes is None else Envelopes(**fine.envelopes),
        )
        # Its "EE" and "BB" are (X+ ± X-)/2, and its last third is EB.
        scales = np.tile(scale.T, len(statistic.kernel))
        identity = np.eye(scales.shape[1])
        to_points = (
            np.kron(statistic.mixing, identity) * scales.ravel() @ np.kron([[1, 1], [1, -1]], identity)
        )
        return to_points @ matrix[: len(to_points), : len(to_points)] @ to_points.T

    def _other_terms(self, data: DataSet) -> Floats | float:
        """Sum the super-sample and connected terms, as far as they are wanted."""
        fine = self.fine
        if fine.terms == GAUSSIAN_ONLY:
            return 0.0
        assert fine.sky_fraction is not None
        if fine.footprint is None:
            footprint = footprint_of_area(None, 4 * np.pi * fine.sky_fraction)
        else:
            footprint = FootprintSpectra(**fine.footprint)
        return sum(
            non_gaussian_terms(data, footprint, Cosmology(**fine.cosmology or {}), fine.terms).values()
        )


def source_of_product(product: Product, name: str, terms: tuple[str, ...] | None = None) -> FineSource:
    """Take the fine sums of a product, which messages call `name`. `terms` replaces its own."""
    real = product.spaces.get("real")
    if real is None or real.fine is None:
        raise InputError(
            f"There are no fine pair sums in {name}, so it cannot give ξ± or COSEBIs. A product has them if "
            "a catalogue's pairs were counted for it, unless release 1.0 wrote it. Run imaster measure on "
            "the catalogue, with real among its spaces."
        )
    record = product.settings.get("covariance") or {}
    if real.fine.noise_power is not None and (real.budget is None or record.get("method") == "paper"):
        if terms is None and real.budget is None:
            # A matrix from elsewhere is taken to hold every term, so its stand-in gets them all.
            is_gaussian = (product.settings.get("mock") or {}).get("field") == "gaussian"
            has_model = real.fine.cosmology is not None and real.data.redshifts is not None
            terms = ALL_TERMS if has_model and not is_gaussian else GAUSSIAN_ONLY
        logger.warning(
            f"The covariance of {name} (method: {record.get('method')}) is for its band powers alone. That "
            f"of ξ± and COSEBIs is analytic, with the terms {', '.join(terms or real.fine.terms)}."
        )
    return FineSource(replace(real.fine, terms=terms or real.fine.terms), real.data.redshifts)


def _plain_estimator(kernel: Floats, sums: BinnedCorrelations, lmax: int) -> Estimator:
    """Wrap a kernel as an estimator that leaves its rows as they are. The covariance needs no windows."""
    n_pairs, n_rows = kernel.shape[:2]
    identity, unused = np.broadcast_to(np.eye(n_rows), (n_pairs, 2, n_rows, n_rows)), np.empty(0)
    return Estimator(
        bands=bare_bands(2 + np.arange(n_rows + 1)),
        route=binned_route(kernel, lmax, sums),
        coupling=identity,
        decoupling=identity,
        offset=np.zeros((n_pairs, 2, n_rows)),
        ell=unused,
        windows=unused,
        out_of_band=unused,
        condition=np.ones(n_pairs),
    )


def _with_floor(covariance: Floats) -> Floats:
    """Make the covariance of a band-limited ξ± invertible, and say how many of its points are independent.

    Bins narrower than about π/Δℓ repeat each other. Their differences hold nothing but rounding and traces
    of the multipoles that were cut, which an exact inverse would amplify. The floor gives those no weight.
    """
    variance = np.diag(covariance)
    sigma, measured = np.sqrt(variance[variance > 0]), np.ix_(variance > 0, variance > 0)
    eigenvalues = np.maximum(np.linalg.eigvalsh(covariance[measured] / np.outer(sigma, sigma)), 0)
    independent = (eigenvalues / (eigenvalues + VARIANCE_FLOOR)).sum()
    if independent < 0.95 * len(sigma):
        logger.warning(
            f"With the cut in ℓ, the {len(sigma)} points hold about {independent:.0f} independent numbers. "
            "A fit allows for that, but expect χ² near the latter."
        )
    return covariance + VARIANCE_FLOOR * np.diag(variance)
