"""Pixel-free spherical harmonic transforms that cost only as much as the latitudes a survey covers.

Y_ℓm is a trigonometric polynomial of degree lmax in θ. Within a strip it is therefore fixed by its values
on slightly oversampled rings, through an interpolation kernel whose Fourier transform is flat up to lmax.
A non-uniform FFT applies that kernel, and the Legendre transform runs on the strip's rings alone.
On a narrow strip, where padding doubles their number, the rings are first reduced to a skeleton.

Coefficients are single precision, in healpy's order; the relative error is about 1e-5.
"""

from dataclasses import dataclass
from functools import cached_property

import ducc0
import numpy as np
from scipy import fft
from scipy.special import erfc

from imaster_like.arrays import Complexes, Floats
from imaster_like.threads import thread_count

# erfc(3.2) / 2 = 3e-6: the kernel's flatness in the band and its size at the end of the padding.
_DECAY = 3.2
_NUFFT_ERROR = 1e-5
# A larger skeleton would take longer to find than it saves.
_MAX_SKELETON = 1500


@dataclass(frozen=True)
class Strip:
    """Equally spaced rings that cover, with padding, the colatitudes start <= θ < stop."""

    start: float
    stop: float
    lmax: int
    rings: Floats  # may pass a pole

    @classmethod
    def covering(cls, start: float, stop: float, lmax: int) -> "Strip":
        # The roll-off, as a share of lmax, that minimises the number of rings.
        roll_off = min(2 * _DECAY * np.sqrt(2 / ((stop - start) * lmax)), 1.0)
        padding = 4 * _DECAY**2 / (roll_off * lmax)
        step = np.pi / ((1 + roll_off) * lmax)
        # Rings mirror about the equator, where the Legendre transform then does two at once.
        first = np.floor((start - padding - np.pi / 2) / step)
        count = 2 * fft.next_fast_len(int((stop - start + 2 * padding) / step / 2) + 2)
        return cls(start, stop, lmax, np.pi / 2 + (first + 0.5 + np.arange(count)) * step)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rings), 2 * self.lmax + 2

    def fourier_sums(self, colatitude: Floats, longitude: Floats, values: np.ndarray) -> Complexes:
        """Σ v exp(-ikθ - imφ) over the points in the strip. Sums of separate chunks add."""
        inside = self._holds(colatitude)
        sums = np.zeros(self.shape, np.complex64)
        if inside.any():
            points, options = (
                values[inside].astype(np.complex64),
                self._nufft(colatitude[inside], longitude[inside]),
            )
            ducc0.nufft.nu2u(points=points, out=sums, forward=True, **options)
        return sums

    def _on_skeleton(self, sums: Complexes) -> Complexes:
        sums *= self._kernel()
        on_rings = fft.ifft(sums, axis=0, overwrite_x=True, workers=thread_count())
        if (reduction := self._skeleton[1]) is not None:
            return _combine_rings(reduction, on_rings)
        self._fold_over_poles(on_rings)
        return on_rings

    def synthesise(self, e_modes: Complexes, colatitude: Floats, longitude: Floats) -> Complexes:
        """Q + iU of a pure E field at the points in the strip, and zero at the others."""
        inside = self._holds(colatitude)
        shear = np.zeros(len(colatitude), np.complex64)
        if not inside.any():
            return shear
        theta, reduction = self._skeleton
        q, u = ducc0.sht.alm2leg(
            alm=e_modes[None], lmax=self.lmax, theta=theta, spin=2, mode="GRAD_ONLY", nthreads=thread_count()
        )
        on_rings = np.zeros((len(theta), self.shape[1]), np.complex64)
        on_rings[:, : self.lmax + 1] = q + 1j * u
        on_rings[:, : -self.lmax - 1 : -1] = (q - 1j * u)[:, 1:].conj()
        if reduction is None:
            self._fold_over_poles(on_rings)
        else:
            on_rings = _combine_rings(reduction.T, on_rings)
        modes = fft.fft(on_rings, axis=0, norm="forward", overwrite_x=True, workers=thread_count())
        modes *= self._kernel()
        options = self._nufft(colatitude[inside], longitude[inside])
        shear[inside] = ducc0.nufft.u2nu(grid=modes, forward=False, **options)
        return shear

    def _holds(self, colatitude: Floats) -> np.ndarray:
        return (colatitude >= self.start) & (colatitude < self.stop)

    @property
    def _step(self) -> float:
        return float(self.rings[-1] - self.rings[0]) / (len(self.rings) - 1)

    def _nufft(self, colatitude: Floats, longitude: Floats) -> dict[str, object]:
        return {
            "coord": np.stack([colatitude - self.rings[0], longitude], axis=1),
            "periodicity": (len(self.rings) * self._step, 2 * np.pi),
            "epsilon": _NUFFT_ERROR,
            "fft_order": True,
            "nthreads": thread_count(),
        }

    def _kernel(self) -> Floats:
        nyquist = np.pi / self._step
        frequency = np.abs(2 * np.pi * fft.fftfreq(len(self.rings), self._step))
        position = (2 * frequency - nyquist - self.lmax) / (nyquist - self.lmax)
        return (erfc(_DECAY * position) / 2).astype(np.float32)[:, None]

    def _fold_over_poles(self, on_rings: Complexes) -> None:
        """A ring past a pole is one on this side, half a turn away."""
        on_rings[np.sin(self.rings) < 0, 1::2] *= -1

    @cached_property
    def _skeleton(self) -> tuple[Floats, Floats | None]:
        """Colatitudes for the Legendre transform, and the matrix that moves weights there from the rings."""
        start, stop = max(self.start, 0), min(self.stop, np.pi)
        if start < np.pi / 2 < stop:
            start, stop = min(start, np.pi - stop), max(stop, np.pi - start)
        count = 2 * int((stop - start) * self.lmax / (2 * np.pi)) + 24
        if count > _MAX_SKELETON:
            return np.arccos(np.cos(self.rings)), None
        # Chebyshev points, stretched to be even in the middle (Kosloff and Tal-Ezer's map).
        stretch = 1 / np.cosh(12 / count)
        unit = np.arcsin(stretch * np.cos(np.pi * (np.arange(count) + 0.5) / count)) / np.arcsin(stretch)
        theta = (start + stop) / 2 - (stop - start) / 2 * unit

        def overlap(others: Floats) -> Floats:
            return np.sinc((self.lmax + 1) * (theta[:, None] - others) / np.pi)

        # Least squares over all frequencies up to lmax.
        return theta, np.linalg.solve(overlap(theta) + 1e-12 * np.eye(count), overlap(self.rings))


def analyse(strips: list[Strip], sums: list[Complexes], spin: int) -> Complexes:
    """Σ v Y*_ℓm from each strip's `fourier_sums`: E and B of v = Q + iU, or one scalar set.

    `sums` is emptied, to free its memory.
    """
    lmax = strips[0].lmax
    theta = np.concatenate([strip._skeleton[0] for strip in strips])
    on_rings = np.concatenate([strip._on_skeleton(sums.pop(0)) for strip in strips])
    leg = on_rings[None, :, : lmax + 1]
    if spin:
        negative = on_rings[None, :, -np.arange(lmax + 1)].conj()
        leg = np.concatenate([(leg + negative) * 0.5, (leg - negative) * -0.5j])
    return ducc0.sht.leg2alm(leg=leg, lmax=lmax, theta=theta, spin=spin, nthreads=thread_count())


def _combine_rings(matrix: Floats, on_rings: Complexes) -> Complexes:
    """In double precision, because the matrix's large entries cancel."""
    return (matrix @ np.ascontiguousarray(on_rings).view(np.float32)).astype(np.float32).view(np.complex64)


def cover(intervals: Floats, lmax: int) -> list[Strip]:
    """Strips over ascending colatitude intervals (n, 2), joined wherever that saves rings."""
    strips: list[Strip] = []
    for start, stop in intervals:
        strips.append(Strip.covering(start, stop, lmax))
        while len(strips) > 1:
            joined = Strip.covering(strips[-2].start, stop, lmax)
            if len(joined.rings) > len(strips[-2].rings) + len(strips[-1].rings):
                break
            strips[-2:] = [joined]
    return strips


class LatitudeCoverage:
    """Which colatitudes hold any point, to about half an arcminute."""

    _CELLS = 20_000

    def __init__(self) -> None:
        self._occupied = np.zeros(self._CELLS + 1, bool)

    def add(self, colatitude: Floats) -> "LatitudeCoverage":
        self._occupied[(colatitude * (self._CELLS / np.pi)).astype(int)] = True
        return self

    def intervals(self) -> Floats:
        """Ascending and disjoint, shape (n, 2), with a cell to spare at each end."""
        widened = np.convolve(self._occupied, np.ones(3)) > 0
        changes = np.flatnonzero(np.diff(widened, prepend=False, append=False))
        return (changes.reshape(-1, 2) - 1) * (np.pi / self._CELLS)
