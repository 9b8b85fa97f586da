"""The signal × signal and signal × noise parts of the Gaussian covariance, as sums of squares.

Derivation
----------
1. Take the weighted shear as *locally stationary*: near any point it has one spectrum S, scaled by a slowly
   varying envelope. This is the narrow-kernel approximation (García-García et al. 2019, arXiv:1906.11765).
   S is the signal's pseudo-spectrum, not the sky's, so that it holds the power which holes and edges move
   in ℓ and from E to B. That is the improved form of Nicola et al. (2021, arXiv:2010.09717).

2. Write S = R Rᵀ at each ℓ, as a matrix over tomographic bins, for E and for B. Bin a is then a mixture
   Σ_m R_am z_m of independent white fields z. Shape noise is one more white field for each bin.

3. An estimate Σ_ℓ κ_ℓ Ĉ_ℓ of the pair ab becomes a sum over pairs of points of z_m z_n, with the kernel

       h^ab_mn(θ) = Σ_ℓ κ_ℓ (R_am R_bn)_ℓ d_ℓ(θ).

4. White fields correlate only where points coincide. So Wick's theorem leaves one integral over θ,

       Cov[ab, cd] = (1/16π) Σ ∫ dΩ ξ^(ab,cd)(θ) h^ab_mn(θ) h^cd_mn(θ),

   summed over m and n, over d⁺ and d⁻, and over both orders of ab and of cd. Here ξ is the correlation of
   the envelopes (see `envelopes`). On the full sky ξ = 1, the d_ℓ are orthogonal, and the sum is the
   familiar Σ_ℓ κ_ℓ κ′_ℓ (C^ac C^bd + C^ad C^bc) / (2ℓ+1).

At each θ, Σ h h is a Gram matrix and ξ has no negative eigenvalue. Their elementwise product has none
either (Schur's theorem), so no variance can be negative. Nothing has the size ℓmax².

`edges` refines step 1 for the B modes that leak at long edges, and `kernels` gives κ for shear maps.

Spin
----
The estimator has a kernel κ⁺ on the pseudo-(EE + BB), and κ⁻ on the pseudo-(EE - BB) and on EB + BE.
A kernel α on the white fields' EE and β on their BB is, in real space, α + β with d⁺ and α - β with d⁻.
Write EE for R^E_am R^E_bn, EB for R^E_am R^B_bn, and so on. With d^± the summand of h is then

    κ⁺ (EE ± BB) for the estimate of EE + BB,
    κ⁻ (EE ∓ BB) for the estimate of EE - BB,
    κ⁻ (EB ∓ BE) for the estimate of EB + BE, which by parity correlates with neither.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from imaster_like.arrays import Floats, Ints
from imaster_like.covariance.edges import SHARE_IN_EB, SHARE_IN_PRODUCTS, Edges
from imaster_like.covariance.envelopes import Envelopes
from imaster_like.covariance.geometry import Geometry
from imaster_like.covariance.positive import positive_root
from imaster_like.operators.wigner import wigner_table
from imaster_like.progress import track
from imaster_like.threads import threaded_map

# S is averaged over cells of ℓ/64 multipoles. The costly sum over ℓ then serves every m and n.
_CELLS_PER_E_FOLD = 64
# Bound the memory of one batch of nodes. Few nodes also keep it in the cache.
_VALUES_AT_ONCE, _NODES_AT_ONCE = 20_000_000, 80


@dataclass(frozen=True)
class LocalSpectra:
    """The spectra of the weighted shear where its envelopes are one.

    Attributes
    ----------
    ee, bb
        Of the signal, shape (n_bins, n_bins, lmax + 1).
    noise
        Shape (n_bins,).
    """

    ee: Floats
    bb: Floats
    noise: Floats


@dataclass(frozen=True)
class _Mixtures:
    """The products of R for one part of the covariance, and the correlation of its envelopes.

    The products have shape (2, n_pair, n_products, n_cells): the pair as ab and as ba, and every mn.
    """

    ee: Floats
    bb: Floats
    eb: Floats
    be: Floats
    envelopes: Floats  # (n_shells, 2, n_pair, 2, n_pair)


def signal_terms(
    kernels: Floats, spectra: LocalSpectra, envelopes: Envelopes, edges: Edges, geometry: Geometry
) -> Floats:
    """Compute the covariance of EE, BB and EB band powers, without its noise × noise part.

    Parameters
    ----------
    kernels
        κ⁺ and κ⁻ of each band, shape (n_pair, n_band, 2, lmax + 1).
    spectra, envelopes, edges
        The model of the weighted shear.
    geometry
        ξ_W, at the separations where the kernels are not zero.

    Returns
    -------
    covariance
        Ordered by kind, pair and band.
    """
    n_pairs, n_bands, _, n_ell = kernels.shape
    rule, size, cells = geometry.rule, n_pairs * n_bands, _multipole_cells(n_ell)
    # Single precision halves the time, and needs numbers near one.
    unit = max(abs(spectra.ee).max(), spectra.noise.max(), np.finfo(float).tiny)
    with_signal, with_noise, on_edges = _mixtures(spectra, envelopes, edges, cells, unit)
    kernels = kernels.astype(np.float32)
    table = wigner_table(rule.theta, n_ell - 1).astype(np.float32)
    root_measure = np.sqrt(np.maximum(geometry.mask_correlation, 0) * rule.solid_angle).astype(np.float32)
    root_lines = np.sqrt(edges.along_lines(rule.theta)).astype(np.float32)

    def integrate(batch: tuple[int, slice]) -> Floats:
        """Sum ξ h h over some nodes of one shell."""
        shell, nodes = batch
        ee_and_bb, eb = np.zeros((2 * size, 2 * size)), np.zeros((size, size))
        for wigner, sign in zip(table, (1, -1), strict=True):
            by_cell = _transform_each_cell(kernels, wigner[:, nodes], cells)
            by_cell *= root_measure[:, None, None, None, nodes]
            plus, minus = by_cell[:, :, 0], by_cell[:, :, 1]
            for part in (with_signal, with_noise):
                of_sum = _mix(part.ee + sign * part.bb, plus)
                of_difference = _mix(part.ee - sign * part.bb, minus)
                of_eb = _mix(part.eb - sign * part.be, minus)
                ee_and_bb += _sum_of_squares(
                    [of_sum + of_difference, of_sum - of_difference], part.envelopes[shell]
                )
                eb += _sum_of_squares([of_eb], part.envelopes[shell])
            of_bb = _mix(on_edges, plus + minus) * root_lines[:, None, None, nodes]
            ee_and_bb[size:, size:] += _sum_of_squares([of_bb], with_signal.envelopes[shell])
        return block_diag(ee_and_bb, eb)

    most_nodes = min(_VALUES_AT_ONCE // (2 * size * len(cells)) + 1, _NODES_AT_ONCE)
    batches = list(_batches(envelopes.shell(rule.theta), most_nodes))
    # Large Gram matrices would take too much memory side by side, and keep BLAS's own threads busy.
    parts = threaded_map(integrate, batches, most_threads=_VALUES_AT_ONCE // (8 * size) ** 2 + 1)
    covariance = np.zeros((3 * size, 3 * size))
    for part in track(parts, "covariance", total=len(batches)):
        covariance += part
    # EE, BB and (EB + BE)/2 are each half of the combination that was squared.
    return covariance / 4 * unit**2 / (16 * np.pi)


def _mixtures(
    spectra: LocalSpectra, envelopes: Envelopes, edges: Edges, cells: Ints, unit: float
) -> tuple[_Mixtures, _Mixtures, Floats]:
    """List the products of R, in units of `unit`: signal × signal, signal × noise, and edges × edges."""
    on_edges = spectra.bb * np.sqrt(edges.share[:, None] * edges.share)
    root_e, root_b, root_b_in_eb, root_edges = (
        _root_in_cells(part / unit, cells)
        for part in (
            spectra.ee + (1 - SHARE_IN_PRODUCTS) * on_edges,
            spectra.bb - (1 - SHARE_IN_PRODUCTS) * on_edges,
            spectra.bb - (1 - SHARE_IN_EB) * on_edges,
            on_edges,
        )
    )
    m, n = pairs = np.array(np.triu_indices(len(spectra.noise)))
    a, b = pairs, pairs[::-1]

    # Swapping the two white fields gives the same term again, so one order stands for both.
    def times_signal(left: Floats, right: Floats) -> Floats:
        twice = np.where(m == n, 1, np.sqrt(2))[:, None]
        return (left[a][:, :, m] * right[b][:, :, n] * twice).astype(np.float32)

    def times_noise(left: Floats) -> Floats:
        return (left[a] * np.sqrt(2 * spectra.noise / unit)[b][..., None, None]).astype(np.float32)

    def by_pairs(by_bins: Floats) -> Floats:
        return by_bins[:, a, b][..., a, b].astype(np.float32)

    with_signal = _Mixtures(
        ee=times_signal(root_e, root_e),
        bb=times_signal(root_b, root_b),
        eb=times_signal(root_e, root_b_in_eb),
        be=times_signal(root_b_in_eb, root_e),
        envelopes=by_pairs(envelopes.signal),
    )
    # The noise is the same in E and B.
    from_e, from_b = times_noise(root_e), times_noise(root_b)
    with_noise = _Mixtures(ee=from_e, bb=from_b, eb=from_e, be=from_b, envelopes=by_pairs(envelopes.mixed))
    return with_signal, with_noise, times_signal(root_edges, root_edges)


def _root_in_cells(spectra: Floats, cells: Ints) -> Floats:
    """Average S over each cell and find R, shape (n_bins, n_bins, n_cells)."""
    means = np.add.reduceat(spectra, cells[:-1], axis=-1) / np.diff(cells)
    return positive_root(means.transpose(2, 0, 1)).transpose(1, 2, 0)


def _multipole_cells(n_ell: int) -> Ints:
    """List the edges of the cells, from ℓ = 2 to `n_ell`."""
    edges = [2]
    while edges[-1] < n_ell:
        edges.append(min(edges[-1] + max(1, edges[-1] // _CELLS_PER_E_FOLD), n_ell))
    return np.array(edges)


def _batches(shell_of_node: Ints, most: int) -> Iterator[tuple[int, slice]]:
    """Split ascending nodes into runs that lie in one shell and hold at most `most` nodes."""
    shells, starts, counts = np.unique(shell_of_node, return_index=True, return_counts=True)
    for shell, start, stop in zip(shells, starts, starts + counts, strict=True):
        for first in range(start, stop, most):
            yield shell, slice(first, min(first + most, stop))


def _transform_each_cell(kernels: Floats, wigner: Floats, cells: Ints) -> Floats:
    """Sum κ_ℓ d_ℓ(θ) within each cell, shape (n_pair, n_band, 2, n_cells, n_nodes)."""
    rows = kernels.reshape(-1, kernels.shape[-1])
    sums = np.empty((len(rows), len(cells) - 1, wigner.shape[-1]), np.float32)
    for cell, (lower, upper) in enumerate(pairwise(cells)):
        np.matmul(rows[:, lower:upper], wigner[lower:upper], out=sums[:, cell])
    return sums.reshape(*kernels.shape[:-1], *sums.shape[1:])


def _mix(products: Floats, by_cell: Floats) -> Floats:
    """Sum over the cells to get h, shape (2, n_pair, n_band, n_products, n_nodes)."""
    return products[:, :, None] @ by_cell


def _sum_of_squares(kinds: list[Floats], envelopes: Floats) -> Floats:
    """Sum ξ h h over the products, the nodes and both orders of each pair, given the h of some kinds."""
    h = np.stack(kinds, axis=1)
    row_shape = h.shape[:4]  # order, kind, pair, band
    rows = h.reshape(np.prod(row_shape), -1)
    gram = (rows @ rows.T).reshape(row_shape * 2)
    gram *= envelopes[:, None, :, None, :, None, :, None]
    return gram.sum(axis=(0, 4)).reshape(len(rows) // 2, -1)
