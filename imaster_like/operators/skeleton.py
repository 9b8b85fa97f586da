"""The fewest rings that can stand for a strip's evenly spaced ones: step 3 of the transform in `strips`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from imaster_like.arrays import Bools, Complexes, Floats
from imaster_like.threads import single_threaded, threaded_map

# A band-limited function needs two rings for each wavelength, and this many more for five digits.
_SPARE_SKELETON_RINGS = 24
# A larger skeleton would take longer to find than it saves.
_MAX_SKELETON = 1500
# Keeps the skeleton's nearly singular least-squares problem solvable.
_RIDGE = 1e-12
# Few enough orders for their double-precision copy to stay in the cache.
_COLUMNS_AT_ONCE = 512


@dataclass(frozen=True)
class Skeleton:
    """The rings on which the Legendre transform runs."""

    colatitude: Floats  # (n,)
    from_rings: Floats | None  # (n, n_rings): moves values there; None if they are the strip's own rings

    def gather(self, on_rings: Complexes) -> Complexes:
        """Move values from the strip's rings to the skeleton's: from_rings @ on_rings."""
        outer, interpolating, extrapolating = self._by_precision
        gathered = np.empty((len(self.colatitude), on_rings.shape[1]), np.complex64)

        def move(columns: slice) -> None:
            parts, given = gathered[:, columns].view(np.float32), on_rings[:, columns]
            np.matmul(interpolating, given[~outer].view(np.float32), out=parts)
            parts += (extrapolating @ given[outer].view(np.float32)).astype(np.float32)

        _for_column_blocks(move, on_rings.shape[1])
        return gathered

    def scatter(self, on_skeleton: Complexes) -> Complexes:
        """Move values from the skeleton's rings to the strip's: the transpose of `gather`."""
        outer, interpolating, extrapolating = self._by_precision
        scattered = np.empty((len(outer), on_skeleton.shape[1]), np.complex64)

        def move(columns: slice) -> None:
            parts, given = scattered[:, columns].view(np.float32), on_skeleton[:, columns].view(np.float32)
            parts[~outer], parts[outer] = interpolating.T @ given, extrapolating.T @ given

        _for_column_blocks(move, on_skeleton.shape[1])
        return scattered

    @cached_property
    def _by_precision(self) -> tuple[Bools, Floats, Floats]:
        """Mark the rings beyond the skeleton, and split off their weights, which need double precision."""
        assert self.from_rings is not None
        outer = abs(self.from_rings).max(axis=0) > 2
        return outer, self.from_rings[:, ~outer].astype(np.float32), self.from_rings[:, outer]


def find_skeleton(start: float, stop: float, lmax: int, rings: Floats) -> Skeleton:
    """Choose rings between two colatitudes, in radians, that reproduce `rings` up to the frequency lmax."""
    start, stop = max(start, 0), min(stop, np.pi)
    if start < np.pi / 2 < stop:
        start, stop = min(start, np.pi - stop), max(stop, np.pi - start)
    count = 2 * int((stop - start) * lmax / (2 * np.pi)) + _SPARE_SKELETON_RINGS
    if count > _MAX_SKELETON:
        return Skeleton(np.arccos(np.cos(rings)), None)
    # Chebyshev points, stretched to be even in the middle (Kosloff & Tal-Ezer 1993). The stretch costs
    # an error of exp(-12), about that of the other steps.
    stretch = 1 / np.cosh(12 / count)
    unit = np.arcsin(stretch * np.cos(np.pi * (np.arange(count) + 0.5) / count)) / np.arcsin(stretch)
    theta = (start + stop) / 2 - (stop - start) / 2 * unit

    def overlap(others: Floats) -> Floats:
        """Average exp(ik (θ - θ')) over the frequencies |k| <= lmax."""
        return np.sinc((lmax + 1) * (theta[:, None] - others) / np.pi)

    # Strips are shared, so their last digits must not depend on the threads of whoever asked first.
    with single_threaded():
        # The least-squares match, over those frequencies, of each ring by the skeleton's.
        return Skeleton(theta, np.linalg.solve(overlap(theta) + _RIDGE * np.eye(count), overlap(rings)))


def _for_column_blocks(task: Callable[[slice], None], n_columns: int) -> None:
    """Run a task on each block of columns, on all threads."""
    starts = range(0, n_columns, _COLUMNS_AT_ONCE)
    list(threaded_map(task, [slice(start, start + _COLUMNS_AT_ONCE) for start in starts]))
