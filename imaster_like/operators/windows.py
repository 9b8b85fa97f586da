"""Full-sky windows for data that come without any: ξ± bins and top-hat bands."""

from typing import Literal

import numpy as np

from imaster_like.arrays import ARCMIN, Floats
from imaster_like.dataset import Points, Windows
from imaster_like.errors import InputError
from imaster_like.operators.interpolation import interpolation_matrix, window_nodes
from imaster_like.operators.quadrature import fade_out, panel_rule
from imaster_like.operators.wigner import mode_density, sum_over_theta


def converged_lmax(theta: float) -> int:
    """Where a sum for ξ±(θ), faded out over its upper half, may stop. θ is in radians."""
    return int(np.clip(200 / theta, 20_000, 400_000))


def faded_mode_density(lmax: int) -> Floats:
    """g_ℓ, faded out over the upper half: a sharp end would ring through every ξ±."""
    return mode_density(lmax) * fade_out(np.arange(lmax + 1.0), lmax / 2, lmax)


def xi_windows(points: Points) -> Windows:
    """ξ± = Σ g_ℓ (EE ± BB)_ℓ d±_ℓ(θ), averaged over the bin's solid angle where its edges are known."""
    known = np.isfinite(points.lower) & np.isfinite(points.upper)
    limits = np.where(known, [points.lower, points.upper], points.centre).T * ARCMIN
    intervals, interval_of = np.unique(limits, axis=0, return_inverse=True)
    reaches = [converged_lmax(interval.mean()) for interval in intervals]
    nodes = window_nodes(max(reaches))
    to_every_ell = interpolation_matrix(nodes, np.arange(2.0, max(reaches) + 1))
    folded = np.array(
        [
            _bin_response(lower, upper, lmax)[:, 2:] @ to_every_ell[: lmax - 1]
            for (lower, upper), lmax in zip(intervals, reaches, strict=True)
        ]
    )
    is_minus = points.kind == "xi-"
    ee = folded[interval_of.ravel(), is_minus.astype(int)]
    return Windows(nodes, ee, np.where(is_minus[:, None], -ee, ee), np.zeros(len(points)))


def band_windows(points: Points, weighting: Literal["modes", "flat", "ell_squared"]) -> Windows:
    """Top hats over lower <= ℓ < upper; the value at the centre where the edges are unknown.

    The weights are ∝ 2ℓ+1 (modes), equal (flat), or those of the mode-weighted mean of ℓ(ℓ+1) C_ℓ
    divided by ℓ(ℓ+1) at the centre (ell_squared).
    """
    nodes = window_nodes(int(np.nanmax([points.upper, points.centre])) + 1)
    rows = np.zeros((len(points), len(nodes)))
    for row, centre, lower, upper in zip(rows, points.centre, points.lower, points.upper, strict=True):
        known = np.isfinite(lower + upper)
        ell = np.arange(max(np.ceil(lower), 2), np.ceil(upper)) if known else np.array([centre])
        if not len(ell):
            raise InputError(
                f"The band from {lower:g} to {upper:g} holds no multipole of 2 or more. Widen it."
            )
        weights = np.ones(len(ell)) if weighting == "flat" else 2 * ell + 1
        weights = weights / weights.sum()
        if weighting == "ell_squared":
            weights *= ell * (ell + 1) / (centre * (centre + 1))
        row[:] = weights @ interpolation_matrix(nodes, ell)
    kind = points.kind[:, None]
    return Windows(nodes, rows * (kind == "EE"), rows * (kind == "BB"), np.zeros(len(points)))


def _bin_response(lower: float, upper: float, lmax: int) -> Floats:
    if upper > lower:
        rule = panel_rule(np.array([lower]), np.array([upper]), lmax, margin=3)
        theta, weights = rule.theta, rule.solid_angle / rule.solid_angle.sum()
    else:
        theta, weights = np.array([lower]), np.ones(1)
    return sum_over_theta(np.array([weights, weights]), theta, lmax) * faded_mode_density(lmax)
