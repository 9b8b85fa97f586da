"""The minimum and interval of χ² tabulated on a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from imaster_like.arrays import Floats
from imaster_like.errors import InputError


@dataclass(frozen=True)
class ScanMinimum:
    grid_minimum: float  # the best grid value
    minimum: float  # the minimum of a cubic spline through the grid
    chi2: float  # at `minimum`
    lower: float  # where χ² has risen by one; NaN if the grid ends first
    upper: float
    on_edge: bool  # the best grid value has no finite neighbour on one side

    def describe(self, name: str) -> str:
        errors = f"+{self.upper - self.minimum:.4f} -{self.minimum - self.lower:.4f}".replace("nan", "?")
        return (
            f"{name} = {self.minimum:.4f} {errors} (grid minimum {self.grid_minimum:g}, chi2 {self.chi2:.2f})"
        )


def scan_minimum(grid: Floats, chi2: Floats) -> ScanMinimum:
    """Summarise χ² on an ascending grid. Only the run of finite values around the best one is used."""
    grid, chi2 = np.asarray(grid, dtype=float), np.asarray(chi2, dtype=float)
    finite = np.isfinite(chi2)
    if not finite.any():
        raise InputError("No grid point has a finite χ². Move the grid inside the priors.")
    best = int(np.argmin(np.where(finite, chi2, np.inf)))
    gaps = np.flatnonzero(~finite)
    start, stop = gaps[gaps < best].max(initial=-1) + 1, gaps[gaps > best].min(initial=len(grid))
    at_best, on_edge = float(grid[best]), best in (start, stop - 1)
    if stop - start == 1:
        return ScanMinimum(at_best, at_best, float(chi2[best]), np.nan, np.nan, on_edge)

    spline = CubicSpline(grid[start:stop], chi2[start:stop], extrapolate=False)
    turning = spline.derivative().roots()
    near = (turning > grid[max(best - 1, start)]) & (turning < grid[min(best + 1, stop - 1)])
    minimum = min([at_best, *turning[near]], key=spline)
    lowest = float(spline(minimum))
    crossings = spline.solve(lowest + 1)
    lower = max(crossings[crossings < minimum], default=np.nan)
    upper = min(crossings[crossings > minimum], default=np.nan)
    return ScanMinimum(at_best, float(minimum), lowest, float(lower), float(upper), bool(on_edge))


def profiles(chi2: Floats) -> Sequence[Floats]:
    """For each axis of an evenly spaced grid, χ² minimised over all the others."""
    curves = []
    for axis in range(chi2.ndim):
        curve = np.moveaxis(chi2, axis, 0)
        while curve.ndim > 1:
            curve = _minimise_last_axis(curve)
        curves.append(curve)
    return curves


def _minimise_last_axis(chi2: Floats) -> Floats:
    """The vertex of the parabola around the lowest value, so that a coarse axis leaves no ripples."""
    padded = np.pad(chi2, [(0, 0)] * (chi2.ndim - 1) + [(1, 1)], constant_values=np.inf)
    best = chi2.argmin(axis=-1)[..., None]
    left, middle, right = (np.take_along_axis(padded, best + step, axis=-1)[..., 0] for step in range(3))
    with np.errstate(invalid="ignore", divide="ignore"):
        gain = (right - left) ** 2 / (8 * (left - 2 * middle + right))
    return middle - np.where(np.isfinite(gain), gain, 0)
