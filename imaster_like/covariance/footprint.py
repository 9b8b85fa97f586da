"""The survey's shape on large scales, which sets the size of the super-sample and connected terms."""

from dataclasses import dataclass

import healpy as hp
import numpy as np
from scipy.special import eval_legendre

from imaster_like.arrays import Floats, Ints
from imaster_like.measurement.depth import DepthMaps, neighbour_sums, with_unit_sums
from imaster_like.measurement.spectra import cross_spectra
from imaster_like.measurement.transforms import RingMap
from imaster_like.operators.strips import LatitudeCoverage
from imaster_like.operators.wigner import mode_density


@dataclass(frozen=True)
class FootprintSpectra:
    """The spectra of u_p, the weight with which the tomographic pair p averages power over the sky.

    Each u integrates to one. Where all pairs share one footprint, n is 1; otherwise it counts `bin_pairs`.

    Attributes
    ----------
    mode_weights
        w_ℓ = (2ℓ+1) C_ℓ of u_p with u_q, from ℓ = 0, where it is 1/4π. Shape (n, n, n_ell).
    inverse_area
        ∫ u_p u_q dΩ, which is 1/A for an even footprint of A steradians. Shape (n, n).
    origin
        What they were computed from, in a few words.
    """

    mode_weights: Floats
    inverse_area: Floats
    origin: str

    @property
    def area(self) -> float:
        """The effective area in steradians, for the median pair."""
        return float(1 / np.median(np.diag(self.inverse_area)))

    def with_area(self, area: float) -> "FootprintSpectra":
        """Describe a survey of `area` steradians, made of more or fewer independent fields like these."""
        scale = self.area / area
        return FootprintSpectra(self.mode_weights * scale, self.inverse_area * scale, self.origin)


def disc_footprint(area: float) -> FootprintSpectra:
    """Compute the spectrum of one spherical cap of `area` steradians."""
    height = min(area / (2 * np.pi), 2)  # 1 - cos(radius)
    ell = np.arange(1, min(int(200 / np.sqrt(area)), 6000))
    # The mean of P_ℓ over the cap.
    mean = (eval_legendre(ell - 1, 1 - height) - eval_legendre(ell + 1, 1 - height)) / (2 * ell + 1) / height
    mode_weights = mode_density(len(ell)) * np.append(1, mean) ** 2
    return FootprintSpectra(mode_weights[None, None], np.array([[1 / area]]), "a disc")


def mask_footprint(nside: int, pixels: Ints, fraction: Floats) -> FootprintSpectra:
    """Compute the spectrum of a mask, given as the unmasked `fraction` of some NEST `pixels`."""
    area = fraction.sum() * hp.nside2pixarea(nside)
    spectrum = _spectra(nside, pixels, fraction[None] / fraction.sum(), area)
    return FootprintSpectra(spectrum * _modes(spectrum), np.array([[1 / area]]), "the given masks")


def spectrum_footprint(mask_cl: Floats, area: float) -> FootprintSpectra:
    """Take the footprint from a mask's spectrum (n_ell,), in any normalisation but without shot noise."""
    mode_weights = mode_density(len(mask_cl) - 1) * mask_cl / mask_cl[0]
    return FootprintSpectra(mode_weights[None, None], np.array([[1 / area]]), "the mask's spectrum")


def catalogue_footprint(depth: DepthMaps) -> FootprintSpectra:
    """Compute the spectra of a catalogue's own weights.

    The pseudo-spectrum of bins a and b averages the local power with the weight u ∝ W_a W_b. So a deep
    field counts for more than its area, and two bins count only where they overlap.
    """
    first, second = np.triu_indices(len(depth.weight))
    products = depth.weight_products()
    maps = with_unit_sums(products, fallback=depth.weight[first] + depth.weight[second])

    # Σ u_p u_q within single pixels holds shot noise, and between neighbours it does not. The weights, whose
    # shot noise is known, tell how much of it edges and holes remove between neighbours.
    totals = depth.weight.sum(axis=1)
    _, neighbours = next(neighbour_sums(depth.nside, depth.pixels, np.vstack([maps, depth.weight])))
    n_pairs, scale = len(maps), totals[first] * totals[second]
    within = (products.sum(axis=1) / scale).sum()
    between = (neighbours[n_pairs + first, n_pairs + second] / scale).sum()
    measured = maps @ maps.T
    true = neighbours[:n_pairs, :n_pairs] * within / between if min(within, between) > 0 else measured

    inverse_area = true / hp.nside2pixarea(depth.nside)
    spectra = _spectra(depth.nside, depth.pixels, maps, len(depth.pixels) * hp.nside2pixarea(depth.nside))
    spectra -= (measured - true)[..., None] / (4 * np.pi)
    return FootprintSpectra(spectra * _modes(spectra), inverse_area, "the catalogue's weights")


def _modes(spectra: Floats) -> Ints:
    """Count the modes, 2ℓ + 1, at each multipole of these spectra."""
    return 2 * np.arange(spectra.shape[-1]) + 1


def _spectra(nside: int, pixels: Ints, maps: Floats, area: float) -> Floats:
    """Transform maps (n, n_pixels) of sums, as far in ℓ as a footprint of this area needs: (n, n, n_ell)."""
    lmax = int(min(np.clip(80 / np.sqrt(area), 256, 1024), 2.5 * nside))
    colatitude, longitude = hp.pix2ang(nside, pixels, nest=True)
    latitudes = LatitudeCoverage().add(colatitude).intervals()
    fields = []
    for values in maps:
        rings = RingMap(latitudes, lmax, 0, min(nside, 2 ** int(np.ceil(np.log2(lmax)))))
        rings.add(colatitude, longitude, values)
        fields.append(rings.modes(rings.finish()))
    return cross_spectra(fields, lmax)
