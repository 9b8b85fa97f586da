"""Cross-spectra of fields, summed a few orders m at a time, so that no whole set of a_ℓm need be held."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from imaster_like.arrays import Complexes, Floats
from imaster_like.threads import threaded_map

# The coefficients of this many orders stay in the processor's cache.
ORDERS_AT_ONCE = 32
# Bounds what all threads together hold, on a machine with many cores.
WORKING_BYTES = 500e6


class Modes(Protocol):
    """The harmonic coefficients of one field: E and B, or one scalar set."""

    @property
    def n_components(self) -> int: ...

    def fill(self, first_order: int, block: Complexes) -> None:
        """Put a_ℓm into block[component, ℓ, m - first_order], wherever ℓ >= m."""


@dataclass(frozen=True)
class StoredModes:
    """Coefficients that are known already: shape (n_components, n_alm), in healpy's order."""

    coefficients: Complexes

    @property
    def n_components(self) -> int:
        return len(self.coefficients)

    def fill(self, first_order: int, block: Complexes) -> None:
        """Copy some orders, as `Modes.fill` describes."""
        lmax = block.shape[1] - 1
        for column in range(block.shape[2]):
            m = first_order + column
            start = m * (2 * lmax + 3 - m) // 2
            block[:, m:, column] = self.coefficients[:, start : start + lmax + 1 - m]


def cross_spectra(fields: Sequence[Modes], lmax: int, *, share: int = 0, n_shares: int = 1) -> Floats:
    """Compute Σ_m a_ℓm b*_ℓm / (2ℓ+1) between every two components of these fields.

    Parameters
    ----------
    fields
        With n components in all.
    lmax
        That of their coefficients.
    share, n_shares
        Sum only one of `n_shares` about equally costly sets of orders. The shares add up to the spectra.

    Returns
    -------
    spectra
        Shape (n, n, lmax + 1).
    """
    n_components = sum(field.n_components for field in fields)
    first_orders = range(0, lmax + 1, ORDERS_AT_ONCE)[share::n_shares]
    sums = np.zeros((lmax + 1, n_components, n_components))
    most_threads = int(WORKING_BYTES / (16 * n_components * (lmax + 1) * ORDERS_AT_ONCE)) + 1
    by_block = threaded_map(partial(_sum_over_orders, fields, lmax), first_orders, most_threads=most_threads)
    # They are added in a fixed order, so the number of threads changes no digit.
    for products in by_block:
        sums[-len(products) :] += products
    return sums.transpose(1, 2, 0) / (2 * np.arange(lmax + 1) + 1)


def _sum_over_orders(fields: Sequence[Modes], lmax: int, first_order: int) -> Floats:
    """Sum a b* over one block of orders and their negatives, for ℓ >= `first_order`: shape (n_ell, n, n)."""
    sizes, width = [field.n_components for field in fields], min(ORDERS_AT_ONCE, lmax + 1 - first_order)
    block = np.empty((sum(sizes), lmax + 1, width), np.complex64)
    block[:, first_order : first_order + width] = 0
    for field, rows in zip(fields, np.split(block, np.cumsum(sizes)[:-1]), strict=True):
        field.fill(first_order, rows)
    # Re(a b*) is the dot product of their real and imaginary parts.
    parts = block.view(np.float32)[:, first_order:].transpose(1, 0, 2)
    if first_order == 0:
        # Every other order also stands for -m.
        parts[..., :2] *= np.sqrt(0.5)
    # Without the copy NumPy would take BLAS's symmetric product, which is slower for small matrices.
    return 2 * (parts @ parts.copy().transpose(0, 2, 1))
