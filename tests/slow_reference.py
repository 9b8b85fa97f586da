"""Slow, obvious versions of the fast routines, from textbook formulas."""

from fractions import Fraction
from functools import cache
from math import factorial

import numpy as np
from scipy.special import eval_jacobi


def wigner_d(lmax, theta):
    """d^ℓ_{2,±2}(θ) from Jacobi polynomials, shape (2, lmax + 1, n_theta)."""
    ell, x = np.arange(2, lmax + 1)[:, None], np.cos(theta)
    table = np.zeros((2, lmax + 1, len(theta)))
    table[0, 2:] = np.cos(theta / 2) ** 4 * eval_jacobi(ell - 2, 0, 4, x)
    table[1, 2:] = np.sin(theta / 2) ** 4 * eval_jacobi(ell - 2, 4, 0, x)
    return table


@cache
def three_j_squared(a, b, c):
    """(a b c; 2 -2 0)² by Racah's formula, in exact arithmetic."""
    if not abs(a - b) <= c <= a + b:
        return 0.0
    f = factorial
    total = sum(
        Fraction(
            (-1) ** k,
            f(k) * f(c - b + k + 2) * f(c - a + k + 2) * f(a + b - c - k) * f(a - k - 2) * f(b - k - 2),
        )
        for k in range(max(0, b - c - 2, a - c - 2), min(a + b - c, a - 2, b - 2) + 1)
    )
    triangle = Fraction(f(a + b - c) * f(a - b + c) * f(b + c - a), f(a + b + c + 1))
    return float(total**2 * triangle * f(a + 2) * f(a - 2) * f(b + 2) * f(b - 2) * f(c) ** 2)


def coupling_matrices(window_cl, lmax):
    """M⁺ and M⁻ as 3j sums, shape (2, lmax + 1, lmax + 1)."""
    matrices = np.zeros((2, lmax + 1, lmax + 1))
    for a in range(2, lmax + 1):
        for b in range(2, lmax + 1):
            for c, power in enumerate(window_cl):
                term = (2 * b + 1) * (2 * c + 1) * power * three_j_squared(a, b, c)
                matrices[(a + b + c) % 2, a, b] += term / (4 * np.pi)
    return matrices


def smooth_spectrum(ell, slope=1.2):
    """Shaped like a shear spectrum."""
    ell = np.asarray(ell, float)
    return np.where(ell >= 2, 1e-8 / (1 + (ell / 60) ** 2) ** (slope / 2), 0.0)


def pair_terms(first, second):
    """For every ordered pair of distinct galaxies: separation, w·w, and the products behind ξ+ and ξ-."""

    def frame(galaxies):
        t, p = galaxies.colatitude, galaxies.longitude
        outward = np.array([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)]).T
        south = np.array([np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)]).T
        return outward, south, np.array([-np.sin(p), np.cos(p), 0 * p]).T

    (n1, south1, east1), (n2, south2, east2) = frame(first), frame(second)
    theta = 2 * np.arcsin(np.linalg.norm(n1[:, None] - n2[None], axis=-1) / 2)
    turned1 = first.shear[:, None] * np.exp(-2j * np.arctan2(east1 @ n2.T, south1 @ n2.T))
    turned2 = second.shear[None] * np.exp(-2j * np.arctan2(n1 @ east2.T, n1 @ south2.T))
    keep = ~np.eye(len(first), dtype=bool) if first is second else np.ones(theta.shape, bool)
    weight = np.outer(first.weight, second.weight)
    return theta[keep], weight[keep], np.array([(turned1 * turned2.conj())[keep], (turned1 * turned2)[keep]])


def all_coefficients(modes, lmax):
    """A field's a_lm in healpy's order, fetched one order at a time."""
    blocks = np.zeros((lmax + 1, modes.n_components, lmax + 1, 1), np.complex64)
    for m, block in enumerate(blocks):
        modes.fill(m, block)
    return np.concatenate([block[:, m:, 0] for m, block in enumerate(blocks)], axis=1)
