"""`imaster measure`: a catalogue to a product."""

import logging
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from imaster_like.api.stages import reconstruct
from imaster_like.catalogue.galaxies import GalaxySource
from imaster_like.covariance.recipe import CovarianceRecipe
from imaster_like.dataset import SourceRedshifts
from imaster_like.files.access.atomic import check_writable
from imaster_like.files.catalogues.source import open_catalogue
from imaster_like.files.datasets.product_fits import write_product
from imaster_like.files.stored.store import Checkpoints
from imaster_like.measurement.census import Census
from imaster_like.measurement.pairs import count_pairs
from imaster_like.measurement.sharing import Ranks
from imaster_like.pipeline.config import record_of
from imaster_like.pipeline.covariances import covariance_record, read_recipe
from imaster_like.pipeline.mock_covariance import check_ensemble
from imaster_like.pipeline.preflight import check_survey
from imaster_like.pipeline.simulation import SimulatedSurvey
from imaster_like.pipeline.survey import SurveySettings
from imaster_like.pipeline.survey_record import survey_totals
from imaster_like.product import Product, Reconstruction
from imaster_like.progress import quietly

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class MeasureSettings(SurveySettings):
    """docs/measure-options.md describes each of these."""

    checkpoints: Path | None = None  # default: beside the output

    @property
    def checkpoint_folder(self) -> Path:
        return self.checkpoints or self.output.parent / "imaster-checkpoints"


def run_measure(settings: MeasureSettings, *, overwrite: bool) -> Product:
    """Check every input, measure the catalogue in each space, and write the product."""
    return _finish(_prepare(settings, overwrite), overwrite)


def run_measure_on_ranks(settings: MeasureSettings, world: Any, *, overwrite: bool) -> Product | None:
    """Share the mesh's tiles among MPI ranks. The first does all the rest, and the others return None."""
    ranks, jobs = Ranks(world), []
    with nullcontext() if ranks.rank == 0 else quietly():
        ranks.on_each(lambda: jobs.append(_prepare(settings, overwrite)))
        (job,) = jobs
        if "real" not in settings.spaces or settings.real.counter != "mesh":
            if ranks.rank == 0:
                logger.warning("Only the mesh counter shares work among MPI ranks, so the first works alone.")
        else:
            logger.info("Counting pairs on %d MPI ranks.", ranks.size)
            # This leaves a checkpoint, which the first rank then finds.
            count_pairs(job.catalogue, job.census, job.settings.real, job.store, world)
    return _finish(job, overwrite) if ranks.rank == 0 else None


@dataclass(frozen=True)
class _CheckedJob:
    """A job whose inputs are open, and have passed every check."""

    settings: MeasureSettings
    redshifts: SourceRedshifts
    recipes: dict[str, CovarianceRecipe]
    catalogue: GalaxySource
    census: Census
    store: Checkpoints


def _prepare(settings: MeasureSettings, overwrite: bool) -> _CheckedJob:
    """Open and check the inputs, the quickest checks first."""
    check_writable(settings.output, overwrite=overwrite)
    redshifts = settings.read_redshifts()
    recipes: dict[str, CovarianceRecipe] = {
        space: _recipe(settings, space, redshifts) for space in settings.spaces
    }
    catalogue = _open(settings, redshifts)
    settings = settings.suited_to(catalogue)
    census = settings.take_census(catalogue)
    check_survey(census, redshifts, settings)
    check_ensemble(settings, redshifts, census)
    released = getattr(catalogue, "released_fingerprint", None)
    store = Checkpoints(settings.checkpoint_folder, catalogue.fingerprint, released=released)
    return _CheckedJob(settings, redshifts, recipes, catalogue, census, store)


def _finish(job: _CheckedJob, overwrite: bool) -> Product:
    """Measure and reconstruct each space, and write the product."""
    settings, redshifts, census = job.settings, job.redshifts, job.census
    analysis, fiducial = settings.analysis, settings.fiducial(redshifts, census)
    spaces: dict[str, Reconstruction] = {}
    for space in settings.spaces:
        rows = "pixels" if census.pixel_nside else "galaxies"
        logger.info("Measuring %s %s in %s space.", f"{census.counts.sum():,}", rows, space)
        measurement = settings.measure(space, job.catalogue, census, job.store)
        spaces[space] = reconstruct(measurement, analysis, fiducial, redshifts, job.recipes[space])

    record = record_of(settings, simulated=settings.mock is not None, survey=survey_totals(census))
    record["covariance"] = covariance_record(settings.covariance, spaces[settings.spaces[0]].budget)
    product = Product(spaces, record)
    write_product(settings.output, product, overwrite=overwrite)
    logger.info("Wrote %s.", settings.output)
    return product


def _recipe(settings: MeasureSettings, space: str, redshifts: SourceRedshifts) -> CovarianceRecipe:
    return read_recipe(
        settings.covariance,
        space,
        settings.analysis,
        redshifts,
        cosmology=settings.cosmology,
        gaussian_field=settings.mock is not None and settings.mock.field == "gaussian",
    )


def _open(settings: MeasureSettings, redshifts: SourceRedshifts) -> GalaxySource:
    if settings.catalogue is not None:
        return open_catalogue(settings.catalogue)
    assert settings.mock is not None
    logger.info("Simulating a catalogue.")
    return SimulatedSurvey(settings.mock, redshifts, settings.cosmology).realisation(0)
