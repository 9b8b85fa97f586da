"""The predicted data vector: from a cosmology through Limber, or from ready spectra."""

from collections.abc import Mapping

import numpy as np
from scipy.interpolate import CubicSpline

from imaster_like.arrays import ARCMIN, Floats
from imaster_like.dataset import XI_KINDS, DataSet, Points, Windows, bin_pairs
from imaster_like.errors import InputError
from imaster_like.likelihood.options import LikelihoodOptions
from imaster_like.likelihood.psf import PsfModel
from imaster_like.theory.limber import Limber, LineOfSight, SourceModel

PER_BIN = ("dz", "stretch", "m")


class ShearModel:
    """Windows folded onto Limber's ℓ nodes, and the nuisance model. Absent parameters are zero."""

    def __init__(self, data: DataSet, options: LikelihoodOptions, psf: PsfModel | None = None) -> None:
        if data.redshifts is None:
            raise InputError("The data file holds no n(z). Give one with nz_file.")
        windows = _windows_of(data)
        used = windows.ee.any(axis=0)
        if not used.any():
            raise InputError(
                "No fitted point responds to EE: their windows are all zero. Check the data file."
            )
        self.limber = Limber(
            data.redshifts,
            windows.ell[used],
            accuracy=options.accuracy,
            shell_correction=options.shell_correction,
            resolution_nside=options.resolution_nside,
        )
        self._weights = windows.ee[:, used] @ self.limber.to_ell
        self._offset, self._psf, self._pivot = windows.offset, psf, options.ia_pivot

        n_bins = self.n_bins = data.redshifts.n_bins
        position = {pair: index for index, pair in enumerate(bin_pairs(n_bins))}
        self._pair_of_point = np.array([position[i, j] for i, j in data.points.pair])
        self._first, self._second = np.ascontiguousarray(data.points.pair.T)
        self._per_bin_names = [f"{stem}_{number + 1}" for stem in PER_BIN for number in range(n_bins)]
        self.parameter_names = (*self._per_bin_names, "A_IA", "eta_IA", *(psf.names if psf else ()))

    def predict(self, sight: LineOfSight, parameters: Mapping[str, float]) -> Floats:
        """The data vector (n,); NaN where the parameters leave a bin with no width or no galaxies."""
        shift, stretch, bias = np.array([parameters.get(name, 0.0) for name in self._per_bin_names]).reshape(
            3, -1
        )
        if stretch.min() <= -1:
            return np.full(len(self._offset), np.nan)
        sources = SourceModel(
            shift, stretch, parameters.get("A_IA", 0), parameters.get("eta_IA", 0), self._pivot
        )
        with np.errstate(all="ignore"):
            spectra = self.limber.spectra(sight, sources)
            theory = np.einsum("pl,pl->p", self._weights, spectra.take(self._pair_of_point, axis=0))
        calibration = 1 + bias
        theory *= calibration.take(self._first) * calibration.take(self._second)
        theory += self._offset
        return theory if self._psf is None else theory + self._psf.bias(parameters)


def predict_from_spectra(data: DataSet, ell: Floats, ee: Floats, bb: Floats | None = None) -> Floats:
    """The windows alone, on spectra of shape (n_bins, n_bins, n_ell) at any ascending `ell`."""
    windows = _windows_of(data)
    if len(ee) <= data.points.pair.max():
        raise InputError(f"The spectra have {len(ee)} bins, but the data have {data.points.pair.max() + 1}.")
    low, high = _multipoles_needed(data.points)
    if ell[0] > low or ell[-1] < high:
        raise InputError(
            f"The spectra cover ℓ = {ell[0]:.4g} to {ell[-1]:.4g}, but the data need at least {low:.4g} to "
            f"{high:.4g}. Compute them over a wider range."
        )
    resampled_bb = None if bb is None else _resample(ell, bb, windows.ell)
    return windows.predict(data.points, _resample(ell, ee, windows.ell), resampled_bb)


def _windows_of(data: DataSet) -> Windows:
    if data.windows is None:
        raise ValueError("The data set has no windows; load_for_fit supplies them.")
    return data.windows


def _multipoles_needed(points: Points) -> tuple[float, float]:
    """The range that carries the signal. Extrapolation is good enough for the windows' tails."""
    smallest, largest = np.fmin(points.lower, points.centre).min(), np.fmax(points.upper, points.centre).max()
    if points.kind[0] in XI_KINDS:
        return max(2, 0.5 / (largest * ARCMIN)), 10 / (points.centre.min() * ARCMIN)
    return max(2, smallest), largest


def _resample(ell: Floats, spectra: Floats, target: Floats) -> Floats:
    """A spline of ℓ C_ℓ in ln ℓ, continued as a power law that never grows outwards."""
    # Codes disagree about what a spin-2 spectrum is below ℓ = 2.
    x, y = np.log(ell[ell >= 2]), (spectra * ell)[..., ell >= 2]
    if not np.isfinite(y).all():
        return np.full((*spectra.shape[:-1], len(target)), np.nan)
    target_x = np.log(np.maximum(target, 2))
    inside = np.clip(target_x, x[0], x[-1])
    values = CubicSpline(x, y, axis=-1)(inside)
    for end, neighbour in ((0, 1), (-1, -2)):
        with np.errstate(all="ignore"):
            ratio = np.clip(np.nan_to_num(y[..., end] / y[..., neighbour]), 0, 1)
        steps = np.maximum((target_x - inside) / (x[end] - x[neighbour]), 0)
        values[..., steps > 0] *= ratio[..., None] ** steps[steps > 0]
    return np.where(target >= 2, values / np.maximum(target, 2), 0)
