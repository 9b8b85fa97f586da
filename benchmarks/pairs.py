"""The mesh counter against TreeCorr: `python benchmarks/pairs.py [PART ...]`, with parts from `PARTS`.

All catalogues are simulated. OMP_NUM_THREADS sets the threads of both counters. Times are CPU seconds
unless a row says otherwise. Each part takes a few minutes.
"""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from measuring import Row, in_fresh_process, print_rows

import imaster_like as im
from imaster_like.arrays import ARCMIN, Floats
from imaster_like.catalogue.galaxies import Galaxies, GalaxySource, MemoryCatalogue
from imaster_like.measurement.census import take_census
from imaster_like.measurement.measured import Measurement
from imaster_like.measurement.pairs import PairSettings, count_pairs
from imaster_like.measurement.store import NoStore
from imaster_like.mocks.footprint import Footprint
from imaster_like.mocks.hsc_y1_like import HSC_Y1_DENSITIES, HscY1Like, hsc_y1_like_redshifts
from imaster_like.pipeline.simulation import MockSettings, SimulatedSurvey
from imaster_like.theory.fiducial import Cosmology

EDGES = np.rint(np.linspace(300, 1800, 8))
MESH, BRUTE_FORCE = PairSettings(), PairSettings(slop=0)
CHUNK = 1_000_000
POLAR_CATALOGUES = 12


@dataclass(frozen=True)
class Box:
    """A footprint between two right ascensions and two declinations, in degrees."""

    ra: tuple[float, float]
    dec: tuple[float, float]

    @classmethod
    def square(cls, area: float) -> "Box":
        half = np.sqrt(area) / 2
        return cls((-half, half), (-half, half))

    @property
    def area(self) -> float:
        return float(np.ptp(np.radians(self.ra)) * np.ptp(np.sin(np.radians(self.dec))))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        colatitude = np.arccos(rng.uniform(*np.sin(np.radians(self.dec)), count))
        return np.array([colatitude, np.radians(rng.uniform(*self.ra, count)) % (2 * np.pi)])


@dataclass(frozen=True)
class ShapeNoise:
    """Galaxies without lensing, in no order, that come a chunk at a time as those of a file do."""

    footprint: Footprint
    densities: tuple[float, ...] = HSC_Y1_DENSITIES  # per arcmin²
    seed: int = 0
    fingerprint: str = ""
    pixel_nside: None = None

    @property
    def n_bins(self) -> int:
        return len(self.densities)

    def chunks(self) -> Iterator[Galaxies]:
        rng = np.random.default_rng(self.seed)
        total = round(sum(self.densities) * self.footprint.area / ARCMIN**2)
        for start in range(0, total, CHUNK):
            count = min(CHUNK, total - start)
            shear = 0.25 * rng.standard_normal(2 * count).view(complex)
            bins = rng.choice(self.n_bins, count, p=np.divide(self.densities, sum(self.densities)))
            yield Galaxies(*self.footprint.draw(count, rng), shear, rng.uniform(0.7, 1.3, count), bins)


POLAR_CAP = ShapeNoise(Box((0, 360), (-90, -75)), (0.025, 0.015))


@dataclass(frozen=True)
class Count:
    measurement: Measurement
    cpu: float
    wall: float
    main_thread: float  # CPU seconds outside the pool of threads

    @property
    def galaxies(self) -> str:
        return f"{self.measurement.census.counts.sum():,} galaxies"


def count(catalogue: GalaxySource, settings: PairSettings = MESH) -> Count:
    census, clocks = take_census(catalogue), (time.process_time, time.perf_counter, time.thread_time)
    starts = [clock() for clock in clocks]
    sums = count_pairs(catalogue, census, settings, NoStore())
    seconds = [clock() - start for clock, start in zip(clocks, starts, strict=True)]
    return Count(Measurement(sums, census.sky_fraction, census), *seconds)


def difference(ours: Count, theirs: Count, *, lensed: bool = False) -> Floats:
    """The rms difference of EE, BB and EB over their Gaussian error, which without lensing is noise."""
    redshifts, n_bins, ell = hsc_y1_like_redshifts(), ours.measurement.n_bins, np.arange(2, 10_000)
    if lensed:
        signal = {"nz": (redshifts.z, redshifts.density), "signal_lmax": 3500}
    else:
        signal = {"fiducial": (ell, np.ones((n_bins, n_bins, 1)) * 1e-12 / ell)}
    first, second = (
        im.band_powers(one.measurement, EDGES, im.ScaleCut(), lmax=5000, terms=["gaussian"], **signal)
        for one in (ours, theirs)
    )
    pulls = ((first.values - second.values) / np.sqrt(np.diag(second.covariance))).reshape(3, -1)
    return np.sqrt(np.mean(pulls**2, axis=1))


def in_words(rms: Floats) -> str:
    return "EE {:.3f}σ, BB {:.3f}σ, EB {:.3f}σ".format(*rms)


def accuracy() -> Iterator[Row]:
    mock = SimulatedSurvey(
        MockSettings(thinning=0.01, lmax=3500, seed=2), hsc_y1_like_redshifts(), Cosmology()
    )
    cases = {
        "Six HSC-like fields": (mock.realisation(0), "0.03σ"),
        "5000 deg² across RA = 0": (ShapeNoise(Box((-50, 50), (-60.7, 0)), (0.009, 0.007)), "0.05σ"),
    }
    for name, (catalogue, target) in cases.items():
        ours, theirs = count(catalogue), count(catalogue, BRUTE_FORCE)
        measured = in_words(difference(ours, theirs, lensed=not isinstance(catalogue, ShapeNoise)))
        times = f" ({ours.cpu:.1f} s against {theirs.cpu:.0f} s)"
        yield f"{name}, {ours.galaxies}, mesh minus TreeCorr at slop 0", measured + times, target


def pole() -> Iterator[Row]:
    """The rms of one catalogue's 21 correlated points is itself noisy, so several are pooled."""
    catalogues = [replace(POLAR_CAP, seed=seed) for seed in range(POLAR_CATALOGUES)]
    rms = np.array([difference(count(one), count(one, BRUTE_FORCE)) for one in catalogues])
    what = f"700 deg² around a pole, {len(rms)} catalogues, mesh minus TreeCorr at slop 0"
    yield what, in_words(np.sqrt(np.mean(rms**2, axis=0))), "0.05σ"
    yield "The largest of any one of them", in_words(rms.max(axis=0)), ""


def finer_bins() -> Iterator[Row]:
    """Exact counts keep the noise from the steps of a binned kernel, which a mesh smooths away."""
    ours, theirs = (count(POLAR_CAP, replace(one, n_theta=9600)) for one in (MESH, BRUTE_FORCE))
    yield "The first polar catalogue in four times as many bins of θ", in_words(difference(ours, theirs)), ""


def patch() -> Iterator[Row]:
    catalogue = ShapeNoise(Box.square(3))
    ours, theirs = count(catalogue), count(catalogue, PairSettings(slop=0.01))
    what = f"3 deg², {ours.galaxies}, against TreeCorr at slop 0.01"
    yield (
        f"{what}, speed",
        f"{theirs.cpu / ours.cpu:.0f}× ({ours.cpu:.2f} s against {theirs.cpu:.0f} s)",
        "100×",
    )
    yield f"{what}, difference", in_words(difference(ours, theirs)), ""


def count_hsc_y1() -> Count:
    """Hold the catalogue in memory, so that drawing it is not timed."""
    galaxies = Galaxies.join(list(ShapeNoise(HscY1Like()).chunks()))
    return count(MemoryCatalogue(galaxies, len(HSC_Y1_DENSITIES)))


def survey() -> Iterator[Row]:
    ours, megabytes = in_fresh_process(count_hsc_y1)
    what = f"Six HSC-like fields, {ours.galaxies}"
    times = (
        f"{ours.cpu:.0f} s, of which {ours.main_thread:.1f} s on one thread; {ours.wall:.0f} s by the clock"
    )
    yield f"{what}, time", times, "60 s by the clock on two cores"
    yield f"{what}, memory with the catalogue", f"{megabytes / 1e3:.2f} GB", "4 GB"


def scaling() -> Iterator[Row]:
    for area, share in ((20, 1.0), (150, 0.05)):
        densities = tuple(share * density for density in HSC_Y1_DENSITIES)
        (small, small_memory), (large, large_memory) = (
            in_fresh_process(count, ShapeNoise(Box.square(one), densities)) for one in (area, 10 * area)
        )
        what = f"From {area} to {10 * area} deg² at {sum(densities):.3g} per arcmin² ({large.galaxies})"
        yield f"{what}, time", f"{large.cpu / small.cpu:.1f}× ({small.cpu:.1f} s to {large.cpu:.0f} s)", "12×"
        memory = f"{large_memory / small_memory:.2f}× ({small_memory:.0f} to {large_memory:.0f} MB)"
        yield f"{what}, memory", memory, "2×"


PARTS: dict[str, Callable[[], Iterator[Row]]] = {
    part.__name__: part for part in (accuracy, pole, finer_bins, patch, survey, scaling)
}


def run() -> list[Row]:
    return [row for part in PARTS.values() for row in part()]


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Unknown part {unknown.pop()!r}. Choose from: {', '.join(PARTS)}.")
    for chosen in sys.argv[1:] or PARTS:
        print_rows(PARTS[chosen]())
