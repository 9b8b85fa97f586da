"""Tomographic spectra as matrices at each multipole."""

import numpy as np

from imaster_like.arrays import Floats


def symmetric_root(spectra: Floats) -> Floats:
    """R with R R = C at each ℓ, both of shape (n_bins, n_bins, n_ell). Negative eigenvalues count as zero."""
    values, vectors = np.linalg.eigh(spectra.transpose(2, 0, 1))
    return np.einsum("lik,lk,ljk->ijl", vectors, np.sqrt(np.maximum(values, 0)), vectors, order="C")


def pairs_to_matrix(per_pair: Floats) -> Floats:
    """Values in `bin_pairs` order (n_pair, ...) as a symmetric array (n_bins, n_bins, ...)."""
    n_bins = count_bins(len(per_pair))
    matrix = np.empty((n_bins, n_bins, *per_pair.shape[1:]))
    first, second = np.triu_indices(n_bins)
    matrix[first, second] = matrix[second, first] = per_pair
    return matrix


def matrix_to_pairs(matrix: Floats) -> Floats:
    return matrix[np.triu_indices(len(matrix))]


def count_bins(n_pairs: int) -> int:
    return int(np.sqrt(2 * n_pairs))
