"""Harmonic coefficients Σ v Y*_ℓm of weighted galaxies, accumulated a chunk at a time."""

import hashlib
import math
from functools import cached_property
from typing import Protocol

import ducc0
import healpy as hp
import numpy as np

from imaster_like.arrays import Complexes, Floats
from imaster_like.measurement.spectra import Modes, StoredModes
from imaster_like.operators.strips import RingModes, Strip, cover, orders_on_rings, skeleton_rings
from imaster_like.threads import thread_count


class Accumulator(Protocol):
    """Holds one field: weighted shear Q + iU at spin 2, or weight at spin 0."""

    @property
    def n_bytes(self) -> int:
        """Memory held until `finish` is called, known before any is taken."""

    @property
    def result_bytes(self) -> int:
        """The most that `finish` gives."""

    @property
    def layout(self) -> tuple[str, ...]:
        """Names what `finish` gives, for the key of its checkpoint."""

    @property
    def deserves_checkpoint(self) -> bool:
        """Whether the result of `finish` takes much longer to make again than to store."""

    def add(self, colatitude: Floats, longitude: Floats, values: np.ndarray) -> None: ...

    def finish(self) -> Complexes:
        """Transform what was added, as far as is worth storing, and let it go. Called once."""

    def modes(self, finished: Complexes) -> Modes:
        """Give E and B, or the scalar coefficients, from the result of `finish`."""


class RingMap:
    """A HEALPix map that stores and transforms only the occupied rings."""

    layout = ("transform",)
    deserves_checkpoint = True

    def __init__(self, latitudes: Floats, lmax: int, spin: int, nside: int) -> None:
        self._lmax, self._spin, self._nside = lmax, spin, nside
        rings = ducc0.healpix.Healpix_Base(nside, "RING").sht_info()
        self._first_pixel, self._ring_theta = rings["ringstart"].astype(np.int64), rings["theta"]
        # A point belongs to one of the two rings around it; one more allows for rounding.
        occupied = np.zeros(len(self._ring_theta), bool)
        for first, last in np.searchsorted(self._ring_theta, latitudes):
            occupied[max(first - 2, 0) : last + 2] = True
        sizes = rings["nphi"].astype(np.int64) * occupied
        self._start = np.cumsum(sizes) - sizes
        self._rings = {name: column[occupied] for name, column in rings.items()}
        self._rings["ringstart"] = self._start[occupied].astype(np.uint64)
        self._phi0, self._nphi = rings["phi0"], rings["nphi"]
        self._shape = (2 if spin else 1, int(sizes.sum()))

    @property
    def n_bytes(self) -> int:
        return 4 * math.prod(self._shape)

    @property
    def result_bytes(self) -> int:
        return 4 * self._shape[0] * (self._lmax + 1) * (self._lmax + 2)

    @cached_property
    def _map(self) -> Floats:
        return np.zeros(self._shape, np.float32)

    def add(self, colatitude: Floats, longitude: Floats, values: np.ndarray) -> None:
        """Add points, at angles in radians, to their pixels."""
        pixel = hp.ang2pix(self._nside, colatitude, longitude)
        ring = np.searchsorted(self._first_pixel, pixel, side="right") - 1
        along = pixel - self._first_pixel[ring]
        if self._spin:
            centre = self._phi0[ring] + 2 * np.pi * along / self._nphi[ring]
            values = values * _transport(colatitude, self._ring_theta[ring], centre - longitude)
        for component, part in zip(self._map, (values.real, values.imag), strict=False):
            np.add.at(component, self._start[ring] + along, part.astype(np.float32))

    def finish(self) -> Complexes:
        """Transform the map: E and B, shape (2, n_alm), or the scalar set, shape (1, n_alm)."""
        pixels = self._map
        del self._map
        return ducc0.sht.adjoint_synthesis(
            map=pixels, spin=self._spin, lmax=self._lmax, nthreads=thread_count(), **self._rings
        )

    def modes(self, finished: Complexes) -> Modes:
        """Wrap the coefficients."""
        return StoredModes(finished)


class PointSet:
    """The same sum as `RingMap`, but at the galaxies' own positions, with no pixels."""

    # Each flush costs an FFT, so points wait until there are this many.
    _BUFFER = 1_500_000
    # Fewer points than this take far less room than their rings, and are quickly put there again.
    _FEW = 250_000

    def __init__(self, latitudes: Floats, lmax: int, spin: int) -> None:
        self._lmax, self._spin, self._strips = lmax, spin, cover(latitudes, lmax)
        self._waiting: list[tuple[Floats, Floats, np.ndarray]] = []
        self._sums: list[Complexes] = []
        self._count = 0

    @property
    def n_bytes(self) -> int:
        return self.result_bytes + 32 * self._BUFFER

    @property
    def result_bytes(self) -> int:
        return sum((8 if self._spin else 4) * math.prod(strip.shape) for strip in self._strips)

    @property
    def layout(self) -> tuple[str, ...]:
        # Values on other rings, such as another release may choose, must not be taken for these.
        rings = skeleton_rings(self._strips).astype(np.float32)
        return "rings", hashlib.sha256(rings.tobytes()).hexdigest()

    @property
    def deserves_checkpoint(self) -> bool:
        return self._count >= self._FEW

    def add(self, colatitude: Floats, longitude: Floats, values: np.ndarray) -> None:
        """Add points, at angles in radians."""
        self._count += len(values)
        self._waiting.append((colatitude, longitude, values))
        if sum(len(part[0]) for part in self._waiting) >= self._BUFFER:
            self._flush()

    def finish(self) -> Complexes:
        """Move all the points to the strips' rings, for `RingModes.orders`."""
        self._flush()
        # Each strip's sums are let go as soon as they are on its far fewer rings.
        on_rings = (strip.to_rings(self._sums.pop(0)) for strip in self._strips)
        return np.concatenate([orders_on_rings(one, self._lmax, self._spin) for one in on_rings], axis=1)

    def modes(self, finished: Complexes) -> Modes:
        """Leave the Legendre transform until each order is needed."""
        return RingModes(skeleton_rings(self._strips), finished)

    def _flush(self) -> None:
        """Add the waiting points to the Fourier sums."""
        columns = [np.concatenate(column) for column in zip(*self._waiting, strict=True)]
        self._waiting = []
        sum_over_points = Strip.fourier_sums if self._spin else Strip.real_fourier_sums
        if not self._sums:
            self._sums = [sum_over_points(strip, *columns) for strip in self._strips]
        elif columns:
            for strip, sums in zip(self._strips, self._sums, strict=True):
                sums += sum_over_points(strip, *columns)


def _transport(theta: Floats, target_theta: Floats, longitude_step: Floats) -> Complexes:
    """Compute the phase that carries a shear along the geodesic to its pixel's centre.

    It matters near a pole, where the local frames of nearby points differ most.
    """
    half_step = longitude_step / 2
    half_turn = np.cos(half_step) * np.cos((theta - target_theta) / 2) - 1j * np.sin(half_step) * np.cos(
        (theta + target_theta) / 2
    )
    squared = half_turn**2
    return squared**2 / (squared.real**2 + squared.imag**2)
