"""What is computed once for an ensemble, and what is computed for each mock."""

from contextlib import nullcontext
from typing import Any

from imaster_like.arrays import Complexes, Floats
from imaster_like.catalogue.galaxies import GalaxySource
from imaster_like.files.stored.identity import RunningDigest
from imaster_like.files.stored.store import Checkpoints
from imaster_like.measurement.census import Census
from imaster_like.measurement.harmonic import shear_pseudo_spectra
from imaster_like.measurement.measured import BinnedCorrelations, Measurement
from imaster_like.measurement.pairs import count_pairs
from imaster_like.measurement.store import NoStore, Store
from imaster_like.pipeline.ensemble.controls import (
    direct_xi_estimator,
    paper_solver,
    plain_master,
    without_leakage,
)
from imaster_like.pipeline.ensemble.mock_set import EnsembleSettings, MockSet
from imaster_like.pipeline.preflight import check_survey
from imaster_like.reconstruction.choice import make_estimator
from imaster_like.reconstruction.estimator import Estimator
from imaster_like.threads import single_threaded

# The measurement that each analysis reads.
SPACE_OF = {
    "harmonic": "harmonic",
    "real": "real",
    "master": "harmonic",
    "direct_xi": "real",
    "no_leakage": "harmonic",
}


class Ensemble:
    """The windows and estimators of a set of mocks, which come from the first one.

    Parameters
    ----------
    settings, mocks
        The job, and its catalogues.
    first, census
        Catalogue number zero, and its totals.

    Attributes
    ----------
    measured
        The first mock's measurement, by space.
    estimators
        By analysis: a space, or one of the controls in `SPACE_OF`.
    """

    def __init__(
        self, settings: EnsembleSettings, mocks: MockSet, first: GalaxySource, census: Census
    ) -> None:
        self.settings, self.mocks, self.census = settings, mocks, census
        self.redshifts = mocks.redshifts
        store = Checkpoints(settings.output / "checkpoints", first.fingerprint)
        self.fiducial = settings.fiducial(self.redshifts, census)
        self._positions = _position_digests(first)
        self.measured = self._measure(first, census, store)
        self.estimators = self._estimators(self.measured)

    def analyse(self, index: int) -> dict[str, Any]:
        """Measure one mock, and return what its file holds: `band_powers`, the edges and its source."""
        # The first is measured again too: for the windows it had all threads, which change the last digits.
        catalogue = self.mocks.catalogue(index)
        edges, source = self.settings.bands.science_edges, self.mocks.source_of(index, catalogue)
        return {**self.band_powers(catalogue), "edges": edges, "source": source}

    def band_powers(self, catalogue: GalaxySource) -> dict[str, Floats]:
        """Estimate EE, BB and EB by each analysis, shape (3, n_pair, n_band)."""
        census = self.settings.take_census(catalogue)
        if _position_digests(catalogue) == self._positions:
            estimators, channels = self.estimators, self._shear_channels(catalogue, census)
        else:
            # Other galaxies have another mask, so nothing can be reused.
            check_survey(census, self.redshifts, self.settings)
            measured = self._measure(catalogue, census, NoStore())
            estimators = self._estimators(measured)
            channels = {space: one.sums.channels for space, one in measured.items()}
        powers = {}
        for name, estimator in estimators.items():
            given = channels[SPACE_OF[name]]
            powers[name] = estimator.band_powers(without_leakage(given) if name == "no_leakage" else given)
        return powers

    def _measure(self, catalogue: GalaxySource, census: Census, store: Store) -> dict[str, Measurement]:
        """The shear and the mask in each space."""
        measured: dict[str, Measurement] = {}
        for space in self.settings.spaces:
            # Single-precision sums depend on the thread count, and the windows must not.
            with single_threaded() if space == "harmonic" else nullcontext():
                measured[space] = self.settings.measure(space, catalogue, census, store)
        return measured

    def _shear_channels(self, catalogue: GalaxySource, census: Census) -> dict[str, Complexes]:
        """The shear alone in each space, for galaxies whose mask is known."""
        settings = self.settings
        return {
            space: shear_pseudo_spectra(
                catalogue, census, settings.analysis.lmax, settings.harmonic, NoStore()
            )
            if space == "harmonic"
            else count_pairs(catalogue, census, settings.real, NoStore()).channels
            for space in settings.spaces
        }

    def _estimators(self, measured: dict[str, Measurement]) -> dict[str, Estimator]:
        """The estimator of each space, and of the controls if they are wanted."""
        analysis, fiducial = self.settings.analysis, self.fiducial
        estimators = {space: make_estimator(one.sums, analysis, fiducial) for space, one in measured.items()}
        if self.settings.controls:
            harmonic, real = measured["harmonic"].sums, measured["real"].sums
            assert isinstance(real, BinnedCorrelations)
            estimators["master"] = make_estimator(harmonic, plain_master(analysis, fiducial), fiducial)
            estimators["no_leakage"] = make_estimator(harmonic, paper_solver(analysis), fiducial)
            estimators["direct_xi"] = direct_xi_estimator(real, fiducial, analysis.lmax)
        return estimators


def _position_digests(catalogue: GalaxySource) -> dict[str, str]:
    """Identify all of a catalogue but its shear."""
    digest = RunningDigest()
    for chunk in catalogue.chunks():
        digest.add({name: column for name, column in vars(chunk).items() if name != "shear"})
    return digest.digests()
