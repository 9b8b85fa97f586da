"""Random lensing fields on the sphere: what every kind offers, and the Gaussian one."""

from typing import Protocol

import numpy as np

from imaster_like.arrays import Complexes, Floats
from imaster_like.operators.matrices import symmetric_root
from imaster_like.threads import threaded_map

_ORDERS_AT_ONCE = 32


class LensingField(Protocol):
    """A random pure-E field for each tomographic bin, with no power above `lmax`."""

    @property
    def n_bins(self) -> int: ...

    @property
    def lmax(self) -> int: ...

    def draw(self, rng: np.random.Generator) -> Complexes:
        """Draw E_ℓm: shape (n_bins, n_alm), single precision, in healpy's order."""


class GaussianField:
    """Gaussian modes with ⟨E^a_ℓm E^b*_ℓm⟩ = C^ab_ℓ.

    Parameters
    ----------
    spectra
        C^ab_ℓ from ℓ = 0, shape (n_bins, n_bins, lmax + 1).
    """

    def __init__(self, spectra: Floats) -> None:
        self.n_bins, self.lmax = len(spectra), spectra.shape[-1] - 1
        self._root = symmetric_root(spectra).astype(np.float32)

    def draw(self, rng: np.random.Generator) -> Complexes:
        """Draw E_ℓm = √C_ℓ × white noise: shape (n_bins, n_alm), single precision, in healpy's order."""
        lmax, n_bins = self.lmax, self.n_bins
        modes = np.empty((n_bins, (lmax + 1) * (lmax + 2) // 2), np.complex64)
        # Real and imaginary parts sit side by side, and share the variance.
        parts, root = modes.view(np.float32), np.repeat(self._root, 2, axis=-1) * np.float32(np.sqrt(0.5))

        def white_noise(first: int) -> dict[int, Floats]:
            orders = range(first, min(first + _ORDERS_AT_ONCE, lmax + 1))
            return {m: rng.standard_normal((n_bins, 2 * (lmax + 1 - m)), np.float32) for m in orders}

        def colour(by_order: dict[int, Floats]) -> None:
            for m, white in by_order.items():
                start = m * (2 * lmax + 3 - m)
                np.einsum(
                    "ijl,jl->il", root[..., 2 * m :], white, out=parts[:, start : start + white.shape[1]]
                )

        # One thread draws, so that a seed always gives the same field. Others mix the bins meanwhile.
        list(threaded_map(colour, map(white_noise, range(0, lmax + 1, _ORDERS_AT_ONCE))))
        # The m = 0 modes of a real field are real, so one part carries all their variance.
        modes[:, : lmax + 1] = modes[:, : lmax + 1].real * np.sqrt(2)
        return modes
