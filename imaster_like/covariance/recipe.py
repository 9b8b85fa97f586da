"""Put together the covariance of reconstructed band powers, from our terms or from the user's matrix."""

from dataclasses import dataclass, replace

import numpy as np

from imaster_like.arrays import ARCMIN, Floats
from imaster_like.covariance.envelopes import measured_envelopes
from imaster_like.covariance.footprint import FootprintSpectra
from imaster_like.covariance.gaussian import gaussian_covariance, knox_covariance
from imaster_like.covariance.geometry import survey_geometry
from imaster_like.covariance.noise import SurveyNoise, noise_pattern_of_maps, noise_share_of_maps
from imaster_like.covariance.propagated import propagated_covariance
from imaster_like.covariance.terms import GAUSSIAN_ONLY, error_budget, find_footprint, non_gaussian_terms
from imaster_like.dataset import DataSet
from imaster_like.errors import InputError
from imaster_like.measurement.depth import DepthMaps
from imaster_like.measurement.measured import Measurement
from imaster_like.operators.matrices import pairs_to_matrix
from imaster_like.operators.whitening import NotPositiveDefinite, whitening_matrix
from imaster_like.product import ErrorBudget
from imaster_like.reconstruction.analysis import Analysis
from imaster_like.reconstruction.estimator import Estimator
from imaster_like.reconstruction.fiducial import Fiducial
from imaster_like.theory.fiducial import Cosmology


@dataclass(frozen=True)
class SuppliedCovariance:
    """A matrix from elsewhere, for the first rows of a product: EE, or EE and BB, or all three kinds."""

    matrix: Floats
    n_mocks: int | None


@dataclass(frozen=True)
class CovarianceRecipe:
    """What goes into a covariance.

    Attributes
    ----------
    paper
        Whether to count modes as the paper does, in place of our Gaussian term.
    noise_power
        σ_e² / n_eff in steradians, shape (n_bins,), to assume in place of the catalogue's own.
    supplied
        The user's matrix. It is taken to hold every term, so none but the paper's noise is added to it.
    terms
        From `ALL_TERMS`.
    cosmology
        That of the non-Gaussian terms, which need one.
    footprint
        To use in place of the measurement's own.
    """

    paper: bool = False
    noise_power: Floats | None = None
    supplied: SuppliedCovariance | None = None
    terms: tuple[str, ...] = GAUSSIAN_ONLY
    cosmology: Cosmology | None = None
    footprint: FootprintSpectra | None = None

    def noise(self, measurement: Measurement) -> SurveyNoise | None:
        """Find the shape noise: the assumed one, or else the catalogue's, or else None."""
        power, census = self.noise_power, measurement.census
        if power is None and census is not None:
            power = census.shear_variance / census.effective_density
        if power is None:
            return None
        if measurement.sky_fraction is None:
            raise InputError("area is unknown, but it must be given with sigma_e and n_eff.")
        return SurveyNoise(power, measurement.sky_fraction)

    def depth(self, measurement: Measurement) -> DepthMaps | None:
        """Find how weights and noise vary over the sky, if the measurement tells."""
        depth = measurement.depth
        if depth is None or self.noise_power is None:
            return depth
        # The shear may have no noise of its own, so the weights are taken for inverse variances.
        return replace(depth, noise=depth.weight)

    def propagates(self, measurement: Measurement) -> bool:
        """Say whether the covariance is that of the measurement itself. Refuse if there can be none."""
        if self.noise(measurement) is not None or self.supplied is not None:
            return False
        if measurement.published is None:
            raise InputError(
                "The input has no covariance to propagate. Give area, sigma_e and n_eff for an analytic "
                "covariance, or give your own matrix (in YAML, covariance: {method: file, file: ...})."
            )
        return True


def shape_noise_power(sigma_e: Floats, n_eff: Floats) -> Floats:
    """Compute σ_e² / n_eff in steradians, from the rms of one component and galaxies per arcmin²."""
    return sigma_e**2 / n_eff * ARCMIN**2


def checked_matrix(matrix: Floats, n_ee: int, name: str) -> Floats:
    """Refuse a matrix that cannot be the covariance of band powers with `n_ee` EE rows."""
    if matrix.shape not in [(kinds * n_ee,) * 2 for kinds in (1, 2, 3)]:
        raise InputError(
            f"{name} has shape {matrix.shape}. It must be square, with {n_ee} rows (EE), {2 * n_ee} (EE, BB) "
            f"or {3 * n_ee} (EE, BB, EB), ordered by kind, pair and band."
        )
    flawed = InputError(f"{name} is not symmetric and positive definite. Mend it.")
    variance = np.diag(matrix)
    if not np.isfinite(matrix).all() or variance.min() <= 0:
        raise flawed
    if abs((matrix - matrix.T) / np.sqrt(np.outer(variance, variance)))[:n_ee, :n_ee].max() > 1e-4:
        raise flawed
    try:
        whitening_matrix(matrix[:n_ee, :n_ee])
    except NotPositiveDefinite:
        raise flawed from None
    return matrix


def with_covariance(
    data: DataSet,
    recipe: CovarianceRecipe,
    estimator: Estimator,
    measurement: Measurement,
    analysis: Analysis,
    fiducial: Fiducial,
) -> tuple[DataSet, ErrorBudget | None]:
    """Give band powers their covariance.

    Returns
    -------
    data
        The kinds that were measured and that the covariance covers.
    budget
        What each term adds to the errors. None if the covariance of EE comes from elsewhere.
    """
    noise, supplied, budget = recipe.noise(measurement), recipe.supplied, None
    if recipe.propagates(measurement):
        published = measurement.published
        assert published is not None
        matrix = propagated_covariance(estimator, published.covariance, published.index, published.scale)
        # A linear map of a sample covariance is the sample covariance of the same mocks.
        data = _covered_by(data, matrix, published.n_mocks)
    elif noise is None:
        assert supplied is not None
        data = _covered_by(data, supplied.matrix, supplied.n_mocks)
    elif supplied is None:
        terms = {"gaussian": _gaussian_term(recipe, noise, estimator, measurement, analysis, fiducial)}
        footprint = None
        if recipe.terms != GAUSSIAN_ONLY:
            assert recipe.cosmology is not None
            footprint = find_footprint(measurement, recipe.footprint)
            terms |= non_gaussian_terms(data, footprint, recipe.cosmology, recipe.terms)
        budget = error_budget(data, terms, _prediction(data, fiducial), recipe.cosmology, footprint)
        data = _covered_by(data, np.sum(list(terms.values()), axis=0), None)
    elif recipe.paper:
        # The paper adds its noise terms to the scatter of noise-free mocks; the sum is no sample covariance.
        matrix = knox_covariance(estimator.bands, fiducial, noise, signal_term=False)
        data = _covered_by(data, matrix + supplied.matrix, None)
    else:
        matrix = _gaussian_term(recipe, noise, estimator, measurement, analysis, fiducial)
        data = overlay(_covered_by(data, matrix, None), supplied)
    return data if measurement.has_eb else data.select(data.points.kind != "EB"), budget


def overlay(data: DataSet, supplied: SuppliedCovariance) -> DataSet:
    """Take `supplied` for the kinds that it covers. The rest stay, uncorrelated with them."""
    covariance = np.array(data.covariance)
    size = min(len(supplied.matrix), len(covariance))
    covariance[:size], covariance[:, :size] = 0, 0
    covariance[:size, :size] = supplied.matrix[:size, :size]
    return _covered_by(data, covariance, supplied.n_mocks)


def _gaussian_term(
    recipe: CovarianceRecipe,
    noise: SurveyNoise,
    estimator: Estimator,
    measurement: Measurement,
    analysis: Analysis,
    fiducial: Fiducial,
) -> Floats:
    """Compute the Gaussian term, our way or the paper's."""
    if recipe.paper:
        return knox_covariance(estimator.bands, fiducial, noise)
    sums, depth, lmax, pixels = measurement.sums, recipe.depth(measurement), analysis.lmax, fiducial.pixels
    geometry = survey_geometry(sums, analysis.cut, lmax, pixels.size if pixels else None)
    if recipe.noise_power is None and pixels is not None:
        share = noise_share_of_maps(noise, sums, geometry, fiducial, lmax)
        noise = replace(noise, power=share * noise.power)
        depth = noise_pattern_of_maps(depth, share) if depth else None
    envelopes = measured_envelopes(depth) if depth else None
    return gaussian_covariance(estimator, geometry, fiducial, noise, lmax, envelopes)


def _prediction(data: DataSet, fiducial: Fiducial) -> Floats:
    """Put the fiducial spectrum through the windows, without their offset."""
    assert data.windows is not None
    ell = np.minimum(data.windows.ell, fiducial.spectra.shape[-1] - 1).astype(int)
    return data.windows.predict(data.points, pairs_to_matrix(fiducial.spectra[:, ell])) - data.windows.offset


def _covered_by(data: DataSet, matrix: Floats, n_mocks: int | None) -> DataSet:
    """Keep as many rows as the matrix has, with it as their covariance."""
    rows = data.select(np.arange(len(matrix)))
    return replace(rows, covariance=(matrix + matrix.T) / 2, n_mocks=n_mocks)
