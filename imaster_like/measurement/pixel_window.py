"""The HEALPix pixel window, computed from the pixels' shapes instead of downloaded."""

import healpy as hp
import numpy as np
from scipy.interpolate import CubicSpline

from imaster_like.arrays import Floats
from imaster_like.operators.wigner import legendre_sum_over_theta, sum_over_theta

# Gauss-Legendre points along each side of a pixel: enough up to ℓ = 4 nside.
_POINTS = 5


def pixel_window(nside: int, lmax: int, *, spin: int, positions: Floats | None = None) -> Floats:
    """w_ℓ, with w²_ℓ the mean of d^ℓ_ss(θ) over pairs of points within one pixel.

    The mean is over the pixels at `positions` (colatitude and longitude, shape (2, n)), since their shape
    changes with latitude; by default it is over the sphere, as in the HEALPix tables.
    """
    if positions is None:
        index = np.arange(1500) + 0.5
        positions = np.array(
            [np.arccos(1 - index / len(index)), np.pi * (np.sqrt(5) - 1) * index % (2 * np.pi)]
        )
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS)
    points = _points_in_pixels(nside, hp.ang2pix(nside, *positions, nest=True), (nodes + 1) / 2)
    separation = 2 * np.arcsin(np.linalg.norm(points[:, :, None] - points[:, None], axis=-1) / 2)
    area_weights = np.outer(weights, weights).ravel() / 4
    pair_weights = np.broadcast_to(np.outer(area_weights, area_weights) / len(points), separation.shape)
    theta, shares = _compress(separation.ravel(), pair_weights.ravel())
    if spin == 0:
        return np.sqrt(np.maximum(legendre_sum_over_theta(shares, theta, lmax), 0))
    squared = sum_over_theta(np.array([shares, shares]), theta, lmax)[0]
    squared[:2] = 1
    return np.sqrt(np.maximum(squared, 0))


def _points_in_pixels(nside: int, pixels: np.ndarray, offsets: Floats) -> Floats:
    """Unit vectors (n_pixel, n_offset², 3) at these fractions of each side, through far finer pixels."""
    fine = 2**14
    x, y, face = (part[:, None, None] for part in hp.pix2xyf(nside, pixels, nest=True))
    steps = (offsets * fine).astype(int)
    inner = hp.xyf2pix(nside * fine, x * fine + steps[:, None], y * fine + steps, face, nest=True)
    return np.stack(hp.pix2vec(nside * fine, inner.reshape(len(pixels), -1), nest=True), axis=-1)


def _compress(theta: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A few angles and weights with the same sum over any function that is smooth across a pixel."""
    grid, cells = np.linspace(0, theta.max(), 48), 4096
    cell = (theta / theta.max() * cells).astype(int)
    mass = np.bincount(cell, weights)
    mean = np.bincount(cell, weights * theta)[mass > 0] / mass[mass > 0]
    return grid, mass[mass > 0] @ CubicSpline(grid, np.eye(len(grid)))(mean)
