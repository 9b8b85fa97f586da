"""A data set: a vector, a covariance, n(z) and windows. The likelihood knows nothing else."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from imaster_like.arrays import Bools, Floats, Ints

BAND_KINDS = ("EE", "BB", "EB")
XI_KINDS = ("xi+", "xi-")


def bin_pairs(n_bins: int) -> list[tuple[int, int]]:
    """Tomographic pairs i <= j, from zero, in the order used for every per-pair array."""
    return [(i, j) for i in range(n_bins) for j in range(i, n_bins)]


@dataclass(frozen=True)
class SourceRedshifts:
    """n(z) of every tomographic bin on one ascending grid, in any normalisation."""

    z: Floats  # (n_z,)
    density: Floats  # (n_bins, n_z)

    @property
    def n_bins(self) -> int:
        return len(self.density)


@dataclass(frozen=True)
class Points:
    """What each entry of a data vector is. Scales are multipoles for bands and arcmin for ξ±."""

    kind: NDArray[np.str_]  # (n,), from BAND_KINDS or XI_KINDS
    pair: Ints  # (n, 2), bins from zero, i <= j
    centre: Floats  # (n,)
    lower: Floats  # (n,), NaN where unknown; a band holds lower <= ℓ < upper
    upper: Floats  # (n,)

    def __len__(self) -> int:
        return len(self.kind)

    def select(self, rows: Bools | Ints) -> "Points":
        return Points(self.kind[rows], self.pair[rows], self.centre[rows], self.lower[rows], self.upper[rows])


@dataclass(frozen=True)
class Windows:
    """prediction[p] = ee[p] @ EE(ell) + bb[p] @ BB(ell) + offset[p], with the spectra of point p's pair.

    `ell` ascends and may skip multipoles: the weights then include the interpolation between them.
    Rows need not sum to one and are never renormalised.
    """

    ell: Floats  # (n_ell,)
    ee: Floats  # (n, n_ell)
    bb: Floats  # (n, n_ell)
    offset: Floats  # (n,), non-zero only where a model was subtracted from the data

    def select(self, rows: Bools | Ints) -> "Windows":
        return Windows(self.ell, self.ee[rows], self.bb[rows], self.offset[rows])

    def predict(self, points: Points, ee: Floats, bb: Floats | None = None) -> Floats:
        """The data vector (n,) for spectra of shape (n_bins, n_bins, n_ell) at `ell`."""
        first, second = points.pair.T
        prediction = np.einsum("pl,pl->p", self.ee, ee[first, second]) + self.offset
        return prediction if bb is None else prediction + np.einsum("pl,pl->p", self.bb, bb[first, second])


@dataclass(frozen=True)
class DataSet:
    """Band powers are plain C_ℓ. A foreign file may lack the parts that can be None."""

    points: Points
    values: Floats  # (n,)
    covariance: Floats | None  # (n, n)
    redshifts: SourceRedshifts | None
    windows: Windows | None
    n_mocks: int | None = None  # realisations behind the covariance, if it is a sample covariance

    def select(self, rows: Bools | Ints) -> "DataSet":
        """Keep some rows. A cut never clips a window."""
        return replace(
            self,
            points=self.points.select(rows),
            values=self.values[rows],
            covariance=None if self.covariance is None else self.covariance[np.ix_(rows, rows)],
            windows=None if self.windows is None else self.windows.select(rows),
        )
