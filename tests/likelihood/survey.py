"""A small simulated survey: two bins, with noise-free band powers."""

import numpy as np
import sacc

from imaster_like.dataset import DataSet, Points, SourceRedshifts, Windows, bin_pairs
from imaster_like.theory.fiducial import MOCK_COSMOLOGY, shear_spectra

Z = np.linspace(0, 2.5, 126)
REDSHIFTS = SourceRedshifts(Z, np.exp(-(((Z - np.array([[0.6], [1.1]])) / 0.25) ** 2)))
EDGES = np.array([100, 300, 600, 1000, 1800])
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
ELL = np.arange(2.0, 2500)
# They sum to 0.9, so renormalising them would show.
WEIGHTS = 0.9 * ((EDGES[:-1, None] <= ELL) & (EDGES[1:, None] > ELL)) / np.diff(EDGES)[:, None]


def points_of(kinds, centres=CENTRES):
    rows = [(kind, pair, centre) for kind in kinds for pair in bin_pairs(2) for centre in centres]
    kind, pair, centre = (np.array(column) for column in zip(*rows, strict=True))
    return Points(kind, pair, centre, np.full(len(rows), np.nan), np.full(len(rows), np.nan))


def band_powers(cosmology=MOCK_COSMOLOGY):
    points, rows = points_of(["EE"]), np.tile(WEIGHTS, (3, 1))
    windows = Windows(ELL, rows, 0 * rows, np.zeros(len(points)))
    values = windows.predict(points, shear_spectra(REDSHIFTS, ELL, cosmology))
    covariance = np.outer(values, values) * 0.15**2 * (0.2 + 0.8 * np.eye(len(values)))
    return DataSet(points, values, covariance, REDSHIFTS, windows)


def save_as_sacc(data, path, *, windows=True):
    content = sacc.Sacc()
    for number, density in enumerate(REDSHIFTS.density):
        content.add_tracer("NZ", f"source_{number}", Z, density)
    window = sacc.BandpowerWindow(ELL, WEIGHTS.T) if windows else None
    for (i, j), values in zip(bin_pairs(2), data.values.reshape(3, -1), strict=True):
        content.add_ell_cl("galaxy_shear_cl_ee", f"source_{i}", f"source_{j}", CENTRES, values, window=window)
    if data.covariance is not None:
        content.add_covariance(data.covariance)
    content.save_fits(str(path))
    return path
