"""Pixel-free spherical harmonic transforms that cost only as much as the latitudes a survey covers.

We want a_ℓm = Σ_i v_i Y*_ℓm(θ_i, φ_i) at the galaxies' own positions. Fast transforms need values on rings
of constant θ, and their cost is proportional to the number of rings. So the galaxies are moved to a few
rings, in a way that changes no a_ℓm up to lmax:

1. Y_ℓm is a trigonometric polynomial in θ and φ, of degree lmax at most. So only the sums
   Σ_i v_i exp(-ikθ_i - imφ_i) with |k|, |m| <= lmax matter, and a non-uniform FFT gives them
   (`Strip.fourier_sums`).
2. Multiplied by a filter that is one up to k = lmax and then falls smoothly to zero, and transformed back
   in k, they become values on equally spaced rings. A smooth filter is compact in θ, so only the rings
   of the survey's strip and a little padding are needed (`Strip.to_rings`).
3. On a narrow strip the padding outnumbers the strip's own rings. They are then replaced by a *skeleton*:
   fewer rings, inside the strip, whose weighted sum reproduces every frequency up to lmax.
4. The Legendre transform runs on those rings alone (`RingModes`).

Steps 1, 2 and 4 are those of Reinecke, Belkner & Carron (2023, arXiv:2304.10431) for the whole sphere.
`synthesise` takes the same steps backwards. Coefficients are single precision, in healpy's order,
with a relative error of about 1e-5.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import ducc0
import numpy as np
from scipy import fft
from scipy.special import erfc

from imaster_like.arrays import Bools, Complexes, Floats
from imaster_like.operators.skeleton import Skeleton, find_skeleton
from imaster_like.operators.wigner import ORDER_TYPE
from imaster_like.threads import thread_count

# The filter is erfc(x) / 2, with x running from minus this to plus this between lmax and the rings' Nyquist
# frequency. At both ends it is then within 3e-6 of one and of zero.
_FILTER_STEEPNESS = 3.2
_NUFFT_ERROR = 1e-5


@dataclass(frozen=True)
class Strip:
    """Equally spaced rings that cover, with padding, the colatitudes start <= θ < stop (radians)."""

    start: float
    stop: float
    lmax: int
    rings: Floats  # their colatitudes, which may pass a pole

    # Tomographic bins ask for the same strips, and then share their skeletons.
    @classmethod
    @lru_cache(maxsize=16)
    def covering(cls, start: float, stop: float, lmax: int) -> "Strip":
        """Choose the fewest rings that serve these colatitudes.

        Let the filter fall over the frequencies lmax..(1 + r) lmax. The rings must then be π / ((1 + r) lmax)
        apart. In θ the filter has a Gaussian envelope, which reaches exp(-s²) at the padding 4 s² / (r lmax),
        with s its steepness. A gentler fall thus needs denser rings but less padding, and their number is
        least at r = 2 s √(2 / (width × lmax)).
        """
        roll_off = min(2 * _FILTER_STEEPNESS * np.sqrt(2 / ((stop - start) * lmax)), 1.0)
        padding = 4 * _FILTER_STEEPNESS**2 / (roll_off * lmax)
        step = np.pi / ((1 + roll_off) * lmax)
        # Rings mirror about the equator, where the Legendre transform then does two at once.
        first = np.floor((start - padding - np.pi / 2) / step)
        count = 2 * fft.next_fast_len(int((stop - start + 2 * padding) / step / 2) + 2)
        return cls(start, stop, lmax, np.pi / 2 + (first + 0.5 + np.arange(count)) * step)

    @property
    def shape(self) -> tuple[int, int]:
        """That of the Fourier sums: frequencies in θ, and orders m, both in the FFT's order."""
        return len(self.rings), 2 * self.lmax + 2

    def fourier_sums(self, colatitude: Floats, longitude: Floats, values: np.ndarray) -> Complexes:
        """Compute Σ v exp(-ikθ - imφ) over the points in the strip. The sums of separate chunks add."""
        inside = self._holds(colatitude)
        return self._nufft(colatitude[inside], longitude[inside], values[inside], self.shape[1])

    def real_fourier_sums(self, colatitude: Floats, longitude: Floats, values: Floats) -> Complexes:
        """Compute only the orders 0..lmax of `fourier_sums`. For real values the others repeat them."""
        inside, middle = self._holds(colatitude), self.lmax // 2 + 1
        # The FFT gives orders on both sides of zero, so the middle one is moved there.
        phase = (middle * longitude[inside] % (2 * np.pi)).astype(np.float32)
        moved = values[inside].astype(np.float32) * (np.cos(phase) - 1j * np.sin(phase))
        sums = self._nufft(colatitude[inside], longitude[inside], moved, 2 * middle)
        return np.roll(sums, middle, axis=1)[:, : self.lmax + 1]

    def to_rings(self, sums: Complexes) -> Complexes:
        """Turn either kind of Fourier sums, which are overwritten, into values on the skeleton's rings."""
        sums *= self._filter()
        on_rings = fft.ifft(sums, axis=0, overwrite_x=True, workers=thread_count())
        if self._skeleton.from_rings is not None:
            return self._skeleton.gather(on_rings)
        self._fold_over_poles(on_rings)
        return on_rings

    def to_points(self, q: Complexes, u: Complexes, colatitude: Floats, longitude: Floats) -> Complexes:
        """Evaluate Q + iU at the points in the strip. The other points get zero.

        Parameters
        ----------
        q, u
            Their orders m >= 0 on the skeleton's rings, shape (n_skeleton, lmax + 1).
        colatitude, longitude
            In radians, shape (n,).
        """
        inside = self._holds(colatitude)
        shear = np.zeros(len(colatitude), np.complex64)
        if not inside.any():
            return shear
        # Q and U are real, so their orders m >= 0 give both signs of m for Q + iU.
        on_rings = np.zeros((len(q), self.shape[1]), np.complex64)
        on_rings[:, : self.lmax + 1] = q + 1j * u
        on_rings[:, : -self.lmax - 1 : -1] = (q - 1j * u)[:, 1:].conj()
        if self._skeleton.from_rings is None:
            self._fold_over_poles(on_rings)
        else:
            on_rings = self._skeleton.scatter(on_rings)
        modes = fft.fft(on_rings, axis=0, norm="forward", overwrite_x=True, workers=thread_count())
        modes *= self._filter()
        options = self._nufft_options(colatitude[inside], longitude[inside])
        shear[inside] = ducc0.nufft.u2nu(grid=modes, forward=False, **options)
        return shear

    def _holds(self, colatitude: Floats) -> Bools:
        return (colatitude >= self.start) & (colatitude < self.stop)

    @property
    def _step(self) -> float:
        return float(self.rings[-1] - self.rings[0]) / (len(self.rings) - 1)

    def _nufft(self, colatitude: Floats, longitude: Floats, values: np.ndarray, n_orders: int) -> Complexes:
        """Compute the Fourier sums of points that lie in the strip, for so many orders around zero."""
        sums = np.zeros((len(self.rings), n_orders), np.complex64)
        if len(values):
            options = self._nufft_options(colatitude, longitude)
            ducc0.nufft.nu2u(points=values.astype(np.complex64), out=sums, forward=True, **options)
        return sums

    def _nufft_options(self, colatitude: Floats, longitude: Floats) -> dict[str, object]:
        """Give the points in units where the strip, with its padding, is one period."""
        period = len(self.rings) * self._step
        return {
            "coord": np.stack([(colatitude - self.rings[0]) * (2 * np.pi / period), longitude], axis=1),
            "epsilon": _NUFFT_ERROR,
            "fft_order": True,
            "nthreads": thread_count(),
        }

    def _filter(self) -> Floats:
        """Compute the filter at each frequency in θ, shape (n_rings, 1)."""
        nyquist = np.pi / self._step
        frequency = np.abs(2 * np.pi * fft.fftfreq(len(self.rings), self._step))
        # From -1 at lmax to +1 at the Nyquist frequency.
        position = (2 * frequency - nyquist - self.lmax) / (nyquist - self.lmax)
        return (erfc(_FILTER_STEEPNESS * position) / 2).astype(np.float32)[:, None]

    def _fold_over_poles(self, on_rings: Complexes) -> None:
        """Bring back rings that lie past a pole, in place: half a turn in φ negates the odd orders."""
        on_rings[np.sin(self.rings) < 0, 1::2] *= -1

    @cached_property
    def _skeleton(self) -> Skeleton:
        return find_skeleton(self.start, self.stop, self.lmax, self.rings)


def orders_on_rings(on_rings: Complexes, lmax: int, spin: int) -> Complexes:
    """Turn `Strip.to_rings` into the orders m >= 0 of real maps, shape (n_components, n_rings, lmax + 1).

    The maps are Q and U for spin 2, where v = Q + iU, and the real v itself for spin 0.
    """
    positive = on_rings[:, : lmax + 1]
    if not spin:
        return positive[None]
    # Both signs of m for Q + iU give the orders m >= 0 of Q and of U.
    q, u = orders = np.empty((2, *positive.shape), np.complex64)
    np.conjugate(on_rings[:, :1], out=u[:, :1])
    np.conjugate(on_rings[:, : -lmax - 1 : -1], out=u[:, 1:])
    np.add(positive, u, out=q)
    u -= positive
    q *= 0.5
    u *= 0.5j
    return orders


def skeleton_rings(strips: list[Strip]) -> Floats:
    """List the colatitudes on which the Legendre transform runs, in radians."""
    return np.concatenate([strip._skeleton.colatitude for strip in strips])


@dataclass(frozen=True)
class RingModes:
    """A transform before its last step, which on narrow strips takes far less room than its result.

    Attributes
    ----------
    colatitude
        From `skeleton_rings`.
    orders
        The strips' `orders_on_rings`, joined along the rings. Two components mean spin 2.
    """

    colatitude: Floats
    orders: Complexes

    @property
    def n_components(self) -> int:
        return len(self.orders)

    def fill(self, first_order: int, block: Complexes) -> None:
        """Compute Σ v Y*_ℓm into a contiguous block[component, ℓ, m - first_order]."""
        _, n_ell, width = block.shape
        ducc0.sht.leg2alm(
            leg=self.orders[..., first_order : first_order + width],
            alm=block.reshape(len(block), -1),
            theta=self.colatitude,
            lmax=n_ell - 1,
            spin=2 if self.n_components == 2 else 0,
            mval=np.arange(first_order, first_order + width, dtype=ORDER_TYPE),
            mstart=np.arange(width, dtype=ORDER_TYPE),
            lstride=width,
        )


def synthesise(strips: list[Strip], e_modes: Complexes, colatitude: Floats, longitude: Floats) -> Complexes:
    """Evaluate Q + iU of a pure E field at points within the strips.

    Parameters
    ----------
    strips
        From `cover`.
    e_modes
        Single-precision coefficients up to their `lmax`, in healpy's order.
    colatitude, longitude
        In radians, shape (n,).
    """
    rings = [strip._skeleton.colatitude for strip in strips]
    # ducc's general transform, with B = 0, is quicker than its special one for gradients.
    modes = np.zeros((2, len(e_modes)), np.complex64)
    modes[0] = e_modes
    q_and_u = ducc0.sht.alm2leg(
        alm=modes, lmax=strips[0].lmax, theta=np.concatenate(rings), spin=2, nthreads=thread_count()
    )
    del modes
    by_strip = np.split(q_and_u, np.cumsum([len(one) for one in rings])[:-1], axis=1)
    shear = np.zeros(len(colatitude), np.complex64)
    for strip, (q, u) in zip(strips, by_strip, strict=True):
        shear += strip.to_points(q, u, colatitude, longitude)
    return shear


def cover(intervals: Floats, lmax: int) -> list[Strip]:
    """Lay strips over ascending colatitude intervals, shape (n, 2), joined wherever that saves rings."""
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
    """Records which colatitudes hold any point, to about half an arcminute."""

    _CELLS = 20_000

    def __init__(self) -> None:
        self._occupied = np.zeros(self._CELLS + 1, bool)

    def add(self, colatitude: Floats) -> "LatitudeCoverage":
        """Mark these colatitudes, in radians."""
        self._occupied[(colatitude * (self._CELLS / np.pi)).astype(int)] = True
        return self

    def intervals(self) -> Floats:
        """List ascending, disjoint intervals, shape (n, 2), with a cell to spare at each end."""
        widened = np.convolve(self._occupied, np.ones(3)) > 0
        changes = np.flatnonzero(np.diff(widened, prepend=False, append=False))
        return (changes.reshape(-1, 2) - 1) * (np.pi / self._CELLS)
