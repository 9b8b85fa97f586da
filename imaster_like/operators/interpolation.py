"""Windows on a thinned set of multipoles, which act on smooth spectra as the full ones do."""

import numpy as np
from scipy import sparse

from imaster_like.arrays import Floats

# Steps of at most ℓ/128 keep the cubic interpolation error of a shear spectrum below 1e-7.
_STEPS_PER_E_FOLD = 128


def window_nodes(lmax: int) -> Floats:
    """Every multipole from 2 to 256, then logarithmic steps, ending at the first node not below lmax."""
    nodes = [2]
    while nodes[-1] < lmax or len(nodes) < 4:
        nodes.append(nodes[-1] + max(1, nodes[-1] // _STEPS_PER_E_FOLD))
    return np.array(nodes, float)


def interpolation_matrix(nodes: Floats, ell: Floats) -> sparse.csr_array:
    """Four-point Lagrange interpolation from `nodes` to `ell`, shape (n_ell, n_nodes)."""
    first = np.clip(np.searchsorted(nodes, ell) - 2, 0, len(nodes) - 4)
    columns = first[:, None] + np.arange(4)
    near = nodes[columns]
    weights = np.ones(columns.shape)
    for own in range(4):
        for other in set(range(4)) - {own}:
            weights[:, own] *= (ell - near[:, other]) / (near[:, own] - near[:, other])
    starts = np.arange(0, weights.size + 1, 4)
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(ell), len(nodes)))


def fold_onto_nodes(windows: Floats, nodes: Floats) -> Floats:
    """Windows at ℓ = 0, 1, 2, ... (..., n_ell) as weights of the spectrum at `nodes` (..., n_nodes)."""
    rows = windows.reshape(-1, windows.shape[-1])
    matrix = interpolation_matrix(nodes, np.arange(2.0, rows.shape[-1]))
    return (rows[:, 2:] @ matrix).reshape(*windows.shape[:-1], len(nodes))
