"""The harmonic route: pseudo-spectra of the weighted shear and of the mask, without self-pairs."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from imaster_like.arrays import Complexes, Floats
from imaster_like.catalogue.galaxies import GalaxySource
from imaster_like.dataset import bin_pairs
from imaster_like.measurement.census import Census
from imaster_like.measurement.measured import LatticeWeights, PseudoSpectra
from imaster_like.measurement.pixel_window import pixel_window
from imaster_like.measurement.spectra import ORDERS_AT_ONCE, WORKING_BYTES, Modes, StoredModes, cross_spectra
from imaster_like.measurement.store import Key, Store
from imaster_like.measurement.transforms import Accumulator, PointSet, RingMap
from imaster_like.operators.matrices import count_bins
from imaster_like.operators.wigner import mode_density
from imaster_like.parsing import require
from imaster_like.progress import track

# The sum over the orders m has a checkpoint after each of this many parts.
_SHARES = 6


@dataclass(frozen=True)
class HarmonicSettings:
    """How the harmonic route transforms galaxies: the `harmonic:` block."""

    estimator: Literal["healpix", "pixel_free"] | None = None  # pixel_free, unless nside is given
    nside: int | None = None  # 4096
    lmax_window: int | None = None  # the same as lmax unless given
    # The paper's analytic noise bias, from the rms of one shear component, instead of the self-pairs.
    sigma_e: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        nside = self.nside
        require(
            nside is None or (8 <= nside <= 16384 and nside.bit_count() == 1),
            "nside",
            nside,
            "2^n, 8 to 16384",
        )
        require(
            self.lmax_window is None or self.lmax_window >= 2, "lmax_window", self.lmax_window, "2 or more"
        )
        require(all(sigma >= 0 for sigma in self.sigma_e or ()), "sigma_e", self.sigma_e, "zero or positive")

    @property
    def galaxy_nside(self) -> int | None:
        """The pixels that galaxies are put into, if any."""
        if self.estimator == "pixel_free":
            return None
        return self.nside or (4096 if self.estimator == "healpix" else None)

    def map_nside(self, census: Census) -> int | None:
        """Choose the pixels of the transform, if any. Shear maps keep their own."""
        return census.pixel_nside or self.galaxy_nside

    def mask_lmax(self, census: Census, lmax: int) -> int:
        """Choose the reach of the mask's spectrum. That of a map has at least a mode for each pixel."""
        return max(self.lmax_window or lmax, int(np.sqrt(12) * (census.pixel_nside or 0)))

    def require_resolved(self, lmax: int, highest: int) -> None:
        """Refuse multipoles beyond what the chosen pixels hold, or without pixels beyond `highest`."""
        nside = self.galaxy_nside
        limit = 3 * nside - 1 if nside else highest
        rule = f"at most {limit}" + (f" at nside {nside}; raise harmonic.nside" if nside else "")
        require(lmax <= limit, "lmax", lmax, rule)
        require((self.lmax_window or 0) <= limit, "harmonic.lmax_window", self.lmax_window, rule)

    def peak_bytes(self, census: Census, lmax: int) -> float:
        """Estimate the most memory that the transforms take at once."""
        peaks = []
        for spin, reach in ((2, lmax), (0, self.mask_lmax(census, lmax))):
            accumulator = self.accumulator(census, reach, spin)
            held, result = accumulator.n_bytes, accumulator.result_bytes
            # Maps give way to their transforms bin by bin; a transform needs room for a few more maps.
            peaks.append(len(census.counts) * max(held, result) + result + 4 * held)
        return max(peaks) + WORKING_BYTES

    def accumulator(self, census: Census, lmax: int, spin: int) -> Accumulator:
        """Make what gathers one bin's shear (spin 2) or weights (spin 0) for its transform."""
        if nside := self.map_nside(census):
            return RingMap(census.latitudes, lmax, spin, nside)
        return PointSet(census.latitudes, lmax, spin)


def shear_pseudo_spectra(
    catalogue: GalaxySource, census: Census, lmax: int, settings: HarmonicSettings, store: Store
) -> Complexes:
    """Measure the pseudo-spectra of the weighted shear, without the pairs of a galaxy with itself.

        D±_ℓ = (1/4π) Σ_{i≠j} w_i w_j ξ±_ij d±_ℓ(θ_ij)

    Leaving out i = j removes the noise bias with no model of the noise. Any pixels that the galaxies were
    put into are divided out.

    Returns
    -------
    channels
        D+ = EE + BB and D- = EE - BB + i(EB + BE), shape (n_pair, 2, lmax + 1).
    """
    spectra = _raw_spectra(catalogue, census, lmax, 2, settings, store)
    first, second = np.transpose(bin_pairs(catalogue.n_bins))
    e1, b1, e2, b2 = 2 * first, 2 * first + 1, 2 * second, 2 * second + 1
    ee, bb = spectra[e1, e2], spectra[b1, b2]
    variance = census.shear_variance if settings.sigma_e is None else np.square(settings.sigma_e)
    noise = (variance * census.mask_self_pairs)[first] * (first == second)
    plus = ee + bb - 2 * np.outer(noise, np.arange(lmax + 1) >= 2)
    minus = ee - bb + 1j * (spectra[e1, b2] + spectra[b1, e2])
    return np.stack([plus, minus], axis=1) / _smoothing(census, lmax, 2, settings)


def mask_spectra(
    catalogue: GalaxySource, census: Census, lmax: int, settings: HarmonicSettings, store: Store
) -> Floats:
    """Measure the spectra of the weights, without self-pairs: shape (n_pair, lmax_window + 1).

    C^W_ℓ = (1/4π) Σ_{i≠j} w_i w_j P_ℓ(cos θ_ij)
    """
    reach = settings.mask_lmax(census, lmax)
    spectra = _raw_spectra(catalogue, census, reach, 0, settings, store)
    distinct = spectra - np.diag(census.mask_self_pairs)[..., None]
    return distinct[np.triu_indices(catalogue.n_bins)] / _smoothing(census, reach, 0, settings)


def measure_pseudo_spectra(
    catalogue: GalaxySource, census: Census, lmax: int, settings: HarmonicSettings, store: Store
) -> PseudoSpectra:
    """Measure the spectra of the weighted shear and of the mask, keeping finished steps in `store`."""
    arguments = (catalogue, census, lmax, settings, store)
    channels, masks = shear_pseudo_spectra(*arguments), mask_spectra(*arguments)
    if census.pixel_nside is None:
        return PseudoSpectra(channels, masks)
    return PseudoSpectra(channels, *_split_off_lattice(masks, census.pixel_nside))


def _split_off_lattice(masks: Floats, nside: int) -> tuple[Floats, LatticeWeights]:
    """Split a map's mask spectra into a smooth part, which ends at zero, and the pair weights of its lattice.

    At high ℓ the spectrum of random galaxies without self-pairs tends to zero. That of a map tends to a
    constant: minus the weight of the missing self-pair within a bin, and between bins the scatter of the
    weights that they share.
    """
    reach = masks.shape[-1] - 1
    constant = masks[:, -max(reach // 10, 1) :].mean(axis=1)
    smooth = masks - constant[:, None]
    first, second = np.transpose(bin_pairs(count_bins(len(masks))))
    pixel_area = np.pi / (3 * nside**2)
    neighbour = np.where(first == second, -constant, pixel_area * (smooth @ mode_density(reach)))
    return smooth, LatticeWeights(neighbour, neighbour + constant)


def _smoothing(census: Census, lmax: int, spin: int, settings: HarmonicSettings) -> Floats:
    """Give the squared pixel window that is to be divided out, shape (lmax + 1,)."""
    # Moving galaxies to pixel centres smooths the field. A map's own smoothing is in the windows instead.
    if settings.galaxy_nside is None or census.pixel_nside:
        return np.ones(lmax + 1)
    return pixel_window(settings.galaxy_nside, lmax, spin=spin, positions=census.sample) ** 2


def _raw_spectra(
    catalogue: GalaxySource, census: Census, lmax: int, spin: int, settings: HarmonicSettings, store: Store
) -> Floats:
    """Compute the spectra between all fields (E and B of each bin, or each bin's mask), with self-pairs."""
    nside = settings.map_nside(census)
    step = ("spin", spin, "lmax", lmax, "nside", nside, "sky", census.sky_fraction)
    if (spectra := store.load(("spectra", *step))) is not None:
        return spectra
    accumulators = [settings.accumulator(census, lmax, spin) for _ in range(catalogue.n_bins)]
    fields, keys = _transform_bins(catalogue, census, spin, accumulators, step, store)
    spectra = np.zeros(())
    for share in track(range(_SHARES), "shear spectra" if spin else "mask spectra"):
        key: Key = ("orders", *step, "share", share, _SHARES, ORDERS_AT_ONCE)
        keys.append(key)
        if (part := store.load(key)) is None:
            part = cross_spectra(fields, lmax, share=share, n_shares=_SHARES)
            store.save(key, part)
        spectra = spectra + part
    store.save(("spectra", *step), spectra)
    # The transforms are large, and nothing needs them once the spectra are kept.
    for key in keys:
        store.discard(key)
    return spectra


def _transform_bins(
    catalogue: GalaxySource,
    census: Census,
    spin: int,
    accumulators: list[Accumulator],
    step: Key,
    store: Store,
) -> tuple[list[Modes], list[Key]]:
    """Transform each bin's field in one pass over the catalogue. Also give the keys of their checkpoints."""
    fields: dict[int, Modes] = {}
    keys: dict[int, Key] = {}
    for index, accumulator in enumerate(accumulators):
        keys[index] = (*accumulator.layout, *step, "bin", index)
        # Release 1.0 kept whole sets of coefficients for either estimator.
        whole = ("transform", *step, "bin", index)
        if (finished := store.load(keys[index])) is not None:
            fields[index] = accumulator.modes(finished)
        elif whole != keys[index] and (finished := store.load(whole)) is not None:
            fields[index], keys[index] = StoredModes(finished), whole
    pending = {index: one for index, one in enumerate(accumulators) if index not in fields}
    for chunk in catalogue.chunks() if pending else ():
        values = chunk.weight * census.normalisation[chunk.bin] * (chunk.shear if spin else 1)
        for index, accumulator in pending.items():
            rows = chunk.bin == index
            accumulator.add(chunk.colatitude[rows], chunk.longitude[rows], values[rows])
    for index, accumulator in track(pending.items(), "shear transforms" if spin else "mask transforms"):
        finished = accumulator.finish()
        if accumulator.deserves_checkpoint:
            store.save(keys[index], finished)
        fields[index] = accumulator.modes(finished)
    return [fields[index] for index in sorted(fields)], list(keys.values())
