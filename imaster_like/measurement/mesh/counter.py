"""The mesh counter: plan the levels and tiles, run them, and check what they give."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from imaster_like.arrays import ARCMIN, Bools, Complexes, Floats, Ints
from imaster_like.catalogue.galaxies import GalaxySource
from imaster_like.dataset import bin_pairs
from imaster_like.errors import InputError
from imaster_like.measurement.census import Census
from imaster_like.measurement.counter import AngularBins
from imaster_like.measurement.mesh.close_pairs import close_pair_sums
from imaster_like.measurement.mesh.lags import radial_sums
from imaster_like.measurement.mesh.levels import WIDEST, Level, Sample, choose_levels, most_lags
from imaster_like.measurement.mesh.rings import into_bins
from imaster_like.measurement.mesh.sorted_sky import SortedSky
from imaster_like.measurement.mesh.tiles import Tiling
from imaster_like.measurement.sharing import Ranks, run_steps
from imaster_like.measurement.store import Key, Store
from imaster_like.measurement.tree_counter import TreeCounter
from imaster_like.memory import memory_limit, require_memory
from imaster_like.operators.matrices import matrix_to_pairs
from imaster_like.operators.quadrature import ring_area
from imaster_like.threads import thread_count

logger = logging.getLogger(__name__)

DEFAULT_RESOLVED_ELL = 3000
# Part of every checkpoint's key. Raise it with any change to what a step or the whole count gives.
_METHOD_VERSION = 1
# Tiles are grouped, so that a wide survey does not write thousands of checkpoints.
_MOST_STEPS_PER_LEVEL = 64
# Relative to the greatest density of pairs: the rounding of the FFTs, and the ringing that is tolerated.
_ROUNDING, _RINGING = 1e-6, 1e-3
_SORTING_BYTES = 250e6


@dataclass(frozen=True)
class _Share:
    """What one rank has counted."""

    plan: dict[Key, Level]  # the steps of all ranks, in the order in which they are summed
    sums: dict[Key, Floats]  # its own: (n_pair, 4, the level's bins)


@dataclass(frozen=True)
class MeshCounter:
    """The `PairCounter` that correlates gridded fields by FFT, tile by tile.

    Parameters
    ----------
    resolved_ell
        The highest multipole that the cells must resolve.
    fallback
        Counts what no mesh can: separations beyond 30°, and tomographic bins with too few pairs.
    ranks
        The processes that share the tiles. Each must be given the same catalogue.
    """

    resolved_ell: int = DEFAULT_RESOLVED_ELL
    fallback: TreeCounter = field(default_factory=TreeCounter)
    ranks: Ranks = field(default_factory=Ranks)

    def count(self, catalogue: GalaxySource, census: Census, bins: AngularBins, store: Store) -> Complexes:
        """Count every tomographic pair; see `PairCounter`."""
        edges = bins.edges[bins.edges <= WIDEST * (1 + 1e-9)]
        if len(edges) < 2:
            return self.ranks.on_first(lambda: self.fallback.count(catalogue, census, bins, store))
        key = ("mesh", _METHOD_VERSION, *bins.theta_range, bins.count, self.resolved_ell, census.pixel_nside)
        whole = (*key, "whole", self.fallback.slop)
        if (found := self.ranks.on_first(lambda: store.load(whole))) is not None:
            return found
        shares = self.ranks.on_each(lambda: self._count_share(catalogue, census, edges, key, store))

        def finish() -> Complexes:
            sums, unresolved = _add_up(shares, edges, census)
            sums = self._complete(sums, unresolved, catalogue, census, bins, store)
            store.save(whole, sums)
            for step in shares[0].plan:
                store.discard(step)
            return sums

        return self.ranks.on_first(finish)

    def peak_bytes(self, census: Census, bins: AngularBins) -> float:
        """Estimate the memory with one thread. More are used as far as the memory allows."""
        n_pairs = len(bin_pairs(len(census.counts)))
        steps = min(_MOST_STEPS_PER_LEVEL, 2 + census.counts.sum() / 50_000) * 40 * n_pairs * bins.count
        ours = _SORTING_BYTES + steps + self._tile_bytes(len(census.counts))
        beyond = bins.edges[-1] > WIDEST * (1 + 1e-9)
        return max(ours, self.fallback.peak_bytes(census, bins) if beyond else 0)

    def _tile_bytes(self, n_bins: int) -> float:
        """Estimate the memory of the largest tile: two sets of fields, work space, and the lags' geometry."""
        lags = 2 * most_lags(self.resolved_ell)
        return (lags + 1200) * (lags + 500) * (24 * n_bins + 40) + 100 * lags**2

    def _count_share(
        self, catalogue: GalaxySource, census: Census, edges: Floats, key: Key, store: Store
    ) -> _Share:
        """Sort the galaxies, plan the steps, and do those of this rank."""
        count, n_bins = int(census.counts.sum()), catalogue.n_bins
        plan: dict[Key, Level] = {}
        steps: dict[Key, Callable[[], Floats]] = {}
        with closing(SortedSky(catalogue, count, census.weight_sum / census.counts)) as sky:
            sample = Sample(count, sky.patches.density(), n_bins, census.pixel_nside)
            # The coarsest levels have the longest steps, and go first so that the threads end together.
            for level in reversed(
                choose_levels(sample, float(edges[0]), float(edges[-1]), self.resolved_ell)
            ):
                tiling = Tiling(sky.patches, level.tile_size(sample.density), level.reach)
                logger.debug("%s in %d tiles.", level, len(tiling))
                level_key, used = (*key, level, tiling.digest), level.bin_slice(edges)
                own_edges = edges[used.start : used.stop + 1]
                for tiles in np.array_split(np.arange(len(tiling)), min(len(tiling), _MOST_STEPS_PER_LEVEL)):
                    step = (*level_key, int(tiles[0]), len(tiles))
                    if len(plan) % self.ranks.size == self.ranks.rank:
                        steps[step] = partial(_count_tiles, sky, tiling, tiles, level, own_edges, n_bins)
                    plan[step] = level
            threads = int(np.clip(memory_limit()[0] / 2 / self._tile_bytes(n_bins), 1, thread_count()))
            return _Share(plan, run_steps(steps, store, threads, show_progress=self.ranks.rank == 0))

    def _complete(
        self,
        sums: Complexes,
        unresolved: Bools,
        catalogue: GalaxySource,
        census: Census,
        bins: AngularBins,
        store: Store,
    ) -> Complexes:
        """Have TreeCorr count the bins beyond the meshes, and the tomographic pairs that are `unresolved`."""
        pairs, n_counted = bin_pairs(catalogue.n_bins), sums.shape[-1]
        sums = np.pad(sums, ((0, 0), (0, 0), (0, bins.count - n_counted)))
        if unresolved.any():
            again = [pairs[index] for index in np.flatnonzero(unresolved)]
            names = ", ".join(f"{first + 1}-{second + 1}" for first, second in again)
            logger.warning(
                f"The pairs of bins {names} are too few or too clumped for a mesh. TreeCorr counts them."
            )
            share = census.counts[np.unique(again)].sum() / census.counts.sum()
            fix = "Merge or leave out the sparsest tomographic bins."
            require_memory(share * self.fallback.peak_bytes(census, bins), "TreeCorr", fix)
            sums[unresolved] = self.fallback.count_some(catalogue, again, bins, store)
        if n_counted < bins.count and not unresolved.all():
            start = float(bins.edges[n_counted] / ARCMIN)
            logger.info("TreeCorr counts the separations beyond %.0f arcmin.", start)
            beyond = AngularBins((start, bins.theta_range[1]), bins.count - n_counted)
            others = [pairs[index] for index in np.flatnonzero(~unresolved)]
            sums[~unresolved, :, n_counted:] = self.fallback.count_some(catalogue, others, beyond, store)
        return sums


def _count_tiles(
    sky: SortedSky, tiling: Tiling, tiles: Ints, level: Level, edges: Floats, n_bins: int
) -> Floats:
    """Count one level in some tiles, shape (n_pair, 4, n_theta)."""
    if level.cell:
        sums = sum(radial_sums(sky, tiling.tile(index), level, n_bins) for index in tiles)
        return into_bins(np.asarray(sums), level, edges)
    ones = (
        close_pair_sums(sky, tiling.tile(index, later_only=True), level, edges, n_bins) for index in tiles
    )
    return np.asarray(sum(ones))


def _add_up(shares: list[_Share], edges: Floats, census: Census) -> tuple[Complexes, Bools]:
    """Sum the steps in a fixed order, and say for which tomographic pairs the meshes have failed.

    A mesh gives a smooth density of pairs. Where a few pairs stand alone it rings, and turns negative.
    """
    plan = shares[0].plan
    if any(share.plan != plan for share in shares):
        raise InputError(
            "The MPI ranks cut the sky into different tiles. Give them the same catalogue, the same "
            "libraries and the same kind of processor, or run on one rank."
        )
    done = {key: sums for share in shares for key, sums in share.sums.items()}
    unit = matrix_to_pairs(np.outer(*2 * [census.weight_sum / census.counts]))
    exact, meshed = np.zeros((2, len(unit), 4, len(edges) - 1))
    for key, level in plan.items():
        (meshed if level.cell else exact)[..., level.bin_slice(edges)] += done[key]
    density = meshed[:, 3] / ring_area(edges[:-1], edges[1:])
    unresolved = -np.minimum(density, 0).sum(axis=1) > _RINGING * np.maximum(density, 0).sum(axis=1)
    # Bins without pairs must hold exactly nothing, as they do in TreeCorr.
    meshed *= (density > _ROUNDING * abs(density).max(axis=1, keepdims=True))[:, None]
    plus, minus, odd, weight = ((exact + meshed) * unit[:, None, None]).swapaxes(0, 1)
    return np.stack([plus, minus + 1j * odd, weight], axis=1), unresolved
